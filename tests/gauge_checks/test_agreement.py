"""Hand measurements beside the gauge's, and the scans that needed a person."""

import numpy as np
import pytest

from image_samples import samples
from qc_service.gauge.model import Measurement
from qc_service.gauge_checks.agreement import agreement_of
from qc_service.language.messages import Message
from qc_service.lots.disposition import decide
from qc_service.lots.readings import confirm_reading, readings_of, reject_reading
from qc_service.lots.scans import measure_again
from qc_service.measuring import review
from qc_service.measuring.queue import claim_scan, finish_scan
from qc_service.quality.verdict import Specimen
from tests.support.evidence import finish, scan, upload
from tests.support.lots import INSPECTOR, add_lot, reread

pytestmark = [pytest.mark.slow, pytest.mark.database]


def by_hand(api, reading, psi, delta=None):
    return api().post(f"/api/v1/readings/{reading.id}/hand-measurement", json={"psi_percent": psi, "delta_mm": delta})


def compared(api, query=""):
    return api("planner").get(f"/api/v1/checks/agreement{query}").json


def scanned_lot(plant, number, specimen, **fields):
    return scan(plant, add_lot(plant, number, **fields), specimen, number.encode())


def test_bias_and_limits_match_a_worked_example():
    found = agreement_of([1, 2, None, 3, 4, 5])  # s = 1.5811, t = 2.7764
    expected = (5, 3, 1.0368, 4.9632, -1.8089, 7.8089)
    assert tuple(vars(found).values()) == pytest.approx(expected, abs=1e-3)
    assert found.biased and not agreement_of([-1, 0, 2]).biased


def test_the_limits_hold_19_in_20_even_with_three_pairs_and_are_not_given_for_two():
    draws = np.random.default_rng(0).normal(size=(3000, 4)).tolist()
    held = [(found := agreement_of(known)).lower < following < found.upper for *known, following in draws]
    assert np.mean(held) == pytest.approx(0.95, abs=0.012)
    assert (agreement_of([1, 2]).bias, agreement_of([1, 2]).upper, agreement_of([]).bias) == (1.5, None, None)


def test_a_hand_measurement_changes_nothing_of_its_lot_but_the_history(plant, api):
    lot = add_lot(plant)
    reading = scan(plant, lot, "pass")
    before, shown = reread(plant, lot).model_dump(), api().get(f"/api/v1/lots/{lot.id}").json
    assert by_hand(api, reading, 100, 0.5).status_code == 201
    assert (reread(plant, lot).model_dump(), api().get(f"/api/v1/lots/{lot.id}").json) == (before, shown)
    assert "for comparison only" in api().get(f"/api/v1/lots/{lot.id}/history").text


def test_a_hand_measurement_can_be_corrected_and_removed_and_follows_its_page(plant, api):
    reading = scanned_lot(plant, "A", Specimen(20, 0.05))
    by_hand(api, reading, 81, 0.04)
    by_hand(api, reading, "18,0", 0.04)
    assert [compared(api)[name]["bias"] for name in ("psi_points", "delta_mm")] == pytest.approx([2, 0.01])
    measure_again(plant, INSPECTOR, reading.scan_id)
    newer = finish(plant, Specimen(17, 0.05))
    assert (compared(api)["psi_points"]["bias"], compared(api)["specimens"]) == (-1, 1)
    address = f"/api/v1/readings/{newer.id}/hand-measurement"
    assert [api().delete(address).status_code for _ in range(2)] == [200, 404]
    assert compared(api)["pairs"] == []


def test_a_fraction_typed_for_a_per_cent_is_refused_unless_the_gauge_too_sees_next_to_no_gap(plant, api):
    assert "Was 20 % meant" in by_hand(api, scanned_lot(plant, "A", Specimen(20, 0.05)), 0.2, 0.05).json["error"]
    assert by_hand(api, scanned_lot(plant, "B", Specimen(2, 0.05)), 1, 0.05).status_code == 201


def test_unusable_hand_measurements_are_refused(plant, api):
    reading = scanned_lot(plant, "A", "pass")
    assert [by_hand(api, reading, *bad).status_code for bad in ((101, 0.1), (20, 50), (20,))] == [422] * 3
    typed = add_lot(plant, "typed", measured="pass")
    with plant.read() as session:
        assert "no scan" in by_hand(api, readings_of(session, typed.id)[0], 20, 0.05).json["error"]


def test_only_specimens_that_count_are_compared_and_no_gap_has_no_delta(plant, api, pages):
    readings = {number: scanned_lot(plant, number, "pass") for number in ("kept", "no gap", "rejected", "void")}
    for number, reading in readings.items():
        by_hand(api, reading, 0 if number == "no gap" else 15, 0.05)
    reject_reading(plant, INSPECTOR, readings["rejected"].id, "Smudged")
    decide(plant, INSPECTOR, readings["void"].lot_id, "void", "A mistake")
    found = compared(api)
    assert [pair["lot_number"] for pair in found["pairs"]] == ["no gap", "kept"]
    assert (found["psi_points"]["pairs"], found["delta_mm"]["pairs"], found["psi_points"]["upper"]) == (2, 1, None)
    assert "Too few pairs" in pages().get("/checks/agreement").text
    later = compared(api, "?since=2199-01-01")
    assert (later["pairs"], later["specimens"], later["needed_person_percent"]) == ([], 0, None)


def test_each_specimen_that_needed_a_person_counts_once_with_its_reasons(plant, api):
    short, broken = "Only {count} pitches.", Message("Broken.")
    for number, reasons in (("A", (Message(short, count=1), broken)), ("B", (Message(short, count=2),))):
        doubted = upload(plant, add_lot(plant, number), number.encode())
        finish_scan(plant, claim_scan(plant), [(Measurement(status="review", reasons=reasons), None)])
    measure_again(plant, INSPECTOR, doubted.id)
    finish(plant, "pass")
    scanned_lot(plant, "sure", "pass")
    confirm_reading(plant, INSPECTOR, scan(plant, add_lot(plant, "twin"), "pass", b"sure").id)
    reject_reading(plant, INSPECTOR, scanned_lot(plant, "smudged", "pass").id, "Smudged")
    add_lot(plant, "typed", measured="pass")
    real = scan(plant, add_lot(plant, "reviewed"), "pass", samples()["crimped"].path.read_bytes())
    review.accept(plant, INSPECTOR, real.id, review.Changes(), "Looked at")
    found = compared(api)
    assert (found["specimens"], found["needed_person"]) == (6, 5)
    assert {need["reason"]: need["specimens"] for need in found["needs"]} == {
        "Only … pitches.": 2,
        "Broken.": 1,
        "The gauge had no doubt, but the file or its form may have been another lot's.": 1,
        "The gauge had no doubt, but a person left the specimen out.": 1,
        "The gauge had no doubt, but a person reviewed the scan.": 1,
    }


def test_an_inspector_enters_and_removes_a_hand_measurement_on_the_lots_page(plant, api, site, visit):
    for psi in (20, 30):
        by_hand(api, scanned_lot(plant, f"L{psi}", Specimen(psi, 0.05)), psi - psi / 10, 0.05)
    lot_page = f"/lots/{scanned_lot(plant, 'L', Specimen(40, 0.05)).lot_id}"
    page = visit("qc")
    page.goto(lot_page)
    page.click("text=Compare with a hand measurement")
    page.fill(".hand-measurement [name=psi_percent]", "36")
    page.fill(".hand-measurement [name=delta_mm]", "0,05")
    page.click("text=Keep for comparison")
    page.click("text=All comparisons")
    page.wait_for_load_state()
    assert "+3.0" in page.inner_text(".agreement") and "limits are rough" in page.inner_text(".agreement")
    assert page.locator(".agreement .chart-marker").count() == 6
    page.goto(lot_page)
    page.click("text=Correct the hand measurement")
    page.click(".hand-measurement .danger")
    page.wait_for_selector("text=Compare with a hand measurement")
    assert len(compared(api)["pairs"]) == 2
