"""Sort a list by the column that a person chose, with the same result on SQLite and on PostgreSQL."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from sqlalchemy import Float, String, case, cast, func, select
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.compiler import SQLCompiler
from sqlalchemy.sql.functions import Function

from qc_service.errors import InputError
from qc_service.language.messages import Message

_NUMBER_WIDTH_DIGITS = 20
_NUMBER = re.compile("0*([0-9]+)")
_RUSSIAN_LETTERS = "абвгдежзийклмнопрстуфхцчшщъыьэюя"


def sort_order(sort: str, columns: Mapping[str, Any]) -> list[Any]:
    """Return the ORDER BY terms for `sort`, which go before those of the list's usual order. Empty values come last.

    `sort` is a key of `columns`, with "-" before it for descending order, or "" for no terms. Any other text raises
    InputError. A value of `columns` is an SQL expression or a tuple of them.
    """
    if not sort:
        return []
    chosen = columns.get(sort.removeprefix("-"))
    if chosen is None:
        raise InputError(Message("This list cannot be sorted by “{column}”.", column=sort[:40]), "sort")
    terms = []
    for column in chosen if isinstance(chosen, tuple) else (chosen,):
        term = column.desc() if sort.startswith("-") else column.asc()
        # Only where it is needed, because NULLS LAST can keep an index from being used.
        terms.append(term.nulls_last() if getattr(column, "nullable", True) else term)
    return terms


def alphabetical(text: Any) -> Any:
    """Return an SQL expression that sorts text as people do: whatever its case, and with "Б-9" before "Б-10"."""
    return func.nullif(_Alphabetical("alphabetical_key", text, type_=String), "")


def ranked(column: Any, values: Iterable[str]) -> Any:
    """Return an SQL expression that sorts a column in the order of `values`."""
    return case({value: place for place, value in enumerate(values)}, value=column)


def lowest_in(json_list: Any) -> Any:
    """Return an SQL expression for the lowest number in a JSON list. It is NULL for an empty list."""
    items = _JsonItems("json_each", json_list).table_valued("value")
    return select(func.min(cast(items.c.value, Float))).scalar_subquery()


def alphabetical_key(text: str | None) -> str:
    """Return the text in lower case, with е for ё, and with every number padded to one width. SQLite calls this."""
    return _NUMBER.sub(lambda number: number[1].zfill(_NUMBER_WIDTH_DIGITS), (text or "").lower().replace("ё", "е"))


class _Alphabetical(Function[str]):
    inherit_cache = True


class _JsonItems(Function[Any]):
    inherit_cache = True


@compiles(_Alphabetical, "postgresql")
def _alphabetical_in_postgresql(element: _Alphabetical, compiler: SQLCompiler, **options: Any) -> str:
    """Write `alphabetical_key` in SQL. In a database with the C locale, lower() leaves Russian letters as they are."""
    lower = func.translate(func.lower(*element.clauses), f"{_RUSSIAN_LETTERS.upper()}Ёё", f"{_RUSSIAN_LETTERS}ее")
    padded = func.regexp_replace(lower, "[0-9]+", "0" * _NUMBER_WIDTH_DIGITS + r"\&", "g")
    trimmed = func.regexp_replace(padded, f"0*([0-9]{{{_NUMBER_WIDTH_DIGITS},}})", r"\1", "g")
    return compiler.process(trimmed.collate("C"), **options)


@compiles(_JsonItems, "postgresql")
def _json_items_in_postgresql(element: _JsonItems, compiler: SQLCompiler, **options: Any) -> str:
    return compiler.process(func.json_array_elements_text(*element.clauses), **options)
