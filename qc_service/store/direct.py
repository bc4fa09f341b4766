"""Statements that go past the ORM, which takes three times as long. For what every upload and every result runs.

Build a statement once, with bindparam: building it takes about as long as running it.
"""

from functools import cache
from typing import Any

from sqlalchemy import CursorResult, Executable, Insert, insert
from sqlalchemy.orm import make_transient_to_detached
from sqlmodel import Session

from qc_service.store.tables import Row


def run(session: Session, statement: Executable, **params: Any) -> CursorResult[*tuple[Any, ...]]:
    """It sees the session's changes, gives columns and never objects, and updates no object that is loaded."""
    session.flush()
    return session.connection().execute(statement, params)


def append(session: Session, table: type[Row], **columns: Any) -> int:
    """Returns the new row's id. All that it refers to must have an id already."""
    return session.connection().execute(_insert(table), columns).inserted_primary_key[0]  # type: ignore[index]


def add_now(session: Session, row: Row) -> None:
    """As session.add and a flush of this row alone. For a table whose columns are named as its fields."""
    table = type(row)
    row.id = append(session, table, **{name: vars(row)[name] for name in table.model_fields if name != "id"})
    make_transient_to_detached(row)
    session.add(row)


@cache
def _insert(table: type[Row]) -> Insert:
    return insert(table.__table__)  # type: ignore[attr-defined]
