// Zoom and pan of an SVG by mouse, touch and keys. A point is on the sheet, in its own pixels, or on the screen.
// The sheet is first laid level by `pose`, then zoomed, with its heights `stretch` times more than its lengths.
import { bounds, carry, clamp, corners, distance, middle, minus, plus, times } from "./geometry.js";

const TAP_PX = 5;
const KEPT_PX = 40; // of the sheet, always in view
const MOST_ZOOM = 16;
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

const isFree = (event) => event.shiftKey || event.altKey;

export class Viewer {
  size = [1, 1];
  pose = new DOMMatrix();
  zoom = 1;
  stretch = 1;
  #offset = [0, 0];
  #matrix = new DOMMatrix();
  #fingers = new Map();
  #press = null;

  // editor.tool is told of the pointer and the arrow keys: see Tool in tools.js.
  constructor(svg, sheet, editor, onChange) {
    Object.assign(this, { svg, sheet, editor, onChange });
    this.screen = this.#measured();
    svg.addEventListener("pointerdown", (event) => this.#down(event));
    svg.addEventListener("pointermove", (event) => this.#move(event));
    svg.addEventListener("pointerup", (event) => this.#up(event));
    svg.addEventListener("pointercancel", (event) => this.#up(event));
    svg.addEventListener("pointerleave", () => editor.tool.hover(null));
    svg.addEventListener("wheel", (event) => this.#wheel(event), { passive: false });
    svg.addEventListener("keydown", (event) => this.#key(event));
    new ResizeObserver(() => this.#resized()).observe(svg);
  }

  toScreen = (point) => carry(this.#matrix, point);
  toSheet = (point) => carry(this.#matrix.inverse(), point);
  toLevel = (point) => carry(this.pose, point);
  fromLevel = (point) => carry(this.pose.inverse(), point);

  // The part of the sheet that holds all that the screen shows.
  get seen() {
    return bounds(corners([0, 0, ...this.screen]).map(this.toSheet));
  }

  fit(points = this.#sheetCorners) {
    const [left, top, right, bottom] = bounds(points.map(this.toLevel));
    const [width, height] = this.screen;
    this.zoom = Math.min(0.95 * width / (right - left), 0.85 * height / (bottom - top) / this.stretch, MOST_ZOOM);
    this.#put(this.fromLevel(middle([left, top], [right, bottom])), this.#centre);
  }

  zoomBy(factor, about = this.#centre) {
    const smallest = Math.min(...this.screen) / Math.max(...this.size) / this.stretch / 2;
    this.zoom = clamp(this.zoom * factor, Math.min(smallest, this.zoom), MOST_ZOOM);
    this.#put(this.toSheet(about), about);
  }

  stretchTo(stretch) {
    this.stretch = stretch;
    this.zoomBy(1);
  }

  get #centre() {
    return times(this.screen, 0.5);
  }

  get #sheetCorners() {
    return corners([0, 0, ...this.size]);
  }

  get #unmoved() {
    return new DOMMatrix().scale(this.zoom, this.zoom * this.stretch).multiply(this.pose);
  }

  #measured() {
    const { width, height } = this.svg.getBoundingClientRect();
    return [Math.max(width, 1), Math.max(height, 1)];
  }

  // A tablet that is turned goes on showing the same length of the trace.
  #resized() {
    const [kept, [width]] = [this.toSheet(this.#centre), this.screen];
    this.screen = this.#measured();
    this.zoom *= this.screen[0] / width;
    this.#put(kept, this.#centre);
  }

  #put(point, onScreen) {
    this.#show(minus(onScreen, carry(this.#unmoved, point)));
  }

  #pan(from, to) {
    this.#show(plus(this.#offset, minus(to, from)));
  }

  #show(offset) {
    const unmoved = this.#unmoved;
    const box = bounds(this.#sheetCorners.map((corner) => carry(unmoved, corner)));
    this.#offset = offset.map((value, axis) => clamp(value, KEPT_PX - box[axis + 2], this.screen[axis] - KEPT_PX - box[axis]));
    this.#matrix = new DOMMatrix().translate(...this.#offset).multiply(unmoved);
    this.sheet.setAttribute("transform", this.#matrix);
    this.onChange();
  }

  #where(event) {
    const { left, top } = this.svg.getBoundingClientRect();
    return [event.clientX - left, event.clientY - top];
  }

  #down(event) {
    if (event.button > 1) return;
    const at = this.#where(event);
    this.svg.setPointerCapture(event.pointerId);
    this.#fingers.set(event.pointerId, at);
    // A second finger turns whatever the first began into a pinch. The middle button always pans.
    this.#press?.drag?.cancel();
    const forTool = this.#fingers.size === 1 && event.button === 0;
    this.#press = forTool ? { at, moved: false, drag: this.editor.tool.grab(this.toSheet(at)) } : null;
  }

  #move(event) {
    const from = this.#fingers.get(event.pointerId);
    const to = this.#where(event);
    if (!from) return this.editor.tool.hover(this.toSheet(to), isFree(event));
    const press = this.#press;
    if (press && !press.moved && distance(press.at, to) < (press.drag ? 2 : TAP_PX)) return;
    if (press) press.moved = true;
    const other = [...this.#fingers].find(([id]) => id !== event.pointerId)?.[1];
    this.#fingers.set(event.pointerId, to);
    if (other) {
      this.#pan(middle(from, other), middle(to, other));
      this.zoomBy(distance(to, other) / Math.max(distance(from, other), 1), middle(to, other));
    } else if (press?.drag) {
      press.drag.move(this.toSheet(to), isFree(event));
    } else {
      this.#pan(from, to);
    }
  }

  #up(event) {
    this.#fingers.delete(event.pointerId);
    const press = this.#press;
    this.#press = null;
    if (!press) return;
    if (event.type === "pointercancel") press.drag?.cancel();
    else if (press.moved) press.drag?.drop();
    else this.editor.tool.tap(this.toSheet(press.at), isFree(event));
  }

  #wheel(event) {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
    this.zoomBy(Math.exp(-pixels / (event.ctrlKey ? 100 : 400)), this.#where(event));
  }

  #key(event) {
    const step = ARROWS[event.key];
    const factor = { "+": 1.6, "=": 1.6, "-": 0.625 }[event.key];
    if (event.ctrlKey || event.metaKey || event.altKey || !(step || factor)) return;
    event.preventDefault();
    if (factor) this.zoomBy(factor);
    else if (!this.editor.tool.nudge(step)) this.#pan(times(step, 60), [0, 0]);
  }
}
