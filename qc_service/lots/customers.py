"""Find customers by name. There is no table of them: lots and orders name them in free text."""

from typing import Any

from sqlalchemy import union_all
from sqlmodel import Session, col, func, select

from qc_service.spelling.names import bare_key
from qc_service.store.tables.lots import Lot
from qc_service.store.tables.orders import Order


def customers_like(session: Session, text: str) -> list[str]:
    """Return every stored spelling of the customers whose name holds each word of the text, sorted."""
    words = [key for word in text.split() if (key := bare_key(word))]
    if not words:
        return []
    keys = {name: bare_key(name) for name in _all_names(session)}
    return sorted(name for name, key in keys.items() if all(word in key for word in words))


def is_for_customer(session: Session, customer: str) -> Any:
    """Return the SQL condition for a customer's lots. A lot that names no customer has its order's."""
    names = [name for name in customers_like(session, customer) if bare_key(name) == bare_key(customer)]
    orders = select(Order.key).where(col(Order.customer).in_(names))
    own = select(Lot.id).where(col(Lot.customer).in_(names))
    by_order = select(Lot.id).where(Lot.customer == "", col(Lot.order_key).in_(orders))
    return col(Lot.id).in_(union_all(own, by_order))


def _all_names(session: Session) -> set[str]:
    """Return the customers that lots and orders name.

    The recursive query jumps through the index from one name to the next. DISTINCT would read an entry for every lot.
    """
    first = select(func.min(Lot.customer).label("name"))
    names = first.cte(recursive=True)
    following = first.where(col(Lot.customer) > names.c.name).scalar_subquery()
    names = names.union_all(select(following).where(names.c.name.is_not(None)))
    return set(filter(None, [*session.exec(select(names.c.name)), *session.exec(select(Order.customer).distinct())]))
