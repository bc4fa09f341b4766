"""A folder of dated backups."""

import re
import time
from pathlib import Path

from qc_service.errors import InputError
from qc_service.language.messages import Message
from qc_service.spelling.times import now

_DATED = re.compile(r"qc-\d{8}-\d{6}Z\.zip")
_DRAFT = re.compile(rf"{_DATED.pattern}\.\w+\.part")
_DRAFT_LIFE_S = 24 * 3600


def dated_name() -> str:
    return f"qc-{now():%Y%m%d-%H%M%S}Z.zip"


def prune(newest: Path, keep: int) -> list[Path]:
    """Remove the dated backups beside `newest` until `keep` are left, and drafts that a killed backup left.

    They are counted, not aged, so that a month of failed backups costs no good one. `newest` stays whatever its date.
    """
    try:
        others = sorted((path for path in newest.parent.iterdir() if path != newest and path.is_file()), reverse=True)
        old = [path for path in others if _DATED.fullmatch(path.name)][keep - 1 :]
        drafts = [path for path in others if _DRAFT.fullmatch(path.name)]
        for path in (*old, *(draft for draft in drafts if draft.stat().st_mtime < time.time() - _DRAFT_LIFE_S)):
            path.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            Message("An old backup, {path}, cannot be removed: {cause}", path=error.filename, cause=error.strerror)
        ) from error
    return old
