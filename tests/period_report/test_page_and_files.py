import html
import io
import re
import zipfile
from datetime import UTC, datetime

import pytest
from playwright.sync_api import expect
from python_calamine import CalamineWorkbook

from qc_service.lots.disposition import decide
from tests.support.lots import ADMIN, add_lot
from tests.support.pdfs import opened, stays_on_the_paper, words

MARCH = "rolled_from=2026-03-01"
ODD_MILL = "=1+1 <i>&#"


@pytest.fixture
def lots(plant):
    add_lot(plant, "February", measured="pass", rolled_at=datetime(2026, 2, 28, 20, 59, tzinfo=UTC), metres=5)
    add_lot(plant, "good", measured="pass", metres=1200, shift="1", rolled_at=datetime(2026, 3, 10, 8, tzinfo=UTC))
    add_lot(plant, "waiting", mill=ODD_MILL, shift="<r>x</r>")
    for decision in ("held", "concession", "rework", "scrap"):
        lot = add_lot(
            plant, decision, measured="marginal", metres=100, tube_type="BRT-49", shift="1" * (decision < "r")
        )
        if decision != "held":
            decide(plant, ADMIN, lot.id, decision, "A reason")


def links_on(page):
    return [(html.unescape(path), text) for path, text in re.findall(r'href="(/lots\?[^"]+)"><b>([^<]+)</b>', page)]


def test_each_count_on_the_page_opens_a_list_of_that_many_lots(lots, pages):
    page = pages("operator").get(f"/report?{MARCH}").text
    counts = {(path, int(text)) for path, text in links_on(page) if text.isdigit()}
    assert len(counts) > 40 and "<i>" not in page
    for path, count in counts:
        listed = pages("operator").get(path).text
        assert (path, listed.count('class="lot-number"')) == (path, count)
        assert f"Lots found: {count}" in listed


def test_metres_say_when_lengths_are_missing(lots, pages):
    page = pages().get(f"/report?{MARCH}").text
    assert "≥\xa01\xa0600 m" in page and "Lots with no length: 1 of 6." in page and "length unknown" in page
    whole = pages().get(f"/report?{MARCH}&mill=m1").text
    assert "<b>1\xa0600 m</b>" in whole and "≥\xa0" not in whole and "Lots with no length" not in whole


def test_the_workbook_has_numbers_that_link_to_their_lots_and_no_formula(plant, lots, api, pages):
    data = api().get(f"/api/v1/report.xlsx?{MARCH}&language=ru").data
    book, parts = CalamineWorkbook.from_filelike(io.BytesIO(data)), zipfile.ZipFile(io.BytesIO(data))
    rows = {row[0]: row for row in book.get_sheet_by_name("По станам").to_python()}
    assert rows["Итого"][1:6] == [6, 1600, 0.2, 1, 1200]
    assert rows[ODD_MILL][1:4] == [1, "длина не указана", "—"]
    assert '"≥ "#,##0" м"' in html.unescape(parts.read("xl/styles.xml").decode())
    xml = html.unescape("".join(parts.read(name).decode() for name in parts.namelist() if "worksheets/" in name))
    assert "<f>" not in xml
    on_page = links_on(pages().get(f"/report?{MARCH}").text)
    assert {plant.settings.base_url + path for path, _text in on_page} <= set(re.findall('Target="([^"]+)"', xml))


def test_the_pdf_has_the_pages_figures_and_links(plant, lots, pages):
    answer = pages().get(f"/report.pdf?{MARCH}", headers={"Accept-Language": "ru"})
    document = opened(answer)
    for text in ("Отчёт о качестве: Март 2026", "≥ 1 600 м", "20,0 %", ODD_MILL, "Партий без указанной длины: 1 из 6"):
        assert text in words(document)
    assert stays_on_the_paper(document) and "[U+" not in words(document)
    for path, _text in links_on(pages().get(f"/report?{MARCH}").text):
        assert f"({plant.settings.base_url}{path})".encode() in answer.data


@pytest.mark.parametrize("file", ["", ".xlsx", ".pdf"])
def test_a_period_with_no_lots_is_no_error(pages, file):
    assert pages().get(f"/report{file}").status_code == 200


def test_a_period_that_cannot_be_reported_is_refused_with_its_cause(api):
    refusals = {
        "rolled_from=2026-03-02&rolled_to=2026-03-01": "ends before",
        "rolled_to=9999-12-31": "year 9999",
        "rolled_from=2020-01-01&rolled_to=2026-01-01&step=day": "at most a year",
        "mill=M9": "no mill called",
    }
    for query, cause in refusals.items():
        assert cause in api().get(f"/api/v1/report?{query}").json["error"]


def test_on_a_phone_a_figure_leads_to_its_lots_and_searching_keeps_its_filters(lots, site, visit):
    page = visit("planner", language="ru", size="phone")
    page.goto("/report?rolled_from=2026-04-01")
    page.get_by_role("link", name="← Март 2026").click()
    expect(page.locator("h1")).to_contain_text("Март 2026")
    page.wait_for_load_state()
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    page.get_by_role("radio", name="По неделям").focus()
    for _ in range(2):
        page.keyboard.press("ArrowRight")
    expect(page.locator(".breakdown:visible")).to_have_count(1)
    page.locator("tr", has_text="Смена не указана").locator("[href*=not_first_pass]").click()
    expect(page.locator("#lot-count")).to_contain_text("Найдено партий: 2")
    with page.expect_navigation():
        page.locator("main [role=search]").evaluate("form => form.requestSubmit()")
    expect(page.locator(".lot-number")).to_have_text(["scrap", "rework"])


@pytest.mark.parametrize("path", ["/report", "/lots"])
def test_dates_that_cannot_be_right_bring_the_form_back_as_typed_with_the_cause(lots, pages, path):
    for first, cause in {"2026-03-02": "ends before", "0026-03-01": "year 26", "20260-03-01": "not a date"}.items():
        answer = pages().get(f"{path}?rolled_from={first}&rolled_to=2026-03-01&mill=M1")
        assert answer.status_code == 422 and cause in answer.text and '<option value="M1" selected>' in answer.text
        assert f'name="rolled_from" value="{first}"' in answer.text
        assert 'name="rolled_to" value="2026-03-01"' in answer.text
