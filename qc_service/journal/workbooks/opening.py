"""Tell a workbook's format by its content, and read it. This runs in a child process, so it imports little."""

import gc
import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import suppress

from qc_service.errors import InputError, TooLargeError
from qc_service.journal.model import NOT_A_TABLE, UNKNOWN_ENCODING, Sheet
from qc_service.journal.workbooks.excel_xml import read_excel_xml
from qc_service.journal.workbooks.grid import within_limit
from qc_service.journal.workbooks.ods import read_ods
from qc_service.journal.workbooks.web_page import read_web_page
from qc_service.journal.workbooks.xls import read_xls
from qc_service.journal.workbooks.xlsb import read_xlsb
from qc_service.journal.workbooks.xlsx import read_xlsx
from qc_service.language.messages import Message
from qc_service.processes.system import limit_memory
from qc_service.spelling.encodings import decode_text

_MOST_UNPACKED_BYTES = 2**30
_MOST_MEMORY_BYTES = 2 * 2**30
_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MARKUP = re.compile(
    rb"(\xef\xbb\xbf|\xff\xfe|\xfe\xff|\s)*"
    rb"(<([?!]|(\w+:)?workbook|(html|head|body|meta|link|script|style|title|table|tr|div|span|font|center|br|h\d|[pb])[\s/>])"
    rb"|mime-version:)",
    re.IGNORECASE,
)
_CHARSET = re.compile(rb"""(?:charset|encoding)\s*=\s*["']?([\w-]+)""", re.IGNORECASE)


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _COMPOUND)) or bool(_MARKUP.match(data[:4096].replace(b"\0", b"")))


def read_confined(data: bytes) -> Iterator[list[Sheet]]:
    """The child's job. All sheets are one item, and so share one limit of time."""
    limit_memory(_MOST_MEMORY_BYTES)
    gc.disable()  # it would only walk the growing rows again and again
    yield read_workbook(data)


def read_workbook(data: bytes) -> list[Sheet]:
    """Any error other than InputError means that the file is damaged."""
    read = _from_zip if data.startswith(_ZIP) else read_xls if data.startswith(_COMPOUND) else _from_markup
    return within_limit(read(data))


def _from_zip(data: bytes) -> Iterator[Sheet]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members, names = archive.infolist(), archive.namelist()
        if sum(member.file_size for member in members) > _MOST_UNPACKED_BYTES:
            raise TooLargeError(Message("The workbook unpacks to more than 1 GB. Split the file."))
        # Other methods unpack without regard to the size that the archive states.
        if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
            raise InputError(NOT_A_TABLE)
        if "content.xml" in names:
            yield from read_ods(*(archive.open(name) for name in ("styles.xml", "content.xml") if name in names))
        elif "xl/workbook.bin" in names:
            yield from read_xlsb(archive)
        elif any(name.lower().startswith("xl") for name in names):
            yield from read_xlsx(archive)
        else:
            raise InputError(NOT_A_TABLE)


def _from_markup(data: bytes) -> Iterator[Sheet]:
    text = _decoded(data).lstrip()
    if text[:13].lower() == "mime-version:":
        raise InputError(Message("The file is a web page (MHTML). Open it in a spreadsheet and save it as xlsx."))
    root = re.search(r"<(?![?!])(?:\w+:)?([\w-]+)", text)
    if root and root[1] in ("Workbook", "document"):
        source = io.BytesIO(re.sub(r"^<\?xml[^>]*>", "", text).encode())
        yield from read_excel_xml(source) if root[1] == "Workbook" else read_ods(source)
    elif text.startswith("<?xml") and not (root and root[1].lower() in ("html", "table")):
        raise InputError(Message("The file is XML, but not a spreadsheet. Save the journal as xlsx or CSV."))
    else:
        yield read_web_page(text)


def _decoded(data: bytes) -> str:
    """A program may name one encoding and write UTF-8, so the name counts only for bytes that are not UTF-8."""
    if b"\0" not in data[:100]:
        named = [found[1].decode()] if (found := _CHARSET.search(data[:4096])) else []
        for encoding in ("utf-8-sig", *(name for name in named if not name.lower().startswith("utf"))):
            with suppress(LookupError, UnicodeError):
                return data.decode(encoding)
    text = decode_text(data)
    if "\ufffd" in text and b"\0" not in data[:100]:
        raise InputError(UNKNOWN_ENCODING)
    return text
