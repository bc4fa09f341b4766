"""What a curve looks like before its scale is known: its humps, their rhythm, and how like lands its valleys are."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.polynomial import polynomial
from scipy.signal import find_peaks

from qc_service.gauge.candidate import Candidate
from qc_service.gauge.geometry import Array, Line, carry, median, quantile
from qc_service.gauge.imaging import smooth
from qc_service.gauge.tube.level import Level, lay_level
from qc_service.gauge.tube.rhythm import Rhythm, find_rhythm

EASE = 0.0012  # of the curve's length, for up to seven pitches: the blur that takes roughness out of the humps
CLEAR_OF_NOISE = 5.0
SMALLEST_HUMP = 0.2  # of the usual one, which is the third highest: one or two tall marks must not dwarf the gaps
SURE_HUMP = 0.5  # of the usual one: out of step, a smaller hump may be the hand's wander
SADDLE = 0.55  # of the lower summit's height: a valley above that is a ripple in one roof
DEEPEST_GAP = 0.18  # of the pitch; the article's deepest is about 0.07
WALL, FEWEST_OTHERS = 1.8, 3  # of the usual hump; and the humps that it takes to tell what is usual
LOWEST_HUMP = 0.3  # of the pen's width
CUT = 0.75  # of its other side: a hump that falls less towards an end of the curve is cut by it
ABOVE_BOW = 0.02  # the weight of a point above the parabola that is laid under the curve, against one below
FLANK = 0.25, 0.5  # of a hump's height, between which its flank is taken as straight

# The log of the odds that these valleys are the lands is the difference, between the two sides, of their weighted
# features. `python -m benchmarks.side_weights` fits the weights to simulated profiles of every roof, wander and bow.
SIDE_WEIGHTS = np.array(
    [
        10.6,  # a flat bottom: a valley's width at 3 % of the depth over that at 10 %
        -22.5,  # a round one, which a hand's wander does not hide: how far its sides stand above its middle
        -2.7,  # the log of the floors' scatter about one line, as a share of the depth
        0.9,  # sharp feet under round roofs: the skew of the curvature
        -12.1,  # the share of the length that is wide humps, beyond the first of `WIDE`
        -74.1,  # and beyond the second
        0.9,  # the ends of the curve that lie in a valley
    ]
)
NO_VALLEYS = np.array([0.5, 0.2, -2.0, 0.0, 0.3, 0.12, 0.0])
FLAT = 0.7  # in the first of those measures; a round bottom has 0.55
MIRROR_SPREAD = 0.7  # a difference in the third that tells nothing
WIDTHS_AT = 3, 10  # per cent of the depth
WIDE = np.array([0.6, 0.78])  # of the length, at half the humps' height
FLOOR = 0.15  # the quantile of a valley's lowest third that is its floor
SKEW_FILL = 0.35  # the skew tells nothing once the mean height is so far from half the depth
ONE_LIFTED = 3.0  # times the scatter of the other floors, if the highest is left out
USUAL_SPREAD, UNKNOWN_SPREAD = 0.004, 0.05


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
        return (self.left + self.right) / 2


@dataclass(frozen=True, kw_only=True, eq=False)
class Outline:
    level: Level
    eased: Array  # the heights without roughness or bow
    bow: Array
    humps: list[Hump]
    rhythm: Rhythm | None  # of the whole ones
    small_gaps: tuple[Hump, ...] = ()

    @property
    def candidate(self) -> Candidate:
        return self.level.candidate

    @cached_property
    def whole_humps(self) -> list[Hump]:
        return [hump for hump in self.humps if hump.whole]

    @cached_property
    def depth(self) -> float:
        return usual_depth(np.array([hump.depth for hump in self.humps]))

    @cached_property
    def likely_gaps(self) -> list[Hump]:
        in_step = [self.whole_humps[index] for index in self.rhythm.in_step] if self.rhythm else []
        sure = [hump for hump in self.humps if hump in in_step or hump.depth > SURE_HUMP * self.depth]
        return sorted([*sure, *self.small_gaps], key=lambda hump: hump.summit)

    @cached_property
    def features(self) -> Array:
        """How like lands the valleys are, by the measures that `SIDE_WEIGHTS` lists."""
        x, height, gaps, depth = self.level.x, self.eased, self.likely_gaps, self.depth
        if not gaps:
            return NO_VALLEYS
        bounds = np.searchsorted(x, [x[0], *(hump.summit for hump in gaps), x[-1]])
        shown = [gaps[0].left_foot > x[0], *[True] * (len(gaps) - 1), gaps[-1].right_foot < x[-1]]
        parts = {index: slice(bounds[index], bounds[index + 1] + 1) for index in np.flatnonzero(shown)}
        if not parts:
            return NO_VALLEYS
        table = np.array([_valley(x[part], height[part], depth) for part in parts.values()])
        inner = [0 < index < len(gaps) for index in parts]
        places, floors = table[:, :2].T
        lowest, low, rounding, raised, length = (table[inner] if any(inner) else table)[:, 2:].mean(axis=0)
        floors += np.interp(places, x, self.bow)
        spreads = [_spread((places - x[0]) / np.ptp(x), floors / depth, degree) for degree in (1, 2)]
        if len(floors) > FEWEST_OTHERS:
            rest = np.arange(len(floors)) != (floors - Line.fit(places, floors).at(places)).argmax()
            spreads[0] = min(spreads[0], ONE_LIFTED * _spread(places[rest] / np.ptp(x), floors[rest] / depth, 1))
        reach = max(1, round(median(np.array([hump.right - hump.left for hump in gaps])) / self.level.step / 30))
        bend = np.diff(smooth(height, reach)[::reach], 2)
        fill = float(np.interp(height.mean(), np.percentile(height, (1, 99)), (0, 1)))
        skew = np.clip((bend**3).mean() / max((bend**2).mean() ** 1.5, 1e-30), -2, 2)
        skew *= max(1 - abs(fill - 0.5) / SKEW_FILL, 0)
        spread, wide = np.log(min(spreads[0], 2 * spreads[1])), (raised / length - WIDE).clip(0)
        return np.array([lowest / low, rounding, spread, skew, *wide, int(shown[0]) + int(shown[-1])])

    @property
    def spread(self) -> float:
        """Of the valleys' floors about one line, as a share of the depth."""
        return float(np.exp(self.features[2]))

    @property
    def is_flat_bottomed(self) -> bool:
        return bool(self.features[0] > FLAT)

    def mirrors(self, other: "Outline") -> bool:
        """Whether both sides have flat valleys that are as well in line, so that shape cannot tell roofs from lands."""
        flat, _, spread, _, _, wide, _ = np.array([self.features, other.features]).T
        return bool(flat.min() > FLAT and np.ptp(spread) < MIRROR_SPREAD and not wide.any())

    @property
    def likeness(self) -> float:
        return float(SIDE_WEIGHTS @ self.features)


def _valley(x: Array, height: Array, depth: float) -> list[float]:
    """Its floor's place and height; its two widths; how round it is; and its steps above half height, and in all."""
    bottom = height[height <= height.min() + depth / 3]
    floor, usual, quarter = quantile(bottom, FLOOR), median(bottom), len(bottom) // 4
    widths = [np.clip((floor - height) / depth * 100 + share + 0.5, 0, 1).sum() + 0.1 for share in WIDTHS_AT]
    sides = (bottom[: quarter + 1].mean() + bottom[-quarter - 1 :].mean()) / 2
    rounding = (sides - bottom[quarter : len(bottom) - quarter].mean()) / depth
    raised = (height > usual + depth / 2).sum()
    return [x[height <= floor].mean(), floor, *widths, rounding, raised, len(x)]


def _spread(x: Array, y: Array, degree: int) -> float:
    """The scatter about a polynomial. Few points can lie on one by chance, so then it is taken to be larger."""
    spare = len(x) - degree - 1
    if spare < 1:
        return UNKNOWN_SPREAD
    off = y - polynomial.polyval(x, polynomial.polyfit(x, y, degree))
    return float(np.sqrt(off @ off / spare) + USUAL_SPREAD / spare) ** (
        1 - 0.5 ** (spare + 1)
    ) * UNKNOWN_SPREAD**0.5 ** (spare + 1)


def usual_depth(depths: Array) -> float:
    ranked = np.sort(depths)[::-1]
    return float(max(ranked[min(2, len(ranked) - 1)], ranked[0] / 8, quantile(ranked, 0.7) / 2)) if len(ranked) else 0.0


def find_outline(candidate: Candidate, side: int, stretch: float = 1.0) -> Outline:
    """Without whatever the curve runs into at its ends: an axis, a frame, or the wall of a cast's mould."""
    outline = _outline(candidate, side)
    if len(outline.humps) <= FEWEST_OTHERS:
        return outline
    x, depth = outline.level.points[:, 0], outline.depth
    period = outline.rhythm.period if outline.rhythm else np.ptp(x) / len(outline.humps)
    first, last = (
        hump.depth > WALL * depth and (not hump.whole or hump.depth > DEEPEST_GAP * stretch * period)
        for hump in (outline.humps[0], outline.humps[-1])
    )
    if not first and not last:
        return outline
    start = outline.humps[0].right_foot + outline.level.step if first else -np.inf
    stop = outline.humps[-1].left_foot - outline.level.step if last else np.inf
    own = carry(np.linalg.inv(outline.level.frame), candidate.points)[:, 0]
    kept = candidate.points[(own > start) & (own < stop)]
    return _outline(replace(candidate, points=kept), side) if len(kept) > len(own) / 3 else outline


def _outline(candidate: Candidate, side: int) -> Outline:
    level = lay_level(candidate, side)
    eased = smooth(level.height, max(1.0, min(EASE * len(level.x), 8 * level.noise / level.step + 2)))
    bow = _bow(level.x, eased)
    eased = eased - bow
    humps = find_humps(
        level.x, eased, max(CLEAR_OF_NOISE * level.noise, LOWEST_HUMP * candidate.pen, 1e-6 * np.ptp(level.x))
    )
    whole = np.array([(hump.centre, hump.right - hump.left, hump.depth) for hump in humps if hump.whole]).reshape(-1, 3)
    rhythm = find_rhythm(whole[:, 0], whole[:, 1], (whole[:, 2] / usual_depth(whole[:, 2])).clip(max=1))
    return Outline(level=level, eased=eased, bow=bow, humps=humps, rhythm=rhythm)


def _bow(x: Array, height: Array) -> Array:
    """A parabola that lies under most of the curve."""
    along = np.linspace(-1, 1, len(x))
    every = 1 + len(x) // 300
    powers, some = polynomial.polyvander(along[::every], 2), height[::every]
    weights = np.ones(len(some))
    for _ in range(6):
        fit = np.linalg.solve((powers.T * weights) @ powers + 1e-9 * np.eye(3), (powers.T * weights) @ some)
        weights = np.where(some > powers @ fit, ABOVE_BOW, 1)
    return polynomial.polyval(along, fit)


def find_humps(x: Array, height: Array, least: float) -> list[Hump]:
    padded = np.concatenate([[height.min()], height, [height.min()]])
    summits, found = find_peaks(padded, prominence=max(least, SMALLEST_HUMP / 8 * np.ptp(height)))
    kept = list(summits[found["prominences"] >= SMALLEST_HUMP * usual_depth(found["prominences"])] - 1)
    floor = quantile(height, 0.03)
    for first, second in pairwise(list(kept)):
        first = first if first in kept else max(each for each in kept if each < second)
        lower = min(first, second, key=lambda each: height[each])
        if height[first:second].min() - floor > SADDLE * (height[lower] - floor):
            kept.remove(lower)
    bounds = [0, *kept, len(x) - 1]
    humps = []
    for before, summit, after in zip(bounds, bounds[1:], bounds[2:], strict=False):
        left, right = slice(summit, before - 1 if before else None, -1), slice(summit, after + 1)
        drops = [height[summit] - height[part].min() for part in (left, right)]
        cut = [
            end and drop < CUT * max(drops) for end, drop in zip((not before, after == len(x) - 1), drops, strict=True)
        ]
        depth = max(drops) if any(cut) else min(drops)
        if depth < least:
            continue
        (left_at, left_foot), (right_at, right_foot) = (
            (x[end], x[end]) if is_cut else _flank(x[part], height[part], drop)
            for part, drop, is_cut, end in zip((left, right), drops, cut, (0, -1), strict=True)
        )
        humps.append(
            Hump(
                left_foot=left_foot,
                left=left_at,
                summit=float(x[summit]),
                right=right_at,
                right_foot=right_foot,
                depth=float(depth),
                whole=not any(cut),
            )
        )
    return humps


def _flank(x: Array, height: Array, drop: float) -> tuple[float, float]:
    """Going down from a summit: the place a quarter of the way up, and the foot."""
    fallen = np.maximum.accumulate(height[0] - height) / drop
    high, low = np.interp([1 - FLANK[1], 1 - FLANK[0]], fallen, x)
    higher = np.interp(0.25, fallen, x)
    # A valley's lowest point may be far off, and a wandering land then passes for the flank's lower part.
    run = np.sign(low - high) * min(abs(low - high), 1.5 * abs(high - higher))
    return float(high + run), float(high + 2 * run)
