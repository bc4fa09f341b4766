// The inspector's corrections, and how each tool changes them. They have the keys of the API's `corrections`.
import { distance } from "./viewer.js";

const REACH_PX = 18; // wide enough for a fingertip
const NUDGE = 0.25; // of the sheet's pixel: at 300 dpi, one micrometre of the tube
const NONE = { crop: null, flip_side: false, tube_line: null, scale_points: null, left_out: [] };

const moved = (point, by) => point.map((value, axis) => value + by[axis]);
const frame = ([x1, y1], [x2, y2]) => [Math.min(x1, x2), Math.min(y1, y2), Math.max(x1, x2), Math.max(y1, y2)];
const corners = ([left, top, right, bottom]) => [[left, top], [right, top], [right, bottom], [left, bottom]];

function distanceToLine(point, [a, b]) {
  const [dx, dy] = [b[0] - a[0], b[1] - a[1]];
  const along = ((point[0] - a[0]) * dx + (point[1] - a[1]) * dy) / (dx * dx + dy * dy);
  const share = Math.min(Math.max(along, 0), 1);
  return distance(point, moved(a, [share * dx, share * dy]));
}

export class Editor {
  tool = "move";
  fittedLines = [];
  viewer = null;
  #firstPoint = null;
  #history = [];
  #settled;

  // onSettle is called when a change is complete, and never in mid-drag.
  constructor(layer, corrections, onSettle) {
    this.corrections = this.#settled = { ...NONE, ...corrections };
    Object.assign(this, { layer, onSettle });
  }

  get canUndo() {
    return this.#history.length > 0;
  }

  has(name) {
    return name === "left_out" ? this.corrections.left_out.length > 0 : Boolean(this.corrections[name]);
  }

  choose(tool) {
    this.tool = tool;
    this.#firstPoint = null;
    this.draw();
  }

  change(changes) {
    this.#history.push(this.#settled);
    this.#settle({ ...this.corrections, ...changes });
  }

  clear(name) {
    this.change({ [name]: NONE[name] });
  }

  // A line placed by hand fixes the side, so it has to go.
  flip() {
    this.change({ flip_side: !this.corrections.flip_side, tube_line: null });
  }

  undo() {
    if (this.canUndo) this.#settle(this.#history.pop());
  }

  grab(start) {
    const follow = this.#dragging(start);
    if (!follow) return null;
    const show = (corrections) => {
      this.corrections = corrections;
      this.draw();
    };
    const cancel = () => show(this.#settled);
    const slip = () => this.tool === "crop" && this.#near(corners(this.corrections.crop)[0], corners(this.corrections.crop)[2]);
    return {
      move: (point) => show({ ...this.#settled, [this.tool]: follow(point) }),
      drop: () => (slip() ? cancel() : this.change({})),
      cancel,
    };
  }

  tap(point) {
    if (this.tool === "left_out") {
      const before = this.corrections.left_out;
      const others = before.filter((other) => !this.#near(point, other));
      this.change({ left_out: others.length < before.length ? others : [...before, point] });
    } else if (this.tool === "scale_points" || this.tool === "tube_line") {
      const first = this.#firstPoint;
      this.#firstPoint = first || this.#dragging(point) ? null : point;
      if (first && !this.#near(first, point)) this.change({ [this.tool]: [first, point] });
      this.draw();
    }
  }

  nudge(step) {
    const line = this.tool === "tube_line" && this.#pairs()[0];
    if (line) this.change({ tube_line: line.map((end) => moved(end, step.map((value) => value * NUDGE))) });
    return Boolean(line);
  }

  draw() {
    const { crop, tube_line, scale_points, left_out } = this.corrections;
    const path = (points) => `M${points.map(this.viewer.toScreen).join("L")}`;
    const at = (shape) => (point) => `M${this.viewer.toScreen(point)}${shape}`;
    const grips = [...(this.tool === "crop" && crop ? corners(crop) : this.#pairs().flat()), this.#firstPoint];
    const shapes = {
      shade: crop ? [`M-9,-9H1e5V1e5H-9z${path(corners(crop))}z`] : [],
      line: [tube_line, scale_points].filter(Boolean).map(path),
      cross: left_out.map(at("m-7-7l14 14m0-14l-14 14")),
      grip: grips.filter(Boolean).map(at("m-3 0h6m-3-3v6m-10-3a10 10 0 1 0 20 0a10 10 0 1 0-20 0")),
    };
    this.layer.replaceChildren(...Object.entries(shapes).map(([name, parts]) => {
      const element = document.createElementNS(this.layer.namespaceURI, "path");
      element.setAttribute("class", name);
      element.setAttribute("d", parts.join(""));
      return element;
    }));
  }

  #settle(corrections) {
    this.corrections = this.#settled = corrections;
    this.draw();
    this.onSettle();
  }

  #near(a, b) {
    return distance(a, b) * this.viewer.zoom < REACH_PX;
  }

  // The pairs of points that the present tool can drag.
  #pairs() {
    if (this.tool !== "tube_line" && this.tool !== "scale_points") return [];
    const own = this.corrections[this.tool];
    return own ? [own] : this.tool === "tube_line" ? this.fittedLines : [];
  }

  // What a drag from here makes of the present tool's correction, as a function of where it has got to.
  #dragging(start) {
    const carried = (point, to) => moved(point, [to[0] - start[0], to[1] - start[1]]);
    if (this.tool === "crop") {
      if (!this.corrections.crop) return (to) => frame(start, to);
      const all = corners(this.corrections.crop);
      const index = all.findIndex((corner) => this.#near(start, corner));
      return index < 0 ? null : (to) => frame(all[(index + 2) % 4], carried(all[index], to));
    }
    for (const pair of this.#pairs()) {
      const end = pair.find((point) => this.#near(start, point));
      if (end || (this.tool === "tube_line" && distanceToLine(start, pair) * this.viewer.zoom < REACH_PX)) {
        return (to) => pair.map((point) => (!end || point === end ? carried(point, to) : point));
      }
    }
    return null;
  }
}
