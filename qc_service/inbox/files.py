"""What people do with files in the inbox: upload one, give one to a lot, or discard it."""

import math
from contextlib import suppress
from typing import Any

from sqlalchemy.exc import IntegrityError
from sqlmodel import Session, col, func, select, update

from qc_service.errors import ConflictError, InputError, NotFoundError
from qc_service.gauge.files import check_limits
from qc_service.language.messages import Message
from qc_service.lots.change import IS_VOID, judge_again
from qc_service.lots.lookup import by_name, get_lot
from qc_service.lots.rounds import entry_warnings
from qc_service.lots.scans import attach_scan, display_name
from qc_service.lots.waiting_files import sort_files, unlink_files
from qc_service.plant import Plant
from qc_service.roles import QC, SERVICE, Actor
from qc_service.store.tables.inbox import InboxFile, PageLink
from qc_service.store.tables.lots import Lot
from qc_service.store.tables.scans import Scan

OPEN = ("new", "waiting", "unreadable")
_MAX_PATH_LENGTH = 400


def get_file(session: Session, file_id: int) -> InboxFile:
    file = session.get(InboxFile, file_id)
    if file is None:
        raise NotFoundError(Message("There is no such file."))
    return file


def list_inbox(
    session: Session, states: tuple[str, ...], *, page: int = 1, per_page: int = 50
) -> tuple[list[InboxFile], bool]:
    """Newest first, and whether more follow."""
    newest_first = select(InboxFile).where(col(InboxFile.state).in_(states)).order_by(col(InboxFile.id).desc())
    files = session.exec(newest_first.offset((page - 1) * per_page).limit(per_page + 1)).all()
    return list(files[:per_page]), len(files) > per_page


def count_open(session: Session) -> int:
    return session.exec(select(func.count()).where(col(InboxFile.state).in_(OPEN))).one()


def waiting_for(session: Session, lot: Lot) -> list[InboxFile]:
    """The files that may be this lot's, and are not in its verdict."""
    linked = select(InboxFile).join(PageLink).where(PageLink.lot_id == lot.id, col(InboxFile.state).in_(OPEN))
    return list(session.exec(linked.order_by(col(InboxFile.id).desc())))


def lot_numbered(session: Session, number: str) -> Lot:
    lot = by_name(session, Lot, number)
    if lot is None:
        raise InputError(Message("There is no lot “{number}”. Record it first.", number=number[:64]), "lot_number")
    return lot


def stored_bytes(plant: Plant, file_id: int, *, thumbnail: bool = False) -> tuple[bytes, str]:
    """The file or its thumbnail, and its name."""
    with plant.read() as session:
        file = get_file(session, file_id)
    digest = file.thumbnail_sha256 if thumbnail else file.sha256
    if digest is None:
        raise NotFoundError(Message("There is no such file."))
    return plant.files.get(digest), file.name.rpartition("/")[2]


def upload(plant: Plant, actor: Actor, data: bytes, filename: str) -> tuple[InboxFile, bool]:
    """As if the scanner had saved it. Returns its entry, or the first of a stack's, and whether it is new."""
    actor.require(QC)
    check_limits(data)
    *folders, last = filename.replace("\\", "/").split("/")
    name = "/".join(map(display_name, [*(folder for folder in folders if folder.strip(".")), last]))[-_MAX_PATH_LENGTH:]
    digest, size_kb = plant.files.put(data), math.ceil(len(data) / 1024)
    same = select(InboxFile).where(InboxFile.name == name, InboxFile.fingerprint == digest).order_by(col(InboxFile.id))
    file = InboxFile(name=name, fingerprint=digest, sha256=digest, size_kb=size_kb, state="new", uploaded_by=actor.name)
    with suppress(IntegrityError), plant.write() as session:
        if session.exec(same).first() is None:
            session.add(file)
    if file.id:
        return file, True
    is_taken = send_again(plant, name, digest)
    with plant.read() as session:
        return session.exec(same).first() or file, is_taken


def send_again(plant: Plant, name: str, fingerprint: str) -> bool:
    """Pass a file that joined a lot's earlier inspection on to its present one. Return whether there was such a file.

    The lot then asks a person whether the specimen was cut after the rework.
    """
    same = select(InboxFile).where(InboxFile.name == name, InboxFile.fingerprint == fingerprint)
    present = (col(Scan.lot_id) == Lot.id) & (col(Scan.round) == Lot.round) & (col(Scan.sha256) == InboxFile.sha256)
    outdated = same.join(Lot).outerjoin(Scan, present).where(InboxFile.state == "joined", col(Scan.id).is_(None))
    with plant.write() as session:
        files = session.exec(outdated).all()
        for file in files:
            file.state, file.assigned_by = "joining", ""
    return bool(files)


def assign(plant: Plant, actor: Actor, file_id: int, lot_id: int) -> InboxFile:
    """The choice is stored first, so that two people cannot give one file to two lots, and a crash cannot undo it."""
    actor.require(QC)
    with plant.write() as session:
        if get_lot(session, lot_id).standing == "void":
            raise ConflictError(IS_VOID)
        file = _move(session, file_id, ("waiting",), state="joining", lot_id=lot_id, assigned_by=actor.name)
    return finish_joining(plant, file)


def finish_joining(plant: Plant, file: InboxFile) -> InboxFile:
    """Safe to repeat: a lot takes the same bytes once."""
    assert file.lot_id is not None
    assert file.sha256 is not None
    with plant.read() as session:
        lot = get_lot(session, file.lot_id)
    # Nobody stands at the folder to read a warning, and a scan cannot be moved to another inspection afterwards.
    if entry_warnings(lot.standing) and not file.assigned_by:
        return _wait_again(
            plant, file, Message("Lot {number} was in rework when this file came.", number=lot.lot_number)
        )
    name = file.assigned_by or file.uploaded_by
    # A person who assigns a form has been told whose it is.
    of_form: dict[str, Any] = {"confirmed": bool(file.assigned_by)} if file.by_form else {}
    of_form |= {"page": file.page} if file.page else {}
    try:
        data = plant.files.get(file.sha256)
        attach_scan(plant, Actor(name, QC) if name else SERVICE, lot.id, data, file.name, **of_form)
    except ConflictError:  # the lot was voided meanwhile
        _wait_again(plant, file)
        raise
    except FileNotFoundError as error:  # only a waiting file can be discarded, which frees its lot
        _wait_again(plant, file, Message("The file cannot be opened: {cause}.", cause=error.strerror))
        raise
    with plant.write() as session:
        joined = _move(session, file.id, ("joining", "joined"), state="joined")
        judge_again(plant, session, {lot.id, *unlink_files(session, [file.id])})
    return joined


def _wait_again(plant: Plant, file: InboxFile, cause: Message | None = None) -> InboxFile:
    """Return a file that could not join its lot to those that wait."""
    with plant.write() as session:
        waiting = _move(session, file.id, ("joining",), state="waiting", lot_id=None, assigned_by="")
        waiting.cause = cause.to_json() if cause else waiting.cause
        sort_files(plant, session, [file.id], freed=[file.lot_id] if file.lot_id else [])
    return waiting


def discard(plant: Plant, actor: Actor, file_id: int) -> InboxFile:
    actor.require(QC)
    with plant.write() as session:
        file = _move(session, file_id, OPEN, state="discarded", assigned_by=actor.name)
        judge_again(plant, session, unlink_files(session, [file_id]))
    return file


def _move(session: Session, file_id: int, states: tuple[str, ...], **changes: object) -> InboxFile:
    allowed = update(InboxFile).where(col(InboxFile.id) == file_id, col(InboxFile.state).in_(states))
    moved = session.exec(allowed.values(**changes)).rowcount
    file = get_file(session, file_id)
    if not moved and file.state in ("new", "unreadable"):
        raise ConflictError(Message("This file cannot be read yet, so it cannot join a lot."))
    if not moved:
        raise ConflictError(Message("This file has just been dealt with. Reload the page."))
    return file
