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

# For speed, a page shrinks by a whole factor until its longer side fits this. With less, a fine line could vanish.
_MAX_SKETCH_PX = 1800
_MARGIN_SHARE = 0.02  # of the longer side; ignored, or the sheet's edge and its shadow would be marks
# A page whose marks are all shorter than this share of its longer side is blank. With less, dust and punched holes
# would keep a back as a specimen; with much more, a short trace would be left out.
_MAX_SPECK_SHARE = 0.04
_MAX_SHOW_THROUGH_SHARE = 0.4  # of the front's darkness; paper lets no more through, so a darker page is a specimen
_MAX_MISFIT_SHARE = 0.4  # of what shows through; paper is uneven, but more is the page's own drawing
# The mirrored front must explain this share more of a page than the unmirrored front does. With less, a pale drawing of
# a similar specimen could be left out as a back.
_MIN_MIRROR_ONLY_SHARE = 0.05
_MAX_STRETCH_SHARE = 0.01  # of the size; a scanner's two sensors differ by less, so such a fit is false
_BACKWARDS = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
_FIT_CRITERIA = cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS

_PEN_BLUR_PX = 1.2  # removes noise that is finer than a pen's line
_PAPER_BLUR_PX = 4.0  # gives the paper around a line, so that shading is no mark
_MIN_THRESHOLD_LEVELS = 0.8  # grey levels; even on the cleanest paper, a fainter change is no mark
_MAX_THRESHOLD_LEVELS = 3.0  # grey levels; even on the noisiest paper, a darker line is a mark
_THRESHOLD_SIGMAS = 3.5  # of the paper's noise, which must not count as marks
_SIGMA_PER_MAD = 1.48  # converts a median absolute deviation to a standard deviation
_SIZE_TOLERANCE = 0.1  # of a page's size or aspect; with less, two sides that were cropped differently would not pair
_MIN_PAPER_LEVEL = 128  # of 255; a darker page is not blank paper
_MIN_SKETCH_PX = 64  # along each side; a smaller page is too small to compare
# The ignored margin is at most the shorter side divided by this, so that a narrow strip keeps its middle.
_MIN_SIDE_MARGINS = 10
_JOIN_KERNEL_PX = (7, 7)  # joins the pieces of a pencil line, which would pass for specks
_STREAK_PARTS = 32  # into which a row is cut; a scanner's streak shows in every part, and a drawn line does not
_MIN_STREAK_EVENNESS = 0.3  # a streak's faintest part over its darkest; a less even line may be drawn, and is kept
_MIN_LINE_SHARE = 0.25  # of the darkest mark; the misfit is measured on lines, not on bare paper
_DARKEST_PERCENTILE = 99.9  # of the darkness; stands for the darkest mark, since the maximum may be one blot
_PAPER_BLURS_PX = (0.1, 0.8, 1.3, 2.0, 3.0)  # tried in turn, since papers blur what shows through differently
# Shifts between front and back are tried up to the longer side divided by this; a wider search would be slow.
_MAX_SHIFT_DIVISOR = 20
_SEARCH_TURNS_DEG = np.arange(-2, 2.1, 0.5)  # a feeder may skew one side against the other
_ROUGH_SHRINK_FACTOR = 4  # the first alignment uses pictures so much smaller, for speed
_MAX_FIT_ITERATIONS = 12  # limits the time spent on aligning pages that have nothing in common
# Aligning stops when the correlation gains less; stopping too early leaves a misfit, and the back is kept.
_MIN_FIT_GAIN = 1e-3


def without_backs(readers: Sequence[Callable[[], Picture]]) -> Iterator[Picture]:
    """Yield each front, with a note on its back, which may come before it or after."""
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
    """Return the front if the two pages are the sides of one sheet, or else None."""
    shapes = [max(page.pixels.shape[:2]) / min(page.pixels.shape[:2]) for page in (one, other)]
    if not math.isclose(*shapes, rel_tol=_SIZE_TOLERANCE):
        return None
    longer = [max(page.pixels.shape[:2]) for page in (one, other)]
    if math.isclose(*longer, rel_tol=_SIZE_TOLERANCE):  # cropped apart, but at one resolution
        longer = [max(longer)] * 2
    sides = [(page, *_sketch(page, side)) for page, side in zip((one, other), longer, strict=True)]
    (back, behind, paper), (front, ahead, _) = sorted(sides, key=lambda side: float(np.square(side[1]).mean()))
    if paper < _MIN_PAPER_LEVEL or min(*behind.shape, *ahead.shape) < _MIN_SKETCH_PX or _is_blank(ahead):
        return None
    blank = _is_blank(behind)
    if blank or _shows_through(ahead, behind):
        return replace(front, notes=(*front.notes, back_note(back.page, blank=blank)))
    return None


def _sketch(page: Picture, longer_px: int) -> tuple[Array, float]:
    """Return the darkness of the page's marks at a reduced size, and the brightness of its paper."""
    scale = 1 / math.ceil(longer_px / _MAX_SKETCH_PX)
    height, width = page.pixels.shape[:2]
    size = math.ceil(width * scale), math.ceil(height * scale)
    small = cv2.resize(page.pixels, size, interpolation=cv2.INTER_AREA).astype(np.float32)
    grey = small @ np.full(3, 1 / 3, np.float32) if small.ndim == 3 else small
    return _blurred(grey, _PAPER_BLUR_PX) - _blurred(grey, _PEN_BLUR_PX), float(np.median(grey[::4, ::4]))


def _blurred(sketch: Array, px: float) -> Array:
    return np.asarray(cv2.GaussianBlur(sketch, (0, 0), px), np.float32)


def _is_blank(sketch: Array, allowed: Array | None = None) -> bool:
    """Whether it holds nothing longer than a speck, beyond the depth that is `allowed` at each place."""
    margin = min(round(_MARGIN_SHARE * max(sketch.shape)), min(sketch.shape) // _MIN_SIDE_MARGINS)
    inner = np.s_[margin:-margin, margin:-margin] if margin else np.s_[:, :]
    depth = _without_streaks(_without_streaks(sketch).T).T[inner]
    least = np.clip(_THRESHOLD_SIGMAS * _grain(depth), _MIN_THRESHOLD_LEVELS, _MAX_THRESHOLD_LEVELS) + (
        0 if allowed is None else allowed[inner]
    )
    # A pencil line is broken, so marks that lie close together count as one.
    joined = cv2.dilate((depth > least).astype(np.uint8), np.ones(_JOIN_KERNEL_PX, np.uint8))
    boxes = cv2.connectedComponentsWithStats(joined)[2][1:]
    return not (boxes[:, [cv2.CC_STAT_WIDTH, cv2.CC_STAT_HEIGHT]] > _MAX_SPECK_SHARE * max(sketch.shape)).any()


def _grain(sketch: Array) -> float:
    return _SIGMA_PER_MAD * float(np.median(np.abs(sketch[::3, ::3])))


def _without_streaks(sketch: Array) -> Array:
    """Remove lines that run from edge to edge exactly along the pixels: dust on a feeder's glass draws them."""
    parts = np.array([np.median(part, axis=1) for part in np.array_split(sketch[:, ::2], _STREAK_PARTS, axis=1)])
    throughout = (parts > 0).all(axis=0) | (parts < 0).all(axis=0)
    even = np.abs(parts).min(axis=0) > _MIN_STREAK_EVENNESS * np.abs(parts).max(axis=0)
    return sketch - np.where(throughout & even, np.median(parts, axis=0), np.float32(0))[:, None]


def _shows_through(front: Array, back: Array) -> bool:
    if np.square(back).mean() > _MAX_SHOW_THROUGH_SHARE**2 * np.square(front).mean() + 1:  # 1 allows for the grain
        return False
    if (front.shape[0] > front.shape[1]) != (back.shape[0] > back.shape[1]):
        front = np.rot90(front)
    likeness, image = max((_laid_over(view, back) for view in (front[:, ::-1], front[::-1])), key=lambda fit: fit[0])
    share = float((image * back).sum() / max(np.square(image).sum(), 1e-9))
    if not 0 < share <= _MAX_SHOW_THROUGH_SHARE:
        return False
    near = np.asarray(cv2.dilate(np.abs(image), np.ones((3, 3), np.uint8)), np.float32)
    rest = back - share * image
    if not _is_blank(rest, _MAX_MISFIT_SHARE * share * near):
        return False
    # A misfit that is lost in the grain at each place may still be plain over all the lines.
    lines = near > _MIN_LINE_SHARE * np.percentile(near[::2, ::2], _DARKEST_PERCENTILE)
    misfit = max(0, np.square(rest[lines]).mean() - _grain(rest) ** 2) / np.square(share * image[lines]).mean()
    if not misfit <= _MAX_MISFIT_SHARE**2:
        return False
    # A row of gaps is much like its own mirror image, so a pale drawing of a like specimen might get this far.
    unmirrored = max(_laid_over(view, back)[0] for view in (front, front[::-1, ::-1]))
    return bool(1 - (unmirrored / likeness) ** 2 > misfit + _MIN_MIRROR_ONLY_SHARE)


def _laid_over(view: Array, back: Array) -> tuple[float, Array]:
    """The correlation of the best fit, and the view as it then lies: shifted, turned a little and blurred by paper."""
    height, width = back.shape
    if not math.isclose(view.shape[1], width, rel_tol=_SIZE_TOLERANCE):  # the back was stored at another resolution
        view = np.asarray(cv2.resize(view, (width, height), interpolation=cv2.INTER_AREA), np.float32)
    view = np.ascontiguousarray(view)
    matrix = _rough_place(view, back)
    for shrink, motion in (
        (_ROUGH_SHRINK_FACTOR, cv2.MOTION_EUCLIDEAN),
        (2, cv2.MOTION_EUCLIDEAN),
        (2, cv2.MOTION_AFFINE),
    ):
        per_pixel = np.array([1, 1, shrink], np.float32)
        finer = matrix / per_pixel
        with suppress(cv2.error):  # the two have nothing in common
            cv2.findTransformECC(
                _shrunk(back, shrink),
                _shrunk(view, shrink),
                finer,
                motion,
                (_FIT_CRITERIA, _MAX_FIT_ITERATIONS, _MIN_FIT_GAIN),
            )
            if np.abs(np.linalg.svd(finer[:, :2], compute_uv=False) - 1).max() <= _MAX_STRETCH_SHARE:
                matrix = finer * per_pixel
    laid = np.asarray(cv2.warpAffine(view, matrix, (width, height), flags=_BACKWARDS), np.float32)
    images = [_blurred(laid, px) for px in _PAPER_BLURS_PX]
    return max(((_correlation(image, back), image) for image in images), key=lambda fit: fit[0])


def _rough_place(view: Array, back: Array) -> Array:
    """Return the transform from the back's pixels to the view's, accurate to a few pixels."""
    shrink = _ROUGH_SHRINK_FACTOR
    small, target = _shrunk(view, shrink), _shrunk(back, shrink)
    reach = max(target.shape) // _MAX_SHIFT_DIVISOR
    size = target.shape[1] + 2 * reach, target.shape[0] + 2 * reach
    fits = []
    for degrees in _SEARCH_TURNS_DEG:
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
