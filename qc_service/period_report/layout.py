"""A report as words, cells and tables in the reader's language. The page, the workbook and the PDF only draw them."""

from dataclasses import dataclass, replace
from typing import Literal

from qc_service.language.i18n import _, current_language, grouped, number
from qc_service.language.messages import Message
from qc_service.lots.labels import FIELD_NAMES
from qc_service.lots.outcomes import CAUSES, FIGURES, WAITS
from qc_service.lots.search import LotFilter
from qc_service.period_report.calendar import STEPS, Span
from qc_service.period_report.counting import Group, Report, Tally
from qc_service.period_report.trend import PeriodYield
from qc_service.settings import Settings
from qc_service.spelling.times import show_time

_FIRST_INSPECTION = ("first_pass", "not_first_pass", "undecided")
_FEWEST_MONTHS_DRAWN = 6
_FATES = ("held", "reworked", "conceded", "scrapped")
_ROLLED, _YIELD, _HOURS = Message("Lots rolled"), Message("First-pass yield"), Message("Time to verdict, median")
_METRES = Message("Metres rolled")
_MEANINGS = {
    _ROLLED: Message(
        "Lots whose rolling date, by the plant's clock, is in the period. Lots imported as history count; void lots do "
        "not. Every figure is about these lots as they stand today, so a past month changes as its lots are decided."
    ),
    _METRES: Message("The sum of the lots' lengths. “≥” means that some have no length, so the true sum is greater."),
    FIGURES["first_pass"]: Message(
        "The verdict of the first inspection is “Pass”, and the lot was neither reworked nor scrapped."
    ),
    FIGURES["not_first_pass"]: Message(
        "The first inspection found the lot marginal or failed it, even if it was corrected or cleared later; or "
        "the lot was reworked or scrapped."
    ),
    _YIELD: Message(
        "Lots that passed first time, as a share of those that did or did not. It counts lots, not metres."
    ),
    Message("Change in yield"): Message(
        "This period's yield minus that of the period of the same length just before it, in percentage points (pp)."
    ),
    FIGURES["corrected"]: Message(
        "A correction, such as leaving out a specimen or raising a force, improved the verdict of the first "
        "inspection. These lots did not pass first time."
    ),
    FIGURES["held"]: Message(
        "Lots that still wait for a decision, with any metres that have shipped. A lot imported as history is not "
        "held by its verdict."
    ),
    FIGURES["reworked"]: Message(
        "Lots in rework now, or inspected again after it. They may also be among the held, conceded or scrapped."
    ),
    FIGURES["released"]: Message("Lots with a release by QC that is still in force."),
    FIGURES["conceded"]: Message("Lots with a concession that is still in force."),
    FIGURES["scrapped"]: Message("Lots that QC has decided to scrap. A failed verdict alone does not count."),
    Message("Causes"): Message(
        "Each lot that did not pass first time counts once, by its first inspection. Of several causes, a loose shell "
        "goes before a low force, and that before gaps."
    ),
    _HOURS: Message(
        "From rolling to the first verdict of pass, marginal or fail; half of the lots took no longer. Hours count "
        "only lots with a time of rolling, and days are calendar days. The time is not known for a verdict that was "
        "imported with its lot, or is older than the rolling date."
    ),
}


@dataclass(frozen=True)
class Cell:
    """`wanted` finds the lots behind it, if there are any. `metres` goes with a count of lots."""

    value: float | None
    unit: Literal["lots", "metres", "percent", "points", "hours"]
    wanted: LotFilter | None = None
    at_least: bool = False
    metres: "Cell | None" = None

    @property
    def text(self) -> str:
        if self.value is None:
            return _("length unknown") if self.unit == "metres" else "—"
        if self.unit == "percent":
            return f"{number(_as_shown(self.value), '.1f')} %"
        if self.unit == "points":
            sign = "+" if self.value > 0 else "−" if self.value < 0 else ""
            return _("{change} pp", change=sign + number(abs(self.value), ".1f"))
        if self.unit == "hours":
            return _("{hours} h", hours=number(self.value, ".1f" if self.value < 100 else ".0f"))
        whole = grouped(self.value, ".0f")
        return whole if self.unit == "lots" else "≥\xa0" * self.at_least + _("{length} m", length=whole)


@dataclass(frozen=True)
class Row:
    label: str
    cells: list[Cell]
    is_total: bool = False


@dataclass(frozen=True)
class Table:
    title: str
    headings: list[str]  # the first is that of the labels
    rows: list[Row]


@dataclass(frozen=True)
class Remark:
    text: str
    wanted: LotFilter


@dataclass(frozen=True)
class Month:
    """A month on the chart. If it has no yield, `gap` says why."""

    span: Span
    name: str
    cell: Cell
    gap: str

    @property
    def caption(self) -> str:
        """The yield with no unit, short enough to stand above its point."""
        return "100" if self.cell.value == 100 else self.cell.text.removesuffix(" %")


@dataclass(frozen=True)
class Trend:
    """The yield by month as a table, the months that its chart draws, and the comparison with the last period."""

    table: Table
    months: list[Month]
    comparison: list[tuple[str, Cell]]

    @property
    def lowest_percent(self) -> int:
        """The lower end of the chart's axis: a multiple of 10 that leaves room under the lowest point."""
        lowest = min((month.cell.value for month in self.months if month.cell.value is not None), default=0)
        return max(0, int((lowest - 5) // 10) * 10)


@dataclass(frozen=True)
class Layout:
    title: str
    scope: str
    remarks: list[Remark]
    headline: list[tuple[str, Cell]]
    rankings: list[Table]  # their last column is a share
    breakdowns: list[Table]
    meanings: list[tuple[str, str]]
    trend: Trend | None = None  # None if neither the period nor the months before it have a lot


def lay_out(report: Report, settings: Settings) -> Layout:
    total, wanted = report.total, report.wanted
    made = _("As of {time}, {zone}", time=show_time(report.made_at, settings.zone), zone=settings.timezone)
    narrowed = [
        f"{FIELD_NAMES[name]}: {getattr(wanted, name)}" for name in ("mill", "tube_type") if getattr(wanted, name)
    ]
    rankings = [
        _ranking(_("Why lots did not pass first time"), _("Cause"), {CAUSES[k]: v for k, v in report.causes.items()}),
        _ranking(_("From rolling to verdict"), _("When"), {label: total.figures[k] for k, label in WAITS.items()}),
    ]
    breakdowns = [
        _breakdown(STEPS[report.step], Message("Period"), report.by_period, total),
        _breakdown(Message("By mill"), FIELD_NAMES["mill"], report.by_mill, total),
        _breakdown(Message("By shift"), FIELD_NAMES["shift"], report.by_shift, total),
        _breakdown(Message("By tube type"), FIELD_NAMES["tube_type"], report.by_tube_type, total),
    ]
    return Layout(
        title=_("Quality report: {period}", period=report.span),
        scope=" · ".join(filter(None, [settings.plant_name, *narrowed, made])),
        remarks=_remarks(total),
        trend=_trend(report),
        headline=[
            (str(_ROLLED), Cell(total.rolled.lots, "lots", _link(total.rolled))),
            (str(_METRES), _metres(total.rolled)),
            (str(_YIELD), _yield(total)),
            (str(_HOURS), _hours(total)),
            *((str(FIGURES[name]), _lots(total.figures[name])) for name in ("corrected", "released", *_FATES)),
        ],
        rankings=[table for table in rankings if table.rows],
        breakdowns=breakdowns if total.rolled.lots else [],
        meanings=[(str(term), str(meaning)) for term, meaning in _MEANINGS.items()],
    )


def _trend(report: Report) -> Trend | None:
    from babel.dates import format_date

    if not (report.previous and (report.total.rolled.lots or any(one.rolled for one in report.trend))):
        return None

    def lots(period: PeriodYield, count: int, figure: str | None) -> Cell:
        return Cell(count, "lots", replace(period.wanted, figure=figure) if count else None)

    def share(period: PeriodYield) -> Cell:
        return Cell(period.percent, "percent", lots(period, period.judged, "judged").wanted)

    def row(one: PeriodYield) -> Row:
        counts = [lots(one, one.rolled, None), lots(one, one.judged, "judged"), lots(one, one.first_pass, "first_pass")]
        return Row(str(one.span), [*counts, share(one)])

    def month(one: PeriodYield) -> Month:
        name = format_date(one.span.first, "LLL", locale=current_language())[:3]
        gap = "" if one.judged else str(FIGURES["undecided"]) if one.rolled else _("No lots")
        return Month(one.span, name, share(one), gap)

    first_used = next((place for place, one in enumerate(report.trend) if one.rolled), 0)
    drawn = report.trend[min(first_used, len(report.trend) - _FEWEST_MONTHS_DRAWN) :]
    present, past = report.total.yield_percent, report.previous.percent
    change = None if present is None or past is None else round(_as_shown(present) - _as_shown(past), 1)
    headings = [Message("Period"), _ROLLED, FIGURES["judged"], FIGURES["first_pass"], _YIELD]
    return Trend(
        Table(_("First-pass yield by month"), list(map(str, headings)), list(map(row, report.trend))),
        list(map(month, drawn)),
        [
            (str(report.span), _yield(report.total)),
            (str(report.previous.span), share(report.previous)),
            (_("Change in yield"), Cell(change, "points")),
        ],
    )


def _as_shown(percent: float) -> float:
    """Round a share to one decimal, but never to 0 or 100: one bad lot among thousands must not read as none."""
    return percent if percent in (0, 100) else min(max(round(percent, 1), 0.1), 99.9)


def _remarks(total: Group) -> list[Remark]:
    lots, no_length, undecided = total.rolled, total.figures["no_length"], total.figures["undecided"]
    remarks = []
    if lots.wanted.demo:
        remarks.append(
            Remark(
                _("These are demo lots, with simulated results and times: the period has no real ones."), lots.wanted
            )
        )
    if no_length.lots:
        text = _(
            "Lots with no length: {count} of {lots}. The metres leave them out.", count=no_length.lots, lots=lots.lots
        )
        remarks.append(Remark(text, no_length.wanted))
    if undecided.lots:
        text = _(
            "Lots with no verdict yet: {count} of {lots}. The yield leaves them out.",
            count=undecided.lots,
            lots=lots.lots,
        )
        remarks.append(Remark(text, undecided.wanted))
    return remarks


def _ranking(title: str, heading: str, tallies: dict[Message, Tally]) -> Table:
    whole = sum(tally.lots for tally in tallies.values())
    rows = [
        Row(str(label), [_lots(tally), Cell(100 * tally.lots / whole, "percent", tally.wanted)])
        for label, tally in tallies.items()
        if tally.lots
    ]
    return Table(title, [heading, _("Lots"), _("Share of lots")], rows)


def _breakdown(title: Message, heading: Message, groups: list[Group], total: Group) -> Table:
    def cells(group: Group) -> list[Cell]:
        first, fates = ([_lots(group.figures[name]) for name in names] for names in (_FIRST_INSPECTION, _FATES))
        return [_lots(group.rolled), _yield(group), *first, *fates, _hours(group)]

    headings = [heading, _ROLLED, _YIELD, *(FIGURES[name] for name in (*_FIRST_INSPECTION, *_FATES)), _HOURS]
    rows = [Row(str(group.name) or _("No shift given"), cells(group)) for group in groups]
    return Table(str(title), list(map(str, headings)), [*rows, Row(_("In all"), cells(total), is_total=True)])


def _link(tally: Tally) -> LotFilter | None:
    return tally.wanted if tally.lots else None


def _lots(tally: Tally) -> Cell:
    return Cell(tally.lots, "lots", _link(tally), metres=_metres(tally))


def _metres(tally: Tally) -> Cell:
    unknown = tally.lots > 0 and tally.without_length == tally.lots
    return Cell(None if unknown else tally.known_metres, "metres", _link(tally), at_least=tally.without_length > 0)


def _yield(group: Group) -> Cell:
    return Cell(group.yield_percent, "percent", _link(group.figures["judged"]))


def _hours(group: Group) -> Cell:
    return Cell(group.median_hours, "hours", _link(group.figures["timed"]))
