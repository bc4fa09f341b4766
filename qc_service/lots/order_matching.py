"""Take a lot's tube and Rк to the thermal calculators, and match lots with the orders whose required k they reach."""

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
MAX_LOTS_PER_ORDER = 100


@dataclass(frozen=True)
class CalculatorInput:
    """The tube and the joint to calculate with, and warnings about how far the Rк can be trusted."""

    tube: TubeGeometry
    joint: Joint
    cautions: tuple[Message, ...] = ()


def calculator_input(assessment: Assessment) -> CalculatorInput:
    """Return the calculators' input for a verdict. Raise InputError if it has no Rк, not even a provisional one.

    The geometry and the design Rк are those that the verdict used, even if the tube type has changed since.
    """
    cautions = []
    if assessment.rk is not None:
        rk, low, high = assessment.rk, assessment.rk_low, assessment.rk_high
        if assessment.status in ("pending", "review"):
            cautions.append(Message("The lot has no verdict yet, and its Rк may still change."))
    elif provisional := assessment.provisional:
        rk, low, high = provisional["rk"], provisional["rk_low"], provisional["rk_high"]
        cautions.append(Message("This Rк is provisional: no specimen of the lot has been measured."))
    else:
        raise InputError(Message("The lot has no Rк to calculate with. Measure a specimen first."), "lot_id")
    if not assessment.joint_sound:
        cautions.append(
            Message("The shell is loose or holds too weakly, so the lot may do far worse than these figures.")
        )
    joint = Joint(rk, low, high, assessment.limits["rk_design"])
    return CalculatorInput(TubeGeometry(**assessment.geometry), joint, tuple(cautions))


@dataclass(frozen=True)
class Fit:
    """The heat-transfer coefficient k that a lot gives at an order's operating point, and whether it is enough.

    `outcome` is "serves" if k is enough over the whole 95 % interval of Rк, "doubtful" if it is enough at the best
    estimate but not over the whole interval, and "short" otherwise.
    """

    lot: Lot
    order: Order
    outcome: Outcome
    k: float
    k_low: float
    k_high: float
    warnings: tuple[Message, ...]

    @property
    def is_own_order(self) -> bool:
        """Whether this is the order that the lot names."""
        return self.lot.order_key == name_key(self.order.number)


def obstacle(lot: Lot, assessment: Assessment) -> Message | None:
    """Return why the lot cannot be offered to any order, or None if it can."""
    if lot.demo or lot.standing == "void":
        return Message("A demo lot or a void one is offered to no order.")
    if lot.has_left:
        return Message("The whole lot has shipped.")
    if (assessment.measured_loss_percent or 0) > max(
        assessment.limits["marginal_loss_percent"], assessment.loss_percent or 0
    ):
        return Message("The calorimeter shows a higher loss, so the lot's estimated Rк can vouch for no order.")
    if lot.standing in ("scrapped", "rework"):
        return Message("The lot has gone to scrap or rework, so it is offered to no order.")
    if not assessment.joint_sound:
        return Message("A lot with a loose shell or too low a push-out force can serve no order.")
    if assessment.status in ("pending", "review") or assessment.rk is None:
        return Message("The lot has no verdict yet, so it is offered to no order.")
    return None


def orders_for_lot(session: Session, lot: Lot, assessment: Assessment) -> list[Fit]:
    """Return the lot's fit to each open order for its tube type that requires a k, best first."""
    orders = session.exec(select(Order).where(Order.is_open, Order.tube_type_id == lot.tube_type_id))
    return _best_first([_fit(lot, assessment, order) for order in orders])


def cleared_lots_for_order(session: Session, order: Order) -> list[Fit]:
    """Return the fits of the latest lots that may ship and that reach the order's k, best first.

    Only lots of the order's tube type count. Demo lots and lots imported as history are left out.
    """
    # A release or a concession holds only for the order that it was given for.
    transferable = (col(Lot.disposition) == "none") | (col(Lot.order_key) == name_key(order.number))
    return _lots_for_order(session, order, Lot.standing == "cleared", transferable, ~col(Lot.history))


def held_lots_for_order(session: Session, order: Order) -> list[Fit]:
    """Return the fits of the latest held lots that reach the order's k, best first.

    These lots may not ship. The list is for a planner who is considering a concession.
    """
    return _lots_for_order(session, order, Lot.standing == "held")


def _lots_for_order(session: Session, order: Order, *conditions: Any) -> list[Fit]:
    latest = select(func.max(Assessment.id)).where(Assessment.lot_id == Lot.id).correlate(Lot).scalar_subquery()
    lots = session.exec(
        select(Lot, Assessment)
        .join(Assessment, col(Assessment.id) == latest)
        .where(*conditions, ~col(Lot.demo), Lot.tube_type_id == order.tube_type_id, Assessment.joint_sound)
        .where(~col(Lot.has_left))
        .order_by(col(Lot.rolled_at).desc(), col(Lot.id).desc())
        .limit(MAX_LOTS_PER_ORDER)
    )
    fits = _best_first([_fit(lot, assessment, order) for lot, assessment in lots])
    return [fit for fit in fits if fit.outcome != "short"]


def _fit(lot: Lot, assessment: Assessment, order: Order) -> Fit | None:
    """Return the lot's fit to the order, or None if the lot cannot be offered to it or it requires no k."""
    if order.required_k is None or obstacle(lot, assessment):
        return None
    try:
        subject, point = calculator_input(assessment), BundleCase(**order.operating_point)
        best, likely, worst = (rate_bundle(subject.tube, point, rk=rk) for rk in subject.joint.span)
    except InputError:
        return None  # the tube type's fins were changed, and no longer fit this order's bundle
    outcome: Outcome = (
        "serves" if worst.k >= order.required_k else "doubtful" if likely.k >= order.required_k else "short"
    )
    return Fit(lot, order, outcome, likely.k, worst.k, best.k, likely.warnings)


def _best_first(fits: list[Fit | None]) -> list[Fit]:
    return sorted(
        filter(None, fits), key=lambda fit: (_BEST_FIRST.index(fit.outcome), (fit.order.required_k or 0) / fit.k)
    )
