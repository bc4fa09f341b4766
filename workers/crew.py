"""One worker's pool of gauge processes, and the jobs that its threads run."""

import logging
import threading
from concurrent.futures import ThreadPoolExecutor
from queue import SimpleQueue

from sqlalchemy.exc import OperationalError

from qc_service.errors import ChildStartError
from qc_service.journal.queue import work_on_next
from qc_service.measuring.gauge_jobs import warm_up
from qc_service.measuring.isolation import Isolated
from qc_service.measuring.queue import scans_due
from qc_service.measuring.work import measure_one_scan
from qc_service.plant import Plant

log = logging.getLogger(__name__)


class _StoppedError(Exception):
    pass


class Crew:
    """A pool of gauge processes, each used by one thread at a time."""

    def __init__(self, plant: Plant, stop: threading.Event) -> None:
        self._plant = plant
        self._stop = stop
        self._idle: SimpleQueue[Isolated] = SimpleQueue()
        self._broken: set[Isolated] = set()
        self.size = plant.settings.workers

    @property
    def working(self) -> int:
        """The number of gauge processes, not counting those that failed to start."""
        return self.size - len(self._broken)

    def start(self) -> None:
        """Start the gauge processes and wait until they have loaded their libraries, so the first scan is not slow."""
        gauges = [Isolated(trial=warm_up) for _ in range(self.size)]
        with ThreadPoolExecutor(self.size) as pool:
            list(pool.map(self._ensure_started, gauges))
        for gauge in gauges:
            self._idle.put(gauge)

    def measure_waiting_scans(self, *, retry_broken: bool = False) -> None:
        """Take a free gauge process, and measure scans with it until none is waiting.

        A process that cannot start takes no scan. It is tried again only with `retry_broken`.
        """
        gauge = self._idle.get()
        try:
            if gauge in self._broken and not retry_broken:
                return
            while self._ensure_started(gauge) and measure_one_scan(self._plant, gauge, self._stop.is_set):
                pass
        except OperationalError as error:
            log.warning("The database failed; the scans will be taken up again: %s", error.orig)
        finally:
            self._idle.put(gauge)

    def look_for_scans(self) -> None:
        """Poll the database for waiting scans and measure them, so that a broker outage only slows the work."""
        with self._plant.read() as session:
            waiting = scans_due(session)
        if waiting or self._broken:
            self.measure_waiting_scans(retry_broken=True)

    def import_journals(self) -> None:
        """Run the queued journal imports. They are rare and long, so one thread polls for them, with no wake-up."""
        while not self._stop.is_set() and work_on_next(self._plant, self._stop.is_set):
            pass

    def dismiss(self, timeout_s: float) -> None:
        """Close the gauge processes after the stop. Raise queue.Empty if one is not free within `timeout_s`.

        A thread frees its process once it has returned its scan to the queue.
        """
        for _ in range(self.size):
            self._idle.get(timeout=timeout_s).close()

    def _ensure_started(self, gauge: Isolated) -> bool:
        """Start the gauge process if needed. Return False if it cannot start, or if the worker is stopping."""
        try:
            self._raise_if_stopped()
            gauge.start(on_tick=self._raise_if_stopped)
        except _StoppedError:
            return False
        except ChildStartError as error:
            if gauge not in self._broken and not self._stop.is_set():  # an outage is logged once
                log.error("The gauge cannot start, so scans wait. It will be tried until it works: %s", error)
            self._broken.add(gauge)
            return False
        if gauge in self._broken:
            log.info("The gauge works again.")
            self._broken.discard(gauge)
        return True

    def _raise_if_stopped(self) -> None:
        if self._stop.is_set():
            raise _StoppedError
