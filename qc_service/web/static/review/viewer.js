// Zoom and pan of an SVG by mouse, touch and keys. Points are [x, y]: on the sheet in its own pixels, or on the screen.

const TAP_PX = 5;
const MOST_ZOOM = 16;
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

export const distance = ([x1, y1], [x2, y2]) => Math.hypot(x2 - x1, y2 - y1);
export const middle = ([x1, y1], [x2, y2]) => [(x1 + x2) / 2, (y1 + y2) / 2];

export class Viewer {
  zoom = 1;
  offset = [0, 0];
  size = [1, 1];
  #fingers = new Map();
  #press = null;

  // tool.grab(point) may take over a drag by returning {move(point), drop(), cancel()}.
  // tool.tap(point) is a press that did not move; tool.nudge(step) says whether it used an arrow key.
  constructor(svg, sheet, tool, onChange) {
    Object.assign(this, { svg, sheet, tool, onChange });
    svg.addEventListener("pointerdown", (event) => this.#down(event));
    svg.addEventListener("pointermove", (event) => this.#move(event));
    svg.addEventListener("pointerup", (event) => this.#up(event));
    svg.addEventListener("pointercancel", (event) => this.#up(event));
    svg.addEventListener("wheel", (event) => this.#wheel(event), { passive: false });
    svg.addEventListener("keydown", (event) => this.#key(event));
  }

  get screen() {
    const { width, height } = this.svg.getBoundingClientRect();
    return [width, height];
  }

  toScreen = (point) => point.map((value, axis) => value * this.zoom + this.offset[axis]);
  toSheet = (point) => point.map((value, axis) => (value - this.offset[axis]) / this.zoom);

  fit([left, top, right, bottom] = [0, 0, ...this.size]) {
    const [width, height] = this.screen;
    this.zoom = Math.min(0.94 * Math.min(width / (right - left), height / (bottom - top)), MOST_ZOOM);
    this.offset = [(width - (left + right) * this.zoom) / 2, (height - (top + bottom) * this.zoom) / 2];
    this.#show();
  }

  zoomBy(factor, about = middle([0, 0], this.screen)) {
    const least = Math.min(this.screen[0] / this.size[0], this.screen[1] / this.size[1]) / 2;
    const fixed = this.toSheet(about);
    this.zoom = Math.min(Math.max(this.zoom * factor, least), MOST_ZOOM);
    this.offset = about.map((value, axis) => value - fixed[axis] * this.zoom);
    this.#show();
  }

  #pan(from, to) {
    this.offset = this.offset.map((value, axis) => value + to[axis] - from[axis]);
    this.#show();
  }

  #show() {
    // Some of the sheet always stays in view.
    this.offset = this.offset.map((value, axis) =>
      Math.min(Math.max(value, 40 - this.size[axis] * this.zoom), this.screen[axis] - 40));
    this.sheet.setAttribute("transform", `translate(${this.offset}) scale(${this.zoom})`);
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
    this.#press = forTool ? { at, moved: false, drag: this.tool.grab(this.toSheet(at)) } : null;
  }

  #move(event) {
    const from = this.#fingers.get(event.pointerId);
    if (!from) return;
    const to = this.#where(event);
    const press = this.#press;
    if (press && !press.moved && distance(press.at, to) < (press.drag ? 2 : TAP_PX)) return;
    if (press) press.moved = true;
    const other = [...this.#fingers].find(([id]) => id !== event.pointerId)?.[1];
    this.#fingers.set(event.pointerId, to);
    if (other) {
      this.#pan(middle(from, other), middle(to, other));
      this.zoomBy(distance(to, other) / Math.max(distance(from, other), 1), middle(to, other));
    } else if (press?.drag) {
      press.drag.move(this.toSheet(to));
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
    else this.tool.tap(this.toSheet(press.at));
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
    else if (!this.tool.nudge(step)) this.#pan(step.map((value) => 60 * value), [0, 0]);
  }
}
