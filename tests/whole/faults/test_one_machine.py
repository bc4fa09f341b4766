"""Faults of `qc serve` on SQLite. The tests share one service, and each leaves it working."""

import io
import json
import socket
import threading
from http.client import HTTPConnection

import numpy as np
import pytest
import requests
from PIL import Image

from qc_service.gauge.files import MAX_BYTES
from tests.support import races
from tests.support.faults import (
    SCANS,
    Ledger,
    frozen,
    gauges,
    gone,
    metrics,
    ready_workers,
    started_by,
    watched_service,
)
from tests.support.servers import wait_for


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with watched_service(tmp_path_factory.mktemp("one-machine"), workers=2) as service:
        service.start()
        yield service


@pytest.fixture
def ledger(service):
    return Ledger(service)


@pytest.fixture
def worker(service):
    return ready_workers(service, *service.processes)[0]


def test_the_web_server_is_killed_during_an_upload(service, ledger):
    ledger.send("fail", "pass")
    cut_short = ledger.lot("fail")
    request = requests.Request("POST", f"{service.url}/api/v1/lots/{cut_short}/scans", files={"file": SCANS["fail"]})
    request = service.http.prepare_request(request)
    connection = HTTPConnection("127.0.0.1", service.plant.settings.port)
    connection.request("POST", request.path_url, request.body[:20_000], request.headers)
    started_by(*service.processes, "web")[0].kill()
    with pytest.raises(ConnectionError):
        connection.getresponse()
    wait_for(service.health, "a new web server")
    assert service.api("GET", f"/lots/{cut_short}").json()["scans"] == []
    ledger.upload(cut_short)
    ledger.check()


def test_the_worker_is_killed_in_mid_scan(ledger, worker):
    with frozen(gauges(worker)) as orphans:
        ledger.wait_until_measuring(ledger.send("fail", "pass"))
        ledger.send("fail")
        worker.kill()
    ledger.check()
    wait_for(lambda: all(map(gone, orphans)), "the dead worker's gauges to end")


def test_the_whole_service_is_killed_with_scans_and_an_alert_in_flight(service, ledger, worker):
    killed, tries = threading.Event(), len(service.hook.tries)
    service.hook.answer = lambda _heard: killed.wait() and 200
    ledger.send("fail")
    in_flight = wait_for(lambda: service.hook.tries[tries:], "the alert to set out")[0]
    with frozen(gauges(worker)):
        ledger.wait_until_measuring(ledger.send("fail", "pass"))
        ledger.send("fail")
        service.kill(*service.processes)
    killed.set()
    service.start()
    ledger.check(crashed=True)
    assert [heard.id for heard in service.hook.heard].count(in_flight.id) == 2


def test_the_alert_receiver_is_down_for_a_while(service, ledger):
    service.hook.stop()
    try:
        ledger.send("fail", "pass", "fail")
        wait_for(lambda: metrics(service)["qc_undelivered_alerts"] == 2, "both alerts to wait")
        wait_for(lambda: '"level": "warning", "process": "sweeper"' in service.log.read_text(), "a failed delivery")
    finally:
        service.hook.start()
    ledger.check()
    assert service.hook.SECRET not in service.log.read_text()


def _slow_scan():
    """Noise, which the gauge tries in every way that it knows: it takes far longer than one poll."""
    file = io.BytesIO()
    Image.fromarray(np.random.default_rng(0).integers(0, 256, (1400, 1800), np.uint8)).save(file, "JPEG")
    return file.getvalue()


def test_a_scan_that_keeps_killing_its_gauge_is_reported_and_the_queue_goes_on(service, ledger, worker):
    deadly = ledger.lot("review")
    with frozen(gauges(worker)) as victims:
        scan_id = ledger.upload(deadly, _slow_scan())
        ledger.wait_until_measuring([scan_id])
        for victim in victims:
            victim.kill()

    # Only in mid-scan: a gauge that is killed as it starts is an outage, and no fault of the scan's.
    wait_for(lambda: service.api("GET", f"/scans/{scan_id}").json()["state"] == "queued", "the scan to be handed back")
    ledger.wait_until_measuring([scan_id])
    for victim in gauges(worker):
        victim.kill()
    ledger.send("fail", "pass")
    assert "The gauge broke down" in ledger.check()[deadly]["reasons"][0]
    worker.terminate()  # the next test expects a worker with both its gauges
    wait_for(lambda: gone(worker), "the worker to end")


def test_two_scans_of_one_lot_finish_together(ledger, worker):
    races.finish_two_scans_of_one_lot_together(ledger, [worker])
    ledger.check()


def test_two_people_edit_one_lot(ledger):
    races.edit_one_lot_at_once(ledger)
    ledger.check()


@pytest.mark.parametrize("expect", ["", "Expect: 100-continue\r\n"])
def test_an_oversized_upload_is_refused_from_its_header_alone(service, expect):
    head = (
        f"POST /api/v1/lots/1/scans HTTP/1.1\r\nHost: qc\r\nAuthorization: {service.http.headers['Authorization']}\r\n"
        f"Accept-Language: ru\r\nContent-Type: multipart/form-data; boundary=x\r\n"
        f"Content-Length: {10**10}\r\n{expect}\r\n"
    )
    with socket.create_connection(("127.0.0.1", service.plant.settings.port), timeout=60) as connection:
        connection.sendall(head.encode())
        headers, _, body = connection.makefile("rb").read().partition(b"\r\n\r\n")
    assert headers.startswith(b"HTTP/1.1 413")
    assert "200 МБ" in json.loads(body)["error"]


@pytest.mark.parametrize("chunked", [False, True])
def test_a_client_that_sends_the_whole_oversized_body_first_still_hears_why(service, chunked):
    megabytes = MAX_BYTES // 2**20 + 20
    headers = {**service.http.headers, "Content-Type": "multipart/form-data; boundary=x"}
    headers |= {} if chunked else {"Content-Length": str(megabytes * 2**20)}
    connection = HTTPConnection("127.0.0.1", service.plant.settings.port, timeout=60)
    connection.request("POST", "/api/v1/lots/1/scans", [bytes(2**20)] * megabytes, headers)
    answer = connection.getresponse()
    assert answer.status == 413
    assert "200 MB" in json.load(answer)["error"]


def test_the_log_is_json_that_tells_a_scans_story_and_holds_no_secret(service, ledger):
    (scan_id,) = ledger.send("pass")
    ledger.check()
    service.http.get(f"{service.url}/wall?key=some-wall-key")

    def entries():
        lines = service.log.read_text().splitlines()
        return [json.loads(line) for line in lines if not line.startswith(("First log-in", "The service is at"))]

    wait_for(lambda: sum(entry.get("scan_id") == scan_id for entry in entries()) == 2, "its taking and its result")
    upload = next(entry for entry in entries() if entry.get("endpoint") == "api_scans.upload_scan" and entry["actor"])
    assert upload["process"] == "web"
    for secret in (service.http.headers["Authorization"].split()[1], service.plant.secret_key, "some-wall-key"):
        assert secret not in service.log.read_text()
