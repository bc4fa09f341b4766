"""Tell what a file is, and hand it to its reader."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

from qc_service.errors import InputError, TooLargeError
from qc_service.gauge.files import cells, points, raster
from qc_service.gauge.files.limits import check_bytes, check_pages
from qc_service.gauge.files.pages import Picture, PointProfile
from qc_service.messages import Message

_SIGNATURES = {
    b"\xff\xd8\xff": "JPEG",
    b"\x89PNG": "PNG",
    b"II*\0": "TIFF",
    b"MM\0*": "TIFF",
    b"II+\0": "TIFF",
    b"MM\0+": "TIFF",
    b"GIF87a": "GIF",
    b"GIF89a": "GIF",
    b"PK\x03\x04": "workbook",
    b"\xd0\xcf\x11\xe0": "workbook",
}
_TABLES = ("workbook", "text")


def check_limits(data: bytes) -> None:
    """Raise TooLargeError from the headers alone. An unreadable file passes: it is kept, and refused when opened."""
    check_bytes(len(data))
    kind = _kind(data)
    try:
        if kind == "workbook":
            cells.check_unpacked_size(data)
        elif kind != "text":
            _page_readers(data, None)
    except TooLargeError:
        raise
    except InputError:
        pass


def open_scan(data: bytes, *, units: str | None = None) -> Iterator[Picture | PointProfile]:
    """Each page in turn, decoded only when it is asked for. Raises InputError with the cause.

    `units` ("mm", or "mm,um" for x and y) serve a point file that names none; without them the error's field is
    "units".
    """
    for read in _page_readers(data, units):
        yield read()


def open_page(data: bytes, page: int = 1, *, units: str | None = None) -> Picture | PointProfile:
    readers = _page_readers(data, units)
    if not 1 <= page <= len(readers):
        raise InputError(Message("The file has no page {page}.", page=page), "page")
    return readers[page - 1]()


def count_pages(data: bytes) -> int:
    return len(_page_readers(data, None))


def is_point_file(data: bytes) -> bool:
    """Whether the file would be read as a table, which says nothing of its being a good one."""
    return _kind(data) in _TABLES


def _page_readers(data: bytes, units: str | None) -> Sequence[Callable[[], Picture | PointProfile]]:
    check_bytes(len(data))
    if not data:
        raise InputError(Message("The file is empty. Send it again."))
    kind = _kind(data)
    if kind == "PDF":
        from qc_service.gauge.files import pdf

        return [partial(pdf.read_page, data, page) for page in range(1, pdf.count_pages(data) + 1)]
    if kind in _TABLES:
        tables = points.find_tables(cells.from_workbook(data) if kind == "workbook" else [cells.from_text(data)])
        check_pages(len(tables))
        return [partial(points.to_profile, table, units, page) for page, table in enumerate(tables, 1)]
    frames = raster.page_frames(data, kind)
    return [partial(raster.read_frame, data, kind, frame, page) for page, frame in enumerate(frames, 1)]


def _kind(data: bytes) -> str:
    for signature, kind in _SIGNATURES.items():
        if data.startswith(signature):
            return kind
    if data.startswith(b"BM") and data[16:18] == b"\0\0":
        return "BMP"
    if data.startswith(b"RIFF") and data[8:12] == b"WEBP":
        return "WEBP"
    if data[4:8] == b"ftyp":
        return "AVIF" if data[8:11] == b"avi" else "HEIF"
    return "PDF" if b"%PDF-" in data[:1024] else "text"
