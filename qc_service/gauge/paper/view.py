"""Turn the ink of a sheet so that traces run along x. *View coordinates* are the sheet's, turned and shifted."""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from qc_service.gauge.geometry import Array, carry, corners, shift, turn
from qc_service.gauge.imaging import grey, middle, sample, warp
from qc_service.gauge.paper.sheet import Sheet

# A drawing this near one of the sheet's axes is turned only by right angles, so that the grid stays along the rows. In
# any other view the grid's repeat is not used; with more, traces would lie too far from level to follow.
MAX_UNTURNED_DEG = 10
BLANK_SAMPLES = 16  # along each side of the picture give the paper's colour; with very few, ink could be their median

DIRECTION_STEP_DEG = 3  # between the angles tried; a larger step would leave traces too far from level to follow
INK_PATCH_PX = 12  # the side of a patch that counts as one point, so that a stamp's dense ink cannot outweigh a trace
MAX_DIRECTION_POINTS = 1000  # inked patches, roughly; more are thinned out, which bounds the time
BANDS_PER_LENGTH = 40  # across the sheet's long side; narrower bands would split a trace, and wider ones blur angles
MIN_DIRECTION_SINE = 0.4  # of the angle between two directions; nearer ones would show the same trace
MAX_DIRECTIONS = 3  # a frame or hatching may outweigh the trace, but each further view costs a whole reading
# Some limits in tracing.py and faint.py are shares of a length, which is capped at this. Without the cap, a long strip
# would lose its shorter lines and curves, and faint lines would be sought too far from the trace.
MAX_REACH_LENGTH_PX = 1500


@dataclass(frozen=True, kw_only=True, eq=False)
class View:
    """A sheet's ink with its traces about level. Lengths and points are in view coordinates."""

    ink: Array  # darkness from 0 to 255
    floor: int  # the darkness above which it counts as ink
    fine: Array  # the picture that strokes are measured on
    to_fine: Array  # 3×3
    blank: tuple[float, ...]  # the paper's colour, which is taken to go on beyond the picture
    pixel: float  # the size of one of the fine picture's pixels
    repeat: float | None  # the distance between heavy printed lines, if they run along x
    to_sheet: Array  # 3×3
    to_picture: Array  # 3×3, to the pixels of the original picture
    outline: Array  # 4×2, the corners of the paper, or of the picture
    is_whole_scan: bool  # the outline is that of the whole picture, not of a crop, a form's field or a sheet on a desk

    @cached_property
    def fine_grey(self) -> Array:
        """Return the fine picture in grey, which is several times quicker to sample than in colour."""
        return grey(self.fine)

    def inked(self, x: Array, y: Array, floor: float = 0) -> Array:
        """Return which of the points are darker than both the view's floor and this one."""
        x, y = np.broadcast_arrays(x, y)
        return sample(self.ink, np.atleast_2d(x), np.atleast_2d(y), 0).reshape(y.shape) > max(self.floor, floor)

    def seen(self, x: Array, y: Array) -> Array:
        """Return the fine picture's greys or colours at two-dimensional arrays of coordinates."""
        points = carry(self.to_fine, np.stack(np.broadcast_arrays(x, y), axis=-1))
        return sample(self.fine, points[..., 0], points[..., 1], self.blank)

    def inside_by(self, x: float, y: float) -> float:
        """Return a point's distance from the outline, which is negative outside it."""
        return cv2.pointPolygonTest(self.outline.astype(np.float32), (float(x), float(y)), True)


def turn_view(sheet: Sheet, ink: Array, floor: int, angle: float) -> View:
    """Return the view whose x runs along `angle`, in radians clockwise from the sheet's x, or along an axis near it.

    `ink` and `floor` are from `find_ink`.
    """
    square = round(angle / (np.pi / 2)) * np.pi / 2
    aligned = abs(angle - square) < np.radians(MAX_UNTURNED_DEG)
    frame = turn(square if aligned else angle)
    seen = carry(np.linalg.inv(frame), corners(*ink.shape[::-1])).round(6)
    frame = frame @ shift(*seen.min(axis=0))
    width, height = (np.ceil(np.ptp(seen, axis=0)).astype(int) + 1).tolist()
    to_fine = sheet.to_fine @ frame
    pixel = 1 / np.linalg.norm(np.diff(carry(to_fine, [[width / 2, height / 2 + dy] for dy in (0, 1)]), axis=0))
    sparse = np.atleast_3d(sheet.fine)[
        :: len(sheet.fine) // BLANK_SAMPLES + 1, :: sheet.fine.shape[1] // BLANK_SAMPLES + 1
    ]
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
    """Return the angles along which most ink lies in long narrow bands, the likeliest first.

    They are in radians, clockwise from the sheet's x. Each is scored by the sum of squares of the ink's projection
    profile across it, as in the usual way of finding a page's skew.
    """
    darkest = cv2.dilate(ink, np.ones((INK_PATCH_PX, INK_PATCH_PX), np.uint8))
    darkest = darkest[INK_PATCH_PX // 2 :: INK_PATCH_PX, INK_PATCH_PX // 2 :: INK_PATCH_PX]
    rows, columns = np.nonzero(darkest > floor)
    if not len(rows):
        return []
    every = max(1, len(rows) // MAX_DIRECTION_POINTS)
    rows, columns = rows[::every], columns[::every]
    points, weight = INK_PATCH_PX * np.column_stack([columns, rows]), darkest[rows, columns].astype(float)
    angles = np.radians(np.arange(0, 180, DIRECTION_STEP_DEG)) - np.pi / 4  # so that neither axis lies at an end
    reach = 2 * BANDS_PER_LENGTH  # bands on each side of the origin; no diagonal is longer
    across = np.column_stack([-np.sin(angles), np.cos(angles)]) @ points.T
    bands = (across * BANDS_PER_LENGTH / max(ink.shape) + reach).astype(int)
    profiles = np.array([np.bincount(each, weight, 2 * reach) for each in bands])
    # Neighbouring bands are added, since a trace may lie on the border between two.
    score = ((profiles[:, 1:] + profiles[:, :-1]) ** 2).sum(axis=1)
    score *= (score >= np.roll(score, 1)) & (score >= np.roll(score, -1))
    best: list[float] = []
    while len(best) < MAX_DIRECTIONS and score.any():
        best.append(float(angles[score.argmax()]))
        score[np.abs(np.sin(angles - best[-1])) < MIN_DIRECTION_SINE] = 0
    return best
