"""All that differs between Linux and Windows.

Each function asks whether a call is there, not which system this is, wherever it can: a test can then take the call
away on Linux and run what Windows runs.
"""

import codecs
import errno
import gc
import io
import os
import re
import signal
import socket
import sys
import time
import unicodedata
from contextlib import suppress
from pathlib import Path

# SIGBREAK is Ctrl-Break on Windows.
STOP_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGBREAK") if hasattr(signal, name)]

_BELOW_NORMAL_PRIORITY_CLASS = 0x4000
_HELD_OPEN = (5, 32)  # ERROR_ACCESS_DENIED and ERROR_SHARING_VIOLATION
_YOUNG_OBJECTS = 20_000  # between collections
_PAUSES_S = (0.02, 0.05, 0.1, 0.3, 0.5, 1, 1)

_STATIC_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml", ".png": "image/png"}

_SIGNS = {"−": "-", "×": "x", "≥": ">=", "≤": "<=", "≈": "~", "→": "->", "·": "*", "±": "+/-", "—": "-", "–": "-"}
_SIGNS |= {"λ": "lambda", "µ": "u", "μ": "u", **dict.fromkeys("«»“”", '"')}
_RAISED = re.compile("[⁺⁻⁰¹²³⁴-⁹]+")


def lower_priority() -> None:
    """Of this process. It is only a courtesy, so a refusal is no fault."""
    if sys.platform == "win32":
        import ctypes

        this_process = ctypes.c_void_p(-1)
        ctypes.windll.kernel32.SetPriorityClass(this_process, _BELOW_NORMAL_PRIORITY_CLASS)
    elif hasattr(os, "nice"):
        with suppress(OSError):
            os.nice(10)


def limit_memory(most_bytes: int) -> None:
    """Of this process, on Linux. Elsewhere only the caller's limit of time stops a runaway."""
    if sys.platform == "linux":
        with suppress(ImportError, ValueError):  # ValueError: a lower limit is set already
            import resource

            resource.setrlimit(resource.RLIMIT_DATA, (most_bytes, most_bytes))


def keep_freed_memory(most_bytes: int = 2**26) -> None:
    """By default glibc gives back each copy of an upload and each picture, and the kernel clears pages for the next."""
    import ctypes
    import platform

    if platform.libc_ver()[0] == "glibc":
        trim_threshold, mmap_threshold, arena_max = -1, -3, -8  # from malloc.h
        for option, value in ((trim_threshold, most_bytes), (mmap_threshold, 2**25), (arena_max, 1)):
            ctypes.CDLL(None).mallopt(option, value)


def collect_seldom() -> None:
    """At Python's usual 700 objects, collecting takes a sixth of the start-up, and interrupts every request."""
    gc.set_threshold(_YOUNG_OBJECTS)


def settle_memory() -> None:
    """What start-up made stays for good: no collection need walk it again, and Linux 6.1 can put it in huge pages.

    Work that comes between two scans finds the processor's caches emptied. With fewer pages it takes 6 % less time.
    """
    import ctypes

    gc.freeze()
    collect_seldom()
    if sys.platform == "linux":
        collapse, huge = 25, 2**21  # MADV_COLLAPSE, and a huge page
        advise = ctypes.CDLL(None).madvise
        with suppress(OSError):
            for line in Path("/proc/self/maps").read_bytes().splitlines():
                span, rights, _offset, _device, _inode, *name = line.split()
                if rights == b"rw-p" and name in ([], [b"[heap]"]):
                    start, end = (int(address, 16) for address in span.split(b"-"))
                    for page in range(start + -start % huge, end - huge + 1, huge):
                        advise(ctypes.c_void_p(page), ctypes.c_size_t(huge), collapse)  # a refusal changes nothing


def socket_pair() -> tuple[socket.socket, socket.socket]:
    """On Windows it is a TCP connection, which would hold back the last bytes of each message for up to 0.2 s."""
    pair = socket.socketpair()
    for end in pair:
        if end.family == socket.AF_INET:
            end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return pair


def widen_pipe(descriptor: int) -> None:
    """On Linux, so that a result with its overlay passes in one piece, and not in turns of 64 KB."""
    if sys.platform == "linux":
        with suppress(ImportError, OSError):
            import fcntl

            fcntl.fcntl(descriptor, fcntl.F_SETPIPE_SZ, 2**19)


def advise_cache(path: Path, *, wanted: bool) -> None:
    """Have Linux read a file ahead, or drop its copy in memory. It is only advice, so a failure is no fault."""
    if sys.platform == "linux" and hasattr(os, "posix_fadvise"):
        with suppress(OSError), path.open("rb", buffering=0) as file:
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_WILLNEED if wanted else os.POSIX_FADV_DONTNEED)


def replace_file(draft: Path, path: Path) -> None:
    """Windows refuses while either is open, as it is for a moment in a reader or a virus scanner."""
    for pause_s in _PAUSES_S:
        try:
            draft.replace(path)
            return
        except PermissionError as error:
            if getattr(error, "winerror", None) not in _HELD_OPEN:
                raise
        time.sleep(pause_s)
    draft.replace(path)


def sync_folder(folder: Path) -> None:
    """Put its list of names on the disk. Windows cannot open a folder for that."""
    if not hasattr(os, "O_DIRECTORY"):
        return
    descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno != errno.EINVAL:  # SMB shares cannot do it, and need not
            raise
    finally:
        os.close(descriptor)


def fix_static_types() -> None:
    """Windows takes them from the registry, where .js is often plain text, which a browser will not run."""
    import mimetypes

    for suffix, kind in _STATIC_TYPES.items():
        mimetypes.add_type(kind, suffix)


def spell_out_missing_letters() -> None:
    """Output to a file or a pipe keeps the code page that its reader expects, and gets "psi" for want of "ψ"."""
    codecs.register_error("qc_spell_out", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and not stream.encoding.lower().startswith("utf"):
            stream.reconfigure(errors="qc_spell_out")


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    if power := _RAISED.match(error.object, error.start):  # 10⁻⁴ must not become 10-4
        return "^" + unicodedata.normalize("NFKC", power[0]).replace("−", "-"), power.end()
    letter = error.object[error.start]
    if letter in _SIGNS:
        spelt = _SIGNS[letter]
    elif greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(letter, "")):
        spelt = greek[2].lower() if greek[1] == "SMALL" else greek[2].title()
    else:
        spelt = unicodedata.normalize("NFKC", letter).encode("ascii", "backslashreplace").decode()
    return spelt, error.start + 1
