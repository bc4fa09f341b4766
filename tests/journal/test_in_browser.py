import threading
import time

from playwright.sync_api import expect

from qc_service.journal import importing
from tests.support.inbox import Scanner, picture
from tests.support.journal import FORCE, import_record, run_import, stored_lots, table
from tests.support.servers import wait_for

JOURNAL = (
    "Журнал ОТК\nШифр;Дата;Тип трубы;Диски;Усилие, тс\n007;01/02/2026;БРТ-49;да;5\n12/Б-26;03/02/2026;БРТ-49;нет;0,8\n"
)
WHILE_LEAVING = """(field) => addEventListener("beforeunload", () => setTimeout(() => {
  const input = document.querySelector(field);
  input.required = false;
  input.form.requestSubmit();
  const notes = [...document.querySelectorAll("[role=status]")].filter((note) => note.checkVisibility());
  console.log("shown", notes.map((note) => note.textContent).join(), input.closest("[inert]") ? "" : "usable");
}, 50))"""


def choose_file(page, data, name="march.csv"):
    """Waits for the preview's scripts: unlike a person, Playwright can choose from a list that is not shown yet."""
    with page.expect_navigation():
        page.set_input_files("[name=file]", {"name": name, "mimeType": "text/csv", "buffer": data})


def test_an_inspector_imports_a_journal_and_sorts_the_scanners_files_in_russian(plant, site, visit):
    page = visit("qc", language="ru")
    page.goto("/lots/import")
    choose_file(page, JOURNAL.encode("cp1251"), "март.csv")
    expect(page.locator("#outcome")).to_contain_text("Не найден столбец «Номер партии»")
    with page.expect_navigation():
        page.select_option("[name='column.Шифр']", "lot_number")
    page.fill("[name=mill]", "Стан 2")
    with page.expect_navigation():
        page.press("[name=mill]", "Enter")
    page.get_by_label("Это 1 февраля 2026").click()
    expect(page.locator(".as-read tbody tr").last).to_contain_text("Брак")
    assert not stored_lots(plant)
    page.get_by_label("Добавить новые станы").check()
    page.get_by_role("button", name="Загрузить новые партии").click()
    expect(page.locator(".notice.good")).to_contain_text("Добавлено партий: 2")
    assert [(lot.lot_number, lot.mill.name) for lot in stored_lots(plant)] == [("007", "Стан 2"), ("12/Б-26", "Стан 2")]

    page.goto("/lots/inbox")
    scanner = Scanner(plant)
    scanner.save("12_Б-26.jpg", picture(1))
    scanner.save("фото.jpg", picture(2))
    scanner.wait()
    expect(page.locator("#joined")).to_contain_text("12_Б-26.jpg")
    expect(page.locator(".thumbnail img")).to_have_js_property("naturalWidth", 64)
    page.get_by_role("button", name="007").click()
    expect(page.locator(".notice.good")).to_have_text("Файл фото.jpg добавлен к партии 007.")
    expect(page.locator("#waiting")).to_contain_text("Неразобранных файлов нет")


def test_an_answer_is_not_lost_when_the_pages_scripts_come_late(site, visit):
    page = visit("qc")
    page.goto("/lots/import")
    choose_file(page, table({"rolled_at": "01/02/2026"}))
    send = site.app.view_functions["static"]
    site.app.view_functions["static"] = lambda filename: time.sleep(filename == "journal.js") or send(filename=filename)
    page.reload(wait_until="commit")
    page.get_by_role("radio").first.click()
    expect(page.locator("#outcome")).to_contain_text("Ready to import")


def test_while_a_preview_is_made_the_page_says_so_and_sends_nothing_twice(site, visit, monkeypatch):
    real, previews, may_end = importing.preview, [], threading.Semaphore(0)

    def slow(*args):
        previews.append(args)
        may_end.acquire(timeout=60)
        return real(*args)

    monkeypatch.setattr(importing, "preview", slow)
    page, sent = visit("qc"), []
    page.goto("/lots/import")
    page.on("request", lambda request: request.method == "POST" and sent.append(request.url))
    # Playwright cannot look at a page that is being left, so the page acts and reports by itself.
    page.evaluate(WHILE_LEAVING, "[name=file]")
    with page.expect_console_message(lambda note: note.text.startswith("shown")) as said:
        page.set_input_files("[name=file]", {"name": "a.csv", "mimeType": "text/csv", "buffer": table({})})
    assert "Reading the file…" in said.value.text
    may_end.release()
    expect(page.locator("#outcome")).to_contain_text("Ready to import")
    expect(page.get_by_text("Reading the file…")).to_be_hidden()
    assert (len(sent), len(previews)) == (1, 1)

    page.wait_for_load_state()
    page.evaluate(WHILE_LEAVING, "[name='column.mill']")
    with page.expect_console_message(lambda note: note.text.startswith("shown")) as said:
        page.select_option("[name='column.mill']", "ignore")
    assert "Reading the file…" in said.value.text and "usable" not in said.value.text
    may_end.release()
    expect(page.locator("#outcome")).to_contain_text("No column was recognised")


def test_a_long_import_shows_its_progress_and_outlives_its_worker_and_the_web_server(plant, service, visit):
    known, new = 250, 600
    run_import(plant, table(*[{FORCE: ""}] * known))
    rows = table(*[{FORCE: "4", "note": "Written in on the next day"}] * (known + new))
    web, worker = service.run("web"), service.run("worker", QC_LEASE_S="2")
    wait_for(service.health, "the web server")
    page = visit("qc")
    page.goto("/lots/import")
    choose_file(page, rows)
    page.get_by_role("button", name="Import the new lots and fill the blanks").click()
    expect(page.locator("progress")).to_be_visible()
    file_id = int(page.url.split("/")[-2])
    wait_for(lambda: import_record(plant, file_id).filled, "the first blanks")
    service.kill(worker)
    assert import_record(plant, file_id).state == "importing"
    page.wait_for_selector("xpath=//progress[@value >= 80]")
    page.goto("about:blank")
    service.kill(web)
    service.run("web"), service.run("worker")
    wait_for(service.health, "the web server")
    page.goto(f"/lots/import/{file_id}/outcome")
    expect(page.locator("#outcome")).to_contain_text(f"blanks were filled: {known}.", timeout=120_000)
    expect(page.locator("#outcome")).to_contain_text(f"Lots added: {new}. Already recorded: {known}.")
    lots = [(lot.lot_number, lot.standing) for lot in stored_lots(plant)]
    assert lots == [(f"L-{number}", "held") for number in range(1, known + new + 1)]
