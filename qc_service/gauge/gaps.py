"""Gaps above the tube line, the pitches they belong to, and the sums that give ψ and δ. In the strip's own units."""

from dataclasses import dataclass

import numpy as np

from qc_service.gauge.geometry import Array, Line, runs
from qc_service.gauge.imaging import smooth
from qc_service.gauge.level import Level

# Gaps do not sit exactly in the middles of their pitches, so a pitch that seems a little short may still be whole.
_WHOLE = 0.88


@dataclass(frozen=True, kw_only=True)
class Gap:
    start: float
    stop: float
    area: float
    depth: float
    cut: bool  # by an end of the trace
    length_sd: float  # from noise and unread places at its two ends
    area_sd: float

    @property
    def length(self) -> float:
        return self.stop - self.start

    @property
    def centre(self) -> float:
        return (self.start + self.stop) / 2


@dataclass(frozen=True, kw_only=True)
class Pitch:
    start: float
    stop: float
    gaps: tuple[Gap, ...]
    counted: bool

    @property
    def centre(self) -> float:
        return (self.start + self.stop) / 2


def eased(seen: Level, edge: float, blur: float, period: float) -> Array:
    """The heights, smoothed as far as noise would otherwise cross the gap's edge by itself.

    Any blur lifts the foot of a flank and so lengthens the gap. Taking away the effect of as much again undoes that.
    """
    sigma = float(np.clip(10 * seen.noise / edge - 0.3, 0.5, max(0.5, min(4, 0.004 * period / seen.step))))
    height = smooth(seen.height, sigma)
    return 2 * height - smooth(height, float(np.hypot(sigma, blur / seen.step)))


def find_gaps(seen: Level, height: Array, *, edge: float, depth: float) -> list[Gap]:
    """Stretches that lie more than `edge` off the line and reach `depth` somewhere."""
    gaps = []
    for start, stop in runs(height > edge):
        inside = height[start:stop]
        if inside.max() < depth:
            continue
        left, left_sd = _crossing(seen, height, start, -1, edge, inside.max())
        right, right_sd = _crossing(seen, height, stop - 1, 1, edge, inside.max())
        x = np.concatenate([[left], seen.x[start:stop], [right]])
        holes = seen.hole[start:stop]
        bend = 8 * inside.max() / max(right - left, seen.step) ** 2
        gaps.append(
            Gap(
                start=left,
                stop=right,
                area=float(np.trapezoid(np.concatenate([[edge], inside, [edge]]), x)),
                depth=float(inside.max()),
                cut=start == 0 or stop == len(height),
                length_sd=float(np.hypot(left_sd, right_sd)),
                area_sd=float(bend * (holes**2).sum() * seen.step / 8),
            )
        )
    return gaps


def _crossing(seen: Level, height: Array, last: int, way: int, edge: float, top: float) -> tuple[float, float]:
    """Where the gap ends beyond its step `last`, and the standard deviation of that place."""
    outside = last + way
    if not 0 <= outside < len(height):
        return float(seen.x[last]), 0.0
    place = float(seen.x[last] + way * seen.step * (height[last] - edge) / (height[last] - height[outside]))
    inward = height[last::-1] if way > 0 else height[last:]
    slope = edge / (seen.step * max(int(np.argmax(inward[:400] > 2 * edge)), 0.5))
    hole = max(seen.hole[last], seen.hole[outside])
    unread = (seen.hole[last::-1] if way > 0 else seen.hole[last:]) > 0
    foot = unread[: int(np.argmax(inward > min(10 * edge, 0.5 * top))) + 1]
    # A foot that was read in scraps may be part of a scribble.
    scraps = 0.25 * len(foot) * seen.step if len(runs(foot)) > 1 and foot.mean() > 0.25 else 0.0
    noise = float(np.hypot(0.8 * seen.noise / slope, scraps))
    if not hole:
        return place, noise
    # A straight bridge over the foot of a flank would cut the corner, so the flank is carried on down instead.
    first = int(np.argmin(unread))
    flank = slice(first, first + int(np.clip(0.7 * hole / seen.step, 4, 20)))
    doubt = 0.25 * hole
    if len(inward[flank]) >= 4 and inward[first] > edge:
        fit = Line.fit(np.arange(len(inward[flank])) + first, inward[flank])
        if fit.slope > 0 and (back := (edge - fit.offset) / fit.slope) > 0:
            place = float(seen.x[last] - way * seen.step * min(back, first))
            doubt = min(doubt, seen.step * (0.6 * abs(first - back) + 2))
    return place, float(np.hypot(noise, doubt))


def into_pitches(gaps: list[Gap], span: tuple[float, float], period: float, centre: float) -> list[Pitch]:
    """A pitch runs from the middle of one land to the middle of the next. `centre` is the middle of any one."""

    def number(x: float) -> int:
        return round((x - centre) / period)

    own: dict[int, list[Gap]] = {}
    spoilt: set[int] = set()
    for gap in gaps:
        own.setdefault(number(gap.centre), []).append(gap)
        if gap.cut:
            inset = min(0.25 * period, gap.length / 2)
            spoilt.update(range(number(gap.start + inset), number(gap.stop - inset) + 1))
    pitches = []
    for index in range(number(span[0]), number(span[1]) + 1):
        start, stop = centre + (index - 0.5) * period, centre + (index + 0.5) * period
        whole = min(stop, span[1]) - max(start, span[0]) >= _WHOLE * period
        counted = index not in spoilt and (whole or index in own)
        pitches.append(Pitch(start=start, stop=stop, gaps=tuple(own.get(index, ())), counted=counted))
    return pitches


def sums(pitches: list[Pitch]) -> Array:
    """Σl, Σf and n."""
    gaps = [gap for pitch in pitches if pitch.counted for gap in pitch.gaps]
    return np.array([sum(gap.length for gap in gaps), sum(gap.area for gap in gaps), sum(p.counted for p in pitches)])
