// Cells that are pasted from a spreadsheet: whole rows, which go by their lot numbers, or a block, which goes where
// the focus is. Each line becomes a row and is saved like a typed one, so a bad line stays in sight with its cause.

import { onCell, shownCells } from "./keys.js";
import { endWithBlankRow, grid, rows } from "./rows.js";
import { refuse, save } from "./saving.js";

// A spreadsheet quotes a cell that holds a tab, a line break or a quotation mark.
const CELL = /(?:"((?:[^"]|"")*)"|([^\t\n]*))(\t|\n|$)/gy;

const isNumeric = (text) => /^[\d\s.,;-]*$/.test(text);

function linesOf(text) {
  const lines = [[]];
  for (const [, quoted, plain, end] of text.replace(/\r\n?/g, "\n").trimEnd().matchAll(CELL)) {
    lines.at(-1).push((quoted?.replaceAll('""', '"') ?? plain).replace(/\s+/g, " ").trim());
    if (end === "\n") lines.push([]);
    if (!end) break;
  }
  return lines;
}

// Writes the texts into the cells, and saves the row. A row whose texts do not all fit waits for a person.
function fill(row, cells, texts) {
  for (const [place, cell] of cells.entries()) {
    if (!texts[place] || cell.readOnly) continue; // an empty cell erases nothing
    cell.value = texts[place];
    row.changed(cell);
  }
  row.accepted = true;
  endWithBlankRow();
  const rest = texts.filter((text, place) => text && (!cells[place] || cells[place].readOnly));
  if (rest.length) refuse(row, { error: `${grid.dataset.tooWide} ${rest.join("; ")}`, values: row.values });
  else save(row);
}

function pasteRows(lines) {
  const used = new Set(); // a number that is pasted twice gets a second row, which is refused
  for (const texts of lines.filter((line) => line.some(Boolean))) {
    const known = rows().find((row) => !row.isBlank && !used.has(row) && row.number.value === texts[0]);
    const row = known ?? rows().at(-1);
    const onlyForces = texts.slice(1).every(isNumeric); // a tube type is not a number
    used.add(row);
    fill(row, onlyForces ? [row.number, ...row.forces] : shownCells(row), texts);
  }
  return rows().at(-1);
}

function pasteBlock(lines, row, name) {
  for (const texts of lines) {
    // A fourth force must not be taken for the length.
    const cells = row.forces.includes(row.cell(name)) ? row.forces : shownCells(row);
    fill(row, cells.slice(cells.indexOf(row.cell(name))), texts);
    row = row.beside(1);
  }
  return row;
}

onCell("paste", (event, row, cell) => {
  const lines = linesOf(event.clipboardData.getData("text/plain"));
  if (lines.flat().length < 2) return;
  event.preventDefault();
  // A new row is entered at its first force, so whole rows are often pasted there.
  const isWhole = (texts) => texts.length > 3 && texts.slice(0, 3).some((text) => !isNumeric(text));
  const areWhole = cell === row.number || (row.forces.includes(cell) && lines.every(isWhole));
  (areWhole ? pasteRows(lines) : pasteBlock(lines, row, cell.name)).firstToFill().focus();
});
