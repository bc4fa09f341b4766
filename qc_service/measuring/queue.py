"""The scan table as a work queue: take a scan on a lease, renew it, then finish or hand it back."""

import secrets
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import takewhile

from sqlalchemy import bindparam
from sqlmodel import Session, col, func, select, update

from qc_service.gauge.model import Measurement, Setup
from qc_service.language.messages import Message
from qc_service.lots.change import changing
from qc_service.lots.lookup import lock_lots
from qc_service.lots.readings import question_ownership, reading_from
from qc_service.lots.scans import page_name, setup_at
from qc_service.physics.tubes import TubeGeometry
from qc_service.plant import Plant
from qc_service.spelling.times import now
from qc_service.store import direct
from qc_service.store.tables.catalogue import TubeType
from qc_service.store.tables.lots import Lot
from qc_service.store.tables.scans import Reading, Scan

_SHARES = 4  # of the queue, of which a worker takes one at most
_LARGEST_IN_COMPANY = 2**24  # bytes. A larger file is slow enough to be taken alone

_UNFINISHED = col(Scan.state).in_(("queued", "measuring"))
# Built once, for each scan runs them: building a statement takes about as long as running it.
_DUE = _UNFINISHED & (col(Scan.due_at) <= bindparam("now"))
_COUNT_DUE = select(func.count()).where(_DUE)
_NEXT_DUE = select(Scan).where(_DUE).order_by(col(Scan.id)).limit(bindparam("count"))
_CLAIM = _NEXT_DUE.with_for_update(skip_locked=True, key_share=True)
# Not joined to the claim: on PostgreSQL that could pair a requeued scan with the pitch from before the change.
_GEOMETRY = select(TubeType.geometry).join(Lot).where(Lot.id == bindparam("lot"))
_TAKE = (
    update(Scan)
    .where(col(Scan.id) == bindparam("scan"))
    .values(state="measuring", lease=bindparam("holder"), due_at=bindparam("until"), attempts=bindparam("attempt"))
)
_LEASED = update(Scan).where(col(Scan.id) == bindparam("scan"), col(Scan.lease) == bindparam("holder"))
_RENEW = _LEASED.values(due_at=bindparam("until"))
_HAND_BACK = _LEASED.values(state="queued", lease=None, due_at=bindparam("until"), attempts=bindparam("attempt"))
_FINISH = _LEASED.values(state="done", lease=None)
_PAGES_STILL_CURRENT = select(Reading.page).where(Reading.scan_id == bindparam("scan"), Reading.current)
_PAGES_HELD_APART = select(Scan.page).where(
    Scan.lot_id == bindparam("lot"), Scan.sha256 == bindparam("digest"), Scan.id != bindparam("scan")
)


@dataclass(frozen=True)
class Claim:
    scan: Scan
    setup: Setup


@dataclass(frozen=True)
class Result:
    """Each page's measurement and overlay hash. `sent` holds the pages that went to other lots."""

    claim: Claim
    pages: list[tuple[Measurement, str | None]]
    sent: Mapping[int, Lot]


def claim_scan(plant: Plant) -> Claim | None:
    return next(iter(claim_scans(plant, 1)), None)


def claim_scans(plant: Plant, most: int) -> list[Claim]:
    """The oldest scans that are queued, or whose lease has run out because their worker died.

    More than one only out of a long queue, so that other workers are left their share. One that has been tried before
    goes alone: it may be what killed a worker, and must not use up the attempts of others.
    """
    with plant.write() as session:
        count = min(max(scans_due(session) // _SHARES, 1), most) if most > 1 else 1
        due = session.exec(_CLAIM, params={"now": now(), "count": count}).all()
        together = list(takewhile(lambda scan: not scan.attempts and scan.size <= _LARGEST_IN_COMPANY, due))
        return [_take(plant, session, scan) for scan in together or due[:1]]


def _take(plant: Plant, session: Session, scan: Scan) -> Claim:
    session.expunge(scan)  # so that no flush repeats the statement below
    scan.state, scan.lease, scan.due_at = "measuring", secrets.token_hex(8), _after(plant.settings.lease_s)
    scan.attempts += 1
    direct.change(session, _TAKE, scan=scan.id, holder=scan.lease, until=scan.due_at, attempt=scan.attempts)
    tube = TubeGeometry(**direct.value(session, _GEOMETRY, lot=scan.lot_id))
    return Claim(scan, setup_at(plant, tube.fin_pitch_mm, scan))


def renew_lease(plant: Plant, claim: Claim) -> None:
    with plant.write() as session:
        until = _after(plant.settings.lease_s)
        direct.change(session, _RENEW, scan=claim.scan.id, holder=claim.scan.lease, until=until)


def hand_back(plant: Plant, claim: Claim, *, delay_s: float, count_attempt: bool) -> None:
    hand_back_all(plant, [claim], delay_s=delay_s, count_attempt=count_attempt)


def hand_back_all(plant: Plant, claims: Sequence[Claim], *, delay_s: float, count_attempt: bool) -> None:
    with plant.write() as session:
        lock_lots(session, {claim.scan.lot_id for claim in claims})
        for scan in (claim.scan for claim in claims):
            attempts = scan.attempts - (not count_attempt)
            direct.change(session, _HAND_BACK, scan=scan.id, holder=scan.lease, until=_after(delay_s), attempt=attempts)


def finish_scan(
    plant: Plant, claim: Claim, pages: list[tuple[Measurement, str | None]], sent: Mapping[int, Lot] | None = None
) -> bool:
    return finish_scans(plant, [Result(claim, pages, sent or {})])[0]


def finish_scans(plant: Plant, results: Sequence[Result]) -> list[bool]:
    """Store them in one transaction. False for each whose lease was lost: someone else's result counts."""
    with plant.write() as session:
        lots = lock_lots(session, {result.claim.scan.lot_id for result in results})
        return [_finish(plant, session, lots.get(result.claim.scan.lot_id), result) for result in results]


def _finish(plant: Plant, session: Session, lot: Lot | None, result: Result) -> bool:
    if lot is None:  # a demo lot that was removed meanwhile
        return False
    scan, pages, sent = result.claim.scan, result.pages, result.sent
    with changing(plant, session, lot, even_if_void=True) as change:
        if not direct.change(session, _FINISH, scan=scan.id, holder=scan.lease):
            change.dropped = True
            return False
        rejected = {page for (page,) in direct.rows(session, _PAGES_STILL_CURRENT, scan=scan.id)}
        elsewhere = set(sent)
        if any(measurement.form_code for measurement, _ in pages) or len(pages) > 1:
            own = {"lot": scan.lot_id, "digest": scan.sha256, "scan": scan.id}
            elsewhere.update(session.exec(_PAGES_HELD_APART, params=own))
        for page, owner in sent.items():
            file = page_name(scan.filename, page)
            change.note("scan", Message("{file} went to lot {number} by its form.", file=file, number=owner.lot_number))
        readings = [
            reading_from(one, scan, result.claim.setup, overlay) for one, overlay in pages if one.page not in elsewhere
        ]
        question_ownership(session, lot, scan, readings, in_stack=bool(sent))
        for reading in readings:
            reading.current = reading.page not in rejected
            direct.add_now(session, reading)
    return True


def scans_due(session: Session) -> int:
    return direct.value(session, _COUNT_DUE, now=now())


def backlog(session: Session) -> tuple[int, datetime | None]:
    """How many scans have no result yet, and when the oldest of them arrived."""
    count, oldest = session.exec(select(func.count(), func.min(Scan.uploaded_at)).where(_UNFINISHED)).one()
    return count, oldest


def _after(seconds: float) -> datetime:
    return now() + timedelta(seconds=seconds)
