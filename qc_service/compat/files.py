"""The former way to hand a stored file to the gauge's process. Use `FileStore.get` instead."""

import hashlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qc_service.store.files import FileStore


def checksum_of(data: bytes) -> str:
    """Return the first 128 bits of the SHA-256. Release 0.3.0 gave an XXH3, so its stored values do not match."""
    return hashlib.sha256(data).hexdigest()[:32]


@dataclass(frozen=True)
class StoredFile:
    path: Path
    checksum: str | None = None
    following: Path | None = None

    def read(self) -> bytes:
        data = self.path.read_bytes()
        if checksum_of(data) == self.checksum or hashlib.sha256(data).hexdigest() == self.path.name:
            return data
        raise FileNotFoundError(f"The stored file is damaged: {self.path.name}")

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the file as its bytes, which is what a job of `Isolated.run` gets."""
        return bytes, (self.read(),)


def for_child(self: FileStore, digest: str, checksum: str | None = None, following: str | None = None) -> bytes:
    return self.get(digest)
