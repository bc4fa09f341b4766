"""Record a shipment, and cancel a mistaken one. Each is one transaction, with all its lots locked."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

from sqlalchemy.exc import IntegrityError
from sqlmodel import Session, select

from qc_service.errors import ConflictError, InputError
from qc_service.language.messages import Message, join_sentences
from qc_service.lots.change import change_lot
from qc_service.lots.departures import count_shipped, day_in_words, departure_in_words
from qc_service.lots.grounds import customer_of
from qc_service.lots.history import note_event
from qc_service.lots.labels import standing_name
from qc_service.lots.lookup import lock_lot
from qc_service.lots.open_lots import RECENT_DAYS
from qc_service.lots.outbox import gather_alerts
from qc_service.plant import Plant
from qc_service.roles import PLANNER, QC, Actor
from qc_service.shipments.finding import MAX_LOTS_PER_SHIPMENT, get_shipment, is_other_customer
from qc_service.spelling.names import bare_key, name_key
from qc_service.spelling.text import tidy_text
from qc_service.spelling.times import now, to_utc
from qc_service.store.tables.lots import METRE_DIGITS, Lot
from qc_service.store.tables.shipments import Shipment, ShipmentLine

MIN_METRES = 0.001

_MAX_CAUSES_SHOWN = 5
_IDLE_SIGNS = re.compile(r"(?<!\d)[\W_]+|[\W_]+(?!\d)")  # "W-12" is "W 12", but "1-23" is not "12-3"

Load = dict[int, float | None]  # the metres to ship, by lot id; None is all that is left of the lot


@dataclass(frozen=True)
class ShipmentData:
    """A shipment as entered. Creating one tidies its text, and raises InputError for an invalid value."""

    reference: str
    customer: str
    lots: Sequence[tuple[int, float | None]]  # a lot's id and its metres; None is all that is left of it
    shipped_on: date | None = None  # by default, today

    def __post_init__(self) -> None:
        for name, longest in (("reference", 64), ("customer", 200)):
            object.__setattr__(self, name, tidy_text(getattr(self, name), name, longest=longest))
            if not name_key(getattr(self, name)):
                raise InputError(Message("A value is needed."), name)
        if not 1 <= len(self.lots) <= MAX_LOTS_PER_SHIPMENT:
            raise InputError(Message("Choose from 1 to {limit} lots.", limit=MAX_LOTS_PER_SHIPMENT), "lots")
        for _lot_id, metres in self.lots:
            check_metres(metres, "lots")


def check_metres(metres: float | None, field: str) -> None:
    """Raise InputError for `field` unless these metres can be a line of a shipment."""
    if metres is not None and not metres >= MIN_METRES:
        raise InputError(Message("The metres to ship must be above zero."), field)


def record_shipment(plant: Plant, actor: Actor, data: ShipmentData, *, any_customer: bool = True) -> Shipment:
    """Store the shipment and return it. Raise ConflictError, and store none of it, if any lot cannot go.

    Each lot is first judged by today's limits, and that verdict is kept even if it refuses the shipment. Unless
    `any_customer` is set, a lot that is meant for another customer is refused too.
    """
    actor.require(PLANNER, QC)
    load = _load_of(data.lots)
    with plant.write() as session:
        lots = [lock_lot(session, lot_id) for lot_id in sorted(load)]  # in the order of ids, to avoid deadlocks
        shipment = _draft(plant, actor, data, lots)
        if session.exec(select(Shipment.id).where(Shipment.unique_key == shipment.unique_key)).first():
            raise _repeated(shipment)
        if refusal := _refusal(session, lots, load, data.customer):
            raise refusal
        if not any_customer:
            _refuse_other_customers(session, lots, data.customer)
        with gather_alerts(session, Message("The lots were judged by today's limits before shipping.")):
            for lot in lots:
                with change_lot(plant, session, lot.id, actor) as change:
                    change.occasion.of_limits, lot.history = True, False
        if not (refusal := _refusal(session, lots, load, data.customer)):
            _store(session, actor, shipment, {lot.id: lot for lot in lots}, load)
    if refusal:
        raise refusal
    return shipment


def obstacle(lot: Lot, metres: float | None = None) -> Message | None:
    """Return why these metres of the lot cannot ship, or None if they can. None stands for all that is left."""
    number, left = lot.lot_number, lot.metres_left
    if lot.has_left:
        return Message("Lot {number} has already shipped in full.", number=number)
    if not lot.may_ship:
        standing = standing_name(lot)
        return Message("Lot {number} must not ship: its standing is “{standing}”.", number=number, standing=standing)
    if metres is None:
        return None
    if left is None:
        return Message("Lot {number} has no length. Ship it whole, or have QC enter its length.", number=number)
    if round(metres - left, METRE_DIGITS) > 0:
        return Message("Lot {number} has only {metres:.10g} m left.", number=number, metres=left)
    return None


def cancel_shipment(plant: Plant, actor: Actor, shipment_id: int, reason: str) -> Shipment:
    """Cancel the shipment and return it. Its lots are in the plant again, so they are judged by today's limits."""
    actor.require(PLANNER, QC)
    reason = tidy_text(reason, "reason", longest=500, required=True)
    with plant.write() as session:
        shipment = get_shipment(session, shipment_id)
        lot_ids = sorted(session.exec(select(ShipmentLine.lot_id).where(ShipmentLine.shipment_id == shipment_id)))
        for lot_id in lot_ids:
            lock_lot(session, lot_id)
        session.refresh(shipment)  # whoever held the locks may have cancelled it
        if shipment.cancelled_at:
            raise ConflictError(Message("The shipment is already cancelled."))
        shipment.cancelled_at, shipment.cancelled_by, shipment.cancelled_for = now(), actor.name, reason
        shipment.unique_key = shipment.tracks_from = None
        entry = Message(
            "Shipment {reference} was cancelled. Reason: {reason}", reference=shipment.reference, reason=reason
        )
        with gather_alerts(session, entry):
            for lot_id in lot_ids:
                with change_lot(plant, session, lot_id, actor) as change:
                    change.occasion.of_limits, change.occasion.cancellation = True, entry
                    change.occasion.length_was = (change.lot.metres_left,)
                    count_shipped(session, change.lot)
                    change.note("shipment", entry)
    return shipment


def _load_of(lines: Iterable[tuple[int, float | None]]) -> Load:
    """Return the metres for each lot. Those of a lot that is named twice are added up."""
    load: Load = {}
    for lot_id, metres in lines:
        earlier = load.get(lot_id, 0.0)
        if lot_id in load and (earlier is None or metres is None):
            raise ConflictError(Message("A lot is named twice, once for all that is left of it."), "lots")
        load[lot_id] = None if metres is None else round((earlier or 0) + metres, METRE_DIGITS)
    return load


def _draft(plant: Plant, actor: Actor, data: ShipmentData, lots: Sequence[Lot]) -> Shipment:
    """Return the shipment, not yet stored. Raise InputError if its date or its mix of lots is impossible."""
    zone = plant.settings.zone
    today = now().astimezone(zone).date()
    day, demo = data.shipped_on or today, lots[0].demo
    to_utc(day, zone, "shipped_on")  # refuses a mistyped year
    if day > today:
        raise InputError(Message("The date is in the future. Record a shipment when it leaves."), "shipped_on")
    for lot in lots:
        if day < min(today, rolled := lot.rolled_at.astimezone(zone).date()):
            cause = Message("Lot {number} was rolled later, on {day}.", number=lot.lot_number, day=day_in_words(rolled))
            raise InputError(cause, "shipped_on")
        if lot.demo != demo:
            raise ConflictError(Message("Demo lots and real lots cannot be in one shipment."), "lots")
    return Shipment(
        reference=data.reference,
        key=name_key(data.reference),
        customer=data.customer,
        customer_key=bare_key(data.customer),
        shipped_on=day,
        unique_key=f"{'demo' if demo else day.year} {_IDLE_SIGNS.sub('', name_key(data.reference))}",
        tracks_from=None if demo else now() - timedelta(days=RECENT_DAYS),
        demo=demo,
        recorded_by=actor.name,
    )


def _refusal(session: Session, lots: Sequence[Lot], load: Load, customer: str) -> ConflictError | None:
    """Return an error that names the lots that cannot go, or None if all can."""
    causes = [obstacle(lot, load[lot.id]) or _conceded_to_another(session, lot, customer) for lot in lots]
    return ConflictError(_joined(found), "lots") if (found := list(filter(None, causes))) else None


def _conceded_to_another(session: Session, lot: Lot, customer: str) -> Message | None:
    """Return a message if the lot may ship only by a concession, which another customer agreed to."""
    if lot.disposition == "concession" and is_other_customer(agreed := customer_of(session, lot), customer):
        return Message(
            "The concession for lot {number} covers only {customer}.", number=lot.lot_number, customer=agreed
        )
    return None


def _refuse_other_customers(session: Session, lots: Sequence[Lot], customer: str) -> None:
    causes = [
        Message("Lot {number} is meant for {customer}.", number=lot.lot_number, customer=meant)
        for lot in lots
        if is_other_customer(meant := customer_of(session, lot), customer)
    ]
    causes += [
        Message("The concession for lot {number} names no customer. Check who agreed to it.", number=lot.lot_number)
        for lot in lots
        if lot.disposition == "concession" and not customer_of(session, lot)
    ]
    if causes:
        raise ConflictError(_joined(causes), "any_customer")


def _joined(causes: Sequence[Message]) -> Message:
    shown = list(causes[:_MAX_CAUSES_SHOWN])
    if further := len(causes) - len(shown):
        shown.append(Message("Further such lots: {count}.", count=further))
    return join_sentences(shown)


def _repeated(shipment: Shipment) -> ConflictError:
    return ConflictError(Message("Waybill {reference} is already recorded.", reference=shipment.reference), "reference")


def _store(session: Session, actor: Actor, shipment: Shipment, lots: dict[int, Lot], load: Load) -> None:
    """Store the shipment with its lines in the order given, and add it to each lot's history."""
    repeated = _repeated(shipment)
    session.add(shipment)
    try:
        session.flush()
    except IntegrityError:  # someone has just recorded this waybill with other lots
        raise repeated from None
    for lot_id, metres in load.items():
        lot = lots[lot_id]
        line = ShipmentLine(shipment=shipment, lot=lot, metres=metres or lot.metres_left)  # type: ignore[call-arg]
        session.add(line)
        count_shipped(session, lot)
        note_event(session, lot, actor, "shipment", departure_in_words(line))
