from datetime import UTC, date, datetime, timedelta, timezone

import pytest
from sqlalchemy import text
from sqlalchemy.exc import DBAPIError

from qc_service.errors import ConflictError, ForbiddenError, InputError
from qc_service.language.messages import Message
from qc_service.lots.assess import assessments_of
from qc_service.lots.history import lot_history
from qc_service.lots.lookup import in_use
from qc_service.lots.record import correct_lot
from qc_service.spelling.times import show_time
from qc_service.store.tables.catalogue import Mill
from tests.support.lots import INSPECTOR, OPERATOR, add_lot, reread

pytestmark = pytest.mark.database


def story(plant, lot):
    with plant.read() as session:
        return [(event.actor, str(Message.from_json(event.message))) for event in lot_history(session, lot.id)]


def test_a_lot_with_no_readings_is_pending_and_never_passes(plant):
    assert add_lot(plant).status == "pending"


def test_a_measured_lot_with_no_force_is_pending(plant):
    assert add_lot(plant, measured="pass", push_out_force_kn=()).status == "pending"


def test_a_high_push_out_force_does_not_rescue_a_long_gap(plant):
    assert add_lot(plant, measured="marginal", push_out_force_kn=(100,)).status == "marginal"


def test_one_low_force_fails_a_lot_before_any_scan_and_holds_it(plant):
    lot = add_lot(plant, push_out_force_kn=(44.8, 9))
    assert (lot.status, lot.disposition) == ("fail", "held")


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"contact_medium": "water"}, "Unknown contact medium “water”. Known: air, grease, oil"),
        ({"tube_type": "BRT-1"}, "Unknown tube type “BRT-1”"),
        ({"push_out_force_kn": (44, -1)}, "cannot be negative"),
        ({"push_out_force_kn": (4500,)}, "N or kgf"),
        ({"push_out_force_kn": (float("nan"),)}, "not plausible"),
        ({"metres": 0}, "above 0"),
        ({"shell_bore_mm": 2.5}, "impossible"),
        ({"mill": " "}, "A value is needed"),
        ({"order": "a\0b"}, "control character"),
        ({"rolled_at": date(2126, 3, 1)}, "more than a year ahead"),
        ({"rolled_at": date(26, 3, 1)}, "The year 26"),
    ],
)
def test_bad_data_is_refused_by_field_and_cause_and_leaves_nothing_behind(plant, fields, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        add_lot(plant, **fields)
    assert refusal.value.field == next(iter(fields))
    with plant.read() as session:
        assert in_use(session, Mill) == []


def test_a_lot_number_is_repeated_whatever_its_case_and_spacing(plant):
    add_lot(plant, "12/Б 26")
    with pytest.raises(ConflictError, match="already recorded"):
        add_lot(plant, " 12/б  26 ")


def test_names_are_understood_in_any_case_and_in_russian(plant):
    first = add_lot(plant, "1", mill="Стан 1")
    second = add_lot(plant, "2", mill="СТАН 1", tube_type="БРТ-51", contact_medium="Масло")
    assert (second.mill_id, second.tube_type.name, second.medium.name) == (first.mill_id, "BRT-51", "oil")


@pytest.mark.parametrize(
    ("given", "shown"),
    [
        (datetime(2026, 3, 1, 1, 30, tzinfo=timezone(timedelta(hours=5))), "2026-02-28 23:30"),
        (datetime.fromisoformat("2026-02-28T23:30"), "2026-02-28 23:30"),
    ],
)
def test_a_time_is_stored_in_utc_and_shown_in_the_plants_zone(plant, given, shown):
    lot = add_lot(plant, rolled_at=given)
    assert lot.rolled_at == datetime(2026, 2, 28, 20, 30, tzinfo=UTC)
    assert show_time(lot.rolled_at, plant.settings.zone) == shown


def test_a_bare_date_stays_that_date(plant):
    assert show_time(add_lot(plant, rolled_at=date(2026, 3, 1)).rolled_at, plant.settings.zone) == "2026-03-01"


def test_correcting_a_lot_reassesses_it_and_says_who_changed_what(plant):
    lot = add_lot(plant, measured="pass", push_out_force_kn=(4.48,))
    correct_lot(plant, INSPECTOR, lot.id, {"push_out_force_kn": (44.8,), "order": "Z-1"}, version=1)
    assert reread(plant, lot).status == "pass"
    assert story(plant, lot)[-3:] == [
        ("inspector", "Push-out force, kN: “4.48” changed to “44.8”."),
        ("inspector", "Order: “—” changed to “Z-1”."),
        ("", "Verdict: Pass."),
    ]
    with plant.read() as session:
        assert [assessment.status for assessment in assessments_of(session, lot.id)] == ["fail", "fail", "pass"]


def test_saving_a_lot_unchanged_leaves_no_trace(plant):
    lot = add_lot(plant)
    before = story(plant, lot)
    assert correct_lot(plant, INSPECTOR, lot.id, {"mill": "m1"}, version=1).version == 1
    assert story(plant, lot) == before


def test_an_edit_from_an_older_version_is_refused(plant):
    lot = add_lot(plant)
    correct_lot(plant, INSPECTOR, lot.id, {"note": "first"}, version=1)
    with pytest.raises(ConflictError, match="Someone else"):
        correct_lot(plant, INSPECTOR, lot.id, {"note": "second"}, version=1)
    assert reread(plant, lot).note == "first"


def test_renaming_a_lot_to_a_taken_number_is_refused(plant):
    add_lot(plant, "1")
    with pytest.raises(ConflictError, match="already recorded"):
        correct_lot(plant, INSPECTOR, add_lot(plant, "2").id, {"lot_number": "1"}, version=None)


def test_an_operator_cannot_correct_a_lot(plant):
    with pytest.raises(ForbiddenError):
        correct_lot(plant, OPERATOR, add_lot(plant).id, {"note": "x"}, version=None)


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE lot_event SET actor = 'x'",
        "DELETE FROM lot_event",
        "UPDATE assessment SET status = 'pass'",
        "DELETE FROM assessment",
    ],
)
def test_the_database_itself_refuses_to_edit_history(plant, statement):
    add_lot(plant)
    with pytest.raises(DBAPIError, match="history cannot be edited"), plant.write() as session:
        session.connection().execute(text(statement))
