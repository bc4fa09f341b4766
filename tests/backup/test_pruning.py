import os

import pytest

from qc_service.lots.scans import attach_scan
from tests.support.command import run_qc
from tests.support.faults import SCANS
from tests.support.lots import INSPECTOR, add_lot
from tests.support.service import environment

OLD = [f"qc-2020010{day}-023000Z.zip" for day in (1, 2, 3)]
OTHERS = ["before-upgrade.zip", "qc-notes.zip", f"{OLD[2]}.beef.part"]


@pytest.fixture
def folder(plant, tmp_path, monkeypatch):
    for name, value in environment(plant.settings).items():
        monkeypatch.setenv(name, value)
    (folder := tmp_path / "backups").mkdir()
    for name in OLD + OTHERS:
        (folder / name).touch()
    return folder


def earlier_files(folder):
    return {path.name for path in folder.iterdir() if not path.stat().st_size}


def test_only_the_oldest_dated_backups_and_abandoned_drafts_are_removed(folder, capsys):
    (abandoned := folder / f"{OLD[0]}.dead.part").touch()
    os.utime(abandoned, (0, 0))
    assert "Old backups removed: 2." in run_qc(f"backup {folder} --keep 2", capsys).out
    assert earlier_files(folder) == {OLD[2], *OTHERS}


def test_the_new_backup_stays_even_if_the_clock_was_set_back(folder, capsys, monkeypatch):
    (folder / "qc-29990101-000000Z.zip").touch()
    monkeypatch.setenv("QC_BACKUPS_KEPT", "1")
    assert (folder / run_qc(f"backup {folder} --json", capsys).json["file"]).exists()
    assert earlier_files(folder) == set(OTHERS)


def test_nothing_is_removed_unasked_beside_a_named_file_or_after_a_backup_that_lacks_a_scan(plant, folder, capsys):
    assert run_qc(f"backup {folder}", capsys).code == 0
    assert run_qc(f"backup {folder}/named.zip --keep 1", capsys).code == 2
    scan = attach_scan(plant, INSPECTOR, add_lot(plant).id, SCANS["pass"], "scan.jpg")[0]
    next(plant.settings.data_dir.rglob(scan.sha256)).unlink()
    assert run_qc(f"backup {folder} --keep 1", capsys).code == 1
    assert earlier_files(folder) == {*OLD, *OTHERS}
