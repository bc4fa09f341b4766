// The inspector's corrections, with their history and their marks. They have the keys of the API's `corrections`.
import { distance, least } from "./geometry.js";

export const REACH_PX = 18; // wide enough for a fingertip

const NONE = { crop: null, flip_side: false, tube_line: null, scale_points: null, left_out: [], redrawn: [], gap_ends: [], not_gaps: [] };
const NOTHING_FOUND = { traces: [], tube_lines: [], gaps: [] };

const ring = (radius) => `m-${radius} 0a${radius} ${radius} 0 1 0 ${2 * radius} 0a${radius} ${radius} 0 1 0-${2 * radius} 0`;
// The marks that stand at a point. They keep their size and shape in any view.
const SIGNS = {
  cross: "m-7-7l14 14m0-14l-14 14",
  grip: `m-3 0h6m-3-3v6m0-3${ring(10)}`,
  foot: "m0-20v28l6 9h-12l6-9",
  dot: ring(3.5),
  aim: ring(7),
  remove: `${ring(10)}m6-4l8 8m0-8l-8 8`,
};

export class Editor {
  tools = {};
  tool = null;
  viewer = null;
  found = NOTHING_FOUND;
  #history = [];
  #settled;

  // onSettle is called when a change is complete, and never in mid-drag. onDraw is called at every change.
  constructor(layer, corrections, onSettle, onDraw) {
    this.corrections = this.#settled = { ...NONE, ...corrections };
    Object.assign(this, { layer, onSettle, onDraw });
  }

  get canUndo() {
    return this.tool.begun || this.#history.length > 0;
  }

  has(name) {
    const value = this.corrections[name];
    return Array.isArray(value) ? value.length > 0 : Boolean(value);
  }

  choose(name) {
    this.tool?.finish();
    this.tool = this.tools[name];
    this.draw();
  }

  showFound(drawing) {
    this.found = drawing ?? NOTHING_FOUND;
    this.draw();
  }

  change(changes) {
    this.#history.push(this.#settled);
    this.#settle({ ...this.#settled, ...changes });
  }

  clear(name) {
    this.change({ [name]: NONE[name] });
  }

  // A line placed by hand fixes the side, so it has to go.
  flip() {
    this.change({ flip_side: !this.corrections.flip_side, tube_line: null });
  }

  undo() {
    if (this.tool.begun) this.tool.stepBack();
    else if (this.#history.length) this.#settle(this.#history.pop());
  }

  // A drag that makes one correction `follow(point, free)`. It is dropped as a slip unless the outcome is `meant`.
  drag(name, follow, meant = () => true) {
    const show = (corrections) => {
      this.corrections = corrections;
      this.draw();
    };
    const cancel = () => show(this.#settled);
    return {
      move: (point, free) => show({ ...this.#settled, [name]: follow(point, free) }),
      drop: () => (meant(this.corrections[name]) ? this.change({ [name]: this.corrections[name] }) : cancel()),
      cancel,
    };
  }

  // In pixels of the screen, as the eye judges it.
  apart(a, b) {
    return distance(this.viewer.toScreen(a), this.viewer.toScreen(b));
  }

  // The nearest of `points`, if it is within reach.
  pick(points, at, reach = REACH_PX) {
    const nearest = least(points, (point) => this.apart(point, at));
    return nearest && this.apart(nearest, at) < reach ? nearest : null;
  }

  draw() {
    const { toScreen } = this.viewer;
    const marks = Object.values(this.tools).flatMap((tool) => Object.entries(tool.marks(tool === this.tool)));
    this.layer.replaceChildren(...marks.filter(([, items]) => items.length).map(([name, items]) => {
      const parts = items.map((item) => (SIGNS[name] ? `M${toScreen(item)}${SIGNS[name]}` : `M${item.map(toScreen).join("L")}`));
      const element = document.createElementNS(this.layer.namespaceURI, "path");
      element.setAttribute("class", name);
      element.setAttribute("d", name === "shade" ? `M-9,-9H1e5V1e5H-9z${parts}z` : parts.join(""));
      return element;
    }));
    this.onDraw();
  }

  #settle(corrections) {
    this.corrections = this.#settled = corrections;
    this.draw();
    this.onSettle();
  }
}
