"""What is charted, and how a bounded stretch of it is read."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import tuple_
from sqlmodel import Session, col, select

from qc_service.control.series import Position, Series, charted
from qc_service.language.messages import Message
from qc_service.store.tables.lots import Lot

_FURTHEST_LOTS = 1000  # how far to look for a value that only some lots have


@dataclass(frozen=True)
class Metric:
    """Values are stored in `unit`. Pages show them times `scale`, under `label`."""

    column: str
    name: Message
    label: Message
    unit: str
    digits: int
    scale: float = 1


METRICS = {
    "psi": Metric("psi_percent", Message("Gap length ψ"), Message("Gap length ψ, %"), "%", 1),
    "delta": Metric("delta_mm", Message("Mean gap δ"), Message("Mean gap δ, mm"), "mm", 3),
    "rk": Metric("rk", Message("Contact resistance Rк"), Message("Rк, 10⁻³ m²·K/W"), "m²·K/W", 4, scale=1e3),
    "force": Metric("push_out_force_kn", Message("Push-out force"), Message("Push-out force, kN"), "kN", 1),
}


@dataclass(frozen=True)
class LotValue:
    """One lot's value at its first inspection. Of several push-out forces it is the lowest, as in the verdict."""

    lot_id: int
    lot_number: str
    rolled_at: datetime
    created_at: datetime
    status: str
    value: float

    @property
    def position(self) -> Position:
        return self.rolled_at, self.lot_id


def read_values(
    session: Session,
    series: Series,
    metric: str,
    count: int,
    *,
    start: Position | None = None,
    before: Position | None = None,
) -> list[LotValue]:
    """In rolling order: the first `count` from `start`, or with no start the last `count`."""
    value = getattr(Lot, "first_force_kn" if metric == "force" else f"first_{METRICS[metric].column}").label("value")
    columns: list[Any] = [Lot.id, Lot.lot_number, Lot.rolled_at, Lot.created_at, Lot.first_status, value]
    lots, position = select(*columns).where(*series.owns(Lot), *charted()), tuple_(col(Lot.rolled_at), col(Lot.id))
    if metric != "force":
        lots = lots.where(col(Lot.first_psi_percent).is_not(None))
    if start:
        lots = lots.where(position >= start)
    if before:
        lots = lots.where(position < before)

    def ordered(query: Any, table: Any) -> Any:
        return query.order_by(*(key if start else key.desc() for key in (table.rolled_at, table.id)))

    near = ordered(lots, Lot).limit(count if metric in ("psi", "rk") else max(count, _FURTHEST_LOTS)).subquery()
    rows = session.exec(ordered(select(*near.c).where(near.c.value.is_not(None)), near.c).limit(count))
    values = [LotValue(*row) for row in rows]
    return values if start else values[::-1]
