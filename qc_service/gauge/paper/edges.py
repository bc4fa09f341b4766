"""The edges of the ink as a network, and the best way from left to right along them.

Edges are followed, not centres, because a trace's outer edge stays its own whatever fills the gap beneath it: a ruled
line, shading or hatching. Lengths are pixels of the view, of which a millimetre has four to seven.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import cv2
import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from qc_service.gauge.geometry import Array

EDGE_CONTRAST = (2.5, 3.5)  # of the ink's floor, to carry an edge on and to begin one; Sobel's kernel gives a step 4
CELL = 2  # one node stands for each square of this side
OVERHANG = 0.35  # the sine of the angle by which a flank may lean past upright, as on a sheet that lies askew

# Costs are in columns: a route gains 1 for each column of good ink that it passes.
TURN_COST = 1.0  # a radian: enough to keep to a stroke at a crossing, too little to cut across a gap's foot
TURN_NOISE = 0.12  # radians, by which the grain of a pencil turns an edge
SIDESTEP_COST = 0.6  # a pixel, beyond the first, off the line that the two ends of a link point along
MOST_BEND = 6.0  # a link that costs more for these two is no link, unless it crosses a joint between sheets
BREAK_COST = 0.4  # a pixel of bare paper between the ends of two strokes: the pen was lifted
USUAL_BREAK = 20  # a pixel of a break this long costs double
SHORT_CUT_COST = 3.0  # a pixel of bare paper where the stroke goes on elsewhere
FAINT_COST = 0.15  # a pixel of the faintest ink, so that a climb along what is left of the grid is not free
HATCH_COST = 1.6  # a pixel along a line of hatching, or up a line that is steeper than a flank can be

STEPS = ((2.5, 4.5, 7.5, 12), (-2, 0, 2))  # ahead and aside: from every node, across a stroke or a dot
LEAPS = ((6, 10, 15, 22, 31, 42, 56), np.linspace(-0.5, 0.5, 9))  # ahead, and aside as a share of that: from an end
SIDESTEPS = ((2, 5), np.arange(-20, 21, 2))  # where two sheets are joined out of line
STEP_REACH = 6  # a link up to this long follows the edge itself
END_STEPS = 3  # an edge that dies within so many nodes is rounding the end of its stroke

HATCH_CELL = 32  # three of these hold several lines of any usual hatching
HATCH_STROKES = 2.8  # parallel strokes through that square; a trace has one, or two at a narrow peak
HATCH_SLOPES = np.radians([20, 70])  # what is flatter may be lands or rules; what is steeper, stretched flanks
HATCH_BINS = 24

_SLOPE_KERNEL = np.outer([1, 4, 6, 4, 1], [-1, -2, 0, 2, 1]).astype(np.float32)
_MARGIN = 4


@dataclass(frozen=True, kw_only=True, eq=False)
class Edges:
    """The edges that face one way, as nodes, and the links between them in order of where they start."""

    side: int  # the sign of y on the paper's side of them
    points: Array
    heading: Array  # the angle of travel to the right
    darkness: Array  # of the ink behind each
    starts: Array
    ends: Array
    advance: Array  # to the right
    inked: Array  # the share of each link that runs along ink
    length: Array
    bend: Array  # the cost of its turn and its sidestep
    toll: Array  # the cost of the bare paper on it
    foreign: Array  # and of running along hatching, or too steeply

    @property
    def inward(self) -> Array:
        return self.side * np.column_stack([np.sin(self.heading), -np.cos(self.heading)])


def find_edges(ink: Array, floor: int, steepest: float) -> list[Edges]:
    """The upper edges and the lower ones. `steepest` is the slope that a flank can have."""
    ink = cv2.copyMakeBorder(ink, *(_MARGIN,) * 4, cv2.BORDER_CONSTANT)
    found = cv2.findNonZero(cv2.Canny(ink, EDGE_CONTRAST[0] * floor, EDGE_CONTRAST[1] * floor, L2gradient=True))
    if found is None:
        return []
    points = found.reshape(-1, 2)
    stride = ink.shape[1]
    around = (np.arange(-2, 3)[:, None] * stride + np.arange(-2, 3)).ravel()
    patches = ink.ravel()[(points[:, 1] * stride + points[:, 0])[:, None] + around].astype(np.float32)
    slope = patches @ np.column_stack([_SLOPE_KERNEL.ravel(), _SLOPE_KERNEL.T.ravel()])
    strength = np.maximum(np.hypot(*slope.T), 1)
    order = np.argsort(strength)
    points, inward = points[order], (slope / strength[:, None])[order]
    facing = {side: side * inward[:, 1] < OVERHANG for side in (-1, 1)}
    return [_network(ink, side, points[own], inward[own], steepest) for side, own in facing.items() if own.any()]


def _network(ink: Array, side: int, pixels: Array, inward: Array, steepest: float) -> Edges:
    """`pixels` come in order of strength, so the strongest in each cell is the one that stays."""
    cells = np.full((ink.shape[0] // CELL + 1, ink.shape[1] // CELL + 1), -1, np.int32)
    place = pixels[:, 1] // CELL, pixels[:, 0] // CELL
    cells[place] = np.arange(len(pixels))
    kept = np.flatnonzero(cells[place] == np.arange(len(pixels)))
    cells[place[0][kept], place[1][kept]] = np.arange(len(kept))
    points, inward = pixels[kept].astype(np.float32), inward[kept]
    tangent = side * np.column_stack([-inward[:, 1], inward[:, 0]])
    heading = np.arctan2(tangent[:, 1], tangent[:, 0])
    behind = points + inward
    darkness = np.maximum(_ink_at(ink, behind), _ink_at(ink, behind + inward)).astype(np.float32).clip(1)

    def bends(starts: Array, ends: Array) -> tuple[Array, Array]:
        """The length of each link, and the cost of its turn and its sidestep."""
        dx, dy = (points[ends] - points[starts]).T
        course, length = np.arctan2(dy, dx), np.hypot(dx, dy)
        first, second = heading[starts], heading[ends]
        aside = length * np.maximum(np.abs(course - (first + second) / 2).clip(max=1), np.abs(first - second) / 8)
        turn = np.abs(first - second) - TURN_NOISE
        return length, TURN_COST * turn.clip(0) + SIDESTEP_COST * (aside - 1).clip(0)

    everyone = np.arange(len(points))
    starts, ends = _look(cells, points, tangent, everyone, *np.meshgrid(*STEPS))
    length, bend = bends(starts, ends)
    close = (length < STEP_REACH) & (bend < TURN_COST * np.pi / 2)
    steps = starts[bend < MOST_BEND], ends[bend < MOST_BEND]
    dying = _dying(starts[close], ends[close], len(points))
    newborn = _dying(ends[close], starts[close], len(points))
    level = np.tile(np.array([1, 0], np.float32), (len(points), 1))
    ahead, aside = np.meshgrid(*LEAPS)
    leaps = [
        _look(cells, points, tangent, np.flatnonzero(dying), ahead, ahead * aside),
        _look(cells, points, -tangent, np.flatnonzero(newborn), ahead, ahead * aside)[::-1],
        _look(
            cells, points, level, np.flatnonzero(dying & (np.abs(heading) < HATCH_SLOPES[0])), *np.meshgrid(*SIDESTEPS)
        ),
    ]
    pairs = np.sort(np.concatenate([a * np.int64(len(points)) + b for a, b in [steps, *leaps]]))
    starts, ends = np.divmod(pairs[np.diff(pairs, prepend=-1) > 0], len(points))
    length, bend = bends(starts, ends)
    abreast = np.abs(points[ends, 0] - points[starts, 0]) < STEP_REACH
    sensible = (bend < MOST_BEND) | (abreast & dying[starts] & newborn[ends])
    starts, ends, length, bend = starts[sensible], ends[sensible], length[sensible], bend[sensible]
    inked = np.ones(len(starts), np.float32)
    long = np.flatnonzero(length > STEP_REACH / 2)
    first, span = behind[starts[long]], behind[ends[long]] - behind[starts[long]]
    enough = np.minimum(darkness[starts[long]], darkness[ends[long]]) / 2
    inked[long] = sum((_ink_at(ink, first + share * span) / enough).clip(max=1) for share in (0.25, 0.5, 0.75)) / 3
    lifted = dying[starts].astype(np.float32) + newborn[ends]
    bare = (1 - inked) * length
    toll = bare * (1 + bare / USUAL_BREAK) * np.interp(lifted, (0, 1, 2), (SHORT_CUT_COST, 2 * BREAK_COST, BREAK_COST))
    hatched = _hatched(points, heading)
    upright = np.abs(np.tan(heading)) > steepest
    foreign = hatched[starts] | hatched[ends] | (upright[starts] & upright[ends])
    return Edges(
        side=side,
        points=points - _MARGIN,
        heading=heading,
        darkness=darkness,
        starts=starts,
        ends=ends,
        advance=points[ends, 0] - points[starts, 0],
        inked=inked,
        length=length,
        bend=bend,
        toll=toll,
        foreign=HATCH_COST * length * foreign,
    )


def _ink_at(ink: Array, points: Array) -> Array:
    x, y = (points + 0.5).astype(np.int32).T
    return ink.ravel().take(y * ink.shape[1] + x, mode="clip")


def _look(cells: Array, points: Array, ways: Array, nodes: Array, ahead: Array, aside: Array) -> tuple[Array, Array]:
    """Each of the nodes, paired with those that lie so far ahead of it and aside."""
    ahead, aside = ahead.ravel().astype(np.float32), aside.ravel().astype(np.float32)
    (x, y), (dx, dy) = points[nodes].T[:, :, None] + 0.5, ways[nodes].T[:, :, None]
    columns = ((x + dx * ahead - dy * aside) / CELL).astype(np.int32).clip(0, cells.shape[1] - 1)
    rows = ((y + dy * ahead + dx * aside) / CELL).astype(np.int32)
    found = cells.ravel().take(rows * cells.shape[1] + columns, mode="clip")
    hit = (found >= 0) & (found != nodes[:, None])
    return np.repeat(nodes, hit.sum(axis=1)), found[hit]


def _dying(starts: Array, ends: Array, count: int) -> Array:
    alive = np.ones(count, bool)
    for _ in range(END_STEPS):
        alive = np.bincount(starts[alive[ends]], minlength=count) > 0
    return ~alive


def _hatched(points: Array, heading: Array) -> Array:
    """Which nodes lie among many others that slant as they do."""
    x, y = (points // HATCH_CELL).astype(int).T
    slant = ((heading / (2 * np.pi) + 0.5) * HATCH_BINS).astype(int) % HATCH_BINS
    counts = np.zeros((y.max() + 1, x.max() + 1, HATCH_BINS), np.float32)
    np.add.at(counts, (y, x, slant), 1)
    counts = cv2.boxFilter(counts, -1, (3, 3), normalize=False, borderType=cv2.BORDER_CONSTANT).reshape(counts.shape)
    alike = counts[y, x, slant] + np.maximum(counts[y, x, slant - 1], counts[y, x, (slant + 1) % HATCH_BINS])
    one_stroke = 3 * HATCH_CELL / CELL
    return (alike > HATCH_STROKES * one_stroke) & (np.digitize(np.abs(heading), HATCH_SLOPES) == 1)


def best_routes(
    edges: Edges, worth: Array, *, stiffness: float = 1, loose_end: Array | float = 0, wary: Array | None = None
) -> Iterator[tuple[Array, float]]:
    """The nodes and the gain of the route that gains most, then of the best from each other start.

    `worth` is up to 1 for a node, and one of 0 is barred. Every column costs 1 less the worth of the ink taken in it,
    which makes the best route a shortest path. `loose_end` is the cost of starting or ending at each node.
    Hatching is shunned at the nodes that are `wary`, which by default are all.
    """
    entries = np.flatnonzero(worth > 0)
    if not len(entries):
        return
    count, x = len(worth), edges.points[:, 0] + _MARGIN
    usable = np.flatnonzero((worth > 0)[edges.starts] & (worth > 0)[edges.ends])
    starts, ends = edges.starts[usable], edges.ends[usable]
    own, advance = np.minimum(worth[starts], worth[ends]), edges.advance[usable]
    climb = edges.length[usable] - advance
    cost = advance * (1 - own * edges.inked[usable]) + edges.toll[usable] + FAINT_COST * (1 - own) * climb
    cost += edges.foreign[usable] * (1 if wary is None else wary[ends])
    cost = np.append((cost + stiffness * edges.bend[usable]).clip(1e-3), (x + loose_end)[entries])
    index = np.concatenate([[0], np.bincount(starts, minlength=count), [len(entries)]]).cumsum()
    graph = csr_array((cost, np.append(ends, entries), index), shape=(count + 1,) * 2)
    distance, previous = dijkstra(graph, indices=count, return_predecessors=True)
    gain, previous = x - distance[:count] - loose_end, previous[:count]
    first = np.where((previous < 0) | (previous == count), np.arange(count), previous)
    while np.isfinite(gain[last := int(gain.argmax())]):
        route, before = [last], previous.data
        while (node := before[route[-1]]) != count:
            route.append(node)
        yield np.array(route[::-1]), float(gain[last])
        while ((further := first[first]) != first).any():
            first = further
        gain[first == first[last]] = -np.inf
