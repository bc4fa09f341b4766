"""May this lot ship? Each rule by itself; test_any_order.py tries them together."""

import io
import re
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pypdfium2
import pytest

from qc_service.alerts.held import held_totals
from qc_service.calibration.results import Calorimetry, decide_result, record_result
from qc_service.catalogue import entries
from qc_service.errors import ConflictError, ForbiddenError, InputError
from qc_service.lots import open_lots
from qc_service.lots.alert_wording import title_of
from qc_service.lots.assess import assessments_of
from qc_service.lots.disposition import decide, decide_many
from qc_service.lots.readings import enter_reading, reject_reading
from qc_service.lots.record import correct_lot
from qc_service.quality.standing import standing
from qc_service.quality.verdict import Specimen
from qc_service.spelling.times import now
from qc_service.store.tables.lots import Lot
from tests.support.alerts import alerts, set_force
from tests.support.evidence import finish, scan, upload
from tests.support.inbox import Scanner, picture
from tests.support.journal import run_import, stored_lots, table
from tests.support.lots import ADMIN, INSPECTOR, PLANNER, SPECIMENS, add_lot, reread

JUST_FAILING, FAR_WORSE = Specimen(99.45, 0.147), Specimen(99.95, 0.5)
TODAY, LAST_YEAR = now() - timedelta(hours=2), now() - timedelta(days=365)


def shown(api, lot):
    return api().get(f"/api/v1/lots/{lot.id}").json


def history(api, lot):
    return " ".join(event["text"] for event in api().get(f"/api/v1/lots/{lot.id}/history").json["events"])


def conceded(plant, **fields):
    lot = add_lot(plant, **{"measured": JUST_FAILING, "order": "Z-1", "metres": 900} | fields)
    assert decide(plant, PLANNER, lot.id, "concession", "A low duty").may_ship
    return lot


def edit(plant, lot, **changes):
    return correct_lot(plant, INSPECTOR, lot.id, changes, version=None)


def set_limits(plant, lot, **limits):
    entries.save_tube_type(plant, ADMIN, lot.tube_type_id, limits=limits)


def edit_form(lot, **changes):
    usual = {"lot_number": lot.lot_number, "tube_type": "BRT-49", "mill": "M1", "rolled_at": "2026-03-01"}
    return (
        usual
        | {"crimping_discs": "yes", "contact_medium": "air", "push_out_force_kn": "44.8", "version": lot.version}
        | changes
    )


def test_a_clearance_whose_grounds_are_unknown_lets_nothing_ship():
    assert standing("pass").may_ship and not standing("pass", "released").may_ship


@pytest.mark.parametrize(
    ("decision", "name", "word"),
    [("held", "held", "Held"), ("scrap", "scrapped", "Scrapped"), ("rework", "rework", "Rework")],
)
def test_a_passing_lot_that_is_stopped_says_so_on_its_page_the_board_and_its_certificate(
    plant, pages, api, decision, name, word
):
    lot = add_lot(plant, measured="pass")
    decide(plant, INSPECTOR, lot.id, decision, "Bent")
    page, board = pages().get(f"/lots/{lot.id}").text, pages().get("/board").text
    pdf = pypdfium2.PdfDocument(pages().get(f"/lots/{lot.id}/certificate.pdf").data)[0].get_textpage().get_text_range()
    assert f"{word}. Must not ship" in pdf and "Must not ship" in page
    assert not re.search(
        "may ship|(verdict|headline|status) pass", " ".join((page, board, pdf, shown(api, lot)["next_step"]))
    )
    assert (shown(api, lot)["standing"], shown(api, lot)["may_ship"]) == (name, False)
    assert [(alert.lot_id, alert.is_open) for alert in alerts(plant)] == [(lot.id, True)]


def test_a_released_lot_no_longer_says_hold(plant, pages, api):
    lot = add_lot(plant, measured="marginal")
    decide(plant, INSPECTOR, lot.id, "released", "Within the customer's limit")
    assert shown(api, lot)["next_step"] == "The lot may ship: QC has released it."
    assert "Hold the lot." not in pages().get(f"/lots/{lot.id}").text


def test_only_an_admin_undoes_a_scrap(plant):
    lot = add_lot(plant, measured="pass")
    decide(plant, INSPECTOR, lot.id, "scrap", "Bent")
    for actor, decision in ((INSPECTOR, "released"), (INSPECTOR, "void"), (PLANNER, "held")):
        with pytest.raises(ForbiddenError, match="Only an administrator"):
            decide(plant, actor, lot.id, decision, "A mistake")
    assert decide(plant, ADMIN, lot.id, "held", "The wrong lot").standing == "held"


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda plant, lot: enter_reading(plant, INSPECTOR, lot.id, FAR_WORSE), "has risen from 10"),
        (lambda plant, lot: edit(plant, lot, order="Z-2"), "order has changed"),
        (lambda plant, lot: edit(plant, lot, metres=9000), "900 m only"),
        (lambda plant, lot: edit(plant, lot, contact_medium="oil"), "contact medium"),
        (lambda plant, lot: edit(plant, lot, push_out_force_kn=()), "has been removed"),
        (lambda plant, lot: set_force(plant, lot, 4), "from 44.8 to 4 kN"),
        (lambda plant, lot: set_limits(plant, lot, min_force_kn=50), "become worse"),
    ],
)
def test_a_concession_lapses_with_a_hold_and_an_alert_when_its_evidence_or_facts_change(plant, api, change, cause):
    lot = conceded(plant)
    change(plant, lot)
    [alert] = api().get("/api/v1/alerts?open=true").json["alerts"]
    assert (reread(plant, lot).standing, reread(plant, lot).disposition) == ("held", "held")
    assert "has lapsed" in alert["title"] and cause in alert["lines"][1] and cause in history(api, lot)


def test_a_concession_outlasts_clerical_edits_and_evidence_that_is_no_worse(plant):
    lot = conceded(plant)
    edit(plant, lot, note="x", shift="2", lot_number="L-01", order="z-1", metres=800)
    upload(plant, lot)
    assert reread(plant, lot).standing == "testing"
    finish(plant, "pass")
    assert (reread(plant, lot).standing, reread(plant, lot).disposition) == ("cleared", "concession")
    assert not any(alert.is_open for alert in alerts(plant))


@pytest.mark.parametrize(
    "add",
    [
        lambda plant, lot: enter_reading(plant, INSPECTOR, lot.id, Specimen(0.9995, 0.5)),
        lambda plant, lot: record_result(plant, INSPECTOR, lot.id, Calorimetry(rk_m2k_per_w=4e-3)),
    ],
)
def test_a_conceded_fail_does_not_ship_while_new_evidence_waits_for_a_person(plant, api, add):
    add(plant, lot := conceded(plant))
    assert (shown(api, lot)["status"], shown(api, lot)["standing"]) == ("fail", "testing")
    assert "Wait until" in shown(api, lot)["next_step"] and "must not ship" in str(title_of(alerts(plant)[-1]))


def test_a_release_lapses_when_its_only_specimen_is_rejected(plant, api):
    lot = add_lot(plant, measured="marginal")
    decide(plant, INSPECTOR, lot.id, "released", "Fine")
    reject_reading(plant, INSPECTOR, shown(api, lot)["readings"][0]["id"], "Another lot's")
    assert reread(plant, lot).standing == "held" and alerts(plant)[-1].is_open
    assert "it was ψ 88.8 %, δ 0.147 mm" in history(api, lot)


def test_a_decision_about_evidence_that_has_since_changed_is_refused_although_the_status_is_the_same(plant):
    lot = add_lot(plant, measured=JUST_FAILING)
    enter_reading(plant, INSPECTOR, lot.id, FAR_WORSE)
    with pytest.raises(ConflictError, match="just changed"):
        decide(plant, PLANNER, lot.id, "concession", "Only 10.5 %", seen_status="fail", seen_revision=lot.revision)


def test_a_decision_uses_todays_limits_and_the_verdict_that_refused_it_stays(plant):
    lot = add_lot(plant, measured="pass", push_out_force_kn=(12,), rolled_at=LAST_YEAR)
    set_limits(plant, lot, min_force_kn=20)
    with pytest.raises(ConflictError, match="cannot be released"):
        decide(plant, INSPECTOR, lot.id, "released", "It passed")
    assert (reread(plant, lot).status, reread(plant, lot).standing) == ("fail", "held")


def test_a_clerical_edit_judges_nothing_again(plant):
    lot = add_lot(plant, measured="pass", push_out_force_kn=(12,), rolled_at=LAST_YEAR)
    set_limits(plant, lot, min_force_kn=20)
    assert edit(plant, lot, note="Shipped in March", order="Z-9").may_ship and not alerts(plant)
    with plant.read() as session:
        assert len(assessments_of(session, lot.id)) == 2


def test_new_limits_are_previewed_and_then_reach_the_open_lots_at_once(plant, pages):
    weak, strong = (
        add_lot(plant, f"F{force}", measured="pass", push_out_force_kn=(force,), rolled_at=TODAY) for force in (12, 45)
    )
    unscanned = add_lot(plant, "unscanned", push_out_force_kn=(15,), rolled_at=LAST_YEAR)
    form = {"name": "BRT-49", "active": "yes", "min_force_kn": "20", **weak.tube_type.geometry}
    preview = pages("admin").post(f"/admin/tube-types/{weak.tube_type_id}", data=form).text
    assert (
        re.findall(r'class="lot-number"[^>]*>(\w+)', preview) == ["F12", "unscanned"] and reread(plant, weak).may_ship
    )
    assert (
        pages("admin").post(f"/admin/tube-types/{weak.tube_type_id}", data=form | {"previewed": "yes"}).status_code
        == 302
    )
    assert [reread(plant, lot).standing for lot in (weak, strong, unscanned)] == ["held", "cleared", "held"]
    assert {alert.lot_id for alert in alerts(plant)} == {weak.id, unscanned.id}


def test_a_mediums_new_conductivity_reaches_open_lots_too(plant):
    lot = add_lot(plant, measured=Specimen(86, 0.147), contact_medium="oil", rolled_at=TODAY)
    assert [one.standing for one in entries.preview_medium(plant, ADMIN, lot.medium_id, 0.03).changes] == ["held"]
    assert reread(plant, lot).may_ship
    entries.save_medium(plant, ADMIN, lot.medium_id, conductivity=0.03)
    assert reread(plant, lot).standing == "held"


def test_no_lot_ships_on_old_limits_even_if_the_service_stops_before_it_has_caught_up(plant, monkeypatch):
    cleared = add_lot(plant, "1", measured="pass", push_out_force_kn=(12,), rolled_at=TODAY)
    waiting = add_lot(plant, "2", push_out_force_kn=(12,))
    monkeypatch.setattr(entries, "catch_up", lambda plant: None)
    set_limits(plant, cleared, min_force_kn=20)
    assert [reread(plant, lot).standing for lot in (cleared, waiting)] == ["held", "testing"]
    open_lots.catch_up(plant)
    assert reread(plant, waiting).standing == "held"


def test_lots_that_are_recorded_while_the_limits_change_all_end_on_the_new_ones_and_in_the_held_total(plant):
    def record(number):
        lot = add_lot(plant, f"L-{number}", measured="pass", push_out_force_kn=(12,), rolled_at=TODAY, metres=0.1)
        if number == 10:
            set_limits(plant, lot, min_force_kn=20)

    with ThreadPoolExecutor(6) as people:
        list(people.map(record, range(30)))
    with plant.read() as session:
        assert {lot.standing for lot in stored_lots(plant)} == {"held"} and held_totals(session) == (30, 3, 0)


def test_sizes_that_rule_out_a_lots_bore_are_refused_by_name(plant):
    lot = add_lot(plant, shell_bore_mm=26.5)
    with pytest.raises(InputError, match="Lot L-1 has a shell bore"):
        entries.save_tube_type(plant, ADMIN, lot.tube_type_id, geometry={"root_diameter_mm": 26})


@pytest.mark.parametrize(
    ("fields", "change"),
    [
        ({"measured": "pass", "push_out_force_kn": (5, 44.8)}, {}),
        ({"measured": "pass", "push_out_force_kn": (5,)}, {"push_out_force_kn": ""}),
        ({"measured": "marginal"}, {"contact_medium": "grease"}),
    ],
)
def test_on_the_pages_a_change_that_improves_a_verdict_needs_a_reason(plant, pages, api, fields, change):
    lot = add_lot(plant, **fields)
    refused = pages().post(f"/lots/{lot.id}/edit", data=edit_form(lot, **change), headers={"X-Requested-With": "fetch"})
    assert (refused.json["field"], reread(plant, lot).version) == ("reason", lot.version)
    assert pages().post(f"/lots/{lot.id}/edit", data=edit_form(lot, **change, reason="A slip")).status_code == 302
    assert "changed to" in history(api, lot) and "Reason: A slip" in history(api, lot)


def test_completing_or_worsening_a_lot_needs_no_reason_and_the_api_takes_one_if_it_is_given(plant, pages, api):
    lot = add_lot(plant, measured="pass", push_out_force_kn=())
    for force in ("44.8", "5"):
        form = edit_form(reread(plant, lot), push_out_force_kn=force)
        assert pages().post(f"/lots/{lot.id}/edit", data=form).status_code == 302
    assert api().patch(f"/api/v1/lots/{lot.id}", json={"push_out_force_kn": 50}).json["status"] == "pass"
    api().patch(f"/api/v1/lots/{lot.id}", json={"push_out_force_kn": 51, "reason": "Misread"})
    assert "“50” changed to “51”. Reason: Misread" in history(api, lot)


def test_a_lot_that_passes_only_thanks_to_grease_says_so(plant, api):
    helped = shown(api, add_lot(plant, "1", measured=Specimen(86, 0.147), contact_medium="grease"))
    sound = shown(api, add_lot(plant, "2", measured="pass", contact_medium="grease"))
    assert helped["status"] == sound["status"] == "pass"
    assert "1.8 times too hopeful" in helped["reasons"][-1] and "hopeful" not in " ".join(sound["reasons"])


def test_a_psi_of_one_or_less_waits_for_one_confirming_click(plant, pages, api):
    lot = add_lot(plant)
    reading = api().post(f"/api/v1/lots/{lot.id}/readings", json={"psi_percent": 0.888, "delta_mm": 0.147}).json
    assert shown(api, lot)["status"] == "review" and "Was 88.8 % meant?" in shown(api, lot)["reasons"][0]
    assert f"/readings/{reading['id']}/confirm" in pages().get(f"/lots/{lot.id}").text
    pages().post(f"/readings/{reading['id']}/confirm")
    assert shown(api, lot)["may_ship"]
    assert api().post(f"/api/v1/readings/{reading['id']}/confirm").status_code == 409
    assert add_lot(plant, "no gaps", measured=Specimen(0, None)).may_ship


def test_a_scan_that_another_lot_already_has_waits_for_one_confirming_click(plant, api):
    first, second = add_lot(plant, "A"), add_lot(plant, "B")
    scan(plant, first, "pass")
    reading = scan(plant, second, "pass")
    assert reread(plant, first).may_ship and "Lot A already has this very file" in shown(api, second)["reasons"][0]
    assert api().post(f"/api/v1/readings/{reading.id}/confirm").json["status"] == "ok"
    api().post(f"/api/v1/scans/{reading.scan_id}/measure", json={})
    finish(plant, "pass")
    assert reread(plant, second).may_ship


def test_a_failing_calorimeter_result_holds_the_lot(plant, api):
    lot = add_lot(plant, measured="pass")
    record_result(plant, INSPECTOR, lot.id, Calorimetry(rk_m2k_per_w=0.59e-3))
    assert (shown(api, lot)["standing"], round(shown(api, lot)["measured_loss_percent"])) == ("held", 17)
    assert alerts(plant)[-1].severity == "fail"


def test_a_failing_calorimeter_result_that_looks_like_a_slip_holds_the_lot_and_asks(plant, pages):
    lot = add_lot(plant, measured="pass")
    result = record_result(plant, INSPECTOR, lot.id, Calorimetry(rk_m2k_per_w=0.13))
    assert (reread(plant, lot).status, reread(plant, lot).standing) == ("review", "held")
    assert decide_result(plant, INSPECTOR, result.id, "confirmed") and reread(plant, lot).status == "fail"
    withdraw = f"/calibration/results/{result.id}?state=withdrawn"
    assert pages().post(withdraw).status_code == 422
    assert pages().post(withdraw, data={"reason": "Wrong unit"}).status_code == 302
    assert (reread(plant, lot).status, reread(plant, lot).standing) == ("pass", "held")


def test_a_scan_that_would_flag_a_lot_holds_it_while_the_force_is_still_missing(plant, api):
    lot = add_lot(plant, measured="marginal", push_out_force_kn=())
    assert (lot.status, lot.standing, alerts(plant)[-1].severity) == ("pending", "held", "marginal")
    assert shown(api, lot)["next_step"] == "Hold the lot. QC: enter the push-out force."


def test_a_lots_page_warns_of_its_files_that_wait_in_the_inbox(plant, pages):
    lot, other, scanner = add_lot(plant, "12/Б-26", measured="pass"), add_lot(plant, "13"), Scanner(plant)
    scanner.save("12_Б-26.jpg", picture()[:300])
    scanner.wait()
    assert "12_Б-26.jpg" in pages().get(f"/lots/{lot.id}").text
    assert "scanner inbox" not in pages().get(f"/lots/{other.id}").text


def test_a_tube_type_sets_the_fewest_specimens_and_forces_for_forms_and_imports_alike(plant, api):
    lot = add_lot(plant, measured="pass", rolled_at=TODAY)
    api("admin").patch(f"/api/v1/tube-types/{lot.tube_type_id}", json={"limits": {"min_specimens": 2, "min_forces": 2}})
    assert shown(api, lot)["reasons"] == ["Specimens: 1 of the 2 needed.", "Push-out forces: 1 of the 2 needed."]
    enter_reading(plant, INSPECTOR, lot.id, SPECIMENS["pass"])
    assert edit(plant, lot, push_out_force_kn=(44, 45)).may_ship
    set_limits(plant, lot, min_specimens=1)
    measured = {"psi_percent": 15, "delta_mm": 0.05}
    run_import(plant, table({"lot_number": "one", **measured}, {"push_out_force_kn": "44.8 / 50", **measured}))
    assert [one.standing for one in stored_lots(plant)[1:]] == ["testing", "cleared"]


def test_after_rework_a_new_round_is_judged_alone_and_the_charts_keep_the_first(plant, pages, api):
    lot, url = add_lot(plant, measured="marginal", push_out_force_kn=(5,)), "/api/v1/lots/1/rounds"
    upload(plant, lot)
    assert api().post(url, json={"reason": "Crimped"}).status_code == 409
    decide(plant, INSPECTOR, lot.id, "rework", "Gaps")
    begun = api().post(url, json={"reason": "Crimped"})
    assert (begun.status_code, begun.json["standing"], begun.json["round"]) == (201, "testing", 2)
    assert begun.json["readings"] == begun.json["push_out_force_kn"] == []
    finish(plant, "fail")
    enter_reading(plant, INSPECTOR, lot.id, SPECIMENS["pass"])
    assert edit(plant, lot, push_out_force_kn=(45,)).may_ship

    [first] = shown(api, lot)["earlier_rounds"]
    assert (first["verdict"]["status"], first["push_out_force_kn"], len(first["readings"])) == ("fail", [5], 2)
    assert "Inspection 1, before rework: Fail" in pages().get(f"/lots/{lot.id}").text
    for metric, value in (("psi", 88.8), ("force", 5)):
        assert [
            point["value"] for point in api().get(f"/api/v1/mills/M1/control-chart?metric={metric}").json["points"]
        ] == [value]
    with pytest.raises(ConflictError, match="earlier inspection"):
        reject_reading(plant, INSPECTOR, first["readings"][0]["id"], "Unwelcome")


def test_a_lot_in_rework_says_that_new_results_need_a_new_inspection_first(plant, pages):
    lot = add_lot(plant, measured="marginal")
    paths = (f"/lots/{lot.id}", f"/lots/{lot.id}/edit")
    assert not any("begin it first" in pages().get(path).text for path in paths)
    decide(plant, INSPECTOR, lot.id, "rework", "Crimp it")
    assert all("begin it first" in pages().get(path).text for path in paths)


def test_a_void_lot_leaves_lists_boards_and_charts_keeps_its_history_and_frees_its_number(plant, api):
    add_lot(plant, "other", measured="pass")
    lot = add_lot(plant, measured="fail")
    api().post(f"/api/v1/lots/{lot.id}/disposition", json={"disposition": "void", "reason": "Typed twice"})
    for path in ("lots", "board", "held", "alerts?open=true", "mills/M1/control-chart?metric=psi", "lots/export.csv"):
        assert "L-1" not in api().get(f"/api/v1/{path}").text, path
    assert api().get("/api/v1/lots?standing=void").json["total"] == 1 and "Typed twice" in history(api, lot)
    with pytest.raises(ConflictError, match="is void"):
        upload(plant, lot)

    successor = add_lot(plant)
    with pytest.raises(ConflictError, match="already recorded"):
        decide(plant, ADMIN, lot.id, "held", "It was real")
    edit(plant, successor, lot_number="L-2")
    assert decide(plant, ADMIN, lot.id, "held", "It was real").key == "l-1"


def test_many_lots_are_decided_at_once_and_those_that_cannot_be_are_named(plant, pages, api):
    lots = [
        add_lot(plant, f"L-{n}", measured=kind) for n, kind in enumerate(("marginal", "fail", "marginal", "marginal"))
    ]
    ticks = re.findall(r'name="lots" value="([^"]+)"', pages().get("/lots").text)
    enter_reading(plant, INSPECTOR, lots[3].id, Specimen(90, 0.147))
    form = {"lots": ticks, "disposition": "released", "reason": "Agreed"}
    page = pages().post("/lots/dispositions", data=form, follow_redirects=True).text
    assert [reread(plant, lot).may_ship for lot in lots] == [True, False, True, False]
    assert "Lots decided: 2." in page and "Lots left as they were: 2" in page

    answer = api().post("/api/v1/dispositions", json={"lot_ids": [1, 2], "disposition": "held", "reason": "Audit"}).json
    assert ([one["id"] for one in answer["decided"]], [one["lot"]["id"] for one in answer["refused"]]) == ([1], [2])


def test_every_refused_lot_is_named_with_its_own_cause(plant, pages):
    for n in range(8):
        add_lot(plant, f"L-{n}", measured="fail" if n else None)
    ticks = re.findall(r'name="lots" value="([^"]+)"', pages().get("/lots").text)
    page = pages().post(
        "/lots/dispositions?mill=M1", data={"lots": ticks, "disposition": "released", "reason": "Agreed"}
    )
    named = re.findall(r">(L-\d)</a>.*?<td>([^<,.]+)", page.text, re.DOTALL)
    failed = [(f"L-{n}", "A failed lot cannot be released") for n in range(1, 8)]
    assert named == [("L-0", "The lot has no verdict yet"), *failed] and 'href="/lots?mill=M1"' in page.text


def test_deciding_many_at_once_brings_no_lot_back_from_scrap_or_rework(plant):
    ids = [
        decide(plant, INSPECTOR, add_lot(plant, one, measured="pass").id, one, "Bent").id
        for one in ("scrap", "rework", "held")
    ]
    assert [one.lot.may_ship for one in decide_many(plant, ADMIN, ids, "released", "Audit")] == [False, False, True]


def test_lots_imported_as_history_hold_nothing_and_alert_nobody_until_someone_works_on_one(plant, api):
    rows = table({"push_out_force_kn": 5}, {"psi_percent": 15, "delta_mm": 0.05, "push_out_force_kn": 12})
    assert (
        api().post("/api/v1/imports", data={"file": (io.BytesIO(rows), "old.csv"), "history": "true"}).json["added"]
        == 2
    )
    failed, _passed = stored_lots(plant)
    set_limits(plant, failed, min_force_kn=20)
    edit(plant, failed, note="From the paper journal")
    assert [(lot.status, lot.may_ship) for lot in stored_lots(plant)] == [("fail", False), ("pass", True)]
    assert not alerts(plant) and not api().get("/api/v1/held").json["orders"]
    enter_reading(plant, INSPECTOR, failed.id, SPECIMENS["pass"])
    assert reread(plant, failed).standing == "held" and [alert.lot_id for alert in alerts(plant)] == [failed.id]


def test_a_date_in_the_future_is_questioned_on_the_pages_and_in_an_import(plant, pages):
    ahead = f"{now() + timedelta(days=40):%Y-%m-%d}"
    form = edit_form(Lot(lot_number="F"), rolled_at=ahead)
    assert "in the future" in pages().post("/lots/new", data=form).text and not stored_lots(plant)
    assert pages().post("/lots/new", data=form | {"future_date": "yes"}).status_code == 302
    [warning] = run_import(plant, table({"rolled_at": ahead}, {})).journal.warnings
    assert (warning.row, str(warning.cause)) == (2, f"The date {ahead} is in the future. Is it right?")
