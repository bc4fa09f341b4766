"""A form's field as a sheet. The marks give its frame and its scale, and its grid is known, so nothing is searched."""

import math

import cv2
import numpy as np

from qc_service.gauge.form.layout import FIELD, HEAVY_EVERY_MM, PAGE
from qc_service.gauge.form.marks import THUMBNAIL_PX, Placing
from qc_service.gauge.geometry import Array, carry, corners, enlarge, shift, stretch
from qc_service.gauge.imaging import grey, halve, warp
from qc_service.gauge.paper.outline import find_outline
from qc_service.gauge.paper.sheet import Sheet

MARGIN_MM = 2  # of bare paper read around the grid; a wider margin would take in the lot's printed data
VIEW_PX_PER_MM = 4.4  # about 110 dpi, as for any other sheet; finer would only slow the search
MAX_SOURCE_PX_PER_MM = 9.4  # a finer picture is halved first, or resampling would skip thin lines
MIN_VISIBLE_FIELD_MM2 = 400  # less of the field cannot hold a trace, so the picture is read as an ordinary drawing
# Of the mean scale; if opposite sides of the field differ by more, the picture is treated as a photograph. A print
# scale is used only if its estimates along the four sides agree within twice this.
MAX_SCAN_SCALE_SPREAD = 0.01
# The relative uncertainty of heights against lengths; it widens δ's interval, as a sheet on a desk is never flat.
PHOTO_ASPECT_U95 = 0.005
# One mark's side. The marks' misfit divided by it is a relative uncertainty, which widens δ's interval on a bent sheet.
MISFIT_BASE_MM = 15
PRINT_SCALE_TOLERANCE = 0.005  # of the true size; a smaller difference is a printer's or scanner's error, not scaling

# Of the true size, a little below A4 printed on A5 (0.71); a smaller scale is ignored as a wrong resolution.
MIN_PRINT_SCALE = 0.65
# Of the true size, a little above A4 printed on A3 (1.41); a larger scale is ignored as a wrong resolution.
MAX_PRINT_SCALE = 1.5


def lay_out_field(pixels: Array, to_page: Array, placing: Placing, *, scanned: bool) -> Sheet | None:
    """Return the field as a sheet, or None if too little shows. `to_page` places `pixels` on the page."""
    to_pixels = np.linalg.inv(to_page) @ placing.to_picture
    field = np.array(FIELD.corners) + MARGIN_MM * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
    own = carry(to_pixels, field).astype(np.float32)
    area, shown = cv2.intersectConvexConvex(own, corners(*pixels.shape[1::-1]).astype(np.float32))
    scales = _scales(to_pixels)
    if area < MIN_VISIBLE_FIELD_MM2 * scales.mean() ** 2:
        return None
    shown = shown.reshape(-1, 2)
    (left, top), (right, bottom) = shown.min(axis=0).clip(0).astype(int), shown.max(axis=0).astype(int) + 1
    fine = reduced = pixels[top:bottom, left:right]
    factor = 1
    while scales.min() / factor > MAX_SOURCE_PX_PER_MM:
        fine, reduced, factor = reduced, halve(reduced), 2 * factor
    per_mm = min(VIEW_PX_PER_MM, float(scales.mean()))
    to_mm = shift(*field[0]) @ stretch(1 / per_mm, 1 / per_mm)
    view = np.linalg.inv(shift(left, top) @ enlarge(factor)) @ to_pixels @ to_mm
    width, height = np.ceil((field[2] - field[0]) * per_mm).astype(int).tolist()
    slanted = bool(np.ptp(scales, axis=1).max() > MAX_SCAN_SCALE_SPREAD * scales.mean())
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
        aspect_u95=float(np.hypot(PHOTO_ASPECT_U95 * photographed, placing.misfit_mm / MISFIT_BASE_MM)),
        photographed=photographed,
    )


def printed_at(pixels: Array, placing: Placing, dpi: tuple[float, float] | None) -> float | None:
    """Return a scaled form's size as a share of its true size. None if it is true to size, or unknown."""
    size = (_size_by_resolution(placing, dpi) if dpi else None) or _size_by_sheet(pixels, placing)
    return size if size and MIN_PRINT_SCALE < size < MAX_PRINT_SCALE and abs(size - 1) > PRINT_SCALE_TOLERANCE else None


def _size_by_resolution(placing: Placing, dpi: tuple[float, float]) -> float | None:
    scales = _scales(stretch(25.4 / dpi[0], 25.4 / dpi[1]) @ placing.to_picture)
    size = float(scales[0].mean())
    return size if np.ptp(scales) < 2 * MAX_SCAN_SCALE_SPREAD * size else None


def _size_by_sheet(pixels: Array, placing: Placing) -> float | None:
    """Return the print scale from the paper's edges, if they have A4's shape. A photo has no resolution."""
    step = math.ceil(max(pixels.shape[:2]) / THUMBNAIL_PX)
    outline = find_outline(grey(np.ascontiguousarray(pixels[::step, ::step])))
    if outline is None:
        return None
    sheet = carry(np.linalg.inv(placing.to_picture), step * outline)
    sides = np.sort(np.linalg.norm(np.roll(sheet, -1, axis=0) - sheet, axis=1))
    sizes = np.repeat([PAGE.height, PAGE.width], 2) / sides
    return float(sizes.mean()) if np.ptp(sizes) < 2 * MAX_SCAN_SCALE_SPREAD else None


def _scales(frame: Array) -> Array:
    """Units to a millimetre along the field's top and bottom, and along its two sides."""
    seen = carry(frame, FIELD.corners)
    sides = np.linalg.norm(np.roll(seen, -1, axis=0) - seen, axis=1)
    return np.array([sides[::2] / FIELD.width, sides[1::2] / FIELD.height])
