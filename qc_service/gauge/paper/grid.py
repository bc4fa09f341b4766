"""Measure the paper's printed grid: the size of its squares, their aspect, and where its heavy lines lie.

`grid_frame` gives the lines' directions. Here the darkness is averaged along each family of lines, which gives a
*profile* across it (a projection profile), and the spacing is read from that profile's spectrum and autocorrelation.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from qc_service.gauge.geometry import Array, carry, corners, enlarge, peak_offset, stretch
from qc_service.gauge.imaging import halve, sample_lattice, smooth
from qc_service.gauge.paper.grid_frame import MIN_WAVE_LEVELS, PATCH_SIDE_PX, find_grid_frame

PROFILE_LENGTH_SHARE = 0.85  # of the picture; leaves out the paper's margins and the desk
# Each line is averaged over this share of the other profile's length; with more, bent lines would blur the profile.
PROFILE_WIDTH_SHARE = 0.7
LINE_SAMPLES = 31  # along a line, for each point of a profile; enough to average out the noise
DARKEST_SAMPLES = 5  # of those are left out, since they may be ink
LIGHTEST_SAMPLES = 9  # of those are left out, since they may lie off the sheet
MAX_PRINTED_WIDTH_PX = 21  # a wider dark band is a shadow or the paper's edge
CLIPPED_ONE_IN = 150  # the darkest one in so many profile points is clipped, or a ruled line would outweigh the grid
MIN_CLIPPED_POINTS = 3  # are clipped even in a short profile; fewer would not cover the width of one ruled line

MIN_SPECTRUM_LENGTH = 8192  # a profile is padded with zeros to this at least, to place a peak finely
SPECTRUM_PADDING = 4  # times a long profile's length is the least that it is padded to, to place a peak finely
MIN_PROFILE_CYCLES = 4  # a slower wave is the drawing's layout, and no grid
MIN_GRID_LEVELS = 0.625  # grey levels of amplitude in the stronger profile; less is the noise of plain paper
MIN_SQUARED_SHARE = 0.15  # of the stronger family's amplitude; if the other has less, the paper is lined
# Bins per block, whose median is the background: too many for a grid's narrow peak to raise it, few enough to follow a
# broad hump.
BACKGROUND_BINS = 128
# The first peak that reaches this share of the highest gives the smallest square. With less, the heavy lines' peak
# could be taken, and the square would be too large; with more, a harmonic could, and it would be too small.
MIN_FUNDAMENTAL_SHARE = 0.75

# The convergence plus shear that a flat sheet may show; with less, a badly printed or fed grid passes for a photograph.
# In a scan it also bounds the shear and the aspect, beyond what the convergence explains.
MAX_PRINT_DISTORTION = 0.025
# The shear (the cosine between the axes) that curl may add to what perspective explains in a photograph. With less, a
# curled sheet's grid would be rejected; with more, hatching would pass for a grid.
MAX_CURL_SHEAR = 0.2
# The shear that perspective explains, per unit of convergence; with more, hatching would pass for a slanted grid.
MAX_SHEAR_PER_CONVERGENCE = 2.0
# Cells that are oblong by less than this share of a side are not corrected, since printing alone does as much.
MIN_FORESHORTENING = 0.012
# If parallel lines make cells oblong by more than this share of a side, they were printed so and are not corrected.
MAX_FORESHORTENING = 0.12
MAX_LOG_ASPECT = 0.45  # the natural log of the largest aspect tried; at ln 2, a harmonic would match instead
LOG_ASPECT_STEP = 0.0003  # between the logs of the aspects tried; a coarser step could miss a narrow peak
ASPECT_PEAKS = 20  # how many of a spectrum's highest peaks are matched to find the aspect; more would only add noise

# Squares from one heavy line to the next, on metric and inch papers; heavy lines at another period may pass for ink.
HEAVY_LINE_PERIODS = [1, 2, 4, 5, 8, 10]
MIN_HEAVY_REPEATS = 5  # in a profile; fewer heavy lines can match by chance
# The least correlation of a profile with itself shifted by one repeat; with less, the paper is taken to be plain.
MIN_REPEAT_CORRELATION = 0.1
MANY_SQUARES = 25  # in a profile; fewer can correlate by chance
MIN_FEW_SQUARES_CORRELATION = 0.4  # is needed below MANY_SQUARES, so that a few ruled lines do not pass for a grid
# A longer repeat must correlate this much better than a shorter one, or noise would give any grid heavy lines.
MIN_CORRELATION_GAIN = 0.01


@dataclass(frozen=True, kw_only=True, eq=False)
class Grid:
    """Printed squares or lines. Lengths and points are in the grid's frame, which has about the picture's scale."""

    to_picture: Array  # 3×3, from that frame, in which the lines are level and upright and the cells are square
    cell: float | None  # the side of the smallest square, or None for lined paper
    repeat: float  # the distance between the heaviest lines
    heavy_at: tuple[float, float]  # a crossing of two of them
    slanted: bool  # seen in perspective, or foreshortened


def find_grid(picture: Array, *, scanned: bool) -> Grid | None:
    """Return the printed grid in a grey picture, or None if the paper is plain.

    A `scanned` picture is known to have square pixels, unless the grid shows perspective after all.
    """
    found = find_grid_frame(picture)
    if found is None and min(picture.shape) >= PATCH_SIDE_PX:
        # Widely spaced lines need a patch that holds more of them.
        found = find_grid_frame(halve(picture))
        found = found and (enlarge(2) @ found[0] @ stretch(0.5, 0.5), found[1])
    return _measure_grid(picture, *found, scanned=scanned) if found else None


def _measure_grid(picture: Array, frame: Array, converging: bool, *, scanned: bool) -> Grid | None:
    places, profiles = _profiles(picture, frame)
    length = max(MIN_SPECTRUM_LENGTH, SPECTRUM_PADDING << max(map(len, profiles)).bit_length())
    spectra = [_spectrum(profile, length) for profile in profiles]
    strength = [spectrum.max() for spectrum in spectra]
    if max(strength) < MIN_GRID_LEVELS:
        return None
    square = min(strength) > MIN_SQUARED_SHARE * max(strength)
    # Convergence is the relative change of scale across the picture, and shear is the cosine between the axes.
    convergence, shear = float(np.abs(frame[2, :2]) @ picture.shape[::-1]), float(abs(frame[:2, 0] @ frame[:2, 1]))
    slanted = converging and convergence + shear > MAX_PRINT_DISTORTION
    if slanted and (not square or _is_too_sheared(convergence, shear, scanned=scanned)):
        return None
    # Taped sheets seem to converge too, so a picture that claims to be a scan is foreshortened no more than they do.
    max_log_aspect = MAX_PRINT_DISTORTION + convergence / 2 if scanned else np.inf
    aspect = _aspect(spectra[0], spectra[1], max_log_aspect) if square and (converging or not scanned) else 1.0
    slanted = slanted or (not scanned and _is_foreshortened(aspect))
    aspect = aspect if slanted else 1.0
    axis = int(len(profiles[1]) > len(profiles[0])) if square else int(strength[1] > strength[0])
    spacing = _line_spacing(spectra[axis], length)
    repeat = _repeat(profiles[axis], spacing) if spacing else None
    if spacing is None or repeat is None:
        return None
    repeats = (repeat, repeat / aspect) if axis == 0 else (repeat * aspect, repeat)
    heavy = [_heaviest_place(*each) for each in zip(profiles, places, repeats, strict=True)]
    return Grid(
        to_picture=frame @ stretch(1, 1 / aspect),
        cell=spacing * repeats[0] / repeat if square else None,
        repeat=repeats[0],
        heavy_at=(heavy[0], heavy[1] * aspect),
        slanted=bool(slanted),
    )


def _is_too_sheared(convergence: float, shear: float, *, scanned: bool) -> bool:
    """Return whether two families of lines cross more obliquely than their perspective explains."""
    return shear > (MAX_PRINT_DISTORTION if scanned else MAX_CURL_SHEAR) + MAX_SHEAR_PER_CONVERGENCE * convergence


def _is_foreshortened(aspect: float) -> bool:
    """Return whether cells of this aspect are squares seen at a slant from afar, or stretched by a phone's app."""
    return MIN_FORESHORTENING < abs(aspect - 1) < MAX_FORESHORTENING


def _profiles(picture: Array, frame: Array) -> tuple[list[Array], list[Array]]:
    """Return the places along x and along y of the frame, one unit apart, and the profile at each of the two."""
    seen = carry(np.linalg.inv(frame), corners(*picture.shape[::-1]))
    reach = PROFILE_LENGTH_SHARE * np.abs(seen).max(axis=0)
    along = [np.arange(-int(half), int(half)) for half in reach]
    across = [np.linspace(-half, half, LINE_SAMPLES) for half in PROFILE_WIDTH_SHARE * reach]
    columns = sample_lattice(picture, frame, along[0], across[1]).T
    return along, [_line_darkness(columns), _line_darkness(sample_lattice(picture, frame, across[0], along[1]))]


def _line_darkness(rows: Array) -> Array:
    """Return how much darker than its neighbours each row of samples is, by a trimmed mean and a black top-hat."""
    light = np.sort(rows.astype(np.float32), axis=1)[:, DARKEST_SAMPLES:-LIGHTEST_SAMPLES].mean(axis=1)
    darkness = cv2.morphologyEx(light[None], cv2.MORPH_BLACKHAT, np.ones((1, MAX_PRINTED_WIDTH_PX), np.uint8))[0]
    darkness = np.minimum(darkness, np.sort(darkness)[-max(MIN_CLIPPED_POINTS, len(darkness) // CLIPPED_ONE_IN)])
    return darkness - darkness.mean()


def _spectrum(profile: Array, length: int) -> Array:
    """Return the amplitudes in grey levels of a profile that is padded to `length`."""
    window = np.hanning(len(profile))
    spectrum = np.abs(np.fft.rfft(profile * window, length)) * 2 / (len(profile) / 2)  # the window's mean is a half
    spectrum[: MIN_PROFILE_CYCLES * length // len(profile)] = 0
    return spectrum


def _aspect(along_x: Array, along_y: Array, max_log_aspect: float) -> float:
    """Return how many times closer the level lines stand than the upright ones, by matching two spectra's peaks."""
    logs = np.arange(-MAX_LOG_ASPECT, MAX_LOG_ASPECT, LOG_ASPECT_STEP)
    ratios = np.exp(logs[np.abs(logs) < max_log_aspect])
    peaks = np.flatnonzero((along_x[1:-1] > along_x[:-2]) & (along_x[1:-1] >= along_x[2:])) + 1
    peaks = peaks[np.argsort(along_x[peaks])[-ASPECT_PEAKS:]]
    match = np.interp(np.outer(ratios, peaks), np.arange(len(along_y)), along_y, right=0) @ along_x[peaks]
    return float(ratios[match.argmax()])


def _line_spacing(spectrum: Array, length: int) -> float | None:
    """Return the side of the smallest square. All lines add up at its frequency, so that is the lowest strong peak."""
    around = np.median(spectrum[: len(spectrum) // BACKGROUND_BINS * BACKGROUND_BINS].reshape(-1, BACKGROUND_BINS), 1)
    clear = spectrum - 2 * np.interp(np.arange(len(spectrum)), BACKGROUND_BINS * (np.arange(len(around)) + 0.5), around)
    if clear.max() < MIN_WAVE_LEVELS:
        return None
    peak = int(np.argmax(clear > MIN_FUNDAMENTAL_SHARE * clear.max()))
    while peak + 2 < len(spectrum) and spectrum[peak + 1] > spectrum[peak]:
        peak += 1
    return length / (peak + peak_offset(spectrum.take([peak - 1, peak, peak + 1], mode="clip")))


def _repeat(profile: Array, cell: float) -> float | None:
    """Return the distance of whole squares at which the profile's autocorrelation is highest, if it is high enough."""
    index = np.arange(len(profile))
    profile = smooth(profile, 1)  # real squares differ by a pixel or so
    needed = MIN_REPEAT_CORRELATION if len(profile) > MANY_SQUARES * cell else MIN_FEW_SQUARES_CORRELATION
    repeat = None
    for count in HEAVY_LINE_PERIODS:
        kept = len(profile) - int(count * cell) - 1
        if kept > len(profile) / 2 and (count == 1 or MIN_HEAVY_REPEATS * count * cell < len(profile)):
            later, earlier = np.interp(index[:kept] + count * cell, index, profile), profile[:kept]
            correlation = later @ earlier / max(np.linalg.norm(later) * np.linalg.norm(earlier), 1e-9)
            if correlation > needed:
                needed, repeat = correlation + MIN_CORRELATION_GAIN, count * cell
    return repeat


def _heaviest_place(profile: Array, places: Array, repeat: float) -> float:
    """Return the place within one repeat at which the profile is darkest on average."""
    bins = (places % repeat).astype(int)
    return float((np.bincount(bins, profile) / np.maximum(np.bincount(bins), 1)).argmax() + 0.5)
