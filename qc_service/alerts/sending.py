"""One attempt to send one message, through Apprise."""

import logging
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any

from qc_service.alerts.addresses import is_mail, is_webhook, narrow, open_address
from qc_service.alerts.failures import NO_ANSWER, UNEXPLAINED, UNKNOWN_AUTHORITY, Failure, diagnose
from qc_service.alerts.network import check_authority, plant_network
from qc_service.errors import InputError
from qc_service.language.i18n import _, ungrouped, use_language
from qc_service.language.messages import Message
from qc_service.lots.alert_summary import LOTS_KEY
from qc_service.lots.alert_wording import title_of
from qc_service.settings import Settings
from qc_service.spelling.times import show_time
from qc_service.store.tables.alerts import Channel, Delivery

PATIENCE_S = 25.0

_TONES = {"fail": "failure", "marginal": "warning", "drift": "warning", "pass": "success"}
_MAIL_SENT = "Sent Email to "

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Outcome:
    failure: Failure | None
    reached: tuple[str, ...] = ()  # the mailboxes that took the message, even if others did not


def send(settings: Settings, channel: Channel, delivery: Delivery) -> Outcome:
    """Slow, so never inside a transaction. It does not raise."""
    try:
        with use_language(channel.language), plant_network(settings):
            outcome = _send(settings, channel, delivery)
        if outcome.failure and outcome.failure.cause == UNKNOWN_AUTHORITY:
            check_authority(settings)
        return outcome
    except InputError as error:
        return Outcome(Failure(error.message, "network"))
    except Exception as error:
        log.error("Sending to channel %s raised %s.", channel.id, type(error).__name__)  # its text may hold the URL
        return Outcome(UNEXPLAINED)


def body_of(settings: Settings, delivery: Delivery) -> str:
    alert = delivery.alert
    lines = [_("This is demo data, not a real lot or mill.")] if alert.demo else []
    lines += [str(Message.from_json(line)) for line in alert.lines]
    raised = " · ".join(filter(None, (settings.plant_name, show_time(alert.created_at, settings.zone))))
    return "\n".join([*lines, "", settings.base_url + alert.path, raised, f"ID: {delivery.message_id}"])


def _send(settings: Settings, channel: Channel, delivery: Delivery) -> Outcome:
    from apprise import Apprise

    service = open_address(channel.url)
    _adjust(service, settings, channel.url, delivery)
    with ungrouped() if is_webhook(service) else nullcontext():
        # A mail reader would decode "=?…?=" in a subject, and so show a lot number that is not the lot's.
        title = str(title_of(delivery.alert, delivery.reminder)).replace("=?", "=\u200b?")
        body = body_of(settings, delivery)
    with Apprise(service).notify(
        body,
        title,
        notify_type=_TONES.get(delivery.alert.severity, "info"),
        body_format="text",
        timeout=PATIENCE_S,
        log_level=logging.DEBUG,
    ) as result:
        if result:
            return Outcome(None)
        entries = [(entry.level, entry.message) for entry in result.logs()]
        reached = tuple(text.removeprefix(_MAIL_SENT) for _level, text in entries if text.startswith(_MAIL_SENT))
        return Outcome(NO_ANSWER if result.timeout_count else diagnose(entries), reached)


def _adjust(service: Any, settings: Settings, url: str, delivery: Delivery) -> None:
    from apprise import NotifyFormat, OverflowMode

    if "rto=" not in url:
        # Apprise gives up after 4 s. A slow receiver would then get the same message again and again.
        service.socket_read_timeout = PATIENCE_S * 0.8
    narrow(service, delivery.recipient)
    if LOTS_KEY in delivery.alert.facts and not (is_mail(service) or is_webhook(service)):
        service.overflow_mode = OverflowMode.SPLIT  # a chat would refuse or cut a long list of lots
    if is_mail(service):
        service.targets = [target for target in service.targets if target[1] not in delivery.reached]
        if "format=" not in url:
            service.notify_format = NotifyFormat.TEXT
    if is_webhook(service):
        # A redirect turns the POST into an empty GET, whose success would pass for a delivery.
        service.redirects = service.redirects and "redirect=" in url
        alert = delivery.alert
        service.payload_extras["alert"] = {
            "id": delivery.message_id,
            "kind": alert.kind,
            "severity": alert.severity,
            "reminder": delivery.reminder,
            "demo": alert.demo,
            "url": settings.base_url + alert.path,
            **alert.facts,
        }
