import random
from datetime import timedelta
from statistics import fmean

import pytest
from pytest import approx

from qc_service.control.baselines import set_baseline
from qc_service.control.comparison import compare_tests
from qc_service.control.discs import record_disc_change, remove_disc_change, start_baseline_at
from qc_service.errors import ConflictError, ForbiddenError, InputError
from qc_service.lots.readings import enter_reading
from qc_service.lots.record import correct_lot
from qc_service.quality.verdict import Specimen
from qc_service.spelling.times import now
from qc_service.store.tables.lots import Lot
from tests.support.lots import INSPECTOR, OPERATOR, add_lot
from tests.support.mills import chart_of, hour, latest_series, roll, steady

CHART = "/api/v1/mills/M1/control-chart"


def mark_as_demo(plant, lots):
    with plant.write() as session:
        for lot in lots:
            session.get(Lot, lot.id).demo = True


def test_the_limits_come_from_the_first_25_lots_by_rolling_time_and_then_stay(plant, api):
    values = [*steady(27), 26]
    for index in random.Random(0).sample(range(28), 28):
        roll(plant, [values[index]], first=index + 1)
    chart = api("operator").get(f"{CHART}?metric=psi").json
    sigma = fmean(abs(values[i] - values[i + 1]) for i in range(24)) / 1.128
    centre = fmean(values[:25])
    assert [chart["centre"], chart["lower"], chart["upper"]] == approx([centre, centre - 3 * sigma, centre + 3 * sigma])
    assert [point["value"] for point in chart["points"]] == values
    assert {"lot_number": "L-28", "rule": "beyond_limit", "index": 27, "alerting": False}.items() <= next(
        signal for signal in chart["signals"] if signal["lot_number"] == "L-28"
    ).items()
    assert (chart["tube_type"], chart["crimping_discs"], chart["capability"]["limit"]) == ("BRT-49", True, 40)

    roll(plant, [35], first=0)
    enter_reading(plant, INSPECTOR, chart["points"][3]["lot_id"], Specimen(30, 0.05))
    later = api().get(CHART).json
    assert (later["centre"], later["upper"], len(later["points"])) == (chart["centre"], chart["upper"], 29)
    assert later["points"][4]["value"] == approx((values[3] + 30) / 2)


def test_too_few_lots_identical_values_and_missing_ones_give_a_message_and_no_limits(plant, api):
    roll(plant, [None, None])
    empty = api().get(CHART).json
    assert (empty["points"], empty["upper"]) == ([], None) and "0 of the 25" in empty["message"]
    roll(plant, [15.5] * 24, first=3)
    assert "24 of the 25" in api().get(CHART).json["message"]
    roll(plant, [15.5], first=27)
    for metric in ("psi", "delta", "rk", "force"):
        chart = api().get(f"{CHART}?metric={metric}").json
        assert [chart[key] for key in ("centre", "lower", "upper", "capability", "signals")] == [None] * 4 + [[]]
        assert "same value" in chart["message"] and len(chart["points"]) == (27 if metric == "force" else 25)


def test_a_lot_is_charted_only_for_what_it_has_and_by_its_lowest_force(plant):
    roll(plant, [Specimen(0, None)], push_out_force_kn=(44, 41))
    roll(plant, [20], first=2, push_out_force_kn=())
    found = {
        metric: [point.lot.value for point in chart_of(plant, metric).points] for metric in ("psi", "delta", "force")
    }
    assert found == {"psi": [0, 20], "delta": [0.05], "force": [41]}


def test_each_mill_tube_type_and_disc_setting_has_its_own_chart(plant, api):
    (moved,) = roll(plant, [20])
    roll(plant, [80], first=2, crimping_discs=False)
    roll(plant, [30], first=3, tube_type="BRT-51")
    roll(plant, [40], first=4, mill="Цех 2/стан 1")

    def values(address):
        return [point["value"] for point in api().get(address).json["points"]]

    assert values(CHART) == [30]
    assert values(f"{CHART}?tube_type=brt-49") == values(f"{CHART}?crimping_discs=false") == [80]
    assert values(f"{CHART}?tube_type=BRT-49&crimping_discs=true") == [20]
    assert "no such lots" in api().get(f"{CHART}?tube_type=BRT-54").json["message"]
    correct_lot(plant, INSPECTOR, moved.id, {"mill": "Цех 2/стан 1"}, version=None)
    assert values("/api/v1/mills/Цех 2/стан 1/control-chart") == [20, 40]
    assert api().get("/api/v1/mills/M9/control-chart").status_code == 404
    for query in ("metric=colour", "until=9999-12-31", "limit=0", "tube_type=X"):
        assert api().get(f"{CHART}?{query}").status_code == 422


def test_demo_lots_leave_a_mills_chart_and_comparison_with_its_first_real_lot(plant):
    mark_as_demo(plant, roll(plant, steady(25), first=2))
    assert chart_of(plant).period.frozen
    roll(plant, [30])
    chart = chart_of(plant)
    assert [point.lot.value for point in chart.points] == [30] and chart.period.frozen is None
    with plant.read() as session:
        assert compare_tests(session).together.lots == 1


def test_a_window_and_a_look_back_show_the_same_points_as_the_whole_chart(plant):
    roll(plant, steady(40))
    whole = chart_of(plant).points
    assert chart_of(plant, count=5).points == whole[-5:]
    day = hour(13).astimezone(plant.settings.zone).date()
    assert chart_of(plant, until=day).points == [
        point for point in whole if point.lot.rolled_at.astimezone(plant.settings.zone).date() <= day
    ]


def test_qc_sets_another_baseline_and_earlier_lots_keep_theirs(plant, api):
    later = [*steady(6, about=30), 100, *steady(5, about=30, seed=2)]
    roll(plant, steady(25) + later)
    body = {"first_lot": "l-26", "size": 12, "reason": "New sleeves"}
    wide = api().post("/api/v1/mills/M1/baselines", json=body).json
    assert wide["baseline"]["strays"] == ["L-32"] and wide["centre"] == approx(fmean(later))
    chart = api().post("/api/v1/mills/M1/baselines", json=body | {"trim": True}).json
    assert chart["centre"] == approx(fmean(value for value in later if value != 100))
    assert [point["centre"] for point in chart["points"]] == approx([fmean(steady(25))] * 25 + [chart["centre"]] * 12)


def test_a_baseline_needs_qc_a_reason_enough_lots_and_a_lot_of_this_chart(plant):
    roll(plant, [80], crimping_discs=False)
    roll(plant, [20], first=2)
    series, good = latest_series(plant), {"first_lot": "L-2", "reason": "Why"}
    with pytest.raises(ForbiddenError):
        set_baseline(plant, OPERATOR, series, **good)
    for field, value in (("first_lot", "L-1"), ("first_lot", "L-9"), ("size", 9), ("reason", " ")):
        with pytest.raises(InputError) as refusal:
            set_baseline(plant, INSPECTOR, series, **good | {field: value})
        assert refusal.value.field == field


def test_a_disc_change_can_start_a_baseline_and_its_removal_brings_the_old_one_back(plant):
    roll(plant, steady(28))
    series, old = latest_series(plant), chart_of(plant).period.frozen
    change = record_disc_change(plant, OPERATOR, series.mill, changed_at=hour(26.5))
    assert chart_of(plant).period.frozen == old
    start_baseline_at(plant, INSPECTOR, series, change.id)
    chart = chart_of(plant)
    assert "2 of the 25" in str(chart.period.obstacle)
    assert [point.limits for point in chart.points] == [old.limits] * 26 + [None] * 2
    remove_disc_change(plant, INSPECTOR, change.id)
    assert chart_of(plant).period.frozen == old


def test_a_disc_change_is_refused_twice_in_the_future_or_with_an_operators_baseline(plant, api):
    roll(plant, [20])
    mill, changes = latest_series(plant).mill, "/api/v1/mills/M1/disc-changes"
    assert api("operator").post(changes, json={"changed_at": hour(2).isoformat(), "note": "Set 7"}).status_code == 201
    assert api("operator").post(changes, json={"new_baseline": True}).status_code == 403
    with pytest.raises(ConflictError):
        record_disc_change(plant, OPERATOR, mill, changed_at=hour(2))
    with pytest.raises(InputError, match="not come yet"):
        record_disc_change(plant, OPERATOR, mill, changed_at=now() + timedelta(days=1))
    (listed,) = api("planner").get(changes).json["disc_changes"]
    assert listed["note"] == "Set 7" and api().get(CHART).json["disc_changes"] == [listed]
    assert api().delete(f"/api/v1/disc-changes/{listed['id']}").status_code == 200
    assert api().delete(f"/api/v1/disc-changes/{listed['id']}").status_code == 404


def test_the_comparison_counts_the_lots_that_force_alone_would_have_passed(plant, api):
    add_lot(plant, "tube 1", measured="marginal", crimping_discs=False, push_out_force_kn=(50,))
    add_lot(plant, "tube 2", measured="pass")
    add_lot(plant, "tube 3", measured="fail", crimping_discs=False, push_out_force_kn=(0,))
    add_lot(plant, "one weak sample", measured="marginal", mill="M2", push_out_force_kn=(50, 10))
    add_lot(plant, "no force", measured="marginal", push_out_force_kn=())
    add_lot(plant, "no scan")
    found = api().get("/api/v1/force-comparison").json
    assert [found["together"][key] for key in ("lots", "flagged", "passed_on_force", "missed_by_force")] == [4, 3, 2, 1]
    assert [lot["lot_number"] for lot in found["lots"] if lot["missed"]] == ["tube 1"]
    one_mill = api().get("/api/v1/force-comparison?mill=M1").json
    assert (one_mill["crimped"]["psi_percent"], one_mill["uncrimped"]["force_kn"]) == (15.5, 25)


def test_an_uncrimped_series_is_measured_against_the_psi_at_which_it_turns_marginal(plant, api):
    roll(plant, [Specimen(psi, 0.147) for psi in steady(10, about=70)], crimping_discs=False)
    limit = api().get(CHART).json["capability"]["limit"]
    verdicts = [add_lot(plant, str(step), measured=Specimen(limit + step, 0.147)).status for step in (-0.2, 0.1)]
    assert verdicts == ["pass", "marginal"]
