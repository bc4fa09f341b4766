"""Long imports, and their undoing, wait in the database for a worker. They are done in the order of their rows."""

import logging
from collections.abc import Callable

from sqlmodel import col, select

from qc_service.errors import ConflictError, InputError
from qc_service.journal.importing import carry_out_import, new_import, preview
from qc_service.journal.leases import Run, running, take_lease
from qc_service.journal.model import Choices
from qc_service.journal.progress import AbandonedError
from qc_service.journal.undoing import carry_out_undoing
from qc_service.language.messages import Message
from qc_service.plant import Plant
from qc_service.roles import QC, Actor
from qc_service.spelling.times import now
from qc_service.store import direct
from qc_service.store.tables.journal import UNFINISHED, JournalFile

MOST_ATTEMPTS = 5

_UNFINISHED = select(JournalFile).where(col(JournalFile.state).in_(UNFINISHED)).order_by(col(JournalFile.id))
_OLDEST = _UNFINISHED.with_only_columns(col(JournalFile.id), col(JournalFile.due_at)).limit(1)

log = logging.getLogger(__name__)


def queue_import(plant: Plant, actor: Actor, file: JournalFile, choices: Choices, *, history: bool) -> JournalFile:
    """Of a file that was kept for its preview. Asked for twice, it is done once."""
    actor.require(QC)
    record = new_import(actor, file.sha256, file.filename, choices, history=history)
    with plant.write() as session:
        for other in session.exec(_UNFINISHED.where(JournalFile.sha256 == file.sha256)):
            if (other.state, other.choices, other.history) == (record.state, record.choices, history):
                return other
        session.add(record)
    return record


def work_on_next(plant: Plant, stopping: Callable[[], bool] = lambda: False) -> bool:
    """False when nothing was waiting."""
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
    """One at a time, whatever the number of workers: two versions of one journal would race for the same lots."""
    oldest_id, due_at = next(iter(direct.rows(plant.engine, _OLDEST)), (None, None))
    if oldest_id is None or (due_at and due_at > now()):
        return None
    with plant.write() as session:
        due = _UNFINISHED.where(JournalFile.id == oldest_id, col(JournalFile.due_at) <= now())
        if record := session.exec(due.with_for_update(skip_locked=True, key_share=True)).first():
            take_lease(plant, record)
        return record


def _work(run: Run) -> None:
    record = run.record
    try:
        if record.attempts > MOST_ATTEMPTS:
            cause = Message(
                "The work was cut short {count} times. Ask the administrator to check the workers, then try again.",
                count=MOST_ATTEMPTS,
            )
            raise InputError(cause)
        if record.state == "undoing":
            carry_out_undoing(run)
            return
        actor, data = Actor(record.uploaded_by, QC), run.plant.files.get(record.sha256)
        choices = Choices(**record.choices | {"sheets": tuple(record.choices["sheets"])})
        plan = preview(run.plant, actor, data, choices, run.progress)
        if plan.errors:
            raise InputError(plan.errors[0].message)
        carry_out_import(run, actor, plan)
    except AbandonedError:
        raise
    except InputError as error:
        if isinstance(error, ConflictError) and record.attempts < MOST_ATTEMPTS:
            run.hand_back(delay_s=0, count_attempt=True)  # something changed meanwhile, and a new plan will see it
        else:
            run.finish("failed", error.message.to_json())
