"""Preview and import a journal. An import adds all of the new lots or none, then fills blanks in recorded lots."""

from collections.abc import Iterator
from dataclasses import asdict
from zoneinfo import ZoneInfo

from sqlalchemy import exists
from sqlalchemy.exc import IntegrityError
from sqlmodel import Session, col, select

from qc_service.errors import ConflictError, NotFoundError
from qc_service.journal.announcing import tell_planners
from qc_service.journal.filling import fill_blanks, keep_conflicts
from qc_service.journal.headings import FORCE
from qc_service.journal.leases import Run, running
from qc_service.journal.model import Choices, Remark
from qc_service.journal.plan import Plan, make_plan
from qc_service.journal.progress import Progress
from qc_service.journal.reading import read_journal
from qc_service.journal.reporting import described as described
from qc_service.journal.reporting import report as report
from qc_service.journal.sheets import read_sheets
from qc_service.journal.staging import open_stage
from qc_service.journal.verdicts import Judge
from qc_service.language.messages import Message
from qc_service.leases import take_lease
from qc_service.lots.lookup import find_or_add_mill
from qc_service.lots.outbox import MOST_SEPARATE_ALERTS as MOST_SEPARATE_ALERTS
from qc_service.lots.scans import display_name
from qc_service.lots.tally import update_held_total
from qc_service.plant import Plant
from qc_service.quality.evidence import doubted_forces, force_warning, typed_psi_warning
from qc_service.roles import QC, Actor
from qc_service.spelling.names import name_key
from qc_service.spelling.times import horizon, now, show_time
from qc_service.store.tables.catalogue import Medium, Mill, TubeType
from qc_service.store.tables.journal import UNFINISHED, ImportedLot, JournalFile
from qc_service.store.tables.lots import Lot


def preview(
    plant: Plant,
    actor: Actor,
    data: bytes,
    choices: Choices,
    progress: Progress | None = None,
    *,
    history: bool = False,
) -> Plan:
    """Read the file and return the plan of its import, without storing anything.

    Raise InputError if the file is not a table, is too large, or `choices` is invalid. Faults in the table itself are
    returned in `plan.errors`.
    """
    actor.require(QC)
    journal = read_journal(read_sheets(data), choices, progress)
    with plant.read() as session:
        plan = make_plan(session, journal, plant.settings.zone, progress, history=history)
        journal.warnings.extend(_warnings(plan, _voided_by_hand(session), plant.settings.zone))
    return plan


def _warnings(plan: Plan, voided: set[str], zone: ZoneInfo) -> Iterator[Remark]:
    """Yield warnings about future dates, doubtful forces and ψ, and numbers of voided lots."""
    latest = horizon()
    for lot in plan.new:
        if (rolled_at := lot.columns["rolled_at"]) > latest:
            cause = Message("The date {date} is in the future. Is it right?", date=show_time(rolled_at, zone))
            yield lot.entry.remark(cause, "rolled_at")
        if lot.columns["key"] in voided:
            yield lot.entry.remark(Message("A lot of this number was voided. This row records it anew."), "lot_number")
    for lot in (*plan.new, *(one.lot for one in plan.fills if FORCE in one.changes)):
        if forces_kn := doubted_forces(lot.tube_type.tube, lot.entry.data.push_out_force_kn):
            yield lot.entry.remark(
                Message("{doubt} It will wait to be confirmed.", doubt=force_warning(forces_kn)), FORCE
            )
    typed = [(lot, lot.entry.specimens) for lot in plan.new] + [(one.lot, (*one.specimens,)) for one in plan.fills]
    for lot, specimens in typed:
        for doubt in filter(None, map(typed_psi_warning, specimens)):
            yield lot.entry.remark(Message("{doubt} It will wait to be confirmed.", doubt=doubt), "psi_percent")


def _voided_by_hand(session: Session) -> set[str]:
    """Return the keys of the lot numbers that were voided by a person, not by undoing an import."""
    undone = exists().where(col(ImportedLot.lot_id) == Lot.id, col(ImportedLot.fate) == "voided")
    return set(map(name_key, session.exec(select(Lot.lot_number).where(Lot.standing == "void", ~undone))))


def import_journal(
    plant: Plant, actor: Actor, data: bytes, filename: str, choices: Choices, *, history: bool = False
) -> Plan:
    """Import the file and return its plan. If the plan has errors, only its holds are made.

    With `history`, the new lots are records of the past: they are not held and raise no alert.
    """
    plan = preview(plant, actor, data, choices, history=history)
    if plan.errors and not plan.holds:
        return plan
    if not (plan.new or plan.fills or plan.holds):
        with plant.read() as session:
            _refuse_while_undoing(session, plan)
        return plan
    record = new_import(actor, plant.files.put(data), display_name(filename), choices, history=history)
    take_lease(plant, record)
    with running(plant, record) as run:
        carry_out_import(run, actor, plan)
    return plan


def new_import(actor: Actor, sha256: str, filename: str, choices: Choices, *, history: bool) -> JournalFile:
    """Return the record of an import that is due to start now. The caller stores it."""
    record = JournalFile(sha256=sha256, filename=filename, uploaded_by=actor.name, state="importing", due_at=now())
    record.choices, record.history = asdict(choices) | {"sheets": list(choices.sheets)}, history
    return record


def carry_out_import(run: Run, actor: Actor, plan: Plan) -> None:
    """Add the plan's new lots, fill and hold recorded ones, and mark the import as finished.

    This also resumes an interrupted import: the lots that it stored are among the recorded lots of the new plan.
    """
    if run.record.known is None and not plan.errors:
        _add_new_lots(run, actor, plan)
    fill_blanks(run, actor, plan)
    if plan.errors:
        run.finish("failed", plan.errors[0].message.to_json())
    else:
        run.finish("imported")
    plan.import_id = run.record.id


def _add_new_lots(run: Run, actor: Actor, plan: Plan) -> None:
    """Judge the new lots, then store them all in one transaction. Raise ConflictError if the plan is out of date."""
    file, history, mills = run.record.filename, run.record.history, plan.new_mills
    origin = Message("The lot was imported from {file}.", file=file)
    if history:
        origin = Message("The lot was imported from {file}, as history.", file=file)
    with open_stage(run.plant) as stage:
        with run.plant.read() as session:
            lots = run.progress.over("judging", plan.new, len(plan.new))
            stage.prepare(lots, Judge(session, actor, history=history), actor, origin)
        run.progress.reach("storing")
        try:
            with stage.writing() as session:
                record = run.hold(session)
                _refuse_if_limits_changed(session, plan)
                _refuse_while_undoing(session, plan)
                for name in mills:
                    find_or_add_mill(session, name)
                stage.copy(session)
                stage.link(session, record.id)
                update_held_total(session, added=[lot.entry.data.metres for lot, _status in stage.flagged])
                tell_planners(session, stage.flagged, file)
                record.added, record.known = len(plan.new), len(plan.known)
                keep_conflicts(record, plan)
        except IntegrityError:
            cause = Message("Someone has just recorded one of these lots, so nothing was added. Check the file again.")
            raise ConflictError(cause) from None


def keep_for_preview(plant: Plant, actor: Actor, data: bytes, filename: str) -> JournalFile:
    """Store an uploaded file and return its record, so that a page can preview it several times before the import."""
    actor.require(QC)
    read_sheets(data)
    record = JournalFile(sha256=plant.files.put(data), filename=display_name(filename), uploaded_by=actor.name)
    with plant.write() as session:
        session.add(record)
    return record


def kept_file(plant: Plant, file_id: int) -> tuple[JournalFile, bytes]:
    """Return the record and the content of a stored journal. Raise NotFoundError if there is none."""
    with plant.read() as session:
        record = session.get(JournalFile, file_id)
    if record is None:
        raise NotFoundError(Message("There is no such file."))
    return record, plant.files.get(record.sha256)


def past_imports(session: Session, most: int = 20) -> list[JournalFile]:
    """Return the imports that changed lots, found conflicts, are unfinished or failed, newest first."""
    changed = (col(JournalFile.added) > 0) | (col(JournalFile.filled) > 0) | (col(JournalFile.conflict_count) > 0)
    listed = select(JournalFile).where(changed | col(JournalFile.state).in_((*UNFINISHED, "failed")))
    return list(session.exec(listed.order_by(col(JournalFile.id).desc()).limit(most)))


def get_import(session: Session, file_id: int) -> JournalFile:
    """Return an import's record. Raise NotFoundError if there is none, or if the file was only previewed."""
    record = session.get(JournalFile, file_id)
    if record is None or record.state == "previewed":
        raise NotFoundError(Message("There is no such import."))
    return record


def _refuse_if_limits_changed(session: Session, plan: Plan) -> None:
    """Raise ConflictError if a new lot's tube type, medium or mill has changed since the plan was made.

    The lots were judged before this transaction began, so their verdicts could be out of date.
    """
    entries: dict[int, TubeType | Medium | Mill] = {
        id(entry): entry for lot in plan.new for entry in (lot.tube_type, lot.medium, lot.mill)
    }
    for entry in entries.values():
        if entry.id and session.get_one(type(entry), entry.id).model_dump() != entry.model_dump():
            cause = Message(
                "“{name}” has just been changed, so nothing was added. Check the file again.", name=entry.name
            )
            raise ConflictError(cause)


def _refuse_while_undoing(session: Session, plan: Plan) -> None:
    """Raise ConflictError if one of the plan's recorded lots belongs to an import that is being undone.

    A lot that is about to be voided must not count as already recorded, or it would be lost.
    """
    undoing = select(JournalFile.id).where(JournalFile.state == "undoing")
    to_undo = select(ImportedLot.lot_id).where(col(ImportedLot.file_id).in_(undoing), ImportedLot.fate == "stands")
    if not set(session.exec(to_undo)).isdisjoint(plan.known.values()):
        raise ConflictError(Message("An earlier import of these lots is being undone. Wait until that has ended."))
