"""Gaps above the surface, the pitches they belong to, and the sums that give ψ and δ. In the curve's own units."""

from dataclasses import dataclass, replace

import numpy as np

from qc_service.gauge.geometry import Array, Line, scatter
from qc_service.gauge.imaging import smooth
from qc_service.gauge.tube.level import HOLE_STEPS

WHOLE = 0.88  # of a pitch: gaps do not sit exactly in their middles, so one that seems a little short may be whole
CLEAR = 2.5  # standard deviations of the noise, above which a point is on the flank and not on the land
SHOULDER = 0.25  # of the depth: a wandering land may rise so far beside a flank, and is no part of it
FLANK_RISE = 10.0  # of the noise: a flank is fitted over this rise at least, so that its slope is known
FLANK_TOP = 0.65  # of the way up to the summit, and no higher, since the roof bends away
FLANK_POINTS = 5
CORNER, FLANK_RUN = 1.5, 9.0  # blurs: the rounding of the foot that is passed over, and the least run fitted beyond it
CARRY_DOUBT = 0.12  # of the distance that a flank is carried down
ROUNDED = 0.75  # of the corner that two sides of a break make: an arc fills two thirds of it, and a ridge all
ALIKE_POINTS = 4  # neighbouring points share their noise, so about this many count as one

_BACK = np.linspace(1, 0, 60)


@dataclass(frozen=True, kw_only=True)
class Foot:
    x: float
    slope: float
    sd: float  # from the noise of the flank and from carrying it down; the surface's own error comes on top
    cut: bool = False  # the curve ends before it comes down


@dataclass(frozen=True, kw_only=True)
class Gap:
    left: Foot
    right: Foot
    area: float
    area_sd: float  # from places that were not read
    depth: float
    humps: int = 1
    by_hand: bool = False

    @property
    def start(self) -> float:
        return self.left.x

    @property
    def stop(self) -> float:
        return self.right.x

    @property
    def length(self) -> float:
        return self.stop - self.start

    @property
    def centre(self) -> float:
        return (self.start + self.stop) / 2

    @property
    def cut(self) -> bool:
        return self.left.cut or self.right.cut


@dataclass(frozen=True, kw_only=True)
class Pitch:
    start: float
    stop: float
    gaps: tuple[Gap, ...]  # those that begin in it
    counted: bool
    covered: bool  # by a gap, which may be one that begins in the pitch before

    @property
    def centre(self) -> float:
        return (self.start + self.stop) / 2

    def holds(self, x: Array) -> Array:
        return (x >= self.start) & (x < self.stop)


def find_foot(points: Array, *, edge: float, noise: float, wander: float, blur: float) -> Foot:
    """Where a flank crosses the height `edge`. Its points run from the summit outwards, into the land.

    Noise, the pen's rounding and breaks all hide the crossing itself, so the flank above it is fitted and carried down.
    """
    x, height = points.T
    eased = smooth(height, min(2.0, CLEAR * noise / edge))
    depth = float(eased[:3].max())
    below = np.flatnonzero(eased < min(max(edge, CLEAR * noise, min(CLEAR * wander, SHOULDER * depth)), depth / 2))
    if not len(below) or below[0] == 0:
        return Foot(x=float(x[-1]), slope=1.0, sd=0.0, cut=not len(below))
    land, way = int(below[0]), np.sign(x[-1] - x[0]) or 1
    flank, rise = points[:land][::-1], eased[:land][::-1]
    away = np.hypot(*(flank - points[land]).T)
    highest = rise[0] + FLANK_TOP * (depth - rise[0])
    top = max(int(np.argmax(np.append(rise, np.inf) > highest)), min(2, len(flank)))
    first = min(int(np.searchsorted(away, CORNER * blur)), max(top - FLANK_POINTS, 0))
    enough = (away > away[first] + max(FLANK_RUN * blur, 2 * away[first])) & (rise > rise[first] + FLANK_RISE * noise)
    enough[: first + FLANK_POINTS - 1] = False
    flank = flank[first : min(int(np.argmax(np.append(enough, True))) + 1, top)]
    chord = flank[-1] - flank[0]
    if len(flank) < 2 or chord[1] <= 0:
        return Foot(x=float(x[land] + x[land - 1]) / 2, slope=1.0, sd=abs(float(x[land] - x[land - 1])) / 3)
    run = float(np.hypot(*chord))
    up = chord / run
    aside = np.array([-up[1], up[0]])
    along, off = (flank - flank[0]) @ up / run, (flank - flank[0]) @ aside
    fit = _gentle_curve(along, off, noise)
    back = 1 - _BACK * ((away[first] + 3 * blur + 2 * max(eased[land] - edge, 0) / up[1]) / run + 1.5)
    curve = flank[0] + np.outer(back * run, up) + np.outer((fit[0] * back + fit[1]) * back + fit[2], aside)
    heights = np.maximum.accumulate(curve[:, 1])
    lowest = max(edge, heights[0])
    place, at = (float(np.interp(lowest, heights + 1e-12 * back, values)) for values in (curve[:, 0], back))
    slope = float(up[1] / max(abs(up[0]), 1e-3))
    # It cannot lie beyond where the land was seen, by more than the noise allows.
    limit = x[land] + way * (blur + (CLEAR * noise + max(eased[land] - edge, 0)) / slope)
    place = float(min(place, limit) if way > 0 else max(place, limit))
    leverage = np.sqrt(min(ALIKE_POINTS / len(flank), 1) * (1 + 12 * (at - 0.5) ** 2))
    sd = np.hypot(noise * leverage / max(slope, 1e-3), CARRY_DOUBT * abs(place - flank[0, 0]))
    return Foot(x=place, slope=slope, sd=float(min(sd, abs(x[land] - x[0]))))


def _gentle_curve(along: Array, off: Array, noise: float) -> Array:
    """A parabola, which is straightened as far as its bend could be chance."""
    line = Line.fit(along, off)
    if len(along) < 4:
        return np.array([0, line.slope, line.offset])
    trend = Line.fit(along, along**2)
    square = along**2 - trend.at(along)
    bend = float(square @ off / max(square @ square, 1e-12))
    left = max(noise, scatter(off - line.at(along) - bend * square))
    bend *= bend**2 / (bend**2 + left**2 / max(square @ square, 1e-12) + 1e-30)
    return np.array([bend, line.slope - bend * trend.slope, line.offset - bend * trend.offset])


def gap_between(points: Array, left: Foot, right: Foot, *, edge: float, step: float) -> Gap:
    """`points` are the heights over the surface. The roof is carried on into an unread stretch from both sides."""
    inside = points[(points[:, 0] > left.x) & (points[:, 0] < right.x)]
    x, height = np.vstack([(left.x, edge), inside, (right.x, edge)]).T
    area, unsure = float(np.trapezoid(height, x)), 0.0
    for at in np.flatnonzero(np.diff(x) > HOLE_STEPS * step).tolist():
        chord, width = _slope(x, height, at, at + 1), x[at + 1] - x[at]
        rising, falling = (
            _slope(x, height, at - FLANK_POINTS, at) - chord,
            chord - _slope(x, height, at + 1, at + 1 + FLANK_POINTS),
        )
        corner = (
            width**2 * rising * falling / (rising + falling) / 2
            if min(rising, falling) > 0 and 0 < at < len(x) - 2
            else 0.0
        )
        arc = height.max() * width**3 / max(right.x - left.x, step) ** 2 * 2 / 3
        area, unsure = area + ROUNDED * corner, unsure + max((1 - ROUNDED) * corner, arc / 2) ** 2
    return Gap(left=left, right=right, area=area, area_sd=unsure**0.5, depth=float(height.max()))


def _slope(x: Array, height: Array, first: int, last: int) -> float:
    first, last = max(first, 0), min(last, len(x) - 1)
    return float((height[last] - height[first]) / max(x[last] - x[first], 1e-9))


def into_pitches(gaps: list[Gap], span: tuple[float, float], period: float, centre: float) -> list[Pitch]:
    """A pitch runs from the middle of one land to the middle of the next. `centre` is the middle of any one."""

    def number(x: float) -> int:
        return round((x - centre) / period)

    own: dict[int, list[Gap]] = {}
    covered: set[int] = set()
    spoilt: set[int] = set()
    for gap in gaps:
        inset = min(period / 4, gap.length / 2)
        lies_in = range(number(gap.start + inset), number(gap.stop - inset) + 1)
        if gap.humps == 1 and not gap.cut and gap.length < period:
            lies_in = range(number(gap.centre), number(gap.centre) + 1)
        own.setdefault(lies_in[0], []).append(gap)
        (spoilt if gap.cut else covered).update(lies_in)
    pitches = []
    for index in range(number(span[0]), number(span[1]) + 1):
        start, stop = centre + (index - 0.5) * period, centre + (index + 0.5) * period
        whole = min(stop, span[1]) - max(start, span[0]) >= WHOLE * period
        counted = index in covered or (whole and index not in spoilt)
        pitches.append(
            Pitch(start=start, stop=stop, gaps=tuple(own.get(index, ())), counted=counted, covered=index in covered)
        )
    return pitches


def leave_out(pitches: list[Pitch], places: Array) -> list[Pitch]:
    """A gap that runs through several pitches takes them all with it."""
    out = [pitch for pitch in pitches if pitch.holds(places).any()]
    long = [gap for pitch in pitches for gap in pitch.gaps if any(gap.start < p.centre < gap.stop for p in out)]
    out += [pitch for pitch in pitches for gap in long if gap in pitch.gaps or gap.start < pitch.centre < gap.stop]
    return [replace(pitch, counted=False) if pitch in out else pitch for pitch in pitches]


def counted_gaps(pitches: list[Pitch]) -> list[Gap]:
    return [gap for pitch in pitches if pitch.counted for gap in pitch.gaps]


def sums(pitches: list[Pitch]) -> Array:
    """Σl, Σf and n."""
    gaps = counted_gaps(pitches)
    return np.array([sum(gap.length for gap in gaps), sum(gap.area for gap in gaps), sum(p.counted for p in pitches)])
