"""What is held, by order."""

from dataclasses import dataclass
from datetime import datetime
from itertools import groupby

from sqlmodel import Session, col, func, select

from qc_service.store.tables.lots import Lot
from qc_service.text import name_key


@dataclass(frozen=True)
class HeldLot:
    id: int
    lot_number: str
    order: str
    status: str
    metres: float | None
    rolled_at: datetime
    demo: bool


@dataclass(frozen=True)
class Held:
    order: str  # empty for the lots that name none
    lots: list[HeldLot]

    @property
    def metres(self) -> float | None:
        """Of the lots whose length is known; None if there is no such lot. An unknown length is not zero."""
        known = [lot.metres for lot in self.lots if lot.metres is not None]
        return sum(known) if known else None

    @property
    def lots_without_metres(self) -> int:
        return sum(lot.metres is None for lot in self.lots)

    def only(self, *statuses: str) -> "Held":
        return Held(self.order, [lot for lot in self.lots if lot.status in statuses])


def all_held(session: Session, mill_ids: list[int] | None = None) -> Held:
    """Oldest first."""
    columns = [getattr(Lot, name) for name in HeldLot.__dataclass_fields__]
    lots = select(*columns).where(Lot.disposition == "held").order_by(col(Lot.rolled_at), col(Lot.id))
    if mill_ids is not None:
        lots = lots.where(col(Lot.mill_id).in_(mill_ids))
    return Held("", [HeldLot(*row) for row in session.exec(lots)])


def by_order(held: Held) -> list[Held]:
    """Most metres first, and the lots with no order last."""

    def key(lot: HeldLot) -> str:
        return name_key(lot.order)

    groups = [list(lots) for _key, lots in groupby(sorted(held.lots, key=key), key)]
    return sorted((Held(lots[0].order, lots) for lots in groups), key=lambda one: (not one.order, -(one.metres or 0)))


def held_totals(session: Session) -> tuple[int, float | None, int]:
    """The lots, their metres, and how many have no length, without reading each one."""
    totals = select(func.count(), func.sum(Lot.metres), func.count(col(Lot.metres))).where(Lot.disposition == "held")
    lots, metres, with_length = session.exec(totals).one()
    return lots, metres, lots - with_length
