"""Propose the next lot number, by counting on from the last one in the way that people number lots."""

import re
from zoneinfo import ZoneInfo

from sqlmodel import Session

from qc_service.lots.lookup import by_name
from qc_service.store.tables.lots import Lot

_MOST_SKIPPED = 200


def next_number(session: Session, last: str, year: int, zone: ZoneInfo) -> str:
    """Return the first free number after `last` for a lot rolled in `year`, or "" if there is none to propose.

    The last run of digits that is not the year counts on, and keeps its width: "12/Б-026" gives "12/Б-027", "0099"
    gives "0100", and "41-26" gives "42-26" in 2026. A number that holds the year starts again from 1 in a new year.
    """
    parts = re.split(r"([0-9]+)", last)
    runs = range(1, len(parts), 2)
    if not runs:
        return ""
    last_year = _year_rolled(session, last, zone) or year
    years = [place for place in runs if len(runs) > 1 and _is_year(session, parts, place, last_year, zone)]
    counter = next((place for place in reversed(runs) if place not in years[-1:]), runs[-1])
    first = int(parts[counter]) + 1
    if years and year > last_year:
        parts[years[-1]], first = str(year)[-len(parts[years[-1]]) :], 1
    width = len(parts[counter]) if parts[counter].startswith("0") else 1
    numbers = (_with_part(parts, counter, f"{count:0{width}}") for count in range(first, first + _MOST_SKIPPED))
    return next((number for number in numbers if by_name(session, Lot, number) is None), "")


def _is_year(session: Session, parts: list[str], place: int, year: int, zone: ZoneInfo) -> bool:
    """Return whether this run of digits is the year, and not a count that has reached 26 from 25 during 2026."""
    if parts[place] not in (str(year), str(year)[-2:]):
        return False
    return _year_rolled(session, _with_part(parts, place, str(int(parts[place]) - 1)), zone) != year


def _year_rolled(session: Session, number: str, zone: ZoneInfo) -> int | None:
    lot = by_name(session, Lot, number)
    return lot.rolled_at.astimezone(zone).year if lot else None


def _with_part(parts: list[str], place: int, text: str) -> str:
    return "".join([*parts[:place], text, *parts[place + 1 :]])
