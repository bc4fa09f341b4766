"""Build a sheet from what a format's reader finds, so that formats, formulas and limits work alike in all formats."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from qc_service.language.messages import Message
from qc_service.workbooks.cells import DAY_ZERO, Cell, Sheet, Uncalculated, column_letter
from qc_service.workbooks.number_formats import apply_format, is_date_format


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """How to read a workbook. The two checks raise the caller's own error when one of its limits is exceeded.

    With `as_shown`, number formats apply, a merged cell's value fills its rows, and hidden sheets are not read.
    Without it, every sheet gives its stored values, and a format only tells dates from numbers.
    """

    as_shown: bool
    max_columns: int  # cells beyond these are left out, with a warning
    check_unpacked_bytes: Callable[[int], None]
    check_sheet_size: Callable[[int, int, int], None]  # gets the count of filled rows, the last row, and the width


class Style(NamedTuple):
    number_format: str = ""
    struck: bool = False


PLAIN = Style()


class SheetBuilder:
    """Collects the cells of one sheet. Rows count from 1, and columns from 0."""

    def __init__(self, options: ReadOptions, day_zero: date = DAY_ZERO) -> None:
        self.options, self.day_zero = options, day_zero
        self.hidden_rows: set[int] = set()
        self.hidden_columns: set[int] = set()
        self.struck: dict[int, set[int]] = defaultdict(set)
        self.warnings: dict[Message, None] = {}  # an ordered set
        self._rows: dict[int, list[Cell]] = {}
        self._last_row = self._width = 0
        self._merged: list[tuple[int, int, int, int]] = []  # top, left, bottom, right
        self._doubtful_formulas: list[tuple[int, int]] = []
        self._has_formula_result = False

    def add_cell(self, row: int, column: int, value: Cell, style: Style = PLAIN, *, struck: bool = False) -> None:
        """Store a cell's value. `struck` says that a part of its text is struck out, whatever its style."""
        if value == "":
            return
        if row not in self._rows or column >= self._width:
            self.check_room(row not in self._rows, row, column)
        if column >= self.options.max_columns:
            self.warnings[too_wide_warning(self.options.max_columns)] = None
            return
        if (code := style.number_format) and (self.options.as_shown or is_date_format(code)):
            value = apply_format(value, code, self.day_zero)
        cells = self._rows.setdefault(row, [])
        cells += [""] * (column + 1 - len(cells))
        cells[column] = value
        if struck or style.struck:
            self.struck[row].add(column)

    def check_room(self, new_rows: int, last_row: int, last_column: int) -> None:
        """Raise an error if the sheet would be too large with more rows, and with a cell at this place."""
        self._last_row, self._width = max(self._last_row, last_row), max(self._width, last_column + 1)
        self.options.check_sheet_size(len(self._rows) + new_rows, self._last_row, self._width)

    def add_formula(self, row: int, column: int, result: object, *, may_be_blank: bool = False) -> None:
        """Note a formula's stored result. A program that does not calculate stores None, 0 or an empty text."""
        if result is None:
            self.add_cell(row, column, Uncalculated(f"{column_letter(column)}{row}"))
        elif result:
            self._has_formula_result = True
        elif result != "" or not may_be_blank:
            self._doubtful_formulas.append((row, column))

    def merge(self, row: int, column: int, height: int, width: int) -> None:
        """Note a merged cell, given by its top left corner and its size."""
        if (height > 1 or width > 1) and column < self.options.max_columns and self.options.as_shown:
            self._merged.append((row, column, row + height - 1, column + width - 1))

    def hide_columns(self, first: int, count: int) -> None:
        self.hidden_columns.update(range(max(first, 0), min(first + count, self.options.max_columns)))

    def build(self, name: str, *, calculated: bool | None = None) -> Sheet:
        """Return the sheet. If the file does not say whether it was `calculated`, one real result shows that it was."""
        if not (self._has_formula_result if calculated is None else calculated):
            for row, column in self._doubtful_formulas:
                self.add_formula(row, column, None)
        width = max(map(len, self._rows.values()), default=0)
        for cells in self._rows.values():
            cells += [""] * (width - len(cells))
        numbers = sorted(self._rows)
        merged_down = self._fill_merged_cells(numbers, width)
        return Sheet(
            name,
            [(number, self._rows[number]) for number in numbers if self._rows[number].count("") < width],
            day_zero=self.day_zero,
            merged_down=merged_down,
            hidden_rows=self.hidden_rows & self._rows.keys(),
            hidden_columns=self.hidden_columns,
            struck=dict(self.struck),
            warnings=list(self.warnings),
        )

    def _fill_merged_cells(self, numbers: list[int], width: int) -> dict[int, set[int]]:
        """Copy each merged cell's value down its first column, and empty the others. Return `Sheet.merged_down`."""
        merged_down = defaultdict(set)
        cells_left = 2 * len(numbers) * width  # bounds the work that overlapping ranges can cause
        for top, left, bottom, right in self._merged:
            if left >= width:
                continue
            value, span = self._rows[top][left] if top in self._rows else "", min(right + 1, width) - left
            for number in numbers[bisect_left(numbers, top) : bisect_right(numbers, bottom)]:
                if (cells_left := cells_left - span) < 0:
                    raise ValueError("merged cells overlap")
                self._rows[number][left : left + span] = [value, *[""] * (span - 1)]
                if number > top:
                    merged_down[number].add(left)
        return dict(merged_down)


def hidden_sheet(name: str) -> Sheet:
    """Return an empty sheet with the warning that it was not read."""
    return Sheet(name, [], warnings=[Message("The sheet is hidden, and was not read.")])


def too_wide_warning(max_columns: int) -> Message:
    return Message("Only the first {limit} columns are read, and there are cells beyond them.", limit=max_columns)
