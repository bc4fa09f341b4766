"""Find a printed sheet's corner marks, and from them how it lies in the picture."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from qc_service.gauge.form.layout import Mark
from qc_service.gauge.geometry import Array, carry, enlarge, quantile
from qc_service.gauge.imaging import grey, halve

FEWEST_MARKS = 3  # a thumb, a staple or a torn corner may take one
WORST_MISFIT_MM = 1.5  # of the marks' corners: beyond it they are not on one flat sheet
GLANCE_PX = 560  # along the picture: a mark's border is two of them wide if the sheet fills half of it
SEARCH_PX = 1800  # at most, along the picture
WIDEST_PATCH_PX = 15  # of the glance: what is dark over more than this is a desk or a shadow
PATCH_DARKNESS = 0.4  # of the light around it
LEAST_PATCHES = 12  # pixels of the glance
GRID_DARKNESS = 0.12  # of the paper's light: a printed grid stays below it, and so is not traced cell by cell


@dataclass(frozen=True, eq=False)
class Placing:
    to_picture: Array  # from the sheet's millimetres
    misfit_mm: float  # the root mean square over the marks' corners


def has_black_patches(pixels: Array) -> bool:
    """A glance at a few of the pixels, which spares a sheet of mere pen lines the search."""
    step = math.ceil(max(pixels.shape[:2]) / GLANCE_PX)
    size = pixels.shape[1] // step, pixels.shape[0] // step
    if min(size) < 2 * WIDEST_PATCH_PX:
        return False
    glance = grey(cv2.resize(pixels, size, interpolation=cv2.INTER_NEAREST))
    solid = cv2.dilate(glance, np.ones((2, 2), np.uint8))
    around = cv2.morphologyEx(solid, cv2.MORPH_CLOSE, np.ones((WIDEST_PATCH_PX,) * 2, np.uint8))
    dark = cv2.compare(solid, cv2.convertScaleAbs(around, alpha=1 - PATCH_DARKNESS, beta=0), cv2.CMP_LT)
    return cv2.countNonZero(dark) >= LEAST_PATCHES


def reduce_for_search(pixels: Array) -> tuple[Array, Array]:
    """In grey, and the frame from it to the picture."""
    small, factor = grey(pixels), 1
    while max(small.shape) > SEARCH_PX and min(small.shape) > 1:
        small, factor = halve(small), 2 * factor
    return small, enlarge(factor)


def find_marks(small: Array, to_picture: Array, marks: Sequence[Mark]) -> Placing | None:
    """In what `reduce_for_search` gives. None unless enough of the marks are there, each once and in its place."""
    for window in (0.02, 0.06):  # of the picture's length; the wider one is for a blurred or blotchy picture
        seen = _detect(small, window)
        found = [(mark, seen[mark.number][0]) for mark in marks if len(seen.get(mark.number, ())) == 1]
        if len(found) >= FEWEST_MARKS or not found:
            break
    if len(found) < FEWEST_MARKS:
        return None
    printed = np.vstack([mark.box.corners for mark, _ in found])
    shown = carry(to_picture, np.vstack([corners for _, corners in found]))
    frame, _ = cv2.findHomography(printed, shown)
    if frame is None:
        return None
    misfit_mm = float(np.sqrt(np.square(carry(np.linalg.inv(frame), shown) - printed).sum(axis=1).mean()))
    return Placing(frame, misfit_mm) if misfit_mm < WORST_MISFIT_MM else None


def _detect(small: Array, window: float) -> dict[int, list[Array]]:
    options = cv2.aruco.DetectorParameters()
    options.adaptiveThreshWinSizeMin = options.adaptiveThreshWinSizeMax = max(3, int(window * max(small.shape)) | 1)
    options.adaptiveThreshConstant = GRID_DARKNESS * quantile(small[::8, ::8], 0.9)
    options.minMarkerPerimeterRate = 0.05
    options.cornerRefinementMethod = cv2.aruco.CORNER_REFINE_SUBPIX
    detector = cv2.aruco.ArucoDetector(cv2.aruco.getPredefinedDictionary(cv2.aruco.DICT_4X4_50), options)
    outlines, numbers, _ = detector.detectMarkers(small)
    seen: dict[int, list[Array]] = {}
    for outline, number in zip(outlines, () if numbers is None else numbers.ravel().tolist(), strict=True):
        seen.setdefault(int(number), []).append(outline.reshape(4, 2))
    return seen
