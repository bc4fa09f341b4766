from datetime import date

from qc_service.shift.numbers import next_number
from tests.support.lots import add_lot


def after(plant, last, year=2026):
    with plant.read() as session:
        return next_number(session, last, year, plant.settings.zone)


def test_the_count_goes_on_and_the_year_and_the_width_stay(plant):
    expected = {
        "12/Б-026": "12/Б-027",
        "12/Б-26": "13/Б-26",
        "0099": "0100",
        "99": "100",
        "26": "27",
        "41-26": "42-26",
        "26-26": "27-26",
        "26/0041": "26/0042",
        "7/2026": "8/2026",
        "A-9б": "A-10б",
        "проба": "",
    }
    assert {last: after(plant, last) for last in expected} == expected


def test_taken_numbers_are_skipped(plant):
    add_lot(plant, "a-8")
    assert after(plant, "А-7") == "А-9"


def test_a_count_that_reaches_the_year_is_not_taken_for_it(plant):
    add_lot(plant, "3-25")
    add_lot(plant, "41-25", rolled_at=date(2025, 3, 1))
    assert (after(plant, "3-26"), after(plant, "41-26")) == ("3-27", "42-26")


def test_a_number_with_the_year_starts_again_in_a_new_year(plant):
    for number in ("841-25", "0841/2025", "841"):
        add_lot(plant, number, rolled_at=date(2025, 12, 31))
    assert [after(plant, last) for last in ("841-25", "0841/2025", "841")] == ["1-26", "0001/2026", "842"]
