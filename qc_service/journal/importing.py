"""Preview a journal, and import it: all of its new lots, or none."""

from collections import Counter
from collections.abc import Iterator
from typing import Any
from zoneinfo import ZoneInfo

from sqlalchemy import insert, literal
from sqlalchemy.exc import IntegrityError
from sqlmodel import Session, col, select

from qc_service.alerts.news import Move, Occasion
from qc_service.alerts.outbox import MOST_SEPARATE_ALERTS, announce, raise_alert
from qc_service.alerts.tally import count_held
from qc_service.errors import ConflictError, NotFoundError
from qc_service.journal.model import Choices, Remark
from qc_service.journal.plan import Plan, PlannedLot, make_plan
from qc_service.journal.reading import read_journal
from qc_service.journal.sheets import read_sheets
from qc_service.journal.staging import open_stage
from qc_service.journal.verdicts import Judge
from qc_service.lots.assess import latest_assessment
from qc_service.lots.labels import STATUS_NAMES
from qc_service.lots.lookup import find_or_add_mill, get_mill, lock_rules
from qc_service.lots.scans import display_name
from qc_service.messages import Message
from qc_service.plant import Plant
from qc_service.quality.evidence import doubt_about_typed
from qc_service.roles import QC, Actor
from qc_service.store.tables.alerts import AlertLot
from qc_service.store.tables.catalogue import Medium, Mill, TubeType
from qc_service.store.tables.journal import JournalFile
from qc_service.store.tables.lots import Lot
from qc_service.times import horizon, show_time

_AT_ONCE = 5000


def preview(plant: Plant, actor: Actor, data: bytes, choices: Choices) -> Plan:
    """Nothing is stored. Raises InputError only for a file that cannot be read as a table at all."""
    actor.require(QC)
    journal = read_journal(read_sheets(data), choices)
    with plant.read() as session:
        plan = make_plan(session, journal, plant.settings.zone)
    journal.warnings.extend(_doubts(plan, plant.settings.zone))
    return plan


def _doubts(plan: Plan, zone: ZoneInfo) -> Iterator[Remark]:
    """What the lot's form would question too."""
    latest = horizon()
    for lot in plan.new:
        if (rolled_at := lot.columns["rolled_at"]) > latest:
            cause = Message("The date {date} is in the future. Is it right?", date=show_time(rolled_at, zone))
            yield lot.entry.remark(cause, "rolled_at")
        for doubt in filter(None, map(doubt_about_typed, lot.entry.specimens)):
            yield lot.entry.remark(Message("{doubt} It will wait to be confirmed.", doubt=doubt), "psi_percent")


def import_journal(
    plant: Plant, actor: Actor, data: bytes, filename: str, choices: Choices, *, history: bool = False
) -> Plan:
    """Adds the plan's new lots, unless it has errors. As `history` they hold nothing and alert nobody."""
    plan = preview(plant, actor, data, choices)
    if plan.errors or not plan.new:
        return plan
    record = JournalFile(sha256=plant.files.put(data), filename=display_name(filename), uploaded_by=actor.name)
    record.added = len(plan.new)
    origin = Message("The lot was imported from {file}.", file=record.filename)
    if history:
        origin = Message("The lot was imported from {file}, as history.", file=record.filename)
    with open_stage(plant) as stage:
        with plant.read() as session:
            stage.prepare(plan.new, Judge(session, actor, history=history), actor, origin)
        mills = plan.new_mills
        try:
            with stage.writing() as session:
                _refuse_if_limits_changed(session, plan)
                for name in mills:
                    find_or_add_mill(session, name)
                stage.copy(session)
                count_held(session, added=[lot.entry.data.metres for lot, _status in stage.flagged])
                _tell_planners(session, stage.flagged, record.filename)
                session.add(record)
        except IntegrityError:
            cause = Message("Someone has just recorded one of these lots, so nothing was added. Check the file again.")
            raise ConflictError(cause) from None
    return plan


def keep_for_preview(plant: Plant, actor: Actor, data: bytes, filename: str) -> JournalFile:
    """A page shows the file several times before it is imported."""
    actor.require(QC)
    read_sheets(data)
    record = JournalFile(sha256=plant.files.put(data), filename=display_name(filename), uploaded_by=actor.name)
    with plant.write() as session:
        session.add(record)
    return record


def kept_file(plant: Plant, file_id: int) -> tuple[JournalFile, bytes]:
    with plant.read() as session:
        record = session.get(JournalFile, file_id)
    if record is None:
        raise NotFoundError(Message("There is no such file."))
    return record, plant.files.get(record.sha256)


def past_imports(session: Session, most: int = 20) -> list[JournalFile]:
    newest_first = select(JournalFile).where(JournalFile.added > 0).order_by(col(JournalFile.id).desc())
    return list(session.exec(newest_first.limit(most)))


def report(plan: Plan, zone: ZoneInfo, *, dry_run: bool) -> dict[str, Any]:
    """For the command and the API."""
    journal = plan.journal
    return {
        "lots": [lot.as_read(zone) for lot in plan.lots],
        "errors": [described(error) for error in plan.errors],
        "new": len(plan.new),
        "known": len(plan.known),
        "added": 0 if dry_run or plan.errors else len(plan.new),
        "columns": {column.heading: column.target for table in journal.tables for column in table.columns},
        "skipped": [described(remark) for remark in journal.skipped],
        "warnings": [described(remark) for remark in journal.warnings],
    }


def described(remark: Remark) -> dict[str, Any]:
    place = {"sheet": remark.sheet or None, "row": remark.row, "column": remark.column}
    return place | {"cause": str(remark.cause), "choice": remark.choice}


def _refuse_if_limits_changed(session: Session, plan: Plan) -> None:
    """The lots were judged before this transaction began."""
    lock_rules(session)
    entries: dict[int, TubeType | Medium | Mill] = {
        id(entry): entry for lot in plan.new for entry in (lot.tube_type, lot.medium, lot.mill)
    }
    for entry in entries.values():
        if entry.id and session.get_one(type(entry), entry.id).model_dump() != entry.model_dump():
            cause = Message(
                "“{name}” has just been changed, so nothing was added. Check the file again.", name=entry.name
            )
            raise ConflictError(cause)


def _tell_planners(session: Session, flagged: list[tuple[PlannedLot, str]], filename: str) -> None:
    keys = [lot.columns["key"] for lot, _status in flagged]
    if len(flagged) <= MOST_SEPARATE_ALERTS:
        for lot in session.exec(select(Lot).where(col(Lot.key).in_(keys)).order_by(col(Lot.id))).all():
            announce(session, lot, latest_assessment(session, lot.id), Move("testing", None, None, None, Occasion()))
        return
    counts = Counter(status for _lot, status in flagged)
    totals = Message(
        "From {file}. Fail: {fail}. Marginal: {marginal}. Held, where the length is given: {metres:.0f} m.",
        file=filename,
        fail=counts["fail"],
        marginal=len(flagged) - counts["fail"],
        metres=sum(lot.entry.data.metres or 0.0 for lot, _status in flagged),
    )
    latest = sorted(flagged, key=lambda item: item[0].columns["rolled_at"], reverse=True)[:MOST_SEPARATE_ALERTS]
    named = [
        Message(
            "{number} ({mill}): {status}",
            number=lot.entry.data.lot_number,
            mill=lot.mill.name,
            status=STATUS_NAMES[status],
        )
        for lot, status in latest
    ]
    title = Message("Imported lots flagged and held: {count}", count=len(flagged))
    lines = [totals, Message("The latest of them:"), *named]
    concerns = {
        (get_mill(session, name).id, "fail" if status == "fail" else "marginal")
        for name, status in {(lot.mill.name, status) for lot, status in flagged}
    }
    summary = raise_alert(session, "notice", title, lines, path="/lots?standing=held", concerns=concerns)
    for start in range(0, len(keys), _AT_ONCE):
        lots = select(literal(summary.id), Lot.id).where(col(Lot.key).in_(keys[start : start + _AT_ONCE]))
        session.exec(insert(AlertLot).from_select(["alert_id", "lot_id"], lots))
