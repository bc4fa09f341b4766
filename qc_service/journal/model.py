"""What the stages of an import hand to each other."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from typing import NamedTuple

from qc_service.errors import InputError, TooLargeError
from qc_service.language.messages import Message

MOST_BYTES = 50 * 2**20
MOST_ROWS = 100_000
MOST_COLUMNS = 200
SPARE_ROWS = 2_000  # titles, headers and totals, which do not count but cannot be told apart until they are read
DAY_ZERO, DAY_ZERO_1904 = date(1899, 12, 30), date(1904, 1, 1)  # of a spreadsheet's two calendars
NOT_A_TABLE = Message("The file is not a table. Save the journal as xlsx, xls, ods or CSV.")
UNKNOWN_ENCODING = Message("The file's encoding is not known. Save it as “CSV UTF-8” or xlsx.")
TOO_WIDE = Message("Only the first {limit} columns are read, and there are cells beyond them.", limit=MOST_COLUMNS)


class Formatted(NamedTuple):
    """A number that its format shows as 007, 12.10 or 88.8 %. A name takes the text, and a quantity the rest."""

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
    """The rows that hold something, each with the number that a spreadsheet shows beside it."""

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
    """What a person says about a file, where it does not speak for itself."""

    columns: dict[str, str] = field(default_factory=dict)  # a heading or a column's letter → one of headings.TARGETS
    values: dict[str, str] = field(default_factory=dict)  # for the rows that give none
    sheets: tuple[str, ...] = ()  # none means every sheet that holds a journal
    date_order: str | None = None  # dmy, mdy or ymd
    decimal_mark: str | None = None  # comma or point


@dataclass(frozen=True)
class Remark:
    """An error, a warning, or the reason why something was left out."""

    cause: Message
    sheet: str = ""
    row: int | None = None
    column: str | None = None
    choice: str | None = None  # the field of Choices that settles it, if it is a question

    @property
    def message(self) -> Message:
        text = self.cause
        if self.column and self.row:
            text = Message("Row {row}, “{column}”: {cause}", row=self.row, column=self.column, cause=text)
        elif self.column:
            text = Message("Column “{column}”: {cause}", column=self.column, cause=text)
        elif self.row:
            text = Message("Row {row}: {cause}", row=self.row, cause=text)
        return Message("Sheet “{sheet}”. {cause}", sheet=self.sheet, cause=text) if self.sheet else text


class DoubtError(Exception):
    """A cell can be read in more than one way."""

    def __init__(self, choice: str, question: Message, answers: dict[str, Message]) -> None:
        super().__init__(choice)
        self.choice, self.question, self.answers = choice, question, answers


def pairs(texts: Iterable[str]) -> dict[str, str]:
    """Columns and values as the command and the API take them: NAME=VALUE."""
    found = {}
    for text in texts:
        name, _sign, value = text.rpartition("=")
        if not name.strip() or not value.strip():
            raise InputError(Message("“{text}” must have the form NAME=VALUE.", text=text[:40]))
        found[name.strip()] = value.strip()
    return found


def check_size(size: int) -> None:
    if size > MOST_BYTES:
        raise TooLargeError(Message("A journal is limited to 50 MB. Split the file."), "file")


def check_rows(count: int) -> None:
    if count > MOST_ROWS:
        raise TooLargeError(Message("A journal is limited to 100,000 rows. Split the file."), "file")


def column_letter(index: int) -> str:
    return (column_letter(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)
