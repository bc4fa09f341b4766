"""Leases on queued jobs. Scans and journal imports both wait as database rows, and both are shared out in this way.

A job's row has three columns for it. `lease` is a random token, and only its holder may store a result. `due_at` is
when a worker may take the job, so under a lease it is the lease's end. `attempts` counts how often the job was taken.
If a worker dies, its lease runs out and another worker takes the job.
"""

import secrets
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Generic, TypeVar

from sqlalchemy.exc import OperationalError
from sqlmodel import Session, col, select
from sqlmodel.sql.expression import SelectOfScalar

from qc_service.plant import Plant
from qc_service.spelling.times import now
from qc_service.store.tables.journal import JournalFile
from qc_service.store.tables.scans import Scan

MAX_ATTEMPTS = 5
RETRY_DELAY_S = 5.0

Job = TypeVar("Job", Scan, JournalFile)


def take_lease(plant: Plant, record: Job) -> None:
    """Put a new lease on the job, and count the attempt. The row must be new or locked."""
    record.lease, record.due_at = secrets.token_hex(8), _after(plant.settings.lease_s)
    record.attempts += 1


def lease_next(plant: Plant, session: Session, table: type[Job], unfinished: SelectOfScalar[Job]) -> Job | None:
    """Lease and return the oldest of the `unfinished` jobs that is due, or return None if there is none."""
    due = unfinished.where(col(table.due_at) <= now()).order_by(col(table.id)).limit(1)
    job = session.exec(due.with_for_update(skip_locked=True, key_share=True)).first()
    if job:
        take_lease(plant, job)
    return job


@dataclass(frozen=True)
class Lease(Generic[Job]):
    """A lease as it was taken. It may since have run out and passed to another worker."""

    table: type[Job]
    job_id: int
    token: str | None

    def renew(self, plant: Plant, session: Session) -> Job | None:
        """Extend the lease, and return the job's locked row. Return None if the lease has been lost."""
        held = select(self.table).where(self.table.id == self.job_id, self.table.lease == self.token)
        job = session.exec(held.with_for_update(key_share=True)).first()
        if job:
            job.due_at = _after(plant.settings.lease_s)
        return job

    def release(self, plant: Plant, *, delay_s: float, count_attempt: bool, **columns: object) -> None:
        """Return the job to the queue, due in `delay_s`, and set any further `columns` of its row.

        If the database is down, nothing is stored, and the lease runs out by itself.
        """
        with suppress(OperationalError), plant.write() as session:
            if job := self.renew(plant, session):
                job.sqlmodel_update({"lease": None, "due_at": _after(delay_s), **columns})
                if not count_attempt:
                    job.attempts -= 1


def is_outage(error: BaseException) -> bool:
    """Return whether the error is one of the disk or the database, which must not use up a job's attempts."""
    return isinstance(error, OSError | OperationalError) and not isinstance(error, FileNotFoundError)


def _after(seconds: float) -> datetime:
    return now() + timedelta(seconds=seconds)
