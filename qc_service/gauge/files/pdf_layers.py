"""What a PDF page shows besides its plain pictures, and PDFium does not report or draw by itself."""

import ctypes
import re
from collections.abc import Iterator

import pypdfium2 as pdfium
from pypdfium2 import raw

Size = tuple[int, int]
Box = tuple[float, float, float, float]  # left, bottom, right, top

# A stream's dictionary is never compressed or encrypted, so it can be read from the file's bytes.
_OBJECT = re.compile(rb"obj\s*(?:(\d{1,9})\s*endobj|<<)")
_OBJECT_NUMBER = re.compile(rb"(\d+)\s+\d+\s*$")
_CHANGES_THE_LOOK = re.compile(rb"/(?:S?Mask|Decode|OC|OCProperties)\b")
_MAX_DICTIONARY_BYTES = 4096  # searched after an object's start, so that its pixels are not copied
_UNSEEN = raw.FPDF_ANNOT_FLAG_HIDDEN | raw.FPDF_ANNOT_FLAG_NOVIEW
_RULED = (raw.FPDF_ANNOT_LINE, raw.FPDF_ANNOT_POLYLINE, raw.FPDF_ANNOT_POLYGON)

_OBJECT_NUMBER_BYTES = 24  # searched before "obj" for its number; searching further back would be slow


def may_alter_pictures(data: bytes) -> bool:
    """Return whether any picture may be masked, inverted or switched off."""
    return bool(_CHANGES_THE_LOOK.search(data))


def mask_sizes(data: bytes) -> dict[Size, Size]:
    """Return the finest mask's size for each size of masked picture. A compact PDF keeps its sharp ink there."""
    if b"Mask" not in data:
        return {}
    pictures: dict[bytes, bytes] = {}
    numbers: dict[bytes, int] = {}
    for found in _OBJECT.finditer(data):
        if not (name := _OBJECT_NUMBER.search(data[max(0, found.start() - _OBJECT_NUMBER_BYTES) : found.start()])):
            continue
        if found[1]:
            numbers[name[1]] = int(found[1])
            continue
        entries = (
            data[found.end() : found.end() + _MAX_DICTIONARY_BYTES].partition(b"endobj")[0].partition(b"stream")[0]
        )
        if b"/Width" in entries:
            pictures[name[1]] = entries
    sizes: dict[Size, Size] = {}
    for entries in pictures.values():
        for link in re.findall(rb"/S?Mask\s+(\d+)\s+\d+\s+R", entries):
            size = _size(entries, numbers)
            sizes[size] = max(sizes.get(size, size), _size(pictures.get(link, b""), numbers))
    return sizes


def annotation_boxes(page: pdfium.PdfPage) -> list[Box]:
    """Return the bounding box of each visible annotation."""
    boxes = []
    for annotation in _shown_annotations(page):
        box = raw.FS_RECTF()
        raw.FPDFAnnot_GetRect(annotation, box)
        (left, right), (bottom, top) = sorted((box.left, box.right)), sorted((box.bottom, box.top))
        boxes.append((left, bottom, right, top))
    return boxes


def draw_bare_lines(page: pdfium.PdfPage) -> None:
    """Add to the page the line annotations that are stored as points alone. Viewers draw them; PDFium does not."""
    for annotation in _shown_annotations(page):
        kind = raw.FPDFAnnot_GetSubtype(annotation)
        if kind not in _RULED or raw.FPDFAnnot_HasKey(annotation, b"AP") or len(points := _points(annotation)) < 2:
            continue
        path = raw.FPDFPageObj_CreateNewPath(*points[0])
        for point in points[1:] + points[:1] * (kind == raw.FPDF_ANNOT_POLYGON):
            raw.FPDFPath_LineTo(path, *point)
        colour = [ctypes.c_uint(value) for value in (0, 0, 0, 255)]
        raw.FPDFAnnot_GetColor(annotation, raw.FPDFANNOT_COLORTYPE_Color, *colour)
        width = ctypes.c_float(1)
        raw.FPDFAnnot_GetBorder(annotation, ctypes.c_float(), ctypes.c_float(), width)
        raw.FPDFPageObj_SetStrokeColor(path, *colour)
        raw.FPDFPageObj_SetStrokeWidth(path, width.value or 1)
        raw.FPDFPath_SetDrawMode(path, raw.FPDF_FILLMODE_NONE, True)
        raw.FPDFPage_InsertObject(page, path)


def _size(entries: bytes, numbers: dict[bytes, int]) -> Size:
    found = (re.search(rb"/%s\s+(\d{1,9})(\s+\d+\s+R)?" % key, entries) for key in (b"Width", b"Height"))
    width, height = (0 if not side else numbers.get(side[1], 0) if side[2] else int(side[1]) for side in found)
    return width, height


def _shown_annotations(page: pdfium.PdfPage) -> Iterator[raw.FPDF_ANNOTATION]:
    for index in range(raw.FPDFPage_GetAnnotCount(page)):
        if annotation := raw.FPDFPage_GetAnnot(page, index):
            try:
                draws = raw.FPDFAnnot_GetSubtype(annotation) not in (raw.FPDF_ANNOT_LINK, raw.FPDF_ANNOT_POPUP)
                if draws and not raw.FPDFAnnot_GetFlags(annotation) & _UNSEEN:
                    yield annotation
            finally:
                raw.FPDFPage_CloseAnnot(annotation)


def _points(annotation: raw.FPDF_ANNOTATION) -> list[tuple[float, float]]:
    start, end = raw.FS_POINTF(), raw.FS_POINTF()
    if raw.FPDFAnnot_GetLine(annotation, start, end):
        return [(start.x, start.y), (end.x, end.y)]
    corners = (raw.FS_POINTF * raw.FPDFAnnot_GetVertices(annotation, None, 0))()
    raw.FPDFAnnot_GetVertices(annotation, corners, len(corners))
    return [(corner.x, corner.y) for corner in corners]
