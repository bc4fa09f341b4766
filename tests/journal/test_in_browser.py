from playwright.sync_api import expect

from tests.support.inbox import Scanner, picture
from tests.support.journal import stored_lots

JOURNAL = (
    "Журнал ОТК\nШифр;Дата;Тип трубы;Диски;Усилие, тс\n007;01/02/2026;БРТ-49;да;5\n12/Б-26;03/02/2026;БРТ-49;нет;0,8\n"
)


def test_an_inspector_imports_a_journal_and_sorts_the_scanners_files_in_russian(plant, site, visit):
    page = visit("qc", language="ru")
    page.goto("/lots/import")
    page.set_input_files(
        "[name=file]", {"name": "март.csv", "mimeType": "text/csv", "buffer": JOURNAL.encode("cp1251")}
    )
    expect(page.locator("#outcome")).to_contain_text("Не найден столбец «Номер партии»")
    with page.expect_navigation():
        page.select_option("[name='column.Шифр']", "lot_number")
    page.fill("[name=mill]", "Стан 2")
    page.press("[name=mill]", "Enter")
    page.get_by_label("Это 1 февраля 2026").click()
    expect(page.locator(".as-read tbody tr").last).to_contain_text("Брак")
    assert not stored_lots(plant)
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
