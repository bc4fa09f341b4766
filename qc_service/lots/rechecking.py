"""Check decisions and certificates again when a fact changes outside their lots: in an order or in the catalogue."""

from collections.abc import Mapping
from typing import Any

from sqlmodel import Session, col, select, update

from qc_service.language.messages import Message
from qc_service.lots.change import change_lot
from qc_service.lots.grounds import DERIVED
from qc_service.lots.open_lots import is_open
from qc_service.lots.outbox import gather_alerts
from qc_service.plant import Plant
from qc_service.quality.facts import differences
from qc_service.quality.standing import CLEARANCES
from qc_service.spelling.names import name_key
from qc_service.store.tables.catalogue import Medium, Named, TubeType
from qc_service.store.tables.certificates import Certificate
from qc_service.store.tables.lots import Lot

_LOT_COLUMNS = {TubeType: Lot.tube_type_id, Medium: Lot.medium_id}


def recheck_entry(plant: Plant, session: Session, entry: Named, before: Mapping[str, Any]) -> None:
    """Check the lots of a catalogue entry whose columns were `before`. New limits go through `open_lots` instead."""
    changed = {one.path[0] for one in differences(before, entry.model_dump())} - DERIVED - {"limits", "active"}
    if changed and type(entry) in _LOT_COLUMNS:
        cause = Message("“{name}” has been corrected.", name=entry.name)
        _recheck(plant, session, _LOT_COLUMNS[type(entry)] == entry.id, cause)


def recheck_orders(plant: Plant, session: Session, *numbers: str) -> list[Certificate]:
    """Check the lots that name these orders, and return the certificates that this withdraws."""
    concerned = col(Lot.order_key).in_([name_key(number) for number in numbers])
    return _recheck(plant, session, concerned, Message("The order has changed."))


def _recheck(plant: Plant, session: Session, concerned: Any, cause: Message) -> list[Certificate]:
    """Check those lots that meet the SQL condition, and have a valid certificate or are open under a decision.

    Return the certificates that this withdraws. No verdict changes. The caller holds `lock_rules` to change them.
    """
    # A decision that someone is about to take on the old facts is then refused.
    session.exec(update(Lot).where(concerned, col(Lot.standing) == "held").values(revision=Lot.revision + 1))
    lots = select(Lot.id).where(concerned, col(Lot.standing).in_(("cleared", "testing")))
    valid = select(Certificate).where(col(Certificate.lot_id).in_(lots), col(Certificate.withdrawn_at).is_(None))
    certificates = session.exec(valid.order_by(col(Certificate.id))).all()
    decided = session.exec(lots.where(col(Lot.disposition).in_(CLEARANCES), is_open())).all()
    with gather_alerts(session, cause):
        for lot_id in sorted({*decided, *(one.lot_id for one in certificates)}):  # in order, to avoid deadlocks
            with change_lot(plant, session, lot_id) as change:
                change.occasion.clerical = True
    return [one for one in certificates if one.withdrawn_at]
