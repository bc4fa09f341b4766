"""Read a workbook within the limits of a journal. A child process loads this module, so it imports little."""

from collections.abc import Iterator

from qc_service.errors import TooLargeError
from qc_service.journal.model import MAX_COLUMNS, SPARE_ROWS, check_rows
from qc_service.language.messages import Message
from qc_service.processes.system import limit_memory
from qc_service.workbooks.builder import ReadOptions
from qc_service.workbooks.cells import Sheet
from qc_service.workbooks.reading import read_sheets

_MAX_UNPACKED_BYTES = 2**30
_MAX_MEMORY_BYTES = 2 * 2**30


def read_in_child(data: bytes) -> Iterator[list[Sheet]]:
    """Limit this process's memory, and yield all sheets as one item, so that they share one time limit."""
    limit_memory(_MAX_MEMORY_BYTES)
    yield read_workbook(data)


def read_workbook(data: bytes) -> list[Sheet]:
    """Return the sheets as a spreadsheet shows them. Any error other than InputError means that the file is damaged."""
    sheets: list[Sheet] = []
    row_count = 0
    options = ReadOptions(
        as_shown=True,
        max_columns=MAX_COLUMNS,
        check_unpacked_bytes=_check_unpacked_bytes,
        check_sheet_size=lambda filled_rows, _last_row, _width: check_rows(filled_rows - SPARE_ROWS),
    )
    for sheet in read_sheets(data, options):
        check_rows((row_count := row_count + len(sheet.rows)) - SPARE_ROWS)
        sheets.append(sheet)
    return sheets


def _check_unpacked_bytes(count: int) -> None:
    if count > _MAX_UNPACKED_BYTES:
        raise TooLargeError(Message("The workbook unpacks to more than 1 GB. Split the file."))
