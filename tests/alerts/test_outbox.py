import pytest

from qc_service.alerts.listing import acknowledge
from qc_service.errors import ForbiddenError
from qc_service.language.messages import Message
from qc_service.lots.disposition import decide
from qc_service.lots.history import lot_history
from qc_service.lots.outbox import raise_alert, undelivered
from qc_service.lots.readings import enter_reading
from qc_service.lots.record import correct_lot
from qc_service.store.tables.lots import Lot
from tests.support.alerts import alerts, deliver, deliveries, listen, set_force
from tests.support.lots import ADMIN, INSPECTOR, PLANNER, SPECIMENS, add_lot, reread
from tests.support.receivers import Webhook


def test_an_alert_names_the_lot_order_metres_loss_reason_and_figures_and_links_to_the_lot(plant, hook):
    listen(plant, hook)
    lot = add_lot(plant, "12/Б-26", measured="marginal", order="Z-7", metres=1250.5, crimping_discs=False)
    deliver(plant)
    [heard] = hook.heard
    assert heard.title == "Lot 12/Б-26 is marginal"
    loss, link = f"transfer: {lot.loss_percent:.1f} %", f"{plant.settings.base_url}/lots/{lot.id}"
    for part in ("Order: Z-7", "1250.5 m", loss, "Reason: ", "ψ = 88.8 %", "δ = 0.147 mm", "44.8 kN", "Fit", link):
        assert part in heard.body
    facts = heard.raw["alert"]
    assert (facts["id"], facts["status"], facts["metres"], facts["rk_m2k_per_w"]) == (
        heard.id,
        "marginal",
        1250.5,
        lot.rk,
    )


def test_only_a_webhooks_lengths_lose_their_grouping_and_no_other_text_does(plant, hook):
    listen(plant, hook)
    line = Message("{line} {metres:.10g} m", line="Order 7\xa0001:", metres=1200)
    with plant.write() as session:
        raise_alert(session, "notice", Message("Held"), [line], path="/lots")
    deliver(plant)
    assert hook.heard[0].body.startswith("Order 7\xa0001: 1200 m") and str(line) == "Order 7\xa0001: 1\xa0200 m"


def test_the_all_clear_is_kept_for_a_lot_that_may_ship(plant, hook):
    listen(plant, hook)
    lot = add_lot(plant, measured="pass", push_out_force_kn=(5,))
    decide(plant, ADMIN, lot.id, "concession", "The customer agrees")
    set_force(plant, lot, 45)
    deliver(plant)
    assert hook.titles[-1] == "All clear: lot L-1 now passes" and reread(plant, lot).may_ship


def test_one_alert_goes_out_for_each_change_of_verdict_and_none_for_a_first_pass(plant, hook):
    listen(plant, hook)
    lot = add_lot(plant, measured="pass")
    for force_kn in (5, 6, 45, 46):
        set_force(plant, lot, force_kn)
    enter_reading(plant, INSPECTOR, lot.id, SPECIMENS["marginal"])
    for force_kn in (5, 45):
        set_force(plant, lot, force_kn)
    deliver(plant)
    assert hook.titles == [
        "Lot L-1 has failed",
        "Lot L-1 now passes, but must not ship yet",
        "Lot L-1 is marginal",
        "Lot L-1 has failed",
        "Lot L-1 no longer fails, but is marginal",
    ]
    assert "stays held until QC releases it" in hook.heard[1].body
    assert [alert.is_open for alert in alerts(plant)] == [False, False, False, False, True]


def test_what_is_unknown_is_said_to_be_unknown_and_not_zero(plant, hook):
    listen(plant, hook)
    add_lot(plant, push_out_force_kn=(0,))
    deliver(plant)
    assert "Length: not given" in hook.heard[0].body and "transfer: unknown" in hook.heard[0].body


def test_each_channel_hears_its_own_mills_and_severities_in_its_own_language(plant, hook):
    add_lot(plant, "0", mill="M2")
    with Webhook() as second:
        listen(plant, hook, severities=("fail",))
        listen(plant, second, mills=("m2",), language="ru")
        add_lot(plant, "1", measured="marginal")
        add_lot(plant, "2", measured="marginal", mill="M2")
        add_lot(plant, "3", measured="fail")
        deliver(plant)
    assert hook.titles == ["Lot 3 has failed"]
    assert second.titles == ["Партия 2 условно годна"] and "ψ = 88,8 %" in second.heard[0].body


def test_whoever_heard_the_alarm_hears_the_all_clear_even_after_a_change_of_mill(plant, hook):
    lot = add_lot(plant, measured="pass")
    listen(plant, hook, mills=("M1",), severities=("fail",))
    set_force(plant, lot, 5)
    correct_lot(plant, INSPECTOR, lot.id, {"mill": "M2", "push_out_force_kn": (45,)}, version=None)
    set_force(plant, lot, 5)
    deliver(plant)
    assert hook.titles == ["Lot L-1 has failed", "Lot L-1 now passes, but must not ship yet"]


def test_a_demo_lot_says_that_it_is_one(plant, hook):
    listen(plant, hook)
    lot = add_lot(plant)
    with plant.write() as session:
        session.get(Lot, lot.id).demo = True
    set_force(plant, lot, 5)
    deliver(plant)
    assert hook.titles == ["[Demo] Lot L-1 has failed"] and "not a real lot" in hook.heard[0].body


def test_an_alert_is_stored_with_its_cause_or_not_at_all(plant, hook):
    listen(plant, hook)
    with pytest.raises(RuntimeError), plant.write() as session:
        raise_alert(session, "notice", Message("Test message"), [], path="/lots")
        assert undelivered(session) == 1
        raise RuntimeError
    assert (alerts(plant), deliveries(plant)) == ([], [])


def test_drift_goes_to_those_who_follow_that_mill_and_a_notice_to_every_mill(plant, hook):
    first, second = add_lot(plant, "1"), add_lot(plant, "2", mill="M2")
    listen(plant, hook, mills=("M2",))
    listen(plant, hook, severities=("fail",))
    with plant.write() as session:
        for title, kind, mill_id in (
            ("a", "drift", first.mill_id),
            ("b", "drift", second.mill_id),
            ("c", "notice", None),
        ):
            raise_alert(session, kind, Message(title), [], path="/control", mill_id=mill_id)
    deliver(plant)
    assert hook.titles == ["b", "c"]


def test_a_summary_reaches_the_channels_that_would_have_heard_of_its_lots(plant, hook):
    mill_id = add_lot(plant).mill_id
    fails = listen(plant, hook, severities=("fail",))
    listen(plant, hook, severities=("marginal",))
    with plant.write() as session:
        raise_alert(session, "notice", Message("a"), [], path="/lots", concerns=[(mill_id, "fail")])
    assert [delivery.channel_id for delivery in deliveries(plant)] == [fails.id]


def test_the_first_acknowledgement_stands_in_the_lots_history_and_releases_nothing(plant):
    lot = add_lot(plant, measured="fail")
    [alert] = alerts(plant)
    with pytest.raises(ForbiddenError):
        acknowledge(plant, INSPECTOR, alert.id)
    acknowledge(plant, PLANNER, alert.id)
    again = acknowledge(plant, ADMIN, alert.id)
    assert (again.acknowledged_by, again.is_open, reread(plant, lot).disposition) == ("planner", False, "held")
    with plant.read() as session:
        assert [event.actor for event in lot_history(session, lot.id) if event.kind == "acknowledged"] == ["planner"]
