"""Undo an import: void the lots that it added and empty the blanks that it filled. Lots changed since are kept."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlmodel import Session, col, func, select

from qc_service.errors import ConflictError
from qc_service.journal.importing import get_import
from qc_service.journal.leases import BATCH, Run, running
from qc_service.language.messages import Message
from qc_service.leases import take_lease
from qc_service.lots.alert_rules import ChangeCause
from qc_service.lots.change import Change, change_lot
from qc_service.lots.disposition import take_decision
from qc_service.lots.lookup import lock_lot
from qc_service.lots.outbox import gather_alerts
from qc_service.lots.readings import specimen_name, with_figures
from qc_service.lots.record import change_data
from qc_service.plant import Plant
from qc_service.roles import QC, Actor
from qc_service.spelling.text import tidy_text
from qc_service.spelling.times import now
from qc_service.store.tables.journal import ImportedLot, JournalFile
from qc_service.store.tables.lots import Lot, LotEvent
from qc_service.store.tables.scans import Reading

# These events do not prevent undoing: they are automatic, or say nothing about the lot. Fills by other imports are
# checked separately, because those imports may have been undone too.
_IGNORED_EVENT_KINDS = ("verdict", "acknowledged", "reassessed", "filled", "undone")


@dataclass(frozen=True)
class UndoResult:
    """The result of undoing an import: how many lots were voided, had their blanks emptied again, or were kept.

    `kept_lots` lists the kept lots, or the first of them, each with the reason.
    """

    voided: int
    emptied: int
    kept: int
    kept_lots: list[tuple[Lot, Message]]

    def described(self) -> dict[str, Any]:
        """Return the result as a dict for JSON."""
        kept = [{"id": lot.id, "lot_number": lot.lot_number, "cause": str(why)} for lot, why in self.kept_lots]
        return {"voided": self.voided, "emptied": self.emptied, "kept": kept}

    @property
    def summary(self) -> Message:
        """The three counts as a message for the user."""
        return Message(
            "Lots voided: {voided}. Lots whose blanks were emptied again: {emptied}. Lots kept: {kept}.",
            voided=self.voided,
            emptied=self.emptied,
            kept=self.kept,
        )


def undo_import(
    plant: Plant, actor: Actor, file_id: int, reason: str = "", *, leave_long_to_worker: bool = False
) -> JournalFile:
    """Undo an import and return its record. Raise ConflictError if it cannot be undone.

    With `leave_long_to_worker`, an import of more than one batch of lots is only queued for a worker to undo.
    """
    actor.require(QC)
    reason = tidy_text(reason, "reason", longest=300)
    with plant.write() as session:
        session.refresh(record := get_import(session, file_id), with_for_update={"key_share": True})
        if cause := reason_cannot_undo(session, record):
            raise ConflictError(cause)
        record.sqlmodel_update({"undone_by": actor.name, "undone_at": now(), "undone_for": reason, "error": None})
        record.sqlmodel_update({"state": "undoing", "attempts": 0, "due_at": now(), "step": "undoing", "done": 0})
        record.total = record.added + record.filled
        if leave_long_to_worker and record.total > BATCH:
            return record
        take_lease(plant, record)
    with running(plant, record) as run:
        carry_out_undoing(run)
    return run.record


def reason_cannot_undo(session: Session, record: JournalFile) -> Message | None:
    """Return the reason why the import cannot be undone now, or None if it can."""
    if record.state in ("undoing", "undone"):
        return Message("The import has already been undone.")
    if record.state == "importing":
        return Message("The import is still going on. Undo it when it has ended.")
    if session.exec(select(ImportedLot.lot_id).where(ImportedLot.file_id == record.id).limit(1)).first():
        return None
    if record.added:
        return Message("An earlier version made this import, and did not note its lots. Void them in the list of lots.")
    if any(one["grave"] for one in record.conflicts):
        return Message("The import only held lots. Release them on their pages or in the list of lots.")
    return Message("The import changed nothing.")


def carry_out_undoing(run: Run) -> None:
    """Undo the import's remaining lots in batches, and mark the import as undone."""
    plant, actor, file = run.plant, Actor(run.record.undone_by, QC), run.record.filename
    cause = Message("The import of {file} was undone by {name}.", file=file, name=actor.name)
    if run.record.undone_for:
        cause = Message("{cause} Reason: {reason}", cause=cause, reason=run.record.undone_for)
    remaining = select(ImportedLot).where(ImportedLot.file_id == run.record.id, ImportedLot.fate == "stands")
    with plant.read() as session:
        remaining_count = session.exec(select(func.count()).select_from(remaining.subquery())).one()
    total = run.record.added + run.record.filled
    for start in range(0, remaining_count, BATCH):
        run.progress.reach("undoing", total - remaining_count + start, total)
        with run.batch(first=not start) as (session, record):
            more = start + BATCH < remaining_count
            with gather_alerts(session, cause, summary_id=record.summary_id, more=more) as gathered:
                for link in session.exec(remaining.order_by(col(ImportedLot.lot_id)).limit(BATCH)).all():
                    link.fate = _undo_lot(plant, session, actor, link, cause)
            record.summary_id = gathered.summary_id
    run.finish("undone")


def outcome_of_undoing(session: Session, file_id: int, most: int | None = None) -> UndoResult:
    """Return the result of undoing an import, listing at most `most` of the kept lots."""
    own = col(ImportedLot.file_id) == file_id
    fates = dict(session.exec(select(ImportedLot.fate, func.count()).where(own).group_by(ImportedLot.fate)).all())
    kept = select(Lot, ImportedLot.kept_for).join(ImportedLot).where(own, ImportedLot.fate == "kept")
    rows = session.exec(kept.order_by(col(ImportedLot.lot_id)).limit(most))
    lots = [(lot, Message.from_json(dict(why))) for lot, why in rows if why]
    return UndoResult(fates.get("voided", 0), fates.get("emptied", 0), fates.get("kept", 0), lots)


def _undo_lot(plant: Plant, session: Session, actor: Actor, link: ImportedLot, cause: Message) -> str:
    """Undo the import for one lot, and return "voided", "emptied", "kept", or "gone" if it was already void."""
    if lock_lot(session, link.lot_id).standing == "void":
        return "gone"
    if why := _later_change(session, link):
        link.kept_for = why.to_json()
        return "kept"
    with change_lot(plant, session, link.lot_id, actor) as change:
        if link.before is None:
            take_decision(change, ChangeCause(clerical=True, decision="void", by=actor.name, reason=cause))
            return "voided"
        _restore_blanks(plant, change, link.before, link.reading_ids or [], cause)
        return "emptied"


def _later_change(session: Session, link: ImportedLot) -> Message | None:
    """Describe the first change to the lot after the import, or return None if there was none."""
    events = select(LotEvent).where(LotEvent.lot_id == link.lot_id, LotEvent.id > link.last_event_id)
    for event in session.exec(
        events.where(col(LotEvent.kind).not_in(_IGNORED_EVENT_KINDS)).order_by(col(LotEvent.id))
    ).all():
        if event.actor:
            return Message(
                "{name} has worked on it since: {what}", name=event.actor, what=Message.from_json(event.message)
            )
        # The service's holds do not count, unless voiding the lot would lose another journal's failing result.
        entry = Message.from_json(event.message)
        if event.kind != "disposition" or (link.before is None and "reason" in entry.params):
            return entry
    later = select(JournalFile.filename).join(ImportedLot).where(ImportedLot.lot_id == link.lot_id)
    later = later.where(ImportedLot.last_event_id > link.last_event_id, ImportedLot.fate != "emptied")
    if filename := session.exec(later.order_by(col(ImportedLot.last_event_id))).first():
        return Message("A later import, of {file}, has filled its blanks.", file=filename)
    return None


def _restore_blanks(
    plant: Plant, change: Change, before: dict[str, object], reading_ids: list[int], cause: Message
) -> None:
    """Restore the lot's values from `before`, and reject the readings that the import added.

    A hold caused by a filled value stays, as after any correction: only a person lifts a hold.
    """
    session, lot = change.session, change.lot
    change.note("undone", cause)
    moment = {"rolled_at": datetime.fromisoformat(str(before["rolled_at"]))} if "rolled_at" in before else {}
    change_data(plant, change, before | moment, "undone")
    for reading in session.exec(select(Reading).where(col(Reading.id).in_(reading_ids))).all():
        reading.current = False
        rejection: dict[str, Any] = {
            "status": "rejected",
            "created_by": change.actor.name,
            "reasons": [cause.to_json()],
        }
        session.add(Reading(lot_id=lot.id, round=reading.round, source=reading.source, **rejection))
        specimen = with_figures(specimen_name(session, reading), reading)
        change.note(
            "undone", Message("A specimen was rejected ({specimen}): {reason}", specimen=specimen, reason=cause)
        )
    change.occasion.clerical &= not reading_ids
    change.of_the_past = True
