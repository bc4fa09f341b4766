"""Back a plant up while it works."""

import hashlib
from collections.abc import Iterable
from contextlib import closing
from importlib.metadata import version
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipFile

from alembic.runtime.migration import MigrationContext
from sqlalchemy import Connection, Table, inspect, select
from sqlalchemy.exc import DBAPIError
from sqlmodel import col

from qc_service.backup.archive import FORMAT, MANIFEST, Manifest, TableEntry, file_member, is_backup, table_member
from qc_service.backup.rows import dump_rows, stored_tables
from qc_service.errors import InputError
from qc_service.language.messages import Message
from qc_service.plant import Plant
from qc_service.settings import Settings
from qc_service.spelling.times import now
from qc_service.store.database import first_line
from qc_service.store.files import FileStore, writing_durably
from qc_service.store.tables.identity import PlantIdentity
from qc_service.store.tables.settings import RESTORE_MARK
from qc_service.store.versions import version_of

_NO_PLANT = Message("There is no plant to back up here. Check QC_DATA_DIR and QC_DATABASE_URL.")


def back_up(settings: Settings, path: Path) -> Manifest:
    """The data is taken as it is, not migrated, so a new release can back up an old plant before it touches it."""
    try:
        if path.exists() and not (path.is_file() and (not path.stat().st_size or is_backup(path))):
            raise InputError(Message("{path} exists and is not a backup. Choose another name.", path=str(path)))
        with (
            closing(_existing_plant(settings)) as plant,
            writing_durably(path, mode=0o600) as file,
            ZipFile(file, "w", ZIP_DEFLATED, compresslevel=1) as archive,
        ):
            manifest = _write(plant, archive)
            archive.writestr(MANIFEST, manifest.model_dump_json(indent=1))
    except (OSError, DBAPIError) as error:
        raise InputError(
            Message("No backup was made at {path}: {cause}", path=str(path), cause=first_line(error))
        ) from error
    return manifest


def backup_owner(settings: Settings) -> str:
    """Return the code by which this plant knows its own dated backups.

    A trial copy has the real plant's identity, but it was either restored or copied to another place. Both count.
    """
    try:
        with closing(_existing_plant(settings)) as plant, plant.engine.connect() as connection:
            tables = inspect(connection).get_table_names()  # an old release's data lacks some
            identity = connection.scalar(select(col(PlantIdentity.code))) if "plant_identity" in tables else None
            mark = plant.stored_settings().get(RESTORE_MARK) if "plant_setting" in tables else None
            return version_of(identity, mark, plant.engine.url.render_as_string(hide_password=True))
    except DBAPIError as error:
        raise InputError(Message("The database cannot be opened: {cause}", cause=first_line(error))) from error


def _existing_plant(settings: Settings) -> Plant:
    if not settings.database_url and not (settings.data_dir / "qc.sqlite").exists():
        raise InputError(_NO_PLANT)
    return Plant(settings)


def _write(plant: Plant, archive: ZipFile) -> Manifest:
    made_at = now()
    with plant.engine.connect() as snapshot:
        revision = MigrationContext.configure(snapshot).get_current_revision()
        if revision is None:
            raise InputError(_NO_PLANT)
        stored = stored_tables(snapshot)
        tables = {name: _write_table(snapshot, table, archive) for name, table in stored.items()}
        needed = _files_in_use(snapshot, stored.values())
    if "plant_setting" in stored:
        plant.refresh_settings()
    # A file is stored before the row that names it, and never removed: listed after the snapshot, none is missed.
    present = plant.files.digests()
    files = [digest for digest in present if _write_file(plant.files, digest, archive)]
    key = plant.settings.data_dir / "secret_key"
    return Manifest(
        format=FORMAT,
        release=version("finned-tube-qc"),
        revision=revision,
        made_at=made_at,
        tables=tables,
        files=files,
        lost_files=sorted(needed.union(present).difference(files)),
        secret_key=key.read_text(encoding="utf-8") if key.exists() else None,
        timezone=plant.settings.timezone,
    )


def _files_in_use(snapshot: Connection, tables: Iterable[Table]) -> set[str]:
    """A column whose name ends in sha256 names a stored file."""
    naming = [column for table in tables for column in table.columns if column.name.endswith("sha256")]
    return {digest for column in naming for digest in snapshot.scalars(select(column).distinct()) if digest}


def _write_table(snapshot: Connection, table: Table, archive: ZipFile) -> TableEntry:
    checksum, rows = hashlib.sha256(), 0
    with archive.open(table_member(table.name), "w", force_zip64=True) as member:
        for batch in dump_rows(snapshot, table):
            member.write(batch)
            checksum.update(batch)
            rows += batch.count(b"\n")
    return TableEntry(columns=table.columns.keys(), rows=rows, sha256=checksum.hexdigest())


def _write_file(store: FileStore, digest: str, archive: ZipFile) -> bool:
    """One lost scan must not cost the plant the backup of everything else."""
    try:
        data = store.get(digest)
    except FileNotFoundError:
        return False
    archive.writestr(file_member(digest), data, ZIP_STORED)
    return True
