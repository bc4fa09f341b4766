"""A gap's foot: the place where its flank crosses the edge height."""

import math
from dataclasses import dataclass

import numpy as np

from qc_service.gauge.geometry import Array, Line, scatter

MIN_SLOPE = 1e-3  # rise over run; a flatter flank is given this slope, so that dividing by it is safe
# Standard deviations of the noise or the wander; with less, points of the land would be fitted as flank. It is also the
# hidden height in `budget.for_fading_feet`, so a larger value lengthens gaps with fading feet.
MIN_FLANK_SDS = 2.5
# The wander may hide at most this share of a gap's depth; with more, a shaky trace would leave no flank to fit.
MAX_LAND_SHARE = 0.25
MAX_FLANK_SHARE = 0.65  # of the way up to the summit; above this the roof bends away from the flank
# This length of a flank next to the land is not fitted, since the blur rounds it and would flatten the slope.
CORNER_BLURS = 1.5
# At least this many points are fitted, if the flank has them; fewer give a poor slope. `gaps` also takes a roof's slope
# on each side of a hole from this many points.
MIN_FLANK_POINTS = 5
MIN_FLANK_RUN_BLURS = 9.0  # along the fitted part; a shorter one shows the blur's slope and not the flank's
MIN_FLANK_RISE_SDS = 10.0  # of the noise, over the fitted part, so that noise hardly changes its slope
MIN_BEND_POINTS = 4  # a parabola passes through any three, so they cannot show a bend
CARRY_BLURS = 3.0  # past the land's first point, to which a flank is extended; with less it may miss the edge height
CARRY_SAMPLES = 60  # along the extended flank; with far fewer, interpolating the foot between them would be inexact
# The share of a flank's extension that is added to the foot's error, since its shape there is not seen.
CARRY_SD_SHARE = 0.12
# The share of a hole's width that is added to a foot's error, since the foot may lie anywhere in the hole.
HOLE_SD_SHARE = 0.4
# This many neighbouring points share their noise and count as one; with 1, a foot's error is understated.
CORRELATED_POINTS = 4

_CARRIED_SHARES = np.linspace(1, 0, CARRY_SAMPLES)


@dataclass(frozen=True, kw_only=True)
class Foot:
    """One end of a gap, in the level frame."""

    x: float
    slope: float  # of the flank there; never negative
    sd: float  # of x, from the flank's noise and from carrying it down; the surface's own error comes on top
    cut: bool = False  # the curve ends before it comes down


def find_foot(points: Array, *, edge: float, noise: float, wander: float, blur: float) -> Foot:
    """Return where a flank crosses the height `edge`.

    `points` are N×2, of x and height above the surface, and run from the summit outwards into the land. `noise` and
    `wander` are standard deviations of height, and `blur` is one along the curve. Noise, the pen's rounding and holes
    all hide the crossing itself, so a parabola is fitted to the flank above it and extrapolated.
    """
    x, height = points.T
    land_height = max(edge, MIN_FLANK_SDS * noise, min(MIN_FLANK_SDS * wander, MAX_LAND_SHARE * height[0]))
    below = np.flatnonzero(height < min(land_height, height[0] / 2))
    if not len(below) or below[0] == 0:
        return Foot(x=float(x[-1]), slope=1.0, sd=0.0, cut=not len(below))
    land, way = int(below[0]), np.sign(x[-1] - x[0]) or 1
    hole_sd = float(HOLE_SD_SHARE * abs(x[land] - x[land - 1]) * height[land - 1] / max(height[0], edge))
    flank = _fitted_part(points[land::-1], noise, blur)
    if len(flank) < 2 or flank[-1, 1] <= flank[0, 1]:
        return Foot(x=float(x[land] + x[land - 1]) / 2, slope=1.0, sd=hole_sd)
    run, rise = flank[-1] - flank[0]
    slope, above = float(rise / max(abs(run), MIN_SLOPE * np.hypot(run, rise))), max(height[land] - edge, 0)
    reach = np.hypot(*(flank[0] - points[land])) + CARRY_BLURS * blur + 2 * above * np.hypot(run, rise) / rise
    carried, along = _crossing(flank, edge, reach, noise)
    # The foot cannot lie further out than where the land was seen, by more than the blur and the noise allow.
    limit = x[land] + way * (blur + (MIN_FLANK_SDS * noise + above) / slope)
    place = float(min(carried, limit) if way > 0 else max(carried, limit))
    # The standard error of a line fitted to evenly spaced points, at a place `along` them from 0 to 1.
    height_sd = noise * np.sqrt(min(CORRELATED_POINTS / len(flank), 1) * (1 + 12 * (along - 0.5) ** 2))
    # What was taken for the land may have been a ruled line under a broken flank, so the carried place is possible too.
    sd = math.hypot(height_sd / max(slope, MIN_SLOPE), CARRY_SD_SHARE * (place - flank[0, 0]), carried - place)
    return Foot(x=place, slope=slope, sd=float(min(math.hypot(sd, hole_sd), abs(x[land] - x[0]))))


def _fitted_part(points: Array, noise: float, blur: float) -> Array:
    """Return the lowest part of a flank that is clear of the corner and long enough to give a slope.

    `points` run from the land's first point up to the summit.
    """
    flank, height = points[1:], points[1:, 1]
    away = np.hypot(*(flank - points[0]).T)
    highest = height[0] + MAX_FLANK_SHARE * (height[-1] - height[0])
    top = max(int(np.argmax(np.append(height, np.inf) > highest)), min(2, len(flank)))
    first = min(int(np.searchsorted(away, CORNER_BLURS * blur)), max(top - MIN_FLANK_POINTS, 0))
    enough = away > away[first] + max(MIN_FLANK_RUN_BLURS * blur, 2 * away[first])
    enough &= height > height[first] + MIN_FLANK_RISE_SDS * noise
    enough[: first + MIN_FLANK_POINTS - 1] = False
    return flank[first : min(int(np.argmax(np.append(enough, True))) + 1, top)]


def _crossing(flank: Array, edge: float, reach: float, noise: float) -> tuple[float, float]:
    """Return the x at which the flank, carried down by `reach`, has the height `edge`, and that place along its chord.

    The chord runs from 0 at the flank's lowest point to 1 at its highest. The parabola is fitted across the chord, so
    that an upright flank is no special case.
    """
    length = float(np.hypot(*(flank[-1] - flank[0])))
    up = (flank[-1] - flank[0]) / length
    aside = np.array([-up[1], up[0]])
    fit = _shrunk_parabola((flank - flank[0]) @ up / length, (flank - flank[0]) @ aside, noise)
    along = 1 - _CARRIED_SHARES * (1 + reach / length + 0.5)
    curve = flank[0] + np.outer(along * length, up) + np.outer((fit[0] * along + fit[1]) * along + fit[2], aside)
    heights = np.maximum.accumulate(curve[:, 1])
    rising, lowest = heights + 1e-12 * along, max(edge, heights[0])
    return float(np.interp(lowest, rising, curve[:, 0])), float(np.interp(lowest, rising, along))


def _shrunk_parabola(along: Array, off: Array, noise: float) -> Array:
    """Return a parabola's coefficients, the square's first. Its bend is shrunk as far as it could be chance."""
    line = Line.fit(along, off)
    if len(along) < MIN_BEND_POINTS:
        return np.array([0, line.slope, line.offset])
    trend = Line.fit(along, along**2)
    square = along**2 - trend.at(along)
    weight = max(square @ square, 1e-12)
    bend = float(square @ off / weight)
    bend_variance = max(noise, scatter(off - line.at(along) - bend * square)) ** 2 / weight
    bend *= bend**2 / (bend**2 + bend_variance + 1e-30)
    return np.array([bend, line.slope - bend * trend.slope, line.offset - bend * trend.offset])
