"""The cells and sheets that the readers return."""

import re
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from typing import NamedTuple

from qc_service.language.messages import Message

DAY_ZERO = date(1899, 12, 30)  # a spreadsheet stores a date as the number of days since this one
DAY_ZERO_1904 = date(1904, 1, 1)  # the same in the calendar of old Mac files
DASHES = frozenset(dash * count for dash in "-‐‑‒–—―−" for count in range(4))  # includes the empty text
SPREADSHEET_ERROR = re.compile(r"#(N/A|Н/Д|[A-ZА-Я]{3,}(/0)?[!?]|##+)|Err:\d{3}")
_INVISIBLE = re.compile("[\0\u200b\u2060\ufeff]")
_GUARDED_FORMULA = re.compile(r"'+[=+\-@＝＋－＠]")


class Formatted(NamedTuple):
    """A number that its format shows as 007, 12.10 or 88.8 %. Use `text` for a name, and the rest for a quantity."""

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
    """The rows that are not empty, each with its number. Rows count from 1, and columns from 0."""

    name: str
    rows: list[tuple[int, list[Cell]]]
    separator: str = ""  # of a text file
    ends_abruptly: bool = False  # a text file with no line end after its last row
    day_zero: date = DAY_ZERO
    merged_down: dict[int, set[int]] = field(default_factory=dict)  # by row, the columns merged with the row above
    struck: dict[int, set[int]] = field(default_factory=dict)  # by row, the columns that are struck out
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    warnings: list[Message] = field(default_factory=list)


def column_letter(index: int) -> str:
    """Return a column's name in a spreadsheet: A for 0, AA for 26."""
    return (column_letter(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


def clean(text: str) -> str:
    """Return the text without invisible characters, and without spaces at its ends."""
    return (text if text.isprintable() else _INVISIBLE.sub("", text)).strip()


def without_text_guard(text: str) -> str:
    """Remove the ="…" or ' that an export adds so that a spreadsheet does not take text for a number or a formula."""
    text = clean(text)
    if text.startswith('="') and text.endswith('"') and text.count('"') == 2:
        return text[2:-1]
    return text[1:] if text.startswith("'") and _GUARDED_FORMULA.match(text) else text


def parse_iso_date(text: str) -> Cell:
    """Return the date, the time of day, or both. Any other text is returned unchanged."""
    try:
        moment = datetime.fromisoformat(text).replace(tzinfo=None)
    except ValueError:
        return text
    return moment.time() if moment.year < 1900 else moment if moment.time() != time() else moment.date()
