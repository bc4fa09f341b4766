"""Excel's old binary xls."""

import io
import struct
from collections.abc import Iterator, Sequence
from typing import Any

import xlrd
from xlrd.compdoc import CompDoc

from qc_service.errors import InputError
from qc_service.workbooks.builder import ReadOptions, SheetBuilder, Style, hidden_sheet
from qc_service.workbooks.cells import DAY_ZERO, DAY_ZERO_1904, Cell, Sheet, clean
from qc_service.workbooks.containers import HAS_PASSWORD, check_not_encrypted
from qc_service.workbooks.number_formats import BUILT_IN_FORMATS

_FORMULA, _END, _SHEET = 0x0006, 0x000A, 0x0085  # kinds of record
_BEGIN = (0x0009, 0x0209, 0x0409, 0x0809)  # one kind for each version of the format


def read_xls(data: bytes, options: ReadOptions) -> Iterator[Sheet]:
    """Yield the sheets of an xls file."""
    check_not_encrypted(data)
    container = CompDoc(data, logfile=io.StringIO())
    _check_no_cycle(container.SSAT)
    book = _open(data)
    if book.biff_version < 80 and book.codepage is None:  # as old versions of 1C write it
        book = _open(data, encoding_override="cp1251")
    codes = BUILT_IN_FORMATS | {key: form.format_str for key, form in book.format_map.items() if form.format_str}
    struck_fonts = {index for index, font in enumerate(book.font_list) if font.struck_out}
    styles = [Style(codes.get(style.format_key, ""), style.font_index in struck_fonts) for style in book.xf_list]
    stream, starts = _locate_sheets(container)
    for index, name in enumerate(book.sheet_names()):
        source, sheet = book.sheet_by_index(index), SheetBuilder(options, DAY_ZERO_1904 if book.datemode else DAY_ZERO)
        if source.visibility and options.as_shown:
            yield hidden_sheet(name)
            continue
        for row in range(source.nrows):
            for column, cell in enumerate(source.row(row)):
                if cell.value != "":
                    sheet.add_cell(row + 1, column, _stored_value(cell), styles[cell.xf_index])
        for (row, column), runs in source.rich_text_runlist_map.items():
            if any(font in struck_fonts for _offset, font in runs):
                sheet.struck[row + 1].add(column)
        sheet.hidden_rows = {row + 1 for row, info in source.rowinfo_map.items() if info.hidden or not info.height}
        sheet.hidden_columns = {column for column, info in source.colinfo_map.items() if info.hidden or not info.width}
        for top, below, left, beyond in source.merged_cells:
            sheet.merge(top + 1, left, below - top, beyond - left)
        _add_formulas(sheet, stream, starts[index])
        book.unload_sheet(index)
        yield sheet.build(name)


def _open(data: bytes, **settings: str) -> Any:
    try:
        return xlrd.open_workbook(
            file_contents=data,
            formatting_info=True,
            ragged_rows=True,
            on_demand=True,
            logfile=io.StringIO(),
            **settings,
        )
    except xlrd.XLRDError as error:
        if "encrypted" in str(error):
            raise InputError(HAS_PASSWORD) from None
        raise


def _stored_value(cell: Any) -> Cell:
    if cell.ctype == xlrd.XL_CELL_TEXT:
        return clean(cell.value)
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code[cell.value]
    return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else float(cell.value)


def _check_no_cycle(next_sectors: Sequence[int]) -> None:
    """Raise ValueError if the chain of short sectors has a cycle. xlrd would follow it until the memory is full."""
    reached_from: dict[int, int] = {}
    for start in range(len(next_sectors)):
        sector = start
        while 0 <= sector < len(next_sectors) and sector not in reached_from:
            reached_from[sector], sector = start, next_sectors[sector]
        if reached_from.get(sector) == start:
            raise ValueError("sectors form a cycle")


def _locate_sheets(container: CompDoc) -> tuple[bytes, list[int]]:
    """Return the bytes that hold the workbook's records, and the position in them where each worksheet starts."""
    stream, start, _length = container.locate_named_stream("Workbook")
    if not stream:
        stream, start, _length = container.locate_named_stream("Book")
    sheets = (struct.unpack_from("<IxB", body) for kind, body in _records(stream, start) if kind == _SHEET)
    return stream, [start + offset for offset, sheet_type in sheets if sheet_type == 0]


def _records(stream: bytes, position: int) -> Iterator[tuple[int, bytes]]:
    """Yield the kind and the body of each record in the section that starts at this position."""
    depth = 0
    while True:
        kind, length = struct.unpack_from("<HH", stream, position)
        if (depth := depth + (kind in _BEGIN) - (kind == _END)) <= 0:
            return
        position += 4 + length
        yield kind, stream[position - length : position]


def _add_formulas(sheet: SheetBuilder, stream: bytes, start: int) -> None:
    """Find the sheet's formulas among its records. xlrd gives a formula's result as if it had been typed."""
    for kind, body in _records(stream, start):
        if kind == _FORMULA:
            row, column, _style, raw = struct.unpack_from("<HHH8s", body)
            is_number, is_blank = not raw.endswith(b"\xff\xff"), raw[0] == 3
            result = struct.unpack("<d", raw)[0] if is_number else "" if is_blank else True
            sheet.add_formula(row + 1, column, result, may_be_blank=may_give_blank(body[22:]))


def may_give_blank(tokens: bytes) -> bool:
    """Return whether a formula in an xls or xlsb holds an empty text, or is shared, with its tokens elsewhere."""
    return b"\x17\0\0" in tokens or tokens.startswith(b"\1")
