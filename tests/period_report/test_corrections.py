"""No correction improves the first-pass yield."""

import pytest

from qc_service.calibration.results import Calorimetry, decide_result, record_result
from qc_service.catalogue.entries import save_tube_type
from qc_service.lots.disposition import decide
from qc_service.lots.readings import enter_reading, reject_reading
from qc_service.lots.record import correct_lot
from qc_service.lots.scans import attach_scan
from qc_service.quality.verdict import Specimen
from tests.support.lots import ADMIN, INSPECTOR, SPECIMENS, add_lot, reread

SHOWN = {"first_pass", "not_first_pass", "undecided", "corrected", "released"}


@pytest.fixture
def counted(api):
    """counted() gives the figures of the first inspection, and the cause, that the one lot counts in."""

    def figures():
        report = api().get("/api/v1/report?rolled_from=2026-03-01").json
        names = {name for name in SHOWN if report["total"]["figures"][name]["lots"]}
        return names | {one["cause"] for one in report["causes"]}

    return figures


def edit(plant, lot, **changes):
    return correct_lot(plant, INSPECTOR, lot.id, changes, version=None)


@pytest.mark.parametrize(
    ("entered", "correction", "cause"),
    [
        ({"push_out_force_kn": (5, 45)}, {"push_out_force_kn": (50, 45)}, "low_force"),
        ({"push_out_force_kn": (5,)}, {"push_out_force_kn": ()}, "low_force"),
        ({"push_out_force_kn": (5,), "measured": "marginal"}, {"push_out_force_kn": (50,)}, "low_force"),
        ({"shell_bore_mm": 25.6}, {"shell_bore_mm": None}, "loose_shell"),
        ({"measured": Specimen(86, 0.147)}, {"contact_medium": "oil"}, "gaps_marginal"),
    ],
)
def test_a_lot_whose_data_is_corrected_did_not_pass_first_time(plant, counted, entered, correction, cause):
    edit(plant, add_lot(plant, **{"measured": "pass"} | entered), **correction)
    assert counted() == {"not_first_pass", "corrected", cause}


@pytest.mark.parametrize("forces", [(45,), ()], ids=["with a verdict", "while the force is awaited"])
def test_nor_did_one_whose_bad_specimen_is_left_out_and_its_release_is_counted(plant, counted, forces):
    lot = add_lot(plant, push_out_force_kn=forces)
    reject_reading(plant, INSPECTOR, enter_reading(plant, INSPECTOR, lot.id, SPECIMENS["marginal"]).id, "Bad cast")
    enter_reading(plant, INSPECTOR, lot.id, SPECIMENS["pass"])
    assert edit(plant, lot, push_out_force_kn=(45,)).status == "pass"
    decide(plant, INSPECTOR, lot.id, "released", "The second cast is good")
    assert counted() == {"not_first_pass", "corrected", "released", "gaps_marginal"}


def test_nor_did_one_whose_calorimeter_result_is_withdrawn(plant, counted):
    result = record_result(plant, INSPECTOR, add_lot(plant, measured="marginal").id, Calorimetry(rk_m2k_per_w=0.0007))
    decide_result(plant, INSPECTOR, result.id, "withdrawn")
    assert counted() == {"not_first_pass", "corrected", "calorimeter"}


def test_a_flagged_lot_stays_in_the_yield_while_a_further_scan_is_measured(plant, counted):
    lot = add_lot(plant, measured="marginal")
    attach_scan(plant, INSPECTOR, lot.id, b"not measured yet", "scan.jpg")
    assert (reread(plant, lot).status, counted()) == ("pending", {"not_first_pass", "gaps_marginal"})


def test_a_correction_that_is_taken_back_or_changes_no_verdict_is_not_counted(plant, counted):
    lot = add_lot(plant, measured="pass")
    edit(plant, lot, push_out_force_kn=(50,))
    assert counted() == {"first_pass"}
    for force in (5, 50, 5):
        edit(plant, lot, push_out_force_kn=(force,))
    assert counted() == {"not_first_pass", "low_force"}


@pytest.mark.parametrize("is_open", [True, False], ids=["at once", "with the lot's next change"])
def test_new_limits_are_not_a_correction(plant, counted, monkeypatch, is_open):
    lot = add_lot(plant, measured="marginal")
    if not is_open:
        monkeypatch.setattr("qc_service.catalogue.entries.apply_new_limits", lambda *_: None)
    save_tube_type(plant, ADMIN, lot.tube_type_id, limits={"marginal_loss_percent": 9, "fail_chance_percent": 50})
    assert (edit(plant, lot, push_out_force_kn=(45, 46)).status, counted()) == ("pass", {"first_pass"})
