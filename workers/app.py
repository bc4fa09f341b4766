"""The Celery app. Its threads only wait: each hands the image work to a child process of its own."""

import threading
from contextlib import suppress
from queue import SimpleQueue

from celery import Celery, signals
from kombu.transport import sqlalchemy as sqlite_transport

from qc_service.broker import MEASURE_TASK, make_celery
from qc_service.duties import repeat
from qc_service.errors import InputError
from qc_service.gauge_jobs import warm_up
from qc_service.liveness import BEAT_S, beat, sign_off
from qc_service.lots.isolation import Isolated
from qc_service.lots.measuring import measure_next_scan
from qc_service.plant import Plant


def create_app(plant: Plant) -> Celery:
    app = make_celery(plant.settings)
    slots = plant.settings.workers
    app.conf.update(worker_pool="threads", worker_concurrency=slots)
    # As a transport option it would be passed on to create_engine, which refuses it.
    sqlite_transport.Transport.polling_interval = 0.1
    stop = threading.Event()
    gauges: SimpleQueue[Isolated] = SimpleQueue()

    @app.task(name=MEASURE_TASK)
    def measure_waiting_scans() -> None:
        gauge = gauges.get()
        try:
            while not stop.is_set() and measure_next_scan(plant, gauge, stop.is_set):
                pass
        finally:
            gauges.put(gauge)

    def prepare_gauge() -> None:
        gauge = Isolated()
        try:
            with suppress(InputError):
                list(gauge.run(warm_up, timeout_s=plant.settings.scan_timeout_s))
        finally:
            gauges.put(gauge)

    @signals.worker_ready.connect(weak=False)
    def on_ready(**_: object) -> None:
        repeat("Heartbeat", heartbeat, BEAT_S, stop)

    def heartbeat() -> None:
        for thread in warming:
            thread.join()
        beat(plant, "worker", slots)

    signals.setup_logging.connect(lambda **_: None, weak=False)
    signals.worker_shutting_down.connect(lambda **_: stop.set(), weak=False)
    signals.worker_shutdown.connect(lambda **_: sign_off(plant, "worker"), weak=False)
    warming = [threading.Thread(target=prepare_gauge, daemon=True) for _ in range(slots)]
    for thread in warming:
        thread.start()
    return app
