"""Judge a journal's lots through lots.assess before anything is stored."""

from collections.abc import Hashable
from dataclasses import dataclass, field

from sqlmodel import Session

from qc_service.journal.planned_lot import PlannedLot
from qc_service.language.messages import Message
from qc_service.lots.assess import SETTLED_COLUMNS, Assessor
from qc_service.lots.readings import typed_reading
from qc_service.quality.evidence import doubted_forces
from qc_service.roles import SERVICE, Actor
from qc_service.store.tables.lots import Assessment, Lot
from qc_service.store.tables.scans import Reading

JUDGED_COLUMNS = (*SETTLED_COLUMNS, "history")


@dataclass(frozen=True)
class Outcome:
    """The result of judging an unstored lot: its assessment, column values, history entries and readings."""

    assessment: Assessment
    columns: dict[str, object]  # the values of JUDGED_COLUMNS
    events: list[tuple[str, Message]]
    readings: list[Reading] = field(default_factory=list)


class Judge:
    """Judges planned lots without storing them."""

    def __init__(self, session: Session, actor: Actor = SERVICE, *, history: bool = False) -> None:
        self.assessor, self._actor, self._history = Assessor(session), actor, history

    def likeness(self, planned: PlannedLot) -> Hashable:
        """Return a key of everything that the outcome depends on. Lots with equal keys can share one outcome.

        Of several forces, only the lowest, their number and the doubted ones matter.
        """
        data, specimens = planned.entry.data, planned.entry.specimens
        joint = (planned.tube_type.id, planned.medium.id, data.crimping_discs, data.shell_bore_mm)
        forces = data.push_out_force_kn
        doubted = tuple(doubted_forces(planned.tube_type.tube, forces))
        return joint, min(forces, default=None), len(forces), doubted, specimens or planned.mill.id

    def outcome(self, planned: PlannedLot) -> Outcome:
        """Judge the lot as if it were new."""
        lot = Lot(
            **planned.columns, tube_type_id=planned.tube_type.id, medium_id=planned.medium.id, history=self._history
        )
        lot.tube_type, lot.medium, lot.mill_id = planned.tube_type, planned.medium, planned.mill.id
        readings = [typed_reading(lot, specimen, self._actor) for specimen in planned.entry.specimens]
        assessment, events = self.assessor.settle_new(lot, readings)
        return Outcome(assessment, {name: getattr(lot, name) for name in JUDGED_COLUMNS}, events, readings)
