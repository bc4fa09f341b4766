"""Gathers a sheet from what a format's reader finds, so that merged cells and formulas mean the same in all."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable
from datetime import date, datetime, time

from qc_service.journal.model import (
    DAY_ZERO,
    MOST_COLUMNS,
    SPARE_ROWS,
    TOO_WIDE,
    Cell,
    Remark,
    Sheet,
    Uncalculated,
    check_rows,
    column_letter,
)
from qc_service.language.messages import Message


class Grid:
    """Rows count from 1 and columns from 0."""

    def __init__(self, name: str, day_zero: date = DAY_ZERO) -> None:
        self.name, self.day_zero = name, day_zero
        self.hidden_rows: set[int] = set()
        self.hidden_columns: set[int] = set()
        self.struck: dict[int, set[int]] = defaultdict(set)
        self.notes: dict[Message, None] = {}
        self._rows: dict[int, list[Cell]] = {}
        self._merged: list[tuple[int, int, int, int]] = []
        self._placeholders: list[tuple[int, int]] = []
        self._is_calculated = False

    def put(self, row: int, column: int, cell: Cell, *, struck: bool = False) -> None:
        if cell == "":
            return
        if column >= MOST_COLUMNS:
            self.notes[TOO_WIDE] = None
            return
        if (cells := self._rows.get(row)) is None:
            cells = self._rows[row] = []
            check_rows(len(self._rows) - SPARE_ROWS)
        if len(cells) == column:
            cells.append(cell)
        else:
            cells += [""] * (column + 1 - len(cells))
            cells[column] = cell
        if struck:
            self.struck[row].add(column)

    def formula(self, row: int, column: int, stored: object, *, may_be_blank: bool = False) -> None:
        """Programs that write formulas without calculating them store nothing, 0 or an empty text as the result."""
        if stored is None:
            self.put(row, column, Uncalculated(f"{column_letter(column)}{row}"))
        elif stored:
            self._is_calculated = True
        elif stored != "" or not may_be_blank:
            self._placeholders.append((row, column))

    def merge(self, row: int, column: int, height: int, width: int) -> None:
        if (height > 1 or width > 1) and column < MOST_COLUMNS:
            self._merged.append((row, column, row + height - 1, min(column + width, MOST_COLUMNS) - 1))

    def hide_columns(self, first: int, count: int) -> None:
        self.hidden_columns.update(range(max(first, 0), min(first + count, MOST_COLUMNS)))

    def sheet(self, *, calculated: bool | None = None) -> Sheet:
        """Where the file does not say if it was `calculated`, one formula with a real result shows that it was."""
        if not (self._is_calculated if calculated is None else calculated):
            for row, column in self._placeholders:
                self.formula(row, column, None)
        width = max(map(len, self._rows.values()), default=0)
        for cells in self._rows.values():
            cells += [""] * (width - len(cells))
        numbers = sorted(self._rows)
        merged_down = self._spread_merged(numbers, width)
        return Sheet(
            self.name,
            [(number, self._rows[number]) for number in numbers if self._rows[number].count("") < width],
            day_zero=self.day_zero,
            merged_down=merged_down,
            hidden_rows=self.hidden_rows & self._rows.keys(),
            hidden_columns=self.hidden_columns,
            struck=dict(self.struck),
            warnings=[Remark(note, self.name) for note in self.notes],
        )

    def _spread_merged(self, numbers: list[int], width: int) -> dict[int, set[int]]:
        """A date or a mill merged down several rows belongs to each of them. What a merged cell covers is not shown."""
        merged_down = defaultdict(set)
        room = 2 * len(numbers) * width
        for top, left, bottom, right in self._merged:
            if left >= width:
                continue
            value, span = self._rows[top][left] if top in self._rows else "", min(right + 1, width) - left
            for number in numbers[bisect_left(numbers, top) : bisect_right(numbers, bottom)]:
                if (room := room - span) < 0:
                    raise ValueError("merged cells overlap")
                self._rows[number][left : left + span] = [value, *[""] * (span - 1)]
                if number > top:
                    merged_down[number].add(left)
        return dict(merged_down)


def hidden_sheet(name: str) -> Sheet:
    return Sheet(name, [], warnings=[Remark(Message("The sheet is hidden, and was not read."), name)])


def within_limit(sheets: Iterable[Sheet]) -> list[Sheet]:
    found, count = [], 0
    for sheet in sheets:
        check_rows((count := count + len(sheet.rows)) - SPARE_ROWS)
        found.append(sheet)
    return found


def iso_moment(text: str) -> Cell:
    """Text that is no date is left for the row's error to name."""
    try:
        moment = datetime.fromisoformat(text).replace(tzinfo=None)
    except ValueError:
        return text
    return moment.time() if moment.year < 1900 else moment if moment.time() != time() else moment.date()
