"""Hand a file to its reader."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import cast

import numpy as np

from qc_service.errors import InputError, TooLargeError
from qc_service.gauge.files import cells, instruments, jpeg, points, raster, workbooks
from qc_service.gauge.files.formats import kind_of
from qc_service.gauge.files.limits import check_bytes, check_pages
from qc_service.gauge.files.pages import Picture, PointProfile
from qc_service.gauge.files.profiles import Table, to_profile
from qc_service.language.messages import Message
from qc_service.workbooks.containers import ZIP_SIGNATURE, zip_members

_POINT_READERS: dict[str, Callable[[bytes], list[Table]]] = {
    "text": lambda data: points.find_tables([cells.from_text(data)]),
    "workbook": lambda data: points.find_tables(workbooks.from_workbook(data)),
    "SMD": instruments.read_smd,
    "SDF": instruments.read_sdf,
    "X3P": instruments.read_x3p,
}

# A JPEG's size is sought in this many first bytes before the whole file is read, which is slower.
_JPEG_HEAD_BYTES = 2**16


def check_limits(data: bytes) -> None:
    """Raise TooLargeError from the headers alone. An unreadable file passes: it is kept, and refused when opened."""
    check_bytes(len(data))
    try:
        if (kind := kind_of(data)) == "JPEG" and _starts_within_limits(data):
            return
        if kind not in _POINT_READERS:
            _page_readers(data, None)
        elif data.startswith(ZIP_SIGNATURE):
            check_bytes(sum(member.file_size for member in zip_members(data)))
    except TooLargeError:
        raise
    except InputError:
        pass


def _starts_within_limits(data: bytes) -> bool:
    """Return whether a JPEG's start shows it within the limits. If not, its height may follow the pixels."""
    try:
        return bool(_page_readers(data[:_JPEG_HEAD_BYTES], None))
    except InputError:
        return False


def open_scan(data: bytes, *, units: str | None = None, first: int = 1) -> Iterator[Picture | PointProfile]:
    """Yield each specimen from page `first` on, decoded one page ahead at most. Raise InputError with the cause.

    The back of a sheet is left out, and the other pages keep their numbers. `units` ("mm", or "mm,um" for x and y)
    serve a point file that names none; without them the error's field is "units".
    """
    readers = _page_readers(data, units)[first - 1 :]
    if len(readers) > 1 and not is_point_file(data):
        from qc_service.gauge.files.duplex import without_backs

        yield from without_backs(cast("Sequence[Callable[[], Picture]]", readers))
    else:
        yield from (read() for read in readers)


def open_page(data: bytes, page: int = 1, *, units: str | None = None) -> Picture | PointProfile:
    """Return one page, even if it is the back of a sheet."""
    readers = _page_readers(data, units)
    if not 1 <= page <= len(readers):
        raise InputError(Message("The file has no page {page}.", page=page), "page")
    return readers[page - 1]()


def count_pages(data: bytes) -> int:
    """Return the number of pages, including the backs of sheets."""
    return len(_page_readers(data, None))


def is_point_file(data: bytes) -> bool:
    """Return whether the file would be read as points, which says nothing of its being a good one."""
    try:
        return kind_of(data) in _POINT_READERS
    except InputError:
        return False


def _page_readers(data: bytes, units: str | None) -> Sequence[Callable[[], Picture | PointProfile]]:
    check_bytes(len(data))
    if not data:
        raise InputError(Message("The file is empty. Send it again."))
    kind = kind_of(data)
    if kind == "PDF":
        from qc_service.gauge.files import pdf

        return [partial(pdf.read_page, data, page) for page in range(1, pdf.count_pages(data) + 1)]
    if kind in _POINT_READERS:
        with np.errstate(all="ignore"):  # a value that overflows is no reading
            tables = _POINT_READERS[kind](data)
        if not tables:
            raise cells.not_a_scan()
        check_pages(len(tables))
        return [partial(to_profile, table, units, page) for page, table in enumerate(tables, 1)]
    if kind == "JPEG":
        data = jpeg.standard_form(data)
    frames = raster.page_frames(data, kind)
    return [partial(raster.read_frame, data, kind, frame, page) for page, frame in enumerate(frames, 1)]
