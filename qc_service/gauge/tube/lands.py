"""Where a curve's lands are, and how they stand to the lines on the sheet."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from qc_service.gauge.candidate import Rule
from qc_service.gauge.geometry import Array, Line, median, quantile, runs, scatter
from qc_service.gauge.tube.level import Level
from qc_service.gauge.tube.outline import Outline, find_humps
from qc_service.gauge.tube.surface import Support

BINS_A_PITCH, MOST_BINS = 12, 70
TRIM = 0.2  # of a land, at most, is left out at each end while the feet are not yet known
ALIKE_STEPS = 6  # neighbouring heights share their noise over about this many
LEAST_ERROR = 0.03  # of a pixel, in the mean of a stretch however long
CLEAR_OF_LINE = 1.2  # widths of the pen between the trace and a line, if the line is to be read by itself
LEAST_COVER = 0.4  # of the curve's length runs beside a line that is its tube line
PARALLEL = 0.012  # the slope of such a line against the lands, at most
PLAYS = 0.03, 0.2, 0.5  # of the lands lie nearer the line than its least play, its play and its usual play
RULE_SCATTER = 1.5  # shading that roughens a line's edge also moves it, by about so many times as much
STANDS_CLEAR = 7.0  # of the scatter within a land, from foot to summit, if a small rise is to be a gap
NEARLY_DEEP = 0.8  # of a gap's least depth: such a rise is measured, since the surface may prove to lie lower
FEWEST_STEPS = 8
END_RISE = 0.05  # of the usual depth
DIP = 7.0  # of the lands' scatter
SOUND_LAND = 0.65  # the quantile of a land's heights that lies clear of its pores
FILLED = 0.5  # of the curve's length

Span = tuple[float, float]


@dataclass(frozen=True, kw_only=True, eq=False)
class Beside:
    """A line as a curve sees it."""

    rule: Rule
    points: Array  # where it runs clear of the curve
    line: Line
    cover: float  # the share of the curve's length that it runs along
    play: float  # how far the lower lands stand off it
    least_play: float
    usual_play: float

    def at(self, x: Array) -> Array:
        """It follows a bend or a seam as far as the points show one."""
        parts = np.array_split(self.points, min(len(self.points), 12))
        places = [median(part[:, 0]) for part in parts]
        return self.line.at(x) + np.interp(x, places, [median(p[:, 1] - self.line.at(p[:, 0])) for p in parts])


def first_lands(outline: Outline) -> list[Span]:
    """One before each likely gap and one after the last; a land that the curve does not show has no length."""
    x, gaps = outline.level.x, outline.likely_gaps
    starts = [(x[0], 0.0), *((hump.right_foot, hump.right_foot - hump.right) for hump in gaps)]
    stops = [*((hump.left_foot, hump.left - hump.left_foot) for hump in gaps), (x[-1], 0.0)]
    summits = pairwise([x[0], *(hump.summit for hump in gaps), x[-1]])
    lands = []
    for index, ((start, tail), (stop, next_tail), between) in enumerate(zip(starts, stops, summits, strict=True)):
        trim = TRIM * max(stop - start, 0)
        start, stop = start + min(trim, 1.5 * tail), stop - min(trim, 1.5 * next_tail)
        if stop - start < 2 * outline.level.step and 0 < index < len(gaps):
            valley = slice(*np.searchsorted(x, between))
            lowest = float(x[valley][outline.eased[valley].argmin()])
            start, stop = lowest - outline.level.step, lowest + outline.level.step
        lands.append((float(start), float(stop)))
    if gaps:
        lands[0], lands[-1] = _short_of_a_rise(outline, lands[0], -1), _short_of_a_rise(outline, lands[-1], 1)
    return lands


def with_small_gaps(outline: Outline, least: float) -> Outline:
    """Adds rises that were too small to pass for humps beside the others, and yet stand clear of the lands' scatter."""
    x, height = outline.level.x, outline.eased
    parts = [part for land in first_lands(outline) if len(x[part := slice(*np.searchsorted(x, land))]) > FEWEST_STEPS]
    usual = np.percentile([height[part].std() for part in parts], 40) if len(parts) > 1 else outline.level.noise
    least = max(NEARLY_DEEP * least, STANDS_CLEAR * float(usual))
    high = [part for part in parts if np.ptp(height[part]) > least]
    small = [hump for part in high for hump in find_humps(x[part], height[part], least) if hump.whole]
    return replace(outline, small_gaps=tuple(small)) if small else outline


def _short_of_a_rise(outline: Outline, land: Span, way: int) -> Span:
    """A curve may end a little way up the next gap's flank, too low to show as a hump."""
    inside = np.flatnonzero((outline.level.x >= land[0]) & (outline.level.x <= land[1]))[::way]
    if len(inside) < 3:
        return land
    height = outline.eased[inside]
    height = height - median(height[: len(height) // 2])
    if height[-1] < END_RISE * outline.depth:
        return land
    end = float(outline.level.x[inside[np.flatnonzero(height <= height[-1] / 20).max()]])
    return (land[0], end) if way > 0 else (end, land[1])


def in_dips(level: Level, lands: list[Span], least: float) -> Array:
    """Which points lie in a pore or a chip: well below the rest of their land."""
    x, height = level.points.T
    number, found = on_lands(x, lands), np.zeros(len(x), bool)
    depth = np.zeros(len(x))
    for start, stop in runs(number >= 0):
        depth[start:stop] = quantile(height[start:stop], SOUND_LAND) - height[start:stop]
    if (number >= 0).any():
        least = max(least, DIP * scatter(depth[number >= 0]))
        for start, stop in runs(depth > least / 3):
            found[max(start - 2, 0) : stop + 2] |= depth[start:stop].max() > least
    return found


def is_filled_beneath(outline: Outline, line: Beside) -> bool:
    """Hatching between the lands and a line makes it the far side of a wall in section, not a loose shell's tube."""
    x, height = outline.level.other_ink.T
    over = height - line.line.at(x)
    between = (over > line.play / 4) & (over < 3 * line.play / 4) & (x > outline.level.x[0]) & (x < outline.level.x[-1])
    return bool(np.histogram(x[between], 10, (outline.level.x[0], outline.level.x[-1]))[0].astype(bool).mean() > FILLED)


def on_lands(x: Array, lands: list[Span]) -> Array:
    """The number of the land that each place lies on, or -1."""
    starts, stops = np.array(lands).T
    index = np.searchsorted(np.maximum.accumulate(starts), x, "right") - 1
    return np.where((index >= 0) & (x < stops[index]), index, -1)


def lines_beside(outline: Outline, rules: tuple[Rule, ...]) -> list[Beside]:
    level, found = outline.level, []
    lands = level.points[on_lands(level.points[:, 0], first_lands(outline)) >= 0]
    for rule in rules if len(lands) else ():
        points = level.own(rule.points)
        over = np.interp(points[:, 0], level.x, level.height, left=np.nan, right=np.nan) - points[:, 1]
        points = points if rule.given else points[np.abs(over) > CLEAR_OF_LINE * level.candidate.pen]
        span = level.own(np.column_stack([rule.span, np.interp(rule.span, *rule.points.T)]))[:, 0].clip(
            *level.x[[0, -1]]
        )
        cover = float(np.ptp(span) / np.ptp(level.x))
        if len(points) < 6 or (not rule.given and cover < LEAST_COVER):
            continue
        line = Line.fit(*points.T).refit(*points.T, least_scatter=level.candidate.pixel)
        if abs(line.slope) < PARALLEL or rule.given:
            beside = Beside(rule=rule, points=points, line=line, cover=cover, play=0, least_play=0, usual_play=0)
            play = lands[:, 1] - beside.at(lands[:, 0])
            least, lower, usual = (quantile(play, share) for share in PLAYS)
            found.append(replace(beside, play=lower, least_play=least, usual_play=usual))
    return found


def support_of(
    level: Level, lands: list[Span], ruled: Beside | None, *, pitch: float, usable: Array, photographed: bool
) -> Support:
    width = max(pitch / BINS_A_PITCH, sum(max(stop - start, 0) for start, stop in lands) / MOST_BINS)
    number = on_lands(level.points[:, 0], lands)
    points, number = level.points[usable & (number >= 0)], number[usable & (number >= 0)]
    starts, lengths = np.array([(start, max(stop - start, 1e-9)) for start, stop in lands])[number].T
    parts = np.ceil(lengths / width)
    places = starts + np.minimum((points[:, 0] - starts) / lengths * parts, parts - 0.5).astype(int) / parts * lengths
    x, height, count, first = _means(points, places)
    floor = (LEAST_ERROR * (level.candidate.pixel if level.candidate.blur else level.candidate.bias)) ** 2
    variance, land, rule_sd = level.noise**2 * (ALIKE_STEPS / count).clip(max=1) + floor, number[first], 0.0
    if ruled:
        off = ruled.points[:, 1] - ruled.at(ruled.points[:, 0])
        rule_sd = 0 if ruled.rule.given else max(RULE_SCATTER * scatter(off), level.candidate.bias / 2)
        own = ruled.points[np.abs(off) <= 4 * scatter(off) + 1e-9]
        rule_x, rule_height, _, _ = _means(own, own[:, 0] // (4 * width))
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
        ends=(0, len(lands) - 1),
        photographed=photographed,
    )


def _means(points: Array, groups: Array) -> tuple[Array, Array, Array, Array]:
    _, first, index, count = np.unique(groups, return_index=True, return_inverse=True, return_counts=True)
    return np.bincount(index, points[:, 0]) / count, np.bincount(index, points[:, 1]) / count, count, first
