"""What lots.assess would make of a new lot, worked out before anything is stored. Lots alike share one outcome."""

from collections.abc import Hashable
from dataclasses import dataclass

from sqlmodel import Session

from qc_service.calibration.models import active_model, provisional_from_history
from qc_service.journal.plan import PlannedLot
from qc_service.lots.assess import apply_assessment, draft_assessment, evidence_of
from qc_service.messages import Message
from qc_service.quality.verdict import Provisional
from qc_service.store.tables.lots import Assessment, Lot

JUDGED_COLUMNS = ("status", "psi_percent", "delta_mm", "rk", "loss_percent", "settled_status", "disposition")


@dataclass(frozen=True)
class Outcome:
    assessment: Assessment
    columns: dict[str, object]  # JUDGED_COLUMNS
    events: list[tuple[str, Message]]


class Judge:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._model = active_model(session)
        self._provisional: dict[Hashable, Provisional | None] = {}

    def likeness(self, planned: PlannedLot) -> Hashable:
        """All that the outcome depends on. Of several forces only the lowest counts."""
        data, specimens = planned.entry.data, planned.entry.specimens
        joint = (planned.tube_type.id, planned.medium.id, data.crimping_discs, data.shell_bore_mm)
        return joint, min(data.push_out_force_kn, default=None), specimens or planned.mill.id

    def outcome(self, planned: PlannedLot) -> Outcome:
        lot = Lot(**planned.columns, tube_type_id=planned.tube_type.id, medium_id=planned.medium.id)
        lot.tube_type, lot.medium, lot.mill_id = planned.tube_type, planned.medium, planned.mill.id
        specimens = planned.entry.specimens
        evidence = evidence_of(lot, specimens=specimens, provisional=None if specimens else self._expected(lot))
        assessment = draft_assessment(lot, evidence, self._model)
        events = apply_assessment(lot, assessment)
        return Outcome(assessment, {name: getattr(lot, name) for name in JUDGED_COLUMNS}, events)

    def _expected(self, lot: Lot) -> Provisional | None:
        """From the lots that were there before the import."""
        key = (lot.mill_id, lot.medium_id, lot.tube_type_id, lot.crimping_discs)
        if key not in self._provisional:
            self._provisional[key] = provisional_from_history(self._session, lot, self._model)
        return self._provisional[key]
