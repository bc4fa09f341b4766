"""The queue of long imports, and of their undoing. Workers take them one at a time, oldest first."""

import logging
from collections.abc import Callable

from sqlmodel import col, select

from qc_service.errors import ConflictError, InputError
from qc_service.journal.importing import carry_out_import, new_import, preview
from qc_service.journal.leases import Run, running
from qc_service.journal.model import Choices
from qc_service.journal.progress import AbandonedError
from qc_service.journal.undoing import carry_out_undoing
from qc_service.language.messages import Message
from qc_service.leases import MAX_ATTEMPTS, lease_next
from qc_service.plant import Plant
from qc_service.roles import QC, Actor
from qc_service.spelling.times import now
from qc_service.store.tables.journal import UNFINISHED, JournalFile

_UNFINISHED = select(JournalFile).where(col(JournalFile.state).in_(UNFINISHED))

log = logging.getLogger(__name__)


def queue_import(plant: Plant, actor: Actor, file: JournalFile, choices: Choices, *, history: bool) -> JournalFile:
    """Queue the import of a previewed file and return its record. If the same import is queued already, return that."""
    actor.require(QC)
    record = new_import(actor, file.sha256, file.filename, choices, history=history)
    with plant.write() as session:
        for other in session.exec(_UNFINISHED.where(JournalFile.sha256 == file.sha256)):
            if (other.state, other.choices, other.history) == (record.state, record.choices, history):
                return other
        session.add(record)
    return record


def work_on_next(plant: Plant, stopping: Callable[[], bool] = lambda: False) -> bool:
    """Carry out the oldest waiting import or undoing. Return False if none was waiting."""
    record = _claim(plant)
    if record is None:
        return False
    try:
        with running(plant, record, stopping) as run:
            _work(run)
    except AbandonedError:
        log.info("Import %d is left to the next worker.", record.id)
    except Exception:
        log.exception("Import %d will be tried again.", record.id)
    return True


def _claim(plant: Plant) -> JournalFile | None:
    """Lease the oldest unfinished import, if it is due.

    A later one never overtakes it, however many workers there are: two versions of a journal would race for its lots.
    """
    with plant.read() as session:  # this runs every second, and should not take the write lock for nothing
        oldest = session.exec(_UNFINISHED.order_by(col(JournalFile.id)).limit(1)).first()
    if oldest is None or (oldest.due_at and oldest.due_at > now()):
        return None
    with plant.write() as session:
        return lease_next(plant, session, JournalFile, _UNFINISHED.where(JournalFile.id == oldest.id))


def _work(run: Run) -> None:
    """Do the import or its undoing. Mark it as failed if the file is at fault or its attempts are used up."""
    record = run.record
    try:
        if record.attempts > MAX_ATTEMPTS:
            cause = Message(
                "The work was cut short {count} times. Ask the administrator to check the workers, then try again.",
                count=MAX_ATTEMPTS,
            )
            raise InputError(cause)
        if record.state == "undoing":
            carry_out_undoing(run)
            return
        actor, data = Actor(record.uploaded_by, QC), run.plant.files.get(record.sha256)
        choices = Choices(**record.choices | {"sheets": tuple(record.choices["sheets"])})
        carry_out_import(run, actor, preview(run.plant, actor, data, choices, run.progress, history=record.history))
    except AbandonedError:
        raise
    except InputError as error:
        if isinstance(error, ConflictError) and record.attempts < MAX_ATTEMPTS:
            run.hand_back(delay_s=0, count_attempt=True)  # something changed meanwhile, and a new plan will see it
        else:
            run.finish("failed", error.message.to_json())
