"""The fin pitch as the trace shows it, in the strip's own units."""

from dataclasses import dataclass

import numpy as np

from qc_service.gauge.geometry import Array, Line, runs
from qc_service.gauge.imaging import smooth
from qc_service.gauge.lands import depth_of
from qc_service.gauge.level import Level


@dataclass(frozen=True, kw_only=True)
class Rhythm:
    period: float
    centre: float  # of one gap
    u95: float  # relative, of the period
    gaps: int
    filled: float  # the share of pitches, from the first gap to the last, that have one
    drift: float  # relative change of the period from end to end, where it is beyond chance


def rises_and_rhythm(seen: Level) -> tuple[Array, Rhythm | None]:
    """One tall mark can dwarf the gaps, so where it stands alone the search goes on lower down."""
    rises = _humps(seen, depth_of(seen))
    for divisor in (3, 8) if len(rises) < 3 else ():
        lower = _humps(seen, depth_of(seen) / divisor)
        if len(lower) >= 4 and (rhythm := find_rhythm(lower)) and rhythm.filled > 0.7:
            return lower, rhythm
    return rises, find_rhythm(rises)


def _humps(seen: Level, depth: float) -> Array:
    """The start, stop and area of each whole rise that stands out, whatever the scale."""
    height = smooth(seen.height, 2)
    if depth < max(5 * seen.noise, 1e-6 * np.ptp(seen.x)):
        return np.empty((0, 3))
    found = [
        (seen.x[start], seen.x[stop - 1], height[start:stop].sum())
        for start, stop in runs(height > max(0.12 * depth, 2 * seen.noise))
        if start > 0 and stop < len(height) and height[start:stop].max() > 0.28 * depth
    ]
    return np.array(found).reshape(-1, 3)


def find_rhythm(rises: Array) -> Rhythm | None:
    """The longest period that puts each rise in a pitch of its own. Some pitches may have none, or a second one."""
    if len(rises) < 2:
        return None
    large = rises[rises[:, 2] > 0.3 * rises[:, 2].max()]
    ways = [(rises, 0.04, 0.7), (large, 0.04, 0.7), (rises, 0.1, 0.45), (_joined(rises), 0.1, 0.7), (large, 0.1, 0.45)]
    for grouped, tolerance, filled in ways:
        rhythm = _regular(grouped, (1,), tolerance) if len(grouped) >= min(3, len(rises)) else None
        if rhythm and rhythm.filled >= filled:
            return rhythm
    return _regular(rises, (2, 3), 0.05)


def _joined(rises: Array) -> Array:
    """With the halves of a gap that touches down in its middle made one."""
    lands = rises[1:, 0] - rises[:-1, 1]
    firsts = np.flatnonzero(np.append(True, lands > 0.6 * np.median(lands[lands >= np.median(lands)])))
    return np.column_stack(
        [rises[firsts, 0], np.maximum.reduceat(rises[:, 1], firsts), np.add.reduceat(rises[:, 2], firsts)]
    )


def _regular(rises: Array, divisors: tuple[int, ...], tolerance: float) -> Rhythm | None:
    centres = rises[:, :2].mean(axis=1)
    apart = np.diff(centres)
    for divisor in divisors:
        guess = np.mean(apart[apart < 1.3 * apart.min()]) / divisor
        numbers = np.append(0, np.cumsum(np.rint(apart / guess)))
        fit = Line.fit(numbers, centres)
        off = (centres - fit.at(numbers)) / fit.slope
        filled = len(centres) / (numbers[-1] + 1)
        if np.abs(off).max() > tolerance or filled < 0.45 or np.ptp(rises[:, :2], axis=1).min() > fit.slope:
            continue
        # With so few gaps their own scatter says little, so it is pooled with a usual 1 % of the pitch.
        jitter = np.sqrt(((off**2).sum() + 2 * 0.01**2) / len(centres))
        u95 = 2.3 * jitter / np.sqrt(((numbers - numbers.mean()) ** 2).sum())
        drift = 2 * abs(np.polyfit(numbers, off, 2)[0]) * numbers[-1] if len(centres) > 3 else 0.0
        return Rhythm(
            period=fit.slope, centre=fit.offset, u95=float(u95), gaps=len(centres), filled=filled, drift=float(drift)
        )
    return None
