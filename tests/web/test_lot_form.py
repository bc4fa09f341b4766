"""What the form for a new lot carries over, and where it leads."""

from playwright.sync_api import expect

from qc_service.lots.orders import OrderData, record_order
from tests.support.browser import save_lot_of_new_mill
from tests.support.lots import PLANNER, lot_json


def test_an_order_is_not_carried_to_another_tube_type_and_a_repeated_number_links_to_its_lot(site, visit):
    page = visit("qc")
    page.goto("/lots/new")
    for name, value in {"lot_number": "12/Б", "mill": "M1", "order": "З-1", "standard": "ТУ 1"}.items():
        page.fill(f"[name={name}]", value)
    page.select_option("[name=tube_type]", "BRT-49")
    page.select_option("[name=crimping_discs]", "yes")
    save_lot_of_new_mill(page)
    page.get_by_role("link", name="New lot").click()
    expect(page.locator("[name=order]")).to_have_value("З-1")
    page.wait_for_load_state()
    page.fill("[name=standard]", "ТУ 2")
    for tube_type, order in (("BRT-55", ""), ("BRT-49", "З-1")):
        page.select_option("[name=tube_type]", tube_type)
        assert [page.input_value(f"[name={name}]") for name in ("order", "standard")] == [order, "ТУ 2"]

    page.fill("[name=lot_number]", "12 / б")
    page.get_by_role("button", name="Save the lot").click()
    page.get_by_role("link", name="Open that lot").click()
    expect(page.locator("h1")).to_have_text("Lot 12/Б")


def test_an_order_that_is_for_another_tube_type_is_not_offered_again(plant, pages):
    record_order(plant, PLANNER, OrderData("Z-55", "BRT-55", required_k=20))
    for tube_type, offered in (("BRT-55", True), ("BRT-49", False)):
        form = lot_json(tube_type, tube_type=tube_type, order="Z-55", crimping_discs="yes", new_mill="yes")
        pages().post("/lots/new", data=form)
        assert ("Z-55" in pages().get("/lots/new").text) == offered


def test_the_form_links_to_a_new_tube_type_for_those_who_may_add_one(pages):
    link = 'href="/admin/tube-types/new"'
    assert link in pages("admin").get("/lots/new").text and link not in pages("qc").get("/lots/new").text
