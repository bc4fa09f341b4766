"""A force that the tube could not carry waits for a person, and a calorimeter result can only worsen a verdict."""

import re
from dataclasses import replace

import pytest

from qc_service.lots.disposition import decide
from qc_service.lots.rounds import begin_round
from qc_service.physics.tubes import built_in_tube
from qc_service.quality.verdict import Evidence, Limits, Specimen, judge
from tests.support.alerts import set_force
from tests.support.command import run_qc
from tests.support.journal import FORCE, GOOD, history_of, run_import, stored_lots, table
from tests.support.lots import INSPECTOR, PLANNER, SPECIMENS, add_lot, reread

SOUND = Evidence(built_in_tube("BRT-49"), 0.031, (44.8,), (SPECIMENS["pass"],))


@pytest.mark.parametrize(
    ("changes", "status"),
    [
        ({"forces_kn": (101,)}, "pass"),
        ({"forces_kn": (102,)}, "review"),
        ({"forces_kn": (44.8, 448)}, "review"),
        ({"forces_kn": (3, 448)}, "fail"),
        ({"forces_kn": (448,), "confirmed_forces_kn": (448,)}, "pass"),
        ({"forces_kn": (448, 451), "confirmed_forces_kn": (448,)}, "review"),
        ({"measured_rk": (0.14e-3,)}, "pass"),
        ({"measured_rk": (0.1e-3, 0.36e-3)}, "marginal"),
        ({"measured_rk": (0.5e-3,)}, "fail"),
        ({"measured_rk": (0.1e-3,), "specimens": (SPECIMENS["marginal"],)}, "marginal"),
        ({"doubted_rk": (0.36e-3,)}, "review"),
        ({"doubted_rk": (1e-7,)}, "pass"),
    ],
)
def test_the_verdict_on_a_high_force_or_a_calorimeter_result(changes, status):
    verdict = judge(replace(SOUND, **changes))
    assert (verdict.status, verdict.measured_loss_percent is not None) == (status, "measured_rk" in changes)


def test_a_marginal_calorimeter_result_holds_a_waiting_lot_and_settles_an_uncertain_scan():
    assert judge(replace(SOUND, measured_rk=(0.36e-3,)), Limits(min_forces=2)).alarming
    uncertain = replace(SOUND, specimens=(Specimen(83, 0.14, 6, 0.02),))
    assert [judge(replace(uncertain, measured_rk=rk)).status for rk in ((), (0.36e-3,))] == ["review", "marginal"]


def test_one_click_confirms_a_force_and_a_stale_page_confirms_nothing(plant, pages):
    lot = add_lot(plant, measured="pass", push_out_force_kn=(448,))

    def button():
        return re.search(r'action="([^"]*/forces/confirm[^"]*)"', pages().get(f"/lots/{lot.id}").text)

    stale = button()[1]
    set_force(plant, lot, 450)
    assert pages().post(stale).status_code == 409 and not reread(plant, lot).may_ship
    pages().post(button()[1])
    assert reread(plant, lot).may_ship and not button()
    assert "A push-out force of 450 kN was confirmed." in history_of(plant, lot)
    for force_kn in (45, 450):
        set_force(plant, lot, force_kn)
    assert reread(plant, lot).status == "review"


def test_no_concession_covers_a_doubted_force_and_a_new_inspection_forgets_its_confirmation(plant, api):
    lot = add_lot(plant, measured="fail")
    decide(plant, PLANNER, lot.id, "concession", "Agreed")
    set_force(plant, lot, 448)
    url = f"/api/v1/lots/{lot.id}"
    assert [api().get(url).json[key] for key in ("may_ship", "doubted_forces_kn")] == [False, [448]]
    assert [api().post(f"{url}/forces/confirm", json={}).status_code for _ in range(2)] == [200, 409]
    decide(plant, INSPECTOR, lot.id, "rework", "Loose")
    assert begin_round(plant, INSPECTOR, lot.id, "Crimped again").confirmed_forces_kn is None


def test_the_journal_and_the_command_doubt_such_a_force_too(plant, capsys):
    plan = run_import(plant, table(GOOD | {FORCE: "44.8 / 45"}, GOOD | {FORCE: "44.8 / 450"}))
    assert [lot.status for lot in stored_lots(plant)] == ["pass", "review"]
    assert [warning.row for warning in plan.journal.warnings] == [3]
    assert "could not carry a force of 448 kN" in run_qc("estimate --psi 15 --delta 0.05 --force 448", capsys).out
