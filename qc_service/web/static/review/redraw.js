// Redrawing a stretch of the trace, by clicking points along it.
import { Tool } from "./tools.js";

const SAME_PX = 4; // a second click this near the last one finishes the stretch
const HOLD_PX = 10; // points lie close together, and a drag between them should move the sheet
const REMOVE_AT = [0, -28]; // from a stretch's first point in view

export class Redraw extends Tool {
  #aim = null;
  #lastTap = null;

  // snap(point) gives the ink near a point, or null.
  constructor(editor, name, snap) {
    super(editor, name);
    this.snap = snap;
  }

  hover(point, free) {
    this.#aim = point && !this.#removerAt(point) ? this.#placed(point, free) : null;
    this.editor.draw();
  }

  tap(point, free) {
    this.#aim = null;
    const unwanted = this.#removerAt(point);
    if (unwanted) return this.set(this.value.filter((run) => run !== unwanted));
    const placed = this.#placed(point, free);
    const again = this.begun && this.editor.apart(this.#lastTap ?? this.clicked.at(-1), point) < SAME_PX;
    this.#lastTap = point;
    if (!again && !this.editor.pick(this.clicked.slice(-1), placed, SAME_PX / 2)) this.setClicked([...this.clicked, placed]);
    else if (this.clicked.length > 1) this.finish();
  }

  // While a stretch is being drawn, a click that slips must not move a point of another.
  grab(start) {
    const runs = this.value;
    const held = !this.begun && this.editor.pick(runs.flat(), start, HOLD_PX);
    if (!held) return null;
    this.#aim = null;
    return this.editor.drag(this.name, (to, free) => runs.map((run) => run.map((point) => (point === held ? this.#placed(to, free) : point))));
  }

  stepBack() {
    this.#lastTap = null;
    super.stepBack();
  }

  finish() {
    const run = this.clicked;
    this.cancel();
    if (run.length > 1) this.set([...this.value, run]);
  }

  marks(chosen) {
    if (!chosen) return { run: this.value };
    const aim = this.#aim ? [this.#aim] : [];
    return {
      run: this.value,
      line: this.begun ? [[...this.clicked, ...aim]] : [],
      dot: [...this.value.flat(), ...this.clicked],
      aim,
      remove: this.#removers.map(([at]) => at),
    };
  }

  #placed(point, free) {
    return ((!free && this.snap(point)) || point).map((value) => Math.round(value * 100) / 100);
  }

  // Each finished stretch in view, after the place of its button.
  get #removers() {
    const { toScreen, screen } = this.editor.viewer;
    const inView = (at) => toScreen(at).every((value, axis) => value > 0 && value < screen[axis]);
    const places = this.begun ? [] : this.value.map((run) => [run.map((point) => this.beside(point, REMOVE_AT)).find(inView), run]);
    return places.filter(([at]) => at);
  }

  #removerAt(point) {
    return this.#removers.find(([at]) => this.editor.pick([at], point, HOLD_PX + 3))?.[1];
  }
}
