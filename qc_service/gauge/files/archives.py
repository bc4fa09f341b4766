"""Zip files, which workbooks and X3P files are, kept to the size limit whatever their directory claims."""

import copy
import io
import zipfile
from contextlib import suppress
from xml.parsers import expat

from qc_service.gauge.files.limits import MAX_BYTES, check_bytes, damaged, refusing_damage

_MOST_MEMBERS = 10_000
_MOST_DEPTH = 100


def member_names(data: bytes) -> list[str]:
    """Empty if the directory, which comes last, cannot be read."""
    if data.count(b"PK\x01\x02") <= _MOST_MEMBERS:
        with suppress(Exception), zipfile.ZipFile(io.BytesIO(data)) as archive:
            return archive.namelist()
    return []


def check_stated_size(data: bytes, kind: str) -> None:
    if not member_names(data):
        raise damaged(kind)
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_bytes(sum(member.file_size for member in archive.infolist()))


def open_archive(data: bytes, kind: str) -> zipfile.ZipFile:
    """Unpacks everything once, in pieces, since other readers unpack a member whole before they check its size."""
    check_stated_size(data, kind)
    archive, total = zipfile.ZipFile(io.BytesIO(data)), 0
    with refusing_damage(kind):
        for member in archive.infolist():
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):  # others have no bounded read
                raise damaged(kind)
            boundless = copy.copy(member)
            boundless.file_size = 2 * MAX_BYTES
            with archive.open(boundless) as file:
                while piece := file.read(2**20):
                    check_bytes(total := total + len(piece))
    return archive


def check_xml(xml: bytes, kind: str) -> None:
    """A reader may look for ever for a missing closing tag, and keeps 150 bytes or more for each that is open."""
    depth = 0

    def refuse(*_: object) -> None:
        raise damaged(kind)

    def start(_name: str, _attributes: object) -> None:
        nonlocal depth
        if (depth := depth + 1) > _MOST_DEPTH:
            refuse()

    def end(_name: str) -> None:
        nonlocal depth
        depth -= 1

    parser = expat.ParserCreate()
    parser.ordered_attributes = True
    parser.EntityDeclHandler, parser.StartElementHandler, parser.EndElementHandler = refuse, start, end
    parser.Parse(xml, True)
