"""Any page as readings: a drawing, a cast, or an instrument's points."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from qc_service.gauge.cast import CastEdge, cast_edges
from qc_service.gauge.files import Picture, PointProfile
from qc_service.gauge.geometry import Array, carry, median, shift, stretch
from qc_service.gauge.paper.strokes import read_sheet
from qc_service.gauge.plot import plot_frame
from qc_service.gauge.strip import Reading, Strip

Crop = tuple[float, float, float, float]
_MOST_POINTS = 20_000


def read_drawing(page: Picture, dpi: float | None, crop: Crop | None) -> Iterator[Reading]:
    pixels, placed = _cropped(page, crop)
    for reading in read_sheet(pixels, (dpi, dpi) if dpi else page.dpi):
        moved = placed @ reading.strips[0].to_picture if reading.strips else placed
        yield replace(
            reading,
            strips=tuple(replace(strip, to_picture=moved) for strip in reading.strips),
            grid=tuple(carry(placed, line) for line in reading.grid),
            source="dpi" if dpi else "tag",
        )


def read_cast(page: Picture, dpi: float | None, crop: Crop | None) -> Iterator[Reading]:
    pixels, placed = _cropped(page, crop)
    both = (dpi, dpi) if dpi else page.dpi
    squeeze = stretch(1, both[1] / both[0] if both else 1)
    if strips := tuple(_cast_strip(edge, placed, squeeze) for edge in cast_edges(pixels)):
        yield Reading(strips=strips, units_per_mm=both[0] / 25.4 if both else None, source="dpi" if dpi else "tag")


def _cast_strip(edge: CastEdge, placed: Array, squeeze: Array) -> Strip:
    air = squeeze[:2, :2] @ edge.air
    dx, dy = air / np.linalg.norm(air)
    frame = squeeze @ np.array([[-dy, -dx, 0], [dx, -dy, 0], [0, 0, 1]])
    points = carry(np.linalg.inv(frame), edge.points)
    x, y = points[np.argsort(points[:, 0])].T
    side = -1 if edge.air_is_certain else 0
    return Strip(x=x, y=y, to_picture=placed @ frame, pixel=1.0, bias=0.05, blur=1.3, side=side, rival_of=edge.cast)


def read_points(page: PointProfile, crop: Crop | None) -> Iterator[Reading]:
    x, y, frame = page.x_mm, page.y_mm, plot_frame(page)
    if crop:
        across = carry(frame, np.column_stack([x, y]))[:, 0]
        kept = (across >= min(crop[0], crop[2])) & (across <= max(crop[0], crop[2]))
        x, y = x[kept], y[kept]
    if (every := len(x) // _MOST_POINTS) > 1:
        x, y = (values[: len(values) // every * every].reshape(-1, every).mean(axis=1) for values in (x, y))
    if len(x) > 1:
        strip = Strip(x=x, y=y, to_picture=frame, pixel=median(np.diff(x)), bias=0.0002)
        yield Reading(strips=(strip,), units_per_mm=1.0, source="file")


def _cropped(page: Picture, crop: Crop | None) -> tuple[Array, Array]:
    if crop is None:
        return page.pixels, np.eye(3)
    height, width = page.pixels.shape[:2]
    left, right = sorted(int(np.clip(round(x), 0, width)) for x in crop[::2])
    top, bottom = sorted(int(np.clip(round(y), 0, height)) for y in crop[1::2])
    return np.ascontiguousarray(page.pixels[top:bottom, left:right]), shift(left, top)
