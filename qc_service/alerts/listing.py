"""Read and acknowledge alerts, and read the delivery log."""

from collections.abc import Sequence
from typing import Any, TypeVar

from sqlmodel import Session, col, func, or_, select, true, update
from sqlmodel.sql.expression import SelectOfScalar

from qc_service.errors import NotFoundError
from qc_service.language.messages import Message
from qc_service.lots.history import note_event
from qc_service.lots.lookup import lock_lot
from qc_service.plant import Plant
from qc_service.roles import PLANNER, Actor
from qc_service.spelling.times import now
from qc_service.store.sorting import alphabetical, ranked, sort_order
from qc_service.store.tables.alerts import Alert, Channel, Delivery

LISTED = ("verdict", "drift", "notice")
IS_OPEN = col(Alert.is_open) == true()

_DELIVERY_COLUMNS = {
    "time": Delivery.id,
    "channel": alphabetical(select(Channel.name).where(Channel.id == Delivery.channel_id).scalar_subquery()),
    "state": ranked(Delivery.state, ("refused", "waiting", "sent", "cancelled")),
}

Item = TypeVar("Item")


def get_alert(session: Session, alert_id: int) -> Alert:
    alert = session.get(Alert, alert_id)
    if alert is None or alert.kind not in LISTED:
        raise NotFoundError(Message("There is no such alert."))
    return alert


def page_of_alerts(
    session: Session, *, only_open: bool, mill_id: int | None = None, page: int = 1, per_page: int = 30
) -> tuple[list[Alert], bool]:
    """Newest first, and whether more follow."""
    alerts = select(Alert).where(IS_OPEN if only_open else col(Alert.kind).in_(LISTED))
    if mill_id is not None:
        alerts = alerts.where(Alert.mill_id == mill_id)
    return _page(session, alerts.order_by(col(Alert.id).desc()), page, per_page)


def count_open(session: Session, mill_ids: Sequence[int] | None = None) -> int:
    counted = select(func.count()).select_from(Alert).where(IS_OPEN)
    if mill_ids is not None:
        counted = counted.where(or_(col(Alert.mill_id).in_(mill_ids), col(Alert.mill_id).is_(None)))
    return session.exec(counted).one()


def acknowledge(plant: Plant, actor: Actor, alert_id: int) -> Alert:
    """It says that a planner has seen the alert, and decides nothing about the lot. The first one stands."""
    actor.require(PLANNER)
    with plant.write() as session:
        alert = get_alert(session, alert_id)
        lot = lock_lot(session, alert.lot_id) if alert.lot_id else None
        unseen = update(Alert).where(col(Alert.id) == alert_id, col(Alert.acknowledged_at).is_(None))
        changed = session.exec(unseen.values(is_open=False, acknowledged_by=actor.name, acknowledged_at=now()))
        if changed.rowcount and lot:
            entry = Message("The alert “{title}” was acknowledged.", title=Message.from_json(alert.title))
            note_event(session, lot, actor, "acknowledged", entry)
        session.refresh(alert)
    return alert


def page_of_deliveries(
    session: Session,
    *,
    channel_id: int | None = None,
    state: str | None = None,
    page: int = 1,
    per_page: int = 50,
    sort: str = "",
) -> tuple[list[Delivery], bool]:
    wanted: list[Any] = [Delivery.channel_id == channel_id] if channel_id else []
    if state:
        wanted.append(Delivery.state == state)
    order = (*sort_order(sort, _DELIVERY_COLUMNS), col(Delivery.id).desc())
    return _page(session, select(Delivery).where(*wanted).order_by(*order), page, per_page)


def _page(session: Session, rows: SelectOfScalar[Item], page: int, per_page: int) -> tuple[list[Item], bool]:
    found = list(session.exec(rows.offset((page - 1) * per_page).limit(per_page + 1)))
    return found[:per_page], len(found) > per_page
