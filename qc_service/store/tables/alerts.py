"""Alerts, the channels that they are sent to, and the queue of deliveries."""

import secrets
from datetime import date, datetime
from typing import Any

from sqlalchemy import Index
from sqlmodel import JSON, Field, Relationship, SQLModel, col

from qc_service.spelling.times import now
from qc_service.store.tables import Row
from qc_service.store.tables.catalogue import Mill
from qc_service.store.tables.lots import Lot


class ChannelMill(SQLModel, table=True):
    """A mill that a channel follows."""

    __tablename__ = "channel_mill"

    channel_id: int = Field(foreign_key="channel.id", ondelete="CASCADE", primary_key=True)
    mill_id: int = Field(foreign_key="mill.id", ondelete="CASCADE", primary_key=True)


class Channel(Row, table=True):
    """A destination for alerts, such as a mailbox or a chat, and the alerts that it subscribes to."""

    name: str
    url: str = Field(repr=False)  # a secret: only `destination` is ever shown
    destination: str
    language: str
    all_mills: bool = True
    severities: list[str] = Field(sa_type=JSON)
    repeat_after_min: int | None = None
    digest_at: str | None = None  # HH:MM in the plant's zone
    digest_day: date | None = None  # the last day for which no further digest is due
    active: bool = True

    # Whoever holds the lease is the channel's only sender, which keeps its messages in order.
    lease_holder: str | None = None
    lease_until: datetime | None = None

    mills: list[Mill] = Relationship(link_model=ChannelMill, sa_relationship_kwargs={"lazy": "selectin"})


class Alert(Row, table=True):
    """An alert, with its text as it was when it was raised. Messages are stored by `Message.to_json`."""

    __table_args__ = (Index(None, "is_open", "kind", "id"),)

    code: str = Field(default_factory=lambda: secrets.token_hex(6))
    created_at: datetime = Field(default_factory=now)
    kind: str  # verdict, drift or notice; digest and test are sent but not listed
    severity: str  # a verdict's status, and otherwise the kind
    lot_id: int | None = Field(default=None, foreign_key="lot.id", ondelete="CASCADE", index=True)
    mill_id: int | None = Field(default=None, foreign_key="mill.id", ondelete="CASCADE", index=True)
    demo: bool = False
    title: dict[str, Any] = Field(sa_type=JSON)
    lines: list[dict[str, Any]] = Field(sa_type=JSON)
    path: str
    facts: dict[str, Any] = Field(default_factory=dict, sa_type=JSON)  # a verdict's figures, for programs

    is_open: bool = True  # neither acknowledged nor superseded
    superseded: bool = False
    deferred: bool = False  # it goes to the channels only if it stays open for a while
    acknowledged_by: str | None = None
    acknowledged_at: datetime | None = None


class AlertLot(SQLModel, table=True):
    """A lot that a summary alert covers. The row is deleted when the lot gets another alert."""

    __tablename__ = "alert_lot"

    alert_id: int = Field(foreign_key="alert.id", ondelete="CASCADE", primary_key=True)
    lot_id: int = Field(foreign_key="lot.id", ondelete="CASCADE", primary_key=True, index=True)


class Delivery(Row, table=True):
    """One message for one recipient of one channel."""

    __table_args__ = (
        Index(None, "state", "channel_id", "id"),
        Index(None, "channel_id", "id"),
        Index(None, "channel_id", "sent_at"),
    )

    alert_id: int = Field(foreign_key="alert.id", ondelete="CASCADE", index=True)
    channel_id: int = Field(foreign_key="channel.id", ondelete="CASCADE")
    recipient: str = ""  # empty until the sender splits the delivery by recipient, or if the URL names none
    reminder: int = 0  # 0 for the alert itself
    state: str = "waiting"  # then sent, refused or cancelled
    created_at: datetime = Field(default_factory=now)
    due_at: datetime = Field(default_factory=now)
    attempts: int = 0
    like_failures: int = 0  # consecutive failures with the same cause
    failing_since: datetime | None = None
    tried_at: datetime | None = None
    sent_at: datetime | None = None
    cause: dict[str, Any] | None = Field(default=None, sa_type=JSON)  # of the last failure
    reached: list[str] = Field(default_factory=list, sa_type=JSON)  # mailboxes that accepted it before it was split

    alert: Alert = Relationship(sa_relationship_kwargs={"lazy": "joined"})

    @property
    def message_id(self) -> str:
        """An id that is the same at every attempt, so that a receiver can detect a duplicate."""
        return f"{self.alert.code}-{self.reminder}" if self.reminder else self.alert.code


class WallLink(Row, table=True):
    """A secret link that opens one board, and nothing else, without a log-in."""

    __tablename__ = "wall_link"

    name: str
    secret_hash: str = Field(unique=True, repr=False)
    mill_id: int | None = Field(default=None, foreign_key="mill.id", ondelete="CASCADE")  # None is all mills
    language: str
    created_at: datetime = Field(default_factory=now)
    revoked_at: datetime | None = None

    mill: Mill | None = Relationship(sa_relationship_kwargs={"lazy": "joined"})


# These indexes let a board read a mill's latest measured lots and latest held lots without scanning the others.
_MEASURED = col(Lot.first_psi_percent).is_not(None)
_LATEST = (col(Lot.rolled_at), col(Lot.id))
Index("ix_lot_measured_by_mill", col(Lot.mill_id), *_LATEST, sqlite_where=_MEASURED, postgresql_where=_MEASURED)
Index("ix_lot_standing_and_status_by_mill", col(Lot.mill_id), col(Lot.standing), col(Lot.status), *_LATEST)
