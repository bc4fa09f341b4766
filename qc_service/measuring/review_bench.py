"""The web server's own gauge processes, so that an inspector does not queue behind the workers."""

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


class Bench:
    """`waiting` bounds the web threads that slow files can tie up. An idle child is stopped, which frees its page."""

    def __init__(self, *, children: int = 2, waiting: int = 2, idle_s: float = 600) -> None:
        self._admitted = threading.Semaphore(children + waiting)
        self._changed = threading.Condition()
        self._free = [Isolated() for _ in range(children)]
        self._idle_s = idle_s
        self._timer: threading.Timer | None = None

    def run(self, plant: Plant, key: PageKey, work: Callable[..., Result], *args: Any) -> Result:
        """`work` is a function of review_jobs, or one like them. The caller must hold no transaction."""
        with self._child() as child:

            def send(data: bytes | None) -> list[Result]:
                return list(child.run(on_page, key, data, work, *args, timeout_s=plant.settings.scan_timeout_s))

            try:
                return (send(None) or send(plant.files.get(key.sha256)))[0]
            except GaugeCrashedError as error:
                log.error("The gauge broke down on the file %s under review: %s", key.sha256, error.trace)
                raise

    def run_job(self, plant: Plant, job: Callable[..., Iterator[Result]], *args: Any) -> list[Result]:
        """All that `job` yields, for a file that is no specimen of a lot. The caller must hold no transaction."""
        with self._child() as child:
            try:
                return list(child.run(job, *args, timeout_s=plant.settings.scan_timeout_s))
            except GaugeCrashedError as error:
                log.error("The gauge broke down in %s: %s", job.__name__, error.trace)
                raise

    def stop_idle_children(self) -> None:
        with self._changed:
            for child in self._free:
                child.close()

    @contextmanager
    def _child(self) -> Iterator[Isolated]:
        if not self._admitted.acquire(blocking=False):
            raise ConflictError(Message("The gauge is busy with other reviews. Try again in a minute."))
        with self._changed:
            self._changed.wait_for(lambda: self._free)
            child = self._free.pop()  # the last one used, which most likely has the page
        try:
            yield child
        finally:
            with self._changed:
                self._free.append(child)
                self._changed.notify()
                self._admitted.release()
                if self._timer:
                    self._timer.cancel()
                self._timer = threading.Timer(self._idle_s, self.stop_idle_children)
                self._timer.daemon = True
                self._timer.start()


BENCH = Bench()
