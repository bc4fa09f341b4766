"""PDF pages as a viewer shows them, at the resolution of their finest layer."""

import io
import math
import re
import threading
from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import NamedTuple

import numpy as np
import pypdfium2 as pdfium
from pypdfium2 import raw

from qc_service.errors import InputError
from qc_service.gauge.files import jpeg, pdf_layers, raster
from qc_service.gauge.files.limits import check_pages, check_pixels, cut_short, damaged, refusing_damage
from qc_service.gauge.files.pages import Picture, believable_dpi
from qc_service.gauge.files.pdf_layers import Size
from qc_service.language.messages import Message

# Vector drawings are rendered at this resolution, and a coarse scan with lines drawn over it at about this one. Much
# less would blur thin lines.
_DRAWING_DPI = 300.0
_COARSE_DPI = 190  # a coarser scan is enlarged if lines are drawn over it, or they would lose detail
_POINTS_PER_INCH = 72
# A larger page is cropped to its content, or its blank margins could put it over the pixel limit.
_MIN_TRIMMED_PIXELS = 50_000_000

_END_SEARCH_BYTES = 1024  # PDFium looks for the end mark near the file's end, so longer padding is cut off first
_MIN_SCAN_PAGE_SHARE = 0.2  # of the page's area; smaller pictures beside vector lines are logos, not the scan
# A layer with this share of the largest picture's area may set the resolution. A smaller one does so only if it is a
# long strip (see below), so that a fine logo does not enlarge the whole page.
_MIN_LAYER_AREA_SHARE = 0.02
_MIN_STRIP_AREA_SHARE = 0.002  # of the largest picture; low, so that a thin layer with the trace sets the resolution
_MIN_STRIP_LENGTH_SHARE = 0.25  # of the longest picture's length; a shorter small layer is a logo, not the trace
# PDFium may not be entered by two threads at once, even for different documents.
PDFIUM_LOCK = threading.Lock()

Masks = dict[Size, Size]


class _Placing(NamedTuple):
    """A picture's size on the page, in points, and its resolution along its own sides."""

    width: float
    height: float
    dpi: tuple[float, float]


def count_pages(data: bytes) -> int:
    """Return the number of pages, after checking each against the limits."""
    masks = pdf_layers.mask_sizes(data)
    for size in masks.values():
        check_pixels(*size)
    with _document(data) as document:
        check_pages(len(document))
        for index in range(len(document)):
            with closing(_load(document, index, masks)) as page:
                for image in _images(page):
                    check_pixels(*image.get_px_size())
                check_pixels(*_size_px(page, _page_dpi(page, masks)))
        if not len(document):
            raise damaged("PDF")
        return len(document)


def read_page(data: bytes, number: int) -> Picture:
    """Return the page with this number, counted from 1, as a picture."""
    masks = pdf_layers.mask_sizes(data)
    with _document(data) as document, closing(_load(document, number - 1, masks)) as page:
        plain = None if pdf_layers.may_alter_pictures(data) else _embedded_jpeg(page, number)
        return plain or _rendered(page, number, masks)


@contextmanager
def _document(data: bytes) -> Iterator[pdfium.PdfDocument]:
    # PDFium would rebuild what it can of half a file, and show the missing pages as blank. What follows the last end
    # mark is padding, unless it is the beginning of a later change, such as a line ruled in a viewer.
    end = data.rfind(b"%%EOF")
    if end < 0 or re.compile(rb"\d\s+obj|xref").search(data, end):
        raise cut_short()
    with PDFIUM_LOCK, refusing_damage("PDF"):
        try:
            document = pdfium.PdfDocument(data if len(data) - end < _END_SEARCH_BYTES else data[: end + 5])
        except pdfium.PdfiumError as error:
            if error.err_code == raw.FPDF_ERR_PASSWORD:
                raise InputError(Message("The PDF is protected by a password. Save it without one.")) from error
            raise
        with closing(document):
            yield document


def _load(document: pdfium.PdfDocument, index: int, masks: Masks) -> pdfium.PdfPage:
    """Load a page, and crop a very large one to its content: a cast at 2400 dpi may be pasted on an A4 page."""
    page = document[index]
    dpi = _scanned_dpi(page, masks)
    if dpi is None or math.prod(_size_px(page, dpi)) < _MIN_TRIMMED_PIXELS:
        return page
    boxes = np.array([each.get_bounds() for each in page.get_objects(max_depth=1)] + pdf_layers.annotation_boxes(page))
    whole = page.get_bbox()
    page.set_cropbox(*np.maximum(boxes.min(axis=0), whole)[:2], *np.minimum(boxes.max(axis=0), whole)[2:])
    page.close()
    return document[index]


def _images(page: pdfium.PdfPage) -> Iterator[pdfium.PdfImage]:
    return page.get_objects(filter=[raw.FPDF_PAGEOBJ_IMAGE])


def _size_px(page: pdfium.PdfPage, dpi: float) -> Size:
    width, height = (max(1, round(side * dpi / _POINTS_PER_INCH)) for side in page.get_size())
    return width, height


def _placing(image: pdfium.PdfImage, masks: Masks) -> _Placing:
    matrix, container = image.get_matrix(), image.container
    while container is not None:
        matrix, container = matrix.multiply(container.get_matrix()), container.container
    width, height = max(math.hypot(matrix.a, matrix.b), 1e-6), max(math.hypot(matrix.c, matrix.d), 1e-6)
    size = image.get_px_size()
    columns, rows = map(max, size, masks.get(size, size))
    return _Placing(width, height, (columns * _POINTS_PER_INCH / width, rows * _POINTS_PER_INCH / height))


def _scanned_dpi(page: pdfium.PdfPage, masks: Masks) -> float | None:
    """Return the finest layer's resolution, or None. Office scanners lay sharp ink over a coarse background."""
    placings = [_placing(image, masks) for image in _images(page)]
    areas = [each.width * each.height for each in placings]
    has_lines = any(page.get_objects(filter=[raw.FPDF_PAGEOBJ_PATH]))
    if not placings or (
        has_lines and sum(areas) < _MIN_SCAN_PAGE_SHARE * math.prod(page.get_size())
    ):  # at most a logo on a plot
        return None
    layers = defaultdict(list)
    for each in placings:
        layers[round(max(each.dpi))].append(each)
    largest, longest = max(areas), max(max(each.width, each.height) for each in placings)
    return max(
        max(layer[0].dpi)
        for layer in layers.values()
        if (area := sum(each.width * each.height for each in layer)) >= _MIN_LAYER_AREA_SHARE * largest
        or (
            area >= _MIN_STRIP_AREA_SHARE * largest
            and sum(max(each.width, each.height) for each in layer) >= _MIN_STRIP_LENGTH_SHARE * longest
        )
    )


def _page_dpi(page: pdfium.PdfPage, masks: Masks) -> float:
    dpi = _scanned_dpi(page, masks) or _DRAWING_DPI
    if dpi < _COARSE_DPI and believable_dpi(dpi, dpi):
        drawn_on = pdf_layers.annotation_boxes(page) or any(page.get_objects(filter=[raw.FPDF_PAGEOBJ_PATH]))
        return dpi * round(_DRAWING_DPI / dpi) if drawn_on else dpi
    return dpi


def _jpeg_of(image: pdfium.PdfImage) -> bytes | None:
    if image.get_filters(skip_simple=True) != ["DCTDecode"]:
        return None
    data = bytes(image.get_data(decode_simple=True))
    data = jpeg.standard_form(data[max(0, data.find(b"\xff\xd8")) :], image.get_px_size()[1])
    raster.page_frames(data, "JPEG")  # its own header may claim more pixels than the PDF does
    return data


def _embedded_jpeg(page: pdfium.PdfPage, number: int) -> Picture | None:
    """Return the page's JPEG if that is all it shows. This is faster than rendering, and resamples nothing."""
    objects = list(page.get_objects(max_depth=1))
    if len(objects) != 1 or not isinstance(image := objects[0], pdfium.PdfImage) or pdf_layers.annotation_boxes(page):
        return None
    matrix = image.get_matrix()
    upright = matrix.a > 0 and matrix.d > 0 and matrix.b == matrix.c == 0
    fills_page = np.allclose(image.get_bounds(), page.get_bbox(), atol=1)
    clipped = raw.FPDFClipPath_CountPaths(raw.FPDFPageObj_GetClipPath(image)) > 0
    if not (upright and fills_page and not clipped and (data := _jpeg_of(image))):
        return None
    if raster.jpeg_mode(data) == "CMYK":  # whether its inks are inverted is written in the PDF
        return None
    turn = {0: 1, 90: 6, 180: 3, 270: 8}[page.get_rotation()]
    return raster.read_frame(data, "JPEG", 0, number, orientation=turn, density=_placing(image, {}).dpi)


def _rendered(page: pdfium.PdfPage, number: int, masks: Masks) -> Picture:
    for image in _images(page):  # PDFium would draw what is left of a damaged layer
        if data := _jpeg_of(image):
            jpeg.decode(data, raster.jpeg_mode(data), reduced=True)
            if not masks and data != bytes(image.get_data(decode_simple=True)):  # it shows nothing of height 0
                image.load_jpeg(io.BytesIO(data), [page], inline=True)
    dpi = _page_dpi(page, masks)
    width, height = _size_px(page, dpi)
    pdf_layers.draw_bare_lines(page)
    pixels = np.full((height, width, 3), 255, np.uint8)
    bitmap = raw.FPDFBitmap_CreateEx(width, height, raw.FPDFBitmap_BGR, pixels.ctypes.data, 3 * width)
    if not bitmap:
        raise damaged("PDF")
    try:
        raw.FPDF_RenderPageBitmap(bitmap, page, 0, 0, width, height, 0, raw.FPDF_REVERSE_BYTE_ORDER | raw.FPDF_ANNOT)
    finally:
        raw.FPDFBitmap_Destroy(bitmap)
    return Picture(pixels, believable_dpi(dpi, dpi), number)
