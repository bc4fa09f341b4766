"""Certificates as they were issued."""

from datetime import datetime
from typing import Any

from sqlalchemy import UniqueConstraint
from sqlmodel import JSON, Field

from qc_service.store.tables import Row


class Certificate(Row, table=True):
    """An issued certificate. The database refuses every change to it, except a single withdrawal."""

    __table_args__ = (UniqueConstraint("series", "serial"),)

    lot_id: int = Field(foreign_key="lot.id", ondelete="CASCADE", index=True)
    series: str  # see certificates.issuing.series_name; demo lots have their own, so removing them leaves no gap
    serial: int = Field(index=True)
    language: str  # en, ru or both
    plant_name: str
    signer: str
    remark: str  # written for the customer
    replaces: list[str] = Field(sa_type=JSON)  # the numbers of withdrawn ones
    statement: dict[str, Any] = Field(sa_type=JSON)  # lots.certificate_statement.Statement
    sha256: str
    issued_by: str
    issued_at: datetime

    withdrawn_at: datetime | None = None
    withdrawn_by: str = ""  # empty for the service itself
    withdrawn_for: dict[str, Any] | None = Field(default=None, sa_type=JSON)

    @property
    def number(self) -> str:
        """The printed number, such as "2026-0007"."""
        return f"{self.series}-{self.serial:04d}"

    @property
    def state(self) -> str:
        """Either "valid" or "withdrawn"."""
        return "withdrawn" if self.withdrawn_at else "valid"
