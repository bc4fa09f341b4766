"""Deal with the pages that were uploaded to one lot, but are or may be another's."""

from collections.abc import Sequence
from contextlib import suppress

from sqlmodel import select

from qc_service.errors import ConflictError
from qc_service.gauge.model import Measurement
from qc_service.language.messages import Message
from qc_service.lots.change import judge_again
from qc_service.lots.form_codes import other_lot_named, owners_of
from qc_service.lots.lookup import get_lot, lock_lot
from qc_service.lots.readings import get_reading, refuse_unless_current, reject_reading
from qc_service.lots.scans import attach_scan, get_scan
from qc_service.lots.witnesses import weigh_scan
from qc_service.plant import Plant
from qc_service.roles import QC, Actor
from qc_service.store.tables.inbox import PageLink
from qc_service.store.tables.lots import Lot
from qc_service.store.tables.scans import Reading, Scan


def distribute_pages(plant: Plant, scan: Scan, pages: Sequence[Measurement]) -> dict[int, Lot]:
    """Attach each page of a stack to the lot that its form names. Return those lots by page. It is safe to repeat.

    A stack is a file with the forms of several lots. A page that the witnesses do not agree on stays for a person to
    decide, and first holds the other lots that they name.
    """
    with plant.read() as session:
        if (lot := session.get(Lot, scan.lot_id)) is None:  # a demo lot that was removed meanwhile
            return {}
        findings = weigh_scan(session, lot, scan, pages)
        owners = {
            page: get_lot(session, one.lot_id) for page, one in findings.items() if one.lot_id and one.lot_id != lot.id
        }
    doubted = {
        (page, other) for page, one in findings.items() if not one.lot_id for other in one.lots if other != lot.id
    }
    if doubted and not (scan.confirmed or lot.demo):
        _hold_lots(plant, scan, doubted)
    sent = {}
    for page, owner in owners.items():
        with suppress(ConflictError):  # the lot was made void meanwhile
            _attach_page(plant, Actor(scan.uploaded_by, QC), scan, page, owner)
            sent[page] = owner
    return sent


def _hold_lots(plant: Plant, scan: Scan, doubted: set[tuple[int, int]]) -> None:
    """Link each (page, lot id) and judge the lots, unless a person has already dealt with that page."""
    with plant.write() as session:
        for lot_id in sorted({scan.lot_id, *(other for _, other in doubted)}):
            lock_lot(session, lot_id)
        lot = get_lot(session, scan.lot_id)
        if get_scan(session, scan.id).state == "done" or scan.round != lot.round or lot.standing == "void":
            return  # nobody could settle the page there
        rejected = set(session.exec(select(Reading.page).where(Reading.scan_id == scan.id, Reading.current)))
        linked = session.exec(select(PageLink.page, PageLink.lot_id).where(PageLink.scan_id == scan.id))
        new = sorted((page, other) for page, other in doubted - set(map(tuple, linked)) if page not in rejected)
        session.add_all(PageLink(lot_id=other, scan_id=scan.id, page=page) for page, other in new)
        judge_again(plant, session, {other for _, other in new})


def move_to_own_lot(plant: Plant, actor: Actor, reading_id: int) -> Lot:
    """Attach the page to the lot that its form names, reject it in its present lot, and return the named lot."""
    actor.require(QC)
    with plant.read() as session:
        reading = get_reading(session, reading_id)
        refuse_unless_current(session, get_lot(session, reading.lot_id), reading)
        lot = other_lot_named(session, reading.form_code, reading.lot_id)
        if lot is None or reading.scan_id is None:
            raise ConflictError(Message("This specimen is not on another lot's form."))
        scan = get_scan(session, reading.scan_id)
        has_chosen = len(owners_of(session, reading.form_code)) > 1  # between two codes, so is not asked again
    _attach_page(plant, actor, scan, reading.page, lot, confirmed=has_chosen)  # first, so that a crash loses nothing
    reject_reading(plant, actor, reading_id, Message("It was moved to lot {number}.", number=lot.lot_number))
    return lot


def _attach_page(plant: Plant, actor: Actor, scan: Scan, page: int, lot: Lot, *, confirmed: bool = False) -> None:
    data = plant.files.get(scan.sha256)
    attach_scan(plant, actor, lot.id, data, scan.filename, scan.options, page=page, confirmed=confirmed)
