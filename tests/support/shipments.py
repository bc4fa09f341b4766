"""Shipments for tests."""

from itertools import count

from qc_service.shipments.recording import ShipmentData, record_shipment
from tests.support.lots import PLANNER

CUSTOMER = "Завод «Б»"

_waybills = count(1)


def ship(plant, *lots, customer=CUSTOMER, reference=None, **options):
    """Each of `lots` is a lot, for all that is left of it, or a lot and its metres."""
    lines = [(one[0].id, one[1]) if isinstance(one, tuple) else (one.id, None) for one in lots]
    data = ShipmentData(reference or f"W-{next(_waybills)}", customer, lines, **options)
    return record_shipment(plant, PLANNER, data)
