// Saves the grid's rows, one request at a time and in the order in which they were left. Nothing here moves the focus
// unless a person has pressed a button, because they may be typing several rows further on.

import { send } from "../forms.js";
import { make } from "../uploads.js";
import { endWithBlankRow, grid, propose, rowOf, rows } from "./rows.js";

const PATIENCE_MS = 20000;
const RETRY_MS = 2000;
const PASSING_STATUSES = [429, 502, 503, 504];
const words = grid.dataset;

let queue = Promise.resolve();
let queued = 0;

export const isBusy = () => queued > 0;

export async function whenIdle() {
  while (queued) await queue;
}

export function enqueue(task) {
  queued += 1;
  queue = queue.then(task).catch(reportError).finally(() => (queued -= 1));
}

// Resolves to the server's answer, however long that takes. A repeat is marked, as the first may have been carried out.
async function ask(row, url, body) {
  for (;;) {
    try {
      const response = await send(url, { method: "POST", body, signal: AbortSignal.timeout(PATIENCE_MS) });
      if (!PASSING_STATUSES.includes(response.status)) {
        const answer = await response.json();
        if (body.has("retry")) showRefusal(row);
        return answer;
      }
    } catch {
      // no answer
    }
    body.set("retry", "yes");
    showNote(row, "warn", [words.retrying]);
    await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
  }
}

async function numberAfter(row, after) {
  return (await ask(row, words.propose, new URLSearchParams({ after }))).number ?? "";
}

async function fillNumber(row) {
  const lacksNumber = () => row.isNew && !row.number.value && !row.typed.has(row.number);
  if (!lacksNumber()) return;
  if (row.source) await fillNumber(row.source);
  const after = row.numberBefore();
  const number = after && (await numberAfter(row, after));
  if (lacksNumber() && after === row.numberBefore()) propose(row.number, number);
}

export function fillLastNumber() {
  const last = rows().at(-1);
  if (!last.number.value) enqueue(() => fillNumber(last));
}

// Saves the row, unless it is unchanged or has been refused as it now is.
export function save(row) {
  if (!row.isUnsaved) return void (row.refusal && refuse(row, null));
  if (row.refusal?.values === row.values) return;
  row.body.ariaBusy = "true";
  enqueue(async () => {
    if (row.body.isConnected && row.isUnsaved && row.refusal?.values !== row.values) await store(row);
    row.body.ariaBusy = null;
  });
  fillLastNumber();
}

async function store(row) {
  await fillNumber(row);
  const { values, answers } = row;
  const body = new URLSearchParams(values);
  Object.entries({ ...answers, version: row.body.dataset.version ?? "" }).forEach(([name, value]) => body.set(name, value));
  const answer = await ask(row, row.body.dataset.save ?? words.create, body);
  const fresh = answer.row && make("table", { innerHTML: answer.row }).tBodies[0];
  if (answer.error) return refuse(row, { ...answer, stored: fresh && takeOthersChanges(row, fresh), values: fresh ? row.values : values });
  const shownTwice = row.isNew && rowOf(document.getElementById(fresh.id));
  if (shownTwice) shownTwice.remove();
  row.takeStored(fresh, row.values === values ? [] : row.cells);
  Object.assign(row, { savedAt: performance.now(), answers: {} });
  refuse(row, null);
  row.followers.forEach((follower) => follower.inherit());
  // The rows that were typed meanwhile may have been refused for the same new mill.
  for (const other of rows().filter((one) => one.refusal?.field === "new_mill" && !one.hasFocus)) {
    const isKnown = other.cell("mill").value === row.cell("mill").value;
    if (isKnown) saveAgain(other);
  }
}

// Shows someone else's changes in the cells that were not typed in. Returns what is now stored in those that were.
function takeOthersChanges(row, fresh) {
  const typed = new Map(row.cells.filter((cell) => cell.value !== cell.defaultValue).map((cell) => [cell, cell.defaultValue]));
  row.takeStored(fresh, [...typed.keys()]);
  return [...typed].filter(([cell, old]) => cell.defaultValue !== old).map(([cell]) => `${cell.ariaLabel}: ${cell.defaultValue || "—"}`);
}

function saveAgain(row, answers = {}) {
  Object.assign(row.answers, answers);
  refuse(row, null);
  save(row);
}

export function discard(row) {
  const next = row.isNew ? row.beside(1) : row;
  if (row.isNew) row.remove();
  row.cells.forEach((cell) => (cell.value = cell.defaultValue));
  refuse(row, null);
  (next?.body.isConnected ? next : rows().at(-1)).firstToFill().focus();
  fillLastNumber();
}

export function record(row) {
  row.accepted = true;
  endWithBlankRow();
  saveAgain(row);
}

export function refuse(row, refusal) {
  row.refusal = refusal;
  showRefusal(row);
}

function showRefusal(row) {
  const { error, field, link, stored } = row.refusal ?? {};
  const faulty = row.cell({ new_mill: "mill", future_date: "rolled_at", push_out_force_kn: row.forces[0].name }[field] ?? field);
  row.cells.forEach((cell) => (cell.ariaInvalid = cell === faulty ? "true" : null));
  if (!error) return showNote(row, "", []);
  const parts = [make("span", { role: "alert", textContent: stored?.length ? `${error} ${words.stored} ${stored.join("; ")}` : error })];
  if (link) parts.push(make("a", { href: link.url, textContent: link.text, target: "_blank" }));
  showNote(row, "bad", [...parts, ...remedies(row), button(words.discard, () => discard(row))]);
}

function remedies(row) {
  const { field, link } = row.refusal;
  const answer = (answers) => {
    row.forces[0].focus();
    saveAgain(row, answers);
  };
  if (field === "reason") {
    const reason = make("input", { ariaLabel: words.reason, placeholder: words.reason, maxLength: 500, autocomplete: "off" });
    reason.addEventListener("keydown", ({ key }) => key === "Enter" && answer({ reason: reason.value }));
    return [reason, button(words.save, () => answer({ reason: reason.value }))];
  }
  if (link && row.isNew) return [button(words.freeNumber, () => enqueue(() => takeFreeNumber(row).then(answer)))];
  const question = { new_mill: words.newMill, future_date: words.futureDate, confirmed: words.save }[field];
  if (question) return [button(question, () => answer({ [field]: "yes" }))];
  return row.cell(field) ? [] : [button(words.save, () => answer())];
}

// The number must also be free of the rows that were typed after this one, and are not saved yet.
async function takeFreeNumber(row) {
  let number = row.number.value;
  do number = await numberAfter(row, number);
  while (number && rows().some((other) => other.isUnsaved && other.number.value === number));
  row.number.value = number;
  row.changed(row.number);
  if (rows().at(-1).number.value === number) propose(rows().at(-1).number, "");
}

function button(text, onclick) {
  return make("button", { type: "button", className: "button small", textContent: text, onclick });
}

function showNote(row, tone, parts) {
  const line = row.body.querySelector(".problem");
  const note = make("div", { className: `notice ${tone}` });
  note.append(...parts);
  line.hidden = !parts.length;
  line.cells[0].replaceChildren(note);
}
