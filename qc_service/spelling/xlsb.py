"""The records of Excel's binary xlsb, as Microsoft's [MS-XLSB] lays them out. Damage raises ValueError or the like.

python-calamine reads it too, but gives no formats, takes #DIV/0! for an empty cell, fills a rectangle out to the
farthest cell, and may abort its process on a damaged file.
"""

import io
from collections.abc import Iterator
from struct import pack, unpack, unpack_from
from typing import Any

ROW, BLANK, PACKED, ERROR, BOOLEAN, REAL, TEXT, SHARED_TEXT, RICH_TEXT, STRING = *range(8), 62, 19
FORMULAS = {8: TEXT, 9: REAL, 10: BOOLEAN, 11: ERROR}  # by what their results are stored as

_NEXT_CELLS = range(12, 19)  # as the kinds from BLANK on, but without a column: each follows the last
_END_OF_CELLS = 146
_LARGEST_RECORD = 2**24


def records(source: Any) -> Iterator[tuple[int, bytes]]:
    read = io.BufferedReader(source).read

    def number(byte: int) -> int:
        """Seven bits in each byte, and the eighth says that another follows."""
        value = byte & 127
        for shift in (7, 14, 21):
            if byte < 128:
                break
            byte = read(1)[0]
            value |= (byte & 127) << shift
        return value

    while first := read(1):
        kind, size = number(first[0]), number(read(1)[0])
        if size > _LARGEST_RECORD or len(body := read(size)) < size:
            raise ValueError("a record is overgrown or cut short")
        yield kind, body


def sheet_records(source: Any) -> Iterator[tuple[int, bytes, int, int | None]]:
    """Each with its row, from 1, and a cell with its column. A cell's body is four bytes of style, then the value."""
    row, column, is_whole = 1, -1, False
    for kind, body in records(source):
        if kind in _NEXT_CELLS:
            yield kind - _NEXT_CELLS.start + BLANK, body, row, (column := column + 1)
        elif ROW < kind < _NEXT_CELLS.start or kind == RICH_TEXT:
            yield kind, body[4:], row, (column := unpack_from("<I", body)[0])
        else:
            if kind == ROW:
                row, column = unpack_from("<I", body)[0] + 1, -1
            is_whole |= kind == _END_OF_CELLS
            yield kind, body, row, None
    if not is_whole:
        raise ValueError("a sheet is cut short")


def text_at(body: bytes, start: int) -> tuple[str, int]:
    """With the place where it ends."""
    end = start + 4 + 2 * unpack_from("<I", body, start)[0]
    if end > len(body):
        raise ValueError("a text is longer than its record")
    return body[start + 4 : end].decode("utf-16-le", "replace"), end


def number_in(kind: int, body: bytes) -> float:
    """Thirty bits of a PACKED one are a whole number or the top of a real one. One more says which, and one divides."""
    if kind == REAL:
        return unpack_from("<d", body, 4)[0]
    (bits,) = unpack_from("<i", body, 4)
    number = bits >> 2 if bits & 2 else unpack("<d", pack("<4xi", bits & ~3))[0]
    return number / 100 if bits & 1 else float(number)
