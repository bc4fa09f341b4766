// The shift page: starts the grid, keeps it up to date, and sees that leaving the page loses nothing.

import "./pasting.js";
import { addRow, grid, mergeRows, propose, rowOf, rows } from "./rows.js";
import { enqueue, fillLastNumber, isBusy, save, whenIdle } from "./saving.js";
import { isUploading } from "./scans.js";

// Puts the focus in the first empty force of the row that an address names. Returns whether the grid has that row.
function openRow(hash) {
  const row = rowOf(document.getElementById(hash.slice(1)));
  if (row) (row.forces.find((cell) => !cell.value) ?? row.forces.at(-1)).focus();
  return Boolean(row);
}

const first = addRow(null);
propose(first.number, grid.dataset.nextNumber);
// The new row takes the focus only if that hides nothing, and raises no keyboard on a touch screen.
const isInSight = first.body.getBoundingClientRect().bottom < document.querySelector(".shift-tools").getBoundingClientRect().top;
if (openRow(location.hash)) addEventListener("load", () => setTimeout(openRow, 0, location.hash)); // after the browser's own jump
else if (isInSight && matchMedia("(pointer: fine)").matches) first.firstToFill().focus();

document.addEventListener("refreshed", ({ detail: { page, began } }) => {
  if (isBusy()) return; // the fresh page may be ahead of an answer that is on its way
  enqueue(() => {
    mergeRows(page.getElementById("grid"), began);
    fillLastNumber();
  });
});

// A link or a print button waits for the rows that are being saved.
document.addEventListener(
  "click",
  (event) => {
    const control = event.target.closest("a[href]:not([target]), [data-for-lots]");
    if (!control || event.ctrlKey || event.metaKey || event.shiftKey) return;
    if (control.hash && openRow(control.hash)) return event.preventDefault();
    if (!event.isTrusted) return;
    rows().forEach(save);
    if (!isBusy()) return;
    event.preventDefault();
    event.stopPropagation();
    whenIdle().then(() => (control.href ? location.assign(control.href) : control.click()));
  },
  { capture: true },
);
addEventListener("beforeunload", (event) => {
  if (isUploading() || rows().some((row) => row.isUnsaved)) event.preventDefault();
});
