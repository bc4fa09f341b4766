"""Tell a journal of lots from a table of points: its lot numbers and forces would pass for positions and heights."""

import re

from qc_service.errors import InputError
from qc_service.gauge.files.cells import Row, Sheet
from qc_service.gauge.files.units import UNIT
from qc_service.language.messages import Message

_LOT = r"lot|batch|парти[яи]"
_LOT_FIELDS = (r"mill|стана?", r"type|тип|типоразмер", r"force|усилие", r"dis[ck]s|диск(и|ов)")
_AXES = (r"[xх]|pos(ition)?|distance|length|длина|позиция", r"[zyу]|height|profile|высота|профиль")
_PART_OF_A_NUMBER = re.compile(rf"\d\s*{UNIT}(?!\d)|\d\.?e[+-]?(?=\d)")  # but "M1" is a mill
_MAX_SEARCHED_ROWS = 100  # searched for headings, and as many sampled below them; reading all would be slow

_MAX_ROW_CHARS = 1000  # searched for words, so that very long rows do not slow the check


def is_journal(sheet: Sheet) -> bool:
    """Return whether the sheet has a journal's headings, with words in most rows below them.

    A point file may name its lot too, but it also names its axes, or has rows of bare numbers.
    """
    top = [_words(row) for row in sheet.rows[:_MAX_SEARCHED_ROWS]]
    if any(_count_matched(words, *_AXES) == len(_AXES) for words in top):
        return False
    for at, words in enumerate(top):
        if _count_matched(words, _LOT) and _count_matched(words, *_LOT_FIELDS) >= 2:
            below = [row for row in sheet.rows[at + 1 :] if any(row)]
            sample = below[:: len(below) // _MAX_SEARCHED_ROWS + 1]
            return sum(len(_words(row)) >= 2 for row in sample) > len(sample) / 2
    return False


def journal_error() -> InputError:
    """Return the error for a journal that was sent as a scan."""
    return InputError(
        Message("The file seems to be a journal of lots, not a scan. Send it on the page “Import a journal”.")
    )


def _words(row: Row) -> set[str]:
    """Return the row's words in lower case, without units and exponents."""
    return set(re.findall(r"[^\W\d_]+", _PART_OF_A_NUMBER.sub(" ", " ".join(row)[:_MAX_ROW_CHARS].lower())))


def _count_matched(words: set[str], *patterns: str) -> int:
    """Return how many of the patterns match one of the words."""
    return sum(any(re.fullmatch(pattern, word) for word in words) for pattern in patterns)
