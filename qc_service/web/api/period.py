"""The report on a month or another period."""

from datetime import date, datetime
from typing import Literal

from flask import Response
from pydantic import BaseModel, Field

from qc_service.exports.spreadsheets import XLSX
from qc_service.language.i18n import current_language, use_language
from qc_service.lots.outcomes import CAUSES, FIGURES, WAITS
from qc_service.period_report.counting import Group, Report, Tally, period_report
from qc_service.period_report.trend import PeriodYield
from qc_service.roles import EVERYONE
from qc_service.web.access import allow
from qc_service.web.api.common import Given, api_area, binary, reply
from qc_service.web.context import API_PREFIX, plant, prefixed
from qc_service.web.lot_filter import list_path
from qc_service.web.report_files import period_file

blueprint = api_area("period", "Exports and reports")


class PeriodQuery(Given):
    rolled_from: date | None = Field(None, description="By default, the first day of the month.")
    rolled_to: date | None = Field(None, description="Inclusive. By default, the last day of the month.")
    step: Literal["day", "week", "month"] | None = Field(None, description="By default, what suits the period.")
    mill: str | None = None
    tube_type: str | None = None


class PeriodFileQuery(PeriodQuery):
    language: Literal["en", "ru"] | None = Field(None, description="By default, that of Accept-Language.")


class LotTally(BaseModel):
    lots: int
    metres: float | None = Field(description="Null if some of the lots have no length.")
    known_metres: float
    lots_without_length: int
    url: str = Field(description="Lists exactly these lots.")


class RankedCause(LotTally):
    cause: str
    text: str


class LotGroup(BaseModel):
    name: str = Field(description="Empty for lots with no shift.")
    rolled_from: date
    rolled_to: date
    rolled: LotTally
    figures: dict[str, LotTally] = Field(description="By the names that the lot list takes as `figure`.")
    first_pass_yield_percent: float | None = Field(description="first_pass over judged.")
    median_hours_to_verdict: float | None = Field(description="Of the lots under timed.")


class YieldOfPeriod(BaseModel):
    rolled_from: date
    rolled_to: date
    rolled: int
    judged: int
    first_pass: int
    first_pass_yield_percent: float | None = Field(description="first_pass over judged.")


class PeriodReport(BaseModel):
    made_at: datetime
    timezone: str
    step: str
    demo: bool = Field(description="The period has only demo lots, and the report is about them.")
    total: LotGroup
    trend: list[YieldOfPeriod] = Field(description="Twelve whole months, oldest first, even those with no lots.")
    previous: YieldOfPeriod = Field(description="The period of the same length just before this one.")
    causes: list[RankedCause] = Field(description="Of the lots that did not pass first time; the commonest first.")
    waits: dict[str, LotTally] = Field(description="By calendar days from rolling to the first verdict.")
    by_period: list[LotGroup]
    by_mill: list[LotGroup]
    by_shift: list[LotGroup]
    by_tube_type: list[LotGroup]


@blueprint.get("/report", responses={200: PeriodReport})
@allow(*EVERYONE)
def show_report(query: PeriodQuery) -> Response:
    """The lots rolled in a period, by default this month, as they stand now."""
    report = _report(query)
    assert report.previous
    groups = ("by_period", "by_mill", "by_shift", "by_tube_type")
    return reply(
        PeriodReport(
            made_at=report.made_at,
            timezone=plant().settings.timezone,
            step=report.step,
            demo=bool(report.wanted.demo),
            total=_group(report.total),
            trend=[_yield(month) for month in report.trend],
            previous=_yield(report.previous),
            causes=[
                RankedCause(cause=name, text=str(CAUSES[name]), **_tally(tally).model_dump())
                for name, tally in report.causes.items()
            ],
            waits={name: _tally(report.total.figures[name]) for name in WAITS},
            **{name: [_group(group) for group in getattr(report, name)] for name in groups},
        )
    )


@blueprint.get("/report.xlsx", responses={200: binary(XLSX)})
@allow(*EVERYONE)
def report_xlsx(query: PeriodFileQuery) -> Response:
    """The same report as an Excel workbook."""
    with use_language(query.language or current_language()):
        return period_file("xlsx", _report(query))


@blueprint.get("/report.pdf", responses={200: binary("application/pdf")})
@allow(*EVERYONE)
def report_pdf(query: PeriodFileQuery) -> Response:
    """The same report as a PDF."""
    with use_language(query.language or current_language()):
        return period_file("pdf", _report(query))


def _report(query: PeriodQuery) -> Report:
    return period_report(plant(), **query.model_dump(include=set(PeriodQuery.model_fields)))


def _group(group: Group) -> LotGroup:
    wanted = group.rolled.wanted
    assert wanted.rolled_from and wanted.rolled_to
    return LotGroup(
        name=str(group.name),
        rolled_from=wanted.rolled_from,
        rolled_to=wanted.rolled_to,
        rolled=_tally(group.rolled),
        figures={name: _tally(group.figures[name]) for name in FIGURES if name not in CAUSES and name not in WAITS},
        first_pass_yield_percent=group.yield_percent,
        median_hours_to_verdict=group.median_hours,
    )


def _yield(period: PeriodYield) -> YieldOfPeriod:
    return YieldOfPeriod(
        rolled_from=period.span.first,
        rolled_to=period.span.last,
        rolled=period.rolled,
        judged=period.judged,
        first_pass=period.first_pass,
        first_pass_yield_percent=period.percent,
    )


def _tally(tally: Tally) -> LotTally:
    return LotTally(
        lots=tally.lots,
        metres=None if tally.without_length else tally.known_metres,
        known_metres=tally.known_metres,
        lots_without_length=tally.without_length,
        url=prefixed(API_PREFIX + list_path(tally.wanted)),
    )
