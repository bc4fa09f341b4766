import io
from datetime import UTC, date, datetime

import pytest
from python_calamine import CalamineWorkbook

from qc_service.lots.disposition import decide
from qc_service.lots.record import correct_lot
from qc_service.period_report.calendar import Span, period_before
from qc_service.period_report.counting import period_report
from tests.support.lots import ADMIN, INSPECTOR, add_lot
from tests.support.pdfs import opened, words

APRIL = "rolled_from=2026-04-01"


@pytest.fixture
def lots(plant):
    """January has a lot with no verdict, February none, March one good lot of four, and April one of two."""
    add_lot(plant, "waiting", rolled_at=date(2026, 1, 5))
    add_lot(plant, "last of March", measured="pass", rolled_at=datetime(2026, 3, 31, 20, 59, tzinfo=UTC))
    add_lot(plant, "first of April", measured="pass", rolled_at=datetime(2026, 3, 31, 21, tzinfo=UTC))
    add_lot(plant, "failed", measured="fail", rolled_at=date(2026, 4, 2), mill="M2")
    for decision in ("scrap", "rework", "void"):
        decide(plant, ADMIN, add_lot(plant, decision, measured="pass").id, decision, "A reason")
    corrected = add_lot(plant, "corrected", measured="pass", push_out_force_kn=(5,))
    correct_lot(plant, INSPECTOR, corrected.id, {"push_out_force_kn": (45,)}, version=None)


@pytest.mark.parametrize(("mill", "yields"), [(None, [None, None, 25, 50]), ("M1", [None, None, 25, 100])])
def test_each_month_of_the_trend_agrees_with_that_months_own_report(plant, lots, mill, yields):
    report = period_report(plant, rolled_from=date(2026, 4, 1), mill=mill)
    assert [month.percent for month in report.trend] == [None] * 8 + yields and report.previous == report.trend[-2]
    for month in report.trend[-4:]:
        own = period_report(plant, rolled_from=month.span.first, mill=mill).total
        counted = (own.rolled.lots, own.figures["judged"].lots, own.yield_percent)
        assert (month.rolled, month.judged, month.percent) == counted


def test_the_page_the_files_and_the_api_give_the_trend_and_the_comparison(lots, pages, api):
    page, pdf = pages().get(f"/report?{APRIL}").text, words(opened(pages().get(f"/report.pdf?{APRIL}")))
    assert "February 2026: No lots" in page and "January 2026: No verdict yet" in page and "+25.0 pp" in page
    assert all(text in pdf for text in ("First-pass yield by month", "No lots", "25.0", "+25.0 pp"))
    book = CalamineWorkbook.from_filelike(io.BytesIO(pages().get(f"/report.xlsx?{APRIL}").data))
    rows = book.get_sheet_by_name("Yield by month").to_python()
    assert ["March 2026", 4, 4, 1, 0.25] in rows and rows[-1][:2] == ["Change in yield, pp", 25]
    answer = api().get(f"/api/v1/report?{APRIL}").json
    assert [month["rolled"] for month in answer["trend"][-4:]] == [1, 0, 4, 2]
    assert answer["previous"]["first_pass_yield_percent"] == 25


def test_a_month_with_no_lots_yet_still_shows_the_months_before_it(lots, pages):
    page = pages().get("/report?rolled_from=2026-05-01").text
    assert "April 2026: 50.0 %" in page and "No lots were rolled in this period" in page
    assert pages().get("/report?rolled_from=1970-01-01").status_code == 200


@pytest.mark.parametrize(
    ("span", "before"),
    [
        ("2026-03-01 2026-03-31", "2026-02-01 2026-02-28"),
        ("2026-01-01 2026-03-31", "2025-10-01 2025-12-31"),
        ("2026-03-02 2026-03-08", "2026-02-23 2026-03-01"),
    ],
)
def test_the_last_period_has_as_many_months_or_days(span, before):
    assert period_before(Span(*map(date.fromisoformat, span.split()))) == Span(*map(date.fromisoformat, before.split()))
