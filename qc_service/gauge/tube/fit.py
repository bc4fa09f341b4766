"""One candidate as a tube: its surface and gaps, their sums, and how far each sum could be off."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from qc_service.gauge import reasons
from qc_service.gauge.geometry import Array, scatter
from qc_service.gauge.imaging import smooth
from qc_service.gauge.scale import Sizes
from qc_service.gauge.tube.gaps import (
    WHOLE,
    Foot,
    Gap,
    Pitch,
    counted_gaps,
    find_foot,
    gap_between,
    into_pitches,
    leave_out,
    sums,
)
from qc_service.gauge.tube.lands import Beside, Span, first_lands, in_dips, on_lands, support_of, with_small_gaps
from qc_service.gauge.tube.level import Level
from qc_service.gauge.tube.outline import Outline
from qc_service.gauge.tube.surface import Surface, fit_surface
from qc_service.language.messages import Message

OUT_OF_STEP = 0.2  # of the pitch
IN_STEP_CLEAR, OUT_OF_STEP_CLEAR = 2.5, 9.0  # of the scatter about the tube line, if a hump is to be a gap
CLEAN = 0.15  # of the gap's edge: lands that scatter less need no second fit
SUNK = 4.0  # of the noise: a point further below its land is in a pore or a chip
SHORT_LAND = 0.3  # of the usual land: gaps of one tube do not differ enough to leave so little
COVER = 2.0  # standard deviations to a 95 % interval
WANDER_COVER = 2.4  # more, since the size of the wander is itself estimated from a few lands
FOOT_BIAS = 1.6  # of the blur, for each gap: every foot is rounded in the same way
HABIT = 4.0, 0.4  # of the wander, in each gap's length and mean depth: a hand errs in the same way at every gap
SHAKY = 1.6  # of the gap's edge: more wander than this hides the feet too, and some of it passes for form
TREMOR = 5.5  # of the noise: a ruled line hides much of a hand's wander, which is about so many times its tremor
ROOF_POINTS = 5
DOTS_A_PITCH = 4  # with fewer, swellings of the stroke are blots and not plotted points
DOT_CLEAR, HATCH_POINTS = 8.0, 3  # so many edge points for each swelling, within so many pens, make them hatching
DOT_STEP = 5.0, 1 / 5  # plotted points are more pens apart than shading, and a smaller share of the pitch than blots
CHORDS_A_GAP = 5  # at least: in a short gap they are closer, or its roof would not show
DOT_FOOT = 0.35  # of the distance between plotted points, for each gap: its feet are known only to lie near two of them
SAME_PITCH = 0.3  # within this share of the stated pitch, the gaps' own period is used to sort them into pitches


@dataclass(frozen=True, eq=False)
class Rival:
    """What the sums would be if one thing were read otherwise, and what to tell a person if that matters."""

    change: Array
    reason: Message


@dataclass(frozen=True, kw_only=True, eq=False)
class Marks:
    """An inspector's corrections, as x along one curve."""

    left_out: Array
    gap_ends: list[Span]
    not_gaps: Sequence[float] = ()


@dataclass(frozen=True, kw_only=True, eq=False)
class Fit:
    outline: Outline
    tube_line: Callable[[Array], Array]
    surface: Surface | None = None  # none for a loose shell
    heights: Array  # the curve's points, over the surface
    dips: Array = field(default_factory=lambda: np.empty(0, int))  # those of them that lie in pores and chips
    noise: float = 0.0
    ruled: bool = False
    period: float
    pitches: list[Pitch]
    totals: Array  # Σl, Σf, n
    errors: list[Array]  # independent changes of the totals, each at 95 %
    rivals: list[Rival] = field(default_factory=list)
    chipped: int = 0  # pitches that were left out for damage

    @property
    def level(self) -> Level:
        return self.outline.level

    @property
    def joined(self) -> int:
        """The lands that stand off the tube between two gaps that count."""
        return sum(gap.humps - 1 for gap in counted_gaps(self.pitches))

    @property
    def loose(self) -> bool:
        return self.surface is None


def _period(outline: Outline, sizes: Sizes) -> float:
    rhythm = outline.rhythm
    return rhythm.period if rhythm and abs(rhythm.period / sizes.pitch - 1) < SAME_PITCH else sizes.pitch


def fit_tube(outline: Outline, ruled: Beside | None, sizes: Sizes, marks: Marks, *, photographed: bool) -> Fit | None:
    """The lands are taken from the humps, and if they scatter, again from the feet that the first surface gives."""
    level, period = outline.level, _period(outline, sizes)
    outline = with_small_gaps(outline, sizes.depth)
    summits, lands = [hump.summit for hump in outline.likely_gaps], first_lands(outline)
    usable = ~(np.abs(level.points[:, :1] - marks.left_out) < period / 4).any(axis=1)
    for start, stop in marks.gap_ends:
        usable &= (level.points[:, 0] < start) | (level.points[:, 0] > stop)
    usable &= ~in_dips(level, lands, 2 * sizes.edge)
    for final in (False, True):
        support = support_of(level, lands, ruled, pitch=period, usable=usable, photographed=photographed)
        if len(support.x) < 2:
            return None
        surface, *others = fit_surface(support, sizes)
        heights, noise = _over(level, surface, lands, usable)
        if final or max(surface.scatter, noise) < CLEAN * sizes.edge:
            break
        lands = _between(
            level, _feet(level, heights, summits, surface, noise), (lands[0][0], lands[-1][1]), noise, sizes
        )
        if not level.candidate.pen:  # a drawing has no pores
            usable &= smooth(heights[:, 1], 1) > -max(SUNK * noise, sizes.edge, 2 * surface.scatter)
    centre = outline.rhythm.centre if outline.rhythm else summits[0] if summits else float(level.x.mean())

    def count(surface: Surface, heights: Array) -> tuple[list[Pitch], list[Gap]]:
        gaps = _gaps(level, heights, summits, surface, noise)
        spare = [gap.depth - _least_depth(gap, surface, sizes, centre, period) for gap in gaps]
        margin = COVER * max(surface.scatter, noise)
        unsure = [gap for gap, by in zip(gaps, spare, strict=True) if abs(by) < margin and not gap.cut]
        gaps = _with_marks(level, heights, [gap for gap, by in zip(gaps, spare, strict=True) if by >= 0], marks, sizes)
        return leave_out(into_pitches(gaps, support.span, period, centre), marks.left_out), unsure

    pitches, unsure = count(surface, heights)
    if surface.lifted and not level.candidate.pen and (floors := _short_lands(lands) - surface.lifted):
        others.append(fit_surface(support.without(floors), sizes)[0])
    totals, gaps = sums(pitches), counted_gaps(pitches)
    rivals = [
        Rival(_change(totals, sums(count(s, _over(level, s, lands, usable)[0])[0])), reasons.lifted_land())
        for s in others
    ]
    errors = [np.array([gap.length, gap.area, 0]) for gap in unsure] + _errors(level, surface, gaps, sizes)
    if corners := _cut_corners(level, gaps, period):
        totals = totals + np.array([0, corners[1] / 2, 0])
        errors += [np.array([corners[0], 0, 0]), np.array([0, corners[1], 0])]
    return Fit(
        outline=outline,
        tube_line=surface.tube_line,
        surface=surface,
        heights=heights,
        dips=np.flatnonzero(heights[:, 1] < -max(SUNK * noise, sizes.depth, 3 * surface.scatter)),
        noise=noise,
        ruled=ruled is not None,
        period=period,
        pitches=pitches,
        totals=totals,
        errors=errors,
        rivals=[] if marks.gap_ends else rivals,
    )


def _short_lands(lands: list[Span]) -> frozenset[int]:
    """On a cast these may be the floors of chips, beside which the true lands would seem to be lifted."""
    lengths = np.diff(lands).ravel()
    return frozenset(np.flatnonzero(lengths[1:-1] < SHORT_LAND * np.median(lengths)) + 1)


def _least_depth(gap: Gap, surface: Surface, sizes: Sizes, centre: float, period: float) -> float:
    in_step = abs(((gap.centre - centre) / period + 0.5) % 1 - 0.5) < OUT_OF_STEP or gap.humps > 1
    return max(sizes.depth, (IN_STEP_CLEAR if in_step else OUT_OF_STEP_CLEAR) * surface.scatter)


def _over(level: Level, surface: Surface, lands: list[Span], usable: Array) -> tuple[Array, float]:
    """The points with their heights over the surface, and the noise of those that rest on it."""
    heights = level.points - np.outer(surface.at(level.points[:, 0]), (0, 1))
    number = on_lands(heights[:, 0], lands)
    resting = usable & (number >= 0) & ~np.isin(number, list(surface.lifted))
    return heights, max(scatter(heights[resting, 1]) if resting.any() else 0, level.noise / 2)


def _change(totals: Array, other: Array) -> Array:
    """Of Σl and Σf, as if the number of pitches had stayed."""
    return other * totals[2] / max(other[2], 1) - totals


def _feet(
    level: Level, heights: Array, summits: list[float], surface: Surface, noise: float
) -> list[tuple[Foot, Foot]]:
    """Of each summit. A foot is `cut` where the curve ends, or reaches the next summit, before it comes down."""
    along = np.maximum.accumulate(heights[:, 0])
    bounds = [0, *np.searchsorted(along, summits).clip(0, len(along) - 1).tolist(), len(along) - 1]
    options = {"edge": surface.sizes.edge, "noise": noise, "wander": surface.scatter, "blur": level.candidate.blur}
    return [
        (find_foot(heights[before : at + 1][::-1], **options), find_foot(heights[at : after + 1], **options))
        for before, at, after in zip(bounds, bounds[1:], bounds[2:], strict=False)
    ]


def _between(level: Level, feet: list[tuple[Foot, Foot]], span: Span, noise: float, sizes: Sizes) -> list[Span]:
    """The lands, without the tails by which gaps fade into them. A lifted one keeps its valley."""

    def tail(foot: Foot) -> float:
        return (2 * sizes.edge + 2 * noise) / max(foot.slope, 1e-3) + 1.5 * level.candidate.blur

    ends = [Foot(x=float(end), slope=np.inf, sd=0) for end in span]
    lands = []
    for left, right in zip([ends[0], *(pair[1] for pair in feet)], [*(pair[0] for pair in feet), ends[1]], strict=True):
        room = max(right.x - left.x, 0) / 3
        lands.append((left.x + min(tail(left), room), right.x - min(tail(right), room)))
    return lands


def _gaps(level: Level, heights: Array, summits: list[float], surface: Surface, noise: float) -> list[Gap]:
    feet, lifted, sizes = _feet(level, heights, summits, surface, noise), surface.lifted, surface.sizes
    apart = [index not in lifted and not a[1].cut for index, (a, _) in enumerate(pairwise(feet), 1)]
    bounds = [0, *(index for index, is_apart in enumerate(apart, 1) if is_apart), len(feet)]
    gaps = []
    for first, stop in pairwise(bounds if feet else []):
        left, right = feet[first][0], feet[stop - 1][1]
        if not first and 0 in lifted:
            left = Foot(x=float(level.x[0]), slope=1, sd=0, cut=True)
        if stop == len(feet) and stop in lifted:
            right = Foot(x=float(level.x[-1]), slope=1, sd=0, cut=True)
        if right.x > left.x:
            gap = gap_between(heights, left, right, edge=sizes.edge, step=level.step)
            gaps.append(replace(gap, humps=stop - first))
    return gaps


def _with_marks(level: Level, heights: Array, gaps: list[Gap], marks: Marks, sizes: Sizes) -> list[Gap]:
    gaps = [gap for gap in gaps if not any(gap.start <= x <= gap.stop for x in marks.not_gaps)]
    for start, stop in marks.gap_ends:
        left, right = (Foot(x=x, slope=np.inf, sd=max(level.candidate.pen / 2, level.step)) for x in (start, stop))
        own = gap_between(heights.clip((-np.inf, 0)), left, right, edge=sizes.edge, step=level.step)
        gaps = [gap for gap in gaps if gap.stop <= start or gap.start >= stop] + [replace(own, by_hand=True)]
    return sorted(gaps, key=lambda gap: gap.start)


def _errors(level: Level, surface: Surface, gaps: list[Gap], sizes: Sizes) -> list[Array]:
    if not gaps:
        return []
    some = gaps[:: 1 + len(gaps) // 40]
    x = np.concatenate([[gap.start, gap.stop, *_spread(gap)] for gap in some])
    # Raising the surface at a foot shortens the gap, and raising it under the roof takes from the area.
    lengths = np.concatenate([[1 / max(f.slope, 1e-3) for f in (g.left, g.right)] + [0] * ROOF_POINTS for g in some])
    areas = np.concatenate([[0, 0] + [gap.length / ROOF_POINTS] * ROOF_POINTS for gap in some])
    effects = np.array([lengths, areas]) * len(gaps) / len(some)
    values, vectors = np.linalg.eigh(effects @ surface.covariance(x) @ effects.T)
    feet = COVER * np.linalg.norm([foot.sd for gap in gaps for foot in (gap.left, gap.right)])
    rounding = FOOT_BIAS * len(gaps) * max(level.candidate.blur, level.step / 3)
    wander = max(surface.scatter, TREMOR * level.noise if level.candidate.ruled_side else 0)
    habit = wander * max(wander / (SHAKY * sizes.edge), 1) ** 4
    return [
        *(np.append(WANDER_COVER * np.sqrt(max(v, 0)) * way, 0) for v, way in zip(values, vectors.T, strict=True)),
        np.hypot(feet, rounding) * np.array([1, sizes.edge, 0]),
        np.array([0, COVER * np.linalg.norm([gap.area_sd for gap in gaps]), 0]),
        level.candidate.bias * np.append(effects.sum(axis=1), 0),
        HABIT[0]
        * max(habit / sizes.stretch, min(habit, level.candidate.blur))
        * len(gaps)
        * np.array([1, sizes.edge, 0]),
        HABIT[1] * habit * np.array([0, sum(gap.length for gap in gaps), 0]),
    ]


def _cut_corners(level: Level, gaps: list[Gap], period: float) -> tuple[float, float] | None:
    """Where plotted points are joined by chords: how far Σl may be off, and how much area round roofs would lose."""
    steps = np.sort(np.diff(np.sort(level.own(level.candidate.dots)[:, 0])))
    if len(steps) < DOTS_A_PITCH * np.ptp(level.x) / period:
        return None
    if len(level.other_ink_near(DOT_CLEAR)) > HATCH_POINTS * len(steps):
        return None
    # The median by length, not by number: a cross or a circle swells the stroke several times.
    step = float(steps[np.searchsorted(np.cumsum(steps), steps.sum() / 2)])
    if not DOT_STEP[0] * level.candidate.pen < step < DOT_STEP[1] * period:
        return None
    chords = [(gap, max(gap.length / step, CHORDS_A_GAP)) for gap in gaps]
    lost = sum(gap.area / (count + 1) ** 2 for gap, count in chords)
    return DOT_FOOT * sum(gap.length / count for gap, count in chords), lost


def _spread(gap: Gap) -> Array:
    return gap.start + gap.length * (np.arange(ROOF_POINTS) + 0.5) / ROOF_POINTS


def fit_loose(outline: Outline, line: Beside, sizes: Sizes, marks: Marks) -> Fit:
    """ψ is 100, and δ is the mean distance over whole pitches."""
    level, period = outline.level, _period(outline, sizes)
    height = level.height - line.at(level.x)
    count = max(int(np.ptp(level.x) / period + 1 - WHOLE), 1)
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
    wander = WANDER_COVER * lands.std() / np.sqrt(max(count, 1)) if len(lands) else 0
    return Fit(
        outline=outline,
        tube_line=line.at,
        heights=level.points - np.outer(line.at(level.points[:, 0]), (0, 1)),
        ruled=True,
        period=period,
        pitches=pitches,
        totals=np.array([length, area, count]),
        errors=[np.array([0, np.linalg.norm([2 * level.candidate.bias * length, wander * length, chance]), 0])],
    )
