"""The bare curve of a page, with no tube in mind."""

import math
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

MIN_SURE_LENGTH_SHARE = 0.5  # of the picture's longer side; a longer stroke is not given up for a fold or an edge
# The share of a long stroke that must lie on a longer curve for that curve to replace it. With less, a fold or the
# paper's edge could replace the stroke.
MIN_CONTINUED_SHARE = 0.8
MIN_CONTINUED_RATIO = 1.01  # of the new curve's length to the stroke's; a smaller gain is only noise at the ends
# Of the picture's longer side; if every stroke is shorter, they may be scratches, so a cast's edge is sought too.
MIN_STROKE_LENGTH_SHARE = 0.3
MIN_OTHER_LENGTH_SHARE = 0.5  # of the longest curve's length; a shorter curve is dropped as a label or a mark
# If a larger share of a curve's points lies on a curve already kept, it is dropped as a second reading of that stroke.
MAX_SHARED_SHARE = 0.3
# Stroke widths within which a point lies on another curve; with fewer, a stroke drawn twice would give two curves.
SAME_STROKE_PENS = 3
TRAVEL_STRIDE = 4  # points between the heights that are compared, so that noise does not count as the pen's travel


@dataclass(frozen=True, kw_only=True, eq=False)
class Curve:
    """Points along one line, in pixels of the picture with y down, or in a point file's millimetres."""

    x: Array
    y: Array
    unit: Literal["px", "mm"]
    grid_px: float | None = None  # the side of the smallest square of the paper's grid
    page: int = 1


def trace_page(page: Picture | PointProfile) -> list[Curve]:
    """Return each line on the page, from the top down, with its breaks bridged. Raises InputError if there is none.

    Every view of a drawing is read, since a stroke that fades goes on only in those with fainter ink.
    """
    if isinstance(page, PointProfile):
        return [Curve(x=page.x_mm, y=page.y_mm, unit="mm", page=page.page)]
    reading, size = Reading(), max(page.pixels.shape[:2])
    form = find_form(page.pixels).placing
    for each in read_form(page, form, None, None, np.inf) if form else read_drawing(page, None, None):
        is_sure = _longest(reading) > MIN_SURE_LENGTH_SHARE * size
        if _continues(each, reading) if is_sure else _longest(each) > _longest(reading):
            reading = each
    if not form and _longest(reading) < MIN_STROKE_LENGTH_SHARE * size:
        reading = max([reading, *map(_smoother_edges, read_cast(page, None, None))], key=_longest)
    kept: list[Candidate] = []
    for curve in sorted(reading.candidates, key=lambda each: -_travel(each)):
        apart = all(_share_on(curve, other) < MAX_SHARED_SHARE for other in kept)
        if apart and _length(curve) > MIN_OTHER_LENGTH_SHARE * _longest(reading):
            kept.append(curve)
    if not kept:
        raise InputError(reasons.no_trace())
    return [_curve(each, reading.cell, page) for each in sorted(kept, key=lambda each: each.points[:, 1].mean())]


def _continues(new: Reading, old: Reading) -> bool:
    """Return whether a curve of the new reading follows the longest of the old one, and goes further."""
    known = max(old.candidates, key=_length)
    longer = [each for each in new.candidates if _length(each) > MIN_CONTINUED_RATIO * _length(known)]
    return any(_share_on(known, each) > MIN_CONTINUED_SHARE for each in longer)


def _share_on(curve: Candidate, other: Candidate) -> float:
    """Return the share of the curve's points that lie on the other's stroke."""
    if not other.pen:
        return 0.0
    points = carry(np.linalg.inv(other.to_picture) @ curve.to_picture, curve.points)
    return float(near(points, other.course, SAME_STROKE_PENS * other.pen).mean())


def _travel(curve: Candidate) -> float:
    """Return the distance that the pen went along x and along y. Of two readings, the fuller has more."""
    return curve.length + float(np.abs(np.diff(curve.course[::TRAVEL_STRIDE, 1])).sum())


def _length(curve: Candidate) -> float:
    """Return the diagonal of the curve's bounding box, in pixels of the picture."""
    return float(np.linalg.norm(np.ptp(carry(curve.to_picture, curve.points), axis=0)))


def _longest(reading: Reading) -> float:
    return max(map(_length, reading.candidates), default=0.0)


def _smoother_edges(reading: Reading) -> Reading:
    """Return the reading with only the smoother long edge of each cast, since the other is rough gypsum."""
    bodies = [
        [each for each in reading.candidates if each.body == body] for body in {c.body for c in reading.candidates}
    ]
    return Reading(candidates=tuple(min(edges, key=lambda e: lay_level(e, -1).height.std()) for edges in bodies))


def _curve(curve: Candidate, cell: float | None, page: Picture) -> Curve:
    points = carry(curve.to_picture, curve.course if len(curve.course) else curve.points)
    points = points.clip(0, np.array(page.pixels.shape[1::-1]) - 1)
    along = np.append(0, np.cumsum(np.hypot(*np.diff(points, axis=0).T)))
    x, y = (np.interp(np.linspace(0, along[-1], int(along[-1]) + 2), along, axis) for axis in points.T)
    ends = curve.points[[0, -1]]
    per_unit = math.dist(*carry(curve.to_picture, ends)) / math.dist(*ends)
    return Curve(
        x=x.round(2), y=y.round(2), unit="px", grid_px=round(cell * per_unit, 3) if cell else None, page=page.page
    )
