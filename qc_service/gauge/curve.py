"""The bare curve of a page, with no tube in mind."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from qc_service.errors import InputError
from qc_service.gauge import reasons
from qc_service.gauge.files import Picture, PointProfile
from qc_service.gauge.geometry import Array, carry
from qc_service.gauge.lands import depth_of, lay_line
from qc_service.gauge.sources import read_cast, read_drawing
from qc_service.gauge.strip import Reading, Strip


@dataclass(frozen=True, kw_only=True, eq=False)
class Curve:
    x: Array
    y: Array
    unit: Literal["px", "mm"]
    grid_px: float | None = None
    page: int = 1


def trace_page(page: Picture | PointProfile) -> list[Curve]:
    """Each line on the page, with its breaks bridged. Raises InputError if there is none."""
    if isinstance(page, PointProfile):
        return [Curve(x=page.x_mm, y=page.y_mm, unit="mm", page=page.page)]
    reading = Reading()
    for each in read_drawing(page, None, None):
        reading = max(reading, each, key=_longest)
        if _longest(reading) > 0.5 * max(page.pixels.shape[:2]):
            break
    if _longest(reading) < 0.3 * max(page.pixels.shape[:2]):
        reading = max([reading, *map(_smoother_edges, read_cast(page, None, None))], key=_longest)
    strips = [strip for strip in reading.strips if _length(strip) > 0.5 * _longest(reading)]
    if not strips:
        raise InputError(reasons.no_trace())
    return [_curve(strip, reading.cell, page.page) for strip in strips]


def _length(strip: Strip) -> float:
    return float(np.linalg.norm(np.diff(carry(strip.to_picture, np.column_stack([strip.x, strip.y])[[0, -1]]), axis=0)))


def _longest(reading: Reading) -> float:
    return max(map(_length, reading.strips), default=0.0)


def _smoother_edges(reading: Reading) -> Reading:
    casts = sorted({strip.rival_of or 0 for strip in reading.strips})
    edges = [[strip for strip in reading.strips if strip.rival_of == cast] for cast in casts]
    return Reading(strips=tuple(min(pair, key=lambda strip: depth_of(lay_line(strip, -1))) for pair in edges))


def _curve(strip: Strip, cell: float | None, page: int) -> Curve:
    points = carry(strip.to_picture, np.column_stack([strip.x, strip.y]) if strip.course is None else strip.course)
    along = np.append(0, np.cumsum(np.hypot(*np.diff(points, axis=0).T)))
    x, y = (np.interp(np.linspace(0, along[-1], int(along[-1]) + 2), along, axis) for axis in points.T)
    per_unit = _length(strip) / np.hypot(strip.x[-1] - strip.x[0], strip.y[-1] - strip.y[0])
    return Curve(x=x.round(2), y=y.round(2), unit="px", grid_px=round(cell * per_unit, 3) if cell else None, page=page)
