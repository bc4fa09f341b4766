// The scripts' requests go through `send`, which carries them over the end of a log-in without leaving the page.
// A request says whose page it comes from, so that the server never saves one person's typing under another's name.

const SCRIPT_HEADERS = { "X-Requested-With": "fetch" };
const MAX_ATTEMPTS = 4;

const page = document.body.dataset;
const banner = document.getElementById("logged-out");
const tokenFields = () => document.querySelectorAll("[name=csrf_token]");
let token = tokenFields()[0]?.value ?? "";
let renewal = null; // shared by all the requests that wait for the log-in
let declined = false; // the dialog was cancelled, and the person has done nothing since

export const ownerHeader = () => ({ "X-Page-User": page.userId ?? "" });

// Whether anything was typed, pasted or dropped on the page.
export const edits = { made: false };

// Whether leaving the page could lose an edit, or a request that waits for the log-in.
export const hasWork = () => edits.made || renewal !== null;

// Like fetch, with the CSRF token added. If the log-in has ended, it asks the person to log in and repeats the request;
// if they cancel, it resolves to the 401 refusal. `options.onProgress` is called with the share of the body sent.
export async function send(url, options = {}) {
  options.body?.delete?.("csrf_token"); // the server would prefer a form's own token, which may be out of date
  for (let attempt = 1; ; attempt += 1) {
    const headers = { ...SCRIPT_HEADERS, ...ownerHeader(), "X-CSRFToken": token, ...options.headers };
    const response = await (options.onProgress ? upload : fetch)(url, { ...options, headers });
    if (attempt === MAX_ATTEMPTS) return response;
    if (await hasStaleToken(response)) await readSession();
    else if (response.status !== 401 || !(await renewLogin())) return response;
  }
}

// A request that nobody asked for shows this banner instead of the dialog, which would interrupt the typing.
export function showLoggedOut(isLoggedOut) {
  if (banner) banner.hidden = !isLoggedOut;
}

// fetch cannot report the progress of an upload.
function upload(url, { method, body, headers, onProgress }) {
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    request.open(method, url);
    Object.entries(headers).forEach(([name, value]) => request.setRequestHeader(name, value));
    request.upload.onprogress = (event) => onProgress(event.loaded / event.total);
    request.onload = () => resolve(new Response(request.response || null, { status: request.status }));
    request.onerror = request.onabort = reject;
    request.send(body);
  });
}

async function hasStaleToken(response) {
  return response.status === 400 && (await response.clone().json().catch(() => ({}))).stale_token;
}

// Takes a fresh token, and resolves to whoever is logged in now, or null.
async function readSession() {
  const answer = await (await fetch(page.login, { headers: SCRIPT_HEADERS })).json();
  token = answer.token;
  tokenFields().forEach((field) => (field.value = token));
  if (ownsPage(answer.user)) showLoggedOut(false);
  return answer.user;
}

const ownsPage = (user) => String(user?.id) === page.userId;

// Resolves to whether the page's owner is logged in again, here or in another tab.
function renewLogin() {
  renewal ??= (async () => {
    try {
      const user = await readSession();
      const renewed = ownsPage(user) || (!declined && (await askToLogIn(user)));
      declined = !renewed;
      showLoggedOut(!renewed);
      return renewed;
    } finally {
      renewal = null;
    }
  })();
  return renewal;
}

async function askToLogIn(presentUser) {
  const { sendForm } = await import("./forms.js"); // which imports this module
  const dialog = document.getElementById("log-in-again").content.querySelector("dialog").cloneNode(true);
  const [form, other] = dialog.querySelectorAll("form, #other-person");
  const account = document.getElementById("account");
  const lookAgain = () => readSession().then(show, () => {}); // without the server, the dialog stays as it is

  function show(user) {
    if (ownsPage(user)) return dialog.close("renewed");
    other.hidden = !user;
    other.querySelector("b").textContent = user?.name;
    other.querySelector("button").onclick = () => {
      [page.userId, account.textContent, account.title] = [user.id, user.name, user.role];
      dialog.close("renewed");
    };
  }

  form.onreset = () => dialog.close();
  form.onsubmit = async (event) => {
    event.preventDefault();
    if (form.ariaBusy) return;
    form.ariaBusy = "true";
    if (await sendForm(form, new URLSearchParams(new FormData(form)))) {
      form.elements.password.value = "";
      await lookAgain();
    }
    form.ariaBusy = null;
  };
  form.elements.name.value = account.textContent;
  document.body.append(dialog);
  show(presentUser);
  dialog.showModal();
  addEventListener("focus", lookAgain);
  await new Promise((resolve) => (dialog.onclose = resolve));
  removeEventListener("focus", lookAgain);
  dialog.remove();
  return dialog.returnValue === "renewed";
}

banner?.querySelector("button").addEventListener("click", () => renewLogin().catch(() => {}));
for (const type of ["pointerdown", "keydown", "drop"]) addEventListener(type, () => (declined = false), true);
for (const type of ["input", "paste", "drop"]) {
  addEventListener(type, ({ target }) => (edits.made ||= !target.closest?.("[role=search], dialog")), true);
}
