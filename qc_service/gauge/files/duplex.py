"""The backs of sheets that were scanned on both sides.

A page is a back only if nothing on it is its own: it is blank, or all that it shows is a faint mirror image of the page
next to it. Faintness alone proves nothing, since a specimen may be drawn in hard pencil. In doubt it stays a specimen.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import cv2
import numpy as np
from numpy.typing import NDArray

from qc_service.errors import InputError
from qc_service.gauge.files.pages import Picture, back_note

Array = NDArray[np.float32]

_SKETCH_PX = 1800  # along the longer side: A4 at 150 dpi, where a fine pen still shows
_PEN_PX, _PAPER_PX = 1.2, 4.0  # what lies between these two blurs is a mark
_FAINTEST, _NOISIEST = 0.8, 3.0  # a mark's least depth in grey levels, on the cleanest paper and on the grainiest
_MARGIN = 0.02  # of the longer side: the sheet's own edge and its shadow
_LONGEST_SPECK = 0.04  # of the longer side: dust and punched holes are shorter, and three pitches are much longer
_MOST_SHOWING = 0.4  # of the front's depth: thin paper lets no more through
_MISFIT = 0.4  # of what shows through, since paper is uneven
_MIRROR_MARGIN = 0.05  # of what shows through: so much at least fits only the mirror image
_MOST_STRETCH = 0.01  # between the scanner's two sensors
_BACKWARDS = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
_FITTING = cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 12, 1e-3


def without_backs(readers: Sequence[Callable[[], Picture]]) -> Iterator[Picture]:
    """Each front, with a note on its back, which may come before it or after."""
    held: Picture | None = None
    for read in readers:
        try:
            page = read()
        except InputError:
            if held:
                yield held
            raise
        if held and (front := _front_of(held, page)):
            held, page = None, front
            yield front
            continue
        if held:
            yield held
        held = page
    if held:
        yield held


def _front_of(one: Picture, other: Picture) -> Picture | None:
    """None unless the two are the sides of one sheet."""
    shapes = [max(page.pixels.shape[:2]) / min(page.pixels.shape[:2]) for page in (one, other)]
    if not math.isclose(*shapes, rel_tol=0.1):
        return None
    longer = [max(page.pixels.shape[:2]) for page in (one, other)]
    if math.isclose(*longer, rel_tol=0.1):  # cropped apart, but at one resolution
        longer = [max(longer)] * 2
    sides = [(page, *_sketch(page, side)) for page, side in zip((one, other), longer, strict=True)]
    (back, behind, paper), (front, ahead, _) = sorted(sides, key=lambda side: float(np.square(side[1]).mean()))
    if paper < 128 or min(*behind.shape, *ahead.shape) < 64 or _is_blank(ahead):
        return None
    blank = _is_blank(behind)
    if blank or _shows_through(ahead, behind):
        return replace(front, notes=(*front.notes, back_note(back.page, blank=blank)))
    return None


def _sketch(page: Picture, longer_px: int) -> tuple[Array, float]:
    """The depth of the page's marks, and the brightness of its paper."""
    scale = 1 / math.ceil(longer_px / _SKETCH_PX)
    height, width = page.pixels.shape[:2]
    size = math.ceil(width * scale), math.ceil(height * scale)
    small = cv2.resize(page.pixels, size, interpolation=cv2.INTER_AREA).astype(np.float32)
    grey = small @ np.full(3, 1 / 3, np.float32) if small.ndim == 3 else small
    return _blurred(grey, _PAPER_PX) - _blurred(grey, _PEN_PX), float(np.median(grey[::4, ::4]))


def _blurred(sketch: Array, px: float) -> Array:
    return np.asarray(cv2.GaussianBlur(sketch, (0, 0), px), np.float32)


def _is_blank(sketch: Array, allowed: Array | None = None) -> bool:
    """Whether it holds nothing longer than a speck, beyond the depth that is `allowed` at each place."""
    margin = min(round(_MARGIN * max(sketch.shape)), min(sketch.shape) // 10)
    inner = np.s_[margin:-margin, margin:-margin] if margin else np.s_[:, :]
    depth = _without_streaks(_without_streaks(sketch).T).T[inner]
    least = np.clip(3.5 * _grain(depth), _FAINTEST, _NOISIEST) + (0 if allowed is None else allowed[inner])
    # A pencil line is broken, so marks that lie close together count as one.
    joined = cv2.dilate((depth > least).astype(np.uint8), np.ones((7, 7), np.uint8))
    boxes = cv2.connectedComponentsWithStats(joined)[2][1:]
    return not (boxes[:, [cv2.CC_STAT_WIDTH, cv2.CC_STAT_HEIGHT]] > _LONGEST_SPECK * max(sketch.shape)).any()


def _grain(sketch: Array) -> float:
    return 1.48 * float(np.median(np.abs(sketch[::3, ::3])))


def _without_streaks(sketch: Array) -> Array:
    """Dust on a sheet feeder's glass draws a line from edge to edge, exactly along the pixels. No pen does."""
    parts = np.array([np.median(part, axis=1) for part in np.array_split(sketch[:, ::2], 32, axis=1)])
    throughout = (parts > 0).all(axis=0) | (parts < 0).all(axis=0)
    even = np.abs(parts).min(axis=0) > 0.3 * np.abs(parts).max(axis=0)
    return sketch - np.where(throughout & even, np.median(parts, axis=0), np.float32(0))[:, None]


def _shows_through(front: Array, back: Array) -> bool:
    if np.square(back).mean() > _MOST_SHOWING**2 * np.square(front).mean() + 1:  # 1 allows for the grain
        return False
    if (front.shape[0] > front.shape[1]) != (back.shape[0] > back.shape[1]):
        front = np.rot90(front)
    likeness, image = max((_laid_over(view, back) for view in (front[:, ::-1], front[::-1])), key=lambda fit: fit[0])
    share = float((image * back).sum() / max(np.square(image).sum(), 1e-9))
    if not 0 < share <= _MOST_SHOWING:
        return False
    near = np.asarray(cv2.dilate(np.abs(image), np.ones((3, 3), np.uint8)), np.float32)
    rest = back - share * image
    if not _is_blank(rest, _MISFIT * share * near):
        return False
    # A misfit that is lost in the grain at each place may still be plain over all the lines.
    lines = near > 0.25 * np.percentile(near[::2, ::2], 99.9)
    misfit = max(0, np.square(rest[lines]).mean() - _grain(rest) ** 2) / np.square(share * image[lines]).mean()
    if not misfit <= _MISFIT**2:
        return False
    # A row of gaps is much like its own mirror image, so a pale drawing of a like specimen might get this far.
    unmirrored = max(_laid_over(view, back)[0] for view in (front, front[::-1, ::-1]))
    return bool(1 - (unmirrored / likeness) ** 2 > misfit + _MIRROR_MARGIN)


def _laid_over(view: Array, back: Array) -> tuple[float, Array]:
    """The correlation of the best fit, and the view as it then lies: shifted, turned a little and blurred by paper."""
    height, width = back.shape
    if not math.isclose(view.shape[1], width, rel_tol=0.1):  # the back was stored at another resolution
        view = np.asarray(cv2.resize(view, (width, height), interpolation=cv2.INTER_AREA), np.float32)
    view = np.ascontiguousarray(view)
    matrix = _rough_place(view, back)
    for shrink, motion in ((4, cv2.MOTION_EUCLIDEAN), (2, cv2.MOTION_EUCLIDEAN), (2, cv2.MOTION_AFFINE)):
        per_pixel = np.array([1, 1, shrink], np.float32)
        finer = matrix / per_pixel
        with suppress(cv2.error):  # the two have nothing in common
            cv2.findTransformECC(_shrunk(back, shrink), _shrunk(view, shrink), finer, motion, _FITTING)
            if np.abs(np.linalg.svd(finer[:, :2], compute_uv=False) - 1).max() <= _MOST_STRETCH:
                matrix = finer * per_pixel
    laid = np.asarray(cv2.warpAffine(view, matrix, (width, height), flags=_BACKWARDS), np.float32)
    images = [_blurred(laid, px) for px in (0.1, 0.8, 1.3, 2.0, 3.0)]
    return max(((_correlation(image, back), image) for image in images), key=lambda fit: fit[0])


def _rough_place(view: Array, back: Array) -> Array:
    """From the back's pixels to the view's, to within a few of them."""
    shrink = 4
    small, target = _shrunk(view, shrink), _shrunk(back, shrink)
    reach = max(target.shape) // 20
    size = target.shape[1] + 2 * reach, target.shape[0] + 2 * reach
    fits = []
    for degrees in np.arange(-2, 2.1, 0.5):
        turn = np.array(cv2.getRotationMatrix2D((small.shape[1] / 2, small.shape[0] / 2), float(degrees), 1))
        turn[:, 2] += reach
        _, best, _, corner = cv2.minMaxLoc(cv2.matchTemplate(cv2.warpAffine(small, turn, size), target, cv2.TM_CCORR))
        turn[:, 2] = (turn[:, 2] - corner) * shrink
        fits.append((best, turn))
    return np.asarray(cv2.invertAffineTransform(max(fits, key=lambda fit: fit[0])[1]), np.float32)


def _shrunk(sketch: Array, times: int) -> Array:
    return np.ascontiguousarray(_blurred(sketch, times / 2)[::times, ::times])


def _correlation(one: Array, other: Array) -> float:
    return float((one * other).sum() / max(np.linalg.norm(one) * np.linalg.norm(other), 1e-9))
