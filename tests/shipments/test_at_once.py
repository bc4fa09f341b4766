"""Shipments that race with each other and with other changes. These run on SQLite and on PostgreSQL."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest

from qc_service.errors import ConflictError
from qc_service.lots import assess
from qc_service.lots.disposition import decide
from qc_service.lots.history import lot_history
from qc_service.shipments import recording
from tests.support.certificates import cleared_lot
from tests.support.lots import INSPECTOR, PLANNER, reread
from tests.support.shipments import ship
from tests.support.standing import edit, set_limits

pytestmark = pytest.mark.database

PAUSE_S = 0.1  # long enough for a rival that takes no lock to come between a check and its commit


def succeeds(action):
    try:
        action()
    except ConflictError:
        return False
    return True


def at_once(*actions):
    together = threading.Barrier(len(actions))

    def run(action):
        together.wait()
        return succeeds(action)

    with ThreadPoolExecutor(len(actions)) as people:
        return list(people.map(run, actions))


@pytest.fixture
def checked(monkeypatch):
    """Make each shipment pause after its last check. The event is set when one has got there."""
    event, store = threading.Event(), recording._store

    def slowly(*arguments):
        event.set()
        time.sleep(PAUSE_S)
        store(*arguments)

    monkeypatch.setattr(recording, "_store", slowly)
    return event


def test_planners_at_once_ship_no_extra_metre_whatever_the_order_of_their_lots(plant, checked):
    lines = [(cleared_lot(plant, number, metres=1000), 400) for number in "12"]
    assert sum(at_once(*(partial(ship, plant, *order) for order in (lines, lines[::-1]) * 2))) == 2
    assert sum(at_once(*[partial(ship, plant, lines[0][0])] * 2)) == 1
    assert [reread(plant, lot).shipped_metres for lot, _metres in lines] == [1000, 800]


def test_one_waybill_is_recorded_once_and_cancelled_once(plant, checked):
    lots = [cleared_lot(plant, number, metres=1000) for number in "12"]
    assert sum(at_once(*(partial(ship, plant, (lot, 100), reference="ТН-1") for lot in lots * 2))) == 1
    shipment = ship(plant, *lots)
    assert sum(at_once(*[partial(recording.cancel_shipment, plant, PLANNER, shipment.id, "Wrong")] * 2)) == 1
    assert sum(reread(plant, lot).shipped_metres for lot in lots) == 100


RIVALS = {
    "hold": lambda plant, lot: decide(plant, INSPECTOR, lot.id, "held", "A doubt"),
    "force": lambda plant, lot: edit(plant, lot, push_out_force_kn=(5,)),
    "length": lambda plant, lot: edit(plant, lot, metres=500),
    "limits": lambda plant, lot: set_limits(plant, lot, min_force_kn=60),
}


@pytest.mark.parametrize(
    ("rival", "allowed", "standing"),
    [("hold", True, "held"), ("force", True, "held"), ("length", False, "cleared"), ("limits", True, "cleared")],
)
def test_a_change_waits_for_a_shipment_that_has_checked_its_lot(plant, checked, rival, allowed, standing):
    lot = cleared_lot(plant, metres=1000)
    with ThreadPoolExecutor(1) as planner:
        shipping = planner.submit(ship, plant, (lot, 1000))
        assert checked.wait(60)
        assert succeeds(partial(RIVALS[rival], plant, lot)) == allowed
        shipping.result()
    after = reread(plant, lot)
    assert (after.standing, after.metres, after.shipped_metres) == (standing, 1000, 1000)
    with plant.read() as session:
        kinds = [event.kind for event in lot_history(session, lot.id)]
    assert "disposition" not in kinds[: kinds.index("shipment")]


@pytest.mark.parametrize("rival", RIVALS)
def test_a_shipment_waits_for_a_change_that_is_not_yet_committed(plant, monkeypatch, rival):
    lot, changed, announce = cleared_lot(plant, metres=1000), threading.Event(), assess.announce

    def slowly(session, judged, *arguments):
        if (not judged.may_ship or judged.metres < 1000) and not changed.is_set():
            changed.set()
            time.sleep(PAUSE_S)
        return announce(session, judged, *arguments)

    monkeypatch.setattr(assess, "announce", slowly)
    with ThreadPoolExecutor(1) as inspector:
        changing = inspector.submit(RIVALS[rival], plant, lot)
        assert changed.wait(60)
        assert not succeeds(partial(ship, plant, (lot, 1000)))
        changing.result()
    assert reread(plant, lot).shipped_metres == 0
