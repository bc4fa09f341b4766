"""A series is the lots that one chart follows: one mill, one tube type, one disc setting."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlmodel import Session, col, select

from qc_service.language.messages import Message
from qc_service.lots.lookup import NOT_VOID
from qc_service.spelling.times import horizon
from qc_service.store.tables.catalogue import Mill, TubeType
from qc_service.store.tables.control import OfSeries
from qc_service.store.tables.lots import Lot

# The order of lots on a chart: rolling time, then id. An id of 0 stands before every lot of that moment.
Position = tuple[datetime, int]

NO_SUCH_LOTS = Message("This mill has no such lots yet.")


@dataclass(frozen=True)
class Series:
    mill: Mill
    tube_type: TubeType
    crimping_discs: bool
    demo: bool
    latest: Lot

    @property
    def columns(self) -> dict[str, Any]:
        keys = {"mill_id": self.mill.id, "tube_type_id": self.tube_type.id}
        return keys | {"crimping_discs": self.crimping_discs, "demo": self.demo}

    def owns(self, table: type[Lot] | type[OfSeries]) -> list[Any]:
        """The conditions that select its rows."""
        return [getattr(table, name) == value for name, value in self.columns.items()]

    @property
    def title(self) -> Message:
        if self.crimping_discs:
            return Message("{tube_type} with crimping discs", tube_type=self.tube_type.name)
        return Message("{tube_type} without crimping discs", tube_type=self.tube_type.name)


def charted() -> list[Any]:
    """The lots that say something about their mill: not void, and not dated ahead by a slip."""
    return [NOT_VOID, Lot.rolled_at <= horizon()]


def series_of_mill(session: Session, mill_id: int) -> list[Series]:
    """The most recently rolled first. Demo lots make a series only until a real lot takes their place."""
    ids = []
    for discs in (True, False):
        latest = (
            select(Lot.id)
            .where(Lot.mill_id == mill_id, Lot.tube_type_id == TubeType.id, Lot.crimping_discs == discs, *charted())
            .order_by(col(Lot.rolled_at).desc(), col(Lot.id).desc())
            .limit(1)
        )
        both = select(TubeType.id, latest.where(~col(Lot.demo)).scalar_subquery(), latest.scalar_subquery())
        ids += [real or either for _tube_type, real, either in session.exec(both) if either]
    lots = sorted(session.exec(select(Lot).where(col(Lot.id).in_(ids))), key=lambda lot: (lot.rolled_at, lot.id))
    return [Series(lot.mill, lot.tube_type, lot.crimping_discs, lot.demo, lot) for lot in reversed(lots)]


def pick_series(choices: list[Series], tube_type_id: int | None, crimping_discs: bool | None) -> Series | None:
    """The latest that fits what was asked for. Real lots go before demo lots."""
    fitting = [
        series
        for series in choices
        if tube_type_id in (None, series.tube_type.id) and crimping_discs in (None, series.crimping_discs)
    ]
    return min(fitting, key=lambda series: series.demo, default=None)


def lock_mill(session: Session, mill_id: int) -> None:
    """Changes to a mill's baselines and drift records take turns. Recording its lots is not held up."""
    session.exec(select(Mill.id).where(Mill.id == mill_id).with_for_update(key_share=True)).first()
