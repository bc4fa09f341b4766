"""The first stage: each function turns one kind of page into readings, which hold candidate curves and ruled lines.

`dpi` is a stated resolution, which replaces the file's own. `crop` is (left, top, right, bottom) in picture pixels.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from qc_service.gauge.candidate import Candidate, Reading
from qc_service.gauge.cast import CastEdge, cast_edges
from qc_service.gauge.files import Picture, PointProfile
from qc_service.gauge.form.field import lay_out_field, printed_at
from qc_service.gauge.form.marks import Placing
from qc_service.gauge.geometry import Array, carry, median, shift, stretch
from qc_service.gauge.paper.sheet import lay_out
from qc_service.gauge.paper.strokes import read_view, views_of
from qc_service.gauge.plot import plot_frame
from qc_service.gauge.screen import find_screen
from qc_service.gauge.shadow import read_shadow_edge

Crop = tuple[float, float, float, float]
MIN_PICTURE_SIDE_PX = 32  # a smaller picture or crop is not read as a drawing, since it is too small for the filters
# Of 255; a picture whose median grey is darker is also read as a negative, since its lines may be the lighter.
MAX_NEGATIVE_GREY = 110
GREY_SAMPLE_STEP_PX = 16  # between the pixels sampled for the median grey; using all would be slow
# A file with at least twice as many points is averaged in groups, down to no fewer than this, to bound the fit's time.
MAX_STYLUS_POINTS = 20_000
CAST_BLUR_PX = 1.3  # standard deviation of the scanner's blur, which rounds each foot and so widens ψ's interval
# How far the ridges of a cast or its shadow may be read off against the lands; widens the intervals of δ and ψ.
CAST_BIAS_PX = 0.12
# How far an instrument's heights may be off against the lands. It widens the intervals of δ and ψ, and sets the least
# error of a land's height (tube/support.py).
STYLUS_BIAS_MM = 0.0002


def read_drawing(page: Picture, dpi: float | None, crop: Crop | None, steepest: float = np.inf) -> Iterator[Reading]:
    """Yield a reading for each view of a drawn sheet, in the view's pixels.

    `steepest` is the slope on paper beyond which a stroke is no flank.
    """
    pixels, placed = _cropped(page, crop)
    if min(pixels.shape[:2]) < MIN_PICTURE_SIDE_PX:
        return
    for positive in _positives(pixels):
        sheet = lay_out(positive, (dpi, dpi) if dpi else page.dpi)
        sheet = replace(sheet, to_picture=placed @ sheet.to_picture, is_whole_scan=sheet.is_whole_scan and not crop)
        for view in views_of(sheet):
            yield replace(read_view(sheet, view, steepest), source="dpi" if dpi else "tag")


def _positives(pixels: Array) -> Iterator[Array]:
    """Yield the picture, and its negative if it is dark: it may be a blueprint, or an instrument's screen."""
    yield pixels
    if median(pixels[::GREY_SAMPLE_STEP_PX, ::GREY_SAMPLE_STEP_PX].ravel()) < MAX_NEGATIVE_GREY:
        yield np.invert(pixels)


def read_form(
    page: Picture, placing: Placing, dpi: float | None, crop: Crop | None, steepest: float
) -> Iterator[Reading]:
    """Yield the readings of a printed form's field, or of the whole page if the crop lies outside the field."""
    both = (dpi, dpi) if dpi else page.dpi
    sheet = lay_out_field(*_cropped(page, crop), placing, scanned=bool(both))
    if sheet is None:
        yield from read_drawing(page, dpi, crop, steepest)
        return
    size = printed_at(page.pixels, placing, both)
    true = sheet.units_per_mm / size if sheet.units_per_mm and size else None
    for view in views_of(sheet):
        yield replace(read_view(sheet, view, steepest), source="marks", units_per_true_mm=true)


def read_cast(page: Picture, dpi: float | None, crop: Crop | None) -> Iterator[Reading]:
    """Yield one reading, with the long edges of each cast as its candidates, in the picture's pixels."""
    pixels, placed = _cropped(page, crop)
    both = (dpi, dpi) if dpi else page.dpi
    squeeze = stretch(1, both[1] / both[0] if both else 1)
    edges = tuple(_cast_edge(edge, placed, squeeze) for edge in cast_edges(pixels))
    if not both:
        # In a photograph, a light body may be the lit part of a screen whose rim was not recognised, and so be air.
        edges = tuple(replace(edge, side=0) for edge in edges)
    per_mm = both[0] / 25.4 if both else None
    yield Reading(
        candidates=edges, units_per_mm=per_mm, source="dpi" if dpi else "tag", to_picture=squeeze, of_cast=True
    )


def read_screen(page: Picture, crop: Crop | None) -> Reading | None:
    """Return the edges of a shadow on a projector's screen, or None if the picture shows no such screen.

    The reading has no scale. A crop selects a part of the edges, and the rim outside it is still used. A picture with a
    resolution is a scan and shows no screen, although a cast's rough back can pass for a piece of the rim.
    """
    screen = None if page.dpi else find_screen(page.pixels)
    if screen is None:
        return None
    shadows = [shadow for chord in screen.chords if (shadow := read_shadow_edge(page.pixels, screen, chord))]
    candidates = []
    for shadow in shadows:
        edge = _cast_edge(shadow.edge, shadow.to_picture, np.eye(3))
        if crop:
            low, high = np.sort(np.reshape(crop, (2, 2)), axis=0)
            places = carry(edge.to_picture, edge.points)
            edge = replace(edge, points=edge.points[((places >= low) & (places <= high)).all(axis=1)])
        candidates.append(replace(edge, bias=edge.bias + shadow.hidden_hair_px))
    aspect_u95 = max((shadow.aspect_u95 for shadow in shadows), default=0.0)
    return Reading(candidates=tuple(candidates), aspect_u95=aspect_u95, photographed=True, of_cast=True)


def _cast_edge(edge: CastEdge, placed: Array, squeeze: Array) -> Candidate:
    """Return the edge as a candidate in a frame whose -y points into the air. `squeeze` makes the pixels square."""
    air = squeeze[:2, :2] @ edge.air
    dx, dy = air / np.linalg.norm(air)
    frame = squeeze @ np.array([[-dy, -dx, 0], [dx, -dy, 0], [0, 0, 1]])
    points = carry(np.linalg.inv(frame), edge.points)
    return Candidate(
        points=points[np.argsort(points[:, 0])],
        to_picture=placed @ frame,
        pixel=1.0,
        bias=CAST_BIAS_PX,
        blur=CAST_BLUR_PX,
        side=-1 if edge.air_is_certain else 0,
        body=edge.cast,
    )


def read_points(page: PointProfile, crop: Crop | None) -> Iterator[Reading]:
    """Yield one reading, with an instrument's points as its only candidate, in millimetres."""
    points, frame = np.column_stack([page.x_mm, page.y_mm]), plot_frame(page)
    if crop:
        across = carry(frame, points)[:, 0]
        points = points[(across >= min(crop[0], crop[2])) & (across <= max(crop[0], crop[2]))]
    if (every := len(points) // MAX_STYLUS_POINTS) > 1:
        points = points[: len(points) // every * every].reshape(-1, every, 2).mean(axis=1)
    if len(points) > 1:
        curve = Candidate(points=points, to_picture=frame, pixel=median(np.diff(points[:, 0])), bias=STYLUS_BIAS_MM)
        yield Reading(candidates=(curve,), units_per_mm=1.0, source="file", to_picture=frame)


def _cropped(page: Picture, crop: Crop | None) -> tuple[Array, Array]:
    """Return the pixels inside the crop, and the matrix from their coordinates to the picture's."""
    if crop is None:
        return page.pixels, np.eye(3)
    height, width = page.pixels.shape[:2]
    left, right = sorted(int(np.clip(round(x), 0, width)) for x in crop[::2])
    top, bottom = sorted(int(np.clip(round(y), 0, height)) for y in crop[1::2])
    return np.ascontiguousarray(page.pixels[top:bottom, left:right]), shift(left, top)
