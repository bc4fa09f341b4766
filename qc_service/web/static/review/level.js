// How to lay a specimen level, and which part of the sheet to show first.
import { carry, clamp, distance, ends, least, minus, plus, times } from "./geometry.js";

const MARGIN = 0.01; // of the sheet's longer side, round the traces
const BEYOND = 1 / 3; // of a line's length, at each end: a pitch of the shortest specimen

// `lines` run along the specimen. With none, it is taken to run along the picture's longer side.
export function levelPose(lines, gaps, [width, height], isPlot) {
  const longest = least(lines.map(ends), (pair) => -distance(...pair));
  const [dx, dy] = longest ? minus(longest[1], longest[0]) : width < height ? [0, 1] : [1, 0];
  // A plot's two axes have different scales, so it is sheared: turned, its gaps would lean.
  if (isPlot) return new DOMMatrix([1, dx ? -dy / dx : 0, 0, 1, 0, 0]);
  // The smaller turn keeps the writing upright. An upright specimen can go either way, and goes with its gaps up.
  const pose = new DOMMatrix().rotate(dx ? -Math.atan(dy / dx) * 180 / Math.PI : 90);
  const depth = (outline) => outline.reduce((sum, point) => sum + carry(pose, minus(point, outline[0]))[1], 0);
  const gapsDown = gaps.reduce((sum, outline) => sum + depth(outline), 0) > 0;
  return Math.abs(dy) > Math.abs(dx) && gapsDown ? pose.rotate(180) : pose;
}

// A trace in doubt may have been lost before its end, and what was missed has to be in view.
export function prolonged(line, size) {
  const [a, b] = ends(line);
  const past = (end, other) => plus(end, times(minus(end, other), BEYOND)).map((value, axis) => clamp(value, 0, size[axis]));
  return [past(a, b), past(b, a)];
}

// Most of a sheet is empty. Undefined, for the whole sheet, if there are no lines.
export function surroundings(lines, size) {
  const steps = [[1, 0], [-1, 0], [0, 1], [0, -1]].map((step) => times(step, MARGIN * Math.max(...size)));
  return lines.length ? lines.flat().flatMap((point) => steps.map((step) => plus(point, step))) : undefined;
}
