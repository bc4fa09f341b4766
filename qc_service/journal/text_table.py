"""Read a CSV file, in any usual encoding and with any usual separator, as a sheet."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import Any

from qc_service.errors import InputError
from qc_service.journal.headings import recognise
from qc_service.journal.model import MAX_COLUMNS, MAX_ROWS, SPARE_ROWS, TOO_WIDE, check_rows
from qc_service.language.messages import Message
from qc_service.spelling.encodings import decode_text
from qc_service.workbooks.cells import Sheet, without_text_guard
from qc_service.workbooks.reading import NOT_A_TABLE, UNKNOWN_ENCODING

_SEPARATORS = (";", "\t", ",", "|")
_SAMPLE_ROWS = 60
_GARBLED = re.compile(r"[\u2500-\u259f\ufffd]|„\S„")  # what other alphabets' code pages turn into


def read_text_table(data: bytes) -> Sheet:
    """Return the file's rows as a sheet, after detecting its encoding and its separator."""
    text = _decode(data)
    separator = max(_SEPARATORS, key=lambda mark: _separator_score(text[:100_000], mark))
    # Lines with nothing on them are not given to the parser one by one: there may be millions at the end.
    body = text.rstrip(f"\r\n {separator}")
    body += text[len(body) :].partition("\n")[0].partition("\r")[0]
    rows: list[tuple[int, list[Any]]] = []
    number = width = 0
    is_too_wide = False
    try:
        for number, raw in enumerate(_split(_replace_bare_dittos(body, separator), separator), 1):
            if not "".join(raw).strip():
                continue
            width = max(width, len(raw))
            # A quote that is never closed silently takes the following rows into its cell.
            if any("\n" in cell and _holds_a_row(cell, separator, width) for cell in raw):
                raise _open_quote_error(number)
            rows.append((number, raw[:MAX_COLUMNS]))
            is_too_wide |= width > MAX_COLUMNS and any(raw[MAX_COLUMNS:])
            check_rows(len(rows) - SPARE_ROWS)
    except csv.Error as error:
        raise _open_quote_error(number + 1) from error
    for _number, cells in rows:  # only now, so that a file with too many rows is refused sooner
        cells[:] = map(without_text_guard, cells)
    warnings = [TOO_WIDE] if is_too_wide else []
    return Sheet("", rows, separator, ends_abruptly=not text.endswith(("\n", "\r")), warnings=warnings)


def _decode(data: bytes) -> str:
    """Decode the file. Raise InputError if it is not text, or if its encoding is unknown or mixed."""
    try:
        text = decode_text(data)
    except InputError as error:
        raise InputError(error.message if data.startswith((b"\xff\xfe", b"\xfe\xff")) else NOT_A_TABLE) from error
    if text.lstrip()[:20].lower().startswith(("%pdf", "{")):
        raise InputError(NOT_A_TABLE)
    # Text pasted together from two encodings would be read in one of them, and the rest garbled.
    as_utf8 = data.decode("utf-8", "replace")
    if (broken := as_utf8.count("\ufffd")) and len(as_utf8) < len(data) - 2 * broken and len(text) == len(data):
        line = as_utf8.count("\n", 0, as_utf8.index("\ufffd")) + 1
        raise InputError(Message("Line {line} is in another encoding than the rest. Type it again.", line=line))
    if broken and _GARBLED.search(text) and "\0" not in as_utf8:
        raise InputError(UNKNOWN_ENCODING)
    return text


def _replace_bare_dittos(text: str, separator: str) -> str:
    """Replace each ditto mark typed as a bare " with 〃, because the parser would take it for an opening quote."""
    mark = re.escape(separator)
    if not re.search(rf'"(?<![^{mark}\n]")(?![^{mark}\r\n])', text):
        return text
    lines = text.split("\n", MAX_ROWS + SPARE_ROWS)
    counts = [line.count(separator) for line in lines]
    usual = Counter(filter(None, counts)).most_common(1)[0][0] if any(counts) else 0
    for index, line in enumerate(lines):
        if '"' in line and counts[index] == usual and (index + 1 == len(lines) or counts[index + 1] == usual):
            cells = [cell.strip() for cell in line.split(separator)]
            if cells.count('"') == line.count('"'):
                lines[index] = line.replace('"', "〃")
    return "\n".join(lines)


def _split(text: str, separator: str) -> Iterator[list[str]]:
    return csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)


def _separator_score(sample: str, separator: str) -> tuple[int, int]:
    """Rank a separator: by the known headings that it gives, then by the number of cells."""
    try:
        rows = list(islice(filter(any, _split(sample, separator)), _SAMPLE_ROWS))
    except csv.Error:
        return 0, 0
    known = max((len({recognise(cell) for cell in row[:MAX_COLUMNS]} - {None}) for row in rows), default=0)
    return known if known > 1 else 0, sum(len(row) for row in rows)


def _holds_a_row(cell: str, separator: str, width: int) -> bool:
    """Return whether a cell with line breaks seems to contain a whole row of the table."""
    lines = cell.split("\n")[1:]
    if cell.startswith(separator):  # from a bare " in one row to that in the next
        lines.append(cell)
    return any(line.count(separator) >= max(width - 1, 3) and re.search(r"\d", line) for line in lines)


def _open_quote_error(row: int) -> InputError:
    return InputError(Message("A quotation mark in row {row} is never closed.", row=row))
