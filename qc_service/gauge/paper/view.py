"""The ink of a sheet, turned so that traces run along x."""

from dataclasses import dataclass

import cv2
import numpy as np

from qc_service.gauge.geometry import Array, carry, corners, shift, turn
from qc_service.gauge.imaging import middle, sample, warp
from qc_service.gauge.paper.sheet import Sheet

NEAR_SQUARE = np.radians(10)  # a drawing this near the grid's direction is followed without turning it
DIRECTION_STEP_DEG = 3
PATCH, DIRECTION_POINTS = 12, 1000
BANDS = 40  # to the sheet's length: one holds a profile at the usual magnification
SAME_DIRECTION = 0.4  # the sine of an angle
MOST_DIRECTIONS = 3


@dataclass(frozen=True, kw_only=True, eq=False)
class View:
    ink: Array
    floor: int
    fine: Array  # the picture that strokes are measured on
    to_fine: Array
    blank: tuple[float, ...]  # the paper's colour, which is taken to go on beyond the picture
    pixel: float  # of the fine picture, in the view's
    repeat: float | None  # of printed lines that run along x
    to_sheet: Array
    to_picture: Array
    outline: Array  # the corners of the paper, or of the picture
    is_whole_scan: bool  # the outline is that of the whole picture, not of a crop, a form's field or a sheet on a desk

    def inked(self, x: Array, y: Array, floor: float = 0) -> Array:
        x, y = np.broadcast_arrays(x, y)
        return sample(self.ink, np.atleast_2d(x), np.atleast_2d(y), 0).reshape(y.shape) > max(self.floor, floor)

    def seen(self, x: Array, y: Array) -> Array:
        """The fine picture at two-dimensional arrays of the view's coordinates."""
        points = carry(self.to_fine, np.stack(np.broadcast_arrays(x, y), axis=-1))
        return sample(self.fine, points[..., 0], points[..., 1], self.blank)

    def inside_by(self, x: float, y: float) -> float:
        return cv2.pointPolygonTest(self.outline.astype(np.float32), (float(x), float(y)), True)


def turn_view(sheet: Sheet, ink: Array, floor: int, angle: float) -> View:
    square = round(angle / (np.pi / 2)) * np.pi / 2
    aligned = abs(angle - square) < NEAR_SQUARE
    frame = turn(square if aligned else angle)
    seen = carry(np.linalg.inv(frame), corners(*ink.shape[::-1])).round(6)
    frame = frame @ shift(*seen.min(axis=0))
    width, height = (np.ceil(np.ptp(seen, axis=0)).astype(int) + 1).tolist()
    to_fine = sheet.to_fine @ frame
    pixel = 1 / np.linalg.norm(np.diff(carry(to_fine, [[width / 2, height / 2 + dy] for dy in (0, 1)]), axis=0))
    sparse = np.atleast_3d(sheet.fine)[:: len(sheet.fine) // 16 + 1, :: sheet.fine.shape[1] // 16 + 1]
    return View(
        ink=ink if aligned and not square else warp(ink, frame, (width, height), border=cv2.BORDER_CONSTANT),
        floor=floor,
        fine=sheet.fine,
        to_fine=to_fine,
        blank=tuple(middle(sparse.reshape(-1, sparse.shape[2]).T).tolist()),
        pixel=float(pixel),
        repeat=sheet.repeat if aligned else None,
        to_sheet=frame,
        to_picture=sheet.to_picture @ frame,
        outline=carry(np.linalg.inv(frame), sheet.edges),
        is_whole_scan=sheet.is_whole_scan,
    )


def directions(ink: Array, floor: int) -> list[float]:
    """The angles along which most ink lies in long narrow bands, the likeliest first."""
    # One point stands for each patch, so that a stamp or a label counts by its size and not by its ink.
    darkest = cv2.dilate(ink, np.ones((PATCH, PATCH), np.uint8))[PATCH // 2 :: PATCH, PATCH // 2 :: PATCH]
    rows, columns = np.nonzero(darkest > floor)
    if not len(rows):
        return []
    every = max(1, len(rows) // DIRECTION_POINTS)
    points, weight = PATCH * np.column_stack([columns, rows])[::every], darkest[rows, columns][::every].astype(float)
    angles = np.radians(np.arange(-45, 135, DIRECTION_STEP_DEG))
    count = 4 * BANDS  # on either side of the origin, along a diagonal
    across = np.column_stack([-np.sin(angles), np.cos(angles)]) @ points.T
    bands = (across * BANDS / max(ink.shape) + count // 2).astype(int) + count * np.arange(len(angles))[:, None]
    counts = np.bincount(bands.ravel(), np.tile(weight, len(angles)), count * len(angles)).reshape(len(angles), -1)
    score = ((counts[:, 1:] + counts[:, :-1]) ** 2).sum(axis=1)
    score *= (score >= np.roll(score, 1)) & (score >= np.roll(score, -1))
    best: list[float] = []
    while len(best) < MOST_DIRECTIONS and score.any():
        best.append(float(angles[score.argmax()]))
        score[np.abs(np.sin(angles - best[-1])) < SAME_DIRECTION] = 0
    return best
