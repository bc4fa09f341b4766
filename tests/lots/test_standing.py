"""May this lot ship? Each rule by itself; test_any_order.py tries them together."""

import io
import re

import pypdfium2
import pytest

from qc_service.calibration.results import Calorimetry, record_result
from qc_service.errors import ConflictError, ForbiddenError
from qc_service.lots.disposition import decide
from qc_service.lots.readings import enter_reading
from qc_service.quality.verdict import Specimen
from tests.support.alerts import alerts
from tests.support.certificates import issue
from tests.support.evidence import upload
from tests.support.inbox import Scanner, picture
from tests.support.journal import stored_lots, table
from tests.support.lots import ADMIN, INSPECTOR, PLANNER, SPECIMENS, add_lot, reread
from tests.support.standing import edit, history, set_limits, shown


@pytest.mark.parametrize(
    ("decision", "name", "word"),
    [("held", "held", "Held"), ("scrap", "scrapped", "Scrapped"), ("rework", "rework", "Rework")],
)
def test_a_passing_lot_that_is_stopped_says_so_on_its_page_and_its_certificate(plant, pages, api, decision, name, word):
    lot = add_lot(plant, measured="pass")
    decide(plant, INSPECTOR, lot.id, decision, "Bent")
    page = pages().get(f"/lots/{lot.id}").text
    pdf = pypdfium2.PdfDocument(pages().get(f"/lots/{lot.id}/certificate.pdf").data)[0].get_textpage().get_text_range()
    assert f"{word}. Must not ship" in pdf and "Must not ship" in page
    assert not re.search("may ship|(verdict|headline|status) pass", " ".join((page, pdf, shown(api, lot)["next_step"])))
    assert (shown(api, lot)["standing"], shown(api, lot)["may_ship"]) == (name, False)
    assert [(alert.lot_id, alert.is_open) for alert in alerts(plant)] == [(lot.id, True)]


def test_only_an_admin_undoes_a_scrap(plant):
    lot = add_lot(plant, measured="pass")
    decide(plant, INSPECTOR, lot.id, "scrap", "Bent")
    for actor, decision in ((INSPECTOR, "released"), (INSPECTOR, "void"), (PLANNER, "held")):
        with pytest.raises(ForbiddenError, match="Only an administrator"):
            decide(plant, actor, lot.id, decision, "A mistake")
    assert decide(plant, ADMIN, lot.id, "held", "The wrong lot").standing == "held"


def test_a_lot_that_passes_only_thanks_to_grease_says_so(plant, api):
    helped = shown(api, add_lot(plant, "1", measured=Specimen(86, 0.147), contact_medium="grease"))
    sound = shown(api, add_lot(plant, "2", measured="pass", contact_medium="grease"))
    assert helped["status"] == sound["status"] == "pass"
    assert "1.8 times too hopeful" in helped["reasons"][-1] and "hopeful" not in " ".join(sound["reasons"])


def test_a_failing_calorimeter_result_holds_the_lot(plant, api):
    lot = add_lot(plant, measured="pass")
    record_result(plant, INSPECTOR, lot.id, Calorimetry(rk_m2k_per_w=0.59e-3))
    assert (shown(api, lot)["standing"], round(shown(api, lot)["measured_loss_percent"])) == ("held", 17)
    assert alerts(plant)[-1].severity == "fail"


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


def test_a_lot_of_the_past_with_no_verdict_asks_for_no_scan(plant, api, pages):
    rows = table({"push_out_force_kn": 45})
    api().post("/api/v1/imports", data={"file": (io.BytesIO(rows), "old.csv"), "history": "true"})
    [lot] = stored_lots(plant)
    assert "Test it only if it is still in the plant" in pages().get(f"/lots/{lot.id}").text
    upload(plant, lot)
    assert "still in the plant" not in pages().get(f"/lots/{lot.id}").text


def test_a_lot_of_the_past_says_that_new_limits_pass_it_by_until_it_gets_a_certificate(plant, api, pages):
    rows = table({"psi_percent": 15, "delta_mm": 0.05, "push_out_force_kn": 12})
    api().post("/api/v1/imports", data={"file": (io.BytesIO(rows), "old.csv"), "history": "true"})
    [lot] = stored_lots(plant)
    assert "new limits do not reach it" in pages().get(f"/lots/{lot.id}").text
    issue(plant, lot)
    set_limits(plant, lot, min_force_kn=20)
    assert reread(plant, lot).standing == "held"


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
