// Scans that are dropped or chosen are sent at once. Those for a row go to its lot, and any others to the inbox.

import { refresh } from "../live.js";
import { listFile, make, sendFile } from "../uploads.js";

const SENT_SHOWN_MS = 6000;
const form = document.getElementById("scans");
const box = form.querySelector(".uploads");
const zone = form.querySelector(".dropzone");
const lotChooser = document.getElementById("scans-of-lot");

let chosenLot = null;

export const isUploading = () => Boolean(box.querySelector("li:not(.sent, .refused)"));

// `lot` is the dataset of a button with data-scans. Without it the files go to the inbox.
async function sendAll(files, lot) {
  const lines = files.map((file) => [listFile(box, lot ? `${file.name} → ${lot.number}` : file.name), file]);
  for (const [line, file] of lines) {
    if (lot?.refusal) {
      line.className = "refused";
      line.querySelector("span").textContent = lot.refusal;
    } else if (await sendFile(form, lot?.scans ?? form.action, line, file)) {
      setTimeout(() => line.remove(), SENT_SHOWN_MS);
      continue;
    }
    line.append(make("button", { type: "button", className: "button small", textContent: box.dataset.remove, onclick: () => line.remove() }));
  }
  refresh();
}

// Returns the button of the lot that a file over this element would go to.
const lotButtonAt = (element) => element.closest?.("[data-scans]") ?? element.closest?.("#grid tbody")?.querySelector("[data-scans]");

function highlight(target) {
  document.querySelectorAll(".over").forEach((element) => element !== target && element.classList.remove("over"));
  target?.classList.add("over");
}

document.addEventListener("dragover", (event) => {
  if (!event.dataTransfer.types.includes("Files")) return;
  event.preventDefault();
  const button = lotButtonAt(event.target);
  highlight(button?.closest("tbody") ?? button ?? zone);
});
document.addEventListener("dragleave", () => highlight(null));
document.addEventListener("drop", (event) => {
  if (!event.dataTransfer.files.length) return;
  event.preventDefault();
  highlight(null);
  sendAll([...event.dataTransfer.files], lotButtonAt(event.target)?.dataset);
});
document.addEventListener("click", ({ target }) => {
  if (!target.dataset.scans) return;
  chosenLot = target.dataset;
  lotChooser.click();
});
form.addEventListener("change", ({ target }) => {
  sendAll([...target.files], target === lotChooser ? chosenLot : null);
  target.value = "";
});
