"""Find the long patches in a thumbnail that may be casts, by a threshold and the box around each patch."""

from collections.abc import Iterator
from dataclasses import dataclass

import cv2
import numpy as np

from qc_service.gauge.geometry import Array

SPECK_SIDE_PX = 5  # of the thumbnail; filters this wide remove dust and pen lines, and span a sharp edge
# Grey levels between gypsum and air. An edge with less is not read (cast.py) and does not count for the second
# threshold, so that shading and stains on paper are not taken for a cast.
MIN_CAST_CONTRAST_LEVELS = 30
STEP_DARK_PERCENTILE = 70  # of the greys on the dark side of sharp edges; high, so that brighter air is still air
STEP_LIGHT_PERCENTILE = 10  # of the greys on the light side of sharp edges; low, so that shaded gypsum is kept
MAX_OUTLINES = 32  # of light patches, and as many of dark ones; examining all would be slow on a speckled picture
MIN_CAST_LENGTH_PX = 150  # of the full picture; a shorter patch is a crumb, or too coarse to show gaps
# The share of a patch's tightest rotated box that lies inside its outline; a wavy stroke or an open shape has less.
MIN_BOX_FILL = 0.5
# The share of the area inside a patch's outline that has the patch's shade; a patch with less is a frame or the ground
# around a cast, and is dropped.
MIN_OUTLINE_FILL = 0.75
# The share of a patch's length that may lie on the picture's border. With more, one long edge is taken to be cut off,
# so the patch is used only if there is no whole one, and the side of the air is uncertain.
MAX_BORDER_SHARE = 0.5
MAX_CASTS = 8  # only so many of the largest casts in a picture are read, which bounds the time


@dataclass(frozen=True, eq=False)
class Body:
    """A patch of the thumbnail, with the smallest box around it in the full picture's pixels."""

    mask: Array  # 1 inside the patch's outline, in the thumbnail's pixels
    light: bool  # lighter than the air around it
    centre: Array
    along: Array  # the unit vector of the box's long side
    length: float
    thickness: float
    enclosed: bool  # both of its long edges lie in the picture


def find_bodies(thumbnail: Array, step: int) -> list[Body]:
    """Return the patches that may be casts, largest first. The grey thumbnail has every `step`th pixel of a picture.

    If no patch shows both of its long edges, one light patch is returned, since gypsum is usually the lighter.
    """
    small = cv2.medianBlur(np.ascontiguousarray(thumbnail), SPECK_SIDE_PX)
    found: list[Body] = []
    for threshold in _thresholds(small):
        found += _bodies_at(small, threshold, step)
        if any(body.enclosed for body in found):
            break
    bodies = [body for body in found if body.enclosed] or [body for body in found if body.light][:1]
    bodies.sort(key=lambda body: -body.length * body.thickness)
    # The air between two casts is a strip too, but of the other shade.
    return [body for body in bodies if body.light == bodies[0].light][:MAX_CASTS]


def _thresholds(small: Array) -> Iterator[float]:
    """Yield Otsu's threshold; then, since uneven light can mislead that, a grey that most sharp edges pass through."""
    yield cv2.threshold(small, 0, 1, cv2.THRESH_BINARY | cv2.THRESH_OTSU)[0]
    kernel = np.ones((SPECK_SIDE_PX, SPECK_SIDE_PX), np.uint8)
    darkest, lightest = cv2.erode(small, kernel), cv2.dilate(small, kernel)
    sharp = lightest - darkest > MIN_CAST_CONTRAST_LEVELS
    if sharp.any():
        dark = np.percentile(darkest[sharp], STEP_DARK_PERCENTILE)
        yield float(dark + np.percentile(lightest[sharp], STEP_LIGHT_PERCENTILE)) / 2


def _bodies_at(small: Array, threshold: float, step: int) -> Iterator[Body]:
    """Yield the light and then the dark patches that are shaped like a cast."""
    _, bright = cv2.threshold(small, threshold, 1, cv2.THRESH_BINARY)
    kernel = np.ones((SPECK_SIDE_PX, SPECK_SIDE_PX), np.uint8)
    for light in (True, False):
        solid = cv2.morphologyEx(bright if light else 1 - bright, cv2.MORPH_OPEN, kernel)
        outlines, _ = cv2.findContours(solid, cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE)
        for outline in sorted(outlines, key=len, reverse=True)[:MAX_OUTLINES]:
            area = -cv2.contourArea(outline, oriented=True)  # the outline of a hole runs the other way
            corners = np.asarray(cv2.boxPoints(cv2.minAreaRect(outline)), float)
            short, long = sorted(np.diff(corners[:3], axis=0), key=np.linalg.norm)
            length, thickness = float(np.hypot(*long)), float(np.hypot(*short))
            if length * step <= MIN_CAST_LENGTH_PX or area <= MIN_BOX_FILL * length * thickness:
                continue
            mask = np.zeros(small.shape, np.uint8)
            cv2.drawContours(mask, [outline], 0, 1, -1)
            if cv2.mean(solid, mask)[0] >= MIN_OUTLINE_FILL:
                along = long / length * np.sign(long[np.abs(long).argmax()])
                enclosed = _length_on_border(outline[:, 0], along, small.shape) < MAX_BORDER_SHARE * length
                yield Body(mask, light, corners.mean(axis=0) * step, along, length * step, thickness * step, enclosed)


def _length_on_border(outline: Array, along: Array, shape: tuple[int, ...]) -> float:
    """Return how far, in the direction `along`, an N×2 outline runs on the border of a picture of this shape."""
    on_border = ((outline == 0) | (outline == np.array(shape[::-1]) - 1)).any(axis=1)
    return float(np.abs(np.diff(outline @ along))[on_border[1:]].sum())
