import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from alembic.autogenerate import compare_metadata
from alembic.operations import Operations
from alembic.runtime.migration import MigrationContext
from sqlalchemy import text

from qc_service.errors import InputError
from qc_service.lots.lookup import in_use
from qc_service.lots.readings import readings_of
from qc_service.lots.scans import attach_scan
from qc_service.plant import open_plant
from qc_service.settings import Settings, load_settings
from qc_service.store.schema import schema_transaction
from qc_service.store.tables import all_tables
from qc_service.store.tables.catalogue import TubeType
from tests.support.lots import INSPECTOR, add_lot
from tests.support.service import environment


def test_the_migrations_make_exactly_the_tables_of_the_code(plant):
    with plant.engine.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), all_tables()) == []


def test_a_migration_that_rebuilds_a_table_keeps_the_rows_that_refer_to_it(plant, work):
    lot = add_lot(plant, measured="pass")
    attach_scan(plant, INSPECTOR, lot.id, b"x", "scan.jpg")
    work()
    with schema_transaction(plant.engine) as connection:
        recreate = "always" if connection.dialect.name == "sqlite" else "auto"
        with Operations(MigrationContext.configure(connection)).batch_alter_table("scan", recreate=recreate) as table:
            table.alter_column("filename", nullable=True)
    with plant.read() as session:
        assert len(readings_of(session, lot.id)) == 2


def test_a_new_plant_has_the_five_built_in_tube_types(plant):
    with plant.read() as session:
        pitches = {entry.name: entry.tube.fin_pitch_mm for entry in in_use(session, TubeType)}
    assert pitches == {"BRT-49": 3.33, "BRT-51": 3.36, "BRT-54": 2.8, "BRT-55": 2.91, "BRT-56": 3.0}


@pytest.mark.parametrize("database", ["sqlite", "postgresql"])
def test_processes_that_start_at_once_agree_on_the_schema_and_the_secret_key(tmp_path, request, database):
    url = request.getfixturevalue("postgres").new_database() if database == "postgresql" else None
    variables = environment(Settings(data_dir=tmp_path, database_url=url))
    line = [sys.executable, "-c", "from qc_service.plant import open_plant; print(open_plant().secret_key)"]
    with ThreadPoolExecutor() as pool:
        keys = set(pool.map(lambda _: subprocess.check_output(line, env=variables).strip(), range(3)))
    assert [len(key) for key in keys] == [64]
    assert (tmp_path / "secret_key").stat().st_mode & 0o077 == 0


def test_data_from_a_newer_release_is_left_alone(plant):
    with plant.write() as session:
        session.connection().execute(text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(InputError, match="newer release"):
        open_plant(plant.settings)


@pytest.mark.parametrize(("name", "value"), [("QC_TIMEZONE", "Minsk"), ("QC_PORT", "http"), ("QC_SECRET_KEY", "short")])
def test_a_wrong_setting_is_named(monkeypatch, name, value):
    monkeypatch.setenv(name, value)
    with pytest.raises(InputError, match=name):
        load_settings()
