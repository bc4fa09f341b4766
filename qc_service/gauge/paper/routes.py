"""The best routes from left to right through a graph of edges. Coordinates and lengths are pixels of the view.

Each node has a worth from 0 to 1. A route gains the worth of its ink in each column that it passes, and pays the costs
of its links.
"""

from collections.abc import Iterator

import cv2
import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from qc_service.gauge.geometry import Array
from qc_service.gauge.paper.contours import SAME_EDGE_PX, Contour, near
from qc_service.gauge.paper.edges import BORDER_PX, NODE_SPACING_PX, Edges
from qc_service.gauge.paper.view import View

# Ink this many times as dark as the floor has all its worth but DARKNESS_WORTH_SHARE. With less, the grid's remains
# would be worth as much as a stroke; with more, a pale trace would gain too little.
FULL_INK_FLOORS = 2.5
# This share of a node's worth is in proportion to its darkness, so that the darker of two strokes wins. A roof is given
# this share whatever its darkness (roofs.py).
DARKNESS_WORTH_SHARE = 0.2
FAINT_CLIMB_COST_PER_PX = 0.15  # on worthless ink, so that a climb along the grid's remains is not free
MIN_LINK_COST = 1e-3  # Dijkstra's method needs costs above 0

MAX_ROUTES = 14  # on each side, which bounds the time that a page of text or ruled paper takes
MAX_SEARCHES = 4  # each finds routes that the earlier ones hid; bounds the time on a crowded sheet
# A route with less than this share inked is a dashed line or a string of specks. It is kept, but a search that finds
# only such routes is the last, which saves time; with more, routes hidden behind a grainy stroke would be missed.
MIN_SOLID_SHARE = 0.65
CLUSTER_CELL_PX = 24  # the side of the cells that join nodes into clusters; smaller ones would split a broken stroke
MAX_NODE_GAIN_SPACINGS = 1.5  # the most that a node gains, in node spacings; with less, a true trace could be skipped


def ink_worth(view: View, edges: Edges) -> Array:
    """Return each node's worth by the darkness of its ink."""
    worth = (1 - DARKNESS_WORTH_SHARE) * (edges.darkness / (FULL_INK_FLOORS * view.floor)).clip(max=1)
    return worth + DARKNESS_WORTH_SHARE * edges.darkness / edges.darkness.max()


def best_routes(
    edges: Edges, worth: Array, *, stiffness: float = 1, end_cost: Array | float = 0, shun_hatching: Array | None = None
) -> Iterator[tuple[Array, float]]:
    """Yield the nodes and the gain of the route that gains most, then of the best from each other start.

    A node whose `worth` is 0 is barred. Every column costs 1 less the worth of the ink taken in it, which makes the
    best route a shortest path, found by Dijkstra's method. `stiffness` multiplies the cost of bends. `end_cost` is paid
    for starting or ending at each node. Hatching costs extra at the nodes of `shun_hatching`, by default at all.
    """
    entries = np.flatnonzero(worth > 0)
    if not len(entries):
        return
    count, x = len(worth), edges.points[:, 0] + BORDER_PX
    own = np.minimum(worth[edges.starts], worth[edges.ends])
    usable = np.flatnonzero(own > 0)
    own, ends, advance = own[usable], edges.ends[usable], edges.advance[usable]
    climb_cost = FAINT_CLIMB_COST_PER_PX * (1 - own) * (edges.length[usable] - advance)
    cost = advance * (1 - own * edges.inked[usable]) + edges.break_cost[usable] + climb_cost
    cost += edges.hatch_cost[usable] * (1 if shun_hatching is None else shun_hatching[ends])
    # One more node, the source, leads to every other at the cost of the columns before it.
    cost = np.append((cost + stiffness * edges.bend_cost[usable]).clip(MIN_LINK_COST), (x + end_cost)[entries])
    index = np.concatenate([[0], np.bincount(edges.starts[usable], minlength=count), [len(entries)]]).cumsum()
    graph = csr_array((cost, np.append(ends, entries), index), shape=(count + 1,) * 2)
    distance, previous = dijkstra(graph, indices=count, return_predecessors=True)
    gain, previous = x - distance[:count] - end_cost, previous[:count]
    first = np.where((previous < 0) | (previous == count), np.arange(count), previous)
    while np.isfinite(gain[last := int(gain.argmax())]):
        route, before = [last], previous.data
        while (node := before[route[-1]]) != count:
            route.append(node)
        yield np.array(route[::-1]), float(gain[last])
        while ((further := first[first]) != first).any():
            first = further
        gain[first == first[last]] = -np.inf


def long_routes(view: View, edges: Edges, worth: Array, min_gain: float, stiffness: float = 1) -> list[Contour]:
    """Return the separate routes that gain at least `min_gain`. The `worth` of their nodes is set to 0."""
    found: list[Contour] = []
    for _ in range(MAX_SEARCHES):
        before = len(found)
        worth *= in_long_clusters(edges, worth, min_gain)
        for nodes, gain in best_routes(edges, worth, stiffness=stiffness):
            if gain < min_gain or len(found) == MAX_ROUTES:
                break
            if (worth[nodes] > 0).mean() > 0.5:
                found.append(Contour(edges, nodes))
                worth[near(edges.points, found[-1].points, SAME_EDGE_PX)] = 0
        if all(is_dashed(view, each) for each in found[before:]):
            break
    return found


def is_dashed(view: View, contour: Contour) -> bool:
    """Return whether much of the contour runs over bare paper."""
    x, y = contour.even.T
    return bool(view.inked(x, y - contour.side * np.arange(2)[:, None]).any(axis=0).mean() < MIN_SOLID_SHARE)


def in_long_clusters(edges: Edges, worth: Array, min_gain: float) -> Array:
    """Return which nodes lie in a cluster large enough for such a route. This spares the search labels and specks."""
    x, y = edges.points.clip(0).astype(int).T // CLUSTER_CELL_PX
    cells = np.zeros((y.max() + 1, x.max() + 2), np.uint8)
    place = y * cells.shape[1] + x
    cells.put(place.compress(worth > 0) + np.array([[0], [1]]), 1)  # each cell, and the one to its right
    count, labels, boxes, _ = cv2.connectedComponentsWithStats(cells)
    own = labels.take(place)
    width = (boxes[:, cv2.CC_STAT_WIDTH] - 1) * CLUSTER_CELL_PX
    return np.minimum(width, np.bincount(own, worth, count) * MAX_NODE_GAIN_SPACINGS * NODE_SPACING_PX)[own] > min_gain
