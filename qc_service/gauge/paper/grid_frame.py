"""Find which way a paper's printed lines run, from the Fourier spectra of square patches of the picture.

A family of evenly spaced lines makes a peak in a patch's spectrum. A *wave* is one such peak, kept as a row of three
numbers: the patch's x and y in pixels from the picture's centre, and the angle of the lines' normal in radians.
"""

from functools import lru_cache

import cv2
import numpy as np

from qc_service.gauge.geometry import Array, median, peak_offset, quantile, shift, stretch, turn

PATCH_SIDE_PX = 256  # a smaller patch has too few lines for an exact angle; in a larger one, perspective turns them
MIN_PATCH_SIDE_PX = 64  # a narrower picture holds too few lines to show a grid
PATCH_SIDE_STEP_PX = 16  # a side that is a multiple of this has a quick Fourier transform

# Where the patches lie, as shares of the picture's width and height. Each list is used only if those before it fail.
FIRST_PLACES = [(0.15, 0.2), (0.85, 0.3), (0.45, 0.8)]  # few, so that a clean scan takes little time
# These outvote a spoilt patch. If no wave was found so far, only the middle one is tried, for a small sheet.
MORE_PLACES = [(0.5, 0.45), (0.2, 0.75), (0.8, 0.8)]
ALL_PLACES = [(x, y) for x in (0.05, 0.35, 0.65, 0.95) for y in (0.08, 0.36, 0.64, 0.92)]  # a perspective needs many

SHADING_BLUR_SHARE = 0.25  # of the patch's side; a blur this wide is subtracted, which removes uneven light
INK_CLIP_SIGMAS = 2.5  # standard deviations of a patch's greys; cuts off a pen's marks, which would drown a faint grid
SIGMA_SAMPLE_STEP_PX = 3  # between the samples of that standard deviation; saves time
WINDOW_SIGMA_SHARE = 1 / 5.5  # of the patch's side; the Gaussian window keeps its borders out of the spectrum
MIN_PATCH_CYCLES = 5  # a slower wave is shading or a drawing, and its angle is inexact
MAX_CYCLES_PER_PX = 0.47  # short of the Nyquist limit, so that a peak has neighbours on each side
# The greatest cosine between the two families' normals. With more, a harmonic of the first family could be taken for
# the second; with less, a grid in strong perspective would lose its second family.
MAX_FAMILY_COSINE = 0.45

# The least amplitude of a wave in grey levels, in a patch and in a profile (grid.py). With less, the noise of blank
# paper would pass for a grid; with more, a faint grid would be missed.
MIN_WAVE_LEVELS = 0.25
RAY_REACH_BINS = 9  # on each side of a peak, along its ray from the origin; fewer would lie within the peak itself
# This quantile of the bins on the ray is its floor; a higher one would fall on a coarse grid's harmonics and hide it.
RAY_FLOOR_QUANTILE = 0.22
MIN_PEAK_TO_RAY_RATIO = 3.5  # of a peak to its ray's floor; with less, a single pen stroke would pass for a grid

MIN_PARALLEL_WAVES = 3  # fewer can agree by chance
# How well the patches of a flat scan agree (0.2°); with more, a photograph's perspective would be missed. Half of it is
# allowed at FIRST_PLACES, and twice it for lines that meet at a vanishing point.
PARALLEL_TOLERANCE_RAD = 0.0035
MIN_PARALLEL_SHARE = 0.75  # of the waves must agree on the grid's angle; the rest may come from hatching or writing
MIN_CONVERGING_WAVES = 4  # of each family; any two lines meet, and three may do so by chance
MIN_CONVERGING_SHARE = 0.6  # of a family's waves point to its vanishing point; with fewer, the sheet is not flat
MAX_DEPTH_CHANGE_SHARE = 0.6  # of the camera's distance, from centre to corner; bounds the rectified picture's size


def find_grid_frame(picture: Array) -> tuple[Array, bool] | None:
    """Return a frame whose axes run along the printed lines and whether they converge, or None if there are none.

    The picture is grey. The 3×3 frame leads to its pixels, and has its origin and its scale at the picture's centre.
    """
    height, width = picture.shape
    size = min(PATCH_SIDE_PX, min(height, width) // PATCH_SIDE_STEP_PX * PATCH_SIDE_STEP_PX)
    if size < MIN_PATCH_SIDE_PX:
        return None
    waves, frame = _waves(picture, size, FIRST_PLACES), None
    if len(waves) == 2 * len(FIRST_PLACES):
        frame = _parallel_frame(waves, tolerance=PARALLEL_TOLERANCE_RAD / 2, share=1)
    if frame is None:
        waves = np.vstack([waves, _waves(picture, size, MORE_PLACES if len(waves) else MORE_PLACES[:1])])
        frame = _parallel_frame(waves, tolerance=PARALLEL_TOLERANCE_RAD, share=MIN_PARALLEL_SHARE)
    converging = False
    if frame is None and len(waves):
        waves = np.vstack([waves, _waves(picture, size, ALL_PLACES)])
        frame = _parallel_frame(waves, tolerance=PARALLEL_TOLERANCE_RAD, share=MIN_PARALLEL_SHARE)
        if frame is None:
            frame, converging = _perspective_frame(waves, max(width, height) / 2), True
    return None if frame is None else (shift(width / 2, height / 2) @ frame, converging)


@lru_cache(maxsize=4)
def _spectrum_axes(size: int) -> tuple[Array, Array, Array, Array, Array]:
    """Return the x, y, radius and weight of each bin in half a spectrum, and a window for amplitudes in grey levels."""
    fy, fx = np.fft.ifftshift(np.mgrid[-size // 2 : size // 2, : size // 2 + 1], axes=1).astype(np.float32)
    radius = np.hypot(fx, fy)
    # Higher harmonics give a direction more exactly, so they are favoured.
    weight = np.sqrt(radius) * (radius >= MIN_PATCH_CYCLES) * (radius < MAX_CYCLES_PER_PX * size)
    bell = np.exp(-0.5 * ((np.arange(size) - (size - 1) / 2) / (WINDOW_SIGMA_SHARE * size)) ** 2)
    return fx, fy, radius, weight, np.outer(bell, bell).astype(np.float32) * np.float32(2 / bell.sum() ** 2)


def _waves(picture: Array, size: int, places: list[tuple[float, float]]) -> Array:
    """Return the N×3 waves of the patches at these places: one for each of up to two families of lines."""
    fx, fy, radius, weight, window = _spectrum_axes(size)
    height, width = picture.shape
    half, found = size // 2, []
    for left, top in sorted({(round(x * (width - size)), round(y * (height - size))) for x, y in places}):
        spectrum = _spectrum(picture[top : top + size, left : left + size], window)
        score = np.abs(spectrum[:, : half + 1]) * weight
        first = np.unravel_index(score.argmax(), score.shape)
        score *= np.abs(fx * fx[first] + fy * fy[first]) < MAX_FAMILY_COSINE * radius[first] * radius
        for row, kx in (first, np.unravel_index(score.argmax(), score.shape)):
            ky = int(fy[row, kx])
            if weight[row, kx] and _is_peak(spectrum, int(kx), ky):
                across = kx + peak_offset(np.abs(spectrum[ky, [kx - 1, kx, kx + 1]]))
                down = ky + peak_offset(np.abs(spectrum[[ky - 1, ky, ky + 1], kx]))
                found.append((left + half - width / 2, top + half - height / 2, np.arctan2(down, across)))
    return np.array(found).reshape(-1, 3)


def _spectrum(patch: Array, window: Array) -> Array:
    """Return the complex spectrum of a patch, indexed by the cycles along y and x, which may be negative."""
    patch = patch.astype(np.float32) - cv2.boxFilter(patch, cv2.CV_32F, (int(SHADING_BLUR_SHARE * len(patch)) + 1,) * 2)
    limit = INK_CLIP_SIGMAS * float(patch[::SIGMA_SAMPLE_STEP_PX, ::SIGMA_SAMPLE_STEP_PX].std())
    spectrum = cv2.dft(np.clip(patch, -limit, limit) * window, flags=cv2.DFT_COMPLEX_OUTPUT)
    return spectrum.view(np.complex64)[..., 0]


def _is_peak(spectrum: Array, kx: int, ky: int) -> bool:
    """Return whether the bin with these cycles along x and y stands clear of the noise and of its own ray."""
    ray = 1 + np.arange(-RAY_REACH_BINS, RAY_REACH_BINS + 1) / np.hypot(kx, ky)
    around = np.abs(spectrum[np.rint(ky * ray).astype(int), np.rint(kx * ray).astype(int)])
    ridge = MIN_PEAK_TO_RAY_RATIO * quantile(around, RAY_FLOOR_QUANTILE)
    return bool(abs(spectrum[ky, kx]) >= max(MIN_WAVE_LEVELS, ridge))


def _wrapped(angles: Array, period: float) -> Array:
    return (angles + period / 2) % period - period / 2


def _grid_angle(waves: Array) -> float:
    """Return the grid's turn within ±45°: the waves' circular mean modulo a right angle, moved to their median."""
    angle = float(np.angle(np.exp(4j * waves[:, 2]).sum()) / 4)
    return angle + median(_wrapped(waves[:, 2] - angle, np.pi / 2))


def _parallel_frame(waves: Array, *, tolerance: float, share: float) -> Array | None:
    """Return the grid's rotation, if `share` of the waves lie within `tolerance` radians of its axes."""
    if len(waves) < MIN_PARALLEL_WAVES:
        return None
    angle = _grid_angle(waves)
    off = _wrapped(waves[:, 2] - angle, np.pi / 2)
    agree = np.abs(off) < tolerance
    return turn(angle + off[agree].mean()) if agree.mean() >= share else None


def _perspective_frame(waves: Array, unit_px: float) -> Array | None:
    """Return the homography that the two families' vanishing points give. It leaves the aspect open.

    Lines and points are homogeneous, in units of `unit_px`, which is half the picture's length.
    """
    level = np.abs(_wrapped(waves[:, 2] - _grid_angle(waves), np.pi)) > np.pi / 4
    normal = np.column_stack([np.cos(waves[:, 2]), np.sin(waves[:, 2])])
    lines = np.column_stack([normal, -(normal * waves[:, :2]).sum(axis=1) / unit_px])
    frame = np.eye(3)
    for axis, family in enumerate((lines[level], lines[~level])):
        if (point := _vanishing_point(family)) is None:
            return None
        frame[:, axis] = point / np.hypot(*point[:2]) * np.sign(point[axis])
    return stretch(unit_px, unit_px) @ frame @ stretch(1 / unit_px, 1 / unit_px) if _is_camera_view(frame) else None


def _vanishing_point(lines: Array) -> Array | None:
    """Return the point where most of the N×3 lines meet, by the consensus of every pair and then least squares."""
    if len(lines) < MIN_CONVERGING_WAVES:
        return None
    meetings = np.cross(*lines[np.array(np.triu_indices(len(lines), 1))])
    meetings /= np.maximum(np.hypot(meetings[:, 0], meetings[:, 1]), 1e-9)[:, None]
    misses = np.minimum(np.abs(meetings @ lines.T), 2 * PARALLEL_TOLERANCE_RAD)
    agree = misses[misses.sum(axis=1).argmin()] < 2 * PARALLEL_TOLERANCE_RAD
    if agree.sum() < max(MIN_CONVERGING_WAVES, MIN_CONVERGING_SHARE * len(lines)):
        return None
    return np.asarray(np.linalg.svd(lines[agree])[2][-1])


def _is_camera_view(frame: Array) -> bool:
    """Return whether a perspective is mild enough for a photograph of a sheet, with its horizon far outside."""
    return bool(np.abs(np.linalg.inv(frame)[2, :2]).sum() <= MAX_DEPTH_CHANGE_SHARE)
