"""The long edges on a sheet, each followed from end to end. Lengths are pixels of the view."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

import cv2
import numpy as np
from scipy.ndimage import median_filter

from qc_service.gauge.geometry import Array, Line, median, quantile, runs
from qc_service.gauge.imaging import middle
from qc_service.gauge.paper.edges import CELL, Edges, best_routes, find_edges
from qc_service.gauge.paper.ink import USUAL_LENGTH
from qc_service.gauge.paper.view import View

MOST_ROUTES = 14  # on each side
ROW_CELL = 24  # a route leaps no more than two of these
MOST_SEARCHES = 4  # each finds what the routes before it stood in the way of
LEAST_GAIN = 0.07  # of the sheet's length, which is about a third of a pitch
LONG_SHARE = 0.2  # of the longest route: what is shorter is a dimension or a word
STEEPEST_COURSE = 0.35  # a curve that climbs more as a whole belongs to another view
DASHED_SHARE = 0.65  # of its length is inked, at most: beside a solid curve, such a one is a chart's grid
FULL_INK = 2.5, 0.3  # of the ink's floor, and of its dark parts: darker ink is worth hardly more
DARK_INK, DARKEST_INK = 0.9, 0.97  # quantiles of the edges' darkness
DARKEST_BONUS = 0.2  # of an edge's worth goes by darkness still, so that of two strokes the darker is taken

LEAST_LINE_GAIN = 0.22  # of the sheet's length: more than the longest land
LINE_SLOPE = np.radians(16)  # off the direction that most level edges have
LINE_STIFFNESS = 4.0
CHART_LINES, CHART_SHADE = 4, 0.6  # so many lines, so much paler than the darkest ink, are a chart's own grid
CLEAR_INK = 1.3  # of the ink's floor
PLAIN_WINDOW = 0.3  # of a line's length: its running median over this has lost the gaps, but not a bend or a seam
PLAIN_SHARE, PLAIN_WITHIN = 0.95, 2.0  # so much of a line without gaps lies so near that median
PLAIN_BEND = 0.01  # of its length; a gap's roof bends more
JUMP_SLOPE, MOST_JUMPS = 0.3, 4
WIDEST_LINE = 7.0  # both edges of a line, with a land drawn on it, lie within this of each other
NEAREST_LOOSE = 5.5  # a long edge that stays further from a line than this does not stand on it
LONGER = 1.15  # a curve so much longer than a line is more than the gaps that stand on it
ON_LINE = 1.6  # an edge this near a line's own edge is that edge
SPENT_WORTH = 0.02  # a line that has been found may be crossed or followed, but is no gain
ON_LINE_WORTH = 0.3  # less than a roof's, so that the route takes the roof; enough to keep it on the lands
FAR_DISCOUNT, FAR = 0.2, 30  # of two strokes over a line the nearer is the roof: half of this is off at that height
LOOSE_END_COST = 0.8  # a pixel of height: an end cut in a gap is worth that, a line of hatching is not
OWN_EDGE = 0.3  # the quantile of the heights beside a line that is its own edge, and not a foot's
LOWEST_ROOF = 2.5
FEWEST_FEET = 4  # nodes that rise from a line, if anything stands on it
LONGEST_GAP = 0.7  # of the line's length: two joined gaps of three are shorter
THROUGH = 4.0, 11.0  # how far beyond a line ink is sought, to tell that a stroke has crossed it
THROUGH_SHARE = 0.85
THROUGH_SLOPE = 0.2  # a gentler stroke cannot be followed across
THROUGH_FAN = np.geomspace(0.6, 1.8, 9)  # of its slope, which changes as it goes

UNLIKE = 0.12  # a difference of log colour ratios that JPEG and the pen's pressure do not make
UNLIKE_WORTH = 0.1
TINTED = 0.5, 1.4  # of the usual strength of its colour, which one pen may show
PALER = 0.3, 0.5  # of a stroke's darkness: ink below the first is no part of it, and above the second may be
DARK_LIMIT = 25  # grey levels, below which colour is noise


@dataclass(frozen=True, eq=False)
class Contour:
    edges: Edges
    nodes: Array
    base: "Contour | None" = None  # the line that its gaps stand on

    @cached_property
    def points(self) -> Array:
        return self.edges.points[self.nodes].astype(float)

    @property
    def side(self) -> int:
        return self.edges.side

    @property
    def length(self) -> float:
        return float(np.ptp(self.points[:, 0]))

    @property
    def darkness(self) -> float:
        return median(self.edges.darkness[self.nodes])

    def y_at(self, x: Array) -> Array:
        """NaN beyond its ends."""
        along = np.maximum.accumulate(self.points[:, 0])
        return np.interp(x, along, self.points[:, 1], left=np.nan, right=np.nan)

    @cached_property
    def spine(self) -> Array:
        """Its course without any gaps, but with its bends, and with its jumps where sheets are joined."""
        x, y = self.even.T
        level = y - self._jumps
        trend = Line.fit(x, level).at(x)
        smoothed = median_filter((level - trend)[::4], int(PLAIN_WINDOW * len(x) / 4) | 1, mode="nearest")
        return np.column_stack([x, self._jumps + trend + np.interp(x, x[::4], smoothed)])

    @cached_property
    def even(self) -> Array:
        along = np.maximum.accumulate(self.points[:, 0])
        x = np.linspace(along[0], along[-1], int(np.clip(self.length / 2, 8, 800)))
        return np.column_stack([x, np.interp(x, along, self.points[:, 1])])

    @cached_property
    def _jumps(self) -> Array:
        x, y = self.even.T
        rises = np.diff(y, prepend=y[0])
        steps = [slice(*run) for run in runs(np.abs(rises) > JUMP_SLOPE * (x[1] - x[0]))]
        steps = [step for step in steps if abs(rises[step].sum()) > PLAIN_WITHIN]
        jumps = np.zeros(len(x))
        for step in steps if len(steps) <= MOST_JUMPS else ():
            jumps[step] = rises[step]
        return jumps.cumsum()

    @cached_property
    def is_plain(self) -> bool:
        x, y = self.even.T
        level = self.spine[:, 1] - self._jumps
        bent = np.abs(level - Line.fit(x, level).at(x)).max() > PLAIN_BEND * self.length + 1
        return not bent and quantile(np.abs(y - self.spine[:, 1]), PLAIN_SHARE) < PLAIN_WITHIN

    def off_spine(self, points: Array) -> Array:
        return points[:, 1] - np.interp(points[:, 0], *self.spine.T)

    def is_beside(self, points: Array, distance: float) -> Array:
        along = (points[:, 0] >= self.spine[0, 0]) & (points[:, 0] <= self.spine[-1, 0])
        return along & (np.abs(self.off_spine(points)) < distance)


@dataclass(frozen=True, kw_only=True, eq=False)
class Contours:
    lines: list[Contour]  # without gaps; one edge of each
    curves: list[Contour]
    networks: list[Edges]


def find_contours(view: View, steepest: float) -> Contours:
    """Lines come first, since a route would rather run along one than climb the gaps that stand on it."""
    networks = find_edges(view.ink, view.floor, steepest)
    size = min(max(view.ink.shape), USUAL_LENGTH)
    lines: list[Contour] = []
    level = [
        _routes(view, edges, _level_worth(view, edges), LEAST_LINE_GAIN * size, LINE_STIFFNESS) for edges in networks
    ]
    for contour in sorted(chain(*level), key=lambda each: -each.length):
        if contour.is_plain and not any(_rests_on(contour, line) for line in lines):
            lines.append(contour)
    darkest = max((quantile(edges.darkness, DARKEST_INK) for edges in networks), default=0)
    pale = [line for line in lines if line.darkness < CHART_SHADE * darkest]
    if len(pale) >= CHART_LINES:
        floor = min(CLEAR_INK * float(np.median([line.darkness for line in pale])), CHART_SHADE * darkest)
        networks = [replace(edges, darkness=edges.darkness * (edges.darkness > floor)) for edges in networks]
        lines = [line for line in lines if line not in pale]
    free = []
    for edges in networks:
        worth = _worth(view, edges)
        for line in lines:
            worth[line.is_beside(edges.points, WIDEST_LINE / 2)] *= SPENT_WORTH
        free += _routes(view, edges, worth, LEAST_GAIN * size)
    roofed = []
    for line in lines:
        others = [each for each in [*free, *lines] if each is not line and not _rests_on(each, line)]
        if own := [each for edges in networks if (each := _over_the_roofs(view, edges, line, others))]:
            roofed += own
            free = [each for each in free if each in others or each.length > LONGER * line.length]
    extent = np.ptp([line.spine[[0, -1], 0] for line in lines]) if lines else 0
    if max((contour.length for contour in [*free, *roofed]), default=0) < extent / LONGER**2:
        # These lines may be the lands of a trace with shallow gaps.
        free = [each for edges in networks for each in _routes(view, edges, _worth(view, edges), extent / 2)] + free
    longest = max((contour.length for contour in [*free, *lines]), default=0)
    free = [each for each in free if _may_be_trace(each, longest)]
    drawn = [each for each in [*roofed, *free] if not each.is_plain and not _is_dashed(view, each)]
    reach = LONGER * max((each.length for each in drawn), default=0)
    kept = [_in_its_own_colour(view, each) for each in free if each in drawn or each.length > reach]
    return Contours(lines=lines, curves=[*roofed, *kept], networks=networks)


def _may_be_trace(contour: Contour, longest: float) -> bool:
    return contour.length > LONG_SHARE * longest and abs(Line.fit(*contour.points.T).slope) < STEEPEST_COURSE


def _is_dashed(view: View, contour: Contour) -> bool:
    x, y = contour.even.T
    return bool(view.inked(x, y - contour.side * np.arange(2)[:, None]).any(axis=0).mean() < DASHED_SHARE)


def _level_worth(view: View, edges: Edges) -> Array:
    """A ruled line is often paler than the trace, and is not worth less for that."""
    level = np.abs(edges.heading) < LINE_SLOPE
    askew = (edges.heading - (median(edges.heading[level]) if level.any() else 0)) / LINE_SLOPE
    return (edges.darkness / (CLEAR_INK * view.floor)).clip(max=1) * (1 - askew**2).clip(0)


def _worth(view: View, edges: Edges) -> Array:
    full = max(FULL_INK[0] * view.floor, FULL_INK[1] * quantile(edges.darkness, DARK_INK))
    worth = (1 - DARKEST_BONUS) * (edges.darkness / full).clip(max=1)
    return worth + DARKEST_BONUS * edges.darkness / edges.darkness.max()


def _routes(view: View, edges: Edges, worth: Array, least_gain: float, stiffness: float = 1) -> list[Contour]:
    found: list[Contour] = []
    for _ in range(MOST_SEARCHES):
        before = len(found)
        worth *= _in_long_rows(edges, worth, least_gain)
        for nodes, gain in best_routes(edges, worth, stiffness=stiffness):
            if gain < least_gain or len(found) == MOST_ROUTES:
                break
            if (worth[nodes] > 0).mean() > 0.5:
                found.append(Contour(edges, nodes))
                worth[near(edges.points, found[-1].points, ON_LINE)] = 0
        if all(_is_dashed(view, each) for each in found[before:]):
            break
    return found


def _in_long_rows(edges: Edges, worth: Array, least_gain: float) -> Array:
    """Which nodes are near enough to enough others to be on such a route at all. This spares the search the labels."""
    x, y = (edges.points.clip(0) // ROW_CELL).astype(int).T
    cells = np.zeros((y.max() + 1, x.max() + 2), np.uint8)
    cells[y[worth > 0], x[worth > 0]] = cells[y[worth > 0], x[worth > 0] + 1] = 1
    count, labels, boxes, _ = cv2.connectedComponentsWithStats(cells)
    own = labels[y, x]
    reach = np.minimum((boxes[:, cv2.CC_STAT_WIDTH] - 1) * ROW_CELL, np.bincount(own, worth, count) * 1.5 * CELL)
    return reach[own] > least_gain


def near(points: Array, route: Array, distance: float) -> Array:
    """Which of the points lie along the route."""
    corner = np.floor(route.min(axis=0) - distance - 2)
    size = np.ceil(route.max(axis=0) + distance + 3 - corner).astype(int)
    mask = np.zeros(size[::-1], np.uint8)
    outline = cv2.approxPolyDP(np.rint(route - corner).astype(np.int32), 0.7, False)
    cv2.polylines(mask, [outline], False, 1, max(2 * round(distance), 1))
    x, y = np.clip(points - corner, 0, size - 1).astype(int).T
    return mask[y, x] > 0


def _rests_on(contour: Contour, base: Contour) -> bool:
    """Whether it is the line's other edge, or comes down to the line in places all along it and stays on one side."""
    touching = contour.points[base.is_beside(contour.points, WIDEST_LINE), 0]
    if len(touching) < 2 or np.ptp(touching) < contour.length / 3:
        return False
    off = base.off_spine(contour.points)
    nearest = quantile(off * (np.sign(off.mean()) or 1), 0.02)
    return -WIDEST_LINE < nearest < (WIDEST_LINE if contour.length < base.length / 2 else NEAREST_LOOSE)


def _over_the_roofs(view: View, edges: Edges, base: Contour, others: list[Contour]) -> Contour | None:
    """The edge that leaves a line for every gap that stands on this side of it. None if no gap does."""
    height = edges.side * base.off_spine(edges.points)
    beside = np.isfinite(base.y_at(edges.points[:, 0])) & (height > -ON_LINE) & (height < WIDEST_LINE)
    if not beside.any():
        return None
    height -= quantile(height[beside], OWN_EDGE)
    if (
        np.isfinite(base.y_at(edges.points[:, 0])) & (height > LOWEST_ROOF) & (height < WIDEST_LINE)
    ).sum() < FEWEST_FEET:
        return None
    roof = _worth(view, edges).clip(max=1 - DARKEST_BONUS) + DARKEST_BONUS * (edges.darkness > 0)
    roof *= 1 - FAR_DISCOUNT * height / (np.abs(height) + FAR)
    worth = np.where(height > ON_LINE, roof, ON_LINE_WORTH * (height > -2 * ON_LINE))
    for other in others:
        if other.edges is edges and np.abs(base.off_spine(other.points)).min() > NEAREST_LOOSE:
            # A line may be ruled along the summits, which must not bar the way over them.
            worth[near(edges.points, other.points, ON_LINE) & (height > ON_LINE)] *= SPENT_WORTH * other.is_plain
    coloured = False
    worth *= _in_long_rows(edges, worth, ON_LINE_WORTH * base.length / 2)
    for _ in range(MOST_SEARCHES + 2):
        if not worth.any():
            return None
        nodes, _ = next(best_routes(edges, worth, loose_end=LOOSE_END_COST * height.clip(0), wary=height > WIDEST_LINE))
        arcs = [nodes[start:stop] for start, stop in runs(height[nodes] > ON_LINE)]
        if not arcs:
            return None
        strays = [arc for arc in arcs if _is_stray(view, edges, arc, height, base)]
        for arc in strays:
            worth[near(edges.points, edges.points[arc], ON_LINE) & (height > ON_LINE)] = 0
        if not strays and not coloured:
            likeness = np.where(height > ON_LINE, _likeness(view, edges, arcs), 1)
            worth, coloured = worth * likeness, True
            if likeness[nodes].min() < 1:
                continue
        if not strays:
            break
    return Contour(edges, nodes, base) if height[nodes].max() > LOWEST_ROOF else None


def _is_stray(view: View, edges: Edges, arc: Array, height: Array, base: Contour) -> bool:
    """A gap's flanks end on the line. A stamp's ring or a signature's loop goes on through it."""
    points = edges.points[arc]
    aloft = [np.ptp(points[start:stop, 0]) for start, stop in runs(height[arc] > NEAREST_LOOSE)]
    if max(aloft, default=0) > LONGEST_GAP * base.length:
        return True
    reach = np.arange(*THROUGH)
    for end, way in ((arc[: 1 + len(arc) // 2][:3], -1), (arc[len(arc) // 2 :][-3:], 1)):
        descent = -way * edges.side * np.tan(np.clip(edges.heading[end].mean(), -1.5, 1.5))
        if descent < THROUGH_SLOPE:
            return False
        x, y = edges.points[end].mean(axis=0) + edges.inward[end].mean(axis=0)
        down = height[end].mean() + reach
        floor = median(edges.darkness[end]) / 3
        through = view.inked(x + way * down / (descent * THROUGH_FAN[:, None]), y - edges.side * down, floor)
        if through.mean(axis=1).max() < THROUGH_SHARE:
            return False
    return True


def _in_its_own_colour(view: View, contour: Contour) -> Contour:
    """The route again, if it has strayed onto a mark of another colour or a much paler one."""
    edges = contour.edges
    likeness = _likeness(view, edges, np.array_split(contour.nodes, min(9, len(contour.nodes))))
    likeness *= np.interp(edges.darkness / contour.darkness, PALER, (UNLIKE_WORTH, 1))
    if (likeness[contour.nodes] < 1).sum() < 3:
        return contour
    reach = np.ptp(contour.points[:, 1] - contour.spine[:, 1].mean()) / 2 + WIDEST_LINE
    around = near(edges.points, contour.points, min(reach, contour.length / 30))
    return Contour(edges, next(best_routes(edges, _worth(view, edges) * likeness * around))[0])


def _likeness(view: View, edges: Edges, pieces: list[Array]) -> Array:
    """1 for ink of the colour that most of the pieces have, down to a little for any other."""
    if view.fine.ndim == 2:
        return np.ones(len(edges.points))

    def hue(points: Array) -> Array:
        logs = np.log(view.seen(*points.T[:, None])[0] + np.float32(DARK_LIMIT))
        return logs[:, ::2] - logs[:, 1:2]

    own = np.concatenate(pieces)
    tint = hue(edges.points + edges.inward) - middle(hue((edges.points - WIDEST_LINE * edges.inward)[own]).T)
    usual = np.median([middle(tint[piece].T) for piece in pieces], axis=0)
    # Where a stroke is paler, it has less of its colour.
    least = TINTED[0] * (edges.darkness / median(edges.darkness[own])).clip(max=1)
    share = np.clip(tint @ usual / max(usual @ usual, 1e-6), least, TINTED[1])
    apart = np.linalg.norm(tint - share[:, None] * usual, axis=1) / (UNLIKE * (1 + np.linalg.norm(usual)))
    return np.clip(2 - apart, UNLIKE_WORTH, 1)
