"""Any table's rows as lines of JSON that mean the same to SQLite and to PostgreSQL.

The tables are read from the database, not from the code, so that data of any release can be dumped and loaded.
"""

import base64
import json
from collections.abc import Callable, Iterable, Iterator
from datetime import date, datetime, time
from itertools import islice
from typing import Any

import sqlalchemy as sa
from sqlmodel.sql.sqltypes import UTCDateTime

_BATCH = 2000
_FROM_TEXT: dict[type, Callable[[str], Any]] = {
    sa.DateTime: datetime.fromisoformat,
    sa.Date: date.fromisoformat,
    sa.Time: time.fromisoformat,
    sa.LargeBinary: base64.b64decode,
}


def stored_tables(connection: sa.Connection) -> dict[str, sa.Table]:
    """Each comes after those that it refers to."""
    metadata = sa.MetaData()
    metadata.reflect(connection)
    return {table.name: table for table in metadata.sorted_tables if table.name != "alembic_version"}


def dump_rows(connection: sa.Connection, table: sa.Table) -> Iterator[bytes]:
    """Lists of values in the order of the table's columns, in batches."""
    columns = [
        sa.cast(column, sa.Text) if isinstance(column.type, sa.JSON) else sa.type_coerce(column, _neutral(column))
        for column in table.columns
    ]
    every_row = sa.select(*columns).order_by(*table.primary_key).execution_options(yield_per=_BATCH)
    encode = json.JSONEncoder(ensure_ascii=False, separators=(",", ":"), default=_as_text).encode
    for batch in connection.execute(every_row).partitions():
        yield "".join(f"{encode(tuple(row))}\n" for row in batch).encode()


def load_rows(connection: sa.Connection, table: sa.Table, names: list[str], lines: Iterable[bytes]) -> None:
    """The table then holds these rows and no others, and new rows are numbered after them."""
    columns = [table.columns[name] for name in names]
    insert = sa.table(table.name, *(sa.column(column.name, _neutral(column)) for column in columns)).insert()
    readers = {
        column.name: read for column in columns for kind, read in _FROM_TEXT.items() if isinstance(column.type, kind)
    }

    def row_of(line: bytes) -> dict[str, Any]:
        row = dict(zip(names, json.loads(line), strict=True))
        return row | {name: read(row[name]) for name, read in readers.items() if row[name] is not None}

    connection.execute(table.delete())
    rows = map(row_of, lines)
    while batch := list(islice(rows, _BATCH)):
        connection.execute(insert, batch)
    if connection.dialect.name == "postgresql":
        quoted = connection.dialect.identifier_preparer.format_table(table)
        if (key := table.autoincrement_column) is not None:
            sequence = sa.func.pg_get_serial_sequence(quoted, key.name)
            following = sa.func.coalesce(sa.func.max(key), 0) + 1
            connection.execute(sa.select(sa.func.setval(sequence, following, False)))
        connection.exec_driver_sql(f"ANALYZE {quoted}")


def _neutral(column: sa.Column[Any]) -> sa.types.TypeEngine[Any]:
    if isinstance(column.type, sa.JSON):
        return sa.types.NullType()  # it travels as its own text, which keeps null apart from NULL
    return UTCDateTime() if isinstance(column.type, sa.DateTime) else column.type


def _as_text(value: date | time | bytes) -> str:
    return base64.b64encode(value).decode() if isinstance(value, bytes) else value.isoformat()
