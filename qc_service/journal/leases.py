"""One attempt at an import or its undoing, under a lease. If it is cut short, a worker resumes it."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from sqlalchemy.exc import OperationalError
from sqlmodel import Session

from qc_service.journal.progress import AbandonedError, Progress
from qc_service.leases import RETRY_DELAY_S, Lease, is_outage
from qc_service.lots.lookup import lock_rules
from qc_service.plant import Plant
from qc_service.store.tables.journal import JournalFile

BATCH = 100  # recorded lots that are changed in one transaction

_PROGRESS_INTERVAL_S = 0.5
_PAUSE_BETWEEN_BATCHES_S = 0.12  # SQLite's waiting writers try ten times a second, and would miss a shorter pause


class Run:
    """One attempt. If its record is not stored yet, the first transaction that calls `hold` stores it."""

    def __init__(self, plant: Plant, record: JournalFile) -> None:
        self.plant, self.record, self.progress = plant, record, Progress()
        self._lease = Lease(JournalFile, record.id, record.lease)

    def hold(self, session: Session) -> JournalFile:
        """Renew the lease and return the locked record, or raise AbandonedError. Every transaction starts with this."""
        lock_rules(session)
        if self._lease.job_id is None:
            session.add(self.record)
            session.flush()
            self._lease = Lease(JournalFile, self.record.id, self.record.lease)
        self.record = self._renew(session)
        return self.record

    @contextmanager
    def batch(self, *, first: bool) -> Iterator[tuple[Session, JournalFile]]:
        """Open a transaction for one batch of lots, after a pause in which others can write."""
        if not first and self.plant.engine.dialect.name == "sqlite":
            time.sleep(_PAUSE_BETWEEN_BATCHES_S)
        with self.plant.write() as session:
            yield session, (record := self.hold(session))
            record.attempts = 1  # work that gets further each time is not given up

    def finish(self, state: str, error: dict[str, Any] | None = None) -> None:
        """Store the import's final state, and end the lease."""
        with self.plant.write() as session:
            record = self.hold(session)
            record.state, record.error, record.lease, record.due_at = state, error, None, None

    def hand_back(self, *, delay_s: float, count_attempt: bool) -> None:
        """Leave the rest of the work to a worker."""
        self._lease.release(self.plant, delay_s=delay_s, count_attempt=count_attempt)

    def keep_lease(self, ended: threading.Event, stopping: Callable[[], bool]) -> None:
        """Renew the lease and store the progress until `ended` is set. Hand the work back on `stopping`."""
        while not ended.wait(_PROGRESS_INTERVAL_S):
            if stopping():
                self.hand_back(delay_s=0, count_attempt=False)
                self.progress.abandoned = True
                return
            if self._lease.job_id is not None:
                with suppress(OperationalError, AbandonedError), self.plant.write() as session:
                    self._renew(session)

    def _renew(self, session: Session) -> JournalFile:
        record = self._lease.renew(self.plant, session)
        if record is None:
            raise AbandonedError
        record.step, record.done, record.total = self.progress.at
        return record


@contextmanager
def running(plant: Plant, record: JournalFile, stopping: Callable[[], bool] = lambda: False) -> Iterator[Run]:
    """Yield a Run whose lease a thread keeps renewing. If the block raises, the work goes back to the queue."""
    run, ended = Run(plant, record), threading.Event()
    keeper = threading.Thread(target=run.keep_lease, args=(ended, stopping), name="import's lease", daemon=True)
    keeper.start()
    try:
        yield run
    except BaseException as error:
        run.hand_back(delay_s=RETRY_DELAY_S, count_attempt=not is_outage(error))
        raise
    finally:
        ended.set()
        keeper.join()
