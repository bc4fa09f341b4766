"""Tell a journal of lots from a table of points: its lot numbers and forces would pass for positions and heights."""

import re

from qc_service.errors import InputError
from qc_service.gauge.files.cells import Row, Sheet
from qc_service.gauge.files.units import UNIT
from qc_service.language.messages import Message

_LOT = r"lot|batch|парти[яи]"
_ABOUT_A_LOT = (r"mill|стана?", r"type|тип|типоразмер", r"force|усилие", r"dis[ck]s|диск(и|ов)")
_AXES = (r"[xх]|pos(ition)?|distance|length|длина|позиция", r"[zyу]|height|profile|высота|профиль")
_PART_OF_A_NUMBER = re.compile(rf"\d\s*{UNIT}(?!\d)|\d\.?e[+-]?(?=\d)")  # but "M1" is a mill
_TOP = 100  # rows that are searched for headings


def is_journal(sheet: Sheet) -> bool:
    """A point file may name its lot too, above the points or beside each. But it names its axes, or has bare rows."""
    top = [_words(row) for row in sheet.rows[:_TOP]]
    if any(_named(words, *_AXES) == len(_AXES) for words in top):
        return False
    for at, words in enumerate(top):
        if _named(words, _LOT) and _named(words, *_ABOUT_A_LOT) >= 2:
            below = [row for row in sheet.rows[at + 1 :] if any(row)]
            sample = below[:: len(below) // _TOP + 1]
            return sum(len(_words(row)) >= 2 for row in sample) > len(sample) / 2
    return False


def a_journal() -> InputError:
    return InputError(
        Message("The file seems to be a journal of lots, not a scan. Send it on the page “Import a journal”.")
    )


def _words(row: Row) -> set[str]:
    return set(re.findall(r"[^\W\d_]+", _PART_OF_A_NUMBER.sub(" ", " ".join(row)[:1000].lower())))


def _named(words: set[str], *patterns: str) -> int:
    return sum(any(re.fullmatch(pattern, word) for word in words) for pattern in patterns)
