"""No page goes without a result, and no scan is tried for ever."""

import io
import os

import pytest
from PIL import Image
from sqlmodel import update

from image_samples import samples
from qc_service.language.messages import Message
from qc_service.leases import MAX_ATTEMPTS
from qc_service.lots.assess import latest_assessment
from qc_service.lots.readings import readings_of, reject_reading
from qc_service.lots.scans import attach_scan
from qc_service.measuring import work as measuring
from qc_service.measuring.isolation import Isolated
from qc_service.measuring.work import measure_one_scan
from qc_service.store.tables.scans import Scan
from tests.support.faulty_gauge import FaultyGauge
from tests.support.lots import INSPECTOR, add_lot, reread


@pytest.fixture(autouse=True)
def retry_at_once(monkeypatch):
    monkeypatch.setattr(measuring, "RETRY_DELAY_S", 0)


def lot_with_pages(plant, *names):
    pages = [Image.open(samples()[name].path) for name in names]
    file = io.BytesIO()
    pages[0].save(file, "TIFF", save_all=True, append_images=pages[1:], dpi=pages[0].info["dpi"])
    lot = add_lot(plant)
    return lot, attach_scan(plant, INSPECTOR, lot.id, file.getvalue(), "sheets.tif")[0]


def measured(plant, lot, gauge):
    while measure_one_scan(plant, gauge):
        pass
    with plant.read() as session:
        return readings_of(session, lot.id)


@pytest.mark.parametrize("trouble", ["refused", "killed"])
def test_the_pages_after_a_bad_one_are_measured_so_rejecting_it_cannot_pass_the_lot(plant, isolated_gauge, trouble):
    lot, _scan = lot_with_pages(plant, "crimped", "crimped", "loose")
    readings = measured(plant, lot, FaultyGauge(isolated_gauge, {2: trouble}))
    assert [(reading.page, reading.status) for reading in readings] == [(1, "ok"), (2, "review"), (3, "ok")]
    reject_reading(plant, INSPECTOR, readings[1].id, "torn")
    assert reread(plant, lot).status == "fail"


def test_a_scan_that_hangs_is_stopped_and_reported(plant, request):
    request.addfinalizer((gauge := Isolated()).close)
    plant.settings = plant.settings.model_copy(update={"scan_timeout_s": 2})
    lot, _scan = lot_with_pages(plant, "crimped")
    measured(plant, lot, FaultyGauge(gauge, {1: "hangs"}))
    with plant.read() as session:
        verdict = latest_assessment(session, lot.id)
    assert verdict.status == "review" and "more than 2 s and was stopped" in str(Message.from_json(verdict.reasons[0]))


def test_measuring_goes_on_from_the_right_page_when_a_back_was_left_out(plant, isolated_gauge):
    front, file = Image.open(samples()["crimped"].path), io.BytesIO()
    back = Image.new("RGB", front.size, "white")
    front.save(file, "TIFF", save_all=True, append_images=[back, front.copy(), front.copy(), back.copy()])
    attach_scan(plant, INSPECTOR, (lot := add_lot(plant)).id, file.getvalue(), "sheets.tif")
    readings = measured(plant, lot, FaultyGauge(isolated_gauge, {3: "refused"}))
    assert [(reading.page, reading.status) for reading in readings] == [(1, "ok"), (3, "review"), (4, "ok")]


def test_after_three_breakdowns_the_remaining_pages_go_to_review_unmeasured(plant, request):
    request.addfinalizer((gauge := Isolated()).close)
    lot, _scan = lot_with_pages(plant, *["crimped"] * 5)
    readings = measured(plant, lot, FaultyGauge(gauge, dict.fromkeys((1, 2, 3), "killed")))
    assert [(reading.page, reading.status) for reading in readings] == [(page, "review") for page in range(1, 6)]
    assert "was not measured" in readings[-1].reasons[0]["text"]


def test_a_scan_whose_workers_keep_dying_goes_to_review_page_by_page(plant, isolated_gauge):
    lot, _scan = lot_with_pages(plant, "crimped", "crimped")
    with plant.write() as session:
        session.exec(update(Scan).values(attempts=MAX_ATTEMPTS))
    readings = measured(plant, lot, isolated_gauge)
    assert [(one.page, "cut short" in one.reasons[0]["text"]) for one in readings] == [(1, True), (2, True)]


def test_a_file_that_rots_on_the_disk_is_never_measured_and_sending_it_again_mends_it(plant, isolated_gauge):
    lot, scan = lot_with_pages(plant, "crimped")
    original = plant.files.get(scan.sha256)
    next(plant.settings.data_dir.rglob(scan.sha256)).write_bytes(original[:-1] + b"?")
    assert [reading.status for reading in measured(plant, lot, isolated_gauge)] == ["review"]
    attach_scan(plant, INSPECTOR, lot.id, original, "sheets.tif")
    assert plant.files.get(scan.sha256) == original


def test_drafts_that_a_killed_process_left_are_removed_but_not_one_being_written(plant):
    plant.files.put(b"scan")
    drafts = plant.settings.data_dir / "files" / "drafts"
    for name in ("old.part", "new.part"):
        (drafts / name).touch()
    os.utime(drafts / "old.part", (0, 0))
    plant.files.tidy()
    assert [path.name for path in drafts.iterdir()] == ["new.part"]
