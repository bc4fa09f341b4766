"""What is held, by order. Metres that have shipped do not count."""

from dataclasses import astuple, dataclass
from datetime import datetime
from itertools import groupby
from typing import Any

from sqlalchemy import bindparam
from sqlmodel import Session, col, func, select

from qc_service.lots.tally import held_total
from qc_service.spelling.names import name_key
from qc_service.store.sorting import alphabetical, sort_order
from qc_service.store.tables.lots import METRE_DIGITS, METRES_LEFT, Lot

_HELD = Lot.standing == "held"
_SUMS: list[Any] = [func.count(), func.sum(METRES_LEFT), func.count(col(Lot.metres))]
_PARTS = (None, "fail", "marginal")


@dataclass(frozen=True)
class HeldLot:
    id: int
    lot_number: str
    order: str
    status: str
    metres: float | None
    rolled_at: datetime
    demo: bool


_LOT_COLUMNS = [METRES_LEFT if name == "metres" else getattr(Lot, name) for name in HeldLot.__dataclass_fields__]


@dataclass(frozen=True)
class Held:
    order: str  # empty for the lots that name none
    lots: list[HeldLot]

    @property
    def metres(self) -> float | None:
        """Of the lots whose length is known; None if there is no such lot. An unknown length is not zero."""
        known = [lot.metres for lot in self.lots if lot.metres is not None]
        return round(sum(known), METRE_DIGITS) if known else None

    @property
    def lots_without_metres(self) -> int:
        return sum(lot.metres is None for lot in self.lots)

    def only(self, *statuses: str) -> "Held":
        return Held(self.order, [lot for lot in self.lots if lot.status in statuses])


@dataclass(frozen=True)
class Total:
    lots: int
    metres: float | None  # of the lots whose length is known; None if there is no such lot
    lots_without_metres: int


@dataclass(frozen=True)
class OrderTotal:
    order: str  # empty for the lots that name none
    held: Total
    failed: Total
    marginal: Total
    oldest: list[HeldLot]


def all_held(session: Session, mill_ids: list[int] | None = None) -> Held:
    """Every held lot, oldest first. For totals alone, the functions below are much quicker."""
    lots = select(*_LOT_COLUMNS).where(_HELD).order_by(col(Lot.rolled_at), col(Lot.id))
    if mill_ids is not None:
        lots = lots.where(col(Lot.mill_id).in_(mill_ids))
    return Held("", [HeldLot(*row) for row in session.exec(lots)])


def by_order(held: Held) -> list[Held]:
    """Most metres first, and the lots with no order last."""

    def key(lot: HeldLot) -> str:
        return name_key(lot.order)

    groups = [list(lots) for _key, lots in groupby(sorted(held.lots, key=key), key)]
    return sorted((Held(lots[0].order, lots) for lots in groups), key=lambda one: (not one.order, -(one.metres or 0)))


def held_totals(
    session: Session, mill_ids: list[int] | None = None, *, only_demo: bool = False
) -> tuple[int, float | None, int]:
    """The lots, their metres, and how many have no length."""
    if mill_ids is None and not only_demo:
        return held_total(session)
    wanted = [*_of_mills(mill_ids), *([Lot.demo] if only_demo else [])]
    return astuple(_total(*session.exec(select(*_SUMS).where(*wanted)).one()))


def largest_orders(
    session: Session,
    mill_ids: list[int] | None = None,
    *,
    count: int,
    skip: int = 0,
    lots_of_each: int = 1,
    sort: str = "",
) -> list[OrderTotal]:
    """Return the held totals of orders, by `sort` or with most metres first. The lots with no order are always last.

    Only the lots that are named are read from their table.
    """
    wanted, key = _of_mills(mill_ids), col(Lot.order_key)
    columns_of_list = {"order": alphabetical(key), "lots": func.count()}
    columns_of_list |= {status or "held": _sums_of(status)[1] for status in _PARTS}
    largest = (key == "", *sort_order(sort, columns_of_list), func.coalesce(func.sum(METRES_LEFT), 0).desc(), key)
    keys = session.exec(select(key).where(*wanted).group_by(key).order_by(*largest).offset(skip).limit(count)).all()
    sums: Any = select(key, *(part for chosen in _PARTS for part in _sums_of(chosen))).where(*wanted, key.in_(keys))
    totals = {row[0]: [_total(*row[at : at + 3]) for at in (1, 4, 7)] for row in session.exec(sums.group_by(key))}
    oldest = (
        select(*_LOT_COLUMNS).where(*wanted, key == bindparam("key")).order_by(col(Lot.rolled_at)).limit(lots_of_each)
    )
    orders = []
    for one in keys:
        lots = [HeldLot(*row) for row in session.exec(oldest, params={"key": one})]
        if lots and one in totals:  # a writer's view may change between its statements
            held, failed, marginal = totals[one]
            orders.append(OrderTotal(lots[0].order, held, failed, marginal, lots))
    return orders


def count_orders(session: Session, mill_ids: list[int] | None = None) -> int:
    return session.exec(select(func.count(col(Lot.order_key).distinct())).where(*_of_mills(mill_ids))).one()


def _of_mills(mill_ids: list[int] | None) -> list[Any]:
    return [_HELD] if mill_ids is None else [_HELD, col(Lot.mill_id).in_(mill_ids)]


def _sums_of(status: str | None) -> list[Any]:
    return [total.filter(col(Lot.status) == status) if status else total for total in _SUMS]


def _total(lots: int, metres: float | None, with_length: int) -> Total:
    return Total(lots, metres and round(metres, METRE_DIGITS), lots - with_length)
