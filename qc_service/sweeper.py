"""The sweeper: all that must happen with the passing of time. Running two does no harm."""

import sqlite3
import threading
from collections.abc import Callable
from contextlib import closing
from functools import partial

from qc_service.alerts.deliverer import Deliverer
from qc_service.alerts.schedule import queue_scheduled
from qc_service.control.watch import DriftWatch
from qc_service.health.liveness import BEAT_S, alive, beat, sign_off
from qc_service.inbox.watcher import Watcher
from qc_service.lots.open_lots import reassess_outdated_lots
from qc_service.measuring.queue import scans_due
from qc_service.plant import REFRESH_S, Plant
from qc_service.processes.duties import repeat


def wake_workers(plant: Plant) -> None:
    """Makes up for lost wake-ups and dead workers' leases. With no worker alive they would only pile up."""
    with plant.read() as session:
        count = min(scans_due(session), alive(session).get("worker", 0))
    if count:
        plant.waker.wake(count)


def tidy_broker(plant: Plant) -> None:
    """The SQLite transport marks delivered messages but never deletes them."""
    path = plant.settings.data_dir / "broker.sqlite"
    if not plant.settings.broker_url and path.exists():
        with closing(sqlite3.connect(path)) as broker, broker:
            if broker.execute("SELECT 1 FROM sqlite_master WHERE name = 'kombu_message'").fetchone():
                broker.execute("DELETE FROM kombu_message WHERE NOT visible")


def sweep_until(plant: Plant, stop: threading.Event) -> None:
    deliverer = Deliverer(plant)
    # Each job, and the seconds between its runs.
    duties: dict[str, tuple[Callable[[], object], float]] = {
        "Heartbeat": (partial(beat, plant, "sweeper"), BEAT_S),
        "Reading the plant's settings": (plant.refresh_settings, REFRESH_S),
        "Waking workers": (partial(wake_workers, plant), 2),
        "Delivering alerts": (deliverer, 0.5),
        "Queueing reminders and digests": (partial(queue_scheduled, plant), 10),
        "Judging open lots by new limits": (partial(reassess_outdated_lots, plant, batches=1), 2),
        "Watching for drift": (DriftWatch(plant), 5),
        "Watching the scanner's folder": (Watcher(plant).sweep, 2),
        "Tidying the broker": (partial(tidy_broker, plant), 60),
        "Tidying the file store": (plant.files.tidy, 3600),
    }
    plant.waker.wake()  # for scans that were left waiting
    threads = [repeat(name, job, every_s, stop) for name, (job, every_s) in duties.items()]
    while not stop.wait(0.5):  # on Windows no signal interrupts a wait
        pass
    for thread in threads:
        thread.join(timeout=2)
    deliverer.close()
    sign_off(plant, "sweeper")
