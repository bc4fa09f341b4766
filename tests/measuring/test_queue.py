"""A worker takes one scan, measures it and stores it. Whatever happens meanwhile, each scan counts once."""

import os
from contextlib import closing

import pytest
from sqlmodel import col, select, update

from qc_service.demo.lots import remove_demo
from qc_service.gauge.model import Measurement
from qc_service.lots.scans import attach_scan
from qc_service.measuring import queue
from qc_service.measuring.isolation import GaugeCrashedError, Isolated
from qc_service.measuring.queue import claim_scan
from qc_service.measuring.work import measure_one_scan
from qc_service.store.tables.lots import Lot
from qc_service.store.tables.scans import Reading, Scan
from tests.support.lots import INSPECTOR, add_lot, reread

GOOD = Measurement(status="ok", psi_percent=15, delta_mm=0.05, pitches=4)


class ScriptedGauge:
    """Gives a good result, after calling `meanwhile`."""

    def __init__(self, meanwhile=lambda: None):
        self._meanwhile = meanwhile

    def run(self, _job, *_args, **_options):
        self._meanwhile()
        yield GOOD, None


@pytest.fixture
def lots(plant):
    lots = [add_lot(plant, f"Q-{number}") for number in range(2)]
    for lot in lots:
        attach_scan(plant, INSPECTOR, lot.id, b"scan %d" % lot.id, "scan.jpg")
    return lots


def states(plant):
    with plant.read() as session:
        return session.exec(select(Scan.state, Scan.attempts).order_by(col(Scan.id))).all()


def measured_scans(plant):
    with plant.read() as session:
        return session.exec(select(Reading.scan_id)).all()


def change_scan(plant, number, **values):
    with plant.write() as session:
        session.exec(update(Scan).where(Scan.id == number).values(**values))


def test_a_worker_takes_the_oldest_scan_alone_and_stores_it_before_the_next(plant, lots):
    seen = []
    while measure_one_scan(plant, ScriptedGauge(lambda: seen.append(states(plant)))):
        pass
    assert seen == [[("measuring", 1), ("queued", 0)], [("done", 1), ("measuring", 1)]]
    assert measured_scans(plant) == [1, 2]
    assert {reread(plant, lot).status for lot in lots} == {"pass"}


def test_a_stop_costs_the_scan_no_attempt(plant, lots):
    measure_one_scan(plant, ScriptedGauge(), stopping=lambda: True)
    assert states(plant) == [("queued", 0), ("queued", 0)]


def test_a_scan_that_kills_the_gauge_does_not_hold_up_the_next(plant, lots):
    def crash():
        raise GaugeCrashedError("killed")

    measure_one_scan(plant, ScriptedGauge(crash))
    measure_one_scan(plant, ScriptedGauge())
    assert states(plant) == [("queued", 1), ("done", 1)]


def test_a_scan_that_another_worker_has_taken_meanwhile_gets_no_second_result(plant, lots):
    measure_one_scan(plant, ScriptedGauge(lambda: change_scan(plant, 1, lease="other")))
    assert (states(plant)[0], measured_scans(plant)) == (("measuring", 1), [])


def test_a_lease_is_renewed_and_handed_back_only_by_its_holder(plant, lots):
    claims = [claim_scan(plant), claim_scan(plant)]
    change_scan(plant, 2, lease="other")
    for claim in claims:
        queue.renew_lease(plant, claim)
    with plant.read() as session:
        assert [session.get(Scan, one.scan.id).due_at > one.scan.due_at for one in claims] == [True, False]
    for claim in claims:
        queue.hand_back(plant, claim, delay_s=0, count_attempt=False)
    assert states(plant) == [("queued", 0), ("measuring", 1)]


def test_the_result_for_a_lot_that_is_removed_meanwhile_is_dropped_without_an_error(plant, lots, caplog):
    def remove_the_first_lot():
        with plant.write() as session:
            session.exec(update(Lot).where(Lot.id == lots[0].id).values(demo=True))
        remove_demo(plant)

    measure_one_scan(plant, ScriptedGauge(remove_the_first_lot))
    assert (states(plant), measured_scans(plant)) == ([("queued", 0)], [])
    assert not [record for record in caplog.records if record.levelname == "ERROR"]


def test_a_result_that_cannot_be_stored_leaves_no_trace_and_is_tried_again(plant, lots, monkeypatch):
    monkeypatch.setattr("qc_service.lots.change.assess", lambda *_args, **_options: 1 / 0)
    measure_one_scan(plant, ScriptedGauge())
    assert (states(plant)[0], measured_scans(plant)) == (("queued", 1), [])


@pytest.mark.slow
def test_a_share_that_hangs_is_not_blamed_on_the_scan(plant):
    scan, _new = attach_scan(plant, INSPECTOR, add_lot(plant).id, b"scan", "scan.jpg")
    (path := next(plant.settings.data_dir.rglob(scan.sha256))).unlink()
    os.mkfifo(path)
    plant.settings = plant.settings.model_copy(update={"scan_timeout_s": 0.3})
    with closing(Isolated()) as gauge:
        measure_one_scan(plant, gauge)
    assert states(plant) == [("queued", 0)]
