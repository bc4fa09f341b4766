"""Move pages that were uploaded to one lot to the lots that their forms name."""

from collections.abc import Sequence

from qc_service.errors import ConflictError
from qc_service.gauge.model import Measurement
from qc_service.language.messages import Message
from qc_service.lots.form_codes import owner_of
from qc_service.lots.lookup import get_lot
from qc_service.lots.readings import get_reading, refuse_unless_current, reject_reading
from qc_service.lots.scans import attach_scan, get_scan
from qc_service.plant import Plant
from qc_service.roles import QC, Actor
from qc_service.store.tables.lots import Lot
from qc_service.store.tables.scans import Scan


def distribute_pages(plant: Plant, scan: Scan, pages: Sequence[Measurement]) -> dict[int, Lot]:
    """Attach each page of a stack to the lot that its form names. Return those lots by page. It is safe to repeat.

    A stack is a file with the forms of several lots. If all the forms name one other lot, either the lot or the paper
    may have been chosen by mistake, so the pages stay for a person to decide.
    """
    if sum(bool(page.form_code) for page in pages) < 2:
        return {}
    with plant.read() as session:
        owners = {page.page: owner for page in pages if (owner := owner_of(session, page.form_code))}
    if len({owner.lot.id for owner in owners.values() if owner.lot}) < 2:
        return {}
    sent = {}
    for page, owner in owners.items():
        if (lot := owner.ready) and lot.id != scan.lot_id:
            try:
                _attach_page(plant, Actor(scan.uploaded_by, QC), scan, page, lot)
            except ConflictError:  # the lot was made void meanwhile
                continue
            sent[page] = lot
    return sent


def move_to_own_lot(plant: Plant, actor: Actor, reading_id: int) -> Lot:
    """Attach the page to the lot that its form names, reject it in its present lot, and return the named lot."""
    actor.require(QC)
    with plant.read() as session:
        reading = get_reading(session, reading_id)
        refuse_unless_current(session, get_lot(session, reading.lot_id), reading)
        owner = owner_of(session, reading.form_code)
        lot = owner.living if owner else None
        if lot is None or lot.id == reading.lot_id or reading.scan_id is None:
            raise ConflictError(Message("This specimen is not on another lot's form."))
        scan = get_scan(session, reading.scan_id)
    _attach_page(plant, actor, scan, reading.page, lot)  # first, so that a crash in between loses nothing
    reject_reading(plant, actor, reading_id, Message("It was moved to lot {number}.", number=lot.lot_number))
    return lot


def _attach_page(plant: Plant, actor: Actor, scan: Scan, page: int, lot: Lot) -> None:
    attach_scan(plant, actor, lot.id, plant.files.get(scan.sha256), scan.filename, scan.options, page=page)
