// A page whose <main> has data-refresh-s fetches itself again, and swaps those [data-live] parts that have changed.
// A script that updates a part itself gets the fresh page from the event "refreshed".
// While the server is out of reach, a banner says so and the parts are dimmed.

import { hasWork, ownerHeader, showLoggedOut } from "./session.js";

const PATIENCE_MS = 8000;
const lost = document.getElementById("lost-server");
const withoutToken = (part) => part.innerHTML.replace(/name="csrf_token" value="[^"]*"/g, "");
const shown = new Map([...document.querySelectorAll("[data-live]")].map((part) => [part.id, withoutToken(part)]));
let lastContact = new Date();
let timer;

// A part is left alone while someone is typing in it, or has typed something not yet sent.
function inUse(part) {
  const boxes = [...part.querySelectorAll("textarea, input:not([type=hidden])")];
  const typed = (box) => box === document.activeElement || box.value !== box.defaultValue;
  return boxes.some((box) => (box.type === "checkbox" ? box.checked !== box.defaultChecked : typed(box)));
}

function setLost(isLost) {
  const time = lost.querySelector("time");
  const format = { timeZone: time.dataset.zone, dateStyle: "short", timeStyle: "medium" };
  time.textContent = lastContact.toLocaleString(document.documentElement.lang === "ru" ? "ru" : "sv", format);
  lost.hidden = !isLost;
  document.body.classList.toggle("offline", isLost);
}

// A refused form of a live part may have been out of date. Its part is then swapped although it is in use, or every
// further attempt would be refused too. What was typed stays, and so does the refusal.
function carryOver(form, fresh) {
  const twin = [...fresh.querySelectorAll("form")].find((one) => one.getAttribute("action") === form.getAttribute("action"));
  for (const box of form.querySelectorAll("textarea, input[type=text]")) {
    const same = twin?.querySelector(`[name="${CSS.escape(box.name)}"]`);
    if (same) same.value = box.value;
  }
  twin?.closest("details")?.setAttribute("open", "");
  (twin ?? fresh).append(...form.querySelectorAll(".form-error"));
}

export async function refresh(refused) {
  const began = performance.now();
  try {
    const response = await fetch(location.href, { headers: { "X-Refresh": "1", ...ownerHeader() }, signal: AbortSignal.timeout(PATIENCE_MS) });
    showLoggedOut(response.status === 401);
    if (response.status === 401 && hasWork()) return schedule();
    // Logged out, or the link was revoked: let the server say so, rather than go on showing old data.
    if (response.redirected || [401, 403, 404].includes(response.status)) return location.reload();
    if (!response.ok) throw new Error(response.statusText);
    const page = new DOMParser().parseFromString(await response.text(), "text/html");
    for (const part of document.querySelectorAll("[data-live]")) {
      const fresh = page.getElementById(part.id);
      const overtaken = refused instanceof HTMLFormElement && part.contains(refused);
      if (fresh && shown.get(part.id) !== withoutToken(fresh) && (overtaken || !inUse(part))) {
        shown.set(part.id, withoutToken(fresh));
        for (const { id } of part.querySelectorAll("details[id][open]")) page.getElementById(id)?.setAttribute("open", "");
        part.replaceChildren(...fresh.childNodes);
        if (overtaken) carryOver(refused, part);
      }
    }
    document.dispatchEvent(new CustomEvent("refreshed", { detail: { page, began } }));
    document.querySelector("main").dataset.refreshS = page.querySelector("main").dataset.refreshS;
    lastContact = new Date();
    setLost(false);
  } catch {
    setLost(true);
  }
  schedule();
}

function schedule() {
  clearTimeout(timer);
  const seconds = Number(document.querySelector("main").dataset.refreshS);
  if (seconds && !document.hidden) timer = setTimeout(refresh, seconds * 1000);
}

document.addEventListener("outdated", (event) => event.target.closest("[data-live]") && refresh(event.target));
document.addEventListener("visibilitychange", () => {
  if (!document.hidden && Number(document.querySelector("main").dataset.refreshS)) refresh();
});
schedule();
