"""Journal files that were sent for import."""

from datetime import datetime

from sqlmodel import Field

from qc_service.store.tables import Row
from qc_service.times import now


class JournalFile(Row, table=True):
    __tablename__ = "journal_file"

    sha256: str
    filename: str
    uploaded_by: str
    uploaded_at: datetime = Field(default_factory=now)
    added: int = 0  # lots; none while it is only previewed
