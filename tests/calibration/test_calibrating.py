from datetime import date

import pytest
from playwright.sync_api import expect
from pytest import approx

from qc_service.calibration.reassess import Outcome, preview, reassess
from qc_service.calibration.results import Calorimetry, decide_result, latest_results, record_result
from qc_service.calibration.versions import activate, fit_version, report_of
from qc_service.errors import ConflictError, ForbiddenError, InputError
from qc_service.language.messages import Message
from qc_service.lots.assess import assessments_of
from qc_service.lots.contact_models import active_model
from qc_service.lots.disposition import decide
from qc_service.lots.history import lot_history
from qc_service.lots.readings import enter_reading, reject_reading
from qc_service.physics.contact import ARTICLE_MODEL, contact_resistance
from qc_service.quality.verdict import Specimen
from qc_service.store.tables.lots import Lot
from qc_service.store.tables.scans import Reading, Scan
from tests.support.lots import ADMIN, INSPECTOR, add_lot, reread
from tests.support.mills import roll, steady

NEARLY_MARGINAL = Specimen(75, 0.12)


def add_tested_lots(plant, count=12, *, factor=1.4):
    lots = roll(plant, [Specimen(10 + 2 * index, 0.06) for index in range(count)], prefix="T")
    return [record_result(plant, INSPECTOR, lot.id, Calorimetry(rk_m2k_per_w=lot.rk * factor)) for lot in lots]


def stored_results(plant):
    with plant.read() as session:
        return latest_results(session, ARTICLE_MODEL, count=100)


def assessments(plant, lot):
    with plant.read() as session:
        return assessments_of(session, lot.id)


def test_a_result_is_given_directly_or_as_drop_flow_and_area(plant, api):
    lot = add_lot(plant, measured="marginal")
    address = f"/api/v1/lots/{lot.id}/calorimeter-results"
    direct = api().post(address, json={"rk_m2k_per_w": "0,00022"})
    derived = api().post(address, json={"temperature_drop_k": 5, "heat_flow_w": 500, "area_m2": 0.0236})
    assert (direct.status_code, direct.json["rk_m2k_per_w"], direct.json["left_out"]) == (201, 0.00022, None)
    assert (derived.json["rk_m2k_per_w"], derived.json["predicted_m2k_per_w"]) == approx((0.236e-3, lot.rk))
    assert len(api("planner").get(f"/api/v1/calorimeter-results?lot_id={lot.id}").json["results"]) == 2
    with plant.read() as session:
        assert "Rк 0.236·10⁻³" in str(Message.from_json(lot_history(session, lot.id)[-1].message))


@pytest.mark.parametrize(
    ("given", "field"),
    [
        ({}, "rk_m2k_per_w"),
        ({"rk_m2k_per_w": 0}, "rk_m2k_per_w"),
        ({"rk_m2k_per_w": 1e300}, "rk_m2k_per_w"),
        ({"rk_m2k_per_w": 2e-4, "area_m2": 1}, "rk_m2k_per_w"),
        ({"temperature_drop_k": 5, "area_m2": 1}, "heat_flow_w"),
        ({"temperature_drop_k": 5, "heat_flow_w": 0, "area_m2": 1}, "heat_flow_w"),
        ({"temperature_drop_k": -5, "heat_flow_w": -500, "area_m2": 1}, "temperature_drop_k"),
    ],
)
def test_impossible_readings_are_refused_by_name(given, field):
    with pytest.raises(InputError) as refusal:
        Calorimetry(**given).resistance()
    assert refusal.value.field == field


def test_a_result_belongs_to_one_measured_specimen_of_its_own_lot(plant):
    lot, measured = add_lot(plant), Calorimetry(rk_m2k_per_w=2e-4)
    with pytest.raises(ConflictError, match="no measured specimen"):
        record_result(plant, INSPECTOR, lot.id, measured)
    readings = [enter_reading(plant, INSPECTOR, lot.id, Specimen(psi, 0.05)) for psi in (15, 60)]
    foreign = enter_reading(plant, INSPECTOR, add_lot(plant, "L-2").id, Specimen(15, 0.05))
    for reading_id in (None, foreign.id):
        with pytest.raises(InputError, match="Choose which"):
            record_result(plant, INSPECTOR, lot.id, measured, reading_id=reading_id)
    record_result(plant, INSPECTOR, lot.id, measured, reading_id=readings[0].id)
    assert stored_results(plant)[0].joint.psi_percent == 15


def test_a_result_follows_its_scans_correction_and_its_lots_bore(plant):
    lot = add_lot(plant, shell_bore_mm=25.8)
    with plant.write() as session:
        session.add(scan := Scan(lot_id=lot.id, sha256="0", filename="a", size=1, options={}, uploaded_by=""))
        session.flush()
        page = {"lot_id": lot.id, "scan_id": scan.id, "status": "ok", "psi_percent": 20}
        session.add(first := Reading(**page, source="automatic", delta_mm=0.05))
    record_result(plant, INSPECTOR, lot.id, Calorimetry(rk_m2k_per_w=4e-3))
    with plant.write() as session:
        session.get(Reading, first.id).current = False
        session.add(Reading(**page, source="corrected", delta_mm=0.1))
    (result,) = stored_results(plant)
    assert (result.joint.psi_percent, result.joint.delta_mm, result.obstacle) == (100, approx(0.5), None)


def test_slips_withdrawn_results_rejected_specimens_and_demo_lots_stay_out_of_a_fit(plant):
    withdrawn, rejected, demo, repeated, _plain = add_tested_lots(plant, 5)
    decide_result(plant, INSPECTOR, withdrawn.id, "withdrawn")
    reject_reading(plant, INSPECTOR, rejected.reading_id, "Bad cast")
    with plant.write() as session:
        session.get(Lot, demo.lot_id).demo = True
    record_result(plant, INSPECTOR, repeated.lot_id, Calorimetry(rk_m2k_per_w=repeated.rk * 1.21))
    slip = record_result(plant, INSPECTOR, add_lot(plant, measured="pass").id, Calorimetry(rk_m2k_per_w=1.3e-3))
    report = report_of(fit_version(plant, INSPECTOR))
    assert [one.lot_number for one in report.specimens] == ["T-4", "T-5"]
    assert report.specimens[0].measured == approx(repeated.rk * 1.1) and len(report.cautions) == 2
    decide_result(plant, INSPECTOR, slip.id, "confirmed")
    assert len(report_of(fit_version(plant, INSPECTOR)).specimens) == 3


def test_a_fit_reports_old_and_new_on_specimens_that_neither_has_seen(plant, api):
    assert "at least 2 specimens" in api().post("/api/v1/models").json["error"]
    add_tested_lots(plant)
    first = api().post("/api/v1/models").json
    assert first["report"]["old"] == {"error_percent": approx(100 * 0.4 / 1.4), "coverage_percent": 100}
    assert first["report"]["new"]["error_percent"] < 5 and first["r0"] > 1.3 * ARTICLE_MODEL.r0
    assert api().get("/api/v1/models").json["active"] == "article"
    assert api("admin").post(f"/api/v1/models/{first['version']}/activate").json["active"] == first["version"]
    second = api().post("/api/v1/models").json
    assert second["report"]["old"] == first["report"]["new"] and second["r0"] == first["r0"]
    for name in ("plant-9", "1", "plant-01", "plant-" + "9" * 30):
        assert api().get(f"/api/v1/models/{name}").status_code == 404


def test_only_an_admin_activates_and_old_verdicts_keep_their_model(plant):
    add_tested_lots(plant)
    old = add_lot(plant, "old", measured=NEARLY_MARGINAL)
    before, name = assessments(plant, old), fit_version(plant, INSPECTOR).model.version
    with pytest.raises(ForbiddenError):
        activate(plant, INSPECTOR, name)
    activate(plant, ADMIN, name)
    new = add_lot(plant, "new", measured=NEARLY_MARGINAL)
    assert (reread(plant, old).status, new.status) == ("pass", "marginal") and assessments(plant, old) == before
    assert assessments(plant, new)[-1].contact_model["version"] == name
    activate(plant, ADMIN, "article")
    with plant.read() as session:
        assert active_model(session) == ARTICLE_MODEL


def test_reassessing_changes_the_open_lots_that_the_preview_showed_and_no_others(plant, api):
    add_tested_lots(plant)
    undecided, released, decided_later = roll(plant, [NEARLY_MARGINAL] * 3)
    long_gone, still_held = roll(plant, [NEARLY_MARGINAL] * 2, first=4, rolled_at=date(2020, 1, 1))
    decide(plant, INSPECTOR, released.id, "released", "Shipped")
    decide(plant, INSPECTOR, still_held.id, "held", "Doubt")
    name = fit_version(plant, INSPECTOR).model.version
    shown = api().get(f"/api/v1/reassessment?version={name}").json["lots"]
    assert {lot["lot_number"] for lot in shown if lot["new_status"] != lot["status"]} == {"L-1", "L-3", "L-5"}
    assert len(preview(plant, version=name, since=date(2019, 1, 1)).lots) == len(shown) + 1
    ids = [lot["lot_id"] for lot in shown]
    assert api().post("/api/v1/reassessment", json={"version": name, "lot_ids": ids}).status_code == 409

    activate(plant, ADMIN, name)
    decide(plant, INSPECTOR, decided_later.id, "released", "Shipped")
    assert reassess(plant, INSPECTOR, [*ids, 999], version=name) == Outcome(reassessed=14, changed=2, skipped=2)
    after = [reread(plant, lot) for lot in (undecided, still_held, released, decided_later, long_gone)]
    assert [lot.status for lot in after] == ["marginal", "marginal", "pass", "marginal", "pass"]
    assert [lot.standing for lot in after] == ["held", "held", "cleared", "cleared", "cleared"]
    assert after[0].rk == next(lot["new_rk_m2k_per_w"] for lot in shown if lot["lot_id"] == undecided.id)
    assert [one.contact_model["version"] for one in assessments(plant, undecided)[-2:]] == ["article", name]
    assert not preview(plant).lots


def test_a_provisional_rk_comes_from_the_mills_own_lots_with_the_same_discs_and_medium(plant):
    def provisional(number, **fields):
        found = assessments(plant, add_lot(plant, number, **fields))[-1].provisional
        return found["rk"], "this mill's" in found["basis"]["text"]

    demo, *_real = roll(plant, [*steady(10, about=60), 100])
    with plant.write() as session:
        session.get(Lot, demo.id).demo = True
    assert not provisional("nine")[1]
    roll(plant, [60], first=12)
    assert provisional("ten") == (approx(contact_resistance(60, 0.05, pitch_mm=3.33), rel=0.01), True)
    for other in ({"mill": "M2"}, {"crimping_discs": False}, {"contact_medium": "oil"}):
        assert not provisional(str(other), **other)[1]


def test_qc_records_a_slip_and_refits_and_an_admin_activates_and_reassesses(plant, site, visit):
    add_tested_lots(plant)
    lot, untested = roll(plant, [NEARLY_MARGINAL] * 2)
    page = visit("admin")
    page.on("dialog", lambda question: question.accept())
    page.goto(f"/lots/{lot.id}")
    page.locator("#calorimeter summary").click()
    page.get_by_role("link", name="Record a result").click()
    page.fill("[name=rk_m2k_per_w]", "0,00024")
    page.get_by_role("button", name="Record the result").click()
    expect(page.locator(".notice.ask")).to_contain_text("A slip of units?")
    page.get_by_role("button", name="Withdraw").first.click()
    expect(page.locator("tr.left-out")).to_have_count(1)
    page.fill("[name=lot_number]", "l-1")
    page.get_by_role("button", name="Record a result").click()
    page.fill("[name=rk_m2k_per_w]", "0,24")
    page.get_by_role("button", name="Record the result").click()
    page.get_by_role("button", name="Fit a new version").click()
    expect(page.locator(".notice.good")).to_contain_text("better than the one before")
    page.get_by_role("button", name="Activate").click()
    expect(page.locator("tbody tr")).to_contain_text(["L-2"])
    assert [reread(plant, one).status for one in (lot, untested)] == ["marginal", "pass"]
    page.get_by_role("button", name="Reassess these lots").click()
    expect(page.locator(".notice.good")).to_contain_text("Lots reassessed: 14. Verdicts changed: 1.")
    assert stored_results(plant)[0].row.rk == approx(0.24e-3)
