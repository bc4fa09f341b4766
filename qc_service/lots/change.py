"""The one way to change a lot: lock it, change it, and have its verdict, standing and alerts follow, all at once."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from sqlmodel import Session

from qc_service.errors import ConflictError, InputError
from qc_service.language.messages import Message
from qc_service.lots.assess import assess
from qc_service.lots.history import note_event
from qc_service.lots.labels import STATUS_NAMES
from qc_service.lots.lookup import lock_lot
from qc_service.lots.news import Occasion
from qc_service.plant import Plant
from qc_service.quality.standing import LOSS_TOLERANCE_PERCENT, severity_rank
from qc_service.roles import SERVICE, Actor
from qc_service.store.tables.lots import Lot

IS_VOID = Message("The lot is void. An administrator can bring it back.")


@dataclass
class Change:
    """`occasion` may be filled in on the way. A change that turns out to be none is `dropped`."""

    session: Session
    lot: Lot
    actor: Actor
    occasion: Occasion = field(default_factory=Occasion)
    dropped: bool = False
    of_the_past: bool = False  # a lot that was imported as history stays so
    unexplained: str | None = None  # the form's field for a reason, if it is empty and a better verdict would need one

    def note(self, kind: str, message: Message) -> None:
        note_event(self.session, self.lot, self.actor, kind, message)

    def explain(self, reason: str, *, required: bool) -> None:
        if reason:
            self.note("reason", Message("Reason: {reason}", reason=reason))
        elif required:
            self.unexplained = "reason"


@contextmanager
def change_lot(
    plant: Plant, session: Session, lot_id: int, actor: Actor = SERVICE, *, even_if_void: bool = False
) -> Iterator[Change]:
    """Lock the lot for the block, then judge it again, all inside the caller's transaction.

    Unless the change is marked as clerical, the lot is judged by today's limits.
    """
    lot = lock_lot(session, lot_id)
    if lot.standing == "void" and not even_if_void:
        raise ConflictError(IS_VOID)
    change, status, loss_percent = Change(session, lot, actor), lot.status, lot.loss_percent
    yield change
    if change.dropped:
        return
    if lot.history and not (change.occasion.clerical or change.occasion.of_limits or change.of_the_past):
        lot.history = False
    assess(plant, session, lot, occasion=change.occasion)
    if change.unexplained and _improved(lot, status, loss_percent):
        cause = Message("This improves the verdict, which was “{status}”. Write why.", status=STATUS_NAMES[status])
        raise InputError(cause, change.unexplained)


def _improved(lot: Lot, status: str, loss_percent: float | None) -> bool:
    if severity_rank(lot.status) < severity_rank(status):
        return True
    if status == "pass" or loss_percent is None or lot.loss_percent is None:
        return False
    return lot.loss_percent < loss_percent - LOSS_TOLERANCE_PERCENT
