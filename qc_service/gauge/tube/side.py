"""Evidence for the side that the gaps lie on: how much a curve's valleys look like lands.

The method is logistic regression. The log of the odds that one side's valleys are the lands is its weighted features
less those of the other side. `python -m benchmarks.side_weights` fits the weights to simulated profiles of every roof,
wander and bow. Run it again after changing a constant that shapes a feature.
"""

from typing import NamedTuple

import numpy as np

from qc_service.gauge.geometry import Array, Line, median, quantile
from qc_service.gauge.imaging import smooth
from qc_service.gauge.tube.humps import Hump

BOTTOM_DEPTHS = 1 / 3  # a valley's bottom reaches this far above its lowest point; more would take in the flanks
FLOOR_QUANTILE = 0.15  # of the bottom's heights, taken as the valley's floor; the very lowest may be a pore
LOW_WIDTH_DEPTHS = 0.03  # above the floor, where a land has nearly its full width and a round roof has not
HIGH_WIDTH_DEPTHS = 0.1  # above the floor, for a second width; much higher, the flanks would widen a land too
WIDTH_FADE_DEPTHS = 0.01  # over which a point fades out of a width, so that noise does not make the width jump
MIN_WIDTH_STEPS = 0.1  # added to each width, so that their ratio is always defined
WIDE_HUMPS_SHARE = 0.6  # of the length, at half height; wider humps count against a side, as they may be its lands
VERY_WIDE_HUMPS_SHARE = 0.78  # of the length, at half height; wider humps count far more against it, as gaps seldom are
CURVATURE_STEPS_PER_HUMP = 30  # with finer steps the curvature would be that of the noise
MAX_SKEW = 2.0  # the limit of the curvature's skewness, so that one sharp mark cannot decide the side
MAX_SKEW_IMBALANCE = 0.35  # of the heights' range; with the mean so far from the middle, the skew tells nothing
# This percentage of the heights is left out at each extreme of that range, so that specks do not widen it.
RANGE_PERCENTILE = 1
MIN_FLOORS_TO_DROP_ONE = 4  # valley floors; with fewer, the rest lie on a line whichever one is dropped
# Multiplies the floors' spread when the furthest is dropped; at 1, any side would gain by dropping one.
DROPPED_FLOOR_PENALTY = 3.0
CHANCE_SPREAD_DEPTHS = 0.004  # added to the spread of few floors, which can lie on a line by chance
UNKNOWN_SPREAD_DEPTHS = 0.05  # is assumed where floors are few, since two always lie on a line and would seem perfect


class Features(NamedTuple):
    """Measures of a curve's valleys. None has a unit."""

    flatness: float  # a valley's width at LOW_WIDTH_DEPTHS over that at HIGH_WIDTH_DEPTHS; 0.55 for a round one
    roundness: float  # how far a bottom's ends stand above its middle, in depths; a hand's wander does not hide this
    log_spread: float  # of the floors about one line, in depths
    skew: float  # of the curvature; positive for sharp feet under round roofs
    wide: float  # the share of the length that humps take, beyond WIDE_HUMPS_SHARE
    very_wide: float  # and beyond VERY_WIDE_HUMPS_SHARE
    valley_ends: float  # how many of the curve's two ends lie in a valley


SIDE_WEIGHTS = np.array(Features(10.6, -22.5, -2.7, 0.9, -12.1, -74.1, 0.9))  # fitted; see the module's docstring
NO_VALLEYS = Features(0.5, 0.2, -2.0, 0.0, 0.3, 0.12, 0.0)  # stands in for a side without valleys, so that it loses


def valley_features(x: Array, height: Array, bow: Array, gaps: list[Hump], depth: float) -> Features:
    """Return the features of the valleys around `gaps`, whose usual depth is `depth`.

    `x` and `height` are even steps in the level frame. The heights are smoothed, and `bow` has been taken from them.
    """
    if not gaps:
        return NO_VALLEYS
    bounds = np.searchsorted(x, [x[0], *(hump.summit for hump in gaps), x[-1]])
    shown = [gaps[0].left_foot > x[0], *[True] * (len(gaps) - 1), gaps[-1].right_foot < x[-1]]
    parts = {index: slice(bounds[index], bounds[index + 1] + 1) for index in np.flatnonzero(shown)}
    if not parts:
        return NO_VALLEYS
    table = np.array([_valley(x[part], height[part] / depth) for part in parts.values()])
    inner = [0 < index < len(gaps) for index in parts]
    places, floors = table[:, :2].T
    low_width, high_width, roundness, raised, length = (table[inner] if any(inner) else table)[:, 2:].mean(axis=0)
    hump_steps = median(np.array([hump.right - hump.left for hump in gaps])) / (x[1] - x[0])
    return Features(
        flatness=low_width / high_width,
        roundness=roundness,
        log_spread=np.log(_floor_spread((places - x[0]) / np.ptp(x), floors + np.interp(places, x, bow) / depth)),
        skew=_curvature_skew(height, hump_steps),
        wide=max(raised / length - WIDE_HUMPS_SHARE, 0),
        very_wide=max(raised / length - VERY_WIDE_HUMPS_SHARE, 0),
        valley_ends=int(shown[0]) + int(shown[-1]),
    )


def _valley(x: Array, height: Array) -> list[float]:
    """Return a valley's floor (x and height), two widths, roundness, steps above half height, and steps in all.

    The valley runs from summit to summit, and its heights are in depths.
    """
    bottom = height[height <= height.min() + BOTTOM_DEPTHS]
    floor, quarter = quantile(bottom, FLOOR_QUANTILE), len(bottom) // 4
    widths = [
        np.clip((floor + above - height) / WIDTH_FADE_DEPTHS + 0.5, 0, 1).sum() + MIN_WIDTH_STEPS
        for above in (LOW_WIDTH_DEPTHS, HIGH_WIDTH_DEPTHS)
    ]
    ends = (bottom[: quarter + 1].mean() + bottom[-quarter - 1 :].mean()) / 2
    roundness = ends - bottom[quarter : len(bottom) - quarter].mean()
    return [x[height <= floor].mean(), floor, *widths, roundness, (height > median(bottom) + 0.5).sum(), len(x)]


def _curvature_skew(height: Array, hump_steps: float) -> float:
    """Return the skewness of the second differences, faded out where humps or valleys take most of the length."""
    every = max(1, round(hump_steps / CURVATURE_STEPS_PER_HUMP))
    bend = np.diff(smooth(height, every)[::every], 2)
    skew = np.clip((bend**3).mean() / max((bend**2).mean() ** 1.5, 1e-30), -MAX_SKEW, MAX_SKEW)
    mean_share = np.interp(height.mean(), np.percentile(height, (RANGE_PERCENTILE, 100 - RANGE_PERCENTILE)), (0, 1))
    return float(skew * max(1 - abs(mean_share - 0.5) / MAX_SKEW_IMBALANCE, 0))


def _floor_spread(x: Array, floors: Array) -> float:
    """Return the floors' scatter about a line. A bow or one stray floor may explain it instead, at a penalty."""
    spreads = [_spread(x, floors, 1), 2 * _spread(x, floors, 2)]
    if len(floors) >= MIN_FLOORS_TO_DROP_ONE:
        rest = np.arange(len(floors)) != np.abs(floors - Line.fit(x, floors).at(x)).argmax()
        spreads.append(DROPPED_FLOOR_PENALTY * _spread(x[rest], floors[rest], 1))
    return min(spreads)


def _spread(x: Array, y: Array, degree: int) -> float:
    """Return the scatter about a polynomial, shrunk towards UNKNOWN_SPREAD_DEPTHS where the points are few."""
    freedom = len(x) - degree - 1
    if freedom < 1:
        return UNKNOWN_SPREAD_DEPTHS
    powers = np.vander(x, degree + 1)
    off = y - powers @ np.linalg.lstsq(powers, y)[0]
    seen = float(np.sqrt(off @ off / freedom) + CHANCE_SPREAD_DEPTHS / freedom)
    prior_weight = 0.5 ** (freedom + 1)
    return float(seen ** (1 - prior_weight) * UNKNOWN_SPREAD_DEPTHS**prior_weight)
