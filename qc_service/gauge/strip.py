"""Fit one strip of a page, with an inspector's corrections, and collect the doubts about it."""

from dataclasses import replace

import numpy as np

from qc_service.gauge import reasons
from qc_service.gauge.geometry import Array
from qc_service.gauge.model import Corrections
from qc_service.gauge.placing import Placed, nearest_candidate
from qc_service.gauge.scale import Sizes
from qc_service.gauge.tube.checks import find_doubts
from qc_service.gauge.tube.fit import Fit, Marks, fit_loose, fit_tube
from qc_service.gauge.tube.odd_gaps import as_sample, chipped_pitches, odd_gaps
from qc_service.gauge.tube.outline import Outline
from qc_service.gauge.tube_line import choose_tube_line
from qc_service.language.messages import Message

# Of the pitches' length; with more gap a person is asked, since the lands may be the summits of an upside-down curve.
MAX_GAP_SHARE = 0.95


def fit_strip(
    strip: Placed, strips: list[Placed], sizes: Sizes, corrections: Corrections, *, photographed: bool
) -> tuple[Fit | None, list[Message]]:
    """Return the fit of one of the `strips`, or None if it shows no lands, and the reasons why it needs a person."""
    outline, marks = strip.outline, _marks_on(strip, strips, corrections)
    tube = choose_tube_line(strip, strips, sizes)
    doubts = [tube.doubt] if tube.doubt else []
    if tube.line and tube.loose:
        fit: Fit | None = fit_loose(outline, tube.line, sizes, marks)
    else:
        fit = fit_tube(outline, tube.line, sizes, marks, photographed=photographed)
    if fit and strip.candidate.body is not None and len(chipped := chipped_pitches(fit)):
        sound = replace(marks, left_out=np.append(marks.left_out, chipped))
        fit = fit_tube(outline, tube.line, sizes, sound, photographed=photographed)
        fit = fit and as_sample(fit, len(chipped))
    if fit is None:
        return None, doubts
    inspected = len(marks.left_out) or marks.gap_ends or (tube.line and tube.line.rule.given)
    found = [
        (not strip.can_be_tube, reasons.not_a_tube()),
        (outline.humps, strip.side_doubt),
        (_has_no_lands(strip, fit, sizes) and not inspected, reasons.side_unknown()),
        (_drops_joined_gap(fit) and not inspected, reasons.lifted_land()),
        (_is_irregular(outline) and not inspected, reasons.irregular()),
    ]
    doubts = [reason for applies, reason in found if applies and reason] + doubts
    fit = replace(fit, rivals=[*fit.rivals, *odd_gaps(fit)])
    return fit, doubts + find_doubts(fit, sizes, photographed=photographed)


def _marks_on(strip: Placed, strips: list[Placed], corrections: Corrections) -> Marks:
    """Return the inspector's marks that lie nearer this strip than any other, as x along it."""
    level = strip.outline.level

    def is_own(point: Array) -> bool:
        return len(strips) == 1 or nearest_candidate([each.candidate for each in strips], point) is strip.candidate

    def along(points: Array) -> Array:
        return level.from_picture(np.reshape(points, (-1, 2)))[:, 0]

    ends = [np.sort(along(pair)).clip(*level.x[[0, -1]]) for pair in np.array(corrections.gap_ends) if is_own(pair[0])]
    return Marks(
        left_out=along(np.array([point for point in np.array(corrections.left_out) if is_own(point)])),
        gap_ends=[(start, stop) for start, stop in ends if stop > start],
        not_gaps=along(np.array([point for point in np.array(corrections.not_gaps) if is_own(point)])).tolist(),
    )


def _has_no_lands(strip: Placed, fit: Fit, sizes: Sizes) -> bool:
    """Return whether the side was chosen by the lands' shape, although next to nothing of the curve is land."""
    gap_length, _, pitches = fit.totals
    by_shape = not fit.loose and np.isfinite(strip.side_odds)
    return bool(by_shape and gap_length > MAX_GAP_SHARE * max(pitches, 1) * sizes.pitch)


def _drops_joined_gap(fit: Fit) -> bool:
    """Return whether gaps that a lifted land joins are left out at an end, so that the rest would flatter the tube."""
    return any(gap.cut and gap.humps > 1 for pitch in fit.pitches for gap in pitch.gaps)


def _is_irregular(outline: Outline) -> bool:
    """Return whether the curve has several humps, and fewer than half of its gaps keep to one period."""
    in_step = outline.rhythm.gaps if outline.rhythm else 0
    gaps = sum(hump.whole for hump in outline.likely_gaps)
    return len(outline.whole_humps) > 1 and (not in_step or 2 * in_step < gaps)
