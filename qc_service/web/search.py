"""What the search box finds. Each kind of record has a function here and a row in KINDS."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from flask import url_for
from sqlmodel import Session, col, select

from qc_service.certificates.issuing import page_of_certificates
from qc_service.language.i18n import _
from qc_service.language.messages import Message
from qc_service.lots.customers import customers_like
from qc_service.lots.departures import day_in_words
from qc_service.lots.grounds import customer_of
from qc_service.lots.lookup import by_name
from qc_service.lots.search import LotFilter, heats_like, page_of_lots
from qc_service.shipments.finding import page_of_shipments
from qc_service.spelling.names import bare_key, name_key
from qc_service.spelling.times import show_time
from qc_service.store.tables.certificates import Certificate
from qc_service.store.tables.lots import Lot
from qc_service.store.tables.orders import Order
from qc_service.web.context import plant


@dataclass(frozen=True)
class Hit:
    """A record that was found. It is `exact` if the text is its whole number or name."""

    name: str
    url: str
    exact: bool
    details: tuple[str | None, ...] = ()  # empty ones are not shown
    lot: Lot | None = None  # shown with its standing
    certificate: Certificate | None = None  # shown with its state


class Kind(NamedTuple):
    """A kind of record. `find(session, text, count)` returns its first `count` hits or more, with any exact one."""

    title: Message
    endpoint: str  # a person who may not open this page is not shown the kind
    find: Callable[[Session, str, int], list[Hit]]


def _lots(session: Session, text: str, count: int) -> list[Hit]:
    """Find lots by number, order or heat. If there are none, find those of the one customer that fits, or void ones."""

    def newest(wanted: LotFilter) -> list[Lot]:
        return page_of_lots(session, wanted, plant().settings.zone, per_page=count)[0]

    exact, lots = by_name(session, Lot, text), newest(LotFilter(search=text))
    if exact:
        lots = [exact, *(lot for lot in lots if lot is not exact)]
    if not lots and len(customers := _customers(session, text, 2)) == 1:
        lots = newest(LotFilter(customer=customers[0].name))
    return [
        Hit(lot.lot_number, url_for("lots.show", lot_id=lot.id), lot is exact, _about(session, lot), lot=lot)
        for lot in lots or newest(LotFilter(search=text, standing="void"))
    ]


def _about(session: Session, lot: Lot) -> tuple[str | None, ...]:
    has_heat = lot.tube_heat or lot.sleeve_heat
    heats = _("Heats: {tube} / {sleeve}", tube=lot.tube_heat or "—", sleeve=lot.sleeve_heat or "—")
    rolled = show_time(lot.rolled_at, plant().settings.zone)
    return rolled, lot.tube_type.name, lot.order, customer_of(session, lot), has_heat and heats


def _orders(session: Session, text: str, count: int) -> list[Hit]:
    exact = by_name(session, Order, text)
    in_number = col(Order.key).contains(name_key(text), autoescape=True)
    matching = select(Order).where(in_number | col(Order.customer).in_(customers_like(session, text)))
    newest = session.exec(matching.order_by(col(Order.id).desc()).limit(count))
    return [
        Hit(
            order.number,
            url_for("orders.show", order_id=order.id),
            order is exact,
            (order.customer, order.tube_type.name, None if order.is_open else _("The order is closed")),
        )
        for order in filter(None, [exact, *(one for one in newest if one is not exact)])
    ]


def _heats(session: Session, text: str, _count: int) -> list[Hit]:
    return [
        Hit(heat, url_for("heats.show", number=heat), bare_key(heat) == bare_key(text))
        for heat in heats_like(session, text)
    ]


def _certificates(session: Session, text: str, count: int) -> list[Hit]:
    """Find certificates by number. A serial alone is never exact: it recurs every year, and may be a lot's number."""
    is_whole = not name_key(text).removeprefix("№").isdigit()
    return [
        Hit(
            one.number,
            url_for("certificate.show", certificate_id=one.id),
            is_whole,
            (_("Lot {number}", number=one.statement["lot_number"]), one.statement["customer"]),
            certificate=one,
        )
        for one in page_of_certificates(session, number=text, per_page=count)[0]
    ]


def _shipments(session: Session, text: str, count: int) -> list[Hit]:
    return [
        Hit(
            one.reference,
            url_for("shipments.show", shipment_id=one.id),
            one.key == name_key(text) and not one.cancelled_at,
            (str(day_in_words(one.shipped_on)), one.customer, _("Shipment cancelled") if one.cancelled_at else None),
        )
        for one in page_of_shipments(session, search=text, per_page=count)[0]
    ]


def _customers(session: Session, text: str, _count: int) -> list[Hit]:
    """Find customers. None is exact, because the page of hits is the one that shows both their orders and lots."""
    one_of_each = {bare_key(name): name for name in customers_like(session, text)}
    return [Hit(name, url_for("lots.index", customer=name), False) for name in one_of_each.values()]


KINDS = {
    "customers": Kind(Message("Customers"), "lots.index", _customers),
    "orders": Kind(Message("Orders"), "orders.show", _orders),
    "heats": Kind(Message("Heats"), "heats.show", _heats),
    "lots": Kind(Message("Lots"), "lots.show", _lots),
    "certificates": Kind(Message("Certificates"), "certificate.show", _certificates),
    "shipments": Kind(Message("Shipments"), "shipments.show", _shipments),
}
