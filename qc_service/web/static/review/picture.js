// The scan under the marks. A large one comes reduced, and the part in view is fetched again when it is zoomed in on.
import { send } from "../forms.js";
import { clamp } from "./geometry.js";

export class Picture {
  size = null;
  units = null; // a point file's plot depends on them
  #whole = null;
  #detail = null;
  #canvas = document.createElement("canvas").getContext("2d", { willReadFrequently: true });

  constructor(group, url) {
    Object.assign(this, { group, url });
  }

  // Resolves to whether the picture came.
  async open(size, units) {
    const whole = await this.#load("#whole", { units }, [0, 0, ...size]);
    if (!whole) return false;
    [this.#whole, this.size, this.units] = [whole, size, units];
    this.#dropDetail();
    return true;
  }

  // `zoom` is the number of the screen's pixels in one of the sheet's.
  async sharpen(seen, zoom) {
    if (!this.#whole) return;
    const [left, top, right, bottom] = seen.map((value, side) => Math.round(clamp(value, 0, this.size[side % 2])));
    const enough = this.#whole.scale === 1 || zoom < 1.3 * this.#whole.scale;
    if (enough || left === right || top === bottom) return this.#dropDetail();
    const query = { left, top, right, bottom, units: this.units };
    this.#detail = (await this.#load("#detail", query, [left, top, right, bottom])) ?? this.#detail;
  }

  // The grey levels within `radius` of a point, from the sharpest picture at hand, or null off the sheet.
  // `scale` is the number of these pixels in one of the sheet's.
  patch(point, radius) {
    const holds = (part) => part && point.every((value, axis) => part.box[axis] <= value && value < part.box[axis + 2]);
    const part = [this.#detail, this.#whole].find(holds);
    if (!part) return null;
    const { bitmap, box, scale } = part;
    const limits = [bitmap.width, bitmap.height];
    const scales = limits.map((count, axis) => count / (box[axis + 2] - box[axis]));
    const side = (by) => point.map((value, axis) => clamp(Math.round((value + by - box[axis]) * scales[axis]), 0, limits[axis]));
    const [from, to] = [side(-radius), side(radius + 1)];
    const [width, height] = to.map((value, axis) => value - from[axis]);
    if (!width || !height) return null;
    Object.assign(this.#canvas.canvas, { width, height });
    this.#canvas.drawImage(bitmap, ...from, width, height, 0, 0, width, height);
    const { data } = this.#canvas.getImageData(0, 0, width, height);
    const values = new Float32Array(width * height).map((_, at) => 0.3 * data[4 * at] + 0.59 * data[4 * at + 1] + 0.11 * data[4 * at + 2]);
    const toSheet = (pixel) => pixel.map((value, axis) => box[axis] - 0.5 + (from[axis] + value + 0.5) / scales[axis]);
    return { values, width, height, scale, toSheet };
  }

  #dropDetail() {
    this.#detail = null;
    this.group.querySelector("#detail").setAttribute("width", 0);
  }

  async #load(selector, query, box) {
    let blob, bitmap;
    try {
      blob = await (await send(`${this.url}?${new URLSearchParams(query)}`)).blob();
      bitmap = await createImageBitmap(blob);
    } catch {
      return null;
    }
    const element = this.group.querySelector(selector);
    const [left, top, right, bottom] = box;
    URL.revokeObjectURL(element.getAttribute("href"));
    // The sheet's coordinates are those of pixel centres.
    const attributes = { href: URL.createObjectURL(blob), x: left - 0.5, y: top - 0.5, width: right - left, height: bottom - top };
    Object.entries(attributes).forEach(([name, value]) => element.setAttribute(name, value));
    return { bitmap, box, scale: bitmap.width / (right - left) };
  }
}
