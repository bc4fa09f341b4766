"""JPEG as scanners write it: what is only a habit is put right, and what is missing is refused."""

import re

import numpy as np
import simplejpeg
from numpy.typing import NDArray

from qc_service.gauge.files.limits import cut_short, damaged

_END = b"\xff\xd9"
_MARKER = re.compile(rb"\xff[^\x00\x01\xd0-\xd8\xff]")  # one that ends the coded pixels
_FRAMES = frozenset(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
_MAX_SEGMENTS = 5000  # before the pixels; a file with more is refused as damaged, not searched to its end
_MIN_SUSPECT_BYTES = 100  # fewer left-over bytes are a scanner's padding, not lost pixels

_START_OF_SCAN = 0xDA  # the marker before the coded pixels
_NUMBER_OF_LINES = re.compile(b"\xff\xdc")  # the marker that gives the height after the pixels
_SAMPLE_BYTES = 2**20  # at most this many coded bytes and left-over bytes are compared; comparing all would be slow
_MIN_FILLER_SHARE = 0.9  # of the left-over bytes; if so many are equal, they are padding


def standard_form(data: bytes, height: int | None = None) -> bytes:
    """Return the JPEG with no stray bytes between its headers, and with the height in them.

    A sheet feeder learns the height only when the sheet has passed, and gives it after the pixels. In a PDF it may
    give it to the PDF alone: that is `height`.
    """
    head, at, size_at = bytearray(data[:2]), 2, None
    for _ in range(_MAX_SEGMENTS):
        if not (marker := _MARKER.search(data, at)):
            raise cut_short()
        kind, start = marker[0][1], marker.start()
        at = start + 2 + int.from_bytes(data[start + 2 : start + 4])
        size_at = len(head) + 5 if kind in _FRAMES else size_at
        head += data[start:at]
        if kind == _START_OF_SCAN:
            break
    if size_at is None or kind != _START_OF_SCAN or len(head) < size_at + 2:
        raise damaged("JPEG")
    stated, rest = int.from_bytes(head[size_at : size_at + 2]), memoryview(data)[at:]
    parts = [rest]
    if _NUMBER_OF_LINES.search(rest) and (marker := _MARKER.search(rest)) and _NUMBER_OF_LINES.match(marker[0]):
        start = marker.start()
        head[size_at : size_at + 2] = bytes(rest[start + 4 : start + 6]).ljust(2, b"\0")
        parts = [rest[:start], rest[start + 6 :]]
    elif height and not 0 < stated <= height:
        head[size_at : size_at + 2] = height.to_bytes(2)
    elif len(head) == at:
        return data
    return b"".join([head, *parts])


def decode(data: bytes, mode: str, *, reduced: bool = False) -> NDArray[np.uint8] | None:
    """Return the pixels, or None to leave the decoding to Pillow. Raise InputError if data is missing.

    Pillow fills such a hole with grey, or shifts the rest of the picture, and says nothing.
    This is the same libjpeg, but it also writes straight into the array.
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
    """Return whether left-over bytes are padding. If they resemble coded pixels, the decoder has lost its place."""
    if count < _MIN_SUSPECT_BYTES:
        return True
    end = data.rfind(bytes([0xFF, marker]))
    if marker != _END[1] or count >= end:
        return False
    codes = np.frombuffer(data, np.uint8)
    spare, coded = codes[end - count : end], codes[: end - count][-_SAMPLE_BYTES:]
    shares = (np.bincount(coded, minlength=256) + 1) / (len(coded) + 256)
    is_one_value = (spare == spare[count // 2]).mean() > _MIN_FILLER_SHARE
    return bool(is_one_value or np.log(256 * shares[spare[:_SAMPLE_BYTES]]).mean() < 0)
