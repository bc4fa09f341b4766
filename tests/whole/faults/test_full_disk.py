"""The service runs on a small file system of its own, which exists only in its own mount namespace."""

import errno
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.faults import SCANS, Ledger, frozen, gauges, metrics, started_by, watched_service
from tests.support.servers import need, wait_for

_ON_SMALL_DISK = 'mount -t tmpfs -o size=16m tmpfs "$0" && cp -a data "$0" && exec "$@"'


def fill(path):
    with path.open("ab", buffering=0) as filler, pytest.raises(OSError, check=lambda e: e.errno == errno.ENOSPC):
        while filler.write(bytes(4096)):
            pass


def test_the_disk_fills_during_uploads_and_in_mid_scan(tmp_path):
    unshare = (need("unshare"), "--map-root-user", "--mount")
    if subprocess.run([*unshare, "true"], capture_output=True).returncode:
        pytest.skip("mount namespaces are not allowed here")
    disk = tmp_path / "disk"
    disk.mkdir()
    with watched_service(tmp_path, workers=1) as service:
        service.plant.close()
        program = (*unshare, "sh", "-c", _ON_SMALL_DISK, disk, sys.executable, "-m", "qc_service")
        serve = service.start(program=program, QC_DATA_DIR=str(disk / "data"), TMPDIR=str(disk))
        seen_inside = Path(f"/proc/{serve.pid}/root{disk}")
        ledger = Ledger(service)
        refused = ledger.lot("pass")
        # The first fits in memory; the second is spooled by waitress, and fills the disk in mid-upload.
        uploads = [SCANS["pass"], SCANS["pass"] + bytes(20_000_000)]

        def assert_refused(data):
            answer = service.api("POST", f"/lots/{refused}/scans", files={"file": data})
            assert answer.status_code == 507
            assert "disk is full, so nothing was saved" in answer.json()["error"]

        assert_refused(uploads[1])
        with frozen(gauges(*started_by(serve, "worker"))):
            ledger.wait_until_measuring(ledger.send("fail"))
            fill(seen_inside / "filler")
        for data in uploads:
            assert_refused(data)
        wait_for(lambda: "will be tried again" in service.log.read_text(), "an overlay that found no room")
        assert service.api("GET", f"/lots/{refused}").json()["scans"] == []
        assert (service.health()["status"], service.health()["disk"]) == ("unavailable", False)
        assert metrics(service)["qc_files_free_bytes"] == 0

        (seen_inside / "filler").unlink()
        ledger.upload(refused)
        ledger.check()
        assert not list(seen_inside.rglob("*.part"))
