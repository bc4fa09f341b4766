"""The lots that name an order, and how much of the ordered length they cover."""

import re
from dataclasses import dataclass
from typing import Any

from sqlmodel import Session, col, func, select

from qc_service.lots.lookup import by_name
from qc_service.lots.search import LOT_COLUMNS, NEWEST_FIRST
from qc_service.quality.standing import STANDINGS
from qc_service.spelling.names import bare_key, name_key
from qc_service.store.sorting import sort_order
from qc_service.store.tables.certificates import Certificate
from qc_service.store.tables.lots import METRE_DIGITS, METRES_LEFT, Lot
from qc_service.store.tables.orders import Order
from qc_service.store.tables.shipments import Shipment, ShipmentLine


@dataclass(frozen=True)
class Progress:
    """The metres of an order's lots. Only lots of its tube type count, and no demo lots or scrapped metres.

    `cleared_metres` is the whole length of the cleared lots, and `ready_metres` the part that has not shipped. Held and
    testing metres are those in the plant, and `held_metres` includes rework. `missing_metres` is the ordered length
    minus the shipped and the ready length.
    """

    cleared_metres: float
    held_metres: float
    testing_metres: float
    missing_metres: float | None  # None if the order gives no length
    lots_without_metres: int
    lots_of_other_types: int
    shipped_metres: float = 0.0
    ready_metres: float = 0.0
    diverted_metres: float = 0.0  # shipped to another customer, and not part of `shipped_metres`


def progress_of(session: Session, order: Order) -> Progress:
    """Return how much of the order is shipped, cleared, held, in testing and missing."""
    groups = (col(Lot.standing), col(Lot.tube_type_id))
    totals: list[Any] = [func.sum(METRES_LEFT), func.sum(Lot.shipped_metres), func.count(), func.count(col(Lot.metres))]
    sums: Any = select(*groups, *totals).where(*_order_conditions(order.number), ~col(Lot.demo)).group_by(*groups)
    left, gone, unknown, others = dict.fromkeys(STANDINGS, 0.0), dict.fromkeys(STANDINGS, 0.0), 0, 0
    for standing, tube_type_id, metres_left, metres_gone, lots, with_length in session.exec(sums):
        counts = standing != "scrapped"
        if tube_type_id == order.tube_type_id:
            left[standing], gone[standing] = metres_left or 0.0, metres_gone
            unknown += lots - with_length if counts else 0
        elif counts:
            others += lots
    diverted = _diverted_metres(session, order) if any(gone.values()) else 0.0
    ready, shipped = left["cleared"], sum(gone.values()) - diverted
    return Progress(
        cleared_metres=_rounded(ready + gone["cleared"]),
        held_metres=_rounded(left["held"] + left["rework"]),
        testing_metres=_rounded(left["testing"]),
        missing_metres=_rounded(order.metres - shipped - ready) if order.metres else None,
        lots_without_metres=unknown,
        lots_of_other_types=others,
        shipped_metres=_rounded(shipped),
        ready_metres=_rounded(ready),
        diverted_metres=_rounded(diverted),
    )


def _diverted_metres(session: Session, order: Order) -> float:
    """Return the metres of the order's lots that went to neither the order's customer nor the lot's own."""
    if not order.customer:
        return 0.0
    lines = select(func.coalesce(ShipmentLine.metres, Lot.metres, 0), Shipment.customer_key, Lot.customer)
    lines = lines.select_from(Lot).join(ShipmentLine).join(Shipment).where(col(Shipment.cancelled_at).is_(None))
    lines = lines.where(*_order_conditions(order.number), ~col(Lot.demo), Lot.tube_type_id == order.tube_type_id)
    meant = bare_key(order.customer)
    return sum(metres for metres, went_to, own in session.exec(lines) if went_to not in (meant, bare_key(own)))


def _rounded(metres: float) -> float:
    return max(0.0, round(metres, METRE_DIGITS))


def lots_of_order(
    session: Session, order: Order, *, page: int = 1, per_page: int = 50, sort: str = ""
) -> tuple[list[tuple[Lot, list[Certificate]]], bool]:
    """Return one page of the order's lots, each with its valid certificates, and whether more follow.

    They are sorted by `sort`, which names one of LOT_COLUMNS, and otherwise newest first.
    """
    # Without the subquery, SQLite scans all lots by date instead of using the index on the order's key.
    own = select(Lot).where(col(Lot.id).in_(select(Lot.id).where(*_order_conditions(order.number))))
    ordered = own.order_by(*sort_order(sort, LOT_COLUMNS), *NEWEST_FIRST)
    lots = session.exec(ordered.offset((page - 1) * per_page).limit(per_page + 1)).all()
    ids = [lot.id for lot in lots]
    valid = select(Certificate).where(col(Certificate.lot_id).in_(ids), col(Certificate.withdrawn_at).is_(None))
    certificates = session.exec(valid.order_by(col(Certificate.id))).all()
    shown = [(lot, [one for one in certificates if one.lot_id == lot.id]) for lot in lots[:per_page]]
    return shown, len(lots) > per_page


def count_lots_naming(session: Session, number: str) -> int:
    """Return how many lots name this order number. Void lots do not count."""
    return session.exec(select(func.count()).select_from(Lot).where(*_order_conditions(number))).one()


def mistyped_as(session: Session, order: Order) -> dict[str, int]:
    """Return the likely misspellings of the order's number that lots name, each with its count of lots.

    A misspelling has the digit 3 for the letter З or 0 for О, or a leading З for 3. Numbers of recorded orders are left
    out.
    """
    key = name_key(order.number)
    alike = {key.translate(str.maketrans("зo", "30")), re.sub(r"^3(?=\D)", "з", key)} - {key}
    counts = {number: count_lots_naming(session, number) for number in alike if not by_name(session, Order, number)}
    return {number.upper(): count for number, count in sorted(counts.items()) if count}


def _order_conditions(number: str) -> list[Any]:
    """Return the SQL conditions for lots that name this order and are not void.

    The other standings are listed, instead of excluding void, because the index begins with the standing.
    """
    return [
        col(Lot.standing).in_([name for name in STANDINGS if name != "void"]),
        Lot.order_key == name_key(number),
    ]
