"""Make a file into one entry of the inbox, or into one for each page of a stack."""

from collections.abc import Sequence
from dataclasses import asdict

from sqlmodel import Session

from qc_service.inbox.examining import PageSeen
from qc_service.lots.witnesses import Sheet, name_witnesses, names_for, sheets_of, weigh
from qc_service.store.tables.inbox import InboxFile


def sort_pages(session: Session, file: InboxFile, pages: Sequence[PageSeen]) -> list[tuple[InboxFile, PageSeen]]:
    """Return each entry with the page that pictures it. A file stays whole if its pages would all go the same way."""
    pages = pages or [PageSeen()]
    sheets = sheets_of(session, [page.form_code for page in pages])
    if any(sheet != sheets[0] for sheet in sheets):
        of_file = name_witnesses(names_for(session, [file.name]), file.name)
        lots = {weigh(session, sheet, of_file).lot_id for sheet in sheets}
        if len(lots) > 1 or None in lots:
            return [(_entry(file, page.page, sheet), page) for page, sheet in zip(pages, sheets, strict=True)]
    return [(_entry(file, 0, max(sheets, key=lambda sheet: sheet.codes)), pages[0])]


def _entry(file: InboxFile, page: int, sheet: Sheet) -> InboxFile:
    same = file.model_dump(exclude={"id", "page", "sheet", "by_form"})
    return InboxFile(**same, page=page, sheet=asdict(sheet), by_form=bool(sheet.codes))
