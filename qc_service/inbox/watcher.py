"""The sweeper's duty: take in the files that have stopped changing, and give each to its lot.

All that matters is in the folder and the database. What a watcher remembers only saves work, so it may die at any
point, and two may run at once.
"""

import logging
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from sqlalchemy import bindparam
from sqlmodel import case, col, func, select

from qc_service.errors import ConflictError, NotFoundError
from qc_service.gauge.files import is_point_file
from qc_service.inbox.files import finish_joining, send_again
from qc_service.inbox.folder import Found, inbox_folder, list_files
from qc_service.inbox.intake import fingerprint_of, read_found, take_in, take_in_upload
from qc_service.lots.change import judge_again
from qc_service.lots.waiting_files import WAITS, delete_files, sort_files
from qc_service.measuring.isolation import Isolated
from qc_service.plant import Plant
from qc_service.store.tables.inbox import InboxFile
from qc_service.store.tables.lots import LotEvent

QUIET_S = 3
QUIET_TABLE_S = 30  # nothing in a table of points shows whether it is whole
KEPT_S = 600  # a program that has paused may still hold the file open, and would write into a deleted one
_RETRY_S = 60
_SORTED_AT_ONCE = 100  # waiting files in one transaction, which blocks other writers on SQLite
_MOST_A_SWEEP = 20  # so that the first files of a large batch join their lots while the rest are read

# Built once, for they run every two seconds, mostly to find nothing.
_NEW = select(InboxFile).where(InboxFile.state == "new").order_by(col(InboxFile.id)).limit(_MOST_A_SWEEP)
_WAITING = select(InboxFile.id).where(WAITS).order_by(col(InboxFile.id))
_JOINING = select(InboxFile).where(InboxFile.state == "joining").order_by(col(InboxFile.lot_id), col(InboxFile.id))
_UNREAD_IN_FOLDER = (col(InboxFile.state) == "unreadable") & (col(InboxFile.uploaded_by) == "")
_PASSING = select(InboxFile.id, InboxFile.name).where(_UNREAD_IN_FOLDER | (InboxFile.state == "discarded"))
_DONE = (
    select(InboxFile.name, InboxFile.fingerprint)
    .where(col(InboxFile.name).in_(bindparam("names", expanding=True)))
    .group_by(col(InboxFile.name), col(InboxFile.fingerprint))
    .having(func.min(case((col(InboxFile.state).in_(("joined", "discarded")), 1), else_=0)) == 1)  # every page
)
_OF_LOT_NUMBERS = col(LotEvent.kind).in_(("recorded", "imported", "corrected"))
_NEWS = select(LotEvent.id).where(_OF_LOT_NUMBERS).order_by(col(LotEvent.id).desc()).limit(1)

log = logging.getLogger(__name__)


@dataclass
class _Watched:
    found: Found
    since: float  # by our own clock: the scanner's may be wrong
    due: float
    fingerprint: str | None = None
    is_new: bool = True  # it has not been read since it appeared or changed


class Watcher:
    def __init__(self, plant: Plant, clock: Callable[[], float] = time.monotonic) -> None:
        self._plant, self._clock = plant, clock
        self._watched: dict[Path, _Watched] = {}
        self._sorted: object = None

    def sweep(self) -> None:
        try:
            self._look()
            self._take_in()
            self._tidy()
        finally:
            self._take_in_uploads()  # these, and files that were taken in earlier, need no folder
            self._sort_again()
            self._join()

    def _look(self) -> None:
        before, now = self._watched, self._clock()
        self._watched = {
            found.path: known
            if (known := before.get(found.path)) and known.found == found
            else _Watched(found, now, now + QUIET_S)
            for found in list_files(inbox_folder(self._plant.settings))
        }

    def _take_in(self) -> None:
        now = self._clock()
        with closing(Isolated()) as child:
            for watched in [watched for watched in self._watched.values() if watched.due <= now][:_MOST_A_SWEEP]:
                content = read_found(watched.found)
                if not watched.found.is_unchanged():
                    continue
                if isinstance(content, bytes) and is_point_file(content) and now < watched.since + QUIET_TABLE_S:
                    watched.due = watched.since + QUIET_TABLE_S
                    continue
                watched.due = now + QUIET_S  # should it fail, the next sweep gets to the files behind it
                watched.fingerprint = take_in(self._plant, child, watched.found, content)
                if watched.is_new:
                    send_again(self._plant, watched.found.name, watched.fingerprint)
                    watched.is_new = False
                # Some shares change no time stamp while a file is written, so it is read again before it is removed.
                watched.due = now + max(_RETRY_S, now - watched.since)

    def _take_in_uploads(self) -> None:
        with self._plant.read() as session:
            uploads = session.exec(_NEW).all()
        with closing(Isolated()) as child:
            for upload in uploads:
                take_in_upload(self._plant, child, upload)

    def _tidy(self) -> None:
        """Remove the files that are dealt with, and forget those that have gone without being stored."""
        now, present = self._clock(), {watched.found.name for watched in self._watched.values()}
        old = [one for one in self._watched.values() if one.fingerprint and now >= one.since + KEPT_S]
        with self._plant.read() as session:
            gone = [file_id for file_id, name in session.exec(_PASSING) if name not in present]
            names = [watched.found.name for watched in old[:10_000]]
            finished = {tuple(row) for row in session.exec(_DONE, params={"names": names})} if old else set()
        for watched in old:
            if (watched.found.name, watched.fingerprint) in finished:
                self._remove(watched)
        if gone:
            with self._plant.write() as session:
                judge_again(self._plant, session, delete_files(session, gone[:10_000]))

    def _remove(self, watched: _Watched) -> None:
        found, stored = watched.found, watched.fingerprint
        watched.fingerprint = None  # one attempt for each reading
        if fingerprint_of(found, read_found(found)) == stored and found.is_unchanged():
            try:
                found.path.unlink(missing_ok=True)
            except OSError as error:
                log.warning("%s stays in the scanner's folder: %s", found.name, error.strerror)

    def _sort_again(self) -> None:
        """Sort the waiting files again if a lot has been recorded or corrected since the last time."""
        with self._plant.read() as session:
            waiting = session.exec(_WAITING).all()
            # Transactions may commit out of order, so they are sorted again now and then in any case.
            state = waiting and (session.exec(_NEWS).first(), self._clock() // _RETRY_S)
        for start in range(0, len(waiting), _SORTED_AT_ONCE) if state != self._sorted else ():
            with self._plant.write() as session:
                sort_files(self._plant, session, waiting[start : start + _SORTED_AT_ONCE])
        self._sorted = state

    def _join(self) -> None:
        with self._plant.read() as session:
            files = session.exec(_JOINING).all()
        failures = []
        for file in files:
            try:
                finish_joining(self._plant, file)
            except (ConflictError, NotFoundError):
                pass  # a person or another sweeper was quicker
            except OSError as error:  # one file that is missing from the store must not hold up the others
                failures.append(error)
        if failures:
            raise failures[0]
