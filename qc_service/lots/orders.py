"""Record, change and find orders."""

from dataclasses import asdict, dataclass, field, replace
from typing import Any

from sqlalchemy.exc import IntegrityError
from sqlmodel import Session, col, select

from qc_service.errors import ConflictError, NotFoundError
from qc_service.language.messages import Message
from qc_service.lots.lookup import by_name, find_tube_type, lock_rules
from qc_service.lots.order_progress import count_lots_naming
from qc_service.lots.rechecking import recheck_orders
from qc_service.lots.record import refuse_retired
from qc_service.physics.bundle import BundleCase
from qc_service.physics.quantities import Quantity, check_quantities
from qc_service.plant import Plant
from qc_service.roles import PLANNER, Actor
from qc_service.spelling.names import name_key
from qc_service.spelling.text import tidy_text
from qc_service.spelling.times import now
from qc_service.store.sorting import alphabetical, sort_order
from qc_service.store.tables.catalogue import TubeType
from qc_service.store.tables.orders import Order
from qc_service.store.versions import refuse_stale

_COLUMNS = {
    "number": alphabetical(Order.number),
    "customer": alphabetical(Order.customer),
    "tube_type": alphabetical(select(TubeType.name).where(TubeType.id == Order.tube_type_id).scalar_subquery()),
    "metres": Order.metres,
    "required_k": Order.required_k,
}


@dataclass(frozen=True)
class OrderData:
    """An order's data as entered. Creating one tidies its text, and raises InputError for an invalid value."""

    number: str
    tube_type: str
    required_k: float | None = Quantity(Message("Required k, W/(m²·K)"), 0.1, 1000).field(None)
    metres: float | None = Quantity(Message("Metres ordered"), 0.1, 10_000_000).field(None)
    operating_point: BundleCase = field(default_factory=BundleCase)
    customer: str = ""
    is_open: bool = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "number", tidy_text(self.number, "number", longest=64, required=True))
        object.__setattr__(self, "customer", tidy_text(self.customer, "customer", longest=200))
        check_quantities(self)


def record_order(plant: Plant, actor: Actor, data: OrderData) -> Order:
    """Store a new order and return it."""
    actor.require(PLANNER)
    with plant.write() as session:
        lock_rules(session, to_change=True)
        order = Order()  # type: ignore[call-arg]
        _store(session, order, actor, data)
        recheck_orders(plant, session, order.number)
    return order


def change_order(
    plant: Plant,
    actor: Actor,
    order_id: int,
    changes: dict[str, Any],
    *,
    version: int | None,
    leave_lots: bool = True,
    withdraw: bool = True,
) -> Order:
    """Apply `changes` to the order and return it.

    `changes` holds fields of OrderData, with those of the operating point as a nested dict. `version` is the one that
    the editor saw; None skips that check. Unless `leave_lots` is set, a new number is refused while lots name the old
    one. Unless `withdraw` is set, a change that would withdraw certificates is refused.
    """
    actor.require(PLANNER)
    with plant.write() as session:
        lock_rules(session, to_change=True)  # so that no certificate is issued to the old customer meanwhile
        session.exec(select(Order.id).where(Order.id == order_id).with_for_update()).first()
        order = get_order(session, order_id)
        refuse_stale(version, order.version)
        before = data_of(order)
        point = replace(before.operating_point, **changes.get("operating_point", {}))
        after = replace(before, **changes | {"operating_point": point})
        if after != before:
            order.version += 1
            _store(session, order, actor, after)
            renumbered = name_key(after.number) != name_key(before.number)
            if renumbered and not leave_lots:
                _refuse_leaving_lots(session, before.number)
            if renumbered or after.customer != before.customer:
                _check_certificates(plant, session, before.number, after.number, withdraw=withdraw)
    return order


def _refuse_leaving_lots(session: Session, number: str) -> None:
    """Raise ConflictError if any lot names this order number."""
    if count := count_lots_naming(session, number):
        cause = Message(
            "Lots that name order {number}: {count}. They will not count towards it until QC corrects each of them.",
            number=number,
            count=count,
        )
        raise ConflictError(cause, "leave_lots")


def _check_certificates(plant: Plant, session: Session, *orders: str, withdraw: bool) -> None:
    """Withdraw the certificates that now name the wrong customer, or raise ConflictError if `withdraw` is False.

    A certificate takes its customer from the order if the lot names none.
    """
    if (numbers := ", ".join(one.number for one in recheck_orders(plant, session, *orders))) and not withdraw:
        cause = Message("These certificates name another customer, and will be withdrawn: {numbers}.", numbers=numbers)
        raise ConflictError(cause, "withdraw")


def data_of(order: Order) -> OrderData:
    """Return the stored order as OrderData."""
    point = BundleCase(**order.operating_point)
    return OrderData(
        order.number, order.tube_type.name, order.required_k, order.metres, point, order.customer, order.is_open
    )


def get_order(session: Session, order_id: int) -> Order:
    """Return the order, or raise NotFoundError."""
    order = session.get(Order, order_id)
    if order is None:
        raise NotFoundError(Message("There is no such order."))
    return order


def page_of_orders(
    session: Session, *, is_open: bool, page: int = 1, per_page: int = 50, sort: str = ""
) -> tuple[list[Order], bool]:
    """Return one page of the open or the closed orders, by `sort` or newest first, and whether more follow."""
    found = select(Order).where(Order.is_open == is_open).order_by(*sort_order(sort, _COLUMNS), col(Order.id).desc())
    orders = list(session.exec(found.offset((page - 1) * per_page).limit(per_page + 1)))
    return orders[:per_page], len(orders) > per_page


def _store(session: Session, order: Order, actor: Actor, data: OrderData) -> None:
    """Check the data, copy it to the order and flush. Raise ConflictError if another order has the number."""
    with session.no_autoflush:
        tube_type = find_tube_type(session, data.tube_type)
        # An unchanged number keeps its stored key, which is a special one for a twin (see by_name).
        key = order.key if by_name(session, Order, data.number) is order else name_key(data.number)
    if tube_type.id != order.tube_type_id:
        refuse_retired(tube_type, "tube_type")
    if data.is_open and data.required_k:
        data.operating_point.layout(tube_type.tube)  # refuses pitches at which the fins overlap
    order.tube_type, order.tube_type_id = tube_type, tube_type.id
    columns = {name: value for name, value in asdict(data).items() if name != "tube_type"}
    order.sqlmodel_update(columns | {"key": key, "changed_by": actor.name, "changed_at": now()})
    session.add(order)
    try:
        session.flush()
    except IntegrityError:
        raise ConflictError(Message("Order “{number}” is already recorded.", number=data.number), "number") from None
