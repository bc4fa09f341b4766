"""A summary loses no lot, and whoever heard of a fail hears that it is taken back."""

import pytest

from qc_service.calibration.results import Calorimetry, decide_result, record_result
from qc_service.journal.undoing import undo_import
from qc_service.lots import outbox
from qc_service.lots.disposition import decide
from qc_service.lots.lookup import by_name
from qc_service.lots.open_lots import apply_new_limits, reassess_outdated_lots
from qc_service.lots.readings import enter_reading, readings_of, reject_reading
from qc_service.lots.record import confirm_forces, correct_lot
from qc_service.lots.rounds import begin_round
from qc_service.spelling.times import now
from qc_service.store.tables.catalogue import TubeType
from qc_service.store.tables.lots import Lot
from tests.support.alerts import alerts, deliver, deliveries, listen, set_force
from tests.support.journal import BAD, FORCE, GOOD, run_import, stored_lots, table
from tests.support.lots import INSPECTOR, PLANNER, SPECIMENS, add_lot

NO_VERDICT = "Lot L-1 no longer fails, but has no verdict yet"


def set_force_limit(plant, force_kn):
    with plant.write() as session:
        tube_type = by_name(session, TubeType, "BRT-49")
        tube_type.limits = tube_type.limits | {"min_force_kn": force_kn}
        apply_new_limits(plant, session, Lot.tube_type_id == tube_type.id)
    reassess_outdated_lots(plant)


def test_a_summary_has_the_worst_severity_and_every_lot(plant, hook, api, pages):
    listen(plant, hook, severities=("fail",))
    run_import(plant, table(*[BAD] * 13, {FORCE: "5"}))
    deliver(plant)
    [heard], [listed] = hook.heard, api().get("/api/v1/alerts").json["alerts"]
    assert (heard.raw["type"], listed["severity"], listed["lots"]) == ("failure", "fail", heard.raw["alert"]["lots"])
    assert heard.title == "Failed lots: 1 of 14. The journal journal.csv was imported."
    assert {lot["lot_number"]: lot["standing"] for lot in listed["lots"]} == {f"L-{n}": "held" for n in range(1, 15)}
    names = "Verdict: Marginal. Lots (13): " + ", ".join(f"L-{number}" for number in range(1, 14))
    assert names in heard.body and names in pages().get("/alerts").text


def test_new_limits_fail_many_lots_and_take_that_back_in_summaries(plant, hook):
    listen(plant, hook, severities=("fail",))
    run_import(plant, table(*[GOOD | {"rolled_at": f"{now():%Y-%m-%d}"}] * 11, {}))
    for force_kn in (50, 10):
        set_force_limit(plant, force_kn)
    deliver(plant)
    first, single, last = (heard.raw["alert"] for heard in hook.heard)
    assert (first["severity"], len(first["lots"]), single["status"]) == ("fail", 11, "fail")
    assert sorted(lot["status"] for lot in last["lots"]) == ["pass"] * 11 + ["pending"]


def test_lots_that_do_not_fit_go_into_a_further_summary(plant, monkeypatch):
    monkeypatch.setattr(outbox, "_MAX_LOTS_PER_SUMMARY", 8)
    run_import(plant, table(*[BAD] * 11, {FORCE: "5"}))
    assert [(alert.severity, len(alert.facts["lots"])) for alert in alerts(plant)] == [("fail", 8), ("marginal", 4)]


def test_a_chat_gets_a_long_summary_in_parts(plant, hook):
    listen(plant, f"signal://127.0.0.1:{hook.port}/+15550000000/+15550000001")
    run_import(plant, table(*[{"lot_number": f"{number:060}", FORCE: "5"} for number in range(600)]))
    deliver(plant)
    text = " ".join(heard.body for heard in hook.heard)
    assert len(hook.heard) > 1 and all(lot.lot_number in text for lot in stored_lots(plant))


def test_a_fail_that_is_left_without_a_verdict_is_news_and_so_is_its_return(plant, hook):
    listen(plant, hook, severities=("fail",))
    listen(plant, hook, severities=("marginal",))
    lot = add_lot(plant, measured="fail")
    with plant.read() as session:
        reading = readings_of(session, lot.id)[0]
    reject_reading(plant, INSPECTOR, reading.id, "Chipped")
    enter_reading(plant, INSPECTOR, lot.id, SPECIMENS["fail"])
    assert len(deliveries(plant)) == 3
    deliver(plant)
    assert hook.titles == ["Lot L-1 has failed", NO_VERDICT, "Lot L-1 has failed"]


def reinspect(plant, lot):
    decide(plant, INSPECTOR, lot.id, "rework", "Weak")
    begin_round(plant, INSPECTOR, lot.id, "Crimped again")


@pytest.mark.parametrize(
    "take_back",
    [
        lambda plant, lot: set_force(plant, lot, 448),
        lambda plant, lot: correct_lot(plant, INSPECTOR, lot.id, {FORCE: ()}, version=None),
        reinspect,
    ],
    ids=["to review", "to pending", "new inspection"],
)
def test_a_channel_that_heard_of_a_fail_in_a_summary_hears_it_taken_back(plant, hook, take_back):
    listen(plant, hook, severities=("fail",))
    run_import(plant, table(*[{FORCE: "5"}] * 11))
    take_back(plant, stored_lots(plant)[0])
    deliver(plant)
    assert hook.titles[-1] == NO_VERDICT and hook.heard[-1].raw["alert"]["previous_status"] in ("fail", None)


def test_a_withdrawn_calorimeter_result_and_an_undone_import_take_a_fail_back(plant, hook):
    listen(plant, hook, severities=("fail",))
    lot = add_lot(plant, measured="pass", push_out_force_kn=())
    result = record_result(plant, INSPECTOR, lot.id, Calorimetry(rk_m2k_per_w=0.5e-3))
    decide_result(plant, INSPECTOR, result.id, "withdrawn")
    undo_import(plant, INSPECTOR, run_import(plant, table({FORCE: "5"})).import_id)
    deliver(plant)
    assert hook.titles == ["Lot L-1 has failed", NO_VERDICT] * 2


def test_a_concession_is_announced_only_once_the_lot_may_ship(plant, hook):
    listen(plant, hook)
    lot = add_lot(plant, push_out_force_kn=(5, 450))
    assert not decide(plant, PLANNER, lot.id, "concession", "Agreed").may_ship
    deliver(plant)
    assert [heard.title for heard in hook.heard] == ["Lot L-1 has failed"]
    confirm_forces(plant, INSPECTOR, lot.id)
    deliver(plant)
    assert [heard.title for heard in hook.heard] == ["Lot L-1 has failed", "Lot L-1 may ship"]
