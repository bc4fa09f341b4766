"""Decide which lot a page belongs to, from its codes, its neighbours in a stack, its file's name and its folders.

Each of these witnesses names some lots, or is silent. The page belongs to a lot only if all that speak agree on it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from sqlmodel import Session, col, select

from qc_service.gauge.model import Measurement
from qc_service.language.messages import Message, join_sentences
from qc_service.lots.file_names import LotNames, is_counter, parts_in
from qc_service.lots.form_codes import Owner, owners_of, unnamed_in_stack
from qc_service.lots.lookup import NOT_VOID, by_name
from qc_service.lots.open_lots import is_open
from qc_service.store.tables.inbox import InboxFile, PageLink
from qc_service.store.tables.lots import Lot, SearchTerm
from qc_service.store.tables.scans import Reading, Scan

_LATEST_LOTS = 500  # enough to show how the plant numbers its lots


@dataclass(frozen=True)
class Witness:
    """What one witness says of a page. If `lots` is empty, it names a lot that is not on record."""

    says: Message | None
    lots: list[int]
    sure: bool = True  # otherwise it can contradict another witness, but cannot file the page alone


@dataclass(frozen=True)
class Sheet:
    """The codes of this plant on and around a page. Each text is as in `Measurement.form_code`."""

    codes: str = ""
    neighbours: list[str] = field(default_factory=list)  # for a page with no code: of the nearest form on each side
    mixed: bool = False  # the file is a stack with the forms of several lots


@dataclass(frozen=True)
class Finding:
    """The lot that the witnesses agree on, if any, and all the lots that any of them names."""

    lot_id: int | None
    lots: list[int]
    doubt: Message | None = None  # what each one said; None if they agree, or if a name is merely vague or unknown


def sheets_of(session: Session, form_codes: Sequence[str | None]) -> list[Sheet]:
    """Return a Sheet for each page of a file, given the pages' codes in order. Other plants' codes are ignored."""
    owners = [owners_of(session, codes) for codes in form_codes]
    own = [codes if codes and found else "" for codes, found in zip(form_codes, owners, strict=True)]
    mixed = len({found[0].lot.id for found in owners if found and found[0].lot}) > 1
    sheets = []
    for place, codes in enumerate(own):
        before, after = list(filter(None, own[:place])), list(filter(None, own[place:]))
        sheets.append(Sheet(codes, [] if codes else before[-1:] + after[:1], mixed))
    return sheets


def weigh(session: Session, sheet: Sheet, of_file: Sequence[Witness]) -> Finding:
    """Return what the witnesses make of a page. `of_file` are those that speak of its whole file."""
    if sheet.mixed:  # no name, folder or chosen lot can be true of every page
        of_file = [] if sheet.codes else [replace(witness, sure=False) for witness in of_file]
    owners = owners_of(session, sheet.codes)
    neighbours = [owner for codes in sheet.neighbours for owner in owners_of(session, codes)]
    witnesses = [
        *(Witness(_code_says(owner, first=owner is owners[0]), _meant(session, owner)) for owner in owners),
        *(Witness(_neighbour_says(owner), _meant(session, owner), sure=False) for owner in neighbours),
        *of_file,
    ]
    lots = list(dict.fromkeys(lot for witness in witnesses for lot in witness.lots))
    agreed = [lot for lot in lots if all(lot in witness.lots for witness in witnesses)]
    if len(agreed) == 1 and any(witness.sure for witness in witnesses) and all(owner.ready for owner in owners):
        return Finding(agreed[0], lots)
    if not (owners or neighbours) and (agreed or not lots):
        return Finding(None, lots)
    said = dict.fromkeys([unnamed_in_stack() if neighbours else None, *(witness.says for witness in witnesses)])
    doubt = join_sentences(filter(None, said))
    return Finding(None, lots, doubt)


def _meant(session: Session, owner: Owner) -> list[int]:
    """Return the id of a code's lot. A lot that was entered by mistake is often entered again under its number."""
    lot = owner.living or (owner.lot and by_name(session, Lot, owner.lot.lot_number))
    return [lot.id] if lot else []


def _code_says(owner: Owner, *, first: bool) -> Message | None:
    if owner.ready is None:
        return owner.obstacle
    if first:
        return Message("This is the form of lot {number}.", number=owner.ready.lot_number)
    return Message("It also bears the code of lot {number}.", number=owner.ready.lot_number)


def _neighbour_says(owner: Owner) -> Message | None:
    return Message("It lies next to a form of lot {number}.", number=owner.lot.lot_number) if owner.lot else None


def names_for(session: Session, paths: Sequence[str], *, latest: int = _LATEST_LOTS) -> LotNames:
    """Return the numbers of the lots that these paths may name, and of the `latest` lots.

    The last part of a lot's number is one of its search terms, so no other lot needs to be read.
    """
    named = select(SearchTerm.lot_id).where(col(SearchTerm.term).in_(parts_in(paths)))
    lots = select(Lot.id, Lot.lot_number, is_open()).where(NOT_VOID)
    found = [*session.exec(lots.where(col(Lot.id).in_(named)))]
    found += session.exec(lots.order_by(col(Lot.id).desc()).limit(latest)) if latest else []
    gone = [lot_id for lot_id, _, in_plant in found if not in_plant]
    return LotNames(sorted((lot_id, number) for lot_id, number, _ in found), gone)


def name_witnesses(names: LotNames, path: str) -> list[Witness]:
    """Return a witness for the file's name and for each folder above it, except those that are silent."""
    witnesses = []
    for name, match in names.read(path):
        numbers = ", ".join(names.numbers[lot] for lot in match.candidates)
        if not numbers:
            says = Message("“{name}” looks like the number of another lot.", name=name.rstrip("/"))
        elif name.endswith("/"):
            says = Message("The folder “{name}” points to lot {number}.", name=name.rstrip("/"), number=numbers)
        else:
            says = Message("The file name “{name}” points to lot {number}.", name=name, number=numbers)
        witnesses.append(Witness(says, match.candidates, match.certain))
    return witnesses


def weigh_scan(session: Session, lot: Lot, scan: Scan, pages: Sequence[Measurement | Reading]) -> dict[int, Finding]:
    """Return the findings, by page number, for a scan that was added to `lot`, which is one more witness.

    The name is silent if it has been weighed before, in the inbox or with its stack, or if it only counts the files.
    """
    of_file = [Witness(Message("It was added to lot {number}.", number=lot.lot_number), [lot.id])]
    from_inbox = select(InboxFile.id).where(InboxFile.lot_id == lot.id, InboxFile.sha256 == scan.sha256)
    if not (scan.page or lot.demo or is_counter(scan.filename) or session.exec(from_inbox).first()):
        names = names_for(session, [scan.filename], latest=0)
        of_file += [witness for witness in name_witnesses(names, scan.filename) if witness.lots]
    sheets = sheets_of(session, [page.form_code for page in pages])
    return {page.page: weigh(session, sheet, of_file) for page, sheet in zip(pages, sheets, strict=True)}


def ownership_doubts(
    session: Session, lot: Lot, scan: Scan, pages: Sequence[Measurement | Reading]
) -> dict[int, Message]:
    """Return, by page number, why a person must say whether that page of the scan is this lot's.

    A page that holds other lots stays in doubt when it is reviewed alone, without its neighbours.
    """
    linked = set(session.exec(select(PageLink.page).where(PageLink.scan_id == scan.id)))
    return {
        page: finding.doubt or Message("This page may be another lot's. Whose specimen is it?")
        for page, finding in weigh_scan(session, lot, scan, pages).items()
        if finding.lot_id != lot.id or page in linked
    }
