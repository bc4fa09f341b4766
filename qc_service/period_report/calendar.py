"""Days, weeks and months of the plant's calendar."""

from dataclasses import dataclass
from datetime import date, timedelta

from qc_service.language.i18n import current_language
from qc_service.language.messages import Message

STEPS = {"day": Message("By day"), "week": Message("By week"), "month": Message("By month")}

_DAY = timedelta(days=1)


@dataclass(frozen=True, order=True)
class Span:
    first: date
    last: date  # inclusive

    @property
    def days(self) -> int:
        return (self.last - self.first).days + 1

    @property
    def usual_step(self) -> str:
        return "day" if self.days <= 14 else "week" if self.days <= 92 else "month"

    def part(self, day: date, step: str) -> "Span":
        """The day, week or month around `day`, as far as it lies in this span."""
        monday = day - day.weekday() * _DAY
        whole = (
            Span(day, day) if step == "day" else Span(monday, monday + 6 * _DAY) if step == "week" else month_of(day)
        )
        return Span(max(whole.first, self.first), min(whole.last, self.last))

    def __str__(self) -> str:
        language = current_language()
        if self == month_of(self.first):
            from babel.dates import format_date

            return format_date(self.first, "LLLL y", locale=language).capitalize()
        form = "%d.%m.%Y" if language == "ru" else "%Y-%m-%d"
        return "\xa0– ".join(day.strftime(form) for day in sorted({self.first, self.last}))


def month_of(day: date) -> Span:
    first = day.replace(day=1)
    return Span(first, (first + 31 * _DAY).replace(day=1) - _DAY)


def months_beside(span: Span) -> tuple[Span, Span]:
    month = month_of(span.first)
    return month_of(month.first - _DAY), month_of(month.last + _DAY)


def months_until(day: date, count: int) -> list[Span]:
    """Return that many whole months, oldest first. The last one holds `day`."""
    months = [month_of(day)]
    while len(months) < count:
        months.insert(0, months_beside(months[0])[0])
    return months


def period_before(span: Span) -> Span:
    """Return the period that ends just before this one: as many months if it is whole months, else as many days."""
    last = span.first - _DAY
    if span.first.day == 1 and span.last == month_of(span.last).last:
        count = 12 * (span.last.year - span.first.year) + span.last.month - span.first.month + 1
        return Span(months_until(last, count)[0].first, last)
    return Span(span.first - span.days * _DAY, last)
