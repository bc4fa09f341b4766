"""The scan table as a work queue: take a scan on a lease, then store its result or hand it back."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime

from sqlmodel import Session, col, func, select

from qc_service.errors import NotFoundError
from qc_service.gauge.model import Measurement, Setup
from qc_service.language.messages import Message
from qc_service.leases import Lease, lease_next
from qc_service.lots.change import Change, change_lot
from qc_service.lots.lookup import get_lot
from qc_service.lots.readings import flag_doubtful_ownership, reading_from
from qc_service.lots.scans import page_name, setup_for
from qc_service.plant import Plant
from qc_service.spelling.times import now
from qc_service.store.tables.lots import Lot
from qc_service.store.tables.scans import Reading, Scan

_UNFINISHED = col(Scan.state).in_(("queued", "measuring"))


@dataclass(frozen=True)
class Claim:
    """A scan that a worker has leased, and the settings to measure it with."""

    scan: Scan
    setup: Setup

    @property
    def lease(self) -> Lease[Scan]:
        return Lease(Scan, self.scan.id, self.scan.lease)


def claim_scan(plant: Plant) -> Claim | None:
    """Lease the oldest scan that is queued, or whose worker has died. Return None if there is none."""
    with plant.write() as session:
        scan = lease_next(plant, session, Scan, select(Scan).where(_UNFINISHED))
        if scan is None:
            return None
        scan.state = "measuring"
        # A query of its own: on PostgreSQL a join could pair a requeued scan with the pitch from before the change.
        return Claim(scan, setup_for(plant, get_lot(session, scan.lot_id), scan))


def renew_lease(plant: Plant, claim: Claim) -> None:
    """Extend the lease on the scan, unless it has been lost."""
    with plant.write() as session:
        claim.lease.renew(plant, session)


def hand_back(plant: Plant, claim: Claim, *, delay_s: float, count_attempt: bool) -> None:
    """Return the scan to the queue without a result."""
    claim.lease.release(plant, delay_s=delay_s, count_attempt=count_attempt, state="queued")


def finish_scan(
    plant: Plant, claim: Claim, pages: list[tuple[Measurement, str | None]], sent: Mapping[int, Lot] | None = None
) -> bool:
    """Store the scan's readings and judge its lot. Return False, and store nothing, if the lease has been lost.

    `pages` holds each page's measurement and the hash of its overlay. `sent` maps the numbers of the pages that went
    to other lots to those lots.
    """
    try:
        with plant.write() as session, change_lot(plant, session, claim.scan.lot_id, even_if_void=True) as change:
            if scan := claim.lease.renew(plant, session):
                scan.state, scan.lease = "done", None
                _add_readings(change, claim, pages, sent or {})
            change.dropped = scan is None
    except NotFoundError:  # a demo lot that was removed meanwhile, together with its scans
        return False
    return not change.dropped


def _add_readings(
    change: Change, claim: Claim, pages: list[tuple[Measurement, str | None]], sent: Mapping[int, Lot]
) -> None:
    """Add a reading for each page, except those that went to other lots or that the lot has as scans of their own."""
    session, scan = change.session, claim.scan
    for page, owner in sent.items():
        file = page_name(scan.filename, page)
        change.note("scan", Message("{file} went to lot {number} by its form.", file=file, number=owner.lot_number))
    same_file = select(Scan.page).where(Scan.lot_id == scan.lot_id, Scan.sha256 == scan.sha256, Scan.id != scan.id)
    elsewhere = {*sent, *session.exec(same_file.where(Scan.round == scan.round))}
    readings = [reading_from(one, scan, claim.setup, overlay) for one, overlay in pages if one.page not in elsewhere]
    flag_doubtful_ownership(session, change.lot, scan, readings, stack=[one for one, _ in pages])
    # When a scan is queued again, only the readings that an inspector rejected can stay current. They still do.
    rejected = set(session.exec(select(Reading.page).where(Reading.scan_id == scan.id, Reading.current)))
    for reading in readings:
        reading.current = reading.page not in rejected
    session.add_all(readings)


def scans_due(session: Session) -> int:
    """Return the number of scans that a worker could take now."""
    return session.exec(select(func.count()).where(_UNFINISHED, col(Scan.due_at) <= now())).one()


def backlog(session: Session) -> tuple[int, datetime | None]:
    """Return how many scans have no result yet, and when the oldest of them arrived."""
    count, oldest = session.exec(select(func.count(), func.min(Scan.uploaded_at)).where(_UNFINISHED)).one()
    return count, oldest
