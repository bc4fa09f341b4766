"""Orders, and which lots can serve them."""

from dataclasses import asdict
from datetime import datetime
from typing import Any, Literal

from flask import Response, url_for
from pydantic import BaseModel, Field

from qc_service.lots.assess import latest_assessment
from qc_service.lots.lookup import get_lot
from qc_service.lots.order_matching import (
    Fit,
    Outcome,
    cleared_lots_for_order,
    held_lots_for_order,
    obstacle,
    orders_for_lot,
)
from qc_service.lots.order_progress import lots_of_order, progress_of
from qc_service.lots.orders import OrderData, change_order, data_of, get_order, page_of_orders, record_order
from qc_service.physics.bundle import BundleCase
from qc_service.roles import EVERYONE, PLANNER
from qc_service.store.tables.orders import Order
from qc_service.web.access import allow
from qc_service.web.api.calc_schemas import input_model
from qc_service.web.api.common import ById, Given, Number, Paging, api_area, reply
from qc_service.web.api.lot_schemas import LotSummary, Standing, lot_summary
from qc_service.web.context import actor, plant

blueprint = api_area("orders", "Orders")
OperatingPoint: Any = input_model("OrderOperatingPoint", BundleCase)


class NewOrder(Given):
    number: str = Field(examples=["2026-114"])
    tube_type: str = Field(examples=["BRT-49"])
    required_k: Number | None = Field(
        None, description="W/(m²·K), on the finned area, if one is required.", examples=[35]
    )
    operating_point: OperatingPoint = Field(default_factory=OperatingPoint)
    metres: Number | None = None
    customer: str = ""
    is_open: bool = True


class OrderChanges(Given):
    """Only the keys that are sent change, within the operating point too."""

    version: int | None = Field(None, description="The version that you read. If it is no longer the latest: 409.")
    number: str = ""
    tube_type: str = ""
    required_k: Number | None = None
    operating_point: OperatingPoint = Field(default_factory=OperatingPoint)
    metres: Number | None = None
    customer: str = ""
    is_open: bool = True


class OrderOut(BaseModel):
    id: int
    number: str
    tube_type: str
    required_k: float | None
    operating_point: dict[str, float | None]
    metres: float | None
    customer: str
    is_open: bool
    version: int
    changed_by: str
    changed_at: datetime


class OrderQuery(Paging):
    is_open: bool = True


class OfferQuery(Given):
    standing: Literal["cleared", "held"] = Field("cleared", description="held: those that would need a decision first.")


class OrderPage(BaseModel):
    orders: list[OrderOut]
    more: bool


class OrderProgress(BaseModel):
    shipped_metres: float
    ready_metres: float = Field(description="Cleared, and still in the plant.")
    diverted_metres: float = Field(description="Shipped to another customer, and not part of `shipped_metres`.")
    cleared_metres: float = Field(description="The whole length of the cleared lots, shipped or not.")
    held_metres: float = Field(description="With those in rework.")
    testing_metres: float
    missing_metres: float | None = Field(description="Ordered, less shipped and ready. null without a length.")
    lots_without_metres: int
    lots_of_other_types: int = Field(description="They count towards no total, and nor do demo lots.")
    lots: list[LotSummary]
    more: bool


class OrderFit(BaseModel):
    lot_id: int
    lot_number: str
    standing: Standing
    may_ship: bool
    order_id: int
    order_number: str
    outcome: Outcome = Field(description="serves: k_low reaches required_k. doubtful: only k does. short: k does not.")
    required_k: float
    k: float
    k_low: float
    k_high: float
    warnings: list[str]


class OrderFits(BaseModel):
    fits: list[OrderFit]
    obstacle: str | None = Field(None, description="Why the lot is offered to no order, if that is so.")


@blueprint.get("/orders", responses={200: OrderPage})
@allow(*EVERYONE)
def list_orders(query: OrderQuery) -> Response:
    """List open or closed orders, newest first."""
    with plant().read() as session:
        orders, more = page_of_orders(session, **query.model_dump())
    return reply(OrderPage(orders=list(map(_order_out, orders)), more=more))


@blueprint.post("/orders", responses={201: OrderOut})
@allow(PLANNER)
def create_order(body: NewOrder) -> Response:
    """Record an order. With a required k and an operating point, lots can be matched to it."""
    point = BundleCase(**body.operating_point.model_dump())
    order = record_order(plant(), actor(), OrderData(**body.model_dump() | {"operating_point": point}))
    answer = reply(_order_out(order), 201)
    answer.location = url_for(".show_order", id=order.id)
    return answer


@blueprint.get("/orders/<int:id>", responses={200: OrderOut})
@allow(*EVERYONE)
def show_order(path: ById) -> Response:
    """An order."""
    with plant().read() as session:
        return reply(_order_out(get_order(session, path.id)))


@blueprint.patch("/orders/<int:id>", responses={200: OrderOut})
@allow(PLANNER)
def update_order(path: ById, body: OrderChanges) -> Response:
    """Change, close or reopen an order."""
    changes = body.model_dump(exclude_unset=True, exclude={"version"})
    return reply(_order_out(change_order(plant(), actor(), path.id, changes, version=body.version)))


@blueprint.get("/orders/<int:id>/progress", responses={200: OrderProgress})
@allow(*EVERYONE)
def show_progress(path: ById, query: Paging) -> Response:
    """The lots that name this order, newest first, and its shipped, cleared, held and missing metres."""
    with plant().read() as session:
        order = get_order(session, path.id)
        lots, more = lots_of_order(session, order, **query.model_dump())
        summaries = [lot_summary(lot) for lot, _certificates in lots]
        return reply(OrderProgress(**asdict(progress_of(session, order)), lots=summaries, more=more))


@blueprint.get("/orders/<int:id>/lots", responses={200: OrderFits})
@allow(*EVERYONE)
def list_lots_for_order(path: ById, query: OfferQuery) -> Response:
    """Of the latest 100 real lots of the order's tube type that may ship, those that reach its k."""
    find = held_lots_for_order if query.standing == "held" else cleared_lots_for_order
    with plant().read() as session:
        return reply(OrderFits(fits=list(map(_fit_out, find(session, get_order(session, path.id)))), obstacle=None))


@blueprint.get("/lots/<int:id>/orders", responses={200: OrderFits})
@allow(*EVERYONE)
def list_orders_for_lot(path: ById) -> Response:
    """How a lot does in each open order for its tube type, best first."""
    with plant().read() as session:
        lot = get_lot(session, path.id)
        assessment = latest_assessment(session, lot.id)
        fits, cause = orders_for_lot(session, lot, assessment), obstacle(lot, assessment)
    return reply(OrderFits(fits=list(map(_fit_out, fits)), obstacle=str(cause) if cause else None))


def _order_out(order: Order) -> OrderOut:
    return OrderOut(**asdict(data_of(order)), **order.model_dump(include={"id", "version", "changed_by", "changed_at"}))


def _fit_out(fit: Fit) -> OrderFit:
    return OrderFit(
        lot_id=fit.lot.id,
        lot_number=fit.lot.lot_number,
        standing=fit.lot.standing,  # type: ignore[arg-type]
        may_ship=fit.lot.may_ship,
        order_id=fit.order.id,
        order_number=fit.order.number,
        outcome=fit.outcome,
        required_k=fit.order.required_k,  # type: ignore[arg-type]  # only such orders have fits
        k=fit.k,
        k_low=fit.k_low,
        k_high=fit.k_high,
        warnings=list(map(str, fit.warnings)),
    )
