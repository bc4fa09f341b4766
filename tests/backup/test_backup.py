import json
import resource
import shutil
import subprocess
import sys
import zipfile
from contextlib import closing
from pathlib import Path

import pytest
from alembic import command

from qc_service.backup import restore, save
from qc_service.backup.restore import restore_plant
from qc_service.backup.save import back_up
from qc_service.errors import InputError
from qc_service.lots.scans import attach_scan
from qc_service.plant import Plant, open_plant
from qc_service.settings import Settings
from qc_service.store.schema import alembic_config, schema_transaction
from qc_service.store.tables.settings import RESTORE_MARK
from tests.support.command import run_qc
from tests.support.faults import Ledger, frozen, gauges, ready_workers, watched_service
from tests.support.full_plant import fill_plant, rows_of
from tests.support.lots import INSPECTOR, add_lot
from tests.support.service import Service, environment

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def original(tmp_path_factory, isolated_gauge):
    with closing(open_plant(Settings(data_dir=tmp_path_factory.mktemp("original")))) as plant:
        fill_plant(plant, isolated_gauge)
        assert plant.secret_key
        yield plant


@pytest.fixture(scope="module")
def saved(original, tmp_path_factory):
    path = tmp_path_factory.mktemp("saved") / "backup.zip"
    back_up(original.settings, path)
    return path


@pytest.fixture(params=["sqlite", "postgresql"])
def target(request, tmp_path):
    url = request.getfixturevalue("postgres").new_database() if request.param == "postgresql" else None
    return Settings(data_dir=tmp_path / "target", database_url=url)


def contents(settings):
    files = [path for path in settings.data_dir.rglob("*") if path.is_file() and ".sqlite" not in path.name]
    with closing(Plant(settings)) as plant:
        rows = rows_of(plant)
    rows["plant_setting"] = [row for row in rows["plant_setting"] if row[0] != RESTORE_MARK]  # new at every restore
    return rows, {path.relative_to(settings.data_dir): path.read_bytes() for path in files}


def members(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def rewritten(path, copy, changes):
    """A well-formed ZIP, so that only the backup's own checks can object."""
    with zipfile.ZipFile(copy, "w") as archive:
        for name, data in (members(path) | changes).items():
            if data is not None:
                archive.writestr(name, data)
    return copy


def test_a_plant_moves_to_postgresql_and_back_row_for_row_and_byte_for_byte(original, saved, tmp_path, postgres):
    moved = Settings(data_dir=tmp_path / "moved", database_url=postgres.new_database())
    restore_plant(moved, saved)
    assert contents(moved) == contents(original.settings)

    back_up(moved, tmp_path / "second.zip")
    restore_plant(back := Settings(data_dir=tmp_path / "back"), tmp_path / "second.zip")
    assert contents(back) == contents(original.settings)
    assert [path.stat().st_mode & 0o077 for path in (saved, back.data_dir / "secret_key")] == [0, 0]


def test_a_restored_plant_numbers_new_rows_after_the_old_and_still_guards_its_history(original, saved, target):
    open_plant(target).close()  # some command has made the tables already
    restore_plant(target, saved)
    with closing(open_plant(target)) as plant:
        assert add_lot(plant, "next", mill="M3", measured="fail").id == len(rows_of(original)["lot"]) + 1
        with pytest.raises(Exception, match="history cannot be edited"), plant.write() as session:
            session.connection().exec_driver_sql("DELETE FROM lot_event")


def test_what_is_written_during_a_backup_is_neither_held_up_nor_half_in_it(target, tmp_path, monkeypatch):
    def write_between_tables(*arguments):
        if (name := arguments[1].name) in ("mill", "lot", "scan"):
            attach_scan(plant, INSPECTOR, add_lot(plant, name, measured="fail").id, name.encode(), "scan.jpg")
        return write_table(*arguments)

    write_table = save._write_table
    monkeypatch.setattr(save, "_write_table", write_between_tables)
    with closing(open_plant(target)) as plant:
        add_lot(plant, measured="fail")
        before = rows_of(plant)
        assert not back_up(target, tmp_path / "backup.zip").lost_files
    restore_plant(restored := Settings(data_dir=tmp_path / "restored"), tmp_path / "backup.zip")
    assert contents(restored)[0] == before


def test_a_backup_of_a_running_service_in_mid_scan_restores_to_one_that_finishes_the_work(tmp_path):
    with watched_service(tmp_path, workers=1) as service:
        serve, ledger = service.start(), Ledger(service)
        with frozen(gauges(*ready_workers(service, serve))):
            ledger.wait_until_measuring(ledger.send("fail"))
            ledger.send("pass")
            assert service.run("backup", "backup.zip").wait() == 0
            service.kill(serve)
        elsewhere = service.plant.settings.model_copy(update={"data_dir": tmp_path / "elsewhere"})
        assert service.run("restore", "backup.zip", QC_DATA_DIR=str(elsewhere.data_dir)).wait() == 0
        with closing(open_plant(elsewhere)) as plant, closing(Service(plant)) as ledger.service:
            ledger.service.hook = service.hook
            ledger.service.start()
            ledger.check()


def test_an_older_schema_is_backed_up_untouched_then_loaded_as_it_was_and_migrated(target, tmp_path):
    with closing(Plant(old := Settings(data_dir=tmp_path))) as plant:
        with schema_transaction(plant.engine) as connection:
            command.upgrade(alembic_config(connection), "0001")
            connection.exec_driver_sql("INSERT INTO mill (id, name, key, active) VALUES (7, 'M7', 'm7', 1)")
        assert back_up(old, tmp_path / "old.zip").revision == "0001"
    restore_plant(target, tmp_path / "old.zip")
    rows = contents(target)[0]
    assert (rows["mill"], rows["alert"]) == ([(7, "M7", "m7", True, None)], [])


def test_a_target_that_holds_data_is_refused_and_left_as_it_was(saved, target):
    with closing(open_plant(target)) as plant:
        add_lot(plant)
    before = contents(target)
    with pytest.raises(InputError, match="already holds data"):
        restore_plant(target, saved)
    assert contents(target) == before


def test_another_programs_database_is_refused_even_if_its_tables_are_empty(saved, target):
    target.data_dir.mkdir()
    with closing(Plant(target)) as plant, plant.engine.begin() as connection:
        connection.exec_driver_sql("CREATE TABLE payroll (id integer)")
    with pytest.raises(InputError, match="payroll"):
        restore_plant(target, saved)


def test_a_restore_that_was_cut_short_leaves_no_rows_and_can_be_repeated(original, saved, target, monkeypatch):
    def fail_late(connection, table, *rest):
        if table.name == "reading":
            raise OSError(28, "No space left on device")
        load_rows(connection, table, *rest)

    load_rows = restore.load_rows
    with monkeypatch.context() as patch, pytest.raises(InputError, match="can be repeated: No space"):
        patch.setattr(restore, "load_rows", fail_late)
        restore_plant(target, saved)
    restore_plant(target, saved)
    assert contents(target) == contents(original.settings)


def test_a_damaged_backup_is_refused_before_anything_is_made(saved, tmp_path):
    whole, copy = saved.read_bytes(), tmp_path / "copy.zip"
    a_file = next(name for name in members(saved) if name.startswith("files/"))
    with zipfile.ZipFile(saved) as archive:
        middles = [one.header_offset + 70 + len(one.filename) for one in archive.infolist() if one.compress_size > 99]
    damaged = [b"", b"not a backup", whole[: len(whole) // 2], whole[:-1]]
    damaged += [whole[:at] + bytes([whole[at] ^ 255]) + whole[at + 1 :] for at in middles]
    for change in ({a_file: b"other"}, {a_file: None}, {"tables/lot.jsonl": b""}, {"manifest.json": b"{}"}):
        damaged.append(rewritten(saved, copy, change).read_bytes())
    for data in damaged:
        copy.write_bytes(data)
        with pytest.raises(InputError, match="damaged, half written or not a backup"):
            restore_plant(Settings(data_dir=tmp_path / "target"), copy)
    assert not (tmp_path / "target").exists()


@pytest.mark.parametrize("change", [{"revision": "9999"}, {"format": 2, "tables": "laid out otherwise"}])
def test_a_newer_releases_backup_is_refused(saved, tmp_path, change):
    manifest = json.dumps(json.loads(members(saved)["manifest.json"]) | change)
    newer = rewritten(saved, tmp_path / "newer.zip", {"manifest.json": manifest})
    with pytest.raises(InputError, match="newer release"):
        restore_plant(Settings(data_dir=tmp_path / "target"), newer)
    assert not (tmp_path / "target").exists()


def test_a_backup_that_runs_out_of_room_leaves_the_last_one_whole(original, saved, tmp_path):
    last = Path(shutil.copy(saved, tmp_path))
    limit = (saved.stat().st_size // 2,) * 2
    done = subprocess.run(
        [sys.executable, "-B", "-m", "qc_service", "backup", last],
        env=environment(original.settings),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, limit),
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stderr) == (2, f"qc: No backup was made at {last}: File too large\n")
    assert (list(tmp_path.iterdir()), last.read_bytes()) == ([last], saved.read_bytes())


@pytest.fixture
def qc(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    return lambda line: run_qc(line, capsys)


def test_a_lost_scan_is_reported_and_the_rest_is_saved(saved, tmp_path, qc):
    restored = qc(f"restore {saved} --json").json
    assert restored["scans"] == 3
    gone, rotten = sorted(tmp_path.glob("qc-data/files/??/*"))[:2]
    gone.unlink()
    rotten.write_bytes(b"rot")
    outcome = qc("backup . --json")
    assert (outcome.code, outcome.json["lost_files"]) == (1, [gone.name, rotten.name])
    assert "missing or damaged" in outcome.err
    checked = qc(f"restore --check {outcome.json['file']}").out
    assert checked.startswith(f"The backup is whole. Lots: {restored['lots']}.")


def test_mistaken_paths_are_named_and_nothing_is_overwritten(saved, tmp_path, qc):
    assert "no plant to back up" in qc("backup first.zip").err
    assert "cannot be read" in qc("restore first.zip").err
    assert not list(tmp_path.iterdir())
    qc(f"restore {saved}")
    assert "is not a backup" in qc("backup qc-data/qc.sqlite").err
    assert "No backup was made" in qc("backup unmounted/").err
    assert [qc("backup nightly.zip").code for _ in range(2)] == [0, 0]
