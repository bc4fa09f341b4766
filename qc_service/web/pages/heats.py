"""A heat's page: its lots, and where they went."""

from flask import Blueprint, render_template

from qc_service.lots.departures import departures_of
from qc_service.roles import EVERYONE
from qc_service.shipments.finding import lots_of_heat
from qc_service.web import forms
from qc_service.web.access import allow
from qc_service.web.context import plant

blueprint = Blueprint("heats", __name__, url_prefix="/heats")


@blueprint.get("")
@allow(*EVERYONE)
def show() -> str:
    number, page = forms.text("number")[:200], forms.whole("page", least=1, most=1_000_000) or 1
    with plant().read() as session:
        lots, more = lots_of_heat(session, number, page=page)
        departures = departures_of(session, [lot.id for lot in lots])
    return render_template("shipments/heat.html", number=number, lots=lots, departures=departures, page=page, more=more)
