"""Shipments."""

from datetime import date, datetime
from typing import Literal

from flask import Response, url_for
from pydantic import BaseModel, Field
from sqlmodel import Session

from qc_service.roles import EVERYONE, PLANNER, QC
from qc_service.shipments import finding, recording
from qc_service.store.tables.shipments import Shipment
from qc_service.web.access import allow
from qc_service.web.api.common import ById, Given, Id, Number, Paging, api_area, binary, reply
from qc_service.web.context import actor, plant
from qc_service.web.report_files import shipment_file

blueprint = api_area("shipments", "Shipments")


class LotToShip(Given):
    lot_id: Id
    metres: Number | None = Field(None, description="By default, all that is left of the lot.")


class NewShipment(Given):
    reference: str = Field(description="The waybill's number. It can be used once in a year.", examples=["ТН-118"])
    customer: str
    lots: list[LotToShip]
    shipped_on: date | None = Field(None, description="By default, today.")


class Cancellation(Given):
    reason: str


class ShipmentQuery(Paging):
    search: str = Field("", description="Any part of the waybill's number or of the customer.")
    lot_id: Id | None = None


class ShippedLot(BaseModel):
    lot_id: int
    lot_number: str
    metres: float | None = Field(description="null for the whole of a lot that has no length.")
    certificate_id: int | None = Field(description="The valid certificate that goes with it today.")


class ShipmentOut(BaseModel):
    id: int
    reference: str
    customer: str
    shipped_on: date
    state: Literal["shipped", "cancelled"]
    metres: float | None = Field(description="Of the lots whose length is known.")
    lots: list[ShippedLot]
    demo: bool
    recorded_by: str
    recorded_at: datetime
    cancelled_by: str
    cancelled_at: datetime | None
    cancelled_for: str


class ShipmentPage(BaseModel):
    shipments: list[ShipmentOut]
    more: bool


@blueprint.post("/shipments", responses={201: ShipmentOut})
@allow(PLANNER, QC)
def create_shipment(body: NewShipment) -> Response:
    """Record a shipment. If any lot may not ship or has fewer metres left: 409, and nothing is recorded."""
    lots = [(one.lot_id, one.metres) for one in body.lots]
    data = recording.ShipmentData(body.reference, body.customer, lots, body.shipped_on)
    shipment = recording.record_shipment(plant(), actor(), data)
    answer = _reply_with(shipment.id, 201)
    answer.location = url_for(".show_shipment", id=shipment.id)
    return answer


@blueprint.get("/shipments", responses={200: ShipmentPage})
@allow(*EVERYONE)
def list_shipments(query: ShipmentQuery) -> Response:
    """List shipments, latest first, cancelled ones included."""
    with plant().read() as session:
        shipments, more = finding.page_of_shipments(session, **query.model_dump())
        return reply(ShipmentPage(shipments=[_out(session, one) for one in shipments], more=more))


@blueprint.get("/shipments/<int:id>", responses={200: ShipmentOut})
@allow(*EVERYONE)
def show_shipment(path: ById) -> Response:
    """A shipment with its lots."""
    return _reply_with(path.id)


@blueprint.get("/shipments/<int:id>/documents.pdf", responses={200: binary("application/pdf")})
@allow(*EVERYONE)
def download_shipment_documents(path: ById) -> Response:
    """One PDF: the list of lots, and those of their certificates that are valid today."""
    return shipment_file(path.id)


@blueprint.post("/shipments/<int:id>/cancellation", responses={200: ShipmentOut})
@allow(PLANNER, QC)
def cancel_shipment(path: ById, body: Cancellation) -> Response:
    """Cancel a mistaken shipment. Its lots are in the plant again, and are judged by today's limits."""
    return _reply_with(recording.cancel_shipment(plant(), actor(), path.id, body.reason).id)


def _reply_with(shipment_id: int, status: int = 200) -> Response:
    with plant().read() as session:
        return reply(_out(session, finding.get_shipment(session, shipment_id)), status)


def _out(session: Session, shipment: Shipment) -> ShipmentOut:
    items = finding.items_of(session, shipment)
    lots = [
        ShippedLot(
            lot_id=item.line.lot_id,
            lot_number=item.line.lot.lot_number,
            metres=item.line.known_metres,
            certificate_id=item.certificate.id if item.certificate else None,
        )
        for item in items
    ]
    return ShipmentOut(
        **shipment.model_dump(),
        state="cancelled" if shipment.cancelled_at else "shipped",
        metres=finding.total_metres(item.line for item in items),
        lots=lots,
    )
