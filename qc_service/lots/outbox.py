"""Store alerts inside the caller's transaction, with a delivery row for each channel. Nothing is sent from here."""

from collections.abc import Container, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import timedelta
from typing import Any, Literal

from sqlmodel import Session, col, exists, func, insert, select

from qc_service.language.messages import Message
from qc_service.lots.alert_rules import News, Transition, Withdrawals, news_of
from qc_service.lots.alert_summary import LOT_FACTS, LOTS_KEY, WITHDRAWN_KEY, summary_columns, worst_first
from qc_service.lots.alert_wording import shipping_facts, verdict_facts, verdict_lines
from qc_service.lots.departures import departure_in_words, departures_of
from qc_service.spelling.names import name_key
from qc_service.spelling.times import now
from qc_service.store.tables.alerts import Alert, AlertLot, Channel, Delivery
from qc_service.store.tables.catalogue import Mill
from qc_service.store.tables.lots import Assessment, Lot

MOST_SEPARATE_ALERTS = 10

_LOT_SEVERITIES = {"fail", "marginal", "notice"}  # a channel that subscribes to any of these is told of a hold
_GATHERED_KEY = "gathered alerts"  # in session.info
_MAX_LOTS_PER_SUMMARY = 1000  # more would make a message that receivers refuse
_SUMMARY_WAIT = timedelta(seconds=30)  # the longest that a summary is held back for further batches of its change
_SUMMARY_GROWTH = timedelta(seconds=20)  # it takes further lots for this long, so never while it is being sent


def announce(session: Session, lot: Lot, assessment: Assessment, move: Transition) -> Alert | None:
    """Store and return an alert if the change needs one. The caller holds the lot's lock."""
    news = news_of(lot, move)
    return _store_lot_alert(session, lot, assessment, news, move.status) if news else None


def _store_lot_alert(
    session: Session, lot: Lot, assessment: Assessment, news: News, previous: str | None
) -> Alert | None:
    """Store the alert in place of the lot's earlier ones, with its deliveries, and return it.

    An update is merged into a fail alert that is still unsent. An ending with no alarm to end returns None.
    """
    lines = verdict_lines(lot, assessment, previous if previous != lot.settled_status else None)
    departures = departures_of(session, [lot.id])[lot.id] if lot.has_shipped else []
    lines[1:1] = [*map(departure_in_words, departures), *news.withdrawals.lines.values()]
    if news.weight == "update" and (unsent := _unsent_fail_alert(session, lot)):
        unsent.lines = [line.to_json() for line in lines]
        unsent.facts = unsent.facts | verdict_facts(lot, assessment, unsent.facts["previous_status"])
        return unsent
    withdrawn = _unacknowledged_withdrawals(session, lot, news.withdrawals)
    notified = _supersede(session, lot)
    if news.weight == "ending" and not (notified or withdrawn):
        return None
    is_verdict, title = news.severity != "notice", news.title
    if news.weight == "ending" and withdrawn:  # a title with only good news would be acknowledged unread
        title = Message("{news}, but certificate {number} is withdrawn", news=title, number=", ".join(withdrawn))
    alert = Alert(
        kind="verdict" if is_verdict else "notice",
        severity=news.severity,
        lot_id=lot.id,
        mill_id=lot.mill_id,
        demo=lot.demo,
        title=title.to_json(),
        lines=[line.to_json() for line in (lines[0], news.lead, *lines[1:]) if line],
        path=f"/lots/{lot.id}",
        facts=verdict_facts(lot, assessment, previous)
        | shipping_facts(lot, departures)
        | {WITHDRAWN_KEY: " ".join(withdrawn)},
        is_open=news.weight != "ending" or bool(withdrawn),
        deferred=news.weight == "pause",
    )
    # A marginal lot that loses its clearance matters even to channels that subscribe only to fails.
    topics = {news.severity, previous} if is_verdict and not (news.lead or news.withdrawals.fresh) else _LOT_SEVERITIES
    # A channel that got an alarm is told how it ends, even if the lot has since been moved to another mill.
    listeners = [
        channel
        for channel in _active_channels(session)
        if channel.id in notified
        or (
            news.weight in ("alarm", "update") and topics & set(channel.severities) and _follows_mill(channel, lot.mill)
        )
    ]
    if _GATHERED_KEY in session.info:
        session.info[_GATHERED_KEY].append((alert, listeners))
        listeners = []
    return queue_alert(session, alert, listeners)


def _unacknowledged_withdrawals(session: Session, lot: Lot, withdrawals: Withdrawals) -> list[str]:
    """Return the numbers of the withdrawn certificates that nobody has acknowledged yet.

    A lot may be cleared again within seconds, but its alert must stay open until a planner has seen these numbers.
    """
    if not withdrawals.lines:
        return []
    unseen = [alert for alert in _current_alerts(session, lot) if alert.acknowledged_at is None]
    earlier = {number for alert in unseen for number in alert.facts.get(WITHDRAWN_KEY, "").split()}
    return [number for number in withdrawals.lines if number in withdrawals.fresh or number in earlier]


def _unsent_fail_alert(session: Session, lot: Lot) -> Alert | None:
    """Return the lot's open fail alert if it has no loss figure and no sender has started on it; otherwise None.

    The figures can then be added to it, so that people get one complete message instead of two.
    """
    alert = session.exec(select(Alert).where(Alert.lot_id == lot.id, Alert.is_open, Alert.severity == "fail")).first()
    if alert is None or alert.facts.get("loss_percent") is not None:
        return None
    touched = (col(Delivery.attempts) > 0) | col(Channel.lease_holder).is_not(None)
    sent = select(Delivery.id).join(Channel).where(Delivery.alert_id == alert.id, touched)
    return None if session.exec(sent).first() else alert


def _supersede(session: Session, lot: Lot) -> set[int]:
    """Close the lot's earlier alerts. Return the ids of the channels whose last news of the lot was bad."""
    alarms = []
    for old in _current_alerts(session, lot):
        old.superseded, old.is_open = True, False
        alarms += [] if old.severity == "pass" or old.facts.get("may_ship") else [old.id]
    for link in session.exec(select(AlertLot).where(AlertLot.lot_id == lot.id)).all():
        alarms.append(link.alert_id)
        # Without the lock, two people who decide about the summary's last two lots at once would both leave it open.
        summary = session.get_one(Alert, link.alert_id, with_for_update={"key_share": True})
        session.delete(link)
        if not session.exec(select(exists().where(col(AlertLot.alert_id) == summary.id))).one():
            summary.superseded, summary.is_open = True, False
    return set(session.exec(select(Delivery.channel_id).where(col(Delivery.alert_id).in_(alarms)))) if alarms else set()


@dataclass
class Gathered:
    """Holds the id of the summary alert, if there is one, once the block that gathers alerts has ended."""

    summary_id: int | None


@contextmanager
def gather_alerts(
    session: Session, cause: Message, *, summary_id: int | None = None, more: bool = False
) -> Iterator[Gathered]:
    """Collect the alerts raised in the block. If they concern more than a few lots, send a summary instead.

    Each lot still gets its own alert in the list. A change that takes several transactions sets `more` in all but the
    last, and passes on the `summary_id`. The summary then waits briefly, and takes in the later lots too.
    """
    gathered: list[tuple[Alert, list[Channel]]] = []
    session.info[_GATHERED_KEY] = gathered
    try:
        yield (result := Gathered(None))
    finally:
        del session.info[_GATHERED_KEY]
    summary = session.get(Alert, summary_id, with_for_update={"key_share": True}) if summary_id else None
    if summary and (summary.acknowledged_at or now() - summary.created_at > _SUMMARY_GROWTH):
        summary = None
    latest = {alert.lot_id: alert for alert, _channels in gathered}
    if summary is None and len(latest) <= MOST_SEPARATE_ALERTS:
        for alert, channels in gathered:
            queue_alert(session, alert, channels)
        return
    lots = [
        {name: (alert.facts | {"severity": alert.severity})[name] for name in LOT_FACTS} for alert in latest.values()
    ]
    listeners = {channel.id: channel for _alert, channels in gathered for channel in channels}
    alarmed = {lot_id for lot_id, alert in latest.items() if alert.is_open}
    for alert in latest.values():
        alert.is_open = False
    demo = all(alert.demo for alert in latest.values())
    summary = queue_summary(session, cause, lots, list(listeners.values()), alarmed, demo=demo, earlier=summary)
    for delivery in session.exec(select(Delivery).where(Delivery.alert_id == summary.id)):
        delivery.due_at = summary.created_at + _SUMMARY_WAIT if more else now()
    result.summary_id = summary.id


def queue_summary(
    session: Session,
    cause: Message,
    lots: list[dict[str, Any]],
    channels: Sequence[Channel],
    alarmed: Container[int | None],
    *,
    demo: bool = False,
    earlier: Alert | None = None,
) -> Alert:
    """Store and return a summary of the lots, each given by its LOT_FACTS, or add them to an unsent `earlier` one.

    It stays open while it is the latest news of a lot whose id is in `alarmed`. Lots that do not fit go into further
    summaries, and the last is returned.
    """
    summary = earlier or Alert(kind="notice", demo=demo, is_open=False)  # type: ignore[call-arg]  # filled in below
    lots, present = worst_first(lots), summary.facts.get(LOTS_KEY, [])
    room = _MAX_LOTS_PER_SUMMARY - len(present)
    summary.sqlmodel_update(summary_columns(cause, present + lots[:room]))
    told = set(session.exec(select(Delivery.channel_id).where(Delivery.alert_id == summary.id))) if earlier else set()
    queue_alert(session, summary, [channel for channel in channels if channel.id not in told])
    if links := [{"alert_id": summary.id, "lot_id": lot["lot_id"]} for lot in lots[:room] if lot["lot_id"] in alarmed]:
        session.exec(insert(AlertLot), params=links)
        summary.is_open, summary.superseded = True, False
    return queue_summary(session, cause, lots[room:], channels, alarmed, demo=demo) if lots[room:] else summary


def send_deferred(session: Session, alert: Alert) -> None:
    """Queue a deferred alert for the channels, because the pause that it reports has lasted."""
    mill, alert.deferred = session.get(Mill, alert.mill_id), False
    channels = _active_channels(session)
    queue_alert(
        session, alert, [one for one in channels if _LOT_SEVERITIES & set(one.severities) and _follows_mill(one, mill)]
    )


def raise_alert(
    session: Session,
    kind: Literal["drift", "notice"],
    title: Message,
    lines: Sequence[Message],
    *,
    path: str,
    mill_id: int | None = None,
    demo: bool = False,
    concerns: Iterable[tuple[int, str]] = (),
) -> Alert:
    """Store and return an alert that is not about a single lot. `path` is the page that it links to.

    An alert with a `mill_id` stays on that mill's board until it is acknowledged. It also goes to the `subscribers`
    of `concerns`.
    """
    alert = Alert(
        kind=kind,
        severity=kind,
        mill_id=mill_id,
        demo=demo,
        title=title.to_json(),
        lines=[line.to_json() for line in lines],
        path=path,
    )
    return queue_alert(session, alert, subscribers(session, {(mill_id, kind), *concerns}))


def subscribers(session: Session, concerns: Iterable[tuple[int | None, str]]) -> list[Channel]:
    """Return the channels that take alerts of any of these (mill id, severity) pairs. None stands for any mill."""
    topics = [(session.get(Mill, one) if one else None, severity) for one, severity in concerns]
    return [
        channel
        for channel in _active_channels(session)
        if any(severity in channel.severities and _follows_mill(channel, mill) for mill, severity in topics)
    ]


def queue_alert(session: Session, alert: Alert, channels: Iterable[Channel]) -> Alert:
    """Store the alert and a waiting delivery for each channel, and return the alert."""
    session.add(alert)
    session.flush()
    session.add_all(Delivery(alert_id=alert.id, channel_id=channel.id) for channel in channels)
    return alert


def undelivered(session: Session) -> int:
    """Return the number of deliveries that are waiting to be sent."""
    return session.exec(select(func.count()).where(Delivery.state == "waiting")).one()


def _active_channels(session: Session) -> Sequence[Channel]:
    # The lock keeps a channel from being removed between now and the commit, which would fail the verdict.
    return session.exec(select(Channel).where(Channel.active).with_for_update(read=True, key_share=True)).all()


def _current_alerts(session: Session, lot: Lot) -> Sequence[Alert]:
    return session.exec(select(Alert).where(Alert.lot_id == lot.id, ~col(Alert.superseded))).all()


def _follows_mill(channel: Channel, mill: Mill | None) -> bool:
    """Return whether the channel follows the mill. Names are compared, so that unmerged twins count as one mill."""
    return channel.all_mills or mill is None or any(name_key(one.name) == name_key(mill.name) for one in channel.mills)
