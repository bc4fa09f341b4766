"""Judge a lot from what is stored about it, and act on a change of verdict."""

from collections.abc import Sequence
from dataclasses import asdict, replace

from sqlalchemy import bindparam
from sqlmodel import Session, col, func, select

from qc_service.alerts.outbox import announce_verdict
from qc_service.calibration.models import active_model, provisional_from_history
from qc_service.lots.history import note_event
from qc_service.lots.labels import STATUS_NAMES
from qc_service.messages import Message
from qc_service.physics.contact import ContactModel
from qc_service.plant import Plant
from qc_service.quality.verdict import Evidence, Provisional, Specimen, judge
from qc_service.roles import SERVICE
from qc_service.store.tables.lots import Assessment, Lot
from qc_service.store.tables.scans import Reading, Scan

_SEVERITY = {"pass": 0, "marginal": 1, "fail": 2}
_SHOWN_IN_LISTS = ("status", "psi_percent", "delta_mm", "rk", "loss_percent")
_FIGURES = (*_SHOWN_IN_LISTS, "rk_low", "rk_high", "loss_low", "loss_high", "fail_chance_percent")

# Built once, for each upload and each result runs them: building a statement takes about as long as running it.
_LATEST = select(Assessment).where(Assessment.lot_id == bindparam("lot")).order_by(col(Assessment.id).desc()).limit(1)
_CURRENT_READINGS = (
    select(Reading, Scan.filename)
    .outerjoin(Scan)
    .where(Reading.lot_id == bindparam("lot"), Reading.current)
    .order_by(col(Reading.scan_id), col(Reading.page), col(Reading.id))
)
_SCANS_WAITING = select(func.count()).where(Scan.lot_id == bindparam("lot"), Scan.state != "done")


def latest_assessment(session: Session, lot_id: int) -> Assessment:
    """Every lot has one: it is assessed in the transaction that records it."""
    return session.exec(_LATEST, params={"lot": lot_id}).one()


def assessments_of(session: Session, lot_id: int) -> list[Assessment]:
    return list(session.exec(select(Assessment).where(Assessment.lot_id == lot_id).order_by(col(Assessment.id))))


def assess(plant: Plant, session: Session, lot: Lot, *, first: bool = False) -> Assessment:
    """The caller holds the lot's lock. A verdict that repeats the last one in every detail is not stored again."""
    model, evidence = active_model(session), gather_evidence(session, lot)
    if not evidence.specimens:
        evidence = replace(evidence, provisional=provisional_from_history(session, lot, model))
    assessment = draft_assessment(lot, evidence, model)
    if not first and _content(last := latest_assessment(session, lot.id)) == _content(assessment):
        return last
    session.add(assessment)
    session.flush()
    before = lot.settled_status
    for kind, message in apply_assessment(lot, assessment):
        note_event(session, lot, SERVICE, kind, message)
    if lot.settled_status != before and (before is not None or lot.flagged):
        announce_verdict(plant, session, lot, assessment, before)
    return assessment


def gather_evidence(session: Session, lot: Lot) -> Evidence:
    readings = session.exec(_CURRENT_READINGS, params={"lot": lot.id}).all()
    waiting = session.exec(_SCANS_WAITING, params={"lot": lot.id}).one()
    return evidence_of(
        lot,
        specimens=[_specimen(reading) for reading, _ in readings if reading.status == "ok"],
        doubts=[_doubt(reading, filename) for reading, filename in readings if reading.status == "review"],
        waiting=waiting,
        reviewed=[_specimen(one) for one, _ in readings if (one.status, one.source) == ("ok", "corrected")],
    )


def evidence_of(
    lot: Lot,
    *,
    specimens: Sequence[Specimen] = (),
    doubts: Sequence[Message] = (),
    waiting: int = 0,
    provisional: Provisional | None = None,
    reviewed: Sequence[Specimen] = (),
) -> Evidence:
    return Evidence(
        tube=lot.tube_type.tube,
        medium_conductivity=lot.medium.conductivity,
        forces_kn=tuple(lot.push_out_force_kn),
        specimens=tuple(specimens),
        crimping_discs=lot.crimping_discs,
        shell_bore_mm=lot.shell_bore_mm,
        review_reasons=tuple(doubts),
        scans_waiting=waiting,
        provisional=provisional,
        reviewed=tuple(reviewed),
    )


def draft_assessment(lot: Lot, evidence: Evidence, model: ContactModel) -> Assessment:
    """What the verdict would be. Nothing is stored."""
    limits = lot.tube_type.verdict_limits
    verdict = judge(evidence, limits, model)
    early = verdict.provisional
    return Assessment(
        lot_id=lot.id,
        **{name: getattr(verdict, name) for name in _FIGURES},
        apparent_conductivity=verdict.apparent_conductivity,
        joint_sound=verdict.joint_sound,
        reasons=[reason.to_json() for reason in verdict.reasons],
        next_step=verdict.next_step.to_json(),
        advice=[advice.to_json() for advice in verdict.advice],
        provisional={**asdict(early), "basis": early.basis.to_json()} if early else None,
        limits=asdict(limits),
        geometry=asdict(evidence.tube),
        medium_conductivity=evidence.medium_conductivity,
        contact_model=asdict(model),
    )


def apply_assessment(lot: Lot, assessment: Assessment) -> list[tuple[str, Message]]:
    """Copy the verdict to the lot and hold it if it got worse. Returns the lines for its history."""
    events = []
    if assessment.status != lot.status:
        events.append(("verdict", Message("Verdict: {status}.", status=STATUS_NAMES[assessment.status])))
    for name in _SHOWN_IN_LISTS:
        setattr(lot, name, getattr(assessment, name))
    if lot.status in _SEVERITY:
        worse = _SEVERITY[lot.status] > _SEVERITY[lot.settled_status or "pass"]
        if worse and lot.disposition not in ("held", "scrap"):
            lot.disposition = "held"
            events.append(("disposition", Message("The lot is held until someone decides what to do with it.")))
        lot.settled_status = lot.status
    return events


def _content(assessment: Assessment) -> dict[str, object]:
    return assessment.model_dump(exclude={"id", "created_at"})


def _specimen(reading: Reading) -> Specimen:
    assert reading.psi_percent is not None
    return Specimen(
        psi_percent=reading.psi_percent,
        delta_mm=reading.delta_mm,
        psi_u95=reading.psi_u95 or 0.0,
        delta_u95_mm=reading.delta_u95_mm or 0.0,
        pitches=reading.pitches,
        loose=reading.loose,
    )


def _doubt(reading: Reading, filename: str) -> Message:
    reason = Message.from_json(reading.reasons[0])
    if reading.page > 1:
        return Message("{file}, page {page}: {reason}", file=filename, page=reading.page, reason=reason)
    return Message("{file}: {reason}", file=filename, reason=reason)
