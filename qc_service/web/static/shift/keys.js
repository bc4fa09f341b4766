// The grid's keys, as in a spreadsheet. Typing replaces a cell's text. After F2 or a second click, the left and right
// arrows move inside the text instead of between cells.

import { endWithBlankRow, grid, rowOf } from "./rows.js";
import { discard, fillLastNumber, record, save } from "./saving.js";

let editing = false;
let textOnEntry = "";
let rememberedCell = null; // the focused cell, while another window has the focus
let tabsBeganIn = null; // the column to which Enter returns

export const shownCells = (row) => row.cells.filter((cell) => cell.offsetParent);

function afterTab(row, cell) {
  const cells = shownCells(row);
  if (cell !== row.forces.at(-1) && cell !== cells.at(-1)) return cells[cells.indexOf(cell) + 1];
  return row.body.querySelector(".problem :is(a, input, button)") ?? row.beside(1)?.firstToFill();
}

function beforeTab(row, cell) {
  const cells = shownCells(row);
  return cells[cells.indexOf(cell) - 1] ?? row.beside(-1)?.forces.at(-1);
}

// Only in the number's cell does Enter record an untouched row. Elsewhere it is likely to be one Enter too many.
function afterEnter(row, cell, column) {
  if (row.isBlank && cell === row.number && row.firstToFill() === row.forces[0]) record(row);
  const next = row.beside(1);
  if (!next) return cell;
  return next.isBlank && cell !== row.number ? next.firstToFill() : next.cell(column);
}

function restore(row, cell) {
  if (cell.value === textOnEntry) return row.refusal && discard(row);
  cell.value = textOnEntry;
  restored(row, cell);
}

function restored(row, cell) {
  row.changed(cell);
  if (cell.value === cell.defaultValue) row.typed.delete(cell);
  endWithBlankRow();
  fillLastNumber();
  cell.select();
}

function copyFromAbove(row, cell) {
  if (cell.readOnly || !row.beside(-1)) return;
  cell.value = row.beside(-1).cell(cell.name).value;
  row.changed(cell);
  cell.select();
}

// Acts on a key. Returns false if the key is left to the browser.
function press(event, row, cell) {
  const cells = shownCells(row);
  const column = tabsBeganIn ?? cell.name;
  const move = (target) => (target?.focus(), true);
  if (event.ctrlKey || event.metaKey) return event.code === "KeyD" && (copyFromAbove(row, cell), true);
  switch (event.key) {
    case "Tab": {
      const target = (event.shiftKey ? beforeTab : afterTab)(row, cell);
      if (!target) return false;
      move(target);
      tabsBeganIn = rowOf(target) === row ? column : null;
      return true;
    }
    case "Enter":
      return move(event.shiftKey ? row.beside(-1)?.cell(cell.name) : afterEnter(row, cell, column));
    case "ArrowUp":
    case "ArrowDown":
      return move(row.beside(event.key === "ArrowUp" ? -1 : 1)?.cell(cell.name));
    case "ArrowLeft":
    case "ArrowRight":
      return !editing && !event.shiftKey && move(cells[cells.indexOf(cell) + (event.key === "ArrowLeft" ? -1 : 1)]);
    case "F2":
      editing = true;
      cell.setSelectionRange(cell.value.length, cell.value.length);
      return true;
    case "Escape":
      editing = false;
      restore(row, cell);
      return true;
    default:
      return false;
  }
}

// Listens for an event in a cell. `handle` gets the event, the row and the cell.
export function onCell(type, handle) {
  grid.addEventListener(type, (event) => {
    const row = rowOf(event.target);
    if (row?.cells.includes(event.target)) handle(event, row, event.target);
  });
}

onCell("keydown", (event, row, cell) => {
  if (!event.altKey && !event.isComposing && press(event, row, cell)) event.preventDefault();
});
// A script that takes a hand scanner's code out of a cell sends this event too. That must not record a new row.
onCell("input", (event, row, cell) => (event.isTrusted ? row.changed(cell) : restored(row, cell)));
onCell("focusin", (event, row, cell) => {
  if (cell === rememberedCell) return; // the window has got the focus back
  [editing, textOnEntry, tabsBeganIn] = [false, cell.value, null];
  cell.select();
});
onCell("mousedown", (event, row, cell) => {
  if (cell === document.activeElement) return void (editing = true);
  event.preventDefault(); // or the click would put a caret in place of the selection
  cell.focus();
});

grid.addEventListener("focusout", ({ target, relatedTarget }) => {
  rememberedCell = target === document.activeElement ? target : null; // if so, only the window has lost the focus
  const row = rowOf(target);
  if (!row || rememberedCell) return;
  if (rowOf(relatedTarget) !== row) save(row);
  fillLastNumber();
});
grid.addEventListener("click", ({ target }) => {
  if (!("record" in target.dataset)) return;
  const row = rowOf(target);
  record(row);
  row.beside(1).firstToFill().focus();
});
