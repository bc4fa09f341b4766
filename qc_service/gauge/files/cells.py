"""A text file or a workbook as rows of cells, and cells as numbers."""

import csv
import io
import math
import re
import unicodedata
import zipfile
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qc_service.errors import InputError
from qc_service.gauge.files.limits import check_bytes, check_rows, cut_short, refusing_damage
from qc_service.messages import Message
from qc_service.text_encoding import decode_text

_MOST_COLUMNS = 32
_SEPARATORS = (";", "\t", "|", " ", ",")  # the comma last, since it may be the decimal mark
_NUMBER = re.compile(r"[+-]?(\d[\d.,]*\d|\d|\d+\.|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,]\d{3})+", re.ASCII)
_GROUPING_SPACE = re.compile(r"(?<=\d)[ \xa0\u202f'’](?=\d{3}(?!\d))")


@dataclass(frozen=True)
class Sheet:
    rows: list[list[str]]
    split_at_spaces: bool = False  # then a heading of several words is spread over several cells


def not_a_scan() -> InputError:
    return InputError(
        Message(
            "The file is neither a picture (JPEG, PNG, TIFF, BMP, WebP, HEIC, PDF) nor a table of points "
            "with a column of positions and a column of heights."
        )
    )


def from_text(data: bytes) -> Sheet:
    try:
        text = decode_text(data.rstrip(b"\0") if data.endswith(b"\0" * 8) else data)
    except InputError as error:
        raise not_a_scan() from error
    check_rows(max(text.count("\n"), text.count("\r")))
    lines = re.split(r"\r*\n|\r", text.replace("−", "-"))
    sample = lines[:: max(1, len(lines) // 300)]
    counts = {mark: sum(_count_numbers(row) >= 2 for row in _split(sample, mark)) for mark in _SEPARATORS}
    if not any(counts.values()):
        raise not_a_scan()
    if data.endswith(b"\0" * 8):
        raise cut_short()
    separator = next(mark for mark in _SEPARATORS if counts[mark] >= 0.8 * max(counts.values()))
    # With no line end after it, a last line shorter than those before may have lost digits.
    if len(lines) > 20 and len({len(line) for line in lines[-20:-1]}) == 1 and len(lines[-1]) < len(lines[-2]):
        lines.pop()
    return Sheet(_split(lines, separator), split_at_spaces=separator == " ")


def check_unpacked_size(data: bytes) -> None:
    if data.startswith(b"PK"):
        with refusing_damage("Excel"), zipfile.ZipFile(io.BytesIO(data)) as archive:
            check_bytes(sum(member.file_size for member in archive.infolist()))


def from_workbook(data: bytes) -> list[Sheet]:
    from python_calamine import CalamineWorkbook

    check_unpacked_size(data)
    sheets = []
    with refusing_damage("Excel"):
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        for name in book.sheet_names:
            rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            check_rows(len(rows))
            sheets.append(Sheet([[_cell_text(cell) for cell in row[:_MOST_COLUMNS]] for row in rows]))
    return sheets


def to_numbers(rows: Sequence[Sequence[str]]) -> NDArray[np.float64]:
    """Rows × columns, with NaN for whatever is not a number."""
    values = np.full((len(rows), max(map(len, rows), default=0)), np.nan)
    for column in range(values.shape[1]):
        texts = [_number_text(row[column]) if column < len(row) else "" for row in rows]
        grouping = _grouping_mark(texts)
        values[:, column] = [_to_float(text.replace(grouping, "") if grouping else text) for text in texts]
    values[~(np.abs(values) < 1e15)] = np.nan  # instruments write 9.9E+37 and the like for "no reading"
    return values


def _cell_text(cell: object) -> str:
    # With an exponent, 1.234 cannot be taken for grouped thousands.
    return f"{cell:.15e}" if isinstance(cell, float) else str(cell).strip().replace("−", "-")


def _split(lines: Iterable[str], separator: str) -> list[list[str]]:
    return [[cell.strip(" \t\xa0\"'") for cell in _split_line(line, separator)[:_MOST_COLUMNS]] for line in lines]


def _split_line(line: str, separator: str) -> list[str]:
    line = line[:4096]
    if separator == " ":
        return [cell for cell in line.replace("\t", " ").split(" ") if cell]
    if '"' in line:  # line by line, so that a stray quote in the preamble cannot swallow the data
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return line.split(separator)


def _count_numbers(row: list[str]) -> int:
    return sum(bool(_number_text(cell)) for cell in row)


def _number_text(cell: str) -> str:
    if _NUMBER.fullmatch(cell):
        return cell
    cell = unicodedata.normalize("NFKC", _GROUPING_SPACE.sub("", cell))
    return cell if _NUMBER.fullmatch(cell) else ""


def _grouping_mark(texts: list[str]) -> str | None:
    """The mark that groups thousands in this column. On its own, 1,234 is a decimal: the neighbours must show more."""
    for mark, other in (",.", ".,"):
        marked = [text for text in texts if mark in text]
        if marked and all(_GROUPED.fullmatch(text.partition(other)[0]) for text in marked):
            hundreds = sum(len(text.lstrip("+-")) == 3 and text.lstrip("+-").isdigit() for text in texts)
            if hundreds > 3 or sum(other in text for text in texts) > 3:
                return mark
    return None


def _to_float(text: str) -> float:
    try:
        return float(text.replace(",", ".")) if text else math.nan
    except ValueError:
        return math.nan
