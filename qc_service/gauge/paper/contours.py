"""One long edge of the ink, and its shape. Coordinates and lengths are pixels of the view."""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np
from scipy.ndimage import median_filter

from qc_service.gauge.geometry import Array, Line, median, quantile, runs
from qc_service.gauge.paper.edges import NODE_SPACING_PX, Edges

# A node this near an edge is part of it, and one higher above a line's edge may be a roof. With less, rounding would
# leave nodes out and an edge would be found twice; with more, low gaps would be taken for the line.
SAME_EDGE_PX = 1.6
# The greatest width of a line with a land drawn on it; with less, its two edges would pass for two strokes. It also
# sets where bare paper is sampled (colour.py) and the band in which the feet of gaps are sought (roofs.py).
MAX_LINE_WIDTH_PX = 7.0
# A long edge that stays this far from a line does not stand on it; with more, a loose shell's trace would seem to. An
# arc that stays this high for most of the line's length is no gap (roofs.py).
MIN_CLEARANCE_PX = 5.5

MIN_SAMPLES = 8  # along a contour, so that a line can be fitted to the shortest
MAX_SAMPLES = 800  # along a contour, which bounds the time that a long one takes
BASELINE_STRIDE = 4  # the running median takes one sample in so many, to save time
BASELINE_WINDOW_SHARE = 0.3  # of a contour's length; a running median this long drops the gaps and keeps a bend
# The most that an edge without gaps strays from its baseline; with less, pixels and a hand's wander would pass for
# gaps. It is also the least height of a jump where two sheets are joined.
MAX_PLAIN_OFFSET_PX = 2.0
MIN_PLAIN_SHARE = 0.95  # of an edge without gaps lies near its baseline; the rest may be blots and crossing strokes
# The most that a line may bend, as a share of its length; with less, a line on a curled sheet would count as a curve,
# and with more, the roof of a long gap would count as a line.
MAX_PLAIN_BEND_SHARE = 0.01
MIN_JUMP_SLOPE = 0.3  # rise over run; a steeper stretch of a line may be the joint of two taped sheets
MAX_JUMPS = 4  # on one line; more steep stretches are the flanks of gaps
OUTLINE_TOLERANCE_PX = 0.7  # by which `near` simplifies a route to save time; more would move it by whole pixels


@dataclass(frozen=True, eq=False)
class Contour:
    """A route along the edges of one side, from left to right."""

    edges: Edges
    nodes: Array
    base: "Contour | None" = None  # the line that its gaps stand on

    @cached_property
    def points(self) -> Array:
        """Return the x and y of each node."""
        return self.edges.points.take(self.nodes, axis=0).astype(float)

    @property
    def side(self) -> int:
        """Return the sign of y on the paper's side of it."""
        return self.edges.side

    @cached_property
    def length(self) -> float:
        """Return its extent along x."""
        return float(np.ptp(self.points[:, 0]))

    @cached_property
    def darkness(self) -> float:
        """Return the median darkness of its ink, from 0 to 255."""
        return median(self.edges.darkness[self.nodes])

    @cached_property
    def even(self) -> Array:
        """Return points on it at even steps of x."""
        along = np.maximum.accumulate(self.points[:, 0])
        x = np.linspace(along[0], along[-1], int(np.clip(self.length / NODE_SPACING_PX, MIN_SAMPLES, MAX_SAMPLES)))
        return np.column_stack([x, np.interp(x, along, self.points[:, 1])])

    @cached_property
    def jumps(self) -> Array:
        """Return the sum, up to each even step, of the few sudden rises that a line has where sheets are joined."""
        x, y = self.even.T
        rises = np.diff(y, prepend=y[0])
        steps = [slice(*run) for run in runs(np.abs(rises) > MIN_JUMP_SLOPE * (x[1] - x[0]))]
        steps = [step for step in steps if abs(rises[step].sum()) > MAX_PLAIN_OFFSET_PX]
        jumps = np.zeros(len(x))
        for step in steps if len(steps) <= MAX_JUMPS else ():
            jumps[step] = rises[step]
        return jumps.cumsum()

    @cached_property
    def baseline(self) -> Array:
        """Return its course without any gaps, but with its bends, and with its jumps where sheets are joined."""
        x, y = self.even.T
        jumps, every = self.jumps, BASELINE_STRIDE
        trend = Line.fit(x, y - jumps).at(x)
        window = int(BASELINE_WINDOW_SHARE * len(x) / every) | 1
        smoothed = median_filter((y - jumps - trend)[::every], window, mode="nearest")
        return np.column_stack([x, jumps + trend + np.interp(x, x[::every], smoothed)])

    @cached_property
    def is_plain(self) -> bool:
        """Return whether it is a straight line without gaps."""
        return _keeps_to_baseline(self) and not _is_bent(self)

    def off_baseline(self, points: Array) -> Array:
        """Return the y of each point, less that of the baseline."""
        return points[:, 1] - np.interp(points[:, 0], *self.baseline.T)

    def spans(self, points: Array) -> Array:
        """Return which points lie between its ends."""
        return (points[:, 0] >= self.even[0, 0]) & (points[:, 0] <= self.even[-1, 0])

    def is_beside(self, points: Array, distance: float) -> Array:
        """Return which points lie between its ends and within `distance` of its baseline."""
        return self.spans(points) & (np.abs(self.off_baseline(points)) < distance)


def _is_bent(contour: Contour) -> bool:
    x, level = contour.even[:, 0], contour.baseline[:, 1] - contour.jumps
    return bool(np.abs(level - Line.fit(x, level).at(x)).max() > MAX_PLAIN_BEND_SHARE * contour.length + 1)


def _keeps_to_baseline(contour: Contour) -> bool:
    return quantile(np.abs(contour.even[:, 1] - contour.baseline[:, 1]), MIN_PLAIN_SHARE) < MAX_PLAIN_OFFSET_PX


def near(points: Array, route: Array, distance: float) -> Array:
    """Return which of the points lie within about `distance` of the polyline `route`."""
    pixels, margin = np.rint(route).astype(np.int32), round(distance) + 2
    left, top, width, height = np.add(cv2.boundingRect(pixels), (-margin, -margin, 2 * margin, 2 * margin)).tolist()
    x, y = points[:, 0] - left, points[:, 1] - top
    inside = (x >= 0) & (x < width) & (y >= 0) & (y < height)
    if inside.any():
        mask = np.zeros((height, width), np.uint8)
        outline = cv2.approxPolyDP(pixels, OUTLINE_TOLERANCE_PX, False) - (left, top)
        cv2.polylines(mask, [outline], False, 1, max(2 * round(distance), 1))
        inside &= mask.take(y.astype(int) * width + x.astype(int), mode="clip") > 0
    return inside
