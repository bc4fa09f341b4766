import os
import signal

import psutil
from sqlmodel import select

from qc_service.health.liveness import alive
from qc_service.store.tables.scans import Scan
from tests.support.faults import Ledger, frozen, gauges, gone, ready_workers, watched_service
from tests.support.servers import listening, wait_for


def test_ctrl_c_stops_everything_and_hands_the_scan_back_and_a_killed_supervisor_leaves_no_orphan(tmp_path):
    with watched_service(tmp_path, workers=1, log_format="text") as service:
        serve, ledger = service.start(), Ledger(service)
        family = psutil.Process(serve.pid).children(recursive=True)
        with frozen(gauges(*ready_workers(service, serve))):
            ledger.wait_until_measuring(ledger.send("fail"))
            os.killpg(serve.pid, signal.SIGINT)  # as a terminal does
            assert serve.wait(60) == 0
        wait_for(lambda: all(map(gone, family)), "every process to end")
        with service.plant.read() as session:
            assert session.exec(select(Scan.state, Scan.attempts)).one() == ("queued", 0)
            assert alive(session) == {}
        assert all(line.startswith(("First log-in", "The service is")) for line in service.log.read_text().splitlines())

        serve = service.start()
        ledger.check()
        family = psutil.Process(serve.pid).children(recursive=True)
        serve.kill()
        wait_for(lambda: all(map(gone, family)), "the orphans to end")
        assert not listening(service.plant.settings.port)


def test_a_gauge_that_freezes_before_it_has_read_the_file_is_replaced_and_no_scan_is_blamed(tmp_path):
    with watched_service(tmp_path, workers=1, scan_timeout_s=8) as service:
        serve, ledger = service.start(), Ledger(service)
        with frozen(gauges(*ready_workers(service, serve))) as (gauge,):
            ledger.send("pass", "fail")
            ledger.check()
            assert gone(gauge)
