"""One candidate as a tube: its surface and gaps, their sums, and how far each sum could be off."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from qc_service.gauge import reasons
from qc_service.gauge.geometry import Array, scatter
from qc_service.gauge.scale import Sizes
from qc_service.gauge.tube.beside import Beside
from qc_service.gauge.tube.budget import (
    COVERAGE_FACTOR,
    WANDER_COVERAGE_FACTOR,
    cut_gap_errors,
    for_fading_feet,
    for_plotted_points,
    reading_errors,
)
from qc_service.gauge.tube.feet import Foot, find_foot
from qc_service.gauge.tube.gaps import (
    MIN_WHOLE_PITCH_SHARE,
    Gap,
    Pitch,
    counted_gaps,
    gap_between,
    into_pitches,
    leave_out,
    sums,
)
from qc_service.gauge.tube.lands import Span, first_lands, in_dips, lands_between, on_lands, with_small_gaps
from qc_service.gauge.tube.level import Level
from qc_service.gauge.tube.outline import Outline
from qc_service.gauge.tube.support import support_of
from qc_service.gauge.tube.surface import Surface, fit_surface
from qc_service.language.messages import Message

MAX_PERIOD_MISMATCH_SHARE = 0.3  # of the stated pitch; a rhythm that is further off may be a multiple of the true one
# Points this near either side of a left-out pitch's mark are not fitted, so that its damage cannot move the tube line.
LEFT_OUT_REACH_PITCHES = 0.25
# If the lands scatter less than this, the second fit is skipped to save time; with a larger value, flanks left in the
# lands by the first fit could lift the surface.
MAX_CLEAN_SCATTER_EDGES = 0.15
# A rise further from its pitch's middle is not under a fin. It must reach MIN_OFF_STEP_DEPTH_SDS to be a gap, and
# `odd_gaps` may suspect it. With less, true shallow gaps would be lost.
MAX_IN_STEP_PITCHES = 0.2
# Standard deviations of the wander that a rise needs if it is not under a fin; with less, a hand's wander would count
# as gaps.
MIN_OFF_STEP_DEPTH_SDS = 9.0
MAX_CHIP_FLOOR_SHARE = 0.3  # of the usual land's length; a shorter land may be a chip's floor, and lie below the tube


@dataclass(frozen=True, eq=False)
class Rival:
    """How Σl, Σf and n would change if one thing were read otherwise, and what to tell a person if that matters."""

    change: Array
    reason: Message


@dataclass(frozen=True, kw_only=True, eq=False)
class Marks:
    """An inspector's corrections, as x in one curve's level frame."""

    left_out: Array
    gap_ends: list[Span]
    not_gaps: Sequence[float] = ()


@dataclass(frozen=True, kw_only=True, eq=False)
class Fit:
    """A curve read as a tube, in its level frame."""

    outline: Outline
    tube_line: Callable[[Array], Array]  # from x to height
    surface: Surface | None = None  # none for a loose shell
    heights: Array  # the curve's points, as x and height above the surface
    noise: float = 0.0  # the standard deviation of the lands' points about the surface
    ruled: bool = False
    period: float
    pitches: list[Pitch]
    totals: Array  # Σl, Σf, n
    errors: list[Array]  # independent changes of the totals, each at 95 %
    rivals: list[Rival] = field(default_factory=list)
    chipped: int = 0  # pitches that were left out for damage

    @property
    def level(self) -> Level:
        """Return the curve that was fitted."""
        return self.outline.level

    @property
    def joined(self) -> int:
        """Return the number of lifted lands within the gaps that count."""
        return sum(gap.humps - 1 for gap in counted_gaps(self.pitches))

    @property
    def loose(self) -> bool:
        """Return whether the shell touches the tube nowhere."""
        return self.surface is None

    def other_ink_between(self, start: float, stop: float) -> Array:
        """Return the edge points of other marks between two x, as x and height above the tube line."""
        ink = self.level.other_ink
        ink = ink[(ink[:, 0] > start) & (ink[:, 0] < stop)]
        return ink - np.outer(self.tube_line(ink[:, 0]), (0, 1))


def fit_tube(outline: Outline, ruled: Beside | None, sizes: Sizes, marks: Marks, *, photographed: bool) -> Fit | None:
    """Return the curve read as a shell that touches its tube, or None if it shows too little land.

    `ruled` is the tube line drawn on the sheet, if there is one. Everything is in the level frame and the candidate's
    units. The surface is fitted to the lands between the humps. If those scatter, it is fitted again to the lands
    between the feet that the first surface gives. The gaps are what stands clear of it.
    """
    level, period = outline.level, _period(outline, sizes)
    outline = with_small_gaps(outline, sizes.depth)
    summits, lands = [hump.summit for hump in outline.likely_gaps], first_lands(outline)
    usable = _unmarked(level.points[:, 0], marks, period) & ~in_dips(level, lands, 2 * sizes.edge)
    for final in (False, True):
        support = support_of(level, lands, ruled, pitch=period, usable=usable, photographed=photographed)
        if len(support.x) < 2:
            return None
        surface, *others = fit_surface(support, sizes)
        heights = _above(level, surface.at)
        noise = _land_noise(level, heights[usable], lands, surface)
        if final or _is_clean(surface, noise):
            break
        feet, span = _feet(level, heights, summits, surface, noise), (lands[0][0], lands[-1][1])
        between = lands_between(feet, span, tail_height=2 * (sizes.edge + noise))
        # No feet bound a lifted land. It keeps its place, so that the second fit judges it too.
        lands = [lands[index] if index in surface.lifted else land for index, land in enumerate(between)]
    centre = outline.rhythm.centre if outline.rhythm else summits[0] if summits else float(level.x.mean())

    def count(surface: Surface, heights: Array) -> tuple[list[Pitch], list[Gap]]:
        """Return the pitches above a surface, and the rises that are only just deep enough for gaps, or just not."""
        gaps = _gaps(level, _feet(level, heights, summits, surface, noise), heights, surface)
        spare = [gap.depth - _least_depth(gap, surface, centre, period) for gap in gaps]
        margin = COVERAGE_FACTOR * max(surface.scatter, noise)
        unsure = [gap for gap, by in zip(gaps, spare, strict=True) if abs(by) < margin and not gap.cut]
        gaps = _with_marks(level, heights, [gap for gap, by in zip(gaps, spare, strict=True) if by >= 0], marks, sizes)
        return leave_out(into_pitches(gaps, support.span, period, centre), marks.left_out), unsure

    pitches, unsure = count(surface, heights)
    if surface.lifted and not level.candidate.pen and (floors := _chip_floors(lands) - surface.lifted):
        others.append(fit_surface(support.without(floors), sizes)[0])
    totals, gaps = sums(pitches), counted_gaps(pitches)
    other_totals = [sums(count(other, _above(level, other.at))[0]) for other in others if not marks.gap_ends]
    # A rival may count other pitches, so its sums are scaled to the same number.
    rivals = [Rival(other * totals[2] / max(other[2], 1) - totals, reasons.lifted_land()) for other in other_totals]
    correction, errors = for_plotted_points(level, gaps, period)
    faded = for_fading_feet(level, surface, gaps)
    errors += [np.array([gap.length, gap.area, 0]) for gap in unsure] + reading_errors(level, surface, gaps, noise)
    errors += cut_gap_errors(level, pitches)
    return Fit(
        outline=outline,
        tube_line=surface.tube_line,
        surface=surface,
        heights=heights,
        noise=noise,
        ruled=ruled is not None,
        period=period,
        pitches=pitches,
        totals=totals + correction + faded,
        errors=[*errors, faded],
        rivals=rivals,
    )


def fit_loose(outline: Outline, line: Beside, sizes: Sizes, marks: Marks) -> Fit:
    """Return the curve read as a loose shell over `line`: ψ is 100, and δ is the mean distance over whole pitches."""
    level, period = outline.level, _period(outline, sizes)
    height = level.height - line.at(level.x)
    count = max(int(np.ptp(level.x) / period + 1 - MIN_WHOLE_PITCH_SHARE), 1)
    pitches = []
    for start in level.x.mean() + (np.arange(count) - count / 2) * period:
        inside = height[(level.x >= start) & (level.x < start + period)]
        left, right = (Foot(x=x, slope=np.inf, sd=0) for x in (start, start + period))
        gap = Gap(left=left, right=right, area=float(inside.mean() * sizes.pitch), area_sd=0, depth=float(inside.max()))
        pitches.append(Pitch(start=start, stop=start + period, gaps=(gap,), counted=True, covered=True))
    pitches = leave_out(pitches, marks.left_out)
    _, area, count = sums(pitches)
    length = count * sizes.pitch
    # Which part of the trace is left over beyond the whole pitches is a matter of chance.
    chance = abs(area - height.mean() * length) if not len(marks.left_out) else 0
    lands = height[on_lands(level.x, first_lands(outline)) >= 0]
    wander = WANDER_COVERAGE_FACTOR * lands.std() / np.sqrt(max(count, 1)) if len(lands) else 0
    return Fit(
        outline=outline,
        tube_line=line.at,
        heights=_above(level, line.at),
        ruled=True,
        period=period,
        pitches=pitches,
        totals=np.array([length, area, count]),
        errors=[np.array([0, np.linalg.norm([2 * level.candidate.bias * length, wander * length, chance]), 0])],
    )


def _period(outline: Outline, sizes: Sizes) -> float:
    """Return the length by which gaps are sorted into pitches: their own period, if it is near the stated pitch."""
    rhythm = outline.rhythm
    return rhythm.period if rhythm and abs(rhythm.period / sizes.pitch - 1) < MAX_PERIOD_MISMATCH_SHARE else sizes.pitch


def _unmarked(x: Array, marks: Marks, period: float) -> Array:
    """Return which x lie neither near a place that is left out nor in a gap that an inspector has marked."""
    clear = ~(np.abs(x[:, None] - marks.left_out) < LEFT_OUT_REACH_PITCHES * period).any(axis=1)
    for start, stop in marks.gap_ends:
        clear &= (x < start) | (x > stop)
    return clear


def _above(level: Level, base: Callable[[Array], Array]) -> Array:
    """Return the level's points with their heights taken from `base`."""
    return level.points - np.outer(base(level.points[:, 0]), (0, 1))


def _land_noise(level: Level, heights: Array, lands: list[Span], surface: Surface) -> float:
    """Return the scatter about the surface of the points that rest on it. On short lands it may be low by chance."""
    number = on_lands(heights[:, 0], lands)
    resting = (number >= 0) & ~np.isin(number, list(surface.lifted))
    return max(scatter(heights[resting, 1]) if resting.any() else 0, level.noise / 2)


def _is_clean(surface: Surface, noise: float) -> bool:
    """Return whether the lands lie so well on the surface that a second fit would not move it."""
    return max(surface.scatter, noise) < MAX_CLEAN_SCATTER_EDGES * surface.sizes.edge


def _chip_floors(lands: list[Span]) -> frozenset[int]:
    """Return the inner lands that are short enough to be floors of chips, beside which true lands would seem lifted."""
    lengths = np.diff(lands).ravel()
    return frozenset(np.flatnonzero(lengths[1:-1] < MAX_CHIP_FLOOR_SHARE * np.median(lengths)) + 1)


def _least_depth(gap: Gap, surface: Surface, centre: float, period: float) -> float:
    """Return the depth that a rise needs if it is to be a gap and not the wander."""
    place = (gap.centre - centre) / period
    in_step = abs(place - round(place)) < MAX_IN_STEP_PITCHES or gap.humps > 1
    return max(surface.sizes.depth, 0 if in_step else MIN_OFF_STEP_DEPTH_SDS * surface.scatter)


def _feet(
    level: Level, heights: Array, summits: list[float], surface: Surface, noise: float
) -> list[tuple[Foot, Foot]]:
    """Return each summit's left and right foot. One is `cut` if the curve ends, or reaches the next summit, first."""
    along = np.maximum.accumulate(heights[:, 0])
    bounds = [0, *np.searchsorted(along, summits).clip(0, len(along) - 1).tolist(), len(along) - 1]
    options = {"edge": surface.sizes.edge, "noise": noise, "wander": surface.scatter, "blur": level.candidate.blur}
    return [
        (find_foot(heights[before : at + 1][::-1], **options), find_foot(heights[at : after + 1], **options))
        for before, at, after in zip(bounds, bounds[1:], bounds[2:], strict=False)
    ]


def _gaps(level: Level, feet: list[tuple[Foot, Foot]], heights: Array, surface: Surface) -> list[Gap]:
    """Return a gap for each hump, or for each run of humps between which the curve does not come down to the tube."""
    parting = [land for land, (_, right) in enumerate(feet[:-1], 1) if land not in surface.lifted and not right.cut]
    gaps = []
    for first, stop in pairwise([0, *parting, len(feet)] if feet else []):
        left, right = feet[first][0], feet[stop - 1][1]
        if first in surface.lifted:  # only a land at an end can be both lifted and the bound of a gap
            left = Foot(x=float(level.x[0]), slope=1, sd=0, cut=True)
        if stop in surface.lifted:
            right = Foot(x=float(level.x[-1]), slope=1, sd=0, cut=True)
        if right.x > left.x:
            gap = gap_between(heights, left, right, edge=surface.sizes.edge, step=level.step)
            gaps.append(replace(gap, humps=stop - first))
    return gaps


def _with_marks(level: Level, heights: Array, gaps: list[Gap], marks: Marks, sizes: Sizes) -> list[Gap]:
    """Return the gaps without those that an inspector has removed, and with those that one has marked."""
    gaps = [gap for gap in gaps if not any(gap.start <= x <= gap.stop for x in marks.not_gaps)]
    for start, stop in marks.gap_ends:
        left, right = (Foot(x=x, slope=np.inf, sd=max(level.candidate.pen / 2, level.step)) for x in (start, stop))
        own = gap_between(heights, left, right, edge=sizes.edge, step=level.step)
        gaps = [gap for gap in gaps if gap.stop <= start or gap.start >= stop] + [replace(own, by_hand=True)]
    return sorted(gaps, key=lambda gap: gap.start)
