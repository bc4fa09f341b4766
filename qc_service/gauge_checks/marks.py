"""Find the check sheet in a picture by its discs, and measure their rims.

A lot's form has coded marks. This sheet must be found even in a scan too blurred for any code, to say that it is.
"""

from dataclasses import dataclass
from itertools import combinations

import cv2
import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares
from scipy.special import ndtr

from qc_service.errors import InputError
from qc_service.gauge_checks.layout import MARK_RADIUS_MM, MARKS
from qc_service.language.messages import Message

Floats = NDArray[np.float64]

_SEARCH_PX = 1200  # along the longer side: a disc is then some 30 pixels across
_MOST_DISCS = 14  # nine, and a few punched holes
_ASTRAY_MM = 4.0  # a disc this far from its place is still that disc
_FEWEST_TO_KNOW = 6  # discs in place, for the page to be the sheet with some of it missing
_MARGIN_MM = 0.5  # of paper beyond a rim, for it to be measured
_SECTOR = np.radians(20)  # either side of a direction
_RISE_SIGMAS = 2.563  # a Gaussian edge goes from 10 % to 90 % in this many
_CUT_OFF = Message("Some of the check sheet's nine discs are cut off or hidden. Scan the whole sheet.")


@dataclass(frozen=True)
class Marks:
    centres: Floats  # in pixels, in the order of MARKS
    edges_mm: Floats  # for each disc, the width of its rim along the sheet and across it

    def to_pixels(self, places_mm: Floats) -> Floats:
        return _mapped(cv2.findHomography(MARKS.astype(float), self.centres)[0], places_mm)


def find_marks(grey: NDArray[np.uint8]) -> Marks | None:
    """None if this is not the check sheet. Raises InputError if it is only a part of it."""
    discs, radii = _discs(grey)
    centres = _match(discs, radii)
    if centres is None:
        return None
    on_sheet = cv2.findHomography(MARKS.astype(float), centres)[0]
    steps = [_mapped(on_sheet, mark + np.array([(0, 0), (1, 0), (0, 1)])) for mark in MARKS]
    axes = np.array([(step[1:] - step[0]).T for step in steps])
    room = np.minimum(centres, grey.shape[::-1] - centres) / np.linalg.norm(axes, axis=2)
    if room.min() < MARK_RADIUS_MM + _MARGIN_MM:
        raise InputError(_CUT_OFF, "file")
    rims = [_rim(grey, centre, local) for centre, local in zip(centres, axes, strict=True)]
    return Marks(np.array([centre for centre, _ in rims]), np.array([edges for _, edges in rims]))


def _discs(grey: NDArray[np.uint8]) -> tuple[Floats, Floats]:
    """The centres and radii of the largest round, solid, dark spots."""
    factor = max(1, round(max(grey.shape) / _SEARCH_PX))
    height, width = (side // factor for side in grey.shape)
    if min(height, width) < 50:
        return np.empty((0, 2)), np.empty(0)
    small = cv2.resize(grey[: height * factor, : width * factor], (width, height), interpolation=cv2.INTER_AREA)
    small = cv2.blur(small, (3, 3))  # a one-bit scan may dither a disc
    reach = max(small.shape) // 14 | 1
    paper = cv2.morphologyEx(small, cv2.MORPH_CLOSE, np.ones((reach, reach), np.uint8))
    _, dark = cv2.threshold(paper - small, 0, 1, cv2.THRESH_BINARY | cv2.THRESH_OTSU)
    dark = cv2.morphologyEx(dark, cv2.MORPH_OPEN, cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (7, 7)))
    found = []
    for outline in cv2.findContours(dark, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0]:
        moments = cv2.moments(outline)
        if area := moments["m00"]:
            spread = np.linalg.eigvalsh([[moments["mu20"], moments["mu11"]], [moments["mu11"], moments["mu02"]]])
            elliptic = area**2 / (4 * np.pi * np.sqrt(max(spread.prod(), 1e-9)))  # 1 for an ellipse, 0.95 for a square
            if elliptic > 0.97 and spread[1] < 6 * spread[0]:  # a fax's pixels are twice as long as wide
                found.append((np.sqrt(area / np.pi), moments["m10"] / area, moments["m01"] / area))
    spots = np.array(sorted(found, reverse=True)[:_MOST_DISCS]).reshape(-1, 3)
    return (spots[:, 1:] + 0.5) * factor - 0.5, spots[:, 0] * factor


def _match(discs: Floats, radii: Floats) -> Floats | None:
    """Try every four discs as the corners, each way up and mirrored. A photo's slant is allowed for."""
    for four in combinations(discs, 4):
        ring = cv2.convexHull(np.array(four, np.float32))[:, 0]
        if len(ring) == 4:
            for corners in (np.roll(way, turn, axis=0) for way in (ring, ring[::-1]) for turn in range(4)):
                to_sheet = cv2.getPerspectiveTransform(corners, MARKS[:4].astype(np.float32))
                nearest, in_place = _nearest(_mapped(to_sheet, discs))
                if in_place.all():
                    return discs[nearest]
    if _is_part_of_sheet(discs, radii):
        raise InputError(_CUT_OFF, "file")
    return None


def _is_part_of_sheet(discs: Floats, radii: Floats) -> bool:
    """Try every two discs as every two marks whose distance suits their size."""
    spots, marks = discs @ (1, 1j), MARKS @ (1, 1j)
    for (first, second), radius in zip(combinations(spots, 2), combinations(radii, 2), strict=True):
        for start, end in ((a, b) for a in marks for b in marks if a != b):
            turn = (end - start) / (second - first)
            if 0.7 < abs(turn) * np.mean(radius) / MARK_RADIUS_MM < 1.3:
                places = start + (spots - first) * turn
                if _nearest(np.column_stack([places.real, places.imag]))[1].sum() >= _FEWEST_TO_KNOW:
                    return True
    return False


def _nearest(places_mm: Floats) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
    apart = np.linalg.norm(MARKS[:, None] - places_mm, axis=2)
    return apart.argmin(axis=1), apart.min(axis=1) < _ASTRAY_MM


def _mapped(homography: cv2.typing.MatLike, points: Floats) -> Floats:
    return np.asarray(cv2.perspectiveTransform(points[None].astype(float), homography)[0], float)


def _rim(grey: NDArray[np.uint8], centre: Floats, axes: Floats) -> tuple[Floats, Floats]:
    """A disc's centre from its rim, and the rim's width along the sheet and across it.

    `axes` has the pixels that a millimetre covers in those directions as its columns. Pixels are taken as they are:
    a curved rim meets them at every phase, and resampling would add blur of its own.
    """
    reach = 1.75 * MARK_RADIUS_MM * np.abs(axes).sum(axis=1).max()
    left, top = np.maximum(centre - reach, 0).astype(int)
    patch = grey[top : int(centre[1] + reach), left : int(centre[0] + reach)]
    step = max(1, len(patch) // 200)
    rows, columns = np.mgrid[0 : patch.shape[0] : step, 0 : patch.shape[1] : step].reshape(2, -1)
    places = (1, 1j) @ np.linalg.solve(axes, np.array([columns + left, rows + top]) - centre[:, None])
    levels, radii = patch[rows, columns].astype(float), np.abs(places)
    near_rim = np.abs(radii - MARK_RADIUS_MM) < 0.75 * MARK_RADIUS_MM
    sides = []
    for direction in (1, -1, 1j, -1j):
        inside = near_rim & (np.abs(np.angle(places / direction)) < _SECTOR)
        sides.append(_edge(radii[inside], levels[inside]))
    edges, widths = np.array(sides).T
    return centre + axes @ (edges[::2] - edges[1::2]) / 2, (widths[::2] + widths[1::2]) / 2


def _edge(radii: Floats, levels: Floats) -> tuple[float, float]:
    """The radius and the width of the blurred step that fits best."""

    def misfit(guess: Floats) -> Floats:
        radius, sigma, dark, light = guess
        return dark + (light - dark) * ndtr((radii - radius) / sigma) - levels

    start = (MARK_RADIUS_MM, 0.2, *np.percentile(levels, (10, 90)))
    bounds = ((2, 0.005, -1, -1), (6, 4, 256, 256))
    radius, sigma, *_ = least_squares(misfit, start, bounds=bounds, x_scale=(0.1, 0.1, 50, 50), ftol=1e-4).x
    return radius, _RISE_SIGMAS * sigma
