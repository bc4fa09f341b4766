"""What a certificate states about a lot, and whether that is still true. It includes no internal notes or reasons."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

from sqlmodel import Session

from qc_service.language.messages import Message
from qc_service.lots.evidence import gather_evidence
from qc_service.lots.grounds import grounds_of
from qc_service.lots.history import lot_history
from qc_service.lots.labels import DISPOSITION_NAMES, FIELD_NAMES
from qc_service.lots.lookup import by_name
from qc_service.spelling.names import name_key
from qc_service.store.tables.lots import Assessment, Lot, LotEvent
from qc_service.store.tables.orders import Order

_LOT_FIELDS = ("lot_number", "order", "standard", "tube_heat", "sleeve_heat", "tube_count", "metres", "shell_bore_mm")
_VERDICT_FIELDS = (
    *("status", "psi_percent", "delta_mm", "rk", "rk_low", "rk_high"),
    *("loss_percent", "loss_low", "loss_high", "measured_loss_percent", "limits", "geometry"),
)


@dataclass(frozen=True, kw_only=True)
class Statement:
    """The facts that a certificate states. It is stored with each certificate, so a new field needs a default."""

    lot_number: str
    customer: str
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
    order = by_name(session, Order, lot.order) if lot.order and not lot.customer else None
    excess_mm = round((lot.shell_bore_mm or 0) - assessment.geometry["tube_outer_mm"], 6)
    return Statement(
        **{name: getattr(lot, name) for name in _LOT_FIELDS},
        **{name: getattr(assessment, name) for name in _VERDICT_FIELDS},
        customer=order.customer if order else lot.customer,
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
        loose=excess_mm > assessment.limits["loose_bore_excess_mm"]
        or any(one.loose for one in gather_evidence(session, lot).specimens),
        specimens=grounds_of(session, lot, assessment).specimens,
    )


def _local_date(moment: datetime, zone: ZoneInfo) -> str:
    return moment.astimezone(zone).date().isoformat()


def _sends_for_rework(event: LotEvent) -> bool:
    entry = Message.from_json(event.message)
    return event.kind == "disposition" and entry.params.get("decision") == DISPOSITION_NAMES["rework"]


def discrepancies(said: Statement, now: Statement) -> Iterator[Message]:
    """Yield each reason why the statement `said` is no longer true, given the current statement `now`.

    Filling in a blank or improving a result does not make it untrue. Nor does a change of the limits or the Rк model,
    since a certificate gives those that applied when it was issued.
    """
    for name, label in FIELD_NAMES.items():
        compared = {"tube_type": "tube_type_id", "contact_medium": "medium_id"}.get(name, name)
        old, new = getattr(said, compared, None), getattr(now, compared, None)
        if name == "customer" and not new:  # the customer came from an order that has been renumbered
            continue
        if old and (name_key(old) != name_key(new or "") if isinstance(old, str) else old != new):
            yield Message("What it gives under “{field}” has been corrected.", field=label)
    if not set(said.specimens) <= set(now.specimens):
        yield Message("A specimen that it rested on no longer counts.")
    if len(now.forces_kn) < len(said.forces_kn):
        yield Message("A push-out force that it rested on has been removed.")
    if (
        min(now.forces_kn, default=0) < min(said.forces_kn, default=0)
        or round(now.psi_percent or 0, 1) > round(said.psi_percent or 0, 1)
        or round(now.delta_mm or 0, 3) > round(said.delta_mm or 0, 3)
    ):
        yield Message("The results are now worse than it gives.")
    if now.concession_on and not said.concession_on:
        yield Message("It does not mention the concession.")
