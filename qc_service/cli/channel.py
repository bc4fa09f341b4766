"""`qc channel`."""

import sys

import click

from qc_service.alerts import channels
from qc_service.cli.common import echo_json, json_option
from qc_service.errors import InputError
from qc_service.language.i18n import LANGUAGES, _
from qc_service.language.messages import Message
from qc_service.lots.alert_wording import SEVERITY_NAMES
from qc_service.plant import open_plant
from qc_service.roles import COMMAND_LINE
from qc_service.store.tables.alerts import Channel

_number = click.argument("channel_id", type=click.IntRange(1, 2**31 - 1))


@click.group()
def channel() -> None:
    """Manage the channels that alerts go to."""


@channel.command("add")
@click.argument("apprise_url")
@click.option("--name", default="", help="[default: its destination]")
@click.option("--language", type=click.Choice(list(LANGUAGES)), help="[default: the plant's]")
@click.option("--mill", "mills", multiple=True, help="May be repeated.  [default: all]")
@click.option("--severity", type=click.Choice(list(SEVERITY_NAMES)), multiple=True, help="Likewise.  [default: all]")
@click.option("--repeat-after", default=60, show_default=True, help="Minutes until a fail is repeated; 0 is never.")
@click.option("--digest-at", metavar="HH:MM", help="Send a daily digest at this time in the plant's zone.")
@json_option
def add_channel(
    apprise_url: str,
    name: str,
    language: str | None,
    mills: tuple[str, ...],
    severity: tuple[str, ...],
    repeat_after: int,
    digest_at: str | None,
    as_json: bool,
) -> None:
    """Add a channel: an Apprise URL or a plain http(s):// webhook. "-" reads it from standard input."""
    options = channels.ChannelOptions(
        name=name,
        language=language,
        mills=mills or None,
        severities=severity or tuple(SEVERITY_NAMES),
        repeat_after_min=repeat_after or None,
        digest_at=digest_at,
    )
    url = sys.stdin.readline() if apprise_url == "-" else apprise_url
    added = channels.add_channel(open_plant(), COMMAND_LINE, url, options)
    if as_json:
        echo_json(_described(added))
    else:
        click.echo(_("Added channel {number}: {destination}", number=added.id, destination=added.destination))


@channel.command("list")
@json_option
def list_channels(as_json: bool) -> None:
    """List the channels, without their secrets."""
    with open_plant().read() as session:
        states = channels.all_channels(session)
    for state in states:
        one = state.channel
        if as_json:
            echo_json({**_described(one), "waiting": state.waiting, "trouble": state.trouble})
        else:
            shown = dict.fromkeys((one.name, one.destination, ",".join(one.severities), str(state.trouble or "")))
            click.echo(f"{one.id:>4}  {'  '.join(shown)}".rstrip())


@channel.command("test")
@_number
def test_channel(channel_id: int) -> None:
    """Send a test message to a channel, by its number in the list."""
    delivery = channels.send_test(open_plant(), COMMAND_LINE, channel_id)
    if delivery.cause:
        raise InputError(Message.from_json(delivery.cause))
    click.echo(_("The test message was sent."))


@channel.command("remove")
@_number
def remove_channel(channel_id: int) -> None:
    """Remove a channel, with its log and its waiting messages."""
    channels.remove_channel(open_plant(), COMMAND_LINE, channel_id)
    click.echo(_("The channel is removed."))


def _described(one: Channel) -> dict[str, object]:
    return {"id": one.id, "destination": one.destination, **vars(channels.options_of(one))}
