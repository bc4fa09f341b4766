"""Every refusal names its cause: as JSON for the API and the pages' scripts, otherwise as a page."""

import errno
import logging
from typing import Any, NoReturn

from flask import Flask, Response, jsonify, make_response, render_template, url_for
from flask_wtf.csrf import CSRFError
from pydantic import ValidationError
from sqlalchemy.exc import OperationalError
from werkzeug.exceptions import HTTPException

from qc_service.errors import (
    ChildStartError,
    ConflictError,
    ForbiddenError,
    InputError,
    NotFoundError,
    RepeatedLotError,
    TooLargeError,
)
from qc_service.gauge.files import MAX_BYTES
from qc_service.language.i18n import _
from qc_service.language.messages import Message
from qc_service.web.context import is_api, is_script

LARGEST_REQUEST = MAX_BYTES + 1_000_000  # the largest scan, and the form around it
TOO_LARGE = Message("The upload is larger than the limit of 200 MB.")
DISK_FULL = Message("The server's disk is full, so nothing was saved. Tell the administrator, then repeat this.")

_STATUS = {TooLargeError: 413, NotFoundError: 404, ConflictError: 409, ForbiddenError: 403}
_HTTP = {
    404: Message("There is nothing at this address."),
    405: Message("This address does not take that method."),
    413: TOO_LARGE,
    500: Message("The service has met a fault of its own, and has logged it. Tell the administrator."),
}

log = logging.getLogger(__name__)


def install(app: Flask) -> None:
    app.register_error_handler(InputError, _bad_input)
    app.register_error_handler(HTTPException, _http_error)
    app.register_error_handler(OperationalError, _outage)
    app.register_error_handler(OSError, _outage)
    app.after_request(_redirect_for_script)


def refusal(message: Message, status: int, field: str | None = None, **extra: Any) -> Response:
    if is_api() or is_script():
        return make_response(jsonify(error=str(message), field=field, **extra), status)
    return make_response(render_template("error.html", message=message, status=status, **extra), status)


def refuse_invalid(error: ValidationError) -> NoReturn:
    first = error.errors()[0]
    field = str(first["loc"][0]) if first["loc"] else None
    cause: Any = first.get("ctx", {}).get("error")
    if field is None and not isinstance(cause, InputError):
        raise InputError(Message("The body must be a JSON object, sent as application/json."))
    if isinstance(cause, InputError):
        cause = cause.message
    elif first["type"] == "missing":
        cause = Message("A value is needed.")
    elif first["type"] == "extra_forbidden":
        cause = Message("There is no such field.")
    else:
        cause = first["msg"]
    raise InputError(Message("{field}: {cause}", field=field, cause=cause) if field else cause, field)


def _bad_input(error: InputError) -> Response:
    status = next((status for kind, status in _STATUS.items() if isinstance(error, kind)), 422)
    if isinstance(error, RepeatedLotError) and error.lot_id and not is_api():
        link = {"url": url_for("lots.show", lot_id=error.lot_id), "text": _("Open that lot")}
        return refusal(error.message, status, error.field, link=link)
    return refusal(error.message, status, error.field)


def _http_error(error: HTTPException) -> Response:
    if isinstance(error, CSRFError):
        return refusal(Message("This page is out of date. Reload it, then repeat this."), 400, stale_token=True)
    status = error.code or 500
    answer = refusal(_HTTP.get(status, Message("The request cannot be understood.")), status)
    answer.headers.extend((name, value) for name, value in error.get_headers() if name == "Allow")
    return answer


def _outage(error: Exception) -> Response:
    log.error("A request failed.", exc_info=error)
    cause = getattr(error, "orig", error)
    full = getattr(cause, "errno", None) in (errno.ENOSPC, errno.EDQUOT)
    if full or getattr(cause, "sqlite_errorname", None) == "SQLITE_FULL" or getattr(cause, "sqlstate", None) == "53100":
        return refusal(DISK_FULL, 507)
    unreachable = Message("The database or the file store cannot be reached. Try again in a minute.")
    answer = refusal(error.message if isinstance(error, ChildStartError) else unreachable, 503)
    answer.headers["Retry-After"] = "10"
    return answer


def _redirect_for_script(response: Response) -> Response:
    """A script that followed the redirect itself would use up the message that waits for the next page."""
    if is_script() and response.status_code in (302, 303):
        response.set_data(jsonify(redirect=response.headers.pop("Location")).get_data())
        response.status_code, response.mimetype = 200, "application/json"
    return response
