"""Gaps that are unlike the others just where the curve is marked, broken or chipped, and so may be misread."""

from dataclasses import replace

import numpy as np

from qc_service.gauge import reasons
from qc_service.gauge.geometry import Array
from qc_service.gauge.tube.budget import MIN_MARK_POINTS, TOUCHING_PENS, sampling_errors
from qc_service.gauge.tube.checks import MAX_ROOF_DEPTHS, MIN_CONTACT_PITCHES, MIN_SUNK_SDS, inked_length
from qc_service.gauge.tube.fit import MAX_IN_STEP_PITCHES, Fit, Rival
from qc_service.gauge.tube.gaps import Gap, Pitch, counted_gaps, usual_size

# The natural log of a gap's ratio to the most similar gap, in length or mean depth. A gap that differs more is suspect
# if it is marked, broken or on a cast. With less, sound gaps would raise doubts or be left out as chipped.
MAX_LOG_SIZE_RATIO = 0.22
MAX_LENGTH_RATIO = 1.5  # to the longest other gap; a longer one has taken in a land that wandered off the line
# This share of a gap's depth is added to TOUCHING_PENS in height. With less, the true roof would go unnoticed when
# another mark was followed in its place.
TOUCHING_DEPTH_SHARE = 0.25
MIN_BREAK_SHARE = 0.1  # of the gap's length; a shorter hole cannot change its size much
MIN_LETTER_SWELLINGS = 3  # of the stroke, in the middle of a lifted land; one or two may be blots
# A hole in a cast's edge longer than this share of the usual gap is a chip, and its pitch is left out.
MIN_CHIP_HOLE_SHARE = 0.4
CHIP_REACH_SHARE = 0.55  # of the usual gap's length from a pitch's middle; damage further out misses the gap
ODD_AREA_SHARE = 0.25  # of a usual gap's area, as error for a pitch left out; covers a sound gap taken for chipped
MIN_SOUND_PITCHES = 4  # must remain, and half of all, or none is left out; fewer cannot stand for the whole cast


def odd_gaps(fit: Fit) -> list[Rival]:
    """Return a rival reading for each gap that may be misread, in which it has the size that the others suggest."""
    changes = [_odd(fit, pitch, gap) for pitch in fit.pitches if pitch.counted and not fit.loose for gap in pitch.gaps]
    return [Rival(np.array([*change, 0]), reasons.crossed()) for change in changes if change]


def chipped_pitches(fit: Fit) -> Array:
    """Return the x of the middle of each damaged pitch of a cast, if enough are sound for those to be left out."""
    gaps, counted = counted_gaps(fit.pitches), [pitch for pitch in fit.pitches if pitch.counted]
    # A joined gap is unlike the rest, so the sound pitches could not stand for it.
    if fit.surface is None or fit.surface.lifted or not gaps:
        return np.empty(0)
    level, (length, _) = fit.level, usual_size(gaps)
    x, height = fit.heights.T
    sunk = height < -max(fit.surface.sizes.depth, MIN_SUNK_SDS * max(fit.noise, fit.surface.scatter))
    damage = np.append(level.x[level.hole > MIN_CHIP_HOLE_SHARE * length], x[sunk])
    chipped = [pitch.centre for pitch in counted if _is_chipped(fit, pitch, damage, length)]
    return np.array(chipped if len(counted) - len(chipped) >= max(MIN_SOUND_PITCHES, len(counted) / 2) else [])


def as_sample(fit: Fit, chipped: int) -> Fit:
    """Return the fit with the sampling error of letting its sound pitches stand for `chipped` more."""
    # A pitch that was left out for its size may be sound, and then it differs more than the others suggest.
    unlike = ODD_AREA_SHARE * fit.totals * (0, 1, 0) * np.sqrt(chipped) / (fit.totals[2] + chipped)
    return replace(fit, errors=[*fit.errors, *sampling_errors(fit.pitches, chipped), unlike], chipped=chipped)


def _is_chipped(fit: Fit, pitch: Pitch, damage: Array, length: float) -> bool:
    """Return whether a pitch's gap is odd or lies at one of the x of `damage`, and no inspector has marked it."""
    if any(gap.by_hand for gap in pitch.gaps):
        return False
    damaged = (np.abs(damage - pitch.centre) < CHIP_REACH_SHARE * length).any()
    return bool(damaged or any(_odd(fit, pitch, gap) for gap in pitch.gaps))


def _odd(fit: Fit, pitch: Pitch, gap: Gap) -> tuple[float, float] | None:
    """Return how a gap's length and area would change if it were misread, or None if nothing suggests that it is."""
    others = [each for each in counted_gaps(fit.pitches) if each is not gap and each.humps == 1]
    extra = _is_second_in_pitch(pitch, gap)
    expected = np.zeros(2) if extra or not others else _expected_size(fit, pitch, gap, others)
    if expected is None or gap.by_hand:
        return None
    slip_of_pen = fit.level.candidate.pen and (extra or _is_outsize(gap, others))
    # A chip may leave a cast's edge as clean as the rest.
    if slip_of_pen or fit.level.candidate.body is not None or _is_touched(fit, gap) or _is_broken(fit, gap):
        return expected[0] - gap.length, expected[1] - gap.area
    return None


def _expected_size(fit: Fit, pitch: Pitch, gap: Gap, others: list[Gap]) -> Array | None:
    """Return the length and area that the other, single gaps suggest in this one's place, or None if it fits in."""
    if gap.humps > 1:
        pitches = min(gap.humps, int(gap.length / fit.period) + 1)
        bridged = _is_too_deep(gap, others) or _has_land_beneath(fit, gap) or _has_lettered_land(fit, gap)
        return pitches * _size(others[0]) if bridged or pitches < gap.humps else None
    nearest = min(others, key=lambda other: _log_size_ratio(gap, other))
    if _log_size_ratio(gap, nearest) > MAX_LOG_SIZE_RATIO or _is_too_deep(gap, others):
        return _size(nearest)
    return np.zeros(2) if _is_out_of_step(fit, pitch, gap) else None


def _size(gap: Gap) -> Array:
    return np.array([gap.length, gap.area])


def _log_size_ratio(first: Gap, second: Gap) -> float:
    """Return how much two gaps differ in length or in mean depth, whichever is more."""
    lengths, areas = np.log(np.maximum(_size(first), 1e-12) / np.maximum(_size(second), 1e-12))
    return float(max(abs(lengths), abs(areas - lengths)))


def _is_second_in_pitch(pitch: Pitch, gap: Gap) -> bool:
    """Return whether the pitch has a larger gap. One fin leaves only one."""
    return any(other.area > gap.area for other in pitch.gaps)


def _is_outsize(gap: Gap, others: list[Gap]) -> bool:
    """Return whether a single gap is far longer than all the others."""
    return gap.humps == 1 and all(gap.length > MAX_LENGTH_RATIO * other.length for other in others)


def _is_out_of_step(fit: Fit, pitch: Pitch, gap: Gap) -> bool:
    """Return whether a gap lies too far from its pitch's middle to be under the fin."""
    return abs(gap.centre - pitch.centre) > MAX_IN_STEP_PITCHES * fit.period


def _is_too_deep(gap: Gap, others: list[Gap]) -> bool:
    """Return whether a gap is far deeper than all the others, as when a mark above it was followed."""
    return gap.depth > MAX_ROOF_DEPTHS * max(other.depth for other in others)


def _has_land_beneath(fit: Fit, gap: Gap) -> bool:
    """Return whether ink lies on the tube line under a joined gap's middle, as when a mark bridges a true land."""
    reach = MIN_CONTACT_PITCHES * fit.period / 2
    x, height = fit.other_ink_between(gap.centre - reach, gap.centre + reach).T
    return not fit.ruled and inked_length(x[np.abs(height) < 2 * fit.level.candidate.pen]) > reach


def _has_lettered_land(fit: Fit, gap: Gap) -> bool:
    """Return whether the stroke swells again and again in a joined gap's middle, as a stamp's lettering does."""
    x = fit.level.own(fit.level.candidate.dots)[:, 0]
    return bool((np.abs(x - gap.centre) < MIN_CONTACT_PITCHES * fit.period).sum() >= MIN_LETTER_SWELLINGS)


def _is_touched(fit: Fit, gap: Gap) -> bool:
    """Return whether another mark comes close to the gap's roof or feet."""
    level = fit.level
    reach = TOUCHING_PENS * max(level.candidate.pen, level.step)
    x, height = level.other_ink[np.abs(level.other_ink[:, 0] - gap.centre) < gap.length / 2 + reach].T
    touching = np.abs(height - np.interp(x, level.x, level.height)) < reach + TOUCHING_DEPTH_SHARE * gap.depth
    return bool(touching.sum() >= MIN_MARK_POINTS)


def _is_broken(fit: Fit, gap: Gap) -> bool:
    """Return whether the curve has a hole in the gap's roof or at its feet."""
    level = fit.level
    reach = TOUCHING_PENS * max(level.candidate.pen, level.step)
    holes = level.hole[np.abs(level.x - gap.centre) < gap.length / 2 + reach]
    return bool(holes.max(initial=0) > max(reach, MIN_BREAK_SHARE * gap.length))
