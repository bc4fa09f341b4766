// Setting where a gap begins and ends. Its ends slide along the tube line.
import { distance, distanceToLine, least, middle, minus, nearestOnLine, plus, shareAlong } from "./geometry.js";
import { Tool } from "./tools.js";

const SHORTEST = 2; // pixels of the sheet
const GRIP_AT = [0, 10]; // from a gap's end: the handle hangs below the line, where a finger does not hide the foot
const REMOVE_AT = [0, 36]; // from a gap's middle

const isGap = (pair) => distance(...pair) >= SHORTEST;

export class GapEnds extends Tool {
  grab(start) {
    const pairs = this.#pairs;
    const end = this.editor.pick(pairs.flat(), this.beside(start, minus([0, 0], GRIP_AT)), 24);
    if (!end || this.#removerAt(start)) return null;
    const pair = pairs.find((each) => each.includes(end));
    const others = this.value.filter((other) => other !== pair);
    const line = this.#tubeLineAt(end);
    const slid = (to) => pair.map((point) => (point === end ? this.#onto(line, plus(end, minus(to, start))) : point));
    // An end that has passed the other would mark the land beside the gap.
    const meant = (own) => isGap(own) && shareAlong(own[0], pair) < shareAlong(own[1], pair);
    return this.editor.drag(this.name, (to) => this.#with(slid(to), others), (all) => meant(all.at(-1)));
  }

  tap(point) {
    const [first] = this.clicked;
    const unwanted = this.#removerAt(point);
    if (this.value.includes(unwanted)) return this.set(this.value.filter((pair) => pair !== unwanted));
    if (unwanted) return this.editor.change({ not_gaps: [...this.editor.corrections.not_gaps, middle(...unwanted)] });
    const end = this.#onto(this.#tubeLineAt(first ?? point), point);
    this.setClicked(first || this.grab(point) ? [] : [end]);
    if (first && isGap([first, end])) this.set(this.#with([first, end], this.value));
  }

  marks(chosen) {
    if (!chosen) return { span: this.value };
    return { span: this.value, foot: [...this.#pairs.flat(), ...this.clicked], remove: this.#pairs.map(this.#remover) };
  }

  // The inspector's own, and those of the gauge's gaps that they leave.
  get #pairs() {
    const found = this.editor.found.gaps.map((outline) => [outline[0], outline.at(-2)]);
    return [...this.value, ...found.filter((pair) => !this.value.some((own) => this.#overlap(own, pair)))];
  }

  #with(pair, others) {
    return [...others.filter((other) => !this.#overlap(pair, other)), pair];
  }

  #overlap(pair, other) {
    const shares = other.map((end) => shareAlong(end, pair));
    return Math.min(...shares) < 1 && Math.max(...shares) > 0 && this.#tubeLineAt(pair[0]) === this.#tubeLineAt(other[0]);
  }

  #tubeLineAt(point) {
    return least(this.editor.found.tube_lines, (line) => distanceToLine(point, line));
  }

  #onto(line, point) {
    const { toLevel, fromLevel } = this.editor.viewer;
    return line ? fromLevel(nearestOnLine(toLevel(point), line.map(toLevel))) : point;
  }

  #remover = (pair) => this.beside(middle(...pair), REMOVE_AT);

  #removerAt(point) {
    return this.#pairs.find((pair) => this.editor.pick([this.#remover(pair)], point, 13));
  }
}
