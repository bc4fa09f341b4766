"""What a file is, by its content. One that the gauge does not read is refused by its name, with what to do instead."""

import re
from functools import cache

from qc_service.errors import InputError
from qc_service.language.messages import Message
from qc_service.workbooks.containers import COMPOUND_SIGNATURE, ZIP_SIGNATURE, check_not_encrypted, zip_members

_READ = {
    "JPEG": rb"\xff\xd8\xff",
    "PNG": rb"\x89PNG",
    "TIFF": rb"II[*+]\0|MM\0[*+]",
    "GIF": rb"GIF8[79]a",
    "BMP": rb"BM.{14}\0\0",
    "WEBP": rb"RIFF.{4}WEBP",
    "AVIF": rb".{4}ftypavi",
    "HEIF": rb".{4}ftyp",
    "SMD": rb"\s*ISO ?5436[^\r\n]{0,200}[\r\n\0 ]+(PRF|SUR)",
    "SDF": rb"[ab](ISO|BCR)-\d\.\d",
    "PDF": rb".{0,1019}%PDF-",
}
_PICTURES = {
    "JPEG 2000": rb"\0\0\0\x0cjP  |\xff\x4f\xff\x51",
    "JPEG XL": rb"\0\0\0\x0cJXL |\xff\x0a",
    "JPEG XR": rb"II\xbc",
    "JBIG2": rb"\x97JB2",
    "DjVu": rb"AT&TFORM",
    "Photoshop PSD": rb"8BPS",
    "GIMP XCF": rb"gimp xcf",
    "PNM": rb"P[1-6]\s+(#[^\n]*\n\s*){0,9}\d+\s+\d+\s",
    "PCX": rb"\x0a[\0\2-\5]\x01[\1\2\4\x08]",
    "DICOM": rb".{128}DICM",
    "Microsoft MDI": rb"EP\*\0",
    "Camera RAW": rb"II\*\0.{4}CR\x02|.{4}ftypcrx|FUJIFILMCCD|IIR[OS]|IIU\0",
    "MP4/MOV": rb".{4}ftyp(isom|iso2|mp4|qt  |3gp|M4V)",
    "AVI": rb"RIFF.{4}AVI ",
}
_DOCUMENTS = {
    "AutoCAD DWG": rb"AC10\d\d\0",
    "DXF": rb"\s*(999\s[^\n]*\n[^\n]*\n\s*)?0\s+SECTION\s|AutoCAD Binary DXF",
    "SVG": rb"\s*(<[?!].{0,900})?<svg\b",
    "PostScript": rb"%!PS|\xc5\xd0\xd3\xc6",
    "WMF/EMF": rb"\xd7\xcd\xc6\x9a|\x01\0\0\0.{36} EMF",
    "CorelDRAW": rb"RIFF.{4}CDR",
    "RTF": rb"\{\\rtf",
}
_MEASUREMENTS = {
    "Digital Surf SUR/PRO": rb"DIGITAL SURF|DSCOMPRESSED",
    "Taylor Hobson PRF": rb"\s*1 2\s+\S+ +\S+ +PRF\s",
    "Bruker Dektak OPDx": rb"VCA DATA",
    "Bruker NanoScope": rb"\\\*File list",
    "Wyko OPD": rb"\x01\0Directory",
    "Zygo MetroPro": rb"\x88\x1b\x03[\x6f-\x71]",
    "Keyence VK/ZON": rb"VK[3467]|KPK[01]",
    "Alicona AL3D": rb"AliconaImaging",
    "FRT": rb"FRTM_GLIDER",
    "TrueMap TMD": rb"Binary TrueMap",
    "OmniSurf3D": rb"OmniSurf3D",
    "Gwyddion": rb"GWY[OP]|Gwyddion Simple Field",
    "BCR-STM": rb"fileformat = bcr",
    "HDF5": rb"\x89HDF",
    "NetCDF": rb"CDF[\1\2\5]",
    "MATLAB": rb"MATLAB \d\.\d MAT",
    "NumPy": rb"\x93NUMPY",
    "LabVIEW TDMS": rb"TDSm",
    "SQLite": rb"SQLite format 3",
    "STL": rb"solid\b[^\n]*\n\s*facet",
    "STEP": rb"ISO-10303-21",
    "PLY": rb"ply\s+format ",
    "HTML": rb"\s*(<[?!].{0,900})?<(?i:!doctype html|html|table)\b",
    "XML": rb"\s*<\?xml",
    "JSON": rb'\s*(\[\s*)?(\{\s*"|\[\s*\[\s*-?\d)',
}
_PACKAGES = {
    "RAR": rb"Rar!\x1a",
    "7-Zip": rb"7z\xbc\xaf",
    "gzip": rb"\x1f\x8b\x08",
    "bzip2": rb"BZh\d1AY",
    "xz": rb"\xfd7zXZ",
    "tar": rb".{257}ustar",
    "EML": rb"(Return-Path|Received|Delivered-To|MIME-Version): |From: .{0,900}\nMIME-Version: ",
}
_SIGNATURES = _PICTURES | _DOCUMENTS | _MEASUREMENTS | _PACKAGES | _READ  # the first that matches counts
_ZIPPED_DOCUMENTS = {
    "Word": r"word/document\.xml",
    "PowerPoint": r"ppt/presentation\.xml",
    "Visio": r"visio/document\.xml",
    "XPS": r".*\.fdseq",
    "KOMPAS-3D": r"FileInfo",
}
_OLE_DOCUMENTS = {"Word": "WordDocument", "PowerPoint": "PowerPoint Document", "Visio": "VisioDocument"}

_SIGNATURE_BYTES = 2048  # searched at the start; a PDF's or an SVG's signature may follow a preamble
# A cut zip file is searched this far for X3P's member names, so that its refusal names the right format.
_ZIP_HEAD_BYTES = 65536
_MIME_TYPE_BYTES = 200  # an OpenDocument file names its type within these; later matches may be embedded objects


def kind_of(data: bytes) -> str:
    """Return a key of `_READ`, "X3P", "workbook" or "text". Raise InputError for a known format that is not read."""
    if data.startswith(ZIP_SIGNATURE):
        return _zipped_kind(data)
    if data.startswith(COMPOUND_SIGNATURE):
        return _compound_kind(data)
    head = data[:_SIGNATURE_BYTES].removeprefix(b"\xef\xbb\xbf")
    if head.startswith((b"\xff\xfe", b"\xfe\xff")):
        head = head.decode("utf-16", "ignore").encode()
    found = _any_signature().match(head)
    name = list(_SIGNATURES)[int(found.lastgroup[1:])] if found and found.lastgroup else "text"
    for names, refusal in (
        (_PICTURES, _a_picture),
        (_DOCUMENTS, _a_document),
        (_MEASUREMENTS, _a_measurement),
        (_PACKAGES, _a_package),
    ):
        if name in names:
            raise refusal(name)
    return name


@cache
def _any_signature() -> re.Pattern[bytes]:
    """Return one pattern for all signatures, each in a group named by its index."""
    return re.compile(b"|".join(b"(?P<_%d>%b)" % pair for pair in enumerate(_SIGNATURES.values())), re.DOTALL)


def _zipped_kind(data: bytes) -> str:
    names = [member.filename for member in zip_members(data)]
    if not names:  # cut short, so it is refused in the name of what it began as
        return "X3P" if b"main.xml" in data[:_ZIP_HEAD_BYTES] or b"bindata/" in data[:_ZIP_HEAD_BYTES] else "workbook"
    if any(name.rpartition("/")[2] == "main.xml" for name in names):
        return "X3P"
    for program, part in _ZIPPED_DOCUMENTS.items():
        if any(re.fullmatch(part, name) for name in names):
            raise _a_document(program)
    if re.search(rb"opendocument\.(text|graphics|presentation)", data[:_MIME_TYPE_BYTES]):
        raise _a_document("OpenDocument")
    if not any(name.lower().startswith(("xl/", "xl\\")) or name == "content.xml" for name in names):
        raise _a_package("ZIP")
    return "workbook"


def _compound_kind(data: bytes) -> str:
    def holds(stream: str) -> bool:
        return stream.encode("utf-16-le") in data

    check_not_encrypted(data)
    if holds("__substg1.0_"):
        raise _a_package("Outlook MSG")
    for program, stream in _OLE_DOCUMENTS.items():
        if holds(stream) and not holds("Workbook"):
            raise _a_document(program)
    return "workbook"


def _a_picture(name: str) -> InputError:
    return InputError(
        Message("The file's format is {name}, which is not read. Save the picture as PNG, TIFF or JPEG.", name=name)
    )


def _a_document(name: str) -> InputError:
    return InputError(
        Message(
            "The file's format is {name}, which is not read. Export it as PDF at its true size, "
            "or send the scan itself.",
            name=name,
        )
    )


def _a_measurement(name: str) -> InputError:
    return InputError(
        Message(
            "The file's format is {name}, which is not read. Export the primary profile as text or CSV "
            "with positions and heights, or as SMD, SDF or X3P.",
            name=name,
        )
    )


def _a_package(name: str) -> InputError:
    return InputError(
        Message("The file's format is {name}, which is not read. Take the scans out of it and send them.", name=name)
    )
