"""Scans that the gauge has measured, ready to be reviewed, and gauge jobs that go wrong."""

import os
import time

from qc_service.lots.readings import readings_of
from qc_service.lots.scans import attach_scan
from tests.support.lots import INSPECTOR, add_lot


def measured(plant, work, data, options=None, **fields):
    """A new lot with this scan, and the reading of its first page."""
    lot = add_lot(plant, **fields)
    attach_scan(plant, INSPECTOR, lot.id, data, "скан 1.jpg", options)
    work()
    return lot, readings(plant, lot)[0]


def readings(plant, lot):
    with plant.read() as session:
        return readings_of(session, lot.id)


def hang(page, *args):
    time.sleep(3600)


def die(page, *args):
    os._exit(1)


def process_id(page):
    return os.getpid()
