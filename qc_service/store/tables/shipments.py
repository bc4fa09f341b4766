"""Shipments: which metres of which lots went to a customer, and when."""

from datetime import date, datetime

from sqlalchemy import Index, UniqueConstraint
from sqlmodel import Field, Relationship

from qc_service.spelling.times import now
from qc_service.store.tables import Row
from qc_service.store.tables.lots import Lot


class Shipment(Row, table=True):
    """A shipment under one waybill. It is never edited: a mistaken one is cancelled and recorded again."""

    __table_args__ = (Index(None, "shipped_on", "id"),)

    reference: str  # the waybill's number
    key: str  # the name_key of the reference
    customer: str
    customer_key: str
    shipped_on: date  # in the plant's zone
    # The year and the key, since waybills are often numbered afresh each year. Cancelling frees the number.
    unique_key: str | None = Field(unique=True)
    # Lots recorded from this time on are in the plant until they ship; see lots.open_lots. None if demo or cancelled.
    tracks_from: datetime | None = Field(index=True)
    demo: bool = False
    recorded_by: str
    recorded_at: datetime = Field(default_factory=now)

    cancelled_at: datetime | None = None
    cancelled_by: str = ""
    cancelled_for: str = ""


class ShipmentLine(Row, table=True):
    """One lot of a shipment."""

    __tablename__ = "shipment_line"
    __table_args__ = (UniqueConstraint("shipment_id", "lot_id"),)

    shipment_id: int = Field(foreign_key="shipment.id", ondelete="CASCADE")
    lot_id: int = Field(foreign_key="lot.id", ondelete="CASCADE", index=True)
    metres: float | None  # None for the whole of a lot that had no length

    shipment: Shipment = Relationship(sa_relationship_kwargs={"lazy": "joined"})
    lot: Lot = Relationship(sa_relationship_kwargs={"lazy": "joined"})

    @property
    def known_metres(self) -> float | None:
        """The line's metres, or the length that was entered later for a lot that went whole."""
        return self.lot.metres if self.metres is None else self.metres
