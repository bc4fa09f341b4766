"""From the fits of a page to its ψ and δ, their intervals, and whether a person must look."""

import numpy as np

from qc_service.gauge import reasons
from qc_service.gauge.geometry import Array
from qc_service.gauge.model import Measurement
from qc_service.gauge.scale import Scale, Sizes
from qc_service.gauge.tube.fit import Fit
from qc_service.language.messages import Message

FEWEST_PITCHES = 3
WIDEST = 6.0, 0.15, 0.008  # an interval that needs nobody: points of ψ; the share of δ, or else millimetres
AGREEING = 1.0, 0.03, 0.002  # a rival reading that differs by less, or by less than the interval, needs nobody either
AGREEING_BY_HAND = 3.5, 0.08, 0.005  # where a hand's wander leaves as much in doubt anyway
NARROWEST = 0.03, 0.0002  # points of ψ and millimetres of δ
NOTED_BOW_MM = 0.002


def pool(
    fits: list[Fit], sizes: Sizes, scale: Scale, aspect_u95: float, doubts: list[Message], *, line_given: bool
) -> Measurement:
    totals = np.sum([fit.totals for fit in fits], axis=0)
    length, _, count = totals
    loose = [fit.loose for fit in fits]
    first = [scale.doubt, reasons.too_few_pitches(int(count)) if count < FEWEST_PITCHES else None]
    doubts = [*filter(None, first), *doubts]
    if any(loose) and not all(loose):
        doubts.append(reasons.partly_loose())
    if count and not length and not line_given:
        doubts = [reasons.straight()]
    psi = psi_u95 = delta = delta_u95 = None
    wander_mm = _wander_mm(fits, sizes)

    def figures(sums: Array) -> Array:
        return np.array([100 * sums[0] / (count * sizes.pitch), sums[1] / max(sums[0], 1e-9) / sizes.across_mm])

    if count:
        psi, delta = figures(totals).tolist()
        changes = [figures(totals + error) - (psi, delta) for fit in fits for error in fit.errors]
        changes += [np.array([psi * (not any(loose)), delta]) * scale.u95, np.array([0, delta * aspect_u95])]
        interval = np.linalg.norm([*changes, NARROWEST], axis=0)
        least = _limits(AGREEING, delta)
        agreeing = _limits(AGREEING_BY_HAND, delta) if wander_mm else np.clip(interval, least, 2 * least)
        rivals = [(np.abs(figures(totals + r.change) - (psi, delta)), r.reason) for fit in fits for r in fit.rivals]
        together = {str(why): sum(change for change, same in rivals if same == why) for _, why in rivals}
        doubts += [why for _, why in rivals if (together[str(why)] > agreeing).any()]
        psi_u95, delta_u95 = np.linalg.norm([interval, *(change for change, _ in rivals)], axis=0).tolist()
        psi, psi_u95 = (100.0, 0.0) if all(loose) else (min(psi, 100.0), min(psi_u95, 100.0))
        delta_u95 = min(delta_u95, max(delta, 2 * WIDEST[2]))
        if not doubts and (_limits(WIDEST, delta) < (psi_u95, delta_u95)).any():
            doubts.append(reasons.too_uncertain(psi_u95, 1000 * delta_u95))
    return Measurement(
        status="review" if doubts else "ok",
        reasons=tuple(dict.fromkeys(doubts)),
        notes=tuple(_notes(fits, sizes, scale, wander_mm)),
        psi_percent=_rounded(psi, 2),
        psi_u95=_rounded(psi_u95, 2),
        delta_mm=_rounded(delta if length else None, 5),
        delta_u95_mm=_rounded(delta_u95 if length else None, 5),
        pitches=int(count),
        loose=any(loose),
        scale_witnesses=scale.witnesses,
    )


def _limits(shares: tuple[float, float, float], delta_mm: float) -> Array:
    psi_points, delta_share, least_mm = shares
    return np.array([psi_points, max(delta_share * delta_mm, least_mm)])


def _wander_mm(fits: list[Fit], sizes: Sizes) -> float:
    """The lands' scatter, or 0 where it is too small to be taken for a gap's edge."""
    scatter = max((fit.surface.scatter for fit in fits if fit.surface), default=0)
    return scatter / sizes.across_mm if scatter > sizes.edge / 2 else 0


def _notes(fits: list[Fit], sizes: Sizes, scale: Scale, wander_mm: float) -> list[Message]:
    bow_mm = max((fit.surface.bow for fit in fits if fit.surface), default=0) / sizes.across_mm
    joined = sum(fit.joined for fit in fits)
    chipped = sum(fit.chipped for fit in fits)
    found = [
        (scale.note, scale.note),
        (len(fits) > 1, reasons.strips_pooled(len(fits))),
        (bow_mm > NOTED_BOW_MM, reasons.bow_removed(bow_mm)),
        (wander_mm, reasons.lands_scatter(wander_mm)),
        (chipped, reasons.chipped(chipped)),
        (joined, reasons.gaps_joined(joined)),
    ]
    return [note for applies, note in found if applies and note]


def _rounded(value: float | None, digits: int) -> float | None:
    return None if value is None else round(value, digits)
