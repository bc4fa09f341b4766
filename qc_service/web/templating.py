"""What every template can use."""

from datetime import datetime
from typing import Any
from urllib.parse import urlencode

from flask import Flask, request, url_for
from sqlalchemy.exc import OperationalError
from werkzeug.local import LocalProxy

from qc_service.health.liveness import alive
from qc_service.language import i18n
from qc_service.language.messages import Message
from qc_service.lots import labels
from qc_service.lots.rounds import entry_warnings
from qc_service.lots.signs import SIGNS
from qc_service.roles import ROLE_NAMES
from qc_service.spelling.times import show_time
from qc_service.web import navigation
from qc_service.web.context import plant, prefixed


def install(app: Flask) -> None:
    app.jinja_env.trim_blocks = app.jinja_env.lstrip_blocks = True
    app.jinja_env.filters.update(
        number=i18n.number,
        grouped=i18n.grouped,
        shown=i18n.shown,
        rk=labels.show_rk,
        loss=labels.show_loss,
        forces=labels.show_forces,
        time=_show_time,
        message=Message.from_json,
        prefixed=prefixed,
    )
    app.jinja_env.globals.update(
        _=i18n._,
        language=i18n.current_language,
        LANGUAGES=i18n.LANGUAGES,
        ROLE_NAMES=ROLE_NAMES,
        STATUS_NAMES=labels.STATUS_NAMES,
        STANDING_NAMES=labels.STANDING_NAMES,
        standing_name=labels.standing_name,
        is_conceded=labels.is_conceded,
        tone_of=labels.tone_of,
        lot_tone=labels.lot_tone,
        SIGNS=SIGNS,
        entry_warnings=entry_warnings,
        DISPOSITION_NAMES=labels.DISPOSITION_NAMES,
        FIELD_NAMES=labels.FIELD_NAMES,
        model_name=labels.model_name,
        medium_name=labels.medium_name,
        yes_or_no=labels.yes_or_no,
        menu=navigation.menu,
        may_open=navigation.may_open,
        settings=LocalProxy(lambda: plant().settings),
        offered_language=offered_language,
        service_warning=service_warning,
        url_with=url_with,
    )


def service_warning() -> Message | None:
    try:
        with plant().read() as session:
            running = alive(session)
    except OperationalError:
        return None  # the page is then the one that reports the outage
    if "worker" not in running:
        return Message("No worker is running: scans are kept, but not measured. Tell the administrator.")
    if not running["worker"]:
        return Message(
            "The gauge cannot start on the server: scans are kept, and will be measured once it can. "
            "Tell the administrator."
        )
    if "sweeper" not in running:
        return Message("The sweeper is not running: alerts are kept, but not sent. Tell the administrator.")
    return None


def offered_language() -> str:
    """What a form starts with: the plant's language once it has been chosen, and until then the reader's."""
    settings = plant().settings
    return settings.language if "language" in settings.model_fields_set else i18n.current_language()


def url_with(endpoint: str | None = None, /, **changes: Any) -> str:
    """This page's address, or another's, with this page's query and some changes to it."""
    query = {name: value for name, value in {**request.args.to_dict(), **changes}.items() if value not in (None, "")}
    path = url_for(endpoint) if endpoint else url_for(request.endpoint or "", **(request.view_args or {}))
    return f"{path}?{urlencode(query)}" if query else path


def _show_time(when: datetime | None) -> str:
    return show_time(when, plant().settings.zone)
