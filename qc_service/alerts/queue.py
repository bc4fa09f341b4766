"""A channel's queues, one for each recipient: which message goes next, and what an attempt leaves behind."""

from datetime import datetime, timedelta
from typing import Any

from sqlalchemy.orm import aliased
from sqlmodel import Session, col, exists, func, select

from qc_service.alerts.sending import Outcome
from qc_service.spelling.times import now
from qc_service.store.tables.alerts import Alert, Delivery

REFUSALS = 3
LONG_FAILURE = timedelta(minutes=10)


def pause_after(attempts: int, failing_for: timedelta) -> timedelta:
    """With the time that an attempt may take, two start under a minute apart, and later under 90 s."""
    return timedelta(seconds=min(2 ** min(attempts, 6), 30 if failing_for < LONG_FAILURE else 60))


def first_waiting(session: Session, channel_id: int) -> Delivery | None:
    waiting = select(Delivery).where(Delivery.state == "waiting", Delivery.channel_id == channel_id)
    return session.exec(waiting.order_by(col(Delivery.id)).limit(1)).first()


def heads(session: Session, channel_id: int) -> list[Delivery]:
    """The first waiting message of each recipient, oldest first."""
    waiting = select(func.min(Delivery.id)).where(Delivery.state == "waiting", Delivery.channel_id == channel_id)
    firsts = waiting.group_by(col(Delivery.recipient)).correlate(None)
    return list(session.exec(select(Delivery).where(col(Delivery.id).in_(firsts)).order_by(col(Delivery.id))))


def share_out(session: Session, channel_id: int, recipients: list[str]) -> None:
    """Give each recipient a copy of the waiting messages that are for nobody yet, or for one who has been replaced."""
    own = Delivery.channel_id == channel_id
    strays = select(Delivery).where(own, Delivery.state == "waiting", col(Delivery.recipient).not_in(recipients))
    for stray in session.exec(strays.order_by(col(Delivery.id))).all():
        copies = session.exec(select(Delivery).where(own, Delivery.alert_id == stray.alert_id)).all()
        served = {one.recipient for one in copies if one.reminder == stray.reminder or one.state == "waiting"}
        due = [name for name in recipients if name not in served and name not in stray.reached]
        same = stray.model_dump(include={"alert_id", "channel_id", "reminder", "created_at", "due_at"})
        if due:
            stray.recipient = due[0]
        else:
            stray.state = "cancelled"
        session.add_all(Delivery(**same, recipient=name) for name in due[1:])


def is_stale_reminder(delivery: Delivery) -> bool:
    return bool(delivery.reminder) and not delivery.alert.is_open


def record_attempt(session: Session, delivery: Delivery, outcome: Outcome) -> None:
    moment, failure = now(), outcome.failure
    if failure is None:
        delivery.state, delivery.sent_at = "sent", moment
    else:
        cause = failure.cause.to_json()
        if cause != delivery.cause:  # an outage that came before says nothing against this message
            delivery.like_failures = 0
        delivery.like_failures += 1
        delivery.cause = cause
        delivery.reached = [*delivery.reached, *outcome.reached]
        delivery.failing_since = delivery.failing_since or moment
        delivery.due_at = moment + pause_after(delivery.attempts + 1, moment - delivery.failing_since)
        turned_down = failure.blame == "message" and delivery.like_failures >= REFUSALS
        if turned_down or (is_suspect(delivery, outcome) and _sent_since(session, delivery, delivery.tried_at)):
            delivery.state = "refused"
    delivery.attempts += 1
    delivery.tried_at = moment


def is_suspect(delivery: Delivery, outcome: Outcome) -> bool:
    """The receiver has long been answering with an error. Only trying another message shows which is at fault."""
    if outcome.failure is None or outcome.failure.blame != "unclear" or delivery.failing_since is None:
        return False
    return delivery.like_failures >= REFUSALS and now() - delivery.failing_since >= LONG_FAILURE


def stand_in(session: Session, stuck: Delivery) -> Delivery | None:
    """A later message that may go ahead: one with nothing about its own lot waiting before it."""
    earlier, its_alert = aliased(Delivery), aliased(Alert)
    overtakes = exists().where(
        col(earlier.state) == "waiting",
        col(earlier.channel_id) == stuck.channel_id,
        col(earlier.recipient) == stuck.recipient,
        col(earlier.id) < Delivery.id,
        col(earlier.alert_id) == its_alert.id,
        col(its_alert.lot_id) == Alert.lot_id,
    )
    later = (Delivery.state == "waiting", Delivery.id > stuck.id, *_same_queue(stuck))
    candidates = select(Delivery).join(Alert).where(*later, Delivery.reminder == 0, ~overtakes)
    return session.exec(candidates.order_by(col(Delivery.attempts), col(Delivery.id)).limit(1)).first()


def _sent_since(session: Session, delivery: Delivery, moment: datetime | None) -> bool:
    sent = select(Delivery.id).where(col(Delivery.sent_at) > moment, *_same_queue(delivery, or_whole_channel=True))
    return session.exec(sent.limit(1)).first() is not None


def _same_queue(delivery: Delivery, *, or_whole_channel: bool = False) -> list[Any]:
    names = [delivery.recipient, ""] if or_whole_channel else [delivery.recipient]  # a test goes to all at once
    return [Delivery.channel_id == delivery.channel_id, col(Delivery.recipient).in_(names)]
