"""What a view needs to know about the request in hand."""

from contextlib import suppress

from flask import Flask, current_app, g, request
from sqlalchemy.exc import OperationalError

from qc_service.plant import Plant
from qc_service.roles import Actor

API_PREFIX = "/api/v1"

_NEED_NO_SETTINGS = ("static", "health.healthz", "health.metrics")


def install(app: Flask) -> None:
    @app.before_request
    def follow_settings() -> None:
        """Another web process may have changed them."""
        if request.endpoint not in _NEED_NO_SETTINGS:
            with suppress(OperationalError):  # the view reports the outage
                plant().refresh_settings()


def plant() -> Plant:
    return current_app.extensions["plant"]


def actor() -> Actor:
    return g.actor


def prefixed(path: str) -> str:
    """Return a path of the service, such as `request.path` or an alert's, as a browser must ask for it.

    The service may be served under a path prefix. `url_for` adds the prefix itself; any other link needs this.
    """
    return request.script_root + path


def cookie_path() -> str:
    """Return the path of the service's cookies. It keeps apart two plants that share a host."""
    return request.script_root or "/"


def is_api() -> bool:
    return request.path.startswith(f"{API_PREFIX}/")


def is_script() -> bool:
    """The pages' own scripts send this header, and want refusals and redirects as JSON."""
    return request.headers.get("X-Requested-With") == "fetch"
