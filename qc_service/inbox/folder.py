"""The files in the scanner's folder."""

import os
import re
import stat
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from qc_service.errors import InputError
from qc_service.settings import Settings
from qc_service.spelling.encodings import decode_text

_UNFINISHED = (".part", ".partial", ".filepart", ".tmp", ".temp", ".crdownload", ".download", ".lock", "~")
_CLUTTER = ("thumbs.db", "desktop.ini", "system volume information", "@eadir", "@tmp", "lost+found", "__macosx")
# Where network drives keep deleted files and old copies. A file that the sweeper removes would come back from there.
_BINS_AND_SNAPSHOTS = re.compile(
    r"[#@$]recycle(\.bin|bin)?|recycle[rd]|recycle[ _]bin|(network )?(recycle bin|trash folder)|trashbox"
    r"|[#@](recently-|share)?snap(shots?)?|@gmt-[\d.-]+|dfsrprivate"
)

Stamp = tuple[int, int, int]


@dataclass(frozen=True)
class Found:
    path: Path
    name: str  # below the folder, fit to store and show
    stamp: Stamp

    @property
    def size(self) -> int:
        return self.stamp[0]

    def is_unchanged(self) -> bool:
        return _stamp(self.path) == self.stamp


def inbox_folder(settings: Settings) -> Path:
    return settings.inbox_dir or settings.data_dir / "inbox"


def list_files(folder: Path) -> Iterator[Found]:
    """Subfolders too: some scanners make one a day. Links are never followed."""
    folder.mkdir(exist_ok=True)
    os.scandir(folder).close()  # os.walk would pass off a folder that cannot be read as an empty one
    for root, folders, names in os.walk(folder):
        folders[:] = filter(_is_wanted, folders)
        for name in filter(_is_wanted, sorted(names)):
            if stamp := _stamp(path := Path(root, name)):
                yield Found(path, "/".join(map(_readable, path.relative_to(folder).parts)), stamp)


def _is_wanted(name: str) -> bool:
    name = name.lower()
    is_clutter = name in _CLUTTER or _BINS_AND_SNAPSHOTS.fullmatch(name)
    return not (name.startswith((".", "~")) or name.endswith(_UNFINISHED) or is_clutter)


def _stamp(path: Path) -> Stamp | None:
    """A copy may get its final length and its source's time first, so the time of the last change counts too."""
    try:
        about = path.lstat()
    except FileNotFoundError:
        return None
    return (about.st_size, about.st_mtime_ns, about.st_ctime_ns) if stat.S_ISREG(about.st_mode) else None


def _readable(name: str) -> str:
    """An old scanner writes Russian names in a Windows code page."""
    try:
        name.encode()
    except UnicodeEncodeError:
        try:
            name = decode_text(os.fsencode(name))
        except InputError:
            name = os.fsencode(name).decode(errors="replace")
    return "".join(letter if letter.isprintable() else " " for letter in unicodedata.normalize("NFC", name))
