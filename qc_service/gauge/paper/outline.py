"""The edges of a sheet that was photographed on a darker table."""

import cv2
import numpy as np
from skimage.measure import find_contours

from qc_service.gauge.geometry import Array, carry, enlarge, median, quantile, shift, stretch
from qc_service.gauge.imaging import halve

LONGEST, SHORTEST = 700, 64  # pixels a side, of the reduced picture
SHADED = 0.15  # the quantile of the sheet's light that stands for its shaded part
LIGHTER = 1.15, 5  # the factor and the grey levels by which that exceeds the table's
SIDE_SLACK = 0.02  # of the perimeter, by which an outline may differ from four sides; and of a side, for its points
LEAST_AREA, CONVEX = 0.1, 0.93  # of the picture, and of the sheet's hull
CORNER, LEAST_SEEN = 0.05, 0.35  # of a side: what is passed over at each end, and what must show of the rest
FOCAL_LENGTHS = np.array([0.55, 0.75, 1.3])  # of the picture's long side: a phone's wide, usual and long lens
LENS_DOUBT, SHEAR_DOUBT = 0.04, 0.5  # in the aspect: always, and for each radian that the corners are out of square
MOST_SHEAR = 0.22  # beyond it one side is a shadow's edge, and A4's proportions would be chance
ISO_ASPECT, NEAR_ISO, ISO_DOUBT = 2**0.5, 0.1, 0.005


def find_outline(picture: Array) -> Array | None:
    """The sheet's four corners, clockwise from the top left, where all of its edges are in the picture."""
    small, factor = picture, 1
    while max(small.shape) > LONGEST and min(small.shape) > SHORTEST:
        small, factor = halve(small), factor * 2
    height, width = small.shape
    table = median(np.concatenate([small[0], small[-1], small[:, 0], small[:, -1]]))
    inside = small[height // 3 : -height // 3, width // 3 : -width // 3]
    if not inside.size or (shaded := quantile(inside, SHADED)) < LIGHTER[0] * table + LIGHTER[1]:
        return None
    mask = cv2.morphologyEx((small > (table + shaded) / 2).view(np.uint8), cv2.MORPH_CLOSE, np.ones((5, 5), np.uint8))
    contour = max(cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0], key=cv2.contourArea)
    hull = cv2.convexHull(contour)
    rough = cv2.approxPolyDP(hull, SIDE_SLACK * cv2.arcLength(hull, True), True)[:, 0].astype(float)
    if len(rough) != 4 or cv2.contourArea(contour) < max(LEAST_AREA * mask.size, CONVEX * cv2.contourArea(hull)):
        return None
    rough = rough[np.argsort(np.arctan2(*(rough - rough.mean(axis=0)).T[::-1]))]
    # The mask's own border is a staircase several of the picture's pixels high.
    points = np.vstack(find_contours(small, (table + shaded) / 2))[:, ::-1]
    edges = [_edge(points, rough[index - 1], rough[index]) for index in range(4)]
    if any(edge is None for edge in edges):
        return None
    lines = np.array(edges)
    meets = np.cross(lines, np.roll(lines, -1, axis=0))
    return carry(enlarge(factor), meets[:, :2] / meets[:, 2:])


def _edge(points: Array, start: Array, stop: Array) -> Array | None:
    length = np.linalg.norm(stop - start)
    dx, dy = (stop - start) / length
    along, off = (points - start) @ (dx, dy), (points - start) @ (-dy, dx)
    near = points[(np.abs(off) < SIDE_SLACK * length + 2) & (np.abs(along / length - 0.5) < 0.5 - CORNER)]
    if len(near) < LEAST_SEEN * length:
        return None
    dx, dy, x, y = cv2.fitLine(near.astype(np.float32), cv2.DIST_HUBER, 0, 0.01, 0.01).ravel()
    return np.array([-dy, dx, dy * x - dx * y], float)


def square_up(outline: Array, width: int, height: int) -> tuple[Array, float]:
    """A frame in which the sheet is a rectangle, and the relative doubt in that rectangle's aspect.

    Four corners do not tell the aspect. It follows from a phone's usual lens, or from the sheet being A4 or A3.
    """
    square = np.array([[0, 0], [1, 0], [1, 1], [0, 1]], np.float32)
    frame = cv2.getPerspectiveTransform(square, outline.astype(np.float32))
    centred = shift(-width / 2, -height / 2) @ frame
    in_space = [(stretch(1 / focal, 1 / focal) @ centred)[:, :2] for focal in FOCAL_LENGTHS * max(width, height)]
    wide, usual, long = (float(np.divide(*np.linalg.norm(sides, axis=0))) for sides in in_space)
    aspect, doubt = usual, LENS_DOUBT + abs(np.log(long / wide))
    # With any real lens the sheet's sides come out square. If they do not, it was not flat, or the picture is cropped.
    sides = in_space[1]
    shear = abs(sides[:, 0] @ sides[:, 1]) / np.linalg.norm(sides, axis=0).prod()
    doubt += SHEAR_DOUBT * shear
    for standard in (ISO_ASPECT, 1 / ISO_ASPECT) if shear < MOST_SHEAR else ():
        if (off := abs(np.log(usual / standard))) < NEAR_ISO:
            aspect, doubt = standard, ISO_DOUBT + off / 4
    across = np.sqrt(cv2.contourArea(outline.astype(np.float32)) / aspect)
    return frame @ stretch(1 / (across * aspect), 1 / across), float(doubt)
