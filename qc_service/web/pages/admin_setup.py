"""The plant's name, language and time zone, and the first day's checklist."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from zoneinfo import ZoneInfo

from babel.core import get_global
from babel.dates import get_timezone_location
from flask import Blueprint, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from sqlalchemy.exc import OperationalError

from qc_service.language.i18n import _, current_language
from qc_service.language.messages import Message
from qc_service.roles import ADMIN
from qc_service.settings import ON_A_PAGE, zone_names
from qc_service.setup.checklist import STEPS, Checklist, open_checklist, skip_steps
from qc_service.setup.profile import fixed_by_variable, profile_version, save_profile
from qc_service.spelling.times import now
from qc_service.web import forms
from qc_service.web.access import allow
from qc_service.web.context import actor, plant

blueprint = Blueprint("admin_setup", __name__, url_prefix="/admin")


@dataclass(frozen=True)
class Step:
    title: Message
    about: Message
    url: str


@blueprint.get("/plant")
@allow(ADMIN)
def profile() -> str:
    fixed = {name: fixed_by_variable(name) for name in plant().fixed_settings}
    version = profile_version(plant().settings)
    return render_template("admin/plant.html", fixed=fixed, version=version, zones=_zones(plant().settings.timezone))


@blueprint.post("/plant")
@allow(ADMIN)
def save() -> ResponseReturnValue:
    typed = {name: forms.text(name) for name in ON_A_PAGE if name in request.form}
    save_profile(plant(), actor(), **typed, shift_times=bool(forms.text("shift_times")), version=forms.version())
    flash(_("The plant's settings are saved."))
    return redirect(url_for(".profile"))


@blueprint.get("/first-day")
@allow(ADMIN)
def first_day() -> str:
    return render_template("admin/first_day.html", checklist=open_checklist(plant()))


@blueprint.post("/first-day/skip")
@allow(ADMIN)
def skip() -> ResponseReturnValue:
    skip_steps(plant(), actor(), STEPS if forms.text("step") == "all" else [forms.text("step")])
    return redirect(url_for(".first_day"))


@blueprint.app_template_global()
def unfinished_checklist() -> Checklist | None:
    with suppress(OperationalError):  # the page is then the one that reports the outage
        return open_checklist(plant())
    return None


@blueprint.app_template_global()
def checklist_steps(checklist: Checklist) -> dict[str, Step]:
    return {
        "plant": Step(
            Message("Name the plant, and choose its language and time zone"),
            Message("The name heads pages and documents. Choose the zone before the first lot."),
            url_for("admin_setup.profile"),
        ),
        "tube_type": Step(
            Message("Add a tube type"),
            Message("Six sizes from its drawing are enough. Skip this if you roll only the built-in BRT types."),
            url_for("admin_catalogue.tube_type_form"),
        ),
        "mill": Step(
            Message("Add a mill"),
            Message("Each mill gets its own board and control charts."),
            url_for("admin_catalogue.mills", _anchor="add"),
        ),
        "people": Step(
            Message("Add people"),
            Message("QC staff record lots, operators watch the boards, and planners get the alerts."),
            url_for("admin.index", _anchor="add"),
        ),
        "channel": Step(
            Message("Add a channel for alerts"),
            Message("E-mail or a webhook. Without one, alerts are seen only on these pages."),
            url_for("admin_channels.form"),
        ),
        "scan": Step(
            Message("Get a first verdict from a scan"),
            Message("Record a lot with its push-out force and a scan of its profilogram."),
            url_for("lots.show", lot_id=checklist.lot_id) if checklist.lot_id else url_for("lot_form.new"),
        ),
    }


def _zones(chosen: str) -> list[tuple[str, str]]:
    """By city, so that typing its first letters finds it."""
    cities, moment = {chosen: chosen.removeprefix("Etc/")} | _cities(current_language()), now()
    offsets = {name: f"{moment.astimezone(ZoneInfo(name)):%z}" for name in cities}
    labels = {name: f"{city} (UTC{offsets[name][:3]}:{offsets[name][3:5]})" for name, city in cities.items()}
    return sorted(labels.items(), key=lambda option: option[1])


@cache
def _cities(language: str) -> dict[str, str]:
    names = [name for name in zone_names() & get_global("zone_territories").keys() if not name.startswith("Etc/")]
    cities = {name: get_timezone_location(ZoneInfo(name), language, return_city=True) for name in names if "/" in name}
    return cities | {"Etc/UTC": "UTC"}
