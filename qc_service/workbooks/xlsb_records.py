"""Decode the records of Excel's binary xlsb, as Microsoft's [MS-XLSB] specifies them.

A damaged file raises ValueError, IndexError or struct.error.
"""

import io
from collections.abc import Iterator
from struct import pack, unpack, unpack_from
from typing import Any

ROW, BLANK, PACKED, ERROR, BOOLEAN, REAL, TEXT, SHARED_TEXT, RICH_TEXT, STRING = *range(8), 62, 19
FORMULAS = {8: TEXT, 9: REAL, 10: BOOLEAN, 11: ERROR}  # the kind of a formula's record → the kind of its result

_SHORT_CELLS = range(12, 19)  # the kinds from BLANK on, for a cell that follows the last one and names no column
_END_OF_CELLS = 146
_MAX_RECORD_BYTES = 2**24


def records(source: Any) -> Iterator[tuple[int, bytes]]:
    """Yield the kind and the body of each record."""
    read = io.BufferedReader(source).read

    def number(byte: int) -> int:
        """Read a number that has seven bits in each byte. The eighth bit says that another byte follows."""
        value = byte & 127
        for shift in (7, 14, 21):
            if byte < 128:
                break
            byte = read(1)[0]
            value |= (byte & 127) << shift
        return value

    while first := read(1):
        kind, size = number(first[0]), number(read(1)[0])
        if size > _MAX_RECORD_BYTES or len(body := read(size)) < size:
            raise ValueError("a record is too long or cut short")
        yield kind, body


def sheet_records(source: Any) -> Iterator[tuple[int, bytes, int, int | None]]:
    """Yield each record's kind, body, row from 1, and column if it is a cell, whose body is a style and a value."""
    row, column, is_complete = 1, -1, False
    for kind, body in records(source):
        if kind in _SHORT_CELLS:
            yield kind - _SHORT_CELLS.start + BLANK, body, row, (column := column + 1)
        elif ROW < kind < _SHORT_CELLS.start or kind == RICH_TEXT:
            yield kind, body[4:], row, (column := unpack_from("<I", body)[0])
        else:
            if kind == ROW:
                row, column = unpack_from("<I", body)[0] + 1, -1
            is_complete |= kind == _END_OF_CELLS
            yield kind, body, row, None
    if not is_complete:
        raise ValueError("a sheet is cut short")


def text_at(body: bytes, start: int) -> tuple[str, int]:
    """Return the text that starts at this position, and the position where it ends."""
    end = start + 4 + 2 * unpack_from("<I", body, start)[0]
    if end > len(body):
        raise ValueError("a text is longer than its record")
    return body[start + 4 : end].decode("utf-16-le", "replace"), end


def number_in(kind: int, body: bytes) -> float:
    """Return the number in a REAL or PACKED cell. A packed one has two flags: 2 for an integer, 1 for hundredths."""
    if kind == REAL:
        return unpack_from("<d", body, 4)[0]
    (bits,) = unpack_from("<i", body, 4)
    number = bits >> 2 if bits & 2 else unpack("<d", pack("<4xi", bits & ~3))[0]
    return number / 100 if bits & 1 else float(number)
