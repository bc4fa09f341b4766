"""A cell as text, or as yes or no."""

import re
import unicodedata
from datetime import date, datetime, time, timedelta

from qc_service.errors import InputError
from qc_service.i18n import number
from qc_service.journal.model import Cell
from qc_service.messages import Message

DASHES = frozenset(("", "-", "--", "---", "–", "—"))
SPREADSHEET_ERROR = re.compile(r"#(N/A|Н/Д|NAME\?|ИМЯ\?|(DIV/0|ДЕЛ/0|VALUE|ЗНАЧ|REF|ССЫЛКА|NUM|ЧИСЛО|NULL|ПУСТО)!)")
_INVISIBLE = re.compile("[\0\u200b\u2060\ufeff]")
_GUARDED_FORMULA = re.compile(r"'+[=+\-@＝＋－＠]")
_YES = re.compile(r"y|yes|true|t|1|1[.,]0+|\+|✓|✔|on|used|with( discs)?|д|да|есть|истина|вкл|с дисками|с обжим\w+")
_NO = re.compile(r"n|no|none|false|f|0|0[.,]0+|[-–—−]|off|not used|without( discs)?|н|нет|ложь|выкл|без( \w+)?")


def clean(text: str) -> str:
    return (text if text.isprintable() else _INVISIBLE.sub("", text)).strip()


def unguarded(text: str) -> str:
    """Without the marks that a CSV export adds to keep a spreadsheet from taking text for a number or a formula."""
    text = clean(text)
    if text.startswith('="') and text.endswith('"') and text.count('"') == 2:
        return text[2:-1]
    return text[1:] if text.startswith("'") and _GUARDED_FORMULA.match(text) else text


def shown(cell: Cell) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def shown_to_people(cell: Cell) -> str:
    if isinstance(cell, datetime):
        return cell.isoformat(" ", "minutes")
    return number(cell, ".12g") if isinstance(cell, float) else str(cell)


def fold(cell: Cell) -> str:
    """For comparing with known words."""
    return " ".join(unicodedata.normalize("NFKC", shown(cell)).casefold().replace("ё", "е").split())


def read_text(cell: Cell) -> str:
    if isinstance(cell, str):
        if cell.startswith("#") and SPREADSHEET_ERROR.fullmatch(cell):
            raise InputError(Message("The cell holds the spreadsheet error {text}.", text=cell))
        return cell
    refuse_date(cell)
    if isinstance(cell, float) and abs(cell) >= 1e15:
        raise InputError(Message("The spreadsheet has rounded this long number. Format the cell as text."))
    return shown(cell)


def refuse_date(cell: Cell) -> None:
    if isinstance(cell, date | time | timedelta):
        cause = Message("The spreadsheet has turned this into a date ({text}). Type it again as text.", text=str(cell))
        raise InputError(cause)


def read_yes_or_no(cell: Cell) -> bool:
    word = fold(cell).rstrip(".")
    if _YES.fullmatch(word):
        return True
    if _NO.fullmatch(word):
        return False
    raise InputError(Message("“{text}” is neither yes nor no.", text=shown(cell)[:40]))
