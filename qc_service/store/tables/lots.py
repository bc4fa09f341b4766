"""Lots, and the two records that are only ever appended to: assessments and history."""

from datetime import datetime
from typing import Any

from sqlalchemy import BigInteger, Column, Index, String, UniqueConstraint
from sqlmodel import JSON, Field, Relationship, SQLModel, col

from qc_service.quality.evidence import Limits
from qc_service.spelling.times import now
from qc_service.store.tables import Row
from qc_service.store.tables.catalogue import Medium, Mill, TubeType

METRE_DIGITS = 6  # sums of lengths are rounded to these decimals, so that 0.1 m and 0.2 m make exactly 0.3 m

_JOINED = {"lazy": "joined"}


class Lot(Row, table=True):
    """A lot of rolled tubes: its data as entered, a copy of its latest verdict, and its standing."""

    __table_args__ = (
        Index(None, "rolled_at", "id"),
        Index(None, "customer", "order_key"),
        Index(None, "mill_id", "rolled_at", "id"),
        Index(None, "status", "rolled_at", "id"),
        Index(None, "disposition", "rolled_at", "id"),
        Index(None, "standing", "rolled_at", "id"),
        Index("ix_lot_held_totals", "standing", "order_key", "rolled_at", "status", "metres", "shipped_metres"),
        Index(None, "mill_id", "tube_type_id", "crimping_discs", "rolled_at", "id"),
    )

    lot_number: str
    key: str = Field(unique=True)  # see lots.lookup.by_name; a void lot has one that no name can give
    tube_type_id: int = Field(foreign_key="tube_type.id")
    mill_id: int = Field(foreign_key="mill.id")
    medium_id: int = Field(foreign_key="medium.id")
    rolled_at: datetime
    shift: str = ""
    crimping_discs: bool
    push_out_force_kn: list[float] = Field(sa_type=JSON)
    metres: float | None = None
    order: str = Field(default="", sa_column=Column("order_number", String, nullable=False))
    order_key: str = ""
    shell_bore_mm: float | None = None
    note: str = ""
    customer: str = ""
    standard: str = ""
    tube_heat: str = ""
    sleeve_heat: str = ""
    tube_count: int | None = None
    demo: bool = False
    version: int = 1  # counts edits of the fields above; an edit that started from an older version is refused
    created_at: datetime = Field(default_factory=now)

    # Copies from the latest assessment, for lists and charts.
    status: str = "pending"
    psi_percent: float | None = None
    delta_mm: float | None = None
    rk: float | None = None
    loss_percent: float | None = None

    # The same figures from the first inspection round. The mill's charts use these, so rework does not improve them.
    first_status: str = "pending"
    first_psi_percent: float | None = None
    first_delta_mm: float | None = None
    first_rk: float | None = None
    first_loss_percent: float | None = None
    first_force_kn: float | None = None
    # For the first-pass yield; see lots.first_pass. The assessment that flagged the first inspection, if a change to
    # the evidence has since replaced it, and whether the evidence now gives a better verdict than that one.
    first_flagged_id: int | None = None
    first_corrected: bool = False

    # The latest status that was pass, marginal or fail. Pending or review in between is not a change of verdict.
    settled_status: str | None = None
    # Forces of this inspection that the tube's wall could not carry, and that a person has confirmed all the same.
    confirmed_forces_kn: list[float] | None = Field(default=None, sa_type=JSON)
    # What people decided: none, held, released, concession, rework, scrap or void.
    disposition: str = "none"
    decided_at: datetime | None = None
    grounds: dict[str, Any] | None = Field(default=None, sa_type=JSON)  # what a release or a concession was based on
    standing: str = "testing"  # one of quality.standing.STANDINGS; only lots.assess writes it
    revision: int = 1  # counts changes of verdict and standing; a decision about an older revision is refused
    round: int = 1  # the number of the current inspection
    history: bool = False  # imported as a record of the past, until someone adds evidence or decides
    outdated: bool = Field(default=False, index=True)  # its limits have changed, and it waits to be judged by them

    # Only lots.departures writes these, from the shipments that are not cancelled.
    shipped_metres: float = 0.0
    has_left: bool = False  # all of it has shipped
    # Once it has left: the tube_type_id, limits and contact_model that it was shipped under, and is still judged by.
    shipped_under: dict[str, Any] | None = Field(default=None, sa_type=JSON)

    tube_type: TubeType = Relationship(sa_relationship_kwargs=_JOINED)
    mill: Mill = Relationship(sa_relationship_kwargs=_JOINED)
    medium: Medium = Relationship(sa_relationship_kwargs=_JOINED)

    @property
    def flagged(self) -> bool:
        """Whether the verdict is marginal or fail."""
        return self.status in ("marginal", "fail")

    @property
    def may_ship(self) -> bool:
        """Whether the lot is cleared, which is the only standing that allows shipping."""
        return self.standing == "cleared"

    @property
    def has_shipped(self) -> bool:
        """Whether a customer has any of the lot."""
        return self.has_left or self.shipped_metres > 0

    @property
    def metres_left(self) -> float | None:
        """The length that has not shipped, or None if the lot has no length."""
        if self.metres is None or not self.shipped_metres:
            return self.metres
        return abs(round(self.metres - self.shipped_metres, METRE_DIGITS))  # never -0.0

    def limits_as(self, tube_type: TubeType) -> Limits:
        """Return the limits that judge the lot as one of this tube type: today's, unless it has left under others."""
        kept = self.shipped_under
        return Limits(**kept["limits"]) if kept and kept["tube_type_id"] == tube_type.id else tube_type.verdict_limits


METRES_LEFT: Any = col(Lot.metres) - col(Lot.shipped_metres)  # Lot.metres_left in SQL, not rounded


class HeldTally(Row, table=True):
    """A part of the running total of held lots. The total is the sum of all rows, usually one. See lots.tally."""

    __tablename__ = "held_tally"

    lots: int
    with_length: int
    millimetres: int = Field(sa_type=BigInteger)  # an integer, so that no rounding error builds up


class SearchTerm(SQLModel, table=True):
    """A suffix of a lot's number, order or heat number. A search matches the beginnings of these through an index."""

    __tablename__ = "search_term"
    __table_args__ = (Index(None, "term", "lot_id"),)

    lot_id: int = Field(foreign_key="lot.id", ondelete="CASCADE", primary_key=True)
    term: str = Field(
        sa_column=Column(String().with_variant(String(collation="C"), "postgresql"), primary_key=True),
    )


class Assessment(Row, table=True):
    """A verdict, with copies of the limits, geometry and model it used. Messages are stored by `Message.to_json`."""

    lot_id: int = Field(foreign_key="lot.id", ondelete="CASCADE", index=True)
    created_at: datetime = Field(default_factory=now)
    status: str
    reasons: list[dict[str, Any]] = Field(sa_type=JSON)
    next_step: dict[str, Any] = Field(sa_type=JSON)
    advice: list[dict[str, Any]] = Field(sa_type=JSON)
    psi_percent: float | None = None
    delta_mm: float | None = None
    rk: float | None = None
    rk_low: float | None = None
    rk_high: float | None = None
    loss_percent: float | None = None
    loss_low: float | None = None
    loss_high: float | None = None
    fail_chance_percent: float | None = None
    apparent_conductivity: float | None = None
    joint_sound: bool = True  # false for a loose shell or too low a force
    alarming: bool = False  # no verdict yet, but what is known flags the lot
    measured_loss_percent: float | None = None  # by the worst calorimeter result that counts
    provisional: dict[str, Any] | None = Field(default=None, sa_type=JSON)  # rk, rk_low, rk_high, basis
    limits: dict[str, Any] = Field(sa_type=JSON)
    geometry: dict[str, Any] = Field(sa_type=JSON)
    medium_conductivity: float
    contact_model: dict[str, Any] = Field(sa_type=JSON)


class PastRound(Row, table=True):
    """An inspection round that ended in rework. Its scans and readings stay with the lot, marked with its number."""

    __tablename__ = "past_round"
    __table_args__ = (UniqueConstraint("lot_id", "number"),)

    lot_id: int = Field(foreign_key="lot.id", ondelete="CASCADE")
    number: int
    assessment_id: int = Field(foreign_key="assessment.id", ondelete="CASCADE", index=True)
    push_out_force_kn: list[float] = Field(sa_type=JSON)
    shell_bore_mm: float | None = None
    reason: str  # why the next round was begun
    ended_by: str
    ended_at: datetime = Field(default_factory=now)

    assessment: Assessment = Relationship(sa_relationship_kwargs=_JOINED)


class LotEvent(Row, table=True):
    """An entry in a lot's history."""

    __tablename__ = "lot_event"

    lot_id: int = Field(foreign_key="lot.id", ondelete="CASCADE", index=True)
    at: datetime = Field(default_factory=now)
    actor: str  # empty for the service itself
    kind: str
    message: dict[str, Any] = Field(sa_type=JSON)
