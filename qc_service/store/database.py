"""Engines for SQLite and PostgreSQL that behave alike."""

import json
from typing import Any, TypeVar

from sqlalchemy import Connection, Engine, create_engine, event, make_url
from sqlalchemy.exc import ArgumentError

from qc_service.errors import InputError
from qc_service.language.messages import Message

Bind = TypeVar("Bind", Engine, Connection)

_to_json = json.JSONEncoder(ensure_ascii=False, allow_nan=False, separators=(",", ":")).encode
# A machine that loses power closes no connection. Without these, the other end would wait for it for two hours.
_KEEPALIVE = {"keepalives_idle": 20, "keepalives_interval": 5, "keepalives_count": 4, "tcp_user_timeout": 40_000}


def connect(address: str) -> Engine:
    try:
        url = make_url(address)
    except (ArgumentError, ValueError):
        url = None
    if url is None or url.get_backend_name() not in ("sqlite", "postgresql", "postgres"):
        raise InputError(Message("QC_DATABASE_URL must start with sqlite:/// or postgresql://."))
    if url.get_backend_name() != "sqlite":
        engine = create_engine(
            url.set(drivername="postgresql+psycopg"),
            json_serializer=_to_json,
            hide_parameters=True,
            pool_pre_ping=True,
            max_overflow=20,
            connect_args={"connect_timeout": 5, "client_encoding": "utf8", **_KEEPALIVE},
        )
        event.listen(engine, "connect", _prepare_postgresql)
        event.listen(engine, "begin", _begin_postgresql)
        return engine
    engine = create_engine(
        url,
        json_serializer=_to_json,
        hide_parameters=True,
        max_overflow=-1,
        pool_use_lifo=True,
        connect_args={"timeout": 60},
    )
    event.listen(engine, "connect", _prepare_sqlite)
    event.listen(engine, "begin", _begin_sqlite)
    return engine


def for_writing(engine: Bind) -> Bind:
    """An engine is copied; a connection is changed from its next transaction on."""
    return engine.execution_options(writing=True)


def _prepare_postgresql(connection: Any, _record: Any) -> None:
    """The server's side of the same, so that it frees the lots that a vanished worker had locked."""
    connection.execute("SET tcp_keepalives_idle = 20; SET tcp_keepalives_interval = 5; SET tcp_keepalives_count = 4")
    connection.commit()


def _begin_postgresql(connection: Connection) -> None:
    """A reader sees one moment, as on SQLite: never a finished scan beside the verdict from before it.

    A writer that has waited for a lock must see what its holder wrote.
    """
    from psycopg import IsolationLevel

    driver: Any = connection.connection.dbapi_connection
    writing = connection.get_execution_options().get("writing")
    driver.isolation_level = IsolationLevel.READ_COMMITTED if writing else IsolationLevel.REPEATABLE_READ


def _prepare_sqlite(connection: Any, _record: Any) -> None:
    connection.isolation_level = None
    connection.execute("PRAGMA journal_mode = WAL")
    connection.execute("PRAGMA synchronous = FULL")
    connection.execute("PRAGMA foreign_keys = ON")
    connection.execute("PRAGMA journal_size_limit = 16777216")  # else one large import leaves the log large for good


def _begin_sqlite(connection: Connection) -> None:
    """Begin the transaction. A writer takes the lock at once: later it would fail, not wait, if another had written."""
    connection.exec_driver_sql("BEGIN IMMEDIATE" if connection.get_execution_options().get("writing") else "BEGIN")


def first_line(error: Exception) -> str:
    """What the database or the system said, without the statement or the path."""
    return (getattr(error, "strerror", None) or str(getattr(error, "orig", error))).partition("\n")[0]
