"""Drive the outbox by hand, with a clock that a test can move."""

import sys
from datetime import timedelta

from sqlmodel import select

from qc_service.alerts.channels import ChannelOptions, add_channel
from qc_service.alerts.deliverer import Deliverer
from qc_service.alerts.schedule import queue_scheduled
from qc_service.lots.record import correct_lot
from qc_service.spelling import times
from qc_service.store.tables.alerts import Alert, Delivery
from tests.support.lots import ADMIN, INSPECTOR


class Clock:
    """The alerts' own time: the real one, and as much more as the test has skipped."""

    def __init__(self, monkeypatch):
        self.ahead = timedelta()
        for name, module in list(sys.modules.items()):
            if name.startswith("qc_service.alerts.") and hasattr(module, "now"):
                monkeypatch.setattr(module, "now", self.now)

    def now(self):
        return times.now() + self.ahead

    def skip(self, **length):
        self.ahead += timedelta(**length)


def listen(plant, receiver, **options):
    return add_channel(plant, ADMIN, getattr(receiver, "url", receiver), ChannelOptions(**options))


def deliver(plant):
    """One round of the sweeper, to its end."""
    queue_scheduled(plant)
    deliverer = Deliverer(plant)
    deliverer()
    deliverer.wait()


def set_force(plant, lot, force_kn):
    """A force of 5 kN fails any lot; one of 45 leaves the verdict to its specimens."""
    correct_lot(plant, INSPECTOR, lot.id, {"push_out_force_kn": (force_kn,)}, version=None)


def deliveries(plant):
    with plant.read() as session:
        return session.exec(select(Delivery).order_by(Delivery.id)).all()


def alerts(plant):
    with plant.read() as session:
        return session.exec(select(Alert).order_by(Alert.id)).all()
