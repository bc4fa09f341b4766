// Points are [x, y], and a line is a list of them.

export const plus = ([x, y], [dx, dy]) => [x + dx, y + dy];
export const minus = ([x, y], [dx, dy]) => [x - dx, y - dy];
export const times = ([x, y], factor) => [x * factor, y * factor];
export const distance = (a, b) => Math.hypot(...minus(a, b));
export const middle = (a, b) => times(plus(a, b), 0.5);
export const ends = (line) => [line[0], line.at(-1)];
export const corners = ([left, top, right, bottom]) => [[left, top], [right, top], [right, bottom], [left, bottom]];
export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

export const carry = ({ a, b, c, d, e, f }, [x, y]) => [a * x + c * y + e, b * x + d * y + f];

// Left, top, right and bottom.
export function bounds(points) {
  const extreme = (pick) => [0, 1].map((axis) => points.reduce((most, point) => pick(most, point[axis]), points[0][axis]));
  return [...extreme(Math.min), ...extreme(Math.max)];
}

// The item that costs least, or undefined if there is none.
export function least(items, cost) {
  const costs = items.map(cost);
  return items[costs.reduce((best, each, index) => (each < costs[best] ? index : best), 0)];
}

// How far along from a (0) to b (1) the point lies.
export function shareAlong(point, [a, b]) {
  const [[x, y], [dx, dy]] = [minus(point, a), minus(b, a)];
  return (x * dx + y * dy) / (dx * dx + dy * dy || 1);
}

export function nearestOnLine(point, line) {
  const feet = line.slice(1).map((b, index) => {
    const a = line[index];
    return plus(a, times(minus(b, a), clamp(shareAlong(point, [a, b]), 0, 1)));
  });
  return least(feet, (foot) => distance(foot, point));
}

export const distanceToLine = (point, line) => distance(point, nearestOnLine(point, line));
