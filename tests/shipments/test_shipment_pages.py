"""A shipment's form and PDF, an order's shipped metres, and a heat's page."""

import re

import pytest
from playwright.sync_api import expect

from qc_service.certificates.issuing import withdraw_certificate
from qc_service.errors import ConflictError
from qc_service.lots.disposition import decide
from qc_service.lots.form_codes import code_for
from qc_service.lots.orders import OrderData, record_order
from qc_service.lots.readings import enter_reading
from qc_service.lots.rounds import begin_round
from qc_service.shipments.finding import items_of
from qc_service.shipments.recording import ShipmentData, cancel_shipment, record_shipment
from tests.support.alerts import set_force
from tests.support.certificates import cleared_lot, issue
from tests.support.lots import INSPECTOR, PLANNER, SPECIMENS, add_lot, reread
from tests.support.page_forms import form_on
from tests.support.pdfs import opened, stays_on_the_paper, words
from tests.support.shipments import CUSTOMER, ship


def test_the_pdf_has_the_list_and_only_the_certificates_that_hold_for_this_customer(plant, api):
    lots = [cleared_lot(plant, "1"), cleared_lot(plant, "2", customer="North"), cleared_lot(plant, "3", metres=None)]
    certificate, _other = issue(plant, lots[0]), issue(plant, lots[1])
    shipment = ship(plant, (lots[0], 400), *lots[1:], reference="ТН-1")

    def printed():
        document = opened(api().get(f"/api/v1/shipments/{shipment.id}/documents.pdf"))
        assert stays_on_the_paper(document)
        return words(document)

    text = printed()
    assert re.findall(r"Quality certificate No. (\S+) Bimetallic", text) == [certificate.number]
    for part in ("Waybill ТН-1", CUSTOMER, "1 840.5", "another customer", "not issued", "attached: 1 of 3"):
        assert part in text
    withdraw_certificate(plant, INSPECTOR, certificate.id, "The wrong signer")
    cancel_shipment(plant, PLANNER, shipment.id, "Mistyped")
    text = printed()
    assert "is withdrawn" in text and "is cancelled" in text and "Quality certificate" not in text


def test_the_form_asks_before_it_ships_another_customers_lot(plant, pages):
    lot, planner = cleared_lot(plant), pages("planner")
    form = form_on(planner, f"/shipments/new?lot={lot.id}", "/shipments")
    assert form.values["customer"] == [CUSTOMER]
    typed, metres = {"reference": "ТН-1", "customer": "North"}, f"lot_{lot.id}_metres"
    assert [form.send(planner, **typed, **{metres: text}).json["field"] for text in ("", "0", "x")] == [metres] * 3
    assert form.send(planner, **typed).json["field"] == "any_customer"
    page = planner.get(form.send(planner, **typed, any_customer="yes").json["redirect"]).text
    assert "not issued" in page and reread(plant, lot).has_left
    page = planner.get(f"/lots/{lot.id}").text
    assert "ТН-1" in page and "May ship" not in page and "Ship this lot" not in page


def test_an_order_needs_no_k_and_shows_its_shipped_metres(plant, api, pages):
    order = api("planner").post("/api/v1/orders", json={"number": "З-114", "tube_type": "BRT-49", "metres": 5000})
    assert (order.status_code, order.json["required_k"]) == (201, None)
    lots = [cleared_lot(plant, number, metres=1000) for number in "123"]
    ship(plant, lots[0], (lots[1], 400), (lots[2], 100), reference="ТН-1")
    set_force(plant, lots[2], 5)
    progress = api().get(f"{order.location}/progress").json
    names = ("shipped", "ready", "cleared", "held", "missing")
    assert [progress[f"{name}_metres"] for name in names] == [1500, 600, 2000, 900, 2900]
    assert api().get(f"{order.location}/lots").json["fits"] == []
    page = pages("planner").get("/orders/1").text
    assert "1\xa0500" in page and "ТН-1" in page and "Required k" not in page
    assert "1\xa0500" in pages("planner").get("/orders").text
    assert "redirect" in form_on(pages("planner"), "/orders/1/edit", "/orders/1").send(pages("planner")).json


def test_an_order_does_not_count_metres_that_went_to_another_customer(plant, api, pages):
    order = record_order(plant, PLANNER, OrderData("З-114", "BRT-49", customer="ООО «Север»", metres=5000))
    lot = cleared_lot(plant, "1", metres=1000)
    ship(plant, (lot, 400), customer='ооо "Север"')
    ship(plant, (lot, 300), customer="Юг")
    progress = api().get(f"/api/v1/orders/{order.id}/progress").json
    assert [progress[f"{name}_metres"] for name in ("shipped", "diverted", "missing")] == [400, 300, 4300]
    assert "Shipped to another customer, not counted: 300 m" in pages().get(f"/orders/{order.id}").text


def test_a_heats_page_lists_its_lots_and_where_they_went(plant, pages):
    heats = {"A": "В-4471, 9", "B": "b4471", "C": "В-44712", "D": "4471", "В-4471": "7", "E": "В4471 В4472"}
    lots = {number: cleared_lot(plant, number, tube_heat=heat) for number, heat in heats.items()}
    ship(plant, lots["A"], lots["C"], reference="ТН-1", customer="North")
    page = pages("operator").get("/heats?number=в 4471").text
    assert set(re.findall(r'href="/lots/\d+">([^<]+)<', page)) == {"A", "B", "E"}
    assert "ТН-1" in page and "North" in page
    assert "No lot has this heat" in pages().get("/heats?number=-").text


def test_a_planner_picks_lots_from_an_order_by_label_and_by_number(plant, site, visit):
    record_order(plant, PLANNER, OrderData("З-114", "BRT-49", customer=CUSTOMER))
    first, second, third = (cleared_lot(plant, number, metres=1000) for number in ("1/Б", "2/Б", "3/Б"))
    cleared_lot(plant, "4/Б", measured="fail")
    with plant.read() as session:
        label = f"{plant.settings.base_url}/q/{code_for(session, first, 20, None)}L"
    page = visit("planner", language="ru")
    page.goto("/shipments/new")
    page.keyboard.insert_text("ТН-1")
    page.get_by_label("Или партии из заказа").select_option(index=1)
    expect(page.get_by_label("Заказчик", exact=True)).to_have_value(CUSTOMER)
    page.get_by_label("Накладная").press("End")
    page.keyboard.type(f"{label}\n")  # into the wrong field
    for text in ("4/б", label, "2/б"):
        page.keyboard.insert_text(text)
        page.keyboard.press("Enter")
    expect(page.locator("#ticked-lots")).to_have_text("2")
    expect(page.locator("#not-added")).to_contain_text("Партию 4/Б отгружать нельзя")
    page.get_by_label("метраж партии 2/Б").fill("1200")
    page.get_by_role("button", name="Внести отгрузку").click()
    expect(page.locator(".form-error")).to_contain_text("осталось только 1 000 м")
    page.get_by_label("метраж партии 2/Б").fill("250,5")
    expect(page.locator("#ticked-metres")).to_have_text("1 250,5")
    page.get_by_role("button", name="Внести отгрузку").click()
    expect(page.locator("h1")).to_have_text("Отгрузка ТН-1")
    assert [reread(plant, lot).shipped_metres for lot in (first, second, third)] == [1000, 250.5, 0]


def test_the_search_box_finds_a_waybill_and_a_heat_and_the_list_sorts(plant, pages):
    lots = [cleared_lot(plant, number, tube_heat="В-4471") for number in "12"]
    ten, nine = (ship(plant, lot, reference=name) for lot, name in zip(lots, ("ТН-10", "ТН-9"), strict=True))
    planner = pages("planner")
    assert planner.get("/search?q=тн-10").location == f"/shipments/{ten.id}"
    assert "ТН-9" in planner.get("/search?q=В4471", follow_redirects=True).text
    for sort, order in (("reference", (nine, ten)), ("-reference", (ten, nine))):
        listed = re.findall(r'href="/shipments/(\d+)"', planner.get(f"/shipments?sort={sort}").text)
        assert listed == [str(one.id) for one in order]


def test_a_waybill_is_known_without_its_dash_but_not_with_its_digits_parted_otherwise(plant):
    lot = cleared_lot(plant, "1")
    for reference in ("ТН-1-23", "ТН-12-3"):
        ship(plant, (lot, 10), reference=reference)
    with pytest.raises(ConflictError, match="already recorded"):
        ship(plant, (lot, 10), reference="тн 1-23")


def test_tubes_that_left_before_a_rework_do_not_get_the_certificate_of_the_rest(plant):
    lot = cleared_lot(plant, "1", metres=1000)
    before = ship(plant, (lot, 400))
    decide(plant, INSPECTOR, lot.id, "rework", "Long gaps")
    begin_round(plant, INSPECTOR, lot.id, "Crimped again")
    set_force(plant, lot, 45)
    enter_reading(plant, INSPECTOR, lot.id, SPECIMENS["pass"])
    certificate, after = issue(plant, lot), ship(plant, lot)
    with plant.read() as session:
        [early], [late] = items_of(session, before), items_of(session, after)
    assert (early.certificate, str(early.lack)) == (None, "shipped before the rest was reworked")
    assert late.certificate.id == certificate.id


def test_the_page_asks_before_shipping_by_a_concession_that_names_no_customer(plant):
    lot = add_lot(plant, measured="marginal")
    decide(plant, PLANNER, lot.id, "concession", "Agreed")
    with pytest.raises(ConflictError, match="names no customer"):
        record_shipment(plant, PLANNER, ShipmentData("1", CUSTOMER, [(lot.id, None)]), any_customer=False)
