"""One strip's sums, how far each could be off, and what is doubtful about them."""

from dataclasses import dataclass, field

import numpy as np

from qc_service.gauge import reasons
from qc_service.gauge.doubts import shape_doubts
from qc_service.gauge.gaps import Gap, Pitch, eased, find_gaps, into_pitches, sums
from qc_service.gauge.geometry import Array, carry, quantile
from qc_service.gauge.imaging import smooth
from qc_service.gauge.lands import fit_lands, land_scatter
from qc_service.gauge.level import Level, level
from qc_service.gauge.placing import Placed, rule_beside
from qc_service.gauge.scale import Sizes
from qc_service.gauge.strip import Strip
from qc_service.messages import Message

_LEAST_PLAY_MM = 0.02  # a ruled line nearer than this may be a tangent that was laid a little off


@dataclass(frozen=True, kw_only=True, eq=False)
class Tally:
    strip: Strip
    seen: Level
    pitches: list[Pitch]
    totals: Array  # Σl, Σf, n
    errors: list[Array] = field(default_factory=list)  # independent changes of the totals, each at 95 %
    loose: bool = False
    doubts: tuple[Message, ...] = ()


def tally(placed: Placed, others: list[Strip], sizes: Sizes, left_out: Array) -> Tally:
    strip, doubts = placed.strip, list(placed.doubts)
    period = sizes.pitch
    if placed.rhythm and abs(placed.rhythm.period / period - 1) < 0.3:
        period = placed.rhythm.period
    seen = fit_lands(strip, placed.seen, sizes.edge, period)
    ruled = None
    if placed.given:
        ruled = level(strip, placed.given, seen.side)
    elif strip.rule:
        ruled = level(strip, strip.rule.line, seen.side)
        missed = float(np.abs(seen.line.at(strip.x[[0, -1]]) - ruled.line.at(strip.x[[0, -1]])).mean())
        if sizes.edge < missed < _LEAST_PLAY_MM * sizes.across_mm:
            doubts.append(reasons.line_nearly_touches(missed / sizes.across_mm))
    else:
        ruled, doubt = rule_beside(placed, others, sizes.across_mm)
        doubts += [doubt] if doubt else []
    if ruled is None and not placed.side_known:
        doubts.append(reasons.side_unknown())
    seen = ruled or seen
    points = seen.from_strip(carry(np.linalg.inv(strip.to_picture), left_out))
    points = points[_nearest_to(strip, others, left_out), 0]
    centre = _middle_of_a_pitch(placed, seen)
    play = quantile(smooth(seen.height, 3), 0.01)
    if ruled and play > sizes.edge:
        if play < _LEAST_PLAY_MM * sizes.across_mm and not placed.given and not doubts:
            doubts.append(reasons.line_nearly_touches(play / sizes.across_mm))
        if placed.rhythm is None and not placed.given and not doubts:
            # With no gaps in step above it, this could be any two lines.
            doubts.append(reasons.line_beside(play / sizes.across_mm))
        return _loose(strip, seen, period, sizes, points, doubts)

    def count(height: Array, depth: float) -> list[Pitch]:
        gaps = find_gaps(seen, height, edge=sizes.edge, depth=depth)
        return _without(into_pitches(gaps, (seen.x[0], seen.x[-1]), period, centre), points)

    height = eased(seen, sizes.edge, strip.blur, period)
    pitches = count(height, sizes.depth)
    totals = sums(pitches)
    stray, lands = land_scatter(seen, sizes.edge)
    line_u95 = float(np.linalg.norm([strip.bias, 2 * stray / np.sqrt(max(lands, 1)), 0.4 * seen.noise]))
    moved = [sums(count(height + way * line_u95, sizes.depth + way * -seen.noise)) for way in (-1, 1)]
    gaps = [gap for pitch in pitches if pitch.counted for gap in pitch.gaps]
    errors = [
        _largest_change(totals, moved),
        np.array([2 * np.linalg.norm([gap.length_sd for gap in gaps]), 0, 0]),
        np.array([0, 2 * np.linalg.norm([gap.area_sd for gap in gaps]), 0]),
        # Pen and optics round off the foot of every flank.
        np.array([len(gaps) * (0.22 * strip.pen + 0.5 * strip.pixel), 0, 0]),
    ]
    doubts += shape_doubts(placed, seen, pitches, sizes, period, left_out=bool(len(points)))
    return Tally(strip=strip, seen=seen, pitches=pitches, totals=totals, errors=errors, doubts=tuple(doubts))


def _largest_change(totals: Array, moved: list[Array]) -> Array:
    """Of Σl and Σf, as if the number of pitches had stayed."""
    changes = [other * totals[2] / max(other[2], 1) - totals for other in moved]
    return max(changes, key=lambda change: abs(change[0]))


def _middle_of_a_pitch(placed: Placed, seen: Level) -> float:
    x = placed.rhythm.centre if placed.rhythm else placed.rises[0, :2].mean() if len(placed.rises) else None
    if x is None:
        return float(seen.x.mean())
    return float(seen.from_strip(carry(placed.seen.to_strip, [x, 0]))[0])


def _nearest_to(strip: Strip, others: list[Strip], points: Array) -> Array:
    def distance(to: Strip) -> Array:
        trace = carry(to.to_picture, np.column_stack([to.x, to.y])[::5])
        return np.linalg.norm(points[:, None] - trace, axis=2).min(axis=1)

    return np.argmin([distance(each) for each in (strip, *others)], axis=0) == 0


def _without(pitches: list[Pitch], points: Array) -> list[Pitch]:
    return [
        Pitch(start=p.start, stop=p.stop, gaps=p.gaps, counted=False)
        if ((points >= p.start) & (points < p.stop)).any()
        else p
        for p in pitches
    ]


def _loose(strip: Strip, seen: Level, period: float, sizes: Sizes, points: Array, doubts: list[Message]) -> Tally:
    """ψ is 100, and δ is the mean distance over whole pitches."""
    count = max(int(np.ptp(seen.x) / period + 0.12), 1)
    pitches = []
    for start in seen.x.mean() + (np.arange(count) - count / 2) * period:
        inside = seen.height[(seen.x >= start) & (seen.x < start + period)]
        area, depth = float(inside.mean() * sizes.pitch), float(inside.max())
        gap = Gap(start=start, stop=start + period, area=area, depth=depth, cut=False, length_sd=0, area_sd=0)
        pitches.append(Pitch(start=start, stop=start + period, gaps=(gap,), counted=True))
    pitches = _without(pitches, points)
    _, area, count = sums(pitches)
    length = count * sizes.pitch
    # Which part of the trace is left over beyond the whole pitches is a matter of chance.
    chance = abs(area - seen.height.mean() * length) if not len(points) else 0
    errors = [np.array([0, np.hypot(2 * strip.bias * length, chance), 0])]
    if seen.hole.max() > 0.3 * period:
        doubts.append(reasons.broken())
    totals = np.array([length, area, count])
    return Tally(
        strip=strip, seen=seen, pitches=pitches, totals=totals, errors=errors, loose=True, doubts=tuple(doubts)
    )
