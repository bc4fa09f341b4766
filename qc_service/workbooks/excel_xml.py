"""Excel 2003's XML, which accounting programs export under the name .xls."""

from collections.abc import Iterator
from contextlib import suppress
from typing import IO
from xml.etree.ElementTree import Element

from qc_service.workbooks.builder import PLAIN, ReadOptions, SheetBuilder, Style, hidden_sheet
from qc_service.workbooks.cells import DAY_ZERO_1904, Cell, Sheet, clean, parse_iso_date
from qc_service.workbooks.xml_stream import attributes, child_attributes, is_true, iter_elements


def read_excel_xml(source: IO[bytes], options: ReadOptions) -> Iterator[Sheet]:
    """Yield the sheets of a workbook in Excel 2003's XML."""
    styles: dict[str, Style] = {}
    column_styles: dict[int, str] = {}
    sheet, row, column = SheetBuilder(options), 0, 0
    for name, element in iter_elements(source, "Date1904", "Style", "Column", "Row", "Worksheet"):
        attrs = attributes(element)
        if name == "Date1904":
            sheet.day_zero = DAY_ZERO_1904
        elif name == "Style":
            parent, own = styles.get(attrs.get("Parent", "Default"), PLAIN), child_attributes(element)
            struck = is_true(own["StrikeThrough"]) if "StrikeThrough" in own else parent.struck
            styles[attrs.get("ID", "")] = Style(own.get("Format", parent.number_format), struck)
        elif name == "Column":
            first, count = int(attrs.get("Index", column + 1)) - 1, int(attrs.get("Span", 0)) + 1
            column_styles |= dict.fromkeys(range(first, first + min(count, 256)), attrs.get("StyleID", "Default"))
            if is_true(attrs.get("Hidden")):
                sheet.hide_columns(first, count)
            column = first + count
        elif name == "Row":
            row = int(attrs.get("Index", row + 1))
            if is_true(attrs.get("Hidden")) or attrs.get("Height") == "0":
                sheet.hidden_rows.add(row)
            _read_row(sheet, row, element, styles, column_styles)
            row += int(attrs.get("Span", 0))
        else:
            title = attrs.get("Name", "")
            is_hidden = "Hidden" in element.findtext("{*}WorksheetOptions/{*}Visible", "")
            yield hidden_sheet(title) if is_hidden and options.as_shown else sheet.build(title)
            sheet, row, column, column_styles = SheetBuilder(options, sheet.day_zero), 0, 0, {}


def _read_row(
    sheet: SheetBuilder, row: int, cells: Element, styles: dict[str, Style], column_styles: dict[int, str]
) -> None:
    row_style, column = attributes(cells).get("StyleID"), 0
    for cell in cells:
        attrs = attributes(cell)
        column, across = max(int(attrs.get("Index", column + 1)) - 1, 0), max(int(attrs.get("MergeAcross", 0)), 0)
        sheet.merge(row, column, int(attrs.get("MergeDown", 0)) + 1, across + 1)
        style = styles.get(attrs.get("StyleID") or row_style or column_styles.get(column, "Default"), PLAIN)
        result: object = None
        if (data := cell.find("{*}Data")) is not None:
            kind, text = attributes(data).get("Type"), clean("".join(data.itertext()))
            struck = bool(len(data)) and data.find(".//{*}S") is not None
            sheet.add_cell(row, column, _stored_value(kind, text), style, struck=struck)
            result = text if kind == "String" else 0 if text in ("0", "0.0") and kind == "Number" else text or None
        if "Formula" in attrs:
            sheet.add_formula(row, column, result, may_be_blank='""' in attrs["Formula"])
        column += across + 1


def _stored_value(kind: str | None, text: str) -> Cell:
    if kind == "Number":
        with suppress(ValueError):  # some programs write a decimal comma, and such a number stays text
            return float(text)
    if kind == "Boolean" and text:
        return is_true(text)
    return parse_iso_date(text) if kind == "DateTime" else text
