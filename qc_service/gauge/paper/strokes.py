"""A drawing's candidates and lines, measured along its contours. Coordinates and lengths are pixels of the view."""

from collections.abc import Iterator

import cv2
import numpy as np

from qc_service.gauge.candidate import Candidate, Reading, Rule, no_points
from qc_service.gauge.geometry import Array, Line, carry, median, quantile
from qc_service.gauge.paper.bare_line import without_bare_line
from qc_service.gauge.paper.centre import Stroke, follow
from qc_service.gauge.paper.contours import MAX_LINE_WIDTH_PX, Contour, near
from qc_service.gauge.paper.faint import faint_line
from qc_service.gauge.paper.ink import find_ink
from qc_service.gauge.paper.lines import kind_of_line
from qc_service.gauge.paper.pen import Pen, find_pen
from qc_service.gauge.paper.sheet import Sheet, grid_lines
from qc_service.gauge.paper.tracing import Contours, find_contours
from qc_service.gauge.paper.view import View, directions, turn_view

FAINTEST_BLUR_PX = 1.0  # evens out the grain of paper and pencil; a wider blur would erase a faded stroke too
# The floor's height above the median darkness, in multiples of that median; with less, grain would count as ink.
FAINTEST_FLOOR_GRAINS = 0.7
MIN_FAINTEST_FLOOR = 3  # of 255; on clean paper, a lower floor would follow JPEG's blocks

# A contour is dropped unless this share of it can be read; with less, writing would pass for a trace.
MIN_READ_SHARE = 0.35
MIN_OWN_INK_SHARE = 0.15  # of a stroke's darkness is left once the grid is taken out; with less it is a printed line
# A contour is dropped as a stroke's second edge if this share of it lies along the first. With less, a separate curve
# could be dropped; with more, one stroke could give two candidates.
MIN_TWIN_SHARE = 0.9
# A curve shorter than this share of the longest is no trace: no faint line is sought beside it, and its ink counts as a
# mark on any line that it touches.
MIN_TRACE_LENGTH_SHARE = 0.6
LINE_SECTION_STEPS = 3.0  # times the usual distance between sections; a straight line needs fewer, which saves time
OWN_EDGE_MARGIN_PX = 2.5  # beyond a stroke's half width, where an edge is still its own and no other mark
# Marks with less than this share of the trace's darkness are left out of Candidate.other_ink. With less, dirt would
# cast doubt on true gaps; with more, a paler stroke beside the trace would go unnoticed.
MIN_MARK_SHADE = 0.35
GRID_MARGIN_REPEATS = 1.5  # grid repeats round the curves are shown on an overlay, so that heavy lines enclose them

# The blur along the profile, as standard deviations that add in quadrature. It rounds the feet of gaps.
PEN_BLUR_PENS = 0.3  # the blur from the pen's round tip; without it, rounded feet would be fitted as flanks
PIXEL_BLUR_FINE_PX = 0.6  # the blur from optics and sampling, in pixels of the fine picture; covers a very thin pen
# How far roofs may be read off against lands, at 95 %. These add up, and widen the interval of δ.
PIXEL_BIAS_FINE_PX = 0.25  # in pixels of the fine picture; without it, a clean sheet's interval would be too narrow
# Covers centres that are read from one edge only. It counts in full on a ruled line, or once half the sections are read
# so; with less, the interval would be too narrow there.
HIDDEN_EDGE_BIAS_PENS = 0.2
BURIED_BIAS_PENS = 0.35  # covers lands that lie on a printed line of the pen's shade, whose centres are read badly
# Lands with less than this share of the roofs' darkness, once the grid is taken out, lie on a printed line.
# BURIED_BIAS_PENS is then added; with less, such lands would get too narrow an interval.
MAX_BURIED_SHADE = 0.3
LAND_INK_QUANTILE = 0.25  # of a contour's darkness stands for its lands; a higher one would miss short buried lands
ROOF_INK_QUANTILE = 0.95  # of the darkness along the contour stands for the roofs, however short they are


def views_of(sheet: Sheet) -> Iterator[View]:
    """Yield a view for each direction in which traces may run, the likeliest first; then some with fainter ink."""
    ink, floors = find_ink(sheet)
    angles = directions(ink, floors[0])
    yield from (turn_view(sheet, ink, floors[0], angle) for angle in angles)
    for floor in floors[1:]:
        yield from (turn_view(sheet, ink, floor, angle) for angle in directions(ink, floor)[:1])
    if sheet.repeat:
        ink, floors = find_ink(sheet, blurred=True)
        yield from (turn_view(sheet, ink, floors[-1], angle) for angle in directions(ink, floors[-1])[:1])
    else:
        yield from _faintest_view(sheet, ink, floors[-1])


def _faintest_view(sheet: Sheet, ink: Array, lowest_floor: int) -> Iterator[View]:
    """Yield a view along the longer side of plain paper with all ink that shows above its grain, if that is more."""
    ink = cv2.GaussianBlur(ink, (0, 0), FAINTEST_BLUR_PX)
    grain = int(median(ink))
    ink = ink.clip(grain) - grain
    floor = max(round(FAINTEST_FLOOR_GRAINS * grain), MIN_FAINTEST_FLOOR)
    if floor < lowest_floor:
        yield turn_view(sheet, ink, floor, 0 if ink.shape[1] >= ink.shape[0] else np.pi / 2)


def read_view(sheet: Sheet, view: View, steepest: float) -> Reading:
    """Return the centre lines of the view's curves as candidates, and its straight lines as rules, in its frame.

    `steepest` is the greatest slope that a flank can have. With no curve, the ruled lines are the candidates, since a
    tube without gaps gives a straight trace.
    """
    contours = find_contours(view, steepest)
    lines = {line: stroke for line in contours.lines if (stroke := _measured(view, line, LINE_SECTION_STEPS))}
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
    if pen is None or _is_grid_remnant(view, contour, pen):
        return None
    stroke = follow(view, contour.points, contour.side, pen, every=every, ruled=bool(contour.base))
    return stroke if stroke and stroke.read.mean() > MIN_READ_SHARE else None


def _is_grid_remnant(view: View, contour: Contour, pen: Pen) -> bool:
    return bool(view.repeat) and contour.darkness < MIN_OWN_INK_SHARE * 255 * pen.darkness


def _are_twins(contour: Contour, other: Contour) -> bool:
    if contour.side == other.side or contour.base or other.base:
        return False
    return bool(near(contour.points, other.points, MAX_LINE_WIDTH_PX).mean() > MIN_TWIN_SHARE)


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
    long_curves = {curve: stroke for curve, stroke in curves.items() if curve.length > MIN_TRACE_LENGTH_SHARE * longest}
    strokes = [*long_curves.values(), *lines.values()]
    # With only one curve, a line that its gaps stand on is its tube line, whatever it looks like.
    base = next(iter(curves)).base if len(curves) == 1 else None
    rules = []
    for contour, stroke in lines.items():
        x, y = stroke.course.T.compress(stroke.read, axis=1)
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
        kept, sure_span = without_bare_line(stroke, rule, contour.side)
    least = MIN_MARK_SHADE * contour.darkness
    marks = np.vstack([edges.points.compress(edges.darkness > least, axis=0) for edges in contours.graphs])
    for own in (stroke, rule) if rule else (stroke,):
        marks = marks.compress(~near(marks, own.course, own.pen.width / 2 + OWN_EDGE_MARGIN_PX), axis=0)
    # Every foot runs into a ruled line, however cleanly the lands lie on it.
    joined = 1.0 if rule else min(2 * float((stroke.read & ~stroke.alone).mean()), 1)
    bias_pens = HIDDEN_EDGE_BIAS_PENS * joined + BURIED_BIAS_PENS * _has_buried_lands(view, contour)
    return Candidate(
        points=stroke.course.compress(kept, axis=0),
        to_picture=view.to_picture,
        pixel=view.pixel,
        ruled_side=contour.side if rule else 0,
        pen=pen.width,
        blur=float(np.hypot(PEN_BLUR_PENS * pen.width, PIXEL_BLUR_FINE_PX * view.pixel)),
        darkness=pen.darkness,
        bias=PIXEL_BIAS_FINE_PX * view.pixel + pen.width * bias_pens,
        course=stroke.course,
        dots=stroke.blots if len(stroke.blots) else no_points(),
        other_ink=marks.astype(float),
        sure_span=sure_span,
    )


def _has_buried_lands(view: View, contour: Contour) -> bool:
    """Return whether the lands lie on a printed line, and were mostly taken out with it."""
    ink = contour.edges.darkness[contour.nodes]
    return bool(view.repeat) and quantile(ink, LAND_INK_QUANTILE) < MAX_BURIED_SHADE * quantile(ink, ROOF_INK_QUANTILE)


def _grid_around(sheet: Sheet, view: View, candidates: list[Candidate]) -> tuple[Array, ...]:
    if not candidates or not sheet.repeat:
        return ()
    points = carry(view.to_sheet, np.vstack([each.points for each in candidates]))
    margin = GRID_MARGIN_REPEATS * sheet.repeat
    low, high = points.min(axis=0) - margin, points.max(axis=0) + margin
    return grid_lines(sheet, low.clip(0), np.minimum(high, sheet.planes[0].shape[::-1]))
