"""A specimen counts once, for one lot."""

import io
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import numpy as np
import pypdfium2
import pytest
from PIL import Image

from image_samples.render import Shape, Sheet, render_sheet
from qc_service.exports.lot_report import print_lot_report
from qc_service.gauge.model import Corrections, Measurement
from qc_service.lots import readings as reading_rules
from qc_service.lots import specimens
from qc_service.lots.disposition import decide
from qc_service.lots.readings import confirm_reading, reject_reading
from qc_service.lots.rounds import begin_round
from qc_service.lots.scans import attach_scan, measure_again
from qc_service.measuring import review
from qc_service.measuring.queue import claim_scan, finish_scan
from qc_service.quality.verdict import Specimen
from qc_service.store.tables.certificates import Certificate
from tests.support.evidence import finish, scan, upload
from tests.support.lots import INSPECTOR, PLANNER, add_lot, reread
from tests.support.page_forms import form_on
from tests.support.review import readings
from tests.support.scan_files import saved
from tests.support.standing import TODAY, edit, history, set_limits, shown

_FILES = (b"scan %d" % number for number in range(10**6))


def profile(seed):
    gaps = np.random.default_rng(seed).uniform(0.9, 1.1, (5, 2)) * (1250, 100)
    return {"signature": [gaps.tolist()], "psi_u95": 0.3, "delta_u95_mm": 0.002}


def sheet(plant, lot, seed, psi=45, delta=0.09, **more):
    """Add a new file that shows the specimen with this seed, and return its reading."""
    return scan(plant, lot, Specimen(psi, delta), next(_FILES), **profile(seed) | more)


def test_three_scans_of_one_sheet_are_one_specimen_with_a_note(plant, api, pages):
    lot = add_lot(plant, rolled_at=TODAY)
    set_limits(plant, lot, min_specimens=3)
    for psi in (45, 45.2, 44.9):
        sheet(plant, lot, 1, psi)
    found = shown(api, lot)
    assert found["reasons"] == ["Specimens: 1 of the 3 needed."]
    assert [one["repeat"] for one in found["readings"]] == [False, True, True]
    assert "counts once" in found["readings"][1]["notes"][0]
    assert pages().get(f"/lots/{lot.id}").text.count("counts once") == 2
    report = pypdfium2.PdfDocument(print_lot_report(plant, INSPECTOR, lot.id)[0])
    printed = " ".join(word for page in report for word in page.get_textpage().get_text_range().split())
    assert "Specimens: 1 1." in printed and printed.count("counts once") == 2
    sheet(plant, lot, 2, 40), sheet(plant, lot, 3, 50)
    assert reread(plant, lot).may_ship and reread(plant, lot).psi_percent == pytest.approx(45)
    certificate = api().post(f"/api/v1/lots/{lot.id}/certificates", json={"signer": "Head of QC"}).json
    with plant.read() as session:
        assert len(session.get(Certificate, certificate["id"]).statement["specimens"]) == 3


@pytest.mark.parametrize(
    ("rescan", "stands"),
    [
        ({"psi": 89.3, "delta": 0.15}, True),
        ({"psi": 80}, True),
        ({"psi": 92, "pitches": 4}, True),
        ({"psi": 92}, False),
    ],
)
def test_a_rescan_lapses_a_concession_only_if_it_is_clearly_worse(plant, rescan, stands):
    lot = add_lot(plant)
    sheet(plant, lot, 1, 88.8, 0.147)
    decide(plant, PLANNER, lot.id, "concession", "Letter 14")
    sheet(plant, lot, 1, **{"delta": 0.147} | rescan)
    assert (reread(plant, lot).may_ship, reread(plant, lot).psi_percent) == (stands, 88.8 if stands else 92)


def test_a_repeat_whose_gaps_an_inspector_removed_does_not_hide_the_first_scan(plant):
    lot = add_lot(plant)
    sheet(plant, lot, 1), sheet(plant, lot, 1, 0, None, delta_u95_mm=None)
    assert reread(plant, lot).psi_percent == 45


@pytest.mark.parametrize("second_psi", [45, 50])
def test_qc_can_say_that_two_scans_are_different_specimens(plant, api, pages, second_psi):
    lot = add_lot(plant, rolled_at=TODAY)
    set_limits(plant, lot, min_specimens=2)
    sheet(plant, lot, 1), sheet(plant, lot, 1, second_psi)
    (repeat,) = (one["id"] for one in shown(api, lot)["readings"] if one["repeat"])
    assert f"/readings/{repeat}/separate" in pages().get(f"/lots/{lot.id}").text
    pages().post(f"/readings/{repeat}/separate")
    assert reread(plant, lot).may_ship and "declared different specimens" in history(api, lot)
    assert api().post(f"/api/v1/readings/{repeat}/separate").status_code == 409


def test_when_the_scan_that_counts_is_left_out_its_repeat_counts_and_qc_is_told(plant, pages):
    lot = add_lot(plant)
    first, _ = sheet(plant, lot, 1), sheet(plant, lot, 1, 45.2)
    page = pages().post(f"/readings/{first.id}/reject", data={"reason": "Blurred"}, follow_redirects=True)
    assert "another scan of the same specimen still counts" in page.text
    assert reread(plant, lot).psi_percent == 45.2


def test_a_specimen_of_another_lot_waits_for_one_click_and_no_more(plant, api, pages):
    first, second = add_lot(plant, "A"), add_lot(plant, "B")
    original, copy = sheet(plant, first, 1), sheet(plant, second, 1, 45.2)
    assert "Lot A has a specimen with this very profile" in shown(api, second)["reasons"][0]
    assert f'/lots/{first.id}">Open lot A' in pages().get(f"/lots/{second.id}").text
    assert reread(plant, first).may_ship and not reread(plant, second).may_ship
    confirm_reading(plant, INSPECTOR, copy.id)
    for reading in (original, copy):
        measure_again(plant, INSPECTOR, reading.scan_id)
        assert finish(plant, Specimen(45, 0.09), **profile(1)).status == "ok"
    assert sheet(plant, second, 1).status == "ok" and reread(plant, second).may_ship


@pytest.mark.parametrize(
    ("answer", "ships"), [("reject", [True, False]), ("take", [False, True]), ("confirm", [True, True])]
)
def test_the_answer_on_the_page_decides_for_which_lot_a_specimen_counts(plant, pages, answer, ships):
    lots = [add_lot(plant, number) for number in "AB"]
    copy = [sheet(plant, lots[place], 1) for place in (0, 0, 1)][-1]
    form_on(pages(), f"/lots/{lots[1].id}", f"/readings/{copy.id}/{answer}").send(pages(), reason="Lot A's")
    assert [reread(plant, lot).may_ship for lot in lots] == ships


def test_a_specimen_that_was_left_out_or_whose_lot_is_void_or_old_is_free(plant, monkeypatch):
    wrong, void, old, lot = (add_lot(plant, number) for number in "ABCD")
    sheet(plant, old, 1)
    reject_reading(plant, INSPECTOR, sheet(plant, wrong, 2).id, "Another lot's")
    sheet(plant, void, 3)
    decide(plant, INSPECTOR, void.id, "void", "Entered twice")
    assert [sheet(plant, lot, seed).status for seed in (2, 3)] == ["ok", "ok"]
    monkeypatch.setattr(specimens, "RECENT_SCANS", 3)
    assert sheet(plant, lot, 1).status == "ok"


def test_a_specimen_stays_its_lots_while_it_is_measured_again(plant):
    first, second = add_lot(plant, "A"), add_lot(plant, "B")
    measure_again(plant, INSPECTOR, sheet(plant, first, 1).scan_id)
    claim_scan(plant)
    assert sheet(plant, second, 1).unconfirmed


def test_a_person_who_assigned_a_file_is_still_told_that_another_lot_has_its_specimen(plant):
    sheet(plant, add_lot(plant, "A"), 1)
    attach_scan(plant, INSPECTOR, add_lot(plant, "B").id, b"assigned", "scan.jpg", confirmed=True)
    assert finish(plant, Specimen(45, 0.09), **profile(1)).unconfirmed


def test_of_two_copies_that_are_stored_at_once_only_one_passes(plant, monkeypatch):
    lots = [add_lot(plant, "A"), add_lot(plant, "B", mill="M2")]
    for lot in lots:
        upload(plant, lot, next(_FILES))
    claims, together = [claim_scan(plant) for _ in lots], threading.Barrier(2)

    def search_and_wait_for_the_other(*args, **options):
        doubt = specimens.doubt_about_origin(*args, **options)
        with suppress(threading.BrokenBarrierError):
            together.wait(0.3)
        return doubt

    monkeypatch.setattr(reading_rules, "doubt_about_origin", search_and_wait_for_the_other)
    pages = [(Measurement(status="ok", psi_percent=45, delta_mm=0.09, pitches=5, **profile(1)), None)]
    with ThreadPoolExecutor(2) as workers:
        assert all(workers.map(lambda claim: finish_scan(plant, claim, pages), claims))
    assert sorted(reread(plant, lot).status for lot in lots) == ["pass", "review"]


@pytest.mark.parametrize(("again", "measured"), [(b"first", {}), (b"rescan", profile(1))])
def test_a_specimen_sent_during_rework_is_taken_in_the_new_inspection_after_one_click(plant, api, again, measured):
    lot = add_lot(plant, measured="fail")
    decide(plant, INSPECTOR, lot.id, "rework", "Crimp it")
    scan(plant, lot, "pass", b"first", **measured)
    begin_round(plant, INSPECTOR, lot.id, "Crimped")
    edit(plant, lot, push_out_force_kn=(44.8,))
    reading = scan(plant, lot, "pass", again, **measured)
    assert reading.round == 2 and "earlier inspection" in shown(api, lot)["reasons"][0]
    confirm_reading(plant, INSPECTOR, reading.id)
    assert reread(plant, lot).may_ship
    assert not attach_scan(plant, INSPECTOR, lot.id, again, "once more.jpg")[1]


def test_real_pages_are_compared_within_a_file_after_a_correction_and_once_accepted(plant, api, work):
    first, second = add_lot(plant, "A"), add_lot(plant, "B")
    data = render_sheet(Shape(psi_percent=45, delta_mm=0.09), Sheet(dpi=150), seed=1).data
    page = Image.open(io.BytesIO(data))
    both = saved(page, "PDF", save_all=True, append_images=[page.rotate(180)], resolution=150)
    attach_scan(plant, INSPECTOR, first.id, both, "twice.pdf")
    attach_scan(plant, INSPECTOR, second.id, data, "again.jpg", {"magnification": 10})
    work()
    assert [one["repeat"] for one in shown(api, first)["readings"]] == [False, True]
    cropped = review.Changes(Corrections(crop=(page.width // 4, 0, *page.size)))
    original = readings(plant, first)[0]
    assert review.accept(plant, INSPECTOR, original.id, cropped, "Torn").signature == original.signature
    assert sum(one["repeat"] for one in shown(api, first)["readings"]) == 1
    (doubted,) = readings(plant, second)
    assert (doubted.status, doubted.unconfirmed) == ("review", False)
    assert review.accept(plant, INSPECTOR, doubted.id, review.Changes(options={"magnification": 20})).unconfirmed
