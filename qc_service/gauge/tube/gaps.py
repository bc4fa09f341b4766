"""Gaps above the surface, the pitches they belong to, and the sums that give ψ and δ. In the level frame."""

from dataclasses import dataclass, replace

import numpy as np

from qc_service.gauge.geometry import Array, median
from qc_service.gauge.tube.feet import MIN_FLANK_POINTS, Foot
from qc_service.gauge.tube.level import MIN_HOLE_STEPS

# A pitch without a gap, or of a loose shell, counts if this share of it is on the curve. At 1, a nearly whole end pitch
# would be lost; with much less, a pitch whose gap is off the curve would count as having none.
MIN_WHOLE_PITCH_SHARE = 0.88
# A gap may reach this far into the next pitch without belonging to it; at 0, a cut gap that barely enters an empty
# pitch would keep that pitch from counting.
MAX_OVERHANG_PITCHES = 0.25
HOLE_FILL_SHARE = 0.75  # of the triangle that a roof's tangents make over a hole; an arc fills 2/3, and a ridge all


@dataclass(frozen=True, kw_only=True)
class Gap:
    """A stretch where the shell stands off the tube."""

    left: Foot
    right: Foot
    area: float
    area_sd: float  # from the holes in its roof
    depth: float  # of its highest point
    humps: int = 1  # more where lifted lands join several
    by_hand: bool = False  # an inspector marked its ends

    @property
    def start(self) -> float:
        """Return the x of its left foot."""
        return self.left.x

    @property
    def stop(self) -> float:
        """Return the x of its right foot."""
        return self.right.x

    @property
    def length(self) -> float:
        """Return the distance between its feet."""
        return self.stop - self.start

    @property
    def centre(self) -> float:
        """Return the x midway between its feet."""
        return (self.start + self.stop) / 2

    @property
    def cut(self) -> bool:
        """Return whether an end of the curve cuts it."""
        return self.left.cut or self.right.cut


@dataclass(frozen=True, kw_only=True)
class Pitch:
    """The stretch from the middle of one land to the middle of the next."""

    start: float
    stop: float
    gaps: tuple[Gap, ...]  # those that begin in it
    counted: bool  # in the sums
    covered: bool  # by a gap, which may be one that begins in the pitch before

    @property
    def centre(self) -> float:
        """Return the x of its middle."""
        return (self.start + self.stop) / 2

    def holds(self, x: Array) -> Array:
        """Return which of the x lie in it."""
        return (x >= self.start) & (x < self.stop)


def gap_between(points: Array, left: Foot, right: Foot, *, edge: float, step: float) -> Gap:
    """Return the gap between two feet, with its area by the trapezium rule.

    `points` are N×2, of x and height above the surface. Over a hole, the roof is carried on from both sides. A chip
    that goes below the surface counts as height 0.
    """
    inside = points[(points[:, 0] > left.x) & (points[:, 0] < right.x)].clip((-np.inf, 0))
    x, height = np.vstack([(left.x, edge), inside, (right.x, edge)]).T
    area, variance = float(np.trapezoid(height, x)), 0.0
    for at in np.flatnonzero(np.diff(x) > MIN_HOLE_STEPS * step).tolist():
        triangle = _triangle_over_hole(x, height, at)
        # What a chord of this width would cut from a parabolic roof of the gap's size.
        segment = 2 / 3 * height.max() * (x[at + 1] - x[at]) ** 3 / max(right.x - left.x, step) ** 2
        area += HOLE_FILL_SHARE * triangle
        variance += max(triangle / 2, segment) ** 2
    return Gap(left=left, right=right, area=area, area_sd=variance**0.5, depth=float(height.max()))


def _triangle_over_hole(x: Array, height: Array, at: int) -> float:
    """Return the area between the chord from point `at` to the next and the tangents there, if they meet above it."""

    def slope(first: int, last: int) -> float:
        first, last = max(first, 0), min(last, len(x) - 1)
        return float((height[last] - height[first]) / max(x[last] - x[first], 1e-9))

    chord = slope(at, at + 1)
    rising, falling = slope(at - MIN_FLANK_POINTS, at) - chord, chord - slope(at + 1, at + 1 + MIN_FLANK_POINTS)
    if min(rising, falling) <= 0 or not 0 < at < len(x) - 2:
        return 0.0
    return float((x[at + 1] - x[at]) ** 2 * rising * falling / (rising + falling) / 2)


def into_pitches(gaps: list[Gap], span: tuple[float, float], period: float, centre: float) -> list[Pitch]:
    """Return the pitches along the x of `span`, each with its gaps. `centre` is the middle of any one pitch.

    A pitch counts if a whole gap lies in it, or if it is whole itself and no cut gap lies in it.
    """

    def number(x: float) -> int:
        return round((x - centre) / period)

    own: dict[int, list[Gap]] = {}
    covered: set[int] = set()
    spoilt: set[int] = set()
    for gap in gaps:
        reach = max(gap.length / 2 - MAX_OVERHANG_PITCHES * period, 0)
        lies_in = range(number(gap.centre - reach), number(gap.centre + reach) + 1)
        own.setdefault(lies_in[0], []).append(gap)
        (spoilt if gap.cut else covered).update(lies_in)
    pitches = []
    for index in range(number(span[0]), number(span[1]) + 1):
        start, stop = centre + (index - 0.5) * period, centre + (index + 0.5) * period
        whole = min(stop, span[1]) - max(start, span[0]) >= MIN_WHOLE_PITCH_SHARE * period
        counted = index in covered or (whole and index not in spoilt)
        pitches.append(
            Pitch(start=start, stop=stop, gaps=tuple(own.get(index, ())), counted=counted, covered=index in covered)
        )
    return pitches


def leave_out(pitches: list[Pitch], places: Array) -> list[Pitch]:
    """Return the pitches, with those at these x no longer counted. A gap that runs through several takes them all."""
    out = [pitch for pitch in pitches if pitch.holds(places).any()]
    long = [gap for pitch in pitches for gap in pitch.gaps if any(gap.start < p.centre < gap.stop for p in out)]
    out += [pitch for pitch in pitches for gap in long if gap in pitch.gaps or gap.start < pitch.centre < gap.stop]
    return [replace(pitch, counted=False) if pitch in out else pitch for pitch in pitches]


def counted_gaps(pitches: list[Pitch]) -> list[Gap]:
    """Return the gaps of the pitches that count."""
    return [gap for pitch in pitches if pitch.counted for gap in pitch.gaps]


def sums(pitches: list[Pitch]) -> Array:
    """Return Σl, Σf and n over the pitches that count."""
    gaps = counted_gaps(pitches)
    return np.array([sum(gap.length for gap in gaps), sum(gap.area for gap in gaps), sum(p.counted for p in pitches)])


def usual_size(gaps: list[Gap]) -> tuple[float, float]:
    """Return the median length of one hump of these gaps, and their median depth."""
    return median(np.array([gap.length / gap.humps for gap in gaps])), median(np.array([gap.depth for gap in gaps]))
