"""A channel's address: an Apprise URL, or a plain webhook address. Any part of it may be a secret."""

import hashlib
import logging
import re
from dataclasses import dataclass, field
from functools import cache
from typing import Any
from urllib.parse import quote, urlencode, urlsplit

from qc_service.errors import InputError
from qc_service.language.messages import Message

_LONGEST = 4000
_MAILBOX = re.compile(r"[^\s@<>,;\"]+@[^\s@<>,;\"]+")
_HOST = re.compile(r"[A-Za-z0-9_.-]+|\[[0-9A-Fa-f:]+\]")
_RECIPIENT_LISTS = ("targets", "topics", "channels", "rooms", "users")

MAIL_SECURITY = {"starttls": Message("STARTTLS"), "ssl": Message("SSL/TLS"), "insecure": Message("No encryption")}


@dataclass(frozen=True, kw_only=True)
class MailAccount:
    host: str
    sender: str
    recipients: str  # parted by commas, semicolons or spaces
    port: int | None = None
    security: str = "starttls"
    user: str = ""
    password: str = field(default="", repr=False)


def mail_url(account: MailAccount) -> str:
    if not _HOST.fullmatch(account.host):
        raise InputError(Message("Give the mail server's name or IP address alone, with no port."), "host")
    if account.security not in MAIL_SECURITY:
        raise InputError(Message("Choose one from the list."), "security")
    if bool(account.user) != bool(account.password):
        cause = Message("Give both the user name and the password, or neither.")
        raise InputError(cause, "password" if account.user else "user")
    recipients = re.findall(r"[^\s,;]+", account.recipients)
    for name, mailboxes in {"sender": [account.sender], "recipients": recipients or [""]}.items():
        for mailbox in mailboxes:
            if not (_MAILBOX.fullmatch(mailbox) and _apprise().utils.parse.is_email(mailbox)):
                raise InputError(Message("“{text}” is not an e-mail address.", text=mailbox[:80]), name)
    login = f"{quote(account.user, safe='')}:{quote(account.password, safe='')}@" if account.user else ""
    port = f":{account.port}" if account.port else ""
    # Naming `smtp` keeps Apprise from guessing another server and port from the domain.
    query = {"smtp": account.host, "mode": account.security, "from": account.sender, "to": ",".join(recipients)}
    return f"mailto://{login}{account.host}{port}?{urlencode(query, quote_via=quote)}"


def open_address(url: str) -> Any:
    """The Apprise service for this address. The refusal never quotes it."""
    service = None
    if len(url) <= _LONGEST and url.isprintable():
        try:
            service = _apprise().Apprise.instantiate(url) or _plain_webhook(url)
        except Exception:  # each of Apprise's many parsers has its own ways to fail
            service = None
    if service is None:
        cause = Message("This is neither a webhook address (http://… or https://…) nor a URL that Apprise can use.")
        raise InputError(cause, "url")
    if is_mail(service) and (service.invalid_targets or not service.targets):
        raise InputError(Message("A recipient's e-mail address is wrong."), "url")
    return service


def destination_of(service: Any) -> str:
    """As much of the address as may be shown. In most Apprise URLs even the host is a token."""
    if is_mail(service):
        return f"{', '.join(mailbox for _name, mailbox in service.targets)} ({service.smtp_host})"
    if is_webhook(service):
        port = f":{service.port}" if service.port else ""
        return f"{'https' if service.secure else 'http'}://{service.host}{port}/…"
    return str(service.service_name)


def recipients_of(service: Any) -> list[str]:
    """A name that may be shown for each mailbox, chat or number in the address. One empty name if it lists none."""
    listed = _recipient_list(service)
    return list(dict.fromkeys(_name_of(service, target) for target in getattr(service, listed))) if listed else [""]


def narrow(service: Any, recipient: str) -> None:
    """Leave only that one of its recipients."""
    if recipient and (listed := _recipient_list(service)):
        setattr(service, listed, [one for one in getattr(service, listed) if _name_of(service, one) == recipient][:1])


def _recipient_list(service: Any) -> str | None:
    """The attribute that holds all of its recipients. A service with several kinds at once is left whole."""
    filled = [name for name in _RECIPIENT_LISTS if isinstance(found := getattr(service, name, None), list) and found]
    return filled[0] if len(filled) == 1 and len(getattr(service, filled[0])) == len(service) else None


def _name_of(service: Any, target: Any) -> str:
    if is_mail(service):
        return str(target[1])
    # For some services a recipient is a secret. Its last few characters are enough to know it by.
    ending = str(target[0] if isinstance(target, tuple) else target)[-3:]
    return f"…{ending} ({hashlib.sha256(repr(target).encode()).hexdigest()[:6]})"


def is_mail(service: Any) -> bool:
    return type(service).__name__ == "NotifyEmail"


def is_webhook(service: Any) -> bool:
    return type(service).__name__ == "NotifyJSON"


def _plain_webhook(url: str) -> Any:
    parts = urlsplit(url)
    if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0:
        return None
    service = _apprise().Apprise.instantiate(f"{'jsons' if parts.scheme == 'https' else 'json'}://{parts.netloc}")
    if service:
        # Apprise would take the query for options of its own, and spell the path afresh. A signed URL bears neither.
        service.fullpath = parts._replace(scheme="", netloc="", fragment="").geturl() or "/"
    return service


@cache
def _apprise() -> Any:
    import apprise.utils.parse

    # These loggers print URLs, paths and replies. Apprise's entries are still read, to find the cause of a failure.
    for name in ("apprise", "urllib3", "requests_oauthlib", "oauthlib"):
        logging.getLogger(name).propagate = False
        logging.getLogger(name).addHandler(logging.NullHandler())
    logging.getLogger("apprise").setLevel(logging.DEBUG)
    return apprise
