"""Find the lots that the shift's grid shows, and the lot that a new row follows."""

from datetime import date, timedelta
from zoneinfo import ZoneInfo

from sqlmodel import Session, col, exists, select

from qc_service.lots.lookup import NOT_VOID
from qc_service.lots.search import LotFilter, page_of_lots
from qc_service.spelling.times import now
from qc_service.store.tables.lots import Lot, LotEvent

MOST_ROWS = 200
LONGEST_SHIFT_HOURS = 12


def lots_of_day(session: Session, day: date, zone: ZoneInfo, *, with_recent: bool) -> tuple[list[Lot], bool]:
    """Return the lots rolled on `day`, in the order of their entry, and whether some did not fit in MOST_ROWS.

    `with_recent` adds the lots entered in the last LONGEST_SHIFT_HOURS, so that a night shift keeps its rows after
    midnight. Imported lots are not among those.
    """
    lots, more = page_of_lots(session, LotFilter(rolled_from=day, rolled_to=day), zone, per_page=MOST_ROWS)
    if with_recent:
        latest = select(Lot.id).order_by(col(Lot.id).desc()).limit(MOST_ROWS).correlate(None)
        entered = exists().where(col(LotEvent.lot_id) == Lot.id, col(LotEvent.kind) == "recorded")
        recent = Lot.created_at >= now() - timedelta(hours=LONGEST_SHIFT_HOURS)
        lots += session.exec(select(Lot).where(col(Lot.id).in_(latest), recent, entered, NOT_VOID, ~col(Lot.demo)))
    return sorted({lot.id: lot for lot in lots}.values(), key=lambda lot: lot.id), more


def last_entered(session: Session) -> Lot | None:
    """Return the lot that was stored last, leaving out void and demo lots."""
    return session.exec(select(Lot).where(NOT_VOID, ~col(Lot.demo)).order_by(col(Lot.id).desc()).limit(1)).first()
