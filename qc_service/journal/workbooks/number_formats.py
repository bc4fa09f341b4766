"""What a number format makes of a stored value: 7 shown as A-007, 0.888 as 88.8 %, 46095 as a date.

A format's rounding is never applied, since the stored figures are the better ones.
"""

import operator
import re
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import lru_cache

from qc_service.journal.cells import DASHES, clean
from qc_service.journal.model import Cell, Formatted

# Those that a file gives by number alone, as far as they matter here.
BUILT_IN = {
    **dict.fromkeys((2, 4, 39, 40), "0.00"),
    **dict.fromkeys((9, 10), "0%"),
    **dict.fromkeys((*range(14, 23), *range(27, 37), 45, 46, 47, *range(50, 59)), "d.m.y h:mm"),
    **dict.fromkeys((41, 43), '0;-0;"-"'),
}
_NAMED = {"percent": "0%", "fixed": "0.00", "standard": "0.00"} | dict.fromkeys(
    ("general number", "scientific", "currency", "euro currency", "yes/no", "true/false", "on/off"), ""
)
_TOKEN = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]|general|e[+-]|.', re.IGNORECASE | re.DOTALL)
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=) *(-?\d+(?:\.\d+)?)\]")
_COMPARE = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge, "=": operator.eq}
_DIGITS = ("0", "#", "?")
_FIGURE = re.compile(r"(\d+(?:[\s.,'’]\d{3})*?)(?:[.,](\d+))?\s*([^\d\s.,]\D*)?")
_NO_FIGURE = re.compile(r"#*|[\d.,]+E[+-]?\d+")
_FRACTION = re.compile(r"(\d+ +)?\d+/\d+")


@dataclass(frozen=True)
class _Section:
    """One of the parts between a format's semicolons."""

    tokens: tuple[str, ...]
    condition: tuple[str, float] | None
    is_date: bool
    is_plain: bool  # it can change nothing that matters
    places: tuple[int, ...]  # the tokens that stand for digits
    point: int
    scale: float


def number_as_shown(value: float, code: str, day_zero: date) -> Cell:
    sections = _sections(code)
    section = _section_for(value, sections)
    if section.is_date:
        return _moment(value, day_zero)
    if section.is_plain or not abs(value) < 1e15:
        return value
    value = float(f"{value * section.scale:.15g}")
    if value < 0:
        return value
    tokens, places = section.tokens, section.places
    texts = [_literal(token) for token in tokens]
    is_own_zero = value == 0 and section is not sections[0] and "0" not in tokens and "general" not in tokens
    if not places or is_own_zero:
        words = clean("".join(texts))
        return words if words not in DASHES else Formatted(value, "-") if is_own_zero and sections[0].places else value
    before, after = "".join(texts[: places[0]]), "".join(texts[places[-1] + 1 :])
    is_worded = before.strip() or any(texts[places[0] : places[-1]]) or any(map(str.isdigit, after))
    _fill_in(texts, section, value, pad=bool(is_worded) or not value.is_integer())
    text = clean("".join(texts))
    return text if is_worded else _figure(value, text, after.strip())


def text_as_shown(text: str, code: str) -> str:
    if text and "@" in code and "@" in (tokens := _sections(code)[-1].tokens):
        return clean("".join(text if token == "@" else _literal(token) for token in tokens))
    return text


def number_beside_text(value: float, text: str) -> Cell:
    """For a file that stores what the cell shows beside its value."""
    if value < 0 or _NO_FIGURE.fullmatch(text) or (_FRACTION.fullmatch(text) and not value.is_integer()):
        return value
    if not (found := _FIGURE.fullmatch(text[:100])):
        return text if text not in DASHES else value or Formatted(0.0, "-")
    whole, decimals, unit = re.sub(r"\D", "", found[1]), found[2] or "", found[3] or ""
    if abs(float(f"{whole}.{decimals}") - value) <= 0.51 * 10 ** -len(decimals):
        if decimals and float(f"{whole}.{decimals}") == value and not value.is_integer():
            return _figure(value, f"{whole}.{decimals}{text[found.end(2) :]}", unit)
        return _figure(value, f"{value:0{len(whole)}.15g}{text[found.end(2 if decimals else 1) :]}", unit)
    return value if not unit and abs(float(whole + decimals) - value) <= 0.51 else text  # 1,234 may be grouped


def _figure(value: float, text: str, unit: str) -> Cell:
    return value if text == f"{value:.15g}" else Formatted(value, text, unit)


@lru_cache(maxsize=1024)
def _sections(code: str) -> list[_Section]:
    if re.fullmatch(r"\w+ (date|time)", code, re.IGNORECASE):
        code = BUILT_IN[14]
    parts: list[list[str]] = [[]]
    for token in _TOKEN.findall(_NAMED.get(code.lower(), code)[:255] or "general"):
        if token == ";":
            parts.append([])
        else:
            parts[-1].append("general" if token.lower() == "general" else token)
    return [_section(tuple(tokens)) for tokens in parts]


def _section(tokens: tuple[str, ...]) -> _Section:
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
    if sections[0].condition:
        for section in sections:
            if not section.condition or _COMPARE.get(section.condition[0], operator.ne)(value, section.condition[1]):
                return section
    return sections[2] if value == 0 and len(sections) > 2 else sections[0]


def _literal(token: str) -> str:
    if token in (*_DIGITS, ",", "general") or token[0] in "_*":
        return ""
    if token[0] == "[":
        return token[2:-1].partition("-")[0] if token.startswith("[$") else ""
    return token[1:-1] if token[0] == '"' else token[-1] if token != "." else ""


def _fill_in(texts: list[str], section: _Section, value: float, *, pad: bool) -> None:
    """Put the value's digits in their places. Without `pad`, 101.00 is written 101."""
    whole, _point, decimals = (f"{value:.15g}" if value >= 1e-4 else f"{value:.15f}".rstrip("0")).partition(".")
    left = [place for place in section.places if place < section.point] or [section.places[0]]
    for place in reversed(left[1:]):
        whole, texts[place] = whole[:-1], whole[-1:] or "0" * (section.tokens[place] == "0")
    texts[left[0]] = whole or "0" * (section.tokens[left[0]] == "0")
    if decimals := decimals.ljust(section.tokens[section.point :].count("0") if pad else 0, "0"):
        texts[left[-1]] += f".{decimals}"


def _moment(days: float, day_zero: date) -> Cell:
    if not 0 <= days < 2_900_000:
        return days
    moment = datetime.combine(day_zero, time()) + timedelta(seconds=round(days * 86400))
    return moment.time() if days < 1 else moment if moment.time() != time() else moment.date()
