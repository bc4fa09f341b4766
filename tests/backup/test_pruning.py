import os
import shutil
from pathlib import Path

import pytest

from qc_service.backup.restore import restore_plant
from qc_service.backup.save import backup_owner
from qc_service.lots.scans import attach_scan
from qc_service.plant import open_plant
from qc_service.settings import Settings
from tests.support.command import run_qc
from tests.support.faults import SCANS
from tests.support.lots import INSPECTOR, add_lot
from tests.support.service import environment

OTHERS = ["before-upgrade.zip", "qc-notes.zip", "qc-20190101-023000Z.zip", "qc-20190101-023000Z-0a1b2c3d4e5f.zip"]


@pytest.fixture
def old(plant):
    """The names of three earlier backups of this plant."""
    return [f"qc-2020010{day}-023000Z-{backup_owner(plant.settings)}.zip" for day in (1, 2, 3)]


@pytest.fixture
def folder(plant, old, tmp_path, monkeypatch):
    for name, value in environment(plant.settings).items():
        monkeypatch.setenv(name, value)
    (folder := tmp_path / "backups").mkdir()
    for name in old + OTHERS:
        (folder / name).touch()
    return folder


def earlier_files(folder):
    return {path.name for path in folder.iterdir() if not path.stat().st_size}


def test_only_this_plants_oldest_dated_backups_and_abandoned_drafts_are_removed(folder, old, capsys):
    (being_written := folder / f"{old[2]}.beef.part").touch()
    for name in (old[0], OTHERS[-1]):
        (abandoned := folder / f"{name}.dead.part").touch()
        os.utime(abandoned, (0, 0))
    assert "Old backups removed: 2." in run_qc(f"backup {folder} --keep 2", capsys).out
    assert earlier_files(folder) == {old[2], being_written.name, abandoned.name, *OTHERS}


def test_the_new_backup_stays_even_if_the_clock_was_set_back(folder, old, capsys, monkeypatch):
    (folder / old[0].replace("2020", "2999", 1)).touch()
    monkeypatch.setenv("QC_BACKUPS_KEPT", "1")
    assert (folder / run_qc(f"backup {folder} --json", capsys).json["file"]).exists()
    assert earlier_files(folder) == set(OTHERS)


def test_nothing_is_removed_unasked_beside_a_named_file_or_after_a_backup_that_lacks_a_scan(plant, folder, old, capsys):
    assert run_qc(f"backup {folder}", capsys).code == 0
    assert run_qc(f"backup {folder}/named.zip --keep 1", capsys).code == 2
    scan = attach_scan(plant, INSPECTOR, add_lot(plant).id, SCANS["pass"], "scan.jpg")[0]
    next(plant.settings.data_dir.rglob(scan.sha256)).unlink()
    assert run_qc(f"backup {folder} --keep 1", capsys).code == 1
    assert earlier_files(folder) == {*old, *OTHERS}


def test_a_copied_or_restored_plant_spares_the_backups_of_the_original(tmp_path, monkeypatch, capsys):
    def back_up_from(data_dir):
        monkeypatch.setenv("QC_DATA_DIR", str(data_dir))
        return Path(run_qc(f"backup {tmp_path} --keep 1 --json", capsys).json["file"])

    open_plant(real := Settings(data_dir=tmp_path / "real")).close()
    original = back_up_from(real.data_dir)
    of_copy = back_up_from(shutil.move(real.data_dir, tmp_path / "copy"))
    restore_plant(real, original)  # at the same path, as on a second server
    of_restored = back_up_from(real.data_dir)
    assert sorted(tmp_path.glob("*.zip")) == sorted([original, of_copy, of_restored])
