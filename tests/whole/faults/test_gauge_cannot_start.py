"""A child that cannot start is the service's fault, never the sheet's."""

import errno
import io
import multiprocessing.context
import os
from contextlib import closing
from pathlib import Path

import pytest
from sqlmodel import select

from qc_service.errors import ChildStartError
from qc_service.inbox.folder import list_files
from qc_service.inbox.intake import take_in
from qc_service.journal.sheets import read_sheets
from qc_service.leases import MAX_ATTEMPTS
from qc_service.lots.scans import attach_scan
from qc_service.measuring.gauge_jobs import page_count
from qc_service.measuring.isolation import Isolated
from qc_service.measuring.work import measure_one_scan
from qc_service.store.tables.inbox import InboxFile
from qc_service.store.tables.scans import Scan
from tests.support.faults import SCANS
from tests.support.faulty_gauge import read_with_a_missing_library
from tests.support.lots import INSPECTOR, add_lot, reread
from tests.support.servers import wait_for

WORKBOOK = Path(__file__).parents[2] / "journal/journal.ods"


@pytest.fixture
def no_processes(monkeypatch):
    def refuse(_process):
        raise OSError(errno.EAGAIN, "Resource temporarily unavailable")

    monkeypatch.setattr(multiprocessing.context.SpawnProcess, "start", refuse)
    return monkeypatch


def test_while_a_library_kills_the_gauge_scans_wait_and_pages_say_why_and_once_mended_they_are_measured(
    plant, service, pages, tmp_path
):
    (tmp_path / "broken").mkdir()
    (library := tmp_path / "broken/cv2.py").write_text("import os; os._exit(3)")
    lot = add_lot(plant)
    attach_scan(plant, INSPECTOR, lot.id, SCANS["fail"], "scan.jpg")
    service.run("worker", PYTHONPATH=os.pathsep.join([str(library.parent), str(Path(__file__).parents[3])]))
    wait_for(lambda: "The gauge cannot start on the server" in pages().get("/lots").text, "the banner")
    with plant.read() as session:
        assert session.exec(select(Scan.state, Scan.attempts)).one() == ("queued", 0)
    library.unlink()
    wait_for(lambda: reread(plant, lot).status == "fail", "the verdict")
    wait_for(lambda: "cannot start" not in pages().get("/lots").text, "the banner to go")
    assert service.log.read_text().count("The gauge cannot start") == 1


def test_a_scan_that_is_already_taken_loses_no_attempt(plant, no_processes, work):
    no_processes.setattr("qc_service.measuring.work.RETRY_DELAY_S", 0)
    attach_scan(plant, INSPECTOR, (lot := add_lot(plant)).id, SCANS["fail"], "scan.jpg")
    assert all(measure_one_scan(plant, Isolated()) for _ in range(MAX_ATTEMPTS + 2))
    no_processes.undo()
    work()
    assert reread(plant, lot).status == "fail"


def test_a_file_in_the_scanners_folder_is_not_called_unreadable(plant, no_processes, tmp_path):
    (tmp_path / "inbox").mkdir()
    (tmp_path / "inbox/1.jpg").write_bytes(SCANS["pass"])
    with pytest.raises(ChildStartError):
        take_in(plant, Isolated(), next(list_files(tmp_path / "inbox")), SCANS["pass"])
    with plant.read() as session:
        assert not session.exec(select(InboxFile)).all()


def test_a_workbook_is_not_called_damaged(no_processes, api):
    with pytest.raises(ChildStartError):
        read_sheets(WORKBOOK.read_bytes())
    answer = api().post("/api/v1/imports", data={"file": (io.BytesIO(WORKBOOK.read_bytes()), "journal.ods")})
    assert (answer.status_code, "The file is not the cause" in answer.json["error"]) == (503, True)


def test_a_reader_that_cannot_be_loaded_does_not_make_the_file_damaged():
    with closing(Isolated()) as child:
        with pytest.raises(ChildStartError, match="no_such_reader"):
            list(child.run(read_with_a_missing_library, timeout_s=60))
        assert list(child.run(page_count, SCANS["pass"], timeout_s=60)) == [1]
