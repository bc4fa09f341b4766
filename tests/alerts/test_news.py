"""What planners hear of a lot's standing, and that one recipient's trouble is not another's."""

import threading

from qc_service.alerts import channels
from qc_service.lots.disposition import decide, decide_many
from qc_service.lots.record import correct_lot
from qc_service.lots.rounds import begin_round
from tests.support.alerts import alerts, deliver, deliveries, listen, set_force
from tests.support.evidence import finish, scan, upload
from tests.support.journal import run_import, stored_lots, table
from tests.support.lots import ADMIN, INSPECTOR, PLANNER, add_lot
from tests.support.servers import wait_for


def rounds(plant, clock, count, **pause):
    for _ in range(count):
        deliver(plant)
        clock.skip(**pause)


def marginal_then_failed(plant):
    set_force(plant, add_lot(plant, measured="marginal"), 5)


def test_a_chat_that_has_blocked_the_bot_costs_the_other_no_message_and_gives_it_no_repeat(plant, hook, clock):
    listen(plant, f"signal://127.0.0.1:{hook.port}/+15550000000/+15550000001/+15550000002", repeat_after_min=None)
    hook.answer = lambda heard: 403 if "+15550000001" in heard.raw["recipients"] else 201
    marginal_then_failed(plant)
    rounds(plant, clock, 6, minutes=10)
    assert [heard.body.splitlines()[0] for heard in hook.heard] == ["Lot L-1 is marginal", "Lot L-1 has failed"]
    with plant.read() as session:
        assert str(channels.all_channels(session)[0].trouble).startswith("For …001")


def test_a_full_mailbox_holds_up_no_other_nor_its_reminders_and_gets_its_own_mail_later(plant, mailbox, clock):
    def heard_by(name):
        return [one.title[:18] for one in mailbox.heard if one.to == [f"{name}@plant.example"]]

    listen(plant, mailbox.url + ",full@plant.example")
    mailbox.refusals["full@plant.example"] = "452 Mailbox full"
    marginal_then_failed(plant)
    rounds(plant, clock, 3, minutes=40)
    assert heard_by("planner") == ["Lot L-1 is margina", "Lot L-1 has failed", "Reminder 1, not ye"]
    mailbox.refusals.clear()
    deliver(plant)
    assert heard_by("full") == heard_by("planner")[:2]


def test_a_recipient_who_is_taken_off_the_address_leaves_no_repeat_to_the_others(plant, mailbox, clock):
    channel = listen(plant, mailbox.url + ",full@plant.example")
    mailbox.refusals["full@plant.example"] = "452 Mailbox full"
    add_lot(plant, measured="fail")
    deliver(plant)
    channels.change_channel(plant, ADMIN, channel.id, {}, url=mailbox.url)
    deliver(plant)
    assert len(mailbox.heard) == 1 and [one.state for one in deliveries(plant)] == ["sent", "cancelled"]


def test_a_hold_by_hand_alerts_the_planners_and_they_hear_how_it_ends(plant, hook):
    listen(plant, hook, severities=("fail",))
    lot = add_lot(plant, measured="pass")
    decide(plant, INSPECTOR, lot.id, "held", "Dented fins")
    decide(plant, INSPECTOR, lot.id, "rework", "Straighten them")
    begin_round(plant, INSPECTOR, lot.id, "Straightened")
    scan(plant, lot, "pass")
    set_force(plant, lot, 45)
    deliver(plant)
    assert hook.titles == ["Lot L-1 is held", "Lot L-1 goes to rework", "Lot L-1 may ship"]
    assert hook.heard[0].body.startswith("Held. Must not ship.\nDecided by inspector: Held. Reason: Dented fins")
    assert [heard.raw["alert"]["may_ship"] for heard in hook.heard] == [False, False, True]


def test_a_further_scan_of_a_cleared_lot_is_sent_as_an_alert_only_if_it_is_long_in_coming(plant, hook, clock):
    listen(plant, hook)
    lot = add_lot(plant, measured="pass")
    scan(plant, lot, "pass", b"quick")
    upload(plant, lot, b"slow")
    deliver(plant)
    assert [alert.is_open for alert in alerts(plant)] == [False, True] and not hook.heard
    clock.skip(minutes=3)
    rounds(plant, clock, 2, minutes=3)
    finish(plant, "pass")
    deliver(plant)
    assert hook.titles == ["Lot L-1 must not ship for now: it is being tested again", "Lot L-1 may ship"]


def test_a_lot_moved_to_another_mill_is_announced_there(plant, hook):
    add_lot(plant, "0", mill="M2")
    listen(plant, hook, mills=("M2",))
    correct_lot(plant, INSPECTOR, add_lot(plant, measured="fail").id, {"mill": "M2"}, version=None)
    deliver(plant)
    assert hook.titles == ["Lot L-1, which must not ship, now belongs to mill M2"]


def test_a_fail_on_force_is_brought_up_to_date_when_its_scan_is_measured(plant, hook):
    listen(plant, hook)
    told = add_lot(plant, "1", push_out_force_kn=(5,))
    deliver(plant)
    scan(plant, told, "marginal")
    scan(plant, add_lot(plant, "2", push_out_force_kn=(5,)), "marginal", b"another")
    deliver(plant)
    assert hook.titles == ["Lot 1 has failed", "Lot 1 has failed: new figures", "Lot 2 has failed"]
    assert ["ψ = 88.8 %" in heard.body for heard in hook.heard] == [False, True, True]


def test_deciding_a_lot_closes_its_alert_and_ends_its_reminders(plant, hook, clock):
    listen(plant, hook)
    decide(plant, PLANNER, add_lot(plant, measured="fail").id, "concession", "For a low duty")
    rounds(plant, clock, 3, hours=2)
    assert hook.titles == ["Lot L-1 has failed", "Lot L-1 may ship"] and not any(one.is_open for one in alerts(plant))


def test_fails_from_a_large_import_get_reminders_until_they_are_decided(plant, hook, clock):
    listen(plant, hook, severities=("fail",))
    run_import(plant, table(*[{"push_out_force_kn": 5}] * 12))
    rounds(plant, clock, 2, hours=2)
    assert (
        hook.titles[1]
        == "Reminder 1, not yet acknowledged: Failed lots: 12 of 12. The journal journal.csv was imported."
    )
    decide_many(plant, INSPECTOR, [lot.id for lot in stored_lots(plant)], "scrap", "Loose")
    rounds(plant, clock, 1, hours=2)
    assert hook.titles[2:] == ["Lots that must not ship: 12. Decided by inspector: Scrap. Reason: Loose"]
    assert "Scrapped. Must not ship. Verdict: Fail. Lots (12): L-1, L-2, " in hook.heard[2].body
    assert [alert.is_open for alert in alerts(plant)] == [False] * 13 + [True]


def test_testing_a_silent_channel_does_not_tie_up_the_web_threads(plant, api, hook, monkeypatch):
    monkeypatch.setattr(channels, "TEST_PATIENCE_S", 0.2)
    release = threading.Event()
    hook.answer = lambda heard: 200 if release.wait(60) else 500
    url, client = f"/api/v1/channels/{listen(plant, hook).id}/test", api("planner")
    answers = [client.post(url).json for _ in range(9)]
    assert {answer["id"] for answer in answers} == {1} and "not answered yet" in answers[-1]["cause"]
    release.set()
    wait_for(lambda: deliveries(plant)[0].state == "sent", "the late answer")
    assert len(hook.tries) == 1 and deliveries(plant)[0].cause is None
