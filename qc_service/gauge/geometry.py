"""Points, lines and the frames they lie in. A frame is a 3×3 matrix that carries its points into another."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.ndimage import minimum_filter1d

Array = NDArray[Any]


def carry(matrix: Array, points: ArrayLike) -> Array:
    """N×2 points, through a projective matrix."""
    points = np.asarray(points, float)
    x, y, moved = points[..., 0], points[..., 1], np.empty(points.shape)
    (xx, xy, x0), (yx, yy, y0), (wx, wy, w0) = matrix.tolist()
    depth = wx * x + wy * y + w0 if wx or wy else w0
    moved[..., 0], moved[..., 1] = (xx * x + xy * y + x0) / depth, (yx * x + yy * y + y0) / depth
    return moved


def shift(x: float, y: float) -> Array:
    return np.array([[1.0, 0, x], [0, 1, y], [0, 0, 1]])


def stretch(x: float, y: float) -> Array:
    return np.diag([x, y, 1.0])


def turn(angle: float) -> Array:
    cos, sin = np.cos(angle), np.sin(angle)
    return np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])


def enlarge(factor: float) -> Array:
    """From a reduced picture to the larger one, with whole coordinates at the centres of pixels in both."""
    return shift(-0.5, -0.5) @ stretch(factor, factor) @ shift(0.5, 0.5)


def corners(width: float, height: float) -> Array:
    return np.array([[0, 0], [width - 1, 0], [width - 1, height - 1], [0, height - 1]], float)


def runs(mask: Array) -> list[tuple[int, int]]:
    """The start and the stop of each stretch of True."""
    padded = np.zeros(len(mask) + 2, bool)
    padded[1:-1] = mask
    edges = (padded[1:] != padded[:-1]).nonzero()[0].tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def quantile(values: Array, share: float) -> float:
    """The nearest rank. Many times quicker than NumPy's on the short arrays met here."""
    rank = round(share * (values.size - 1))
    flat = values.flatten()
    flat.partition(rank)
    return float(flat[rank])


def median(values: Array) -> float:
    return quantile(values, 0.5)


def scatter(residuals: Array) -> float:
    """A standard deviation about zero that outliers do not move."""
    return 1.483 * median(np.abs(residuals))


@dataclass(frozen=True)
class Line:
    slope: float
    offset: float

    def at(self, x: Any) -> Any:
        return self.slope * x + self.offset

    @classmethod
    def through(cls, first: Array, second: Array) -> "Line":
        run = second[0] - first[0]
        slope = float((second[1] - first[1]) / (run if abs(run) > 1e-9 else 1e-9))
        return cls(slope, float(first[1] - slope * first[0]))

    @classmethod
    def fit(cls, x: Array, y: Array, weights: Array | None = None) -> "Line":
        weights = np.ones(len(x)) if weights is None else weights
        weights = weights / weights.sum()
        mean_x, mean_y = weights @ x, weights @ y
        slope = float((weights * (x - mean_x)) @ (y - mean_y) / max(weights @ (x - mean_x) ** 2, 1e-12))
        return cls(slope, float(mean_y - slope * mean_x))

    def refit(self, x: Array, y: Array, *, least_scatter: float) -> "Line":
        """Improve the line with Tukey's weights, so that points well off it have no say."""
        line = self
        for _ in range(3):
            residuals = y - line.at(x)
            reach = 4 * max(scatter(residuals), least_scatter)
            line = Line.fit(x, y, np.maximum(1 - (residuals / reach) ** 2, 0) ** 2)
        return line


def resting_line(points: Array, side: int) -> Line:
    """Roughly the line that a curve rests on, if its humps lie on that side. The points are in order of x."""
    x, y = points[:: 1 + len(points) // 400].T
    trend = Line.fit(x, y)
    height = side * (y - trend.at(x))
    floors = minimum_filter1d(height, len(x) // 3 + 1, mode="nearest")
    lowest = np.flatnonzero(height < floors + 0.05 * np.ptp(height) + 1e-12)
    if np.ptp(x[lowest]) < np.ptp(x) / 4:
        return Line(trend.slope, trend.offset + side * float(height.min()))
    return Line.fit(x[lowest], y[lowest]).refit(
        x[lowest], y[lowest], least_scatter=0.02 * float(np.ptp(height)) + 1e-12
    )
