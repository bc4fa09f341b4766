"""The bare curve of a page, with no tube in mind."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from qc_service.errors import InputError
from qc_service.gauge import reasons
from qc_service.gauge.candidate import Candidate, Reading
from qc_service.gauge.files import Picture, PointProfile
from qc_service.gauge.form.finding import find_form
from qc_service.gauge.geometry import Array, carry
from qc_service.gauge.paper.contours import near
from qc_service.gauge.sources import read_cast, read_drawing, read_form
from qc_service.gauge.tube.level import lay_level

SURE_LENGTH, LEAST_LENGTH = 0.5, 0.3  # of the picture's: a stroke that ends the search, and one that beats an edge
ALSO_LENGTH = 0.5  # of the longest curve's
SAME_STROKE = 0.3  # of its points lie on a longer curve


@dataclass(frozen=True, kw_only=True, eq=False)
class Curve:
    x: Array
    y: Array
    unit: Literal["px", "mm"]
    grid_px: float | None = None
    page: int = 1


def trace_page(page: Picture | PointProfile) -> list[Curve]:
    """Each line on the page, from the top down, with its breaks bridged. Raises InputError if there is none."""
    if isinstance(page, PointProfile):
        return [Curve(x=page.x_mm, y=page.y_mm, unit="mm", page=page.page)]
    reading, size = Reading(), max(page.pixels.shape[:2])
    form = find_form(page.pixels).placing
    for each in read_form(page, form, None, None, np.inf) if form else read_drawing(page, None, None):
        reading = max(reading, each, key=_longest)
        if _longest(reading) > SURE_LENGTH * size:
            break
    if not form and _longest(reading) < LEAST_LENGTH * size:
        reading = max([reading, *map(_smoother_edges, read_cast(page, None, None))], key=_longest)
    kept: list[Candidate] = []
    for curve in sorted(reading.candidates, key=lambda each: -_inked(each)):
        apart = all(near(curve.points, other.course, 2 * other.pen).mean() < SAME_STROKE for other in kept if other.pen)
        if apart and _length(curve) > ALSO_LENGTH * _longest(reading):
            kept.append(curve)
    if not kept:
        raise InputError(reasons.no_trace())
    return [_curve(each, reading.cell, page) for each in sorted(kept, key=lambda each: each.points[:, 1].mean())]


def _inked(curve: Candidate) -> float:
    return curve.length + float(np.abs(np.diff(curve.course[::4, 1])).sum())


def _length(curve: Candidate) -> float:
    return float(np.linalg.norm(np.diff(carry(curve.to_picture, curve.points[[0, -1]]), axis=0)))


def _longest(reading: Reading) -> float:
    return max(map(_length, reading.candidates), default=0.0)


def _smoother_edges(reading: Reading) -> Reading:
    bodies = [
        [each for each in reading.candidates if each.body == body] for body in {c.body for c in reading.candidates}
    ]
    return Reading(candidates=tuple(min(edges, key=lambda e: lay_level(e, -1).height.std()) for edges in bodies))


def _curve(curve: Candidate, cell: float | None, page: Picture) -> Curve:
    points = carry(curve.to_picture, curve.course if len(curve.course) else curve.points)
    points = points.clip(0, np.array(page.pixels.shape[1::-1]) - 1)
    along = np.append(0, np.cumsum(np.hypot(*np.diff(points, axis=0).T)))
    x, y = (np.interp(np.linspace(0, along[-1], int(along[-1]) + 2), along, axis) for axis in points.T)
    per_unit = _length(curve) / np.hypot(*(curve.points[-1] - curve.points[0]))
    return Curve(
        x=x.round(2), y=y.round(2), unit="px", grid_px=round(cell * per_unit, 3) if cell else None, page=page.page
    )
