"""An xlsx, xls or ods file as sheets. This runs in a child process, so it imports little.

The reader lays a sheet out as a full rectangle, and one stray cell in a far corner makes it abort the process.
"""

import io
import sys
import zipfile
from collections.abc import Iterator
from typing import Any

from qc_service.errors import InputError, TooLargeError
from qc_service.journal.cells import clean
from qc_service.journal.model import MOST_COLUMNS, SPARE_ROWS, Cell, Sheet, check_rows
from qc_service.journal.shown_cells import Shown, shown_cells, shown_cells_of_xls
from qc_service.messages import Message

_MOST_UNPACKED_BYTES = 2**30
_MOST_MEMORY_BYTES = 3 * 2**30


def read_workbook(data: bytes) -> Iterator[Sheet]:
    """Visible sheets only."""
    from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

    if sys.platform == "linux":
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (_MOST_MEMORY_BYTES, _MOST_MEMORY_BYTES))
    if data.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            _refuse_large(archive)
            shown = shown_cells(archive)
    else:
        shown = shown_cells_of_xls(data)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    except PasswordError:
        raise InputError(Message("The workbook is protected by a password. Save a copy without one.")) from None
    count = 0
    for about in book.sheets_metadata:
        if about.typ == SheetTypeEnum.WorkSheet and about.visible == SheetVisibleEnum.Visible:
            rows = _rows(book.get_sheet_by_name(about.name), shown.get(about.name, {}))
            check_rows((count := count + len(rows)) - SPARE_ROWS)
            yield Sheet(about.name, rows)


def _refuse_large(archive: zipfile.ZipFile) -> None:
    """Counting the rows that end in a value is many times quicker than parsing them."""
    if sum(member.file_size for member in archive.infolist()) > _MOST_UNPACKED_BYTES:
        raise TooLargeError(Message("The workbook unpacks to more than 1 GB. Split the file."))
    count = 0
    for name in archive.namelist():
        if name.startswith("xl/worksheets/") or name == "content.xml":
            with archive.open(name) as member:
                while chunk := member.read(2**20):
                    count += chunk.count(b"</v></c></row>") + chunk.count(b"</is></c></row>")
                    count += chunk.count(b"</text:p></table:table-cell></table:table-row>")
                    check_rows(count - SPARE_ROWS)


def _rows(sheet: Any, shown: Shown) -> list[tuple[int, list[Cell]]]:
    grid = sheet.to_python(skip_empty_area=False)
    for (row, column), text in shown.items():
        if row < len(grid) and column < len(grid[row]):
            grid[row][column] = text
    # A date or a mill merged down several rows belongs to each of them.
    for (top, left), (bottom, _right) in sheet.merged_cell_ranges or ():
        for below in grid[top + 1 : bottom + 1]:
            if left < len(below) and any(cell != "" for cell in below):
                below[left] = grid[top][left]
    rows = ((number, [_cell(value) for value in raw[:MOST_COLUMNS]]) for number, raw in enumerate(grid, 1))
    return [(number, cells) for number, cells in rows if cells.count("") < len(cells)]


def _cell(value: Any) -> Cell:
    return clean(value) if isinstance(value, str) else float(value) if type(value) is int else value
