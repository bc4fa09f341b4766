"""The last stage: choose the profile among a reading's candidates, fit it, and pool the fits into a measurement."""

from dataclasses import dataclass, field, replace

import numpy as np

from qc_service.gauge import reasons
from qc_service.gauge.candidate import Candidate, Reading
from qc_service.gauge.figures import pool
from qc_service.gauge.geometry import carry
from qc_service.gauge.model import Corrections, Measurement, Setup
from qc_service.gauge.other_curves import outer_edge_first, sort_out
from qc_service.gauge.placing import Placed, nearest_candidate, place
from qc_service.gauge.scale import Scale, Sizes, choose_scale
from qc_service.gauge.signature import signature_of
from qc_service.gauge.strip import fit_strip
from qc_service.gauge.tube.fit import Fit
from qc_service.gauge.tube.outline import Outline
from qc_service.language.messages import Message

MIN_CANDIDATE_POINTS = 20  # a curve with fewer points is too short to smooth and fit, and is dropped
# The weighted count of regular gaps (Rhythm.worth) above which no other reading of the page is tried. With less, a
# signature or a sheet's edge that shows two humps by chance could end the search.
MIN_PROFILE_GAPS = 2.2
# If two strips' δ differ by a larger factor, the page needs a person: one may be the roots of the fins in a section.
MAX_STRIP_DELTA_RATIO = 1.7
# A curve with fewer samples per pitch is not measured: they cannot show a gap's shape, and point to a wrong scale.
MIN_STEPS_PER_PITCH = 10
MAX_PITCHES_PER_CURVE = 400  # more point to a wrong scale, at which the fit would take very long
MIN_PITCHES_PER_CURVE = 0.2  # fewer point to a wrong scale, at which the fit would be meaningless


@dataclass(frozen=True, kw_only=True, eq=False)
class Choice:
    """A measurement, with what it was made from."""

    measurement: Measurement
    reading: Reading
    placed: list[Placed] = field(default_factory=list)  # every candidate, the main one first
    fits: tuple[Fit, ...] = ()  # one for each strip that was measured

    @property
    def merit(self) -> float:
        """The main candidate's merit."""
        return self.placed[0].merit if self.placed else 0.0

    @property
    def is_profile(self) -> bool:
        """Whether the main candidate has regular gaps, so that another way of reading the page would do no better."""
        rhythm = self.placed[0].outline.rhythm if self.placed and self.placed[0].can_be_tube else None
        return rhythm is not None and rhythm.worth > MIN_PROFILE_GAPS


def choose(reading: Reading, setup: Setup, corrections: Corrections) -> Choice:
    """Return the measurement that one reading of a page gives, or the reasons why it needs a person.

    The candidates are ranked by merit, and the best gives the scale. It and any further strips of the same tube are
    fitted and pooled. Lengths stay in the candidates' units until `pool` turns them into the tube's millimetres.
    `corrections` are in picture coordinates.
    """
    candidates = [each for each in reading.candidates if len(each.points) >= MIN_CANDIDATE_POINTS and each.length > 0]
    if not candidates:
        return Choice(measurement=Measurement(status="review", reasons=(reasons.no_trace(),)), reading=reading)
    lined = nearest_candidate(candidates, np.mean(corrections.tube_line, axis=0)) if corrections.tube_line else None
    placed = [place(each, reading, setup, corrections, lined=each is lined) for each in candidates]
    # A curve that an inspector has drawn, or given a tube line, comes before any merit.
    placed.sort(key=lambda each: (each.candidate.by_hand, each.candidate is lined, each.merit), reverse=True)
    placed = placed if lined else outer_edge_first(placed)
    main = placed[0]
    reading = _with_given_scale(reading, main.candidate, corrections)
    scale = choose_scale(reading, main.outline.rhythm, setup.pitch_mm, setup.magnification)
    sizes = Sizes.of(setup, scale.units_per_mm) if scale else None
    fits: list[Fit] = []
    if sizes and _is_countable(main.outline, sizes.pitch):
        strips, doubts = sort_out(placed, sizes)
        for strip in strips:
            fit, own = fit_strip(strip, strips, sizes, corrections, photographed=reading.photographed)
            fits += [fit] if fit else []
            doubts += own
        doubts += [reasons.other_line()] if _strips_disagree(fits) else []
    if not (fits and sizes and scale):
        unread = Measurement(status="review", reasons=(_why_unmeasured(main.outline, scale),))
        return Choice(measurement=unread, reading=reading, placed=placed)
    measurement = pool(fits, sizes, scale, reading.aspect_u95, doubts, line_given=lined is not None)
    measurement = replace(measurement, signature=signature_of(fits, sizes))
    if scale.doubt and scale.is_other_magnification:  # the other doubts follow from it, and would invite redrawing
        measurement = replace(measurement, reasons=(scale.doubt,))
    return Choice(measurement=measurement, reading=reading, placed=placed, fits=tuple(fits))


def _with_given_scale(reading: Reading, main: Candidate, corrections: Corrections) -> Reading:
    """Return the reading with the scale from an inspector's two points, if there are any."""
    if not (corrections.scale_points and corrections.scale_length_mm):
        return reading
    first, second = carry(np.linalg.inv(main.to_picture), corrections.scale_points)
    per_mm = float(np.linalg.norm(second - first)) / corrections.scale_length_mm
    return replace(reading, units_per_mm=per_mm, source="points")


def _strips_disagree(fits: list[Fit]) -> bool:
    depths = [area / length for length, area, _ in (fit.totals for fit in fits if not fit.loose) if length]
    return max(depths, default=0) > MAX_STRIP_DELTA_RATIO * min(depths, default=0)


def _is_countable(outline: Outline, pitch: float) -> bool:
    pitches = outline.candidate.length / pitch
    return pitch > MIN_STEPS_PER_PITCH * outline.level.step and MIN_PITCHES_PER_CURVE < pitches < MAX_PITCHES_PER_CURVE


def _why_unmeasured(main: Outline, scale: Scale | None) -> Message:
    if scale and scale.doubt:
        return scale.doubt
    if not main.humps:
        return reasons.straight()
    return reasons.irregular() if len(main.humps) > 2 and not scale else reasons.no_scale()
