// What the pointer does with each tool. Points are the sheet's; what is near is judged on the screen.
import { REACH_PX } from "./editor.js";
import { bounds, corners, distance, distanceToLine, ends, minus, plus, times } from "./geometry.js";

const NUDGE = 0.25; // of the sheet's pixel: at 300 dpi, one micrometre of the tube

// By itself it only looks: a drag that no tool takes moves the sheet.
export class Tool {
  clicked = []; // the points of a correction that is not complete yet

  constructor(editor, name) {
    Object.assign(this, { editor, name });
  }

  get value() {
    return this.editor.corrections[this.name];
  }

  get begun() {
    return this.clicked.length > 0;
  }

  // grab(point) may take over a drag by returning an editor.drag(). tap(point, free) is a press that did not move.
  // hover(point, free) follows a mouse, and gets null when it leaves. nudge(step) says whether it used an arrow key.
  grab() {}
  tap() {}
  hover() {}
  nudge() {}

  // Points and lines to draw, by the name of their style.
  marks() {
    return {};
  }

  finish() {
    this.cancel();
  }

  cancel() {
    this.setClicked([]);
  }

  stepBack() {
    this.setClicked(this.clicked.slice(0, -1));
  }

  setClicked(points) {
    this.clicked = points;
    this.editor.draw();
  }

  set(value) {
    this.editor.change({ [this.name]: value });
  }

  // The point that is this far from another on the screen.
  beside(point, pixels) {
    const { toScreen, toSheet } = this.editor.viewer;
    return toSheet(plus(toScreen(point), pixels));
  }
}

// The crop is square to the sheet. In a turned view it is the smallest such frame that holds all that was dragged over.
export class Crop extends Tool {
  grab(start) {
    const { editor } = this;
    const { toScreen, toSheet } = editor.viewer;
    const meant = (crop) => editor.apart(crop.slice(0, 2), crop.slice(2)) >= REACH_PX;
    if (!this.value) return editor.drag(this.name, (to) => bounds(corners([start, to].flatMap(toScreen)).map(toSheet)), meant);
    const all = corners(this.value);
    const held = editor.pick(all, start);
    const opposite = all[(all.indexOf(held) + 2) % 4];
    return held && editor.drag(this.name, (to) => bounds([opposite, plus(held, minus(to, start))]), meant);
  }

  marks(chosen) {
    return this.value ? { shade: [corners(this.value)], grip: chosen ? corners(this.value) : [] } : {};
  }
}

export class LeftOut extends Tool {
  tap(point) {
    const cross = this.editor.pick(this.value, point);
    this.set(cross ? this.value.filter((other) => other !== cross) : [...this.value, point]);
  }

  marks() {
    return { cross: this.value };
  }
}

// Two clicks make it, and either end can then be dragged.
export class Pair extends Tool {
  get pairs() {
    return this.value ? [this.value] : [];
  }

  grab(start) {
    const end = this.editor.pick(this.pairs.flat(), start);
    return end && this.carrying(this.pairs.find((pair) => pair.includes(end)), [end], start);
  }

  carrying(pair, held, start) {
    return this.editor.drag(this.name, (to) => pair.map((end) => (held.includes(end) ? plus(end, minus(to, start)) : end)));
  }

  tap(point) {
    const [first] = this.clicked;
    this.setClicked(first || this.grab(point) ? [] : [point]);
    if (first && !this.editor.pick([first], point)) this.set([first, point]);
  }

  marks(chosen) {
    return { line: this.value ? [this.value] : [], grip: chosen ? [...this.pairs.flat(), ...this.clicked] : [] };
  }
}

// It starts from the gauge's own line, and can also be moved whole.
export class TubeLine extends Pair {
  get pairs() {
    return this.value ? [this.value] : this.editor.found.tube_lines.map(ends);
  }

  grab(start) {
    const { toScreen } = this.editor.viewer;
    const line = this.pairs.find((pair) => distanceToLine(toScreen(start), pair.map(toScreen)) < REACH_PX);
    return super.grab(start) ?? (line && this.carrying(line, line, start));
  }

  nudge(step) {
    const [line] = this.pairs;
    if (!line) return false;
    const way = this.beside(line[0], step);
    this.set(line.map((end) => plus(end, times(minus(way, line[0]), NUDGE / distance(way, line[0])))));
    return true;
  }
}
