"""Whom an alert's connection trusts, and whether it goes through a proxy.

Apprise has an option for neither, so three functions beneath it are wrapped. Outside `plant_network` they do as before.
"""

import os
import re
import socket
import ssl
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache, wraps
from ipaddress import ip_address
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from qc_service.errors import InputError
from qc_service.language.messages import Message
from qc_service.settings import Settings

_PRIVATE_DOMAINS = ("localhost", "localdomain", "local", "lan", "loc", "internal", "intranet", "corp", "home.arpa")
_PEM = re.compile(rb"-----BEGIN CERTIFICATE-----[\w\s+/=]+-----END CERTIFICATE-----")

# Apprise carries the context over to the threads that it sends on.
_sender: ContextVar[Settings | None] = ContextVar("sender", default=None)


@contextmanager
def plant_network(settings: Settings) -> Iterator[None]:
    _wrap_libraries()
    token = _sender.set(settings)
    try:
        yield
    finally:
        _sender.reset(token)


def is_inside(host: str, settings: Settings) -> bool:
    """By the name alone: with no internet, asking for an outside name's address can take as long as an attempt may."""
    host = host.lower().rstrip(".")
    if _is_address(host):
        return not ip_address(host).is_global
    return "." not in host or any(f".{host}".endswith(f".{domain}") for domain in _own_domains(settings))


def _own_domains(settings: Settings) -> Iterator[str]:
    yield from _PRIVATE_DOMAINS
    if windows_domain := os.environ.get("USERDNSDOMAIN"):
        yield windows_domain.lower()
    for name in (urlsplit(settings.public_url or "").hostname or "", socket.gethostname().lower()):
        if "." in name and not _is_address(name):
            yield name.partition(".")[2] if name.count(".") > 1 else name


def _is_address(host: str) -> bool:
    try:
        ip_address(host)
    except ValueError:
        return False
    return True


def check_authority(settings: Settings) -> None:
    """Raises InputError if QC_CA_FILE is set and cannot be used."""
    if settings.ca_file:
        _add_authority(ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT), settings.ca_file)


def _add_authority(context: ssl.SSLContext, path: Path) -> None:
    """As text (PEM) or, as Windows exports it, binary (DER). Read each time, so that a new one needs no restart."""
    try:
        data = path.read_bytes()
        context.load_verify_locations(cadata=b"\n".join(_PEM.findall(data)).decode() or data)
    except (OSError, ValueError) as error:
        cause = Message("QC_CA_FILE names {path}, which cannot be read or holds no certificate.", path=str(path))
        raise InputError(cause) from error


@cache
def _wrap_libraries() -> None:
    import requests.utils
    import urllib3.connection

    wrappers: list[tuple[Any, str, Callable[..., Any]]] = [
        (ssl, "create_default_context", _trusting),  # mail
        (urllib3.connection, "create_urllib3_context", _trusting),  # all else, which would trust only certifi's list
        (requests.utils, "proxy_bypass", _direct_inside),
    ]
    for module, name, wrapper in wrappers:
        setattr(module, name, wrapper(getattr(module, name)))


def _trusting(make_context: Callable[..., ssl.SSLContext]) -> Callable[..., ssl.SSLContext]:
    @wraps(make_context)
    def wrapped(*args: Any, **options: Any) -> ssl.SSLContext:
        context = make_context(*args, **options)
        if settings := _sender.get():
            context.load_default_certs()
            if settings.ca_file:
                with suppress(InputError):  # a receiver that the system trusts can do without it
                    _add_authority(context, settings.ca_file)
        return context

    return wrapped


def _direct_inside(bypasses: Callable[[str], bool]) -> Callable[[str], bool]:
    def wrapped(host: str) -> bool:
        settings = _sender.get()
        return bool(settings and not settings.proxy_inside and is_inside(host, settings)) or bypasses(host)

    return wrapped
