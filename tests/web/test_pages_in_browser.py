"""The frame of the pages, on a desk and on a phone, in Chromium."""

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from qc_service.certificates.issuing import issue_certificate
from qc_service.lots.disposition import decide
from qc_service.lots.orders import OrderData, record_order
from qc_service.quality.verdict import Specimen
from tests.support.browser import SIZES
from tests.support.lots import INSPECTOR, PLANNER, add_lot
from tests.support.shipments import ship

LONG_NUMBER = "2026-03/1148-Б повтор"
SLIP = Specimen(0.888, 0.147)  # waits to be confirmed
REFRESH = "import('/static/live.js').then((live) => live.refresh())"


@pytest.fixture
def overrides():
    return {"plant_name": "Завод теплообменного оборудования"}


@pytest.fixture
def lots(plant):
    record_order(plant, PLANNER, OrderData("З-1", "BRT-49", required_k=20, metres=5000))
    return {
        "pass": add_lot(plant, "101", measured="pass", order="З-1", metres=900, tube_heat="4471"),
        "marginal": add_lot(plant, "102", measured="marginal"),
        "review": add_lot(plant, "103", measured=SLIP),
        "fail": add_lot(plant, LONG_NUMBER, measured="fail", order="З-1", metres=1200),
    }


def resize(page, size):
    page.set_viewport_size(dict(zip(("width", "height"), SIZES[size], strict=True)))


def serious_faults(page, **options):
    found = Axe().run(page, options={"resultTypes": ["violations"], **options}).response["violations"]
    return [(page.url, one["id"], one["nodes"][0]["html"]) for one in found if one["impact"] in ("serious", "critical")]


def test_axe_finds_no_serious_fault_on_the_main_pages_and_none_is_wider_than_a_phone(plant, lots, site, visit):
    certificate = issue_certificate(plant, INSPECTOR, lots["pass"].id)
    ship(plant, (lots["pass"], 400))
    page, faults = visit("admin", language="ru"), []
    of_lots = ["/lots", "/lots/new", f"/lots/{lots['fail'].id}", "/lots/import", f"/certificates/{certificate.id}"]
    for path in (
        *of_lots,
        "/shift",
        f"/lots/certificates?lots={lots['pass'].id},{lots['fail'].id}",
        "/alerts",
        "/held",
        "/report?rolled_from=2026-03-01&rolled_to=2026-03-31",
        "/orders/1",
        *("/shipments", "/shipments/new?order=1", "/shipments/1", "/heats?number=4471"),
        "/board",
        "/control/1",
        "/admin/tube-types/new",
        "/search?q=1",
        "/help/qc",
    ):
        resize(page, "laptop")
        assert page.goto(path).ok
        page.evaluate("document.querySelectorAll('main details').forEach((one) => (one.open = true))")
        faults += serious_faults(page)
        resize(page, "phone")
        faults += serious_faults(page, runOnly=["scrollable-region-focusable", "button-name", "link-name"])
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth"), path
    assert faults == []
    page.evaluate("document.querySelector('main img').removeAttribute('alt')")
    assert serious_faults(page, runOnly=["image-alt"])


def test_the_menu_is_one_row_and_counts_what_waits(plant, lots, site, visit):
    decide(plant, INSPECTOR, add_lot(plant, "gone", measured=SLIP).id, "void", "Entered twice")
    page = visit("admin", language="ru", size="laptop")
    menu = page.get_by_role("navigation", name="Меню")
    assert page.locator(".top").bounding_box()["height"] < 60
    resize(page, "phone")
    assert menu.bounding_box()["height"] < 50
    expect(menu.get_by_role("link")).to_have_text(["Партии", "На проверку 1", "Оповещения 2"])
    menu.get_by_role("link", name="На проверку").click()
    expect(page.locator(".lot-table .lot-number")).to_have_text(["103"])
    add_lot(plant, "104", measured="fail")
    page.evaluate(REFRESH)
    expect(menu.get_by_role("link", name="Оповещения")).to_have_text("Оповещения 3")
    menu.get_by_text("Ещё").click()
    menu.get_by_role("link", name="Заказы").click()
    expect(page.locator("h1")).to_have_text("Заказы")

    operator = visit("operator", size="phone").get_by_role("navigation", name="Menu")
    expect(operator.get_by_role("link")).to_have_text(["Lots", "Board"])


def test_an_alert_is_one_line_and_stays_open_when_another_arrives(plant, lots, site, visit):
    page = visit("planner", size="laptop")
    alert = page.locator(".alert", has_text=LONG_NUMBER)
    assert alert.bounding_box()["height"] < 50
    alert.locator("summary").click()
    add_lot(plant, "104", measured="fail")
    page.evaluate(REFRESH)
    expect(page.locator(".alert")).to_have_count(3)
    expect(page.locator(".alert-text:visible")).to_contain_text("Order: З-1")
    alert.get_by_role("link", name="Open the lot").click()
    expect(page.locator("h1")).to_contain_text(LONG_NUMBER)


def test_on_a_phone_the_standing_leads_the_filters_fold_and_a_lot_number_is_whole(lots, site, visit):
    page = visit("qc", language="ru", size="phone")
    page.goto("/lots")
    row = page.locator("tr", has_text="101")
    assert row.locator(".status").bounding_box()["x"] < row.locator(".lot-number").bounding_box()["x"]
    expect(page.locator("[name=status]")).to_be_hidden()
    page.get_by_role("button", name="Фильтры").click()
    page.select_option("[name=status]", "fail")
    page.get_by_role("button", name="Найти").click()
    expect(page.get_by_role("button", name="Фильтры")).to_have_text("Фильтры 1")
    page.wait_for_load_state()
    number = page.get_by_role("link", name=LONG_NUMBER)
    assert number.evaluate("(link) => link.getClientRects().length") == 1
    number.click()
    page.wait_for_load_state()
    verdict, buttons = (page.locator(part).bounding_box() for part in ("#verdict", ".page-head .actions"))
    assert verdict["y"] < buttons["y"]
