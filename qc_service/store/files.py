"""Scans and overlays, named by the SHA-256 of their bytes, in a folder or wherever fsspec can reach."""

import hashlib
import os
import secrets
from pathlib import Path

from fsspec.core import url_to_fs
from fsspec.implementations.local import LocalFileSystem


class FileStore:
    def __init__(self, url: str) -> None:
        self.filesystem, self.root = url_to_fs(url)

    def path(self, digest: str) -> str:
        return f"{self.root}/{digest[:2]}/{digest}"

    def put(self, data: bytes) -> str:
        """When this returns the bytes are safe; when it raises, no part of them has the final name."""
        digest = hashlib.sha256(data).hexdigest()
        if not isinstance(self.filesystem, LocalFileSystem):
            self.filesystem.pipe_file(self.path(digest), data)
        elif not (path := Path(self.path(digest))).exists():
            _write_durably(path, data)
        return digest

    def get(self, digest: str) -> bytes:
        return self.filesystem.cat_file(self.path(digest))


def _write_durably(path: Path, data: bytes) -> None:
    new_folder = not path.parent.exists()
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f"{secrets.token_hex(8)}.part")
    try:
        with draft.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    if os.name == "posix":
        for folder in path.parents[: 3 if new_folder else 1]:
            descriptor = os.open(folder, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)
