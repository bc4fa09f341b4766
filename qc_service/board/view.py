"""What a board shows. Each query walks an index and stops early, so the number of stored lots does not matter."""

from dataclasses import dataclass
from typing import Any

from sqlmodel import Session, col, select

from qc_service.alerts.listing import IS_OPEN
from qc_service.alerts.wording import next_step
from qc_service.lots.assess import latest_assessment
from qc_service.lots.lookup import in_use
from qc_service.messages import Message
from qc_service.store.tables.alerts import Alert
from qc_service.store.tables.catalogue import Mill
from qc_service.store.tables.lots import Lot

RECENT_LOTS = 8
TREND_LOTS = 30
MOST_HELD = 3
MOST_DRIFTS = 3


@dataclass(frozen=True)
class TrendPoint:
    lot_number: str
    status: str
    psi_percent: float


@dataclass(frozen=True)
class Task:
    lot: Lot
    step: Message


@dataclass(frozen=True)
class MillBoard:
    """The trend runs from old to new. Everything else has the newest first, but a failed lot leads the held."""

    mill: Mill
    recent: list[Lot]
    trend: list[TrendPoint]
    held: list[Task]
    more_held: bool
    drifts: list[Alert]
    in_review: Task | None

    @property
    def headline(self) -> Lot | None:
        """The latest lot that has a verdict: a lot that waits for its scan must not hide a failed one."""
        return next((lot for lot in self.recent if lot.status != "pending"), next(iter(self.recent), None))


def boards(session: Session, mill: Mill | None) -> list[MillBoard]:
    """Of that mill, or of all that are in use."""
    return [_board(session, one) for one in ([mill] if mill else in_use(session, Mill))]


def _board(session: Session, mill: Mill) -> MillBoard:
    def latest(query: Any, count: int) -> list[Any]:
        newest_first = query.where(Lot.mill_id == mill.id).order_by(col(Lot.rolled_at).desc(), col(Lot.id).desc())
        return list(session.exec(newest_first.limit(count)))

    def task(lot: Lot) -> Task:
        return Task(lot, next_step(lot, latest_assessment(session, lot.id)))

    measured = select(Lot.lot_number, Lot.status, Lot.psi_percent).where(col(Lot.psi_percent).is_not(None))
    held = latest(select(Lot).where(Lot.disposition == "held"), MOST_HELD + 1)
    failed_first = sorted(held[:MOST_HELD], key=lambda lot: lot.status != "fail")
    drifts = select(Alert).where(IS_OPEN, Alert.kind == "drift", Alert.mill_id == mill.id)
    recent = latest(select(Lot), RECENT_LOTS)
    return MillBoard(
        mill,
        recent=recent,
        trend=[TrendPoint(*row) for row in reversed(latest(measured, TREND_LOTS))],
        held=[task(lot) for lot in failed_first],
        more_held=len(held) > MOST_HELD,
        drifts=list(session.exec(drifts.order_by(col(Alert.id).desc()).limit(MOST_DRIFTS))),
        in_review=next((task(lot) for lot in recent if (lot.status, lot.disposition) == ("review", "none")), None),
    )
