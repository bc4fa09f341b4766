"""OpenDocument's ods, and its flat XML form."""

import re
from collections.abc import Iterator
from datetime import date, timedelta
from typing import IO
from xml.etree.ElementTree import Element

from qc_service.workbooks.builder import ReadOptions, SheetBuilder, hidden_sheet
from qc_service.workbooks.cells import DAY_ZERO, Cell, Sheet, clean, parse_iso_date
from qc_service.workbooks.number_formats import number_as_shown, number_from_shown_text
from qc_service.workbooks.xml_stream import attributes, child_attributes, is_true, iter_elements, local_name

_TABLE, _OFFICE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("table", "office", "text")
)
_STYLE, _REPEATED, _FORMULA = (_TABLE + name for name in ("style-name", "number-columns-repeated", "formula"))
_HEIGHT, _WIDTH = _TABLE + "number-rows-spanned", _TABLE + "number-columns-spanned"
_KIND, _VALUE, _PARAGRAPH = _OFFICE + "value-type", _OFFICE + "value", _TEXT + "p"
_SPACES = {_TEXT + "s": " ", _TEXT + "tab": " ", _TEXT + "line-break": "\n"}
_DURATION = re.compile(r"PT(\d{1,6})H(\d\d?)M(\d\d?(?:\.\d+)?)S")


def read_ods(parts: list[IO[bytes]], options: ReadOptions) -> Iterator[Sheet]:
    """Yield the sheets that these XML parts hold. The part with the named styles must come first."""
    book = _Book(options)
    for part in parts:
        for name, element in iter_elements(part, "style", "null-date", "table-column", "table-row", "table"):
            attrs = attributes(element)
            if name == "table-row":
                book.add_row(element, attrs)
            elif name == "table-column":
                book.add_column(attrs)
            elif name == "style":
                book.add_style(element, attrs)
            elif name == "null-date":
                book.sheet.day_zero = date.fromisoformat(attrs.get("date-value", str(DAY_ZERO))[:10])
            elif "name" in attrs:
                yield book.end_sheet(attrs)
            else:  # the cache of a linked table, which is dropped
                book.end_sheet({"name": ""})


class _Book:
    """The styles found so far, and the sheet that is being read."""

    def __init__(self, options: ReadOptions) -> None:
        self._options = options
        self.sheet = SheetBuilder(options)
        self._struck_styles: set[str] = set()
        self._hidden_styles: set[str] = set()
        self._column_styles: list[str] = []
        self._row = 1

    def add_style(self, style: Element, attrs: dict[str, str]) -> None:
        properties = child_attributes(style)
        line = properties.get("text-line-through-style")
        if line != "none" and (line or attrs.get("parent-style-name") in self._struck_styles):
            self._struck_styles.add(attrs.get("name", ""))
        if attrs.get("family") == "table" and properties.get("display") == "false":
            self._hidden_styles.add(attrs.get("name", ""))

    def add_column(self, attrs: dict[str, str]) -> None:
        count = min(int(attrs.get("number-columns-repeated", 1)), self._options.max_columns - len(self._column_styles))
        if attrs.get("visibility", "visible") != "visible":
            self.sheet.hide_columns(len(self._column_styles), count)
        self._column_styles += [attrs.get("default-cell-style-name", "")] * count

    def add_row(self, cells: Element, attrs: dict[str, str]) -> None:
        count = max(int(attrs.get("number-rows-repeated", 1)), 1)
        if found := self._read_cells(cells, attrs.get("default-cell-style-name")):
            self.sheet.check_room(count, self._row + count - 1, found[-1][0])
            for row in range(self._row, self._row + count):
                if attrs.get("visibility", "visible") != "visible":
                    self.sheet.hidden_rows.add(row)
                for column, value, struck in found:
                    self.sheet.add_cell(row, column, value, struck=struck)
        self._row += count

    def end_sheet(self, attrs: dict[str, str]) -> Sheet:
        """Return the sheet that has been read, and start the next."""
        sheet, self.sheet = self.sheet, SheetBuilder(self._options, self.sheet.day_zero)
        self._column_styles, self._row = [], 1
        is_hidden = attrs.get("style-name") in self._hidden_styles
        return hidden_sheet(attrs["name"]) if is_hidden and self._options.as_shown else sheet.build(attrs["name"])

    def _read_cells(self, cells: Element, row_style: str | None) -> list[tuple[int, Cell, bool]]:
        """Return each filled cell of a row: its column, its value, and whether it is struck out."""
        found, column = [], 0
        for cell in cells:
            attrs = cell.attrib
            count = max(int(attrs.get(_REPEATED, 1)), 1)
            if _HEIGHT in attrs or _WIDTH in attrs:
                self.sheet.merge(self._row, column, int(attrs.get(_HEIGHT, 1)), int(attrs.get(_WIDTH, 1)))
            text = clean("\n".join(map(_text, cell.findall(_PARAGRAPH))))
            if _FORMULA in attrs:
                result = _formula_result(attrs, text, has_paragraph=bool(len(cell)))
                self.sheet.add_formula(self._row, column, result, may_be_blank='""' in attrs[_FORMULA])
            if (value := self._value(attrs, text)) != "":
                struck = bool(self._struck_styles) and self._is_struck(cell, row_style, column)
                end = max(min(column + count, self._options.max_columns + 1), column + 1)
                found += [(place, value, struck) for place in range(column, end)]
            column += count
        return found

    def _value(self, attrs: dict[str, str], text: str) -> Cell:
        """Return a cell's value, given its attributes and the text that it shows."""
        kind = attrs.get(_KIND, "string")
        if kind == "string" or (_FORMULA in attrs and text.startswith(("#", "Err:")) and text.strip("#")):
            return text or clean(attrs.get(_OFFICE + "string-value", ""))
        if stored := attrs.get(_VALUE):
            if not self._options.as_shown:
                return float(stored)
            if kind == "percentage":
                return number_as_shown(float(stored), "0%", DAY_ZERO)
            return number_from_shown_text(float(stored), text)
        if stored := attrs.get(_OFFICE + "date-value"):
            return parse_iso_date(stored)
        if found := _DURATION.fullmatch(attrs.get(_OFFICE + "time-value", "")):
            span = timedelta(hours=int(found[1]), minutes=int(found[2]), seconds=float(found[3]))
            return number_as_shown(span / timedelta(days=1), "h:mm", self.sheet.day_zero)
        return is_true(stored) if (stored := attrs.get(_OFFICE + "boolean-value")) else text

    def _is_struck(self, cell: Element, row_style: str | None, column: int) -> bool:
        style = cell.get(_STYLE) or row_style or "".join(self._column_styles[column : column + 1])
        spans = (span.get(_TEXT + "style-name") for span in cell.iter(_TEXT + "span"))
        return style in self._struck_styles or not self._struck_styles.isdisjoint(spans)


def _formula_result(attrs: dict[str, str], text: str, *, has_paragraph: bool) -> object:
    """Return a formula's number, True for any other result, an empty text for a blank, or None if it has none."""
    if value := attrs.get(_VALUE):
        return float(value)
    if text or any(local_name(name).endswith("-value") and value for name, value in attrs.items()):
        return True
    return "" if has_paragraph or '""' in attrs[_FORMULA] else None


def _text(element: Element) -> str:
    if not len(element):
        return element.text or _SPACES.get(element.tag, "")
    return (element.text or "") + "".join(_text(part) + (part.tail or "") for part in element)
