"""Restore a backup into an empty plant, on either database."""

import secrets
from contextlib import closing
from pathlib import Path
from zipfile import ZipFile

from alembic import command
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, inspect, select
from sqlalchemy.exc import DBAPIError
from sqlmodel import Session

from qc_service.backup.archive import NEWER_RELEASE, Manifest, file_member, open_checked, table_member
from qc_service.backup.rows import load_rows, stored_tables
from qc_service.errors import ConflictError, InputError
from qc_service.language.messages import Message
from qc_service.plant import Plant
from qc_service.settings import Settings
from qc_service.store.database import first_line
from qc_service.store.files import writing_durably
from qc_service.store.schema import alembic_config, schema_transaction
from qc_service.store.tables.settings import RESTORE_MARK, PlantSetting

# Any command fills these in. Nobody can have edited them while there is no account and no token.
_FILLED_ON_START = {"tube_type", "medium", "heartbeat", "plant_identity", "plant_setting"}
# The mark goes into certificates' numbers. These letters look the same in Latin and Cyrillic, and none like a digit.
_MARK_CHARACTERS = "ACEHKMPTX123456789"
_MARK_LENGTH = 5  # two restores get the same mark once in 1.9 million times


def restore_plant(settings: Settings, path: Path) -> Manifest:
    """The rows come last and in one transaction, so a restore that was cut short can simply be repeated."""
    with open_checked(path) as (archive, manifest):
        revisions = ScriptDirectory.from_config(alembic_config()).walk_revisions()
        if manifest.revision not in {script.revision for script in revisions}:
            raise InputError(NEWER_RELEASE)
        try:
            settings.data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
            with closing(Plant(settings)) as plant:
                with plant.engine.connect() as connection:
                    _refuse_unless_empty(connection)
                _restore_files(plant, archive, manifest)
                with schema_transaction(plant.engine) as connection:
                    _restore_tables(connection, archive, manifest)
        except (OSError, DBAPIError) as error:
            cause = Message("The restore failed, and can be repeated: {cause}", cause=first_line(error))
            raise InputError(cause) from error
    return manifest


def _refuse_unless_empty(connection: Connection) -> None:
    ours = inspect(connection).has_table("alembic_version")
    for name, table in stored_tables(connection).items():
        if not ours or (name not in _FILLED_ON_START and connection.execute(select(table).limit(1)).first()):
            raise ConflictError(
                Message(
                    "The database already holds data (table “{table}”). Restore into a new data folder or an empty "
                    "database, before the service's first start.",
                    table=name,
                )
            )


def _restore_files(plant: Plant, archive: ZipFile, manifest: Manifest) -> None:
    for digest in manifest.files:
        plant.files.put(archive.read(file_member(digest)))
    if manifest.secret_key:
        with writing_durably(plant.settings.data_dir / "secret_key", mode=0o600) as file:
            file.write(manifest.secret_key.encode())


def _restore_tables(connection: Connection, archive: ZipFile, manifest: Manifest) -> None:
    _refuse_unless_empty(connection)  # again: the files took time, and now others wait for us
    for table in reversed(stored_tables(connection).values()):
        table.drop(connection)
    connection.exec_driver_sql("DROP TABLE IF EXISTS alembic_version")
    command.upgrade(alembic_config(connection), manifest.revision)
    for name, table in stored_tables(connection).items():
        with archive.open(table_member(name)) as lines:
            load_rows(connection, table, manifest.tables[name].columns, lines)
    command.upgrade(alembic_config(connection), "head")
    with Session(connection) as session:
        mark = "".join(secrets.choice(_MARK_CHARACTERS) for _ in range(_MARK_LENGTH))
        session.merge(PlantSetting(name=RESTORE_MARK, value=mark))
        if manifest.timezone:
            session.merge(PlantSetting(name="timezone", value=manifest.timezone))
        session.flush()
