"""What `qc worker` runs."""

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

_LOOK_S = 10.0

log = logging.getLogger("workers")


def work_until(plant: Plant, stop: threading.Event) -> bool:
    """False if Celery gave up before anyone asked for the stop."""
    crew = Crew(plant, stop)
    app = create_app(plant.settings, crew)
    app.set_default()
    # Embedded, because Celery's own program takes over the signals and prints past the log.
    celery = app.WorkController(without_gossip=True, without_mingle=True, without_heartbeat=True)
    consumer = threading.Thread(target=celery.start, name="celery", daemon=True)
    consumer.start()
    crew.start()
    heart = repeat("Heartbeat", lambda: beat(plant, "worker", crew.working), BEAT_S, stop)
    repeat("Reading the plant's settings", plant.refresh_settings, REFRESH_S, stop)
    for _ in range(crew.size):
        repeat("Looking for scans", crew.look_for_scans, _LOOK_S, stop)
    importer = repeat("Importing journals", crew.import_journals, 1, stop)
    while consumer.is_alive() and not stop.wait(1):
        pass
    asked = stop.is_set()
    stop.set()
    with suppress(Empty, OperationalError):  # the leases and the heartbeat then run out by themselves
        crew.dismiss(timeout_s=5)
        importer.join(timeout=2)
        heart.join(timeout=2)
        sign_off(plant, "worker")
    return asked


def main() -> None:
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
    # Nothing that Celery still holds matters: a lost wake-up is made up for.
    os._exit(status)


if __name__ == "__main__":
    main()
