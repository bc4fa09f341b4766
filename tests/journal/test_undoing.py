import io

import pytest

from qc_service.alerts.held import held_totals
from qc_service.alerts.listing import acknowledge
from qc_service.errors import ConflictError, ForbiddenError
from qc_service.journal import undoing
from qc_service.lots.disposition import decide
from qc_service.lots.record import correct_lot
from qc_service.lots.scans import attach_scan
from qc_service.roles import SERVICE
from qc_service.spelling.times import now
from qc_service.store.tables.journal import JournalFile
from tests.support.alerts import alerts, deliveries, listen
from tests.support.certificates import issue, skip_printing
from tests.support.command import run_qc
from tests.support.journal import BAD, FORCE, GOOD, history_of, point_command_at, run_import, stored_lots, table
from tests.support.lots import INSPECTOR, PLANNER, add_lot, reread


def undo(plant, plan):
    undoing.undo_import(plant, INSPECTOR, plan.import_id, "Wrong file")
    with plant.read() as session:
        return undoing.outcome_of_undoing(session, plan.import_id)


def standings(plant):
    return [lot.standing for lot in stored_lots(plant)]


def test_undoing_voids_the_untouched_lots_and_says_why_the_others_are_kept(plant):
    plan = run_import(plant, table(GOOD, {FORCE: "4"}, {}, {}, {FORCE: "4"}, {}, {}))
    _cleared, failed, edited, scanned, decided, _filled, void = stored_lots(plant)
    acknowledge(plant, PLANNER, next(alert.id for alert in alerts(plant) if alert.lot_id == failed.id))
    correct_lot(plant, INSPECTOR, edited.id, {"shift": "2"}, version=None)
    attach_scan(plant, SERVICE, scanned.id, b"scan", "a.jpg")
    decide(plant, PLANNER, decided.id, "concession", "Agreed")
    decide(plant, INSPECTOR, void.id, "void", "A slip")
    run_import(plant, table({"lot_number": "L-6", "order": "Z-1"}))
    outcome = undo(plant, plan)
    assert (outcome.voided, standings(plant)) == (
        2,
        ["void", "void", "testing", "testing", "cleared", "testing", "void"],
    )
    assert [(lot.lot_number, str(why)) for lot, why in outcome.kept_lots] == [
        ("L-3", "inspector has worked on it since: Shift: “—” changed to “2”."),
        ("L-4", "The scan a.jpg was added."),
        ("L-5", "planner has worked on it since: Concession. Reason: Agreed"),
        ("L-6", "A later import, of journal.csv, has filled its blanks."),
    ]
    assert history_of(plant, failed)[-1].endswith("journal.csv was undone by inspector. Reason: Wrong file")
    with plant.read() as session:
        assert held_totals(session)[0] == 0
    assert not [alert for alert in alerts(plant) if alert.lot_id == failed.id and alert.is_open]


def test_undoing_empties_filled_blanks_takes_back_the_clearance_they_gave_and_lifts_no_hold(plant):
    lots = [add_lot(plant, f"L-{number}", push_out_force_kn=()) for number in (1, 2, 3)]
    data = table(GOOD | {"rolled_at": "2026-03-01 14:30", "metres": "900"}, {FORCE: "4"}, BAD)
    plan = run_import(plant, data)
    decide(plant, INSPECTOR, lots[2].id, "released", "Agreed")
    assert standings(plant) == ["cleared", "held", "cleared"]
    outcome = undo(plant, plan)
    assert (outcome.emptied, outcome.kept, standings(plant)) == (2, 1, ["testing", "held", "cleared"])
    own = {"version", "revision", "settled_status"}
    assert reread(plant, lots[0]).model_dump(exclude=own) == lots[0].model_dump(exclude=own)
    assert any(alert.lot_id == lots[0].id and alert.is_open for alert in alerts(plant))
    assert (len(run_import(plant, data).fills), reread(plant, lots[0]).standing) == (2, "cleared")


@pytest.mark.parametrize("certified", [False, True])
def test_a_later_hold_prevents_undoing_only_if_it_withdraws_a_certificate(plant, monkeypatch, certified):
    skip_printing(monkeypatch)
    lot = add_lot(plant, measured="pass")
    if certified:
        issue(plant, lot)
    plan = run_import(plant, table({"tube_heat": "4471"}))
    assert run_import(plant, table({FORCE: "3"})).holds
    assert undo(plant, plan).kept == certified
    assert (reread(plant, lot).standing, reread(plant, lot).tube_heat) == ("held", "4471" if certified else "")


def test_imports_undone_from_the_last_to_the_first_leave_nothing_and_the_file_can_come_again(plant):
    first, second = run_import(plant, table({FORCE: ""})), run_import(plant, table(GOOD, {}))
    assert (undo(plant, second).emptied, undo(plant, first).voided, standings(plant)) == (1, 1, ["void", "void"])
    again = run_import(plant, table(GOOD, {}), history=True)
    assert (len(again.new), again.journal.warnings) == (2, [])
    heard = len(alerts(plant))
    assert (undo(plant, again).voided, len(alerts(plant))) == (2, heard)


def test_planners_hear_once_that_many_cleared_lots_are_void(plant, monkeypatch):
    monkeypatch.setattr(undoing, "BATCH", 11)
    listen(plant, "json://127.0.0.1:9/planners")
    undo(plant, run_import(plant, table(*[GOOD] * 24)))
    [delivery] = deliveries(plant)
    assert (delivery.alert.title["params"]["count"], delivery.alert.is_open) == (24, True)
    assert [lot["standing"] for lot in delivery.alert.facts["lots"]] == ["void"] * 24 and delivery.due_at <= now()


def test_only_qc_undoes_and_only_once_and_not_an_import_whose_lots_are_unknown(plant):
    plan = run_import(plant, table({}))
    with pytest.raises(ForbiddenError):
        undoing.undo_import(plant, PLANNER, plan.import_id)
    undo(plant, plan)
    with plant.write() as session:
        session.add(old := JournalFile(sha256="", filename="a.csv", uploaded_by="qc", added=3, state="imported"))
    for file_id, cause in ((plan.import_id, "already been undone"), (old.id, "An earlier version")):
        with pytest.raises(ConflictError, match=cause):
            undoing.undo_import(plant, INSPECTOR, file_id)


def test_lots_that_are_about_to_be_voided_do_not_count_as_recorded(plant, monkeypatch):
    monkeypatch.setattr(undoing, "BATCH", 1)
    plan = run_import(plant, table({}, {}))
    assert undoing.undo_import(plant, INSPECTOR, plan.import_id, leave_long_to_worker=True).state == "undoing"
    for rows in (2, 3):
        with pytest.raises(ConflictError, match="being undone"):
            run_import(plant, table(*[{}] * rows))


def test_the_api_the_command_and_the_page_undo(plant, api, pages, capsys, monkeypatch):
    point_command_at(plant, monkeypatch)

    def send(name):
        data = table({"lot_number": f"{name}1"}, {"lot_number": f"{name}2"})
        number = api().post("/api/v1/imports", data={"file": (io.BytesIO(data), "a.csv")}).json["id"]
        correct_lot(plant, INSPECTOR, stored_lots(plant)[-1].id, {"note": "<b>"}, version=None)
        return number

    answer = api().post(f"/api/v1/imports/{send('A')}/undo", json={}).json
    assert (answer["voided"], [lot["lot_number"] for lot in answer["kept"]]) == (1, ["A2"])
    assert "B2: inspector has worked on it since" in run_qc(f"undo-import {send('B')}", capsys).out
    address = f"/lots/import/{send('C')}/undo"
    assert pages().post(address).status_code == 422
    page = pages().post(address, data={"reason": "Wrong file"}, follow_redirects=True).text
    assert "Lots voided: 1." in page and "changed to “&lt;b&gt;”" in page
    assert [past["state"] for past in api().get("/api/v1/imports").json["imports"]] == ["undone"] * 3
    assert api().post("/api/v1/imports/99/undo", json={}).status_code == 404
