"""Keeping a route on the pen's own stroke where other marks cross it or offer a short cut."""

from dataclasses import replace

import cv2
import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from qc_service.gauge.geometry import Array, Line, carry, median, runs
from qc_service.gauge.imaging import grey, middle, sample
from qc_service.gauge.paper.centre import Pen, stations
from qc_service.gauge.paper.routes import best_route, way_between
from qc_service.gauge.paper.view import View

_LEAST_TURN = np.radians(15)
_HAIRPIN = np.radians(140)
_MOST_REPAIRS = 5
_MOST_BREAKS = 40


def settle(view: View, nodes: Array, worth: Array, pen: Pen, line: Line | None) -> tuple[Array, Array]:
    """The route put right, and the places where it still seems to change from one stroke to another.

    `line` is the line of the lands, if one is inked: a ruled line runs on under each gap, and that is no fork.
    """
    points = view.network.points
    own = view.near(points[nodes], pen.width / 2 + 2)
    around = view.near(points[nodes], pen.width / 2 + 7) & ~own
    if line:
        around &= np.abs(points[:, 1] - line.at(points[:, 0])) > pen.width / 2 + 2
    if (view.network.darkness[around] > 0.3 * median(view.network.darkness[nodes])).sum() < 12:
        return _without_short_cuts(view, nodes, worth), np.empty((0, 2))
    likeness = _likeness(view, nodes, line, pen)
    if line:
        likeness[np.abs(points[:, 1] - line.at(points[:, 0])) < pen.width / 2 + 1] = 1
    worth = worth * likeness
    # Only ink like the trace's own can be mistaken for it.
    alike = points[(likeness > 0.4) & (view.network.darkness > 0.4 * median(view.network.darkness[nodes]))]
    view = replace(view, ink=np.zeros_like(view.ink), floor=60)
    view.ink[alike[:, 1], alike[:, 0]] = 255
    nodes = _without_short_cuts(view, best_route(view.network, worth, near=points[nodes])[0], worth)
    switches = _switches(view, points[nodes], pen, line)
    tried: set[tuple[int, int]] = set()
    for _ in range(_MOST_REPAIRS):
        fresh = [each for each in switches if tuple(each[0] // 8) not in tried]
        if not fresh:
            break
        tried.add(tuple(fresh[0][0] // 8))
        options = []
        for branch in fresh[0][1:]:
            barred = np.where(np.hypot(*(points - branch).T) < pen.width / 2 + 2.5, -1, worth)
            other = best_route(view.network, barred, near=points[nodes])[0]
            if len(other) > 20 and np.ptp(points[other, 0]) > 0.93 * np.ptp(points[nodes, 0]):
                other = _without_short_cuts(view, other, barred)
                if _leapt(points[other]) < _leapt(points[nodes]) + 15:
                    options.append((_switches(view, points[other], pen, line), other, barred))
        if options and len((best := min(options, key=lambda option: len(option[0])))[0]) < len(switches):
            switches, nodes, worth = best
    return nodes, np.array([each[0] for each in switches]).reshape(-1, 2)


def _leapt(route: Array) -> float:
    steps = np.hypot(*np.diff(route, axis=0).T)
    return float(steps[steps > 2].sum())


def _likeness(view: View, nodes: Array, line: Line | None, pen: Pen) -> Array:
    """From 1 for ink of the trace's own colour down to a little for any other."""
    network = view.network
    if view.paper.pixels.ndim == 2:
        return np.ones(len(network.points))

    def hue(points: Array) -> Array:
        x, y = carry(view.paper.frame, points).T
        logs = np.log(sample(view.paper.pixels, x[None], y[None])[0] + np.float32(25))
        return logs[:, ::2] - logs[:, 1:2]

    if (
        line
        and (off := np.abs(network.points[nodes, 1] - line.at(network.points[nodes, 0])) > pen.width + 1).sum() > 20
    ):
        nodes = nodes[off]
    paper = middle(hue(network.points[nodes] + (0, 3 * pen.width + 3)).T)
    tint = hue(network.points) - paper
    usual = middle(tint[nodes].T)
    # The edge of a stroke is a paler shade of its middle.
    share = np.clip(tint @ usual / max(usual @ usual, 1e-6), 0, 1.3)
    least = 0.5 * np.minimum(network.darkness / median(network.darkness[nodes]), 1)
    apart = np.linalg.norm(tint - np.maximum(share, least)[:, None] * usual, axis=1)
    # The pale rim of a stroke shows little colour, so it is judged with the pixels next to it.
    unlike = np.zeros_like(view.ink)
    x, y = network.points.T
    unlike[y, x] = 255 * np.clip(apart / (0.12 + 0.12 * np.linalg.norm(usual)) - 0.6, 0, 0.95)
    return 1 - cv2.dilate(unlike, np.ones((3, 3), np.uint8))[y, x] / 255


def _switches(view: View, route: Array, pen: Pen, line: Line | None) -> list[Array]:
    """Each corner at which the stroke that the route came by, or leaves by, goes straight on without it.

    A switch is given as three points: the corner, and one on each of its two legs.
    """
    points, _ = stations(route.astype(float), 1.0, ease=1.5)
    near, far = round(pen.width / 2 + 2), round(pen.width + 12)
    if len(points) < 4 * far:
        return []
    index = np.arange(far, len(points) - far)
    coming, going = points[index - near] - points[index - far], points[index + far] - points[index + near]
    angles = [np.arctan2(leg[:, 1], leg[:, 0]) for leg in (coming, going)]
    turning = np.abs(angles[1] - angles[0])
    found = []
    for start, stop in runs(turning > _LEAST_TURN):
        at = start + int(turning[start:stop].argmax())
        corner = index[at]
        if turning[at] > _HAIRPIN:
            continue  # the tip of a narrow peak
        for way, angle in ((1, angles[0][at]), (-1, angles[1][at])):
            if (
                line
                and abs(angle - line.slope) < 0.2
                and abs(points[corner, 1] - line.at(points[corner, 0])) < near + 1
            ):
                continue
            if _goes_on(view, points, corner - way * near, way, angle, turning[at], pen, line):
                leg = round(min(far, (pen.width + 4) / np.sin(min(turning[at], 1.5))) + 3)
                found.append(points[np.clip([corner, corner + leg, corner - leg], 0, len(points) - 1)])
                break
    return found


def _goes_on(
    view: View, points: Array, start: int, way: int, angle: float, turning: float, pen: Pen, line: Line | None
) -> bool:
    reach = np.arange(2, pen.width + 12 + (pen.width + 3) / np.sin(min(turning, 1.5)))
    fan = angle + np.linspace(-0.2, 0.2, 7)[:, None]
    x, y = points[start, 0] + way * reach * np.cos(fan), points[start, 1] + way * reach * np.sin(fan)
    nearby = points[max(start - 60, 0) : start + 60]
    apart = np.hypot(x[:, -6, None] - nearby[:, 0], y[:, -6, None] - nearby[:, 1]).min(axis=1) > pen.width / 2 + 3
    if line:
        apart &= np.abs(y[:, -6] - line.at(x[:, -6])) > pen.width / 2 + 2.5
    return bool((apart & (view.inked(x, y).mean(axis=1) > 0.93)).any())


def _without_short_cuts(view: View, nodes: Array, worth: Array) -> Array:
    """Crossing the foot of a narrow peak is cheaper than the climb, but where the ink is unbroken it is the pen's."""
    network = view.network
    points, usual = network.points[nodes], median(network.darkness[nodes])
    weak = minimum_filter1d(network.darkness[nodes] < 0.3 * usual, 3)
    weak = maximum_filter1d(weak, 3)
    weak[1:] |= np.abs(np.diff(points, axis=0)).max(axis=1) > 3
    around = maximum_filter1d(weak, 17)
    joined, done = [], 0
    for start, stop in runs(around)[:_MOST_BREAKS]:
        bridges = _under_the_grid(view, points[start:stop], usual)
        way = way_between(network, worth > 0, usual, nodes[start], nodes[stop - 1], bridges)
        if len(way):
            joined += [nodes[done : start + 1], way]
            done = stop
    return np.concatenate([*joined, nodes[done:]])


def _under_the_grid(view: View, stretch: Array, usual: float) -> Array:
    """Pairs of pixels, one above the other, with a dark line between: a steep flank that was removed with the grid."""
    points = view.network.points
    low, high = stretch[:, 0].min(), stretch[:, 0].max()
    if not view.paper.repeat or high - low < 30:
        return np.empty((0, 2), int)
    near = (points[:, 0] >= low) & (points[:, 0] <= high) & (np.abs(points[:, 1] - stretch[0, 1]) < 250)
    near = np.flatnonzero(near & (view.network.darkness > 0.3 * usual))
    near = near[:: 1 + len(near) // 250]
    pairs = near[np.array(np.triu_indices(len(near), 1)).T]
    dx, dy = np.abs(points[pairs[:, 1]] - points[pairs[:, 0]]).T
    pairs = pairs[(dy > 11) & (dy < 70) & (dx < 0.25 * dy)]
    if not len(pairs):
        return pairs
    x, y = carry(view.paper.frame, np.linspace(points[pairs[:, 0]], points[pairs[:, 1]], 12, axis=1)).transpose(2, 0, 1)
    light = grey(sample(view.paper.pixels, x, y)).astype(int)
    return pairs[light.max(axis=1) < light[:, [0, -1]].max(axis=1) + 25]


def with_tips(view: View, course: Array, pen: Pen) -> Array:
    """The two flanks of a narrow peak merge below its tip, and a route turns back there. This goes on to the tip."""
    window = max(5, int(len(course) * (4 * pen.width + 10) / np.hypot(*np.diff(course, axis=0).T).sum()))
    for way in (-1, 1):
        rise = way * course[:, 1]
        before, after = (np.pad(rise, window, "edge")[start:][: len(rise)] for start in (0, 2 * window))
        sharp = (rise == maximum_filter1d(rise, window)) & (rise - (before + after) / 2 > 1.2 * pen.width + 3)
        for at in np.flatnonzero(sharp)[::-1]:
            tip = _climb(view, course[at], way, pen)
            course = np.insert(course, at + 1, np.vstack([tip, tip[::-1]]), axis=0)
    return course


def _climb(view: View, start: Array, way: int, pen: Pen) -> Array:
    (x, y), found = start, []
    across = np.arange(-3, 4) * max(1, pen.width / 6)
    least = max(view.floor, 60 * pen.darkness)
    while 0 <= (y := y + way) < len(view.ink):
        row = sample(view.ink, (x + across)[None], np.full((1, 7), y))[0].astype(float)
        if row.max() <= least:
            break
        x += row @ across / row.sum()
        found.append((x, y))
    return np.array(found[: max(0, len(found) - round(pen.width / 2))]).reshape(-1, 2)
