"""Times are stored in UTC and shown in the plant's zone."""

from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from qc_service.errors import InputError
from qc_service.language.i18n import current_language
from qc_service.language.messages import Message


def now() -> datetime:
    return datetime.now(UTC)


def horizon() -> datetime:
    """Any later time is in the future, even by a clock that runs somewhat fast."""
    return now() + timedelta(hours=1)


def to_utc(when: date | datetime, zone: ZoneInfo, field: str | None = None) -> datetime:
    """A time with no offset is the plant's, and a bare date is its midnight."""
    if not 1970 <= when.year <= 2200:
        raise InputError(Message("The year {year} cannot be right.", year=when.year), field)
    moment = when if isinstance(when, datetime) else datetime.combine(when, time())
    return (moment if moment.tzinfo else moment.replace(tzinfo=zone)).astimezone(UTC)


def check_period(first: date | None, last: date | None) -> None:
    if first and last and last < first:
        raise InputError(Message("The period ends before it begins."), "rolled_to")


def show_time(when: datetime | None, zone: ZoneInfo) -> str:
    """Midnight sharp stands for a date that was entered without a time."""
    if when is None:
        return "—"
    local = when.astimezone(zone)
    day = "%d.%m.%Y" if current_language() == "ru" else "%Y-%m-%d"
    return local.strftime(day if local.time() == time() else f"{day} %H:%M")
