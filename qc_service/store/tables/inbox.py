"""Files that were found in the scanner's folder, or uploaded without a lot."""

from datetime import datetime
from typing import Any

from sqlalchemy import Index, UniqueConstraint
from sqlmodel import JSON, Field

from qc_service.spelling.times import now
from qc_service.store.tables import Row


class InboxFile(Row, table=True):
    """A file in the inbox, or one page of a stack of forms.

    Its state goes from "waiting" through "joining" to "joined", which means attached to a lot. It may also be
    "unreadable", or "discarded" by a person. An upload is "new" until the sweeper has examined it.
    """

    __tablename__ = "inbox_file"
    __table_args__ = (UniqueConstraint("name", "fingerprint", "page"), Index(None, "state", "id"))

    name: str  # the path relative to the folder, with "/" as the separator
    fingerprint: str  # distinguishes different contents under the same name
    page: int = 0  # a stack of forms has a row for each page; 0 for the whole file
    by_form: bool = False  # it has a code of this plant, so its name is ignored
    uploaded_by: str = ""  # empty for a file of the folder
    size_kb: int
    found_at: datetime = Field(default_factory=now)
    state: str
    cause: dict[str, Any] | None = Field(default=None, sa_type=JSON)  # why it cannot be read, or needs a person
    candidates: list[int] = Field(default_factory=list, sa_type=JSON)  # lots that its name or its form may mean
    sha256: str | None = None  # an unreadable file is not stored: it stays in the folder
    thumbnail_sha256: str | None = None
    lot_id: int | None = Field(default=None, foreign_key="lot.id", ondelete="CASCADE", index=True)
    assigned_by: str = ""  # empty when its name or its form decided
