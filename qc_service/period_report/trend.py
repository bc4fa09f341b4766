"""The first-pass yield of other periods than the report's own. The database counts it, so no lot is loaded."""

from collections import Counter
from dataclasses import dataclass, replace
from datetime import date
from zoneinfo import ZoneInfo

from sqlalchemy import select
from sqlmodel import Session, func

from qc_service.lots.outcomes import FIRST_RESULT
from qc_service.lots.search import LotFilter, select_lots
from qc_service.period_report.calendar import Span

TREND_MONTHS = 12

_FIRST_DAY = date(1970, 1, 1)  # no lot can be dated earlier, and a filter refuses such a date


@dataclass(frozen=True)
class PeriodYield:
    """The numbers of a period's lots that were rolled, that count in the yield, and that passed first time."""

    span: Span
    wanted: LotFilter
    rolled: int = 0
    judged: int = 0
    first_pass: int = 0

    @property
    def percent(self) -> float | None:
        """The first-pass yield, or None if no lot counts in it."""
        return 100 * self.first_pass / self.judged if self.judged else None


def yield_of(session: Session, span: Span, wanted: LotFilter, zone: ZoneInfo) -> PeriodYield:
    """Return the yield of the lots that were rolled in `span` and match the rest of the filter."""
    wanted = replace(wanted, rolled_from=max(span.first, _FIRST_DAY), rolled_to=span.last)
    if span.last < _FIRST_DAY:
        return PeriodYield(span, wanted)
    lots = select_lots(session, wanted, zone).with_only_columns(FIRST_RESULT.label("result")).order_by(None).subquery()
    rows = session.connection().execute(select(lots.c.result, func.count()).group_by(lots.c.result))
    counts: Counter[str] = Counter(dict(rows.all()))
    return PeriodYield(span, wanted, counts.total(), counts.total() - counts["undecided"], counts["first_pass"])
