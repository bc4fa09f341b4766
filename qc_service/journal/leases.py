"""Whoever works on an import holds a lease on its row. If they vanish, a worker goes on from what is stored."""

import secrets
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import datetime, timedelta
from typing import Any

from sqlalchemy.exc import OperationalError
from sqlmodel import Session, select

from qc_service.journal.progress import AbandonedError, Progress
from qc_service.lots.lookup import lock_rules
from qc_service.plant import Plant
from qc_service.spelling.times import now
from qc_service.store.tables.journal import JournalFile

BATCH = 100  # recorded lots that are changed in one transaction

_REPORT_S = 0.5
_RETRY_S = 5.0
_BREATH_S = 0.12  # SQLite's waiting writers look ten times a second, and would never find a shorter gap


def take_lease(plant: Plant, record: JournalFile) -> None:
    record.lease, record.due_at = secrets.token_hex(8), _after(plant.settings.lease_s)
    record.attempts += 1


class Run:
    """One attempt. A record that is not stored yet will be, by the first transaction that has something to store."""

    def __init__(self, plant: Plant, record: JournalFile) -> None:
        self.plant, self.record, self.progress = plant, record, Progress()
        self._id, self._lease = record.id, record.lease

    def hold(self, session: Session) -> JournalFile:
        """Begins each transaction: renews the lease and notes the progress. One who has lost it stores nothing."""
        lock_rules(session)
        if self._id is None:
            session.add(self.record)
            session.flush()
            self._id = self.record.id
        self.record = self._renewed(session)
        return self.record

    @contextmanager
    def batch(self, *, first: bool) -> Iterator[tuple[Session, JournalFile]]:
        if not first and self.plant.engine.dialect.name == "sqlite":
            time.sleep(_BREATH_S)
        with self.plant.write() as session:
            yield session, (record := self.hold(session))
            record.attempts = 1  # work that gets further each time is not given up

    def finish(self, state: str, error: dict[str, Any] | None = None) -> None:
        with self.plant.write() as session:
            record = self.hold(session)
            record.state, record.error, record.lease, record.due_at = state, error, None, None

    def hand_back(self, *, delay_s: float, count_attempt: bool) -> None:
        # Without a database, the lease runs out by itself.
        with suppress(OperationalError, AbandonedError), self.plant.write() as session:
            record = self._renewed(session)
            record.lease, record.due_at = None, _after(delay_s)
            record.attempts -= not count_attempt

    def keep_lease(self, ended: threading.Event, stopping: Callable[[], bool]) -> None:
        while not ended.wait(_REPORT_S):
            if stopping():
                self.hand_back(delay_s=0, count_attempt=False)
                self.progress.abandoned = True
                return
            if self._id is not None:
                with suppress(OperationalError, AbandonedError), self.plant.write() as session:
                    self._renewed(session)

    def _renewed(self, session: Session) -> JournalFile:
        ours = select(JournalFile).where(JournalFile.id == self._id, JournalFile.lease == self._lease)
        record = session.exec(ours.with_for_update(key_share=True)).first()
        if record is None:
            raise AbandonedError
        record.due_at = _after(self.plant.settings.lease_s)
        record.step, record.done, record.total = self.progress.at
        return record


@contextmanager
def running(plant: Plant, record: JournalFile, stopping: Callable[[], bool] = lambda: False) -> Iterator[Run]:
    """Renews the lease and publishes the progress. Work that an error cuts short is left to a worker."""
    run, ended = Run(plant, record), threading.Event()
    keeper = threading.Thread(target=run.keep_lease, args=(ended, stopping), name="import's lease", daemon=True)
    keeper.start()
    try:
        yield run
    except BaseException as error:
        # A full disk or a restarting database is no fault of the file's, and must not use up its attempts.
        passing = isinstance(error, OSError | OperationalError) and not isinstance(error, FileNotFoundError)
        run.hand_back(delay_s=_RETRY_S, count_attempt=not passing)
        raise
    finally:
        ended.set()
        keeper.join()


def _after(seconds: float) -> datetime:
    return now() + timedelta(seconds=seconds)
