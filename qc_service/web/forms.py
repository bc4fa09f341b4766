"""Read typed values from a form or a query string. A refusal carries the field's name, so it shows beside it."""

import re
from datetime import date, datetime, time

from flask import g, request

from qc_service.errors import InputError
from qc_service.language.messages import Message
from qc_service.spelling.numbers import parse_number
from qc_service.spelling.times import to_utc
from qc_service.web.context import plant

_SPACED_THOUSANDS = re.compile(r"\d{1,3}( \d{3})+([.,]\d*)?")
# A field's name ends in its unit, which may be typed after the number. Any other unit is refused with the number.
_UNITS = {"_mm": "mm|мм", "_kn": "kN|кН", "_percent": "%", "metres": "m|м", "_min": "min|мин", "dpi": "dpi"}


def text(name: str) -> str:
    return request.values.get(name, "").strip()


def version() -> str | None:
    """Return the version of the record that an edit form showed. See store.versions."""
    return text("version") or None


def number(name: str) -> float | None:
    return parse_number(_without_unit(name), name) if text(name) else None


def required_number(name: str) -> float:
    value = number(name)
    if value is None:
        raise InputError(Message("A value is needed."), name)
    return value


def whole(name: str, *, least: int = 0, most: int = 2**31 - 1) -> int | None:
    value = number(name)
    if value is not None and not (value.is_integer() and least <= value <= most):
        raise InputError(Message("A whole number from {least} to {most} is needed.", least=least, most=most), name)
    return None if value is None else int(value)


def numbers(name: str) -> tuple[float, ...]:
    """Parted by semicolons, spaces, or a comma with a space after it."""
    items = [item.strip() for item in re.split(r"[;/]|,\s", _without_unit(name))]
    # "44 800" is one number in the wrong unit, which must not pass for 44 and 800.
    parts = [part for item in items for part in ([item] if _SPACED_THOUSANDS.fullmatch(item) else item.split())]
    return tuple(parse_number(part, name) for part in parts)


def _without_unit(name: str) -> str:
    unit = next((unit for ending, unit in _UNITS.items() if name.endswith(ending)), None)
    return re.sub(rf"(?i)(?<=\d)\s*({unit})(?=$|\s*[;/]|,\s)", "", text(name)) if unit else text(name)


def yes_or_no(name: str) -> bool:
    if text(name) not in ("yes", "no"):
        raise InputError(Message("Choose yes or no."), name)
    return text(name) == "yes"


def day(name: str) -> date | None:
    try:
        return date.fromisoformat(text(name)) if text(name) else None
    except ValueError:
        raise InputError(Message("“{text}” is not a date.", text=text(name)[:40]), name) from None


def day_to_show(name: str) -> date | None:
    """A date that a page can do without. One that cannot be right is left out, and the top of the page says why."""
    try:
        if chosen := day(name):
            to_utc(chosen, plant().settings.zone)
    except InputError as error:
        g.unused_day = Message("{cause} The page is shown as if no date were chosen.", cause=error.message)
        return None
    return chosen


def moment(day_name: str, time_name: str) -> datetime:
    """A date and an optional time of day, in the plant's zone."""
    chosen = day(day_name)
    if chosen is None:
        raise InputError(Message("A value is needed."), day_name)
    try:
        return datetime.combine(chosen, time.fromisoformat(text(time_name) or "00:00"))
    except ValueError:
        raise InputError(Message("“{text}” is not a time of day.", text=text(time_name)[:40]), time_name) from None
