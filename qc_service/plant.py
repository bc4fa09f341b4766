"""The Plant object, which is the first argument of every operation."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property

from sqlalchemy.exc import IntegrityError
from sqlmodel import Session, select

from qc_service.errors import InputError
from qc_service.language.messages import Message
from qc_service.processes.broker import Waker
from qc_service.settings import ON_A_PAGE, Settings, load_settings
from qc_service.store.database import connect, for_writing
from qc_service.store.files import FileStore
from qc_service.store.schema import migrate
from qc_service.store.tables.settings import PlantSetting

REFRESH_S = 2  # how soon a worker or the sweeper follows a change on the settings page


class Plant:
    """One plant's settings, database and file store, and the means to wake its workers."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.fixed_settings = frozenset(settings.model_fields_set.intersection(ON_A_PAGE))
        self.engine = connect(settings.database_url or f"sqlite:///{settings.data_dir / 'qc.sqlite'}")
        self.files = FileStore(settings.files_url or str(settings.data_dir / "files"))
        self.waker = Waker(settings)
        self._writer = for_writing(self.engine)

    @contextmanager
    def read(self) -> Iterator[Session]:
        """Open a session for reading. It never flushes by itself, so changing a loaded row takes no write lock."""
        with Session(self.engine, expire_on_commit=False, autoflush=False) as session:
            yield session

    @contextmanager
    def write(self) -> Iterator[Session]:
        """Open a transaction that commits unless the block raises. Keep it short: on SQLite it blocks other writers."""
        with Session(self._writer, expire_on_commit=False) as session, session.begin():
            yield session

    def stored_settings(self) -> dict[str, str]:
        """Return the settings that are kept in the database, by name."""
        with self.read() as session:
            return dict(session.exec(select(PlantSetting.name, PlantSetting.value)).all())

    def refresh_settings(self) -> None:
        """Reload the settings that an administrator has stored, except those in `fixed_settings`.

        This replaces `settings`, so read that attribute each time it is needed, and keep no copy.
        """
        stored = self.stored_settings().items()
        overrides = {name: value for name, value in stored if name in ON_A_PAGE and name not in self.fixed_settings}
        self.settings = self.settings.model_copy(update=overrides)

    @cached_property
    def secret_key(self) -> str:
        """The configured secret key, or else the one in the data folder, which is created on first use.

        The file is written in full and then hard-linked into place, so processes that start at once all get the same
        key.
        """
        if self.settings.secret_key:
            return self.settings.secret_key
        path = self.settings.data_dir / "secret_key"
        if not path.exists():
            draft = path.with_name(f"secret_key.{secrets.token_hex(4)}")
            with os.fdopen(os.open(draft, os.O_WRONLY | os.O_CREAT, 0o600), "w", encoding="utf-8") as file:
                file.write(secrets.token_hex(32))
                file.flush()
                os.fsync(file.fileno())
            with suppress(FileExistsError):
                os.link(draft, path)
            draft.unlink()
        return path.read_text(encoding="utf-8").strip()

    def close(self) -> None:
        """Close the connections to the broker and the database."""
        self.waker.close()
        self.engine.dispose()


def open_plant(settings: Settings | None = None) -> Plant:
    """Return a Plant that is ready to use. Create its data folder if needed, and migrate its database.

    The time zone in force is stored, wherever it came from: a date is kept as its midnight there, and would be another
    day in the zone of another machine.
    """
    settings = settings or load_settings()
    try:
        settings.data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        cause = Message("The folder {path} cannot be used: {cause}", path=str(settings.data_dir), cause=error.strerror)
        raise InputError(cause) from error
    plant = Plant(settings)
    migrate(plant.engine)
    plant.refresh_settings()
    if plant.stored_settings().get("timezone") != plant.settings.timezone:
        with suppress(IntegrityError), plant.write() as session:  # another process may be starting too
            session.merge(PlantSetting(name="timezone", value=plant.settings.timezone))
    return plant
