"""Where a lot has gone, and how much of it is still in the plant. The `shipments` package records and cancels."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import asdict
from datetime import date

from sqlmodel import Session, col, select

from qc_service.errors import ConflictError
from qc_service.language.messages import Message
from qc_service.lots.contact_models import active_model
from qc_service.store.tables.lots import METRE_DIGITS, Lot
from qc_service.store.tables.shipments import Shipment, ShipmentLine


def departures_of(session: Session, lot_ids: Collection[int]) -> dict[int, list[ShipmentLine]]:
    """Return, by lot id, the lines of the lots' shipments that are not cancelled, oldest first."""
    lines = select(ShipmentLine).join(Shipment).where(col(ShipmentLine.lot_id).in_(lot_ids))
    lines = lines.where(col(Shipment.cancelled_at).is_(None)).order_by(col(Shipment.shipped_on), col(Shipment.id))
    found = defaultdict(list)
    for line in session.exec(lines):
        found[line.lot_id].append(line)
    return found


def count_shipped(session: Session, lot: Lot) -> None:
    """Update the locked lot's shipped metres, after a change to its shipments or its length.

    A lot that has now wholly left keeps today's limits and model. Raise ConflictError if the lot is
    shorter than what has shipped.
    """
    lengths = [line.metres for line in departures_of(session, [lot.id])[lot.id]]
    went_whole = None in lengths
    shipped = (lot.metres or 0.0) if went_whole else round(sum(filter(None, lengths), 0.0), METRE_DIGITS)
    left = round((lot.metres or 0) - shipped, METRE_DIGITS)
    if left < 0:
        cause = Message("{metres:.10g} m of this lot have shipped, so its length cannot be less.", metres=shipped)
        raise ConflictError(cause, "metres")
    lot.shipped_metres, lot.has_left = shipped, bool(lengths) and left == 0
    if not lot.has_left:
        lot.shipped_under = None
    elif not lot.shipped_under:
        limits, model = asdict(lot.tube_type.verdict_limits), asdict(active_model(session))
        lot.shipped_under = {"tube_type_id": lot.tube_type_id, "limits": limits, "contact_model": model}


def departure_in_words(line: ShipmentLine) -> Message:
    """Return a sentence that names the line's waybill, date, customer and metres."""
    shipment, metres = line.shipment, line.known_metres
    return Message(
        "Shipped to {customer}: {length}, waybill {reference} of {day}.",
        customer=shipment.customer,
        length=Message("the whole lot") if metres is None else Message("{metres:.10g} m", metres=metres),
        reference=shipment.reference,
        day=day_in_words(shipment.shipped_on),
    )


def day_in_words(day: date) -> Message:
    """Return the date as a message, so that it is written in the way of the reader's language."""
    return Message("{year}-{month}-{day}", year=f"{day:%Y}", month=f"{day:%m}", day=f"{day:%d}")
