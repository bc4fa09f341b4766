"""The one way to change a lot: lock it, change it, and update its verdict, standing and alerts in one transaction."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from sqlmodel import Session

from qc_service.errors import ConflictError, InputError
from qc_service.language.messages import Message
from qc_service.lots.alert_rules import ChangeCause
from qc_service.lots.assess import assess
from qc_service.lots.history import note_event
from qc_service.lots.labels import STATUS_NAMES
from qc_service.lots.lookup import lock_lot
from qc_service.lots.questions import lock_with_linked_lots, unlink_settled_pages
from qc_service.plant import Plant
from qc_service.quality.standing import LOSS_TOLERANCE_PERCENT, severity_rank
from qc_service.roles import SERVICE, Actor
from qc_service.store.tables.lots import Lot

IS_VOID = Message("The lot is void. An administrator can bring it back.")


@dataclass
class Change:
    """A change to a locked lot that is in progress.

    The caller may fill in `occasion` meanwhile. If nothing has changed after all, it sets `dropped`, and the lot is not
    judged again.
    """

    session: Session
    lot: Lot
    actor: Actor
    occasion: ChangeCause = field(default_factory=ChangeCause)
    dropped: bool = False
    of_the_past: bool = False  # if set, a lot that was imported as history keeps that mark
    # The name of a form's reason field that was left empty. If set, a change that improves the verdict is refused.
    unexplained: str | None = None

    def note(self, kind: str, message: Message) -> None:
        """Add an entry to the lot's history."""
        note_event(self.session, self.lot, self.actor, kind, message)

    def explain(self, reason: str, *, required: bool) -> None:
        """Add the reason to the history. If it is empty but `required`, the change may not improve the verdict."""
        if reason:
            self.note("reason", Message("Reason: {reason}", reason=reason))
        elif required:
            self.unexplained = "reason"


@contextmanager
def change_lot(
    plant: Plant, session: Session, lot_id: int, actor: Actor = SERVICE, *, even_if_void: bool = False
) -> Iterator[Change]:
    """Lock the lot for the block, then judge it again, all inside the caller's transaction.

    Unless the change is marked as clerical, the lot is judged by the current limits, or by those that it has left
    under. Raise ConflictError for a void lot, unless `even_if_void` is set.
    """
    holds_others = lock_with_linked_lots(session, lot_id)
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
    if holds_others:
        judge_again(plant, session, unlink_settled_pages(session, lot))


def judge_again(plant: Plant, session: Session, lot_ids: Iterable[int]) -> None:
    """Judge these lots again, because a page that may be theirs has begun or ceased to wait."""
    for lot_id in sorted(lot_ids):  # lock in the order of ids, to avoid deadlocks
        with change_lot(plant, session, lot_id, even_if_void=True) as change:
            change.of_the_past = True


def _improved(lot: Lot, status: str, loss_percent: float | None) -> bool:
    """Return whether the lot's status is less severe than `status`, or it had not passed and its loss has fallen."""
    if severity_rank(lot.status) < severity_rank(status):
        return True
    if status == "pass" or loss_percent is None or lot.loss_percent is None:
        return False
    return lot.loss_percent < loss_percent - LOSS_TOLERANCE_PERCENT
