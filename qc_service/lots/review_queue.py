"""The scans that wait for an inspector, in the order in which the review page offers them."""

from typing import NamedTuple

from sqlmodel import Session, col, or_, select

from qc_service.store.tables.lots import Lot
from qc_service.store.tables.scans import Reading

WAITS_FOR_REVIEW = (col(Lot.status) == "review") & col(Lot.standing).not_in(("scrapped", "void"))


class Waiting(NamedTuple):
    """A page that waits for review."""

    lot_id: int
    scan_id: int
    page: int
    reading_id: int


def waiting_scans(session: Session, lot: Lot, after: Reading) -> list[Waiting]:
    """Return the other pages that wait for review, lot by lot, starting after `after` and wrapping round.

    A skipped page therefore comes last. Another lot's pages are included only if its status is "review". Demo lots and
    real lots are not mixed.
    """
    undecided = WAITS_FOR_REVIEW & (col(Lot.demo) == lot.demo)
    lots = select(Lot.id).where(or_(col(Lot.id) == lot.id, undecided))
    rows = session.exec(
        select(Reading.lot_id, Reading.scan_id, Reading.page, Reading.id)
        .join(Lot)
        .where(col(Reading.lot_id).in_(lots.correlate(None)), Reading.round == Lot.round, Reading.id != after.id)
        .where(Reading.current, Reading.status == "review", ~col(Reading.unconfirmed))
    )
    here = (after.lot_id, after.scan_id or 0, after.page)
    waiting = [Waiting(lot_id, scan_id, page, reading_id) for lot_id, scan_id, page, reading_id in rows if scan_id]
    return sorted(waiting, key=lambda each: (each < here, each))


def next_scan(session: Session, lot: Lot, accepted: Reading) -> Waiting | None:
    """Return the page to review after `accepted`, or None. The same lot's pages come before any other lot's."""
    return min(waiting_scans(session, lot, accepted), key=lambda each: each.lot_id != lot.id, default=None)
