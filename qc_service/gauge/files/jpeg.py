"""JPEG as scanners write it: what is only a habit is put right, and what is missing is refused."""

import re

import numpy as np
import simplejpeg
from numpy.typing import NDArray

from qc_service.gauge.files.limits import cut_short, damaged

_END = b"\xff\xd9"
_MARKER = re.compile(rb"\xff[^\x00\x01\xd0-\xd8\xff]")  # one that ends the coded pixels
_FRAMES = frozenset(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
_SCAN, _LINE_COUNT = 0xDA, 0xDC
_MOST_SEGMENTS = 5000
_FEW_BYTES = 100


def standard_form(data: bytes, height: int | None = None) -> bytes:
    """With no stray bytes between the headers, and with the height in them.

    A sheet feeder learns the height only when the sheet has passed, and gives it after the pixels. In a PDF it may
    give it to the PDF alone: that is `height`.
    """
    head, at, size_at = bytearray(data[:2]), 2, None
    for _ in range(_MOST_SEGMENTS):
        if not (marker := _MARKER.search(data, at)):
            raise cut_short()
        kind, start = marker[0][1], marker.start()
        at = start + 2 + int.from_bytes(data[start + 2 : start + 4])
        size_at = len(head) + 5 if kind in _FRAMES else size_at
        head += data[start:at]
        if kind == _SCAN:
            break
    if size_at is None or kind != _SCAN or len(head) < size_at + 2:
        raise damaged("JPEG")
    stated, rest = int.from_bytes(head[size_at : size_at + 2]), memoryview(data)[at:]
    parts = [rest]
    if (
        data.find(bytes([0xFF, _LINE_COUNT]), at) >= 0
        and (marker := _MARKER.search(rest))
        and marker[0][1] == _LINE_COUNT
    ):
        start = marker.start()
        head[size_at : size_at + 2] = bytes(rest[start + 4 : start + 6]).ljust(2, b"\0")
        parts = [rest[:start], rest[start + 6 :]]
    elif height and not 0 < stated <= height:
        head[size_at : size_at + 2] = height.to_bytes(2)
    elif len(head) == at:
        return data
    return b"".join([head, *parts])


def decode(data: bytes, mode: str, *, reduced: bool = False) -> NDArray[np.uint8] | None:
    """The same libjpeg as Pillow's, but it writes straight into the array and reports data that is missing.

    Pillow fills such a hole with grey, or shifts the rest of the picture, and says nothing. None leaves it to Pillow.
    """
    least = int(reduced)
    try:
        pixels = simplejpeg.decode_jpeg(
            data, {"L": "GRAY"}.get(mode, mode), min_height=least, min_width=least, strict=True
        )
    except ValueError as error:
        spare = re.search(r"(\d+) extraneous bytes before marker 0x(\w\w)", str(error))
        if "Corrupt" in str(error) and not (spare and _is_padding(data, int(spare[1]), int(spare[2], 16))):
            raise damaged("JPEG") from error
        return None
    return {"L": pixels[:, :, 0], "RGB": pixels}.get(mode)


def _is_padding(data: bytes, count: int, marker: int) -> bool:
    """Bytes that are left over and look like the coded pixels are pixels: the decoder has lost its place in them."""
    if count < _FEW_BYTES:
        return True
    end = data.rfind(bytes([0xFF, marker]))
    if marker != _END[1] or count >= end:
        return False
    codes = np.frombuffer(data, np.uint8)
    spare, coded = codes[end - count : end], codes[: end - count][-(2**20) :]
    shares = (np.bincount(coded, minlength=256) + 1) / (len(coded) + 256)
    is_one_value = (spare == spare[count // 2]).mean() > 0.9
    return bool(is_one_value or np.log(256 * shares[spare[: 2**20]]).mean() < 0)
