"""Warn about what a user may overlook in a file that is read without errors."""

import re
from collections.abc import Iterator
from itertools import groupby

from qc_service.journal.cells import is_empty, shown_to_people
from qc_service.journal.headings import IGNORE, UNITS, counts_rows
from qc_service.journal.layout import Column, Table
from qc_service.journal.model import Remark
from qc_service.language.messages import Message
from qc_service.workbooks.cells import Cell, Formatted, Uncalculated

_NUMERIC_TEXT = re.compile(r"[<>≤≥≈~]? ?[+−-]?\d[\d\s.,;/]*([eE][+-]?\d+)? ?([^\W\d]{1,4}|%)?\.?")
_DATE = re.compile(r"\d{1,4}([./])\d\d?\1\d{2,4}\b")


def table_warnings(table: Table) -> Iterator[Remark]:
    """Yield warnings about data that is not imported, and about hidden or struck-out data that is."""
    sheet = table.sheet
    for column in table.columns:
        if column.target == IGNORE and not column.chosen and (example := _example_number(table, column)):
            cause = Message("It holds numbers, such as {example}, but is not imported.", example=example)
            yield Remark(cause, sheet.name, column=column.heading)
        elif column.field and column.index in sheet.hidden_columns:
            yield Remark(Message("The column is hidden, but is imported."), sheet.name, column=column.heading)
        if column.field in UNITS:
            hidden_zero_rows = (number for number, cells in table.rows if cells[column.index] == Formatted(0.0, "-"))
            cause = Message("A zero that the cell's format does not show is read as empty, here and below.")
            if number := next(hidden_zero_rows, None):
                yield Remark(cause, sheet.name, number, column.heading)
    for number, cells in sheet.rows:
        if number >= table.header_row:
            break
        if sum(map(_is_numeric, cells)) > 0 and len(cells) - cells.count("") >= max(len(table.fields) - 2, 5):
            yield Remark(Message("The row stands above the header, and is not imported."), sheet.name, number)
    for first, last in _runs(table, sheet.hidden_rows):
        several = Message("Rows {first} to {last} are hidden, but are imported.", first=first, last=last)
        yield Remark(several if last > first else Message("The row is hidden, but is imported."), sheet.name, first)
    yield from _struck_out_warnings(table)


def _struck_out_warnings(table: Table) -> Iterator[Remark]:
    """Yield warnings about struck-out cells and rows.

    A whole row counts as struck out if its lot number is, or if more than two of its imported cells are.
    """
    sheet, whole_rows = table.sheet, set()
    for number, _cells in table.rows if sheet.struck else ():
        columns = [column for column in table.columns if column.field and column.index in sheet.struck.get(number, ())]
        if len(columns) > 2 or any(column.field == "lot_number" for column in columns):
            whole_rows.add(number)
            continue
        for column in columns:
            cause = Message("The cell is struck out, but is imported. Clear it if it does not count.")
            yield Remark(cause, sheet.name, number, column.heading)
    for first, last in _runs(table, whole_rows):
        one = Message("The row is struck out, but is imported. Delete it if it does not count.")
        several = Message(
            "Rows {first} to {last} are struck out, but are imported. Delete them if they do not count.",
            first=first,
            last=last,
        )
        yield Remark(several if last > first else one, sheet.name, first)


def _runs(table: Table, marked: set[int]) -> Iterator[tuple[int, int]]:
    """Yield the first and last row number of each unbroken run of marked rows."""
    for is_marked, run in groupby((number for number, _cells in table.rows), marked.__contains__):
        if is_marked:
            numbers = list(run)
            yield numbers[0], numbers[-1]


def _example_number(table: Table, column: Column) -> str:
    """Return an example if a third or more of the column's distinct values are numbers, and otherwise "".

    A column that only numbers the rows gives "" too.
    """
    cells = [cell for cell in dict.fromkeys(table.cells(column)) if not is_empty(cell)]
    numbers = [shown_to_people(cell)[:20] for cell in cells if _is_numeric(cell)]
    if not numbers or 3 * len(numbers) < len(cells) or (counts_rows(column.heading) and _are_row_numbers(numbers)):
        return ""
    return numbers[0]


def _are_row_numbers(texts: list[str]) -> bool:
    """Return whether these are whole numbers with few gaps. A formula such as =A2+1 is accepted as any number."""
    typed = [text.rstrip(".") for text in texts if not text.startswith("=")]
    numbers = [int(text) for text in typed if text.isdecimal()]
    return len(numbers) == len(typed) and max(numbers, default=0) - min(numbers, default=0) < 3 * len(texts)


def _is_numeric(cell: Cell) -> bool:
    """Return whether the cell is a number, a formula without a result, or text like "≈ 12,5 kN" that is no date."""
    if isinstance(cell, str):
        return bool(_NUMERIC_TEXT.fullmatch(cell[:100])) and not _DATE.match(cell)
    return isinstance(cell, float | Formatted | Uncalculated)
