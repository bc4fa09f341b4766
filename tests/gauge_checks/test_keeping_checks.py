"""Checks by the command, the API and the page."""

import io
from pathlib import Path

import pypdfium2 as pdfium
import pytest

from qc_service.gauge_checks import marks
from qc_service.gauge_checks.sheet import check_sheet
from tests.support.check_scans import as_file, scanned
from tests.support.command import run_qc

pytestmark = pytest.mark.slow


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("true.jpg").write_bytes(as_file(scanned()))
    Path("long.jpg").write_bytes(as_file(scanned(stretch=(1.02, 1))))
    return tmp_path


def test_the_command_needs_no_plant_and_leaves_none(folder, capsys):
    assert run_qc("check sheet s.pdf", capsys, "ru").code == 0
    assert "Контрольный лист" in pdfium.PdfDocument("s.pdf")[0].get_textpage().get_text_range()
    assert run_qc("check scan true.jpg --json", capsys).json["passed"] is True
    failed = run_qc("check scan long.jpg --json", capsys)
    assert (failed.code, failed.json["passed"], failed.json["causes"], failed.json["id"]) == (0, False, ["scale"], None)
    assert "Неверный масштаб сканера" in run_qc("check scan long.jpg --bar-a 200,0 --bar-b 150", capsys, "ru").out
    assert not (folder / "qc-data").exists()


def test_the_command_keeps_its_result_where_there_is_a_plant(folder, capsys, monkeypatch):
    monkeypatch.setenv("QC_DATA_DIR", "fresh")
    assert run_qc("check scan long.jpg --json --no-keep", capsys).json["id"] is None
    assert run_qc("check scan long.jpg --json", capsys).json["id"] == 1
    monkeypatch.setenv("QC_DATA_DIR", "true.jpg/data")
    unkept = run_qc("check scan true.jpg --json", capsys)
    assert (unkept.code, unkept.json["passed"]) == (0, True)
    assert "was not kept" in unkept.err


@pytest.mark.parametrize("line", ["scan missing.jpg", "scan empty.jpg", "scan true.jpg --dpi 0", "sheet no/s.pdf"])
def test_unusable_input_exits_2_with_one_line(folder, capsys, line):
    Path("empty.jpg").touch()
    outcome = run_qc(f"check {line} --json", capsys)
    assert (outcome.code, outcome.out, outcome.err.count("\n")) == (2, "", 1)


def test_the_api_keeps_a_failed_check_and_examines_it_in_another_process(api, monkeypatch):
    monkeypatch.delattr(marks, "find_marks")
    data = as_file(scanned(blur_mm=0.3))
    made = api().post("/api/v1/checks", data={"file": (io.BytesIO(data), "лист.jpg"), "devices": "МФУ"})
    assert (made.status_code, made.json["passed"], made.json["causes"][0]) == (201, False, "sharpness")
    reader = api("operator")
    assert reader.get("/api/v1/checks").json == {"checks": [made.json], "more": False}
    address = f"/api/v1/checks/{made.json['id']}"
    assert reader.get(address, headers={"Accept-Language": "ru"}).json["reasons"][0].startswith("Скан размыт")
    assert reader.get(f"{address}/file").data == data
    assert reader.get(f"{address}/overlay.jpg").data.startswith(b"\xff\xd8")


def test_what_is_no_scan_of_the_sheet_is_refused_and_not_kept(api, plant):
    for data, words in ((check_sheet(), "own file"), (as_file(scanned().crop((0, 500, 2300, 650))), "not a scan")):
        answer = api().post("/api/v1/checks", data={"file": (io.BytesIO(data), "a")})
        assert answer.status_code == 422 and words in answer.json["error"]
    assert api().get("/api/v1/checks").json["checks"] == plant.files.digests() == []


def test_an_inspector_checks_a_scanner_on_the_page(site, visit, folder):
    page = visit("qc")
    page.click(".more summary")
    page.click("text=Gauge check")
    with page.expect_download() as download:
        page.click("text=Check sheet (PDF)")
    assert download.value.suggested_filename == "Check sheet.pdf"
    page.set_input_files("[name=file]", folder / "long.jpg")
    page.fill("[name=devices]", "<b>Lab</b>")
    page.fill("[name=bar_a_mm]", "204")
    page.click("text=Check the scan")
    assert "both bars" in page.inner_text(".field-error")
    page.fill("[name=bar_b_mm]", "150,0")
    page.click("text=Check the scan")
    assert "The printer's scale is wrong" in page.inner_text(".check-result")
    page.goto("/checks")
    assert page.inner_text(".check-list td + td").split("\n") == ["Not fit: wrong scale", "<b>Lab</b>"]
