"""A text file as rows of cells, and cells as numbers."""

import csv
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qc_service.errors import InputError
from qc_service.gauge.files.limits import MAX_READING, check_cells, check_rows, cut_short
from qc_service.gauge.files.units import UNIT, size_mm
from qc_service.language.messages import Message
from qc_service.spelling.encodings import decode_text

# Further columns are ignored, to limit memory. This is enough for MAX_PAGES profiles side by side.
MAX_COLUMNS = 256
_MAX_LINE_CHARS = 8192  # the rest is ignored, so that a file without line ends is not split in full
_SEPARATORS = (";", "\t", "|", " ", ",")  # the comma last, since it may be the decimal mark
_NUMBER = re.compile(r"[+-]?(\d[\d.,]*\d|\d|\d+\.|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,]\d{3})+", re.ASCII)
_GROUPING_SPACE = re.compile(r"(?<=\d)[ \xa0\u202f'’](?=\d{3}(?!\d))")
_NEGATIVE = re.compile(r"\(([\d.,]+)\)|([\d.,]+)-")  # as a spreadsheet's accounting format shows it
_WITH_UNIT = re.compile(rf"([+-]?[\d.,][\d.,e+\s-]{{0,40}}?)\s*({UNIT})\.?", re.IGNORECASE)
_UNIT_ALONE = re.compile(UNIT, re.IGNORECASE)

_UNWRITTEN_ZERO_BYTES = 8  # so many zero bytes at the end mean that the file was not completely copied
_SAMPLE_LINES = 300  # about so many lines are tried with each separator; all would be slow
# If this many last lines are of one length except for a shorter final one, that one is dropped, since it may have lost
# digits. With fewer, chance would drop a good line.
_EQUAL_LINES = 20
_BATCH_LINES = 10_000  # split at a time, so that too large a table is refused before it fills the memory
_MIN_ROWS_OF_WIDTH = 5  # fewer wide rows are remarks or results, and add no columns
_MIN_PAIR_SHARE = 0.3  # of the lines with numbers; with fewer pairs, the table has one column
# The first separator that splits this share of the lines that the best one splits is chosen. At 1, a few stray lines
# could make a decimal comma the separator.
_NEAR_BEST_SHARE = 0.8
_MIN_POSITION_TREND = 0.9  # mean sign of the steps before the comma; below it, "12,5" is a height with no position
# 1,234 is read as thousands only if more cells than this suggest it. With fewer, a few settings in the column could
# make its decimals a thousand times too large.
_MAX_STRAY_CELLS = 3

Row = tuple[str, ...]


@dataclass(frozen=True)
class Sheet:
    """Rows of text cells. A row's place in the list is its place in the file."""

    rows: list[Row]
    split_at_spaces: bool = False  # then a heading of several words is spread over several cells


@dataclass(frozen=True, eq=False)
class Numbers:
    """A sheet's cells as numbers."""

    values: NDArray[np.float64]  # rows × columns, with NaN for whatever is not a number
    units_mm: dict[int, NDArray[np.float64]]  # for a column whose cells name their units; NaN where one does not


def not_a_scan() -> InputError:
    """Return the error for a file that is neither a picture nor a table of points."""
    return InputError(
        Message(
            "The file is neither a picture (JPEG, PNG, TIFF, BMP, WebP, HEIC, PDF) nor a table of points "
            "with a column of positions and a column of heights."
        )
    )


def from_text(data: bytes) -> Sheet:
    """Decode a text file, find its separator, and split it into cells."""
    try:
        text = decode_text(data.rstrip(b"\0") if data.endswith(b"\0" * _UNWRITTEN_ZERO_BYTES) else data)
    except InputError as error:
        raise not_a_scan() from error
    check_rows(max(text.count("\n"), text.count("\r") - text.count("\r\r\n")))
    lines = text.replace("−", "-").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").split("\n")
    separator = _separator(lines[:: max(1, len(lines) // _SAMPLE_LINES) | 1])
    if data.endswith(b"\0" * _UNWRITTEN_ZERO_BYTES):
        raise cut_short()
    # With no line end after it, a last line shorter than those before may have lost digits.
    if (
        len(lines) > _EQUAL_LINES
        and len({len(line) for line in lines[-_EQUAL_LINES:-1]}) == 1
        and len(lines[-1]) < len(lines[-2])
    ):
        lines.pop()
    rows, cells = [], 0
    for start in range(0, len(lines), _BATCH_LINES):
        rows += _split(lines[start : start + _BATCH_LINES], separator)
        check_cells(cells := cells + sum(map(len, rows[start:])))
    return Sheet(rows, split_at_spaces=separator == " ")


def to_numbers(rows: list[Row]) -> Numbers:
    """Read each cell as a number, with the unit that it or the next cell names."""
    # A long remark or a row of results may be wider than the table, and is not worth columns of its own.
    widths = np.sort(np.fromiter(map(len, rows), np.intp, len(rows)))
    width = int(widths[-_MIN_ROWS_OF_WIDTH:][0]) if rows else 0
    check_cells(len(rows) * width)
    values = np.full((len(rows), width), np.nan)
    units: dict[int, NDArray[np.float64]] = {}
    for column in range(width):
        cells = [row[column] if column < len(row) else "" for row in rows]
        texts = [_number_text(cell) if cell else "" for cell in cells]
        named = np.full(len(rows), np.nan)
        for row, cell in enumerate(cells):
            if cell and not texts[row]:
                texts[row], unit = _number_and_unit(cell)
                named[row] = unit
                if not texts[row] and column and _UNIT_ALONE.fullmatch(cell):  # "12.5;µm"
                    units.setdefault(column - 1, np.full(len(rows), np.nan))[row] = size_mm(cell)
        if np.isfinite(named).any():
            units[column] = named
        grouping = _grouping_mark(texts)
        values[:, column] = [_to_float(text.replace(grouping, "") if grouping else text) for text in texts]
    values[~(np.abs(values) < MAX_READING)] = np.nan
    return Numbers(values, units)


def _separator(sample: list[str]) -> str:
    """Return the separator that gives the most lines with two numbers, or else with one."""
    numbers = {mark: Counter(min(2, _count_numbers(row)) for row in _split(sample, mark)) for mark in _SEPARATORS}
    pairs = {mark: found[2] for mark, found in numbers.items()}
    some = {mark: found[1] + found[2] for mark, found in numbers.items()}
    if not any(some.values()):
        raise not_a_scan()
    counts = pairs if max(pairs.values()) > _MIN_PAIR_SHARE * max(some.values()) else some
    separator = next(mark for mark in _SEPARATORS if counts[mark] >= _NEAR_BEST_SHARE * max(counts.values()))
    if separator == "," and some[";"] >= _NEAR_BEST_SHARE * pairs[","]:
        # "12,5" is one height with a decimal comma, unless the whole numbers before the commas are positions.
        wholes = [int(found[1]) for line in sample if (found := re.fullmatch(r"\s*([+-]?\d{1,15}),\d+\D*", line))]
        steps = np.sign(np.diff(wholes))
        if len(steps) and abs(steps.mean()) < _MIN_POSITION_TREND:
            return ";"
    return separator


def _split(lines: Iterable[str], separator: str) -> list[Row]:
    return [tuple([cell.strip(" \t\xa0\"'") for cell in _split_line(line, separator)[:MAX_COLUMNS]]) for line in lines]


def _split_line(line: str, separator: str) -> list[str]:
    line = line[:_MAX_LINE_CHARS]
    if separator == " ":
        return [cell for cell in line.replace("\t", " ").split(" ") if cell]
    if '"' in line:  # line by line, so that a stray quote in the preamble cannot swallow the data
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return line.split(separator)


def _count_numbers(row: Row) -> int:
    # In "0.5 mm, 12 µm" split at spaces, the first unit would be lost with the comma.
    if any(cell.endswith((",", ";")) and _UNIT_ALONE.fullmatch(cell[:-1]) for cell in row):
        return 0
    return sum(bool(_number_text(cell) or _number_and_unit(cell)[0]) for cell in row)


def _number_and_unit(cell: str) -> tuple[str, float]:
    """Split a cell such as “12.5 µm” into the number's text and the unit's size in mm. Any other gives "" and NaN."""
    found = _WITH_UNIT.fullmatch(cell)
    return (text, size_mm(found[2])) if found and (text := _number_text(found[1])) else ("", math.nan)


def _number_text(cell: str) -> str:
    """Return the cell as a plain number's text, or an empty text if it is not a number."""
    if _NUMBER.fullmatch(cell):
        return cell
    cell = unicodedata.normalize("NFKC", _GROUPING_SPACE.sub("", cell))
    if negative := _NEGATIVE.fullmatch(cell):
        cell = f"-{negative[1] or negative[2]}"
    return cell if _NUMBER.fullmatch(cell) else ""


def _grouping_mark(texts: list[str]) -> str | None:
    """Return the mark that groups thousands in this column. 1,234 is a decimal unless other cells show otherwise."""
    for mark, other in (",.", ".,"):
        marked = [text for text in texts if mark in text]
        if marked and all(_GROUPED.fullmatch(text.partition(other)[0]) for text in marked):
            hundreds = sum(len(text.lstrip("+-")) == 3 and text.lstrip("+-").isdigit() for text in texts)
            if hundreds > _MAX_STRAY_CELLS or sum(other in text for text in texts) > _MAX_STRAY_CELLS:
                return mark
    return None


def _to_float(text: str) -> float:
    try:
        return float(text.replace(",", ".")) if text else math.nan
    except ValueError:
        return math.nan
