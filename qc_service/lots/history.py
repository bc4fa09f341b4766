"""A lot's history: who changed what, and when. The database refuses to alter its rows."""

from sqlmodel import Session, col, select

from qc_service.language.messages import Message
from qc_service.roles import Actor
from qc_service.store.tables.lots import Lot, LotEvent


def note_event(session: Session, lot: Lot, actor: Actor, kind: str, message: Message) -> None:
    """Add an entry to the lot's history."""
    session.add(LotEvent(lot_id=lot.id, actor=actor.name, kind=kind, message=message.to_json()))


def lot_history(session: Session, lot_id: int) -> list[LotEvent]:
    """Return the lot's history, oldest entry first."""
    return list(session.exec(select(LotEvent).where(LotEvent.lot_id == lot_id).order_by(col(LotEvent.id))))
