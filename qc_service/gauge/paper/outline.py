"""Find the corners of a sheet that was photographed on a darker desk, and undo the perspective that they show."""

import cv2
import numpy as np
from skimage.measure import find_contours

from qc_service.gauge.geometry import Array, carry, enlarge, median, quantile, shift, stretch
from qc_service.gauge.imaging import halve

MAX_THUMBNAIL_LENGTH_PX = 700  # the picture is halved down to this, which saves time and blurs the grid away
MIN_THUMBNAIL_WIDTH_PX = 64  # a strip this narrow is halved no further, or it would vanish
# This quantile of the greys in the picture's middle stands for paper in shadow. A lower one would fall on ink; with a
# higher one, shaded paper would count as desk.
SHADED_PAPER_QUANTILE = 0.15
MIN_PAPER_TO_DESK_RATIO = 1.15  # of their greys; a scanner's lid or a vignetted margin differs less from the paper
MIN_PAPER_TO_DESK_LEVELS = 5  # grey levels on top of that ratio, which noise alone would reach in a black picture
CLOSING_PX = 5  # of the thumbnail; fills pen lines that would cut the sheet in two
MIN_SHEET_AREA_SHARE = 0.1  # of the picture; a smaller light patch is a label or a glint
MIN_SOLIDITY = 0.93  # the patch's area over its convex hull's; with less, a shadow or a hand hides part of the sheet
# How far an edge may bend, as a share of the perimeter when corners are sought, and of a side when that is fitted. With
# less, a curled edge would not count as one side.
SIDE_TOLERANCE_SHARE = 0.02
SIDE_TOLERANCE_PX = 2  # of the thumbnail are added, or the rough corners' rounding would lose a side's points
CORNER_SHARE = 0.05  # of a side, at each end, is not fitted; the next side's points and dog-ears lie there
# The least share of a side that must show against the desk; with less, it is mostly the picture's own border.
MIN_SIDE_SEEN_SHARE = 0.35
LINE_FIT_ACCURACY = 0.01  # pixels and radians at which OpenCV's robust fit stops; the value that it advises

# A phone's shortest focal length, over the picture's long side. The aspect's change from this to LONG_FOCAL_SHARE is
# its uncertainty; with a higher value, the interval of δ could be too narrow.
WIDE_FOCAL_SHARE = 0.55
USUAL_FOCAL_SHARE = 0.75  # of the picture's long side; a phone's usual focal length, from which the aspect is computed
LONG_FOCAL_SHARE = 1.3  # of the picture's long side; a phone's longest focal length, to bound the aspect's error
# The least relative error of an aspect computed from the lens; it covers a crop, which moves the lens's axis unseen.
MIN_LENS_ASPECT_U95 = 0.04
ASPECT_U95_PER_SHEAR = 0.5  # relative error added per unit of cosine between the sides, to cover curl or a crop
# The greatest cosine between the sides of an A4 or A3 sheet; with more, a shape that is cut off by a shadow could be
# given ISO_ASPECT by chance.
MAX_ISO_SHEAR = 0.22
ISO_ASPECT = 2**0.5  # of A4 and A3
# A sheet whose aspect is within this share of ISO_ASPECT is given that aspect; with more, other sizes would be
# distorted. It also widens the correction of the aspect that a grid may make and still be trusted (sheet.py).
ISO_ASPECT_TOLERANCE = 0.1
MIN_ISO_ASPECT_U95 = 0.005  # the relative error left in an A4 or A3 aspect; covers inexact corners and uneven paper
# This share of the correction to ISO_ASPECT is added to that error, in case the sheet was of another size.
ISO_DOUBT_SHARE = 0.25


def find_outline(picture: Array) -> Array | None:
    """Return the sheet's 4×2 corners in a grey picture's pixels, or None unless all four of its edges show.

    The corners run clockwise from the top left. A threshold and a convex hull place them roughly, and a robust line
    through each side's sub-pixel contour places them finely.
    """
    small, factor = picture, 1
    while max(small.shape) > MAX_THUMBNAIL_LENGTH_PX and min(small.shape) > MIN_THUMBNAIL_WIDTH_PX:
        small, factor = halve(small), factor * 2
    height, width = small.shape
    middle_third = small[height // 3 : -height // 3, width // 3 : -width // 3]
    if not middle_third.size:
        return None
    desk = median(np.concatenate([small[0], small[-1], small[:, 0], small[:, -1]]))
    paper = quantile(middle_third, SHADED_PAPER_QUANTILE)
    if not _is_lighter(paper, desk) or (rough := _rough_corners(small > (desk + paper) / 2)) is None:
        return None
    # The mask's own border is a staircase several of the picture's pixels high.
    points = np.vstack(find_contours(small, (desk + paper) / 2))[:, ::-1]
    sides = [_fit_side(points, rough[index - 1], rough[index]) for index in range(4)]
    if any(side is None for side in sides):
        return None
    lines = np.array(sides)
    meets = np.cross(lines, np.roll(lines, -1, axis=0))
    return carry(enlarge(factor), meets[:, :2] / meets[:, 2:])


def _is_lighter(paper: float, desk: float) -> bool:
    return paper >= MIN_PAPER_TO_DESK_RATIO * desk + MIN_PAPER_TO_DESK_LEVELS


def _rough_corners(light: Array) -> Array | None:
    """Return the corners of a mask's largest patch, clockwise from the top left, if it is a large quadrilateral."""
    mask = cv2.morphologyEx(light.view(np.uint8), cv2.MORPH_CLOSE, np.ones((CLOSING_PX, CLOSING_PX), np.uint8))
    contour = max(cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0], key=cv2.contourArea)
    hull = cv2.convexHull(contour)
    rough = cv2.approxPolyDP(hull, SIDE_TOLERANCE_SHARE * cv2.arcLength(hull, True), True)[:, 0].astype(float)
    min_area = max(MIN_SHEET_AREA_SHARE * mask.size, MIN_SOLIDITY * cv2.contourArea(hull))
    if len(rough) != 4 or cv2.contourArea(contour) < min_area:
        return None
    return rough[np.argsort(np.arctan2(*(rough - rough.mean(axis=0)).T[::-1]))]


def _fit_side(points: Array, start: Array, stop: Array) -> Array | None:
    """Return the homogeneous line through the points that lie between two rough corners, or None if few do."""
    length = np.linalg.norm(stop - start)
    dx, dy = (stop - start) / length
    along, off = (points - start) @ (dx, dy), (points - start) @ (-dy, dx)
    beside = np.abs(off) < SIDE_TOLERANCE_SHARE * length + SIDE_TOLERANCE_PX
    near = points[beside & (np.abs(along / length - 0.5) < 0.5 - CORNER_SHARE)].astype(np.float32)
    if len(near) < MIN_SIDE_SEEN_SHARE * length:
        return None
    dx, dy, x, y = cv2.fitLine(near, cv2.DIST_HUBER, 0, LINE_FIT_ACCURACY, LINE_FIT_ACCURACY).ravel()
    return np.array([-dy, dx, dy * x - dx * y], float)


def square_up(outline: Array, width: int, height: int) -> tuple[Array, float]:
    """Return a frame in which the sheet is a rectangle, and the relative error of that rectangle's aspect at 95 %.

    The 3×3 frame leads to the pixels of a picture of this size. It starts at the first corner and keeps the sheet's
    area. Four corners do not tell the aspect: it follows from a pinhole camera with a phone's usual lens, or from the
    sheet being A4 or A3.
    """
    square = np.array([[0, 0], [1, 0], [1, 1], [0, 1]], np.float32)
    frame = cv2.getPerspectiveTransform(square, outline.astype(np.float32))
    centred = shift(-width / 2, -height / 2) @ frame
    (wide, _), (aspect, shear), (long, _) = (
        _shape_in_space(centred, share * max(width, height))
        for share in (WIDE_FOCAL_SHARE, USUAL_FOCAL_SHARE, LONG_FOCAL_SHARE)
    )
    aspect_u95 = MIN_LENS_ASPECT_U95 + abs(np.log(long / wide)) + ASPECT_U95_PER_SHEAR * shear
    standard = ISO_ASPECT if aspect > 1 else 1 / ISO_ASPECT
    off = abs(np.log(aspect / standard))
    if _is_iso_sheet(off, shear):
        aspect, aspect_u95 = standard, MIN_ISO_ASPECT_U95 + ISO_DOUBT_SHARE * off
    across = np.sqrt(cv2.contourArea(outline.astype(np.float32)) / aspect)
    return frame @ stretch(1 / (across * aspect), 1 / across), float(aspect_u95)


def _shape_in_space(centred: Array, focal_px: float) -> tuple[float, float]:
    """Return the sheet's width over its height, and the cosine between its sides, if the lens had this focal length."""
    sides = (stretch(1 / focal_px, 1 / focal_px) @ centred)[:, :2]
    width, height = np.linalg.norm(sides, axis=0)
    return float(width / height), float(abs(sides[:, 0] @ sides[:, 1]) / (width * height))


def _is_iso_sheet(aspect_off: float, shear: float) -> bool:
    """Return whether the corners are those of a whole A4 or A3 sheet."""
    return bool(aspect_off < ISO_ASPECT_TOLERANCE and shear < MAX_ISO_SHEAR)
