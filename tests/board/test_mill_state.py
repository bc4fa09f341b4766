"""A mill has one state and one action, which only the mill's own results and people's work on it change."""

import re
from datetime import timedelta

import pytest

from qc_service.alerts.listing import acknowledge
from qc_service.control.discs import record_disc_change
from qc_service.control.watch import DriftWatch
from qc_service.lots.disposition import decide
from qc_service.lots.readings import enter_reading
from qc_service.lots.record import correct_lot
from qc_service.lots.rounds import begin_round
from qc_service.quality.verdict import Specimen
from qc_service.spelling.times import now
from tests.support.journal import run_import, table
from tests.support.lots import ADMIN, INSPECTOR, OPERATOR, PLANNER, SPECIMENS, add_lot
from tests.support.mills import drift_alerts, hour, roll, steady

GOOD, MARGINAL = SPECIMENS["pass"], SPECIMENS["marginal"]


def state(api):
    return api("operator").get("/api/v1/board?mill=M1").json["mills"][0]["state"]


def mark(api, role="operator", **more):
    return api(role).post("/api/v1/board/action-done", json={"mill": "M1", **more})


@pytest.mark.parametrize("decision", ["released", "concession", "scrap", "rework"])
def test_no_decision_about_a_bad_lot_mends_its_mill(plant, api, decision):
    lot = add_lot(plant, measured="marginal")
    before = state(api)
    decide(plant, ADMIN, lot.id, decision, "A reason")
    if decision == "rework":
        begin_round(plant, INSPECTOR, lot.id, "Crimped again")
        enter_reading(plant, INSPECTOR, lot.id, GOOD)
        correct_lot(plant, INSPECTOR, lot.id, {"push_out_force_kn": (45,)}, version=None)
    assert state(api) == before and before["name"] == "marginal"


def test_the_worst_lot_gives_the_one_action_and_the_page_says_nothing_of_shipping(plant, api, pages):
    [failed] = roll(plant, [GOOD], push_out_force_kn=(5,))
    roll(plant, [MARGINAL] * 3, first=2)
    shown, page = state(api), pages("operator").get("/board").text
    assert (shown["name"], shown["lot_id"], page.count('class="action"')) == ("fail", failed.id, 1)
    assert "Check the mill's setting" in shown["action"]
    assert not re.search("Held|Cleared|Hold the lot|ship", page.partition('id="board"')[2])


def test_a_mill_recovers_with_three_good_lots_in_a_row_and_lots_with_no_verdict_do_not_count(plant, api):
    roll(plant, [MARGINAL, GOOD, GOOD, MARGINAL, GOOD, None, None, GOOD])
    assert state(api)["name"] == "marginal"
    roll(plant, [GOOD], first=9)
    assert (state(api)["name"], state(api)["action"]) == ("good", None)


def test_bad_gaps_count_while_the_force_is_awaited_and_so_do_worn_discs_on_a_lot_that_passes(plant, api):
    roll(plant, [MARGINAL], push_out_force_kn=(), crimping_discs=False)
    assert "Fit crimping discs" in state(api)["action"]
    [lot] = roll(plant, [Specimen(45, 0.05)], first=2)
    assert lot.status == "pass" and "Inspect the crimping discs" in state(api)["action"]


def test_a_done_action_stays_away_until_another_bad_lot(plant, api):
    add_lot(plant, "1", measured="fail")
    seen = state(api)["version"]
    add_lot(plant, "2", measured="marginal")
    assert (mark(api, version=seen).status_code, mark(api, "planner").status_code) == (409, 403)
    assert [mark(api, version=state(api)["version"]).json["name"] for _twice in range(2)] == ["done", "done"]
    add_lot(plant, "3", measured="pass")
    assert (state(api)["name"], state(api)["action"]) == ("done", None)
    again = add_lot(plant, "4", measured="marginal")
    assert (state(api)["name"], state(api)["lot_id"]) == ("marginal", again.id)


def test_a_disc_change_settles_only_an_action_about_the_discs_of_lots_that_came_before_it(plant, api):
    [worn] = roll(plant, [MARGINAL])
    record_disc_change(plant, OPERATOR, worn.mill, changed_at=hour(0))
    assert state(api)["name"] == "marginal"
    record_disc_change(plant, OPERATOR, worn.mill)
    assert state(api)["name"] == "done"
    roll(plant, [MARGINAL], first=2)
    assert state(api)["name"] == "marginal"
    roll(plant, [GOOD], first=3, push_out_force_kn=(5,))
    record_disc_change(plant, OPERATOR, worn.mill)
    assert state(api)["name"] == "fail"


def test_a_void_lot_a_corrected_slip_and_a_date_ahead_leave_no_action(plant, api):
    add_lot(plant, "ahead", measured="fail", rolled_at=now() + timedelta(days=30))
    assert state(api)["name"] == "unknown"
    slip, twin = add_lot(plant, "slip", measured="pass", push_out_force_kn=(4.5,)), add_lot(plant, measured="fail")
    decide(plant, INSPECTOR, twin.id, "void", "Entered twice")
    assert state(api)["lot_id"] == slip.id
    correct_lot(plant, INSPECTOR, slip.id, {"push_out_force_kn": (45,)}, version=None)
    assert state(api)["name"] == "good"


@pytest.mark.parametrize(
    ("days", "history", "name"), [(1, True, "unknown"), (60, False, "unknown"), (1, False, "fail")]
)
def test_a_journal_of_the_past_asks_for_nothing(plant, api, days, history, name):
    day = f"{now() - timedelta(days=days):%Y-%m-%d}"
    run_import(plant, table({"lot_number": "1", "push_out_force_kn": 5, "rolled_at": day}), history=history)
    assert state(api)["name"] == name


def test_drift_stays_though_a_planner_has_seen_it_and_ends_when_the_lots_are_steady_again(plant, api):
    roll(plant, [*steady(30), 26, 26, 26, 26])
    DriftWatch(plant)()
    acknowledge(plant, PLANNER, drift_alerts(plant)[0].id)
    assert state(api)["name"] == "drift" and "Inspect the crimping discs" in state(api)["action"]
    assert mark(api, "qc").json["name"] == "done"
    roll(plant, steady(20, about=19, seed=2), first=35)
    DriftWatch(plant)()
    assert state(api)["name"] == "good"
