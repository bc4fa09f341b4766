"""Scans of the check sheet, and hand measurements to compare with the gauge's. Neither affects any verdict."""

from datetime import datetime
from typing import Any

from sqlalchemy import UniqueConstraint
from sqlmodel import JSON, Field

from qc_service.spelling.times import now
from qc_service.store.tables import Row


class ScannerCheck(Row, table=True):
    """The result of checking a printer and a scanner with the check sheet."""

    __tablename__ = "scanner_check"

    devices: str  # which printer and scanner, in the person's words
    filename: str
    sha256: str
    overlay_sha256: str
    causes: list[str] = Field(sa_type=JSON)  # none if it passed
    reasons: list[dict[str, Any]] = Field(sa_type=JSON)
    notes: list[dict[str, Any]] = Field(sa_type=JSON)
    figures: dict[str, Any] = Field(sa_type=JSON)  # gauge_checks.figures.Figures, with the limits used then
    checked_by: str
    checked_at: datetime = Field(default_factory=now)

    @property
    def passed(self) -> bool:
        """Whether the check found no fault."""
        return not self.causes


class HandMeasurement(Row, table=True):
    """ψ and δ measured by hand. It refers to a scan's page, so it is kept when that page gets a new reading."""

    __tablename__ = "hand_measurement"
    __table_args__ = (UniqueConstraint("scan_id", "page"),)

    scan_id: int = Field(foreign_key="scan.id", ondelete="CASCADE")
    page: int
    psi_percent: float
    delta_mm: float | None = None
    entered_by: str
    entered_at: datetime = Field(default_factory=now)
