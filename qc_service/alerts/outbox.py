"""Raise an alert inside the caller's transaction: it is stored, with a row for each channel, or nothing is."""

from collections.abc import Iterable, Sequence
from typing import Literal

from sqlmodel import Session, col, func, select

from qc_service.alerts.wording import verdict_facts, verdict_lines, verdict_title
from qc_service.messages import Message
from qc_service.plant import Plant
from qc_service.store.tables.alerts import Alert, Channel, Delivery
from qc_service.store.tables.lots import Assessment, Lot


def announce_verdict(plant: Plant, session: Session, lot: Lot, assessment: Assessment, previous: str | None) -> Alert:
    """For each change of a lot's settled verdict but a first pass. The caller holds the lot's lock."""
    earlier = session.exec(select(Alert).where(Alert.lot_id == lot.id, ~col(Alert.superseded))).all()
    for old in earlier:
        old.superseded, old.is_open = True, False
    told = set(session.exec(select(Delivery.channel_id).where(col(Delivery.alert_id).in_(old.id for old in earlier))))
    alert = Alert(
        kind="verdict",
        severity=assessment.status,
        lot_id=lot.id,
        mill_id=lot.mill_id,
        demo=lot.demo,
        title=verdict_title(lot, assessment.status, previous).to_json(),
        lines=[line.to_json() for line in verdict_lines(lot, assessment, previous)],
        path=f"/lots/{lot.id}",
        facts=verdict_facts(lot, assessment, previous),
    )
    # Whoever heard an alarm hears how it ends, even if the lot has since been moved to another mill.
    listeners = [
        channel
        for channel in _open_channels(session)
        if (_covers(channel, lot.mill_id) and {assessment.status, previous} & set(channel.severities))
        or (channel.id in told and previous != "pass")
    ]
    return post(session, alert, listeners)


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
    """An alert about no single lot. `path` is its page. A mill's is on that mill's board until it is acknowledged.

    A summary that stands in for lots' own alerts names their (mill id, status) in `concerns`, and reaches every
    channel that would have heard of one of them.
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
    topics = {(mill_id, kind), *concerns}
    listeners = [
        channel
        for channel in _open_channels(session)
        if any(severity in channel.severities and _covers(channel, mill) for mill, severity in topics)
    ]
    return post(session, alert, listeners)


def post(session: Session, alert: Alert, channels: Iterable[Channel]) -> Alert:
    session.add(alert)
    session.flush()
    session.add_all(Delivery(alert_id=alert.id, channel_id=channel.id) for channel in channels)
    return alert


def undelivered(session: Session) -> int:
    return session.exec(select(func.count()).where(Delivery.state == "waiting")).one()


def _open_channels(session: Session) -> Sequence[Channel]:
    # The lock keeps a channel from being removed between now and the commit, which would fail the verdict.
    return session.exec(select(Channel).where(Channel.active).with_for_update(read=True, key_share=True)).all()


def _covers(channel: Channel, mill_id: int | None) -> bool:
    return channel.all_mills or mill_id is None or any(mill.id == mill_id for mill in channel.mills)
