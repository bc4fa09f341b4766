"""A lot as the calculators see it, and the orders whose apparatus it is good enough for."""

from dataclasses import dataclass
from typing import Any, Literal

from sqlmodel import Session, col, func, select

from qc_service.errors import InputError
from qc_service.language.messages import Message
from qc_service.physics.bundle import BundleCase, rate_bundle
from qc_service.physics.methods import Joint
from qc_service.physics.tubes import TubeGeometry
from qc_service.spelling.names import name_key
from qc_service.store.tables.lots import Assessment, Lot
from qc_service.store.tables.orders import Order

Outcome = Literal["serves", "doubtful", "short"]
_BEST_FIRST = ("serves", "doubtful", "short")
MOST_HELD_LOTS = 100


@dataclass(frozen=True)
class Subject:
    """The tube and joint to calculate with, and what the reader must know about where the Rк came from."""

    tube: TubeGeometry
    joint: Joint
    cautions: tuple[Message, ...] = ()


def subject_of(assessment: Assessment) -> Subject:
    """With the geometry and design Rк that the verdict used, whatever has become of the tube type since."""
    cautions = []
    if assessment.rk is not None:
        rk, low, high = assessment.rk, assessment.rk_low, assessment.rk_high
        if assessment.status in ("pending", "review"):
            cautions.append(Message("The lot has no verdict yet, and its Rк may still change."))
    elif early := assessment.provisional:
        rk, low, high = early["rk"], early["rk_low"], early["rk_high"]
        cautions.append(Message("This Rк is provisional: no specimen of the lot has been measured."))
    else:
        raise InputError(Message("The lot has no Rк to calculate with. Measure a specimen first."), "lot_id")
    if not assessment.joint_sound:
        cautions.append(
            Message("The shell is loose or holds too weakly, so the lot may do far worse than these figures.")
        )
    joint = Joint(rk, low, high, assessment.limits["rk_design"])
    return Subject(TubeGeometry(**assessment.geometry), joint, tuple(cautions))


@dataclass(frozen=True)
class Fit:
    """`serves`: k is enough over the whole 95 % interval of Rк. `doubtful`: only at its best estimate."""

    lot: Lot
    order: Order
    outcome: Outcome
    k: float
    k_low: float
    k_high: float
    warnings: tuple[Message, ...]

    @property
    def is_own_order(self) -> bool:
        return self.lot.order_key == name_key(self.order.number)


def obstacle(lot: Lot, assessment: Assessment) -> Message | None:
    """Why the lot cannot be offered to any order."""
    if lot.demo or lot.standing == "void":
        return Message("A demo lot or a void one is offered to no order.")
    if assessment.measured_loss_percent is not None:
        return Message("The calorimeter has failed this lot, so its estimated Rк can vouch for no order.")
    if lot.standing in ("scrapped", "rework"):
        return Message("The lot has gone to scrap or rework, so it is offered to no order.")
    if not assessment.joint_sound:
        return Message("A lot with a loose shell or too low a push-out force can serve no order.")
    if assessment.status in ("pending", "review") or assessment.rk is None:
        return Message("The lot has no verdict yet, so it is offered to no order.")
    return None


def orders_for_lot(session: Session, lot: Lot, assessment: Assessment) -> list[Fit]:
    """How the lot does in each open order for its tube type, best first."""
    orders = session.exec(select(Order).where(Order.is_open, Order.tube_type_id == lot.tube_type_id))
    return _best_first([_fit(lot, assessment, order) for order in orders])


def cleared_lots_for_order(session: Session, order: Order) -> list[Fit]:
    """Of the latest real lots of the order's tube type that may ship, those that reach its k, best first."""
    # A release or a concession holds only for the order that it was given for.
    free = (col(Lot.disposition) == "none") | (col(Lot.order_key) == name_key(order.number))
    return _lots_for_order(session, order, Lot.standing == "cleared", free, ~col(Lot.history))


def held_lots_for_order(session: Session, order: Order) -> list[Fit]:
    """The same of held lots. They are not on offer: this is for a planner who weighs a concession."""
    return _lots_for_order(session, order, Lot.standing == "held")


def _lots_for_order(session: Session, order: Order, *conditions: Any) -> list[Fit]:
    latest = select(func.max(Assessment.id)).where(Assessment.lot_id == Lot.id).correlate(Lot).scalar_subquery()
    lots = session.exec(
        select(Lot, Assessment)
        .join(Assessment, col(Assessment.id) == latest)
        .where(*conditions, ~col(Lot.demo), Lot.tube_type_id == order.tube_type_id, Assessment.joint_sound)
        .order_by(col(Lot.rolled_at).desc(), col(Lot.id).desc())
        .limit(MOST_HELD_LOTS)
    )
    fits = _best_first([_fit(lot, assessment, order) for lot, assessment in lots])
    return [fit for fit in fits if fit.outcome != "short"]


def _fit(lot: Lot, assessment: Assessment, order: Order) -> Fit | None:
    if obstacle(lot, assessment):
        return None
    try:
        subject, point = subject_of(assessment), BundleCase(**order.operating_point)
        best, likely, worst = (rate_bundle(subject.tube, point, rk=rk) for rk in subject.joint.span)
    except InputError:
        return None  # the tube type's fins have been changed, and no longer go into this order's bundle
    outcome: Outcome = (
        "serves" if worst.k >= order.required_k else "doubtful" if likely.k >= order.required_k else "short"
    )
    return Fit(lot, order, outcome, likely.k, worst.k, best.k, likely.warnings)


def _best_first(fits: list[Fit | None]) -> list[Fit]:
    return sorted(filter(None, fits), key=lambda fit: (_BEST_FIRST.index(fit.outcome), fit.order.required_k / fit.k))
