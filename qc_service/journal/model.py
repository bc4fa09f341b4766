"""The data types and size limits that the stages of an import share."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from typing import NamedTuple

from qc_service.errors import InputError, TooLargeError
from qc_service.language.messages import Message

MOST_BYTES = 50 * 2**20
MOST_ROWS = 100_000
MOST_COLUMNS = 200
# Extra rows allowed for titles, headers and totals. They are not counted, but are recognised only after reading.
SPARE_ROWS = 2_000
DAY_ZERO = date(1899, 12, 30)  # spreadsheets store a date as the number of days since this one
DAY_ZERO_1904 = date(1904, 1, 1)  # the same, in the 1904 date system
NOT_A_TABLE = Message("The file is not a table. Save the journal as xlsx, xls, ods or CSV.")
UNKNOWN_ENCODING = Message("The file's encoding is not known. Save it as “CSV UTF-8” or xlsx.")
TOO_WIDE = Message("Only the first {limit} columns are read, and there are cells beyond them.", limit=MOST_COLUMNS)


class Formatted(NamedTuple):
    """A number with the text that its cell format shows, such as 007, 12.10 or 88.8 %.

    A column of names uses `text`. A column of quantities uses `value` and `unit`.
    """

    value: float
    text: str
    unit: str = ""

    def __str__(self) -> str:
        return self.text


class Uncalculated(NamedTuple):
    """A formula whose result the file does not hold."""

    address: str

    def __str__(self) -> str:
        return f"=… ({self.address})"


Cell = str | float | bool | datetime | date | time | timedelta | Formatted | Uncalculated


@dataclass(frozen=True)
class Sheet:
    """One sheet of a file. `rows` holds its non-empty rows, each with the row number that a spreadsheet shows."""

    name: str
    rows: list[tuple[int, list[Cell]]]
    separator: str = ""  # of a text file
    ends_abruptly: bool = False  # a text file with no line end after its last row
    day_zero: date = DAY_ZERO
    merged_down: dict[int, set[int]] = field(default_factory=dict)  # by row, the columns merged with the row above
    struck: dict[int, set[int]] = field(default_factory=dict)  # by row, the columns that are struck out
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    warnings: list["Remark"] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True)
class Choices:
    """The user's settings for reading a file, for whatever cannot be detected from the file itself."""

    columns: dict[str, str] = field(default_factory=dict)  # a heading or a column's letter → one of headings.TARGETS
    values: dict[str, str] = field(default_factory=dict)  # default values, by field, for rows that give none
    sheets: tuple[str, ...] = ()  # if empty, every sheet that holds a journal
    date_order: str | None = None  # dmy, mdy or ymd
    decimal_mark: str | None = None  # comma or point


@dataclass(frozen=True)
class Remark:
    """An error, a warning, or the reason why something was left out."""

    cause: Message
    sheet: str = ""
    row: int | None = None
    column: str | None = None
    choice: str | None = None  # the field of Choices that answers it, if it is a question

    @property
    def message(self) -> Message:
        """The cause, preceded by the sheet, row and column where they are known."""
        text = self.cause
        if self.column and self.row:
            text = Message("Row {row}, “{column}”: {cause}", row=self.row, column=self.column, cause=text)
        elif self.column:
            text = Message("Column “{column}”: {cause}", column=self.column, cause=text)
        elif self.row:
            text = Message("Row {row}: {cause}", row=self.row, cause=text)
        return Message("Sheet “{sheet}”. {cause}", sheet=self.sheet, cause=text) if self.sheet else text


class DoubtError(Exception):
    """Raised if a cell can be read in more than one way. `choice` is the field of Choices that answers `question`."""

    def __init__(self, choice: str, question: Message, answers: dict[str, Message]) -> None:
        super().__init__(choice)
        self.choice, self.question, self.answers = choice, question, answers


def pairs(texts: Iterable[str]) -> dict[str, str]:
    """Parse NAME=VALUE texts into a dict. The command and the API take columns and values in this form."""
    found = {}
    for text in texts:
        name, _sign, value = text.rpartition("=")
        if not name.strip() or not value.strip():
            raise InputError(Message("“{text}” must have the form NAME=VALUE.", text=text[:40]))
        found[name.strip()] = value.strip()
    return found


def check_size(size: int) -> None:
    """Raise TooLargeError if a file of `size` bytes is too large for a journal."""
    if size > MOST_BYTES:
        raise TooLargeError(Message("A journal is limited to 50 MB. Split the file."), "file")


def check_rows(count: int) -> None:
    """Raise TooLargeError if `count` rows are too many for a journal."""
    if count > MOST_ROWS:
        raise TooLargeError(Message("A journal is limited to 100,000 rows. Split the file."), "file")


def column_letter(index: int) -> str:
    """Return a column's name in a spreadsheet: A for index 0, and AA for 26."""
    return (column_letter(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)
