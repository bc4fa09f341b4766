"""What a certificate states about a lot, and whether that is still true. It includes no internal notes or reasons."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

from sqlmodel import Session, select

from qc_service.language.messages import Message
from qc_service.lots.contact_models import active_model
from qc_service.lots.evidence import current_readings, evidence_from_readings, gather_evidence
from qc_service.lots.grounds import customer_of, grounds_of, specimen_key
from qc_service.lots.history import lot_history
from qc_service.lots.labels import DISPOSITION_NAMES, FIELD_NAMES
from qc_service.quality.facts import differences
from qc_service.quality.standing import LOSS_TOLERANCE_PERCENT
from qc_service.quality.verdict import Limits, judge
from qc_service.store.tables.lots import Assessment, Lot, LotEvent

_LOT_FIELDS = ("lot_number", "order", "standard", "tube_heat", "sleeve_heat", "tube_count", "metres", "shell_bore_mm")
_VERDICT_FIELDS = (
    *("status", "psi_percent", "delta_mm", "rk", "rk_low", "rk_high"),
    *("loss_percent", "loss_low", "loss_high", "measured_loss_percent", "limits", "geometry"),
)
# Every field of a Statement must stay as it was, except these. They follow from the limits and the model of its day,
# or are not printed, or have a rule of their own in `discrepancies`.
_MAY_CHANGE = {
    *("limits", "status", "rk", "rk_low", "rk_high", "loss_low", "loss_high"),
    *("own_customer", "concession_on"),
    *("forces_kn", "loose", "specimens", "psi_percent", "delta_mm", "loss_percent", "measured_loss_percent"),
}
_CORRECTED = Message("What it gives under “{field}” has been corrected.")


@dataclass(frozen=True, kw_only=True)
class Statement:
    """The facts that a certificate states. It is stored with each certificate, so a new field needs a default."""

    lot_number: str
    customer: str
    own_customer: bool = False  # the lot itself names the customer, not only its order
    order: str
    standard: str
    tube_heat: str
    sleeve_heat: str
    tube_count: int | None
    metres: float | None
    zone: str  # the plant's time zone at issue; the dates here are in this zone, written as 2026-03-01
    rolled_at: str
    tube_type: str
    tube_type_id: int
    geometry: dict[str, Any]
    contact_medium: str
    medium_id: int
    demo: bool

    status: str
    concession_on: str | None
    sent_for_rework: bool
    round: int
    limits: dict[str, Any]
    forces_kn: list[float]
    shell_bore_mm: float | None
    loose: bool
    specimens: list[str]  # as in quality.standing.Grounds
    psi_percent: float | None
    delta_mm: float | None
    rk: float | None
    rk_low: float | None
    rk_high: float | None
    loss_percent: float | None
    loss_low: float | None
    loss_high: float | None
    measured_loss_percent: float | None


def statement_of(session: Session, lot: Lot, assessment: Assessment, zone: ZoneInfo) -> Statement:
    """Return what a certificate issued now would state. A lot that names no customer takes its order's customer."""
    grounds = grounds_of(session, lot, assessment)
    return Statement(
        **{name: getattr(lot, name) for name in _LOT_FIELDS},
        **{name: getattr(assessment, name) for name in _VERDICT_FIELDS},
        customer=customer_of(session, lot) or "",
        own_customer=bool(lot.customer),
        zone=zone.key,
        rolled_at=_local_date(lot.rolled_at, zone),
        tube_type=lot.tube_type.name,
        tube_type_id=lot.tube_type_id,
        contact_medium=lot.medium.name,
        medium_id=lot.medium_id,
        demo=lot.demo,
        concession_on=_local_date(lot.decided_at or lot.created_at, zone) if lot.disposition == "concession" else None,
        sent_for_rework=any(map(_sends_for_rework, lot_history(session, lot.id))),
        round=lot.round,
        forces_kn=list(lot.push_out_force_kn),
        loose="loose" in grounds.joint_faults,
        specimens=grounds.specimens,
    )


def _local_date(moment: datetime, zone: ZoneInfo) -> str:
    return moment.astimezone(zone).date().isoformat()


def _sends_for_rework(event: LotEvent) -> bool:
    entry = Message.from_json(event.message)
    return event.kind == "disposition" and entry.params.get("decision") == DISPOSITION_NAMES["rework"]


def restate(session: Session, lot: Lot, assessment: Assessment, said: Statement) -> Statement:
    """Return the lot's present statement, made comparable with the earlier statement `said`.

    ψ and δ are pooled over the specimens of `said` alone. Its loss is moved by as much as the evidence has moved it
    since: both states are judged by its limits and by one model, so new limits or a new model make no difference.
    """
    now = statement_of(session, lot, assessment, ZoneInfo(said.zone))
    if customer_of(session, lot) is None and not said.own_customer:  # its order has been renumbered
        now = replace(now, customer=said.customer)
    readings = [pair for pair in current_readings(session, lot) if specimen_key(pair[0]) in said.specimens]
    at_issue = select(Assessment.medium_conductivity).where(Assessment.lot_id == lot.id, Assessment.rk == said.rk)
    conductivity = session.exec(at_issue).first() or lot.medium.conductivity
    earlier = replace(evidence_from_readings(lot, readings), medium_conductivity=conductivity)
    limits, model = Limits(**said.limits), active_model(session)
    before, after = judge(earlier, limits, model), judge(gather_evidence(session, lot), limits, model)
    return replace(
        now,
        geometry=lot.tube_type.geometry,  # the assessment of a lot that has left keeps the old sizes
        psi_percent=before.psi_percent,
        delta_mm=before.delta_mm,
        loss_percent=(said.loss_percent or 0) + (after.loss_percent or 0) - (before.loss_percent or 0),
        # Release 0.3.0 neither judged nor printed a calorimeter result that did not fail the lot.
        measured_loss_percent=None if now.measured_loss_percent is None else after.measured_loss_percent,
    )


def discrepancies(said: Statement, now: Statement) -> Iterator[Message]:
    """Yield each reason why the statement `said` is no longer true, given the statement `now` from `restate`.

    Filling in a blank does not make it untrue, and nor does a further result that is no worse.
    """
    fixed = {name: value for name, value in vars(said).items() if name not in _MAY_CHANGE}
    for change in differences(fixed, vars(now)):
        if not change.fills_blank:
            yield Message(_CORRECTED.text, field=change.label)
    if not set(said.specimens) <= set(now.specimens):
        yield Message("A specimen that it rested on no longer counts.")
    if _is_worse(said, now):
        yield Message("The results are now worse than it gives.")
    if Counter(said.forces_kn) - Counter(now.forces_kn):
        yield Message(_CORRECTED.text, field=FIELD_NAMES["push_out_force_kn"])
    if _printed_gaps(said) != _printed_gaps(now):
        yield Message(_CORRECTED.text, field="ψ, δ")
    printed, measured = said.measured_loss_percent, now.measured_loss_percent
    if printed is not None and (measured is None or measured < printed - LOSS_TOLERANCE_PERCENT):
        yield Message("A calorimeter result that it gives no longer counts.")
    if now.concession_on and not said.concession_on:
        yield Message("It does not mention the concession.")


def _is_worse(said: Statement, now: Statement) -> bool:
    """Return whether the lowest force, the fit of the sleeve, or the estimated or the measured loss is worse."""
    estimate = math.inf if said.loss_percent is None else said.loss_percent
    measured = max(estimate, 0) if said.measured_loss_percent is None else said.measured_loss_percent
    return (
        min(now.forces_kn, default=0) < min(said.forces_kn, default=0)
        or now.loose > said.loose
        or (now.loss_percent or 0) > estimate + LOSS_TOLERANCE_PERCENT
        or (now.measured_loss_percent is not None and now.measured_loss_percent > measured + LOSS_TOLERANCE_PERCENT)
    )


def _printed_gaps(statement: Statement) -> tuple[float, float]:
    return round(statement.psi_percent or 0, 1), round(statement.delta_mm or 0, 3)
