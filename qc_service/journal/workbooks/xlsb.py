"""A journal in Excel's binary xlsb, with its formats."""

from collections.abc import Iterator
from datetime import date
from functools import lru_cache
from struct import iter_unpack, unpack_from
from zipfile import ZipFile

from xlrd import error_text_from_code

from qc_service.journal.cells import clean
from qc_service.journal.model import DAY_ZERO, DAY_ZERO_1904, Cell, Sheet
from qc_service.journal.workbooks.grid import Grid, hidden_sheet
from qc_service.journal.workbooks.number_formats import BUILT_IN, number_as_shown, text_as_shown
from qc_service.journal.workbooks.package import Package
from qc_service.spelling import xlsb
from qc_service.spelling.xlsb import number_in, records, sheet_records, text_at

_FONT, _FORMAT, _STYLE, _COLUMNS, _MERGED = 43, 44, 47, 60, 176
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
        for kind, body in package.read(package.main, records):
            if kind == _SHEET:
                link, end = ("", 12) if body[8:12] == b"\xff" * 4 else text_at(body, 8)
                self.sheets.append((text_at(body, end)[0], link, body[0] != 0))
            elif kind == _BOOK and body[0] & 1:
                self._day_zero = DAY_ZERO_1904
            elif kind == _CALCULATION:  # as in an xlsx: a wish to be recalculated, or else Excel's signature
                self._is_calculated = False if body[24] & 1 else any(body[:4]) or None
        self._struck_fonts: set[int] = set()
        self._styles = self._read_styles()
        strings = package.read(package.strings, records, needed=False)
        self._strings = [self._rich_text(body) for kind, body in strings if kind == xlsb.STRING]
        self._value = lru_cache(2**16)(self._read_value)

    def read_sheet(self, title: str, path: str) -> Sheet:
        grid = Grid(title, self._day_zero)
        for kind, body, row, column in self._package.read(path, sheet_records):
            if column is not None:
                self._read_cell(grid, row, column, kind, body)
            elif kind == xlsb.ROW:
                height, flags = unpack_from("<8xHxB", body)
                if flags & 16 or (flags & 32 and not height):
                    grid.hidden_rows.add(row)
            elif kind == _COLUMNS:
                first, last, width, flags = unpack_from("<III4xB", body)
                if flags & 1 or not width:
                    grid.hide_columns(first, last - first + 1)
            elif kind == _MERGED:
                top, bottom, left, right = unpack_from("<4I", body)
                grid.merge(top + 1, left, max(bottom - top, 0) + 1, max(right - left, 0) + 1)
        return grid.sheet(calculated=self._is_calculated)

    def _read_cell(self, grid: Grid, row: int, column: int, kind: int, body: bytes) -> None:
        """Any formula follows the value."""
        if kind != xlsb.BLANK:
            value, struck = self._value(xlsb.FORMULAS.get(kind, kind), body)
            grid.put(row, column, value, struck=struck)
        if xlsb.FORMULAS.get(kind) == xlsb.REAL:
            grid.formula(row, column, unpack_from("<d", body, 4)[0])
        elif xlsb.FORMULAS.get(kind) == xlsb.TEXT:
            stored, end = text_at(body, 4)
            tokens = body[end + 6 :]
            grid.formula(row, column, stored, may_be_blank=_EMPTY_TEXT in tokens or tokens.startswith(_SHARED_FORMULA))

    def _read_value(self, kind: int, body: bytes) -> tuple[Cell, bool]:
        code, struck = self._styles.get(int.from_bytes(body[:3], "little"), ("", False))
        if kind in (xlsb.PACKED, xlsb.REAL):
            return number_as_shown(number_in(kind, body), code, self._day_zero), struck
        if kind in (xlsb.BOOLEAN, xlsb.ERROR):
            return bool(body[4]) if kind == xlsb.BOOLEAN else error_text_from_code.get(body[4], "#N/A"), struck
        if kind == xlsb.SHARED_TEXT:
            text, partly = self._strings[unpack_from("<I", body, 4)[0]]
        else:
            text, partly = self._rich_text(body[4:]) if kind == xlsb.RICH_TEXT else (clean(text_at(body, 4)[0]), False)
        return text_as_shown(text, code), struck or partly

    def _rich_text(self, body: bytes) -> tuple[str, bool]:
        """With whether any of it is struck out."""
        text, end = text_at(body, 1)
        runs = body[end + 4 :][: 4 * unpack_from("<I", body, end)[0]] if body[0] & 1 else b""
        return clean(text), any(font in self._struck_fonts for _start, font in iter_unpack("<HH", runs))

    def _read_styles(self) -> dict[int, tuple[str, bool]]:
        """The number format of each, and whether it is struck out."""
        codes, fonts = dict(BUILT_IN), 0
        styles: dict[int, tuple[str, bool]] = {}
        is_of_cells = False
        for kind, body in self._package.read(self._package.styles, records, needed=False):
            if kind == _FORMAT:
                codes[unpack_from("<H", body)[0]] = text_at(body, 2)[0]
            elif kind == _FONT:
                self._struck_fonts.update([fonts] if body[2] & 8 else [])
                fonts += 1
            elif kind in (_CELL_STYLES, _CELL_STYLES + 1):  # their beginning and their end
                is_of_cells = kind == _CELL_STYLES
            elif kind == _STYLE and is_of_cells:
                code, font = unpack_from("<HH", body, 2)
                styles[len(styles)] = codes.get(code, ""), font in self._struck_fonts
        return styles
