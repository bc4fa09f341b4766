"""Entries that look like a slip, or that improve a verdict, wait for a confirmation or a reason."""

from datetime import timedelta

import pytest

from qc_service.calibration.results import Calorimetry, decide_result, record_result
from qc_service.quality.verdict import Specimen
from qc_service.spelling.times import now
from qc_service.store.tables.lots import Lot
from tests.support.evidence import finish, scan
from tests.support.journal import run_import, stored_lots, table
from tests.support.lots import INSPECTOR, add_lot, reread
from tests.support.standing import edit_form, history, shown


@pytest.mark.parametrize(
    ("fields", "change"),
    [
        ({"measured": "pass", "push_out_force_kn": (5, 44.8)}, {}),
        ({"measured": "pass", "push_out_force_kn": (5,)}, {"push_out_force_kn": ""}),
        ({"measured": "marginal"}, {"contact_medium": "grease"}),
    ],
)
def test_on_the_pages_a_change_that_improves_a_verdict_needs_a_reason(plant, pages, api, fields, change):
    lot = add_lot(plant, **fields)
    refused = pages().post(f"/lots/{lot.id}/edit", data=edit_form(lot, **change), headers={"X-Requested-With": "fetch"})
    assert (refused.json["field"], reread(plant, lot).version) == ("reason", lot.version)
    assert pages().post(f"/lots/{lot.id}/edit", data=edit_form(lot, **change, reason="A slip")).status_code == 302
    assert "changed to" in history(api, lot) and "Reason: A slip" in history(api, lot)


def test_completing_or_worsening_a_lot_needs_no_reason_and_the_api_takes_one_if_it_is_given(plant, pages, api):
    lot = add_lot(plant, measured="pass", push_out_force_kn=())
    for force in ("44.8", "5"):
        form = edit_form(reread(plant, lot), push_out_force_kn=force)
        assert pages().post(f"/lots/{lot.id}/edit", data=form).status_code == 302
    assert api().patch(f"/api/v1/lots/{lot.id}", json={"push_out_force_kn": 50}).json["status"] == "pass"
    api().patch(f"/api/v1/lots/{lot.id}", json={"push_out_force_kn": 51, "reason": "Misread"})
    assert "“50” changed to “51”. Reason: Misread" in history(api, lot)


def test_a_psi_of_one_or_less_waits_for_one_confirming_click(plant, pages, api):
    lot = add_lot(plant)
    reading = api().post(f"/api/v1/lots/{lot.id}/readings", json={"psi_percent": 0.888, "delta_mm": 0.147}).json
    assert shown(api, lot)["status"] == "review" and "Was 88.8 % meant?" in shown(api, lot)["reasons"][0]
    assert f"/readings/{reading['id']}/confirm" in pages().get(f"/lots/{lot.id}").text
    pages().post(f"/readings/{reading['id']}/confirm")
    assert shown(api, lot)["may_ship"]
    assert api().post(f"/api/v1/readings/{reading['id']}/confirm").status_code == 409
    assert add_lot(plant, "no gaps", measured=Specimen(0, None)).may_ship


def test_a_scan_that_another_lot_already_has_waits_for_one_confirming_click(plant, api):
    first, second = add_lot(plant, "A"), add_lot(plant, "B")
    scan(plant, first, "pass")
    reading = scan(plant, second, "pass")
    assert reread(plant, first).may_ship and "Lot A already has this very file" in shown(api, second)["reasons"][0]
    assert api().post(f"/api/v1/readings/{reading.id}/confirm").json["status"] == "ok"
    api().post(f"/api/v1/scans/{reading.scan_id}/measure", json={})
    finish(plant, "pass")
    assert reread(plant, second).may_ship


def test_a_failing_calorimeter_result_that_looks_like_a_slip_holds_the_lot_and_asks(plant, pages):
    lot = add_lot(plant, measured="pass")
    result = record_result(plant, INSPECTOR, lot.id, Calorimetry(rk_m2k_per_w=0.13))
    assert (reread(plant, lot).status, reread(plant, lot).standing) == ("review", "held")
    assert decide_result(plant, INSPECTOR, result.id, "confirmed") and reread(plant, lot).status == "fail"
    withdraw = f"/calibration/results/{result.id}?state=withdrawn"
    assert pages().post(withdraw).status_code == 422
    assert pages().post(withdraw, data={"reason": "Wrong unit"}).status_code == 302
    assert (reread(plant, lot).status, reread(plant, lot).standing) == ("pass", "held")


def test_a_date_in_the_future_is_questioned_on_the_pages_and_in_an_import(plant, pages):
    ahead = f"{now() + timedelta(days=40):%Y-%m-%d}"
    form = edit_form(Lot(lot_number="F"), rolled_at=ahead)
    assert "in the future" in pages().post("/lots/new", data=form).text and not stored_lots(plant)
    assert pages().post("/lots/new", data=form | {"future_date": "yes", "new_mill": "yes"}).status_code == 302
    [warning] = run_import(plant, table({"rolled_at": ahead}, {})).journal.warnings
    assert (warning.row, str(warning.cause)) == (2, f"The date {ahead} is in the future. Is it right?")
