"""The backup file: a ZIP with a manifest, a member for each table, and the stored files under their hashes.

manifest.json       a `Manifest`
tables/NAME.jsonl   a JSON list for each row; times are ISO 8601 in UTC, and a JSON column is given as its text
files/SHA256        a stored file, byte for byte
"""

import hashlib
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from zipfile import BadZipFile, ZipFile

from pydantic import BaseModel

from qc_service.errors import InputError
from qc_service.language.messages import Message

FORMAT = 1
MANIFEST = "manifest.json"
NEWER_RELEASE = Message("This backup was made by a newer release. Install that release or a later one.")


class TableEntry(BaseModel):
    columns: list[str]
    rows: int
    sha256: str


class _Versioned(BaseModel):
    format: int


class Manifest(_Versioned):
    release: str
    revision: str  # of the schema: the rows are loaded at this one, and migrated from there
    made_at: datetime
    tables: dict[str, TableEntry]
    files: list[str]
    lost_files: list[str]  # missing or damaged when the backup was made
    secret_key: str | None  # unless it is given in the environment
    timezone: str | None = None  # the one in force; releases up to 0.3.0 did not record it

    @property
    def counts(self) -> dict[str, int]:
        return {"lots": self.tables["lot"].rows, "scans": self.tables["scan"].rows, "files": len(self.files)}


def table_member(name: str) -> str:
    return f"tables/{name}.jsonl"


def file_member(digest: str) -> str:
    return f"files/{digest}"


@contextmanager
def open_checked(path: Path) -> Iterator[tuple[ZipFile, Manifest]]:
    """Every byte is read and compared with its checksum before the block starts."""
    try:
        file = path.open("rb")
    except OSError as error:
        raise InputError(Message("{path} cannot be read: {cause}", path=str(path), cause=error.strerror)) from error
    with file:
        try:
            archive = ZipFile(file)
            manifest = _checked_manifest(archive)
        except InputError:
            raise
        # Damage to a member's header can make it look encrypted, packed by another method, or placed outside the file.
        except (BadZipFile, zlib.error, KeyError, ValueError, EOFError, OSError, RuntimeError, OverflowError) as error:
            cause = Message("{path} is damaged, half written or not a backup. Nothing was changed.", path=str(path))
            raise InputError(cause) from error
        yield archive, manifest


def is_backup(path: Path) -> bool:
    try:
        with ZipFile(path) as archive:
            return {MANIFEST, table_member("lot")} <= set(archive.namelist())
    except BadZipFile:
        return False


def _checked_manifest(archive: ZipFile) -> Manifest:
    text = archive.read(MANIFEST)
    if _Versioned.model_validate_json(text).format > FORMAT:
        raise InputError(NEWER_RELEASE)
    manifest = Manifest.model_validate_json(text)
    expected = {table_member(name): entry.sha256 for name, entry in manifest.tables.items()}
    for member, digest in (expected | {file_member(digest): digest for digest in manifest.files}).items():
        with archive.open(member) as content:
            if hashlib.file_digest(content, "sha256").hexdigest() != digest:  # type: ignore[arg-type]
                raise BadZipFile(member)
    return manifest
