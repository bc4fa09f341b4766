"""A log-in that ends while a page is open."""

from playwright.sync_api import expect

from qc_service.lots.form_codes import code_for
from qc_service.lots.history import lot_history
from qc_service.lots.scans import scans_of
from tests.support.browser import fill_new_lot
from tests.support.lots import PASSWORD, add_lot, reread
from tests.support.page_forms import SCRIPT, form_on
from tests.support.scanner import in_russian_layout

# Playwright's keyboard sends no key events for Russian letters.
PRESS_KEYS = "(keys) => keys.forEach((key) => document.body.dispatchEvent(new KeyboardEvent('keydown', { key })))"


def test_a_save_goes_through_with_a_fresh_token_after_the_cookie_has_expired(app, people):
    client = app.test_client()
    form_on(client, "/login").send(client, name="inspector", password=PASSWORD)
    tab = form_on(client, "/account", "/account/name")
    client.delete_cookie("qc_session")
    assert tab.send(client, full_name="Name").status_code == 401
    assert client.get("/login", headers=SCRIPT).json["user"] is None
    form_on(client, "/login").send(client, name="inspector", password=PASSWORD)
    assert tab.send(client, full_name="Name").json["stale_token"]
    fresh = client.get("/login", headers=SCRIPT).json
    assert fresh["user"]["name"] == "inspector"
    assert tab.send(client, full_name="Name", csrf_token=fresh["token"]).json == {"redirect": "/account"}


def test_one_persons_page_saves_nothing_under_anothers_log_in(plant, pages, people):
    lot, headers = add_lot(plant), SCRIPT | {"X-Page-User": str(people["qc"].id)}
    scrap = {"disposition": "scrap", "reason": "Bent"}
    assert pages("admin").post(f"/lots/{lot.id}/disposition", data=scrap, headers=headers).status_code == 401
    assert reread(plant, lot).disposition == "none"
    assert pages("qc").post(f"/lots/{lot.id}/disposition", data=scrap, headers=headers).status_code == 200


def test_typing_and_files_outlast_the_log_in_and_a_scanned_label(plant, site, visit):
    labelled = add_lot(plant, mill="Стан 1")
    with plant.read() as session:
        label = f"{plant.settings.base_url}/q/{code_for(session, labelled, 20, None)}"
    page = visit("qc")
    dialog = page.get_by_role("dialog")

    def log_in(name, password=PASSWORD):
        dialog.get_by_label("User name").fill(name)
        dialog.get_by_label("Password").fill(password)
        dialog.get_by_role("button", name="Log in").click()

    page.goto("/lots")
    fill_new_lot(page, "44")
    page.set_input_files("[type=file]", {"name": "scan.jpg", "mimeType": "image/jpeg", "buffer": b"a scan"})
    with page.expect_popup() as opened:
        page.keyboard.type(f"{label}\n")
    expect(opened.value.locator("h1")).to_contain_text("L-1")
    opened.value.close()
    expect(page.get_by_label("Push-out force")).to_have_value("44")

    page.context.clear_cookies()
    page.evaluate("import('/static/live.js').then((live) => live.refresh())")
    expect(page.locator("#logged-out")).to_be_visible()
    page.get_by_role("button", name="Save the lot").click()
    log_in("inspector", "wrong")
    expect(dialog).to_contain_text("The name or the password is wrong")
    log_in("admin")
    dialog.get_by_role("button", name="Go on under that name").click()
    expect(page.locator("h1")).to_contain_text("12/Б-26")
    with plant.read() as session:
        assert [scan.filename for scan in scans_of(session, labelled.id + 1)] == ["scan.jpg"]
        assert {event.actor for event in lot_history(session, labelled.id + 1)} - {""} == {"admin"}

    page.wait_for_load_state()
    page.evaluate(PRESS_KEYS, [*in_russian_layout(label), "Enter"])
    expect(page.locator("h1")).to_contain_text("L-1")
