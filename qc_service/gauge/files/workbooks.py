"""A workbook of points as sheets of cells.

The reader lays a sheet out as a full rectangle and aborts the process if that does not fit in memory, so the size of
the rectangle is found first.
"""

import io
import re
from collections.abc import Iterator, Sequence
from zipfile import ZipFile

from qc_service.gauge.files.archives import check_xml, open_archive
from qc_service.gauge.files.cells import MOST_COLUMNS, Sheet
from qc_service.gauge.files.limits import check_bytes, check_cells, check_rows, refusing_damage
from qc_service.spelling import xlsb

_XLSB_SHEET = re.compile(r"xl/worksheets/[^/]+\.bin")
_LONGEST_TEXT = 256  # each cell may get its own copy of a shared one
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
        if any(name.lower().endswith("workbook.bin") for name in archive.namelist()):
            yield from _xlsb_sheets(archive)
            return
        parts = {name.lower(): name for name in archive.namelist() if name.lower().endswith((".xml", ".rels"))}
        texts = archive.read(parts["xl/sharedstrings.xml"]) if "xl/sharedstrings.xml" in parts else b""
        longest = max((len(text[0]) for text in re.finditer(rb"[^<>]{256,}", texts)), default=0)
        for name in parts.values():
            xml = archive.read(name)
            check_xml(xml, "Excel")
            if name == "content.xml":
                _check_ods(xml)
            elif b"sheetData" in xml:
                _check_xlsx(xml)
                check_bytes(longest * xml.count(b't="s"'))  # each cell gets its own copy of a shared text
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    for name in book.sheet_names:
        yield book.get_sheet_by_name(name).to_python(skip_empty_area=False)


def _xlsb_sheets(archive: ZipFile) -> Iterator[Sequence[Sequence[object]]]:
    """Excel numbers the parts in the order of their sheets."""
    parts = {name.lower(): name for name in archive.namelist()}
    shared = xlsb.records(archive.open(parts["xl/sharedstrings.bin"])) if "xl/sharedstrings.bin" in parts else ()
    texts = [xlsb.text_at(body, 1)[0][:_LONGEST_TEXT] for kind, body in shared if kind == xlsb.STRING]
    for name in sorted(filter(_XLSB_SHEET.fullmatch, parts), key=lambda name: (len(name), name)):
        found: list[tuple[int, int, str | float]] = []
        height = width = 0
        for kind, body, row, column in xlsb.sheet_records(archive.open(parts[name])):
            if column is not None and column < MOST_COLUMNS and (value := _xlsb_value(kind, body, texts)) != "":
                height, width = max(height, row), max(width, column + 1)
                check_rows(height)
                check_cells(max(height * width, len(found)))
                found.append((row - 1, column, value))
        rows: list[list[object]] = [[""] * width for _ in range(height)]
        for row, column, value in found:
            rows[row][column] = value
        yield rows


def _xlsb_value(kind: int, body: bytes, texts: list[str]) -> str | float:
    kind = xlsb.FORMULAS.get(kind, kind)
    if kind in (xlsb.PACKED, xlsb.REAL):
        return xlsb.number_in(kind, body)
    if kind == xlsb.SHARED_TEXT:
        return texts[int.from_bytes(body[4:8], "little")]
    if kind in (xlsb.TEXT, xlsb.RICH_TEXT):
        return xlsb.text_at(body, 4 + (kind == xlsb.RICH_TEXT))[0]
    return str(bool(body[4])) if kind == xlsb.BOOLEAN else ""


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
