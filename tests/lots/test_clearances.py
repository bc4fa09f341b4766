"""A release or a concession holds only as long as its grounds do."""

import pytest

from qc_service.calibration.results import Calorimetry, record_result
from qc_service.errors import ConflictError
from qc_service.lots.alert_wording import title_of
from qc_service.lots.disposition import decide
from qc_service.lots.readings import enter_reading, reject_reading
from qc_service.quality.standing import standing
from qc_service.quality.verdict import Specimen
from tests.support.alerts import alerts, set_force
from tests.support.evidence import finish, upload
from tests.support.lots import INSPECTOR, PLANNER, add_lot, reread
from tests.support.standing import edit, history, set_limits, shown

JUST_FAILING, FAR_WORSE = Specimen(99.45, 0.147), Specimen(99.95, 0.5)


def conceded(plant, **fields):
    lot = add_lot(plant, **{"measured": JUST_FAILING, "order": "Z-1", "metres": 900} | fields)
    assert decide(plant, PLANNER, lot.id, "concession", "A low duty").may_ship
    return lot


def test_a_clearance_whose_grounds_are_unknown_lets_nothing_ship():
    assert standing("pass").may_ship and not standing("pass", "released").may_ship


def test_a_released_lot_no_longer_says_hold(plant, pages, api):
    lot = add_lot(plant, measured="marginal")
    decide(plant, INSPECTOR, lot.id, "released", "Within the customer's limit")
    assert shown(api, lot)["next_step"] == "The lot may ship: QC has released it."
    assert "Hold the lot." not in pages().get(f"/lots/{lot.id}").text


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda plant, lot: enter_reading(plant, INSPECTOR, lot.id, FAR_WORSE), "has risen from 10"),
        (lambda plant, lot: edit(plant, lot, order="Z-2"), "“Order” has changed"),
        (lambda plant, lot: edit(plant, lot, metres=9000), "“Length, m” has changed"),
        (lambda plant, lot: edit(plant, lot, contact_medium="oil"), "“Contact medium” has changed"),
        (lambda plant, lot: edit(plant, lot, push_out_force_kn=()), "has been removed"),
        (lambda plant, lot: set_force(plant, lot, 4), "from 44.8 to 4 kN"),
        (lambda plant, lot: set_limits(plant, lot, min_force_kn=50), "“Push-out force limit, kN” has changed"),
    ],
)
def test_a_concession_lapses_with_a_hold_and_an_alert_when_its_evidence_or_facts_change(plant, api, change, cause):
    lot = conceded(plant)
    change(plant, lot)
    [alert] = api().get("/api/v1/alerts?open=true").json["alerts"]
    assert (reread(plant, lot).standing, reread(plant, lot).disposition) == ("held", "held")
    assert "has lapsed" in alert["title"] and cause in alert["lines"][1] and cause in history(api, lot)


@pytest.mark.parametrize(
    ("decision", "name", "blank", "first", "second"),
    [
        ("released", "metres", None, 900, 1200),
        ("released", "customer", "", "North", "South"),
        ("concession", "tube_heat", "", "4471", "4472"),
        ("concession", "shell_bore_mm", None, 25.01, None),
    ],
)
def test_a_blank_may_be_filled_in_only_once_under_a_decision(plant, decision, name, blank, first, second):
    lot = add_lot(plant, measured="marginal", **{name: blank})
    decide(plant, INSPECTOR if decision == "released" else PLANNER, lot.id, decision, "Agreed")
    edit(plant, lot, **{name: first})
    assert reread(plant, lot).standing == "cleared"
    edit(plant, lot, **{name: second})
    assert reread(plant, lot).standing == "held"


def test_a_concession_outlasts_clerical_edits_and_evidence_that_is_no_worse(plant):
    lot = conceded(plant)
    edit(plant, lot, note="x", shift="2", lot_number="L-01", order="z-1", metres=800)
    upload(plant, lot)
    assert reread(plant, lot).standing == "testing"
    finish(plant, "pass")
    assert (reread(plant, lot).standing, reread(plant, lot).disposition) == ("cleared", "concession")
    assert not any(alert.is_open for alert in alerts(plant))


@pytest.mark.parametrize(
    "add",
    [
        lambda plant, lot: enter_reading(plant, INSPECTOR, lot.id, Specimen(0.9995, 0.5)),
        lambda plant, lot: record_result(plant, INSPECTOR, lot.id, Calorimetry(rk_m2k_per_w=4e-3)),
    ],
)
def test_a_conceded_fail_does_not_ship_while_new_evidence_waits_for_a_person(plant, api, add):
    add(plant, lot := conceded(plant))
    assert (shown(api, lot)["status"], shown(api, lot)["standing"]) == ("fail", "testing")
    assert "Wait until" in shown(api, lot)["next_step"] and "must not ship" in str(title_of(alerts(plant)[-1]))


def test_a_release_lapses_when_its_only_specimen_is_rejected(plant, api):
    lot = add_lot(plant, measured="marginal")
    decide(plant, INSPECTOR, lot.id, "released", "Fine")
    reject_reading(plant, INSPECTOR, shown(api, lot)["readings"][0]["id"], "Another lot's")
    assert reread(plant, lot).standing == "held" and alerts(plant)[-1].is_open
    assert "it was ψ 88.8 %, δ 0.147 mm" in history(api, lot)


def test_a_decision_about_evidence_that_has_since_changed_is_refused_although_the_status_is_the_same(plant):
    lot = add_lot(plant, measured=JUST_FAILING)
    enter_reading(plant, INSPECTOR, lot.id, FAR_WORSE)
    with pytest.raises(ConflictError, match="just changed"):
        decide(plant, PLANNER, lot.id, "concession", "Only 10.5 %", seen_status="fail", seen_revision=lot.revision)
