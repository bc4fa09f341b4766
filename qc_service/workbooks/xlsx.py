"""Excel's xlsx, read in one pass.

python-calamine gives no formats, struck-out text or hidden rows, and may abort its process on a damaged file.
openpyxl gives hidden rows only with the whole workbook in memory, and formulas only in place of their results.
"""

import re
from collections.abc import Iterator
from functools import lru_cache
from xml.etree.ElementTree import Element
from zipfile import ZipFile

from qc_service.language.messages import Message
from qc_service.workbooks.builder import PLAIN, ReadOptions, SheetBuilder, Style, hidden_sheet
from qc_service.workbooks.cells import DAY_ZERO, DAY_ZERO_1904, Cell, Sheet, clean, parse_iso_date
from qc_service.workbooks.number_formats import BUILT_IN_FORMATS
from qc_service.workbooks.package import Package
from qc_service.workbooks.xml_stream import attributes, is_true, iter_elements, local_name

_ESCAPE = re.compile(r"_x(00[0-9A-Fa-f]{2})_")
_RANGE = re.compile(r"\$?([A-Z]+)\$?(\d+):\$?([A-Z]+)\$?(\d+)")
_STRUCK_BY_RULE = Message("A rule of conditional formatting may strike out cells. They are read all the same.")


def read_xlsx(archive: ZipFile, options: ReadOptions) -> Iterator[Sheet]:
    """Yield the sheets of an xlsx file."""
    package = Package(archive, "xml")
    book = _Book(package)
    for attrs in book.sheets:
        if path := package.take_worksheet(attrs.get("id")):
            title, is_hidden = attrs["name"], attrs.get("state", "visible") != "visible"
            yield hidden_sheet(title) if is_hidden and options.as_shown else book.read_sheet(title, path, options)


class _Book:
    """What all sheets share: the calendar, the styles and the texts."""

    def __init__(self, package: Package) -> None:
        self._package = package
        self.sheets: list[dict[str, str]] = []
        self._day_zero = DAY_ZERO
        self._is_calculated: bool | None = None
        for name, element in self._elements(package.main, "sheet", "workbookPr", "calcPr"):
            if name == "sheet":
                self.sheets.append(attributes(element))
            elif name == "calcPr":
                # Excel recalculates what it opens, and writes calcId. LibreOffice keeps a stored 0 as it is.
                self._is_calculated = (
                    False if is_true(element.get("fullCalcOnLoad")) else "calcId" in element.attrib or None
                )
            elif is_true(element.get("date1904")):
                self._day_zero = DAY_ZERO_1904
        self._strings = [_rich_text(item) for _name, item in self._elements(package.strings, "si", required=False)]
        self._styles: dict[str, Style] = {}
        self._struck_rule_styles: set[str] = set()
        self._read_styles(package.styles)

    def read_sheet(self, title: str, path: str, options: ReadOptions) -> Sheet:
        sheet, row = SheetBuilder(options, self._day_zero), 0
        for name, element in self._elements(path, "row", "col", "mergeCell", "cfRule"):
            if name == "row" and (len(element) or element.attrib):
                row = int(element.get("r") or row + 1)
                if is_true(element.get("hidden")) or float(element.get("ht") or 1) == 0:
                    sheet.hidden_rows.add(row)
                self._read_row(sheet, row, element)
            elif name == "row":
                row += not element.text  # a control's anchor has a "row" too, with its number as text
            elif name == "col" and (is_true(element.get("hidden")) or float(element.get("width") or 1) == 0):
                first = int(element.attrib["min"])
                sheet.hide_columns(first - 1, int(element.attrib["max"]) - first + 1)
            elif name == "mergeCell" and (found := _RANGE.fullmatch(element.get("ref", ""))):
                top, left = int(found[2]), _column_index(found[1])
                sheet.merge(top, left, int(found[4]) - top + 1, _column_index(found[3]) - left + 1)
            elif name == "cfRule" and element.get("dxfId") in self._struck_rule_styles:
                sheet.warnings[_STRUCK_BY_RULE] = None
        return sheet.build(title, calculated=self._is_calculated)

    def _read_row(self, sheet: SheetBuilder, row: int, cells: Element) -> None:
        namespace = cells.tag.removesuffix("row")
        value_tag, formula_tag, text_tag = f"{namespace}v", f"{namespace}f", f"{namespace}is"
        column = -1
        for cell in cells:
            address = cell.get("r", "")
            letters = address.rstrip("0123456789")
            row, column = int(address[len(letters) :] or row), _column_index(letters) if address else column + 1
            if not len(cell):
                continue
            kind, stored = cell.get("t", "n"), cell.findtext(value_tag)
            style = self._styles.get(cell.get("s", "0"), PLAIN)
            if stored:
                value, struck = self._strings[int(stored)] if kind == "s" else (_stored_value(kind, stored), False)
                sheet.add_cell(row, column, value, style, struck=struck)
            elif (inline := cell.find(text_tag)) is not None:
                stored, struck = _rich_text(inline)
                sheet.add_cell(row, column, stored, style, struck=struck)
            if (formula := cell.findtext(formula_tag)) is not None:
                if kind == "n":
                    sheet.add_formula(row, column, float(stored) if stored and stored.strip() else None)
                elif not stored or stored == "0":
                    sheet.add_formula(row, column, stored and 0, may_be_blank='""' in formula or not formula)

    def _read_styles(self, path: str) -> None:
        """Store the cell styles, and which styles of conditional formatting are struck out."""
        codes = {str(number): code for number, code in BUILT_IN_FORMATS.items()}
        struck: set[str] = set()
        styles: list[dict[str, str]] = []
        for name, group in self._elements(path, "numFmts", "fonts", "cellStyleXfs", "cellXfs", "dxfs", required=False):
            if name == "numFmts":
                codes |= {entry.get("numFmtId", ""): entry.get("formatCode", "") for entry in group}
            elif name == "cellXfs":
                styles = [attributes(style) for style in group]
            elif name in ("fonts", "dxfs"):
                found = struck if name == "fonts" else self._struck_rule_styles
                found.update(str(index) for index, entry in enumerate(group) if _is_struck(entry))
        for index, style in enumerate(styles):
            self._styles[str(index)] = Style(codes.get(style.get("numFmtId", ""), ""), style.get("fontId") in struck)

    def _elements(self, path: str, *wanted: str, required: bool = True) -> Iterator[tuple[str, Element]]:
        return self._package.read(path, iter_elements, *wanted, required=required)


def _stored_value(kind: str, stored: str) -> Cell:
    if kind == "n" and stored.strip():
        return float(stored)
    return is_true(stored) if kind == "b" else parse_iso_date(stored) if kind == "d" else clean(stored)


def _rich_text(item: Element) -> tuple[str, bool]:
    """Return the text, and whether any of it is struck out."""
    text, struck = "", False
    for part in item:
        if (name := local_name(part.tag)) == "t":
            text += part.text or ""
        elif name == "r":
            text += part.findtext("{*}t", "")
            struck |= _is_struck(part)
    return clean(_ESCAPE.sub(lambda found: chr(int(found[1], 16)), text) if "_x" in text else text), struck


def _is_struck(font: Element) -> bool:
    return any(is_true(mark.get("val", "1")) for mark in font.iterfind(".//{*}strike"))


@lru_cache(maxsize=2**14)
def _column_index(letters: str) -> int:
    if not re.fullmatch("[A-Z]{1,3}", letters := letters.upper().replace("$", "")):
        raise ValueError("not a cell's address")
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(reversed(letters))) - 1
