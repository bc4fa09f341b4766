// The review page. The server measures; this shows what it found and sends it the corrections.
import { SCRIPT_HEADERS, clearErrors } from "../forms.js";
import { Editor } from "./editor.js";
import { Viewer } from "./viewer.js";

const one = (selector) => document.querySelector(selector);
const all = (selector) => [...document.querySelectorAll(selector)];
const form = one("#review");
const fields = form.elements;

const editor = new Editor(one("#handles"), JSON.parse(fields.corrections.value), corrected);
const viewer = new Viewer(one("#viewer"), one("#sheet"), editor, viewMoved);
editor.viewer = viewer;

let edition = 0; // of the corrections: an answer to an earlier one is not shown
let pictureUnits = null; // a point file's plot depends on them
let pictureScale = 1; // below 1 when the whole page came reduced
let requests = Promise.resolve();
const timers = {};

// One request at a time, so that the server needs one gauge process for this page.
function soon(task, delayMs) {
  clearTimeout(timers[task.name]);
  timers[task.name] = setTimeout(() => (requests = requests.then(task).catch(reportError)), delayMs);
}

function corrected() {
  if (editor.has("scale_points") && !fields.scale_length_mm.value) fields.scale_length_mm.focus();
  fields.corrections.value = JSON.stringify(editor.corrections);
  showControls();
  changed(150);
}

function changed(delayMs) {
  edition += 1;
  one("#accept").disabled = true; // only figures that have been seen can be accepted
  one("#outcome").ariaBusy = "true";
  soon(preview, delayMs);
}

function showControls() {
  one("#undo").disabled = !editor.canUndo;
  one("#for-scale").hidden = editor.tool !== "scale_points" && !editor.has("scale_points");
  all("[data-clears]").forEach((button) => (button.hidden = !editor.has(button.dataset.clears)));
}

async function preview() {
  const asked = edition;
  const body = new FormData(form);
  let answer;
  try {
    answer = await (await fetch(form.dataset.preview, { method: "POST", body, headers: SCRIPT_HEADERS })).json();
  } catch {
    answer = { error: document.body.dataset.noAnswer };
  }
  if (asked !== edition) return;
  if (answer.drawing && pictureUnits !== body.get("units")) await showPicture(answer.drawing, body.get("units"));
  if (asked !== edition) return;
  clearErrors(form);
  fields.scale_length_mm.removeAttribute("aria-invalid");
  if (answer.error) showRefusal(answer);
  else showResult(answer);
  one("#outcome").ariaBusy = "false";
}

function showResult({ panel, drawing, obstacle, point_file }) {
  one("#result").innerHTML = panel;
  one("#on-record").hidden = edition === 1; // until something is changed it would only repeat the result
  one("#accept").disabled = Boolean(obstacle);
  showKind(point_file);
  showDrawing(drawing);
}

function showRefusal({ error, field }) {
  const note = Object.assign(document.createElement("p"), { className: "notice bad", textContent: error });
  one("#result").replaceChildren(note);
  one("#no-picture").textContent = form.dataset.noPicture;
  fields[field]?.setAttribute("aria-invalid", "true");
  if (field === "units") showKind(true);
  if (field !== "scale_length_mm") showDrawing(null);
}

function showKind(pointFile) {
  one("#for-points").hidden = !pointFile;
  one("#for-pictures").hidden = one("button[data-tool=scale_points]").hidden = pointFile;
}

function showDrawing(drawing) {
  for (const path of all("[data-layer]")) {
    path.setAttribute("d", (drawing?.[path.dataset.layer] ?? []).map((line) => `M${line.join("L")}`).join(""));
  }
  editor.fittedLines = drawing?.tube_lines ?? [];
  editor.draw();
}

// Resolves to the picture's width in pixels, or to 0 if it did not come.
async function load(element, query, [left, top, right, bottom]) {
  const url = `${form.dataset.picture}?${new URLSearchParams(query)}`;
  const image = new Image();
  try {
    image.src = URL.createObjectURL(await (await fetch(url, { headers: SCRIPT_HEADERS })).blob());
    await image.decode();
  } catch {
    return 0;
  }
  URL.revokeObjectURL(element.getAttribute("href"));
  // The sheet's coordinates are those of pixel centres.
  const attributes = { href: image.src, x: left - 0.5, y: top - 0.5, width: right - left, height: bottom - top };
  Object.entries(attributes).forEach(([name, value]) => element.setAttribute(name, value));
  return image.naturalWidth;
}

async function showPicture({ width, height, traces }, units) {
  const shown = await load(one("#whole"), { units }, [0, 0, width, height]);
  one("#no-picture").textContent = form.dataset.noPicture;
  one("#no-picture").hidden = shown > 0;
  if (!shown) return;
  [pictureUnits, pictureScale, viewer.size] = [units, shown / width, [width, height]];
  // Begin with the traces and what lies near them, since most of a sheet is empty.
  const [xs, ys] = [0, 1].map((axis) => traces.flat().map((point) => point[axis]).sort((a, b) => a - b));
  const margin = 0.05 * Math.max(width, height);
  viewer.fit(xs.length ? [xs[0] - margin, ys[0] - margin, xs.at(-1) + margin, ys.at(-1) + margin] : undefined);
}

function viewMoved() {
  editor.draw();
  if (pictureScale < 1) soon(showDetail, 250);
}

async function showDetail() {
  if (viewer.zoom * devicePixelRatio < 1.3 * pictureScale) return one("#detail").setAttribute("width", 0);
  const within = (point) => point.map((value, axis) => Math.round(Math.min(Math.max(value, 0), viewer.size[axis])));
  const [left, top, right, bottom] = [[0, 0], viewer.screen].map(viewer.toSheet).flatMap(within);
  await load(one("#detail"), { left, top, right, bottom }, [left, top, right, bottom]);
}

function choose(button) {
  all("button[data-tool]").forEach((other) => (other.ariaPressed = String(other === button)));
  one("#hint").textContent = button.dataset.hint;
  viewer.svg.dataset.tool = button.dataset.tool;
  editor.choose(button.dataset.tool);
  showControls();
}

const onClick = (selector, act) => all(selector).forEach((each) => each.addEventListener("click", () => act(each)));
onClick("button[data-tool]", (button) => {
  choose(button);
  viewer.svg.focus({ preventScroll: true });
});
onClick("[data-clears]", (button) => editor.clear(button.dataset.clears));
onClick("[data-zoom]", (button) => viewer.zoomBy(Number(button.dataset.zoom)));
onClick("[data-shows]", (box) => one(`[data-layer=${box.dataset.shows}]`).toggleAttribute("hidden", !box.checked));
onClick("#fit", () => viewer.fit());
onClick("#flip", () => editor.flip());
onClick("#undo", () => editor.undo());

for (const name of ["magnification", "vertical_magnification", "dpi", "units", "scale_length_mm"]) {
  fields[name].addEventListener("input", () => changed(400));
  // Enter here means "measure", not "accept".
  fields[name].addEventListener("keydown", (event) => {
    if (event.key !== "Enter") return;
    event.preventDefault();
    changed(0);
  });
}
addEventListener("keydown", (event) => {
  if (event.code === "KeyZ" && (event.ctrlKey || event.metaKey) && !event.target.matches("input")) editor.undo();
});

choose(one("button[data-tool]"));
changed(0);
