"""Sections across a stroke: rows of samples of the fine picture. Coordinates and lengths are pixels of the view."""

import numpy as np

from qc_service.gauge.geometry import Array, carry
from qc_service.gauge.imaging import sample, smooth


def stations(route: Array, step: float, *, blur: float) -> tuple[Array, Array]:
    """Return points `step` apart on the route, smoothed by a Gaussian of `blur`, and their downward unit normals."""
    along = np.concatenate([[0], np.cumsum(np.hypot(*np.diff(route, axis=0).T))])
    even = np.arange(0, along[-1] + step + step / 2, step)
    points = np.array([smooth(np.interp(even, along, axis), blur / step) for axis in route.T])
    dx, dy = np.gradient(points, axis=1)
    return points.T, (np.array([-dy, dx]) / np.maximum(np.hypot(dx, dy), 1e-9)).T


def sample_sections(
    pixels: Array, frame: Array, points: Array, normals: Array, offsets: Array, beyond: tuple[float, ...] | None
) -> Array:
    """Return a row for each point, with the picture's value at each of the `offsets` along its normal.

    `frame` leads from the view to `pixels`. Outside the picture the value is `beyond`, or that of its edge.
    """
    centres = carry(frame, points)
    across = carry(frame, points + normals) - centres
    x, y = np.array([centres, across], np.float32).T @ np.array([np.ones(len(offsets)), offsets], np.float32)
    return sample(pixels, x, y, beyond)


def crossings(dark: Array, peak: Array, level: Array) -> tuple[Array, Array]:
    """Return the fractional index at which each row falls to its `level`, before and after its `peak`, or NaN."""
    rows, index = np.arange(len(dark)), np.arange(dark.shape[1], dtype=np.int16)
    below, later = dark < level[:, None], index > peak.astype(np.int16)[:, None]
    after = (below & later).argmax(axis=1)
    before = dark.shape[1] - 1 - (below & ~later)[:, ::-1].argmax(axis=1)

    def crossing(outer: Array, way: int, found: Array) -> Array:
        out, inner = dark[rows, outer], dark[rows, np.clip(outer - way, 0, dark.shape[1] - 1)]
        return np.where(found, outer - way * (level - out) / np.maximum(inner - out, 1e-6), np.nan)

    inked = dark[rows, peak] >= level
    return crossing(before, -1, inked & (before < peak)), crossing(after, 1, inked & (after > peak))
