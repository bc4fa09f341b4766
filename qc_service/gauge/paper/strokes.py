"""The long strokes on a sheet, sorted into traces and straight lines."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from qc_service.gauge.geometry import Array, Line, carry, median, quantile, runs
from qc_service.gauge.imaging import smooth
from qc_service.gauge.lands import choose_side, lay_line
from qc_service.gauge.paper.centre import Pen, Stroke, find_pen, follow, printed_rows
from qc_service.gauge.paper.faint import faint_line
from qc_service.gauge.paper.forks import settle, with_tips
from qc_service.gauge.paper.ink import find_ink
from qc_service.gauge.paper.resting import rest_on
from qc_service.gauge.paper.routes import best_route, directions
from qc_service.gauge.paper.rules import Straight, arms_at, as_tube_line, is_printed, line_along, measure_line
from qc_service.gauge.paper.sheet import Sheet, grid_lines, lay_out
from qc_service.gauge.paper.view import View, turn_view
from qc_service.gauge.strip import Reading, Rule, Strip

_MOST_STROKES = 30
_LEAST_GAIN = 0.06  # of the sheet's length
_ON_A_RULE = 0.15  # the worth of a ruled line's ink while the trace that leaves it is sought
_SPENT = 0.02  # of a line that has been found: it may be crossed or followed, but is no gain


@dataclass(frozen=True, eq=False)
class _Found:
    """What one route turned out to be, and the ink that it accounts for."""

    used: Array
    trace: tuple[Strip, Pen] | None = None
    straight: Straight | None = None
    passable: bool = False


def read_sheet(pixels: Array, dpi: tuple[float, float] | None) -> Iterator[Reading]:
    """One reading for each direction in which traces may run, the likeliest first; then again with fainter ink."""
    if min(pixels.shape[:2]) < 32:
        return
    sheet = lay_out(pixels, dpi)
    ink, floors = find_ink(sheet)
    angles = directions(ink, floors[0])
    for floor, count in zip(floors, (3, 2), strict=False):
        for angle in angles[:count]:
            if view := turn_view(sheet, ink, floor, angle):
                yield _reading(sheet, view, _strips(view))
    if sheet.repeat:
        ink, floors = find_ink(sheet, blurred=True)
        if (angles := directions(ink, floors[-1])) and (view := turn_view(sheet, ink, floors[-1], angles[0])):
            # What is left of the grid here is straight, and a trace is not.
            yield _reading(sheet, view, [strip for strip in _strips(view) if _waves(strip)])


def _waves(strip: Strip) -> bool:
    return bool(np.ptp(strip.y - Line.fit(strip.x, strip.y).at(strip.x)) > 1.5 * strip.pen)


def _reading(sheet: Sheet, view: View, strips: list[Strip]) -> Reading:
    grid: tuple[Array, ...] = ()
    if strips and sheet.repeat:
        points = carry(view.to_sheet, np.vstack([np.column_stack([strip.x, strip.y])[::20] for strip in strips]))
        low = np.maximum(points.min(axis=0) - 1.5 * sheet.repeat, 0)
        grid = grid_lines(sheet, low, np.minimum(points.max(axis=0) + 1.5 * sheet.repeat, sheet.planes[0].shape[::-1]))
    return Reading(
        strips=tuple(strips),
        units_per_mm=sheet.units_per_mm,
        cell=sheet.cell,
        grid=grid,
        aspect_u95=sheet.aspect_u95,
        photographed=sheet.photographed,
    )


def _strips(view: View) -> list[Strip]:
    darkness = view.network.darkness
    full = max(2.5 * view.floor, 0.3 * quantile(darkness, 0.9))
    worth = 0.8 * np.minimum(darkness / full, 1) + 0.2 * darkness / darkness.max()
    traces: list[tuple[Strip, Pen]] = []
    lines: list[Straight] = []
    spare = darkness > 1.3 * view.floor
    for _ in range(_MOST_STROKES):
        nodes, gain = best_route(view.network, worth)
        if gain < max(_LEAST_GAIN * min(max(view.ink.shape), 1500), 30, 1.5 * _SPENT * view.ink.shape[1]):
            break
        found = _identify(view, nodes, worth)
        traces += [found.trace] if found.trace else []
        lines += [found.straight] if found.straight else []
        spare &= ~(found.used & bool(found.straight or (found.trace and _is_long(view, found.trace[0]))))
        worth = np.where(found.used, np.minimum(worth, _SPENT * found.passable), worth)
    if not traces:
        drawn = [each for each in lines if not is_printed(view, each.line, each.start, each.stop, likeness=0.5)]
        return [_strip(view, each.stroke) for each in drawn if view.inside_by(*each.stroke.points.mean(axis=0)) > 25]
    traces.sort(key=lambda trace: median(trace[0].y))
    spare_ink = view.network.points[spare]
    return [
        replace(strip, beside=_beside(view, strip, pen, lines), spare_ink=np.vstack([strip.spare_ink, spare_ink]))
        for strip, pen in traces
    ]


def _beside(view: View, strip: Strip, pen: Pen, lines: list[Straight]) -> tuple[Rule, ...]:
    if strip.rule or not _is_long(view, strip, 0.25):
        return ()
    seen, sure = choose_side(strip)
    rules = [as_tube_line(view, each, strip, pen) for each in lines]
    # A crease may have a ruled line lying in it.
    known = [
        each.line
        for each, rule in zip(lines, rules, strict=True)
        if each.stop - each.start > 0.6 * np.ptp(strip.x)
        and (
            rule
            or view.inside_by(each.start, each.line.at(each.start)) > 25
            or any(arms_at(view, each.line, each.start))
        )
    ]
    return tuple(filter(None, [*rules, faint_line(view, strip, seen.line, seen.side, pen, known) if sure else None]))


def _is_long(view: View, strip: Strip, share: float = 0.4) -> bool:
    return bool(np.ptp(strip.x) > share * view.ink.shape[1])


def _identify(view: View, nodes: Array, worth: Array) -> _Found:
    points = view.network.points
    route = points[nodes].astype(float)
    if np.ptp(route[:, 0]) < 0.25 * view.ink.shape[1]:
        around = view.near(route, 11) & (worth > _SPENT)
        if around.sum() > 1.7 * (around & view.near(route, 4)).sum():
            return _Found(around, passable=True)  # writing
    pen = find_pen(view.paper, route)
    if pen is None:
        return _Found(view.near(route, 4))
    if line := line_along(view, route, pen):
        on_line = np.abs(points[:, 1] - line.at(points[:, 0])) < pen.width / 2 + 1
        spent = np.abs(points[:, 1] - line.at(points[:, 0])) < pen.width / 2 + 2
        fresh = (worth[on_line] > _SPENT).mean() > 0.3
        # A line that is still solid once the grid has been taken out is not part of it.
        solid = view.paper.repeat and view.inked(route[::4, 0], line.at(route[::4, 0])).mean() > 0.93
        if fresh and not solid and is_printed(view, line, route[0, 0], route[-1, 0]):
            return _Found(spent, passable=True)
        if fresh and (found := _with_rule(view, line, route, pen, np.where(on_line, _ON_A_RULE * worth, worth), spent)):
            return found
    nodes, forks = settle(view, nodes, worth, pen, line)
    used = view.near(points[nodes], pen.width / 2 + 2)
    if (worth[nodes] > _SPENT).mean() < 0.3:
        return _Found(used | view.near(route, pen.width / 2 + 2), passable=True)
    route = points[nodes].astype(float)
    stroke = follow(view.paper, route, pen, printed=printed_rows(view.paper, pen, route))
    if line and (stroke is None or _is_straight(view, stroke)):
        return _Found(used, straight=measure_line(view, line, pen), passable=True)
    if stroke is None or stroke.clean_share < 0.4 or np.ptp(stroke.points[:, 0]) < 30:
        return _Found(used, passable=True)
    return _Found(used, trace=(replace(_strip(view, stroke), forks=forks), pen))


def _is_straight(view: View, stroke: Stroke) -> bool:
    x, y = stroke.points.T
    # Paper that is not quite flat bows a ruled line.
    curve = np.polynomial.Polynomial.fit(x, y, 3)
    if np.abs(curve(x) - Line.fit(x, y).at(x)).max() > 0.003 * np.ptp(x) + 1:
        return False
    off = np.abs(smooth(y - curve(x), 4))
    return quantile(off, 0.975) < max(0.3 * stroke.pen.width, 0.8 * view.paper.pixel)


def _with_rule(view: View, line: Line, route: Array, pen: Pen, worth: Array, spent: Array) -> _Found | None:
    """The trace that leaves this line and comes back to it, or else the line alone. None if the line has no such."""
    points = view.network.points
    height = points[:, 1] - line.at(points[:, 0])
    worth = np.where(np.abs(height) < 0.25 * np.ptp(route[:, 0]), worth, 0)
    passed_near = False
    for _ in range(3):
        nodes, _ = best_route(view.network, worth, near=np.column_stack([route[:, 0], line.at(route[:, 0])]))
        off = np.abs(height[nodes]) > pen.width / 2 + 1.5
        arcs = [nodes[a:b] for a, b in runs(off) if np.ptp(points[nodes[a:b], 0]) > 2 * pen.width]
        # No gap is half as long as the trace: that is another stroke, which passes near.
        strays = [arc for arc in arcs if np.ptp(points[arc, 0]) > 0.45 * np.ptp(route[:, 0])]
        if not strays:
            break
        passed_near = True
        worth = np.where(view.near(points[strays[0]], pen.width / 2 + 2) & ~spent, 0, worth)
    if passed_near and len(arcs) < 3 and view.inked(route[:, 0], line.at(route[:, 0])).mean() > 0.95:
        return _Found(spent, straight=measure_line(view, line, pen), passable=True)
    under = [view.inked(points[arc, 0], line.at(points[arc, 0])).mean() > 0.55 for arc in arcs]
    if 2 * sum(under) <= len(arcs):
        return None
    side = 1 if sum(np.sign(height[arc].mean()) for arc, inked in zip(arcs, under, strict=True) if inked) > 0 else -1
    worth = np.where(side * height > -pen.width / 2 - 1, worth, 0)
    if any(side * height[arc].mean() < 0 for arc in arcs):
        if sum(np.ptp(points[arc, 0]) for arc in arcs if side * height[arc].mean() < 0) > 0.3 * np.ptp(route[:, 0]):
            return _Found(spent, straight=measure_line(view, line, pen), passable=True)
        nodes, _ = best_route(view.network, worth, near=points[nodes])
    pen = find_pen(view.paper, points[nodes].astype(float), where=side * height[nodes] > pen.width + 1) or pen
    nodes, forks = settle(view, nodes, worth, pen, line)
    route = points[nodes].astype(float)
    clear = np.interp(np.arange(view.ink.shape[1]), route[:, 0], side * height[nodes]) > 1.2 * pen.width + 1
    printed = printed_rows(view.paper, pen, route)
    straight = measure_line(view, line, pen, clear=clear, printed=printed)
    if straight is None:
        return None
    stroke = follow(view.paper, route, pen, printed=printed, rule=(straight.line, straight.width, side))
    if stroke is None or stroke.clean_share < 0.4:
        return _Found(spent, straight=straight, passable=True)
    resting = rest_on(stroke, straight, side)
    strip = _strip(view, replace(stroke, points=resting.points))
    ends = strip.x[[0, -1]]
    if np.abs(lay_line(strip, side).line.at(ends) - straight.line.at(ends)).max() > 1.5 * pen.width + 2:
        return _Found(spent, straight=straight, passable=True)
    if len(resting.passed_by):
        forks = forks[np.abs(forks[:, :1] - resting.passed_by[:, 0]).min(axis=1) > 2 * pen.width]
    rule = Rule(line=straight.line, start=straight.start, stop=straight.stop)
    strip = replace(strip, side=side, rule=rule, forks=forks, sure_span=resting.sure_span, spare_ink=resting.passed_by)
    return _Found(spent | view.near(route, pen.width / 2 + 2), trace=(strip, pen))


def _strip(view: View, stroke: Stroke) -> Strip:
    pen, pixel = stroke.pen, view.paper.pixel
    x, y = stroke.points[np.argsort(stroke.points[:, 0], kind="stable")].T
    return Strip(
        x=x,
        y=y,
        to_picture=view.to_picture,
        pixel=pixel,
        pen=pen.width,
        blur=float(np.hypot(0.3 * pen.width, 0.6 * pixel)),
        darkness=pen.darkness,
        bias=0.1 * pixel + 0.05 * pen.width * min(pen.clutter / pen.darkness, 0.6),
        course=with_tips(view, stroke.course, pen),
    )
