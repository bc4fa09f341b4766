import re

from playwright.sync_api import expect

from qc_service.control.watch import DriftWatch
from tests.support.mills import latest_series, roll, steady


def test_the_pages_say_what_is_missing_and_keep_peoples_text_as_text(plant, pages):
    assert "No charts yet" in pages().get("/control").text
    assert "Nothing to compare" in pages().get("/control/force").text
    roll(plant, [None], mill="<b>M1</b>", prefix="<i>")
    address = f"/control/{latest_series(plant, '<b>M1</b>').mill.id}"
    assert "Nothing to chart" in pages().get(address).text
    roll(plant, [20], first=2, mill="<b>M1</b>", prefix="<i>")
    assert "1 of the 25" in pages().get(address).text
    for page in (
        "/control",
        "/control/force",
        *(f"{address}?metric={name}" for name in ("psi", "delta", "rk", "force")),
    ):
        answer = pages("operator").get(page)
        assert answer.status_code == 200 and "<b>M1" not in answer.text and "<i>" not in answer.text
    assert [pages().get(page).status_code for page in ("/control/99", f"{address}?metric=x")] == [404, 404]
    assert "Nothing to chart" in pages().get(f"{address}?until=2001-01-01").text


def test_a_drifting_chart_is_listed_before_those_of_later_lots(plant, pages):
    def listed():
        return re.findall(r">(M\d) · ", pages().get("/control").text)

    roll(plant, steady(25) + [24] * 4, mill="M0")
    roll(plant, [20], first=41, mill="M1")
    assert listed() == ["M0", "M1"]
    for mill in range(2, 8):
        roll(plant, [20], first=40 + mill, mill=f"M{mill}")
    DriftWatch(plant)()
    assert listed() == ["M0", "M7", "M6", "M5", "M4", "M3"]


def test_an_operator_sees_the_drift_and_records_new_discs_and_qc_starts_a_baseline(plant, site, visit):
    roll(plant, steady(25) + [24] * 4)
    page = visit("operator", size="phone")
    page.goto("/control")
    page.click(".series-cards h2 a")
    expect(page.locator("#state")).to_contain_text("Inspect the crimping discs")
    page.get_by_text("Record a disc change").click()
    page.get_by_role("button", name="Record the change").click()
    expect(page.locator("#state")).to_contain_text("No drift")
    expect(page.locator("#charts text", has_text="Disc change")).to_have_count(3)
    page.wait_for_load_state()
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")

    inspector = visit("qc")
    inspector.goto(page.url)
    inspector.get_by_text("Set another baseline").click()
    inspector.fill("[name=first_lot]", "L-3")
    inspector.fill("[name=size]", "12")
    inspector.fill("[name=reason]", "The mill ran well")
    inspector.get_by_role("button", name="Set the baseline").click()
    expect(inspector.locator("#baseline")).to_contain_text("L-3 … L-14")
    inspector.on("dialog", lambda question: question.accept())
    inspector.get_by_role("button", name="Start a baseline here").click()
    expect(inspector.locator("#charts")).to_contain_text("0 of the 25")
    inspector.get_by_role("button", name="Remove").click()
    expect(inspector.locator("#baseline")).to_contain_text("L-3 … L-14")
