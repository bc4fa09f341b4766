"""Hold a recorded lot if a journal contradicts it with worse values.

The lot's own values are never changed, but QC must look at it before it ships.
"""

from dataclasses import dataclass, replace
from typing import Any

from sqlmodel import Session, select

from qc_service.journal.headings import FORCE, PSI
from qc_service.language.messages import Message
from qc_service.lots.alert_rules import ChangeCause
from qc_service.lots.assess import Assessor
from qc_service.lots.change import change_lot
from qc_service.lots.disposition import take_decision
from qc_service.lots.evidence import gather_evidence
from qc_service.lots.grounds import grounds_of
from qc_service.lots.lookup import get_lot
from qc_service.plant import Plant
from qc_service.quality.evidence import typed_psi_warning
from qc_service.quality.standing import Grounds, standing
from qc_service.roles import Actor
from qc_service.store.tables.lots import LotEvent

BORE = "shell_bore_mm"


@dataclass(frozen=True, slots=True)
class Claim:
    """A force, a bore or a specimen in the file that conflicts with the recorded lot, and so is not stored."""

    name: str
    value: Any

    @property
    def mark(self) -> str:
        """A text that identifies the claim. It is stored with a hold, so that later imports recognise the claim."""
        return (
            f"{self.value.psi_percent:g}/{self.value.delta_mm}" if self.name == PSI else f"{self.name}={self.value:g}"
        )


def claims_that_hold_lot(session: Session, assessor: Assessor, lot_id: int, claims: list[Claim]) -> list[Claim]:
    """Return the new claims if entering them would hold the lot, and otherwise an empty list.

    A claim that has held the lot before is not new, because the same file is imported every day. A specimen whose ψ
    looks mistyped is ignored.
    """
    earlier = _earlier_marks(session, lot_id)
    claims = [
        one for one in claims if one.mark not in earlier and not (one.name == PSI and typed_psi_warning(one.value))
    ]
    if not claims:
        return []
    lot = get_lot(session, lot_id)
    given = {name: tuple(one.value for one in claims if one.name == name) for name in (FORCE, BORE, PSI)}
    present = gather_evidence(session, lot)
    evidence = replace(
        present,
        forces_kn=present.forces_kn + given[FORCE],
        shell_bore_mm=given[BORE][0] if given[BORE] else present.shell_bore_mm,
        specimens=present.specimens + given[PSI],
    )
    draft = assessor.verdict(lot, evidence)
    new_standing = standing(
        draft.status,
        lot.disposition,
        alarming=draft.alarming,
        history=lot.history,
        granted=Grounds(**lot.grounds) if lot.grounds else None,
        present=replace(grounds_of(session, lot, draft), forces_kn=list(evidence.forces_kn)),
    )
    return claims if new_standing.name == "held" else []


def hold(plant: Plant, session: Session, actor: Actor, lot_id: int, claims: list[Claim], cause: Message) -> None:
    """Hold the lot, and store the claims' marks in the reason.

    The hold is recorded as the service's own, so it does not prevent any import from being undone.
    """
    reason = Message(cause.text, **cause.params, marks=" ".join(one.mark for one in claims))
    with change_lot(plant, session, lot_id) as change:
        take_decision(change, ChangeCause(clerical=True, decision="held", by=actor.name, reason=reason))


def _earlier_marks(session: Session, lot_id: int) -> set[str]:
    """Return the marks of the claims that have held this lot before."""
    decisions = select(LotEvent.message).where(LotEvent.lot_id == lot_id, LotEvent.kind == "disposition")
    reasons = (Message.from_json(dict(stored)).params.get("reason") for stored in session.exec(decisions))
    return {mark for one in reasons if isinstance(one, Message) for mark in one.params.get("marks", "").split()}
