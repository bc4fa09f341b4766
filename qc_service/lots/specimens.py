"""Find the readings that show one specimen, so that it counts once and for one lot."""

from collections.abc import Iterable

from sqlmodel import Session, col, func, or_, select

from qc_service.gauge.signature import is_same_specimen
from qc_service.language.messages import Message
from qc_service.lots.lookup import NOT_VOID
from qc_service.store.tables.lots import Lot
from qc_service.store.tables.scans import Reading, Scan

# A specimen is looked for among the latest specimens with a like ψ and δ, in the latest scans.
RECENT_SCANS = 5000
RECENT_SPECIMENS = 500
MAX_FIGURE_RATIO = 1.3  # between the ψ, or the δ, of two scans of one specimen; a crop may take away the largest gap

_SPECIMENS_LOCK = 0x5145  # an arbitrary key for PostgreSQL's advisory lock


def repeats_among(readings: Iterable[Reading]) -> dict[int, Reading]:
    """Return, by the id of each of a lot's readings that only repeats a specimen, the reading that counts instead.

    The first scan of a specimen counts, so that a rescan changes nothing, unless a later one is clearly worse.
    """
    groups: list[list[Reading]] = []
    for reading in sorted((one for one in readings if one.signature and one.current), key=place_in_lot):
        if reading.status == "ok":
            found = (group for group in groups if group[0].round == reading.round and _matches_any(reading, group))
            if not reading.separate and (group := next(found, None)):
                group.append(reading)
            else:
                groups.append([reading])
    repeats: dict[int, Reading] = {}
    for group in groups:
        counted = group[0]
        for reading in group[1:]:
            counted = reading if _is_clearly_worse(reading, counted) else counted
        repeats |= {reading.id: counted for reading in group if reading is not counted}
    return repeats


def place_in_lot(reading: Reading) -> tuple[int, int]:
    """Return a key that sorts readings by their scan and page. A correction does not change it."""
    return reading.scan_id or 0, reading.page


def _matches_any(reading: Reading, others: Iterable[Reading]) -> bool:
    return any(is_same_specimen(reading.signature, other.signature) for other in others)


def _is_clearly_worse(reading: Reading, other: Reading) -> bool:
    """Return whether its ψ or δ is higher by more than both intervals. A cropped scan shows only a part, and is not."""

    def exceeds(figure: str, u95: str) -> bool:
        rise: float = (getattr(reading, figure) or 0) - (getattr(other, figure) or 0)
        return rise > sum(getattr(one, u95) or 0 for one in (reading, other))

    is_whole = reading.source == "corrected" or (reading.pitches or 0) >= (other.pitches or 0)
    return is_whole and (exceeds("psi_percent", "psi_u95") or exceeds("delta_mm", "delta_u95_mm"))


def doubt_about_origin(session: Session, lot: Lot, scan: Scan, reading: Reading, *, by_page: bool) -> Message | None:
    """Return a review reason if another lot, or an earlier inspection, has this new reading's specimen; else None.

    `by_page` means that the page was assigned by its form's code or out of a stack. Many lots share a stack's file, so
    only another lot's use of the same page counts then.
    """
    if lot.demo:
        return None
    # The latest reading of each page: one that is being measured again has no current reading.
    own = session.exec(select(Reading).where(Reading.lot_id == lot.id).order_by(col(Reading.id)))
    counted = [one for one in {place_in_lot(one): one for one in own}.values() if one.status == "ok"]
    if _matches_any(reading, (one for one in counted if one.round == scan.round)):
        return None  # it is settled already that the specimen is this lot's
    copy = None if scan.confirmed else _earlier_copy(session, scan, reading.page if by_page else None)
    if (copy and copy.id == lot.id) or _matches_any(reading, (one for one in counted if one.round < scan.round)):
        return Message(
            "This specimen was sent in an earlier inspection of this lot. "
            "It may count only if it was cut after the rework."
        )
    if copy:
        return Message("Lot {number} already has this very file. Whose is it?", number=copy.lot_number, lot_id=copy.id)
    if other := _recent_lot_with(session, reading):
        return Message(
            "Lot {number} has a specimen with this very profile. Whose is it?", number=other.lot_number, lot_id=other.id
        )
    return None


def other_claimant(reading: Reading) -> tuple[str, int] | None:
    """Return the number and the id of the other lot that has this unconfirmed reading's specimen, if one has."""
    doubts = (reason["params"] for reason in reading.reasons if reading.unconfirmed)
    return next(((doubt["number"], doubt["lot_id"]) for doubt in doubts if "lot_id" in doubt), None)


def copies_in(session: Session, lot_id: int, reading: Reading) -> list[Reading]:
    """Return the readings of that lot's present inspection that show this reading's specimen, or its very page."""
    file = session.get_one(Scan, reading.scan_id).sha256
    present = select(Reading, Scan.sha256).join(Scan).join(Lot, col(Lot.id) == Reading.lot_id)
    present = present.where(Lot.id == lot_id, Reading.round == Lot.round, Reading.current, Reading.status != "rejected")
    return [
        one
        for one, digest in session.exec(present)
        if (digest, one.page) == (file, reading.page) or _matches_any(reading, [one])
    ]


def _earlier_copy(session: Session, scan: Scan, page: int | None) -> Lot | None:
    """Return the lot that had this file, or this page of it, first. Not every reading has a signature to go by."""
    elsewhere = or_(Scan.lot_id != scan.lot_id, Scan.round < scan.round)
    lots = select(Lot).join(Scan).where(Scan.sha256 == scan.sha256, elsewhere, NOT_VOID, ~col(Lot.demo))
    if page:
        lots = lots.join(Reading, col(Reading.scan_id) == Scan.id)
        lots = lots.where(Reading.page == page, Reading.current, Reading.status == "ok")
    else:
        lots = lots.where(Scan.id < scan.id)
    return session.exec(lots.order_by(col(Scan.id)).limit(1)).first()


def _recent_lot_with(session: Session, reading: Reading) -> Lot | None:
    """Return another lot in which the reading's specimen counts, or will count once it is confirmed or remeasured."""
    if not (reading.signature and reading.psi_percent and reading.delta_mm):
        return None
    if session.get_bind().dialect.name != "sqlite":  # or two workers could store two copies, each unseen by the other
        session.exec(select(func.pg_advisory_xact_lock(_SPECIMENS_LOCK))).one()
    newest = session.exec(select(func.max(Scan.id))).one()
    recent = session.exec(
        select(Reading.lot_id, Reading.signature)
        .join(Scan, col(Scan.id) == Reading.scan_id)
        .join(Lot, col(Lot.id) == Reading.lot_id)
        .where(col(Reading.scan_id).between(newest - RECENT_SCANS, newest))
        .where(Reading.lot_id != reading.lot_id, NOT_VOID, ~col(Lot.demo))
        .where(or_(Reading.status == "ok", Reading.unconfirmed), or_(Reading.current, Scan.state != "done"))
        .where(col(Reading.psi_percent).between(*_like(reading.psi_percent)))
        .where(col(Reading.delta_mm).between(*_like(reading.delta_mm)))
        .order_by(col(Reading.scan_id).desc())
        .limit(RECENT_SPECIMENS)
    ).all()
    for lot_id, signature in reversed(recent):  # the oldest first, since later ones may be copies that wait too
        if is_same_specimen(reading.signature, signature, among=len(recent)):
            return session.get_one(Lot, lot_id)
    return None


def _like(figure: float) -> tuple[float, float]:
    return figure / MAX_FIGURE_RATIO, figure * MAX_FIGURE_RATIO
