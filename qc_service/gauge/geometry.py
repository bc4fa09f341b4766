"""Points, lines, frames and robust statistics.

Points are (x, y), and in a picture y runs down. A *frame* is given by the 3×3 projective matrix (homography) that
carries its points into another frame, usually a picture's pixels.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.ndimage import minimum_filter1d

Array = NDArray[Any]

SIGMAS_PER_MAD = 1.483  # a normal distribution's standard deviation, over its median absolute deviation
TUKEY_REACH_SIGMAS = 4  # a point further from a line has no weight in its fit; a blot or a flank lies further
TUKEY_ROUNDS = 3  # of reweighting a line's fit; enough if it starts near its points, and more would only cost time

MAX_RESTING_POINTS = 400  # a curve with more is thinned out before its valleys are sought, which saves time
VALLEY_WINDOWS = 3  # in a curve's length; with more, a window on a curve of three pitches might hold no land
VALLEY_HEIGHT_SHARE = 0.05  # of the curve's height, above a window's lowest point; more would take flanks for land
MIN_VALLEY_SCATTER_SHARE = 0.02  # of the curve's height; keeps one exact land from outvoting the others


def carry(matrix: Array, points: ArrayLike) -> Array:
    """Return the points, whose last axis holds x and y, carried through a 3×3 projective matrix."""
    points = np.asarray(points, float)
    x, y, moved = points[..., 0], points[..., 1], np.empty_like(points)
    (xx, xy, x0), (yx, yy, y0), (wx, wy, w0) = matrix.tolist()
    depth = wx * x + wy * y + w0 if wx or wy else w0
    moved[..., 0], moved[..., 1] = (xx * x + xy * y + x0) / depth, (yx * x + yy * y + y0) / depth
    return moved


def shift(x: float, y: float) -> Array:
    """Return the matrix of a translation."""
    return np.array([[1.0, 0, x], [0, 1, y], [0, 0, 1]])


def stretch(x: float, y: float) -> Array:
    """Return the matrix that scales x and y by these factors."""
    return np.diag([x, y, 1.0])


def turn(angle: float) -> Array:
    """Return the matrix of a rotation by `angle` radians from x towards y, which is clockwise in a picture."""
    cos, sin = np.cos(angle), np.sin(angle)
    return np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])


def enlarge(factor: float) -> Array:
    """Return the matrix from a reduced picture to the larger one. In both, whole coordinates are pixels' centres."""
    return shift(-0.5, -0.5) @ stretch(factor, factor) @ shift(0.5, 0.5)


def corners(width: float, height: float) -> Array:
    """Return the 4×2 centres of a picture's corner pixels, clockwise from the top left."""
    return np.array([[0, 0], [width - 1, 0], [width - 1, height - 1], [0, height - 1]], float)


def runs(mask: Array) -> list[tuple[int, int]]:
    """Return the start and the stop of each stretch of True."""
    padded = np.zeros(len(mask) + 2, bool)
    padded[1:-1] = mask
    edges = (padded[1:] != padded[:-1]).nonzero()[0].tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def quantile(values: Array, share: float) -> float:
    """Return the quantile by nearest rank. It is many times quicker than NumPy's on the short arrays met here."""
    rank = round(share * (values.size - 1))
    flat = values.flatten()
    flat.partition(rank)
    return float(flat[rank])


def median(values: Array) -> float:
    """Return the median by nearest rank, which is always one of the values."""
    return quantile(values, 0.5)


def scatter(residuals: Array) -> float:
    """Return a standard deviation about zero that outliers do not move, from the median absolute deviation."""
    return SIGMAS_PER_MAD * median(np.abs(residuals))


def peak_offset(three: Array) -> float:
    """Return how many samples a peak lies after the middle one of three, by a Gaussian through them."""
    before, peak, after = np.log(np.maximum(three, 1e-9))
    return float(np.clip(0.5 * (after - before) / max(2 * peak - before - after, 1e-9), -1, 1))


@dataclass(frozen=True)
class Line:
    """The straight line y = slope · x + offset."""

    slope: float
    offset: float

    def at(self, x: Any) -> Any:
        """Return y at a number or an array of x."""
        return self.slope * x + self.offset

    @classmethod
    def through(cls, first: Array, second: Array) -> "Line":
        """Return the line through two points."""
        run = second[0] - first[0]
        slope = float((second[1] - first[1]) / (run if abs(run) > 1e-9 else 1e-9))
        return cls(slope, float(first[1] - slope * first[0]))

    @classmethod
    def fit(cls, x: Array, y: Array, weights: Array | None = None) -> "Line":
        """Return the weighted least-squares line."""
        weights = np.ones(len(x)) if weights is None else weights
        weights = weights / weights.sum()
        mean_x, mean_y = weights @ x, weights @ y
        across = x - mean_x
        slope = float((weights * across) @ (y - mean_y) / max(weights @ across**2, 1e-12))
        return cls(slope, float(mean_y - slope * mean_x))

    def refit(self, x: Array, y: Array, *, least_scatter: float) -> "Line":
        """Return the line fitted again with Tukey's biweight, which ignores the points that lie well off it.

        The points' scatter is taken to be at least `least_scatter`, in the units of y.
        """
        line = self
        for _ in range(TUKEY_ROUNDS):
            residuals = y - line.at(x)
            reach = TUKEY_REACH_SIGMAS * max(scatter(residuals), least_scatter)
            line = Line.fit(x, y, np.maximum(1 - (residuals / reach) ** 2, 0) ** 2)
        return line


def resting_line(points: Array, side: int) -> Line:
    """Return roughly the line through a curve's valleys.

    The N×2 points are in order of x, and `side` is the sign of y in which the humps rise.
    """
    x, y = points[:: 1 + len(points) // MAX_RESTING_POINTS].T
    trend = Line.fit(x, y)
    height = side * (y - trend.at(x))
    floors, depth = minimum_filter1d(height, len(x) // VALLEY_WINDOWS + 1, mode="nearest"), float(np.ptp(height))
    low = height < floors + VALLEY_HEIGHT_SHARE * depth + 1e-12
    return Line.fit(x[low], y[low]).refit(x[low], y[low], least_scatter=MIN_VALLEY_SCATTER_SHARE * depth + 1e-12)
