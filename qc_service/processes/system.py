"""All that differs between Linux and Windows.

Each function asks whether a call is there, not which system this is, wherever it can: a test can then take the call
away on Linux and run what Windows runs.
"""

import codecs
import errno
import io
import os
import re
import signal
import sys
import time
import unicodedata
from contextlib import suppress
from pathlib import Path

# SIGBREAK is Ctrl-Break on Windows.
STOP_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGBREAK") if hasattr(signal, name)]

_BELOW_NORMAL_PRIORITY_CLASS = 0x4000
_HELD_OPEN = (5, 32)  # ERROR_ACCESS_DENIED and ERROR_SHARING_VIOLATION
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
