"""Inspection rounds. After rework a lot is tested again from the start, and the earlier results stay on record."""

from sqlmodel import Session, col, select

from qc_service.errors import ConflictError
from qc_service.language.messages import Message
from qc_service.lots.assess import latest_assessment
from qc_service.lots.change import change_lot
from qc_service.lots.questions import page_holding_another
from qc_service.plant import Plant
from qc_service.roles import QC, Actor
from qc_service.spelling.text import tidy_text
from qc_service.store.tables.lots import Lot, PastRound


def begin_round(plant: Plant, actor: Actor, lot_id: int, reason: str) -> Lot:
    """Begin a new inspection of a lot in rework, with no specimen, force, bore or decision. Return the lot."""
    actor.require(QC)
    reason = tidy_text(reason, "reason", longest=500, required=True)
    with plant.write() as session, change_lot(plant, session, lot_id, actor) as change:
        lot = change.lot
        if lot.standing != "rework":
            raise ConflictError(Message("A new inspection follows rework. Send the lot for rework first."))
        if cause := page_holding_another(session, lot.id):
            raise ConflictError(cause)
        session.add(
            PastRound(
                lot_id=lot.id,
                number=lot.round,
                assessment_id=latest_assessment(session, lot.id).id,
                push_out_force_kn=lot.push_out_force_kn,
                shell_bore_mm=lot.shell_bore_mm,
                reason=reason,
                ended_by=actor.name,
            )
        )
        lot.round, lot.version = lot.round + 1, lot.version + 1
        lot.push_out_force_kn, lot.confirmed_forces_kn, lot.shell_bore_mm = [], None, None
        lot.disposition, lot.settled_status = "none", None
        change.note(
            "round", Message("Inspection {number} has begun. Reason: {reason}", number=lot.round, reason=reason)
        )
    return lot


def entry_warnings(standing: str | None) -> list[Message]:
    """Return the warnings to show wherever a result is entered for a lot with this standing."""
    too_early = Message(
        "Results after the rework belong to a new inspection: begin it first. "
        "What is entered now counts as found before the rework."
    )
    return [too_early] if standing == "rework" else []


def past_rounds(session: Session, lot_id: int) -> list[PastRound]:
    """Return the lot's finished inspection rounds, oldest first."""
    return list(session.exec(select(PastRound).where(PastRound.lot_id == lot_id).order_by(col(PastRound.number))))
