"""A workbook of points as sheets of cells.

The reader lays a sheet out as a full rectangle and aborts the process if that does not fit in memory, so the size of
the rectangle is found first.
"""

import io
import re
from collections.abc import Iterator, Sequence
from xml.parsers import expat

from qc_service.gauge.files.archives import open_archive
from qc_service.gauge.files.cells import MOST_COLUMNS, Sheet
from qc_service.gauge.files.limits import check_bytes, check_cells, check_rows, damaged, refusing_damage

_PLACE = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]*)(\d+)""")
_ODS_PART = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)(\s[^<>]*)?>")
_REPEATS = re.compile(rb"""number-(?:rows|columns)-repeated\s*=\s*["'](\d{1,18})""")


def from_workbook(data: bytes) -> list[Sheet]:
    sheets, cells = [], 0
    with refusing_damage("Excel"):
        for rows in _zipped_sheets(data) if data.startswith(b"PK") else _xls_sheets(data):
            check_rows(len(rows))
            check_cells(cells := cells + sum(map(len, rows)))
            sheets.append(Sheet([tuple(map(_cell_text, row[:MOST_COLUMNS])) for row in rows]))
    return sheets


def _xls_sheets(data: bytes) -> Iterator[Sequence[Sequence[object]]]:
    import xlrd

    book = xlrd.open_workbook(file_contents=data, ragged_rows=True, on_demand=True, logfile=io.StringIO())
    for sheet in book:
        yield [[cell.value if cell.ctype != xlrd.XL_CELL_ERROR else "" for cell in row] for row in sheet.get_rows()]


def _zipped_sheets(data: bytes) -> Iterator[Sequence[Sequence[object]]]:
    from python_calamine import CalamineWorkbook

    with open_archive(data, "Excel") as archive:
        parts = {name.lower(): name for name in archive.namelist() if name.lower().endswith((".xml", ".rels"))}
        texts = archive.read(parts["xl/sharedstrings.xml"]) if "xl/sharedstrings.xml" in parts else b""
        longest = max((len(text[0]) for text in re.finditer(rb"[^<>]{256,}", texts)), default=0)
        for name in parts.values():
            xml = archive.read(name)
            _check_well_formed(xml)
            if name == "content.xml":
                _check_ods(xml)
            elif b"sheetData" in xml:
                _check_xlsx(xml)
                check_bytes(longest * xml.count(b't="s"'))  # each cell gets its own copy of a shared text
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    for name in book.sheet_names:
        yield book.get_sheet_by_name(name).to_python(skip_empty_area=False)


def _check_well_formed(xml: bytes) -> None:
    """The reader looks for ever for a closing tag that is missing."""

    def refuse_entity(*_: object) -> None:
        raise damaged("Excel")

    parser = expat.ParserCreate()
    parser.EntityDeclHandler = refuse_entity
    parser.Parse(xml, True)


def _check_xlsx(xml: bytes) -> None:
    """Cells that only have a format may lie anywhere, and are not laid out."""
    rows, last = 0, b""
    for place in _PLACE.finditer(re.sub(rb"<(?:c|row) [^<>]*/>", b"", xml)):
        rows = max(rows, int(place[2][:18]))
        if (len(place[1]), place[1]) > (len(last), last):
            last = place[1]
    check_rows(rows)
    check_cells(rows * sum((letter - 64) * 26**power for power, letter in enumerate(last[:9].upper()[::-1])))


def _check_ods(xml: bytes) -> None:
    """An empty row or cell is repeated to the edge of the sheet, and is not laid out either."""
    row = column = rows = columns = 0
    for part in _ODS_PART.finditer(xml):
        about = part[2] or b""
        count = int(repeats[1]) if (repeats := _REPEATS.search(about)) else 1
        if part[1] == b"table":
            row = rows = columns = 0
        elif part[1] == b"table-row":
            row, column = row + count, 0
        else:
            column += count
            if b"value" in about or b"formula" in about:
                rows, columns = row, max(columns, column)
                check_cells(rows * columns)


def _cell_text(cell: object) -> str:
    # With an exponent, 1.234 cannot be taken for grouped thousands.
    return f"{cell:.15e}" if isinstance(cell, float) else str(cell).strip().replace("−", "-")
