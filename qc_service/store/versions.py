"""Refuse a save that started from values which have changed since, so that it cannot put the old ones back.

Every edit form carries a `version`. The use case compares it inside its transaction, with the record locked.
"""

import hashlib
import json

from qc_service.errors import ConflictError
from qc_service.language.messages import Message


def version_of(*values: object) -> str:
    """Return a short digest of the values, which changes when any of them does."""
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()[:12]


def refuse_stale(seen: str | int | None, present: str | int) -> None:
    """Raise ConflictError unless the version that the editor saw is the present one. None skips the check."""
    if seen not in (None, present):
        cause = Message(
            "Someone else has changed this meanwhile, so nothing was saved. Reload the page, then repeat your change."
        )
        raise ConflictError(cause, "version")
