"""Which columns of a table hold positions, and which heights."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from qc_service.errors import InputError
from qc_service.gauge.files.cells import Row
from qc_service.gauge.files.flags import FLAG
from qc_service.gauge.files.units import units_in, without_units
from qc_service.language.messages import Message

# Each in order of preference: Z is the height where there are X, Y and Z. Х and У may be typed in Russian letters.
_POSITION = (r"[xх]", r"lateral|pos(ition)?|dist(ance)?|length|длина|позиция|положение|расстояние|путь|перемещение")
_HEIGHT = (r"z|height|высота", r"primary|raw|profile|depth|профиль|глубина|отклонение", r"[yу]")
_COUNTER = r"index|idx|i|n|no|nr|point|номер|точка|time|время"
_SPECIMEN = r"specimen|sample|trace|scan|run|образец|трасса|замер|измерение"
_FILTERED = r"roughness|waviness|filtered|шероховатость|волнистость"

_MIN_ADVANCING_SHARE = 0.3  # of all steps; a column that seldom changes is a flag or a setting, not positions
_MIN_ONE_WAY_SHARE = 0.99  # of the nonzero steps; positions may jitter, but heights go both ways
_MAX_HEADING_ROWS = 3  # above the numbers; higher rows are the preamble
# If a larger share of a column's steps are exactly 1, it numbers the rows, and must not pass for positions.
_MIN_COUNTER_SHARE = 0.9
# A column of positions begins a new table only if heights lie within this many columns, itself included. With more, a
# second rising column, such as a time, could split one table in two.
_HEIGHTS_WITHIN_COLUMNS = 3


@dataclass(frozen=True, eq=False)
class Column:
    """A column of numbers with its heading."""

    index: int
    heading: str
    values: NDArray[np.float64]
    unit_mm: float | None = None  # from its heading or its cells

    def is_named(self, *patterns: str) -> bool:
        """Return whether a word of the heading matches one of the patterns."""
        words = re.findall(r"[^\W\d_]+", self.heading.lower())
        return any(re.fullmatch(pattern, word) for pattern in patterns for word in words)

    @property
    def title(self) -> str:
        """The heading without the number or the letter that tells one specimen from the next."""
        return " ".join(
            re.findall(r"[^\W\d_]+", re.sub(r"(?<=\w)[ _-]+[a-dа-г]\b", "", without_units(self.heading).lower()))
        )

    @property
    def is_counter(self) -> bool:
        """Whether the heading names a row number or a time."""
        return (self.is_named(_COUNTER) or "№" in self.heading) and not self.unit_mm and not self.is_named("[xх]")

    @property
    def is_filtered(self) -> bool:
        """Whether the heading names a filtered profile, such as roughness."""
        return self.is_named(_FILTERED)

    @cached_property
    def may_be_positions(self) -> bool:
        """Whether the column is headed as positions, or runs one way and is not headed as heights."""
        if self.is_named(*_POSITION):
            return True
        steps = np.diff(self.values[np.isfinite(self.values)])
        onward = max((steps > 0).sum(), (steps < 0).sum())
        return not self.is_named(*_HEIGHT) and bool(
            onward > _MIN_ADVANCING_SHARE * len(steps) and onward >= _MIN_ONE_WAY_SHARE * (steps != 0).sum()
        )


def unclear() -> InputError:
    """Return the error for a table whose positions and heights cannot be told apart."""
    return InputError(
        Message(
            "It is not clear which columns hold the profile. "
            "Head the positions “X, mm” and the heights “Z, µm”, with their true units."
        )
    )


def names_a_profile(x: Column, y: Column) -> bool:
    """Return whether the two columns are headed as positions and heights."""
    return x.is_named(*_POSITION) and y.is_named(*_HEIGHT, _SPECIMEN)


def is_heading(text: str) -> bool:
    """Return whether the text is a heading, rather than a word for a missing reading."""
    return bool(units_in(text) or Column(0, text, np.empty(0)).is_named(*_POSITION, *_HEIGHT, _SPECIMEN))


def side_by_side(columns: list[Column]) -> list[list[Column]]:
    """Group the columns into tables. A new one begins where positions, or the first heading, follow heights."""
    groups: list[list[Column]] = []
    for at, column in enumerate(columns):
        group, first = groups[-1] if groups else [], columns[0]
        whole = len({each.may_be_positions for each in group if not each.is_named(FLAG)}) == 2
        if not first.is_named(*_POSITION, *_HEIGHT) and not first.is_counter:
            begins = column.may_be_positions and not column.is_counter
            begins &= any(not each.may_be_positions for each in columns[at + 1 : at + _HEIGHTS_WITHIN_COLUMNS])
        else:
            begins = column.title == first.title or (first.may_be_positions and column.is_named(*_POSITION))
        if not groups or (whole and begins and at + 1 < len(columns)):
            groups.append([])
        groups[-1].append(column)
    return groups


def headings(rows_above: list[Row], columns: list[int], *, split_at_spaces: bool) -> list[str]:
    """Return each column's name with its unit, which may stand in a row of its own."""
    found = [""] * len(columns)
    for row in reversed(rows_above[-_MAX_HEADING_ROWS:]):
        cells = _aligned(row, columns, split_at_spaces)
        if cells is None:
            if any(found):
                break
            continue
        found = [f"{cell} {below}".strip() for cell, below in zip(cells, found, strict=True)]
        if sum(bool(re.search(r"[^\W\d_]", without_units(cell))) for cell in cells) >= 2:
            break
    return found


def choose(columns: list[Column]) -> tuple[Column, list[Column]]:
    """Return the positions, and the heights of each specimen that shares them."""
    usable = _without_flags(columns) if len(columns) > 2 else columns
    if len(usable) > 2:
        with_units = [column for column in usable if column.unit_mm]
        usable = with_units if len(with_units) >= 2 else _without_bookkeeping(usable)
    x = next(iter(named), None) if len(named := _named(usable, _POSITION)) == 1 else None
    heights = _heights([column for column in usable if column is not x])
    rest = [column for column in usable if column is not x and column not in heights]
    if x is None and not heights and len(rest) == 2:
        x, *heights = rest[::-1] if _runs_one_way(rest[1].values) and not _runs_one_way(rest[0].values) else rest
    elif len(rest) == 1:
        x, heights = x or rest[0], heights or (rest if x else [])
    if x is None or not heights or x.is_counter:
        raise unclear()
    return x, heights


def bare_heights(columns: list[Column]) -> list[Column]:
    """Return the heights of a table that has no positions; none if it may have them."""
    usable = [column for column in _without_flags(columns) if not column.is_counter]
    if len(usable) == 1 and not usable[0].is_named(*_POSITION):
        return usable
    return [] if any(column.may_be_positions for column in usable) else _heights(usable)


def _without_flags(columns: list[Column]) -> list[Column]:
    return [column for column in columns if not column.is_named(FLAG) or column.unit_mm or column.is_named(*_POSITION)]


def _heights(columns: list[Column]) -> list[Column]:
    """Return the height columns: several only if headed alike (Z1, Z2), since "Z raw" and "Z smoothed" are one."""
    named = _named([column for column in columns if not column.is_filtered] or columns, (*_HEIGHT, _SPECIMEN))
    return named if len({column.title for column in named}) == 1 else []


def _aligned(row: Row, columns: list[int], split_at_spaces: bool) -> list[str] | None:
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
        counts = column.is_named(_COUNTER) or (np.mean(steps == 1) > _MIN_COUNTER_SHARE and not column.is_named("[xх]"))
        if counts and len(columns) > 2:
            return [other for other in columns if other is not column]
    return columns


def _named(columns: list[Column], patterns: tuple[str, ...]) -> list[Column]:
    """Return those that match the first pattern that any does."""
    return next(filter(None, ([column for column in columns if column.is_named(each)] for each in patterns)), [])


def _runs_one_way(values: NDArray[np.float64]) -> bool:
    steps = np.diff(values[np.isfinite(values)])
    return bool((steps >= 0).all() or (steps <= 0).all())
