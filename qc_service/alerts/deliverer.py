"""Empty the outbox. Each channel has one sender at a time, on a thread of its own, under a lease in the database."""

import logging
import secrets
import threading
import time
from datetime import timedelta
from typing import Any

from sqlalchemy.exc import DBAPIError
from sqlmodel import Session, col, or_, select, update

from qc_service.alerts import queue
from qc_service.alerts.addresses import open_address, recipients_of
from qc_service.alerts.sending import Outcome, send
from qc_service.errors import InputError
from qc_service.plant import Plant
from qc_service.spelling.times import now
from qc_service.store.tables.alerts import Channel, Delivery

log = logging.getLogger(__name__)


class Deliverer:
    """Call it about twice a second. It never waits for a receiver."""

    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        self._name = secrets.token_hex(8)
        self._lease = timedelta(seconds=plant.settings.lease_s)
        self._senders: dict[int, threading.Thread] = {}
        self._closing = threading.Event()

    def __call__(self) -> None:
        self._senders = {channel_id: thread for channel_id, thread in self._senders.items() if thread.is_alive()}
        with self._plant.read() as session:
            leases = session.exec(select(Channel.id, Channel.lease_until).where(Channel.active)).all()
            due = {channel_id for channel_id, _until in leases if _due(session, channel_id)}
        for channel_id, until in leases:
            if channel_id in self._senders:
                if until and until - now() < self._lease * 2 / 3:
                    self._set_lease(channel_id, self._holds(), lease_until=now() + self._lease)
            elif channel_id in due and (until is None or until < now()) and self._claim(channel_id):
                sender = threading.Thread(target=self._drain, args=(channel_id,), name="Sending", daemon=True)
                self._senders[channel_id] = sender
                sender.start()

    def wait(self, timeout_s: float | None = None) -> None:
        """For the senders that are at work."""
        for thread in list(self._senders.values()):
            thread.join(timeout_s)

    def close(self) -> None:
        """Let a message in flight be recorded, so that an orderly stop repeats nothing."""
        self._closing.set()
        self.wait(3)

    def _drain(self, channel_id: int) -> None:
        try:
            while not self._closing.is_set() and self._send_next(channel_id):
                pass
            self._set_lease(channel_id, self._holds(), lease_holder=None, lease_until=None)
        except Exception:
            log.exception("Sending to channel %s broke off, and will be taken up again.", channel_id)

    def _send_next(self, channel_id: int) -> bool:
        with self._plant.read() as session:
            channel = session.exec(select(Channel).where(Channel.id == channel_id, self._holds())).first()
            delivery = _due(session, channel_id)
        if channel is None or not channel.active or delivery is None:
            return False
        if delivery.recipient not in (recipients := _recipients(channel) or [delivery.recipient]):
            with self._plant.write() as session:
                queue.share_out(session, channel_id, recipients)
            return True
        if queue.is_stale_reminder(delivery):
            with self._plant.write() as session:
                session.exec(update(Delivery).where(col(Delivery.id) == delivery.id).values(state="cancelled"))
            return True
        outcome = self._attempt(channel, delivery)
        if outcome.failure:
            with self._plant.read() as session:
                first = next((one for one in queue.heads(session, channel_id) if one.id == delivery.id), None)
                stuck = first and queue.is_suspect(first, outcome)
                other = queue.stand_in(session, delivery) if stuck else None
            if other:
                self._attempt(channel, other)
        return True

    def _attempt(self, channel: Channel, delivery: Delivery) -> Outcome:
        outcome = send(self._plant.settings, channel, delivery)
        if outcome.failure is None:
            log.info("Message %s was sent to channel %s.", delivery.message_id, channel.id)
        elif outcome.failure.cause.to_json() != delivery.cause:  # an outage is logged once
            log.warning("Message %s to channel %s: %s", delivery.message_id, channel.id, outcome.failure.cause)
        # To forget a sent message because the database is away for a moment would send it twice.
        while not self._record(delivery, outcome) and not self._closing.is_set():
            time.sleep(0.5)
        return outcome

    def _record(self, delivery: Delivery, outcome: Outcome) -> bool:
        try:
            with self._plant.write() as session:
                stored = session.get(Delivery, delivery.id)
                # If the row was removed meanwhile, SQLite may have given its id to another message.
                same = stored and stored.message_id == delivery.message_id
                if stored and same and (stored.state == "waiting" or outcome.failure is None):
                    queue.record_attempt(session, stored, outcome)
        except DBAPIError:
            return False
        return True

    def _claim(self, channel_id: int) -> bool:
        free = or_(col(Channel.lease_until).is_(None), col(Channel.lease_until) < now())
        return self._set_lease(channel_id, free, lease_holder=self._name, lease_until=now() + self._lease)

    def _holds(self) -> Any:
        return col(Channel.lease_holder) == self._name

    def _set_lease(self, channel_id: int, condition: Any, **values: Any) -> bool:
        with self._plant.write() as session:
            change = update(Channel).where(col(Channel.id) == channel_id, condition).values(**values)
            return bool(session.exec(change).rowcount)


def _due(session: Session, channel_id: int) -> Delivery | None:
    """Those who take their messages come before one who is being tried again."""
    due = [first for first in queue.heads(session, channel_id) if first.due_at <= now()]
    return min(due, key=lambda first: (first.attempts > 0, first.tried_at or first.created_at), default=None)


def _recipients(channel: Channel) -> list[str] | None:
    try:
        return recipients_of(open_address(channel.url))
    except InputError:
        return None  # the attempt to send then says what is wrong
