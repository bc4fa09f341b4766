"""What a curve looks like before its scale is known: its humps, their rhythm, and how like lands its valleys are."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.polynomial import polynomial

from qc_service.gauge.candidate import Candidate
from qc_service.gauge.geometry import Array
from qc_service.gauge.imaging import smooth
from qc_service.gauge.tube.humps import Hump, find_humps, usual_depth
from qc_service.gauge.tube.level import Level, lay_level
from qc_service.gauge.tube.rhythm import Rhythm, find_rhythm
from qc_service.gauge.tube.side import SIDE_WEIGHTS, Features, valley_features

# The blur along the curve, in standard deviations of the noise; with less, roughness would split the humps.
SMOOTHING_SDS = 8
MAX_SMOOTHING_SHARE = 0.0012  # of the curve's length; a longer blur would flatten a short gap
BOW_POINTS = 300  # are enough to fit a parabola; more would only cost time
BOW_ROUNDS = 6  # of reweighting; with fewer, the gaps would still lift the parabola off the lands
ABOVE_BOW_WEIGHT = 0.02  # of a point above the parabola against one below, so that the gaps hardly lift it
MIN_HUMP_SDS = 5.0  # of the noise; with less, noise alone would make humps
MIN_HUMP_PENS = 0.3  # a lower hump may be a swelling of the stroke
MIN_HUMP_LENGTH_SHARE = 1e-6  # of the curve's length; keeps rounding errors on an exact straight line from being humps
MIN_OFF_STEP_DEPTHS = 0.5  # a lower hump that is out of step with the rhythm may be the hand's wander
# Depth over pitch; published gaps reach about 0.07. A deeper hump at an end may be cut off as a wall, and `placing`
# rejects a curve whose usual hump is deeper, so a much smaller value would reject true tubes.
DEEPEST_GAP = 0.18
MIN_WALL_DEPTHS = 1.8  # an end hump must be so deep to be cut off as a wall; with less, a true gap could be cut off
MIN_HUMPS_FOR_WALL = 4  # with fewer, the usual depth may be the wall's own
# Rise over run on paper. A wall is sought only after the curve is this level, or the last gap's flank would pass for a
# wall.
MAX_LAND_SLOPE = 0.1
MIN_WALL_SLOPE = 0.5  # rise over run on paper; with less, a hand's wander would be cut off as a wall
MAX_WALL_LAND_SHARE = 0.75  # of a land's length from the last gap; further on, the next gap may begin
# At most this much of the curve is cut off at a wall, since a longer part could hold a gap.
MAX_BEYOND_WALL_PITCHES = 0.4
WALL_MARGIN_PENS = 3  # of land cut off before a frame or an axis, whose ink would otherwise lift the last land
MIN_FLAT_BOTTOM = 0.7  # of `Features.flatness`; near 0.55, the valleys between round roofs would pass for lands
# If both sides have flat valleys and differ less in `Features.log_spread`, shape is not used to choose the side. With a
# smaller value, chance could turn a profile upside down.
MAX_MIRROR_LOG_SPREAD = 0.7


@dataclass(frozen=True, kw_only=True, eq=False)
class Outline:
    """A curve with its humps, taking one of its sides as that of the gaps."""

    level: Level
    eased: Array  # the level's heights, smoothed and less the bow
    bow: Array  # a parabola under the curve, at each of the level's x
    humps: list[Hump]
    rhythm: Rhythm | None  # of the whole humps
    small_gaps: tuple[Hump, ...] = ()  # found later, when the scale is known

    @property
    def candidate(self) -> Candidate:
        """Return the curve that this describes."""
        return self.level.candidate

    @cached_property
    def whole_humps(self) -> list[Hump]:
        """Return the humps that no end of the curve cuts."""
        return [hump for hump in self.humps if hump.whole]

    @cached_property
    def depth(self) -> float:
        """Return the usual depth of the humps."""
        return usual_depth(np.array([hump.depth for hump in self.humps]))

    @cached_property
    def likely_gaps(self) -> list[Hump]:
        """Return the humps that are in step with the rhythm or are deep, and the small gaps, in order of x."""
        in_step = [self.whole_humps[index] for index in self.rhythm.in_step] if self.rhythm else []
        sure = [hump for hump in self.humps if hump in in_step or hump.depth > MIN_OFF_STEP_DEPTHS * self.depth]
        return sorted([*sure, *self.small_gaps], key=lambda hump: hump.summit)

    @cached_property
    def features(self) -> Features:
        """Return the measures of how much the valleys look like lands."""
        return valley_features(self.level.x, self.eased, self.bow, self.likely_gaps, self.depth)

    @property
    def likeness(self) -> float:
        """Return the weighted features. Less those of the other side, this is the log of the odds for this side."""
        return float(SIDE_WEIGHTS @ self.features)

    @property
    def spread(self) -> float:
        """Return the scatter of the valleys' floors about one line, as a share of the depth."""
        return float(np.exp(self.features.log_spread))

    @property
    def is_flat_bottomed(self) -> bool:
        """Return whether the valleys are flat, as lands are."""
        return bool(self.features.flatness > MIN_FLAT_BOTTOM)

    def mirrors(self, other: "Outline") -> bool:
        """Return whether both sides have flat valleys equally well in line, so that shape cannot tell the side."""
        both_like_lands = all(each.is_flat_bottomed and not each.features.very_wide for each in (self, other))
        return both_like_lands and abs(self.features.log_spread - other.features.log_spread) < MAX_MIRROR_LOG_SPREAD


def find_outline(candidate: Candidate, side: int, stretch: float = 1.0) -> Outline:
    """Return the candidate's humps and their rhythm, in the level frame and the candidate's units.

    `side` is the sign of the candidate's y on the gaps' side, and `stretch` the magnification of heights over that of
    lengths. A wall that the curve runs into at an end is cut off: an axis, a frame, or the rim of a cast's mould.
    """
    outline = _outline(candidate, side)
    if len(outline.humps) < MIN_HUMPS_FOR_WALL:
        return outline
    first, last, step = outline.humps[0], outline.humps[-1], outline.level.step
    start = first.right_foot + step if _is_wall(first, outline, stretch) else -np.inf
    stop = last.left_foot - step if _is_wall(last, outline, stretch) else np.inf
    start, stop = max(start, _end_of_land(outline, -1)), min(stop, _end_of_land(outline, 1))
    x, followed = (outline.level.own(each)[:, 0] for each in (candidate.points, candidate.course))
    kept = (x > start) & (x < stop)
    if kept.all() or kept.sum() < 2:
        return outline
    on_wall = ((followed < start) & (followed >= x.min())) | ((followed > stop) & (followed <= x.max()))
    return _outline(replace(candidate, points=candidate.points[kept], course=candidate.course[~on_wall]), side)


def _end_of_land(outline: Outline, way: int) -> float:
    """Return the x at which the last land meets a wall, or infinity. `way` is -1 for the left end and 1 for the right.

    A wall is a steep stretch near the curve's end, before the next gap is due.
    """
    level, rhythm = outline.level, outline.rhythm
    if not (rhythm and level.candidate.pen):
        return way * np.inf
    hump = outline.whole_humps[max(rhythm.in_step, key=lambda index: way * index)]
    land = rhythm.period - (hump.right_foot - hump.left_foot)
    beyond = way * (level.x[::way] - (hump.right_foot if way > 0 else hump.left_foot))
    slope = np.abs(np.gradient(outline.eased, level.step))[::way]
    landed = np.maximum.accumulate((beyond > 0) & (slope < MAX_LAND_SLOPE))
    walls = landed & (slope > MIN_WALL_SLOPE) & (beyond < MAX_WALL_LAND_SHARE * land)
    walls &= beyond > beyond[-1] - MAX_BEYOND_WALL_PITCHES * rhythm.period
    wall = walls.argmax()
    margin = min(WALL_MARGIN_PENS * level.candidate.pen, beyond[wall] / 2)
    return float(level.x[::way][wall] - way * margin) if walls.any() else way * np.inf


def _is_wall(hump: Hump, outline: Outline, stretch: float) -> bool:
    """Return whether a hump at an end dwarfs the others, and either never comes down or is too deep for any gap."""
    period = outline.rhythm.period if outline.rhythm else np.ptp(outline.level.points[:, 0]) / len(outline.humps)
    too_deep = hump.depth > DEEPEST_GAP * stretch * period
    return bool(hump.depth > MIN_WALL_DEPTHS * outline.depth and (too_deep or not hump.whole))


def _outline(candidate: Candidate, side: int) -> Outline:
    level = lay_level(candidate, side)
    blur_steps = min(SMOOTHING_SDS * level.noise / level.step + 2, MAX_SMOOTHING_SHARE * len(level.x))
    eased = smooth(level.height, max(1.0, blur_steps))
    bow = _bow(eased)
    eased = eased - bow
    least = max(MIN_HUMP_SDS * level.noise, MIN_HUMP_PENS * candidate.pen, MIN_HUMP_LENGTH_SHARE * np.ptp(level.x))
    humps = find_humps(level.x, eased, least)
    whole = [(hump.centre, hump.right - hump.left, hump.depth) for hump in humps if hump.whole]
    centres, widths, depths = np.reshape(whole, (-1, 3)).T
    rhythm = find_rhythm(centres, widths, (depths / usual_depth(depths)).clip(max=1))
    return Outline(level=level, eased=eased, bow=bow, humps=humps, rhythm=rhythm)


def _bow(height: Array) -> Array:
    """Return a parabola that lies under most of the curve (a baseline by asymmetric least squares)."""
    along = np.linspace(-1, 1, len(height))
    every = 1 + len(height) // BOW_POINTS
    powers, some = polynomial.polyvander(along[::every], 2), height[::every]
    weights, ridge = np.ones(len(some)), 1e-9 * np.eye(3)
    for _ in range(BOW_ROUNDS):
        weighted = powers.T * weights
        fit = np.linalg.solve(weighted @ powers + ridge, weighted @ some)
        weights = np.where(some > powers @ fit, ABOVE_BOW_WEIGHT, 1)
    return polynomial.polyval(along, fit)
