"""Certificates for tests."""

from qc_service.certificates.issuing import get_certificate, issue_certificate
from qc_service.spelling.times import now
from tests.support.lots import INSPECTOR, add_lot

PARTICULARS = {
    "customer": "Завод «Б»",
    "order": "З-114",
    "standard": "ТУ 14-3Р-55",
    "tube_heat": "4471, 4472",
    "sleeve_heat": "А-7",
    "tube_count": 120,
    "metres": 1440.5,
}


def cleared_lot(plant, number="L-1", **fields):
    return add_lot(plant, number, **{"measured": "pass", "rolled_at": now(), **PARTICULARS} | fields)


def issue(plant, lot):
    return issue_certificate(plant, INSPECTOR, lot.id)


def state(plant, certificate):
    with plant.read() as session:
        return get_certificate(session, certificate.id).state


def skip_printing(monkeypatch):
    """Loading the font takes most of a test's time, and these tests never open the PDF."""
    monkeypatch.setattr("qc_service.certificates.printing.print_certificate", lambda one, zone: one.number.encode())
