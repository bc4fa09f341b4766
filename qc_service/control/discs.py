"""Disc changes. Each one shows on all the mill's charts, and restarts their running averages."""

from datetime import date, datetime, timedelta

from sqlmodel import Session, col, select

from qc_service.control.baselines import DEFAULT_SIZE
from qc_service.control.series import Series, lock_mill
from qc_service.errors import ConflictError, InputError, NotFoundError
from qc_service.language.messages import Message
from qc_service.plant import Plant
from qc_service.roles import OPERATOR, QC, Actor
from qc_service.spelling.text import tidy_text
from qc_service.spelling.times import now, to_utc
from qc_service.store.tables.catalogue import Mill
from qc_service.store.tables.control import Baseline, DiscChange

MOST_CHANGES = 100


def record_disc_change(
    plant: Plant,
    actor: Actor,
    mill: Mill,
    *,
    changed_at: datetime | date | None = None,
    note: str = "",
    new_baseline_for: Series | None = None,
) -> DiscChange:
    actor.require(QC, OPERATOR)
    if new_baseline_for:
        actor.require(QC)
    note = tidy_text(note, "note", longest=500)
    moment = to_utc(changed_at, plant.settings.zone, "changed_at") if changed_at else now()
    if moment > now() + timedelta(minutes=10):
        raise InputError(Message("That time has not come yet."), "changed_at")
    with plant.write() as session:
        lock_mill(session, mill.id)
        if session.exec(
            select(DiscChange).where(DiscChange.mill_id == mill.id, DiscChange.changed_at == moment)
        ).first():
            raise ConflictError(Message("A disc change at that time is already recorded."), "changed_at")
        change = DiscChange(mill_id=mill.id, changed_at=moment, note=note, recorded_by=actor.name)
        session.add(change)
        session.flush()
        if new_baseline_for:
            _start_baseline(session, actor, new_baseline_for, change)
    return change


def start_baseline_at(plant: Plant, actor: Actor, series: Series, change_id: int) -> None:
    """For a change that someone recorded earlier."""
    actor.require(QC)
    with plant.write() as session:
        lock_mill(session, series.mill.id)
        change = _get_change(session, change_id)
        if change.mill_id != series.mill.id:
            raise NotFoundError(Message("There is no such disc change."))
        _start_baseline(session, actor, series, change)


def remove_disc_change(plant: Plant, actor: Actor, change_id: int) -> DiscChange:
    """For one that was recorded by mistake. The baselines that it started go with it."""
    actor.require(QC)
    with plant.write() as session:
        change = _get_change(session, change_id)
        session.delete(change)
    return change


def disc_changes(session: Session, mill_id: int, *, before: datetime | None = None) -> list[DiscChange]:
    """The latest, newest first."""
    changes = select(DiscChange).where(DiscChange.mill_id == mill_id)
    if before:
        changes = changes.where(DiscChange.changed_at < before)
    return list(session.exec(changes.order_by(col(DiscChange.changed_at).desc()).limit(MOST_CHANGES)))


def _get_change(session: Session, change_id: int) -> DiscChange:
    change = session.get(DiscChange, change_id)
    if change is None:
        raise NotFoundError(Message("There is no such disc change."))
    return change


def _start_baseline(session: Session, actor: Actor, series: Series, change: DiscChange) -> None:
    session.add(
        Baseline(
            **series.columns,
            starts_at=change.changed_at,
            size=DEFAULT_SIZE,
            disc_change_id=change.id,
            set_by=actor.name,
        )
    )
