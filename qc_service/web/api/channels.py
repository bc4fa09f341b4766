"""Channels and their delivery log."""

from datetime import datetime
from typing import Any, Literal

from flask import Response
from pydantic import BaseModel, Field

from qc_service.alerts import channels
from qc_service.alerts.listing import page_of_deliveries
from qc_service.language.messages import Message
from qc_service.lots.alert_wording import title_of
from qc_service.roles import ADMIN, PLANNER
from qc_service.store.tables.alerts import Delivery
from qc_service.web.access import allow
from qc_service.web.api.common import ById, Given, Id, Paging, SeenVersion, api_area, reply
from qc_service.web.context import actor, plant

blueprint = api_area("channels", "Channels")

DeliveryState = Literal["waiting", "sent", "refused", "cancelled"]
_URL = "An Apprise URL or an http(s):// webhook address. It is never shown again."


class ChannelFields(Given):
    name: str = Field("", description="Empty: named after its destination.")
    language: Literal["en", "ru"] | None = Field(None, description="null: the plant's.")
    mills: list[str] | None = Field(None, description="null: all mills.", max_length=1000)
    severities: list[Literal["fail", "marginal", "drift", "notice"]] = Field(["fail", "marginal", "drift", "notice"])
    repeat_after_min: int | None = Field(60, ge=1, le=channels.LONGEST_REPEAT_MIN, description="null: never.")
    digest_at: str | None = Field(None, description="HH:MM in the plant's zone; null: no digest.")
    active: bool = True


class NewChannel(ChannelFields):
    url: str = Field(description=_URL)


class ChannelChanges(ChannelFields):
    url: str | None = Field(None, description=_URL)
    version: SeenVersion = None


class ChannelOut(ChannelFields):
    id: int
    version: str
    destination: str
    waiting: int
    trouble: str | None = Field(description="Why its messages are not arriving.")


class ChannelList(BaseModel):
    channels: list[ChannelOut]


class DeliveryQuery(Paging):
    channel_id: Id | None = None
    state: DeliveryState | None = None


class DeliveryOut(BaseModel):
    id: int
    message_id: str = Field(description="The ID in the message's text.")
    channel_id: int
    recipient: str = Field(description="Empty where the address names none, and for a test.")
    alert_id: int
    title: str
    state: DeliveryState
    attempts: int
    created_at: datetime
    sent_at: datetime | None
    cause: str | None = Field(description="Of the last attempt that failed.")


class DeliveryPage(BaseModel):
    deliveries: list[DeliveryOut]
    page: int
    more: bool


@blueprint.get("/channels", responses={200: ChannelList})
@allow(PLANNER)
def list_channels() -> Response:
    """List the channels, without their secrets."""
    with plant().read() as session:
        return reply(ChannelList(channels=[_described(state) for state in channels.all_channels(session)]))


@blueprint.post("/channels", responses={201: ChannelOut})
@allow(ADMIN)
def create_channel(body: NewChannel) -> Response:
    """Add a channel."""
    options = channels.ChannelOptions(**_options(body))
    return reply(_channel(channels.add_channel(plant(), actor(), body.url, options).id), 201)


@blueprint.patch("/channels/<int:id>", responses={200: ChannelOut})
@allow(ADMIN)
def change_channel(path: ById, body: ChannelChanges) -> Response:
    """Change a channel. What is left out stays as it is."""
    channels.change_channel(plant(), actor(), path.id, _options(body), url=body.url, version=body.version)
    return reply(_channel(path.id))


@blueprint.delete("/channels/<int:id>", responses={200: ChannelOut})
@allow(ADMIN)
def remove_channel(path: ById) -> Response:
    """Remove a channel, with its log and its waiting messages."""
    removed = _channel(path.id)
    channels.remove_channel(plant(), actor(), path.id)
    return reply(removed)


@blueprint.post("/channels/<int:id>/test", responses={200: DeliveryOut})
@allow(PLANNER)
def test_channel(path: ById) -> Response:
    """Send a test message now. The answer says whether it arrived within 3 s. For later, see the delivery log."""
    return reply(_delivery(channels.send_test(plant(), actor(), path.id, patience_s=channels.TEST_PATIENCE_S)))


@blueprint.get("/deliveries", responses={200: DeliveryPage})
@allow(PLANNER)
def list_deliveries(query: DeliveryQuery) -> Response:
    """The delivery log, newest first."""
    with plant().read() as session:
        found, more = page_of_deliveries(session, **query.model_dump())
    return reply(DeliveryPage(deliveries=[_delivery(one) for one in found], page=query.page, more=more))


@blueprint.post("/deliveries/<int:id>/again", responses={200: DeliveryOut})
@allow(PLANNER)
def send_again(path: ById) -> Response:
    """Put a refused message back in its channel's queue."""
    return reply(_delivery(channels.send_again(plant(), actor(), path.id)))


def _options(body: ChannelFields) -> dict[str, Any]:
    given = body.model_dump(exclude_unset=True, exclude={"url", "version"})
    return {name: tuple(value) if isinstance(value, list) else value for name, value in given.items()}


def _channel(channel_id: int) -> ChannelOut:
    with plant().read() as session:
        return _described(channels.state_of(session, channels.get_channel(session, channel_id)))


def _described(state: channels.ChannelState) -> ChannelOut:
    channel, trouble = state.channel, str(state.trouble) if state.trouble else None
    options = vars(channels.options_of(channel)) | {"version": channels.channel_version(channel)}
    return ChannelOut(id=channel.id, destination=channel.destination, waiting=state.waiting, trouble=trouble, **options)


def _delivery(delivery: Delivery) -> DeliveryOut:
    worded = {
        "message_id": delivery.message_id,
        "title": str(title_of(delivery.alert, delivery.reminder)),
        "cause": str(Message.from_json(delivery.cause)) if delivery.cause else None,
    }
    return DeliveryOut(**delivery.model_dump() | worded)
