"""Repeat a job on a thread of its own, so that a slow or failing one holds up no other."""

import logging
import threading
from collections.abc import Callable

log = logging.getLogger(__name__)


def repeat(name: str, job: Callable[[], object], every_s: float, stop: threading.Event) -> threading.Thread:
    def loop() -> None:
        failing = False
        while not stop.is_set():
            try:
                job()
                if failing:
                    log.info("%s works again.", name)
                failing = False
            except Exception:
                if not failing:  # an outage is logged once, not every second
                    log.exception("%s failed, and will be tried until it works.", name)
                failing = True
            stop.wait(every_s)

    thread = threading.Thread(target=loop, name=name, daemon=True)
    thread.start()
    return thread
