import pytest
from sqlmodel import select

from qc_service.control.watch import DriftWatch
from qc_service.demo.lots import add_demo, remove_demo
from qc_service.store.tables.alerts import Alert
from qc_service.store.tables.catalogue import Mill
from tests.support.lots import add_lot

pytestmark = pytest.mark.slow


def test_the_demo_goes_through_the_gauge_shows_wear_before_a_flag_and_can_be_removed(plant, api, work):
    add_lot(plant, "real", measured="pass")
    assert add_demo(plant) > 50
    assert add_demo(plant) == 0
    work()
    DriftWatch(plant)()

    lots = api().get("/api/v1/lots?mill=Demo B&per_page=100").json["lots"][::-1]
    assert all(lot["demo"] and lot["status"] in ("pass", "marginal", "fail") for lot in lots)
    first_flagged = next(index for index, lot in enumerate(lots) if lot["status"] != "pass")
    chart = api().get("/api/v1/mills/Demo B/control-chart?metric=psi").json
    alerting = {signal["lot_id"] for signal in chart["signals"] if signal["alerting"]}
    first_signal = next(index for index, lot in enumerate(lots) if lot["id"] in alerting)
    assert 25 <= first_signal < first_flagged - 3
    with plant.read() as session:
        assert [alert.demo for alert in session.exec(select(Alert).where(Alert.kind == "drift"))] == [True]

    assert remove_demo(plant) == len(lots) + 6
    assert [lot["lot_number"] for lot in api().get("/api/v1/lots").json["lots"]] == ["real"]
    with plant.read() as session:
        assert (session.exec(select(Mill.name)).all(), session.exec(select(Alert)).all()) == (["M1"], [])
