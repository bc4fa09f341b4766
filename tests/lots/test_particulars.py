"""A lot's customer, standard, heats and number of tubes, by every way in and out."""

import csv
import io

import pytest

from qc_service.journal.headings import recognise
from qc_service.lots.data import CERTIFICATE_FIELDS
from tests.support.journal import lots_in, read, run_import, stored_lots, table
from tests.support.lots import add_lot, lot_json, reread

GIVEN = {
    "customer": "Завод «Б», цех 2",
    "standard": "ТУ 14-3Р-55-2001",
    "tube_heat": "004471, К-88",
    "sleeve_heat": "12/3",
    "tube_count": 1200,
}


def particulars(lot):
    return {name: getattr(lot, name) for name in CERTIFICATE_FIELDS}


def test_the_form_and_the_api_take_a_lots_particulars(plant, pages, api):
    pages().post("/lots/new", data=lot_json("1", **GIVEN, crimping_discs="yes", new_mill="yes"))
    answer = api().post("/api/v1/lots", json=lot_json("2", **GIVEN)).json
    assert [particulars(lot) for lot in stored_lots(plant)] == [GIVEN, GIVEN] and GIVEN.items() <= answer.items()
    emptied = api().patch(f"/api/v1/lots/{answer['id']}", json=dict.fromkeys(GIVEN)).json
    assert [emptied[name] for name in GIVEN] == ["", "", "", "", None]


def test_a_number_of_tubes_must_be_whole_and_above_zero(api):
    for count in (0, 2.5, -3, 1e9):
        assert api().post("/api/v1/lots", json=lot_json(tube_count=count)).json["field"] == "tube_count"
    assert [error.row for error in read(table({"tube_count": 3}, {"tube_count": "2,5"})).errors] == [3]


@pytest.mark.parametrize("file", ["csv", "csv?language=ru", "csv?language=en", "xlsx?language=ru"])
def test_an_export_gives_the_particulars_back_to_an_import(plant, api, file):
    add_lot(plant, **GIVEN)
    assert [particulars(lot) for lot in lots_in(api().get(f"/api/v1/lots/export.{file}").data)] == [GIVEN]


def test_for_a_program_the_new_columns_of_an_export_come_last(api):
    text = api().get("/api/v1/lots/export.csv").data.decode("utf-8-sig")
    assert tuple(next(csv.reader(io.StringIO(text)))[-6:]) == (*CERTIFICATE_FIELDS, "measured_loss_percent")


def test_a_journals_usual_headings_for_the_particulars_are_known():
    headings = {
        "№ плавки": "tube_heat",
        "Плавка несущей трубы": "tube_heat",
        "Плавка алюминия": "sleeve_heat",
        "Sleeve heat no.": "sleeve_heat",
        "ТУ/ГОСТ": "standard",
        "Заказчик": "customer",
        "Кол-во, шт.": "tube_count",
        "Количество труб": "tube_count",
    }
    assert {heading: recognise(heading) for heading in headings} == headings
    assert "tube_count" not in {recognise("Количество"), recognise("Количество труб, м")}


def test_each_row_of_a_lot_may_add_a_heat():
    rows = [{"lot_number": "7", "specimen": place, "Плавка": heat} for place, heat in enumerate(("41", "42", "41"), 1)]
    assert [lot.tube_heat for lot in lots_in(table(*rows))] == ["41, 42"]


def test_a_journal_that_was_imported_before_its_heats_were_read_fills_them_in(plant):
    lot = add_lot(plant, sleeve_heat="7")
    plan = run_import(plant, table({"tube_heat": "4471"}))
    assert (list(plan.known.values()), plan.conflicts, reread(plant, lot).tube_heat) == ([lot.id], [], "4471")


def test_search_finds_every_lot_of_a_heat_however_it_came(plant, api):
    add_lot(plant, "a", tube_heat="4471")
    add_lot(plant, "b", tube_heat="К-88; 4471")
    api().patch(f"/api/v1/lots/{add_lot(plant, 'c', tube_heat='9').id}", json={"sleeve_heat": "5 4471"})
    api().patch(f"/api/v1/lots/{add_lot(plant, 'd', tube_heat='4471').id}", json={"tube_heat": "14471"})
    run_import(plant, table({"lot_number": "e", "tube_heat": "K-88, 4471"}))
    for heat, numbers in (("4471", "abce"), ("к-88", "be")):
        assert {lot["lot_number"] for lot in api().get(f"/api/v1/lots?search={heat}").json["lots"]} == set(numbers)


def test_a_heat_is_found_whatever_sign_stands_between_its_parts(plant, api):
    spellings = {"a": "В-4471", "b": "в 4471", "c": "B4471; 9", "d": "В/4471", "other": "Б-4471"}
    for number, heat in spellings.items():
        add_lot(plant, number, tube_heat=heat)
    for heat in ("В-4471", "в 4471", "В4471", "B/4471"):
        assert {lot["lot_number"] for lot in api().get(f"/api/v1/lots?search={heat}").json["lots"]} == set("abcd")
