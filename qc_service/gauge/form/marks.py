"""Find a printed sheet's corner marks, and from them how it lies in the picture."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from qc_service.gauge.form.layout import Mark
from qc_service.gauge.geometry import Array, carry, enlarge, quantile
from qc_service.gauge.imaging import grey, halve

MIN_MARKS = 3  # of the four, since a thumb or a staple may hide one; two would not fix the perspective well
# RMS over the marks' corners; with more, they are not on one flat sheet, and the form's field is not used.
MAX_MISFIT_MM = 1.5
# The thumbnail's longer side, at most; in a much smaller one, the marks of a distant sheet would vanish. field.py also
# seeks the paper's edges at this size, to find the print scale.
THUMBNAIL_PX = 560
# A picture with a longer side is halved until it fits, to keep the search for marks and QR codes fast. With much less,
# a label's code would be too coarse to read.
MAX_SEARCH_PX = 1800
MAX_PATCH_PX = 15  # in the thumbnail; a wider dark area is a desk or a shadow
MIN_PATCH_DARKNESS = 0.4  # as a share of the brightness around it; a paler patch is not a printed mark
# With fewer dark pixels in the thumbnail, the slow search for marks and QR codes is skipped. A much higher value would
# miss a label or a distant form.
MIN_PATCH_PIXELS = 12
MAX_GRID_DARKNESS = 0.12  # of the paper's brightness; paler lines are ignored, or each grid cell would be traced

THRESHOLD_WINDOW_SHARE = 0.02  # of the picture's length; marks are compared with this area, so shadows do not hide them
WIDE_WINDOW_SHARE = 0.06  # of the picture's length; the window of a second try, for blurred or blotchy marks
MIN_WINDOW_PX = 3  # the smallest threshold window that OpenCV accepts
PAPER_SAMPLE_STEP_PX = 8  # the paper's brightness is sampled so sparsely, for speed
PAPER_QUANTILE = 0.9  # of the brightness; high, so that ink and a dark desk do not count as paper
MIN_MARK_PERIMETER_SHARE = 0.05  # of the picture's length; decoding smaller outlines, such as letters, would waste time


@dataclass(frozen=True, eq=False)
class Placing:
    """Where a printed sheet lies in a picture."""

    to_picture: Array  # from the sheet's millimetres
    misfit_mm: float  # the root mean square over the marks' corners


def has_black_patches(pixels: Array) -> bool:
    """Return whether a thumbnail shows solid black patches. A sheet of pen lines alone needs no search for marks."""
    step = math.ceil(max(pixels.shape[:2]) / THUMBNAIL_PX)
    size = pixels.shape[1] // step, pixels.shape[0] // step
    if min(size) < 2 * MAX_PATCH_PX:
        return False
    glance = grey(cv2.resize(pixels, size, interpolation=cv2.INTER_NEAREST))
    solid = cv2.dilate(glance, np.ones((2, 2), np.uint8))
    around = cv2.morphologyEx(solid, cv2.MORPH_CLOSE, np.ones((MAX_PATCH_PX,) * 2, np.uint8))
    dark = cv2.compare(solid, cv2.convertScaleAbs(around, alpha=1 - MIN_PATCH_DARKNESS, beta=0), cv2.CMP_LT)
    return cv2.countNonZero(dark) >= MIN_PATCH_PIXELS


def reduce_for_search(pixels: Array) -> tuple[Array, Array]:
    """Return a reduced grey copy, and the transform from it to the picture."""
    small, factor = grey(pixels), 1
    while max(small.shape) > MAX_SEARCH_PX and min(small.shape) > 1:
        small, factor = halve(small), 2 * factor
    return small, enlarge(factor)


def find_marks(small: Array, to_picture: Array, marks: Sequence[Mark]) -> Placing | None:
    """Locate the sheet in the result of `reduce_for_search`. None unless enough marks show, each once and in place."""
    for window in (THRESHOLD_WINDOW_SHARE, WIDE_WINDOW_SHARE):
        seen = _detect(small, window)
        found = [(mark, seen[mark.number][0]) for mark in marks if len(seen.get(mark.number, ())) == 1]
        if len(found) >= MIN_MARKS or not found:
            break
    if len(found) < MIN_MARKS:
        return None
    printed = np.vstack([mark.box.corners for mark, _ in found])
    shown = carry(to_picture, np.vstack([corners for _, corners in found]))
    frame, _ = cv2.findHomography(printed, shown)
    if frame is None:
        return None
    misfit_mm = float(np.sqrt(np.square(carry(np.linalg.inv(frame), shown) - printed).sum(axis=1).mean()))
    return Placing(frame, misfit_mm) if misfit_mm < MAX_MISFIT_MM else None


def _detect(small: Array, window: float) -> dict[int, list[Array]]:
    options = cv2.aruco.DetectorParameters()
    options.adaptiveThreshWinSizeMin = options.adaptiveThreshWinSizeMax = max(
        MIN_WINDOW_PX, int(window * max(small.shape)) | 1
    )
    options.adaptiveThreshConstant = MAX_GRID_DARKNESS * quantile(
        small[::PAPER_SAMPLE_STEP_PX, ::PAPER_SAMPLE_STEP_PX], PAPER_QUANTILE
    )
    options.minMarkerPerimeterRate = MIN_MARK_PERIMETER_SHARE
    options.cornerRefinementMethod = cv2.aruco.CORNER_REFINE_SUBPIX
    detector = cv2.aruco.ArucoDetector(cv2.aruco.getPredefinedDictionary(cv2.aruco.DICT_4X4_50), options)
    outlines, numbers, _ = detector.detectMarkers(small)
    seen: dict[int, list[Array]] = {}
    for outline, number in zip(outlines, () if numbers is None else numbers.ravel().tolist(), strict=True):
        seen.setdefault(int(number), []).append(outline.reshape(4, 2))
    return seen
