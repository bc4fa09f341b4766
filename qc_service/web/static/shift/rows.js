// The rows of the shift's grid. A cell's defaultValue is what is stored or, in a new row, what is proposed.
// The grid always ends with an untouched new row.

export const grid = document.getElementById("grid");

const rowsByBody = new WeakMap();

export const rows = () => [...grid.tBodies].map(rowOf);

export function rowOf(element) {
  const body = element?.closest?.("#grid tbody");
  if (body && !rowsByBody.has(body)) rowsByBody.set(body, new Row(body));
  return body ? rowsByBody.get(body) : null;
}

// Sets a cell's text. In the focused cell it stays selected, so that the next key replaces it.
function show(cell, text) {
  if (cell.value === text) return;
  cell.value = text;
  if (cell === document.activeElement) cell.select();
}

export function propose(cell, text) {
  show(cell, text);
  cell.defaultValue = text;
}

class Row {
  typed = new Set(); // the cells that a person has changed
  accepted = false; // a new row is to be recorded as it is proposed
  source = null; // the row that a new row takes its number, mill and so on from
  refusal = null; // why the row was not saved, with the `values` that it had then
  answers = {}; // to the server's questions about this row
  savedAt = 0;

  constructor(body) {
    this.body = body;
    this.cells = [...body.querySelectorAll(":is(.needed, .force, .optional) input")];
    this.forces = [...body.querySelectorAll(".force input")];
    this.number = this.cells[0];
  }

  get isNew() {
    return !this.body.id;
  }

  get isUnsaved() {
    if (this.isNew) return this.accepted || [...this.typed].some((cell) => cell.value.trim());
    return this.cells.some((cell) => cell.value !== cell.defaultValue);
  }

  get isBlank() {
    return this.isNew && !this.isUnsaved;
  }

  get hasFocus() {
    return this.body.contains(document.activeElement);
  }

  get values() {
    return String(new URLSearchParams(this.cells.map((cell) => [cell.name, cell.value])));
  }

  get followers() {
    return rows().filter((row) => row.isNew && row.source === this);
  }

  cell(name) {
    return this.cells.find((cell) => cell.name === name);
  }

  // Returns the row so many places below, or above if `step` is negative.
  beside(step) {
    const all = rows();
    return all[all.indexOf(this) + step];
  }

  // Returns the cell in which typing is likely to begin.
  firstToFill() {
    const needed = this.cells.filter((cell) => cell.matches(".needed *"));
    const awaited = (cell) => cell === this.number && /\d/.test(this.numberBefore()); // the server is counting on
    return needed.find((cell) => !cell.value && !awaited(cell)) ?? this.forces[0];
  }

  numberBefore() {
    return this.source ? this.source.number.value || this.source.numberBefore() : grid.dataset.lastNumber;
  }

  // To be called after a person has changed the cell.
  changed(cell) {
    this.typed.add(cell);
    this.answers = {};
    for (const row of this.followers) {
      if (cell === this.number && row.isBlank) propose(row.number, "");
      row.inherit();
    }
    endWithBlankRow();
  }

  inherit() {
    for (const cell of this.cells.filter((cell) => "carried" in cell.dataset && !this.typed.has(cell))) {
      propose(cell, (this.source?.cell(cell.name) ?? blankRow().querySelector(`[name=${cell.name}]`)).value);
    }
    this.followers.forEach((row) => row.inherit());
  }

  // Takes the stored values from the server's copy of the row. The cells in `kept` keep their text.
  takeStored(fresh, kept = []) {
    for (const cell of this.cells) {
      const stored = fresh.querySelector(`[name=${cell.name}]`);
      const text = kept.includes(cell) ? cell.value : stored.defaultValue;
      cell.value = cell.value; // from now on a new defaultValue leaves the text and the caret alone
      Object.assign(cell, { defaultValue: stored.defaultValue, readOnly: stored.readOnly, title: stored.title });
      show(cell, text);
    }
    if (this.isNew) this.body.querySelector(".tick").append(fresh.querySelector(".tick input"));
    this.body.id = fresh.id;
    Object.assign(this.body.dataset, fresh.dataset);
    this.takeState(fresh);
  }

  takeState(fresh) {
    const [state, stored] = [this.body, fresh].map((body) => body.querySelector(".state"));
    if (state.innerHTML !== stored.innerHTML) state.replaceChildren(...stored.childNodes);
  }

  remove() {
    for (const row of this.followers) {
      row.source = this.source;
      if (row.isBlank) propose(row.number, "");
      row.inherit();
    }
    this.body.remove();
    endWithBlankRow();
  }
}

const blankRow = () => grid.querySelector("template").content.firstElementChild;

export function addRow(source) {
  const row = rowOf(grid.appendChild(blankRow().cloneNode(true)));
  row.source = source;
  row.inherit();
  return row;
}

export function endWithBlankRow() {
  const [last, beforeLast] = rows().reverse();
  if (!last?.isBlank) addRow(last ?? null);
  else if (beforeLast?.isBlank && !last.hasFocus) last.body.remove();
}

// Brings in what other people and the gauge have done. `began` is when the fresh page was asked for.
export function mergeRows(freshGrid, began) {
  const known = new Map(rows().map((row) => [row.body.id, row]));
  for (const fresh of [...freshGrid.tBodies]) {
    const row = known.get(fresh.id);
    known.delete(fresh.id);
    if (!row) rows().find((one) => one.isNew).body.before(fresh);
    else if (row.savedAt > began) continue;
    // A row that is being worked on keeps its version, so that its save is refused if someone else came first.
    else if (row.isUnsaved || row.hasFocus || row.body.dataset.version === fresh.dataset.version) row.takeState(fresh);
    else row.takeStored(fresh);
  }
  for (const row of known.values()) {
    if (!row.isNew && !row.isUnsaved && !row.hasFocus && row.savedAt < began) row.remove();
  }
  // After midnight, new rows get the new date.
  const [date, freshDate] = [grid, freshGrid].map((table) => table.querySelector("template").content.querySelector("[name=rolled_at]"));
  date.defaultValue = freshDate.defaultValue;
  const last = rows().at(-1);
  if (!last.isBlank) return;
  propose(last.cell("rolled_at"), date.defaultValue);
  if (rows().some((row) => !row.isNew && row.number.value === last.number.value)) propose(last.number, "");
}
