"""Chromium, driven by Playwright."""

from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

from tests.support.lots import PASSWORD, PEOPLE
from tests.support.servers import need

SIZES = {"phone": (390, 844), "tablet": (820, 1180), "laptop": (1366, 768), "desk": (1366, 900), "wall": (1920, 1080)}
_PATIENCE_MS = 90_000
_OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@contextmanager
def chromium():
    # The shell has no tabs or menus, whose making takes a second of each window in the full browser.
    program = need("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
    expect.set_options(timeout=_PATIENCE_MS)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=_OFFLINE)
        yield browser
        browser.close()


def open_page(browser, url, role=None, *, language="en", size="desk", problems=None, **options):
    """A new window, logged in if a role is given. Script errors and requests to other hosts go to `problems`."""
    width, height = SIZES[size]
    context = browser.new_context(base_url=url, locale=language, viewport={"width": width, "height": height}, **options)
    context.set_default_timeout(_PATIENCE_MS)
    page = context.new_page()
    found = [] if problems is None else problems
    page.on("pageerror", lambda error: found.append(str(error)))
    page.on("console", lambda note: "Content Security Policy" in note.text and found.append(note.text))
    page.on("request", lambda sent: sent.url.startswith((url, "data:", "blob:")) or found.append(sent.url))
    if role:
        page.goto(f"{url}/login")
        page.fill("[name=name]", PEOPLE[role].name)
        page.fill("[name=password]", PASSWORD)
        page.click("main button")
        page.wait_for_url(lambda address: "/login" not in address)
    return page


def fill_new_lot(page, force):
    """Open the form for a new lot, and fill it in without saving."""
    page.get_by_role("link", name="New lot").click()
    page.wait_for_load_state()
    page.get_by_label("Lot number").fill("12/Б-26")
    page.get_by_label("Tube type").select_option("BRT-49")
    page.get_by_label("Mill", exact=True).fill("Стан 1")
    page.get_by_label("Crimping discs").select_option("no")
    page.get_by_label("Push-out force").fill(force)


def save_lot_of_new_mill(page):
    """Save the lot's form, and agree when it asks whether to add the mill."""
    page.get_by_role("button", name="Save the lot").click()
    page.get_by_label("Add it as a new mill").check()
    page.get_by_role("button", name="Save the lot").click()
