// The form of a shipment. A label, a lot number or an order is looked up by fetching the form for it, whose rows are
// then added to this one. search.js passes a scanned label to the field "label". Enter never sends the form.

import { send } from "./forms.js";

const form = document.getElementById("shipment");
const { label, order, customer } = form.elements;
const rows = form.querySelector(".load tbody");
const notAdded = document.getElementById("not-added");
const tickAll = document.getElementById("tick-all");
const tickOf = (row) => row.querySelector("[name=lot]");
let lookups = Promise.resolve(); // one after another, so that the rows keep the order of scanning

function showTotal() {
  const ticked = [...rows.rows].filter((row) => tickOf(row).checked);
  const metresOf = (row) => parseFloat(row.querySelector(".field input")?.value.replace(/\s/g, "").replace(",", ".")) || 0;
  const metres = ticked.reduce((sum, row) => sum + metresOf(row), 0);
  const written = metres.toLocaleString("ru");
  const total = document.documentElement.lang === "ru" ? written : written.replace(",", ".");
  document.getElementById("ticked-lots").textContent = ticked.length;
  document.getElementById("ticked-metres").textContent = (ticked.every(metresOf) ? "" : "≥ ") + total;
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
    const response = await send(`${form.dataset.pick}?${new URLSearchParams(query)}`);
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

function addTyped() {
  const text = label.value.trim();
  label.value = "";
  label.focus();
  if (text) lookups = lookups.then(() => add({ label: text }));
}

form.addEventListener("keydown", (event) => {
  if (event.key !== "Enter" || !event.target.matches("input")) return;
  event.preventDefault();
  if (event.target === label) addTyped();
  else (form.querySelector("input:invalid") ?? label).focus();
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
