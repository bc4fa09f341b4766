"""Uploaded scans, and the readings of ψ and δ."""

from datetime import datetime
from typing import Any

from sqlalchemy import Index, UniqueConstraint
from sqlmodel import JSON, Field

from qc_service.spelling.times import now
from qc_service.store.tables import Row


class Scan(Row, table=True):
    """A file that is attached to a lot. The table is also the queue of scans to measure."""

    __table_args__ = (UniqueConstraint("lot_id", "sha256", "page", "round"), Index(None, "state", "id"))

    lot_id: int = Field(foreign_key="lot.id", ondelete="CASCADE")
    round: int = 1
    sha256: str = Field(index=True)
    checksum: str | None = None  # not used; release 0.3.0 filled it
    page: int = 0  # the one page of a stack that is this lot's; 0 for the whole file
    confirmed: bool = False  # a person said that it is this lot's, although another lot has it or its form names one
    filename: str
    size: int
    options: dict[str, Any] = Field(sa_type=JSON)  # those fields of gauge.model.Setup that the uploader gave
    uploaded_by: str
    uploaded_at: datetime = Field(default_factory=now)

    state: str = "queued"  # then measuring, then done
    attempts: int = 0
    due_at: datetime = Field(default_factory=now)  # when a worker may take it; while measuring, the lease's end
    lease: str | None = None  # only its holder may store a result


class Reading(Row, table=True):
    """One specimen's result. A later reading of the same page becomes the current one, and this one is kept."""

    lot_id: int = Field(foreign_key="lot.id", ondelete="CASCADE", index=True)
    scan_id: int | None = Field(default=None, foreign_key="scan.id", ondelete="CASCADE", index=True)
    round: int = 1
    page: int = 1
    source: str  # automatic, corrected or manual
    status: str  # ok, review or rejected
    unconfirmed: bool = False  # it is in review only until a person confirms it
    separate: bool = False  # a person said that it is another specimen than the earlier one that it matches
    current: bool = True
    created_by: str = ""
    created_at: datetime = Field(default_factory=now)

    psi_percent: float | None = None
    psi_u95: float | None = None
    delta_mm: float | None = None
    delta_u95_mm: float | None = None
    pitches: int | None = None
    loose: bool = False
    reasons: list[dict[str, Any]] = Field(default_factory=list, sa_type=JSON)
    notes: list[dict[str, Any]] = Field(default_factory=list, sa_type=JSON)
    scale_witnesses: list[str] = Field(default_factory=list, sa_type=JSON)

    setup: dict[str, Any] | None = Field(default=None, sa_type=JSON)
    corrections: dict[str, Any] | None = Field(default=None, sa_type=JSON)
    signature: list[list[list[float]]] | None = Field(default=None, sa_type=JSON)  # see gauge.model.Signature
    form_code: str | None = None  # as it was read on the page
    overlay_sha256: str | None = None  # a JPEG in the file store
