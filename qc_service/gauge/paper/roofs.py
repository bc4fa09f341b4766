"""The outline of the gaps that stand on a straight line. Coordinates, lengths and heights are pixels of the view.

A plain search would run along the line and miss the gaps. Here the line is worth less than the ink above it.
"""

import numpy as np

from qc_service.gauge.geometry import Array, quantile, runs
from qc_service.gauge.paper.colour import colour_likeness
from qc_service.gauge.paper.contours import MAX_LINE_WIDTH_PX, MIN_CLEARANCE_PX, SAME_EDGE_PX, Contour, near
from qc_service.gauge.paper.edges import Edges
from qc_service.gauge.paper.routes import DARKNESS_WORTH_SHARE, best_routes, in_long_clusters, ink_worth
from qc_service.gauge.paper.view import View

# This quantile of the heights of the nodes beside a line is its own edge; a higher one would fall on the feet of gaps.
LINE_EDGE_QUANTILE = 0.3
MIN_ROOF_HEIGHT_PX = 2.5  # above the line's edge; a lower bump is the line's own roughness
MIN_FOOT_NODES = 4  # just above a line; with fewer nothing stands on it, and the search is spared
# The worth of the line's own edge: less than a roof's, so that the route climbs, but enough to join the roofs. It also
# sets how large a cluster of nodes must be to be searched.
LAND_WORTH = 0.3
# A stroke above a line with less than this share of its darkness is ignored, as a first attempt that was rubbed out. A
# line that is so much darker than the trace is at best `unsure` (lines.py).
MIN_ROOF_SHADE = 0.33
FOUND_LINE_WORTH_SHARE = 0.02  # of its worth is left to a line already found: a route may cross it, but gains nothing
# Ink far above the line loses up to this share of its worth, so that a roof wins over a signature above it.
MAX_HEIGHT_DISCOUNT_SHARE = 0.2
HALF_DISCOUNT_HEIGHT_PX = 30  # where ink gets half the height discount; if far lower, roofs lose as much as marks
# The cost of a route's start or end, per pixel above the line. With less, a route ends up a stroke of hatching; with
# more, it drops a gap that is cut off.
END_PENALTY_PER_PX = 0.8
MAX_ROOF_SEARCHES = 6  # each bars the stray marks that the last one took; bounds the time on a scribbled sheet

# An arc that stays clear of the line for more than this share of its length is barred. With more, a frame round the
# line would pass for a gap; with less, two joined gaps out of three would be lost.
MAX_GAP_SHARE = 0.7
FOOT_NODES = 3  # at each end of an arc give its place and slope there; one alone is too noisy
MAX_FOOT_RADIANS = 1.5  # from level; keeps the slope of an upright stroke finite
MIN_CROSSING_SLOPE = 0.2  # rise over run; a gentler stroke merges with the line for too long to be found beyond it
CROSSING_DEPTHS_PX = np.arange(4.0, 11.0)  # below the line's edge, where a stroke is sought; nearer is the line's ink
CROSSING_SLOPE_SHARES = np.geomspace(0.6, 1.8, 9)  # times the foot's slope are tried, or a curving ring is missed
MIN_CROSSING_INKED_SHARE = 0.85  # of CROSSING_DEPTHS_PX are inked; with less, a letter would pass for a crossing stroke


def outline_on(view: View, edges: Edges, line: Contour, others: list[Contour]) -> Contour | None:
    """Return the route along `line` that climbs over each gap on the side of `edges`, or None if there is no gap.

    `others` are the long edges that do not stand on the line, and so cannot be roofs.
    """
    height, spanned = edges.side * line.off_baseline(edges.points), line.spans(edges.points)
    beside = spanned & (height > -SAME_EDGE_PX) & (height < MAX_LINE_WIDTH_PX)
    if not beside.any():
        return None
    height -= quantile(height[beside], LINE_EDGE_QUANTILE)
    if (spanned & (height > MIN_ROOF_HEIGHT_PX) & (height < MAX_LINE_WIDTH_PX)).sum() < MIN_FOOT_NODES:
        return None
    raised, worth = height > SAME_EDGE_PX, _roof_worth(view, edges, height)
    worth[raised & (edges.darkness < MIN_ROOF_SHADE * line.darkness)] = 0
    for other in others:
        if other.edges is edges and _is_clear_of(other, line):
            # A line may be ruled along the summits, which must not bar the way over them.
            worth[near(edges.points, other.points, SAME_EDGE_PX) & raised] *= FOUND_LINE_WORTH_SHARE * other.is_plain
    worth *= in_long_clusters(edges, worth, LAND_WORTH * line.length / 2)
    end_cost, colour_checked = END_PENALTY_PER_PX * height.clip(0), False
    for _ in range(MAX_ROOF_SEARCHES):
        if not worth.any():
            return None
        nodes, _ = next(best_routes(edges, worth, end_cost=end_cost, shun_hatching=height > MAX_LINE_WIDTH_PX))
        arcs = [nodes[start:stop] for start, stop in runs(raised[nodes])]
        if not arcs:
            return None
        strays = [arc for arc in arcs if _is_too_long(edges, arc, height, line) or _crosses(view, edges, arc, height)]
        for arc in strays:
            worth[near(edges.points, edges.points[arc], SAME_EDGE_PX) & raised] = 0
        if not strays and not colour_checked:
            likeness = np.where(raised, colour_likeness(view, edges, arcs), 1)
            worth, colour_checked = worth * likeness, True
            if likeness[nodes].min() < 1:
                continue
        if not strays:
            break
    return Contour(edges, nodes, line) if height[nodes].max() > MIN_ROOF_HEIGHT_PX else None


def _roof_worth(view: View, edges: Edges, height: Array) -> Array:
    """Return each node's worth: high above the line, however dark the ink; low on it; and 0 beyond it."""
    roof = ink_worth(view, edges).clip(max=1 - DARKNESS_WORTH_SHARE) + DARKNESS_WORTH_SHARE * (edges.darkness > 0)
    roof *= 1 - MAX_HEIGHT_DISCOUNT_SHARE * height / (np.abs(height) + HALF_DISCOUNT_HEIGHT_PX)
    return np.where(height > SAME_EDGE_PX, roof, LAND_WORTH * (height > -2 * SAME_EDGE_PX))


def _is_clear_of(other: Contour, line: Contour) -> bool:
    return bool(np.abs(line.off_baseline(other.points)).min() > MIN_CLEARANCE_PX)


def _is_too_long(edges: Edges, arc: Array, height: Array, line: Contour) -> bool:
    """Return whether the arc stays clear of the line for longer than any gap does."""
    x = edges.points[arc, 0]
    clear = runs(height[arc] > MIN_CLEARANCE_PX)
    return any(np.ptp(x[start:stop]) > MAX_GAP_SHARE * line.length for start, stop in clear)


def _crosses(view: View, edges: Edges, arc: Array, height: Array) -> bool:
    """Return whether both ends of the arc go on through the line, as a stamp's ring does. A gap's flanks end on it."""
    for end, way in ((arc[: 1 + len(arc) // 2][:FOOT_NODES], -1), (arc[len(arc) // 2 :][-FOOT_NODES:], 1)):
        descent = -way * edges.side * np.tan(np.clip(edges.heading[end].mean(), -MAX_FOOT_RADIANS, MAX_FOOT_RADIANS))
        if descent < MIN_CROSSING_SLOPE:
            return False
        x, y = edges.points[end].mean(axis=0) + edges.inward[end].mean(axis=0)
        down = height[end].mean() + CROSSING_DEPTHS_PX
        inked = view.inked(x + way * down / (descent * CROSSING_SLOPE_SHARES[:, None]), y - edges.side * down)
        if inked.mean(axis=1).max() < MIN_CROSSING_INKED_SHARE:
            return False
    return True
