import random
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
from sqlalchemy import event
from sqlmodel import select

from qc_service.control import watch as watch_module
from qc_service.control.discs import record_disc_change
from qc_service.control.watch import DriftWatch
from qc_service.demo.wear import STEADY_LOTS, wearing_mill
from qc_service.language.messages import Message
from qc_service.lots.history import note_event
from qc_service.lots.readings import readings_of, reject_reading
from qc_service.lots.scans import attach_scan
from qc_service.quality.control import estimate_limits
from qc_service.quality.drift import RULES, episodes, running_average, share_of_alert_limit
from qc_service.quality.verdict import Specimen
from qc_service.store.tables.control import Baseline
from tests.support.lots import INSPECTOR, OPERATOR
from tests.support.mills import chart_of, drift_alerts, hour, latest_series, roll, steady


@pytest.fixture
def watch(plant):
    """Follows a mill that has its baseline: 25 lots with ψ about 20 and σ about 1."""
    roll(plant, steady(25))
    watch = DriftWatch(plant)
    watch()
    return watch


def roll_watched(plant, watch, values, *, first, **fields):
    for index, value in enumerate(values, first):
        roll(plant, [value], first=index, **fields)
        watch()


def test_an_episode_alerts_once_and_the_next_one_again(plant, watch, pages):
    roll_watched(plant, watch, [23, 23, 23, 23, 20, 21, 24, 24], first=26)
    (alert,) = drift_alerts(plant)
    assert alert.is_open and str(Message.from_json(alert.title)) == "Mill M1 is drifting"
    assert "has been drifting since lot L-2" in pages("planner").get(alert.path).text
    roll_watched(plant, watch, [19] * 8, first=34)
    assert [alert.is_open for alert in drift_alerts(plant)] == [False]
    roll_watched(plant, watch, [24] * 4, first=42)
    assert [alert.is_open for alert in drift_alerts(plant)] == [False, True]


def test_a_change_for_the_better_and_a_steady_run_are_not_alerted(plant, watch):
    roll_watched(plant, watch, [20.3] * 9 + [15] * 4, first=26)
    rules = {rule for point in chart_of(plant).points[25:] for rule in point.rules}
    assert {"beyond_limit", "eight_in_row", "ewma"} <= rules and not drift_alerts(plant)


def test_a_restart_a_late_lot_and_a_rejected_specimen_do_not_repeat_the_alert(plant, watch):
    lots = roll(plant, [23] * 4, first=26)
    watch()
    DriftWatch(plant)()
    roll(plant, [23], prefix="late", first=27)
    watch()
    for lot in lots:
        with plant.read() as session:
            (reading,) = readings_of(session, lot.id)
        reject_reading(plant, INSPECTOR, reading.id, "Bad cast")
        watch()
    roll_watched(plant, watch, [23] * 4, first=30)
    assert len(drift_alerts(plant)) == 1


def test_sweepers_that_run_together_raise_one_alert(plant, watch):
    roll(plant, [24] * 4, first=26)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _sweeper: DriftWatch(plant)(), range(4)))
    with plant.read() as session:
        assert len(session.exec(select(Baseline)).all()) == len(drift_alerts(plant)) == 1


def test_a_disc_change_ends_the_episode_and_bad_new_discs_start_another(plant, watch):
    roll_watched(plant, watch, [26] * 4, first=26)
    record_disc_change(plant, OPERATOR, latest_series(plant).mill, changed_at=hour(29.5))
    watch()
    roll_watched(plant, watch, [20], first=30)
    assert [alert.is_open for alert in drift_alerts(plant)] == [False]
    roll_watched(plant, watch, [25] * 3, first=31)
    assert [alert.is_open for alert in drift_alerts(plant)] == [False, True]


def test_old_imported_history_is_silent_until_a_new_lot_shows_that_the_drift_goes_on(plant):
    values = steady(25) + [25] * 4 + [18] * 8 + [25] * 4
    lots = [roll(plant, [psi], first=n, rolled_at=hour(n) - timedelta(days=400))[0] for n, psi in enumerate(values)]
    with plant.write() as session:
        for lot in lots:
            note_event(session, lot, INSPECTOR, "imported", Message("The lot was recorded."))
    watch = DriftWatch(plant)
    watch()
    assert not drift_alerts(plant)
    roll_watched(plant, watch, [25], first=100)
    assert len(drift_alerts(plant)) == 1


def test_a_waiting_scan_does_not_delay_a_drift_alert(plant, watch):
    attach_scan(plant, INSPECTOR, roll(plant, [None], first=26)[0].id, b"scan", "scan.jpg")
    roll_watched(plant, watch, [24] * 4, first=27)
    assert len(drift_alerts(plant)) == 1


def test_a_falling_force_alerts_on_lots_that_were_never_scanned(plant):
    for index, force in enumerate([*steady(25, about=45), 39, 39, 39, 39]):
        roll(plant, [None], first=index, push_out_force_kn=(force,))
    DriftWatch(plant)()
    (alert,) = drift_alerts(plant)
    assert alert.path.endswith("metric=force")


def test_a_delta_typed_in_round_numbers_does_not_alert_on_its_next_step(plant):
    deltas = [0.05] * 12 + [0.04] + [0.05] * 12 + [0.06] * 5
    roll(plant, [Specimen(psi, delta) for psi, delta in zip(steady(30), deltas, strict=True)])
    DriftWatch(plant)()
    assert "beyond_limit" in chart_of(plant, "delta").points[-1].rules and not drift_alerts(plant)


def test_the_sweeper_freezes_a_baseline_that_nobody_looked_at_only_once_it_has_settled(plant, watch, monkeypatch):
    def stored():
        with plant.read() as session:
            return [baseline.limits["psi"]["last_lot"] for baseline in session.exec(select(Baseline))]

    assert not stored()
    monkeypatch.setattr(watch_module, "SETTLING", timedelta(0))
    roll_watched(plant, watch, [20], first=0)
    assert stored() == ["L-24"]


def test_with_nothing_new_a_sweep_is_one_query(plant, watch):
    statements = []
    event.listen(plant.engine, "before_cursor_execute", lambda _connection, _cursor, sql, *_: statements.append(sql))
    watch()
    assert len([sql for sql in statements if sql != "BEGIN"]) == 1


def test_the_demo_mill_alerts_long_before_its_first_flagged_lot_and_not_before_it_wears(plant):
    watch, statuses, alerted = DriftWatch(plant), [], []
    for index, (psi, delta, force) in enumerate(wearing_mill()):
        statuses += [lot.status for lot in roll(plant, [Specimen(psi, delta)], first=index, push_out_force_kn=(force,))]
        if index >= 24:
            watch()
        alerted.append(len(drift_alerts(plant)))
    assert alerted[-1] == 1 and STEADY_LOTS <= alerted.index(1) <= statuses.index("marginal") - 10
    assert 2 <= statuses.count("marginal") <= 5 and statuses[-1] == "marginal"


def test_the_gauges_noise_does_not_spoil_the_demo_mills_story():
    noise = random.Random(0)
    for _run in range(100):
        pressures = []
        for metric, column, scatter in zip(
            ("psi", "delta", "force"), zip(*wearing_mill(), strict=True), (0.3, 0.001, 0), strict=True
        ):
            values = [noise.gauss(value, scatter) for value in column]
            limits = estimate_limits(values[:25])
            pressures.append(
                [share_of_alert_limit(one, limits, RULES[metric]) for one in running_average(values, limits)]
            )
        (episode,) = episodes(map(max, *pressures))
        assert STEADY_LOTS <= episode.start <= STEADY_LOTS + 6
