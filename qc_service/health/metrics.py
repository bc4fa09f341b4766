"""Prometheus metrics. They are read from the database at each scrape, so every web process gives the same."""

from collections.abc import Iterator
from datetime import datetime

from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector
from sqlalchemy.exc import OperationalError
from sqlmodel import func, select

from qc_service.health.liveness import alive
from qc_service.lots.outbox import undelivered
from qc_service.measuring.queue import backlog
from qc_service.plant import Plant
from qc_service.spelling.times import now
from qc_service.store.tables.alerts import Delivery


class PlantCollector(Collector):
    def __init__(self, plant: Plant) -> None:
        self._plant = plant

    def collect(self) -> Iterator[GaugeMetricFamily]:
        try:
            stored = self._from_database()
        except OperationalError:
            stored = []  # absent, not zero: an empty queue would look like health
        yield GaugeMetricFamily("qc_database_up", "1 if the database answers.", bool(stored))
        yield from stored
        if (free := self._plant.files.free_bytes()) is not None:
            yield GaugeMetricFamily("qc_files_free_bytes", "Room left for scans.", free)

    def _from_database(self) -> list[GaugeMetricFamily]:
        with self._plant.read() as session:
            scans, oldest_scan = backlog(session)
            running = alive(session)
            alerts = undelivered(session)
            oldest_alert = session.exec(select(func.min(Delivery.created_at)).where(Delivery.state == "waiting")).one()
        return [
            GaugeMetricFamily("qc_queue_depth", "Scans that have no result yet.", scans),
            GaugeMetricFamily("qc_oldest_scan_age_seconds", "Since the oldest of them arrived.", _age_s(oldest_scan)),
            GaugeMetricFamily("qc_undelivered_alerts", "Messages that wait for a channel.", alerts),
            GaugeMetricFamily("qc_oldest_alert_age_seconds", "Since the oldest of them arose.", _age_s(oldest_alert)),
            GaugeMetricFamily("qc_live_workers", "Scans that can be measured at once.", running.get("worker", 0)),
            GaugeMetricFamily("qc_live_sweepers", "Sweepers heard from lately.", running.get("sweeper", 0)),
        ]


def _age_s(since: datetime | None) -> float:
    return max(0.0, (now() - since).total_seconds()) if since else 0.0
