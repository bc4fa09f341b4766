"""What a view needs to know about the request in hand."""

from flask import current_app, g, request

from qc_service.plant import Plant
from qc_service.roles import Actor

API_PREFIX = "/api/v1"


def plant() -> Plant:
    return current_app.extensions["plant"]


def actor() -> Actor:
    return g.actor


def is_api() -> bool:
    return request.path.startswith(f"{API_PREFIX}/")


def is_script() -> bool:
    """The pages' own scripts send this header, and want refusals and redirects as JSON."""
    return request.headers.get("X-Requested-With") == "fetch"
