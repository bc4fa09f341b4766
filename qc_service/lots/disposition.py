"""What people decide to do with a lot. A decision never changes the computed verdict."""

from dataclasses import dataclass

from sqlmodel import Session, col, select

from qc_service.errors import ConflictError, InputError
from qc_service.lots.history import note_event
from qc_service.lots.labels import DISPOSITION_NAMES, STATUS_NAMES
from qc_service.lots.lookup import lock_lot
from qc_service.messages import Message
from qc_service.plant import Plant
from qc_service.roles import PLANNER, QC, Actor
from qc_service.store.tables.lots import Lot, LotEvent
from qc_service.text import tidy_text


@dataclass(frozen=True)
class Decision:
    label: Message
    roles: tuple[str, ...]


DECISIONS = {
    "released": Decision(Message("Release the lot"), (QC,)),
    "concession": Decision(Message("Grant a concession"), (PLANNER,)),
    "rework": Decision(Message("Send for rework"), (QC,)),
    "scrap": Decision(Message("Scrap the lot"), (QC,)),
    "held": Decision(Message("Hold the lot"), (QC, PLANNER)),
}


def obstacle(lot: Lot, disposition: str) -> Message | None:
    """Why this decision cannot be taken now, whoever takes it."""
    if disposition == lot.disposition:
        return Message("That decision has already been taken.")
    if disposition in ("released", "concession") and lot.status in ("pending", "review"):
        return Message("The lot has no verdict yet, so it cannot leave.")
    if disposition == "released" and lot.status == "fail":
        return Message("A failed lot cannot be released. A planner can grant a concession.")
    if disposition == "concession" and not lot.flagged:
        return Message("A lot that passes needs no concession.")
    return None


def open_decisions(lot: Lot, actor: Actor) -> dict[str, Decision]:
    return {name: item for name, item in DECISIONS.items() if actor.may(*item.roles) and not obstacle(lot, name)}


def decide(
    plant: Plant, actor: Actor, lot_id: int, disposition: str, reason: str, *, seen_status: str | None = None
) -> Lot:
    """`seen_status` is the verdict that the person was looking at."""
    if disposition not in DECISIONS:
        raise InputError(Message("Choose a decision."), "disposition")
    actor.require(*DECISIONS[disposition].roles)
    reason = tidy_text(reason, "reason", longest=500, required=True)
    with plant.write() as session:
        lot = lock_lot(session, lot_id)
        if seen_status not in (None, lot.status):
            status = STATUS_NAMES[lot.status]
            raise ConflictError(Message("The verdict has just changed to “{status}”. Decide again.", status=status))
        if cause := obstacle(lot, disposition):
            raise ConflictError(cause)
        lot.disposition = disposition
        entry = Message("{decision}. Reason: {reason}", decision=DISPOSITION_NAMES[disposition], reason=reason)
        note_event(session, lot, actor, "disposition", entry)
    return lot


def latest_decision(session: Session, lot_id: int) -> LotEvent | None:
    events = select(LotEvent).where(LotEvent.lot_id == lot_id, LotEvent.kind == "disposition")
    return session.exec(events.order_by(col(LotEvent.id).desc()).limit(1)).first()
