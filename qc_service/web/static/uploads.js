// A form with data-uploads sends its scans one by one, each with its own progress and its own outcome.
// The lot form first records the lot; with data-uploads="direct" the lot is there already.

import { clearErrors, go, send, sendForm } from "./forms.js";
import { refresh } from "./live.js";

const SCAN_FIELDS = ["magnification", "vertical_magnification"];

export function make(tag, properties) {
  return Object.assign(document.createElement(tag), properties);
}

function upload(url, body, progress) {
  return send(url, { method: "POST", body, onProgress: (share) => (progress.value = share) })
    .then((response) => response.json())
    .catch(() => ({ error: document.body.dataset.noAnswer }));
}

// Adds a line for the file to the list of an .uploads box, and returns the line.
export function listFile(box, name) {
  const row = make("li");
  row.append(make("b", { textContent: name }), make("progress", { value: 0 }), make("span", { textContent: box.dataset.waiting }));
  box.querySelector("ul").append(row);
  return row;
}

// Sends the file with those SCAN_FIELDS that the form has, and shows the outcome in its line. Resolves to true if it was taken.
export async function sendFile(form, url, row, file) {
  const words = form.querySelector(".uploads").dataset;
  const body = new FormData();
  SCAN_FIELDS.forEach((name) => form.elements[name] && body.append(name, form.elements[name].value));
  body.append("file", file);
  const tooLarge = file.size > Number(words.mostBytes);
  const answer = tooLarge ? { error: words.tooLarge } : await upload(url, body, row.querySelector("progress"));
  row.className = answer.error ? "refused" : "sent";
  row.querySelector("span").textContent = answer.error ?? answer.message;
  row.querySelector("progress").value = answer.error ? 0 : 1;
  return !answer.error;
}

function manage(form) {
  const box = form.querySelector(".uploads");
  const words = box.dataset;
  const input = box.querySelector("input");
  const waiting = new Map();
  let lot = form.dataset.uploads === "direct" ? { upload: form.action } : null;

  function add(file) {
    const row = listFile(box, file.name);
    const remove = make("button", { type: "button", className: "button small", textContent: words.remove });
    remove.onclick = () => waiting.delete(row) && row.remove();
    row.append(remove);
    waiting.set(row, file);
  }

  // The lot is recorded by now, so its fields must not look as if they could still be changed here.
  function offerRetry() {
    const kept = (element) => SCAN_FIELDS.includes(element.name) || element.matches("button, [type=file]");
    [...form.elements].forEach((element) => (element.disabled = !kept(element)));
    form.querySelector(".actions button").textContent = words.retry;
    Object.assign(form.querySelector(".actions a"), { href: lot.redirect, textContent: words.openLot });
  }

  input.addEventListener("change", () => {
    [...input.files].forEach(add);
    input.value = "";
  });
  // A file dropped beside the zone would otherwise replace the page, and the form with it.
  document.addEventListener("dragover", (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    input.parentElement.classList.add("over");
  });
  document.addEventListener("dragleave", () => input.parentElement.classList.remove("over"));
  document.addEventListener("drop", (event) => {
    if (!event.dataTransfer.files.length) return;
    event.preventDefault();
    input.parentElement.classList.remove("over");
    [...event.dataTransfer.files].forEach(add);
  });

  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (form.ariaBusy) return;
    if (lot && !lot.redirect && !waiting.size) return input.click();
    form.ariaBusy = "true";
    clearErrors(form);
    if (!lot) {
      const fields = new FormData(form);
      fields.delete("file");
      lot = await sendForm(form, fields);
    }
    if (lot) {
      for (const [row, file] of waiting) {
        if (!(await sendFile(form, lot.upload, row, file))) continue;
        waiting.delete(row);
        row.querySelector("button").remove();
      }
      if (!lot.redirect) refresh();
      else if (waiting.size) offerRetry();
      else return go(lot.redirect);
    }
    form.ariaBusy = null;
  });
}

document.querySelectorAll("form[data-uploads]").forEach(manage);
