"""The straight lines and the curves on a sheet, each followed along one edge. Lengths are pixels of the view."""

from dataclasses import dataclass, replace

import numpy as np

from qc_service.gauge.geometry import Array, Line, median, quantile
from qc_service.gauge.paper.colour import OTHER_PEN_WORTH_SHARE, colour_likeness
from qc_service.gauge.paper.contours import MAX_LINE_WIDTH_PX, MIN_CLEARANCE_PX, Contour, near
from qc_service.gauge.paper.edges import Edges, find_edges
from qc_service.gauge.paper.ink import USUAL_LENGTH
from qc_service.gauge.paper.roofs import FOUND_LINE_WORTH_SHARE, outline_on
from qc_service.gauge.paper.routes import best_routes, ink_worth, is_dashed, long_routes
from qc_service.gauge.paper.view import View

MIN_LINE_GAIN_SHARE = 0.22  # of the sheet's length; more than the longest land, which must not pass for a line
MAX_LINE_RADIANS = np.radians(16)  # off the direction of most level edges; a steeper edge is no part of a line
LINE_STIFFNESS = 4.0  # times the usual cost of a bend, so that a line is not left for a flank
CLEAR_INK_RATIO = 1.3  # ink so many times darker than the floor, or than a chart's grid, is surely something more
MIN_CHART_LINES = 4  # so many pale lines are a chart's own grid; a tube line and a dimension or two are fewer
MAX_CHART_SHADE = 0.6  # of the darkest ink; a darker line may be the pen's
DARKEST_INK_QUANTILE = 0.97  # of the nodes' darkness stands for the trace, even where a chart's grid has most nodes

MIN_CURVE_GAIN_SHARE = 0.07  # of the sheet's length, about a third of a pitch; what gains less is a letter or a speck
MIN_CURVE_LENGTH_SHARE = 0.2  # of the longest route; what is shorter is a dimension or a word
MAX_CURVE_SLOPE = 0.35  # of a curve as a whole; a steeper one is read in a view that is turned its way
LONGER_RATIO = 1.15  # a contour so many times longer than another is more than a second reading of the same stroke
MIN_RESTING_SHARE = 1 / 3  # of a curve's length lies between its first and last touch of a line that it stands on
NEAREST_QUANTILE = 0.02  # of a curve's distances from a line stands for the least, so that one stray node has no say

COLOUR_PIECES = 9  # into which a curve is cut to vote on its colour, so that a stamp on a few of them is outvoted
OTHER_PEN_SHADE = 0.3  # of a curve's darkness; paler ink is another pen's
OWN_PEN_SHADE = 0.5  # of a curve's darkness; darker ink may be its own
MIN_STRAY_NODES = 3  # on another pen's ink, for a curve to be sought again; fewer are noise
MAX_DETOUR_SHARE = 1 / 30  # of a curve's length, by which the new route may leave it; keeps it off other strips


@dataclass(frozen=True, kw_only=True, eq=False)
class Contours:
    """The long edges of one view."""

    lines: list[Contour]  # without gaps; one edge of each
    curves: list[Contour]
    graphs: list[Edges]  # all the upper edges, and all the lower ones


def find_contours(view: View, steepest: float) -> Contours:
    """Return the lines and the curves of the view's ink, in its frame, as minimum-cost paths along the ink's edges.

    `steepest` is the greatest slope that a flank can have. Lines are found first, since a route would rather run along
    one than climb the gaps that stand on it. Both edges of a curve may be returned.
    """
    graphs = find_edges(view.ink, view.floor, steepest)
    size = min(max(view.ink.shape), USUAL_LENGTH)
    lines, graphs = _without_chart_grid(_find_lines(view, graphs, MIN_LINE_GAIN_SHARE * size), graphs)
    free = []
    for edges in graphs:
        worth = ink_worth(view, edges)
        for line in lines:
            worth[line.is_beside(edges.points, MAX_LINE_WIDTH_PX / 2)] *= FOUND_LINE_WORTH_SHARE
        free += long_routes(view, edges, worth, MIN_CURVE_GAIN_SHARE * size)
    standing = []
    for line in lines:
        others = [each for each in [*free, *lines] if each is not line and not _rests_on(each, line)]
        if outlines := [each for edges in graphs if (each := outline_on(view, edges, line, others))]:
            standing += outlines
            free = [each for each in free if each in others or _outruns(each, line)]
    extent = np.ptp([line.even[[0, -1], 0] for line in lines]) if lines else 0
    if _lines_may_be_lands([*free, *standing], extent):
        whole = [each for edges in graphs for each in long_routes(view, edges, ink_worth(view, edges), extent / 2)]
        free = whole + free
    longest = max((contour.length for contour in [*free, *lines]), default=0)
    free = [each for each in free if not _is_short(each, longest) and not _is_steep(each)]
    drawn = [each for each in [*standing, *free] if not each.is_plain and not is_dashed(view, each)]
    kept = [_in_its_own_colour(view, each) for each in free if not _is_background(each, drawn)]
    return Contours(lines=lines, curves=[*standing, *kept], graphs=graphs)


def _find_lines(view: View, graphs: list[Edges], min_gain: float) -> list[Contour]:
    """Return one edge of each long, level line without gaps, the longest first."""
    routes = [long_routes(view, edges, _line_worth(view, edges), min_gain, LINE_STIFFNESS) for edges in graphs]
    lines: list[Contour] = []
    for contour in sorted((each for side in routes for each in side), key=lambda each: -each.length):
        if contour.is_plain and not any(_rests_on(contour, line) for line in lines):
            lines.append(contour)
    return lines


def _line_worth(view: View, edges: Edges) -> Array:
    """Return each node's worth by how level it is. A ruled line is often paler than the trace, and loses nothing."""
    level = np.abs(edges.heading) < MAX_LINE_RADIANS
    askew = (edges.heading - (median(edges.heading[level]) if level.any() else 0)) / MAX_LINE_RADIANS
    return (edges.darkness / (CLEAR_INK_RATIO * view.floor)).clip(max=1) * (1 - askew**2).clip(0)


def _without_chart_grid(lines: list[Contour], graphs: list[Edges]) -> tuple[list[Contour], list[Edges]]:
    """Return both without the many pale lines of an instrument's chart, and without any other ink as pale."""
    limit = MAX_CHART_SHADE * max((quantile(edges.darkness, DARKEST_INK_QUANTILE) for edges in graphs), default=0)
    pale = [line for line in lines if line.darkness < limit]
    if len(pale) < MIN_CHART_LINES:
        return lines, graphs
    floor = min(CLEAR_INK_RATIO * float(np.median([line.darkness for line in pale])), limit)
    graphs = [replace(edges, darkness=edges.darkness * (edges.darkness > floor)) for edges in graphs]
    return [line for line in lines if line not in pale], graphs


def _rests_on(contour: Contour, line: Contour) -> bool:
    """Return whether it is the line's other edge, or comes down to the line all along it and stays on one side."""
    touching = contour.points[line.is_beside(contour.points, MAX_LINE_WIDTH_PX), 0]
    if len(touching) < 2 or np.ptp(touching) < MIN_RESTING_SHARE * contour.length:
        return False
    off = line.off_baseline(contour.points)
    nearest = quantile(off * (np.sign(off.mean()) or 1), NEAREST_QUANTILE)
    return -MAX_LINE_WIDTH_PX < nearest < (MAX_LINE_WIDTH_PX if _is_one_roof(contour, line) else MIN_CLEARANCE_PX)


def _is_one_roof(contour: Contour, line: Contour) -> bool:
    return contour.length < line.length / 2


def _outruns(curve: Contour, line: Contour) -> bool:
    """Return whether the curve is more than the gaps that stand on the line."""
    return curve.length > LONGER_RATIO * line.length


def _lines_may_be_lands(curves: list[Contour], extent: float) -> bool:
    """Return whether no curve is nearly as long as the lines together, which may then be a shallow trace's lands."""
    return max((curve.length for curve in curves), default=0) < extent / LONGER_RATIO**2


def _is_short(curve: Contour, longest: float) -> bool:
    return curve.length <= MIN_CURVE_LENGTH_SHARE * longest


def _is_steep(curve: Contour) -> bool:
    return abs(Line.fit(*curve.points.T).slope) >= MAX_CURVE_SLOPE


def _is_background(curve: Contour, drawn: list[Contour]) -> bool:
    """Return whether a plain or dashed curve lies beside one that is solid, has gaps and is about as long."""
    return curve not in drawn and any(curve.length <= LONGER_RATIO * each.length for each in drawn)


def _in_its_own_colour(view: View, curve: Contour) -> Contour:
    """Return the curve, sought again if it has strayed onto a mark of another colour or a much paler one."""
    edges = curve.edges
    likeness = colour_likeness(view, edges, np.array_split(curve.nodes, min(COLOUR_PIECES, len(curve.nodes))))
    likeness *= np.interp(edges.darkness / curve.darkness, (OTHER_PEN_SHADE, OWN_PEN_SHADE), (OTHER_PEN_WORTH_SHARE, 1))
    if (likeness[curve.nodes] < 1).sum() < MIN_STRAY_NODES:
        return curve
    reach = min(np.ptp(curve.points[:, 1]) / 2 + MAX_LINE_WIDTH_PX, MAX_DETOUR_SHARE * curve.length)
    worth = ink_worth(view, edges) * likeness * near(edges.points, curve.points, reach)
    return Contour(edges, next(best_routes(edges, worth))[0])
