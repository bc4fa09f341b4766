from datetime import timedelta

from qc_service.alerts.listing import acknowledge
from qc_service.lots.scans import attach_scan
from tests.support.alerts import alerts, deliver, deliveries, listen, set_force
from tests.support.lots import INSPECTOR, PLANNER, add_lot


def after(plant, clock, **length):
    clock.skip(**length)
    deliver(plant)


def test_an_unacknowledged_fail_is_repeated_until_it_is_acknowledged(plant, hook, clock):
    listen(plant, hook, repeat_after_min=30)
    add_lot(plant, "1", measured="fail")
    add_lot(plant, "2", measured="marginal")
    after(plant, clock, minutes=1)
    after(plant, clock, minutes=29)
    assert len(hook.heard) == 2
    after(plant, clock, minutes=1)
    after(plant, clock, minutes=30)
    acknowledge(plant, PLANNER, alerts(plant)[0].id)
    after(plant, clock, days=1)
    assert hook.titles[2:] == [f"Reminder {count}, not yet acknowledged: Lot 1 has failed" for count in (1, 2)]
    assert len({one.id for one in hook.heard}) == 4


def test_reminders_do_not_pile_up_in_an_outage_and_one_that_is_no_longer_true_is_dropped(plant, hook, clock):
    listen(plant, hook)
    lot = add_lot(plant, measured="pass", push_out_force_kn=(5,))
    deliver(plant)
    hook.stop()
    for _ in range(3):
        after(plant, clock, hours=2)
    set_force(plant, lot, 45)
    hook.start()
    after(plant, clock, hours=2)
    after(plant, clock, hours=2)
    assert hook.titles == ["Lot L-1 has failed", "Lot L-1 now passes, but must not ship yet"]
    assert [delivery.state for delivery in deliveries(plant)] == ["sent", "cancelled", "sent"]


def test_a_fail_that_is_taken_back_is_not_repeated_until_the_lot_fails_again(plant, hook, clock):
    listen(plant, hook)
    lot = add_lot(plant, push_out_force_kn=(5,))
    deliver(plant)
    set_force(plant, lot, 45)
    after(plant, clock, hours=2)
    assert hook.titles == ["Lot L-1 has failed", "Lot L-1 no longer fails, but has no verdict yet"]
    set_force(plant, lot, 5)
    attach_scan(plant, INSPECTOR, lot.id, b"still to be measured", "a.jpg")
    deliver(plant)
    after(plant, clock, hours=2)
    assert hook.titles[2:] == ["Lot L-1 has failed", "Reminder 1, not yet acknowledged: Lot L-1 has failed"]


def test_the_digest_goes_once_a_day_at_the_plants_own_time_and_covers_the_channels_mills(plant, hook, clock):
    add_lot(plant, "1", measured="fail", order="Z-7", metres=100)
    add_lot(plant, "2", measured="marginal", order="z-7")
    add_lot(plant, "3", measured="pass")
    add_lot(plant, "4", measured="fail", mill="M2", order="Z-8", metres=5)
    soon = (clock.now() + timedelta(minutes=10)).astimezone(plant.settings.zone)
    listen(plant, hook, severities=(), mills=("M1",), digest_at=f"{soon:%H:%M}")
    after(plant, clock, minutes=5)
    assert hook.heard == []
    after(plant, clock, minutes=5)
    after(plant, clock, hours=23)
    assert hook.titles == [f"Daily digest, {soon.date()}"]
    assert hook.heard[0].body.splitlines()[:5] == [
        "Lots recorded in the last 24 hours: 3 (pass 1, marginal 1, fail 1, no verdict yet 0).",
        "Alerts not yet acknowledged: 2.",
        "Lots held: 2.",
        "Order Z-7: 100 m. Lots: 2. Not counted for want of a length: 1.",
        "",
    ]
    after(plant, clock, days=5)
    deliver(plant)
    assert len(hook.heard) == 2
