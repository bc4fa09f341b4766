"""Files in the ways that scanners and instruments write them, put together byte by byte."""

import io
import struct
import zipfile
import zlib

import numpy as np
import sdfio
import x3pio
import xlsxwriter
import xlwt
from PIL import Image

X_MM = np.arange(300) * 0.005
Y_UM = np.round(40 * np.sin(X_MM * 7) + 5, 2)


def saved(image, file_format, **options):
    file = io.BytesIO()
    image.save(file, file_format, **options)
    return file.getvalue()


def drawing():
    pixels = np.full((96, 160, 3), 255, np.uint8)
    pixels[16:32, 16:112] = 0
    pixels[48:80, 16:48] = (200, 40, 40)
    return Image.fromarray(pixels)


def grainy():
    return Image.fromarray(np.random.default_rng(0).integers(100, 256, (128, 128, 3), np.uint8))


def assert_shows(picture, image, tolerance=3):
    seen = np.asarray(Image.fromarray(picture.pixels).convert("L"), float)
    assert picture.pixels.dtype == np.uint8 and picture.pixels.flags.c_contiguous
    assert seen.shape == image.size[::-1]
    assert np.abs(seen - np.asarray(image.convert("L"))).mean() <= tolerance


def with_height_last(jpeg, stated=0, *, marker=True):
    at = jpeg.index(b"\xff\xc0") + 5
    line_count = b"\xff\xdc\0\4" + jpeg[at : at + 2] if marker else b""
    return jpeg[:at] + stated.to_bytes(2) + jpeg[at + 2 : -2] + line_count + jpeg[-2:]


def old_jpeg_tiff(image, layout="whole", *, lost=0):
    """The strip is the whole JPEG, or its coded pixels after a "header", or those with only "tables" in the tags."""
    jpeg, samples = saved(image, "JPEG", quality=95), len(image.mode)
    jpeg = jpeg[: len(jpeg) - lost]
    head = 0 if layout == "whole" else jpeg.index(b"\xff\xda") + 8 + 2 * samples
    tags = {256: image.width, 257: image.height, 258: 8, 259: 6, 262: 1 if samples == 1 else 6, 273: 8 + head}
    tags |= {277: samples, 278: image.height, 279: len(jpeg) - head, 512: 1}
    if layout == "tables":
        markers = {519: jpeg.index(b"\xff\xdb"), 520: jpeg.index(b"\xff\xc4"), 521: jpeg.rindex(b"\xff\xc4")}
        tags |= {tag: 8 + at + 5 for tag, at in markers.items()}
    else:
        tags |= {513: 8, 514: head or len(jpeg)}
    entries = b"".join(struct.pack("<HHII", tag, 4, 1, value) for tag, value in tags.items())
    return b"II*\0" + struct.pack("<I", 8 + len(jpeg)) + jpeg + struct.pack("<H", len(tags)) + entries + bytes(4)


def stream(entries, content):
    return b"<<%s/Length %d>>\nstream\n%s\nendstream" % (entries.encode(), len(content), content)


def pdf_picture(image, entries="", *, jpeg=None):
    """A 1-bit picture is a mask, which paints where it is black."""
    start = f"/Subtype/Image/Width {image.width}/Height {image.height}{entries}"
    if image.mode == "1":
        return stream(f"{start}/ImageMask true/Filter/FlateDecode", zlib.compress(image.tobytes()))
    colours = "Gray" if image.mode == "L" else "RGB"
    jpeg = jpeg or saved(image, "JPEG", quality=95)
    return stream(f"{start}/BitsPerComponent 8/ColorSpace/Device{colours}/Filter/DCTDecode", jpeg)


def pdf(*objects, size=(38.4, 23.04), shown=(5,), more="", page="", catalogue=""):
    """One page. `objects` are numbered from 5, and those that are `shown` fill it: `drawing()` then has 300 dpi."""
    content = "".join(f"q {size[0]} 0 0 {size[1]} 0 0 cm /I{number} Do Q " for number in shown) + more
    names = "".join(f"/I{number} {number} 0 R" for number in range(5, 5 + len(objects)))
    box = f"/MediaBox[0 0 {size[0]} {size[1]}]"
    parts = [
        f"<</Type/Catalog/Pages 2 0 R{catalogue}>>".encode(),
        b"<</Type/Pages/Count 1/Kids[3 0 R]>>",
        f"<</Type/Page/Parent 2 0 R{box}/Resources<</XObject<<{names}>>>>/Contents 4 0 R{page}>>".encode(),
        stream("", content.encode()),
        *objects,
    ]
    data, table = b"%PDF-1.6\n", b"xref\n0 %d\n0000000000 65535 f \n" % (len(parts) + 1)
    for number, part in enumerate(parts, 1):
        table += b"%010d 00000 n \n" % len(data)
        data += b"%d 0 obj\n%s\nendobj\n" % (number, part)
    return data + table + b"trailer\n<</Size %d/Root 1 0 R>>\nstartxref\n%d\n%%%%EOF\n" % (len(parts) + 1, len(data))


def layered_pdf(key="Mask"):
    """Paper and ink at 75 dpi, and a mask at 300 that says where the ink is."""
    mask = drawing().convert("L").point(lambda grey: 255 * (grey > 50))
    mask = mask.convert("1") if key == "Mask" else mask.point(lambda grey: 255 - grey)
    paper, ink = (Image.new("RGB", (40, 24), colour) for colour in ("white", "black"))
    return pdf(pdf_picture(paper), pdf_picture(ink, f"/{key} 7 0 R"), pdf_picture(mask), shown=(5, 6))


def table(header, row="{x:.3f};{y:.2f}", *, comma=False, end="\n"):
    rows = [row.format(i=i + 1, x=x, y=y, x_um=x * 1000, y_mm=y / 1000) for i, (x, y) in enumerate(np.c_[X_MM, Y_UM])]
    return end.join([*header.split("\n"), *(row.replace(".", ",") if comma else row for row in rows), ""])


def workbook(**sheets):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return file.getvalue()


def xls(rows):
    book, file = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Data")
    for number, row in enumerate(rows):
        for column, cell in enumerate(row):
            sheet.write(number, column, cell)
    book.save(file)
    return file.getvalue()


def ods(rows, more=""):
    def cell(value):
        if isinstance(value, str):
            return f'<table:table-cell office:value-type="string"><text:p>{value}</text:p></table:table-cell>'
        return f'<table:table-cell office:value-type="float" office:value="{value}"/>'

    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    sheet = f'<office:spreadsheet><table:table table:name="Data">{body}{more}</table:table></office:spreadsheet>'
    spaces = "".join(
        f' xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in ("office", "table", "text")
    )
    content = f"<office:document-content{spaces}><office:body>{sheet}</office:body></office:document-content>"
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest:manifest/>",
            "content.xml": content,
        }
    )


def zipped(members, method=zipfile.ZIP_DEFLATED):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, method)
    return file.getvalue()


def unzipped(data):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def smd(values=Y_UM, x_axis="I\0 300 mm\0 1.0e0 D\0 5.0e-3", z_axis="A\0 300 um\0 1.0e0 D\0"):
    axes = f"ISO 5436-2:2012\0test\0\r\nPRF\0 1 ISO5436\0\r\nCX\0 {x_axis}\r\nCZ\0 {z_axis}\r\n"
    points = "".join(f"{value}\r\n" for value in values)
    return "\x03\r\n".join([axes, "DATE: 1-March-2026\0\r\n", points, "0\r\n", "\x1a"]).encode()


def sdf(heights_um=Y_UM, y_scale=0.0, **options):
    file = io.BytesIO()
    layout, heights = options.pop("format", sdfio.FileFormat.BINARY), np.atleast_2d(heights_um) * 1e-6
    about = sdfio.Metadata(**options)
    sdfio.write(file, heights, x_scale=5e-6, y_scale=y_scale, z_scale=1e-8, format=layout, metadata=about)
    return file.getvalue()


def x3p(heights_um=Y_UM, **options):
    file = io.BytesIO()
    x3pio.write(file, heights_um * 1e-6, x_scale=5e-6, **options)
    return file.getvalue()
