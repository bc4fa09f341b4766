"""Files from the scanner's folder or uploaded without a lot, and the lots that a waiting page may belong to."""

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
    by_form: bool = False  # it has a code of this plant
    sheet: dict[str, Any] | None = Field(default=None, sa_type=JSON)  # a lots.witnesses.Sheet
    uploaded_by: str = ""  # empty for a file of the folder
    size_kb: int
    found_at: datetime = Field(default_factory=now)
    state: str
    cause: dict[str, Any] | None = Field(default=None, sa_type=JSON)  # why it cannot be read, or needs a person
    candidates: list[int] = Field(default_factory=list, sa_type=JSON)  # the lots to offer, likeliest first
    sha256: str | None = None  # an unreadable file is not stored: it stays in the folder
    thumbnail_sha256: str | None = None
    lot_id: int | None = Field(default=None, foreign_key="lot.id", ondelete="CASCADE", index=True)
    assigned_by: str = ""  # empty when its name or its form decided


class PageLink(Row, table=True):
    """A lot that a waiting page may belong to. The page is an inbox file, or a page of another lot's scan."""

    __tablename__ = "page_link"

    lot_id: int = Field(foreign_key="lot.id", ondelete="CASCADE", index=True)
    file_id: int | None = Field(default=None, foreign_key="inbox_file.id", ondelete="CASCADE", index=True)
    scan_id: int | None = Field(default=None, foreign_key="scan.id", ondelete="CASCADE", index=True)
    page: int = 0  # of the scan
    holds: bool = True  # it keeps the lot from being cleared; otherwise the lot is only suggested
