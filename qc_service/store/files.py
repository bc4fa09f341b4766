"""Scans and overlays, named by the SHA-256 of their bytes, in a folder or in S3-compatible storage."""

import errno
import hashlib
import os
import re
import secrets
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from qc_service.errors import InputError
from qc_service.language.messages import Message
from qc_service.processes.system import replace_file, sync_folder

_DIGEST = re.compile(r"[0-9a-f]{64}")
_DRAFT_LIFE_S = 3600


class FileStore:
    """Files are only ever added. Whatever goes wrong in either kind of storage is raised as OSError."""

    def __init__(self, url: str) -> None:
        scheme, separator, _ = url.partition("://")
        if separator and scheme not in ("file", "s3"):
            raise InputError(Message("QC_FILES_URL must be a folder, or start with s3://."))
        self._place = _Bucket(url) if separator and scheme == "s3" else _Folder(url.removeprefix("file://"))

    def put(self, data: bytes) -> str:
        """When this returns the bytes are safe; when it raises, no part of them has the final name."""
        digest = hashlib.sha256(data).hexdigest()
        self._place.write(_name(digest), data)
        return digest

    def get(self, digest: str) -> bytes:
        """A damaged file counts as a missing one, since it could give a wrong number. Putting it again mends it."""
        data = self._place.read(_name(digest))
        if hashlib.sha256(data).hexdigest() != digest:
            raise FileNotFoundError(errno.ENOENT, "The stored file is damaged", digest)
        return data

    def digests(self) -> list[str]:
        return sorted(filter(_DIGEST.fullmatch, self._place.names()))

    def free_bytes(self) -> int | None:
        """None where the storage does not say."""
        return self._place.free_bytes() if isinstance(self._place, _Folder) else None

    def tidy(self) -> None:
        """Remove what a killed process left half written."""
        if isinstance(self._place, _Folder):
            self._place.tidy()


def _name(digest: str) -> str:
    return f"{digest[:2]}/{digest}"


class _Folder:
    def __init__(self, path: str) -> None:
        self._root = Path(path).expanduser().absolute()
        self._drafts = self._root / "drafts"

    def read(self, name: str) -> bytes:
        return (self._root / name).read_bytes()

    def write(self, name: str, data: bytes) -> None:
        with suppress(FileNotFoundError):
            if self.read(name) == data:
                return
        path = self._root / name
        if not self._drafts.exists():
            self._drafts.mkdir(parents=True, exist_ok=True)
            with suppress(PermissionError):  # a share's parent need not be ours to read
                sync_folder(self._root.parent)
        if not path.parent.exists():
            path.parent.mkdir(exist_ok=True)
            sync_folder(self._root)
        with writing_durably(path, draft_in=self._drafts) as file:
            file.write(data)

    def names(self) -> list[str]:
        # Not glob, which passes over a folder that it may not read.
        folders = [entry for entry in self._root.iterdir() if entry.is_dir()] if self._root.exists() else []
        return [path.name for folder in folders if len(folder.name) == 2 for path in folder.iterdir()]

    def free_bytes(self) -> int:
        return shutil.disk_usage(next(folder for folder in (self._root, *self._root.parents) if folder.exists())).free

    def tidy(self) -> None:
        for draft in self._drafts.glob("*.part"):
            with suppress(FileNotFoundError):
                if draft.stat().st_mtime < time.time() - _DRAFT_LIFE_S:
                    draft.unlink()


class _Bucket:
    """The endpoint and the keys come from the usual AWS_* variables."""

    def __init__(self, url: str) -> None:
        from fsspec.core import url_to_fs

        # Someone is waiting for the upload's answer, so storage that is down must be reported within seconds.
        patience = {"connect_timeout": 3, "retries": {"total_max_attempts": 1}}
        try:
            self._storage, root = url_to_fs(
                url, use_listings_cache=False, skip_instance_cache=True, config_kwargs=patience
            )
        except ImportError as error:
            raise InputError(Message("S3 storage needs the package s3fs. Install the extra “s3”.")) from error
        self._storage.retries = 2
        self._root = root.rstrip("/")

    def read(self, name: str) -> bytes:
        with _as_os_errors():
            return self._storage.cat_file(f"{self._root}/{name}")

    def write(self, name: str, data: bytes) -> None:
        with _as_os_errors():
            self._storage.pipe_file(f"{self._root}/{name}", data)

    def names(self) -> list[str]:
        with _as_os_errors():
            paths = [path.removeprefix(f"{self._root}/") for path in self._storage.find(self._root)]
        return [path[3:] for path in paths if path == _name(path[3:])]


@contextmanager
def _as_os_errors() -> Iterator[None]:
    try:
        yield
    except OSError:
        raise
    except Exception as error:  # botocore and aiohttp each have errors of their own
        raise OSError(errno.EIO, str(error)) from error


@contextmanager
def writing_durably(path: Path, *, draft_in: Path | None = None, mode: int = 0o666) -> Iterator[BinaryIO]:
    """The file gets its name only when the block has ended well and the bytes are on the disk."""
    draft = (draft_in or path.parent) / f"{path.name[:64]}.{secrets.token_hex(4)}.part"
    try:
        with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        replace_file(draft, path)
    except BaseException:
        draft.unlink(missing_ok=True)
        raise
    sync_folder(path.parent)
