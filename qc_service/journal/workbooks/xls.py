"""Excel's old binary xls."""

import io
import struct
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any

import xlrd
from xlrd.compdoc import CompDoc

from qc_service.errors import InputError
from qc_service.journal.cells import clean
from qc_service.journal.model import DAY_ZERO, DAY_ZERO_1904, Cell, Sheet
from qc_service.journal.workbooks.grid import Grid, hidden_sheet
from qc_service.journal.workbooks.number_formats import BUILT_IN, number_as_shown, text_as_shown
from qc_service.language.messages import Message

_FORMULA, _BEGIN, _END = 0x0006, 0x0809, 0x000A
_EMPTY_TEXT = b"\x17\0\0"  # "" among a formula's tokens
_LOCKED = Message("The workbook is protected by a password. Save a copy without one.")


def read_xls(data: bytes) -> Iterator[Sheet]:
    book = _open(data)
    if book.biff_version < 80 and book.codepage is None:  # as old versions of 1C write it
        book = _open(data, encoding_override="cp1251")
    day_zero = DAY_ZERO_1904 if book.datemode else DAY_ZERO
    codes = BUILT_IN | {key: form.format_str for key, form in book.format_map.items() if form.format_str}
    struck = {index for index, font in enumerate(book.font_list) if font.struck_out}

    @lru_cache(2**16)
    def shown(kind: int, value: Any, style: int) -> Cell:
        code = codes.get(book.xf_list[style].format_key, "")
        if kind == xlrd.XL_CELL_TEXT:
            return text_as_shown(clean(value), code)
        if kind == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[value]
        return bool(value) if kind == xlrd.XL_CELL_BOOLEAN else number_as_shown(float(value), code, day_zero)

    for index, name in enumerate(book.sheet_names()):
        sheet, grid = book.sheet_by_index(index), Grid(name, day_zero)
        if sheet.visibility:
            yield hidden_sheet(name)
            continue
        for row in range(sheet.nrows):
            for column, (kind, value) in enumerate(zip(sheet.row_types(row), sheet.row_values(row), strict=True)):
                if value != "":
                    style = sheet.cell_xf_index(row, column)
                    grid.put(
                        row + 1, column, shown(kind, value, style), struck=book.xf_list[style].font_index in struck
                    )
        for (row, column), runs in sheet.rich_text_runlist_map.items():
            if any(font in struck for _offset, font in runs):
                grid.struck[row + 1].add(column)
        grid.hidden_rows = {row + 1 for row, about in sheet.rowinfo_map.items() if about.hidden or not about.height}
        grid.hidden_columns = {column for column, about in sheet.colinfo_map.items() if about.hidden or not about.width}
        for top, below, left, beyond in sheet.merged_cells:
            grid.merge(top + 1, left, below - top, beyond - left)
        _note_formulas(grid, book.mem, book._sh_abs_posn[index])
        book.unload_sheet(index)
        yield grid.sheet()


def _open(data: bytes, **options: str) -> Any:
    if "EncryptedPackage".encode("utf-16-le") in data:  # an xlsx with a password is wrapped like an xls
        raise InputError(_LOCKED)
    _refuse_ring(CompDoc(data, logfile=io.StringIO()).SSAT)
    try:
        return xlrd.open_workbook(
            file_contents=data, formatting_info=True, ragged_rows=True, on_demand=True, logfile=io.StringIO(), **options
        )
    except xlrd.XLRDError as error:
        if "encrypted" in str(error):
            raise InputError(_LOCKED) from None
        raise


def _refuse_ring(following: Sequence[int]) -> None:
    """xlrd would follow a ring of short sectors until the memory is full."""
    reached_from: dict[int, int] = {}
    for start in range(len(following)):
        sector = start
        while 0 <= sector < len(following) and sector not in reached_from:
            reached_from[sector], sector = start, following[sector]
        if reached_from.get(sector) == start:
            raise ValueError("sectors form a ring")


def _note_formulas(grid: Grid, stream: bytes, position: int) -> None:
    """xlrd gives a formula's stored result as if it had been typed, so the sheet's records are looked through."""
    depth = 0
    while True:
        record, length = struct.unpack_from("<HH", stream, position)
        start, position = position + 4, position + 4 + length
        depth += (record & 0xFF == _BEGIN & 0xFF and record <= _BEGIN) - (record == _END)
        if depth <= 0:
            return
        if record == _FORMULA:
            row, column, _style, result = struct.unpack_from("<HHH8s", stream, start)
            is_number, is_blank = not result.endswith(b"\xff\xff"), result[0] == 3
            stored = struct.unpack("<d", result)[0] if is_number else "" if is_blank else True
            tokens = stream[start + 22 : position]
            grid.formula(row + 1, column, stored, may_be_blank=_EMPTY_TEXT in tokens or tokens.startswith(b"\1"))
