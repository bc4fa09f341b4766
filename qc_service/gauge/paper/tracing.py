"""The straight lines and the curves on a sheet, each followed along one edge. Lengths are pixels of the view."""

from dataclasses import dataclass, replace

import numpy as np

from qc_service.gauge.geometry import Array, median, quantile
from qc_service.gauge.paper.contours import MAX_LINE_WIDTH_PX, MIN_CLEARANCE_PX, Contour
from qc_service.gauge.paper.edges import Edges, find_edges
from qc_service.gauge.paper.roofs import FOUND_LINE_WORTH_SHARE, outline_on
from qc_service.gauge.paper.routes import ink_worth, long_routes
from qc_service.gauge.paper.view import MAX_REACH_LENGTH_PX, View

# The least gain of a line, as a share of the view's length; with less, a long land would pass for a line, and with
# more, a short tube line would be missed.
MIN_LINE_GAIN_SHARE = 0.22
MAX_LINE_RADIANS = np.radians(16)  # off the direction of most level edges; a steeper edge is no part of a line
LINE_STIFFNESS = 4.0  # times the usual cost of a bend, so that a route along a line does not turn up a flank
# Ink this many times as dark as the floor has full worth in a line; with less, noise would make lines. On a chart, ink
# must be this many times as dark as the grid, or it is dropped with it; with more, a pale trace would be too.
CLEAR_INK_RATIO = 1.3
MIN_CHART_LINES = 4  # so many pale lines are a chart's own grid; a tube line and a dimension or two are fewer
MAX_CHART_SHADE = 0.6  # of the darkest ink; a darker line may be the pen's, and must not be dropped as a chart's grid
DARKEST_INK_QUANTILE = 0.97  # of the nodes' darkness stands for the trace, even where a chart's grid has most nodes

MIN_CURVE_GAIN_SHARE = 0.07  # of the sheet's length, about a third of a pitch; what gains less is a letter or a speck
MIN_OUTRUN_RATIO = 1.15  # of a curve's length to its line's; a longer curve is kept, or its ends would be lost
# A curve rests on a line only if its first and last touches are this share of its length apart. With less, a curve that
# only meets the line would be dropped in favour of the outline on that line.
MIN_RESTING_SHARE = 1 / 3
NEAREST_QUANTILE = 0.02  # of a curve's distances from a line stands for the least, so that one stray node has no say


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
    size = min(max(view.ink.shape), MAX_REACH_LENGTH_PX)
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
    return Contours(lines=lines, curves=[*standing, *free], graphs=graphs)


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
    return -MAX_LINE_WIDTH_PX < nearest < MIN_CLEARANCE_PX


def _outruns(curve: Contour, line: Contour) -> bool:
    """Return whether the curve is more than the gaps that stand on the line."""
    return curve.length > MIN_OUTRUN_RATIO * line.length
