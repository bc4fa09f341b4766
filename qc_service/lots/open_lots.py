"""New limits reach the lots that are still open. Those that have long since left keep their verdict."""

from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from sqlmodel import Session, col, func, select, true, update

from qc_service.language.messages import Message
from qc_service.lots.assess import draft_assessment, gather_evidence, standing_by
from qc_service.lots.change import change_lot
from qc_service.lots.contact_models import active_model
from qc_service.lots.outbox import gathering
from qc_service.plant import Plant
from qc_service.spelling.times import now
from qc_service.store.tables.certificates import Certificate
from qc_service.store.tables.lots import Lot

RECENT_DAYS = 30
MOST_PREVIEWED = 1000

_BATCH = 200
_OUTDATED = col(Lot.outdated) == true()
_NEW_LIMITS = Message("The limits have changed.")


@dataclass(frozen=True)
class Forecast:
    """What a lot's status and standing would become."""

    lot: Lot
    status: str
    standing: str


@dataclass(frozen=True)
class Effect:
    changes: list[Forecast]
    open_lots: int
    unchecked: int  # of the open lots


def is_open() -> Any:
    """Nothing records a shipment, so a cleared lot is taken to have left a month after the last sign of it."""
    since = now() - timedelta(days=RECENT_DAYS)
    recent = (col(Lot.rolled_at) >= since) | (col(Lot.decided_at) >= since)
    recent |= col(Lot.id).in_(select(Certificate.lot_id).where(Certificate.issued_at >= since))
    in_hand = col(Lot.standing).in_(("testing", "held", "rework")) | ((col(Lot.standing) == "cleared") & recent)
    return in_hand & ~col(Lot.history)


def forecast(session: Session, concerned: Any) -> Effect:
    """Of limits that were changed in this session, and need not be stored. Cleared lots are looked at first."""
    wanted, model = (concerned, is_open()), active_model(session)
    total = session.exec(select(func.count()).select_from(Lot).where(*wanted)).one()
    order = (col(Lot.standing) != "cleared", col(Lot.rolled_at).desc(), col(Lot.id).desc())
    lots = session.exec(select(Lot).where(*wanted).order_by(*order).limit(MOST_PREVIEWED)).all()
    changes = []
    for lot in lots:
        draft = draft_assessment(lot, gather_evidence(session, lot), model)
        after = Forecast(lot, draft.status, standing_by(session, lot, draft).name)
        if (after.status, after.standing) != (lot.status, lot.standing):
            changes.append(after)
    return Effect(changes, total, total - len(lots))


def bring_over(plant: Plant, session: Session, concerned: Any) -> None:
    """In the transaction that changes the limits, under lock_rules. No lot may ship on the old ones after it.

    Lots that may not ship anyway can be very many. They are only marked, for catch_up.
    """
    session.exec(update(Lot).where(concerned, is_open()).values(outdated=True))
    _judge(plant, session, select(Lot.id).where(_OUTDATED, Lot.standing == "cleared"))


def catch_up(plant: Plant, *, batches: int = 5) -> None:
    """Whoever changes limits calls it at once, and the sweeper finishes what is left."""
    due = select(Lot.id).where(_OUTDATED).order_by(col(Lot.id).desc()).limit(_BATCH)
    for _ in range(batches):
        with plant.read() as session:
            if session.exec(due).first() is None:
                return
        with plant.write() as session:
            _judge(plant, session, due)


def _judge(plant: Plant, session: Session, lot_ids: Any) -> None:
    with gathering(session, _NEW_LIMITS):
        for lot_id in sorted(session.exec(lot_ids)):  # locks are taken in one order
            with change_lot(plant, session, lot_id, even_if_void=True) as change:
                change.occasion.of_limits = True
