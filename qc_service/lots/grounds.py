"""Take the snapshot of a lot that a release or a concession is based on."""

from sqlmodel import Session

from qc_service.lots.evidence import current_readings, waiting_scan_ids
from qc_service.lots.questions import open_questions
from qc_service.quality.standing import Grounds
from qc_service.store.tables.lots import Assessment, Lot


def grounds_of(session: Session, lot: Lot, assessment: Assessment) -> Grounds:
    """Return a snapshot of the lot's data and evidence, which a release or a concession is based on."""
    readings = current_readings(session, lot)
    awaited = [f"scan {scan_id}" for scan_id in waiting_scan_ids(session, lot)]
    awaited += [f"reading {one.id}" for one, _ in readings if one.status == "review"]
    awaited += ["calorimeter"] if assessment.alarming and assessment.status == "fail" else []
    losses = [loss for loss in (assessment.loss_percent, assessment.measured_loss_percent) if loss is not None]
    return Grounds(
        tube_type_id=lot.tube_type_id,
        medium_id=lot.medium_id,
        order_key=lot.order_key,
        crimping_discs=lot.crimping_discs,
        metres=lot.metres,
        shell_bore_mm=lot.shell_bore_mm,
        status=assessment.status,
        joint_sound=assessment.joint_sound,
        loss_percent=max(losses, default=assessment.limits["marginal_loss_percent"]),
        forces_kn=list(lot.push_out_force_kn),
        # A page stays the same specimen when an inspector corrects how it is read.
        specimens=[
            f"{one.scan_id}/{one.page}" if one.scan_id else str(one.id) for one, _ in readings if one.status == "ok"
        ],
        awaited=awaited,
        questioned=bool(open_questions(session, lot)),
    )
