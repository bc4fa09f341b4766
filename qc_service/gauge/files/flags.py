"""Columns in which an instrument marks the points that it could not read."""

import re
from collections import Counter

import numpy as np
from numpy.typing import NDArray

_VALID = r"(is)?valid(ity)?|ok|good|quality|intensity|signal|достоверно(сть)?|год(ен|на|но)|качество|сигнал"
_INVALID = r"(is)?invalid|bad|err(or)?|missing|drop(out|ped)?|outlier|alarm|недостоверно|ошибка|сбой|пропуск|брак"
_EITHER = r"flags?|status|state|mask|code|флаг|статус|состояние|признак|код"
FLAG = f"{_VALID}|{_INVALID}|{_EITHER}"
_YES, _NO = ("true", "yes", "y", "да", "истина", "x", "*"), ("false", "no", "n", "нет", "ложь")
_GOOD_WORD = re.compile(r"ok|go|good|valid|pass|норма|год(ен|на|но)")
_BAD_WORD = re.compile(rf"{_INVALID}|ng|nok|fail\w*|no ?(data|signal|reading)|out of range|over(range|flow)?|нет \w+")
_MAX_UNNAMED_FLAG_SHARE = 0.2  # of the rows; a commoner mark in a column with no name may mean anything

_MAX_FLAG_CHARS = 24  # of a cell; flags are short, and long remarks would slow the matching
_MAX_STATUS_VALUES = 8  # a column with more distinct values is a measurement, not a status


def marked_bad(heading: str, cells: list[str], values: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Return the rows that a column beside the heights marks as no reading; none if it is not a column of flags."""
    names = re.findall(r"[^\W\d_]+", heading.lower())
    valid, invalid, either = (any(re.fullmatch(kind, name) for name in names) for kind in (_VALID, _INVALID, _EITHER))
    words = np.array(
        [cell[:_MAX_FLAG_CHARS].lower() if np.isnan(value) else "" for cell, value in zip(cells, values, strict=True)],
        object,
    )
    kinds = Counter(words)
    values = np.where(np.isin(words, _YES), 1, np.where(np.isin(words, _NO), 0, values))
    bad = np.isin(words, [word for word in kinds if _BAD_WORD.fullmatch(word)])
    levels, counts = np.unique(values, return_counts=True)
    if any(_GOOD_WORD.fullmatch(word) for word in kinds) and (valid or invalid or either):
        return ~np.isin(words, [word for word in kinds if _GOOD_WORD.fullmatch(word) or not word])
    if valid:
        return bad | (values <= 0)
    if (values[np.isfinite(values)] % 1).any():  # an error in micrometres is no flag
        return bad
    if invalid:
        return bad | (np.nan_to_num(values) != 0)
    is_binary = set(levels[np.isfinite(levels)]) <= {0, 1} and counts.max() >= (1 - _MAX_UNNAMED_FLAG_SHARE) * len(
        values
    )
    if (either and len(levels) <= _MAX_STATUS_VALUES) or (not names and is_binary):
        usual = levels[counts.argmax()]
        return bad | (np.isfinite(values) if np.isnan(usual) else np.isfinite(values) & (values != usual))
    return bad
