"""Fill the blank fields of recorded lots from a journal.

Each fill is an ordinary edit, so the lot's verdict, standing and alerts are updated with it.
"""

from dataclasses import replace
from datetime import datetime

from sqlmodel import Session, func, select

from qc_service.journal.disputes import Dispute, find_disputes, hold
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
    fills, holds = {known.id: known for known in plan.fills if not plan.errors}, {one.id: one for one in plan.holds}
    # Lots are always locked in the order of their ids, to avoid deadlocks.
    wanted, plan.fills, plan.holds = sorted(fills.keys() | holds), [], []
    cause = Message("The journal {file} was imported.", file=run.record.filename)
    if plan.errors:
        cause = Message("The journal {file} has errors, and was not imported.", file=run.record.filename)
    for start in range(0, len(wanted), BATCH):
        run.progress.reach("filling", start, len(wanted))
        ids, more = wanted[start : start + BATCH], start + BATCH < len(wanted)
        with run.batch(first=not start) as (session, record):
            for lot_id in ids:
                lock_lot(session, lot_id)
            with gather_alerts(session, cause, summary_id=record.summary_id, more=more) as gathered:
                # Both are compared with the file again, because a lot may have changed since the plan was made.
                disputes = _disputes_now(run, session, [holds[one] for one in ids if one in holds])
                _fill_batch(run.plant, session, actor, record, plan, [fills[one] for one in ids if one in fills])
                _hold_batch(run, session, actor, disputes)
            plan.holds += disputes
            record.summary_id = gathered.summary_id if more else None
            keep_conflicts(record, plan)


def _disputes_now(run: Run, session: Session, disputes: list[Dispute]) -> list[Dispute]:
    findings = [finding for dispute in disputes for finding in dispute.claims.values()]
    return find_disputes(session, findings, run.plant.settings.zone, history=run.record.history) if findings else []


def _hold_batch(run: Run, session: Session, actor: Actor, disputes: list[Dispute]) -> None:
    """Hold the lots, except those that are held already by the same values, which were just filled in."""
    unfilled = {dispute.id for dispute in _disputes_now(run, session, disputes)}
    for dispute in disputes:
        if dispute.id in unfilled or get_lot(session, dispute.id).standing != "held":
            cause = Message("{file}: {reason}", file=run.record.filename, reason=dispute.message)
            hold(run.plant, session, actor, dispute.id, list(dispute.claims), cause)


def _fill_batch(
    plant: Plant, session: Session, actor: Actor, record: JournalFile, plan: Plan, batch: list[RecordedLot]
) -> None:
    """Fill those blanks of the locked lots that are still blank."""
    fresh = find_recorded(session, [planned.lot for planned in batch], plant.settings.zone)
    for planned in batch:
        known = fresh.get(planned.lot.columns["key"])
        if known is None or known.id != planned.id:
            continue
        reported = {conflict.difference.name for conflict in planned.conflicts}
        plan.conflicts += [conflict for conflict in known.conflicts if conflict.difference.name not in reported]
        if known.fills and session.get(ImportedLot, (known.id, record.id)) is None:
            _fill(plant, session, actor, record, known)
            plan.fills.append(known)
            record.filled += 1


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
    """Copy the number of the plan's conflicts, and the first of them and of its holds, to the import's record."""
    rows = [(one.id, one.lot_number, True, one.message) for one in plan.holds[:MOST_KEPT_CONFLICTS]]
    rows += [(one.lot_id, one.lot_number, False, one.remark.message) for one in plan.conflicts[:MOST_KEPT_CONFLICTS]]
    record.conflict_count = len(plan.conflicts)
    record.conflicts = [
        {"lot_id": lot_id, "lot_number": number, "grave": grave, "message": message.to_json()}
        for lot_id, number, grave, message in rows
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
