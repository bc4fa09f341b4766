"""Add the demo lots, and take them away again."""

from collections.abc import Callable
from contextlib import suppress
from datetime import timedelta
from itertools import groupby

from sqlmodel import Session, col, delete, exists, select

from qc_service.alerts.listing import IS_OPEN, acknowledge
from qc_service.certificates.issuing import issue_certificate
from qc_service.demo.plans import MIXED_MILL, STEADY_MILL, WEARING_MILL, Plan, plans
from qc_service.errors import ConflictError, InputError
from qc_service.language.i18n import _
from qc_service.language.messages import Message
from qc_service.lots.data import LotData
from qc_service.lots.disposition import decide
from qc_service.lots.lookup import by_name, lock_rules
from qc_service.lots.outcomes import SIMULATED_VERDICT
from qc_service.lots.readings import enter_reading, readings_of
from qc_service.lots.record import correct_lot, record_lot
from qc_service.lots.rounds import begin_round
from qc_service.lots.scans import attach_scan, scans_of
from qc_service.lots.tally import update_held_total
from qc_service.plant import Plant
from qc_service.quality.verdict import Specimen
from qc_service.roles import ADMIN, Actor
from qc_service.shipments.recording import ShipmentData, obstacle, record_shipment
from qc_service.spelling.names import name_key
from qc_service.store.tables.alerts import Alert, AlertLot
from qc_service.store.tables.catalogue import Mill
from qc_service.store.tables.lots import METRES_LEFT, Lot, LotEvent
from qc_service.store.tables.shipments import Shipment

DemoLot = tuple[LotData, Callable[[], bytes]]

_DEMO = Actor("demo", ADMIN)  # it acts both as QC and as a planner
_SIMULATED = Message("The demo takes this as the time of the verdict. It is simulated, as is the time of rolling.")


def add_demo(plant: Plant) -> int:
    """Add the demo lots, and return the number of scans added. A second call adds only what the first left out."""
    scans = 0
    for plan in plans():
        with plant.read() as session:
            lot = by_name(session, Lot, plan.data.lot_number)
            if lot and (not lot.demo or _is_complete(session, lot)):
                continue
            is_measured = bool(lot and readings_of(session, lot.id))
        lot = lot or record_lot(plant, _DEMO, plan.data, demo=True)
        if not isinstance(plan.result, Specimen):
            attach_scan(plant, _DEMO, lot.id, plan.result(), f"simulated-{lot.lot_number}.jpg")
            scans += 1
        elif not is_measured:
            enter_reading(plant, _DEMO, lot.id, plan.result)
        with suppress(ConflictError):  # under the plant's own limits, the lot may get another verdict than planned
            _settle(plant, lot, plan)
        with plant.write() as session:
            entry = _SIMULATED.to_json()
            session.add(LotEvent(lot_id=lot.id, at=plan.verdict_at, actor="", kind=SIMULATED_VERDICT, message=entry))
    _ship(plant, [plan.data.lot_number for plan in plans() if plan.shipped])
    return scans


def remove_demo(plant: Plant) -> int:
    """Returns how many lots it removed. Their mills go too, unless a real lot was recorded on one."""
    with plant.write() as session:
        lock_rules(session, to_change=True)  # no lot changes meanwhile
        update_held_total(
            session, removed=session.exec(select(METRES_LEFT).where(Lot.demo, Lot.standing == "held")).all()
        )
        session.exec(delete(Shipment).where(col(Shipment.demo)))
        removed = session.exec(delete(Lot).where(col(Lot.demo))).rowcount
        demo_mills = col(Mill.key).in_([name_key(name) for name in (MIXED_MILL, WEARING_MILL, STEADY_MILL)])
        unused = set(session.exec(select(Mill.id).where(demo_mills, ~exists().where(col(Lot.mill_id) == Mill.id))))
        session.exec(delete(Mill).where(col(Mill.id).in_(unused) | col(Mill.merged_into).in_(unused)))
        emptied = ~exists().where(col(AlertLot.alert_id) == Alert.id)
        session.exec(delete(Alert).where(col(Alert.demo), col(Alert.mill_id).is_(None), emptied))
    return removed


def _is_complete(session: Session, lot: Lot) -> bool:
    """Return whether the lot has its scan, or the history entry that `add_demo` adds last."""
    last_entry = select(LotEvent.id).where(LotEvent.lot_id == lot.id, LotEvent.kind == SIMULATED_VERDICT)
    return bool(session.exec(last_entry).first() or scans_of(session, lot.id))


def _settle(plant: Plant, lot: Lot, plan: Plan) -> None:
    """Take the planned decision, acknowledge the lot's alerts, and certify it if it is to ship."""
    if plan.decision:
        reason = _("A made-up decision for the demo")
        decide(plant, _DEMO, lot.id, plan.decision, reason)
        if plan.decision == "rework":
            begin_round(plant, _DEMO, lot.id, reason)
            correct_lot(plant, _DEMO, lot.id, {"push_out_force_kn": plan.data.push_out_force_kn}, version=None)
            enter_reading(plant, _DEMO, lot.id, Specimen(21, 0.055))
        with plant.read() as session:
            alert_ids = session.exec(select(Alert.id).where(Alert.lot_id == lot.id, IS_OPEN)).all()
        for alert_id in alert_ids:
            acknowledge(plant, _DEMO, alert_id)
    if plan.shipped:
        issue_certificate(plant, _DEMO, lot.id)


def _ship(plant: Plant, numbers: list[str]) -> None:
    """Record one shipment for each order, with those of these demo lots that may ship."""
    with plant.read() as session:
        found = (by_name(session, Lot, number) for number in numbers)
        lots = [lot for lot in found if lot and lot.demo and obstacle(lot) is None]
    for order, of_order in groupby(lots, key=lambda lot: lot.order):
        load = list(of_order)
        day = (max(lot.rolled_at for lot in load) + timedelta(days=2)).astimezone(plant.settings.zone).date()
        with suppress(InputError):  # someone may have shipped or changed a demo lot meanwhile
            record_shipment(
                plant, _DEMO, ShipmentData(f"{order}/1", load[0].customer, [(lot.id, None) for lot in load], day)
            )
