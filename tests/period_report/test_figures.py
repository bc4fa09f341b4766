from datetime import UTC, date, datetime, time, timedelta

import pytest

from qc_service.calibration.results import Calorimetry, record_result
from qc_service.lots.data import LotData
from qc_service.lots.disposition import decide
from qc_service.lots.lookup import find_tube_type
from qc_service.lots.readings import enter_reading
from qc_service.lots.record import correct_lot, record_lot
from qc_service.lots.rounds import begin_round
from qc_service.period_report.counting import period_report
from qc_service.period_report.layout import Cell
from qc_service.quality.verdict import Specimen
from qc_service.spelling.times import now
from tests.support.journal import BAD, GOOD, run_import, table
from tests.support.lots import ADMIN, INSPECTOR, SPECIMENS, add_lot

MARCH = date(2026, 3, 1)


def counts(plant, **asked):
    total = period_report(plant, **{"rolled_from": MARCH} | asked).total
    return {name: tally.lots for name, tally in total.figures.items() if tally.lots}


def test_a_lot_that_passes_after_rework_did_not_pass_first_time_and_keeps_its_cause(plant):
    lot = add_lot(plant, measured="pass", push_out_force_kn=(5,), metres=10)
    decide(plant, ADMIN, lot.id, "rework", "Roll it again")
    begin_round(plant, INSPECTOR, lot.id, "Rolled again")
    enter_reading(plant, INSPECTOR, lot.id, SPECIMENS["pass"])
    assert correct_lot(plant, INSPECTOR, lot.id, {"push_out_force_kn": (45,)}, version=None).may_ship
    assert counts(plant) == dict.fromkeys(("judged", "not_first_pass", "low_force", "reworked", "later"), 1)


def test_each_lot_has_one_cause_and_the_commonest_leads(plant):
    for number in "12":
        add_lot(plant, f"loose {number}", measured="pass", push_out_force_kn=(5,), shell_bore_mm=25.6)
    add_lot(plant, "force", measured="marginal", push_out_force_kn=(5,), metres=60)
    add_lot(plant, "fail", measured=Specimen(99.8, 0.3), metres=50)
    add_lot(plant, "marginal", measured="marginal", metres=40)
    record_result(
        plant, INSPECTOR, add_lot(plant, "tested", measured="marginal", metres=30).id, Calorimetry(rk_m2k_per_w=0.0007)
    )
    decide(plant, ADMIN, add_lot(plant, "dented", measured="pass", metres=20).id, "scrap", "Dented")
    with plant.write() as session:
        tube_type = find_tube_type(session, "BRT-55")
        tube_type.limits = tube_type.limits | {"marginal_loss_percent": 9.9, "fail_chance_percent": 1}
    add_lot(plant, "doubt", measured="marginal", tube_type="BRT-55", metres=10)
    causes = period_report(plant, rolled_from=MARCH).causes
    assert [(name, tally.known_metres) for name, tally in causes.items()] == [
        ("loose_shell", 0),
        ("low_force", 60),
        ("gaps_fail", 50),
        ("gaps_marginal", 40),
        ("calorimeter", 30),
        ("decision", 20),
        ("risk", 10),
    ]


def test_the_yield_leaves_out_lots_with_no_verdict_and_void_lots_count_nowhere(plant):
    for number, measured in enumerate(("pass", "pass", "pass", "marginal", None, "fail")):
        lot = add_lot(plant, f"L-{number}", measured=measured)
    decide(plant, ADMIN, lot.id, "void", "Entered twice")
    total = period_report(plant, rolled_from=MARCH).total
    assert (total.rolled.lots, total.yield_percent, total.figures["undecided"].lots) == (5, 75, 1)


def test_a_concession_that_has_lapsed_counts_as_held(plant):
    lot = add_lot(plant, measured="marginal")
    decide(plant, ADMIN, lot.id, "concession", "The customer agrees")
    assert {"conceded", "held"} & set(counts(plant)) == {"conceded"}
    correct_lot(plant, INSPECTOR, lot.id, {"order": "another"}, version=None)
    assert {"conceded", "held"} & set(counts(plant)) == {"held"}


def test_history_counts_in_the_yield_but_is_not_held_and_has_no_time_to_verdict(plant):
    run_import(plant, table(GOOD, BAD), history=True)
    found = counts(plant)
    assert (found["first_pass"], found["not_first_pass"], found["wait_unknown"]) == (1, 1, 2)
    assert not {"held", "timed", "later"} & set(found)


def test_the_time_to_verdict_counts_only_where_both_moments_are_known(plant):
    today = now().astimezone(plant.settings.zone).date()
    for hours in (200, 300, 1000):
        add_lot(plant, f"timed {hours}", measured="pass", rolled_at=now() - timedelta(hours=hours))
    for days in (0, 1, 2, 3, 4, -2):
        add_lot(plant, f"dated {days}", measured="pass", rolled_at=today - timedelta(days=days))
    add_lot(plant, "waiting", rolled_at=now() - timedelta(hours=5))
    run_import(plant, table(GOOD | {"rolled_at": f"{today - timedelta(days=9)} 10:00"}))
    total = period_report(plant, rolled_from=today - timedelta(days=60), rolled_to=today + timedelta(days=5)).total
    waits = [total.figures[name].lots for name in ("same_day", "next_day", "three_days", "later", "wait_unknown")]
    assert (waits, total.figures["timed"].lots) == ([1, 1, 2, 4, 2], 3)
    assert total.median_hours == pytest.approx(300, abs=0.1)


def test_months_and_weeks_follow_the_plants_clock(plant):
    for number, moment in enumerate(("02-28 20:59", "02-28 21:00", "03-01 21:00", "03-31 20:59", "03-31 21:00")):
        add_lot(plant, f"L-{number}", rolled_at=datetime.fromisoformat(f"2026-{moment}").replace(tzinfo=UTC))
    weeks = period_report(plant, rolled_from=MARCH).by_period
    assert [(week.name.first.day, week.name.last.day, week.rolled.lots) for week in weeks] == [
        (1, 1, 1),
        (2, 8, 1),
        (30, 31, 1),
    ]


@pytest.mark.parametrize("overrides", [{"timezone": "Asia/Beirut"}])
def test_a_day_whose_midnight_the_clocks_skip_still_ends_at_midnight(plant):
    day = date(2026, 3, 29)
    add_lot(plant, rolled_at=datetime.combine(day + timedelta(days=1), time(0, 30)))
    assert counts(plant, rolled_from=day, rolled_to=day) == {}


def test_spellings_of_a_shift_are_one_shift_and_numbers_sort_as_numbers(plant):
    for number, shift in enumerate(("", "10", "2", "А", "a", "А")):
        add_lot(plant, f"L-{number}", shift=shift)
    shifts = period_report(plant, rolled_from=MARCH).by_shift
    assert [(shift.name, shift.rolled.lots) for shift in shifts] == [("2", 1), ("10", 1), ("А", 3), ("", 1)]


def test_demo_lots_are_reported_only_until_there_is_a_real_one(plant, pages):
    for number in "12":
        data = LotData(lot_number=number, tube_type="BRT-49", mill="Demo", rolled_at=MARCH, crimping_discs=True)
        record_lot(plant, INSPECTOR, data, demo=True)
    assert "These are demo lots" in pages().get("/report?rolled_from=2026-03-01").text
    add_lot(plant)
    assert counts(plant)["undecided"] == 1


def test_a_yield_reads_as_all_or_none_only_when_it_is():
    assert [Cell(value, "percent").text for value in (100, 99.99, 0.01, 0)] == ["100.0 %", "99.9 %", "0.1 %", "0.0 %"]
