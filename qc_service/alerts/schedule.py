"""Messages that fall due with time: reminders of an unacknowledged fail, and the daily digest."""

from collections import Counter
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

from sqlmodel import Session, col, func, select

from qc_service.alerts.held import Held, all_held, by_order
from qc_service.alerts.listing import IS_OPEN, count_open
from qc_service.alerts.outbox import post
from qc_service.messages import Message
from qc_service.plant import Plant
from qc_service.store.tables.alerts import Alert, Channel, Delivery
from qc_service.store.tables.lots import Lot
from qc_service.times import now

_MOST_LINES = 20


def queue_scheduled(plant: Plant) -> None:
    """For the sweeper, every few seconds. It writes only when something is due."""
    zone = plant.settings.zone
    with plant.read() as session:
        channels = session.exec(select(Channel).where(Channel.active)).all()
        busy = [one.id for one in channels if _reminders_due(session, one) or _digest_due(one, zone)]
    for channel_id in busy:
        with plant.write() as session:
            # Under the lock it is all worked out again, since another sweeper may just have done it.
            channel = session.get(Channel, channel_id, with_for_update={"key_share": True})
            if channel is None:
                continue
            session.add_all(_reminders_due(session, channel))
            if day := _digest_due(channel, zone):
                channel.digest_day = day
                post(session, _digest(session, channel, day), [channel])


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
    quiet = (
        select(Delivery.alert_id, func.max(Delivery.reminder))
        .join(Alert)
        .where(IS_OPEN, Alert.kind == "verdict", Alert.severity == "fail")
        .where(Delivery.channel_id == channel.id)
        .group_by(col(Delivery.alert_id))
        .having(func.count().filter(col(Delivery.state) == "waiting") == 0)
        .having(func.max(func.coalesce(Delivery.tried_at, Delivery.created_at)) <= before)
        .order_by(col(Delivery.alert_id))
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
    recent = select(Lot.status, func.count()).where(Lot.created_at >= since).group_by(Lot.status)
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
    held = all_held(session, mill_ids)
    orders = by_order(held)
    lines = [Message("Lots held: {count}.", count=len(held.lots))]
    lines += map(_order_line, orders[:_MOST_LINES])
    if len(orders) > _MOST_LINES:
        lines.append(Message("Further orders: {count}.", count=len(orders) - _MOST_LINES))
    if demo := sum(lot.demo for lot in held.lots):
        lines.append(Message("Demo lots among those held: {count}.", count=demo))
    return lines


def _order_line(held: Held) -> Message:
    length = Message("length not given") if held.metres is None else Message("{metres:.10g} m", metres=held.metres)
    order = held.order or Message("not given")
    line = Message("Order {order}: {length}. Lots: {count}.", order=order, length=length, count=len(held.lots))
    if held.metres is None or not held.lots_without_metres:
        return line
    return Message("{line} Not counted for want of a length: {count}.", line=line, count=held.lots_without_metres)
