"""A report as words, cells and tables in the reader's language. The page, the workbook and the PDF only draw them."""

from dataclasses import dataclass
from typing import Literal

from qc_service.language.i18n import _, grouped, number
from qc_service.language.messages import Message
from qc_service.lots.labels import FIELD_NAMES
from qc_service.lots.outcomes import CAUSES, FIGURES, WAITS
from qc_service.lots.search import LotFilter
from qc_service.period_report.calendar import STEPS
from qc_service.period_report.counting import Group, Report, Tally
from qc_service.settings import Settings
from qc_service.spelling.times import show_time

_FIRST_INSPECTION = ("first_pass", "not_first_pass", "undecided")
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
    FIGURES["corrected"]: Message(
        "A correction, such as leaving out a specimen or raising a force, improved the verdict of the first "
        "inspection. These lots did not pass first time."
    ),
    FIGURES["held"]: Message(
        "Lots that still wait for a decision. A lot imported as history is not held by its verdict."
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
    unit: Literal["lots", "metres", "percent", "hours"]
    wanted: LotFilter | None = None
    at_least: bool = False
    metres: "Cell | None" = None

    @property
    def text(self) -> str:
        if self.value is None:
            return _("length unknown") if self.unit == "metres" else "—"
        if self.unit == "percent":
            # One bad lot among thousands must not read as none.
            return f"{number(self.value if self.value in (0, 100) else min(max(self.value, 0.1), 99.9), '.1f')} %"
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
class Layout:
    title: str
    scope: str
    remarks: list[Remark]
    headline: list[tuple[str, Cell]]
    rankings: list[Table]  # their last column is a share
    breakdowns: list[Table]
    meanings: list[tuple[str, str]]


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


def _remarks(total: Group) -> list[Remark]:
    lots, no_length, undecided = total.rolled, total.figures["no_length"], total.figures["undecided"]
    remarks = []
    if lots.wanted.demo:
        remarks.append(Remark(_("These are demo lots with simulated scans: the period has no real ones."), lots.wanted))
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
