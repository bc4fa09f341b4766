"""CSRF, cookies, the content security policy, and the limits of size and rate."""

import math
import re
from typing import Any

from flask import Flask, Response, current_app, g, request
from flask.sessions import SecureCookieSessionInterface
from flask.typing import ResponseReturnValue
from flask_wtf import CSRFProtect

from qc_service.accounts.logins import LOGIN_LIFETIME
from qc_service.errors import InputError, TooLargeError
from qc_service.gauge.files import MAX_BYTES
from qc_service.language.messages import Message
from qc_service.web.context import cookie_path, is_api
from qc_service.web.errors import LARGEST_REQUEST, refusal
from qc_service.web.throttle import Throttle

LARGEST_WITHOUT_FILES = 1_000_000

_UNSTORABLE = re.compile(r"[\0\ud800-\udfff]")
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; img-src 'self' data: blob:; object-src 'none'; base-uri 'none'; "
        "form-action 'self'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class _Sessions(SecureCookieSessionInterface):
    def get_cookie_secure(self, app: Flask) -> bool:
        return request.is_secure

    def get_cookie_path(self, app: Flask) -> str:
        return cookie_path()


def install(app: Flask) -> None:
    plant = app.extensions["plant"]
    app.session_interface = _Sessions()
    app.config.update(
        SECRET_KEY=plant.secret_key,
        SESSION_COOKIE_NAME="qc_session",
        SESSION_COOKIE_SAMESITE="Lax",
        SESSION_REFRESH_EACH_REQUEST=False,
        PERMANENT_SESSION_LIFETIME=LOGIN_LIFETIME,
        MAX_CONTENT_LENGTH=LARGEST_REQUEST,
        MAX_SCAN_BYTES=MAX_BYTES,
        WTF_CSRF_CHECK_DEFAULT=False,
        WTF_CSRF_TIME_LIMIT=None,  # a form may stay open for a whole shift
        WTF_CSRF_SSL_STRICT=False,
    )
    CSRFProtect(app)
    app.extensions["request_throttle"] = Throttle(plant.settings.requests_per_minute, 60)
    app.before_request(_protect)
    app.after_request(_add_headers)


def too_often(message: Message, wait_s: float) -> Response:
    answer = refusal(message, 429)
    answer.headers["Retry-After"] = str(math.ceil(wait_s))
    return answer


def _protect() -> ResponseReturnValue | None:
    # Counted for each user or token, never by address: behind a proxy the whole plant has one address.
    if g.actor and (wait_s := current_app.extensions["request_throttle"].admit(g.actor.name)):
        most = current_app.extensions["plant"].settings.requests_per_minute
        return too_often(Message("The limit is {most} requests a minute. Wait a little.", most=most), wait_s)
    may_send_files = g.actor and request.mimetype == "multipart/form-data"
    if not may_send_files and (request.content_length or 0) > LARGEST_WITHOUT_FILES:
        raise TooLargeError(Message("A request without files is limited to 1 MB."))
    if not is_api() and request.endpoint:
        current_app.extensions["csrf"].protect()
    _refuse_unstorable_text()
    return None


def _refuse_unstorable_text() -> None:
    """PostgreSQL cannot even compare with a NUL, and half a surrogate pair cannot be written anywhere."""
    try:
        body = request.get_json(silent=True)
    except RecursionError:
        raise InputError(Message("The request cannot be understood.")) from None
    unread: list[tuple[str | None, Any]] = [(None, request.path), *request.values.items(multi=True), (None, body)]
    while unread:
        field, value = unread.pop()
        if isinstance(value, dict):
            # Last in, first out: a key is checked before it can be named as the field at fault.
            unread += [(field or key, item) for key, item in value.items()] + [(field, key) for key in value]
        elif isinstance(value, list):
            unread += [(field, item) for item in value]
        elif isinstance(value, str) and _UNSTORABLE.search(value):
            raise InputError(Message("The text holds a control character."), field)


def _add_headers(response: Response) -> Response:
    for name, value in _HEADERS.items():
        response.headers.setdefault(name, value)
    if request.is_secure:
        response.headers["Strict-Transport-Security"] = "max-age=31536000"
    return response
