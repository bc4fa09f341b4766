"""Find shipments with their lots and certificates, the lots that an order can ship, and the lots of a heat."""

from collections.abc import Iterable
from dataclasses import dataclass

from sqlmodel import Session, col, select

from qc_service.errors import NotFoundError
from qc_service.language.messages import Message
from qc_service.lots.lookup import NOT_VOID
from qc_service.spelling.names import bare_key, heats_in, name_key
from qc_service.store.sorting import alphabetical, sort_order
from qc_service.store.tables.certificates import Certificate
from qc_service.store.tables.lots import METRE_DIGITS, Lot, PastRound, SearchTerm
from qc_service.store.tables.orders import Order
from qc_service.store.tables.shipments import Shipment, ShipmentLine

MAX_LOTS_PER_SHIPMENT = 200

_RECENT_SHIPMENTS = 200  # whose customers the form suggests
_SORTABLE = {
    "reference": alphabetical(Shipment.reference),
    "shipped_on": col(Shipment.shipped_on),
    "customer": alphabetical(Shipment.customer),
}


@dataclass(frozen=True)
class Item:
    """A line of a shipment, with the certificate that goes with it today. If there is none, `lack` says why."""

    line: ShipmentLine
    certificate: Certificate | None
    lack: Message | None


def get_shipment(session: Session, shipment_id: int) -> Shipment:
    """Return the shipment, or raise NotFoundError."""
    shipment = session.get(Shipment, shipment_id)
    if shipment is None:
        raise NotFoundError(Message("There is no such shipment."))
    return shipment


def page_of_shipments(
    session: Session, *, search: str = "", lot_id: int | None = None, sort: str = "", page: int = 1, per_page: int = 50
) -> tuple[list[Shipment], bool]:
    """Return a page of shipments, by `sort` or latest first, and whether more follow.

    `search` is a part of a waybill's number or of a customer's name.
    """
    found = select(Shipment).order_by(
        *sort_order(sort, _SORTABLE), col(Shipment.shipped_on).desc(), col(Shipment.id).desc()
    )
    if key := name_key(search):
        in_reference = col(Shipment.key).contains(key, autoescape=True)
        in_customer = col(Shipment.customer_key).contains(bare_key(search) or key, autoescape=True)
        found = found.where(in_reference | in_customer)
    if lot_id:
        found = found.where(col(Shipment.id).in_(select(ShipmentLine.shipment_id).where(ShipmentLine.lot_id == lot_id)))
    shipments = list(session.exec(found.offset((page - 1) * per_page).limit(per_page + 1)))
    return shipments[:per_page], len(shipments) > per_page


def lines_of(session: Session, shipments: Iterable[Shipment]) -> dict[int, list[ShipmentLine]]:
    """Return the lines of each shipment, by its id, in the order in which they were entered."""
    found: dict[int, list[ShipmentLine]] = {shipment.id: [] for shipment in shipments}
    lines = select(ShipmentLine).where(col(ShipmentLine.shipment_id).in_(list(found)))
    for line in session.exec(lines.order_by(col(ShipmentLine.id))):
        found[line.shipment_id].append(line)
    return found


def total_metres(lines: Iterable[ShipmentLine]) -> float | None:
    """Return the sum of the lines whose length is known, or None if there is no such line."""
    return round(sum(line.known_metres or 0 for line in lines), METRE_DIGITS) or None


def items_of(session: Session, shipment: Shipment) -> list[Item]:
    """Return the shipment's lines, each with its lot's latest valid certificate that names no other customer."""
    lines = lines_of(session, [shipment])[shipment.id]
    issued = select(Certificate).where(col(Certificate.lot_id).in_([line.lot_id for line in lines]))
    certificates = session.exec(issued.order_by(col(Certificate.id).desc())).all()
    reworks = select(PastRound.lot_id).where(PastRound.ended_at > shipment.recorded_at)
    of_lots = col(PastRound.lot_id).in_([line.lot_id for line in lines])
    reworked = set(session.exec(reworks.where(of_lots)))
    return [
        Item(line, None, Message("shipped before the rest was reworked"))  # its certificates are for the rest alone
        if line.lot_id in reworked
        else _item(line, [one for one in certificates if one.lot_id == line.lot_id])
        for line in lines
    ]


def _item(line: ShipmentLine, newest_first: list[Certificate]) -> Item:
    own = [one for one in newest_first if not is_other_customer(one.statement["customer"], line.shipment.customer)]
    if valid := next((one for one in own if not one.withdrawn_at), None):
        return Item(line, valid, None)
    if own:
        return Item(line, None, Message("No. {number} is withdrawn", number=own[0].number))
    if any(not one.withdrawn_at for one in newest_first):
        return Item(line, None, Message("issued for another customer"))
    return Item(line, None, Message("not issued"))


def is_other_customer(named: str | None, customer: str) -> bool:
    """Return whether `named` is given and is not this customer. Quotation marks and other signs do not count."""
    return bool(named) and bare_key(named or "") != bare_key(customer)


def recent_customers(session: Session) -> list[str]:
    """Return the customers of the latest shipments, sorted."""
    latest = select(Shipment.customer).where(col(Shipment.cancelled_at).is_(None)).order_by(col(Shipment.id).desc())
    return sorted(set(session.exec(latest.limit(_RECENT_SHIPMENTS))))


def ready_lots(session: Session, order: Order) -> list[Lot]:
    """Return the order's cleared lots that have not wholly left, oldest first, as many as a shipment takes."""
    own = select(Lot).where(Lot.standing == "cleared", Lot.order_key == name_key(order.number), ~col(Lot.has_left))
    oldest_first = own.where(Lot.tube_type_id == order.tube_type_id).order_by(col(Lot.rolled_at))
    return list(session.exec(oldest_first.limit(MAX_LOTS_PER_SHIPMENT)))


def lots_of_heat(session: Session, number: str, *, page: int = 1, per_page: int = 200) -> tuple[list[Lot], bool]:
    """Return one page of the lots whose tube or sleeve is of this heat, newest first, and whether more follow.

    The whole number must match, with or without its dashes and spaces.
    """
    key, term = bare_key(number), col(SearchTerm.term)
    if not key:
        return [], False
    # Where heats were parted only by spaces, the term goes on with the next one: after a space, or with its letter.
    goes_on = ((term > f"{key} ") & (term < f"{key}!")) | ((term >= f"{key}a") & (term < f"{key}\U0010ffff"))
    named = select(SearchTerm.lot_id).where((term == key) | goes_on)
    candidates = select(Lot.id, Lot.tube_heat, Lot.sleeve_heat).where(col(Lot.id).in_(named), NOT_VOID)
    ids = [lot_id for lot_id, *heats in session.exec(candidates) if key in _heat_keys(",".join(map(str, heats)))]
    shown = sorted(ids, reverse=True)[(page - 1) * per_page : page * per_page]
    lots = session.exec(select(Lot).where(col(Lot.id).in_(shown)).order_by(col(Lot.id).desc()))
    return list(lots), len(ids) > page * per_page


def _heat_keys(text: str) -> set[str]:
    return {bare_key(one) for heat in heats_in(text) for one in (heat, *heat.split())}
