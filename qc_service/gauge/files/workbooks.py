"""Read a workbook of points as sheets of text cells, within the limits of a scan."""

from qc_service.gauge.files.cells import MAX_COLUMNS, Row, Sheet
from qc_service.gauge.files.limits import check_bytes, check_cells, check_rows, refusing_damage
from qc_service.workbooks.builder import ReadOptions
from qc_service.workbooks.cells import SPREADSHEET_ERROR, Cell, Uncalculated
from qc_service.workbooks.reading import read_sheets


def from_workbook(data: bytes) -> list[Sheet]:
    """Return every sheet, even a hidden one, with its stored values. Empty rows keep their places."""
    options = ReadOptions(
        as_shown=False, max_columns=MAX_COLUMNS, check_unpacked_bytes=check_bytes, check_sheet_size=_check_sheet_size
    )
    sheets, cell_count, text_length = [], 0, 0
    with refusing_damage("Excel"):
        for sheet in read_sheets(data, options):
            rows: list[Row] = []
            for number, cells in sheet.rows:
                # Cells may share one long text in the file, but each may get its own copy from here on.
                check_bytes(text_length := text_length + sum(len(cell) for cell in cells if isinstance(cell, str)))
                check_cells(cell_count := cell_count + (number - len(rows)) * len(cells))
                rows += [("",) * len(cells)] * (number - 1 - len(rows))
                rows.append(tuple(map(_cell_text, cells)))
            sheets.append(Sheet(rows))
    return sheets


def _check_sheet_size(filled_rows: int, last_row: int, width: int) -> None:
    check_rows(height := max(filled_rows, last_row))
    check_cells(height * width)


def _cell_text(cell: Cell) -> str:
    """Return the cell as a text file would hold it. An error or an uncalculated formula is an empty cell."""
    if isinstance(cell, float):
        return f"{cell:.15e}"  # with an exponent, 1.234 cannot be taken for grouped thousands
    text = str(cell)
    return "" if isinstance(cell, Uncalculated) or SPREADSHEET_ERROR.fullmatch(text) else text.replace("−", "-")
