"""A channel's queue: which message goes next, and what an attempt leaves behind."""

from datetime import datetime, timedelta

from sqlalchemy.orm import aliased
from sqlmodel import Session, col, exists, select

from qc_service.alerts.sending import Outcome
from qc_service.store.tables.alerts import Alert, Delivery
from qc_service.times import now

REFUSALS = 3
LONG_FAILURE = timedelta(minutes=10)


def pause_after(attempts: int, failing_for: timedelta) -> timedelta:
    """With the time that an attempt may take, two start under a minute apart, and later under 90 s."""
    return timedelta(seconds=min(2 ** min(attempts, 6), 30 if failing_for < LONG_FAILURE else 60))


def first_waiting(session: Session, channel_id: int) -> Delivery | None:
    waiting = select(Delivery).where(Delivery.state == "waiting", Delivery.channel_id == channel_id)
    return session.exec(waiting.order_by(col(Delivery.id)).limit(1)).first()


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
        col(earlier.id) < Delivery.id,
        col(earlier.alert_id) == its_alert.id,
        col(its_alert.lot_id) == Alert.lot_id,
    )
    later = (Delivery.state == "waiting", Delivery.channel_id == stuck.channel_id, Delivery.id > stuck.id)
    candidates = select(Delivery).join(Alert).where(*later, Delivery.reminder == 0, ~overtakes)
    return session.exec(candidates.order_by(col(Delivery.attempts), col(Delivery.id)).limit(1)).first()


def _sent_since(session: Session, delivery: Delivery, moment: datetime | None) -> bool:
    sent = select(Delivery.id).where(Delivery.channel_id == delivery.channel_id, col(Delivery.sent_at) > moment)
    return session.exec(sent.limit(1)).first() is not None
