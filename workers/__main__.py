"""The entry point of `qc worker`."""

import logging
import os
import sys
import threading
from contextlib import suppress
from queue import Empty

from sqlalchemy.exc import OperationalError

from qc_service.errors import InputError
from qc_service.health.liveness import BEAT_S, beat, sign_off
from qc_service.plant import REFRESH_S, Plant, open_plant
from qc_service.processes.duties import repeat
from qc_service.processes.logs import start_logging
from qc_service.processes.supervisor import follow_supervisor, stop_on_signal
from qc_service.settings import load_settings
from workers.app import create_app
from workers.crew import Crew

_POLL_INTERVAL_S = 10.0

log = logging.getLogger("workers")


def work_until(plant: Plant, stop: threading.Event) -> bool:
    """Run the worker until `stop` is set. Return False if Celery ended before that."""
    crew = Crew(plant, stop)
    app = create_app(plant.settings, crew)
    app.set_default()
    # Celery is embedded, because its own program takes over the signals and prints outside our log.
    celery = app.WorkController(without_gossip=True, without_mingle=True, without_heartbeat=True)
    consumer = threading.Thread(target=celery.start, name="celery", daemon=True)
    consumer.start()
    crew.start()
    heartbeat = repeat("Heartbeat", lambda: beat(plant, "worker", crew.working), BEAT_S, stop)
    repeat("Reading the plant's settings", plant.refresh_settings, REFRESH_S, stop)
    for _ in range(crew.size):
        repeat("Looking for scans", crew.look_for_scans, _POLL_INTERVAL_S, stop)
    importer = repeat("Importing journals", crew.import_journals, 1, stop)
    while consumer.is_alive() and not stop.wait(1):
        pass
    stop_requested = stop.is_set()
    stop.set()
    with suppress(Empty, OperationalError):  # the leases and the heartbeat then expire by themselves
        crew.dismiss(timeout_s=5)
        importer.join(timeout=2)
        heartbeat.join(timeout=2)
        sign_off(plant, "worker")
    return stop_requested


def main() -> None:
    """Run a worker, then exit: with 0 after a requested stop, 1 if Celery ended, or 2 if the plant cannot be opened."""
    follow_supervisor()
    stop = stop_on_signal()
    try:
        settings = load_settings()
        start_logging(settings, "worker")
        plant = open_plant(settings)
    except InputError as error:
        print(f"qc: {error}", file=sys.stderr)
        sys.exit(2)
    status = 0 if work_until(plant, stop) else 1
    if status:
        log.error("The Celery consumer has ended, so this worker ends too.")
    # Exit without waiting for Celery's threads. A lost wake-up does no harm, because workers also poll for scans.
    os._exit(status)


if __name__ == "__main__":
    main()
