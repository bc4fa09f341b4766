"""Which column of a table holds the positions, and which the heights."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qc_service.errors import InputError
from qc_service.gauge.files.units import heading_unit, units_in, without_units
from qc_service.messages import Message

# Each in order of preference: Z is the height where there are X, Y and Z. Х and У may be typed in Russian letters.
_POSITION = (r"[xх]", r"lateral|pos(ition)?|dist(ance)?|length|длина|позиция|положение|расстояние|путь|перемещение")
_HEIGHT = (r"z|height|высота", r"primary|raw|profile|depth|профиль|глубина|отклонение", r"[yу]")
_COUNTER = r"index|idx|i|n|no|nr|point|номер|точка|time|время"
_VALIDITY = r"valid|достоверно"


@dataclass(frozen=True, eq=False)
class Column:
    heading: str
    values: NDArray[np.float64]

    def is_named(self, pattern: str) -> bool:
        return any(re.fullmatch(pattern, word) for word in re.findall(r"[^\W\d_]+", self.heading.lower()))


def headings(rows_above: list[list[str]], columns: list[int], *, split_at_spaces: bool) -> list[str]:
    """For each column, its name and its unit, which may stand in a row of their own."""
    found = [""] * len(columns)
    for row in reversed(rows_above[-3:]):
        cells = _aligned(row, columns, split_at_spaces)
        if cells is None:
            if any(found):
                break
            continue
        found = [f"{cell} {below}".strip() for cell, below in zip(cells, found, strict=True)]
        if sum(bool(re.search(r"[^\W\d_]", without_units(cell))) for cell in cells) >= 2:
            break
    return found


def choose(columns: list[Column]) -> tuple[Column, Column, NDArray[np.bool_]]:
    """The positions, the heights, and which rows hold a reading."""
    usable = [column for column in columns if not column.is_named(_VALIDITY)]
    if len(usable) > 2:
        with_units = [column for column in usable if heading_unit(column.heading)]
        usable = with_units if len(with_units) >= 2 else _without_bookkeeping(usable)
    x = _named(usable, _POSITION)
    y = _named([column for column in usable if column is not x], _HEIGHT)
    rest = [column for column in usable if column is not x and column is not y]
    if x is None and y is None and len(rest) == 2:
        x, y = rest[::-1] if _runs_one_way(rest[1].values) and not _runs_one_way(rest[0].values) else rest
    elif len(rest) == 1:
        x, y = x or rest[0], y or (rest[0] if x else None)
    if x is None or y is None or (x.is_named(_COUNTER) and not heading_unit(x.heading) and not x.is_named("[xх]")):
        raise InputError(
            Message(
                "It is not clear which columns hold the profile. "
                "Head the positions “X, mm” and the heights “Z, µm”, with their true units."
            )
        )
    read = np.isfinite(x.values) & np.isfinite(y.values)
    for column in columns:
        if column.is_named(_VALIDITY):
            read &= column.values != 0
    return x, y, read


def _aligned(row: list[str], columns: list[int], split_at_spaces: bool) -> list[str] | None:
    if not split_at_spaces and sum(column < len(row) and bool(row[column]) for column in columns) >= 2:
        return [row[column] if column < len(row) else "" for column in columns]
    # Words are told apart by the units that close them ("Scan length (mm) Height (µm)"), or stand one to a column.
    words = [word for word in re.split(r"[\s;,]+", " ".join(row)) if re.search(r"[\w№]", word)]
    cells = [""]
    for word in words:
        cells[-1] += f" {word}"
        if units_in(word) and word != "in":
            cells.append("")
    cells = [cell for cell in cells if cell]
    if len(cells) == len(columns) - 1 and words and re.fullmatch(rf"№|({_COUNTER})\.?", words[0].lower()):
        cells = [words[0], cells[0].replace(words[0], "", 1), *cells[1:]]
    if any(word[0].isdigit() for word in words):  # "Length 20 mm Range 800 µm" is a line of the preamble
        return None
    return cells if len(cells) == len(columns) else words if len(words) == len(columns) else None


def _without_bookkeeping(columns: list[Column]) -> list[Column]:
    """Drop flags, constants and the row counter, but never so as to leave fewer than two."""
    varying = [column for column in columns if len(np.unique(column.values[np.isfinite(column.values)])) > 2]
    columns = varying if len(varying) >= 2 else columns
    for column in columns:
        steps = np.diff(column.values)
        counts = column.is_named(_COUNTER) or (np.mean(steps == 1) > 0.9 and not column.is_named("[xх]"))
        if counts and len(columns) > 2:
            return [other for other in columns if other is not column]
    return columns


def _named(columns: list[Column], patterns: tuple[str, ...]) -> Column | None:
    for pattern in patterns:
        matches = [column for column in columns if column.is_named(pattern)]
        if matches:
            return matches[0] if len(matches) == 1 else None
    return None


def _runs_one_way(values: NDArray[np.float64]) -> bool:
    steps = np.diff(values[np.isfinite(values)])
    return bool((steps >= 0).all() or (steps <= 0).all())
