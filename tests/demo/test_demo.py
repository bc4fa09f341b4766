from datetime import timedelta

import pytest
from sqlmodel import select

from qc_service.control.watch import DriftWatch
from qc_service.demo.lots import add_demo, remove_demo
from qc_service.period_report.counting import period_report
from qc_service.spelling.times import now
from qc_service.store.tables.alerts import Alert
from qc_service.store.tables.catalogue import Mill
from qc_service.store.tables.certificates import Certificate
from tests.support.lots import add_lot

pytestmark = pytest.mark.slow


def test_the_demo_goes_through_the_gauge_shows_wear_before_a_flag_and_can_be_removed(plant, api, work):
    add_lot(plant, "real", measured="pass", rolled_at=now() - timedelta(days=400))
    assert add_demo(plant) == 10
    assert add_demo(plant) == 0
    work()
    DriftWatch(plant)()

    lots = api().get("/api/v1/lots?mill=Demo B&per_page=100").json["lots"][::-1]
    assert all(lot["demo"] and lot["status"] in ("pass", "marginal", "fail") for lot in lots)
    first_flagged = next(index for index, lot in enumerate(lots) if lot["status"] != "pass")
    chart = api().get("/api/v1/mills/Demo B/control-chart?metric=psi").json
    alerting = {signal["lot_id"] for signal in chart["signals"] if signal["alerting"]}
    first_signal = next(index for index, lot in enumerate(lots) if lot["id"] in alerting)
    assert (first_signal + 1, first_flagged + 1) == (34, 48)
    with plant.read() as session:
        assert [alert.demo for alert in session.exec(select(Alert).where(Alert.kind == "drift"))] == [True]

    mills = api().get("/api/v1/board").json["mills"]
    assert [one["state"]["name"] for one in mills if one["mill"] != "M1"] == ["fail", "marginal", "good"]
    today = now().astimezone(plant.settings.zone).date()
    report = period_report(plant, rolled_from=today - timedelta(days=200), rolled_to=today)
    figures = {name: tally.lots for name, tally in report.total.figures.items()}
    assert 1 <= report.total.median_hours <= 2 and figures["timed"] == figures["judged"]
    assert report.total.yield_percent > 90 and 0 < figures["held"] < figures["not_first_pass"] / 2
    assert figures["no_length"] == 0 and sum(month.judged > 0 for month in report.trend) >= 5
    with plant.read() as session:
        assert [one.state for one in session.exec(select(Certificate))] == ["valid"] * 10
    shipments = api().get("/api/v1/shipments").json["shipments"]
    assert sorted(len(one["lots"]) for one in shipments) == [2, 8]

    assert remove_demo(plant) == report.total.rolled.lots == 106
    assert [lot["lot_number"] for lot in api().get("/api/v1/lots").json["lots"]] == ["real"]
    with plant.read() as session:
        assert (session.exec(select(Mill.name)).all(), session.exec(select(Alert)).all()) == (["M1"], [])
        assert session.exec(select(Certificate)).all() == []
    assert api().get("/api/v1/shipments").json["shipments"] == []
