"""The files that hold a workbook's parts: zip archives, and the compound files of old Office programs."""

import copy
import io
import zipfile
from collections.abc import Callable
from contextlib import suppress

from qc_service.errors import InputError
from qc_service.language.messages import Message

ZIP_SIGNATURE = b"PK\x03\x04"
COMPOUND_SIGNATURE = b"\xd0\xcf\x11\xe0"
HAS_PASSWORD = Message("The workbook is protected by a password. Save a copy without one.")
_MAX_ZIP_MEMBERS = 10_000


def zip_members(data: bytes) -> list[zipfile.ZipInfo]:
    """Return an archive's members, or an empty list if its directory is damaged, missing or too long."""
    if data.count(b"PK\x01\x02") <= _MAX_ZIP_MEMBERS:
        with suppress(Exception), zipfile.ZipFile(io.BytesIO(data)) as archive:
            return archive.infolist()
    return []


def open_zip(data: bytes, check_unpacked_bytes: Callable[[int], None]) -> zipfile.ZipFile:
    """Open an archive after checking both its stated and its true unpacked size.

    Every member is unpacked once, in chunks, because a library may unpack one whole before it checks the size.
    """
    members = zip_members(data)
    check_unpacked_bytes(sum(member.file_size for member in members))
    if not members or any(each.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for each in members):
        raise zipfile.BadZipFile("no directory, or a compression that cannot be unpacked in bounded memory")
    archive, total = zipfile.ZipFile(io.BytesIO(data)), 0
    for member in map(copy.copy, archive.infolist()):
        member.file_size = 2**62  # or reading would stop at the stated size
        with archive.open(member) as file:
            while chunk := file.read(2**20):
                check_unpacked_bytes(total := total + len(chunk))
    return archive


def check_not_encrypted(compound_file: bytes) -> None:
    """Raise InputError for an xlsx with a password, which Excel stores inside a compound file."""
    if "EncryptedPackage".encode("utf-16-le") in compound_file:
        raise InputError(HAS_PASSWORD)
