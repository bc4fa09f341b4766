"""The same journal comes again and again, with more in it each time."""

import io

import pytest

from qc_service.journal import filling
from qc_service.lots.disposition import decide
from qc_service.lots.readings import enter_reading, readings_of, reject_reading
from qc_service.lots.record import correct_lot
from qc_service.lots.rounds import begin_round
from qc_service.quality.verdict import Specimen
from tests.support.alerts import alerts, deliveries, listen
from tests.support.command import run_qc
from tests.support.evidence import scan
from tests.support.full_plant import rows_of
from tests.support.journal import BAD, FORCE, GOOD, history_of, point_command_at, run_import, stored_lots, table
from tests.support.lots import INSPECTOR, PLANNER, add_lot, reread


def conflicts(plan):
    return [str(conflict.remark.message) for conflict in plan.conflicts]


def edit(plant, lot, **changes):
    correct_lot(plant, INSPECTOR, lot.id, changes, version=None)


def test_a_force_filled_in_the_next_day_fails_its_lot_and_the_new_lots_go_in_too(plant):
    channel = listen(plant, "json://127.0.0.1:9/planners")
    run_import(plant, table({FORCE: ""} | GOOD))
    plan = run_import(plant, table({FORCE: "4"} | GOOD, {FORCE: "5"}))
    filled, new = stored_lots(plant)
    assert (plan.errors, plan.conflicts, filled.status, filled.standing, new.standing) == (
        [],
        [],
        "fail",
        "held",
        "held",
    )
    assert {alert.lot_id for alert in alerts(plant)} == {filled.id, new.id}
    assert [delivery.channel_id for delivery in deliveries(plant)] == [channel.id] * 2
    assert history_of(plant, filled)[-4:-1] == [
        "Blanks were filled in from journal.csv.",
        "Push-out force, kN: “—” changed to “4”.",
        "Verdict: Fail.",
    ]


@pytest.mark.parametrize(
    ("row", "changes"),
    [
        ({FORCE: "44.8 / 12"}, {FORCE: (44.8, 12)}),
        ({"shell_bore_mm": "25.3"}, {"shell_bore_mm": 25.3}),
        ({"order": "Z-7", "metres": "900"}, {"order": "Z-7", "metres": 900}),
        ({"shift": "2", "sleeve_heat": "9"}, {"shift": "2", "sleeve_heat": "9"}),
        ({"tube_heat": "7, 8"}, {"tube_heat": "7, 8"}),
        ({"psi_2": "99.4", "delta_2": "0.147"}, None),
    ],
)
def test_a_filled_blank_does_to_a_released_lot_what_the_same_edit_does(plant, row, changes):
    by_hand, by_file = (add_lot(plant, number, measured="marginal", tube_heat="7") for number in ("H", "L-1"))
    for lot in (by_hand, by_file):
        decide(plant, INSPECTOR, lot.id, "released", "Agreed")
    if changes:
        edit(plant, by_hand, **changes)
    else:
        enter_reading(plant, INSPECTOR, by_hand.id, Specimen(99.4, 0.147))
    plan = run_import(plant, table(BAD | {name.replace("_2", " 2"): value for name, value in row.items()}))
    own = {"id", "lot_number", "key", "created_at", "decided_at", "grounds"}
    assert (len(plan.fills), conflicts(plan)) == (1, [])
    assert reread(plant, by_file).model_dump(exclude=own) == reread(plant, by_hand).model_dump(exclude=own)
    assert reread(plant, by_file).may_ship == ("shift" in row)
    told = [[alert.title["text"] for alert in alerts(plant) if alert.lot_id == lot.id] for lot in (by_hand, by_file)]
    assert told[0] == told[1]


def test_a_time_of_day_fills_a_bare_date(plant):
    run_import(plant, table({}))
    run_import(plant, table({"rolled_at": "2026-03-01 14:30"}))
    assert f"{stored_lots(plant)[0].rolled_at:%d %H:%M}" == "01 11:30"


def test_an_unchanged_journal_changes_nothing_whatever_has_happened_to_its_lots(plant):
    full = {FORCE: "44.8 / 4", "metres": "900", "note": "Rust"} | BAD
    run_import(plant, data := table(*[full] * 6))
    _as_it_was, no_force, no_length, rejected, reworked, more = stored_lots(plant)
    edit(plant, no_force, push_out_force_kn=(44.8,))
    edit(plant, no_length, metres=None)
    with plant.read() as session:
        reject_reading(plant, INSPECTOR, readings_of(session, rejected.id)[0].id, "Chipped")
    decide(plant, INSPECTOR, reworked.id, "rework", "Weak")
    begin_round(plant, INSPECTOR, reworked.id, "Crimped again")
    edit(plant, more, push_out_force_kn=(44.8, 4, 50), note="Rust\nSeen by Q")
    before = rows_of(plant)
    plan = run_import(plant, data)
    assert rows_of(plant) == before
    assert [(one.lot_id, "someone removed" in str(one.remark.cause)) for one in plan.conflicts] == [
        (no_force.id, True),
        (no_length.id, True),
    ]


def test_a_conflict_is_shown_and_the_rest_of_its_row_and_of_the_file_goes_in(plant):
    lot = add_lot(plant, "l-1", measured="pass", metres=900)
    plan = run_import(plant, table({FORCE: "45", "metres": "900", "order": "Z-7"} | BAD, {}))
    assert conflicts(plan) == [
        "Row 2, “push_out_force_kn”: Lot “L-1” is already recorded with “44.8”, but the file says “45”. "
        "Correct one of them.",
        "Row 2, “psi”: Lot “L-1” is already recorded with “ψ 15.5 %, δ 0.050 mm”, but the file says "
        "“ψ 88.8 %, δ 0.147 mm”. Correct one of them.",
    ]
    assert [str(one.message) for one in plan.holds] == [
        "Row 2, “psi”: With “ψ 88.8 %, δ 0.147 mm”, lot “l-1” must not ship."
    ]
    lot = reread(plant, lot)
    assert (lot.push_out_force_kn, lot.psi_percent, lot.order, len(stored_lots(plant))) == ([44.8], 15.5, "Z-7", 2)


@pytest.mark.parametrize("cells", [{FORCE: "4.5"}, BAD, {"shell_bore_mm": "25.3"}], ids=["force", "specimen", "bore"])
def test_a_conflict_by_which_a_lot_must_not_ship_holds_it_with_an_alert_but_only_once(plant, api, cells):
    channel = listen(plant, "json://127.0.0.1:9/planners")
    lot = add_lot(plant, measured="pass", shell_bore_mm=25.01)
    assert api().post("/api/v1/imports", data={"file": (io.BytesIO(table(cells)), "j.csv")}).json["holds"] == [lot.id]
    held = reread(plant, lot)
    assert (held.standing, held.status, held.push_out_force_kn) == ("held", "pass", [44.8])
    assert "j.csv: Row 2" in history_of(plant, lot)[-1]
    assert [(one.alert_id, one.channel_id) for one in deliveries(plant)] == [(alerts(plant)[-1].id, channel.id)]

    decide(plant, INSPECTOR, lot.id, "released", "A slip in the journal")
    again = run_import(plant, table(cells))
    assert (len(again.conflicts), again.import_id, reread(plant, lot).may_ship) == (1, None, True)
    assert run_import(plant, table({FORCE: "3"})).holds and not reread(plant, lot).may_ship


def test_a_conflict_holds_a_lot_that_is_still_being_tested_and_one_whose_concession_it_would_end(plant, pages):
    add_lot(plant, "L-1")
    decide(plant, PLANNER, add_lot(plant, "L-2", measured="pass", push_out_force_kn=(8,)).id, "concession", "Agreed")
    journal = table({FORCE: "4.5"}, {FORCE: "2"})
    preview = pages().post("/lots/import", data={"file": (io.BytesIO(journal), "j.csv")}, follow_redirects=True)
    assert "Hold these lots" in preview.text
    assert "only held lots" in pages().post(preview.request.path, follow_redirects=True).text
    assert [lot.standing for lot in stored_lots(plant)] == ["held", "held"]


def test_a_conflict_holds_nothing_if_its_value_is_harmless_or_was_corrected(plant):
    add_lot(plant, "L-1", measured="pass")
    corrected = add_lot(plant, "L-2", measured="pass", push_out_force_kn=(4.5,))
    edit(plant, corrected, push_out_force_kn=(45,))
    decide(plant, INSPECTOR, corrected.id, "released", "It was a slip")
    add_lot(plant, "L-3", measured="pass")
    plan = run_import(plant, table({FORCE: "44"}, {FORCE: "4.5"}, {FORCE: "45", "rolled_at": "2025-03-01"}))
    assert (len(plan.conflicts), [lot.may_ship for lot in stored_lots(plant)]) == (3, [True] * 3)


def test_an_impossible_bore_in_a_conflict_is_an_error_of_its_row(plant):
    add_lot(plant, measured="pass", shell_bore_mm=25.01)
    assert [error.row for error in run_import(plant, table({"shell_bore_mm": "250"})).errors] == [2]


@pytest.mark.parametrize("other", [{"rolled_at": "2025-03-01"}, {"mill": "M2"}, {"tube_type": "BRT-51"}])
def test_a_row_that_may_be_of_another_lot_with_the_same_number_passes_nothing(plant, other):
    lot = add_lot(plant, measured="pass", push_out_force_kn=())
    [conflict] = conflicts(run_import(plant, table(other)))
    assert "nothing is taken from this row" in conflict and reread(plant, lot).push_out_force_kn == []


def test_a_journal_cannot_clear_a_reworked_lot_since_it_names_no_inspection(plant):
    lot = add_lot(plant, measured="marginal", push_out_force_kn=(4,))
    decide(plant, INSPECTOR, lot.id, "rework", "Weak")
    begin_round(plant, INSPECTOR, lot.id, "Crimped again")
    assert ["has been reworked" in one for one in conflicts(run_import(plant, table(GOOD)))] == [True, True]
    assert reread(plant, lot).status == "pending"


def test_a_scans_result_copied_into_the_journal_is_no_second_specimen_but_an_equal_one_beside_it_is(plant):
    scan(plant, lot := add_lot(plant), Specimen(15.53, 0.0502))
    assert not run_import(plant, table(GOOD)).fills
    for expected in (1, 0):
        assert len(run_import(plant, table(GOOD | {"psi 2": "15.5", "delta 2": "0.05"})).fills) == expected
    with plant.read() as session:
        assert len(readings_of(session, lot.id)) == 2


def test_a_filled_value_is_checked_like_any_other(plant):
    lot = add_lot(plant)
    assert [error.column for error in run_import(plant, table({"shell_bore_mm": "2.5"})).errors] == ["shell_bore_mm"]
    [warning] = run_import(
        plant, table({"psi_percent": "0.888", "delta": "0.147"}), columns={"G": "psi_percent"}
    ).journal.warnings
    assert "Was 88.8 % meant?" in str(warning.cause) and reread(plant, lot).status == "review"


def test_history_stays_silent_when_filled_as_history_but_silences_no_lot_that_is_in_the_plant(plant):
    run_import(plant, table({FORCE: ""}), history=True)
    add_lot(plant, "L-2", push_out_force_kn=())
    run_import(plant, table({FORCE: "4"}, {FORCE: "4"}), history=True)
    past, present = stored_lots(plant)
    assert (past.status, past.standing, present.standing) == ("fail", "testing", "held")
    assert [alert.lot_id for alert in alerts(plant)] == [present.id]


def test_a_value_entered_while_the_import_runs_is_not_overwritten(plant, monkeypatch):
    lot, fill_batch = add_lot(plant, push_out_force_kn=()), filling.Run.batch

    def after_an_edit(*args, **options):
        edit(plant, lot, push_out_force_kn=(4,))
        return fill_batch(*args, **options)

    monkeypatch.setattr(filling.Run, "batch", after_an_edit)
    plan = run_import(plant, table({}))
    assert (plan.fills, len(plan.conflicts), reread(plant, lot).push_out_force_kn) == ([], 1, [4])


def test_a_row_added_further_down_fills_the_blanks_of_its_lot(plant):
    [warning] = run_import(plant, table({FORCE: ""}, {}, {"lot_number": "L-1", FORCE: "4"})).journal.warnings
    assert (warning.row, [lot.status for lot in stored_lots(plant)]) == (4, ["fail", "pending"])


def test_a_lot_that_was_voided_by_hand_comes_back_only_with_a_warning(plant):
    decide(plant, INSPECTOR, add_lot(plant).id, "void", "A slip")
    assert "was voided" in str(run_import(plant, table({})).journal.warnings[0].cause)


def test_the_api_the_command_and_the_preview_show_fills_and_conflicts(plant, api, pages, tmp_path, capsys, monkeypatch):
    point_command_at(plant, monkeypatch)
    blank, other = add_lot(plant, push_out_force_kn=()), add_lot(plant, "L-2", shift="<i>")
    (path := tmp_path / "a.csv").write_bytes(data := table({FORCE: "4"}, {"shift": "2"}, {}))
    preview = pages().get(pages().post("/lots/import", data={"file": (io.BytesIO(data), "a.csv")}).location).text
    assert "recorded with “&lt;i&gt;”, but the file says “2”" in preview
    assert "Fail" in preview.partition('id="fills"')[2].partition("</table>")[0]
    told = run_qc(f"import {path} --dry-run", capsys)
    assert told.code == 0 and "Conflict. Row 3, “shift”" in told.out and "blanks to fill: 1" in told.out
    tried = run_qc(f"import {path} --dry-run --json", capsys).json
    done = api().post("/api/v1/imports", data={"file": (io.BytesIO(data), "a.csv")})
    assert (done.status_code, tried["filled"], tried["id"]) == (200, 0, None)
    assert [done.json[key] for key in ("errors", "new", "known", "added", "filled")] == [[], 1, 2, 1, 1]
    assert (done.json["fills"], done.json["conflicts"]) == (tried["fills"], tried["conflicts"])
    values = ("row", "lot_id", "field", "recorded", "in_file")
    assert [[one[key] for key in values] for one in tried["fills"] + tried["conflicts"]] == [
        [2, blank.id, FORCE, None, "4"],
        [3, other.id, "shift", "<i>", "2"],
    ]
    assert [warning["cause"] for warning in tried["warnings"]] == [tried["conflicts"][0]["cause"]]
