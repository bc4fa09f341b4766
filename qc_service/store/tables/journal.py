"""Journal files that were uploaded for import, and what each import did to each lot."""

from datetime import datetime
from typing import Any

from sqlalchemy import Index
from sqlmodel import JSON, Field, SQLModel

from qc_service.spelling.times import now
from qc_service.store.tables import Row

UNFINISHED = ("importing", "undoing")


class JournalFile(Row, table=True):
    """An uploaded journal, with the state and the result of its import. The table is also the queue of imports."""

    __tablename__ = "journal_file"

    sha256: str
    filename: str
    uploaded_by: str
    uploaded_at: datetime = Field(default_factory=now)
    choices: dict[str, Any] = Field(default_factory=dict, sa_type=JSON)  # journal.model.Choices
    history: bool = False

    state: str = Field(default="previewed", index=True)  # or importing, imported, undoing, undone; or failed
    error: dict[str, Any] | None = Field(default=None, sa_type=JSON)
    attempts: int = 0
    due_at: datetime | None = None  # when a worker may take it; under a lease, the lease's end
    lease: str | None = None  # only its holder may store anything
    step: str = ""  # with the next two, a journal.progress.Progress
    done: int = 0
    total: int = 0

    added: int = 0  # lots; none while it is only previewed
    known: int | None = None  # lots that were there before; None until the new ones are stored
    filled: int = 0
    conflict_count: int = 0
    conflicts: list[dict[str, Any]] = Field(default_factory=list, sa_type=JSON)  # only the first ones

    undone_by: str = ""
    undone_at: datetime | None = None
    undone_for: str = ""
    summary_id: int | None = None  # the id of the summary alert that further batches of lots may join

    @property
    def unfinished(self) -> bool:
        """Whether the import, or its undoing, is queued or running."""
        return self.state in UNFINISHED


class ImportedLot(SQLModel, table=True):
    """A lot that an import added, or whose blanks it filled."""

    __tablename__ = "imported_lot"
    __table_args__ = (Index(None, "file_id", "fate", "lot_id"),)

    lot_id: int = Field(foreign_key="lot.id", ondelete="CASCADE", primary_key=True)
    file_id: int = Field(foreign_key="journal_file.id", ondelete="CASCADE", primary_key=True)
    last_event_id: int  # later entries in the lot's history were made after the import
    before: dict[str, Any] | None = Field(default=None, sa_type=JSON)  # the filled fields; None if the lot was added
    reading_ids: list[int] | None = Field(default=None, sa_type=JSON)  # the specimens that were filled in
    fate: str = "stands"  # after an undoing: voided, emptied, kept, or gone if the lot was void already
    kept_for: dict[str, Any] | None = Field(default=None, sa_type=JSON)
