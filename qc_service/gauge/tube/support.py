"""The data that the surface is fitted to: mean heights of short stretches of the lands and of the ruled line."""

from dataclasses import dataclass, replace

import numpy as np

from qc_service.gauge.geometry import Array, scatter
from qc_service.gauge.tube.beside import Beside
from qc_service.gauge.tube.lands import Span, on_lands
from qc_service.gauge.tube.level import Level

BINS_PER_PITCH = 12  # with fewer, the bins' mean heights could not follow a hand's wander
# Bins are widened so that all lands have about this many at most; the fit's time grows with the cube of the number.
MAX_LAND_BINS = 70
LINE_BIN_WIDTHS = 4  # times a land's bin; a ruled line does not wander, so it needs fewer
# This many neighbouring points share their noise and count as one; with 1, a mean's error is understated.
CORRELATED_STEPS = 6
# The least error of a mean, in pixels, or in multiples of `Candidate.bias` for a point file. It keeps an exact curve
# from making the fit singular.
MIN_ERROR_PX = 0.03
# The error of a ruled line's height, in standard deviations of its points. Shading that roughens its edge also moves
# it, so with less, the fit would trust a shifted line.
LINE_SHIFT_SDS = 1.5


@dataclass(frozen=True, kw_only=True, eq=False)
class Support:
    """Mean heights in the level frame, with what else the surface's fit must know of the curve."""

    x: Array
    height: Array
    variance: Array  # of each mean
    land: Array  # the number of each mean's land; -1 for the ruled line
    rule_sd: float  # how far the whole ruled line may be read off
    seams: Array
    span: Span  # of the whole curve
    photographed: bool

    def without(self, lands: frozenset[int]) -> "Support":
        """Return the support without the means of these lands."""
        kept = ~np.isin(self.land, list(lands))
        return replace(
            self, x=self.x[kept], height=self.height[kept], variance=self.variance[kept], land=self.land[kept]
        )


def support_of(
    level: Level, lands: list[Span], ruled: Beside | None, *, pitch: float, usable: Array, photographed: bool
) -> Support:
    """Return the binned means of the level's `usable` points that lie on the lands, and of the ruled line's points."""
    width = max(pitch / BINS_PER_PITCH, sum(max(stop - start, 0) for start, stop in lands) / MAX_LAND_BINS)
    number = on_lands(level.points[:, 0], lands)
    points, number = level.points[usable & (number >= 0)], number[usable & (number >= 0)]
    starts, lengths = np.array([(start, max(stop - start, 1e-9)) for start, stop in lands])[number].T
    parts = np.ceil(lengths / width)
    bins = starts + np.minimum((points[:, 0] - starts) / lengths * parts, parts - 0.5).astype(int) / parts * lengths
    x, height, count, first = _means(points, bins)
    # A point file has no pixels and no blur. Its heights are as fine as its bias says.
    floor = (MIN_ERROR_PX * (level.candidate.pixel if level.candidate.blur else level.candidate.bias)) ** 2
    variance, land, rule_sd = level.noise**2 * (CORRELATED_STEPS / count).clip(max=1) + floor, number[first], 0.0
    if ruled:
        off = ruled.points[:, 1] - ruled.at(ruled.points[:, 0])
        rule_sd = 0 if ruled.rule.given else max(LINE_SHIFT_SDS * scatter(off), level.candidate.bias / 2)
        rule_x, rule_height, _, _ = _means(ruled.points, ruled.points[:, 0] // (LINE_BIN_WIDTHS * width))
        x, height = np.append(x, rule_x), np.append(height, rule_height)
        variance = np.append(variance, np.full(len(rule_x), rule_sd**2 / 2 + floor))
        land = np.append(land, np.full(len(rule_x), -1))
    return Support(
        x=x,
        height=height,
        variance=variance,
        land=land,
        rule_sd=rule_sd,
        seams=level.seams,
        span=(float(level.x[0]), float(level.x[-1])),
        photographed=photographed,
    )


def _means(points: Array, bins: Array) -> tuple[Array, Array, Array, Array]:
    """Return each bin's mean x, mean height, number of points, and the index of its first point."""
    _, first, index, count = np.unique(bins, return_index=True, return_inverse=True, return_counts=True)
    return np.bincount(index, points[:, 0]) / count, np.bincount(index, points[:, 1]) / count, count, first
