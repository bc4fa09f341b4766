"""Tell a workbook's format by its content, and read it."""

import io
import re
from collections.abc import Iterator
from contextlib import suppress

from qc_service.errors import InputError
from qc_service.language.messages import Message
from qc_service.spelling.encodings import decode_text
from qc_service.workbooks.builder import ReadOptions
from qc_service.workbooks.cells import Sheet
from qc_service.workbooks.containers import COMPOUND_SIGNATURE, ZIP_SIGNATURE, open_zip
from qc_service.workbooks.excel_xml import read_excel_xml
from qc_service.workbooks.ods import read_ods
from qc_service.workbooks.web_page import read_web_page
from qc_service.workbooks.xls import read_xls
from qc_service.workbooks.xlsb import read_xlsb
from qc_service.workbooks.xlsx import read_xlsx

NOT_A_TABLE = Message("The file is not a table. Save the journal as xlsx, xls, ods or CSV.")
UNKNOWN_ENCODING = Message("The file's encoding is not known. Save it as “CSV UTF-8” or xlsx.")
_MARKUP = re.compile(
    rb"(\xef\xbb\xbf|\xff\xfe|\xfe\xff|\s)*"
    rb"(<([?!]|(\w+:)?workbook|(html|head|body|meta|link|script|style|title|table|tr|div|span|font|center|br|h\d|[pb])[\s/>])"
    rb"|mime-version:)",
    re.IGNORECASE,
)
_CHARSET = re.compile(rb"""(?:charset|encoding)\s*=\s*["']?([\w-]+)""", re.IGNORECASE)


def is_workbook(data: bytes) -> bool:
    """Return whether the file begins as a zip archive, a compound file, XML or HTML does."""
    return data.startswith((ZIP_SIGNATURE, COMPOUND_SIGNATURE)) or bool(_MARKUP.match(data[:4096].replace(b"\0", b"")))


def read_sheets(data: bytes, options: ReadOptions) -> Iterator[Sheet]:
    """Yield the workbook's sheets in order. Any error other than InputError means that the file is damaged."""
    if data.startswith(COMPOUND_SIGNATURE):
        return read_xls(data, options)
    return _read_zip(data, options) if data.startswith(ZIP_SIGNATURE) else _read_markup(data, options)


def _read_zip(data: bytes, options: ReadOptions) -> Iterator[Sheet]:
    with open_zip(data, options.check_unpacked_bytes) as archive:
        names = archive.namelist()
        if "content.xml" in names:
            yield from read_ods(
                [archive.open(name) for name in ("styles.xml", "content.xml") if name in names], options
            )
        elif any(name.lower().endswith("workbook.bin") for name in names):
            yield from read_xlsb(archive, options)
        elif any(name.lower().startswith("xl") for name in names):
            yield from read_xlsx(archive, options)
        else:
            raise InputError(NOT_A_TABLE)


def _read_markup(data: bytes, options: ReadOptions) -> Iterator[Sheet]:
    text = _decode_markup(data).lstrip()
    if text[:13].lower() == "mime-version:":
        raise InputError(Message("The file is a web page (MHTML). Open it in a spreadsheet and save it as xlsx."))
    root = re.search(r"<(?![?!])(?:\w+:)?([\w-]+)", text)
    if root and root[1] in ("Workbook", "document"):
        source = io.BytesIO(re.sub(r"^<\?xml[^>]*>", "", text).encode())
        yield from read_excel_xml(source, options) if root[1] == "Workbook" else read_ods([source], options)
    elif text.startswith("<?xml") and not (root and root[1].lower() in ("html", "table")):
        raise InputError(Message("The file is XML, but not a spreadsheet. Save the journal as xlsx or CSV."))
    else:
        yield read_web_page(text, options)


def _decode_markup(data: bytes) -> str:
    """Decode XML or HTML. UTF-8 is tried before the declared encoding, because some programs declare a wrong one."""
    if b"\0" not in data[:100]:
        declared = [found[1].decode()] if (found := _CHARSET.search(data[:4096])) else []
        for encoding in ("utf-8-sig", *(name for name in declared if not name.lower().startswith("utf"))):
            with suppress(LookupError, UnicodeError):
                return data.decode(encoding)
    text = decode_text(data)
    if "\ufffd" in text and b"\0" not in data[:100]:
        raise InputError(UNKNOWN_ENCODING)
    return text
