"""What a shipment takes, what it refuses, and what it changes for its lots."""

from datetime import date, timedelta

import pytest
from sqlmodel import select, update

from qc_service.alerts.held import all_held, held_totals, largest_orders
from qc_service.calibration.reassess import preview, reassess
from qc_service.calibration.results import Calorimetry, record_result
from qc_service.calibration.versions import activate, fit_version
from qc_service.demo.lots import remove_demo
from qc_service.errors import ConflictError, InputError
from qc_service.journal.undoing import undo_import
from qc_service.language.messages import Message
from qc_service.lots.disposition import decide, decide_many
from qc_service.lots.lookup import by_name
from qc_service.lots.readings import enter_reading
from qc_service.lots.scans import attach_scan
from qc_service.shipments.recording import cancel_shipment
from qc_service.spelling.times import now
from qc_service.store.tables.lots import Lot
from qc_service.store.tables.shipments import Shipment
from tests.support.alerts import alerts, set_force
from tests.support.certificates import cleared_lot, issue, skip_printing, state
from tests.support.journal import run_import, table
from tests.support.lots import ADMIN, INSPECTOR, PLANNER, SPECIMENS, add_lot, reread
from tests.support.shipments import CUSTOMER, ship
from tests.support.standing import LAST_YEAR, edit, history, set_limits, shown


def post(client, *lots, **body):
    lines = [{"lot_id": one[0].id, "metres": one[1]} if isinstance(one, tuple) else {"lot_id": one.id} for one in lots]
    return client.post("/api/v1/shipments", json={"reference": "ТН-1", "customer": CUSTOMER, "lots": lines} | body)


def text_of(alert):
    return " ".join(str(Message.from_json(line)) for line in (alert.title, *alert.lines))


def backdate(plant, lot, days):
    with plant.write() as session:
        session.exec(update(Lot).where(Lot.id == lot.id).values(created_at=now() - timedelta(days=days)))


def test_a_shipment_is_recorded_listed_and_cancelled_once(plant, api):
    whole, part, planner = cleared_lot(plant, "1"), cleared_lot(plant, "2"), api("planner")
    made = post(planner, (part, "400,5"), whole)
    assert (made.status_code, made.json["metres"]) == (201, 1841)
    assert [(one["lot_number"], one["metres"]) for one in made.json["lots"]] == [("2", 400.5), ("1", 1440.5)]
    assert [(shown(api, one)["shipped_metres"], shown(api, one)["has_left"]) for one in (whole, part)] == [
        (1440.5, True),
        (400.5, False),
    ]
    found = [planner.get(f"/api/v1/shipments?{query}").json["shipments"] for query in ("search=завод", "search=%25")]
    assert found == [[planner.get(made.location).json], []]
    assert post(planner, (part, 1), reference="тн–1").json["field"] == "reference"

    answers = [planner.post(f"{made.location}/cancellation", json={"reason": why}) for why in (" ", "Twice", "Again")]
    assert [one.status_code for one in answers] == [422, 200, 409]
    assert answers[1].json["state"] == "cancelled" and shown(api, whole)["shipped_metres"] == 0
    assert "Shipped to Завод «Б»" in history(api, whole) and "was cancelled. Reason: Twice" in history(api, whole)
    assert post(planner, whole).status_code == 201


def test_one_lot_that_cannot_go_refuses_the_whole_shipment(plant, api):
    good, other, held = cleared_lot(plant, "1"), cleared_lot(plant, "2"), cleared_lot(plant, "3", measured="fail")
    testing, unmeasured = add_lot(plant, "4", metres=5), cleared_lot(plant, "5", metres=None)
    for lots in ([held], [testing], [(other, 1440.501)], [(other, 800)] * 2, [other, other], [(unmeasured, 1)]):
        assert post(api(), good, *lots).status_code == 409
    tomorrow = str(now().date() + timedelta(days=2))
    for body in ({"shipped_on": tomorrow}, {"shipped_on": "2020-01-01"}, {"customer": " "}, {"lots": []}):
        assert post(api(), good, **body).status_code == 422
    assert [post(api(), good, (other, metres)).status_code for metres in (0, -5, 1e-9)] == [422] * 3
    assert post(api(), lots=[{"lot_id": good.id}, {"lot_id": 99}]).status_code == 404
    assert shown(api, good)["shipped_metres"] == 0 and api().get("/api/v1/shipments").json["shipments"] == []


def test_fractions_of_a_metre_add_up_exactly(plant):
    lot = cleared_lot(plant, metres=0.3)
    ship(plant, (lot, 0.1))
    ship(plant, (lot, 0.1), (lot, 0.1))
    assert (reread(plant, lot).shipped_metres, reread(plant, lot).has_left) == (0.3, True)
    with pytest.raises(ConflictError, match="in full"):
        ship(plant, lot)


def test_a_lot_with_no_length_ships_whole_and_once(plant):
    lot = cleared_lot(plant, metres=None)
    ship(plant, lot)
    assert (edit(plant, lot, metres=700).shipped_metres, reread(plant, lot).has_left) == (700, True)
    with pytest.raises(ConflictError, match="in full"):
        ship(plant, lot)


def test_a_lot_that_missed_new_limits_is_judged_by_them_before_it_ships(plant):
    old = cleared_lot(plant, rolled_at=LAST_YEAR)
    run_import(plant, table({"lot_number": "past", "psi_percent": 15.5, "delta_mm": 0.05}), history=True)
    with plant.read() as session:
        past = by_name(session, Lot, "past")
    set_limits(plant, old, min_force_kn=60)
    for lot in (old, past):
        assert reread(plant, lot).may_ship
        with pytest.raises(ConflictError, match="must not ship"):
            ship(plant, lot)
        assert (reread(plant, lot).standing, reread(plant, lot).shipped_metres) == ("held", 0)


def test_a_concession_ships_only_to_its_customer(plant):
    lot = cleared_lot(plant, measured="fail")
    decide(plant, PLANNER, lot.id, "concession", "A light duty")
    with pytest.raises(ConflictError, match="covers only"):
        ship(plant, lot, customer="Завод «В»")
    ship(plant, lot, customer='завод "Б"')
    set_limits(plant, lot, min_force_kn=60)
    assert edit(plant, lot, push_out_force_kn=(44.8, 50)).may_ship


def test_a_shipped_lot_cannot_be_shortened_voided_scrapped_or_reworked(plant):
    whole, part = cleared_lot(plant, "1"), cleared_lot(plant, "2")
    ship(plant, whole, (part, 400))
    for metres in (399.9, None):
        with pytest.raises(ConflictError, match="400 m of this lot have shipped"):
            edit(plant, part, metres=metres)
    for lot, decision in ((whole, "void"), (whole, "scrap"), (whole, "rework"), (part, "void")):
        with pytest.raises(ConflictError, match="cancel the shipment first"):
            decide(plant, ADMIN, lot.id, decision, "Why not")
    assert decide(plant, INSPECTOR, part.id, "scrap", "The rest is bent").standing == "scrapped"


def test_undoing_an_import_keeps_a_lot_that_has_shipped(plant):
    plan = run_import(plant, table({"lot_number": "1", "psi_percent": 15.5, "delta_mm": 0.05}))
    with plant.read() as session:
        lot = by_name(session, Lot, "1")
    ship(plant, lot)
    undo_import(plant, INSPECTOR, plan.import_id)
    assert reread(plant, lot).standing == "cleared"


def test_new_limits_reach_a_lot_only_while_some_of_it_is_in_the_plant(plant, monkeypatch):
    skip_printing(monkeypatch)
    gone, part, lengthened = (cleared_lot(plant, number) for number in "123")
    shipment = ship(plant, gone, (part, 400))
    ship(plant, lengthened)
    set_limits(plant, gone, min_force_kn=60)
    assert [reread(plant, lot).standing for lot in (gone, part, lengthened)] == ["cleared", "held", "cleared"]
    enter_reading(plant, INSPECTOR, gone.id, SPECIMENS["pass"])
    certificate = issue(plant, gone)
    assert reread(plant, gone).may_ship and certificate.statement["limits"]["min_force_kn"] < 60

    assert edit(plant, lengthened, metres=2000).standing == "held"
    cancel_shipment(plant, PLANNER, shipment.id, "It never left")
    assert reread(plant, gone).standing == "held" and state(plant, certificate) == "withdrawn"
    latest = [alert for alert in alerts(plant) if alert.lot_id == part.id][-1]
    assert "It never left" in text_of(latest) and "Tell the customer" not in text_of(latest)


def test_a_further_scan_of_a_shipped_lot_keeps_its_certificate_under_new_limits(plant, monkeypatch):
    skip_printing(monkeypatch)
    certificate = issue(plant, lot := cleared_lot(plant))
    ship(plant, lot)
    set_limits(plant, lot, min_force_kn=60)
    attach_scan(plant, INSPECTOR, lot.id, b"a scan", "scan.jpg")
    assert (reread(plant, lot).standing, state(plant, certificate)) == ("testing", "valid")


def test_a_new_model_does_not_reach_a_lot_that_has_left(plant, api):
    gone, good, poor = cleared_lot(plant, "1"), cleared_lot(plant, "2"), cleared_lot(plant, "3", measured="marginal")
    ship(plant, gone)
    for lot, rk in ((good, 0.11e-3), (poor, 0.6e-3)):
        record_result(plant, INSPECTOR, lot.id, Calorimetry(rk_m2k_per_w=rk))
    activate(plant, ADMIN, version := fit_version(plant, INSPECTOR).model.version)
    assert {one.lot.id for one in preview(plant).lots} == {good.id, poor.id}
    assert reassess(plant, INSPECTOR, [gone.id], version=version).reassessed == 0
    set_force(plant, gone, 50)
    assert shown(api, gone)["model_version"] == "article"


def test_the_thirty_day_rule_ends_with_the_first_shipment_except_for_older_lots(plant):
    older, waiting = (cleared_lot(plant, number, rolled_at=LAST_YEAR) for number in "12")
    backdate(plant, older, 31)
    backdate(plant, waiting, 29)
    cancel_shipment(plant, PLANNER, ship(plant, first := cleared_lot(plant, "3")).id, "Only a trial")
    set_limits(plant, older, min_force_kn=60)
    assert reread(plant, waiting).may_ship
    set_limits(plant, older, min_force_kn=10)
    decide(plant, INSPECTOR, first.id, "released", "The limit is back")
    ship(plant, first)
    set_limits(plant, older, min_force_kn=60)
    assert [reread(plant, lot).standing for lot in (older, waiting)] == ["cleared", "held"]


def test_new_evidence_names_the_shipments_and_the_customers(plant, api):
    lot = cleared_lot(plant, rolled_at=date(2026, 3, 1))
    ship(plant, (lot, 400), reference="ТН-1", shipped_on=date(2026, 3, 2))
    cancel_shipment(plant, PLANNER, ship(plant, lot, reference="ТН-2", customer="Nobody").id, "Mistyped")
    ship(plant, lot, reference="ТН-3", customer="North")
    set_force(plant, lot, 5)
    alert = alerts(plant)[-1]
    assert "has failed (it has already shipped)" in text_of(alert) and "Nobody" not in text_of(alert)
    assert "Shipped to Завод «Б»: 400 m, waybill ТН-1 of 2026-03-02." in text_of(alert)
    assert alert.facts["shipments"] == "ТН-1 (Завод «Б»); ТН-3 (North)"
    assert shown(api, lot)["next_step"].startswith("Tell the customer") and "old the lot" not in text_of(alert)


def test_a_summary_names_the_shipments_too(plant, api):
    lots = [cleared_lot(plant, str(number), metres=100) for number in range(11)]
    ship(plant, lots[3], reference="ТН-1")
    decide_many(plant, INSPECTOR, [lot.id for lot in lots], "held", "A bad heat")
    assert "Tell the customer: lot 3 has shipped under ТН-1 (Завод «Б»)." in text_of(alerts(plant)[-1])
    assert "1\xa0000 m" in text_of(alerts(plant)[-1])
    assert "ТН-1" in {lot["shipments"][:4] for lot in api().get("/api/v1/alerts").json["alerts"][0]["lots"]}


def test_held_totals_count_only_the_metres_in_the_plant(plant):
    def totals():
        with plant.read() as session:
            by_order = largest_orders(session, count=1)[0].held.metres
            return {held_totals(session)[1], held_totals(session, [lot.mill_id])[1], all_held(session).metres, by_order}

    shipment = ship(plant, (lot := cleared_lot(plant, metres=1000), 400.1))
    set_force(plant, lot, 5)
    assert totals() == {599.9}
    edit(plant, lot, metres=900)
    assert totals() == {499.9}
    cancel_shipment(plant, PLANNER, shipment.id, "It came back")
    assert totals() == {900}


def test_demo_lots_ship_apart_and_go_with_the_demo(plant):
    demo, real = cleared_lot(plant, "1"), cleared_lot(plant, "2")
    with plant.write() as session:
        session.exec(update(Lot).where(Lot.id == demo.id).values(demo=True))
    with pytest.raises(InputError, match="Demo lots and real lots"):
        ship(plant, demo, real)
    assert ship(plant, (demo, 400)).tracks_from is None
    kept = ship(plant, real)
    set_force(plant, demo, 5)
    remove_demo(plant)
    with plant.read() as session:
        assert session.exec(select(Shipment.id)).all() == [kept.id] and held_totals(session) == (0, None, 0)
