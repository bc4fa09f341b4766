"""Former ways to find, lock and change lots. Use `get_lot`, `lock_lot` and `change_lot` instead."""

from collections.abc import Iterable
from contextlib import AbstractContextManager, suppress

from sqlalchemy import Engine
from sqlmodel import Session, col, select

from qc_service.compat.direct import value
from qc_service.errors import NotFoundError
from qc_service.language.messages import Message
from qc_service.lots.alert_rules import News
from qc_service.lots.alert_wording import verdict_title
from qc_service.lots.change import Change, change_lot
from qc_service.lots.form_codes import Owner, unnamed_in_stack
from qc_service.lots.lookup import lock_lot
from qc_service.lots.order_progress import _order_conditions
from qc_service.lots.outbox import _store_lot_alert
from qc_service.lots.readings import flag_doubtful_ownership, get_reading, refuse_unless_current
from qc_service.plant import Plant
from qc_service.roles import SERVICE, Actor
from qc_service.store.tables.alerts import Alert
from qc_service.store.tables.certificates import Certificate
from qc_service.store.tables.lots import Assessment, Lot
from qc_service.store.tables.orders import Order
from qc_service.store.tables.scans import Reading, Scan


def standing_of(session: Session | Engine, lot_id: int) -> str | None:
    return value(session, select(Lot.standing).where(Lot.id == lot_id))


def require_lot(session: Session | Engine, lot_id: int) -> None:
    if standing_of(session, lot_id) is None:
        raise NotFoundError(Message("There is no such lot."))


def lock_lots(session: Session, lot_ids: Iterable[int]) -> dict[int, Lot]:
    lots = {}
    for lot_id in sorted(lot_ids):
        with suppress(NotFoundError):
            lots[lot_id] = lock_lot(session, lot_id)
    return lots


def changing(
    plant: Plant, session: Session, lot_id: int | Lot, actor: Actor = SERVICE, *, even_if_void: bool = False
) -> AbstractContextManager[Change]:
    lot_id = lot_id.id if isinstance(lot_id, Lot) else lot_id
    return change_lot(plant, session, lot_id, actor, even_if_void=even_if_void)


def valid_certificates(session: Session, order: Order) -> list[Certificate]:
    of_order = select(Certificate).join(Lot).where(*_order_conditions(order.number)).order_by(col(Certificate.id))
    return [one for one in session.exec(of_order) if not one.withdrawn_at]


def take_over(session: Session, reading_id: int) -> tuple[Lot, Reading]:
    reading = get_reading(session, reading_id)
    refuse_unless_current(session, lot := lock_lot(session, reading.lot_id), reading)
    reading.current = False
    return lot, reading


def doubt_about_form(owner: Owner | None, lot: Lot) -> Message | None:
    if owner and owner.living and owner.living.id != lot.id:
        return Message("This is the form of lot {number}.", number=owner.living.lot_number)
    return owner.obstacle if owner else None


def lot_numbers(session: Session) -> list[tuple[int, str]]:
    return list(session.exec(select(Lot.id, Lot.lot_number).where(Lot.standing != "void")))


def question_ownership(
    session: Session, lot: Lot, scan: Scan, readings: list[Reading], *, in_stack: bool = False
) -> None:
    flag_doubtful_ownership(session, lot, scan, readings)
    for reading in readings if in_stack and not scan.confirmed else ():
        if reading.status == "ok" and not reading.form_code:
            reading.status, reading.unconfirmed, reading.reasons = "review", True, [unnamed_in_stack().to_json()]


def announce_verdict(plant: Plant, session: Session, lot: Lot, assessment: Assessment, previous: str | None) -> Alert:
    news = News("alarm", verdict_title(lot, assessment.status, previous), assessment.status)
    alert = _store_lot_alert(session, lot, assessment, news, previous)
    assert alert
    return alert
