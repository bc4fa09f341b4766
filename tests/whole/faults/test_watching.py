"""Health, metrics, the banner and the log."""

import json
import logging
from datetime import timedelta

import pytest
from sqlmodel import update

from qc_service.alerts.channels import add_channel
from qc_service.health.liveness import beat, sign_off
from qc_service.lots.scans import attach_scan
from qc_service.processes.logs import start_logging
from qc_service.settings import Settings
from qc_service.spelling.times import now
from qc_service.store.tables.heartbeats import Heartbeat
from qc_service.store.tables.scans import Scan
from tests.support.faults import parse_metrics
from tests.support.lots import ADMIN, INSPECTOR, add_lot


def test_the_metrics_count_what_waits(plant, app):
    def scrape():
        return parse_metrics(app.test_client().get("/metrics").text)

    idle = scrape()
    assert {name for name, value in idle.items() if value} == {"qc_database_up", "qc_files_free_bytes"}
    add_channel(plant, ADMIN, "json://127.0.0.1:9/never-called")
    lot = add_lot(plant, measured="fail")
    for data in (b"one", b"two"):
        attach_scan(plant, INSPECTOR, lot.id, data, "scan.jpg")
    with plant.write() as session:
        session.exec(update(Scan).where(Scan.id == 1).values(uploaded_at=now() - timedelta(hours=2)))
    beat(plant, "worker", 3)
    busy = scrape()
    assert (busy["qc_queue_depth"], busy["qc_undelivered_alerts"], busy["qc_live_workers"]) == (2, 1, 3)
    assert 7200 <= busy["qc_oldest_scan_age_seconds"] < 7800
    assert 0 < busy["qc_oldest_alert_age_seconds"] < 600


def test_the_pages_warn_while_no_worker_or_no_sweeper_is_alive(plant, pages):
    def banners():
        page = pages("operator").get("/lots").text
        return [text for text in ("No worker is running", "The sweeper is not running") if text in page]

    assert banners() == ["No worker is running"]
    beat(plant, "worker")
    assert banners() == ["The sweeper is not running"]
    beat(plant, "sweeper")
    assert banners() == []
    with plant.write() as session:
        session.exec(update(Heartbeat).where(Heartbeat.role == "worker").values(seen_at=now() - timedelta(seconds=31)))
    assert banners() == ["No worker is running"]
    beat(plant, "worker")
    sign_off(plant, "worker")
    assert banners() == ["No worker is running"]


def test_the_service_is_healthy_without_a_worker_because_scans_can_wait(app):
    answer = app.test_client().get("/healthz")
    assert (answer.status_code, answer.json["workers"], answer.json["sweeper"]) == (200, 0, False)


@pytest.mark.parametrize("log_format", ["text", "json"])
def test_the_log_hides_secrets_in_messages_fields_and_tracebacks(capsys, monkeypatch, request, log_format):
    monkeypatch.setattr(logging.root, "handlers", [])
    request.addfinalizer(lambda: logging.captureWarnings(False))
    start_logging(Settings(log_format=log_format), "web")
    leaks = [
        "Cannot connect to redis://:SECRET@broker:6379/0",
        "postgresql+psycopg://qc:SE/SECRET@@database/qc",
        "Exception on /wall?key=SECRET [GET]",
        "https://hooks.example/services/SECRET?x=SECRET",
        "tgram://SECRET/chat",
        "Max retries exceeded with url: /hooks/SECRET",
        "Authorization: Bearer SECRET",
    ]
    for leak in leaks:
        logging.getLogger("library").error("%s", leak, exc_info=ValueError(leak), extra={"detail": leak})
    written = capsys.readouterr().err
    assert "SECRET" not in written
    assert "redis://broker:6379" in written
    if log_format == "json":
        assert [json.loads(line)["level"] for line in written.splitlines()] == ["error"] * len(leaks)
