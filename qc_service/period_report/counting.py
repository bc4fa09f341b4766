"""The figures of a period. Each keeps the filter that finds its lots."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from statistics import median
from typing import TypeVar

from sqlmodel import Session, select

from qc_service.errors import InputError
from qc_service.language.messages import Message
from qc_service.lots.lookup import find_tube_type, get_mill
from qc_service.lots.outcomes import CAUSES, FIGURES, Outcome
from qc_service.lots.search import LotFilter, outcomes_of
from qc_service.period_report.calendar import STEPS, Span, month_of, months_until, period_before
from qc_service.period_report.trend import TREND_MONTHS, PeriodYield, yield_of
from qc_service.plant import Plant
from qc_service.spelling.names import name_key
from qc_service.spelling.times import check_period, now, to_utc
from qc_service.store.tables.catalogue import Mill, TubeType

Key = TypeVar("Key", bound=Hashable)

_MOST_DAYS_BY_DAY = 366


@dataclass(frozen=True)
class Tally:
    lots: int
    known_metres: float
    without_length: int
    wanted: LotFilter


@dataclass(frozen=True)
class Group:
    """All the lots of the report, or those of one period, mill, shift or tube type. No shift has an empty name."""

    name: str | Span
    rolled: Tally
    figures: dict[str, Tally]  # by the names of FIGURES
    median_hours: float | None

    @property
    def yield_percent(self) -> float | None:
        judged = self.figures["judged"].lots
        return 100 * self.figures["first_pass"].lots / judged if judged else None


@dataclass(frozen=True)
class Report:
    span: Span
    step: str
    made_at: datetime
    total: Group
    by_period: list[Group]
    by_mill: list[Group]
    by_shift: list[Group]
    by_tube_type: list[Group]
    # Whole months, up to the one in which the period ends or, if that is to come, the present one.
    trend: Sequence[PeriodYield] = ()
    previous: PeriodYield | None = None

    @property
    def wanted(self) -> LotFilter:
        return self.total.rolled.wanted

    @property
    def causes(self) -> dict[str, Tally]:
        """Those that occurred, the commonest first."""
        found = [(name, self.total.figures[name]) for name in CAUSES if self.total.figures[name].lots]
        return dict(sorted(found, key=lambda pair: (-pair[1].lots, -pair[1].known_metres)))


def period_report(
    plant: Plant,
    *,
    rolled_from: date | None = None,
    rolled_to: date | None = None,
    step: str | None = None,
    mill: str | None = None,
    tube_type: str | None = None,
) -> Report:
    """A date that is left out is that end of the other date's month; with neither, it is this month.

    Demo lots are reported only where there is no real one.
    """
    zone, made_at = plant.settings.zone, now()
    for field, day in (("rolled_from", rolled_from), ("rolled_to", rolled_to)):
        if day:
            to_utc(day, zone, field)  # refuses a year that cannot be right
    month = month_of(rolled_from or rolled_to or made_at.astimezone(zone).date())
    span = Span(rolled_from or month.first, rolled_to or month.last)
    step = step or span.usual_step
    _check(span, step)
    with plant.read() as session:
        wanted = LotFilter(
            rolled_from=span.first,
            rolled_to=span.last,
            mill=get_mill(session, mill).name if mill else None,
            tube_type=find_tube_type(session, tube_type).name if tube_type else None,
            demo=False,
        )
        lots = outcomes_of(session, wanted, zone)
        if not lots and (lots := outcomes_of(session, replace(wanted, demo=True), zone)):
            wanted = replace(wanted, demo=True)
        mills, tube_types = _names(session, Mill), _names(session, TubeType)
        months = months_until(min(span.last, max(span.first, made_at.astimezone(zone).date())), TREND_MONTHS)
        previous, *trend = (yield_of(session, one, wanted, zone) for one in (period_before(span), *months))
    periods = _split(lots, lambda lot: span.part(lot.day, step))
    return Report(
        span,
        step,
        made_at,
        total=_group(span, lots, wanted),
        by_period=[
            _group(part, periods[part], replace(wanted, rolled_from=part.first, rolled_to=part.last))
            for part in sorted(periods)
        ],
        by_mill=_by_name(_split(lots, lambda lot: mills[lot.mill_id]), lambda name: replace(wanted, mill=name)),
        by_shift=_by_name(_shifts(lots), lambda name: replace(wanted, shift=name, no_shift=not name)),
        by_tube_type=_by_name(
            _split(lots, lambda lot: tube_types[lot.tube_type_id]), lambda name: replace(wanted, tube_type=name)
        ),
        trend=trend,
        previous=previous,
    )


def _check(span: Span, step: str) -> None:
    check_period(span.first, span.last)
    if step not in STEPS:
        raise InputError(Message("Choose day, week or month."), "step")
    if step == "day" and span.days > _MOST_DAYS_BY_DAY:
        raise InputError(Message("A report by day covers at most a year. Choose weeks or months."), "step")


def _names(session: Session, table: type[Mill] | type[TubeType]) -> dict[int, str]:
    return dict(session.exec(select(table.id, table.name)).all())


def _split(lots: Sequence[Outcome], key: Callable[[Outcome], Key]) -> dict[Key, list[Outcome]]:
    parts = defaultdict(list)
    for lot in lots:
        parts[key(lot)].append(lot)
    return parts


def _shifts(lots: Sequence[Outcome]) -> dict[str, list[Outcome]]:
    """A shift is free text. Its spellings count as one, under the commonest."""
    return {
        Counter(sorted(lot.shift for lot in own)).most_common(1)[0][0] if key else "": own
        for key, own in _split(lots, lambda lot: name_key(lot.shift)).items()
    }


def _by_name(parts: dict[str, list[Outcome]], finding: Callable[[str], LotFilter]) -> list[Group]:
    def place(name: str) -> tuple[bool, str]:
        """Mill 2 comes before mill 10, and no name last."""
        return not name, re.sub(r"\d+", lambda digits: digits[0].zfill(9), name.casefold())

    return [_group(name, parts[name], finding(name)) for name in sorted(parts, key=place)]


def _group(name: str | Span, lots: Sequence[Outcome], wanted: LotFilter) -> Group:
    counted = defaultdict(list)
    for lot in lots:
        for figure in lot.figures:
            counted[figure].append(lot)
    hours = [lot.hours for lot in lots if lot.hours is not None]
    return Group(
        name,
        _tally(lots, wanted),
        {figure: _tally(counted[figure], replace(wanted, figure=figure)) for figure in FIGURES},
        median(hours) if hours else None,
    )


def _tally(lots: Sequence[Outcome], wanted: LotFilter) -> Tally:
    lengths = [lot.metres for lot in lots if lot.metres is not None]
    return Tally(len(lots), round(math.fsum(lengths), 3), len(lots) - len(lengths), wanted)
