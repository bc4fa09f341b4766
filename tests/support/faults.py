"""What the fault tests share: a record of the work that was accepted, and ways to catch a process in mid-work."""

from collections import defaultdict
from contextlib import contextmanager, suppress
from itertools import count

import psutil
from prometheus_client.parser import text_string_to_metric_families
from sqlmodel import select

from image_samples import samples
from image_samples.render import Shape, Sheet, render_sheet
from qc_service.alerts.channels import add_channel
from qc_service.plant import open_plant
from qc_service.settings import Settings
from qc_service.store.tables.heartbeats import Heartbeat
from tests.support.lots import ADMIN
from tests.support.receivers import Webhook
from tests.support.servers import free_port, wait_for
from tests.support.service import Service

# Neither equal gaps nor a loose shell can be recognised, so each of these scans can stand for many specimens.
SCANS = {
    "pass": render_sheet(Shape(psi_percent=15.5, delta_mm=0.05, variation=0), Sheet(paper="orange")).data,
    "fail": samples()["loose"].path.read_bytes(),
}
_NUMBERS = count(1)


@contextmanager
def watched_service(folder, **settings):
    """A service that is not started yet, with a webhook as its one channel in `service.hook`."""
    usual = {"data_dir": folder / "data", "port": free_port(), "lease_s": 4, "log_format": "json"}
    service = Service(open_plant(Settings(**usual | settings)))
    try:
        with Webhook() as service.hook:
            add_channel(service.plant, ADMIN, service.hook.url)
            yield service
    finally:
        service.close()
        service.plant.close()


def own_bytes(lot_id, data):
    return data + f" lot {lot_id}".encode()


class Ledger:
    """The lots and scans that the service accepted, and what must come of them whatever happens next."""

    def __init__(self, service):
        self.service = service
        self.verdicts = {}
        self.scans = defaultdict(list)

    def lot(self, verdict):
        """Its force is good, so only a scan can flag it."""
        lot_id = self.service.add_lot(f"F-{next(_NUMBERS):04}")
        self.verdicts[lot_id] = verdict
        return lot_id

    def upload(self, lot_id, data=None):
        """The bytes are made the lot's own, since a file that two lots have waits for a person."""
        scan = self.service.upload(lot_id, own_bytes(lot_id, data or SCANS[self.verdicts[lot_id]]))
        self.scans[lot_id].append(scan["id"])
        return scan["id"]

    def send(self, *verdicts):
        """A new lot with one scan for each verdict. Returns the scans' ids."""
        return [self.upload(self.lot(verdict)) for verdict in verdicts]

    def wait_until_measuring(self, scan_ids):
        def states():
            return {self.service.api("GET", f"/scans/{scan_id}").json()["state"] for scan_id in scan_ids}

        wait_for(lambda: states() == {"measuring"}, "workers to take the scans")

    def check(self, *, crashed=False):
        """Each wait gives up after two minutes, which is how soon work must resume."""
        wait_for(lambda: self.service.health().get("status") == "ok", "the service to be healthy")
        lots = {lot_id: self.service.verdict(lot_id) for lot_id in self.verdicts}
        wait_for(lambda: metrics(self.service)["qc_undelivered_alerts"] == 0, "the outbox to empty")
        for lot_id, lot in lots.items():
            assert lot["status"] == self.verdicts[lot_id], lot["reasons"]
            assert sorted(scan["id"] for scan in lot["scans"]) == sorted(self.scans[lot_id])
            assert sorted(reading["scan_id"] for reading in lot["readings"]) == sorted(self.scans[lot_id])
            for reading in lot["readings"]:
                if reading["status"] == "ok":
                    assert self.service.api("GET", f"/readings/{reading['id']}/overlay.jpg").ok
            ids = [heard.id for heard in self.service.hook.heard if lot["lot_number"] in heard.title]
            assert len(set(ids) if crashed else ids) == (lot["status"] == "fail"), ids
        return lots


def metrics(service):
    return parse_metrics(service.http.get(f"{service.url}/metrics", timeout=60).text)


def parse_metrics(text):
    return {family.name: family.samples[0].value for family in text_string_to_metric_families(text)}


def started_by(process, word):
    """The living processes, of this one and those under it, that have this word in their command line."""
    found = []
    for one in (top := psutil.Process(process.pid), *top.children(recursive=True)):
        with suppress(psutil.NoSuchProcess):
            found += [one] if word in one.cmdline() else []
    return found


def ready_workers(service, *processes):
    """Waits until each of these processes is, or has under it, a worker whose gauges are ready."""

    def ready():
        with service.plant.read() as session:
            beating = {int(name.rpartition(":")[2]) for name in session.exec(select(Heartbeat.name))}
        workers = [one for process in processes for one in started_by(process, "worker") if one.pid in beating]
        return len(workers) == len(processes) and workers

    return wait_for(ready, "the workers")


def gauges(*workers):
    return [child for worker in workers for child in started_by(worker, "--multiprocessing-fork")]


@contextmanager
def frozen(processes):
    """A worker whose gauge is frozen stays in mid-scan for as long as a test needs."""
    assert processes
    for process in processes:
        process.suspend()
    try:
        yield processes
    finally:
        for process in processes:
            with suppress(psutil.NoSuchProcess):
                process.resume()


def gone(process):
    """It shows as a zombie once its first thread has ended, but keeps its sockets until the last one has."""
    try:
        return process.status() == psutil.STATUS_ZOMBIE and process.num_threads() == 1
    except psutil.NoSuchProcess:
        return True
