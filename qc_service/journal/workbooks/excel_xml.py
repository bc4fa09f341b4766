"""Excel 2003's XML, which accounting programs export under the name .xls."""

from collections.abc import Iterator
from datetime import date
from functools import lru_cache
from typing import IO
from xml.etree.ElementTree import Element

from qc_service.journal.cells import clean
from qc_service.journal.model import DAY_ZERO, DAY_ZERO_1904, Cell, Sheet
from qc_service.journal.workbooks.grid import Grid, hidden_sheet, iso_moment
from qc_service.journal.workbooks.number_formats import number_as_shown, text_as_shown
from qc_service.journal.workbooks.xml_stream import attributes, is_on, local, pieces

Styles = dict[str, tuple[str, bool]]  # the number format, and whether it is struck out


def read_excel_xml(source: IO[bytes]) -> Iterator[Sheet]:
    styles: Styles = {}
    column_styles: dict[int, str] = {}
    grid, row, column = Grid("", DAY_ZERO), 0, 0
    for name, element in pieces(source, "Date1904", "Style", "Column", "Row", "Worksheet"):
        about = attributes(element)
        if name == "Date1904":
            grid.day_zero = DAY_ZERO_1904
        elif name == "Style":
            code, struck = styles.get(about.get("Parent", "Default"), ("", False))
            traits = {name: value for part in element for name, value in attributes(part).items()}
            styles[about.get("ID", "")] = traits.get("Format", code), is_on(traits.get("StrikeThrough", str(+struck)))
        elif name == "Column":
            first, count = int(about.get("Index", column + 1)) - 1, int(about.get("Span", 0)) + 1
            column_styles |= dict.fromkeys(range(first, first + min(count, 256)), about.get("StyleID", "Default"))
            if is_on(about.get("Hidden")):
                grid.hide_columns(first, count)
            column = first + count
        elif name == "Row":
            row = int(about.get("Index", row + 1))
            if is_on(about.get("Hidden")) or about.get("Height") == "0":
                grid.hidden_rows.add(row)
            _read_row(grid, row, element, styles, column_styles)
            row += int(about.get("Span", 0))
        else:
            grid.name = about.get("Name", "")
            is_hidden = "Hidden" in element.findtext("{*}WorksheetOptions/{*}Visible", "")
            yield hidden_sheet(grid.name) if is_hidden else grid.sheet()
            grid, row, column, column_styles = Grid("", grid.day_zero), 0, 0, {}


def _read_row(grid: Grid, row: int, cells: Element, styles: Styles, column_styles: dict[int, str]) -> None:
    row_style, column = attributes(cells).get("StyleID"), 0
    for cell in cells:
        about = attributes(cell)
        column, across = max(int(about.get("Index", column + 1)) - 1, 0), max(int(about.get("MergeAcross", 0)), 0)
        grid.merge(row, column, int(about.get("MergeDown", 0)) + 1, across + 1)
        style = about.get("StyleID") or row_style or column_styles.get(column, "Default")
        code, struck = styles.get(style, ("", False))
        stored: object = None
        if (data := next((part for part in cell if local(part.tag) == "Data"), None)) is not None:
            kind, text = attributes(data).get("Type"), clean("".join(data.itertext()))
            struck |= bool(len(data)) and data.find(".//{*}S") is not None
            grid.put(row, column, _value(kind, text, code, grid.day_zero), struck=struck)
            stored = text if kind == "String" else 0 if text in ("0", "0.0") and kind == "Number" else text or None
        if "Formula" in about:
            grid.formula(row, column, stored, may_be_blank='""' in about["Formula"])
        column += across + 1


@lru_cache(2**16)
def _value(kind: str | None, text: str, code: str, day_zero: date) -> Cell:
    if kind == "Number" and text:
        try:
            return number_as_shown(float(text), code, day_zero)
        except ValueError:  # a decimal comma, from a careless program
            return text
    if kind == "Boolean" and text:
        return is_on(text)
    return iso_moment(text) if kind == "DateTime" else text_as_shown(text, code)
