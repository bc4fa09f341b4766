"""The former `store.direct`, in ordinary SQLAlchemy. Use the session's own methods instead."""

from typing import Any

from sqlalchemy import Engine, Executable
from sqlmodel import Session

from qc_service.store.tables import Row

Rows = list[tuple[Any, ...]]


def rows(session: Session | Engine, statement: Executable, **params: Any) -> Rows:
    if isinstance(session, Engine):
        with Session(session) as own:
            return rows(own, statement, **params)
    session.flush()
    result = session.connection().execute(statement, params)
    return [tuple(row) for row in result] if result.returns_rows else []


def value(session: Session | Engine, statement: Executable, **params: Any) -> Any:
    return next((row[0] for row in rows(session, statement, **params)), None)


def change(session: Session, statement: Executable, **params: Any) -> int:
    session.flush()
    return session.connection().execute(statement, params).rowcount


def append(session: Session, table: type[Row], **columns: Any) -> int:
    add_now(session, row := table(**columns))
    return row.id


def add_now(session: Session, row: Row) -> None:
    session.add(row)
    session.flush()


def save(session: Session, row: Row) -> None:
    session.flush()
