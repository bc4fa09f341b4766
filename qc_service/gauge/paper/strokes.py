"""A drawing's candidates and lines, measured along its contours."""

from collections.abc import Iterator

import numpy as np

from qc_service.gauge.candidate import Candidate, Reading, Rule, no_points
from qc_service.gauge.geometry import Array, Line, carry, median, quantile, runs
from qc_service.gauge.imaging import smooth
from qc_service.gauge.paper.centre import Stroke, find_pen, follow
from qc_service.gauge.paper.contours import WIDEST_LINE, Contour, Contours, find_contours, near
from qc_service.gauge.paper.faint import faint_line
from qc_service.gauge.paper.ink import find_ink
from qc_service.gauge.paper.lines import kind_of_line
from qc_service.gauge.paper.sheet import Sheet, grid_lines
from qc_service.gauge.paper.view import View, directions, turn_view

LEAST_READ = 0.35  # of a contour's length: with less it is writing, or a string of unrelated marks
OWN_INK = 0.15  # of a stroke's darkness is left once the grid is taken out, or it is a line of the grid
TWIN_SHARE = 0.9  # of one contour lies along another, if they are the two edges of one stroke
LOOKED_BESIDE = 0.6  # of the longest curve's length
LINE_EVERY = 3.0  # a line needs fewer sections than a curve
HEAVIER = 1.2  # the ink of a land drawn on a ruled line, against the bare line's, if the two can be told apart
BARE_RUN = 6  # widths of the pen: a shorter light stretch is the pen's own unevenness
BARE_VOTE, END_VOTE = -0.7, 0.3  # from -1, all light, to 1: a bare stretch; and the favour to lands at the trace's ends
CLEAR_OF_LINE, FEWEST_WEIGHED = (
    1.5,
    5,
)  # pens between the trace and the bare line; and sections of each that are weighed
OWN_EDGE = 2.5  # pixels beyond a stroke's side, where an edge is still its own
OTHER_INK = 0.35  # of the trace's darkness: a paler mark is not mistaken for it
PEN_BLUR, PIXEL_BLUR = 0.3, 0.6  # of their widths, along the stroke
BURIED, BURIED_BIAS = 0.3, 0.35  # lands with so little of the roofs' ink lie on a printed line; of the pen's width
PIXEL_BIAS = 0.2  # of a pixel
GRID_BIAS, EDGE_BIAS = 0.05, 0.2  # of the pen's width: on a grid as dark as the pen, and where one edge is hidden


def views_of(sheet: Sheet) -> Iterator[View]:
    """One for each direction in which traces may run, the likeliest first; then again with fainter ink."""
    ink, floors = find_ink(sheet)
    angles = directions(ink, floors[0])
    yield from (turn_view(sheet, ink, floors[0], angle) for angle in angles)
    for floor in floors[1:]:
        yield from (turn_view(sheet, ink, floor, angle) for angle in directions(ink, floor)[:1])
    if sheet.repeat:
        ink, floors = find_ink(sheet, blurred=True)
        yield from (turn_view(sheet, ink, floors[-1], angle) for angle in directions(ink, floors[-1])[:1])


def read_view(sheet: Sheet, view: View, steepest: float) -> Reading:
    contours = find_contours(view, steepest)
    lines = {line: stroke for line in contours.lines if (stroke := _measured(view, line, LINE_EVERY))}
    found: dict[Contour, Stroke] = {}
    for contour in sorted(contours.curves, key=lambda each: -each.length):
        if not any(_are_twins(contour, other) for other in found) and (stroke := _measured(view, contour)):
            found[contour] = stroke
    candidates = [
        _candidate(view, contours, contour, stroke, lines.get(contour.base) if contour.base else None)
        for contour, stroke in (found or lines).items()
    ]
    rules = _rules(view, lines, found)
    if not found:
        candidates = [each for each, rule in zip(candidates, rules, strict=True) if rule.kind == "ruled"]
    return Reading(
        candidates=tuple(candidates),
        rules=tuple(rules),
        units_per_mm=sheet.units_per_mm,
        cell=sheet.cell,
        grid=_grid_around(sheet, view, candidates),
        aspect_u95=sheet.aspect_u95,
        photographed=sheet.photographed,
        to_picture=view.to_picture,
        ink=view.ink,
    )


def _measured(view: View, contour: Contour, every: float = 1.0) -> Stroke | None:
    pen = find_pen(view, contour.points, contour.side)
    if pen and view.repeat and contour.darkness < OWN_INK * 255 * pen.darkness:
        return None
    stroke = follow(view, contour.points, contour.side, pen, every=every, ruled=bool(contour.base)) if pen else None
    return stroke if stroke and stroke.read.mean() > LEAST_READ else None


def _are_twins(contour: Contour, other: Contour) -> bool:
    if contour.side == other.side or contour.base or other.base:
        return False
    return bool(near(contour.points, other.points, WIDEST_LINE).mean() > TWIN_SHARE)


def _rules(view: View, lines: dict[Contour, Stroke], curves: dict[Contour, Stroke]) -> list[Rule]:
    """Return a Rule for each of the lines, in their order, and then one for each faint line beside a long curve."""
    with_gaps = [stroke for curve, stroke in curves.items() if not curve.is_plain]
    trace = max(
        with_gaps or (curves or lines).values(),
        key=lambda stroke: stroke.read.sum() * stroke.pen.darkness,
        default=None,
    )
    if trace is None:
        return []
    longest = max((curve.length for curve in curves), default=0)
    long_curves = {curve: stroke for curve, stroke in curves.items() if curve.length > LOOKED_BESIDE * longest}
    strokes = [*long_curves.values(), *lines.values()]
    # With only one curve, a line that its gaps stand on is its tube line, whatever it looks like.
    base = next(iter(curves)).base if len(curves) == 1 else None
    rules = []
    for contour, stroke in lines.items():
        x, y = stroke.course[stroke.read].T
        line, span = Line.fit(x, y).refit(x, y, least_scatter=view.pixel), (float(x.min()), float(x.max()))
        kind = "ruled" if contour is base else kind_of_line(view, line, span, stroke.pen, trace, strokes)
        points = stroke.course[stroke.alone if stroke.alone.any() else stroke.read]
        rules.append(Rule(points=points, span=span, kind=kind))
    for curve, stroke in long_curves.items():
        if not curve.base:
            rules += filter(None, [faint_line(view, stroke, side, rules, strokes) for side in (-1, 1)])
    return rules


def _candidate(view: View, contours: Contours, contour: Contour, stroke: Stroke, rule: Stroke | None) -> Candidate:
    pen, kept, sure_span = stroke.pen, stroke.read, None
    if rule:
        kept, sure_span = _without_bare_line(stroke, rule, contour.side)
    marks = np.vstack([edges.points[edges.darkness > OTHER_INK * contour.darkness] for edges in contours.networks])
    for own in (stroke, rule) if rule else (stroke,):
        marks = marks[~near(marks, own.course, own.pen.width / 2 + OWN_EDGE)]
    # Every foot runs into a ruled line, however cleanly the lands lie on it.
    joined = 1.0 if rule else min(2 * float((stroke.read & ~stroke.alone).mean()), 1)
    ink = contour.edges.darkness[contour.nodes]
    buried = bool(view.repeat) and quantile(ink, 0.25) < BURIED * quantile(ink, 0.95)
    doubt = GRID_BIAS * min(pen.clutter / pen.darkness, 1) + EDGE_BIAS * joined + BURIED_BIAS * buried
    return Candidate(
        points=stroke.course[kept],
        to_picture=view.to_picture,
        pixel=view.pixel,
        ruled_side=contour.side if rule else 0,
        pen=pen.width,
        blur=float(np.hypot(PEN_BLUR * pen.width, PIXEL_BLUR * view.pixel)),
        darkness=pen.darkness,
        bias=PIXEL_BIAS * view.pixel + pen.width * doubt,
        course=stroke.course,
        dots=stroke.blots if len(stroke.blots) else no_points(),
        other_ink=marks.astype(float),
        sure_span=sure_span,
    )


def _without_bare_line(stroke: Stroke, rule: Stroke, side: int) -> tuple[Array, tuple[float, float] | None]:
    """Which sections are the trace's own. A ruled line is heavy where a land lies on it, and light where it runs alone.

    Where the two look alike, all are kept, and the span from the first gap to the last is given as the sure one.
    """
    (x, y), width = stroke.course.T, stroke.pen.width
    height = side * (y - np.interp(x, *rule.course.T))
    risen = np.flatnonzero(stroke.read & (height > width))
    if not len(risen):
        return stroke.read, None
    on_line = stroke.read & (height < width / 2) & np.isfinite(stroke.weights)
    lands = on_line & (x > x[risen[0]]) & (x < x[risen[-1]])
    bare = rule.alone & (np.interp(rule.course[:, 0], np.maximum.accumulate(x), height) > CLEAR_OF_LINE * width)
    heavy, light = (
        median(each.weights[where]) if where.sum() >= FEWEST_WEIGHED else np.nan
        for each, where in ((stroke, lands), (rule, bare))
    )
    if not heavy > HEAVIER * light:
        return stroke.read, (float(x[risen[0]]), float(x[risen[-1]]))
    per_width = width / median(np.hypot(*np.diff(stroke.course, axis=0).T))
    vote = np.where(on_line, np.sign(stroke.weights - (heavy + light) / 2), 0)
    kept = stroke.read.copy()
    for start, stop in runs(smooth(vote, per_width) < BARE_VOTE):
        kept[start:stop] &= stop - start < BARE_RUN * per_width
    kept[: risen[0] - int(np.append(0, np.cumsum(vote[: risen[0]][::-1] + END_VOTE)).argmax())] = False
    kept[risen[-1] + 1 + int(np.append(0, np.cumsum(vote[risen[-1] + 1 :] + END_VOTE)).argmax()) :] = False
    return kept, None


def _grid_around(sheet: Sheet, view: View, candidates: list[Candidate]) -> tuple[Array, ...]:
    if not candidates or not sheet.repeat:
        return ()
    points = carry(view.to_sheet, np.vstack([each.points[::20] for each in candidates]))
    margin = 1.5 * sheet.repeat
    low, high = points.min(axis=0) - margin, points.max(axis=0) + margin
    return grid_lines(sheet, low.clip(0), np.minimum(high, sheet.planes[0].shape[::-1]))
