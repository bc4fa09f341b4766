"""The service as real processes, and a client for its API."""

import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import requests

from qc_service.accounts.tokens import create_token
from qc_service.roles import SERVICE
from qc_service.settings import ON_A_PAGE
from tests.support.lots import lot_json
from tests.support.servers import wait_for


def environment(settings, **extra):
    """QC_* variables for a process that shares these settings."""
    given = settings.model_dump(exclude_none=True, exclude_unset=True)
    own = {f"QC_{name.upper()}": str(value) for name, value in given.items()}
    return {**{name: value for name, value in os.environ.items() if not name.startswith("QC_")}, **own, **extra}


class Service:
    """`qc serve`, or any of its parts, on the test's own plant. Whatever it starts ends with the test."""

    def __init__(self, plant):
        self.plant = plant
        self.url = plant.settings.base_url
        self.log = plant.settings.data_dir.parent / "service.log"
        self.processes = []
        self.http = requests.Session()
        self.http.trust_env = False
        self.http.headers["Authorization"] = f"Bearer {create_token(plant, SERVICE, 'tests', 'admin')[1]}"

    def run(self, *arguments, program=(sys.executable, "-m", "qc_service"), **variables):
        # What the plant read from its database must not become a variable, which the pages could not change.
        stored = {f"QC_{name.upper()}" for name in ON_A_PAGE if name not in self.plant.fixed_settings}
        given = {name: value for name, value in environment(self.plant.settings).items() if name not in stored}
        with self.log.open("ab") as log:
            process = subprocess.Popen(
                [*program, *arguments],
                env=given | variables,
                cwd=self.log.parent,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                process_group=0,  # not a session, which Linux would give an even share whatever its priority
            )
        self.processes.append(process)
        return process

    def start(self, *arguments, **variables):
        process = self.run("serve", *arguments, **variables)
        wait_for(lambda: process.poll() is not None or self.health().get("workers"), "the service")
        assert process.poll() is None, self.log.read_text()
        return process

    def health(self):
        try:
            return self.http.get(f"{self.url}/healthz", timeout=10).json()
        except requests.RequestException:
            return {}

    def kill(self, process):
        """SIGKILL, for the process and all that it started."""
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
        self.processes.remove(process)

    def close(self):
        for process in list(self.processes):
            self.kill(process)
        self.http.close()
        if self.log.exists():
            print(self.log.read_text())  # pytest shows it when the test has failed

    def api(self, method, path, **options):
        return self.http.request(method, f"{self.url}/api/v1{path}", timeout=60, **options)

    def add_lot(self, number, **fields):
        answer = self.api("POST", "/lots", json=lot_json(number, **fields))
        assert answer.status_code == 201, answer.text
        return answer.json()["id"]

    def upload(self, lot_id, scan, name="scan.jpg"):
        data = scan.read_bytes() if isinstance(scan, Path) else scan
        answer = self.api("POST", f"/lots/{lot_id}/scans", files={"file": (name, data)})
        assert answer.status_code == 202, answer.text
        return answer.json()

    def verdict(self, lot_id):
        """The lot, once all its scans are measured."""

        def measured():
            lot = self.api("GET", f"/lots/{lot_id}").json()
            return "scans" in lot and all(scan["state"] == "done" for scan in lot["scans"]) and lot

        return wait_for(measured, f"the verdict of lot {lot_id}")
