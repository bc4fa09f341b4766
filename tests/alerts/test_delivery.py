import threading
from datetime import timedelta

import pytest
from sqlalchemy.exc import OperationalError

from qc_service.alerts import queue, sending
from qc_service.alerts.channels import change_channel, remove_channel, send_again, send_test
from qc_service.alerts.deliverer import Deliverer
from qc_service.errors import ConflictError
from tests.support.alerts import deliver, deliveries, listen, set_force
from tests.support.lots import ADMIN, PLANNER, add_lot
from tests.support.receivers import Webhook
from tests.support.servers import wait_for


def fail(plant, *numbers):
    return [add_lot(plant, number, push_out_force_kn=(5,)) for number in numbers]


def rounds(plant, clock, count, **pause):
    for _ in range(count):
        deliver(plant)
        clock.skip(**pause)


def states(plant):
    return [delivery.state for delivery in deliveries(plant)]


@pytest.fixture
def hang(hook):
    """The hook answers only once this is set."""
    release = threading.Event()
    hook.answer = lambda heard: 200 if release.wait(60) else 500
    yield release
    release.set()


def test_after_an_outage_of_days_everything_arrives_once_and_in_order(plant, hook, clock):
    listen(plant, hook, repeat_after_min=None)
    hook.stop()
    lot = add_lot(plant, measured="pass")
    set_force(plant, lot, 5)
    set_force(plant, lot, 45)
    fail(plant, "L-2")
    rounds(plant, clock, 6, days=1)
    assert states(plant) == ["waiting"] * 3
    deliver(plant)
    hook.start()
    clock.skip(seconds=60)
    rounds(plant, clock, 2, minutes=5)
    assert hook.titles == ["Lot L-1 has failed", "Lot L-1 now passes, but must not ship yet", "Lot L-2 has failed"]


def test_attempts_back_off_but_start_under_a_minute_apart_at_first_and_under_two_later():
    early = [queue.pause_after(attempt, timedelta(minutes=9)).total_seconds() for attempt in (1, 2, 3, 4, 5, 10**6)]
    assert early == [2, 4, 8, 16, 30, 30] and early[-1] + sending.PATIENCE_S < 60
    assert queue.pause_after(10**6, timedelta(days=9)).total_seconds() + sending.PATIENCE_S < 120


def test_a_failed_message_is_not_tried_again_before_its_time(plant, hook, clock):
    listen(plant, hook)
    hook.answer = lambda heard: 503
    fail(plant, "1")
    rounds(plant, clock, 6, seconds=31)
    deliver(plant)
    deliver(plant)
    assert len(hook.tries) == 7 and len({one.id for one in hook.tries}) == 1


def test_a_hanging_channel_holds_up_no_other_and_nothing_is_marked_sent_before_it_is(plant, hook, hang):
    with Webhook() as healthy:
        listen(plant, hook)
        listen(plant, healthy)
        deliverer = Deliverer(plant)
        for count, number in enumerate("12", 1):
            fail(plant, number)
            wait_for(lambda count=count: deliverer() or states(plant).count("sent") == count)
    assert (hook.heard, states(plant)) == ([], ["waiting", "sent", "waiting", "sent"])
    hang.set()
    deliverer.wait()
    assert hook.titles == healthy.titles


def test_two_sweepers_send_each_message_once(plant, hook):
    listen(plant, hook)
    fail(plant, *"123456")
    sweepers = [threading.Thread(target=deliver, args=(plant,)) for _ in range(4)]
    for sweeper in sweepers:
        sweeper.start()
    for sweeper in sweepers:
        sweeper.join()
    assert hook.titles == [f"Lot {number} has failed" for number in "123456"]


def test_a_slow_receiver_does_not_cost_a_living_sweeper_its_lease(plant, hook, hang, clock):
    listen(plant, hook)
    fail(plant, "1")
    first = Deliverer(plant)
    for _ in range(4):
        first()
        clock.skip(seconds=plant.settings.lease_s / 2)
        deliver(plant)
    hang.set()
    first.wait()
    assert len(hook.tries) == 1


def test_a_sweeper_killed_in_mid_send_loses_nothing_and_the_repeat_has_the_same_id(plant, service, hook, hang, clock):
    listen(plant, hook)
    fail(plant, "1")
    sweeper = service.run("sweeper")
    wait_for(lambda: hook.tries, "the first attempt")
    service.kill(sweeper)
    hang.set()
    clock.skip(seconds=plant.settings.lease_s)
    deliver(plant)
    assert states(plant) == ["sent"] and [one.id for one in hook.tries] == [deliveries(plant)[0].message_id] * 2


def test_a_database_that_is_away_just_after_sending_causes_no_repeat(plant, hook, clock, monkeypatch):
    listen(plant, hook)
    fail(plant, "1")
    record = queue.record_attempt

    def away_once(*_arguments):
        monkeypatch.setattr(queue, "record_attempt", record)
        raise OperationalError("", None, OSError())

    monkeypatch.setattr(queue, "record_attempt", away_once)
    rounds(plant, clock, 2, minutes=1)
    assert (len(hook.tries), states(plant)) == (1, ["sent"])


def test_a_message_that_is_refused_for_good_gives_way_and_can_be_sent_again(plant, hook, clock):
    listen(plant, hook)
    hook.answer = lambda heard: 400 if "Lot 1" in heard.title else 200
    fail(plant, "1", "2")
    rounds(plant, clock, 3, seconds=30)
    assert (states(plant), hook.titles) == (["refused", "sent"], ["Lot 2 has failed"])
    hook.answer = lambda heard: 200
    send_again(plant, PLANNER, deliveries(plant)[0].id)
    deliver(plant)
    assert states(plant) == ["sent", "sent"]


def test_a_message_that_crashes_its_receiver_gives_way_but_never_arrives_after_its_all_clear(plant, hook, clock):
    listen(plant, hook)
    hook.answer = lambda heard: 500 if heard.title == "Lot L-1 has failed" else 200
    lot = add_lot(plant, measured="pass")
    set_force(plant, lot, 5)
    set_force(plant, lot, 45)
    fail(plant, "2")
    rounds(plant, clock, 3, minutes=4)
    assert hook.heard == []
    rounds(plant, clock, 2, minutes=1)
    assert hook.titles == ["Lot 2 has failed", "Lot L-1 now passes, but must not ship yet"]
    with pytest.raises(ConflictError):
        send_again(plant, PLANNER, deliveries(plant)[0].id)


def test_a_receiver_that_answers_every_message_with_an_error_loses_none(plant, hook, clock):
    listen(plant, hook, repeat_after_min=None)
    hook.answer = lambda heard: 503
    fail(plant, "1", "2")
    rounds(plant, clock, 6, hours=1)
    hook.answer = lambda heard: 200
    deliver(plant)
    assert hook.titles == ["Lot 1 has failed", "Lot 2 has failed"]


def test_one_wrong_mailbox_does_not_make_the_others_hear_it_twice(plant, mailbox, clock):
    listen(plant, mailbox.url + ",gone@plant.example")
    mailbox.refusals["gone@plant.example"] = "550 No such user"
    fail(plant, "1")
    rounds(plant, clock, 4, seconds=30)
    assert [one.to for one in mailbox.heard] == [["planner@plant.example"]]
    assert states(plant) == ["sent", "refused"] and deliveries(plant)[1].cause["params"] == {"code": 550}


def test_waiting_messages_follow_a_corrected_address_at_once(plant, hook):
    channel = listen(plant, Webhook())
    fail(plant, "1")
    deliver(plant)
    change_channel(plant, ADMIN, channel.id, {}, url=hook.url)
    deliver(plant)
    assert hook.titles == ["Lot 1 has failed"]


def test_a_channel_that_is_switched_off_or_removed_hears_nothing_more(plant, hook):
    off, gone = listen(plant, hook, name="off"), listen(plant, hook, name="gone")
    fail(plant, "1")
    send_test(plant, PLANNER, gone.id)
    change_channel(plant, ADMIN, off.id, {"active": False})
    remove_channel(plant, ADMIN, gone.id)
    fail(plant, "2")
    deliver(plant)
    assert (hook.titles, states(plant)) == (["Test message"], ["waiting"])


def test_removing_a_channel_in_mid_send_costs_its_successor_nothing(plant, hook, hang):
    old = listen(plant, hook)
    fail(plant, "1")
    deliverer = Deliverer(plant)
    deliverer()
    wait_for(lambda: hook.tries, "the attempt")
    remove_channel(plant, ADMIN, old.id)
    listen(plant, hook)
    fail(plant, "2")
    hang.set()
    deliverer.wait()
    deliver(plant)
    assert hook.titles == ["Lot 1 has failed", "Lot 2 has failed"]
