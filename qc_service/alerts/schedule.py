"""Messages that fall due with time: reminders of an unacknowledged fail, pauses that last, the daily digest."""

from collections import Counter
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

from sqlmodel import Session, col, exists, func, select

from qc_service.alerts.held import OrderTotal, count_orders, held_totals, largest_orders
from qc_service.alerts.listing import IS_OPEN, count_open
from qc_service.language.messages import Message
from qc_service.lots.lookup import NOT_VOID
from qc_service.lots.outbox import queue_alert, send_deferred
from qc_service.plant import Plant
from qc_service.spelling.times import now
from qc_service.store.tables.alerts import Alert, AlertLot, Channel, Delivery
from qc_service.store.tables.lots import Lot

LONG_PAUSE = timedelta(minutes=2)

_MOST_LINES = 20


def queue_scheduled(plant: Plant) -> None:
    """For the sweeper, every few seconds. It writes only when something is due."""
    zone = plant.settings.zone
    with plant.read() as session:
        channels = session.exec(select(Channel).where(Channel.active)).all()
        busy = [one.id for one in channels if _reminders_due(session, one) or _digest_due(one, zone)]
        lasting = select(Alert).where(
            IS_OPEN, Alert.kind == "notice", Alert.deferred, Alert.created_at <= now() - LONG_PAUSE
        )
        paused = session.exec(lasting.limit(1)).first()
    if paused:
        with plant.write() as session:
            for alert in session.exec(lasting.with_for_update(key_share=True, skip_locked=True)).all():
                send_deferred(session, alert)
    for channel_id in busy:
        with plant.write() as session:
            # Under the lock it is all worked out again, since another sweeper may just have done it.
            channel = session.get(Channel, channel_id, with_for_update={"key_share": True})
            if channel is None:
                continue
            session.add_all(_reminders_due(session, channel))
            if day := _digest_due(channel, zone):
                channel.digest_day = day
                queue_alert(session, _digest(session, channel, day), [channel])


def latest_digest_day(digest_at: str, zone: ZoneInfo) -> date:
    """The last day on which the plant's clock has reached that time."""
    local = now().astimezone(zone)
    return local.date() - timedelta(days=0 if f"{local:%H:%M}" >= digest_at else 1)


def _digest_due(channel: Channel, zone: ZoneInfo) -> date | None:
    day = latest_digest_day(channel.digest_at, zone) if channel.digest_at else None
    return day if day and (channel.digest_day is None or channel.digest_day < day) else None


def _reminders_due(session: Session, channel: Channel) -> list[Delivery]:
    """Counted from the last message that went out, so that reminders never pile up behind an outage."""
    if not channel.repeat_after_min or "fail" not in channel.severities:
        return []
    before = now() - timedelta(minutes=channel.repeat_after_min)
    still_failed = exists().where(
        col(AlertLot.alert_id) == Alert.id, col(AlertLot.lot_id) == Lot.id, col(Lot.status) == "fail"
    )
    if not channel.all_mills:
        still_failed = still_failed.where(col(Lot.mill_id).in_(mill.id for mill in channel.mills))
    # Older versions left the alert open when a failing result was taken back.
    own_lot_failed = exists().where(col(Lot.id) == Alert.lot_id, col(Lot.status) == "fail")
    fails = select(Alert.id).where(IS_OPEN, ((col(Alert.severity) == "fail") & own_lot_failed) | still_failed)
    of_each_recipient = (
        select(
            Delivery.alert_id,
            func.max(Delivery.reminder).label("reminder"),
            func.max(func.coalesce(Delivery.tried_at, Delivery.created_at)).label("at"),
            func.count().filter(col(Delivery.state) == "waiting").label("waiting"),
        )
        .add_columns(col(Delivery.recipient))
        .where(col(Delivery.alert_id).in_(fails), col(Delivery.channel_id) == channel.id)
        .group_by(col(Delivery.alert_id), col(Delivery.recipient))
        .subquery()
    )
    # One recipient who is out of reach must not stop the reminders of the others.
    each = of_each_recipient.c
    quiet = (
        select(each.alert_id, func.max(each.reminder))
        .group_by(each.alert_id)
        .having(func.count().filter(each.waiting > 0, each.recipient == "") == 0)
        .having(func.max(each.at).filter(each.waiting == 0) <= before)
        .order_by(each.alert_id)
    )
    return [Delivery(alert_id=alert, channel_id=channel.id, reminder=last + 1) for alert, last in session.exec(quiet)]


def _digest(session: Session, channel: Channel, day: date) -> Alert:
    mill_ids = None if channel.all_mills else [mill.id for mill in channel.mills]
    lines = [
        _lots_line(session, mill_ids, now() - timedelta(days=1)),
        Message("Alerts not yet acknowledged: {count}.", count=count_open(session, mill_ids)),
        *_held_lines(session, mill_ids),
    ]
    return Alert(
        kind="digest",
        severity="digest",
        title=Message("Daily digest, {day}", day=day.isoformat()).to_json(),
        lines=[line.to_json() for line in lines],
        path="/alerts",
        is_open=False,
    )


def _lots_line(session: Session, mill_ids: list[int] | None, since: datetime) -> Message:
    recent = select(Lot.status, func.count()).where(Lot.created_at >= since, NOT_VOID, ~col(Lot.history))
    recent = recent.group_by(Lot.status)
    if mill_ids is not None:
        recent = recent.where(col(Lot.mill_id).in_(mill_ids))
    counts = Counter(dict(session.exec(recent).all()))
    return Message(
        "Lots recorded in the last 24 hours: {total} (pass {passed}, marginal {marginal}, fail {failed}, "
        "no verdict yet {waiting}).",
        total=counts.total(),
        passed=counts["pass"],
        marginal=counts["marginal"],
        failed=counts["fail"],
        waiting=counts["review"] + counts["pending"],
    )


def _held_lines(session: Session, mill_ids: list[int] | None) -> list[Message]:
    lines = [Message("Lots held: {count}.", count=held_totals(session, mill_ids)[0])]
    lines += map(_order_line, largest_orders(session, mill_ids, count=_MOST_LINES))
    if (further := count_orders(session, mill_ids) - _MOST_LINES) > 0:
        lines.append(Message("Further orders: {count}.", count=further))
    if demo := held_totals(session, mill_ids, only_demo=True)[0]:
        lines.append(Message("Demo lots among those held: {count}.", count=demo))
    return lines


def _order_line(total: OrderTotal) -> Message:
    held, order = total.held, total.order or Message("not given")
    length = Message("length not given") if held.metres is None else Message("{metres:.10g} m", metres=held.metres)
    line = Message("Order {order}: {length}. Lots: {count}.", order=order, length=length, count=held.lots)
    if held.metres is None or not held.lots_without_metres:
        return line
    return Message("{line} Not counted for want of a length: {count}.", line=line, count=held.lots_without_metres)
