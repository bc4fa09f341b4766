"""Fill the blank fields of recorded lots from a journal.

Each fill is an ordinary edit, so the lot's verdict, standing and alerts are updated with it.
"""

from dataclasses import replace
from datetime import datetime

from sqlmodel import Session, func, select

from qc_service.journal.disputes import hold
from qc_service.journal.headings import FORCE
from qc_service.journal.leases import BATCH, Run
from qc_service.journal.plan import Plan
from qc_service.journal.recorded_lots import RecordedLot, find_recorded
from qc_service.language.messages import Message
from qc_service.lots.assess import Assessor
from qc_service.lots.change import change_lot
from qc_service.lots.evidence import evidence_from_readings, gather_evidence
from qc_service.lots.lookup import get_lot, lock_lot
from qc_service.lots.outbox import gather_alerts
from qc_service.lots.readings import typed_entry, typed_reading
from qc_service.lots.record import change_data, data_of
from qc_service.plant import Plant
from qc_service.roles import SERVICE, Actor
from qc_service.store.tables.journal import ImportedLot, JournalFile
from qc_service.store.tables.lots import Lot, LotEvent

MOST_KEPT_CONFLICTS = 200


def fill_blanks(run: Run, actor: Actor, plan: Plan) -> None:
    """Carry out the plan's fills and holds, in batches.

    Afterwards `plan.fills` and `plan.holds` list only those that were really made.
    """
    by_id = {known.id: known for known in (*plan.fills, *plan.holds)}
    # Lots are always locked in the order of their ids, to avoid deadlocks.
    wanted, plan.fills, plan.holds = [by_id[key] for key in sorted(by_id)], [], []
    for start in range(0, len(wanted), BATCH):
        run.progress.reach("filling", start, len(wanted))
        with run.batch(first=not start) as (session, record):
            _fill_batch(run.plant, session, actor, record, plan, wanted[start : start + BATCH])


def _fill_batch(
    plant: Plant, session: Session, actor: Actor, record: JournalFile, plan: Plan, batch: list[RecordedLot]
) -> None:
    """Lock a batch of lots, compare them with the file again, and fill or hold them.

    The comparison is repeated because someone may have filled the same blank since the plan was made.
    """
    for planned in batch:
        lock_lot(session, planned.id)
    fresh = find_recorded(session, [planned.lot for planned in batch], plant.settings.zone)
    with gather_alerts(session, Message("The journal {file} was imported.", file=record.filename)):
        for planned in batch:
            known = fresh.get(planned.lot.columns["key"])
            if known is None or known.id != planned.id:
                continue
            reported = {conflict.difference.name for conflict in planned.conflicts}
            plan.conflicts += [conflict for conflict in known.conflicts if conflict.difference.name not in reported]
            if known.claims and not record.history:
                remark = next(conflict.remark for conflict in known.conflicts if conflict.grave)
                cause = Message("{file}: {reason}", file=record.filename, reason=remark.message)
                hold(plant, session, actor, known.id, known.claims, cause)
                plan.holds.append(known)
            if known.fills and session.get(ImportedLot, (known.id, record.id)) is None:
                _fill(plant, session, actor, record, known)
                plan.fills.append(known)
                record.filled += 1
    keep_conflicts(record, plan)


def _fill(plant: Plant, session: Session, actor: Actor, record: JournalFile, known: RecordedLot) -> None:
    """Fill one lot's blanks, and store its previous values so that the import can be undone."""
    with change_lot(plant, session, known.id, actor) as change:
        previous = data_of(change.lot, plant.settings.zone)
        change.note("filled", Message("Blanks were filled in from {file}.", file=record.filename))
        change_data(plant, change, known.changes, "filled")
        readings = [typed_reading(change.lot, specimen, actor) for specimen in known.specimens]
        session.add_all(readings)
        for specimen in known.specimens:
            change.note("filled", typed_entry(specimen))
        change.occasion.clerical &= not readings
        change.of_the_past = record.history
    last_event_id = session.exec(select(func.max(LotEvent.id)).where(LotEvent.lot_id == known.id)).one()
    old = {name: getattr(previous, name) for name in known.changes}
    before = {name: value.isoformat() if isinstance(value, datetime) else value for name, value in old.items()}
    ids = [reading.id for reading in readings]
    session.add(
        ImportedLot(lot_id=known.id, file_id=record.id, last_event_id=last_event_id, before=before, reading_ids=ids)
    )


def keep_conflicts(record: JournalFile, plan: Plan) -> None:
    """Copy the number of the plan's conflicts, and the first of them, to the import's record."""
    record.conflict_count = len(plan.conflicts)
    record.conflicts = [
        {
            "lot_id": one.lot_id,
            "lot_number": one.lot_number,
            "grave": one.grave,
            "message": one.remark.message.to_json(),
        }
        for one in plan.conflicts[:MOST_KEPT_CONFLICTS]
    ]


def status_after_fill(session: Session, known: RecordedLot) -> tuple[Lot, str]:
    """Return the recorded lot, and the status that it would have after its blanks are filled. Store nothing."""
    lot, changes = get_lot(session, known.id), known.changes
    if not (known.specimens or changes.keys() & {FORCE, "shell_bore_mm"}):
        return lot, lot.status
    present = gather_evidence(session, lot)
    typed = evidence_from_readings(lot, [(typed_reading(lot, specimen, SERVICE), None) for specimen in known.specimens])
    evidence = replace(
        present,
        forces_kn=changes.get(FORCE, present.forces_kn),
        shell_bore_mm=changes.get("shell_bore_mm", present.shell_bore_mm),
        specimens=present.specimens + typed.specimens,
        unconfirmed=present.unconfirmed + typed.unconfirmed,
    )
    return lot, Assessor(session).verdict(lot, evidence).status
