"""Find the pages that may be a lot's but wait elsewhere for a person. The lot cannot be cleared meanwhile."""

from collections.abc import Sequence

from sqlmodel import Session, col, select

from qc_service.language.messages import Message
from qc_service.lots.lookup import lock_lot
from qc_service.quality.evidence import Question
from qc_service.store.tables.certificates import Certificate
from qc_service.store.tables.inbox import InboxFile, PageLink
from qc_service.store.tables.lots import Lot
from qc_service.store.tables.scans import Reading, Scan

_IN_INBOX = Message("QC: in the scanner inbox, add the waiting page to its lot, or discard it.")


def open_questions(session: Session, lot: Lot) -> tuple[Question, ...]:
    """Return the questions that keep the lot from being cleared."""
    linked = select(InboxFile).join(PageLink).where(PageLink.lot_id == lot.id, PageLink.holds)
    files = {file.id: file for file in (*session.exec(linked), *_on_their_way(session, lot))}
    questions = []
    for _, file in sorted(files.items()):
        name = page_name(file.name, file.page)
        reason = Message("{file} waits in the scanner inbox, and may be this lot's.", file=name)
        questions.append(Question(reason, _IN_INBOX, may_pass=file.state == "unreadable" and not file.uploaded_by))
    for name, number, _ in pages_in_other_lots(session, lot.id):
        reason = Message("{file} waits in lot {number}, and may be this lot's.", file=name, number=number)
        questions.append(Question(reason, Message("QC: open lot {number}, and say whose the page is.", number=number)))
    return tuple(questions)


def _on_their_way(session: Session, lot: Lot) -> Sequence[InboxFile]:
    """Return the inbox's pages that are about to join the lot, so that the first of them cannot clear it alone.

    A queued scan has the same effect. A certified lot was cleared before they came, and must keep its certificate.
    """
    files = session.exec(select(InboxFile).where(InboxFile.lot_id == lot.id, InboxFile.state == "joining")).all()
    queued = select(Scan.id).where(Scan.lot_id == lot.id, Scan.round == lot.round, Scan.state != "done")
    certified = select(Certificate.id).where(Certificate.lot_id == lot.id, col(Certificate.withdrawn_at).is_(None))
    return [] if files and (session.exec(queued).first() or session.exec(certified).first()) else files


def pages_in_other_lots(session: Session, lot_id: int) -> list[tuple[Message | str, str, int]]:
    """Return the name of each page that may be this lot's but waits in another, with that lot's number and id."""
    links = select(Scan.filename, PageLink.page, Lot.lot_number, Lot.id).select_from(PageLink).join(Scan)
    links = links.join(Lot, col(Lot.id) == Scan.lot_id).where(PageLink.lot_id == lot_id).order_by(col(PageLink.id))
    return [(page_name(file, page), number, other) for file, page, number, other in session.exec(links)]


def page_holding_another(session: Session, lot_id: int) -> Message | None:
    """Return a refusal if a page of this lot may be another's. Voiding or re-inspecting the lot would drop it."""
    links = select(Scan.filename, PageLink.page, Lot.lot_number).select_from(PageLink).join(Scan)
    found = session.exec(links.join(Lot, col(Lot.id) == PageLink.lot_id).where(Scan.lot_id == lot_id)).first()
    if found is None:
        return None
    file, page, number = found
    return Message("{file} may belong to lot {number}. Settle that first.", file=page_name(file, page), number=number)


def page_name(filename: str, page: int) -> Message | str:
    """Return the display name of one page of a file, or of the whole file if `page` is 0."""
    return Message("{file}, page {page}", file=filename, page=page) if page else filename


def lock_with_linked_lots(session: Session, lot_id: int) -> bool:
    """Lock the lot and those that its waiting pages hold, in the order of their ids. Return False if there are none."""
    others = session.exec(select(PageLink.lot_id).join(Scan).where(Scan.lot_id == lot_id)).all()
    for each in sorted({lot_id, *others}) if others else ():
        lock_lot(session, each)
    return bool(others)


def unlink_settled_pages(session: Session, lot: Lot) -> set[int]:
    """Delete the links of the lot's pages that no longer wait. Return the ids of the lots that they held."""
    freed = set()
    for link, scan in session.exec(select(PageLink, Scan).join(Scan).where(Scan.lot_id == lot.id)).all():
        current = select(Reading.status).where(Reading.scan_id == scan.id, Reading.page == link.page, Reading.current)
        waits = scan.state != "done" or "review" in session.exec(current).all()
        if not waits or scan.round != lot.round or lot.standing == "void":
            session.delete(link)
            freed.add(link.lot_id)
    return freed
