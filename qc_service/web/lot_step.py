"""Choose what a lot's page leads with: one reason for the lot's standing, and the next step for the person looking."""

from dataclasses import dataclass, replace

from sqlmodel import Session

from qc_service.gauge.files.profiles import NO_UNITS
from qc_service.gauge.form.code import UNREAD_CODE
from qc_service.language.messages import Message
from qc_service.lots.alert_wording import next_step
from qc_service.lots.disposition import latest_decision, open_decisions
from qc_service.lots.evidence import current_readings, doubted_forces_of, gather_evidence
from qc_service.lots.form_codes import other_lot_named
from qc_service.lots.magnification import contradicting_scans, suggested_magnification
from qc_service.lots.questions import pages_in_other_lots
from qc_service.lots.withdrawal import certificates_of
from qc_service.measuring.work import CUT_SHORT
from qc_service.quality.evidence import Evidence, Limits, force_warning
from qc_service.quality.loss import loss_curve
from qc_service.quality.verdict import PASSES_ONLY_WITH_MEDIUM, missing_forces
from qc_service.roles import QC, Actor
from qc_service.store.tables.certificates import Certificate
from qc_service.store.tables.lots import Assessment, Lot
from qc_service.store.tables.scans import Reading


@dataclass(frozen=True)
class Step:
    """The head of a lot's page. `kind` names a control in lots/_step.html, and is empty if this person has none.

    `text` says in words what happens next. The other fields are what the control acts on.
    """

    kind: str
    reason: Message
    text: Message | None = None
    reading: Reading | None = None
    magnification: float | None = None
    other_lot: tuple[str, int] | None = None  # its number and its id
    certificate: Certificate | None = None


def step_of(session: Session, lot: Lot, assessment: Assessment, actor: Actor) -> Step:
    """Return the lot's next step for this person. One who cannot take it is told in words what the lot waits for."""
    step = _first_step(session, lot, assessment)
    if step.kind == "decide":
        may_take = bool(open_decisions(lot, actor))
    else:
        may_take = step.kind == "certificate" or actor.may(QC)
    in_words, may_be_gone = next_step(lot, assessment), lot.history or lot.has_shipped
    if step.kind and may_take:
        return replace(step, text=in_words if may_be_gone else None)
    standing_says_all = lot.standing in ("cleared", "scrapped", "void") and not may_be_gone
    return Step("", step.reason, None if standing_says_all else step.text or in_words)


def is_unreadable(reading: Reading) -> bool:
    """Return whether the page gave neither a picture nor figures, and nothing on the review page could change that."""
    return reading.overlay_sha256 is None and reading.psi_percent is None and not _has_reason(reading, NO_UNITS)


def _has_reason(reading: Reading, reason: Message) -> bool:
    return any(stored["text"] == reason.text for stored in reading.reasons)


def _first_step(session: Session, lot: Lot, assessment: Assessment) -> Step:
    """Return the step that the lot waits for, whoever may take it. The first rule that applies decides."""
    reason = _reason_for_standing(session, lot, assessment)
    if lot.standing in ("void", "scrapped"):
        return Step("", reason)
    if lot.standing == "rework":
        return Step("new_round", reason)
    if lot.may_ship:
        valid = [one for one in certificates_of(session, lot.id) if one.state == "valid"]
        return Step("certificate", reason, certificate=valid[-1]) if valid else Step("issue", reason)
    if lot.standing == "held" and lot.status not in ("pending", "review"):  # further evidence would not lift the hold
        return Step("decide", reason)
    evidence = gather_evidence(session, lot)
    if step := _named_doubt(session, lot, evidence):
        return step
    limits = Limits(**assessment.limits)
    if lot.status == "review":
        return _doubt_of_verdict(session, lot, evidence, limits, Message.from_json(assessment.reasons[0]))
    if lot.status == "pending" and not lot.history:
        return _missing_result(lot, evidence, limits, reason)
    return Step("", reason)


def _reason_for_standing(session: Session, lot: Lot, assessment: Assessment) -> Message:
    """Return the decision that gave the lot its standing, or else the verdict's weightiest reason."""
    reasons = [Message.from_json(reason) for reason in assessment.reasons]
    if lot.disposition != "none" and (decision := latest_decision(session, lot.id)):
        said = Message.from_json(decision.message)
        has_lapsed, has_reason = "cause" in said.params, "reason" in said.params  # a journal's hold has one too
        if lot.standing != "held" or has_lapsed or (has_reason and lot.status != "fail"):
            return said
    if lot.standing == "held" and lot.status == "pass":
        return Message("The lot now passes, but a better verdict does not lift a hold.")
    if lot.standing == "held" and lot.status == "pending":  # it is held for a result, not for what is missing
        return next((reason for reason in reasons if "limit" in reason.params), reasons[0])
    return PASSES_ONLY_WITH_MEDIUM if PASSES_ONLY_WITH_MEDIUM in reasons else reasons[0]


def _named_doubt(session: Session, lot: Lot, evidence: Evidence) -> Step | None:
    """Return the step for the first specimen, waiting page or force that needs a person, if there is one."""
    readings = [reading for reading, _ in current_readings(session, lot)]
    # The evidence lists its doubts in the order of the readings.
    doubts = {False: evidence.review_reasons, True: evidence.unconfirmed}
    for unconfirmed, reasons in doubts.items():
        waiting = (one for one in readings if one.status == "review" and one.unconfirmed == unconfirmed)
        if reasons and (reading := next(waiting, None)):
            return _doubt_of_reading(session, reading, readings, reasons[0])
    if evidence.questions:
        elsewhere = pages_in_other_lots(session, lot.id)
        if len(evidence.questions) > len(elsewhere):
            return Step("inbox", evidence.questions[0].reason, evidence.questions[0].step)
        return Step("other_lot", evidence.questions[0].reason, evidence.questions[0].step, other_lot=elsewhere[0][1:])
    if forces_kn := doubted_forces_of(lot):
        return Step("doubted_force", force_warning(forces_kn))
    return None


def _doubt_of_reading(session: Session, reading: Reading, readings: list[Reading], reason: Message) -> Step:
    if other := other_lot_named(session, reading.form_code, reading.lot_id):
        return Step("move", reason, reading=reading, other_lot=(other.lot_number, other.id))
    if reading.unconfirmed:
        return Step("confirm", reason, reading=reading)
    if _has_reason(reading, UNREAD_CODE):
        return Step("form_magnification", reason, Message("QC: confirm the form's magnification."), reading)
    value = suggested_magnification(reading)
    if value and reading.scan_id not in contradicting_scans(readings, value):
        text = Message("QC: if the sheet is drawn at ×{value:g}, have it measured at that magnification.", value=value)
        return Step("magnify", reason, text, reading, value)
    if _has_reason(reading, CUT_SHORT):
        return Step("measure_again", reason, Message("QC: have the scan measured again."), reading)
    if is_unreadable(reading):
        # The new scan comes first. Otherwise the lot could be cleared meanwhile, without this specimen.
        is_replaced = any((one.scan_id or 0) > (reading.scan_id or 0) for one in readings)
        text = Message("QC: scan the sheet again, and leave out the file that cannot be read.")
        return Step("leave_out" if is_replaced else "scan", reason, text, reading)
    return Step("review", reason, reading=reading)


def _doubt_of_verdict(session: Session, lot: Lot, evidence: Evidence, limits: Limits, reason: Message) -> Step:
    """Return the step for a doubtful calorimeter result, a short specimen, or a reading that is too uncertain."""
    curve = loss_curve(evidence.tube, limits)
    if any(curve.loss_percent(rk) > limits.marginal_loss_percent for rk in evidence.doubted_rk):
        return Step("calorimeter", reason)
    unchecked = [one for one, _ in current_readings(session, lot) if one.status == "ok" and one.source == "automatic"]
    if unchecked and all(specimen.is_long_enough for specimen in evidence.specimens):
        worst = max(unchecked, key=lambda one: (one.psi_percent or 0) + (one.psi_u95 or 0))
        return Step("review", reason, reading=worst)
    return Step("specimens", reason)


def _missing_result(lot: Lot, evidence: Evidence, limits: Limits, reason: Message) -> Step:
    """Return the step for a lot that lacks a force or a specimen, or whose scans are being measured."""
    if missing := missing_forces(evidence, limits):
        return Step("force", reason if lot.standing == "held" else missing)
    return Step("scan" if len(evidence.specimens) + evidence.scans_waiting < limits.min_specimens else "", reason)
