"""What to do about a lot: one next step for the board, and longer advice for the lot's page."""

from collections.abc import Iterable, Iterator

from qc_service.language.messages import Message
from qc_service.physics.contact import MEDIA, ContactModel
from qc_service.physics.quantities import REYNOLDS, range_warnings
from qc_service.physics.transfer import TESTED_REYNOLDS
from qc_service.quality.discs import CRIMPED_MAX_DELTA_MM, CRIMPED_MAX_PSI_PERCENT, expected_rk, looks_uncrimped
from qc_service.quality.evidence import Evidence, Limits, Specimen
from qc_service.quality.loss import loss_curve

# A smaller gain from crimping is within the model's scatter, and is not worth a change of tooling.
_MIN_GAIN_PERCENT = 0.5
_ON_GREASE = Message("Oil or preserving grease in the joint helps heat transfer, and need not be removed.")
# Earlier releases stored this with every flagged lot. Nothing says whether a lot has coolant, so the help now gives it.
_ON_COOLANT = Message(
    "Rolling coolant on the fins (up to 0.3 g/m²) is not the cause: it changes neither heat transfer nor drag."
)


def next_step(
    status: str, evidence: Evidence, specimens: tuple[Specimen, ...], *, only_doubt: bool, limits: Limits | None = None
) -> Message:
    """Return the next action for a lot with this verdict status.

    `specimens` are those long enough to count. `only_doubt` means that the lot is marginal because its interval is
    wide, not because of its predicted loss.
    """
    discs_suspect = evidence.crimping_discs and any(map(looks_uncrimped, specimens))
    if status == "pass":
        if discs_suspect:
            return Message("The lot may ship. Inspect the crimping discs.")
        return Message("The lot may ship.")
    if status == "review":
        if evidence.review_reasons:
            return Message("QC: open the scan, then correct or replace it.")
        if evidence.unconfirmed:
            return Message("QC: confirm the doubtful specimen, or leave it out.")
        if evidence.questions:
            return evidence.questions[0].step
        if len(specimens) < len(evidence.specimens):
            return Message("QC: measure a longer specimen in place of the short one.")
        return Message("QC: check the scan and accept it, or replace the specimen with a more exact one.")
    if status == "pending":
        return _step_while_pending(evidence, specimens, limits or Limits())
    if only_doubt and not discs_suspect:
        return Message("Hold the lot. QC: check the measurement, or test a specimen in a calorimeter.")
    if evidence.crimping_discs is False:
        return Message("Hold the lot. Fit crimping discs before rolling more.")
    if discs_suspect:
        return Message("Hold the lot. Inspect the crimping discs before rolling more.")
    return Message("Hold the lot. Check the mill's setting and the sizes of tube and sleeve.")


def _step_while_pending(evidence: Evidence, specimens: tuple[Specimen, ...], limits: Limits) -> Message:
    needs_scan = len(specimens) + evidence.scans_waiting < limits.min_specimens
    if len(evidence.forces_kn) < limits.min_forces:
        return (
            Message("QC: add a scan and the push-out force.")
            if needs_scan
            else Message("QC: enter the push-out force.")
        )
    return Message("QC: add a scan of the profilogram.") if needs_scan else Message("Wait for the measurement.")


def advise(
    evidence: Evidence,
    specimens: tuple[Specimen, ...],
    limits: Limits,
    model: ContactModel,
    *,
    flagged: bool,
    rk: float | None,
) -> Iterator[Message]:
    """Yield the pieces of advice that apply to the lot. `rk` is that of its worst specimen, if it has one."""
    has_low_force = any(force <= limits.min_force_kn for force in evidence.forces_kn)
    if has_low_force and specimens and not any(specimen.loose for specimen in specimens):
        yield Message(
            "A scan can miss a loose shell, so the true Rк may be far above this one. Measure the shell's bore."
        )
    if evidence.crimping_discs and any(map(looks_uncrimped, specimens)):
        yield Message(
            "A specimen is above the guide for the discs (ψ {psi} %, δ {delta:g} mm), which is not a limit of the lot. "
            "Inspect the discs: their diameter should be 0.15–0.5 mm larger than that of the last forming disc.",
            psi=CRIMPED_MAX_PSI_PERCENT,
            delta=CRIMPED_MAX_DELTA_MM,
        )
    if flagged and evidence.crimping_discs is False and rk is not None:
        tube = evidence.tube
        crimped = expected_rk(
            True, pitch_mm=tube.fin_pitch_mm, medium_conductivity=evidence.medium_conductivity, model=model
        )
        gain = loss_curve(tube, limits).gain_percent(rk, crimped.rk)
        if gain >= _MIN_GAIN_PERCENT:
            yield Message(
                "With crimping discs, expect Rк near {rk:.2f}·10⁻³ m²·K/W and about {gain:.0f} % more heat transfer.",
                rk=crimped.rk * 1000,
                gain=gain,
            )
    if evidence.medium_conductivity >= MEDIA["oil"]:
        yield _ON_GREASE
    if rk is not None:
        yield from range_warnings(REYNOLDS.label, limits.reynolds, *TESTED_REYNOLDS)


def applicable_advice(stored: Iterable[Message], medium_conductivity: float) -> list[Message]:
    """Return a verdict's stored advice, without what earlier releases gave to lots that it does not apply to."""
    needless = [_ON_COOLANT] if medium_conductivity >= MEDIA["oil"] else [_ON_COOLANT, _ON_GREASE]
    return [advice for advice in stored if advice not in needless]
