"""A lot's page leads with its standing, one reason, and the next step for the person who is looking."""

import html
import re

import pytest
from playwright.sync_api import expect

from image_samples import samples
from image_samples.render import Shape, render_points
from qc_service.calibration.results import Calorimetry, record_result
from qc_service.exports.pdf import TONES
from qc_service.lots.disposition import decide
from qc_service.lots.labels import STANDING_NAMES, STATUS_NAMES, tone_of
from qc_service.lots.readings import enter_reading
from qc_service.lots.scans import attach_scan
from qc_service.lots.signs import SIGNS
from qc_service.physics.contact import MEDIA
from qc_service.quality import advice
from qc_service.quality.verdict import Specimen
from tests.support.alerts import set_force
from tests.support.certificates import issue
from tests.support.lots import INSPECTOR, SPECIMENS, add_lot, reread
from tests.support.page_forms import form_on

SOUND = Shape(psi_percent=18, delta_mm=0.05, pitch_mm=3.33)


def head(pages, lot, role="qc"):
    """Return the page's one reason, and the labels of all its primary buttons."""
    page = html.unescape(pages(role).get(f"/lots/{lot.id}").text.partition("</main>")[0])
    reason = re.search(r'class="reason">\s*([^<]*)', page)[1].strip()
    return reason, re.findall(r'class="button primary"[^>]*>([^<]*)', page)


@pytest.mark.parametrize(
    ("fields", "decision", "reason", "for_qc", "for_planner"),
    [
        ({"push_out_force_kn": ()}, None, "No push-out force", "Record the force", None),
        ({"push_out_force_kn": (), "measured": "marginal"}, None, "warning level of 3 %", "Record the force", None),
        ({}, None, "No scan", "Add a scan", None),
        ({"measured": Specimen(0.9, 0.1)}, None, "Was 90 % meant?", "It is a slip: leave it out", None),
        ({"measured": "pass", "push_out_force_kn": (448,)}, None, "Is it a slip?", "Correct the force", None),
        ({"measured": "marginal"}, None, "within the limit of 10 %", "Take a decision", "Take a decision"),
        ({"push_out_force_kn": (4,)}, None, "force is 4 kN", "Take a decision", "Take a decision"),
        ({"measured": "pass"}, "held", "Held. Reason: Bent", "Take a decision", None),
        ({"measured": "fail"}, "rework", "Rework. Reason: Bent", "Begin a new inspection", None),
        ({"measured": "fail"}, "scrap", "Scrap. Reason: Bent", None, None),
        ({"measured": "marginal"}, "released", "Released. Reason: Bent", "Issue a certificate", None),
        ({"measured": "pass"}, None, "Heat transfer is", "Issue a certificate", None),
    ],
)
def test_each_state_has_one_reason_and_at_most_one_main_button(
    plant, pages, fields, decision, reason, for_qc, for_planner
):
    lot = add_lot(plant, **fields)
    if decision:
        decide(plant, INSPECTOR, lot.id, decision, "Bent")
    for role, button in {"qc": for_qc, "planner": for_planner, "operator": None}.items():
        shown, buttons = head(pages, lot, role)
        assert reason in shown and buttons == [button] * bool(button), role


def test_a_certified_lot_leads_to_its_certificate(plant, pages):
    lot = add_lot(plant, measured="pass")
    number = issue(plant, lot).number
    assert head(pages, lot, "planner")[1] == head(pages, lot)[1] == [f"Certificate No. {number} (PDF)"]


def test_forces_are_added_on_the_page_and_an_old_tab_adds_none(plant, pages, api):
    lot = add_lot(plant, measured="pass")
    api("admin").patch(f"/api/v1/tube-types/{lot.tube_type_id}", json={"limits": {"min_forces": 3}})
    set_force(plant, lot, 40)
    form = form_on(pages(), f"/lots/{lot.id}", f"/lots/{lot.id}/forces")
    for slip in ("", "much", "-4", "44800"):
        assert form.send(pages(), push_out_force_kn=slip).json["field"] == "push_out_force_kn"
    assert [form.send(pages(), push_out_force_kn="44,8; 46").status_code for _ in range(2)] == [200, 409]
    assert (reread(plant, lot).push_out_force_kn, reread(plant, lot).may_ship) == ([40, 44.8, 46], True)


def test_a_fold_stays_open_as_the_page_changes_and_a_force_is_typed_in_place(plant, site, visit):
    lot, page = add_lot(plant, push_out_force_kn=()), visit("qc")
    page.goto(f"/lots/{lot.id}")
    expect(page.locator(".history")).to_be_hidden()
    page.locator("#history summary").click()
    enter_reading(plant, INSPECTOR, lot.id, SPECIMENS["pass"])
    page.evaluate("import('/static/live.js').then((live) => live.refresh())")
    expect(page.locator(".history li", has_text="Entered by hand")).to_be_visible()
    page.get_by_label("Push-out force").fill("44,8")
    page.keyboard.press("Enter")
    expect(page.locator(".primary")).to_have_text("Issue a certificate")


def test_a_file_that_cannot_be_read_is_replaced_and_one_without_units_is_reviewed(plant, pages, work):
    lot, unitless = add_lot(plant), add_lot(plant, "L-2")
    attach_scan(plant, INSPECTOR, lot.id, b"", "empty.jpg")
    attach_scan(plant, INSPECTOR, unitless.id, render_points(SOUND, header=None).data, "points.txt")
    assert head(pages, lot) == ("Scans still being measured: 1.", [])
    work()
    assert head(pages, unitless)[1] == ["Review the scan"]
    assert head(pages, lot)[1] == ["Add a new scan"] and "Review the scan" not in pages().get(f"/lots/{lot.id}").text
    attach_scan(plant, INSPECTOR, lot.id, samples()["crimped"].path.read_bytes(), "again.jpg")
    work()
    assert head(pages, lot)[1] == ["Leave out the unreadable file"]
    action = re.search(r'action="([^"]*/reject)"', page := pages().get(f"/lots/{lot.id}").text)[1]
    pages().post(action, data={"reason": re.search(r'name="reason" value="([^"]+)"', page)[1]})
    assert reread(plant, lot).may_ship


@pytest.mark.parametrize(("rk", "is_doubted"), [(0.00013, False), (0.13, True)])
def test_the_calorimeter_is_folded_unless_a_result_needs_a_person(plant, pages, rk, is_doubted):
    lot = add_lot(plant, measured="pass")
    record_result(plant, INSPECTOR, lot.id, Calorimetry(rk_m2k_per_w=rk))
    assert ('id="calorimeter-fold" open' in pages().get(f"/lots/{lot.id}").text) == is_doubted
    assert (head(pages, lot)[1] == ["Check the calorimeter result"]) == is_doubted


@pytest.mark.parametrize("medium", ["air", "grease"])
def test_only_a_greased_joint_gets_advice_on_grease_even_from_an_old_verdict(plant, api, medium):
    lot = add_lot(plant, measured="fail", contact_medium=medium)
    given = " ".join(api().get(f"/api/v1/lots/{lot.id}").json["advice"])
    assert ("grease" in given, "coolant" in given) == (medium == "grease", False)
    shown = advice.applicable_advice([advice._ON_GREASE, advice._ON_COOLANT], MEDIA[medium])
    assert shown == [advice._ON_GREASE] * (medium == "grease")


def test_the_certificate_names_the_thresholds_as_the_lots_page_does(plant, pages):
    lot = add_lot(plant, measured="marginal")
    decide(plant, INSPECTOR, lot.id, "released", "A light duty")
    page, certificate = (pages().get(f"/lots/{lot.id}{path}").text for path in ("", "/certificates/new"))
    assert "above the warning level of 3 %, but within the limit of 10 %" in page
    assert all(part in certificate for part in ("at most 10", "Within the limit, above the warning level"))
    assert "which is not a limit of the lot" in page and "not limited" in certificate


def test_each_standing_has_its_own_sign_and_colours_whatever_the_verdict():
    tones = [{tone_of(standing, status) for status in STATUS_NAMES} for standing in STANDING_NAMES]
    names = ["concession", *(name for (name,) in tones)]
    assert len({SIGNS[name] for name in names}) == len({TONES[name] for name in names}) == len(names)
