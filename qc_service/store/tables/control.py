"""Baselines of the control charts, disc changes, reported drift, and what was done about a mill."""

from datetime import datetime
from typing import Any

from sqlalchemy import Index, literal_column
from sqlmodel import JSON, Field, col

from qc_service.spelling.times import now
from qc_service.store.tables import Row
from qc_service.store.tables.lots import Lot


def _index_measured_lots(name: str, *columns: Any) -> None:
    """Define an index of only the measured lots. An imported journal may hold years of lots that were never scanned."""
    measured = col(Lot.first_psi_percent).is_not(None)
    Index(name, *columns, col(Lot.rolled_at), col(Lot.id), sqlite_where=measured, postgresql_where=measured)


_index_measured_lots("ix_lot_measured_by_series", Lot.mill_id, Lot.tube_type_id, Lot.crimping_discs)
_index_measured_lots("ix_lot_measured_by_medium", Lot.mill_id, Lot.medium_id, Lot.crimping_discs)

# The lots that a mill's state is read from. SQLite uses the index only if the status is written into the query's text.
HAS_RESULT = (col(Lot.first_status) != literal_column("'pending'")) | col(Lot.first_psi_percent).is_not(None)
Index(
    "ix_lot_results_by_mill",
    *(col(Lot.mill_id), col(Lot.rolled_at), col(Lot.id)),
    sqlite_where=HAS_RESULT,
    postgresql_where=HAS_RESULT,
)


class OfSeries(Row):
    """The base class of rows that belong to one control chart's series of lots."""

    mill_id: int = Field(foreign_key="mill.id", ondelete="CASCADE", index=True)
    tube_type_id: int = Field(foreign_key="tube_type.id")
    crimping_discs: bool
    demo: bool


class DiscChange(Row, table=True):
    """A record that a mill's discs were changed."""

    __tablename__ = "disc_change"
    __table_args__ = (Index(None, "mill_id", "changed_at"),)

    mill_id: int = Field(foreign_key="mill.id", ondelete="CASCADE")
    changed_at: datetime
    note: str = ""
    recorded_by: str
    recorded_at: datetime = Field(default_factory=now)


class DoneAction(Row, table=True):
    """A person's mark that the action on a mill's board is done."""

    __tablename__ = "done_action"

    mill_id: int = Field(foreign_key="mill.id", ondelete="CASCADE", index=True)
    faults: list[str] = Field(sa_type=JSON)  # the keys of those that it covers; see board.state.Fault
    recorded_by: str
    recorded_at: datetime = Field(default_factory=now)


class Baseline(OfSeries, table=True):
    """The lots that a control chart's limits are computed from, and those limits.

    A baseline applies from its start until the next one starts. Lots are ordered by rolling time, then by id.
    """

    starts_at: datetime
    starts_id: int = 0
    size: int
    trim: bool = False  # leave out lots that lie beyond its own limits
    limits: dict[str, Any] = Field(default_factory=dict, sa_type=JSON)  # by metric; an entry is written once
    disc_change_id: int | None = Field(default=None, foreign_key="disc_change.id", ondelete="CASCADE")
    reason: str = ""
    set_by: str = ""  # empty for the default baseline
    set_at: datetime = Field(default_factory=now)


class Drift(OfSeries, table=True):
    """An episode of drift for which an alert was raised. `lot_id` is the latest lot that showed it at that moment."""

    lot_id: int = Field(foreign_key="lot.id", ondelete="CASCADE", index=True)
    rolled_at: datetime
    alert_id: int
    ongoing: bool = True
