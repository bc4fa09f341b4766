"""A CSV file, in any usual encoding and with any usual separator, as a sheet."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

from qc_service.errors import InputError
from qc_service.journal.cells import unguarded
from qc_service.journal.headings import recognise
from qc_service.journal.model import MOST_COLUMNS, SPARE_ROWS, Cell, Sheet, check_rows
from qc_service.messages import Message
from qc_service.text_encoding import decode_text

_SEPARATORS = (";", "\t", ",", "|")
_SAMPLE_ROWS = 60
_GARBLED = re.compile(r"[\u2500-\u259f\ufffd]|„\S„")  # what other alphabets' code pages turn into
NOT_A_TABLE = Message("The file is not a table. Save the journal as xlsx, xls, ods or CSV.")


def read_text_table(data: bytes) -> Sheet:
    text = _decoded(data)
    separator = max(_SEPARATORS, key=lambda mark: _fitness(text[:100_000], mark))
    # Lines with nothing on them are not given to the parser one by one: there may be millions at the end.
    body = text.rstrip(f"\r\n {separator}")
    body += text[len(body) :].partition("\n")[0].partition("\r")[0]
    rows: list[tuple[int, list[Cell]]] = []
    number = width = 0
    try:
        for number, raw in enumerate(_split(body, separator), 1):
            if not "".join(raw).strip():
                continue
            width = max(width, len(raw))
            # A quote that is never closed swallows the following rows without a word.
            if any("\n" in cell and _holds_a_row(cell, separator, width) for cell in raw):
                raise _open_quote(number)
            rows.append((number, [unguarded(cell) for cell in raw[:MOST_COLUMNS]]))
            check_rows(len(rows) - SPARE_ROWS)
    except csv.Error as error:
        raise _open_quote(number + 1) from error
    return Sheet("", rows, separator, ends_abruptly=not text.endswith(("\n", "\r")))


def _decoded(data: bytes) -> str:
    try:
        text = decode_text(data)
    except InputError as error:
        raise InputError(error.message if data.startswith((b"\xff\xfe", b"\xfe\xff")) else NOT_A_TABLE) from error
    if text.lstrip()[:20].lower().startswith(("<html", "<!doctype", "<?xml", "<table", "%pdf", "{")):
        raise InputError(NOT_A_TABLE)
    # Text pasted together from two encodings would be read in one of them, and the rest garbled.
    as_utf8 = data.decode("utf-8", "replace")
    if (broken := as_utf8.count("\ufffd")) and len(as_utf8) < len(data) - 2 * broken and len(text) == len(data):
        line = as_utf8.count("\n", 0, as_utf8.index("\ufffd")) + 1
        raise InputError(Message("Line {line} is in another encoding than the rest. Type it again.", line=line))
    if broken and _GARBLED.search(text) and "\0" not in as_utf8:
        raise InputError(Message("The file's encoding is not known. Save it as “CSV UTF-8” or xlsx."))
    return text


def _split(text: str, separator: str) -> Iterator[list[str]]:
    return csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)


def _fitness(sample: str, separator: str) -> tuple[int, int]:
    """The right separator brings out the most known headings, and failing that makes the most cells."""
    try:
        rows = list(islice(filter(any, _split(sample, separator)), _SAMPLE_ROWS))
    except csv.Error:
        return 0, 0
    known = max((len({recognise(cell) for cell in row[:MOST_COLUMNS]} - {None}) for row in rows), default=0)
    return known if known > 1 else 0, sum(len(row) for row in rows)


def _holds_a_row(cell: str, separator: str, width: int) -> bool:
    return any(line.count(separator) >= max(width - 1, 3) and re.search(r"\d", line) for line in cell.split("\n")[1:])


def _open_quote(row: int) -> InputError:
    return InputError(Message("A quotation mark in row {row} is never closed.", row=row))
