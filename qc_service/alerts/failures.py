"""Why a message did not arrive. Apprise's own words may quote secrets, so they are read here and never passed on."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from qc_service.language.messages import Message


@dataclass(frozen=True)
class Failure:
    """`blame`: the network, so no message can pass; the message, which the receiver turned down; or unclear."""

    cause: Message
    blame: Literal["network", "message", "unclear"]


NO_ANSWER = Failure(Message("The receiver did not answer in time."), "network")
UNEXPLAINED = Failure(Message("The receiver did not accept the message, and gave no clear cause."), "unclear")

UNKNOWN_AUTHORITY = Message(
    "The receiver's TLS certificate comes from an authority that is not trusted. "
    "If it is the plant's own, name its certificate in QC_CA_FILE."
)

# Windows words its errors in the system's language, so there they are known by number.
_NETWORK = {
    r"local issuer|self.signed": UNKNOWN_AUTHORITY,
    r"certificate": Message("The receiver's TLS certificate is not trusted, or is for another name."),
    r"ProxyError": Message(
        "The proxy server cannot be reached, or did not pass the message on. "
        "If the receiver is inside the plant, name it in NO_PROXY."
    ),
    r"starttls|\bssl|auth extension": Message("The receiver does not offer the encryption or the log-in that is set."),
    r"refused|WinError 10061": Message(
        "The connection was refused. Check the host and the port, and that the receiver is running."
    ),
    r"resolve|resolution|not known|getaddrinfo|nodename": Message("The host name was not found."),
    r"timed out|timeout|WinError 10060": NO_ANSWER.cause,
    r"": Message("The receiver cannot be reached, or broke off the connection."),
}
_SOCKET = "Socket Exception:"


def diagnose(entries: Sequence[tuple[str, str]]) -> Failure:
    """From the level and the text of each entry that Apprise logged."""
    warnings = " ".join(text for level, text in entries if level in ("WARNING", "ERROR"))
    # The address itself might hold any of the words that are looked for.
    errors = " ".join(re.sub(r"url: \S+|host='[^']*'", "", text) for _level, text in entries if _SOCKET in text)
    if found := re.search(r"error=(\d{3})\b", warnings):
        return _http(int(found[1]))
    if codes := re.findall(r"(?:\(|was refused: )([45]\d\d)(?:, b?['\"]| )", f"{errors} {warnings}"):
        return _smtp(min(map(int, codes)), connected="Connection error" not in warnings)
    if errors:
        return Failure(next(cause for words, cause in _NETWORK.items() if re.search(words, errors, re.I)), "network")
    return UNEXPLAINED


def _http(code: int) -> Failure:
    if code in (400, 413, 422):
        return Failure(Message("The receiver refused this message (HTTP {code}).", code=code), "message")
    if code in (401, 403):
        cause = Message("The receiver did not accept the password or token (HTTP {code}).", code=code)
    elif code in (404, 405, 410):
        cause = Message("The receiver takes no messages at this address (HTTP {code}).", code=code)
    elif 300 <= code < 400:
        cause = Message("The receiver points to another address (HTTP {code}). Enter that one.", code=code)
    else:
        cause = Message("The receiver answered with an error (HTTP {code}).", code=code)
    return Failure(cause, "unclear")


def _smtp(code: int, *, connected: bool) -> Failure:
    if code in (530, 534, 535):
        cause = Message("The mail server wants a valid user name and password (SMTP {code}).", code=code)
        return Failure(cause, "network")
    if code >= 500 and connected:
        cause = Message("The mail server refused the sender, a recipient or the message (SMTP {code}).", code=code)
        return Failure(cause, "message")
    return Failure(Message("The mail server is not taking the message now (SMTP {code}).", code=code), "unclear")
