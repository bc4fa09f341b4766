"""Send each file that waits in the inbox on to its lot, or make it hold the lots that it may belong to."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict

from sqlmodel import Session, col, delete, select

from qc_service.lots.change import judge_again
from qc_service.lots.file_names import LotNames
from qc_service.lots.lookup import NOT_VOID
from qc_service.lots.witnesses import Sheet, name_witnesses, names_for, weigh
from qc_service.plant import Plant
from qc_service.store.tables.inbox import InboxFile, PageLink
from qc_service.store.tables.lots import Lot

WAITS = col(InboxFile.state).in_(("waiting", "unreadable"))


def sort_files(plant: Plant, session: Session, file_ids: Sequence[int], freed: Iterable[int] = ()) -> None:
    """Weigh the witnesses of those of these files that wait, and judge each lot that this holds or frees.

    `freed` are the ids of further lots to judge, so that all are locked in order.
    """
    waiting = select(InboxFile).where(col(InboxFile.id).in_(file_ids), WAITS).order_by(col(InboxFile.id))
    files = session.exec(waiting.with_for_update()).all()
    names = names_for(session, [file.name for file in files])
    judge_again(plant, session, {*freed, *(lot for file in files for lot in _sort(session, file, names))})


def sort_files_naming(plant: Plant, session: Session, lot: Lot) -> None:
    """Sort the waiting files that may name a lot that has just got its number, so that it is not cleared without them.

    Those are the files with that number in their path, and all that have a code on or beside them.
    """
    name = LotNames([(lot.id, lot.lot_number)])
    waiting = session.exec(select(InboxFile.id, InboxFile.name, InboxFile.sheet).where(WAITS))
    if ids := [id_ for id_, path, sheet in waiting if Sheet(**sheet or {}) != Sheet() or name.match(path).candidates]:
        sort_files(plant, session, ids)


def unlink_files(session: Session, file_ids: Sequence[int]) -> set[int]:
    """Delete the links of files that no longer wait. Return the ids of the lots that they held."""
    of_files = col(PageLink.file_id).in_(file_ids)
    held = set(session.exec(select(PageLink.lot_id).where(of_files, PageLink.holds)))
    session.exec(delete(PageLink).where(of_files))
    return held


def delete_files(session: Session, file_ids: Sequence[int]) -> set[int]:
    """Delete these entries of the inbox. Return the ids of the lots that they held."""
    of_files = col(InboxFile.id).in_(file_ids)
    held = unlink_files(session, session.exec(select(InboxFile.id).where(of_files).with_for_update()).all())
    session.exec(delete(InboxFile).where(of_files))
    return held


def _sort(session: Session, file: InboxFile, names: LotNames) -> set[int]:
    """Mark the file as joining, or update its cause and its links. Return the ids of the lots newly held or freed.

    A lot that was only suggested stays so, and a file with a cause stays until a person deals with it.
    """
    finding = weigh(session, Sheet(**file.sheet or {}), name_witnesses(names, file.name))
    before = dict(session.exec(select(PageLink.lot_id, PageLink.holds).where(PageLink.file_id == file.id)).all())
    # A file from a release without links holds none of the lots that it could have held then.
    holds_new_lots, file.sheet = file.sheet is not None, file.sheet or asdict(Sheet())
    living = select(Lot.id).where(col(Lot.id).in_(file.candidates), NOT_VOID)
    named = [*(sorted(session.exec(living), key=file.candidates.index) if file.cause else ()), *finding.lots]
    links = {lot: before.get(lot, holds_new_lots) for lot in named}
    if finding.lot_id and links[finding.lot_id] and not file.cause:
        file.state, file.lot_id, file.candidates = "joining", finding.lot_id, [finding.lot_id]
        return set()
    links |= {lot: False for lot in ([] if file.by_form else names.match(file.name).candidates) if lot not in links}
    file.cause = file.cause or (finding.doubt.to_json() if finding.doubt else None)
    file.candidates = list(links)
    if links == before:
        return set()
    held = unlink_files(session, [file.id])
    session.add_all(PageLink(lot_id=lot, file_id=file.id, holds=holds) for lot, holds in links.items())
    return held ^ {lot for lot, holds in links.items() if holds}
