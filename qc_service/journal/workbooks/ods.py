"""OpenDocument's ods, and its flat XML form."""

import re
from collections.abc import Iterator
from datetime import date, timedelta
from functools import lru_cache
from typing import IO
from xml.etree.ElementTree import Element

from qc_service.journal.cells import clean
from qc_service.journal.model import DAY_ZERO, MOST_COLUMNS, MOST_ROWS, SPARE_ROWS, Cell, Sheet
from qc_service.journal.workbooks.grid import Grid, hidden_sheet, iso_moment
from qc_service.journal.workbooks.number_formats import number_as_shown, number_beside_text
from qc_service.journal.workbooks.xml_stream import attributes, is_on, local, pieces

_TABLE, _OFFICE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("table", "office", "text")
)
_STYLE, _REPEATED, _FORMULA = (_TABLE + name for name in ("style-name", "number-columns-repeated", "formula"))
_HEIGHT, _WIDTH = _TABLE + "number-rows-spanned", _TABLE + "number-columns-spanned"
_KIND, _VALUE, _PARAGRAPH = _OFFICE + "value-type", _OFFICE + "value", _TEXT + "p"
_SPACES = {_TEXT + "s": " ", _TEXT + "tab": " ", _TEXT + "line-break": "\n"}
_DURATION = re.compile(r"PT(\d{1,6})H(\d\d?)M(\d\d?(?:\.\d+)?)S")


def read_ods(*parts: IO[bytes]) -> Iterator[Sheet]:
    """The part with the named styles comes first."""
    book = _Book()
    for part in parts:
        for name, element in pieces(part, "style", "null-date", "table-column", "table-row", "table"):
            about = attributes(element)
            if name == "table-row":
                book.add_row(element, about)
            elif name == "table-column":
                book.add_column(about)
            elif name == "style":
                book.add_style(element, about)
            elif name == "null-date":
                book.grid.day_zero = date.fromisoformat(about.get("date-value", str(DAY_ZERO))[:10])
            elif "name" in about:
                yield book.end_sheet(about)
            else:  # a linked table's cache
                book.end_sheet({"name": ""})


class _Book:
    def __init__(self) -> None:
        self.grid = Grid("")
        self._struck: set[str] = set()  # names of styles
        self._hidden: set[str] = set()
        self._column_styles: list[str] = []
        self._row = 1

    def add_style(self, style: Element, about: dict[str, str]) -> None:
        traits = {name: value for part in style for name, value in attributes(part).items()}
        line = traits.get("text-line-through-style")
        if line != "none" and (line or about.get("parent-style-name") in self._struck):
            self._struck.add(about.get("name", ""))
        if about.get("family") == "table" and traits.get("display") == "false":
            self._hidden.add(about.get("name", ""))

    def add_column(self, about: dict[str, str]) -> None:
        count = min(int(about.get("number-columns-repeated", 1)), MOST_COLUMNS - len(self._column_styles))
        if about.get("visibility", "visible") != "visible":
            self.grid.hide_columns(len(self._column_styles), count)
        self._column_styles += [about.get("default-cell-style-name", "")] * count

    def add_row(self, cells: Element, about: dict[str, str]) -> None:
        count = max(int(about.get("number-rows-repeated", 1)), 1)
        found = self._cells(cells, about.get("default-cell-style-name"))
        for row in range(self._row, self._row + min(count, MOST_ROWS + SPARE_ROWS + 1) if found else 0):
            if about.get("visibility", "visible") != "visible":
                self.grid.hidden_rows.add(row)
            for column, value, struck in found:
                self.grid.put(row, column, value, struck=struck)
        self._row += count

    def end_sheet(self, about: dict[str, str]) -> Sheet:
        grid, self.grid = self.grid, Grid("", self.grid.day_zero)
        self._column_styles, self._row, grid.name = [], 1, about["name"]
        return hidden_sheet(grid.name) if about.get("style-name") in self._hidden else grid.sheet()

    def _cells(self, cells: Element, row_style: str | None) -> list[tuple[int, Cell, bool]]:
        found, column = [], 0
        for cell in cells:
            about = cell.attrib
            count = max(int(about[_REPEATED]), 1) if _REPEATED in about else 1
            if _HEIGHT in about or _WIDTH in about:
                self.grid.merge(self._row, column, int(about.get(_HEIGHT, 1)), int(about.get(_WIDTH, 1)))
            if len(cell) == 1 and (line := cell[0]).tag == _PARAGRAPH and not len(line):
                text = line.text or ""
            else:
                text = "\n".join(map(_text, cell.findall(_PARAGRAPH)))
            if _FORMULA in about:
                stored = _stored(about, clean(text), has_paragraph=bool(len(cell)))
                self.grid.formula(self._row, column, stored, may_be_blank='""' in about[_FORMULA])
            if about.get(_KIND) == "float" and _FORMULA not in about and about.get(_VALUE):
                value = _number(about[_VALUE], text)  # the usual case
            else:
                value = self._value(about, clean(text))
            if value != "":
                struck = bool(self._struck) and self._is_struck(cell, row_style, column)
                found.append((column, value, struck))
                if count > 1:
                    beyond = min(column + count, MOST_COLUMNS + 1)
                    found += [(place, value, struck) for place in range(column + 1, beyond)]
            column += count
        return found

    def _value(self, about: dict[str, str], text: str) -> Cell:
        kind = about.get(_KIND, "string")
        if kind == "string" or (_FORMULA in about and text.startswith(("#", "Err:")) and text.strip("#")):
            return text or clean(about.get(_OFFICE + "string-value", ""))
        if stored := about.get(_VALUE):
            return number_as_shown(float(stored), "0%", DAY_ZERO) if kind == "percentage" else _number(stored, text)
        if stored := about.get(_OFFICE + "date-value"):
            return iso_moment(stored)
        if found := _DURATION.fullmatch(about.get(_OFFICE + "time-value", "")):
            span = timedelta(hours=int(found[1]), minutes=int(found[2]), seconds=float(found[3]))
            return number_as_shown(span / timedelta(days=1), "h:mm", self.grid.day_zero)
        return is_on(stored) if (stored := about.get(_OFFICE + "boolean-value")) else text

    def _is_struck(self, cell: Element, row_style: str | None, column: int) -> bool:
        style = cell.get(_STYLE) or row_style or "".join(self._column_styles[column : column + 1])
        spans = (span.get(_TEXT + "style-name") for span in cell.iter(_TEXT + "span"))
        return style in self._struck or not self._struck.isdisjoint(spans)


@lru_cache(2**16)
def _number(stored: str, text: str) -> Cell:
    return number_beside_text(float(stored), clean(text))


def _stored(about: dict[str, str], text: str, *, has_paragraph: bool) -> object:
    """A formula's result, or None if it has none."""
    if value := about.get(_VALUE):
        return float(value)
    if text or any(local(name).endswith("-value") and value for name, value in about.items()):
        return True
    return "" if has_paragraph or '""' in about[_FORMULA] else None


def _text(element: Element) -> str:
    if not len(element):
        return element.text or _SPACES.get(element.tag, "")
    return (element.text or "") + "".join(_text(part) + (part.tail or "") for part in element)
