"""Held metres by order."""

from flask import Blueprint, render_template

from qc_service.alerts.held import held_totals, largest_orders
from qc_service.roles import PLANNER, QC
from qc_service.web import forms
from qc_service.web.access import allow
from qc_service.web.context import plant

blueprint = Blueprint("held", __name__, url_prefix="/held")

_ORDERS_ON_A_PAGE = 100
_LOTS_OF_EACH = 12


@blueprint.get("")
@allow(PLANNER, QC)
def index() -> str:
    page = forms.whole("page", least=1, most=1_000_000) or 1
    with plant().read() as session:
        held, skip = held_totals(session), (page - 1) * _ORDERS_ON_A_PAGE
        orders = largest_orders(
            session, count=_ORDERS_ON_A_PAGE + 1, skip=skip, lots_of_each=_LOTS_OF_EACH, sort=forms.text("sort")
        )
    more = len(orders) > _ORDERS_ON_A_PAGE
    return render_template("alerts/held.html", held=held, orders=orders[:_ORDERS_ON_A_PAGE], page=page, more=more)
