"""The longest way from left to right through the ink, across breaks and past whatever touches it."""

from dataclasses import dataclass

import cv2
import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from qc_service.gauge.geometry import Array

_STEPS = ((1, 0), (1, -1), (1, 1), (0, -1), (0, 1))
_SHORT_BREAK = 11
_LONG_BREAK = 56
_CLIMB = 0.08  # the cost of a pixel up or down, against a gain of 1 for a pixel of ink to the right


@dataclass(frozen=True, eq=False)
class Network:
    """Each pixel of ink, and the moves between them, in order of where they start."""

    points: Array
    darkness: Array
    starts: Array
    ends: Array
    advance: Array  # to the right, over ink
    toll: Array  # what a move costs whatever its pixels are worth


def build_network(ink: Array, floor: int) -> Network | None:
    found = cv2.findNonZero((ink > floor).view(np.uint8))
    if found is None or len(found) < 30:
        return None
    points = found.reshape(-1, 2)
    x, y = points.T
    stride = ink.shape[1] + 6
    place = (y + 3) * stride + x + 3
    number = np.zeros((ink.shape[0] + 6) * stride, np.int32)
    number[place] = np.arange(1, len(x) + 1)
    darkness = ink[y, x].astype(float)
    neighbours = number[place[:, None] + [dy * stride + dx for dx, dy in _STEPS]]
    starts, kind = np.nonzero(neighbours)
    ends = neighbours[starts, kind] - 1
    advance = (kind < 3).astype(float)
    toll = np.array([0, _CLIMB, _CLIMB, 1.5 * _CLIMB, 1.5 * _CLIMB])[kind]

    def tips(way: int) -> Array:
        clear = ~number[place[:, None] + [dy * stride + way for dy in range(-2, 3)]].any(axis=1)
        return np.flatnonzero(clear & (neighbours[:, 3] == 0))

    dense, sparse = _darkest_in_squares(points, darkness)
    leaps = np.vstack(
        [_short_leaps(points, dense), _long_leaps(points, tips(1), tips(-1)), _long_leaps(points, sparse, sparse)]
    )
    dx, dy = np.abs(points[leaps[:, 1]] - points[leaps[:, 0]]).T
    starts, ends = np.concatenate([starts, leaps[:, 0]]), np.concatenate([ends, leaps[:, 1]])
    advance = np.concatenate([advance, np.zeros(len(leaps))])
    toll = np.concatenate([toll, 2 + dx + 0.6 * np.hypot(dx, dy) + 0.5 * dy])
    order = np.argsort(starts, kind="stable")
    return Network(points, darkness, starts[order], ends[order], advance[order], toll[order])


def _darkest_in_squares(points: Array, darkness: Array) -> list[Array]:
    """One pixel from each square of 4 pixels, and one from each of 16."""
    chosen, found = np.argsort(-darkness.astype(np.int16), kind="stable"), []
    for bits in (2, 4):
        x, y = points[chosen].T >> bits
        chosen = chosen[np.sort(np.unique(x * (y.max() + 1) + y, return_index=True)[1])]
        found.append(chosen)
    return found


def _short_leaps(points: Array, chosen: Array) -> Array:
    """In any direction but back."""
    pairs = chosen[KDTree(points[chosen], balanced_tree=False).query_pairs(_SHORT_BREAK, output_type="ndarray")]
    dx, dy = (points[pairs[:, 1]] - points[pairs[:, 0]]).T
    apart = np.maximum(np.abs(dx), np.abs(dy)) > 1
    return np.vstack([pairs[apart & (dx >= -1)], pairs[apart & (dx <= 1), ::-1]])


def _long_leaps(points: Array, ends: Array, starts: Array) -> Array:
    """From the end of one stroke to the start of the next ones ahead."""
    if not len(ends) or not len(starts):
        return np.empty((0, 2), int)
    ahead = points[ends] + (_LONG_BREAK / 2, 0)
    nearest = KDTree(points[starts]).query(ahead, k=4, distance_upper_bound=_LONG_BREAK / 2)[1]
    row, column = np.nonzero(nearest < len(starts))
    pairs = np.column_stack([ends[row], starts[nearest[row, column]]])
    dx, dy = (points[pairs[:, 1]] - points[pairs[:, 0]]).T
    return pairs[(np.hypot(dx, dy) > _SHORT_BREAK) & (np.abs(dy) < dx + 2)]


def best_route(network: Network, worth: Array, *, near: Array | None = None) -> tuple[Array, float]:
    """The pixels of the route that gains most, and its gain. With `near`, the best that comes by those points.

    `worth` is up to 1 for a pixel. A pixel of 0 is barred, and one below 0 may not be leapt past either.
    Every column costs 1 less the worth of the ink taken in it, which makes the best route a shortest path.
    """
    x = network.points[:, 0]
    count = len(x)
    open_ = worth > 0
    if not open_.any():
        return np.empty(0, int), 0.0
    usable = open_[network.starts] & open_[network.ends]
    if (worth < 0).any():
        usable &= ~_passes(network, network.points[worth < 0])
    ends, toll = network.ends[usable], network.toll[usable]
    poor = 1 - worth[ends]
    # Nothing is gained by starting in the middle of a stroke, and the search is much quicker for not trying.
    open_to_start = open_.copy()
    open_to_start[ends[(toll == 0) & (poor < 0.9)]] = False
    entries = np.flatnonzero(open_to_start)
    cost = np.maximum(toll + network.advance[usable] * poor + 0.1 * poor * (toll > 0), 1e-3)
    index = np.append(0, np.cumsum(np.bincount(network.starts[usable], minlength=count)))
    graph = csr_array(
        (np.append(cost, x[entries] + 1), np.append(ends, entries), np.append(index, len(ends) + len(entries))),
        shape=(count + 1,) * 2,
    )
    distance, previous = dijkstra(graph, indices=count, return_predecessors=True)
    gain = x + 1 - distance[:count]
    if near is not None and (touching := _coming_by(network, previous, near) & open_).any():
        gain[~touching] = -np.inf
    return _walk_back(previous, int(gain.argmax()), count), float(gain.max())


def _walk_back(previous: Array, last: int, origin: int) -> Array:
    route, before = [last], previous.data
    while (last := before[last]) != origin:
        route.append(last)
    return np.array(route[::-1])


def _coming_by(network: Network, previous: Array, places: Array) -> Array:
    """Which pixels' best routes come by the places, by doubling the reach up the tree of routes."""
    x, y = network.points.T
    order = np.argsort(places[:, 0], kind="stable")
    found = np.append(np.abs(y - np.interp(x, places[order, 0], places[order, 1], left=-9, right=-9)) < 2, False)
    parent = np.where(previous < 0, len(x), previous)
    for _ in range(int(x.max() + y.max()).bit_length() + 1):
        found |= found[parent]
        parent = parent[parent]
    return found[:-1]


def _passes(network: Network, barred: Array) -> Array:
    """Which moves are leaps over the barred pixels."""
    result = np.zeros(len(network.starts), bool)
    leaps = np.flatnonzero(network.toll > 1)
    start, stop = network.points[network.starts[leaps]], network.points[network.ends[leaps]]
    span = stop - start
    for point in barred[:: max(1, len(barred) // 12)]:
        share = np.clip(((point - start) * span).sum(axis=1) / (span**2).sum(axis=1), 0, 1)
        result[leaps[np.hypot(*(start + share[:, None] * span - point).T) < 3]] = True
    return result


def way_between(network: Network, open_: Array, usual: float, start: int, stop: int, bridges: Array) -> Array:
    """The way after one pixel to another that keeps to the darkest ink, however long. Empty if there is none.

    `bridges` are pairs of pixels that count as joined.
    """
    x = network.points[:, 0]
    open_ = open_ & (x >= min(x[start], x[stop]) - 6) & (x <= max(x[start], x[stop]) + 6)
    if start == stop or not (open_[start] and open_[stop]):
        return np.empty(0, int)
    usable = np.flatnonzero(open_[network.starts])
    usable = usable[open_[network.ends[usable]]]
    pixels, number = np.flatnonzero(open_), np.cumsum(open_) - 1
    starts, ends = network.starts[usable], network.ends[usable]
    dx, dy = np.abs(network.points[ends] - network.points[starts]).T
    faint = np.clip(0.45 * usual / np.minimum(network.darkness[starts], network.darkness[ends]), 0.5, 3) ** 3
    cost = faint * np.where(dx > 0, np.hypot(dx, dy), 0.5) + (network.toll[usable] > 1) * (30 * dx + 6 * dy)
    bridges = bridges[open_[bridges].all(axis=1)]
    cost = np.append(cost, 3 * np.abs(np.diff(network.points[bridges, 1])))
    moves = number[np.append(starts, bridges[:, 0])], number[np.append(ends, bridges[:, 1])]
    graph = csr_array((cost, moves), shape=(len(pixels),) * 2)
    distance, previous = dijkstra(graph, directed=False, indices=number[start], return_predecessors=True)
    if not np.isfinite(distance[number[stop]]):
        return np.empty(0, int)
    return pixels[_walk_back(previous, number[stop], number[start])]


def directions(ink: Array, floor: int) -> list[float]:
    """The angles along which most ink lies in narrow bands, the likeliest first."""
    found = cv2.findNonZero((ink[::2, ::2] > floor).view(np.uint8))
    if found is None:
        return []
    points = 2 * found.reshape(-1, 2)[:: max(1, len(found) // 1000)]
    weight = ink[points[:, 1], points[:, 0]].astype(float)
    angles = np.radians(np.arange(-45, 135, 3))
    bands = (np.column_stack([-np.sin(angles), np.cos(angles)]) @ points.T / (max(ink.shape) / 40)).astype(int) + 70
    bands += 140 * np.arange(len(angles))[:, None]
    counts = np.bincount(bands.ravel(), np.tile(weight, len(angles)), 140 * len(angles)).reshape(len(angles), -1)
    score = ((counts[:, 1:] + counts[:, :-1]) ** 2).sum(axis=1)
    best = []
    for _ in range(3):
        best.append(float(angles[score.argmax()]))
        score[np.abs(np.sin(angles - best[-1])) < 0.4] = 0
    return best
