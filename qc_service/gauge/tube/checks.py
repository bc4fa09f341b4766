"""Faults of a fit that need a person. Only pitches that count are looked at, so leaving one out settles its doubt."""

import numpy as np

from qc_service.gauge import reasons
from qc_service.gauge.geometry import Array, runs
from qc_service.gauge.imaging import smooth
from qc_service.gauge.scale import Sizes
from qc_service.gauge.tube.fit import Fit
from qc_service.gauge.tube.gaps import Gap, Pitch, counted_gaps, usual_size
from qc_service.gauge.tube.surface import Surface
from qc_service.language.messages import Message

MAX_BOW_SHARE = 0.005  # of the length; a cut shell springs less, so more may be a misreading or a bent sample
MAX_PHOTO_BOW_SHARE = 0.012  # of the length; a lens and a curled sheet add their own bow
MAX_WANDER_DEPTHS = 0.2  # with more wander, lands cannot be told from gaps, so a person must check the fit
MIN_SUNK_DEPTHS = 0.35  # below the tube line; no shell lies so far inside its tube, so the line is wrong
# Standard deviations of the lands' scatter below the tube line; with less, a shaky hand would raise a doubt. On a cast,
# `odd_gaps` takes a deeper dip for a chip and leaves its pitch out.
MIN_SUNK_SDS = 4.0
MIN_SUNK_PITCHES = 0.08  # in length; a shorter dip is a blot or a scratch
SUNK_SMOOTHING_STEPS = 3  # of blur, so that noise does not break a dip below the tube line into short ones
# A gap may exceed one pitch per hump by this much; a longer one may include a land, and raises a doubt.
MAX_EXCESS_PITCHES = 0.05
# A longer touch of the tube line inside a joined gap raises a doubt; a shorter one may be noise. It also sizes the
# stretch in such a gap's middle where `odd_gaps` looks for a true land or for lettering.
MIN_CONTACT_PITCHES = 0.1
MAX_HOLE_PITCHES = 0.25  # a longer hole in a roof raises a doubt, since the area under it would be a guess
MAX_ROOF_HOLE_SHARE = 0.7  # of the usual gap's length; a longer hole hides too much of a short gap's roof to bridge
MAX_EMPTY_HOLE_SHARE = 0.5  # of the usual gap's length; a longer hole in a pitch without a gap could hide one
# Ink up to this height over an empty pitch may be a missed roof; with more, labels would raise doubts. In `odd_gaps`, a
# gap this many times deeper than every other one may have been read along another mark.
MAX_ROOF_DEPTHS = 1.6
MIN_SPARE_ROOF_SHARE = 0.225  # of the usual gap's length; less ink over an empty pitch is a speck or a crossing line
MIN_UNREAD_ROOF_SHARE = 0.5  # of the usual gap's length; a shorter stroke beyond the trace's end is a stray mark


def find_doubts(fit: Fit, sizes: Sizes, *, photographed: bool) -> list[Message]:
    """Return a reason for each fault of the fit whose effect on ψ and δ cannot be put as a number."""
    surface, gaps = fit.surface, counted_gaps(fit.pitches)
    if not gaps:
        return []
    length, depth = usual_size(gaps)
    broken = any(_has_broken_roof(fit, gap, length) for gap in gaps)
    if surface is None:
        return [reasons.broken()] if broken else []
    bow_share = surface.bow / sizes.stretch / np.ptp(fit.level.x)
    empty = [pitch for pitch in fit.pitches if pitch.counted and not pitch.covered]
    found = [
        (_is_too_bowed(bow_share, photographed), reasons.too_bowed(100 * bow_share)),
        (_wanders_too_much(surface, depth), reasons.uneven_lands()),
        (_sinks_into_tube(fit, surface, depth), reasons.uneven_lands()),
        (any(_is_overlong(fit, gap) for gap in gaps), reasons.uneven_lands()),
        (broken or any(_could_hide_gap(fit, pitch, length) for pitch in empty), reasons.broken()),
        (any(_touches_within(fit, gap, sizes) for gap in gaps), reasons.uneven_lands()),
        (any(_has_spare_roof(fit, pitch, length, depth) for pitch in empty), reasons.crossed()),
        (any(_is_marked_but_flat(gap, sizes) for gap in gaps), reasons.flat_gap()),
        (any(_may_be_bare_line(fit, pitch) for pitch in empty), reasons.end_unknown()),
        (_goes_on_unread(fit, length, depth), reasons.end_unread()),
    ]
    return [reason for applies, reason in found if applies]


def _longest_hole(fit: Fit, centre: float, length: float) -> float:
    """Return the length of the longest hole that reaches into a stretch of the curve."""
    return float(fit.level.hole[np.abs(fit.level.x - centre) < length / 2].max(initial=0))


def _is_too_bowed(bow_share: float, photographed: bool) -> bool:
    """Return whether the tube line bends more than a cut shell springs."""
    return bow_share > (MAX_PHOTO_BOW_SHARE if photographed else MAX_BOW_SHARE)


def _wanders_too_much(surface: Surface, depth: float) -> bool:
    """Return whether the lands wander by a large part of the gaps' depth."""
    return surface.scatter > MAX_WANDER_DEPTHS * depth


def _sinks_into_tube(fit: Fit, surface: Surface, depth: float) -> bool:
    """Return whether a stretch of the curve lies well below the tube line. On a cast that is only a chip."""
    level = fit.level
    if level.candidate.body is not None:
        return False
    least = max(MIN_SUNK_DEPTHS * depth, surface.sizes.depth, MIN_SUNK_SDS * surface.scatter)
    counted = np.any([pitch.holds(level.x) for pitch in fit.pitches if pitch.counted], axis=0)
    sunk = counted & (smooth(level.height - fit.tube_line(level.x), SUNK_SMOOTHING_STEPS) < -least)
    return any((stop - start) * level.step > MIN_SUNK_PITCHES * fit.period for start, stop in runs(sunk))


def _is_overlong(fit: Fit, gap: Gap) -> bool:
    """Return whether a gap is longer than the pitches of its humps."""
    return not gap.by_hand and gap.length > (gap.humps + MAX_EXCESS_PITCHES) * fit.period


def _could_hide_gap(fit: Fit, pitch: Pitch, length: float) -> bool:
    """Return whether a pitch without a gap has a hole where its gap would be."""
    return _longest_hole(fit, pitch.centre, length) > MAX_EMPTY_HOLE_SHARE * length


def _has_broken_roof(fit: Fit, gap: Gap, length: float) -> bool:
    """Return whether a gap's roof has a hole that is too long to bridge."""
    return _longest_hole(fit, gap.centre, gap.length) > min(MAX_HOLE_PITCHES * fit.period, MAX_ROOF_HOLE_SHARE * length)


def _touches_within(fit: Fit, gap: Gap, sizes: Sizes) -> bool:
    """Return whether the trace touches the tube line inside a joined gap. If so, the land was not really lifted."""
    x, height = fit.heights.T
    down = (x > gap.start) & (x < gap.stop) & (height < sizes.edge / 2)
    return bool(gap.humps > 1 and down.sum() * fit.level.step > MIN_CONTACT_PITCHES * fit.period)


def _has_spare_roof(fit: Fit, pitch: Pitch, length: float, depth: float) -> bool:
    """Return whether other ink lies where an empty pitch's roof would be. The ruled line may have been followed."""
    x, height = fit.other_ink_between(pitch.centre - length / 2, pitch.centre + length / 2).T
    low = (height > 0) & (height < MAX_ROOF_DEPTHS * depth + fit.level.candidate.pen)
    return inked_length(x[low]) > MIN_SPARE_ROOF_SHARE * length


def inked_length(x: Array) -> float:
    """Return the length along the tube that edge points with these x cover. They lie up to two pixels apart."""
    return 2 * len(np.unique(x // 2))


def _is_marked_but_flat(gap: Gap, sizes: Sizes) -> bool:
    """Return whether an inspector has marked a gap where the curve shows none. Its area is then unknown."""
    return gap.by_hand and gap.depth < sizes.depth


def _may_be_bare_line(fit: Fit, pitch: Pitch) -> bool:
    """Return whether a pitch without a gap lies where the trace cannot be told from its ruled line running on."""
    candidate = fit.level.candidate
    if not candidate.sure_span:
        return False
    ends = np.column_stack([candidate.sure_span, np.interp(candidate.sure_span, *candidate.points.T)])
    low, high = fit.level.own(ends)[:, 0]
    return not low < pitch.centre < high


def _goes_on_unread(fit: Fit, length: float, depth: float) -> bool:
    """Return whether the stroke was followed over another gap beyond the last place that could be measured."""
    level = fit.level
    x, height = level.own(level.candidate.course).T
    on_roof = np.abs(height - fit.tube_line(x.clip(*level.x[[0, -1]])) - depth) < depth / 2
    ends = x[on_roof & (x < level.x[0])], x[on_roof & (x > level.x[-1])]
    return any(len(end) and np.ptp(end) > MIN_UNREAD_ROOF_SHARE * length for end in ends)
