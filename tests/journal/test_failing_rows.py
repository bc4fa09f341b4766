"""A failing row holds the lot of its number, whatever else is wrong with the row or the file."""

import io

import pytest

from qc_service.journal import importing, queue
from qc_service.journal.model import Choices
from qc_service.journal.undoing import undo_import
from qc_service.lots.disposition import decide
from qc_service.lots.lookup import by_name
from qc_service.lots.rounds import begin_round
from qc_service.store.tables.catalogue import TubeType
from tests.support.alerts import alerts, deliveries, listen, set_force
from tests.support.command import run_qc
from tests.support.evidence import scan
from tests.support.journal import FORCE, history_of, import_record, point_command_at, run_import, stored_lots, table
from tests.support.lots import INSPECTOR, PLANNER, add_lot, reread

WEAK = {FORCE: "44.8 / 3"}
FILES = {
    "night shift": table(WEAK | {"rolled_at": "2026-02-28"}),
    "another mill and discs": table(WEAK | {"mill": "M2", "crimping_discs": "no"}),
    "another tube type": table({"tube_type": "BRT-51", "psi": "100", "delta": "0.5"}),
    "unknown tube type": table(WEAK | {"tube_type": "X"}),
    "unreadable date": table({"rolled_at": "night", "shell_bore_mm": "25.3"}),
    "ambiguous date": table(WEAK | {"rolled_at": "01/03/2026"}),
    "empty cell": table(WEAK | {"mill": ""}),
    "force in newtons beside it": table({FORCE: "44800 / 3"}),
    "unreadable force beside it": table({FORCE: "torn", "force 2": "3"}),
    "impossible bore": table(WEAK | {"shell_bore_mm": "250"}),
    "missing column": table(WEAK, without=("mill",)),
    "too many cells": table(WEAK | {"note": "rust; dents"}),
    "repeated row": table({}, {}, {"lot_number": "l-1", FORCE: "3"}),
    "error in another row": table(WEAK, {"rolled_at": "night"}),
}


@pytest.mark.parametrize("data", FILES.values(), ids=FILES)
def test_a_failing_row_holds_its_lot_until_it_is_released(plant, data):
    listen(plant, "json://127.0.0.1:9/planners", severities=("fail",))
    lot = add_lot(plant, measured="pass")
    assert [one.id for one in importing.preview(plant, INSPECTOR, data, Choices()).holds] == [lot.id]
    assert reread(plant, lot).may_ship
    run_import(plant, data)
    assert [one.standing for one in stored_lots(plant)] == ["held"] and len(deliveries(plant)) == 1
    if reread(plant, lot).status == "pass":
        decide(plant, INSPECTOR, lot.id, "released", "Another lot's result")
        assert not run_import(plant, data).holds and reread(plant, lot).may_ship


def test_the_lots_page_leads_with_the_row_that_holds_it(plant, pages):
    lot = add_lot(plant, measured="pass")
    run_import(plant, table({FORCE: "4.5", "mill": "M2"}))
    reason = pages().get(f"/lots/{lot.id}").text.partition('class="reason">')[2].partition("</p>")[0]
    assert "4.5" in reason and "must not ship" in reason


def test_undoing_the_import_of_a_lot_does_not_lose_another_files_failing_row(plant):
    first = run_import(plant, table({}))
    run_import(plant, table({FORCE: "3", "mill": "M2"}))
    undo_import(plant, INSPECTOR, first.import_id)
    assert [lot.standing for lot in stored_lots(plant)] == ["held"]


def test_an_import_as_history_holds_a_lot_in_the_plant_but_no_lot_of_the_past(plant):
    run_import(plant, table({"lot_number": "old"}), history=True)
    add_lot(plant, "L-2", measured="pass")
    run_import(plant, table({"lot_number": "old", FORCE: "3"}, {FORCE: "3"}), history=True)
    assert [lot.standing for lot in stored_lots(plant)] == ["testing", "held"]


def test_a_conceded_lot_is_held_a_held_one_is_told_of_and_rework_stands(plant):
    conceded, held, reworked = (add_lot(plant, f"L-{number}", push_out_force_kn=(4,)) for number in (1, 2, 3))
    decide(plant, PLANNER, conceded.id, "concession", "Agreed")
    decide(plant, INSPECTOR, reworked.id, "rework", "Weak")
    assert not run_import(plant, table(*[{FORCE: "4", "mill": "M2"}] * 3)).holds
    run_import(plant, table(*[{FORCE: "5"}] * 3))
    assert [lot.standing for lot in stored_lots(plant)] == ["held", "held", "rework"]
    assert "With “5”, lot “L-2” must not ship." in history_of(plant, held)[-1]


def test_a_result_from_before_a_rework_holds_nothing_unless_its_row_is_dated_later(plant):
    lot = add_lot(plant, push_out_force_kn=(0,))
    decide(plant, INSPECTOR, lot.id, "rework", "Loose")
    begin_round(plant, INSPECTOR, lot.id, "Crimped again")
    scan(plant, lot, "pass")
    set_force(plant, lot, 45)
    assert not run_import(plant, table({FORCE: "0"})).holds and reread(plant, lot).may_ship
    assert run_import(plant, table({FORCE: "0", "rolled_at": "2026-03-04"})).holds and not reread(plant, lot).may_ship


def test_a_row_that_fails_only_by_its_own_tube_type_holds_the_lot(plant):
    with plant.write() as session:
        strict = by_name(session, TubeType, "BRT-51")
        strict.limits = strict.limits | {"min_force_kn": 20}
    add_lot(plant, measured="pass")
    assert not run_import(plant, table({FORCE: "15"})).holds
    assert run_import(plant, table({FORCE: "15", "tube_type": "BRT-51"})).holds


def test_a_file_with_errors_holds_by_every_way_in(plant, api, pages, tmp_path, capsys, monkeypatch):
    point_command_at(plant, monkeypatch)
    lots = [add_lot(plant, f"L-{number}", measured="pass") for number in range(4)]
    files = [table({"lot_number": lot.lot_number, FORCE: "3", "rolled_at": "night"}) for lot in lots]

    preview = pages().post("/lots/import", data={"file": (io.BytesIO(files[0]), "j.csv")}, follow_redirects=True)
    assert "Hold these lots" in preview.text and "With “3”, lot “L-0” must not ship." in preview.text
    assert "Lots that this file has held" in pages().post(preview.request.path, follow_redirects=True).text

    refused = api().post("/api/v1/imports", data={"file": (io.BytesIO(files[1]), "j.csv")})
    assert (refused.status_code, refused.json["holds"]) == (422, [lots[1].id])

    (path := tmp_path / "j.csv").write_bytes(files[2])
    assert "lot “L-2” must not ship" in run_qc(f"import {path} --dry-run", capsys).out
    assert reread(plant, lots[2]).may_ship and run_qc(f"import {path}", capsys).code

    kept = importing.keep_for_preview(plant, INSPECTOR, files[3], "j.csv")
    queued = queue.queue_import(plant, INSPECTOR, kept, Choices(), history=False)
    assert queue.work_on_next(plant) and import_record(plant, queued.id).state == "failed"
    assert [lot.standing for lot in stored_lots(plant)] == ["held"] * 4 and len(alerts(plant)) == 4
