"""Held metres by order."""

from flask import Blueprint, render_template

from qc_service.alerts.held import all_held, by_order
from qc_service.roles import PLANNER, QC
from qc_service.web import forms
from qc_service.web.access import allow
from qc_service.web.context import plant

blueprint = Blueprint("held", __name__, url_prefix="/held")

_ORDERS_ON_A_PAGE = 100


@blueprint.get("")
@allow(PLANNER, QC)
def index() -> str:
    page = forms.whole("page", least=1, most=1_000_000) or 1
    with plant().read() as session:
        held = all_held(session)
    rest = by_order(held)[(page - 1) * _ORDERS_ON_A_PAGE :]
    orders, more = rest[:_ORDERS_ON_A_PAGE], len(rest) > _ORDERS_ON_A_PAGE
    return render_template("alerts/held.html", held=held, orders=orders, page=page, more=more)
