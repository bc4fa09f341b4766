"""The paper's printed grid: which way it runs, how perspective bends it, and the size of its squares."""

from dataclasses import dataclass
from functools import lru_cache

import cv2
import numpy as np

from qc_service.gauge.geometry import Array, carry, corners, enlarge, median, shift, stretch, turn
from qc_service.gauge.imaging import halve, sample_lattice, smooth

# The lines' directions come from the spectra of square patches, placed at these shares of the picture.
PATCH, SMALLEST_PATCH = 256, 64
FIRST_PLACES = [(0.15, 0.2), (0.85, 0.3), (0.45, 0.8)]  # enough for a clean scan
MORE_PLACES = [(0.5, 0.45), (0.2, 0.75), (0.8, 0.8)]  # the middle alone, if the first showed nothing
ALL_PLACES = [(x, y) for x in (0.05, 0.35, 0.65, 0.95) for y in (0.08, 0.36, 0.64, 0.92)]
WINDOW = 1 / 5.5  # of the patch: the standard deviation of the bell that fades its edges
INK_LIMIT = 2.5  # standard deviations of a patch, where a pen's marks are cut off
FEWEST_WAVES, MOST_WAVES = 5, 0.47  # in a patch; and for each pixel, short of the Nyquist limit
FAINTEST = 0.25  # grey levels, of a wave in a patch
OVER_RAY, OVER_NOISE = 3.5, 6.0  # how far a peak stands above its own ray, and above the whole spectrum
OTHER_FAMILY = 0.45  # the cosine of the least angle between two families of lines
PARALLEL = np.radians(0.2)
AGREEING, CONVERGING = 0.75, 0.6  # of the waves are parallel on a scan, or point to one place in a photograph
FEWEST_CONVERGING = 4
MOST_TILT, LEAST_AREA = 0.6, 0.7  # of a frame in perspective: beyond these, chance has made the lines meet

# Their spacing comes from profiles across them.
REACH, SPREAD, SAMPLES = 0.85, 0.7, 31  # of the picture along a profile, and of that across it; samples to a row
OWN_SAMPLES = slice(5, -9)  # in order of light: the darkest may be ink, and the lightest lie off the sheet
WIDEST_LINE, SHADING = 21, 40  # pixels
CLEAR = 2.5  # of the faintest wave
SQUARED = 0.15  # the weaker family against the stronger; with less, the paper is lined
OUT_OF_TRUE = 0.025  # of a real grid, in convergence and shear together
MOST_SHEAR = 2.0  # of the convergence: a camera gives no more, and the two hatchings of a section do
CURL_SHEAR = 0.2  # is left in a photograph of a curled sheet, once its corners are square
ASPECTS = 0.012, 0.12  # squares that are out by a share between these were seen at a slant
RATIOS = np.exp(np.arange(-0.45, 0.45, 0.0003))  # that are tried for the aspect
STRONG = 0.75  # of the highest peak
HEAVY_EVERY = 1, 2, 4, 5, 8, 10  # squares
LIKENESS, LIKENESS_OF_FEW, MANY_SQUARES = 0.1, 0.4, 25  # the correlation that shows a repeat; few squares need more
BETTER = 0.01  # a longer repeat must correlate so much more


@dataclass(frozen=True, kw_only=True, eq=False)
class Grid:
    to_picture: Array  # from a frame in which the lines are level and upright, with about the picture's scale
    cell: float | None  # None for lined paper
    repeat: float  # the distance between the heaviest lines
    heavy_at: tuple[float, float]  # a crossing of two of them
    slanted: bool  # seen in perspective


def find_grid(picture: Array, *, scanned: bool) -> Grid | None:
    """A `scanned` picture is known to have square pixels, unless the grid shows perspective after all."""
    found = _directions(picture)
    if found is None and min(picture.shape) >= PATCH:
        # Widely spaced lines need a patch that holds more of them.
        found = _directions(halve(picture))
        found = found and (enlarge(2) @ found[0] @ stretch(0.5, 0.5), found[1])
    return _with_spacing(picture, *found, scanned) if found else None


def _directions(picture: Array) -> tuple[Array, bool] | None:
    """A frame along the lines, and whether it is in perspective. It is the same whichever harmonic a patch shows."""
    height, width = picture.shape
    size = min(PATCH, min(height, width) // 16 * 16)
    if size < SMALLEST_PATCH:
        return None
    waves = _waves(picture, size, FIRST_PLACES)
    frame = _square_on(waves, tolerance=PARALLEL / 2, share=1) if len(waves) == 2 * len(FIRST_PLACES) else None
    if frame is None:
        waves = np.vstack([waves, _waves(picture, size, MORE_PLACES if len(waves) else MORE_PLACES[:1])])
        frame = _square_on(waves)
    slanted = False
    if frame is None and len(waves):
        waves = np.vstack([waves, _waves(picture, size, ALL_PLACES)])
        frame = _square_on(waves)
        if frame is None:
            frame, slanted = _in_perspective(waves, width, height), True
    if frame is None:
        return None
    return shift(width / 2, height / 2) @ frame, slanted


@lru_cache(maxsize=4)
def _spectrum_axes(size: int) -> tuple[Array, Array, Array, Array]:
    fy, fx = np.mgrid[-size // 2 : size // 2, : size // 2 + 1].astype(np.float32)
    radius = np.hypot(fx, fy)
    # Higher harmonics give a direction more exactly, so they are favoured.
    weight = np.sqrt(radius) * (radius >= FEWEST_WAVES) * (radius < MOST_WAVES * size)
    bell = np.exp(-0.5 * ((np.arange(size) - (size - 1) / 2) / (WINDOW * size)) ** 2)
    return fx, fy, weight.astype(np.float32), np.outer(bell, bell).astype(np.float32) * np.float32(2 / bell.sum() ** 2)


def _waves(picture: Array, size: int, places: list[tuple[float, float]]) -> Array:
    """A row for each family of lines in each patch: x and y from the picture's centre, and the wave's angle."""
    fx, fy, weight, window = _spectrum_axes(size)
    radius = weight * weight
    height, width = picture.shape
    half, found = size // 2, []
    for left, top in sorted({(round(x * (width - size)), round(y * (height - size))) for x, y in places}):
        patch = picture[top : top + size, left : left + size].astype(np.float32)
        patch -= cv2.blur(patch, (size // 4 + 1,) * 2)
        limit = INK_LIMIT * float(patch[::3, ::3].std())
        spectrum = cv2.dft(np.clip(patch, -limit, limit) * window, flags=cv2.DFT_COMPLEX_OUTPUT)
        amplitude = np.abs(spectrum.view(np.complex64)[..., 0])
        amplitude = np.concatenate([amplitude[half:], amplitude[:half]])
        score = amplitude[:, : half + 1] * weight
        kx = ky = 0.0
        for second in (False, True):
            if second:
                score *= np.abs(fx * kx + fy * ky) < OTHER_FAMILY * float(np.hypot(kx, ky)) * radius
            row, column = divmod(int(score.argmax()), half + 1)
            kx, ky = float(fx[row, column]), float(fy[row, column])
            if (angle := _wave_angle(amplitude, int(kx), int(ky))) is not None:
                found.append((left + half - width / 2, top + half - height / 2, angle))
    return np.array(found).reshape(-1, 3)


def _wave_angle(amplitude: Array, kx: int, ky: int) -> float | None:
    """None unless this is a true peak. One pen stroke makes a ridge along the ray instead."""
    size = len(amplitude)
    row, radius = ky + size // 2, np.hypot(kx, ky)
    if not FEWEST_WAVES <= radius < MOST_WAVES * size:
        return None
    peak = amplitude[row, kx]
    ray = 1 + np.arange(-9, 10) / radius
    around = amplitude[(np.rint(ky * ray).astype(int) + size // 2) % size, np.rint(kx * ray).astype(int) % size]
    if peak < FAINTEST or peak < OVER_RAY * np.sort(around)[4] or peak < OVER_NOISE * median(amplitude[::8, ::8]):
        return None
    return float(
        np.arctan2(ky + _vertex(amplitude[row - 1 : row + 2, kx]), kx + _vertex(amplitude[row, [kx - 1, kx, kx + 1]]))
    )


def _vertex(three: Array) -> float:
    before, peak, after = np.log(np.maximum(three, 1e-9))
    return float(np.clip(0.5 * (after - before) / max(2 * peak - before - after, 1e-9), -1, 1))


def _wrapped(angles: Array, period: float) -> Array:
    return (angles + period / 2) % period - period / 2


def _families(waves: Array) -> tuple[float, Array]:
    """The turn of the grid, within ±45°, and which waves belong to its level lines."""
    angle = float(np.angle(np.exp(4j * waves[:, 2]).sum()) / 4)
    angle += median(_wrapped(waves[:, 2] - angle, np.pi / 2))
    return angle, np.abs(_wrapped(waves[:, 2] - angle, np.pi)) > np.pi / 4


def _square_on(waves: Array, *, tolerance: float = PARALLEL, share: float = AGREEING) -> Array | None:
    if len(waves) < 3:
        return None
    angle, _ = _families(waves)
    off = _wrapped(waves[:, 2] - angle, np.pi / 2)
    agree = np.abs(off) < tolerance
    return turn(angle + off[agree].mean()) if agree.mean() >= share else None


def _in_perspective(waves: Array, width: int, height: int) -> Array | None:
    """Each family of lines meets in a vanishing point, and the two fix the view but for its aspect."""
    _, level = _families(waves)
    unit = max(width, height) / 2
    normal = np.column_stack([np.cos(waves[:, 2]), np.sin(waves[:, 2])])
    lines = np.column_stack([normal, -(normal * waves[:, :2]).sum(axis=1) / unit])
    frame = np.eye(3)
    for axis, family in enumerate((lines[level], lines[~level])):
        if len(family) < FEWEST_CONVERGING:
            return None
        pairs = np.cross(*family[np.array(np.triu_indices(len(family), 1))])
        pairs /= np.maximum(np.hypot(pairs[:, 0], pairs[:, 1]), 1e-9)[:, None]
        misses = np.minimum(np.abs(pairs @ family.T), 2 * PARALLEL)
        agree = misses[misses.sum(axis=1).argmin()] < 2 * PARALLEL
        if agree.sum() < max(FEWEST_CONVERGING, CONVERGING * len(family)):
            return None
        point = np.linalg.svd(family[agree])[2][-1]
        frame[:, axis] = point / np.hypot(*point[:2]) * np.sign(point[axis])
    if np.abs(frame[2, :2]).sum() > MOST_TILT or np.linalg.det(frame) < LEAST_AREA:
        return None
    return stretch(unit, unit) @ frame @ stretch(1 / unit, 1 / unit)


def _with_spacing(picture: Array, frame: Array, converging: bool, scanned: bool) -> Grid | None:
    seen = carry(np.linalg.inv(frame), corners(*picture.shape[::-1]))
    reach = REACH * np.minimum(np.abs(seen).max(axis=0), 0.75 * max(picture.shape))
    along = [np.arange(-int(half), int(half)) for half in reach]
    across = [np.linspace(-SPREAD * half, SPREAD * half, SAMPLES) for half in reach]
    profiles = [
        _detail(sample_lattice(picture, frame, along[0], across[1]).T),
        _detail(sample_lattice(picture, frame, across[0], along[1])),
    ]
    length = max(8192, 4 << max(map(len, profiles)).bit_length())
    spectra = [np.abs(np.fft.rfft(p * np.hanning(len(p)), length)) * 4 / len(p) for p in profiles]
    for spectrum, profile in zip(spectra, profiles, strict=True):
        spectrum[: 4 * length // len(profile)] = 0
    strength = [spectrum.max() for spectrum in spectra]
    if max(strength) < CLEAR * FAINTEST:
        return None
    square = min(strength) > SQUARED * max(strength)
    convergence, shear = np.abs(frame[2, :2]) @ picture.shape[::-1], abs(frame[:2, 0] @ frame[:2, 1])
    slanted = converging and convergence + shear > OUT_OF_TRUE
    if slanted and (not square or shear > (OUT_OF_TRUE if scanned else CURL_SHEAR) + MOST_SHEAR * convergence):
        return None
    # Taped sheets seem to converge too, so a picture that claims to be a scan is foreshortened no more than they do.
    ratios = RATIOS[np.abs(np.log(RATIOS)) < OUT_OF_TRUE + convergence / 2] if scanned else RATIOS
    aspect = _aspect(spectra[0], spectra[1], ratios) if square and (converging or not scanned) else 1.0
    if not slanted:
        slanted = ASPECTS[0] < abs(aspect - 1) < ASPECTS[1] and not scanned
        aspect = aspect if slanted else 1.0
    axis = int(len(profiles[1]) > len(profiles[0])) if square else int(strength[1] > strength[0])
    spacing = _cell(spectra[axis], length)
    repeat = _repeat(profiles[axis], spacing) if spacing else None
    if spacing is None or repeat is None:
        return None
    repeats = (repeat, repeat / aspect) if axis == 0 else (repeat * aspect, repeat)
    heavy = [_heaviest(*each) for each in zip(profiles, along, repeats, strict=True)]
    return Grid(
        to_picture=frame @ stretch(1, 1 / aspect),
        cell=spacing * repeats[0] / repeat if square else None,
        repeat=repeats[0],
        heavy_at=(heavy[0], heavy[1] * aspect),
        slanted=bool(slanted),
    )


def _detail(rows: Array) -> Array:
    """How much darker than its surroundings each row is, without the step at the sheet's edge or a pen's marks."""
    light = np.sort(rows.astype(np.float32), axis=1)[:, OWN_SAMPLES].mean(axis=1)
    darkness = cv2.morphologyEx(light[None], cv2.MORPH_BLACKHAT, np.ones((1, WIDEST_LINE), np.uint8))[0]
    darkness = np.minimum(darkness, np.sort(darkness)[-max(3, len(darkness) // 150)])
    return darkness - smooth(darkness, SHADING)


def _aspect(along_x: Array, along_y: Array, ratios: Array) -> float:
    """How many times closer the level lines stand than the upright ones: the ratio that lays comb upon comb."""
    peaks = np.flatnonzero((along_x[1:-1] > along_x[:-2]) & (along_x[1:-1] >= along_x[2:])) + 1
    peaks = peaks[np.argsort(along_x[peaks])[-20:]]
    match = np.interp(np.outer(ratios, peaks), np.arange(len(along_y)), along_y, right=0) @ along_x[peaks]
    return float(ratios[match.argmax()])


def _cell(spectrum: Array, length: int) -> float | None:
    """All lines add up at the frequency of the smallest square and at its harmonics: it is the lowest strong peak."""
    around = np.median(spectrum[: len(spectrum) // 128 * 128].reshape(-1, 128), axis=1)
    clear = spectrum - 2 * np.interp(np.arange(len(spectrum)), 128 * np.arange(len(around)) + 64, around)
    if clear.max() < FAINTEST:
        return None
    peak = int(np.argmax(clear > STRONG * clear.max()))
    while peak + 2 < len(spectrum) and spectrum[peak + 1] > spectrum[peak]:
        peak += 1
    return length / (peak + _vertex(spectrum[np.clip([peak - 1, peak, peak + 1], 0, len(spectrum) - 1)]))


def _repeat(profile: Array, cell: float) -> float | None:
    """The number of squares after which the pattern best repeats, as a distance."""
    index = np.arange(len(profile))
    profile = smooth(profile, max(1, cell / 20))
    best, repeat = (LIKENESS if len(profile) > MANY_SQUARES * cell else LIKENESS_OF_FEW), None
    for count in HEAVY_EVERY:
        kept = len(profile) - int(count * cell) - 1
        if kept > len(profile) / 2 and (count == 1 or count * cell < len(profile) / 5):
            later, earlier = np.interp(index[:kept] + count * cell, index, profile), profile[:kept]
            likeness = later @ earlier / max(np.linalg.norm(later) * np.linalg.norm(earlier), 1e-9)
            if likeness > best:
                best, repeat = likeness + BETTER, count * cell
    return repeat


def _heaviest(profile: Array, places: Array, repeat: float) -> float:
    bins = (places % repeat).astype(int)
    return float((np.bincount(bins, profile) / np.maximum(np.bincount(bins), 1)).argmax() + 0.5)
