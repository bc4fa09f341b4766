"""Files that were found in the scanner's folder, or uploaded without a lot."""

from datetime import datetime
from typing import Any

from sqlalchemy import Index, UniqueConstraint
from sqlmodel import JSON, Field

from qc_service.spelling.times import now
from qc_service.store.tables import Row


class InboxFile(Row, table=True):
    """Its state goes from waiting through joining to joined. It may also be unreadable, or discarded by a person.

    An upload begins as new, until the sweeper has looked into it.
    """

    __tablename__ = "inbox_file"
    __table_args__ = (UniqueConstraint("name", "fingerprint", "page"), Index(None, "state", "id"))

    name: str  # below the folder, with "/"
    fingerprint: str  # tells one content from another under the same name
    page: int = 0  # a stack of forms has a row for each page; 0 for the whole file
    by_form: bool = False  # it has a code of this plant, so its name has no say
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
