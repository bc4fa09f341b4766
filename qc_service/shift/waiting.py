"""Find the lots of any day that wait for QC, and say what each one needs."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, get_args

from sqlmodel import Session, col, select

from qc_service.lots.evidence import doubted_forces_of
from qc_service.quality.verdict import GRADES
from qc_service.store.tables.inbox import PageLink
from qc_service.store.tables.lots import Lot
from qc_service.store.tables.scans import Reading, Scan

Need = Literal["force", "scan", "review", "doubt", "decision", "rework"]

MOST_OF_A_STANDING = 100
# Lots imported as history are in testing for good, and no index leaves them out. So only this many are looked through.
_MOST_LOOKED_THROUGH = 500
_OPEN_STANDINGS = ("testing", "held", "rework")


@dataclass(frozen=True)
class Waiting:
    """The lots that have each need, oldest first. With `more`, still older lots may wait as well."""

    lots: dict[Need, list[Lot]]
    more: bool


def waiting_lots(session: Session) -> Waiting:
    """Return what waits among the newest MOST_OF_A_STANDING lots of each open standing, and of those in review."""
    conditions = [Lot.status == "review", *(Lot.standing == standing for standing in _OPEN_STANDINGS)]
    found = [_newest(session, condition) for condition in conditions]
    lots = sorted({lot.id: lot for some in found for lot in some}.values(), key=lambda lot: (lot.rolled_at, lot.id))
    needs = needs_of(session, lots)
    by_need = {need: [lot for lot in lots if need in needs[lot.id]] for need in get_args(Need)}
    more = any(len(some) == MOST_OF_A_STANDING for some in found)
    return Waiting({need: some for need, some in by_need.items() if some}, more)


def _newest(session: Session, condition: Any) -> Sequence[Lot]:
    newest_first = (col(Lot.rolled_at).desc(), col(Lot.id).desc())
    newest = select(Lot.id).where(condition).order_by(*newest_first).limit(_MOST_LOOKED_THROUGH).correlate(None)
    current = select(Lot).where(col(Lot.id).in_(newest), ~col(Lot.history))
    return session.exec(current.order_by(*newest_first).limit(MOST_OF_A_STANDING)).all()


def needs_of(session: Session, lots: Sequence[Lot]) -> dict[int, list[Need]]:
    """Return, by lot id, what each lot needs from QC. One that only waits for the gauge or the inbox needs nothing."""
    needs: dict[int, list[Need]] = {lot.id: [] for lot in lots}
    tested = []
    for lot in lots:
        if lot.standing == "rework":
            needs[lot.id] = ["rework"]
        elif lot.standing == "held" and lot.status in GRADES:
            needs[lot.id] = ["decision"]
        elif lot.standing in _OPEN_STANDINGS and not lot.history:
            tested.append(lot)
    return needs | _needs_of_tested(session, tested)


def _needs_of_tested(session: Session, lots: Sequence[Lot]) -> dict[int, list[Need]]:
    """Return the needs of lots whose inspection is not finished."""
    ids = [lot.id for lot in lots]
    readings = session.exec(
        select(Reading.lot_id, Reading.status, Reading.unconfirmed)
        .join(Lot)
        .where(col(Reading.lot_id).in_(ids), Reading.round == Lot.round, Reading.current, Reading.status != "rejected")
    ).all()
    queued = select(Scan.lot_id).join(Lot).where(col(Scan.lot_id).in_(ids), Scan.round == Lot.round)
    specimens = Counter([*(lot_id for lot_id, _, _ in readings), *session.exec(queued.where(Scan.state != "done"))])
    in_review = {(lot_id, unconfirmed) for lot_id, status, unconfirmed in readings if status == "review"}
    page_waits = set(session.exec(select(PageLink.lot_id).where(col(PageLink.lot_id).in_(ids), PageLink.holds)))
    needs = {}
    for lot in lots:
        limits = lot.tube_type.verdict_limits
        doubt = (lot.id, True) in in_review or bool(doubted_forces_of(lot))
        other_review = lot.status == "review" and not doubt and lot.id not in page_waits
        found: dict[Need, bool] = {
            "force": len(lot.push_out_force_kn) < limits.min_forces,
            "scan": specimens[lot.id] < limits.min_specimens and lot.id not in page_waits,
            "review": (lot.id, False) in in_review or other_review,
            "doubt": doubt,
        }
        needs[lot.id] = [need for need, applies in found.items() if applies]
    return needs
