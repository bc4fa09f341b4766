"""Excel's binary xlsb, record by record as Microsoft's [MS-XLSB] lays them out.

python-calamine reads it too, but gives no formats, takes #DIV/0! for an empty cell, fills a rectangle out to the
farthest cell, and may abort its process on a damaged file.
"""

import io
from collections.abc import Iterator
from datetime import date
from functools import lru_cache
from struct import iter_unpack, pack, unpack, unpack_from
from typing import Any
from zipfile import ZipFile

from xlrd import error_text_from_code

from qc_service.errors import TooLargeError
from qc_service.journal.cells import clean
from qc_service.journal.model import DAY_ZERO, DAY_ZERO_1904, Cell, Sheet
from qc_service.journal.workbooks.grid import Grid, hidden_sheet
from qc_service.journal.workbooks.number_formats import BUILT_IN, number_as_shown, text_as_shown
from qc_service.journal.workbooks.package import Package
from qc_service.journal.workbooks.xml_stream import MOST_BYTES_A_PIECE, OVERGROWN

_ROW, _BLANK, _PACKED, _ERROR, _BOOLEAN, _REAL, _TEXT, _SHARED_TEXT, _RICH_TEXT = *range(8), 62
_FORMULAS = {8: _TEXT, 9: _REAL, 10: _BOOLEAN, 11: _ERROR}  # by what their results are stored as
_NEXT_CELLS = range(12, 19)  # as the kinds from _BLANK on, but without a column: each follows the last
_STRING, _FONT, _FORMAT, _STYLE, _COLUMNS, _END_OF_CELLS, _MERGED = 19, 43, 44, 47, 60, 146, 176
_BOOK, _SHEET, _CALCULATION, _CELL_STYLES = 153, 156, 157, 617
_EMPTY_TEXT, _SHARED_FORMULA = b"\x17\0\0", b"\1"  # among a formula's tokens


def read_xlsb(archive: ZipFile) -> Iterator[Sheet]:
    package = Package(archive, "bin")
    book = _Book(package)
    for title, link, is_hidden in book.sheets:
        if path := package.take_worksheet(link):
            yield hidden_sheet(title) if is_hidden else book.read_sheet(title, path)


class _Book:
    def __init__(self, package: Package) -> None:
        self._package = package
        self.sheets: list[tuple[str, str, bool]] = []
        self._day_zero: date = DAY_ZERO
        self._is_calculated: bool | None = None
        for kind, body in package.read(package.main, _records):
            if kind == _SHEET:
                link, end = ("", 12) if body[8:12] == b"\xff" * 4 else _text(body, 8)
                self.sheets.append((_text(body, end)[0], link, body[0] != 0))
            elif kind == _BOOK and body[0] & 1:
                self._day_zero = DAY_ZERO_1904
            elif kind == _CALCULATION:  # as in an xlsx: a wish to be recalculated, or else Excel's signature
                self._is_calculated = False if body[24] & 1 else any(body[:4]) or None
        self._struck_fonts: set[int] = set()
        self._styles = self._read_styles()
        strings = package.read(package.strings, _records, needed=False)
        self._strings = [self._rich_text(body) for kind, body in strings if kind == _STRING]
        self._value = lru_cache(2**16)(self._read_value)

    def read_sheet(self, title: str, path: str) -> Sheet:
        grid, row, column, is_whole = Grid(title, self._day_zero), 1, -1, False
        for kind, body in self._package.read(path, _records):
            if kind == _ROW:
                above, height, flags = unpack_from("<I4xHxB", body)
                row, column = above + 1, -1
                if flags & 16 or (flags & 32 and not height):
                    grid.hidden_rows.add(row)
            elif kind in _NEXT_CELLS:
                self._read_cell(grid, row, column := column + 1, kind - _NEXT_CELLS.start + _BLANK, body)
            elif kind < _NEXT_CELLS.start or kind == _RICH_TEXT:
                self._read_cell(grid, row, column := unpack_from("<I", body)[0], kind, body[4:])
            elif kind == _COLUMNS:
                first, last, width, flags = unpack_from("<III4xB", body)
                if flags & 1 or not width:
                    grid.hide_columns(first, last - first + 1)
            elif kind == _MERGED:
                top, bottom, left, right = unpack_from("<4I", body)
                grid.merge(top + 1, left, max(bottom - top, 0) + 1, max(right - left, 0) + 1)
            is_whole |= kind == _END_OF_CELLS
        if not is_whole:
            raise ValueError("a sheet is cut short")
        return grid.sheet(calculated=self._is_calculated)

    def _read_cell(self, grid: Grid, row: int, column: int, kind: int, body: bytes) -> None:
        """The body has four bytes of style, then the value, and then any formula."""
        if kind != _BLANK:
            value, struck = self._value(_FORMULAS.get(kind, kind), body)
            grid.put(row, column, value, struck=struck)
        if _FORMULAS.get(kind) == _REAL:
            grid.formula(row, column, unpack_from("<d", body, 4)[0])
        elif _FORMULAS.get(kind) == _TEXT:
            stored, end = _text(body, 4)
            tokens = body[end + 6 :]
            grid.formula(row, column, stored, may_be_blank=_EMPTY_TEXT in tokens or tokens.startswith(_SHARED_FORMULA))

    def _read_value(self, kind: int, body: bytes) -> tuple[Cell, bool]:
        code, struck = self._styles.get(int.from_bytes(body[:3], "little"), ("", False))
        if kind in (_PACKED, _REAL):
            number = _unpacked(*unpack_from("<i", body, 4)) if kind == _PACKED else unpack_from("<d", body, 4)[0]
            return number_as_shown(number, code, self._day_zero), struck
        if kind in (_BOOLEAN, _ERROR):
            return bool(body[4]) if kind == _BOOLEAN else error_text_from_code.get(body[4], "#N/A"), struck
        if kind == _SHARED_TEXT:
            text, partly = self._strings[unpack_from("<I", body, 4)[0]]
        else:
            text, partly = self._rich_text(body[4:]) if kind == _RICH_TEXT else (clean(_text(body, 4)[0]), False)
        return text_as_shown(text, code), struck or partly

    def _rich_text(self, body: bytes) -> tuple[str, bool]:
        """With whether any of it is struck out."""
        text, end = _text(body, 1)
        runs = body[end + 4 :][: 4 * unpack_from("<I", body, end)[0]] if body[0] & 1 else b""
        return clean(text), any(font in self._struck_fonts for _start, font in iter_unpack("<HH", runs))

    def _read_styles(self) -> dict[int, tuple[str, bool]]:
        """The number format of each, and whether it is struck out."""
        codes, fonts = dict(BUILT_IN), 0
        styles: dict[int, tuple[str, bool]] = {}
        is_of_cells = False
        for kind, body in self._package.read(self._package.styles, _records, needed=False):
            if kind == _FORMAT:
                codes[unpack_from("<H", body)[0]] = _text(body, 2)[0]
            elif kind == _FONT:
                self._struck_fonts.update([fonts] if body[2] & 8 else [])
                fonts += 1
            elif kind in (_CELL_STYLES, _CELL_STYLES + 1):  # their beginning and their end
                is_of_cells = kind == _CELL_STYLES
            elif kind == _STYLE and is_of_cells:
                code, font = unpack_from("<HH", body, 2)
                styles[len(styles)] = codes.get(code, ""), font in self._struck_fonts
        return styles


def _records(source: Any) -> Iterator[tuple[int, bytes]]:
    read = io.BufferedReader(source).read

    def number(byte: int) -> int:
        """Seven bits in each byte, and the eighth says that another follows."""
        value = byte & 127
        for shift in (7, 14, 21):
            if byte < 128:
                break
            byte = read(1)[0]
            value |= (byte & 127) << shift
        return value

    while first := read(1):
        kind, size = number(first[0]), number(read(1)[0])
        if size > MOST_BYTES_A_PIECE:
            raise TooLargeError(OVERGROWN, "file")
        if len(body := read(size)) < size:
            raise ValueError("a record is cut short")
        yield kind, body


def _text(body: bytes, start: int) -> tuple[str, int]:
    """With the place where it ends."""
    end = start + 4 + 2 * unpack_from("<I", body, start)[0]
    if end > len(body):
        raise ValueError("a text is longer than its record")
    return body[start + 4 : end].decode("utf-16-le", "replace"), end


def _unpacked(bits: int) -> float:
    """Thirty bits are a whole number or the top of a real one. Of the other two, one says which, and one divides."""
    number = bits >> 2 if bits & 2 else unpack("<d", pack("<4xi", bits & ~3))[0]
    return number / 100 if bits & 1 else float(number)
