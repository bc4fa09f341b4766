"""Runs of lots for the control charts and for calibration."""

import random
from datetime import timedelta

from sqlmodel import col, select

from qc_service.control.chart import show_series
from qc_service.control.series import series_of_mill
from qc_service.lots.lookup import get_mill
from qc_service.quality.verdict import Specimen
from qc_service.store.tables.alerts import Alert
from qc_service.times import now
from tests.support.lots import add_lot

START = now().replace(microsecond=0) - timedelta(days=12)


def steady(count, *, about=20, seed=1):
    chance = random.Random(seed)
    return [round(chance.gauss(about, 1), 2) for _ in range(count)]


def hour(index):
    return START + timedelta(hours=index)


def roll(plant, values, *, first=1, prefix="L", **fields):
    """One lot an hour, numbered from `first`. A value is ψ, a Specimen, or None for a lot with no scan."""
    return [
        add_lot(
            plant,
            f"{prefix}-{index}",
            measured=Specimen(value, 0.05) if isinstance(value, int | float) else value,
            **{"rolled_at": hour(index), **fields},
        )
        for index, value in enumerate(values, first)
    ]


def latest_series(plant, mill="M1"):
    with plant.read() as session:
        return series_of_mill(session, get_mill(session, mill).id)[0]


def chart_of(plant, metric="psi", **options):
    return show_series(plant, latest_series(plant), **options).charts[metric]


def drift_alerts(plant):
    with plant.read() as session:
        return list(session.exec(select(Alert).where(Alert.kind == "drift").order_by(col(Alert.id))))
