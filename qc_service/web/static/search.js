// The search box, and the hand scanner. A scanner is a keyboard that types a label's code and Enter wherever the cursor
// is. The code is taken out of any field that got it and is searched for, and the Enter sends no form.
// A page that wants the labels for itself has a field named "label", which gets the code and the Enter instead.

import { edits, hasWork } from "./session.js";

const LABEL_CODE = /[\p{L}\d]{8}-\d+-\d+-[\p{L}\d]{4}-\d+\S*$/u; // in any keyboard layout
const MAX_SCANNER_PAUSE_MS = 300; // between two keys of one scan

const box = document.querySelector(".top .search");
let run = null; // keys that came in quick succession: their text, their field, and how things stood before them

function take(code) {
  const own = document.querySelector("main input[name=label]");
  (own ?? box.elements.q).value = code;
  if (own) return own.dispatchEvent(new KeyboardEvent("keydown", { key: "Enter", bubbles: true, cancelable: true }));
  box.requestSubmit();
  box.reset();
}

function watchKey(event) {
  const { key, target, timeStamp } = event;
  if (run?.field !== target || timeStamp - run.at > MAX_SCANNER_PAUSE_MS) {
    run = { text: "", field: target, before: target.value, wasEdited: edits.made };
  }
  run.at = timeStamp;
  if (key?.length === 1) run.text += key;
  // Outside a field, "/" would open Firefox's quick find, which would take the rest of an address.
  if (key === "/" && run.text.length > 1 && !target.matches("input, textarea")) event.preventDefault();
  if (key !== "Enter") return;
  const { text, before, wasEdited } = run;
  const [code] = text.match(LABEL_CODE) ?? [];
  run = null;
  if (!code || target.closest("dialog")) return;
  event.preventDefault();
  event.stopPropagation();
  if (target.value !== before) {
    target.value = before;
    target.dispatchEvent(new Event("input", { bubbles: true }));
  }
  edits.made = wasEdited;
  take(code);
}

if (box) {
  addEventListener("keydown", watchKey, true);
  // A search must not cost a half-filled form, so its hits then open in a new tab.
  box.addEventListener("submit", () => (box.target = hasWork() ? "_blank" : ""));
}
