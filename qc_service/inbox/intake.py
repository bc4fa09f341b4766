"""Take a file that has stopped changing, or an upload, into the inbox."""

import hashlib
import math
from collections.abc import Iterable
from contextlib import suppress

from sqlalchemy.exc import IntegrityError
from sqlmodel import Session, col, delete, select

from qc_service.errors import InputError
from qc_service.gauge.files import check_limits
from qc_service.gauge.files.limits import check_bytes
from qc_service.inbox.examining import PageSeen, examine
from qc_service.inbox.folder import Found
from qc_service.inbox.sorting import sort_pages
from qc_service.language.messages import Message
from qc_service.lots.waiting_files import delete_files, sort_files
from qc_service.measuring.isolation import GaugeCrashedError, GaugeStoppedError, Isolated
from qc_service.plant import Plant
from qc_service.store.tables.inbox import InboxFile


def read_found(found: Found) -> bytes | Message:
    """Its bytes, or why they cannot be had."""
    try:
        check_bytes(found.size)
        return found.path.read_bytes()
    except InputError as error:
        return error.message
    except OSError as error:  # on Windows, also while the scanner holds it open
        return Message("The file cannot be opened: {cause}.", cause=error.strerror)


def fingerprint_of(found: Found, content: bytes | Message) -> str:
    return hashlib.sha256(content).hexdigest() if isinstance(content, bytes) else f"unread {found.stamp}"


def take_in(plant: Plant, child: Isolated, found: Found, content: bytes | Message) -> str:
    """Returns the fingerprint of its row. Safe to repeat, and to run in two sweepers at once."""
    fingerprint = fingerprint_of(found, content)
    with plant.read() as session:
        earlier = session.exec(select(InboxFile).where(InboxFile.name == found.name)).all()
    if any(file.fingerprint == fingerprint for file in earlier):
        return fingerprint
    file = InboxFile(name=found.name, fingerprint=fingerprint, size_kb=math.ceil(found.size / 1024), state="unreadable")
    pages = _look_into(plant, child, file, content)
    whole = content if file.sha256 and isinstance(content, bytes) else b""
    beginnings = [old for old in earlier if whole and not old.uploaded_by and _is_beginning(plant, old, whole)]
    if joined := [old.lot_id for old in beginnings if old.lot_id]:
        file.candidates = joined[-1:]
        file.cause = Message(
            "This file has grown since it joined its lot. Leave out the earlier scan there, then add this one."
        ).to_json()
    entries = _entries(plant, file, pages)
    with suppress(IntegrityError), plant.write() as session:
        _add(plant, session, entries, freed=_forget_earlier(session, file, beginnings))
    return fingerprint


def take_in_upload(plant: Plant, child: Isolated, upload: InboxFile) -> None:
    """Its row gives way to those of what it turns out to be. Safe to run in two sweepers at once."""
    file = InboxFile(**upload.model_dump(exclude={"id", "state"}), state="unreadable")
    try:
        content: bytes | Message = plant.files.get(upload.fingerprint)
    except FileNotFoundError as error:
        content = Message("The file cannot be opened: {cause}.", cause=error.strerror)
    entries = _entries(plant, file, _look_into(plant, child, file, content))
    with plant.write() as session:
        if session.exec(
            delete(InboxFile).where(col(InboxFile.id) == upload.id, col(InboxFile.state) == "new")
        ).rowcount:
            _add(plant, session, entries)


def _add(plant: Plant, session: Session, entries: list[InboxFile], freed: Iterable[int] = ()) -> None:
    """Store and sort all of a file's entries at once, so that no page can clear a lot that another page holds."""
    session.add_all(entries)
    session.flush()
    sort_files(plant, session, [entry.id for entry in entries], freed)


def _look_into(plant: Plant, child: Isolated, file: InboxFile, content: bytes | Message) -> list[PageSeen]:
    """Stores a whole file, and marks its row as waiting. Otherwise the row gets the cause."""
    try:
        if isinstance(content, Message):
            raise InputError(content)
        pages = _examine(plant, child, content)
    except InputError as error:
        file.cause = error.message.to_json()
        return []
    file.state, file.sha256 = "waiting", plant.files.put(content)
    if any(page.ends_blank for page in pages) and not file.uploaded_by:
        file.cause = Message(
            "The picture ends in black, as if it were still being copied. If it is whole, add it by hand."
        ).to_json()
    return pages


def _entries(plant: Plant, file: InboxFile, pages: list[PageSeen]) -> list[InboxFile]:
    with plant.read() as session:
        pictured = sort_pages(session, file, pages)
    for entry, page in pictured:
        entry.thumbnail_sha256 = plant.files.put(page.thumbnail) if page.thumbnail else None
    return [entry for entry, _ in pictured]


def _examine(plant: Plant, child: Isolated, data: bytes) -> list[PageSeen]:
    check_limits(data)
    try:
        return list(child.run(examine, data, timeout_s=plant.settings.scan_timeout_s))
    except (GaugeCrashedError, GaugeStoppedError):
        return []  # the machine may only be busy; if the fault is the file's, the gauge says so on its lot


def _is_beginning(plant: Plant, old: InboxFile, data: bytes) -> bool:
    """Half a table of points, or a PDF before its next page is appended, looks whole."""
    if old.sha256 is None or old.size_kb > math.ceil(len(data) / 1024):
        return False
    return data.startswith(plant.files.get(old.sha256).rstrip(b"\0"))


def _forget_earlier(session: Session, file: InboxFile, beginnings: list[InboxFile]) -> set[int]:
    """Delete the entries for unfinished versions of the file. Return the ids of the lots that they held."""
    others = select(InboxFile.id).where(
        col(InboxFile.name) == file.name, col(InboxFile.fingerprint) != file.fingerprint
    )
    outgrown = col(InboxFile.id).in_([old.id for old in beginnings]) & (col(InboxFile.state) == "waiting")
    unfinished = others.where(col(InboxFile.uploaded_by) == "", outgrown | (col(InboxFile.state) == "unreadable"))
    return delete_files(session, session.exec(unfinished).all())
