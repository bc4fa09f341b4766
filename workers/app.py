"""The Celery app. Its one task only says that scans are waiting; the database says which."""

from celery import Celery
from kombu.transport import sqlalchemy as sqlite_transport

from qc_service.processes.broker import MEASURE_TASK, make_celery
from qc_service.settings import Settings
from workers.crew import Crew


def create_app(settings: Settings, crew: Crew) -> Celery:
    """Return the Celery app, with the task that measures the waiting scans."""
    app = make_celery(settings)
    # Threads are enough: each only waits for a child process that does the image work.
    app.conf.update(worker_pool="threads", worker_concurrency=settings.workers)
    # As a transport option it would be passed on to create_engine, which refuses it.
    sqlite_transport.Transport.polling_interval = 0.1
    app.task(name=MEASURE_TASK)(crew.measure_waiting_scans)
    return app
