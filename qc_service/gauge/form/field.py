"""A form's field as a sheet. The marks give its frame and its scale, and its grid is known, so nothing is searched."""

import math

import cv2
import numpy as np

from qc_service.gauge.form.layout import FIELD, HEAVY_EVERY_MM, PAGE
from qc_service.gauge.form.marks import GLANCE_PX, Placing
from qc_service.gauge.geometry import Array, carry, corners, enlarge, shift, stretch
from qc_service.gauge.imaging import grey, halve, warp
from qc_service.gauge.paper.outline import find_outline
from qc_service.gauge.paper.sheet import Sheet

MARGIN_MM = 2  # of bare paper around the grid; the lot's data begin beyond it
VIEW_PER_MM = 4.4  # about 110 dpi, as for any other sheet
FINEST_PER_MM = 9.4  # a finer picture is halved before the view is taken from it
SMALLEST_PART_MM2 = 400
SQUARE_ON = 0.01  # a picture whose scale varies by a greater share over the field was not made by a scanner
PHOTO_ASPECT_U95 = 0.005  # a sheet on a desk is never quite flat
MISFIT_REACH_MM = 15  # a misfit of the marks is taken for a doubt in the scale over one mark's side
PRINTED_AT = 0.65, 1.5  # the least and the most that a printer scales a page by: A4 to A5, and to A3
TRUE_SIZE = 0.005  # printers and scanners are no truer than this


def lay_out_field(pixels: Array, to_page: Array, placing: Placing, *, scanned: bool) -> Sheet | None:
    """`pixels` is the page, or a part that `to_page` places on it. None if they show next to none of the field."""
    to_pixels = np.linalg.inv(to_page) @ placing.to_picture
    field = np.array(FIELD.corners) + MARGIN_MM * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
    own = carry(to_pixels, field).astype(np.float32)
    area, shown = cv2.intersectConvexConvex(own, corners(*pixels.shape[1::-1]).astype(np.float32))
    scales = _scales(to_pixels)
    if area < SMALLEST_PART_MM2 * scales.mean() ** 2:
        return None
    shown = shown.reshape(-1, 2)
    (left, top), (right, bottom) = shown.min(axis=0).clip(0).astype(int), shown.max(axis=0).astype(int) + 1
    fine = reduced = pixels[top:bottom, left:right]
    factor = 1
    while scales.min() / factor > FINEST_PER_MM:
        fine, reduced, factor = reduced, halve(reduced), 2 * factor
    per_mm = min(VIEW_PER_MM, float(scales.mean()))
    to_mm = shift(*field[0]) @ stretch(1 / per_mm, 1 / per_mm)
    view = np.linalg.inv(shift(left, top) @ enlarge(factor)) @ to_pixels @ to_mm
    width, height = np.ceil((field[2] - field[0]) * per_mm).astype(int).tolist()
    slanted = bool(np.ptp(scales, axis=1).max() > SQUARE_ON * scales.mean())
    photographed = slanted or not scanned
    red = [] if reduced.ndim == 2 else [cv2.extractChannel(reduced, 0)]  # in which the orange grid all but vanishes
    return Sheet(
        planes=tuple(warp(plane, view, (width, height)) for plane in (grey(reduced), *red)),
        fine=np.ascontiguousarray(fine),
        to_fine=enlarge(min(factor, 2)) @ view,
        to_picture=placing.to_picture @ to_mm,
        edges=carry(np.linalg.inv(to_pixels @ to_mm), shown),
        units_per_mm=per_mm,
        cell=per_mm,
        repeat=HEAVY_EVERY_MM * per_mm,
        heavy_at=(MARGIN_MM * per_mm, MARGIN_MM * per_mm),
        aspect_u95=float(np.hypot(PHOTO_ASPECT_U95 * photographed, placing.misfit_mm / MISFIT_REACH_MM)),
        photographed=photographed,
    )


def printed_at(pixels: Array, placing: Placing, dpi: tuple[float, float] | None) -> float | None:
    """The size of a form that was not printed at its own, as a share of that. None also where nothing tells it."""
    size = (_size_by_resolution(placing, dpi) if dpi else None) or _size_by_sheet(pixels, placing)
    return size if size and PRINTED_AT[0] < size < PRINTED_AT[1] and abs(size - 1) > TRUE_SIZE else None


def _size_by_resolution(placing: Placing, dpi: tuple[float, float]) -> float | None:
    scales = _scales(stretch(25.4 / dpi[0], 25.4 / dpi[1]) @ placing.to_picture)
    size = float(scales[0].mean())
    return size if np.ptp(scales) < 2 * SQUARE_ON * size else None


def _size_by_sheet(pixels: Array, placing: Placing) -> float | None:
    """A photo has no resolution, but may show the edges of the paper. They count if they are an A4's in shape."""
    step = math.ceil(max(pixels.shape[:2]) / GLANCE_PX)
    outline = find_outline(grey(np.ascontiguousarray(pixels[::step, ::step])))
    if outline is None:
        return None
    sheet = carry(np.linalg.inv(placing.to_picture), step * outline)
    sides = np.sort(np.linalg.norm(np.roll(sheet, -1, axis=0) - sheet, axis=1))
    sizes = np.repeat([PAGE.height, PAGE.width], 2) / sides
    return float(sizes.mean()) if np.ptp(sizes) < 2 * SQUARE_ON else None


def _scales(frame: Array) -> Array:
    """Units to a millimetre along the field's top and bottom, and along its two sides."""
    seen = carry(frame, FIELD.corners)
    sides = np.linalg.norm(np.roll(seen, -1, axis=0) - seen, axis=1)
    return np.array([sides[::2] / FIELD.width, sides[1::2] / FIELD.height])
