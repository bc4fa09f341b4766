// The form of a shipment. A label, a lot number or an order is looked up by fetching the form for it, whose rows are
// then added to this one. A hand scanner types a label's code and Enter, so Enter never sends the form.

import { SCRIPT_HEADERS } from "./forms.js";

const LABEL_CODE = /[\p{L}\d]{8}-\d+-\d+-[\p{L}\d]{4}-\d+/u; // in any keyboard layout
const MAX_SCANNER_PAUSE_MS = 300; // between two keys of one scan

const form = document.getElementById("shipment");
const { label, order, customer } = form.elements;
const rows = form.querySelector(".load tbody");
const notAdded = document.getElementById("not-added");
const tickAll = document.getElementById("tick-all");
const tickOf = (row) => row.querySelector("[name=lot]");
let lookups = Promise.resolve(); // one after another, so that the rows keep the order of scanning
let typing = {}; // the field that got the last key, when, and its value before that run of keys

function showTotal() {
  const ticked = [...rows.rows].filter((row) => tickOf(row).checked);
  const metresOf = (row) => parseFloat(row.querySelector(".field input")?.value.replace(/\s/g, "").replace(",", ".")) || 0;
  const metres = ticked.reduce((sum, row) => sum + metresOf(row), 0);
  const written = metres.toLocaleString("ru");
  document.getElementById("ticked-lots").textContent = ticked.length;
  document.getElementById("ticked-metres").textContent = document.documentElement.lang === "ru" ? written : written.replace(",", ".");
  tickAll.checked = ticked.length > 0 && ticked.length === rows.rows.length;
}

// Refusals stay on the page: whoever scans a stack of labels looks at the screen only afterwards.
function refuse(text) {
  if ([...notAdded.children].some((one) => one.textContent === text)) return;
  notAdded.append(Object.assign(document.createElement("p"), { className: "notice bad", textContent: text }));
}

async function add(query) {
  let page;
  try {
    const response = await fetch(`${form.dataset.pick}?${new URLSearchParams(query)}`, { headers: SCRIPT_HEADERS });
    if (response.headers.get("Content-Type")?.startsWith("application/json")) {
      return refuse((await response.json()).error ?? document.body.dataset.noAnswer);
    }
    page = new DOMParser().parseFromString(await response.text(), "text/html").getElementById("shipment");
    customer.value ||= page.elements.customer.value;
  } catch {
    return refuse(document.body.dataset.noAnswer);
  }
  for (const notice of page.querySelector("#not-added").children) refuse(notice.textContent);
  for (const row of page.querySelectorAll(".load tbody tr")) {
    const listed = document.getElementById(row.id);
    if (listed) tickOf(listed).checked ||= tickOf(row).checked;
    else rows.append(row);
  }
  showTotal();
}

function addTyped(text = label.value.trim()) {
  label.value = "";
  label.focus();
  if (text) lookups = lookups.then(() => add({ label: text }));
}

form.addEventListener("keydown", (event) => {
  const { target, timeStamp } = event;
  const goesOn = target === typing.field && timeStamp - typing.at < MAX_SCANNER_PAUSE_MS;
  typing = { field: target, at: timeStamp, before: goesOn ? typing.before : target.value };
  if (event.key !== "Enter" || !target.matches("input")) return;
  event.preventDefault();
  if (target === label) return addTyped();
  const [code] = target.value.match(LABEL_CODE) ?? [];
  if (!code) return (form.querySelector("input:invalid") ?? label).focus();
  target.value = typing.before; // a label was scanned while the cursor stood in another field
  addTyped(code);
});
// A number that was typed but not added must not be left out of the shipment unnoticed.
form.addEventListener("submit", (event) => {
  if (!label.value.trim()) return;
  event.preventDefault();
  addTyped();
});
form.addEventListener("input", ({ target }) => {
  if (target === tickAll) for (const row of rows.rows) tickOf(row).checked = tickAll.checked;
  else if (target.matches(".load .field input")) tickOf(target.closest("tr")).checked = true;
  showTotal();
});
document.getElementById("add-lot").addEventListener("click", () => addTyped());
order?.addEventListener("change", () => {
  const chosen = order.value;
  if (chosen) lookups = lookups.then(() => add({ order: chosen }));
});
showTotal();
