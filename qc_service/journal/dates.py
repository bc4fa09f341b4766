"""Read dates and times of day in their usual English and Russian spellings."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime, time, timedelta

from babel.dates import format_date

from qc_service.errors import InputError
from qc_service.journal.cells import fold, shown
from qc_service.journal.model import AmbiguousCellError
from qc_service.language.i18n import current_language
from qc_service.language.messages import Message
from qc_service.workbooks.cells import DAY_ZERO, Cell

ORDERS = ("dmy", "mdy", "ymd")
_MONTH_NAMES = (
    "january январь января",
    "february февраль февраля",
    "march март марта",
    "april апрель апреля",
    "may май мая",
    "june июнь июня",
    "july июль июля",
    "august август августа",
    "september сентябрь сентября",
    "october октябрь октября",
    "november ноябрь ноября",
    "december декабрь декабря",
)
_ROMAN = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii")
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
} | {numeral: month for month, numeral in enumerate(_ROMAN, 1)}
_IGNORED_WORD = re.compile(r"г|года?|в|at|of|t|st|nd|rd|th|(mon|tue|wed|thu|fri|sat|sun)[a-z]*|пн|вт|ср|чт|пт|сб|вс")
_TIME_OF_DAY = re.compile(
    r"(?<![\d:])(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?(?:([ap])\.?m\.?)? ?(z|utc|gmt)?([+-]\d\d(?::?\d\d)?)?(?!\d)"
)
_ISO = re.compile(r"(19|20)\d\d(-\d\d-\d\d|\d{4})([T ]\d\d:?\d\d.*)?", re.ASCII)
_DAY_NUMBER = re.compile(r"[2-7]\d{4}([.,]\d+)?", re.ASCII)


def possible_orders(cells: Iterable[Cell]) -> set[str]:
    """Return the orders of day, month and year in which all of these dates exist."""
    orders = set(ORDERS)
    for day in {_split_off_time(fold(cell))[0] for cell in cells if isinstance(cell, str) and not _ISO.fullmatch(cell)}:
        dates = _possible_dates(day)
        if dates and None not in dates:
            orders &= set(dates)
    return orders


def read_date(cell: Cell, orders: set[str], day_zero: date = DAY_ZERO) -> date | datetime:
    """Return the cell's date, with its time if it has one. `orders` are those that the file allows.

    Raise AmbiguousCellError if they give different dates, and InputError if the cell is not a date.
    """
    if isinstance(cell, date):
        return _round_to_second(cell) if isinstance(cell, datetime) else cell
    text = shown(cell)
    if _ISO.fullmatch(text):
        with suppress(ValueError):
            return date.fromisoformat(text) if len(text) <= 10 else datetime.fromisoformat(text)
    if _DAY_NUMBER.fullmatch(text):  # a spreadsheet's count of days
        days = timedelta(days=float(text.replace(",", ".")))
        return _round_to_second(datetime.combine(day_zero, time()) + days)
    day, time_text = _split_off_time(fold(text))
    dates = _possible_dates(day)
    allowed = {order: found for order, found in dates.items() if order is None or order in (orders or ORDERS)}
    if not allowed:
        raise InputError(Message("“{text}” is not a date.", text=text[:40]))
    if len(set(allowed.values())) > 1:
        raise AmbiguousCellError(
            "date_order",
            Message("Which date is “{text}”?", text=text[:40]),
            {str(order): _date_answer(found) for order, found in allowed.items()},
        )
    found = next(iter(allowed.values()))
    return datetime.combine(found, read_time(time_text)) if time_text else found


def read_time(cell: Cell) -> time:
    """Return the time of day in a cell such as 8:30, 8.30, 8:30 pm or a fraction of a day, or raise InputError."""
    if isinstance(cell, float) and 0 <= cell < 1:
        cell = timedelta(days=cell)
    if isinstance(cell, timedelta) and timedelta() <= cell < timedelta(days=1):
        cell = datetime.combine(DAY_ZERO, time()) + cell
    if isinstance(cell, time):
        cell = datetime.combine(DAY_ZERO, cell)
    if isinstance(cell, datetime):
        return _round_to_second(cell).time()
    text = f"{cell:.2f}" if isinstance(cell, float) else fold(cell)
    if found := _TIME_OF_DAY.fullmatch(re.sub(r"^(\d{1,2})[.-](\d\d)$", r"\1:\2", text)):
        hour, minute, second, half, utc, offset = found.groups()
        hours = int(hour) % 12 + 12 * (half == "p") if half and int(hour) <= 12 else int(hour)
        with suppress(ValueError):
            return time.fromisoformat(f"{hours:02}:{minute}:{second or '00'}{offset or ('Z' if utc else '')}")
    raise InputError(Message("“{text}” is not a time of day.", text=shown(cell)[:40]))


def _split_off_time(text: str) -> tuple[str, str]:
    """Return the text without its time of day, and that time's text."""
    found = _TIME_OF_DAY.search(text[:100])
    return (text[: found.start()] + " " + text[found.end() :], found[0].strip()) if found else (text, "")


def _possible_dates(text: str) -> dict[str | None, date]:
    """Return the date for each order that gives one. The key is None if the spelling itself fixes the order."""
    parts = [part for part in re.findall(r"[0-9]+|[^\W0-9]+", text[:100]) if not _IGNORED_WORD.fullmatch(part)]
    words = [part for part in parts if not part.isascii() or not part.isdigit()]
    if len(parts) != 3 or len(words) > 1 or (words and words[0] not in _MONTHS):
        return {}
    spellings: dict[str | None, str]
    if len(parts[0]) == 4 and parts[0] not in words:
        spellings = {None: "ymd"}
    elif words:
        spellings = {None: "mdy" if parts[0] in words else "dmy"}
    elif re.search(r"\d[.,] ?\d", text):  # nobody who writes dates with points puts the month first
        spellings = {None: "dmy"}
    else:
        spellings = {order: order for order in ORDERS if order != "ymd" or "-" in text}
    dates = {key: _make_date(dict(zip(order, parts, strict=True))) for key, order in spellings.items()}
    return {key: found for key, found in dates.items() if found}


def _make_date(parts: dict[str, str]) -> date | None:
    """Return the date with these "d", "m" and "y" parts, or None if there is no such date."""
    if len(parts["y"]) not in (2, 4):
        return None
    try:
        year = int(parts["y"])
        century = 0 if len(parts["y"]) == 4 else 2000 if year < 70 else 1900
        return date(century + year, _MONTHS.get(parts["m"]) or int(parts["m"]), int(parts["d"]))
    except (ValueError, OverflowError):
        return None


def _round_to_second(moment: datetime) -> datetime:
    """Round to a whole second. A spreadsheet stores 08:30 as a fraction of a day, which may give 08:29:59.999."""
    return (min(moment, moment.replace(year=2400)) + timedelta(seconds=0.5)).replace(microsecond=0)


def _date_answer(day: date) -> Message:
    return Message("It is {date}", date=format_date(day, "d MMMM y", locale=current_language()))
