"""Scans with a result of the test's choosing. They go through the real queue; only the gauge is left out."""

from qc_service.gauge.model import Measurement
from qc_service.lots.readings import readings_of
from qc_service.lots.scans import attach_scan
from qc_service.measuring.queue import claim_scan, finish_scan
from tests.support.lots import INSPECTOR, SPECIMENS


def upload(plant, lot, data=b"scan"):
    return attach_scan(plant, INSPECTOR, lot.id, data, "scan.jpg")[0]


def finish(plant, specimen, **more):
    """Give the oldest waiting scan this result, and return its reading."""
    one, claim = SPECIMENS.get(specimen, specimen), claim_scan(plant)
    figures = {"psi_percent": one.psi_percent, "delta_mm": one.delta_mm, "loose": one.loose, "pitches": 5} | more
    finish_scan(plant, claim, [(Measurement(status="ok", **figures), None)])
    with plant.read() as session:
        return [reading for reading in readings_of(session, claim.scan.lot_id) if reading.scan_id == claim.scan.id][-1]


def scan(plant, lot, specimen, data=b"scan", **more):
    upload(plant, lot, data)
    return finish(plant, specimen, **more)
