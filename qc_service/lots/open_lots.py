"""Apply changed limits to the lots that are still in the plant. Lots that have left keep their verdict."""

from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from sqlmodel import Session, col, exists, func, select, true, update

from qc_service.language.messages import Message
from qc_service.lots.assess import draft_assessment, gather_evidence, standing_for_verdict
from qc_service.lots.change import change_lot
from qc_service.lots.contact_models import active_model
from qc_service.lots.outbox import gather_alerts
from qc_service.plant import Plant
from qc_service.spelling.times import now
from qc_service.store.tables.certificates import Certificate
from qc_service.store.tables.lots import Lot
from qc_service.store.tables.shipments import Shipment, ShipmentLine

RECENT_DAYS = 30
MOST_PREVIEWED = 1000

_LOTS_PER_BATCH = 200
_OUTDATED = col(Lot.outdated) == true()
_NEW_LIMITS = Message("The limits have changed.")


@dataclass(frozen=True)
class Forecast:
    """The status and the standing that a lot would have under new limits."""

    lot: Lot
    status: str
    standing: str


@dataclass(frozen=True)
class Effect:
    """A preview of new limits: the lots that would change, and the number of open lots that the limits apply to."""

    changes: list[Forecast]
    open_lots: int
    unchecked: int  # open lots that were not previewed, because there are too many


def is_open() -> Any:
    """Return the SQL condition for lots that are taken to be still in the plant.

    Once a plant records shipments, a lot is in the plant until all of it has shipped. That holds for lots recorded
    from RECENT_DAYS before the first shipment on, and for any lot that a shipment has named. Any other cleared lot is
    taken to have left RECENT_DAYS after its rolling, its last decision or its last certificate, whichever is latest.
    """
    since = now() - timedelta(days=RECENT_DAYS)
    recent = (col(Lot.rolled_at) >= since) | (col(Lot.decided_at) >= since)
    recent |= col(Lot.id).in_(select(Certificate.lot_id).where(Certificate.issued_at >= since))
    since_shipments = exists().where(col(Shipment.tracks_from) <= Lot.created_at).correlate(Lot)
    tracked = since_shipments | exists().where(col(ShipmentLine.lot_id) == Lot.id).correlate(Lot)
    cleared = (col(Lot.standing) == "cleared") & (recent | tracked)
    return (col(Lot.standing).in_(("testing", "held", "rework")) | cleared) & ~col(Lot.history) & ~col(Lot.has_left)


def forecast(session: Session, concerned: Any) -> Effect:
    """Return the effect of the limits in this session on the open lots that meet the SQL condition `concerned`.

    The changed limits need not be stored. At most MOST_PREVIEWED lots are judged, cleared lots first.
    """
    conditions, model = (concerned, is_open()), active_model(session)
    total = session.exec(select(func.count()).select_from(Lot).where(*conditions)).one()
    order = (col(Lot.standing) != "cleared", col(Lot.rolled_at).desc(), col(Lot.id).desc())
    lots = session.exec(select(Lot).where(*conditions).order_by(*order).limit(MOST_PREVIEWED)).all()
    changes = []
    for lot in lots:
        draft = draft_assessment(lot, gather_evidence(session, lot), model)
        after = Forecast(lot, draft.status, standing_for_verdict(session, lot, draft).name)
        if (after.status, after.standing) != (lot.status, lot.standing):
            changes.append(after)
    return Effect(changes, total, total - len(lots))


def apply_new_limits(plant: Plant, session: Session, concerned: Any) -> None:
    """Mark the open lots that meet the SQL condition `concerned` as outdated, and judge the cleared ones again now.

    Call this in the transaction that changes the limits, under `lock_rules`, so that no lot can ship on the old limits
    afterwards. The other lots may not ship anyway and can be very many, so they are judged later, in batches.
    """
    session.exec(update(Lot).where(concerned, is_open()).values(outdated=True))
    _reassess(plant, session, select(Lot.id).where(_OUTDATED, Lot.standing == "cleared"))


def reassess_outdated_lots(plant: Plant, *, batches: int = 5) -> None:
    """Judge the outdated lots again, in at most `batches` transactions.

    The code that changes limits calls this straight away, and the sweeper finishes the rest.
    """
    due = select(Lot.id).where(_OUTDATED).order_by(col(Lot.id).desc()).limit(_LOTS_PER_BATCH)
    for _ in range(batches):
        with plant.read() as session:
            if session.exec(due).first() is None:
                return
        with plant.write() as session:
            _reassess(plant, session, due)


def _reassess(plant: Plant, session: Session, lot_ids: Any) -> None:
    """Judge by the current limits each lot whose id the query `lot_ids` selects."""
    with gather_alerts(session, _NEW_LIMITS):
        for lot_id in sorted(session.exec(lot_ids)):  # lock in the order of ids, to avoid deadlocks
            with change_lot(plant, session, lot_id, even_if_void=True) as change:
                change.occasion.of_limits = True
