"""The error budget of a fit: independent changes of Σl, Σf and n, each of which is exceeded in 5 % of cases at most.

Two errors have a known sign, those of fading feet and of plotted points, and the sums are corrected for them too.

An error that differs from gap to gap adds up in quadrature. One that is the same at every gap adds up linearly, and
those are the largest. Their factors were chosen on simulated scans, so that the whole interval holds for about 99 % of
each kind. `python -m benchmarks.gauge_accuracy` shows how often it does.
"""

import numpy as np
from scipy.special import stdtrit

from qc_service.gauge.geometry import Array, median
from qc_service.gauge.imaging import smooth
from qc_service.gauge.tube.feet import MIN_FLANK_SDS, MIN_SLOPE
from qc_service.gauge.tube.gaps import Gap, Pitch, counted_gaps, sums
from qc_service.gauge.tube.level import NOISE_WINDOW_PENS, Level
from qc_service.gauge.tube.surface import Surface

# Standard deviations in a 95 % error. In `fit`, a rise whose depth is within this many of a gap's least depth may or
# may not be a gap, so its whole size is added as an error.
COVERAGE_FACTOR = 2.0
WANDER_COVERAGE_FACTOR = 2.4  # standard deviations to 95 %; above 2, since the wander is estimated from a few lands
# The surface's error is computed from at most this many gaps; the time grows with the square of their number.
MAX_SAMPLED_GAPS = 40
ROOF_SAMPLES = 5  # of the surface under each gap; the wander is too smooth to need more
ROUNDING_BLURS = 1.6  # of error in each gap's length; covers the blur, which rounds every foot in the same way
MIN_BLUR_STEPS = 1 / 3  # the least blur assumed; a point file has none, but its feet lie somewhere between two points
WANDER_PER_NOISE = 5.5  # a hand's wander over its noise; without it, short or hidden lands would understate the wander
MAX_HIDDEN_WANDER_RATIO = 4.0  # to the wander that the lands show; with more, a pen's rough edge would count as wander
# Standard deviations of the wander, as error in the height of each foot. The wander hides a flank below this height, so
# with less, the interval would miss flanks that fade out or drop steeply there.
HIDDEN_FOOT_SDS = 1.3
FOOT_SHIFT_SDS = 6.0  # of the wander, as error in each gap's length; covers a hand that also strays along the tube
ROOF_SHIFT_SDS = 0.9  # of the wander, as error in the mean depth; covers the hand's drift where no land shows it
MARK_REACH_PENS = 8.0  # above the trace is searched for marks that may have been followed; more takes in harmless ones
# A mark within this distance of a gap widens its error. In `odd_gaps`, a mark this near, or a hole this near and at
# least this long, makes an unusual gap suspect. With more, harmless marks would raise doubts.
TOUCHING_PENS = 3.0
MIN_MARK_POINTS = 4  # of a mark's edge; fewer are a speck
MARK_SHIFT_PENS = 6.0  # of error in a marked gap's length; covers a mark that moves a foot too little to look odd
CHIP_AREA_SHARE = 0.12  # of one gap's area, as error on a cast; covers a chip whose walls are too gentle to be noticed
CHIP_LENGTH_SHARE = 0.08  # of one gap's length, as error on a cast with a hole; covers a chip that moves a foot
# A cut gap longer than this share of the shortest counted gap may be whole, so leaving it out adds an error.
MIN_NEARLY_WHOLE_SHARE = 0.75
SAMPLING_QUANTILE = 0.985  # of Student's t; at 0.975, this term alone would fail on one damaged cast in twenty

# Flanks are read within this share of a gap's length from its middle; at 0.5, fading tails would be cut off.
FLANK_REACH_SHARE = 0.6
LOW_FLANK_DEPTHS = (0.08, 0.25)  # the band of heights where a fading flank is flatter; lower down, wander hides it
MID_FLANK_DEPTHS = (0.35, 0.6)  # the band of heights where a flank has its full slope; higher up is the roof
FADING_RATIOS = (1.05, 1.3)  # middle slope over low slope, for no correction and a full one; straight flanks need none
LONG_GAP_SHARE = 0.5  # of the curve; if the gaps take less, the correction shrinks, as wander hides less of their feet
# Times Candidate.bias is the least height at which a flank can be read; with less, fading feet are corrected too little
# and gaps read short.
HIDDEN_FOOT_BIASES = 1.5
# The share of a flank's hidden run that is added to its gap; with less, gaps with fading feet read short.
FADED_FOOT_SHARE = 0.8

# With fewer swellings of the stroke, they are taken for blots, and no correction for plotted points is made.
MIN_DOTS_PER_PITCH = 4
# Points of other ink within MARK_REACH_PENS, per swelling of the stroke. With more, the swellings are taken for the
# ends of hatching, and no correction for plotted points is made.
MAX_MARK_POINTS_PER_DOT = 3
MIN_DOT_SPACING_PENS = 5.0  # closer swellings come from shading, and must not be corrected for as plotted points
# Swellings further apart are blots; taken for plotted points, they would add too much area.
MAX_DOT_SPACING_PITCHES = 0.2
# At least this many chords are assumed, since a short gap is plotted more closely; fewer would overstate its error and
# its correction.
MIN_CHORDS_PER_GAP = 5
DOT_FOOT_CHORDS = 0.45  # chords of error in each gap's length; a foot is known only to lie near a plotted point
# The roofs' roughness for a plain stroke and for merged circles; between the two, the error rises from the first value
# of DOT_DEPTH_PENS to the second.
DOT_BUMP_PENS = (0.14, 0.35)
DOT_DEPTH_PENS = (0.12, 0.9)  # of error in the mean depth; covers merged marks whose outline is read as the roof


def reading_errors(level: Level, surface: Surface, gaps: list[Gap], noise: float) -> list[Array]:
    """Return the errors of reading these gaps above the surface. `noise` is the lands' scatter about it."""
    if not gaps:
        return []
    candidate, sizes = level.candidate, surface.sizes
    feet = [foot for gap in gaps for foot in (gap.left, gap.right)]
    length = sum(gap.length for gap in gaps)
    length_per_height = _length_per_height(gaps)
    wander = np.hypot(surface.scatter, noise)
    if candidate.pen:
        wander = np.clip(WANDER_PER_NOISE * level.noise, wander, MAX_HIDDEN_WANDER_RATIO * wander)
    of_length = [
        COVERAGE_FACTOR * np.linalg.norm([foot.sd for foot in feet]),
        ROUNDING_BLURS * max(candidate.blur, MIN_BLUR_STEPS * level.step) * len(gaps),
        HIDDEN_FOOT_SDS * wander * length_per_height,
        FOOT_SHIFT_SDS * wander / sizes.stretch * len(gaps),
        MARK_SHIFT_PENS * candidate.pen / sizes.stretch * np.sqrt(_marked_gaps(level, gaps)),
    ]
    of_area = [
        COVERAGE_FACTOR * np.linalg.norm([gap.area_sd for gap in gaps]),
        ROOF_SHIFT_SDS * wander * length * min(length / np.ptp(level.x), 1),
    ]
    if candidate.body is not None:
        of_length.append(CHIP_LENGTH_SHARE * length / len(gaps) * level.hole.any())
        of_area.append(CHIP_AREA_SHARE * np.mean([gap.area for gap in gaps]))
    return [
        *_surface_errors(surface, gaps),
        candidate.bias * np.array([length_per_height, length, 0]),
        np.linalg.norm(of_length) * np.array([1, sizes.edge, 0]),  # at a foot, a gap is only as deep as the edge
        np.linalg.norm(of_area) * np.array([0, 1, 0]),
    ]


def _length_per_height(gaps: list[Gap]) -> float:
    """Return by how much Σl grows if the edge height is lowered by one unit."""
    return sum(1 / max(foot.slope, MIN_SLOPE) for gap in gaps for foot in (gap.left, gap.right))


def for_fading_feet(level: Level, surface: Surface, gaps: list[Gap]) -> Array:
    """Return a correction of the sums if the flanks flatten towards the lands. It is also its own error.

    The wander or a ruled line hides the lowest part of a flank. One that fades runs on there much further than it is
    carried, and its tail raises the surface. One flank cannot show this through the wander, so all are compared.
    """
    height, ratios = level.height - surface.tube_line(level.x), []
    for gap in gaps:
        own = height[np.abs(level.x - gap.centre) < FLANK_REACH_SHARE * gap.length] / gap.depth
        low, mid = (((own > a) & (own < b)).sum() / (b - a) for a, b in (LOW_FLANK_DEPTHS, MID_FLANK_DEPTHS))
        ratios.append(low / max(mid, 1))
    fading = np.interp(median(np.array(ratios or [0])), FADING_RATIOS, (0, 1))
    fading *= min(sum(gap.length for gap in gaps) / np.ptp(level.x) / LONG_GAP_SHARE, 1)
    hidden = max(MIN_FLANK_SDS * surface.scatter, HIDDEN_FOOT_BIASES * level.candidate.bias) - surface.sizes.edge
    return FADED_FOOT_SHARE * fading * max(hidden, 0) * _length_per_height(gaps) * np.array([1, surface.sizes.edge, 0])


def _surface_errors(surface: Surface, gaps: list[Gap]) -> list[Array]:
    """Return the surface's covariance, propagated to Σl and Σf, as its two principal components."""
    some = gaps[:: 1 + len(gaps) // MAX_SAMPLED_GAPS]
    shares = (np.arange(ROOF_SAMPLES) + 0.5) / ROOF_SAMPLES
    x = np.concatenate([[gap.start, gap.stop, *(gap.start + gap.length * shares)] for gap in some])
    # Raising the surface at a foot shortens the gap, and raising it under the roof takes from the area.
    lengths = [[1 / max(foot.slope, MIN_SLOPE) for foot in (gap.left, gap.right)] + [0] * ROOF_SAMPLES for gap in some]
    areas = [[0, 0] + [gap.length / ROOF_SAMPLES] * ROOF_SAMPLES for gap in some]
    effects = np.array([np.ravel(lengths), np.ravel(areas)]) * len(gaps) / len(some)
    variances, directions = np.linalg.eigh(effects @ surface.covariance(x) @ effects.T)
    return [np.append(each, 0) for each in (WANDER_COVERAGE_FACTOR * np.sqrt(variances.clip(0)) * directions).T]


def _marked_gaps(level: Level, gaps: list[Gap]) -> int:
    """Return the number of gaps that have another mark close above the roof or beside a foot."""
    x, reach = level.other_ink_near(MARK_REACH_PENS)[:, 0], TOUCHING_PENS * level.candidate.pen
    return sum(int((np.abs(x - gap.centre) < gap.length / 2 + reach).sum() >= MIN_MARK_POINTS) for gap in gaps)


def cut_gap_errors(level: Level, pitches: list[Pitch]) -> list[Array]:
    """Return the errors of leaving out gaps that an end of the curve seems to cut, but that may be whole."""
    cut, totals = [gap for pitch in pitches for gap in pitch.gaps if gap.cut], sums(pitches)
    if level.candidate.body is not None:  # the mould's rim may hide any part of one
        return sampling_errors(pitches, len(cut))
    least = MIN_NEARLY_WHOLE_SHARE * min((gap.length for gap in counted_gaps(pitches)), default=np.inf)
    whole = [np.array([gap.length, gap.area, 1]) for gap in cut if gap.length > least]
    return [(own * totals[2] - totals) / (totals[2] + 1) for own in whole]


def sampling_errors(pitches: list[Pitch], unread: int) -> list[Array]:
    """Return the errors of letting the pitches that count stand for `unread` more."""
    read = np.array([sums([pitch]) for pitch in pitches if pitch.counted])
    if len(read) < 2 or not unread:
        return []
    # The standard error of a total, corrected for a finite population, times Student's t.
    factor = np.sqrt(len(read) * unread / (len(read) + unread) / (len(read) - 1))
    return list(factor * stdtrit(len(read) - 1, SAMPLING_QUANTILE) * (read - read.mean(axis=0)))


def for_plotted_points(level: Level, gaps: list[Gap], period: float) -> tuple[Array, list[Array]]:
    """Return a correction of the sums and its errors, if the curve is plotted points joined by chords."""
    spacings = np.sort(np.diff(np.sort(level.own(level.candidate.dots)[:, 0])))
    if len(spacings) < MIN_DOTS_PER_PITCH * np.ptp(level.x) / period:
        return np.zeros(3), []
    # The median by length, not by number: a cross or a circle swells the stroke several times.
    spacing, pen = float(spacings[np.searchsorted(np.cumsum(spacings), spacings.sum() / 2)]), level.candidate.pen
    if _is_hatched(level, len(spacings)) or not MIN_DOT_SPACING_PENS * pen < spacing < MAX_DOT_SPACING_PITCHES * period:
        return np.zeros(3), []
    chords = [(gap, max(gap.length / spacing, MIN_CHORDS_PER_GAP)) for gap in gaps]
    # Chords cut about this much from round roofs, and nothing from straight ones, so half of it is added.
    cut = sum(gap.area / (count + 1) ** 2 for gap, count in chords)
    of_length = DOT_FOOT_CHORDS * sum(gap.length / count for gap, count in chords)
    bumps = level.height - smooth(level.height, NOISE_WINDOW_PENS * pen / level.step)
    roofs = np.concatenate([[0], *(bumps[(level.x > gap.start) & (level.x < gap.stop)] for gap in gaps)])
    of_depth = pen * np.interp(roofs.std() / pen, DOT_BUMP_PENS, DOT_DEPTH_PENS)
    of_area = np.hypot(cut, of_depth * sum(gap.length for gap in gaps))
    return np.array([0, cut / 2, 0]), [np.array([of_length, 0, 0]), np.array([0, of_area, 0])]


def _is_hatched(level: Level, swellings: int) -> bool:
    """Return whether so much other ink stands on the stroke that its swellings are the ends of hatching."""
    return len(level.other_ink_near(MARK_REACH_PENS)) > MAX_MARK_POINTS_PER_DOT * swellings
