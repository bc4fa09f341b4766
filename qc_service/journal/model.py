"""The data types and size limits that the stages of an import share."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from qc_service.errors import InputError, TooLargeError
from qc_service.language.messages import Message
from qc_service.workbooks.builder import too_wide_warning

MAX_FILE_BYTES = 50 * 2**20
MAX_ROWS = 100_000
MAX_COLUMNS = 200
# Extra rows allowed for titles, headers and totals. They are not counted, but are recognised only after reading.
SPARE_ROWS = 2_000
TOO_WIDE = too_wide_warning(MAX_COLUMNS)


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


class AmbiguousCellError(Exception):
    """Raised if a cell can be read in more than one way. `choice` is the field of Choices that answers `question`."""

    def __init__(self, choice: str, question: Message, answers: dict[str, Message]) -> None:
        super().__init__(choice)
        self.choice, self.question, self.answers = choice, question, answers


def parse_name_values(texts: Iterable[str]) -> dict[str, str]:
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
    if size > MAX_FILE_BYTES:
        raise TooLargeError(Message("A journal is limited to 50 MB. Split the file."), "file")


def check_rows(count: int) -> None:
    """Raise TooLargeError if `count` rows are too many for a journal."""
    if count > MAX_ROWS:
        raise TooLargeError(Message("A journal is limited to 100,000 rows. Split the file."), "file")
