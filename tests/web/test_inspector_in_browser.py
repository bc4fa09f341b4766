"""The QC inspector's day, in Chromium."""

import re

from playwright.sync_api import expect

from image_samples import samples
from qc_service.lots.readings import enter_reading
from qc_service.quality.verdict import Specimen
from tests.support.browser import fill_new_lot, save_lot_of_new_mill
from tests.support.lots import INSPECTOR, add_lot
from tests.support.servers import wait_for


def test_an_inspector_enters_a_lot_sees_its_verdict_arrive_and_deals_with_it(service, visit):
    service.run("web")
    service.run("sweeper")
    wait_for(lambda: service.health().get("sweeper"))
    page = visit("qc")
    fill_new_lot(page, force="-50")
    page.set_input_files("[type=file]", [samples()["long-gaps"].path, samples()["too-short"].path])
    page.get_by_role("button", name="Save the lot").click()
    expect(page.locator(".field-error")).to_contain_text("cannot be negative")
    page.get_by_label("Push-out force").fill("50,0; 48.6")
    save_lot_of_new_mill(page)

    verdict = page.locator("#verdict h3")
    expect(verdict).to_have_text("Verdict: Pending")
    expect(page.locator("#service-warning")).to_contain_text("No worker is running")
    page.evaluate("window.neverReloaded = true")
    service.run("worker")
    expect(verdict).to_have_text("Verdict: Needs review")
    expect(page.locator("#service-warning")).to_have_text("")
    page.wait_for_function("() => document.querySelector('.specimen.ok img')?.naturalWidth > 500")
    assert page.evaluate("window.neverReloaded")

    doubtful = page.locator(".specimen.review")
    doubtful.get_by_text("Leave out…").click()
    doubtful.get_by_label("Why should").fill("Too short a strip")
    doubtful.get_by_role("button", name="Reject the specimen").click()
    expect(verdict).to_have_text("Verdict: Marginal")
    page.locator("#decision").get_by_label("Reason").fill("Roll again with the discs")
    page.get_by_role("button", name="Send for rework").click()
    expect(page.locator("#history")).to_contain_text("Rework. Reason: Roll again with the discs")
    with page.expect_download() as certificate:
        page.get_by_role("link", name="Internal report").click()
    assert certificate.value.path().read_bytes().startswith(b"%PDF")

    page.get_by_role("link", name="New lot").click()
    expect(page.get_by_label("Mill", exact=True)).to_have_value("Стан 1")
    expect(page.get_by_label("Crimping discs")).to_have_value("no")
    expect(page.get_by_label("Push-out force")).to_have_value("")


def test_a_decision_that_was_overtaken_keeps_its_reason_and_can_be_taken_again(plant, site, visit):
    lot, page = add_lot(plant, measured="marginal"), visit("qc")
    page.goto(f"/lots/{lot.id}")
    decision = page.locator("#decision")
    decision.get_by_label("Reason").fill("The customer agrees")
    enter_reading(plant, INSPECTOR, lot.id, Specimen(98, 0.2))
    page.get_by_role("button", name="Release the lot").click()
    expect(page.locator("#verdict")).to_contain_text("7.8")
    expect(decision).to_contain_text("The lot has just changed")
    page.get_by_role("button", name="Release the lot").click()
    expect(page.locator("#verdict")).to_contain_text("Released. Reason: The customer agrees")


def test_each_dropped_scan_shows_its_own_outcome(plant, site, visit):
    page = visit("qc", language="ru", size="phone")
    page.goto(f"/lots/{add_lot(plant).id}")
    page.evaluate(
        """() => {
          const dataTransfer = new DataTransfer();
          for (const [name, text] of [["один.jpg", "a"], ["копия.jpg", "a"], ["большой.tif", "b".repeat(20)]])
            dataTransfer.items.add(new File([text], name));
          document.querySelector(".uploads").dataset.mostBytes = 10;
          document.querySelector(".dropzone").dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true}));
        }"""
    )
    page.get_by_role("button", name="Загрузить сканы").click()
    expect(page.locator(".upload-list span")).to_have_text(["Загружен", "Уже есть в этой партии", re.compile("200 МБ")])
    expect(page.locator("#specimens h3")).to_have_text(["один.jpg"])
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_a_page_that_updates_itself_keeps_what_is_being_typed(plant, api, site, visit):
    lot = add_lot(plant, measured="marginal")
    page = visit("qc")
    page.goto(f"/lots/{lot.id}")
    page.locator("#decision").get_by_label("Reason").fill("Good enough")
    api().patch(f"/api/v1/lots/{lot.id}", json={"push_out_force_kn": 4})
    page.evaluate("import('/static/live.js').then((live) => live.refresh())")
    expect(page.locator("#verdict h3")).to_have_text("Verdict: Fail")
    expect(page.locator("#decision").get_by_label("Reason")).to_have_value("Good enough")
    page.get_by_role("button", name="Send for rework").click()
    expect(page.locator(".form-error")).to_contain_text("has just changed to “Fail”")


def test_the_api_manual_needs_no_internet(site, visit):
    page = visit()
    page.goto("/api/docs")
    expect(page.get_by_text("Record a lot.")).to_be_visible()
