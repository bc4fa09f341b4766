"""Read a cell as text or as yes or no, and normalise it for comparison."""

import re
import unicodedata
from datetime import date, datetime, time, timedelta
from functools import lru_cache

from qc_service.errors import InputError
from qc_service.language.i18n import number
from qc_service.language.messages import Message
from qc_service.spelling.names import name_key
from qc_service.workbooks.cells import DASHES, SPREADSHEET_ERROR, Cell, Formatted

_NO_VALUE_WORDS = frozenset(
    map(name_key, ("n/a", "n.a", "n\\a", "н/д", "н.д", "н\\д", "no data", "нет данных", "not measured"))
)
_ROUNDED = re.compile(r"\d([.,]\d+[EЕ]\+?|[EЕ]\+)\d{2,3}", re.IGNORECASE)


def key_pattern(pattern: str) -> re.Pattern[str]:
    """Compile a pattern that matches what `word_keys` returns. Its Cyrillic must be lower case, and not in ranges."""
    return re.compile("".join(letter if letter.isascii() else name_key(letter) for letter in pattern))


def word_keys(text: str) -> str:
    """Return the text with each word replaced by its `name_key`, so that look-alike letters compare equal."""
    return " ".join(map(name_key, text.split()))


_YES = key_pattern(r"y|yes|true|t|1|1[.,]0+|\+|✓|✔|on|used|with( discs)?|д|да|есть|истина|вкл|с дисками|с обжим\w+")
_NO = key_pattern(r"n|no|none|false|f|0|0[.,]0+|-{1,3}|off|not used|without( discs)?|н|нет|ложь|выкл|без( \w+)?")


def shown(cell: Cell) -> str:
    """Return the cell as text that does not depend on the user's language."""
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def shown_to_people(cell: Cell) -> str:
    """Return the cell as text for a page or a message, with numbers in the user's language."""
    if isinstance(cell, datetime):
        return cell.isoformat(" ", "minutes")
    return number(cell, ".12g") if isinstance(cell, float) else str(cell)


def fold(cell: Cell) -> str:
    """Return the cell's text in lower case and with single spaces, for comparing it with known words."""
    return " ".join(unicodedata.normalize("NFKC", shown(cell)).casefold().replace("ё", "е").split())


def is_empty(cell: Cell) -> bool:
    """Return whether the cell has no value: it is blank, or holds a dash or words such as "n/a"."""
    if type(cell) is str:
        return cell in DASHES or (cell[0] in "nNнНhH" and _means_no_value(cell))
    return type(cell) is Formatted and cell.text in DASHES


@lru_cache(maxsize=1024)
def _means_no_value(text: str) -> bool:
    return name_key(text).rstrip(".") in _NO_VALUE_WORDS


def is_rounded_number(cell: Cell) -> bool:
    """Return whether a spreadsheet may have dropped digits from this long number.

    It keeps 15 digits. From 12 digits on it shows only six, and writes only those to CSV.
    """
    if isinstance(cell, float):
        return abs(cell) >= 1e15 or (abs(cell) >= 1e11 and float(f"{cell:.5e}") == cell)
    return isinstance(cell, str) and bool(_ROUNDED.fullmatch(cell))


def read_text(cell: Cell) -> str:
    """Return the cell as text. Raise InputError for a date, or for an error such as #REF!."""
    if isinstance(cell, str):
        if cell.startswith(("#", "Err:")) and SPREADSHEET_ERROR.fullmatch(cell):
            raise InputError(Message("The cell holds the spreadsheet error {text}.", text=cell))
        return cell
    check_not_date(cell)
    return shown(cell)


def check_not_date(cell: Cell) -> None:
    """Raise InputError if the cell is a date or a time, as happens when someone types 12/3 in a spreadsheet."""
    if isinstance(cell, date | time | timedelta):
        cause = Message("The spreadsheet has turned this into a date ({text}). Type it again as text.", text=str(cell))
        raise InputError(cause)


def read_yes_or_no(cell: Cell) -> bool:
    """Return True for yes and False for no, in English or Russian. Raise InputError for anything else."""
    word = word_keys(fold(cell)).rstrip(".")
    if _YES.fullmatch(word):
        return True
    if _NO.fullmatch(word):
        return False
    raise InputError(Message("“{text}” is neither yes nor no.", text=shown(cell)[:40]))
