"""Work out a lot's verdict and standing, and raise the alerts. No other module writes a verdict or a standing."""

from collections.abc import Hashable, Sequence
from dataclasses import asdict, replace

from sqlalchemy.orm import object_session
from sqlmodel import Session, col, select

from qc_service.language.messages import Message
from qc_service.lots.alert_rules import ChangeCause, Transition
from qc_service.lots.contact_models import active_model, provisional_from_history
from qc_service.lots.evidence import evidence_from_readings, evidence_of, gather_evidence
from qc_service.lots.first_pass import track_corrections
from qc_service.lots.grounds import grounds_of
from qc_service.lots.history import note_event
from qc_service.lots.labels import STATUS_NAMES
from qc_service.lots.outbox import announce
from qc_service.lots.tally import update_held_total
from qc_service.lots.withdrawal import withdraw_untrue
from qc_service.physics.contact import ContactModel
from qc_service.plant import Plant
from qc_service.quality.standing import CLEARANCES, Grounds, Standing, standing
from qc_service.quality.verdict import GRADES, Evidence, Provisional, judge
from qc_service.roles import SERVICE
from qc_service.store.tables.lots import Assessment, Lot
from qc_service.store.tables.scans import Reading

__all__ = [
    "SETTLED_COLUMNS",
    "Assessor",
    "apply_assessment",
    "assess",
    "assessments_of",
    "draft_assessment",
    "evidence_of",
    "gather_evidence",
    "latest_assessment",
    "standing_for_verdict",
]

_SHOWN_IN_LISTS = ("status", "psi_percent", "delta_mm", "rk", "loss_percent")
_FIGURES = (*_SHOWN_IN_LISTS, "rk_low", "rk_high", "loss_low", "loss_high", "fail_chance_percent")
# The columns that apply_assessment sets on a new lot.
SETTLED_COLUMNS = (
    *_SHOWN_IN_LISTS,
    *(f"first_{name}" for name in (*_SHOWN_IN_LISTS, "force_kn")),
    *("settled_status", "disposition", "standing"),
)
_LAPSE_MESSAGES = {
    "released": Message("The release has lapsed, and the lot is held. {cause}"),
    "concession": Message("The concession has lapsed, and the lot is held. {cause}"),
}


def latest_assessment(session: Session, lot_id: int) -> Assessment:
    """Return the lot's latest assessment. Every lot has one, stored in the transaction that recorded the lot."""
    newest_first = select(Assessment).where(Assessment.lot_id == lot_id).order_by(col(Assessment.id).desc())
    return session.exec(newest_first.limit(1)).one()


def assessments_of(session: Session, lot_id: int) -> list[Assessment]:
    """Return all the lot's assessments, oldest first."""
    return list(session.exec(select(Assessment).where(Assessment.lot_id == lot_id).order_by(col(Assessment.id))))


def assess(
    plant: Plant, session: Session, lot: Lot, *, first: bool = False, occasion: ChangeCause | None = None
) -> Assessment:
    """Judge the lot, update its standing, certificates and alerts, and return its current assessment.

    `change_lot` calls this at the end of every change. `first` is for a lot that has just been recorded. After a
    clerical change the last verdict is kept. A verdict that equals the last one in every detail is not stored again.
    """
    occasion = occasion or ChangeCause()
    new = None
    if first or not occasion.clerical:
        evidence = gather_evidence(session, lot)
        new = Assessor(session).verdict(lot, evidence)
        old = None if first else latest_assessment(session, lot.id)
        if old and _is_same_verdict(new, old):
            new = None
        elif old and lot.round == 1 and not occasion.of_limits:
            track_corrections(session, lot, old, new, evidence)
        lot.outdated = False
    assessment = new or latest_assessment(session, lot.id)
    before, verdict_before = (lot.standing, lot.settled_status, lot.loss_percent), lot.status
    new_standing = standing_for_verdict(session, lot, assessment)
    lapse = _lapse_message(lot, new_standing)
    for kind, message in apply_assessment(lot, assessment, new_standing):
        note_event(session, lot, SERVICE, kind, message)
    if not first and (new or occasion.clerical or lot.standing != before[0]):
        lot.revision += 1
    if new:
        session.add(new)
    session.flush()
    update_held_total(
        session,
        added=[lot.metres_left] if lot.standing == "held" else [],
        removed=(occasion.length_was or [lot.metres_left]) if before[0] == "held" else [],
    )
    move = Transition(*before, lapse, occasion, verdict=verdict_before)
    if not first:
        move = replace(move, withdrawals=withdraw_untrue(session, lot, assessment, occasion))
    announce(session, lot, assessment, move)
    return assessment


def _is_same_verdict(one: Assessment, other: Assessment) -> bool:
    ignored = {"id", "created_at"}
    return one.model_dump(exclude=ignored) == other.model_dump(exclude=ignored)


class Assessor:
    """Judges lots by the current limits and Rк model.

    One instance can judge many new lots, and then reads a mill's history only once for all lots of the same kind.
    """

    def __init__(self, session: Session) -> None:
        self._session, self._model = session, active_model(session)
        self._provisional_cache: dict[Hashable, Provisional | None] = {}

    def verdict(self, lot: Lot, evidence: Evidence) -> Assessment:
        """Return an assessment, not yet stored. A lot with no specimen may get a provisional Rк from earlier lots."""
        if not evidence.specimens:
            key = (lot.id, lot.mill_id, lot.medium_id, lot.tube_type_id, lot.crimping_discs, lot.demo)
            if key not in self._provisional_cache:
                self._provisional_cache[key] = provisional_from_history(self._session, lot, self._model)
            evidence = replace(evidence, provisional=self._provisional_cache[key])
        return draft_assessment(lot, evidence, self._model)

    def settle_new(self, lot: Lot, readings: Sequence[Reading]) -> tuple[Assessment, list[tuple[str, Message]]]:
        """Judge a lot that is not stored yet, and set its verdict and standing.

        Return the assessment and the (kind, message) entries for the lot's history. The caller stores these and the
        lot.
        """
        assessment = self.verdict(lot, evidence_from_readings(lot, [(reading, None) for reading in readings]))
        return assessment, apply_assessment(lot, assessment)


def draft_assessment(lot: Lot, evidence: Evidence, model: ContactModel) -> Assessment:
    """Return the assessment that the evidence gives under the tube type's current limits. Nothing is stored.

    A lot that has left is judged by the limits and the model that it was shipped under.
    """
    limits = lot.limits_as(lot.tube_type)
    if lot.shipped_under:
        model = ContactModel(**lot.shipped_under["contact_model"])
    verdict = judge(evidence, limits, model)
    provisional_rk = verdict.provisional
    return Assessment(
        lot_id=lot.id,
        **{name: getattr(verdict, name) for name in _FIGURES},
        apparent_conductivity=verdict.apparent_conductivity,
        joint_sound=verdict.joint_sound,
        alarming=verdict.alarming,
        measured_loss_percent=verdict.measured_loss_percent,
        reasons=[reason.to_json() for reason in verdict.reasons],
        next_step=verdict.next_step.to_json(),
        advice=[advice.to_json() for advice in verdict.advice],
        provisional={**vars(provisional_rk), "basis": provisional_rk.basis.to_json()} if provisional_rk else None,
        limits=asdict(limits),
        geometry=asdict(evidence.tube),
        medium_conductivity=evidence.medium_conductivity,
        contact_model=asdict(model),
    )


def standing_for_verdict(session: Session | None, lot: Lot, assessment: Assessment) -> Standing:
    """Return the standing that the lot would have with this verdict. Only a release or a concession needs `session`."""
    return standing(
        assessment.status,
        lot.disposition,
        alarming=assessment.alarming,
        history=lot.history,
        granted=Grounds(**lot.grounds) if lot.grounds else None,
        present=grounds_of(session, lot, assessment) if session and lot.disposition in CLEARANCES else None,
    )


def apply_assessment(lot: Lot, assessment: Assessment, answer: Standing | None = None) -> list[tuple[str, Message]]:
    """Copy the verdict and the resulting standing to the lot. Return the (kind, message) entries for its history."""
    answer, events = answer or standing_for_verdict(object_session(lot), lot, assessment), []  # type: ignore[arg-type]
    if assessment.status != lot.status:
        events.append(("verdict", Message("Verdict: {status}.", status=STATUS_NAMES[assessment.status])))
    if answer.disposition != lot.disposition:
        held = Message("The lot is held until someone decides what to do with it.")
        events.append(("disposition", _lapse_message(lot, answer) or held))
        lot.grounds = None
    elif answer.grounds:
        lot.grounds = asdict(answer.grounds)
    lot.standing, lot.disposition = answer.name, answer.disposition
    for name in _SHOWN_IN_LISTS:
        setattr(lot, name, getattr(assessment, name))
        if lot.round == 1:
            setattr(lot, f"first_{name}", getattr(assessment, name))
    if lot.round == 1:
        lot.first_force_kn = min(lot.push_out_force_kn, default=None)
    if lot.status in GRADES:
        lot.settled_status = lot.status
    return events


def _lapse_message(lot: Lot, answer: Standing) -> Message | None:
    """Return a message that the lot's release or concession has lapsed, or None if it has not."""
    return Message(_LAPSE_MESSAGES[lot.disposition].text, cause=answer.lapse) if answer.lapse else None
