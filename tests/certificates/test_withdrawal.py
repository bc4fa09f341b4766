"""A certificate is withdrawn however its lot loses its clearance, and the planners hear which one."""

from datetime import date

import pytest

from qc_service.alerts.listing import acknowledge
from qc_service.calibration.results import Calorimetry, decide_result, record_result
from qc_service.catalogue.entries import save_medium, save_tube_type
from qc_service.journal.undoing import undo_import
from qc_service.lots.disposition import decide, decide_many
from qc_service.lots.orders import OrderData, change_order, record_order
from qc_service.lots.readings import enter_reading, readings_of, reject_reading, replace_reading
from qc_service.lots.record import correct_lot
from qc_service.lots.rounds import begin_round
from qc_service.quality.verdict import Specimen
from qc_service.spelling.times import now
from qc_service.store.tables.scans import Reading
from tests.support.alerts import alerts, deliver, deliveries, listen
from tests.support.certificates import cleared_lot, issue, skip_printing, state
from tests.support.evidence import finish, scan, upload
from tests.support.journal import run_import, stored_lots, table
from tests.support.lots import ADMIN, INSPECTOR, PLANNER, SPECIMENS, reread
from tests.support.receivers import Webhook


@pytest.fixture(autouse=True)
def _quick(monkeypatch):
    skip_printing(monkeypatch)


@pytest.fixture
def hook(plant):
    """A planner who asked only for fails."""
    with Webhook() as receiver:
        listen(plant, receiver, severities=("fail",))
        yield receiver


def edit(**changes):
    return lambda plant, lot: correct_lot(plant, INSPECTOR, lot.id, changes, version=None)


def decision(name):
    return lambda plant, lot: decide(plant, INSPECTOR, lot.id, name, "Bent")


def limits(**values):
    return lambda plant, lot: save_tube_type(plant, ADMIN, lot.tube_type_id, limits=values)


def specimen(one):
    return lambda plant, lot: enter_reading(plant, INSPECTOR, lot.id, one)


def reject(plant, lot):
    with plant.read() as session:
        reading = readings_of(session, lot.id)[0]
    reject_reading(plant, INSPECTOR, reading.id, "Chipped")


def journal_of(lot, **cells):
    return table({"rolled_at": f"{lot.rolled_at:%Y-%m-%dT%H:%M:%S+00:00}", **cells})


def open_alerts(api):
    return [" ".join([one["title"], *one["lines"]]) for one in api().get("/api/v1/alerts?open=true").json["alerts"]]


def assert_withdrawn_and_told(plant, api, certificate, cause):
    entry = api().get(f"/api/v1/certificates/{certificate.id}").json
    [alert] = open_alerts(api)
    assert entry["state"] == "withdrawn" and cause in entry["withdrawn_for"]
    assert f"Certificate {certificate.number} is withdrawn" in alert
    assert deliveries(plant)[-1].alert_id == alerts(plant)[-1].id


LOSSES = {
    **{name: decision(name) for name in ("held", "rework", "scrap", "void")},
    "a low force": edit(push_out_force_kn=(5,)),
    "no force": edit(push_out_force_kn=()),
    "a loose bore": edit(shell_bore_mm=25.3),
    "a marginal specimen": specimen(SPECIMENS["marginal"]),
    "a doubtful specimen": specimen(Specimen(0.9, 0.1)),
    "no specimen": reject,
    "a marginal specimen while a scan is queued": lambda plant, lot: (
        upload(plant, lot),
        specimen(SPECIMENS["marginal"])(plant, lot),
    ),
    "a calorimeter": lambda plant, lot: record_result(plant, INSPECTOR, lot.id, Calorimetry(rk_m2k_per_w=0.59e-3)),
    "a bore from a journal": lambda plant, lot: run_import(plant, journal_of(lot, shell_bore_mm=25.3)),
    "a higher force limit": limits(min_force_kn=50),
    "more specimens asked": limits(min_specimens=2),
}


@pytest.mark.parametrize("loss", LOSSES)
def test_every_loss_of_clearance_withdraws_it(plant, api, hook, loss):
    certificate = issue(plant, lot := cleared_lot(plant))
    LOSSES[loss](plant, lot)
    assert_withdrawn_and_told(plant, api, certificate, "lost its clearance")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (edit(tube_heat="4471"), "Heat number of the tube"),
        (edit(lot_number="L-2"), "Lot number"),
        (edit(metres=1000), "corrected"),
        (edit(order="З-2"), "Order"),
        (edit(tube_type="BRT-55"), "Tube type"),
        (edit(push_out_force_kn=(40,)), "worse"),
        (edit(push_out_force_kn=(45,)), "Push-out force, kN” has been corrected"),
        (edit(customer=""), "Customer"),
        (specimen(Specimen(25, 0.05)), "worse"),
        (lambda plant, lot: save_tube_type(plant, ADMIN, lot.tube_type_id, name="Renamed"), "Tube type"),
    ],
)
def test_so_does_a_change_that_makes_it_untrue_although_the_lot_may_still_ship(plant, api, hook, change, cause):
    certificate = issue(plant, lot := cleared_lot(plant))
    change(plant, lot)
    assert reread(plant, lot).may_ship
    assert_withdrawn_and_told(plant, api, certificate, cause)


def test_it_outlasts_what_does_not_touch_it(plant):
    lot = cleared_lot(plant, rolled_at=now().date(), sleeve_heat="")
    certificate = issue(plant, lot)
    plant.settings = plant.settings.model_copy(update={"timezone": "America/Lima", "plant_name": "Other"})
    edit(note="x", shift="2", mill="M2", order="з-114", sleeve_heat="7", push_out_force_kn=(44.8, 50))(plant, lot)
    specimen(SPECIMENS["pass"])(plant, lot)
    save_tube_type(plant, ADMIN, lot.tube_type_id, name="brt-49", limits={"min_force_kn": 20, "rk_design": 0.1e-3})
    decision("released")(plant, lot)
    assert state(plant, certificate) == "valid" and not alerts(plant)


def test_it_stays_valid_while_a_further_scan_is_measured_and_after_a_better_result(plant, api, hook):
    certificate = issue(plant, lot := cleared_lot(plant, measured=Specimen(60, 0.1)))
    upload(plant, lot)
    edit(note="x")(plant, lot)
    assert (reread(plant, lot).standing, state(plant, certificate)) == ("testing", "valid")
    finish(plant, Specimen(20, 0.11))
    assert reread(plant, lot).delta_mm > 0.101 and state(plant, certificate) == "valid"
    assert not open_alerts(api) and not deliveries(plant)


@pytest.mark.parametrize("worse", [specimen(Specimen(25, 0.05)), edit(push_out_force_kn=(44.8, 30))])
def test_a_worse_result_withdraws_it_without_waiting_for_a_queued_scan(plant, api, hook, worse):
    certificate = issue(plant, lot := cleared_lot(plant))
    upload(plant, lot)
    worse(plant, lot)
    assert_withdrawn_and_told(plant, api, certificate, "worse")


def test_that_of_a_conceded_lot_also_waits_for_a_scan(plant):
    lot = cleared_lot(plant, measured="fail")
    decide(plant, PLANNER, lot.id, "concession", "A light duty")
    certificate = issue(plant, lot)
    scan(plant, lot, "pass")
    assert state(plant, certificate) == "valid"


def test_a_worse_worst_specimen_withdraws_it_although_the_pooled_figures_are_better(plant):
    certificate = issue(plant, lot := cleared_lot(plant, measured=Specimen(45, 0.1)))
    for psi_percent in (10, 11):
        specimen(Specimen(psi_percent, 0.04))(plant, lot)
    assert state(plant, certificate) == "valid"
    specimen(Specimen(78, 0.1))(plant, lot)
    assert reread(plant, lot).may_ship and state(plant, certificate) == "withdrawn"


def test_a_specimen_that_it_gives_withdraws_it_even_if_corrected_for_the_better(plant, api, hook):
    old = scan(plant, lot := cleared_lot(plant, measured=None), Specimen(45, 0.1))
    certificate = issue(plant, lot)
    specimen(SPECIMENS["pass"])(plant, lot)
    with plant.write() as session, replace_reading(plant, session, old.id, INSPECTOR):
        session.add(Reading(**old.model_dump(exclude={"id"}) | {"source": "corrected", "psi_percent": 40}))
    assert_withdrawn_and_told(plant, api, certificate, "ψ, δ")


@pytest.mark.parametrize(("conductivity", "expected"), [(0.2, "valid"), (0.03, "withdrawn")])
def test_a_mediums_new_conductivity_reaches_the_certificate_of_a_lot_that_has_left(
    plant, monkeypatch, conductivity, expected
):
    lot = cleared_lot(plant, measured=Specimen(60, 0.1), contact_medium="oil")
    certificate = issue(plant, lot)
    monkeypatch.setattr("qc_service.lots.open_lots.RECENT_DAYS", -1)
    save_medium(plant, ADMIN, lot.medium_id, conductivity=conductivity)
    assert reread(plant, lot).may_ship and state(plant, certificate) == expected


def test_corrected_sizes_reach_the_certificate_of_a_lot_that_has_left(plant, api, hook, monkeypatch):
    certificate = issue(plant, lot := cleared_lot(plant))
    monkeypatch.setattr("qc_service.lots.open_lots.RECENT_DAYS", -1)
    save_tube_type(plant, ADMIN, lot.tube_type_id, geometry={"fin_height_mm": 12})
    assert_withdrawn_and_told(plant, api, certificate, "Fin height")


def test_it_gives_a_calorimeter_result_and_is_withdrawn_with_it(plant, api, hook):
    lot = cleared_lot(plant)
    result = record_result(plant, INSPECTOR, lot.id, Calorimetry(rk_m2k_per_w=0.59e-3))
    decide(plant, PLANNER, lot.id, "concession", "A light duty")
    certificate = issue(plant, lot)
    assert round(certificate.statement["measured_loss_percent"]) == 17
    decide_result(plant, INSPECTOR, result.id, "withdrawn")
    assert_withdrawn_and_told(plant, api, certificate, "calorimeter result that it gives")


def test_a_calorimeter_result_within_the_limits_is_printed_and_withdraws_it_only_if_worse(plant, pages):
    first = issue(plant, lot := cleared_lot(plant, measured=Specimen(60, 0.1)))
    record_result(plant, INSPECTOR, lot.id, Calorimetry(rk_m2k_per_w=0.135e-3))
    second = issue(plant, lot)
    assert "by calorimeter" in pages().get(f"/certificates/{second.id}").text
    record_result(plant, INSPECTOR, lot.id, Calorimetry(rk_m2k_per_w=0.145e-3))
    assert [state(plant, one) for one in (first, second)] == ["valid", "withdrawn"]
    record_result(plant, INSPECTOR, lot.id, Calorimetry(rk_m2k_per_w=0.19e-3))
    assert reread(plant, lot).may_ship and state(plant, first) == "withdrawn"


def test_a_lapsed_concession_withdraws_it(plant, api, hook):
    lot = cleared_lot(plant, measured="marginal")
    decide(plant, PLANNER, lot.id, "concession", "A light duty")
    certificate = issue(plant, lot)
    edit(metres=9000)(plant, lot)
    assert_withdrawn_and_told(plant, api, certificate, "lost its clearance")
    deliver(plant)
    [heard] = hook.heard
    assert "has lapsed" in heard.title and heard.raw["alert"]["withdrawn_certificates"] == certificate.number


def test_new_limits_reach_an_old_lot_that_has_just_been_certified(plant):
    lot = cleared_lot(plant, measured=Specimen(86, 0.147), contact_medium="oil", rolled_at=date(2020, 1, 1))
    certificate = issue(plant, lot)
    save_medium(plant, ADMIN, lot.medium_id, conductivity=0.03)
    assert state(plant, certificate) == "withdrawn"


def test_a_new_customer_of_the_order_withdraws_only_the_certificates_that_gave_the_old_one(plant):
    order = record_order(plant, PLANNER, OrderData("З-114", "BRT-49", required_k=20, customer="Old"))
    issued = [issue(plant, cleared_lot(plant, name or "blank", customer=name)) for name in ("", "Own")]
    change_order(plant, PLANNER, order.id, {"customer": "New"}, version=None)
    assert [state(plant, one) for one in issued] == ["withdrawn", "valid"]


def test_undoing_an_import_leaves_a_lot_that_has_been_certified(plant):
    run_import(plant, table({"psi_percent": 15, "delta_mm": 0.05}))
    certificate = issue(plant, stored_lots(plant)[0])
    undo_import(plant, INSPECTOR, 1)
    assert stored_lots(plant)[0].may_ship and state(plant, certificate) == "valid"


def test_its_alert_stays_open_until_it_is_seen_although_the_lot_is_cleared_again(plant, api):
    certificate = issue(plant, lot := cleared_lot(plant))
    edit(push_out_force_kn=())(plant, lot)
    edit(push_out_force_kn=(44.8,))(plant, lot)
    [alert] = open_alerts(api)
    assert f"may ship, but certificate {certificate.number} is withdrawn" in alert
    assert state(plant, certificate) == "withdrawn"
    acknowledge(plant, PLANNER, alerts(plant)[-1].id)
    upload(plant, lot, b"another")
    finish(plant, "pass")
    assert not open_alerts(api)


def test_the_one_issued_after_rework_names_the_one_that_it_replaces(plant):
    first = issue(plant, lot := cleared_lot(plant))
    decision("rework")(plant, lot)
    begin_round(plant, INSPECTOR, lot.id, "Straightened")
    specimen(SPECIMENS["pass"])(plant, lot)
    edit(push_out_force_kn=(45,))(plant, lot)
    assert [issue(plant, lot).replaces for _ in range(2)] == [[first.number], []]
    assert state(plant, first) == "withdrawn"


def test_one_summary_names_all_that_a_decision_about_many_lots_withdraws(plant, hook):
    issued = [issue(plant, cleared_lot(plant, f"L-{number}")) for number in range(12)]
    decide_many(plant, PLANNER, [one.lot_id for one in issued], "held", "A faulty heat")
    deliver(plant)
    [heard] = hook.heard
    assert not [one.number for one in issued if one.number not in heard.body]


def test_qc_withdraws_one_by_hand_once_and_with_a_reason(plant, api, hook):
    lot = cleared_lot(plant)
    wrong, right = issue(plant, lot), issue(plant, lot)
    url = f"/api/v1/certificates/{wrong.id}"
    answers = [api().post(f"{url}/withdrawal", json={"reason": reason}) for reason in (" ", "Wrong signer", "Again")]
    assert [answer.status_code for answer in answers] == [422, 200, 409] and state(plant, right) == "valid"
    assert_withdrawn_and_told(plant, api, wrong, "Wrong signer")
    assert "WITHDRAWN" in api().get(f"{url}/file").headers["Content-Disposition"]
