"""Points that no surface could have.

An instrument that gets no reading writes some number all the same: -9999, zero, the end of its range, or the last good
height. No list of such numbers is whole, so they are known by how they lie among the others.
"""

import numpy as np
from numpy.typing import NDArray

Heights = NDArray[np.float64]
Mask = NDArray[np.bool_]

_MAX_EMPTY_RANGE_MM = 1.0  # between sorted heights; no gap is so deep, so values beyond it are codes for "no reading"
_MIN_JUMP_MM = 0.01  # a smaller step is never a jump, so that fine roughness is not dropped as spikes
_MIN_JUMP_RATIO = 5  # of a jump to the steps beside it; with less, a steep flank would be dropped as a spike
# No stylus enters a slot this narrow and no mill rolls one, so such a spike is dropped; a larger value could drop true
# gaps. It is also the shortest run of equal heights that is taken for a stuck probe.
_NARROW_MM = 0.1
_MAX_RUN_PROBABILITY = 1e-6  # a less likely run of equal heights means that the probe was stuck or out of range
_MAX_CODES = 4  # different values for "no reading" sought in one file; each costs a pass over all the points

_NARROW_ROUNDING_FACTOR = 1.01  # on _NARROW_MM, or rounding could make a stretch of just that width count as wide
_TOO_FEW_POINTS = 3  # with this many points or fewer, none is dropped, since there are too few to compare
_SPREAD_PERCENTILES = [30, 70]  # of the distinct heights; the middle ones, so that codes do not widen the spread
_MIN_SPREAD_LEVELS = 20  # distinct heights; among fewer, the codes would set the spread
# An empty range of heights must also exceed this many steps along x, or the top of a coarsely sampled flank would be
# dropped as a code.
_MAX_EMPTY_RANGE_STEPS = 3
# Unless this share of a noiseless profile's points lie outside level stretches, its wide level stretches are its true
# shape, and must not be dropped as codes.
_MIN_CURVED_SHARE = 0.3
# In a curved, noiseless profile, fewer wide level stretches between jumps are dropped as codes, since true lands or
# roofs would recur in every pitch.
_MIN_REGULAR_FLATS = 3
# Such stretches are also dropped as codes if they hold less than this share of the points.
_MIN_REGULAR_FLAT_SHARE = 0.1
_MIN_STUCK_POINTS = 10  # a shorter run of equal heights may be chance, and is not taken for a stuck probe
# If a larger share of the steps are zero, long runs come from coarse rounding, and are not taken for a stuck probe.
_MAX_STUCK_REPEAT_SHARE = 0.2
# If a larger share of the steps are zero, a run of any length may be real, so length alone does not make it a code.
_MAX_REPEAT_SHARE = 0.9
# At least this share of the steps is assumed to be zero, or a few equal heights would be dropped as a fault.
_MIN_REPEAT_SHARE = 0.01
_NOISE_PERCENTILE = 30  # of the steps' sizes; low, so that flanks and jumps do not count as noise
_MIN_JUMP_NOISES = 20  # multiples of the noise; with fewer, roughness would count as jumps
_MIN_NOISE_STEPS = 20  # fewer nonzero steps cannot show whether the heights are noisy
_MIN_REVERSAL_SHARE = 0.15  # of the nonzero steps; with fewer reversals the profile is calculated, and may be flat
_NINES_DIGITS = np.arange(3, 8)  # nines in a code such as 999; with fewer, a real height of 9 or 99 would be dropped
_NINES_TOLERANCE = 1e-9  # of the mantissa; allows only for rounding, so that a real height near a code is kept


def find_dropouts(y_mm: Heights, step_mm: float) -> Mask:
    """Return True where there is no reading. The heights are in the order of measurement, with NaN for none."""
    dropped = ~np.isfinite(y_mm)
    for find in (_beyond_a_void, *[_commonest_code] * _MAX_CODES, _stuck, _spikes):
        kept = np.flatnonzero(~dropped)
        if len(kept) > _TOO_FEW_POINTS:
            dropped[kept] = find(y_mm[kept], step_mm)
    return dropped


def _beyond_a_void(y: Heights, step_mm: float) -> Mask:
    """Mark what lies outside the range with the most distinct heights, even if dropouts are the majority."""
    levels = np.unique(y)
    spread = np.ptp(np.percentile(levels, _SPREAD_PERCENTILES)) if len(levels) > _MIN_SPREAD_LEVELS else 0
    starts = np.r_[
        0, np.flatnonzero(np.diff(levels) > max(_MAX_EMPTY_RANGE_MM, _MAX_EMPTY_RANGE_STEPS * step_mm, 2 * spread)) + 1
    ]
    ends = np.r_[starts[1:], len(levels)]
    best = np.lexsort((np.abs(levels[starts]), starts - ends))[0]
    return (y < levels[starts[best]]) | (y > levels[ends[best] - 1])


def _commonest_code(y: Heights, step_mm: float) -> Mask:
    """Mark one value that is reached and left by jumps. One at a time spares a good point between two codes."""
    starts, lengths = _stretches(y, step_mm)
    flat = np.maximum.reduceat(y, starts) == np.minimum.reduceat(y, starts)
    longest = _longest_run(y[np.repeat(~flat, lengths)], len(starts))
    sudden, narrow = _is_sudden(y, starts, lengths), _is_narrow(lengths, step_mm)
    # A calculated profile may have level lands or roofs between upright walls, but then it has them in every pitch.
    wide = flat & sudden & ~narrow
    is_curved = np.isinf(longest) and lengths[~flat].sum() > _MIN_CURVED_SHARE * len(y)
    is_odd = is_curved and (wide.sum() < _MIN_REGULAR_FLATS or lengths[wide].sum() < _MIN_REGULAR_FLAT_SHARE * len(y))
    suspect = flat & ((lengths > longest) | _is_nines(y[starts]) | (sudden & (narrow | is_odd)))
    values, group = np.unique(y[starts[suspect]], return_inverse=True)
    counts = np.bincount(group, lengths[suspect])
    if len(starts) == 1 or counts.max(initial=0) < 2:
        return np.zeros(len(y), bool)
    return np.repeat(flat & (y[starts] == values[counts.argmax()]), lengths)


def _stuck(y: Heights, step_mm: float) -> Mask:
    starts = np.r_[0, np.flatnonzero(np.diff(y)) + 1]
    lengths = np.diff(np.r_[starts, len(y)])
    long = (lengths >= _MIN_STUCK_POINTS) & (lengths * step_mm >= _NARROW_MM)
    # Coarsely rounded heights have long runs wherever the surface is level, however rarely they recur elsewhere.
    longest = _longest_run(y[np.repeat(~long, lengths)], len(y), most_repeats=_MAX_STUCK_REPEAT_SHARE)
    return np.repeat(long & (lengths > longest), lengths)


def _spikes(y: Heights, step_mm: float) -> Mask:
    starts, lengths = _stretches(y, step_mm)
    return np.repeat(_is_sudden(y, starts, lengths) & _is_narrow(lengths, step_mm), lengths)


def _stretches(y: Heights, step_mm: float) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Return the start and length of each stretch between jumps, which are over 45° and far above the noise."""
    steps = np.abs(np.diff(y))
    grain = np.percentile(steps, _NOISE_PERCENTILE)
    starts = np.r_[0, np.flatnonzero(steps > max(_MIN_JUMP_MM, step_mm, _MIN_JUMP_NOISES * grain)) + 1]
    return starts, np.diff(np.r_[starts, len(y)])


def _is_narrow(lengths: NDArray[np.intp], step_mm: float) -> Mask:
    return (lengths == 1) | (lengths * step_mm <= _NARROW_MM * _NARROW_ROUNDING_FACTOR)


def _is_sudden(y: Heights, starts: NDArray[np.intp], lengths: NDArray[np.intp]) -> Mask:
    """Return which stretches the profile jumps to and back from. A steep flank is not one, nor a dip between two."""
    steps = np.r_[0, 0, np.diff(y), 0, 0]
    before, into, out, after = (steps[at] for at in (starts, starts + 1, starts + lengths + 1, starts + lengths + 2))
    jump = np.where(into * out == 0, np.abs(into + out), np.minimum(np.abs(into), np.abs(out)))
    sudden = jump > _MIN_JUMP_RATIO * np.where(
        into * out == 0, np.abs(before + after), np.minimum(np.abs(before), np.abs(after))
    )
    return (into * out <= 0) & sudden


def _is_nines(y: Heights) -> Mask:
    """Return which heights are all nines, such as -999 or 999.99, in any metric unit."""
    size = np.maximum(np.abs(y), 1e-12)
    mantissa = size / 10 ** np.ceil(np.log10(size))
    return np.isclose(mantissa[:, None], 1 - 0.1**_NINES_DIGITS, rtol=0, atol=_NINES_TOLERANCE).any(axis=1)


def _longest_run(y: Heights, tries: int, most_repeats: float = _MAX_REPEAT_SHARE) -> float:
    """Return the longest run of equal heights that chance could give; infinite for a profile without noise."""
    rises = np.diff(y)
    ways = np.sign(rises[rises != 0])
    if (
        len(ways) < _MIN_NOISE_STEPS
        or (ways[1:] != ways[:-1]).mean() < _MIN_REVERSAL_SHARE
        or (repeats := (rises == 0).mean()) > most_repeats
    ):
        return np.inf
    return float(1 + np.log(_MAX_RUN_PROBABILITY / tries) / np.log(max(repeats, _MIN_REPEAT_SHARE)))
