// The point that a click means: the middle of the pen's stroke, or the edge of a cast.
import { clamp, distance, least, middle, plus, times } from "./geometry.js";

const REACH_PX = 14; // on the screen, so zooming in or stretching tells close lines apart
const PEN_SHARE = 1 / 900; // of the sheet's longer side: about the width of a fine pen
const FURTHEST_PENS = 20; // bounds the work when the whole sheet is a few pixels of the screen
const WIDEST_PENS = 5; // a wider mark is a blot or shading, and has no middle worth going to
const PORE_PENS = 2.5; // a cast's edge is sought under this much blur, which fades pores and dust
const FAINTEST = 16; // grey levels: less is the paper's own grain
const STEP = 0.25; // of a pixel
const DIRECTIONS = Array.from({ length: 12 }, (_, index) => [Math.cos, Math.sin].map((of) => of(index * Math.PI / 12)));

// Null if there is nothing near to snap to.
export function snap(picture, viewer, point, toEdge) {
  if (!picture.size) return null;
  const pen = Math.max(PEN_SHARE * Math.max(...picture.size), 2.5);
  const patch = picture.patch(point, Math.min(REACH_PX / viewer.zoom, FURTHEST_PENS * pen) + 2 * WIDEST_PENS * pen);
  if (!patch) return null;
  const clicked = viewer.toScreen(point);
  const nearness = (pixel) => 1 - Math.min(distance(viewer.toScreen(patch.toSheet(pixel)), clicked) / REACH_PX, 1) ** 1.5;
  const found = (toEdge ? onEdge : onStroke)(patch, Math.max(pen * patch.scale, 2), nearness);
  return found && patch.toSheet(found);
}

// The blur fades the grid, whose lines are thinner than the pen's.
function onStroke(patch, pen, nearness) {
  const grey = blurred(patch, pen / 3);
  const paper = quantile(grey, 0.8);
  const darkness = (pixel) => paper - valueAt(grey, pixel);
  let at = strongest(grey, darkness, nearness);
  if (!at) return null;
  // The first chord may only graze the stroke. The second starts from its middle.
  for (let round = 0; round < 2; round += 1) {
    const half = darkness(at) / 2;
    const out = (way) => walk(at, way, WIDEST_PENS * pen, (pixel) => darkness(pixel) < half);
    const chords = DIRECTIONS.map((way) => [out(way), out(times(way, -1))]).filter((chord) => chord.every(Boolean));
    const across = least(chords, (chord) => distance(...chord));
    if (!across || distance(...across) > WIDEST_PENS * pen) return onEdge(patch, pen, nearness);
    at = middle(...across);
  }
  return at;
}

function onEdge(patch, pen, nearness) {
  const blur = PORE_PENS * pen;
  const [coarse, fine] = [blurred(patch, blur), blurred(patch, pen / 3)];
  const rise = (pixel) => [[blur, 0], [0, blur]].map((step) => valueAt(coarse, plus(pixel, step)) - valueAt(coarse, plus(pixel, times(step, -1))));
  const at = strongest(coarse, (pixel) => Math.hypot(...rise(pixel)), nearness);
  if (!at) return null;
  const up = times(rise(at), 1 / Math.hypot(...rise(at)));
  const [dark, light] = [-2, 2].map((blurs) => valueAt(coarse, plus(at, times(up, blurs * blur))));
  const isLight = (pixel) => valueAt(fine, pixel) > (dark + light) / 2;
  const startsLight = isLight(at);
  return walk(at, times(up, startsLight ? -1 : 1), 2 * blur, (pixel) => isLight(pixel) !== startsLight);
}

// A faint mark under the pointer outweighs a darker one at the end of its reach.
function strongest({ width, height }, strength, nearness) {
  let [best, most] = [null, 0];
  for (let y = 0; y < height; y += 1) {
    for (let x = 0; x < width; x += 1) {
      const near = nearness([x, y]);
      const strong = near && strength([x, y]);
      if (strong > FAINTEST && strong * near > most) [best, most] = [[x, y], strong * near];
    }
  }
  return best;
}

// Where `arrived` first holds, or null if it does not within `furthest`.
function walk(from, way, furthest, arrived) {
  for (let gone = STEP; gone <= furthest; gone += STEP) {
    if (arrived(plus(from, times(way, gone)))) return plus(from, times(way, gone - STEP / 2));
  }
  return null;
}

function valueAt({ values, width, height }, [x, y]) {
  [x, y] = [clamp(x, 0, width - 1), clamp(y, 0, height - 1)];
  const row = (at) => values[at * width + Math.floor(x)] * (1 - x % 1) + values[at * width + Math.ceil(x)] * (x % 1);
  return row(Math.floor(y)) * (1 - y % 1) + row(Math.ceil(y)) * (y % 1);
}

function quantile({ values }, share) {
  return values.slice().sort()[Math.floor(share * (values.length - 1))];
}

function blurred({ values, width, height }, sigma) {
  const radius = Math.ceil(2.5 * sigma);
  const weights = Array.from({ length: 2 * radius + 1 }, (_, index) => Math.exp(-(((index - radius) / sigma) ** 2) / 2));
  const total = weights.reduce((sum, weight) => sum + weight);
  const pass = (source, stride, count) => source.map((_, at) => {
    const place = Math.floor(at / stride) % count;
    let sum = 0;
    for (let by = -radius; by <= radius; by += 1) {
      sum += weights[by + radius] * source[at + (clamp(place + by, 0, count - 1) - place) * stride];
    }
    return sum / total;
  });
  return { values: pass(pass(values, 1, width), width, height), width, height };
}
