"""Apply number formats to stored values: 7 may be shown as A-007, 0.888 as 88.8 %, and 46095 as a date.

A format's rounding is never applied, because the stored value is more exact.
"""

import operator
import re
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import lru_cache

from qc_service.workbooks.cells import DASHES, SPREADSHEET_ERROR, Cell, Formatted, clean

# The formats that a file gives by number alone, simplified to what matters here.
BUILT_IN_FORMATS = {
    **dict.fromkeys((2, 4, 39, 40), "0.00"),
    **dict.fromkeys((9, 10), "0%"),
    **dict.fromkeys((*range(14, 23), *range(27, 37), 45, 46, 47, *range(50, 59)), "d.m.y h:mm"),
    **dict.fromkeys((41, 43), '0;-0;"-"'),
}
_NAMED_FORMATS = {"percent": "0%", "fixed": "0.00", "standard": "0.00"} | dict.fromkeys(
    ("general number", "scientific", "currency", "euro currency", "yes/no", "true/false", "on/off"), ""
)
_TOKEN = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]|general|e[+-]|.', re.IGNORECASE | re.DOTALL)
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=) *(-?\d+(?:\.\d+)?)\]")
_COMPARE = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge, "=": operator.eq}
_DIGITS = ("0", "#", "?")
_NUMBER_WITH_UNIT = re.compile(r"(\d+(?:[\s.,'’]\d{3})*?)(?:[.,](\d+))?\s*([^\d\s.,]\D*)?")
_HASHES_OR_EXPONENT = re.compile(r"#*|[\d.,]+E[+-]?\d+")
_FRACTION = re.compile(r"(\d+ +)?\d+/\d+")


@dataclass(frozen=True)
class _Section:
    """One of the parts between a format's semicolons."""

    tokens: tuple[str, ...]
    condition: tuple[str, float] | None
    is_date: bool
    is_plain: bool  # it shows the number with nothing added
    places: tuple[int, ...]  # the tokens that stand for digits
    point: int  # the token that is the decimal point, or the number of tokens if there is none
    scale: float  # 100 for per cent, 0.001 for thousands


@lru_cache(maxsize=2**16, typed=True)
def apply_format(value: Cell, code: str, day_zero: date) -> Cell:
    """Return a stored number or text as the format `code` shows it. Other values and errors are not changed."""
    if isinstance(value, float):
        return number_as_shown(value, code, day_zero)
    if isinstance(value, str) and "@" in (tokens := _sections(code)[-1].tokens) and not SPREADSHEET_ERROR.match(value):
        return clean("".join(value if token == "@" else _literal(token) for token in tokens))
    return value


def is_date_format(code: str) -> bool:
    return _sections(code)[0].is_date


def number_as_shown(value: float, code: str, day_zero: date) -> Cell:
    """Return a date, a label such as A-007, a Formatted number, or the bare number if the format adds nothing."""
    sections = _sections(code)
    section = _section_for(value, sections)
    if section.is_date:
        return _date_from_days(value, day_zero)
    if section.is_plain or not abs(value) < 1e15:
        return value
    value = float(f"{value * section.scale:.15g}")
    if value < 0:
        return value
    tokens, places = section.tokens, section.places
    texts = [_literal(token) for token in tokens]
    is_text_for_zero = value == 0 and section is not sections[0] and "0" not in tokens and "general" not in tokens
    if not places or is_text_for_zero:
        words = clean("".join(texts))
        return (
            words
            if words not in DASHES
            else Formatted(value, "-")
            if is_text_for_zero and sections[0].places
            else value
        )
    before, after = "".join(texts[: places[0]]), "".join(texts[places[-1] + 1 :])
    is_label = before.strip() or any(texts[places[0] : places[-1]]) or any(map(str.isdigit, after))
    _insert_digits(texts, section, value, pad=bool(is_label) or not value.is_integer())
    text = clean("".join(texts))
    return text if is_label else _formatted(value, text, after.strip())


@lru_cache(maxsize=2**16)
def number_from_shown_text(value: float, text: str) -> Cell:
    """Return what `number_as_shown` would, for a file that stores the shown text instead of the format."""
    if value < 0 or _HASHES_OR_EXPONENT.fullmatch(text) or (_FRACTION.fullmatch(text) and not value.is_integer()):
        return value
    if not (found := _NUMBER_WITH_UNIT.fullmatch(text[:100])):
        return text if text not in DASHES else value or Formatted(0.0, "-")
    whole, decimals, unit = re.sub(r"\D", "", found[1]), found[2] or "", found[3] or ""
    if abs(float(f"{whole}.{decimals}") - value) <= 0.51 * 10 ** -len(decimals):
        if decimals and float(f"{whole}.{decimals}") == value and not value.is_integer():
            return _formatted(value, f"{whole}.{decimals}{text[found.end(2) :]}", unit)
        return _formatted(value, f"{value:0{len(whole)}.15g}{text[found.end(2 if decimals else 1) :]}", unit)
    return value if not unit and abs(float(whole + decimals) - value) <= 0.51 else text  # 1,234 may be grouped


def _formatted(value: float, text: str, unit: str) -> Cell:
    """Return the number with its text, or the number alone if the text adds nothing."""
    return value if text == f"{value:.15g}" else Formatted(value, text, unit)


@lru_cache(maxsize=1024)
def _sections(code: str) -> list[_Section]:
    """Parse a format into its sections: for positive numbers, negative numbers, zero and text."""
    if re.fullmatch(r"\w+ (date|time)", code, re.IGNORECASE):
        code = BUILT_IN_FORMATS[14]
    parts: list[list[str]] = [[]]
    for token in _TOKEN.findall(_NAMED_FORMATS.get(code.lower(), code)[:255] or "general"):
        if token == ";":
            parts.append([])
        else:
            parts[-1].append("general" if token.lower() == "general" else token)
    return [_parse_section(tuple(tokens)) for tokens in parts]


def _parse_section(tokens: tuple[str, ...]) -> _Section:
    bare = "".join(token for token in tokens if len(token) == 1 or re.fullmatch(r"\[[hms]+\]", token)).lower()
    found = next(filter(None, map(_CONDITION.fullmatch, tokens)), None)
    places = tuple(index for index, token in enumerate(tokens) if token in (*_DIGITS, "general", "@"))
    thousands = re.search(r"[0#?]\.?(,+)[^0#?]*$", bare)
    is_scientific = any(token.lower() in ("e+", "e-") for token in tokens)
    return _Section(
        tokens,
        condition=(found[1], float(found[2])) if found else None,
        is_date=bool(re.search("[ymdhs]", bare)) and not re.search("[0#?]", re.sub(r"s\]?[.,]0+", "", bare)),
        is_plain=tokens in (("general",), ("0",)) or "@" in tokens or "?/" in bare or is_scientific,
        places=places,
        point=tokens.index(".") if "." in tokens and places and tokens.index(".") <= places[-1] + 1 else len(tokens),
        scale=(100 if "%" in tokens else 1) / 1000 ** (len(thousands[1]) if thousands else 0),
    )


def _section_for(value: float, sections: list[_Section]) -> _Section:
    """Return the section that applies to the value. A negative number uses the first, and so keeps its sign."""
    if sections[0].condition:
        for section in sections:
            if not section.condition or _COMPARE.get(section.condition[0], operator.ne)(value, section.condition[1]):
                return section
    return sections[2] if value == 0 and len(sections) > 2 else sections[0]


def _literal(token: str) -> str:
    """Return the fixed text that a token shows, if any."""
    if token in (*_DIGITS, ",", "general") or token[0] in "_*":
        return ""
    if token[0] == "[":
        return token[2:-1].partition("-")[0] if token.startswith("[$") else ""
    return token[1:-1] if token[0] == '"' else token[-1] if token != "." else ""


def _insert_digits(texts: list[str], section: _Section, value: float, *, pad: bool) -> None:
    """Put the value's digits into `texts`, which has an item for each token. Without `pad`, 101.00 is written 101."""
    whole, _point, decimals = (f"{value:.15g}" if value >= 1e-4 else f"{value:.15f}".rstrip("0")).partition(".")
    left = [place for place in section.places if place < section.point] or [section.places[0]]
    for place in reversed(left[1:]):
        whole, texts[place] = whole[:-1], whole[-1:] or "0" * (section.tokens[place] == "0")
    texts[left[0]] = whole or "0" * (section.tokens[left[0]] == "0")
    if decimals := decimals.ljust(section.tokens[section.point :].count("0") if pad else 0, "0"):
        texts[left[-1]] += f".{decimals}"


def _date_from_days(days: float, day_zero: date) -> Cell:
    """Return the date or time that a count of days stands for, or the count if it is out of range."""
    if not 0 <= days < 2_900_000:
        return days
    moment = datetime.combine(day_zero, time()) + timedelta(seconds=round(days * 86400))
    return moment.time() if days < 1 else moment if moment.time() != time() else moment.date()
