"""A mill's state and the one action that it needs, from its lots' first inspections and from drift.

Decisions about lots play no part: a release or a concession does not mend the mill.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import exists, select
from sqlmodel import Session, col, func

from qc_service.control.series import charted, lock_mill
from qc_service.control.state import CHECK_SETTING, INSPECT_DISCS
from qc_service.control.watch import LONG_PAST
from qc_service.errors import ConflictError
from qc_service.language.messages import Message
from qc_service.lots.lookup import NOT_VOID
from qc_service.plant import Plant
from qc_service.quality.discs import CRIMPED_MAX_DELTA_MM, CRIMPED_MAX_PSI_PERCENT
from qc_service.quality.verdict import FLAGGED
from qc_service.roles import OPERATOR, QC, Actor
from qc_service.store.tables.alerts import Alert
from qc_service.store.tables.control import HAS_RESULT, DiscChange, DoneAction, Drift
from qc_service.store.tables.lots import Assessment, Lot, LotEvent, PastRound
from qc_service.store.versions import version_of

GOOD_LOTS_TO_RECOVER = 3
MOST_LOTS_READ = 50  # of a mill's latest lots with a result, so that the cost does not grow with the stored lots

# The worst comes first.
STATE_NAMES = {
    "fail": Message("Making rejects"),
    "marginal": Message("Needs adjusting"),
    "drift": Message("Drift"),
    "done": Message("Action taken"),
    "good": Message("Running well"),
    "unknown": Message("No results yet"),
}
_FIT_DISCS = Message("Fit crimping discs before rolling more.")


@dataclass(frozen=True)
class Fault:
    """A bad lot or an episode of drift. `key` names it in a DoneAction."""

    key: str
    state: str
    action: Message
    lot_id: int
    lot_number: str
    rolled_at: datetime
    recorded_at: datetime


@dataclass(frozen=True)
class MillState:
    """`name` is a key of STATE_NAMES. `faults` are those that the mill has not recovered from, done or not."""

    name: str
    faults: tuple[Fault, ...] = ()
    lead: Fault | None = None  # the worst fault that is not done, and of those the latest
    done: DoneAction | DiscChange | None = None  # only in the state "done"
    good_lots: int = 0  # in a row up to the latest lot, and at most GOOD_LOTS_TO_RECOVER

    @property
    def version(self) -> str:
        """A digest of the faults. See store.versions."""
        return version_of(sorted(fault.key for fault in self.faults))


def mill_state(session: Session, mill_id: int) -> MillState:
    """Return the mill's state now."""
    lots = _latest_results(session, mill_id)
    good_lots, faults = _since_recovery(lots)
    faults += _drifts(session, mill_id, lots)
    if not faults:
        passed = any(lot.first_status == "pass" and not _is_old_record(lot) for lot in lots)
        return MillState("good" if passed else "unknown", good_lots=good_lots)
    marked = _latest(session, DoneAction, mill_id, DoneAction.id)
    change = _latest(session, DiscChange, mill_id, DiscChange.changed_at)
    unmarked = [fault for fault in faults if not (marked and fault.key in marked.faults)]
    left = [fault for fault in unmarked if not (change and _is_mended_by(change, fault))]
    if not left:
        return MillState("done", tuple(faults), done=change if unmarked else marked, good_lots=good_lots)
    lead = min(left, key=lambda fault: list(STATE_NAMES).index(fault.state))
    return MillState(lead.state, tuple(faults), lead, good_lots=good_lots)


def mark_done(plant: Plant, actor: Actor, mill_id: int, *, version: str | None = None) -> MillState:
    """Record that the mill's action is done, and return its new state. If it needs none, nothing is recorded.

    The mark covers the faults known now and no others. `version` is that of the state which the person saw.
    """
    actor.require(OPERATOR, QC)
    with plant.write() as session:
        lock_mill(session, mill_id)
        state = mill_state(session, mill_id)
        if state.lead is None:
            return state
        if version not in (None, state.version):
            raise ConflictError(Message("The mill has a new result. Read the board again."), "version")
        session.add(DoneAction(mill_id=mill_id, faults=[fault.key for fault in state.faults], recorded_by=actor.name))
        session.flush()
        return mill_state(session, mill_id)


def _since_recovery(lots: list[Any]) -> tuple[int, list[Fault]]:
    """Return the count of the latest good lots in a row, and the faults since the last full run of good lots.

    Both `lots` and the faults have the newest first. A lot that still waits for its verdict is neither good nor bad.
    """
    runs, faults = [0], []
    for lot in lots:
        if fault := _fault_of(lot):
            runs.append(0)
            faults += [] if _is_old_record(lot) else [fault]
        elif lot.first_status == "pass":
            runs[-1] += 1
            if runs[-1] == GOOD_LOTS_TO_RECOVER:
                break
    return runs[0], faults


def _fault_of(lot: Any) -> Fault | None:
    """Return what the lot says is wrong with its mill, or None. Worn discs are a fault even if the lot passes."""
    psi_percent, delta_mm = lot.first_psi_percent or 0, lot.first_delta_mm or 0
    worn = lot.crimping_discs and (psi_percent > CRIMPED_MAX_PSI_PERCENT or delta_mm > CRIMPED_MAX_DELTA_MM)
    if not (lot.first_status in FLAGGED or lot.alarming or (worn and lot.first_status == "pass")):
        return None
    state = "fail" if lot.first_status == "fail" else "marginal"
    action = INSPECT_DISCS if worn else CHECK_SETTING if lot.crimping_discs else _FIT_DISCS
    return Fault(f"lot {lot.id}", state, action, lot.id, lot.lot_number, lot.rolled_at, lot.created_at)


def _is_old_record(lot: Any) -> bool:
    """Return whether the lot came from a journal of the past, and so says nothing about the mill as it is now."""
    return bool(lot.history or (lot.imported and lot.rolled_at < lot.created_at - LONG_PAST))


def _is_mended_by(change: DiscChange, fault: Fault) -> bool:
    """Return whether the disc change is the action that the fault asks for.

    A lot with a date but no time counts as rolled at midnight, so it must also have been recorded before the change.
    """
    came_before = fault.rolled_at < change.changed_at and fault.recorded_at <= change.recorded_at
    return came_before and fault.action != CHECK_SETTING


def _drifts(session: Session, mill_id: int, lots: list[Any]) -> Iterator[Fault]:
    """Yield the drift that goes on in what the mill still rolls, whether or not a planner has acknowledged it."""
    rolled = {(lot.tube_type_id, lot.crimping_discs) for lot in lots}
    ongoing = (
        select(Drift, col(Alert.lines), col(Lot.lot_number), col(Lot.created_at))
        .join(Alert, col(Alert.id) == Drift.alert_id)
        .join(Lot, col(Lot.id) == Drift.lot_id)
        .where(col(Drift.mill_id) == mill_id, col(Drift.ongoing), NOT_VOID)
    )
    for drift, lines, number, recorded_at in session.exec(ongoing.order_by(col(Drift.id).desc())):  # type: ignore[call-overload]
        if (drift.tube_type_id, drift.crimping_discs) in rolled:
            action = Message.from_json(lines[-1])
            yield Fault(f"drift {drift.id}", "drift", action, drift.lot_id, number, drift.rolled_at, recorded_at)


def _latest(session: Session, table: Any, mill_id: int, order: Any) -> Any:
    return session.scalar(select(table).where(table.mill_id == mill_id).order_by(order.desc()).limit(1))


def _latest_results(session: Session, mill_id: int) -> list[Any]:
    """Return rows of the mill's latest lots that have a verdict or a specimen, newest first."""
    return list(session.connection().execute(_RESULTS.where(col(Lot.mill_id) == mill_id, *charted())))


def _results_query() -> Any:
    """Return the query for the latest results of first inspections, for lots of any mill."""
    first_round = select(col(Assessment.alarming)).join(PastRound, col(PastRound.assessment_id) == Assessment.id)
    first_round = first_round.where(col(PastRound.lot_id) == Lot.id, col(PastRound.number) == 1)
    latest = select(col(Assessment.alarming)).where(col(Assessment.lot_id) == Lot.id)
    latest = latest.order_by(col(Assessment.id).desc()).limit(1)
    names = ["id", "lot_number", "rolled_at", "created_at", "tube_type_id", "crimping_discs", "history"]
    names += ["first_status", "first_psi_percent", "first_delta_mm"]
    return (
        select(
            *(getattr(Lot, name) for name in names),
            func.coalesce(first_round.scalar_subquery(), latest.scalar_subquery()).label("alarming"),
            exists().where(col(LotEvent.lot_id) == Lot.id, col(LotEvent.kind) == "imported").label("imported"),
        )
        .where(HAS_RESULT)
        .order_by(col(Lot.rolled_at).desc(), col(Lot.id).desc())
        .limit(MOST_LOTS_READ)
    )


_RESULTS = _results_query()
