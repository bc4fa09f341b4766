"""Migrate a database to the latest schema, and add the built-in tube types and media to a new one."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, Engine, text
from sqlalchemy.exc import DBAPIError
from sqlmodel import Session, select

from qc_service.errors import InputError
from qc_service.language.messages import Message
from qc_service.physics.contact import MEDIA
from qc_service.physics.tubes import BUILT_IN_TUBES
from qc_service.quality.verdict import Limits
from qc_service.spelling.names import name_key
from qc_service.store.database import for_writing
from qc_service.store.tables.catalogue import Medium, TubeType

_MIGRATION_LOCK = 0x5143  # an arbitrary key for PostgreSQL's advisory lock


def alembic_config(connection: Connection | None = None) -> Config:
    """Return the Alembic configuration that runs this package's migrations on `connection`."""
    config = Config()
    config.set_main_option("script_location", str(Path(__file__).parent / "migrations").replace("%", "%%"))
    config.attributes["connection"] = connection
    return config


def migrate(engine: Engine) -> None:
    """Run all pending migrations in one transaction. It is safe for several processes to call this at once.

    Raise InputError if the database cannot be opened, or was written by a newer release.
    """
    scripts = ScriptDirectory.from_config(alembic_config())
    try:
        with engine.connect() as connection:
            revision = MigrationContext.configure(connection).get_current_revision()
    except DBAPIError as error:
        cause = str(error.orig).splitlines()[0]
        raise InputError(Message("The database cannot be opened: {cause}", cause=cause)) from error
    if revision == scripts.get_current_head():
        return
    if revision is not None and revision not in {script.revision for script in scripts.walk_revisions()}:
        raise InputError(Message("The data was stored by a newer release. Install that release or a later one."))
    with schema_transaction(engine) as connection:
        command.upgrade(alembic_config(connection), "head")
        _add_built_ins(connection)


@contextmanager
def schema_transaction(engine: Engine) -> Iterator[Connection]:
    """Yield a connection in a transaction for changing tables. Other processes that call this wait for it to end."""
    with for_writing(engine).connect() as connection:
        if connection.dialect.name == "sqlite":
            # SQLite alters a table by copying it and dropping the original, which must not cascade to other tables.
            connection.connection.cursor().execute("PRAGMA foreign_keys = OFF")
            connection.detach()
        with connection.begin():
            if connection.dialect.name == "postgresql":
                connection.execute(text("SELECT pg_advisory_xact_lock(:key)"), {"key": _MIGRATION_LOCK})
            yield connection


def _add_built_ins(connection: Connection) -> None:
    with Session(connection) as session:
        if session.exec(select(TubeType)).first() is None:
            for code, tube in BUILT_IN_TUBES.items():
                session.add(TubeType(name=code, key=name_key(code), geometry=asdict(tube), limits=asdict(Limits())))
            session.add_all(Medium(name=name, key=name, conductivity=value) for name, value in MEDIA.items())
            session.flush()
