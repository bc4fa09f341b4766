"""Out of a long queue a worker takes several scans at once, and none of them is the worse for it."""

import os
import time
from contextlib import closing

import pytest
from sqlmodel import col, select, update

from qc_service.demo.lots import remove_demo
from qc_service.gauge.model import Measurement
from qc_service.lots.scans import attach_scan
from qc_service.measuring import queue, work
from qc_service.measuring.isolation import GaugeCrashedError, Isolated
from qc_service.measuring.queue import claim_scans
from qc_service.measuring.work import measure_next_scan
from qc_service.store.tables.lots import Lot
from qc_service.store.tables.scans import Reading, Scan
from tests.support.lots import INSPECTOR, add_lot, reread

GOOD = Measurement(status="ok", psi_percent=15, delta_mm=0.05, pitches=4)


class ScriptedGauge:
    """`steps` maps the number of a call, from 1, to what happens during it. That gets the worker's tick."""

    def __init__(self, steps=None):
        self._steps, self._calls = steps or {}, 0

    def run(self, _job, *_args, on_tick, **_options):
        self._calls += 1
        self._steps.get(self._calls, lambda _tick: None)(on_tick)
        yield GOOD, None


@pytest.fixture
def lots(plant):
    lots = [add_lot(plant, f"Q-{number}") for number in range(4)]
    for number in range(12):
        attach_scan(plant, INSPECTOR, lots[number // 2 % 4].id, b"scan %d" % number, "scan.jpg")
    return lots


def first_three(plant):
    with plant.read() as session:
        return session.exec(select(Scan.state, Scan.attempts).order_by(col(Scan.id)).limit(3)).all()


def change_scan(plant, number, **values):
    with plant.write() as session:
        session.exec(update(Scan).where(Scan.id == number).values(**values))


def test_a_worker_takes_a_quarter_of_the_queue_and_every_scan_counts_once(plant, lots):
    sizes = []
    while measure_next_scan(plant, ScriptedGauge(), most=10):
        with plant.read() as session:
            sizes.append(len(session.exec(select(Reading.id)).all()) - sum(sizes))
    assert sizes == [3, 2, 1, 1, 1, 1, 1, 1, 1]
    assert {reread(plant, lot).status for lot in lots} == {"pass"}


@pytest.mark.parametrize("unusual", [{"attempts": 1}, {"size": 2**25}], ids=["tried before", "large"])
def test_a_scan_that_may_bring_its_worker_down_is_taken_alone(plant, lots, unusual):
    change_scan(plant, 2, **unusual)
    assert [[claim.scan.id for claim in claim_scans(plant, 10)] for _ in range(3)] == [[1], [2], [3, 4]]


def test_a_slow_scan_holds_up_neither_the_result_before_it_nor_the_scan_behind_it(plant, lots, monkeypatch):
    seen = []

    def dawdle(tick):
        monkeypatch.setattr(work.time, "monotonic", lambda real=time.monotonic: real() + 6)
        tick()
        seen.extend(first_three(plant))

    measure_next_scan(plant, ScriptedGauge({2: dawdle}), most=10)
    assert seen == [("done", 1), ("measuring", 1), ("queued", 0)]
    assert first_three(plant) == [("done", 1), ("done", 1), ("queued", 0)]


def test_a_stop_keeps_what_is_measured_and_costs_the_rest_no_attempt(plant, lots):
    stop = []
    measure_next_scan(plant, ScriptedGauge({2: lambda _tick: stop.append(1)}), lambda: bool(stop), most=10)
    assert first_three(plant) == [("done", 1), ("queued", 0), ("queued", 0)]


def test_a_scan_that_kills_the_gauge_costs_its_neighbours_nothing(plant, lots):
    def crash(_tick):
        raise GaugeCrashedError("killed")

    measure_next_scan(plant, ScriptedGauge({2: crash}), most=10)
    assert first_three(plant) == [("done", 1), ("queued", 1), ("done", 1)]


def test_a_scan_that_another_worker_has_taken_meanwhile_gets_no_second_result(plant, lots):
    measure_next_scan(plant, ScriptedGauge({3: lambda _tick: change_scan(plant, 2, lease="other")}), most=10)
    with plant.read() as session:
        assert set(session.exec(select(Reading.scan_id))) == {1, 3}


def test_a_lease_is_renewed_only_by_its_holder(plant, lots):
    claims = claim_scans(plant, 2)
    change_scan(plant, 2, lease="other")
    for claim in claims:
        queue.renew_lease(plant, claim)
    with plant.read() as session:
        assert [session.get(Scan, one.scan.id).due_at > one.scan.due_at for one in claims] == [True, False]


def test_a_lot_that_is_removed_meanwhile_costs_the_scans_of_others_nothing(plant, lots):
    def remove_the_first_lot(_tick):
        with plant.write() as session:
            session.exec(update(Lot).where(Lot.id == lots[0].id).values(demo=True))
        remove_demo(plant)

    measure_next_scan(plant, ScriptedGauge({3: remove_the_first_lot}), most=10)
    assert first_three(plant) == [("done", 1), ("queued", 0), ("queued", 0)]


def test_if_one_result_cannot_be_stored_none_is_and_all_are_tried_again(plant, lots, monkeypatch):
    def refuse_the_last(_session, _lot, scan, *_args, **_options):
        assert scan.id != 3

    monkeypatch.setattr(queue, "question_ownership", refuse_the_last)
    measure_next_scan(plant, ScriptedGauge(), most=10)
    assert first_three(plant) == [("queued", 1)] * 3
    assert reread(plant, lots[0]).psi_percent is None


@pytest.mark.slow
def test_a_share_that_hangs_is_not_blamed_on_the_scan(plant):
    scan, _new = attach_scan(plant, INSPECTOR, add_lot(plant).id, b"scan", "scan.jpg")
    (path := next(plant.settings.data_dir.rglob(scan.sha256))).unlink()
    os.mkfifo(path)
    plant.settings = plant.settings.model_copy(update={"scan_timeout_s": 0.3})
    with closing(Isolated()) as gauge:
        measure_next_scan(plant, gauge)
    assert first_three(plant) == [("queued", 0)]
