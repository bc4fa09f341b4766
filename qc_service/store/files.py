"""Store scans and overlays under the SHA-256 of their bytes, in a folder or in S3-compatible storage."""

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
_MAX_DRAFT_AGE_S = 3600


class FileStore:
    """A store to which files are only ever added. Any failure of either kind of storage is raised as OSError."""

    def __init__(self, url: str) -> None:
        scheme, separator, _ = url.partition("://")
        if separator and scheme not in ("file", "s3"):
            raise InputError(Message("QC_FILES_URL must be a folder, or start with s3://."))
        self._backend = _Bucket(url) if separator and scheme == "s3" else _Folder(url.removeprefix("file://"))

    def put(self, data: bytes) -> str:
        """Store the bytes durably and return their SHA-256. A failure leaves no partial file under the final name."""
        digest = hashlib.sha256(data).hexdigest()
        self._backend.write(_relative_path(digest), data)
        return digest

    def get(self, digest: str) -> bytes:
        """Return the file's bytes. Raise FileNotFoundError if it is missing or damaged.

        A damaged file could give a wrong number. Storing the same bytes again repairs it.
        """
        data = self._backend.read(_relative_path(digest))
        if hashlib.sha256(data).hexdigest() != digest:
            raise FileNotFoundError(errno.ENOENT, "The stored file is damaged", digest)
        return data

    def digests(self) -> list[str]:
        """Return the SHA-256 of every stored file, sorted."""
        return sorted(filter(_DIGEST.fullmatch, self._backend.names()))

    def free_bytes(self) -> int | None:
        """Return the free space in bytes, or None for S3 storage, which does not report it."""
        return self._backend.free_bytes() if isinstance(self._backend, _Folder) else None

    def tidy(self) -> None:
        """Remove the partial files that killed processes have left behind."""
        if isinstance(self._backend, _Folder):
            self._backend.tidy()


def _relative_path(digest: str) -> str:
    return f"{digest[:2]}/{digest}"


class _Folder:
    """Storage in a local or network folder."""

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
            with suppress(PermissionError):  # we may not be allowed to read the parent of a network share
                sync_folder(self._root.parent)
        if not path.parent.exists():
            path.parent.mkdir(exist_ok=True)
            sync_folder(self._root)
        with writing_durably(path, draft_in=self._drafts) as file:
            file.write(data)

    def names(self) -> list[str]:
        # glob is not used, because it silently skips a folder that it may not read.
        folders = [entry for entry in self._root.iterdir() if entry.is_dir()] if self._root.exists() else []
        return [path.name for folder in folders if len(folder.name) == 2 for path in folder.iterdir()]

    def free_bytes(self) -> int:
        return shutil.disk_usage(next(folder for folder in (self._root, *self._root.parents) if folder.exists())).free

    def tidy(self) -> None:
        for draft in self._drafts.glob("*.part"):
            with suppress(FileNotFoundError):
                if draft.stat().st_mtime < time.time() - _MAX_DRAFT_AGE_S:
                    draft.unlink()


class _Bucket:
    """Storage in an S3 bucket. The endpoint and the keys come from the usual AWS_* variables."""

    def __init__(self, url: str) -> None:
        from fsspec.core import url_to_fs

        # Someone is waiting for the upload's answer, so storage that is down must be reported within seconds.
        timeouts = {"connect_timeout": 3, "retries": {"total_max_attempts": 1}}
        try:
            self._storage, root = url_to_fs(
                url, use_listings_cache=False, skip_instance_cache=True, config_kwargs=timeouts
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
        return [path[3:] for path in paths if path == _relative_path(path[3:])]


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
    """Yield a temporary file, and move it to `path` once the block has succeeded and the bytes are on the disk.

    The temporary file is made in `draft_in`, or else beside `path`.
    """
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
