from playwright.sync_api import expect

from qc_service.lots.disposition import decide
from qc_service.lots.orders import OrderData, record_order
from tests.support.certificates import cleared_lot, issue, skip_printing, state
from tests.support.lots import INSPECTOR, PLANNER, reread


def test_an_inspector_issues_a_certificate_downloads_it_and_withdraws_it(plant, site, visit):
    page = visit("qc", language="ru", size="phone")
    page.goto("/account")
    page.get_by_label("Фамилия, имя, отчество").fill("Контролёр <ОТК>")
    page.get_by_role("button", name="Сохранить").click()
    expect(page.get_by_text("«Контролёр <ОТК>»")).to_be_visible()
    page.goto(f"/lots/{cleared_lot(plant).id}")
    page.get_by_role("link", name="Оформить сертификат").click()
    page.wait_for_load_state()
    expect(page.get_by_label("подписывающего")).to_have_value("Контролёр <ОТК>")
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    page.get_by_role("button", name="Выдать сертификат").click()
    with page.expect_download() as download:
        page.get_by_role("link", name="Скачать PDF").click()
    assert download.value.path().read_bytes().startswith(b"%PDF")
    page.locator("main summary").click()
    page.get_by_label("Причина").fill("Не тот язык")
    page.get_by_role("button", name="Отозвать сертификат").click()
    expect(page.locator("h1 [data-state]")).to_have_text("Отозван")
    page.get_by_role("link", name="Все сертификаты").click()
    expect(page.locator("tbody tr")).to_contain_text("Завод «Б»")


def test_an_order_shows_its_lots_and_its_cleared_held_and_missing_metres(plant, api, pages, monkeypatch):
    skip_printing(monkeypatch)
    order = record_order(plant, PLANNER, OrderData("з-114", "BRT-49", required_k=20, metres=5000))
    certificate = issue(plant, cleared_lot(plant, "cleared", metres=1000.1))
    cleared_lot(plant, "cleared too", metres=0.2)
    cleared_lot(plant, "failed", metres=300, measured="fail")
    cleared_lot(plant, "testing", metres=70, measured=None)
    cleared_lot(plant, "no length", metres=None)
    cleared_lot(plant, "other type", tube_type="BRT-55")
    cleared_lot(plant, "other order", order="З-115")
    for decision in ("rework", "scrap", "void"):
        decide(plant, INSPECTOR, cleared_lot(plant, decision, metres=20).id, decision, "Bent")

    progress = api("operator").get(f"/api/v1/orders/{order.id}/progress?per_page=7").json
    assert [progress[f"{name}_metres"] for name in ("cleared", "held", "testing", "missing")] == [
        1000.3,
        320,
        70,
        3999.7,
    ]
    assert (progress["lots_without_metres"], progress["lots_of_other_types"], progress["more"]) == (1, 1, True)
    assert [lot["lot_number"] for lot in progress["lots"]][:3] == ["scrap", "rework", "other type"]
    page = pages("planner").get(f"/orders/{order.id}").text
    assert not [part for part in (">3\xa0999.7<", ">320<", ">failed<", certificate.number) if part not in page]


def test_a_planner_is_asked_before_an_order_loses_its_lots_or_their_certificates(plant, site, visit, monkeypatch):
    skip_printing(monkeypatch)
    order = record_order(plant, PLANNER, OrderData("З-114", "BRT-49", required_k=20, customer="Old"))
    certificate = issue(plant, cleared_lot(plant, customer=""))
    page = visit("planner")
    for field, typed, warning, consent, state_then in (
        ("Customer", "New", f"withdrawn: {certificate.number}", "Withdraw these certificates", "valid"),
        ("Order number", "З-115", "Lots that name order З-114: 1", "Change the number all the same", "withdrawn"),
    ):
        page.goto(f"/orders/{order.id}/edit")
        page.get_by_label(field).fill(typed)
        page.get_by_role("button", name="Save the order").click()
        expect(page.get_by_text(warning)).to_be_visible()
        assert state(plant, certificate) == state_then
        page.get_by_label(consent).check()
        page.get_by_role("button", name="Save the order").click()
        expect(page.get_by_text("The order is saved.")).to_be_visible()


def test_an_order_points_to_lots_that_have_a_digit_for_its_letter(plant, pages):
    order = record_order(plant, PLANNER, OrderData("З-114", "BRT-49", required_k=20))
    cleared_lot(plant, order="3-114")
    planner = pages("planner")
    assert "the reverse, not counted: 1" in planner.get(f"/orders/{order.id}").text
    record_order(plant, PLANNER, OrderData("3-114", "BRT-49", required_k=20))
    assert "the reverse" not in planner.get(f"/orders/{order.id}").text


def test_a_second_tab_does_not_issue_the_same_certificate_again(plant, api, monkeypatch):
    skip_printing(monkeypatch)
    lot = reread(plant, cleared_lot(plant))
    url, seen = f"/api/v1/lots/{lot.id}/certificates", {"seen_revision": lot.revision}
    first, again = (api().post(url, json=seen) for _ in range(2))
    assert again.status_code == 409 and first.json["number"] in again.json["error"]
    assert api().post(url, json=seen | {"language": "both"}).status_code == 201
