"""The help, which needs no internet."""

from flask import Blueprint, abort, redirect, render_template, send_from_directory, url_for
from flask.typing import ResponseReturnValue

from qc_service.help import PICTURES, TOPICS, help_page
from qc_service.language.i18n import current_language
from qc_service.roles import EVERYONE
from qc_service.web.access import allow
from qc_service.web.context import actor

blueprint = Blueprint("help", __name__, url_prefix="/help")


@blueprint.get("")
@allow(*EVERYONE)
def index() -> ResponseReturnValue:
    return redirect(url_for(".show", topic=actor().role))


@blueprint.get("/<topic>")
@allow(*EVERYONE)
def show(topic: str) -> str:
    if topic not in TOPICS:
        abort(404)
    pages = {name: help_page(name, current_language()) for name in TOPICS}
    return render_template("help.html", pages=pages, topic=topic)


@blueprint.get("/pictures/<name>")
@allow(*EVERYONE)
def picture(name: str) -> ResponseReturnValue:
    # Named here, since Windows takes types from its registry, where they may be wrong.
    return send_from_directory(PICTURES, name, mimetype="image/svg+xml" if name.endswith(".svg") else "image/png")
