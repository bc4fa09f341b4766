import csv
import io
import re
import zipfile
from datetime import UTC, datetime

import pytest
from python_calamine import CalamineWorkbook

from qc_service.calibration.results import Calorimetry, decide_result, record_result
from tests.support.journal import run_import
from tests.support.lots import INSPECTOR, add_lot

FORMULAS = ["=1+1", "+1", "-1+2", "@SUM(A1)", "'=1", "a;=1+1", 'a,"=1', "a\n=1", "<r><t>x</t></r>", "{=1}"]
RUSSIAN = {"Accept-Language": "ru"}


@pytest.fixture
def lots(plant):
    late = datetime(2026, 3, 1, 22, 30, 15, 123, tzinfo=UTC)
    first = add_lot(plant, "007", measured="marginal", rolled_at=late, push_out_force_kn=(44.812, 50), metres=1.234)
    others = [add_lot(plant, f"={place}", note=note, mill="Стан 2") for place, note in enumerate(FORMULAS)]
    return [first, *others, add_lot(plant, "12/3", push_out_force_kn=(), contact_medium="oil", shift="1")]


def rows_of(answer, separator):
    return list(csv.reader(io.StringIO(answer.data.decode("utf-8-sig"), newline=""), delimiter=separator))


def test_russian_csv_has_a_byte_order_mark_semicolons_decimal_commas_and_the_plants_time(lots, pages):
    answer = pages().get("/lots/export.csv?status=flagged", headers=RUSSIAN)
    assert answer.data.startswith(b"\xef\xbb\xbf")
    header, row = rows_of(answer, ";")
    assert header[0] == "Номер партии"
    assert row[:3] == ["\u200b007", "Задержана", "нет"]
    assert row[3:11] == ["BRT-49", "M1", "02.03.2026 01:30:15", "", "да", "44,8120", "50", "воздух"]


def test_the_apis_csv_has_the_apis_names_and_values(lots, api):
    header, row = rows_of(api("planner").get("/api/v1/lots/export.csv?search=007"), ",")
    lot, shown = dict(zip(header, row, strict=True)), api().get(f"/api/v1/lots/{lots[0].id}").json
    assert (lot["lot_number"], lot["rolled_at"], lot["status"]) == ("007", "2026-03-02T01:30:15+03:00", "marginal")
    assert (lot["standing"], lot["may_ship"], header[:2]) == ("held", "false", ["lot_number", "tube_type"])
    assert float(lot["rk_m2k_per_w"]) == pytest.approx(shown["rk_m2k_per_w"], abs=1e-6)


@pytest.mark.parametrize("query", ["", "?language=en", "?language=ru"])
@pytest.mark.parametrize("separator", [",", ";", "\t"])
def test_no_csv_cell_is_a_formula_whichever_separator_the_spreadsheet_expects(lots, api, query, separator):
    cells = [cell for row in rows_of(api().get(f"/api/v1/lots/export.csv{query}"), separator) for cell in row]
    assert any("SUM" in cell for cell in cells)
    assert not [cell for cell in cells if cell.startswith(("=", "+", "-", "@", "\t", "\r"))]


def test_xlsx_holds_text_numbers_and_dates_and_no_formula(lots, pages):
    data = pages("operator").get("/lots/export.xlsx").data
    header, *rows = CalamineWorkbook.from_filelike(io.BytesIO(data)).get_sheet_by_index(0).to_python()
    assert (rows[0][0], str(rows[0][5]), rows[0][8]) == ("007", "2026-03-02 01:30:15", 44.812)
    assert {row[header.index("Note")].lstrip("\u200b") for row in rows} == {"", *FORMULAS}
    assert b"<f" not in zipfile.ZipFile(io.BytesIO(data)).read("xl/worksheets/sheet1.xml")


def test_an_empty_list_is_a_header(pages):
    assert len(rows_of(pages().get("/lots/export.csv"), ",")) == 1


@pytest.mark.parametrize("file", ["csv", "csv?language=en", "csv?language=ru", "xlsx", "xlsx?language=ru"])
def test_an_export_reads_back_as_its_rolling_data_and_adds_nothing(plant, lots, api, file):
    data = api().get(f"/api/v1/lots/export.{file}").data
    again = run_import(plant, data)
    assert ([str(error.message) for error in again.errors], len(again.new), len(again.known)) == ([], 0, len(lots))
    read = {lot.entry.data.lot_number: lot for lot in again.lots}
    for lot in lots:
        there = read[lot.lot_number].entry
        assert (there.data.note, list(there.data.push_out_force_kn)) == (lot.note, lot.push_out_force_kn)
        assert (there.data.metres, there.specimens) == (lot.metres, ())


def test_a_lot_that_the_calorimeter_fails_is_listed_and_exported_with_that_loss(plant, pages, api):
    add_lot(plant, "gaps", measured="fail")
    lot = add_lot(plant, measured="pass")
    result = record_result(plant, INSPECTOR, lot.id, Calorimetry(rk_m2k_per_w=1e-3))
    decide_result(plant, INSPECTOR, result.id, "confirmed")
    loss = f"{api().get(f'/api/v1/lots/{lot.id}').json['measured_loss_percent']:.1f}"
    assert re.findall(r">([\d.]+) <small[^>]*>by calorimeter", pages().get("/lots").text) == [loss]
    rows = rows_of(api().get("/api/v1/lots/export.csv"), ",")
    assert {row[0]: row[-1] for row in rows} == {"lot_number": "measured_loss_percent", "gaps": "", "L-1": loss}
    decide_result(plant, INSPECTOR, result.id, "withdrawn")
    assert "by calorimeter" not in pages().get("/lots").text
