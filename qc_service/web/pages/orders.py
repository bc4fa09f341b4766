"""Orders: the list, an order with its lots and those that could serve it, and the planner's form."""

from typing import Any

from flask import Blueprint, flash, redirect, render_template, url_for
from flask.typing import ResponseReturnValue

from qc_service.errors import InputError
from qc_service.language.i18n import _
from qc_service.lots.departures import departures_of
from qc_service.lots.lookup import in_use
from qc_service.lots.order_matching import MAX_LOTS_PER_ORDER, cleared_lots_for_order, held_lots_for_order
from qc_service.lots.order_progress import lots_of_order, mistyped_as, progress_of
from qc_service.lots.orders import OrderData, change_order, data_of, get_order, page_of_orders, record_order
from qc_service.physics.bundle import BundleCase, highest_rk, rate_bundle
from qc_service.roles import EVERYONE, PLANNER
from qc_service.store.tables.catalogue import TubeType
from qc_service.store.tables.orders import Order
from qc_service.web import calc_forms, forms
from qc_service.web.access import allow
from qc_service.web.context import actor, plant
from qc_service.web.plots.calc import order_plot

blueprint = Blueprint("orders", __name__, url_prefix="/orders")


@blueprint.get("")
@allow(*EVERYONE)
def index() -> str:
    closed, page = forms.text("show") == "closed", forms.whole("page", least=1, most=1_000_000) or 1
    with plant().read() as session:
        orders, more = page_of_orders(session, is_open=not closed, page=page, sort=forms.text("sort"))
        shipped = {order.id: progress_of(session, order).shipped_metres for order in orders}
    return render_template("orders/index.html", orders=orders, shipped=shipped, closed=closed, page=page, more=more)


@blueprint.get("/<int:order_id>")
@allow(*EVERYONE)
def show(order_id: int) -> str:
    of_held = forms.text("standing") == "held"
    page = forms.whole("page", least=1, most=1_000_000) or 1
    with plant().read() as session:
        order = get_order(session, order_id)
        fits = (held_lots_for_order if of_held else cleared_lots_for_order)(session, order) if order.is_open else []
        progress = progress_of(session, order)
        lots, more = lots_of_order(session, order, page=page, sort=forms.text("sort"))
        mistyped = mistyped_as(session, order)
        departures = departures_of(session, [lot.id for lot, _certificates in lots if lot.has_shipped])
    labels = {box.name: box.label for box in calc_forms.boxes(BundleCase)}
    return render_template(
        "orders/show.html",
        order=order,
        progress=progress,
        lots=lots,
        mistyped=mistyped,
        page=page,
        more=more,
        fits=fits,
        of_held=of_held,
        most_lots=MAX_LOTS_PER_ORDER,
        point_labels=labels,
        departures=departures,
        **_rating(order),
    )


def _rating(order: Order) -> dict[str, Any]:
    """Return what the page shows of the order's thermal requirement, which is nothing if it has none."""
    if order.required_k is None:
        return {}
    tube, rk_design = order.tube_type.tube, order.tube_type.verdict_limits.rk_design
    point = data_of(order).operating_point
    try:
        return {
            "design": rate_bundle(tube, point, rk=rk_design),
            "highest_rk": highest_rk(tube, point, k=order.required_k),
            "plot": order_plot(tube, point, required_k=order.required_k, rk_design=rk_design),
        }
    except InputError as error:  # the tube type's fins were changed after the order was entered
        return {"error": error}


@blueprint.get("/new")
@allow(PLANNER)
def new() -> str:
    return _form(None)


@blueprint.post("")
@allow(PLANNER)
def create() -> ResponseReturnValue:
    fields = _typed()
    order = record_order(
        plant(), actor(), OrderData(**fields | {"operating_point": BundleCase(**fields["operating_point"])})
    )
    return _saved(order)


@blueprint.get("/<int:order_id>/edit")
@allow(PLANNER)
def edit(order_id: int) -> str:
    with plant().read() as session:
        order = get_order(session, order_id)
    return _form(order)


@blueprint.post("/<int:order_id>")
@allow(PLANNER)
def update(order_id: int) -> ResponseReturnValue:
    agreed = {name: bool(forms.text(name)) for name in ("leave_lots", "withdraw")}
    return _saved(change_order(plant(), actor(), order_id, _typed(), version=forms.whole("version"), **agreed))


@blueprint.post("/<int:order_id>/close")
@allow(PLANNER)
def close(order_id: int) -> ResponseReturnValue:
    return _saved(change_order(plant(), actor(), order_id, {"is_open": False}, version=None))


@blueprint.post("/<int:order_id>/reopen")
@allow(PLANNER)
def reopen(order_id: int) -> ResponseReturnValue:
    return _saved(change_order(plant(), actor(), order_id, {"is_open": True}, version=None))


def _typed() -> dict[str, Any]:
    texts = {name: forms.text(name) for name in ("number", "customer", "tube_type")}
    return {**texts, **calc_forms.typed(OrderData), "operating_point": calc_forms.typed(BundleCase)}


def _saved(order: Order) -> ResponseReturnValue:
    flash(_("The order is saved."))
    return redirect(url_for(".show", order_id=order.id))


def _form(order: Order | None) -> str:
    data = data_of(order) if order else None
    with plant().read() as session:
        tube_types = [tube_type.name for tube_type in in_use(session, TubeType)]
    return render_template(
        "orders/form.html",
        order=order,
        tube_types=dict.fromkeys(tube_types + ([data.tube_type] if data else [])),
        boxes=calc_forms.boxes(OrderData, data),
        point_boxes=calc_forms.boxes(BundleCase, data.operating_point if data else None),
    )
