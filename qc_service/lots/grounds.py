"""Take the snapshot of a lot that a release or a concession is based on."""

from typing import Any

from pydantic import TypeAdapter
from sqlmodel import Session, SQLModel

from qc_service.lots.evidence import current_readings, doubted_forces_of, waiting_scan_ids
from qc_service.lots.lookup import by_name
from qc_service.lots.questions import open_questions
from qc_service.quality.standing import Grounds
from qc_service.store.tables.lots import Assessment, Lot
from qc_service.store.tables.orders import Order
from qc_service.store.tables.scans import Reading

# A decision is given on every column of the lot, its tube type and its medium that is in neither of these two sets.
# The clerical ones say what the tubes are called and where and when they were rolled, not what they are.
CLERICAL = {"lot_number", "mill_id", "rolled_at", "shift", "note", "name", "active"}
# The service writes these itself.
DERIVED = {
    *("id", "key", "order_key", "version", "created_at", "revision", "round", "demo", "history", "outdated"),
    *("status", "psi_percent", "delta_mm", "rk", "loss_percent", "settled_status", "confirmed_forces_kn"),
    *("first_status", "first_psi_percent", "first_delta_mm", "first_rk", "first_loss_percent", "first_force_kn"),
    *("first_flagged_id", "first_corrected", "disposition", "decided_at", "grounds", "standing"),
    *("shipped_metres", "has_left", "shipped_under"),
}

_COLUMNS = TypeAdapter(dict[str, Any])


def grounds_of(session: Session, lot: Lot, assessment: Assessment) -> Grounds:
    """Return a snapshot of the lot's data and evidence, which a release or a concession is based on."""
    readings = current_readings(session, lot)
    awaited = [f"scan {scan_id}" for scan_id in waiting_scan_ids(session, lot)]
    awaited += [f"reading {one.id}" for one, _ in readings if one.status == "review"]
    awaited += ["calorimeter"] if assessment.alarming and assessment.status == "fail" else []
    losses = [loss for loss in (assessment.loss_percent, assessment.measured_loss_percent) if loss is not None]
    excess_mm = round((lot.shell_bore_mm or 0) - assessment.geometry["tube_outer_mm"], 6)
    faults = {
        "weak": any(force <= assessment.limits["min_force_kn"] for force in lot.push_out_force_kn),
        "loose": excess_mm > assessment.limits["loose_bore_excess_mm"]
        or any(one.loose for one, _ in readings if one.status == "ok"),
    }
    return Grounds(
        tube_type_id=lot.tube_type_id,
        medium_id=lot.medium_id,
        order_key=lot.order_key,
        crimping_discs=lot.crimping_discs,
        metres=lot.metres,
        shell_bore_mm=lot.shell_bore_mm,
        status=assessment.status,
        joint_sound=assessment.joint_sound,
        faults=[name for name, found in faults.items() if found],
        loss_percent=max(losses, default=assessment.limits["marginal_loss_percent"]),
        forces_kn=list(lot.push_out_force_kn),
        specimens=[specimen_key(one) for one, _ in readings if one.status == "ok"],
        awaited=awaited,
        questioned=bool(open_questions(session, lot) or doubted_forces_of(lot)),
        facts=facts_of(session, lot, assessment),
    )


def facts_of(session: Session, lot: Lot, assessment: Assessment) -> dict[str, Any]:
    """Return the facts that a decision is given on, by column, with those of the tube type and the medium nested.

    The limits are those that the lot was judged by, since new ones do not reach a lot that has left. The forces are
    left out, because they are compared as results.
    """
    facts = _columns_of(lot)
    del facts["push_out_force_kn"]
    return facts | {
        "customer": customer_of(session, lot) or "",
        "tube_type": _columns_of(lot.tube_type) | {"limits": assessment.limits},
        "medium": _columns_of(lot.medium),
    }


def _columns_of(row: SQLModel) -> dict[str, Any]:
    names = [name for name in type(row).model_fields if name not in CLERICAL and name not in DERIVED]
    return _COLUMNS.dump_python({name: getattr(row, name) for name in names}, mode="json")


def customer_of(session: Session, lot: Lot) -> str | None:
    """Return the lot's own customer, or else its order's. Return None if it names neither one nor a recorded order."""
    order = by_name(session, Order, lot.order) if lot.order and not lot.customer else None
    return order.customer if order else lot.customer or None


def specimen_key(reading: Reading) -> str:
    """Return the identifier of the reading's specimen. A page keeps it when an inspector corrects how it is read."""
    return f"{reading.scan_id}/{reading.page}" if reading.scan_id else str(reading.id)
