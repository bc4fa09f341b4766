"""A folder of dated backups. Several plants may share one, so each name ends in the code of its owner."""

import re
import time
from pathlib import Path

from qc_service.errors import InputError
from qc_service.language.messages import Message
from qc_service.spelling.times import now

_DATED = re.compile(r"qc-\d{8}-\d{6}Z(-(?P<owner>\w+))?\.zip(?P<draft>\.\w+\.part)?")
_DRAFT_LIFE_S = 24 * 3600


def dated_name(owner: str = "") -> str:
    """Return the name for a backup that is made now. `owner` comes from save.backup_owner."""
    return f"qc-{now():%Y%m%d-%H%M%S}Z{owner and '-'}{owner}.zip"


def prune(newest: Path, keep: int) -> list[Path]:
    """Remove the dated backups beside `newest` until `keep` are left, and drafts that a killed backup left.

    They are counted, not aged, so that a month of failed backups costs no good one. `newest` stays whatever its date.
    Only files with the same owner as `newest` are counted or removed.
    """
    own = _DATED.fullmatch(newest.name)
    if own is None:
        return []
    try:
        others = sorted((path for path in newest.parent.iterdir() if path != newest and path.is_file()), reverse=True)
        names = {path: name for path in others if (name := _DATED.fullmatch(path.name))}
        ours = [path for path, name in names.items() if name["owner"] == own["owner"]]
        old = [path for path in ours if not names[path]["draft"]][keep - 1 :]
        drafts = [path for path in ours if names[path]["draft"]]
        for path in (*old, *(draft for draft in drafts if draft.stat().st_mtime < time.time() - _DRAFT_LIFE_S)):
            path.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            Message("An old backup, {path}, cannot be removed: {cause}", path=error.filename, cause=error.strerror)
        ) from error
    return old
