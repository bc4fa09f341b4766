// The review page. The server measures; this shows what it found and sends it the corrections.
import { clearErrors, send } from "../forms.js";
import { Editor } from "./editor.js";
import { GapEnds } from "./gap-ends.js";
import { levelPose, prolonged, surroundings } from "./level.js";
import { Picture } from "./picture.js";
import { Redraw } from "./redraw.js";
import { snap } from "./snap.js";
import { Crop, LeftOut, Pair, Tool, TubeLine } from "./tools.js";
import { Viewer } from "./viewer.js";

const DRAWN_FROM = 4; // below this magnification the picture is of a cast, as the gauge has it

const one = (selector) => document.querySelector(selector);
const all = (selector) => [...document.querySelectorAll(selector)];
const form = one("#review");
const fields = form.elements;

const picture = new Picture(one("#picture"), form.dataset.picture);
const editor = new Editor(one("#handles"), JSON.parse(fields.corrections.value), corrected, showControls);
const viewer = new Viewer(one("#viewer"), one("#sheet"), editor, viewMoved);
editor.viewer = viewer;
const TOOLS = { move: Tool, crop: Crop, tube_line: TubeLine, scale_points: Pair, left_out: LeftOut, gap_ends: GapEnds };
for (const [name, Kind] of Object.entries(TOOLS)) editor.tools[name] = new Kind(editor, name);
editor.tools.redrawn = new Redraw(editor, "redrawn", snapped);

let edition = 0; // of the corrections: an answer to an earlier one is not shown
let acceptable = false; // only figures that have been seen can be accepted
let pointFile = false;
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
  changed(150);
}

function changed(delayMs) {
  edition += 1;
  acceptable = false;
  one("#outcome").ariaBusy = "true";
  showControls();
  soon(preview, delayMs);
}

function isCast() {
  return !pointFile && parseFloat(fields.magnification.value.replace(",", ".")) < DRAWN_FROM;
}

function snapped(point) {
  return one("#snaps").checked ? snap(picture, viewer, point, isCast()) : null;
}

function showControls() {
  const { name, clicked, begun } = editor.tool;
  one("#accept").disabled = !acceptable || begun;
  one("#undo").disabled = !editor.canUndo;
  one("#finish").disabled = clicked.length < 2;
  one("#cancel").disabled = !begun;
  one("#cancel").hidden = !begun && name !== "redrawn";
  one("#for-redrawing").hidden = name !== "redrawn";
  one("#for-scale").hidden = name !== "scale_points" && !(editor.has("scale_points") && name !== "redrawn");
  one("#for-points").hidden = !pointFile;
  all("#for-pictures, #turn, button[data-tool=scale_points]").forEach((element) => (element.hidden = pointFile));
  all("[data-clears]").forEach((button) => (button.hidden = !editor.has(button.dataset.clears)));
}

async function preview() {
  const asked = edition;
  const body = new FormData(form);
  let answer;
  try {
    answer = await (await send(form.dataset.preview, { method: "POST", body })).json();
  } catch {
    answer = { error: document.body.dataset.noAnswer };
  }
  if (asked !== edition) return;
  if (answer.drawing && picture.units !== body.get("units")) {
    // Figures whose scan cannot be seen are not to be accepted.
    if (!(await showPicture(answer, body.get("units")))) answer = { error: document.body.dataset.noAnswer };
  }
  if (asked !== edition) return;
  clearErrors(form);
  fields.scale_length_mm.removeAttribute("aria-invalid");
  one("#retry").hidden = !answer.error || Boolean(answer.field);
  if (answer.error) showRefusal(answer);
  else showResult(answer);
  showControls();
  one("#outcome").ariaBusy = "false";
}

function showResult({ panel, drawing, obstacle }) {
  one("#result").innerHTML = panel;
  one("#on-record").hidden = edition === 1; // until something is changed it would only repeat the result
  acceptable = !obstacle;
  showDrawing(drawing);
}

function showRefusal({ error, field }) {
  const note = Object.assign(document.createElement("p"), { className: "notice bad", textContent: error });
  one("#result").replaceChildren(note);
  one("#no-picture").textContent = form.dataset.noPicture;
  fields[field]?.setAttribute("aria-invalid", "true");
  if (field === "units") pointFile = true;
  if (field !== "scale_length_mm") showDrawing(null);
}

function showDrawing(drawing) {
  for (const path of all("[data-layer]")) {
    path.setAttribute("d", (drawing?.[path.dataset.layer] ?? []).map((line) => `M${line.join("L")}`).join(""));
  }
  editor.showFound(drawing);
}

async function showPicture({ drawing, point_file, status }, units) {
  pointFile = point_file;
  const shown = await picture.open([drawing.width, drawing.height], units);
  one("#no-picture").hidden = shown;
  if (!shown) return false;
  viewer.size = picture.size;
  level(drawing, status === "review");
  return true;
}

// Only on opening and on request: a view that followed each new result would move under the inspector's hand.
function level({ tube_lines, traces, gaps }, doubted = false) {
  const { tube_line, redrawn } = editor.corrections;
  const { clicked } = editor.tool;
  const own = clicked.length > 1 ? [clicked] : [];
  const along = [own, tube_line ? [tube_line] : [], tube_lines, redrawn, traces].find((lines) => lines.length) ?? [];
  viewer.pose = levelPose(along, gaps, viewer.size, pointFile);
  const beyond = doubted ? along.map((line) => prolonged(line, viewer.size)) : [];
  viewer.fit(surroundings(own.length ? own : [...along, ...traces, ...beyond], viewer.size));
}

function viewMoved() {
  editor.draw();
  soon(sharpen, 250);
}

function sharpen() {
  return picture.sharpen(viewer.seen, viewer.zoom * viewer.stretch * devicePixelRatio);
}

function press(button, selector) {
  all(selector).forEach((other) => (other.ariaPressed = String(other === button)));
}

function choose(button) {
  press(button, "button[data-tool]");
  one("#hint").textContent = button.dataset.hint;
  viewer.svg.dataset.tool = button.dataset.tool;
  editor.choose(button.dataset.tool);
}

const onClick = (selector, act) => all(selector).forEach((each) => each.addEventListener("click", () => act(each)));
// The keys go on working in the viewer after any button of the bench.
onClick(".bench button", () => viewer.svg.focus({ preventScroll: true }));
onClick("button[data-tool]", choose);
onClick("[data-clears]", (button) => editor.clear(button.dataset.clears));
onClick("[data-zoom]", (button) => viewer.zoomBy(Number(button.dataset.zoom)));
onClick("[data-stretch]", (button) => {
  press(button, "[data-stretch]");
  viewer.stretchTo(Number(button.dataset.stretch));
});
onClick("[data-shows]", (box) => one(`[data-layer=${box.dataset.shows}]`).toggleAttribute("hidden", !box.checked));
onClick("#retry", () => changed(0));
onClick("#fit", () => viewer.fit());
onClick("#level", () => level(editor.found));
onClick("#turn", () => {
  viewer.pose = viewer.pose.rotate(90);
  viewer.fit();
});
onClick("#flip", () => editor.flip());
onClick("#undo", () => editor.undo());
onClick("#finish", () => editor.tool.finish());
onClick("#cancel", () => editor.tool.cancel());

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
  if (event.target.matches("input:not([type=checkbox]), select")) return;
  if (event.code === "KeyZ" && (event.ctrlKey || event.metaKey)) editor.undo();
  if (event.key === "Backspace") editor.tool.stepBack();
  if (event.key === "Escape") editor.tool.cancel();
  if (event.key === "Enter" && !event.target.matches("a, button, summary")) editor.tool.finish();
});
// Redrawing is minutes of work, and a slip onto a link would lose it. A form that is being sent may leave.
addEventListener("beforeunload", (event) => {
  if (editor.canUndo && !one("form[aria-busy]")) event.preventDefault();
});

choose(one("button[data-tool]"));
changed(0);
