"""The long strokes on a sheet, sorted into traces and straight lines."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import cv2
import numpy as np

from qc_service.gauge.geometry import Array, Line, carry, corners, median, quantile, runs, shift, turn
from qc_service.gauge.imaging import sample, smooth, warp
from qc_service.gauge.paper.centre import Paper, Pen, Stroke, find_pen, follow, printed_rows
from qc_service.gauge.paper.ink import find_ink
from qc_service.gauge.paper.routes import Network, best_route, build_network, directions
from qc_service.gauge.paper.sheet import Sheet, grid_lines, lay_out
from qc_service.gauge.strip import Reading, Rule, Strip

_MOST_STROKES = 24
_SHORTEST = 0.1  # of the sheet's length


@dataclass(frozen=True, eq=False)
class _View:
    """The ink, turned so that traces run along x."""

    ink: Array
    floor: int
    network: Network
    paper: Paper
    to_picture: Array
    edges: Array


def read_sheet(pixels: Array, dpi: tuple[float, float] | None) -> Iterator[Reading]:
    """One reading for each direction in which traces may run, the likeliest first."""
    if min(pixels.shape[:2]) < 32:
        return
    sheet = lay_out(pixels, dpi)
    ink, floor = find_ink(sheet)
    for angle in directions(ink, floor):
        square = round(angle / (np.pi / 2)) * np.pi / 2
        aligned = abs(angle - square) < np.radians(10)
        frame = turn(square if aligned else angle)
        seen = carry(np.linalg.inv(frame), corners(*ink.shape[::-1])).round(6)
        frame = frame @ shift(*seen.min(axis=0))
        width, height = np.ceil(np.ptp(seen, axis=0)).astype(int) + 1
        turned = ink if aligned and not square else warp(ink, frame, (width, height), border=cv2.BORDER_CONSTANT)
        if network := build_network(turned, floor):
            to_fine = sheet.to_fine @ frame
            pixel = 1 / np.linalg.norm(np.diff(carry(to_fine, [[width / 2, height / 2 + dy] for dy in (0, 1)]), axis=0))
            paper = Paper(sheet.fine, to_fine, float(pixel), sheet.repeat if aligned else None)
            edges = carry(np.linalg.inv(frame), sheet.edges)
            yield _reading(sheet, frame, _strips(_View(turned, floor, network, paper, sheet.to_picture @ frame, edges)))


def _reading(sheet: Sheet, frame: Array, strips: list[Strip]) -> Reading:
    grid: tuple[Array, ...] = ()
    if strips and sheet.repeat:
        points = carry(frame, np.vstack([np.column_stack([strip.x, strip.y])[::20] for strip in strips]))
        low = np.maximum(points.min(axis=0) - 1.5 * sheet.repeat, 0)
        grid = grid_lines(sheet, low, np.minimum(points.max(axis=0) + 1.5 * sheet.repeat, sheet.planes[0].shape[::-1]))
    return Reading(
        strips=tuple(strips), units_per_mm=sheet.units_per_mm, cell=sheet.cell, grid=grid, aspect_u95=sheet.aspect_u95
    )


def _strips(view: _View) -> list[Strip]:
    network = view.network
    full = max(2.5 * view.floor, 0.3 * quantile(network.darkness, 0.9))
    worth = 0.8 * np.minimum(network.darkness / full, 1) + 0.2 * network.darkness / network.darkness.max()
    shortest = _SHORTEST * min(max(view.ink.shape), 1500)
    strips: list[Strip] = []
    lines: list[tuple[Strip, Rule]] = []
    for _ in range(_MOST_STROKES):
        nodes, gain = best_route(network, worth)
        if gain < 0.6 * shortest:
            break
        route = network.points[nodes].astype(float)
        pen = find_pen(view.paper, route)
        width = pen.width if pen else 4.0
        used = _near(view, route, width / 2 + 2)
        if pen:
            line, ruled = _ruled_line(view, route, pen), None
            if line is not None:
                on_line = np.abs(network.points[:, 1] - line.at(network.points[:, 0])) < width / 2 + 1
                if off_line := _leaving(view, route, line, pen, np.where(on_line, 0.15 * worth, worth)):
                    route, pen, side = off_line
                    ruled = _measure_rule(view, line, route, pen, side)
                    used |= _near(view, route, pen.width / 2 + 2)
                    used |= on_line & (ruled is not None)
            if strip := _measure(view, route, pen, ruled):
                if rule := _as_rule(view, strip, pen):
                    lines.append((strip, rule))
                else:
                    strips.append(strip)
        worth = np.where(used, 0, worth)
    if not strips:
        return [strip for strip, rule in lines if rule.certain]
    strips.sort(key=lambda strip: median(strip.y))
    return [replace(strip, beside=tuple(rule for _, rule in lines)) for strip in strips]


def _near(view: _View, route: Array, distance: float) -> Array:
    """Which pixels of ink lie along the route."""
    mask = np.zeros_like(view.ink)
    cv2.polylines(mask, [cv2.approxPolyDP(route.astype(np.int32), 0.8, False)], False, 1, 2 * round(distance) + 1)
    return mask[view.network.points[:, 1], view.network.points[:, 0]] > 0


def _inked(view: _View, x: Array, y: Array) -> Array:
    return sample(view.ink, np.atleast_2d(x), np.atleast_2d(y)).reshape(y.shape) > view.floor


def _ruled_line(view: _View, route: Array, pen: Pen) -> Line | None:
    """A line through two of the route's lowest or highest points that has ink along most of the route's length."""
    parts = np.array_split(route, min(16, len(route)))
    x = np.linspace(route[0, 0], route[-1, 0], 160)
    best, found = 0.7, None
    for pick in (np.argmin, np.argmax):
        points = np.array([part[pick(part[:, 1] - Line.through(route[0], route[-1]).at(part[:, 0]))] for part in parts])
        first, second = (points[index] for index in np.triu_indices(len(points), min(3, len(points) - 1)))
        slopes = (second[:, 1] - first[:, 1]) / np.maximum(second[:, 0] - first[:, 0], 1)
        y = first[:, 1, None] + slopes[:, None] * (x - first[:, 0, None])
        shares = _inked(view, np.broadcast_to(x, y.shape), y).mean(axis=1)
        if shares.max() > best:
            best, found = shares.max(), Line.fit(x, y[shares.argmax()])
    if found is None:
        return None
    offsets = np.linspace(-1, 1, 9) * (pen.width / 2 + 1.5)
    for _ in range(2):
        y = found.at(x)[:, None] + offsets
        dark = sample(view.ink, np.broadcast_to(x[:, None], y.shape), y).astype(float) ** 2 + 1e-6
        found = found.refit(x, (dark * y).sum(axis=1) / dark.sum(axis=1), least_scatter=0.15)
    return found


def _leaving(view: _View, route: Array, line: Line, pen: Pen, worth: Array) -> tuple[Array, Pen, int] | None:
    """The trace, its pen and its side, if it leaves a ruled line that goes on beneath it."""
    points = view.network.points
    reach = 0.2 * np.ptp(route[:, 0])
    height = points[:, 1] - line.at(points[:, 0])
    worth = np.where(np.abs(height) < reach, worth, 0)
    touched = np.abs(height) < pen.width / 2 + 2
    # Another long stroke nearby is a better route, but only one that touches the line is wanted.
    worth = np.where(_joined(view.network, touched, worth > 0), worth, 0)
    nodes, _ = best_route(view.network, worth)
    if len(nodes) < 20:
        return None
    off = np.abs(height[nodes]) > pen.width / 2 + 1.5
    arcs = [nodes[start:stop] for start, stop in runs(off) if np.ptp(points[nodes[start:stop], 0]) > 2 * pen.width]
    bridged = [arc for arc in arcs if _inked(view, points[arc, 0], line.at(points[arc, 0])).mean() > 0.6]
    if not bridged or 2 * len(bridged) <= len(arcs):
        return None
    side = 1 if sum(np.sign(height[arc].mean()) for arc in bridged) > 0 else -1
    if any(side * height[arc].mean() < 0 for arc in arcs):
        nodes, _ = best_route(view.network, np.where(side * height > -pen.width / 2 - 1, worth, 0))
    route = points[nodes].astype(float)
    apart = side * height[nodes] > pen.width + 1
    longest = max(runs(apart), key=lambda run: run[1] - run[0], default=(0, 0))
    own = find_pen(view.paper, route[slice(*longest)]) if longest[1] - longest[0] > 10 else None
    return route, own or pen, side


def _joined(network: Network, seeds: Array, open_: Array) -> Array:
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    dy = np.abs(network.points[network.starts, 1] - network.points[network.ends, 1])
    usable = open_[network.starts] & open_[network.ends] & ((dy < 5) | (network.advance > 0))
    index = np.append(0, np.cumsum(np.bincount(network.starts[usable], minlength=len(seeds))))
    graph = csr_array((np.ones(usable.sum()), network.ends[usable], index), shape=(len(seeds),) * 2)
    labels = connected_components(graph, directed=False)[1]
    return np.isin(labels, labels[seeds & open_])


@dataclass(frozen=True, eq=False)
class _Ruled:
    line: Line
    stroke: Stroke
    bare: Array  # its sections that the trace is clear of
    side: int


def _measure_rule(view: _View, line: Line, route: Array, pen: Pen, side: int) -> _Ruled | None:
    x = np.arange(route[:, 0].min(), route[:, 0].max())
    height = side * (route[:, 1] - line.at(route[:, 0]))
    clear = np.interp(x, route[:, 0], height) > 1.2 * pen.width + 1
    start, stop = max(runs(clear), key=lambda run: run[1] - run[0], default=(0, 0))
    straight = np.column_stack([x, line.at(x)])
    own = find_pen(view.paper, straight[start:stop]) if stop - start > 8 else None
    own = replace(own or pen, width=max(own.width if own else 0, 0.8 * pen.width))
    stroke = follow(view.paper, straight, own, printed=printed_rows(view.paper, own, straight), step=2.5)
    if stroke is None:
        return None
    bare = np.interp(stroke.points[:, 0], x, clear) > 0.99
    return _Ruled(line.refit(*stroke.points.T, least_scatter=0.05 * view.paper.pixel), stroke, bare, side)


def _measure(view: _View, route: Array, pen: Pen, ruled: _Ruled | None) -> Strip | None:
    paper, rule = view.paper, None
    if ruled:
        bare = ruled.bare if ruled.bare.sum() > 5 else slice(None)
        rule = (ruled.line, median(ruled.stroke.widths[bare]), ruled.side)
    printed = printed_rows(paper, pen, route)
    stroke = follow(paper, route, pen, printed=printed, rule=rule)
    if stroke is None or stroke.clean_share < 0.5:
        return None
    order = np.argsort(stroke.points[:, 0], kind="stable")
    x, y = stroke.points[order].T
    if x[-1] - x[0] < 30:
        return None
    return Strip(
        x=x,
        y=y,
        to_picture=view.to_picture,
        pixel=paper.pixel,
        pen=pen.width,
        bias=0.1 * paper.pixel + 0.1 * pen.width * min(pen.clutter / pen.darkness, 1),
        side=ruled.side if ruled else 0,
        rule=Rule(line=ruled.line, start=x[0], stop=x[-1]) if ruled else None,
    )


def _as_rule(view: _View, strip: Strip, pen: Pen) -> Rule | None:
    line = Line.fit(strip.x, strip.y).refit(strip.x, strip.y, least_scatter=0.05 * strip.pixel)
    off = np.abs(smooth(strip.y - line.at(strip.x), 2 * strip.pen / strip.pixel))
    if quantile(off, 0.985) > max(0.35 * pen.width, 0.8 * strip.pixel):
        return None
    ends = [(float(x), float(line.at(x))) for x in strip.x[[0, -1]]]
    margin = max(cv2.pointPolygonTest(view.edges.astype(np.float32), end, True) for end in ends)
    return Rule(line=line, start=strip.x[0], stop=strip.x[-1], certain=margin > 10)
