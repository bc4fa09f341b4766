"""Find the round screen of a profile projector in a photograph, and where a shadow's edges cross it.

The lit part of the screen is bounded by an arc of the rim and by the shadow. An ellipse is fitted to the arc by random
sample consensus (RANSAC) in a thumbnail, and then to edge points of the full picture. Turning that ellipse back into a
circle (affine rectification) undoes the foreshortening of a photograph taken at a slant.

The *screen frame* has its origin at the screen's centre, and the rim is its unit circle.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import cv2
import numpy as np

from qc_service.gauge.geometry import Array, carry, runs, scatter, shift, stretch, turn
from qc_service.gauge.imaging import grey, sample, smooth

THUMBNAIL_SIDE_PX = 400  # at most; a larger thumbnail would slow the search for the screen, and show its cross-hairs
DARK_PERCENTILE = 10  # of the greys, taken as dark; a shadow fills more of the picture than this, and ink does not
LIGHT_PERCENTILE = 97  # of the greys, taken as the lit screen's; a higher one might be that of a lamp or a glint
MIN_CONTRAST_LEVELS = 80  # grey levels from dark to light; a sheet of paper has fewer, and is not searched further
DIM_THRESHOLD_SHARE = 0.22  # of the way from dark to light; low, so that a screen's dim rim still counts as lit
BRIGHT_THRESHOLD_SHARE = 0.45  # of the way from dark to light; tried second, for a shadow paled by the room's light
MIN_LIT_AREA_SHARE = 0.02  # of the picture; a smaller patch is a lamp, a label or a glint
MAX_LIT_PARTS = 4  # patches tried, for speed: the two sides of a thin cast's shadow, and two patches of a lit room

# Ellipses tried; with fewer, the screen could be missed. Few corners of a lit part's convex hull lie off the rim.
RANSAC_TRIALS = 12
RANSAC_POINTS = 7  # five fix an ellipse; two more steady it against the thumbnail's coarse pixels
RIM_TOLERANCE_SHARE = 0.015  # of the radius; allows for the thumbnail's coarse pixels; points further off are no rim
MIN_ARC_SHARE = 0.2  # the share of the rim that must show; an ellipse would fit a shorter arc of almost any outline
# The minor axis over the major one at a slant of 37 degrees; a flatter ellipse is not taken for a screen.
MIN_AXIS_RATIO = 0.8

RIM_RAYS = 360  # along which the rim is measured in the full picture; fewer would leave a short arc too few points
# Of the radius, on each side; covers the error of the thumbnail's ellipse. The search must span four RIM_BLUR_PX, so a
# screen whose radius is under about 150 pixels is not recognised.
RIM_SEARCH_SHARE = 0.025
# Sigma that smooths each ray, so that noise is not taken for the rim; a larger one needs a larger screen (see above).
RIM_BLUR_PX = 2.0
MIN_RIM_STEP_SHARE = 0.3  # of the fall in brightness on the strong rays; a ray with less crosses the rim in shadow
STRONG_RAY_PERCENTILE = 85  # of the rays' falls in brightness; a lower one is in shadow if little of the rim is lit
RIM_OUTLIER_SIGMAS = 3.0  # a rim point further off lies on a cross-hair, a clip or the shadow's corner
RIM_FIT_ROUNDS = 3  # of fitting the ellipse and dropping outliers, which would otherwise distort it
# Of the radius; a rim that scatters more is rejected, so that lamplight or a stain is not taken for a screen.
MAX_RIM_SCATTER_SHARE = 0.003

# The least scatter assumed for the rim, as a share of the radius. A lens distorts the rim smoothly, which leaves no
# scatter to measure, so without it δ's interval would be too narrow.
MIN_RIM_ERROR_SHARE = 0.0004
# The least relative uncertainty of heights against lengths. It widens δ's interval, since a screen off the camera's
# axis can look round although it is slanted.
MIN_ASPECT_U95 = 0.005
MIN_FOCAL_LENGTH_SHARE = 0.9  # of the picture's long side, as in a phone; a larger one understates the perspective

# Of the radius; an outline further out may be the rim, and is not taken for the shadow's. shadow.py lengthens each
# chord at both ends by the rest of the radius, to read the edge up to the rim.
INNER_RADIUS_SHARE = 0.96
MIN_CHORD_RADII = 1.0  # a shorter edge belongs to a crumb or a clip
MAX_CHORD_WIDTH_RADII = 0.2  # a more curved edge is the rim itself, inside a protractor ring that was taken for it


@dataclass(frozen=True, eq=False)
class Screen:
    """A projector's screen, and the rough course of each long edge of the shadow on it."""

    to_picture: Array  # 3×3, from the screen frame to the picture's pixels
    chords: list[Array]  # each N×2, in the screen frame
    fit_u95: float  # the relative error of the ellipse's aspect, at 95 %
    perspective: float  # at most, the relative change of the aspect over one radius, which the ellipse does not show

    @property
    def radius_px(self) -> float:
        return float(np.linalg.norm(self.to_picture[:2, :2], 2))

    def aspect_u95(self, offset: float) -> float:
        """Return the relative doubt in heights against lengths, for a profile `offset` radii from the centre."""
        return float(np.linalg.norm([MIN_ASPECT_U95, self.fit_u95, self.perspective * offset]))


def find_screen(pixels: Array) -> Screen | None:
    """Return the screen in a grey or RGB picture, or None if it shows no round, lit screen that a shadow crosses."""
    step = -(-max(pixels.shape[:2]) // THUMBNAIL_SIDE_PX)
    small = cv2.medianBlur(grey(np.ascontiguousarray(pixels[::step, ::step])), 3)
    for outlines in _lit_parts(small):
        rough = _consensus_ellipse(outlines, small.shape)
        if rough is None or (fitted := _fit_rim(pixels, stretch(step, step) @ rough)) is None:
            continue
        to_picture, fit_u95 = fitted
        from_small = np.linalg.inv(to_picture) @ stretch(step, step)
        chords = [chord for outline in outlines for chord in _chords(outline, from_small, small.shape)]
        if chords:
            major, minor = np.linalg.svd(to_picture[:2, :2], compute_uv=False)
            perspective = np.sqrt(major**2 - minor**2) / (MIN_FOCAL_LENGTH_SHARE * max(pixels.shape[:2]))
            return Screen(to_picture, chords, fit_u95, float(perspective))
    return None


def _lit_parts(small: Array) -> Iterator[tuple[Array, ...]]:
    """Yield the N×2 outlines of each pair of bright patches, and then of each patch alone."""
    dark, light = np.percentile(small[::4, ::4], (DARK_PERCENTILE, LIGHT_PERCENTILE))
    if light - dark < MIN_CONTRAST_LEVELS:
        return
    for share in (DIM_THRESHOLD_SHARE, BRIGHT_THRESHOLD_SHARE):
        lit = (small > dark + share * (light - dark)).astype(np.uint8)
        contours, _ = cv2.findContours(lit, cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE)
        # The outline of a hole runs the other way, so its oriented area has the other sign.
        large = [each for each in contours if -cv2.contourArea(each, oriented=True) > MIN_LIT_AREA_SHARE * small.size]
        outlines = [each[:, 0] for each in sorted(large, key=cv2.contourArea, reverse=True)[:MAX_LIT_PARTS]]
        yield from combinations(outlines, 2)
        yield from combinations(outlines, 1)


def _is_inside(points: Array, shape: tuple[int, ...]) -> Array:
    """Return which points lie in a picture of this shape, and not on its border."""
    return np.asarray(((points > 0) & (points < np.array(shape[1::-1]) - 1)).all(axis=-1))


def _ellipse(points: Array) -> Array | None:
    """Return the frame that carries the unit circle onto the points' least-squares ellipse, unless that is too flat."""
    centre, (width, height), degrees = cv2.fitEllipse(points.astype(np.float32))
    if not min(width, height) > MIN_AXIS_RATIO * max(width, height):
        return None
    axes = turn(np.radians(degrees))
    return np.asarray(shift(*centre) @ axes @ stretch(width / 2, height / 2) @ axes.T)


def _radii(points: Array, to_picture: Array) -> Array:
    return np.asarray(np.hypot(*carry(np.linalg.inv(to_picture), points).T))


def _consensus_ellipse(outlines: tuple[Array, ...], shape: tuple[int, ...]) -> Array | None:
    """Return the frame of the ellipse that holds all the outlines and runs along most of them, if there is one."""
    points = np.vstack(outlines)
    hull = cv2.convexHull(points)[:, 0]
    hull, free = hull[_is_inside(hull, shape)], points[_is_inside(points, shape)]
    if len(hull) < 2 * RANSAC_POINTS:
        return None
    rng, best = np.random.default_rng(0), np.empty((0, 2))
    for _ in range(RANSAC_TRIALS):
        frame = _ellipse(rng.choice(hull, RANSAC_POINTS, replace=False))
        if frame is not None and _radii(points, frame).max() < 1 + 2 * RIM_TOLERANCE_SHARE:
            best = max(best, free[np.abs(_radii(free, frame) - 1) < RIM_TOLERANCE_SHARE], key=len)
    return _ellipse(best) if len(best) >= RANSAC_POINTS else None


def _fit_rim(pixels: Array, rough: Array) -> tuple[Array, float] | None:
    """Return the screen frame, fitted to the rim in the full picture, and the 95 % error of its aspect."""
    points, frame = _rim_points(pixels, rough), rough
    for _ in range(RIM_FIT_ROUNDS):
        if len(points) < MIN_ARC_SHARE * RIM_RAYS or (fitted := _ellipse(points)) is None:
            return None
        frame, residuals = fitted, _radii(points, fitted) - 1
        error = max(scatter(residuals), MIN_RIM_ERROR_SHARE)
        points = points[np.abs(residuals) < RIM_OUTLIER_SIGMAS * error]
    if error > MAX_RIM_SCATTER_SHARE:
        return None
    # The aspect is twice the second harmonic of the radius. On a short arc, the centre and the size can mimic that.
    angles = np.arctan2(*carry(np.linalg.inv(frame), points).T)
    design = np.column_stack([np.ones(len(angles)), *(wave(n * angles) for n in (1, 2) for wave in (np.cos, np.sin))])
    covariance = np.linalg.inv(design.T @ design / len(angles))[-2:, -2:]
    return frame, float(2 * error * np.sqrt(np.linalg.norm(covariance, 2)))


def _rim_points(pixels: Array, rough: Array) -> Array:
    """Return the picture's N×2 points at which the light falls fastest, on rays that cross the rough rim."""
    count = round(2 * RIM_SEARCH_SHARE * np.linalg.norm(rough[:2, :2], 2))
    if count < 4 * RIM_BLUR_PX:
        return np.empty((0, 2))
    angles = np.linspace(0, 2 * np.pi, RIM_RAYS, endpoint=False)
    radii = 1 + np.linspace(-RIM_SEARCH_SHARE, RIM_SEARCH_SHARE, count)
    rays = carry(rough, radii[:, None, None] * np.column_stack([np.cos(angles), np.sin(angles)]))
    light = smooth(grey(sample(pixels, rays[..., 0], rays[..., 1])).astype(np.float32), RIM_BLUR_PX)
    falls = -np.gradient(light, axis=0) * _is_inside(rays, pixels.shape).all(axis=0)
    steepest = falls.max(axis=0)
    lit = steepest > max(MIN_RIM_STEP_SHARE * np.percentile(steepest, STRONG_RAY_PERCENTILE), 0)
    weights = np.maximum(falls - steepest / 2, 0)[:, lit, None]
    return np.asarray((rays[:, lit] * weights).sum(axis=0) / weights.sum(axis=0))


def _chords(outline: Array, from_small: Array, shape: tuple[int, ...]) -> list[Array]:
    """Return the long stretches of a thumbnail's outline that cross the screen, in the screen frame."""
    points = carry(from_small, outline)
    inner = (np.hypot(*points.T) < INNER_RADIUS_SHARE) & _is_inside(outline, shape)
    first = -int(inner.argmin())  # the outline is closed, so start it off the chord
    points, inner = np.roll(points, first, axis=0), np.roll(inner, first)
    stretches = [points[start:stop] for start, stop in runs(inner)]
    return [each for each in stretches if _is_long_and_straight(each)]


def _is_long_and_straight(points: Array) -> bool:
    width, length = sorted(cv2.minAreaRect(points.astype(np.float32))[1])
    return length > MIN_CHORD_RADII and width < MAX_CHORD_WIDTH_RADII
