"""Excel's xlsx, in one pass. The libraries that are quick enough give neither formats, formulas nor hidden rows."""

import re
from collections.abc import Iterator
from datetime import date
from functools import lru_cache
from xml.etree.ElementTree import Element
from zipfile import ZipFile

from qc_service.journal.cells import clean
from qc_service.journal.model import DAY_ZERO, DAY_ZERO_1904, Cell, Sheet
from qc_service.journal.workbooks.grid import Grid, hidden_sheet, iso_moment
from qc_service.journal.workbooks.number_formats import BUILT_IN, number_as_shown, text_as_shown
from qc_service.journal.workbooks.package import Package
from qc_service.journal.workbooks.xml_stream import attributes, is_on, local, pieces
from qc_service.language.messages import Message

_ESCAPE = re.compile(r"_x(00[0-9A-Fa-f]{2})_")
_RANGE = re.compile(r"\$?([A-Z]+)\$?(\d+):\$?([A-Z]+)\$?(\d+)")
_STRUCK_BY_RULE = Message("A rule of conditional formatting may strike out cells. They are read all the same.")


def read_xlsx(archive: ZipFile) -> Iterator[Sheet]:
    package = Package(archive, "xml")
    book = _Book(package)
    for about in book.sheets:
        if path := package.take_worksheet(about.get("id")):
            is_visible = about.get("state", "visible") == "visible"
            yield book.read_sheet(about["name"], path) if is_visible else hidden_sheet(about["name"])


class _Book:
    def __init__(self, package: Package) -> None:
        self._package = package
        self.sheets: list[dict[str, str]] = []
        self._day_zero: date = DAY_ZERO
        self._is_calculated: bool | None = None
        for name, element in self._pieces(package.main, "sheet", "workbookPr", "calcPr"):
            if name == "sheet":
                self.sheets.append(attributes(element))
            elif name == "calcPr":
                # Excel recalculates what it opens, and signs with calcId. LibreOffice keeps a stored 0 as it is.
                self._is_calculated = (
                    False if is_on(element.get("fullCalcOnLoad")) else "calcId" in element.attrib or None
                )
            elif is_on(element.get("date1904")):
                self._day_zero = DAY_ZERO_1904
        self._strings = [_rich_text(item) for _name, item in self._pieces(package.strings, "si", needed=False)]
        self._styles: dict[str, tuple[str, bool]] = {}  # the number format, and whether it is struck out
        self._striking_rules: set[str] = set()
        self._read_styles(package.styles)
        self._value = lru_cache(2**16)(self._read_value)

    def read_sheet(self, title: str, path: str) -> Sheet:
        grid, row = Grid(title, self._day_zero), 0
        for name, element in self._pieces(path, "row", "col", "mergeCell", "cfRule"):
            if name == "row" and (len(element) or element.attrib):
                row = int(element.get("r") or row + 1)
                if is_on(element.get("hidden")) or float(element.get("ht") or 1) == 0:
                    grid.hidden_rows.add(row)
                self._read_row(grid, row, element)
            elif name == "row":
                row += not element.text  # a control's anchor has a "row" too, with its number as text
            elif name == "col" and (is_on(element.get("hidden")) or float(element.get("width") or 1) == 0):
                first = int(element.attrib["min"])
                grid.hide_columns(first - 1, int(element.attrib["max"]) - first + 1)
            elif name == "mergeCell" and (found := _RANGE.fullmatch(element.get("ref", ""))):
                top, left = int(found[2]), _column(found[1])
                grid.merge(top, left, int(found[4]) - top + 1, _column(found[3]) - left + 1)
            elif name == "cfRule" and element.get("dxfId") in self._striking_rules:
                grid.notes[_STRUCK_BY_RULE] = None
        return grid.sheet(calculated=self._is_calculated)

    def _read_row(self, grid: Grid, row: int, cells: Element) -> None:
        space = cells.tag.removesuffix("row")
        value_tag, formula_tag, text_tag = f"{space}v", f"{space}f", f"{space}is"
        column = -1
        for cell in cells:
            column = _column(place.rstrip("0123456789")) if (place := cell.get("r")) else column + 1
            if not len(cell):
                continue
            kind, stored, style = cell.get("t", "n"), cell.findtext(value_tag), cell.get("s", "0")
            if stored:
                value, struck = self._value(kind, stored, style)
                grid.put(row, column, value, struck=struck)
            elif (inline := cell.find(text_tag)) is not None:
                (text, partly), (code, struck) = _rich_text(inline), self._styles.get(style, ("", False))
                grid.put(row, column, text_as_shown(text, code), struck=struck or partly)
                stored = text
            if (formula := cell.findtext(formula_tag)) is not None:
                if kind == "n":
                    grid.formula(row, column, float(stored) if stored and stored.strip() else None)
                elif not stored or stored == "0":
                    grid.formula(row, column, stored and 0, may_be_blank='""' in formula or not formula)

    def _read_value(self, kind: str, stored: str, style: str) -> tuple[Cell, bool]:
        code, struck = self._styles.get(style, ("", False))
        if kind == "s":
            text, partly = self._strings[int(stored)]
            return text_as_shown(text, code), struck or partly
        if kind == "n" and stored.strip():
            return number_as_shown(float(stored), code, self._day_zero) if code else float(stored), struck
        if kind == "b":
            return is_on(stored), struck
        return iso_moment(stored) if kind == "d" else text_as_shown(clean(stored), code), struck

    def _read_styles(self, path: str) -> None:
        codes = {str(number): code for number, code in BUILT_IN.items()}
        struck: set[str] = set()
        styles: list[dict[str, str]] = []
        for name, group in self._pieces(path, "numFmts", "fonts", "cellStyleXfs", "cellXfs", "dxfs", needed=False):
            if name == "numFmts":
                codes |= {entry.get("numFmtId", ""): entry.get("formatCode", "") for entry in group}
            elif name == "cellXfs":
                styles = [attributes(style) for style in group]
            elif name in ("fonts", "dxfs"):
                found = struck if name == "fonts" else self._striking_rules
                found.update(str(index) for index, entry in enumerate(group) if _is_struck(entry))
        for index, style in enumerate(styles):
            self._styles[str(index)] = codes.get(style.get("numFmtId", ""), ""), style.get("fontId") in struck

    def _pieces(self, path: str, *wanted: str, needed: bool = True) -> Iterator[tuple[str, Element]]:
        return self._package.read(path, pieces, *wanted, needed=needed)


def _rich_text(item: Element) -> tuple[str, bool]:
    """With whether any of it is struck out."""
    text, struck = "", False
    for part in item:
        if (name := local(part.tag)) == "t":
            text += part.text or ""
        elif name == "r":
            text += part.findtext("{*}t", "")
            struck |= _is_struck(part)
    return clean(_ESCAPE.sub(lambda found: chr(int(found[1], 16)), text) if "_x" in text else text), struck


def _is_struck(font: Element) -> bool:
    return any(is_on(mark.get("val", "1")) for mark in font.iterfind(".//{*}strike"))


@lru_cache(maxsize=2**14)
def _column(letters: str) -> int:
    if not re.fullmatch("[A-Z]{1,3}", letters := letters.upper().replace("$", "")):
        raise ValueError("not a cell's address")
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(reversed(letters))) - 1
