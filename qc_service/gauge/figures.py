"""From the fits of a page to its ψ and δ, their intervals, and whether a person must look."""

from typing import NamedTuple

import numpy as np

from qc_service.gauge import reasons
from qc_service.gauge.geometry import Array
from qc_service.gauge.model import Measurement
from qc_service.gauge.scale import Scale, Sizes
from qc_service.gauge.tube.fit import Fit
from qc_service.language.messages import Message


class Limits(NamedTuple):
    """Limits for a change of ψ and of δ. That of δ is a share of it, but at least some millimetres."""

    psi_points: float
    delta_share: float
    delta_mm: float

    def at(self, delta_mm: float) -> Array:
        """Return the limits in points of ψ and millimetres of δ, for a reading with this δ."""
        return np.array([self.psi_points, max(self.delta_share * delta_mm, self.delta_mm)])


MIN_PITCHES = 3  # fewer are too small a sample of the tube for a verdict
# A reading with a wider 95 % interval is too uncertain for a verdict, and needs a person. The interval reported for δ
# is capped at δ itself or at twice `delta_mm`, whichever is larger.
MAX_INTERVAL = Limits(psi_points=6.0, delta_share=0.15, delta_mm=0.008)
# If another plausible reading differs by more, a person must choose. A wide interval raises this up to twofold.
MAX_RIVAL_CHANGE = Limits(psi_points=1.0, delta_share=0.03, delta_mm=0.002)
# Replaces MAX_RIVAL_CHANGE on a freehand trace, where the hand's wander alone would often send the page to review.
MAX_FREEHAND_RIVAL_CHANGE = Limits(psi_points=3.5, delta_share=0.08, delta_mm=0.005)
MIN_PSI_U95_POINTS = 0.03  # covers the rounding of the figure, which is all the error that an exact point file has
MIN_DELTA_U95_MM = 0.0002  # covers the rounding of δ, so that an exact point file does not claim an error of zero
# The relative uncertainty of heights against lengths on a drawing whose scale comes from the pitch alone. It widens δ's
# interval, since a phone's scanning app stretches a page by a few per cent.
UNCHECKED_ASPECT_U95 = 0.045
MIN_NOTED_BOW_MM = 0.002  # a lower bow is not worth a note to the user


def pool(
    fits: list[Fit], sizes: Sizes, scale: Scale, aspect_u95: float, doubts: list[Message], *, line_given: bool
) -> Measurement:
    """Return the page's measurement: ψ in per cent and δ in the tube's millimetres, each with its 95 % uncertainty.

    The sums of all fits, which are in the candidates' units, are pooled. `aspect_u95` is the relative uncertainty of
    heights against lengths. `doubts` are the reasons for review that earlier stages found. `line_given` says that an
    inspector drew the tube line, so that a trace without gaps is known to be no loose shell.
    """
    totals = np.sum([fit.totals for fit in fits], axis=0)
    length, _, count = totals
    loose = [fit.loose for fit in fits]
    first = [scale.doubt, reasons.too_few_pitches(int(count)) if count < MIN_PITCHES else None]
    doubts = [*filter(None, first), *doubts]
    if any(loose) and not all(loose):
        doubts.append(reasons.partly_loose())
    if count and not length and not line_given:
        doubts = [reasons.straight()]
    psi = psi_u95 = delta = delta_u95 = None
    if _has_unchecked_aspect(fits, scale):
        aspect_u95 = max(aspect_u95, UNCHECKED_ASPECT_U95)

    def figures(sums: Array) -> Array:
        return np.array([100 * sums[0] / (count * sizes.pitch), sums[1] / max(sums[0], 1e-9) / sizes.across_mm])

    if count:
        psi, delta = figures(totals).tolist()
        # Independent errors add in quadrature.
        changes = [figures(totals + error) - (psi, delta) for fit in fits for error in fit.errors]
        changes += [np.array([psi * (not any(loose)), delta]) * scale.u95, np.array([0, delta * aspect_u95])]
        interval = np.linalg.norm([*changes, (MIN_PSI_U95_POINTS, MIN_DELTA_U95_MM)], axis=0)
        rivals = [(np.abs(figures(totals + r.change) - (psi, delta)), r.reason) for fit in fits for r in fit.rivals]
        freehand = bool(_wander_mm(fits, sizes))
        for _, why in rivals:
            together = np.sum([change for change, same in rivals if same == why], axis=0)
            doubts += [why] if _rival_disagrees(together, interval, delta, freehand=freehand) else []
        psi_u95, delta_u95 = np.linalg.norm([interval, *(change for change, _ in rivals)], axis=0).tolist()
        psi, psi_u95 = (100.0, 0.0) if all(loose) else (min(psi, 100.0), min(psi_u95, 100.0))
        delta_u95 = min(delta_u95, max(delta, 2 * MAX_INTERVAL.delta_mm))  # an error may leave Σl near 0
        if not doubts and _is_too_uncertain(psi_u95, delta_u95, delta):
            doubts.append(reasons.too_uncertain(psi_u95, 1000 * delta_u95))
    return Measurement(
        status="review" if doubts else "ok",
        reasons=tuple(dict.fromkeys(doubts)),
        notes=tuple(_notes(fits, sizes, scale)),
        psi_percent=_rounded(psi, 2),
        psi_u95=_rounded(psi_u95, 2),
        delta_mm=_rounded(delta if length else None, 5),
        delta_u95_mm=_rounded(delta_u95 if length else None, 5),
        pitches=int(count),
        loose=any(loose),
        scale_witnesses=scale.witnesses,
    )


def _has_unchecked_aspect(fits: list[Fit], scale: Scale) -> bool:
    """Return whether this is a drawing on which neither a resolution nor a grid shows that the pixels are square."""
    return scale.witnesses == ("pitch",) and any(fit.level.candidate.pen for fit in fits)


def _rival_disagrees(change: Array, interval: Array, delta_mm: float, *, freehand: bool) -> bool:
    """Return whether a rival reading changes ψ or δ by so much that a person must choose between the two."""
    least = MAX_RIVAL_CHANGE.at(delta_mm)
    allowed = MAX_FREEHAND_RIVAL_CHANGE.at(delta_mm) if freehand else np.clip(interval, least, 2 * least)
    return bool((change > allowed).any())


def _is_too_uncertain(psi_u95: float, delta_u95_mm: float, delta_mm: float) -> bool:
    """Return whether either interval is too wide for the reading to be of use."""
    return bool((MAX_INTERVAL.at(delta_mm) < (psi_u95, delta_u95_mm)).any())


def _wander_mm(fits: list[Fit], sizes: Sizes) -> float:
    """Return the lands' wander, or 0 where it is too small to be taken for a gap's edge."""
    scatter = max((fit.surface.scatter for fit in fits if fit.surface), default=0)
    return scatter / sizes.across_mm if scatter > sizes.edge / 2 else 0


def _notes(fits: list[Fit], sizes: Sizes, scale: Scale) -> list[Message]:
    wander_mm = _wander_mm(fits, sizes)
    bow_mm = max((fit.surface.bow for fit in fits if fit.surface), default=0) / sizes.across_mm
    joined = sum(fit.joined for fit in fits)
    chipped = sum(fit.chipped for fit in fits)
    found = [
        (scale.note, scale.note),
        (len(fits) > 1, reasons.strips_pooled(len(fits))),
        (bow_mm > MIN_NOTED_BOW_MM, reasons.bow_removed(bow_mm)),
        (wander_mm, reasons.lands_scatter(wander_mm)),
        (chipped, reasons.chipped(chipped)),
        (joined, reasons.gaps_joined(joined)),
    ]
    return [note for applies, note in found if applies and note]


def _rounded(value: float | None, digits: int) -> float | None:
    return None if value is None else round(value, digits)
