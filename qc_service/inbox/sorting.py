"""What the codes on a file's pages make of it: one entry, or one for each page of a stack."""

from collections.abc import Sequence

from sqlmodel import Session

from qc_service.inbox.examining import PageSeen
from qc_service.inbox.names import LotNames
from qc_service.lots.form_codes import Owner, owner_of, unnamed_in_stack
from qc_service.lots.lookup import by_name
from qc_service.store.tables.inbox import InboxFile
from qc_service.store.tables.lots import Lot


def sort_pages(session: Session, file: InboxFile, pages: Sequence[PageSeen]) -> list[tuple[InboxFile, PageSeen]]:
    """Each entry with the page that pictures it. A file with no form of this plant is left to its name."""
    owners = [owner_of(session, page.form_code) for page in pages]
    if not any(owners):
        return [(file, page) for page in pages[:1]] or [(file, PageSeen())]
    if len(pages) == 1 or _is_one_lots(file.name, owners):
        return [(_entry(session, file, 0, next(filter(None, owners))), pages[0])]
    return [(_entry(session, file, page.page, owner), page) for page, owner in zip(pages, owners, strict=True)]


def _is_one_lots(name: str, owners: list[Owner | None]) -> bool:
    """Pages without a code go along only where the name agrees with the forms."""
    lots = [owner.ready for owner in owners if owner]
    if (lot := lots[0]) is None or any(other is not lot for other in lots):
        return False
    return all(owners) or LotNames([(lot.id, lot.lot_number)]).match(name).certain


def _entry(session: Session, file: InboxFile, page: int, owner: Owner | None) -> InboxFile:
    entry = InboxFile(**file.model_dump(exclude={"id", "page"}), page=page)
    entry.by_form = owner is not None
    if owner and owner.lot:
        # A lot that was entered by mistake is often entered again under its number.
        offered = owner.living or by_name(session, Lot, owner.lot.lot_number)
        entry.candidates = [offered.id] if offered else []
    if obstacle := owner.obstacle if owner else unnamed_in_stack():
        entry.cause = obstacle.to_json()
    if owner and owner.lot and entry.cause is None:
        entry.state, entry.lot_id = "joining", owner.lot.id
    return entry
