import io
from datetime import UTC, datetime

import pytest
from sqlmodel import func, select

from qc_service.errors import ConflictError, ForbiddenError
from qc_service.journal import importing
from qc_service.journal.model import Choices
from qc_service.journal.staging import Stage
from qc_service.lots.assess import latest_assessment
from qc_service.lots.history import lot_history
from qc_service.lots.readings import readings_of
from qc_service.lots.record import correct_lot
from qc_service.store.tables.alerts import Alert
from qc_service.store.tables.catalogue import Mill
from qc_service.store.tables.lots import SearchTerm
from tests.support.command import run_qc
from tests.support.journal import FORCE, point_command_at, run_import, stored_lots, table
from tests.support.lots import INSPECTOR, PLANNER, SPECIMENS, add_lot

OWN = {"id", "lot_id", "created_at", "lot_number", "key", "revision"}


def everything_about(plant, lot):
    with plant.read() as session:
        terms = session.exec(select(SearchTerm.term).where(SearchTerm.lot_id == lot.id))
        history = lot_history(session, lot.id)
        return {
            "lot": lot.model_dump(exclude=OWN),
            "terms": sorted(term.removeprefix(lot.key[0]) for term in terms),
            "assessment": latest_assessment(session, lot.id).model_dump(exclude=OWN),
            "readings": [reading.model_dump(exclude=OWN) for reading in readings_of(session, lot.id)],
            "history": [(event.actor, event.kind, event.message) for event in history[1:]],
            "alerts": session.exec(select(Alert.severity).where(Alert.lot_id == lot.id)).all(),
        }


def causes(plan):
    return [str(error.message) for error in plan.errors]


def test_imported_lots_equal_those_recorded_one_by_one(plant):
    for number in range(10):  # enough for a provisional Rк from this mill's own history
        add_lot(plant, f"H-{number}", measured="pass", mill="Old")
    cases = [
        {},
        {"mill": "Old"},
        {FORCE: (44.8, 60), "order": "З-07", "metres": 120.5, "shift": "2", "note": "x"},
        {FORCE: (50, 8)},
        {FORCE: ()},
        {"shell_bore_mm": 25.3},
        {"contact_medium": "oil", "crimping_discs": False, "tube_type": "BRT-51"},
        *({"measured": verdict} for verdict in SPECIMENS),
        {"measured": "marginal", FORCE: ()},
    ]
    rows = []
    for number, case in enumerate(cases):
        row = {name: " ".join(map(str, value)) if name == FORCE else value for name, value in case.items()}
        if specimen := SPECIMENS.get(row.pop("measured", None)):
            row |= {"psi_percent": specimen.psi_percent, "delta_mm": specimen.delta_mm}
        rows.append(row | {"lot_number": f"I-{number}"})
    recorded = [add_lot(plant, f"R-{number}", **case) for number, case in enumerate(cases)]
    assert not causes(run_import(plant, table(*rows)))
    imported = stored_lots(plant)[-len(cases) :]
    assert [everything_about(plant, lot) for lot in imported] == [everything_about(plant, lot) for lot in recorded]
    assert {lot.status for lot in imported} == {"pending", "pass", "marginal", "fail"}
    with plant.read() as session:
        first = lot_history(session, imported[0].id)[0]
    assert (first.actor, first.kind, first.message["params"]) == ("inspector", "imported", {"file": "journal.csv"})


def test_a_time_is_the_plants_and_names_are_the_catalogues(plant):
    row = {"rolled_at": "01.03.2026 02:30", "tube_type": "брт 49", "contact_medium": "Масло.", "mill": "Стан 1"}
    run_import(plant, table(row, {"mill": "СТАН  1"}))
    first, second = stored_lots(plant)
    assert first.rolled_at == datetime(2026, 2, 28, 23, 30, tzinfo=UTC)
    assert (first.tube_type.name, first.medium.name, second.mill.name) == ("BRT-49", "oil", "Стан 1")


def test_one_error_keeps_every_lot_and_mill_out(plant):
    plan = run_import(
        plant, table({}, {"contact_medium": "water"}, {"shell_bore_mm": "2.5"}, {"rolled_at": "1.1.2099"})
    )
    assert [(error.row, error.column) for error in plan.errors] == [
        (3, "contact_medium"),
        (4, "shell_bore_mm"),
        (5, "rolled_at"),
    ]
    with plant.read() as session:
        assert session.exec(select(func.count()).select_from(Mill)).one() == 0
    assert not stored_lots(plant)


def test_a_second_import_adds_only_what_is_new(plant):
    rows = [{"psi": "88,8", "delta": "0,147"}, {FORCE: ""}]
    run_import(plant, table(*rows))
    correct_lot(plant, INSPECTOR, stored_lots(plant)[1].id, {FORCE: (40,), "note": "later"}, version=None)
    before = [everything_about(plant, lot) for lot in stored_lots(plant)]
    plan = run_import(plant, table(*rows, {}))
    assert (len(plan.new), len(plan.known), causes(plan)) == (1, 2, [])
    assert [everything_about(plant, lot) for lot in stored_lots(plant)[:2]] == before


def test_a_repeated_row_counts_once_and_a_contradicting_one_is_an_error(plant):
    assert (
        "also in row 2, with “44.8” instead of “8”"
        in causes(run_import(plant, table({}, {"lot_number": "L-1", FORCE: "8"})))[0]
    )
    run_import(plant, table({}, {"lot_number": "l-1"}))
    assert len(stored_lots(plant)) == 1


@pytest.mark.parametrize(("failed", "kinds"), [(0, []), (10, ["verdict"] * 10), (11, ["notice"])])
def test_planners_hear_of_each_flagged_lot_or_of_many_at_once(plant, failed, kinds):
    run_import(plant, table({}, *[{FORCE: "8", "metres": "100"}] * failed))
    with plant.read() as session:
        alerts = session.exec(select(Alert)).all()
    assert [alert.kind for alert in alerts] == kinds
    assert sum(lot.disposition == "held" for lot in stored_lots(plant)) == failed
    if kinds == ["notice"]:
        assert (alerts[0].title["params"]["count"], alerts[0].lines[-1]["params"]) == (11, {"metres": 1100})


def test_others_can_write_while_an_import_is_prepared_and_a_clash_undoes_all_of_it(plant, monkeypatch):
    prepare = Stage.prepare

    def prepare_then_clash(*args):
        prepare(*args)
        add_lot(plant, "L-2")

    monkeypatch.setattr(Stage, "prepare", prepare_then_clash)
    with pytest.raises(ConflictError):
        run_import(plant, table({}, {}, {}))
    assert [lot.lot_number for lot in stored_lots(plant)] == ["L-2"]


def test_a_failure_at_the_very_end_undoes_all_of_it(plant, monkeypatch):
    monkeypatch.setattr(importing, "tell_planners", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        run_import(plant, table({}, {}))
    assert not stored_lots(plant)


def test_a_planner_may_not_import(plant):
    with pytest.raises(ForbiddenError):
        importing.import_journal(plant, PLANNER, table({}), "journal.csv", Choices())


def test_the_command_asks_with_a_flag_and_a_dry_run_stores_nothing(plant, tmp_path, capsys, monkeypatch):
    point_command_at(plant, monkeypatch)
    (path := tmp_path / "журнал.csv").write_bytes(table({"lot_number": "007", "rolled_at": "01/02/2026"}))
    asked = run_qc(f"import {path} --json", capsys)
    assert (asked.code, asked.json["errors"][0]["row"], asked.json["errors"][0]["column"]) == (2, 2, "rolled_at")
    assert asked.err.count("\n") == 1
    assert "--date-order dmy (It is 1 February 2026)" in asked.err
    tried = run_qc(f"import {path} --json --dry-run --date-order dmy", capsys)
    [lot] = tried.json["lots"]
    assert (tried.code, lot["lot_number"], lot["rolled_at"], lot[FORCE]) == (
        0,
        "007",
        "2026-02-01T00:00:00+03:00",
        [44.8],
    )
    assert not stored_lots(plant)
    assert "Добавлено партий: 1" in run_qc(f"import {path} --date-order dmy", capsys, "ru").out
    path.write_bytes(b"")
    empty = run_qc(f"import {path} --json", capsys)
    assert (empty.code, empty.json["lots"], len(empty.json["errors"])) == (2, [], 1)


def test_the_api_previews_refuses_and_imports(plant, api):
    def send(**fields):
        data = table({"Q": "5"}, without=["mill", FORCE])
        return api().post("/api/v1/imports", data={"file": (io.BytesIO(data), "журнал.csv"), **fields})

    tried, refused = send(dry_run="true"), send()
    assert (tried.status_code, refused.status_code) == (200, 422)
    assert tried.json["errors"] == refused.json["errors"]
    assert "“Mill”" in refused.json["error"]
    done = send(column=["Q=push_out_force_tf"], set=["mill=2"]).json
    assert (done["added"], done["lots"][0][FORCE], stored_lots(plant)[0].mill.name) == (1, [49.03325], "2")
    assert [past["filename"] for past in api().get("/api/v1/imports").json["imports"]] == ["журнал.csv"]


def test_warnings_reach_the_command_the_api_and_the_page_and_stop_nothing(
    plant, api, pages, tmp_path, capsys, monkeypatch
):
    point_command_at(plant, monkeypatch)
    (path := tmp_path / "a.csv").write_bytes(data := table({"<Q>": "4.9"}))
    cause = "It holds numbers, such as 4.9, but is not imported."
    warnings = [{"sheet": None, "row": None, "column": "<Q>", "cause": cause, "choice": None}]
    assert run_qc(f"import {path} --json --dry-run", capsys).json["warnings"] == warnings
    assert f"Warning. Column “<Q>”: {cause}" in run_qc(f"import {path} --dry-run", capsys).out
    address = pages().post("/lots/import", data={"file": (io.BytesIO(data), "a.csv")}).location
    assert f"<b>&lt;Q&gt;:</b> {cause}" in pages().get(address).text
    done = api().post("/api/v1/imports", data={"file": (io.BytesIO(data), "a.csv")}).json
    assert (done["added"], done["warnings"]) == (1, warnings)


def test_look_alike_letters_make_no_second_lot_and_hide_no_tube_type(plant):
    rows = {"lot_number": "A-1", "tube_type": "ВRТ-49"}, {"lot_number": "А-1", "tube_type": "БPT 49", "mill": "М1"}
    plan = run_import(plant, table(*rows))
    assert [str(remark.message) for remark in plan.errors + plan.journal.skipped] == ["Row 3: It repeats row 2."]
    assert [(lot.lot_number, lot.tube_type.name) for lot in stored_lots(plant)] == [("A-1", "BRT-49")]


def test_the_page_shows_errors_as_text_and_refuses_to_import_them(plant, pages):
    data = table({FORCE: "<b>1"})
    address = pages().post("/lots/import", data={"file": (io.BytesIO(data), "a.csv")}).location
    assert "“&lt;b&gt;1” is not a number." in pages().get(address).text
    assert pages().post(address).status_code == 409
    assert pages().get(f"{address}/file").data == data
