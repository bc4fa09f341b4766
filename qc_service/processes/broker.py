"""The broker only wakes workers. A wake-up names no scan, so one that is lost or repeated does no harm."""

import logging
import threading
import time
from typing import TYPE_CHECKING

from qc_service.settings import Settings

if TYPE_CHECKING:
    from celery import Celery

MEASURE_TASK = "qc.measure_waiting_scans"
_PAUSE_S = 0.25  # a woken worker takes every waiting scan, so uploads that come this close can share a wake-up

log = logging.getLogger(__name__)


def make_celery(settings: Settings) -> "Celery":
    from celery import Celery

    app = Celery("qc", set_as_current=False, fixups=[])
    app.conf.update(
        task_ignore_result=True,
        task_default_queue="qc",
        task_publish_retry=False,
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_pool_limit=None,
        worker_enable_remote_control=False,
        worker_hijack_root_logger=False,
    )
    if settings.broker_url:
        app.conf.broker_url = settings.broker_url
        app.conf.broker_transport_options = {"socket_connect_timeout": 3, "socket_timeout": 10, "max_retries": 0}
    else:
        app.conf.broker_url = f"sqla+sqlite:///{settings.data_dir / 'broker.sqlite'}"
        app.conf.broker_transport_options = {"max_retries": 0}
        # This transport stalls for seconds whenever the prefetch window is full.
        app.conf.worker_prefetch_multiplier = 0
    return app


class Waker:
    """Sends wake-ups from a thread of its own, so that a dead broker never delays an upload."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._changed = threading.Condition()
        self._wanted = 0
        self._closed = False
        self._thread: threading.Thread | None = None

    def wake(self, count: int = 1) -> None:
        with self._changed:
            self._wanted = min(max(self._wanted, count), 64)
            if self._thread is None:
                self._thread = threading.Thread(target=self._send_forever, name="waker", daemon=True)
                self._thread.start()
            self._changed.notify()

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify()

    def _send_forever(self) -> None:
        app = make_celery(self._settings)
        connection = app.connection_for_write()
        while count := self._next_batch():
            try:
                for _ in range(count):
                    app.send_task(MEASURE_TASK, connection=connection, ignore_result=True)
            except Exception as error:  # each transport has errors of its own
                log.warning("The broker took no wake-up (%s); the sweeper will send another.", type(error).__name__)
                connection.collect()
                connection = app.connection_for_write()
            time.sleep(_PAUSE_S)
        connection.collect()

    def _next_batch(self) -> int:
        with self._changed:
            self._changed.wait_for(lambda: self._wanted or self._closed)
            count, self._wanted = self._wanted, 0
            return 0 if self._closed else count
