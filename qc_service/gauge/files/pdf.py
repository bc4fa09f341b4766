"""PDF pages, at the resolution they were scanned with."""

import math
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace

import numpy as np
import pypdfium2 as pdfium
from pypdfium2 import raw

from qc_service.errors import InputError
from qc_service.gauge.files import raster
from qc_service.gauge.files.limits import check_pages, check_pixels, cut_short, damaged, refusing_damage
from qc_service.gauge.files.pages import Picture, believable_dpi
from qc_service.messages import Message

_DRAWING_DPI = 300.0  # for a page that is drawn, not scanned
_POINTS_PER_INCH = 72
_WORTH_TRIMMING = 50_000_000  # pixels
# PDFium may not be entered by two threads at once, even for different documents.
_lock = threading.Lock()


def count_pages(data: bytes) -> int:
    with _document(data) as document:
        check_pages(len(document))
        for index in range(len(document)):
            with closing(_load(document, index)) as page:
                for image in page.get_objects(filter=[raw.FPDF_PAGEOBJ_IMAGE]):
                    check_pixels(*image.get_px_size())
                check_pixels(*_size_px(page, _scanned_dpi(page) or _DRAWING_DPI))
        if not len(document):
            raise damaged("PDF")
        return len(document)


def read_page(data: bytes, number: int) -> Picture:
    with _document(data) as document, closing(_load(document, number - 1)) as page:
        return _embedded_jpeg(page, number) or _rendered(page, number)


@contextmanager
def _document(data: bytes) -> Iterator[pdfium.PdfDocument]:
    # PDFium would rebuild what it can of half a file, and show the missing pages as blank.
    if b"%%EOF" not in data[-4096:]:
        raise cut_short()
    with _lock, refusing_damage("PDF"):
        try:
            document = pdfium.PdfDocument(data)
        except pdfium.PdfiumError as error:
            if error.err_code == raw.FPDF_ERR_PASSWORD:
                raise InputError(Message("The PDF is protected by a password. Save it without one.")) from error
            raise
        with closing(document):
            yield document


def _load(document: pdfium.PdfDocument, index: int) -> pdfium.PdfPage:
    """A cast scanned at 2400 dpi may be pasted on an A4 page, whose blank margins alone would pass the pixel limit."""
    page = document[index]
    dpi = _scanned_dpi(page)
    if dpi is None or math.prod(_size_px(page, dpi)) < _WORTH_TRIMMING:
        return page
    boxes, whole = np.array([each.get_bounds() for each in page.get_objects(max_depth=1)]), page.get_bbox()
    page.set_cropbox(*np.maximum(boxes.min(axis=0), whole)[:2], *np.minimum(boxes.max(axis=0), whole)[2:])
    page.close()
    return document[index]


def _size_px(page: pdfium.PdfPage, dpi: float) -> tuple[int, int]:
    width, height = (max(1, round(side * dpi / _POINTS_PER_INCH)) for side in page.get_size())
    return width, height


def _placing(image: pdfium.PdfImage) -> tuple[float, float, tuple[float, float]]:
    """The picture's width and height on the page, in points, and its resolution along them."""
    matrix, container = image.get_matrix(), image.container
    while container is not None:
        matrix, container = matrix.multiply(container.get_matrix()), container.container
    width, height = max(math.hypot(matrix.a, matrix.b), 1e-6), max(math.hypot(matrix.c, matrix.d), 1e-6)
    columns, rows = image.get_px_size()
    return width, height, (columns * _POINTS_PER_INCH / width, rows * _POINTS_PER_INCH / height)


def _scanned_dpi(page: pdfium.PdfPage) -> float | None:
    """The finest resolution among pictures of some size: office scanners lay a sharp ink layer over a coarse one."""
    placings = [_placing(image) for image in page.get_objects(filter=[raw.FPDF_PAGEOBJ_IMAGE])]
    areas = [width * height for width, height, _ in placings]
    has_lines = any(page.get_objects(filter=[raw.FPDF_PAGEOBJ_PATH]))
    if not placings or (has_lines and sum(areas) < 0.2 * math.prod(page.get_size())):  # at most a logo on a plot
        return None
    return max(max(dpi) for width, height, dpi in placings if width * height >= 0.02 * max(areas))


def _embedded_jpeg(page: pdfium.PdfPage, number: int) -> Picture | None:
    """Most scanned pages are one upright JPEG. Taking it out is faster than drawing the page, and resamples nothing."""
    objects = list(page.get_objects(max_depth=1))
    if len(objects) != 1 or not isinstance(image := objects[0], pdfium.PdfImage):
        return None
    matrix = image.get_matrix()
    upright = matrix.a > 0 and matrix.d > 0 and matrix.b == matrix.c == 0
    fills_page = np.allclose(image.get_bounds(), page.get_bbox(), atol=1)
    if not (upright and fills_page and image.get_filters(skip_simple=True) == ["DCTDecode"]):
        return None
    jpeg = bytes(image.get_data(decode_simple=True))
    raster.page_frames(jpeg, "JPEG")  # its own header may claim more pixels than the PDF does
    if raster.is_cmyk(jpeg):  # whether its inks are inverted is written in the PDF
        return None
    turn = page.get_rotation()
    picture = raster.read_frame(jpeg, "JPEG", 0, number, orientation={0: 1, 90: 6, 180: 3, 270: 8}[turn])
    x, y = _placing(image)[2]
    return replace(picture, dpi=believable_dpi(y, x) if turn % 180 else believable_dpi(x, y))


def _rendered(page: pdfium.PdfPage, number: int) -> Picture:
    scanned = _scanned_dpi(page)
    dpi = scanned or _DRAWING_DPI
    width, height = _size_px(page, dpi)
    pixels = np.full((height, width, 3), 255, np.uint8)
    bitmap = raw.FPDFBitmap_CreateEx(width, height, raw.FPDFBitmap_BGR, pixels.ctypes.data, 3 * width)
    if not bitmap:
        raise damaged("PDF")
    try:
        raw.FPDF_RenderPageBitmap(bitmap, page, 0, 0, width, height, 0, raw.FPDF_REVERSE_BYTE_ORDER)
    finally:
        raw.FPDFBitmap_Destroy(bitmap)
    return Picture(pixels, believable_dpi(dpi, dpi), number)
