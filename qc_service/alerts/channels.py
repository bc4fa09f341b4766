"""Add, change, remove and test channels."""

import re
import threading
from dataclasses import dataclass, replace
from typing import Any

from sqlmodel import Session, col, delete, func, select, update

from qc_service.alerts.addresses import destination_of, open_address
from qc_service.alerts.queue import first_waiting, record_attempt
from qc_service.alerts.schedule import latest_digest_day
from qc_service.alerts.sending import send
from qc_service.errors import ConflictError, InputError, NotFoundError
from qc_service.language.i18n import LANGUAGES
from qc_service.language.messages import Message
from qc_service.lots.alert_wording import SEVERITY_NAMES
from qc_service.lots.lookup import get_mill
from qc_service.plant import Plant
from qc_service.roles import ADMIN, PLANNER, Actor
from qc_service.spelling.text import tidy_text
from qc_service.spelling.times import now
from qc_service.store.tables.alerts import Alert, Channel, Delivery
from qc_service.store.versions import refuse_stale, version_of

LONGEST_REPEAT_MIN = 7 * 24 * 60
TEST_PATIENCE_S = 3.0  # of a page or a request
NO_ANSWER_YET = Message("The receiver has not answered yet. The delivery log will show how the test ends.")

_tests_under_way: dict[tuple[Plant, int], Delivery] = {}
_starting = threading.Lock()
_waiting_room = threading.Semaphore(2)  # so that any number of silent channels leave most of the web threads free


@dataclass(frozen=True, kw_only=True)
class ChannelOptions:
    name: str = ""  # empty: named after its destination
    language: str | None = None  # None: the plant's
    mills: tuple[str, ...] | None = None  # None: all, and those added later
    severities: tuple[str, ...] = tuple(SEVERITY_NAMES)
    repeat_after_min: int | None = 60
    digest_at: str | None = None
    active: bool = True

    def __post_init__(self) -> None:
        if self.language not in (None, *LANGUAGES):
            raise InputError(Message("Choose one from the list."), "language")
        if not set(self.severities) <= set(SEVERITY_NAMES):
            raise InputError(Message("Choose one from the list."), "severities")
        if not self.severities and not self.digest_at:
            raise InputError(Message("Choose what the channel should hear of, or set a daily digest."), "severities")
        if self.repeat_after_min is not None and not 1 <= self.repeat_after_min <= LONGEST_REPEAT_MIN:
            cause = Message("A whole number from {least} to {most} is needed.", least=1, most=LONGEST_REPEAT_MIN)
            raise InputError(cause, "repeat_after_min")
        if self.digest_at is not None and not re.fullmatch(r"([01][0-9]|2[0-3]):[0-5][0-9]", self.digest_at):
            raise InputError(Message("Give the time as HH:MM, such as 07:30."), "digest_at")


@dataclass(frozen=True)
class ChannelState:
    channel: Channel
    waiting: int
    trouble: Message | None  # why the oldest waiting message, or else the latest message, did not arrive


def add_channel(plant: Plant, actor: Actor, url: str, options: ChannelOptions | None = None) -> Channel:
    """Adding the very same channel again returns the first, so that a set-up script can run twice."""
    actor.require(ADMIN)
    channel = Channel(url=url.strip(), destination=destination_of(open_address(url.strip())))  # type: ignore[call-arg]
    with plant.write() as session:
        _store(plant, session, channel, options or ChannelOptions())
        for other in session.exec(select(Channel).where(Channel.url == channel.url)):
            if options_of(other) == options_of(channel):
                return other
        session.add(channel)
    return channel


def change_channel(
    plant: Plant,
    actor: Actor,
    channel_id: int,
    changes: dict[str, Any],
    *,
    url: str | None = None,
    version: str | None = None,
) -> Channel:
    """`changes` holds fields of ChannelOptions. What is waiting goes to the new address, and at once."""
    actor.require(ADMIN)
    destination = None if url is None else destination_of(open_address(url.strip()))
    with plant.write() as session:
        session.exec(select(Channel.id).where(Channel.id == channel_id).with_for_update(key_share=True)).first()
        channel = get_channel(session, channel_id)
        refuse_stale(version, channel_version(channel))
        options = replace(options_of(channel), **changes)
        if url and destination:
            if options.name == channel.destination[:64]:
                options = replace(options, name="")
            channel.url, channel.destination = url.strip(), destination
        _store(plant, session, channel, options)
        _hurry(session, channel_id)
    return channel


def remove_channel(plant: Plant, actor: Actor, channel_id: int) -> Channel:
    """Its secret, its log and its waiting messages go with it."""
    actor.require(ADMIN)
    with plant.write() as session:
        channel = get_channel(session, channel_id)
        session.exec(delete(Channel).where(col(Channel.id) == channel_id))
    return channel


def send_test(plant: Plant, actor: Actor, channel_id: int, *, patience_s: float | None = None) -> Delivery:
    """Sent now and once, past the queue, so that the person sees what happens.

    After `patience_s` the test goes on alone, and stands as refused until it arrives. Asking again starts no other.
    """
    actor.require(PLANNER)
    with _starting:
        if under_way := _tests_under_way.get((plant, channel_id)):
            return under_way
        line = Message("{name} asked for this test. The channel works, and nothing needs to be done.", name=actor.name)
        title = Message("Test message").to_json()
        alert = Alert(kind="test", severity="test", title=title, lines=[line.to_json()], path="/alerts", is_open=False)
        delivery = Delivery(alert=alert, channel_id=channel_id, state="refused", cause=NO_ANSWER_YET.to_json())  # type: ignore[call-arg]
        with plant.write() as session:
            channel = get_channel(session, channel_id)
            session.add(delivery)
        _tests_under_way[plant, channel_id] = delivery
    sender = threading.Thread(target=_run_test, args=(plant, channel, delivery), name="Testing a channel", daemon=True)
    sender.start()
    if patience_s is None:
        sender.join()
    elif _waiting_room.acquire(blocking=False):
        sender.join(patience_s)
        _waiting_room.release()
    with plant.read() as session:
        return session.get(Delivery, delivery.id) or delivery


def _run_test(plant: Plant, channel: Channel, delivery: Delivery) -> None:
    try:
        outcome = send(plant.settings, channel, delivery)
        with plant.write() as session:
            stored = session.get(Delivery, delivery.id)
            if stored and stored.message_id == delivery.message_id:  # the channel may have been removed meanwhile
                stored.cause = None
                record_attempt(session, stored, outcome)
                if outcome.failure is None:
                    _hurry(session, channel.id)
    finally:
        del _tests_under_way[plant, channel.id]


def send_again(plant: Plant, actor: Actor, delivery_id: int) -> Delivery:
    actor.require(PLANNER)
    with plant.write() as session:
        delivery = session.get(Delivery, delivery_id)
        if delivery is None:
            raise NotFoundError(Message("There is no such message."))
        if not may_send_again(delivery):
            raise ConflictError(Message("Only a refused message that is still true can be sent again."))
        delivery.state, delivery.due_at, delivery.failing_since, delivery.like_failures = "waiting", now(), None, 0
    return delivery


def may_send_again(delivery: Delivery) -> bool:
    """An old alarm must never arrive after its all-clear."""
    return delivery.state == "refused" and delivery.alert.kind != "test" and not delivery.alert.superseded


def get_channel(session: Session, channel_id: int) -> Channel:
    channel = session.get(Channel, channel_id)
    if channel is None:
        raise NotFoundError(Message("There is no such channel."))
    return channel


def all_channels(session: Session) -> list[ChannelState]:
    return [state_of(session, channel) for channel in session.exec(select(Channel).order_by(col(Channel.id))).all()]


def state_of(session: Session, channel: Channel) -> ChannelState:
    own = Delivery.channel_id == channel.id
    waiting = session.exec(select(func.count()).where(own, Delivery.state == "waiting")).one()
    latest = select(Delivery).where(own).order_by(col(Delivery.id).desc()).limit(1)
    telling = first_waiting(session, channel.id) or session.exec(latest).first()
    cause = telling.cause if telling and telling.state in ("waiting", "refused") else None
    trouble = Message.from_json(cause) if cause else None
    if trouble and telling and telling.recipient:
        trouble = Message("For {recipient}: {cause}", recipient=telling.recipient, cause=trouble)
    return ChannelState(channel, waiting, trouble)


def options_of(channel: Channel) -> ChannelOptions:
    return ChannelOptions(
        name=channel.name,
        language=channel.language,
        mills=None if channel.all_mills else tuple(sorted(mill.name for mill in channel.mills)),
        severities=tuple(channel.severities),
        repeat_after_min=channel.repeat_after_min,
        digest_at=channel.digest_at,
        active=channel.active,
    )


def channel_version(channel: Channel) -> str:
    """Return a digest of what the channel's form shows. See store.versions."""
    return version_of(vars(options_of(channel)), channel.destination)


def _store(plant: Plant, session: Session, channel: Channel, options: ChannelOptions) -> None:
    mills = {mill.id: mill for mill in (get_mill(session, name) for name in options.mills or ())}
    if options.mills is not None and not mills:
        raise InputError(Message("Choose at least one mill, or all mills."), "mills")
    if options.digest_at and (options.digest_at != channel.digest_at or not channel.active):
        channel.digest_day = latest_digest_day(options.digest_at, plant.settings.zone)
    channel.name = tidy_text(options.name, "name", longest=64) or channel.destination[:64]
    channel.language = options.language or plant.settings.language
    channel.all_mills, channel.mills = options.mills is None, list(mills.values())
    channel.severities = [name for name in SEVERITY_NAMES if name in options.severities]
    channel.repeat_after_min, channel.digest_at = options.repeat_after_min, options.digest_at
    channel.active = options.active


def _hurry(session: Session, channel_id: int) -> None:
    waiting = (col(Delivery.channel_id) == channel_id, col(Delivery.state) == "waiting")
    session.exec(update(Delivery).where(*waiting).values(due_at=now()))
