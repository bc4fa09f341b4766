"""Statements that go past the ORM, straight to the driver. For what every upload and every result runs.

Build a statement once, with bindparam, and keep it. SQLAlchemy still writes its SQL and converts its values, but works
out how only the first time. A statement sees the session's changes, gives columns and never objects, and updates no
object that is loaded.
"""

from collections.abc import Mapping, Sequence
from functools import cache, lru_cache
from typing import Any

from sqlalchemy import Connection, Dialect, Engine, Executable, Insert, bindparam, insert, inspect
from sqlalchemy.exc import DBAPIError
from sqlalchemy.orm import make_transient, make_transient_to_detached
from sqlmodel import Session

from qc_service.store.tables import Row

Rows = list[tuple[Any, ...]]


def rows(session: Session | Engine, statement: Executable, **params: Any) -> Rows:
    """A statement that stands alone needs only the engine, which costs half as much as a session."""
    if isinstance(session, Engine):
        with session.connect() as connection:
            return _execute(connection, statement, params)[0]
    session.flush()
    return _execute(session.connection(), statement, params)[0]


def value(session: Session | Engine, statement: Executable, **params: Any) -> Any:
    """The first row's first column, or None."""
    return next((row[0] for row in rows(session, statement, **params)), None)


def change(session: Session, statement: Executable, **params: Any) -> int:
    """Returns the number of rows changed."""
    session.flush()
    return _execute(session.connection(), statement, params)[1].rowcount


def append(session: Session, table: type[Row], **columns: Any) -> int:
    """Returns the new row's id. Every other column must be given, and all that it refers to must have an id."""
    connection = session.connection()
    found, cursor = _execute(connection, _insert(table, connection.dialect.name), columns)
    return found[0][0] if found else cursor.lastrowid


def add_now(session: Session, row: Row) -> None:
    """As session.add and a flush of this row alone. For a table whose columns are named as its fields."""
    table = type(row)
    row.id = append(session, table, **{name: vars(row)[name] for name in table.model_fields if name != "id"})
    _adopt(session, row)


def save(session: Session, row: Row) -> None:
    """As a flush, for a fifth of the work where nothing has changed but plain columns of this row."""
    state: Any = inspect(row)
    changed = {name: vars(row).get(name) for name, old in state.committed_state.items() if vars(row).get(name) != old}
    # Undoing a savepoint would leave the row's object with the values that were undone.
    alone = not session.new and len(session.dirty) == 1 and not session.in_nested_transaction()
    if alone and changed and changed.keys() <= _plain(type(row)):
        _execute(session.connection(), _update(type(row), frozenset(changed)), {**changed, "row": row.id})
        make_transient(row)
        _adopt(session, row)
    session.flush()


def _adopt(session: Session, row: Row) -> None:
    """The session takes it as stored, just as it is."""
    make_transient_to_detached(row)
    session.add(row)


@cache
def _plain(table: Any) -> set[str]:
    return {column.name for column in table.__table__.columns if not column.foreign_keys}


@lru_cache(128)
def _update(table: Any, names: frozenset[str]) -> Executable:
    columns = table.__table__.columns
    given = {name: bindparam(name, type_=columns[name].type) for name in names}
    return table.__table__.update().where(columns.id == bindparam("row")).values(given)


@cache
def _insert(table: Any, database: str) -> Insert:
    columns = {one: bindparam(one.name, type_=one.type) for one in table.__table__.columns if one.name != "id"}
    statement = insert(table.__table__).values(columns)
    return statement if database == "sqlite" else statement.returning(table.id)  # SQLite before 3.35 cannot


@lru_cache(256)
class _Prepared:
    def __init__(self, statement: Any, dialect: Dialect) -> None:
        compiled = statement.compile(dialect=dialect)
        blanks = dict.fromkeys(name for bind, name in compiled.bind_names.items() if bind.required)
        state = compiled.construct_expanded_state(blanks)
        self.sql, self._order = state.statement, state.positiontup
        self._fixed = {name: fixed for name, fixed in state.parameters.items() if name not in blanks}
        writers = {
            name: bind.type.dialect_impl(dialect).bind_processor(dialect) for bind, name in compiled.bind_names.items()
        }
        self._writers = {name: write for name, write in writers.items() if write and name in state.parameters}
        self._writers |= state.processors
        self._types = [column.type.dialect_impl(dialect) for column in statement.exported_columns]
        self._dialect = dialect
        self._readers: list[Any] | None = None

    def bound(self, params: Mapping[str, Any]) -> Sequence[Any] | Mapping[str, Any]:
        values = {**self._fixed, **params}
        values |= {name: write(values[name]) for name, write in self._writers.items()}
        return values if self._order is None else [values[name] for name in self._order]

    def fetch(self, cursor: Any) -> Rows:
        if self._readers is None:
            described = zip(self._types, cursor.description, strict=True)
            self._readers = [kind.result_processor(self._dialect, about[1]) for kind, about in described]
        return [
            tuple(read(cell) if read else cell for read, cell in zip(self._readers, row, strict=True))
            for row in cursor.fetchall()
        ]


def _execute(connection: Connection, statement: Executable, params: Mapping[str, Any]) -> tuple[Rows, Any]:
    """Errors come out as SQLAlchemy's own, by which callers tell an outage from a fault."""
    dialect, driver = connection.dialect, connection.connection
    prepared = _Prepared(statement, dialect)
    try:
        cursor = driver.cursor()
        cursor.execute(prepared.sql, prepared.bound(params))
        return prepared.fetch(cursor) if cursor.description else [], cursor
    except dialect.loaded_dbapi.Error as error:
        if lost := dialect.is_disconnect(error, driver, None):
            connection.invalidate(error)
        base = dialect.loaded_dbapi.Error
        raise DBAPIError.instance(
            prepared.sql, None, error, base, connection_invalidated=lost, dialect=dialect
        ) from error
