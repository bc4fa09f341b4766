import pytest

from qc_service.errors import ConflictError, ForbiddenError, InputError
from qc_service.lots.disposition import decide
from qc_service.lots.readings import enter_reading
from qc_service.lots.record import correct_lot
from tests.support.lots import INSPECTOR, PEOPLE, PLANNER, SPECIMENS, add_lot, reread

ROLES = {"released": "qc", "rework": "qc", "scrap": "qc", "concession": "planner"}


@pytest.mark.parametrize("disposition", ROLES)
def test_a_decision_needs_its_role_and_a_reason_and_leaves_the_verdict_alone(plant, disposition):
    lot = add_lot(plant, measured="marginal")
    assert lot.disposition == "held"
    for role in {"qc", "operator", "planner"} - {ROLES[disposition]}:
        with pytest.raises(ForbiddenError):
            decide(plant, PEOPLE[role], lot.id, disposition, "agreed")
    with pytest.raises(InputError, match="A value is needed"):
        decide(plant, PEOPLE[ROLES[disposition]], lot.id, disposition, "  ")
    decided = decide(plant, PEOPLE[ROLES[disposition]], lot.id, disposition, "agreed")
    assert (decided.status, decided.disposition) == ("marginal", disposition)


@pytest.mark.parametrize(
    ("measured", "disposition", "cause"),
    [
        ("fail", "released", "cannot be released"),
        (None, "released", "no verdict yet"),
        (None, "concession", "no verdict yet"),
        ("pass", "concession", "needs no concession"),
    ],
)
def test_a_decision_that_makes_no_sense_is_refused(plant, measured, disposition, cause):
    with pytest.raises(ConflictError, match=cause):
        decide(plant, PEOPLE["admin"], add_lot(plant, measured=measured).id, disposition, "agreed")


def test_a_concession_does_not_cover_a_verdict_that_gets_worse(plant):
    lot = add_lot(plant, measured="marginal")
    decide(plant, PLANNER, lot.id, "concession", "the customer agrees")
    enter_reading(plant, INSPECTOR, lot.id, SPECIMENS["marginal"])
    assert reread(plant, lot).disposition == "concession"
    enter_reading(plant, INSPECTOR, lot.id, SPECIMENS["fail"])
    assert reread(plant, lot).disposition == "held"


def test_an_all_clear_does_not_release_a_lot_by_itself(plant):
    lot = add_lot(plant, measured="pass", push_out_force_kn=(4,))
    lot = correct_lot(plant, INSPECTOR, lot.id, {"push_out_force_kn": (44,)}, version=None)
    assert (lot.status, lot.disposition) == ("pass", "held")


def test_a_decision_about_a_verdict_that_has_since_changed_is_refused(plant):
    lot = add_lot(plant, measured="fail")
    with pytest.raises(ConflictError, match="changed to “Fail”"):
        decide(plant, PLANNER, lot.id, "concession", "nearly fine", seen_status="marginal")
