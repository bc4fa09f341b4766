"""The rises of a curve, found without a scale."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.signal import find_peaks

from qc_service.gauge.geometry import Array, quantile

MAX_TALL_MARKS = 2  # so many of the highest humps may be other marks, and must not set the usual depth
# The usual depth is at least this share of the highest hump, or noise would set it on a curve with one or two gaps.
MIN_USUAL_DEPTH_SHARE = 1 / 8
MIN_HUMP_DEPTHS = 0.2  # a lower rise is roughness or a hand's wander, and would spoil the rhythm
FLOOR_QUANTILE = 0.03  # of the heights, taken as the level of the lands; the very lowest may be a pore
MAX_VALLEY_SHARE = 0.55  # of the lower summit's height; a valley that stays higher is a ripple in one roof
MIN_WHOLE_DROP_SHARE = 0.75  # of a hump's other side; if it falls less towards an end of the curve, that end cuts it
# The run of a flank's third quarter from the top is limited to this multiple of the second quarter's. Otherwise a chip
# that deepens the valley would make the land before it count as flank.
MAX_FLANK_WIDENING = 1.5


@dataclass(frozen=True, kw_only=True)
class Hump:
    """A rise between two valleys. Places are x; a foot is where the straight flank would meet its valley's floor."""

    left_foot: float
    left: float  # a quarter of the way up
    summit: float
    right: float
    right_foot: float
    depth: float
    whole: bool  # it comes down on both sides before the curve ends

    @property
    def centre(self) -> float:
        """Return the x midway between its flanks."""
        return (self.left + self.right) / 2


def usual_depth(depths: Array) -> float:
    """Return the depth of a typical gap among humps that also include noise and tall marks, or 0 if there are none."""
    if not len(depths):
        return 0.0
    ranked = np.sort(depths)[::-1]
    return float(max(ranked[min(MAX_TALL_MARKS, len(ranked) - 1)], MIN_USUAL_DEPTH_SHARE * ranked[0]))


def find_humps(x: Array, height: Array, least: float) -> list[Hump]:
    """Return the humps that are at least `least` deep, in order of x.

    `x` and `height` are even steps in the level frame, already smoothed. Summits are chosen by their prominence.
    """
    summits = _summits(height, least)
    bounds = [0, *summits, len(x) - 1]
    humps = []
    for before, summit, after in zip(bounds, bounds[1:], bounds[2:], strict=False):
        sides = slice(summit, before - 1 if before else None, -1), slice(summit, after + 1)
        drops = [height[summit] - height[side].min() for side in sides]
        at_ends = not before, after == len(x) - 1
        cut = [at_end and _is_cut_short(drop, max(drops)) for at_end, drop in zip(at_ends, drops, strict=True)]
        depth = max(drops) if any(cut) else min(drops)
        if depth < least:
            continue
        (left, left_foot), (right, right_foot) = (
            (x[end], x[end]) if is_cut else _flank(x[side], height[side], drop)
            for side, drop, is_cut, end in zip(sides, drops, cut, (0, -1), strict=True)
        )
        humps.append(
            Hump(
                left_foot=left_foot,
                left=left,
                summit=float(x[summit]),
                right=right,
                right_foot=right_foot,
                depth=float(depth),
                whole=not any(cut),
            )
        )
    return humps


def _summits(height: Array, least: float) -> list[int]:
    """Return the index of each hump's highest point, which may be an end of the curve."""
    padded = np.concatenate([[height.min()], height, [height.min()]])
    peaks, found = find_peaks(padded, prominence=max(least, MIN_HUMP_DEPTHS * MIN_USUAL_DEPTH_SHARE * np.ptp(height)))
    kept = list(peaks[found["prominences"] >= MIN_HUMP_DEPTHS * usual_depth(found["prominences"])] - 1)
    risen = height - quantile(height, FLOOR_QUANTILE)
    for first, second in pairwise(list(kept)):
        first = first if first in kept else max(each for each in kept if each < second)
        if _is_one_roof(risen[first : second + 1]):
            kept.remove(min(first, second, key=lambda each: height[each]))
    return kept


def _is_one_roof(risen: Array) -> bool:
    """Return whether the curve stays high from one summit to the next. `risen` are its heights above the lands."""
    return bool(risen.min() > MAX_VALLEY_SHARE * min(risen[0], risen[-1]))


def _is_cut_short(drop: float, full_drop: float) -> bool:
    """Return whether a hump's side ends with the curve before it has come down."""
    return bool(drop < MIN_WHOLE_DROP_SHARE * full_drop)


def _flank(x: Array, height: Array, drop: float) -> tuple[float, float]:
    """Return the x a quarter of the way up a flank, and that of its foot. The points run down from the summit."""
    fallen = np.maximum.accumulate(height[0] - height) / drop
    high, middle, low = np.interp([1 / 4, 1 / 2, 3 / 4], fallen, x)
    run = np.sign(low - middle) * min(abs(low - middle), MAX_FLANK_WIDENING * abs(middle - high))
    return float(middle + run), float(middle + 2 * run)
