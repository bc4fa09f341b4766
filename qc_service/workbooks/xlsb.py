"""Excel's binary xlsb."""

from collections.abc import Iterator
from struct import iter_unpack, unpack_from
from zipfile import ZipFile

from xlrd import error_text_from_code

from qc_service.workbooks import xlsb_records as kinds
from qc_service.workbooks.builder import PLAIN, ReadOptions, SheetBuilder, Style, hidden_sheet
from qc_service.workbooks.cells import DAY_ZERO, DAY_ZERO_1904, Cell, Sheet, clean
from qc_service.workbooks.number_formats import BUILT_IN_FORMATS
from qc_service.workbooks.package import Package
from qc_service.workbooks.xls import may_give_blank
from qc_service.workbooks.xlsb_records import number_in, records, sheet_records, text_at

# Kinds of record.
_FONT, _FORMAT, _STYLE, _COLUMNS, _MERGED = 43, 44, 47, 60, 176
_BOOK, _SHEET, _CALCULATION, _CELL_STYLES = 153, 156, 157, 617


def read_xlsb(archive: ZipFile, options: ReadOptions) -> Iterator[Sheet]:
    """Yield the sheets of an xlsb file."""
    package = Package(archive, "bin")
    book = _Book(package)
    for title, link, is_hidden in book.sheets:
        if path := package.take_worksheet(link):
            yield hidden_sheet(title) if is_hidden and options.as_shown else book.read_sheet(title, path, options)


class _Book:
    """What all sheets share: the calendar, the styles and the texts."""

    def __init__(self, package: Package) -> None:
        self._package = package
        self.sheets: list[tuple[str, str, bool]] = []  # the title, the link, and whether it is hidden
        self._day_zero = DAY_ZERO
        self._is_calculated: bool | None = None
        for kind, body in package.read(package.main, records):
            if kind == _SHEET:
                link, end = ("", 12) if body[8:12] == b"\xff" * 4 else text_at(body, 8)
                self.sheets.append((text_at(body, end)[0], link, body[0] != 0))
            elif kind == _BOOK and body[0] & 1:
                self._day_zero = DAY_ZERO_1904
            elif kind == _CALCULATION:  # the same two fields as fullCalcOnLoad and calcId in an xlsx
                self._is_calculated = False if body[24] & 1 else any(body[:4]) or None
        self._struck_fonts: set[int] = set()
        self._styles = self._read_styles()
        strings = package.read(package.strings, records, required=False)
        self._strings = [self._rich_text(body) for kind, body in strings if kind == kinds.STRING]

    def read_sheet(self, title: str, path: str, options: ReadOptions) -> Sheet:
        sheet = SheetBuilder(options, self._day_zero)
        for kind, body, row, column in self._package.read(path, sheet_records):
            if column is not None:
                self._read_cell(sheet, row, column, kind, body)
            elif kind == kinds.ROW:
                height, flags = unpack_from("<8xHxB", body)
                if flags & 16 or (flags & 32 and not height):
                    sheet.hidden_rows.add(row)
            elif kind == _COLUMNS:
                first, last, width, flags = unpack_from("<III4xB", body)
                if flags & 1 or not width:
                    sheet.hide_columns(first, last - first + 1)
            elif kind == _MERGED:
                top, bottom, left, right = unpack_from("<4I", body)
                sheet.merge(top + 1, left, max(bottom - top, 0) + 1, max(right - left, 0) + 1)
        return sheet.build(title, calculated=self._is_calculated)

    def _read_cell(self, sheet: SheetBuilder, row: int, column: int, kind: int, body: bytes) -> None:
        if kind != kinds.BLANK:
            value, struck = self._stored_value(kinds.FORMULAS.get(kind, kind), body)
            style = self._styles.get(int.from_bytes(body[:3], "little"), PLAIN)
            sheet.add_cell(row, column, value, style, struck=struck)
        if kinds.FORMULAS.get(kind) == kinds.REAL:
            sheet.add_formula(row, column, number_in(kinds.REAL, body))
        elif kinds.FORMULAS.get(kind) == kinds.TEXT:
            result, end = text_at(body, 4)
            sheet.add_formula(row, column, result, may_be_blank=may_give_blank(body[end + 6 :]))

    def _stored_value(self, kind: int, body: bytes) -> tuple[Cell, bool]:
        """Return a cell's value, and whether any of its text is struck out."""
        if kind in (kinds.PACKED, kinds.REAL):
            return number_in(kind, body), False
        if kind in (kinds.BOOLEAN, kinds.ERROR):
            return bool(body[4]) if kind == kinds.BOOLEAN else error_text_from_code.get(body[4], "#N/A"), False
        if kind == kinds.SHARED_TEXT:
            return self._strings[unpack_from("<I", body, 4)[0]]
        return self._rich_text(body[4:]) if kind == kinds.RICH_TEXT else (clean(text_at(body, 4)[0]), False)

    def _rich_text(self, body: bytes) -> tuple[str, bool]:
        """Return the text, and whether any of it is struck out."""
        text, end = text_at(body, 1)
        runs = body[end + 4 :][: 4 * unpack_from("<I", body, end)[0]] if body[0] & 1 else b""
        return clean(text), any(font in self._struck_fonts for _start, font in iter_unpack("<HH", runs))

    def _read_styles(self) -> dict[int, Style]:
        """Return the cell styles by their numbers, and note which fonts are struck out."""
        codes, font_count = dict(BUILT_IN_FORMATS), 0
        styles: dict[int, Style] = {}
        in_cell_styles = False
        for kind, body in self._package.read(self._package.styles, records, required=False):
            if kind == _FORMAT:
                codes[unpack_from("<H", body)[0]] = text_at(body, 2)[0]
            elif kind == _FONT:
                self._struck_fonts.update([font_count] if body[2] & 8 else [])
                font_count += 1
            elif kind in (_CELL_STYLES, _CELL_STYLES + 1):  # the start and the end of their list
                in_cell_styles = kind == _CELL_STYLES
            elif kind == _STYLE and in_cell_styles:
                code, font = unpack_from("<HH", body, 2)
                styles[len(styles)] = Style(codes.get(code, ""), font in self._struck_fonts)
        return styles
