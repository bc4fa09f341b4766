"""The verdict on a lot. The rules are this project's own, and are set out in docs/verdict.md."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from qc_service.language.digits import rounded
from qc_service.language.messages import Message
from qc_service.physics.contact import ARTICLE_MODEL, MEDIA, ContactModel, estimate_contact
from qc_service.quality.advice import advise, next_step
from qc_service.quality.discs import expected_rk
from qc_service.quality.evidence import (
    MIN_PITCHES,
    Evidence,
    Limits,
    Provisional,
    Question,
    Specimen,
    doubted_forces,
    force_warning,
    pool,
)
from qc_service.quality.loss import loss_curve

__all__ = ["DEFAULT_LIMITS", "FLAGGED", "STATUSES", "Evidence", "Limits", "Provisional", "Specimen", "Verdict", "judge"]

STATUSES = ("fail", "review", "pending", "marginal", "pass")  # the first that applies decides
FLAGGED = frozenset({"fail", "marginal"})
DEFAULT_LIMITS = Limits()
GRADES = ("pass", "marginal", "fail")  # the final statuses, best first

_CONFIRM_CALORIMETER = Message("QC: confirm the calorimeter result, or withdraw it.")
_CONFIRM_FORCE = Message("QC: correct the push-out force, or confirm it.")
PASSES_ONLY_WITH_MEDIUM = Message(
    "The lot passes only thanks to the oil or grease in its joint; with air it would not. "
    "The model was 1.8 times too hopeful for the one greased tube that was tested."
)
_AMBIGUOUS_GRADE_REASONS = {
    ("pass", "marginal"): Message("Within the uncertainty of ψ and δ, the lot could pass or be marginal."),
    ("pass", "fail"): Message("Within the uncertainty of ψ and δ, the lot could pass or fail."),
    ("marginal", "fail"): Message("Within the uncertainty of ψ and δ, the lot could be marginal or fail."),
}


@dataclass(frozen=True)
class Verdict:
    """A lot's status, with the reasons, the advice and the figures behind it.

    ψ and δ are pooled over the specimens. Rк, the loss and the figures derived from them are the worst specimen's, with
    95 % intervals. All of these are None if no specimen counts.

    `joint_sound` is False for a loose shell or a low push-out force. Such a lot is unusable even for an easier duty.

    `alarming` is True if the lot waits for a person and the evidence so far would flag it, or if a calorimeter result
    with doubtful units would flag it. `measured_loss_percent` is by the worst calorimeter result that counts, if any.
    """

    status: str
    reasons: tuple[Message, ...]
    next_step: Message
    advice: tuple[Message, ...] = ()
    psi_percent: float | None = None
    delta_mm: float | None = None
    rk: float | None = None
    rk_low: float | None = None
    rk_high: float | None = None
    loss_percent: float | None = None
    loss_low: float | None = None
    loss_high: float | None = None
    fail_chance_percent: float | None = None
    apparent_conductivity: float | None = None
    provisional: Provisional | None = None
    joint_sound: bool = True
    alarming: bool = False
    measured_loss_percent: float | None = None

    @property
    def flagged(self) -> bool:
        """Whether the status is fail or marginal."""
        return self.status in FLAGGED


@dataclass(frozen=True)
class _Figures:
    """The fields of Verdict that are calculated for one specimen."""

    rk: float
    rk_low: float
    rk_high: float
    loss_percent: float
    loss_low: float
    loss_high: float
    fail_chance_percent: float
    apparent_conductivity: float | None


def judge(evidence: Evidence, limits: Limits = DEFAULT_LIMITS, model: ContactModel = ARTICLE_MODEL) -> Verdict:
    """Return the verdict on a lot. Its status is the first in STATUSES for which there is a reason."""
    if forces_kn := doubted_forces(evidence.tube, evidence.forces_kn, evidence.confirmed_forces_kn):
        evidence = replace(
            evidence, questions=(*evidence.questions, Question(force_warning(forces_kn), _CONFIRM_FORCE))
        )
    excess_mm = _loose_bore_excess_mm(evidence, limits)
    specimens = tuple(_with_bore_excess(one, excess_mm) for one in evidence.specimens if one.is_long_enough)
    worst = max(
        (_figures(specimen, evidence, limits, model) for specimen in specimens),
        # A wide interval can make a specimen marginal although another has a slightly higher Rк.
        key=lambda figures: (bool(_marginal_reasons(figures, limits)), figures.rk),
        default=None,
    )
    faults = list(_mechanical_faults(evidence, limits, excess_mm))
    measured_loss, measured_grade = _calorimeter_loss(evidence.measured_rk, evidence, limits)
    _, doubted_grade = _calorimeter_loss(evidence.doubted_rk, evidence, limits)
    missing = list(_missing_evidence(evidence, limits))
    queued = evidence.scans_waiting
    pending = [Message("Scans still being measured: {count}.", count=queued)] if queued else []
    best_grade, worst_grade = (
        max(grade, measured_grade, key=GRADES.index) for grade in _grade_range(specimens, evidence, limits, model)
    )
    # While something is missing, both ends give "pending" unless one of them fails.
    is_ambiguous = best_grade != worst_grade and (not (pending or missing) or worst_grade == "fail")
    reasons_by_status = {
        "fail": faults + _failing_loss_reasons(worst, limits),
        "review": [
            *_review_reasons(evidence, doubted_grade),
            *([_AMBIGUOUS_GRADE_REASONS[best_grade, worst_grade]] if is_ambiguous else []),
        ],
        "pending": pending + missing,
        "marginal": _marginal_reasons(worst, limits),
        "pass": _pass_reasons(worst, evidence, limits),
    }
    if measured_loss is not None and measured_grade in FLAGGED:
        reasons_by_status[measured_grade].append(_calorimeter_reason(measured_loss, measured_grade, limits))
    status = next(status for status in STATUSES if reasons_by_status[status])
    # A lot that has no final status yet also lists what is wrong with the specimens measured so far.
    reasons = reasons_by_status[status] + (reasons_by_status["marginal"] if status in ("review", "pending") else [])
    if status == "pass" and _passes_only_with_medium(evidence, limits, model):
        reasons.append(PASSES_ONLY_WITH_MEDIUM)
    # A queued scan is measured within seconds, but waiting for a person may take days.
    waits_for_person = status == "review" or (status == "pending" and bool(missing))
    would_flag = bool(reasons_by_status["marginal"]) and (best_grade != "pass" or worst_grade == "pass")
    only_doubt = status == "marginal" and worst is not None and worst.loss_percent <= limits.marginal_loss_percent
    only_doubt &= measured_grade == "pass"
    verdict = Verdict(
        status,
        tuple(reasons),
        _CONFIRM_CALORIMETER
        if status == "review" and doubted_grade in FLAGGED
        else next_step(status, evidence, specimens, only_doubt=only_doubt, limits=limits),
        tuple(advise(evidence, specimens, limits, model, flagged=status in FLAGGED, rk=worst.rk if worst else None)),
        joint_sound=not faults,
        alarming=(waits_for_person and would_flag) or doubted_grade in FLAGGED,
        measured_loss_percent=measured_loss,
    )
    if worst is None:
        # The provisional Rк describes sound joints, so it does not apply to a lot with a mechanical fault.
        return verdict if faults else replace(verdict, provisional=_provisional(evidence, model))
    psi_percent, delta_mm = pool(specimens)
    return replace(verdict, psi_percent=psi_percent, delta_mm=delta_mm, **vars(worst))


def _loose_bore_excess_mm(evidence: Evidence, limits: Limits) -> float:
    """Return by how much the shell's bore exceeds the tube, or 0 if it is within the limit or not measured."""
    if evidence.shell_bore_mm is None:
        return 0
    excess_mm = round(evidence.shell_bore_mm - evidence.tube.tube_outer_mm, 6)
    return excess_mm if excess_mm > limits.loose_bore_excess_mm else 0


def _with_bore_excess(specimen: Specimen, excess_mm: float) -> Specimen:
    """Return the specimen as a loose one if the bore has an excess, with δ including the ring of air."""
    if not excess_mm:
        return specimen
    delta_mm = specimen.delta_mm or 0
    # A loose specimen's δ was taken from a ruled tube line, and so already includes the ring of air.
    widened = max(delta_mm, excess_mm / 2) if specimen.loose else delta_mm + excess_mm / 2
    return replace(specimen, loose=True, delta_mm=min(widened, 10))


def _figures(specimen: Specimen, evidence: Evidence, limits: Limits, model: ContactModel) -> _Figures:
    """Estimate Rк and the loss of heat transfer for one specimen."""
    contact = estimate_contact(
        specimen.psi_percent,
        specimen.delta_mm,
        pitch_mm=evidence.tube.fin_pitch_mm,
        medium_conductivity=evidence.medium_conductivity,
        psi_u95=specimen.psi_u95,
        delta_u95_mm=specimen.delta_u95_mm,
        model=model,
    )
    curve = loss_curve(evidence.tube, limits)
    return _Figures(
        rk=contact.rk,
        rk_low=contact.low,
        rk_high=contact.high,
        loss_percent=curve.loss_percent(contact.rk),
        loss_low=curve.loss_percent(contact.low),
        loss_high=curve.loss_percent(contact.high),
        fail_chance_percent=100 * contact.chance_above(curve.rk_at(limits.fail_loss_percent)),
        apparent_conductivity=specimen.delta_mm / 1000 / contact.rk if specimen.delta_mm else None,
    )


def _grade_range(
    specimens: tuple[Specimen, ...], evidence: Evidence, limits: Limits, model: ContactModel
) -> tuple[str, str]:
    """Return the better and the worse of the grades that the lot gets at the two ends of its specimens' intervals."""

    def grade(specimen: Specimen, side: int) -> int:
        exact = specimen if specimen in evidence.reviewed else _at_interval_end(specimen, side)
        figures = _figures(exact, evidence, limits, model)
        return 2 if _failing_loss_reasons(figures, limits) else 1 if _marginal_reasons(figures, limits) else 0

    if not any(one.psi_u95 or one.delta_u95_mm for one in specimens):
        return "pass", "pass"  # exact readings are never ambiguous, which any two equal grades express
    better, worse = sorted(max(grade(one, side) for one in specimens) for side in (-1, 1))
    return GRADES[better], GRADES[worse]


def _at_interval_end(specimen: Specimen, side: int) -> Specimen:
    """Return an exact specimen with ψ and δ at the low (`side` = −1) or high (+1) end of their intervals."""
    if specimen.delta_mm is None:
        return Specimen(0, None)
    psi_percent = min(max(specimen.psi_percent + side * specimen.psi_u95, 0), 100)
    return Specimen(psi_percent, min(max(specimen.delta_mm + side * specimen.delta_u95_mm, 1e-6), 10))


def _passes_only_with_medium(evidence: Evidence, limits: Limits, model: ContactModel) -> bool:
    """Return whether the joint holds oil, grease or a similar medium, and the lot would not pass with air."""
    if evidence.medium_conductivity < 2 * MEDIA["air"]:  # counts as air, since a plant may use its own value for it
        return False
    return judge(replace(evidence, medium_conductivity=MEDIA["air"]), limits, model).status != "pass"


def _calorimeter_loss(results: tuple[float, ...], evidence: Evidence, limits: Limits) -> tuple[float | None, str]:
    """Return the loss (%) by the worst of these calorimeter results, and its grade. With none, it is (None, "pass")."""
    if not results:
        return None, "pass"
    loss_percent = loss_curve(evidence.tube, limits).loss_percent(max(results))
    return loss_percent, GRADES[sum(loss_percent > limit for limit in limits.losses)]


def _calorimeter_reason(loss_percent: float, grade: str, limits: Limits) -> Message:
    loss = rounded(loss_percent, ".1f", limits.losses)
    level, limit = limits.losses
    if grade == "fail":
        return Message(
            "The calorimeter shows a loss of {loss:g} %, above the limit of {limit:g} %.", loss=loss, limit=limit
        )
    return Message(
        "The calorimeter shows a loss of {loss:g} %: "
        "above the warning level of {level:g} %, but within the limit of {limit:g} %.",
        loss=loss,
        level=level,
        limit=limit,
    )


def _provisional(evidence: Evidence, model: ContactModel) -> Provisional | None:
    """Return the Rк to expect without a specimen: the one in the evidence, or else the one typical of the discs."""
    if evidence.provisional or evidence.crimping_discs is None:
        return evidence.provisional
    return expected_rk(
        evidence.crimping_discs,
        pitch_mm=evidence.tube.fin_pitch_mm,
        medium_conductivity=evidence.medium_conductivity,
        model=model,
    )


def _mechanical_faults(evidence: Evidence, limits: Limits, excess_mm: float) -> Iterator[Message]:
    """Yield the reasons to fail that do not depend on heat transfer: a low push-out force and a loose shell."""
    if evidence.forces_kn and min(evidence.forces_kn) <= limits.min_force_kn:
        yield Message(
            "Push-out force is {force:g} kN; it must be above the limit of {limit:g} kN.",
            force=min(evidence.forces_kn),
            limit=limits.min_force_kn,
        )
    if excess_mm:
        yield Message("Loose shell: its bore is {excess:g} mm wider than the tube.", excess=excess_mm)
    elif any(specimen.loose for specimen in evidence.specimens):
        yield Message("Loose shell: it does not touch the tube anywhere.")


def _failing_loss_reasons(figures: _Figures | None, limits: Limits) -> list[Message]:
    if figures is None or figures.loss_percent <= limits.fail_loss_percent:
        return []
    return [
        Message(
            "Gaps under the fins cost {loss:g} % of heat transfer, above the limit of {limit:g} %.",
            loss=rounded(figures.loss_percent, ".1f", limits.losses),
            limit=limits.fail_loss_percent,
        )
    ]


def _marginal_reasons(figures: _Figures | None, limits: Limits) -> list[Message]:
    reasons = []
    if figures and figures.loss_percent > limits.marginal_loss_percent:
        reasons.append(
            Message(
                "Gaps under the fins cost {loss:g} % of heat transfer: "
                "above the warning level of {level:g} %, but within the limit of {limit:g} %.",
                loss=rounded(figures.loss_percent, ".1f", limits.losses),
                level=limits.marginal_loss_percent,
                limit=limits.fail_loss_percent,
            )
        )
    if figures and figures.fail_chance_percent > limits.fail_chance_percent:
        reasons.append(
            Message(
                "There is a {chance:g} % chance that the loss exceeds the limit of {limit:g} %.",
                chance=rounded(figures.fail_chance_percent, ".1f", [limits.fail_chance_percent]),
                limit=limits.fail_loss_percent,
            )
        )
    return reasons


def _review_reasons(evidence: Evidence, doubted_grade: str) -> Iterator[Message]:
    yield from dict.fromkeys((*evidence.review_reasons, *evidence.unconfirmed))
    yield from dict.fromkeys(question.reason for question in evidence.questions)
    if doubted_grade == "marginal":
        yield Message("A calorimeter result would make the lot marginal, but looks like a slip of units.")
    if doubted_grade == "fail":
        yield Message("A calorimeter result would fail the lot, but looks like a slip of units.")
    if not all(specimen.is_long_enough for specimen in evidence.specimens):
        yield Message("A specimen has fewer than {least} fin pitches, too few for a verdict.", least=MIN_PITCHES)


def _missing_evidence(evidence: Evidence, limits: Limits) -> Iterator[Message]:
    """Yield a reason if the lot has too few specimens, and one if it has too few push-out forces."""
    specimens = len(evidence.specimens) + evidence.scans_waiting
    if not specimens:
        yield Message("No scan has been measured yet.")
    elif specimens < limits.min_specimens:
        yield Message("Specimens: {count} of the {least} needed.", count=specimens, least=limits.min_specimens)
    if reason := missing_forces(evidence, limits):
        yield reason


def missing_forces(evidence: Evidence, limits: Limits) -> Message | None:
    """Return a reason if the lot has fewer push-out forces than its tube type asks for."""
    count, least = len(evidence.forces_kn), limits.min_forces
    if not count:
        return Message("No push-out force has been entered.")
    return (
        Message("Push-out forces: {count} of the {least} needed.", count=count, least=least) if count < least else None
    )


def _pass_reasons(figures: _Figures | None, evidence: Evidence, limits: Limits) -> list[Message]:
    if figures is None or not evidence.forces_kn:
        return []
    heat = (
        Message("Heat transfer is at or above its design value.")
        if figures.loss_percent < 0.05
        else Message(
            "Heat transfer is {loss:.1f} % below design, within the limit.",
            loss=figures.loss_percent,
            limits=limits.losses,
        )
    )
    force, limit = min(evidence.forces_kn), limits.min_force_kn
    grip = Message("Push-out force is {force:g} kN, which meets the limit of {limit:g} kN.", force=force, limit=limit)
    return [heat, grip]
