"""Shipments: the list, the form, and a shipment with its PDF."""

from flask import Blueprint, Response, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from sqlmodel import Session

from qc_service.errors import ConflictError, InputError, NotFoundError
from qc_service.language.i18n import _
from qc_service.language.messages import Message
from qc_service.lots.alert_wording import shipping_state
from qc_service.lots.departures import day_in_words, departures_of
from qc_service.lots.form_codes import lot_of_label
from qc_service.lots.grounds import customer_of
from qc_service.lots.lookup import by_name, get_lot
from qc_service.lots.orders import get_order, page_of_orders
from qc_service.roles import EVERYONE, PLANNER, QC
from qc_service.shipments import finding, recording
from qc_service.spelling.names import heats_in
from qc_service.spelling.times import now
from qc_service.store.tables.lots import Lot
from qc_service.store.tables.shipments import ShipmentLine
from qc_service.web import forms
from qc_service.web.access import allow
from qc_service.web.api.common import LARGEST_ID
from qc_service.web.context import actor, plant
from qc_service.web.report_files import shipment_file

blueprint = Blueprint("shipments", __name__, url_prefix="/shipments")
blueprint.add_app_template_filter(day_in_words)
blueprint.add_app_template_filter(finding.total_metres)
blueprint.add_app_template_filter(heats_in)
blueprint.add_app_template_global(shipping_state)

_MAX_ORDERS_OFFERED = 500


@blueprint.app_template_global()
def lot_departures(lot: Lot) -> list[ShipmentLine]:
    """Return the lines of the lot's shipments, for the panel on its page."""
    if not lot.has_shipped:
        return []
    with plant().read() as session:
        return departures_of(session, [lot.id])[lot.id]


@blueprint.get("")
@allow(*EVERYONE)
def index() -> str:
    search, page = forms.text("search"), forms.whole("page", least=1, most=1_000_000) or 1
    with plant().read() as session:
        shipments, more = finding.page_of_shipments(session, search=search, sort=forms.text("sort"), page=page)
        lines = finding.lines_of(session, shipments)
    return render_template(
        "shipments/index.html", shipments=shipments, lines=lines, search=search, page=page, more=more
    )


@blueprint.get("/new")
@allow(PLANNER, QC)
def new() -> str:
    """Show the form with the lots that the query asks for. shipments.js fetches it again to add further ones."""
    with plant().read() as session:
        lots, customer = _picked(session)
        orders, _more = page_of_orders(session, is_open=True, per_page=_MAX_ORDERS_OFFERED)
        customers = {*finding.recent_customers(session), *(order.customer for order in orders)}
    return render_template(
        "shipments/new.html",
        lots=lots,
        ticked=not forms.text("order"),
        customer=customer,
        customers=sorted(customers - {""}),
        orders=[(order.id, " · ".join(filter(None, (order.number, order.customer)))) for order in orders],
        today=now().astimezone(plant().settings.zone).date(),
    )


def _picked(session: Session) -> tuple[list[Lot], str]:
    """Return the lots that the query names by `order`, `lot` or `label`, and the customer that they are meant for."""
    if order_id := forms.whole("order"):
        order = get_order(session, order_id)
        return finding.ready_lots(session, order), order.customer
    if lot_id := forms.whole("lot"):
        lot: Lot | None = get_lot(session, lot_id)
    elif text := forms.text("label"):
        lot = lot_of_label(session, text) or by_name(session, Lot, text)
    else:
        return [], ""
    if lot is None:
        raise NotFoundError(Message("No lot has the number or the label “{text}”.", text=text[-80:]))
    if cause := recording.obstacle(lot):
        raise ConflictError(cause)
    return [lot], customer_of(session, lot) or ""


@blueprint.post("")
@allow(PLANNER, QC)
def create() -> ResponseReturnValue:
    lots = []
    for lot_id in request.form.getlist("lot", type=int):
        if not 0 < lot_id <= LARGEST_ID:
            raise NotFoundError(Message("There is no such lot."))
        field = f"lot_{lot_id}_metres"  # a lot with no length has no such field
        metres = forms.required_number(field) if field in request.form else None
        recording.check_metres(metres, field)
        lots.append((lot_id, metres))
    if not lots:
        raise InputError(Message("Tick the lots that are leaving."), "lots")
    data = recording.ShipmentData(forms.text("reference"), forms.text("customer"), lots, forms.day("shipped_on"))
    shipment = recording.record_shipment(plant(), actor(), data, any_customer=bool(forms.text("any_customer")))
    flash(_("The shipment is recorded."))
    return redirect(url_for(".show", shipment_id=shipment.id))


@blueprint.get("/<int:shipment_id>")
@allow(*EVERYONE)
def show(shipment_id: int) -> str:
    with plant().read() as session:
        shipment = finding.get_shipment(session, shipment_id)
        return render_template("shipments/show.html", shipment=shipment, items=finding.items_of(session, shipment))


@blueprint.get("/<int:shipment_id>/documents.pdf")
@allow(*EVERYONE)
def pdf(shipment_id: int) -> Response:
    return shipment_file(shipment_id)


@blueprint.post("/<int:shipment_id>/cancellation")
@allow(PLANNER, QC)
def cancel(shipment_id: int) -> ResponseReturnValue:
    recording.cancel_shipment(plant(), actor(), shipment_id, forms.text("reason"))
    return redirect(url_for(".show", shipment_id=shipment_id))
