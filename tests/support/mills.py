"""Runs of lots for the control charts and for calibration."""

import random
from dataclasses import asdict
from datetime import timedelta

from sqlmodel import col, select

from qc_service.control.chart import show_series
from qc_service.control.series import series_of_mill
from qc_service.lots.assess import assess
from qc_service.lots.data import LotData
from qc_service.lots.lookup import find_medium, find_or_add_mill, find_tube_type, get_mill
from qc_service.lots.record import lot_columns
from qc_service.quality.verdict import Specimen
from qc_service.spelling.times import now
from qc_service.store.tables.alerts import Alert
from qc_service.store.tables.lots import Lot
from qc_service.store.tables.scans import Reading

START = now().replace(microsecond=0) - timedelta(days=12)


def steady(count, *, about=20, seed=1):
    chance = random.Random(seed)
    return [round(chance.gauss(about, 1), 2) for _ in range(count)]


def hour(index):
    return START + timedelta(hours=index)


def roll(plant, values, *, first=1, prefix="L", **fields):
    """One lot an hour, numbered from `first`. A value is ψ, a Specimen, or None for a lot with no scan.

    All go in one transaction and are assessed once, which is several times quicker than `add_lot`.
    """
    usual = {"tube_type": "BRT-49", "mill": "M1", "crimping_discs": True, "push_out_force_kn": (44.8,)} | fields
    lots = []
    with plant.write() as session:
        kinds = {
            "mill": find_or_add_mill(session, usual["mill"]),
            "tube_type": find_tube_type(session, usual["tube_type"]),
            "medium": find_medium(session, "air"),
        }
        for index, value in enumerate(values, first):
            data = LotData(**{"lot_number": f"{prefix}-{index}", "rolled_at": hour(index)} | usual)
            session.add(lot := Lot(**lot_columns(data, plant.settings.zone), **kinds))
            session.flush()
            if value is not None:
                specimen = value if isinstance(value, Specimen) else Specimen(value, 0.05)
                session.add(Reading(lot_id=lot.id, source="manual", status="ok", **asdict(specimen)))
            assess(plant, session, lot, first=True)
            lots.append(lot)
    return lots


def latest_series(plant, mill="M1"):
    with plant.read() as session:
        return series_of_mill(session, get_mill(session, mill).id)[0]


def chart_of(plant, metric="psi", **options):
    return show_series(plant, latest_series(plant), **options).charts[metric]


def drift_alerts(plant):
    with plant.read() as session:
        return list(session.exec(select(Alert).where(Alert.kind == "drift").order_by(col(Alert.id))))
