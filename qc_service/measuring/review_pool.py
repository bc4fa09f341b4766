"""The web server's own pool of gauge processes, so that an inspector does not wait in the workers' queue."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from qc_service.errors import ConflictError
from qc_service.language.messages import Message
from qc_service.measuring.isolation import GaugeCrashedError, Isolated
from qc_service.measuring.review_jobs import PageKey, on_page
from qc_service.plant import Plant

Result = TypeVar("Result")

log = logging.getLogger(__name__)


class GaugePool:
    """A pool of `children` gauge processes.

    At most `waiting` further requests may wait for one, which limits the web threads that slow files can occupy. After
    `idle_s` without use the processes are stopped, which frees their cached pages.
    """

    def __init__(self, *, children: int = 2, waiting: int = 2, idle_s: float = 600) -> None:
        self._request_slots = threading.Semaphore(children + waiting)
        self._condition = threading.Condition()
        self._free = [Isolated() for _ in range(children)]
        self._idle_s = idle_s
        self._timer: threading.Timer | None = None

    def run(self, plant: Plant, key: PageKey, work: Callable[..., Result], *args: Any) -> Result:
        """Return the result of `work(page, *args)`, run in a child process. The caller must hold no transaction.

        `work` is a function like those in `review_jobs`. The file is sent only if the child has not cached the page.
        """
        with self._child() as child:

            def send(data: bytes | None) -> list[Result]:
                return list(child.run(on_page, key, data, work, *args, timeout_s=plant.settings.scan_timeout_s))

            try:
                return (send(None) or send(plant.files.get(key.sha256)))[0]
            except GaugeCrashedError as error:
                log.error("The gauge broke down on the file %s under review: %s", key.sha256, error.trace)
                raise

    def run_job(self, plant: Plant, job: Callable[..., Iterator[Result]], *args: Any) -> list[Result]:
        """Run `job(*args)` in a child process, and return all that it yields. The caller must hold no transaction.

        This is for files that are not specimens of a lot.
        """
        with self._child() as child:
            try:
                return list(child.run(job, *args, timeout_s=plant.settings.scan_timeout_s))
            except GaugeCrashedError as error:
                log.error("The gauge broke down in %s: %s", job.__name__, error.trace)
                raise

    def stop_idle_children(self) -> None:
        """Stop the child processes that are not in use. Each starts again when it is next needed."""
        with self._condition:
            for child in self._free:
                child.close()

    @contextmanager
    def _child(self) -> Iterator[Isolated]:
        """Lend a child process for the block. Raise ConflictError if too many requests are already waiting."""
        if not self._request_slots.acquire(blocking=False):
            raise ConflictError(Message("The gauge is busy with other reviews. Try again in a minute."))
        with self._condition:
            self._condition.wait_for(lambda: self._free)
            child = self._free.pop()  # the last one used, which is the most likely to have the page cached
        try:
            yield child
        finally:
            with self._condition:
                self._free.append(child)
                self._condition.notify()
                self._request_slots.release()
                if self._timer:
                    self._timer.cancel()
                self._timer = threading.Timer(self._idle_s, self.stop_idle_children)
                self._timer.daemon = True
                self._timer.start()


REVIEW_POOL = GaugePool()
