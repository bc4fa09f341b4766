"""The edges of the ink as a directed graph that leads from left to right.

Edges are followed, not centres, because a trace's outer edge stays its own whatever fills the gap beneath it: a ruled
line, shading or hatching. Coordinates and lengths are pixels of the view, of which a millimetre has four to seven.
Costs are compared with a gain of 1 for each column of dark ink that a route passes: see `routes`.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from qc_service.gauge.geometry import Array

# Canny's two thresholds, in multiples of the ink's floor. Sobel's kernel gives 4 for a sharp step of 1.
MIN_EDGE_GRADIENT_FLOORS = 2.5  # to continue an edge; lower would follow the paper's grain
MIN_SEED_GRADIENT_FLOORS = 3.5  # to begin an edge; lower would start on grain, and higher would miss pale strokes
# One node stands for each square of this side, and contours are sampled at this step. With less, the search is slower;
# with more, short gaps and the edges of close strokes are lost.
NODE_SPACING_PX = 2
MAX_OVERHANG_SINE = 0.35  # of the angle by which a flank may lean past upright; with 0, a skewed sheet loses flanks
BORDER_PX = 4  # of blank paper put round the ink, so that a stroke along the picture's edge has both its edges
CUT_END_PX = 3  # from the picture's top or bottom; edges there count as level, or a cut stroke's end would turn back

TURN_COST_PER_RADIAN = 1.0  # with less, a route turns off at a crossing; with more, it cuts across a gap's foot
FREE_TURN_RADIANS = 0.12  # of each link's turn costs nothing, since a pencil's grain turns an edge by as much
OFFSET_COST_PER_PX = 0.6  # of a link's sideways shift beyond one pixel; stops a route from hopping between strokes
# A link whose turn and offset cost more joins unrelated marks. It is dropped, unless it may join two taped sheets.
MAX_BEND_COST = 6.0
# The cost of bare paper between two strokes' ends, doubled if only one of the two edges ends there. With more, a route
# stops where the pen was lifted; with less, it strings unrelated marks together.
BREAK_COST_PER_PX = 0.4
SHORT_CUT_COST_PER_PX = 3.0  # of bare paper between two edges that both go on; stops a route from skipping a gap
LONG_BREAK_PX = 20  # each pixel of a break this long costs double, so that a route does not hop from word to word
HATCH_COST_PER_PX = 1.6  # along hatching or too steep a line; exceeds the gain, so that a route does not follow them

# Where the next node is sought, ahead along the edge and to either side of it.
STEPS_AHEAD_PX = np.array([2.5, 4.5, 7.5, 12])  # from every node; without the longer ones, a crossing ends a route
STEPS_ASIDE_PX = np.array([-2, 0, 2])  # to the side of each step ahead; without them, a route could not follow a bend
LEAPS_AHEAD_PX = np.array([6, 10, 15, 22, 31, 42, 56])  # from an edge's end; a longer break in the stroke ends a route
LEAPS_ASIDE_SHARE = np.linspace(-0.5, 0.5, 9)  # of each leap's length, since the stroke may bend within the break
JOINT_AHEAD_PX = np.array([2, 5])  # from the end of a level edge, so that a route goes on across two taped sheets
JOINT_ASIDE_PX = np.arange(-20, 21, 2)  # up or down at such a joint; a route ends if the sheets are further out of line
BORDER_AHEAD_PX = np.arange(2, 57, 2)  # along the picture's top or bottom, to rejoin a stroke that left the picture
# The longest link that counts as following an edge; with more, the ends at a break would be missed. It also limits the
# advance at a joint of two sheets, and only links over half this long are checked for bare paper.
MAX_STEP_PX = 6
END_STEPS = 3  # a node with fewer links ahead counts as an edge's end, so leaps start before the stroke's round tip

HATCH_CELL_PX = 32  # the side of a cell; 3 × 3 cells must hold several lines of a hatching, or it is not noticed
MIN_HATCH_STROKES = 2.8  # parallel strokes in 3 × 3 cells; with fewer, a trace's narrow peak would pass for hatching
# The least angle of hatching from level; flatter parallel strokes may be lands and ruled lines. Also, only an edge that
# is flatter than this may go on across a joint of two sheets.
MIN_HATCH_RADIANS = np.radians(20)
MAX_HATCH_RADIANS = np.radians(70)  # from level; steeper parallel strokes may be the flanks of a stretched profile
HATCH_DIRECTIONS = 24  # bins in a full turn; with many more, parallel strokes would not fall in neighbouring bins

_SOBEL_5 = np.outer([1, 4, 6, 4, 1], [-1, -2, 0, 2, 1]).astype(np.float32)  # the gradient along x, over 5 × 5 pixels


@dataclass(frozen=True, kw_only=True, eq=False)
class Edges:
    """The edges that face one way, as nodes, and the links between them, sorted by the node at which they start."""

    side: int  # the sign of y on the paper's side of them
    # For each node:
    points: Array
    heading: Array  # the angle of travel to the right, in radians from x towards y
    darkness: Array  # of the ink behind it, from 0 to 255
    # For each link:
    starts: Array
    ends: Array
    advance: Array  # to the right
    length: Array
    inked: Array  # the share of its length that runs along ink
    bend_cost: Array  # of its turn and its offset
    break_cost: Array  # of the bare paper on it
    hatch_cost: Array  # of running along hatching, or too steeply

    @property
    def inward(self) -> Array:
        """Return the unit vector from each node into the ink."""
        return self.side * np.column_stack([np.sin(self.heading), -np.cos(self.heading)])


def find_edges(ink: Array, floor: int, steepest: float) -> list[Edges]:
    """Return the graphs of the ink's upper edges and of its lower ones, in the frame of `ink`, by Canny's detector.

    `ink` is darkness from 0 to 255, and `floor` the level above which it counts. `steepest` is the greatest slope that
    a flank can have. A side without edges is left out.
    """
    ink = cv2.copyMakeBorder(ink, *(BORDER_PX,) * 4, cv2.BORDER_CONSTANT)
    low, high = MIN_EDGE_GRADIENT_FLOORS * floor, MIN_SEED_GRADIENT_FLOORS * floor
    found = cv2.findNonZero(cv2.Canny(ink, low, high, L2gradient=True))
    if found is None:
        return []
    points = found.reshape(-1, 2)
    stride = ink.shape[1]
    around = (np.arange(-2, 3)[:, None] * stride + np.arange(-2, 3)).ravel()
    patches = ink.ravel()[(points[:, 1] * stride + points[:, 0])[:, None] + around].astype(np.float32)
    gradient = patches @ np.column_stack([_SOBEL_5.ravel(), _SOBEL_5.T.ravel()])
    strength = np.maximum(np.hypot(*gradient.T), 1)
    order = np.argsort(strength)
    inward = gradient / strength[:, None]
    facing = {side: order[side * inward[order, 1] < MAX_OVERHANG_SINE] for side in (-1, 1)}
    return [
        _graph(ink, side, points.take(own, axis=0), inward.take(own, axis=0), steepest)
        for side, own in facing.items()
        if len(own)
    ]


def _graph(ink: Array, side: int, pixels: Array, inward: Array, steepest: float) -> Edges:
    """Return the graph of edge pixels that come in order of strength, so that the strongest in each cell stays."""
    cells = np.full((ink.shape[0] // NODE_SPACING_PX + 1, ink.shape[1] // NODE_SPACING_PX + 1), -1, np.int32)
    place = pixels[:, 1] // NODE_SPACING_PX, pixels[:, 0] // NODE_SPACING_PX
    cells[place] = np.arange(len(pixels))
    kept = np.flatnonzero(cells[place] == np.arange(len(pixels)))
    kept = kept[pixels[kept, 0].argsort(kind="stable")]  # by x: searches are quicker if linked nodes have near numbers
    cells[place[0][kept], place[1][kept]] = np.arange(len(kept))
    points, inward = pixels.take(kept, axis=0).astype(np.float32), inward.take(kept, axis=0)
    # A stroke that leaves the picture may go anywhere. It is taken to run along the border until it comes back.
    on_border = np.minimum(points[:, 1], len(ink) - 1 - points[:, 1]) <= BORDER_PX + CUT_END_PX
    inward[on_border] = 0, -side
    tangent = side * np.column_stack([-inward[:, 1], inward[:, 0]])
    heading = np.arctan2(tangent[:, 1], tangent[:, 0])
    behind = points + inward
    darkness = np.maximum(_ink_at(ink, behind), _ink_at(ink, behind + inward)).astype(np.float32).clip(1)
    starts, ends, free_ends = _links(cells, points, tangent, heading, on_border)
    advance, length, bend_cost = _bends(points, heading, starts, ends)
    at_joint = (np.abs(advance) < MAX_STEP_PX) & (free_ends == 2)
    sound = np.flatnonzero((bend_cost < MAX_BEND_COST) | at_joint)
    starts, ends, free_ends = starts[sound], ends[sound], free_ends[sound]
    advance, length, bend_cost = advance[sound], length[sound], bend_cost[sound]
    inked, long = np.ones(len(starts), np.float32), np.flatnonzero(length > MAX_STEP_PX / 2)
    inked[long] = _inked_share(ink, behind, darkness, starts[long], ends[long])
    bare = (1 - inked) * length
    cost_per_px = np.array([SHORT_CUT_COST_PER_PX, 2 * BREAK_COST_PER_PX, BREAK_COST_PER_PX])[free_ends]
    hatched, upright = _hatched(points, heading), np.abs(np.tan(heading)) > steepest
    return Edges(
        side=side,
        points=points - BORDER_PX,
        heading=heading,
        darkness=darkness,
        starts=starts,
        ends=ends,
        advance=advance,
        length=length,
        inked=inked,
        bend_cost=bend_cost,
        break_cost=bare * (1 + bare / LONG_BREAK_PX) * cost_per_px,
        hatch_cost=HATCH_COST_PER_PX * length * (hatched[starts] | hatched[ends] | (upright[starts] & upright[ends])),
    )


def _links(cells: Array, points: Array, tangent: Array, heading: Array, on_border: Array) -> tuple[Array, Array, Array]:
    """Return the first and the last node of each possible link, and how many of the two are ends of an edge.

    A node `on_border` counts as an end, since its stroke may go on outside the picture.
    """
    count = len(points)
    starts, ends = _look(cells, points, tangent, np.arange(count), *np.meshgrid(STEPS_AHEAD_PX, STEPS_ASIDE_PX))
    _, length, bend_cost = _bends(points, heading, starts, ends)
    along_edge = np.flatnonzero((length < MAX_STEP_PX) & (bend_cost < TURN_COST_PER_RADIAN * np.pi / 2))
    stops = _dead_ends(starts[along_edge], ends[along_edge], count) | on_border
    begins = _dead_ends(ends[along_edge], starts[along_edge], count) | on_border
    ahead, aside = np.meshgrid(LEAPS_AHEAD_PX, LEAPS_ASIDE_SHARE)
    level = np.tile(np.array([1, 0], np.float32), (count, 1))
    level_stops = np.flatnonzero(stops & (np.abs(heading) < MIN_HATCH_RADIANS))
    found = [
        (starts[bend_cost < MAX_BEND_COST], ends[bend_cost < MAX_BEND_COST]),
        _look(cells, points, tangent, np.flatnonzero(stops), ahead, ahead * aside),
        _look(cells, points, -tangent, np.flatnonzero(begins), ahead, ahead * aside)[::-1],
        _look(cells, points, level, level_stops, *np.meshgrid(JOINT_AHEAD_PX, JOINT_ASIDE_PX)),
        _look(cells, points, level, np.flatnonzero(on_border), *np.meshgrid(BORDER_AHEAD_PX, STEPS_ASIDE_PX)),
    ]
    # The stable sort is the quickest here, since it merges the runs that are already in order.
    pairs = np.sort(np.concatenate([first * count + last for first, last in found]), kind="stable")
    starts, ends = np.divmod(pairs.compress(np.diff(pairs, prepend=-1) > 0), count)
    return starts, ends, stops[starts].astype(int) + begins[ends]


def _bends(points: Array, heading: Array, starts: Array, ends: Array) -> tuple[Array, Array, Array]:
    """Return the advance and the length of each link, and the cost of its turn and of its offset to one side."""
    dx, dy = (axis[ends] - axis[starts] for axis in points.T)
    course, length = np.arctan2(dy, dx), np.sqrt(dx * dx + dy * dy)
    first, last = heading[starts], heading[ends]
    turn = np.abs(first - last)
    offset = length * np.abs(course - (first + last) / 2).clip(max=1)
    cost = TURN_COST_PER_RADIAN * (turn - FREE_TURN_RADIANS).clip(0) + OFFSET_COST_PER_PX * (offset - 1).clip(0)
    return dx, length, cost


def _inked_share(ink: Array, behind: Array, darkness: Array, starts: Array, ends: Array) -> Array:
    """Return how much of each link is inked, judged at its quarters. Half the darkness of its paler end is full ink."""
    first = behind.take(starts, axis=0)
    span = behind.take(ends, axis=0) - first
    enough = np.minimum(darkness[starts], darkness[ends]) / 2
    quarters = [(_ink_at(ink, first + quarter / 4 * span) / enough).clip(max=1) for quarter in (1, 2, 3)]
    return np.mean(quarters, axis=0)


def _ink_at(ink: Array, points: Array) -> Array:
    x, y = (points + 0.5).astype(np.int32).T
    return ink.ravel().take(y * ink.shape[1] + x, mode="clip")


def _look(cells: Array, points: Array, ways: Array, nodes: Array, ahead: Array, aside: Array) -> tuple[Array, Array]:
    """Return pairs of one of the `nodes` and a node that lies `ahead` of it along its way, and `aside` from that."""
    (x, y), (dx, dy) = points.take(nodes, axis=0).T + 0.5, ways.take(nodes, axis=0).T
    steps = np.array([np.ones(ahead.size), ahead.ravel(), aside.ravel()], np.float32) / NODE_SPACING_PX
    columns, rows = (np.array([[x, dx, -dy], [y, dy, dx]]).mT @ steps).astype(np.int32)
    found = cells.take(rows * cells.shape[1] + columns.clip(0, cells.shape[1] - 1), mode="clip")
    hit = np.flatnonzero((found >= 0) & (found != nodes[:, None]))
    return nodes[hit // ahead.size], found.take(hit).astype(int)


def _dead_ends(starts: Array, ends: Array, count: int) -> Array:
    """Return from which nodes no chain of `END_STEPS` links leads on."""
    goes_on = np.ones(count, bool)
    for _ in range(END_STEPS):
        goes_on = np.bincount(starts, goes_on[ends], count) > 0
    return ~goes_on


def _hatched(points: Array, heading: Array) -> Array:
    """Return which nodes lie among many others that slant as they do."""
    x, y = points.astype(int).T // HATCH_CELL_PX
    slant = ((heading / (2 * np.pi) + 0.5) * HATCH_DIRECTIONS).astype(int) % HATCH_DIRECTIONS
    counts = np.zeros((y.max() + 1, x.max() + 1, HATCH_DIRECTIONS), np.float32)
    np.add.at(counts, (y, x, slant), np.float32(1))
    counts = cv2.boxFilter(counts, -1, (3, 3), normalize=False, borderType=cv2.BORDER_CONSTANT).reshape(counts.shape)
    alike = counts[y, x, slant] + np.maximum(counts[y, x, slant - 1], counts[y, x, (slant + 1) % HATCH_DIRECTIONS])
    one_stroke = 3 * HATCH_CELL_PX / NODE_SPACING_PX
    slanting = (np.abs(heading) >= MIN_HATCH_RADIANS) & (np.abs(heading) < MAX_HATCH_RADIANS)
    return slanting & (alike > MIN_HATCH_STROKES * one_stroke)
