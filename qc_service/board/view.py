"""What a board shows. Each query walks an index and stops early, so the number of stored lots does not matter."""

from dataclasses import dataclass
from typing import Any

from sqlmodel import Session, col, select

from qc_service.alerts.listing import IS_OPEN
from qc_service.board.state import MillState, mill_state
from qc_service.control.series import charted
from qc_service.control.watch import as_it_stands
from qc_service.language.messages import Message
from qc_service.lots.alert_wording import next_step
from qc_service.lots.assess import latest_assessment
from qc_service.lots.lookup import NOT_VOID, in_use
from qc_service.spelling.times import horizon
from qc_service.store.tables.alerts import Alert
from qc_service.store.tables.catalogue import Mill
from qc_service.store.tables.lots import Lot

RECENT_LOTS = 8
TREND_LOTS = 30
MOST_HELD = 3
MOST_DRIFTS = 3

_WORST_FIRST = (("fail",), ("marginal",), ("review", "pending", "pass"))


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
    """The trend runs from old to new. Everything else has the newest first, but failed lots lead the held, and lots
    that are dated ahead come last.
    """

    mill: Mill
    recent: list[Lot]
    trend: list[TrendPoint]
    held: list[Task]
    more_held: bool
    drifts: list[Alert]
    in_review: Task | None

    @property
    def headline(self) -> Lot | None:
        """The latest lot with something to tell: a lot that waits for its scan must not hide a failed one."""
        rolled = [lot for lot in self.recent if lot.rolled_at <= horizon() and not lot.history]
        telling = (lot for lot in rolled if (lot.standing, lot.status) != ("testing", "pending"))
        return next(telling, next(iter(rolled), None))


@dataclass(frozen=True)
class MillView:
    """What a board's page shows of one mill. `recent` and `trend` are as in MillBoard."""

    mill: Mill
    state: MillState
    recent: list[Lot]
    trend: list[TrendPoint]


def mill_views(session: Session, mill: Mill | None) -> list[MillView]:
    """Return the view of that mill, or of each mill in use."""
    return [
        MillView(one, mill_state(session, one.id), _recent(session, one), _trend(session, one))
        for one in ([mill] if mill else in_use(session, Mill))
    ]


def boards(session: Session, mill: Mill | None) -> list[MillBoard]:
    """Return the lots and alerts that the API gives for that mill, or for each mill in use."""
    return [_board(session, one) for one in ([mill] if mill else in_use(session, Mill))]


def _latest(session: Session, mill: Mill, query: Any, count: int) -> list[Any]:
    newest_first = query.where(Lot.mill_id == mill.id).order_by(col(Lot.rolled_at).desc(), col(Lot.id).desc())
    return list(session.exec(newest_first.limit(count)))


def _recent(session: Session, mill: Mill) -> list[Lot]:
    recent = _latest(session, mill, select(Lot).where(*charted()), RECENT_LOTS)
    if room := RECENT_LOTS - len(recent):
        recent += _latest(session, mill, select(Lot).where(NOT_VOID, Lot.rolled_at > horizon()), room)
    return recent


def _trend(session: Session, mill: Mill) -> list[TrendPoint]:
    measured = select(Lot.lot_number, Lot.first_status, Lot.first_psi_percent)
    measured = measured.where(col(Lot.first_psi_percent).is_not(None), *charted())
    return [TrendPoint(*row) for row in reversed(_latest(session, mill, measured, TREND_LOTS))]


def _board(session: Session, mill: Mill) -> MillBoard:
    def task(lot: Lot) -> Task:
        return Task(lot, next_step(lot, latest_assessment(session, lot.id)))

    held: list[Lot] = []
    for statuses in _WORST_FIRST:
        if len(held) <= MOST_HELD:
            of_status = select(Lot).where(Lot.standing == "held", col(Lot.status).in_(statuses))
            held += _latest(session, mill, of_status, MOST_HELD + 1)
    drifts = select(Alert).where(IS_OPEN, Alert.kind == "drift", Alert.mill_id == mill.id)
    recent = _recent(session, mill)
    return MillBoard(
        mill,
        recent=recent,
        trend=_trend(session, mill),
        held=[task(lot) for lot in held[:MOST_HELD]],
        more_held=len(held) > MOST_HELD,
        drifts=[
            as_it_stands(session, one)
            for one in session.exec(drifts.order_by(col(Alert.id).desc()).limit(MOST_DRIFTS)).all()
        ],
        in_review=next((task(lot) for lot in recent if (lot.status, lot.standing) == ("review", "testing")), None),
    )
