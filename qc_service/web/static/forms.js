// Every POST form is sent from here, so that a refusal appears beside its field and nothing typed is lost.
// The server answers {redirect}, {error, field, link}, or a whole page. A form with data-plain is left to the browser.

import { send } from "./session.js";

export { send } from "./session.js";

export function clearErrors(form) {
  form.querySelectorAll(".field-error, .form-error").forEach((element) => element.remove());
  form.querySelectorAll("[aria-invalid]").forEach((element) => element.removeAttribute("aria-invalid"));
}

export function showError(form, { error, field, link }) {
  const input = field && form.querySelector(`[name="${CSS.escape(field)}"]`);
  const label = input?.closest(".field");
  const note = document.createElement(label ? "small" : "p");
  note.className = label ? "field-error" : "notice bad form-error";
  note.setAttribute("role", "alert");
  note.textContent = error;
  if (link) note.append(" ", Object.assign(document.createElement("a"), { href: link.url, textContent: link.text }));
  if (label) {
    label.hidden = false;
    label.append(note);
    label.closest("details")?.setAttribute("open", "");
    input.setAttribute("aria-invalid", "true");
    input.focus();
  } else {
    form.append(note);
  }
  note.scrollIntoView({ block: "nearest" });
}

// Resolves to the server's answer, or to null once a refusal has been shown.
export async function sendForm(form, body, url = form.getAttribute("action") ?? location.href) {
  clearErrors(form);
  let answer, response;
  try {
    response = await send(url, { method: "POST", body });
    const json = response.headers.get("Content-Type")?.startsWith("application/json");
    if (!json && !response.ok) throw new Error(response.statusText);
    answer = json ? await response.json() : { page: await response.text() };
  } catch {
    answer = { error: document.body.dataset.noAnswer };
  }
  if (answer.error) showError(form, answer);
  if (response?.status === 409) form.dispatchEvent(new Event("outdated", { bubbles: true }));
  return answer.error ? null : answer;
}

export function go(url) {
  const target = new URL(url, location.href);
  const samePage = target.pathname + target.search === location.pathname + location.search;
  location.assign(target);
  if (samePage && target.hash) location.reload();
}

document.addEventListener("submit", async (event) => {
  const form = event.target;
  if (event.defaultPrevented || form.getAttribute("method") !== "post" || "plain" in form.dataset) return;
  event.preventDefault();
  if (form.ariaBusy || (form.dataset.confirm && !confirm(form.dataset.confirm))) return;
  form.ariaBusy = "true";
  const url = event.submitter?.getAttribute("formaction") ?? undefined;
  const answer = await sendForm(form, new FormData(form, event.submitter), url);
  if (answer?.redirect) return go(answer.redirect);
  form.ariaBusy = null;
  if (answer?.page) {
    const page = new DOMParser().parseFromString(answer.page, "text/html");
    document.querySelector("main").replaceWith(page.querySelector("main"));
    scrollTo(0, 0);
  }
});

// The Back button restores a page as it was left, with its form still marked as busy.
addEventListener("pageshow", () => document.querySelectorAll("form[aria-busy]").forEach((form) => (form.ariaBusy = null)));
