"""Create engines for SQLite and PostgreSQL, set up so that transactions behave alike on both."""

import json
from typing import Any, TypeVar

from sqlalchemy import Connection, Engine, create_engine, event, make_url
from sqlalchemy.exc import ArgumentError

from qc_service.errors import InputError
from qc_service.language.messages import Message
from qc_service.store.sorting import alphabetical_key

Bind = TypeVar("Bind", Engine, Connection)

_to_json = json.JSONEncoder(ensure_ascii=False, allow_nan=False, separators=(",", ":")).encode
# A machine that loses power closes no connection. Without these, the other end would wait for it for two hours.
_KEEPALIVE = {"keepalives_idle": 20, "keepalives_interval": 5, "keepalives_count": 4, "tcp_user_timeout": 40_000}


def connect(address: str) -> Engine:
    """Return an engine for a database URL. Raise InputError unless it is a SQLite or PostgreSQL URL."""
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
    """Return the engine or connection, set up for transactions that write.

    An engine is copied. A connection is changed in place, from its next transaction on.
    """
    return engine.execution_options(writing=True)


def _prepare_postgresql(connection: Any, _record: Any) -> None:
    """Turn on the server's TCP keepalives, so that it releases the locks of a worker whose machine has gone down."""
    connection.execute("SET tcp_keepalives_idle = 20; SET tcp_keepalives_interval = 5; SET tcp_keepalives_count = 4")
    connection.commit()


def _begin_postgresql(connection: Connection) -> None:
    """Set the isolation level: REPEATABLE READ for a reader, and READ COMMITTED for a writer.

    A reader then sees one snapshot, as on SQLite, and never a finished scan beside the verdict from before it. A writer
    that has waited for a lock must see what the lock's holder wrote.
    """
    from psycopg import IsolationLevel

    driver: Any = connection.connection.dbapi_connection
    writing = connection.get_execution_options().get("writing")
    driver.isolation_level = IsolationLevel.READ_COMMITTED if writing else IsolationLevel.REPEATABLE_READ


def _prepare_sqlite(connection: Any, _record: Any) -> None:
    """Set up a new connection. The driver's own BEGIN is turned off, because `_begin_sqlite` sends it."""
    connection.isolation_level = None
    connection.create_function("alphabetical_key", 1, alphabetical_key, deterministic=True)
    connection.execute("PRAGMA journal_mode = WAL")
    connection.execute("PRAGMA synchronous = FULL")
    connection.execute("PRAGMA foreign_keys = ON")
    connection.execute("PRAGMA journal_size_limit = 16777216")  # or the log would stay large after a large import


def _begin_sqlite(connection: Connection) -> None:
    """Begin the transaction. A writer takes the lock at once: later it would fail, not wait, if another had written."""
    connection.exec_driver_sql("BEGIN IMMEDIATE" if connection.get_execution_options().get("writing") else "BEGIN")


def first_line(error: Exception) -> str:
    """Return the first line of a database or system error, without the SQL statement or the file's path."""
    return (getattr(error, "strerror", None) or str(getattr(error, "orig", error))).partition("\n")[0]
