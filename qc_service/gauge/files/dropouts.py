"""Points that no surface could have.

An instrument that gets no reading writes some number all the same: -9999, zero, the end of its range, or the last good
height. No list of such numbers is whole, so they are known by how they lie among the others.
"""

import numpy as np
from numpy.typing import NDArray

Heights = NDArray[np.float64]
Mask = NDArray[np.bool_]

_VOID_MM = 1.0  # a surface passes through every height between its extremes, and no gap's wall is as high as this
_LEAST_JUMP_MM = 0.01  # a smaller one cannot make a gap or hide one
_SUDDEN = 5  # a jump is this many times the steps around it
_NARROW_MM = 0.1  # no stylus goes down a slot so narrow, nor does the mill roll one
_CHANCE = 1e-6  # of a run of equal heights on a rough surface, below which the gauge head was stuck or out of range
_MOST_CODES = 4  # one for each kind of failure


def find_dropouts(y_mm: Heights, step_mm: float) -> Mask:
    """True where there is no reading. The heights are in the order in which they were taken, with NaN for none."""
    dropped = ~np.isfinite(y_mm)
    for find in (_beyond_a_void, *[_commonest_code] * _MOST_CODES, _stuck, _spikes):
        kept = np.flatnonzero(~dropped)
        if len(kept) > 3:
            dropped[kept] = find(y_mm[kept], step_mm)
    return dropped


def _beyond_a_void(y: Heights, step_mm: float) -> Mask:
    """The surface is the range with the most different heights, even where dropouts outnumber its points."""
    levels = np.unique(y)
    spread = np.ptp(np.percentile(levels, [30, 70])) if len(levels) > 20 else 0
    starts = np.r_[0, np.flatnonzero(np.diff(levels) > max(_VOID_MM, 3 * step_mm, 2 * spread)) + 1]
    ends = np.r_[starts[1:], len(levels)]
    best = np.lexsort((np.abs(levels[starts]), starts - ends))[0]
    return (y < levels[starts[best]]) | (y > levels[ends[best] - 1])


def _commonest_code(y: Heights, step_mm: float) -> Mask:
    """One value, reached and left by jumps. Taking codes one by one spares a good point that lies between two."""
    starts, lengths = _stretches(y, step_mm)
    flat = np.maximum.reduceat(y, starts) == np.minimum.reduceat(y, starts)
    longest = _longest_run(y[np.repeat(~flat, lengths)], len(starts))
    sudden, narrow = _is_sudden(y, starts, lengths), _is_narrow(lengths, step_mm)
    # A calculated profile may have level lands or roofs between upright walls, but then it has them in every pitch.
    wide = flat & sudden & ~narrow
    is_curved = np.isinf(longest) and lengths[~flat].sum() > 0.3 * len(y)
    is_odd = is_curved and (wide.sum() < 3 or lengths[wide].sum() < 0.1 * len(y))
    suspect = flat & ((lengths > longest) | _is_nines(y[starts]) | (sudden & (narrow | is_odd)))
    values, group = np.unique(y[starts[suspect]], return_inverse=True)
    counts = np.bincount(group, lengths[suspect])
    if len(starts) == 1 or counts.max(initial=0) < 2:
        return np.zeros(len(y), bool)
    return np.repeat(flat & (y[starts] == values[counts.argmax()]), lengths)


def _stuck(y: Heights, step_mm: float) -> Mask:
    starts = np.r_[0, np.flatnonzero(np.diff(y)) + 1]
    lengths = np.diff(np.r_[starts, len(y)])
    long = (lengths >= 10) & (lengths * step_mm >= _NARROW_MM)
    # Coarsely rounded heights have long runs wherever the surface is level, however rarely they recur elsewhere.
    longest = _longest_run(y[np.repeat(~long, lengths)], len(y), most_repeats=0.2)
    return np.repeat(long & (lengths > longest), lengths)


def _spikes(y: Heights, step_mm: float) -> Mask:
    starts, lengths = _stretches(y, step_mm)
    return np.repeat(_is_sudden(y, starts, lengths) & _is_narrow(lengths, step_mm), lengths)


def _stretches(y: Heights, step_mm: float) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Where each stretch between jumps starts, and its length. A jump is steeper than 45° and far above the grain."""
    steps = np.abs(np.diff(y))
    grain = np.percentile(steps, 30)
    starts = np.r_[0, np.flatnonzero(steps > max(_LEAST_JUMP_MM, step_mm, 20 * grain)) + 1]
    return starts, np.diff(np.r_[starts, len(y)])


def _is_narrow(lengths: NDArray[np.intp], step_mm: float) -> Mask:
    return (lengths == 1) | (lengths * step_mm <= _NARROW_MM * 1.01)


def _is_sudden(y: Heights, starts: NDArray[np.intp], lengths: NDArray[np.intp]) -> Mask:
    """The profile leaps to the stretch and back. A steep flank does not, nor a dip between two."""
    steps = np.r_[0, 0, np.diff(y), 0, 0]
    before, into, out, after = (steps[at] for at in (starts, starts + 1, starts + lengths + 1, starts + lengths + 2))
    jump = np.where(into * out == 0, np.abs(into + out), np.minimum(np.abs(into), np.abs(out)))
    sudden = jump > _SUDDEN * np.where(
        into * out == 0, np.abs(before + after), np.minimum(np.abs(before), np.abs(after))
    )
    return (into * out <= 0) & sudden


def _is_nines(y: Heights) -> Mask:
    """Such as -999 or 999.99, in any metric unit."""
    size = np.maximum(np.abs(y), 1e-12)
    mantissa = size / 10 ** np.ceil(np.log10(size))
    return np.isclose(mantissa[:, None], 1 - 0.1 ** np.arange(3, 8), rtol=0, atol=1e-9).any(axis=1)


def _longest_run(y: Heights, tries: int, most_repeats: float = 0.9) -> float:
    """Of equal heights, that such a surface could give by chance. A calculated one has no grain, and may be flat."""
    rises = np.diff(y)
    ways = np.sign(rises[rises != 0])
    if len(ways) < 20 or (ways[1:] != ways[:-1]).mean() < 0.15 or (repeats := (rises == 0).mean()) > most_repeats:
        return np.inf
    return float(1 + np.log(_CHANCE / tries) / np.log(max(repeats, 0.01)))
