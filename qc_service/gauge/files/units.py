"""Units of length as instruments and people write them. A unit is given as its size in millimetres."""

import re
from functools import lru_cache

from qc_service.errors import InputError
from qc_service.language.messages import Message

_SPELLINGS = {
    r"mm|millimet(?:er|re)s?|мм|миллиметр\w*": 1.0,
    # "?m" is what is left of µm in a file saved in an encoding without the letter.
    r"[µμu?\ufffd]m|mkm|microns?|micromet(?:er|re)s?|мкм|микрон\w*|микрометр\w*": 1e-3,
    r"nm|nanomet(?:er|re)s?|нм|нанометр\w*": 1e-6,
    r"å|angstroms?|ангстрем\w*": 1e-7,
    r"cm|centimet(?:er|re)s?|см|сантиметр\w*": 10.0,
    r"m|met(?:er|re)s?|м|метр\w{0,2}": 1000.0,
    r"[µμu]in(?:ch)?|microinch(?:es)?": 25.4e-6,
    r"mils?|thou": 0.0254,
    r"inch(?:es)?|in(?=\s*(?:[\])]|$))|дюйм\w*": 25.4,
}
UNIT = "(?:" + "|".join(_SPELLINGS) + r")(?![^\W\d_])"
_UNIT_WORD = re.compile(rf"(?<![^\W\d_]){UNIT}", re.IGNORECASE)
_AXES = (r"[xх]|lateral|horizontal", r"[zyу]|height|vertical|высот\w*")
_UNITS_WORD = r"(?:units?|единиц\w*(?:\s+измерения)?|ед\.(?:\s*изм\.?)?)"
# A column takes the unit of a figure in the remarks, such as Rt, only if its span divided by that figure lies within
# these limits. With much wider limits, a column in other units would be given the wrong one.
_MIN_SPAN_RATIO = 0.5
_MAX_LENGTH_SPAN_RATIO = 12.0  # the upper limit for positions, which may span several reported cut-offs
_MAX_HEIGHT_SPAN_RATIO = 5.0  # the upper limit for heights, which a tilt spreads beyond the reported roughness
_STATED_FIGURES = (
    (r"length|длина(?: \w+)?|cut(?:-?off)?|[λl]c", _MIN_SPAN_RATIO, _MAX_LENGTH_SPAN_RATIO),
    (r"[rp]t|[rp]z|[rp]max", _MIN_SPAN_RATIO, _MAX_HEIGHT_SPAN_RATIO),
)

_MAX_QUOTED_CHARS = 40  # of wrong units, so that the error message stays short


def units_in(text: str) -> list[float]:
    """Return the size in millimetres of each unit that the text names."""
    return [size_mm(word) for word in _UNIT_WORD.findall(text)]


def without_units(text: str) -> str:
    """Return the text with a space in place of each unit."""
    return _UNIT_WORD.sub(" ", text)


def heading_unit(heading: str) -> float | None:
    """Return the one unit in a heading, or None. A speed or a scaled unit (mm/s, 0.1 µm, mm × 10) gives None."""
    found = set(units_in(heading))
    scaled = re.search(rf"(?<![^\W\d_])(?:\d[.,]\d+|10+|10\^?-\d)\s*{UNIT}|{UNIT}\s*(?:/|[*×x·]\s*\d)", heading, re.I)
    return found.pop() if len(found) == 1 and not scaled else None


def parse_units(text: str) -> tuple[float, float]:
    """Return the units of x and y from "mm" or "mm,um"."""
    words = re.split(r"[\s,;/]+", text.strip())
    if len(words) > 2 or not all(_UNIT_WORD.fullmatch(word) for word in words):
        raise InputError(
            Message(
                "“{text}” are not units of length. Write, for example, “mm”, or “mm,um” for positions and heights.",
                text=text[:_MAX_QUOTED_CHARS],
            ),
            "units",
        )
    return size_mm(words[0]), size_mm(words[-1])


def declared_unit(lines: list[str], axis: int) -> float | None:
    """Return the unit from a line such as "Z unit: µm" or "Units: mm". Axis 0 is the position and 1 the height."""
    name = rf"(?:{_AXES[axis]})"
    patterns = (
        rf"\b(?:{name}[\W_]*(?:axis\W*)?{_UNITS_WORD}|{_UNITS_WORD}[\W_]*(?:по\s+)?(?:оси\s+)?{name})\W+?({UNIT})",
        rf"^\W*{_UNITS_WORD}\W.*?\b{name}\W+?(?:in\s+|в\s+)?({UNIT})",
        rf"^\W*{_UNITS_WORD}\W+?({UNIT})\W*$",
    )
    for pattern in patterns:
        found = {size_mm(match[1]) for line in lines if (match := re.search(pattern, line, re.IGNORECASE))}
        if len(found) == 1:
            return found.pop()
    return None


def reported_unit(lines: list[str], axis: int, span: float) -> float | None:
    """Return the unit of a figure reported beside the points (Rt, the length), if the column's span matches it."""
    name, least, most = _STATED_FIGURES[axis]
    figures = re.findall(rf"\b(?:{name})[\s:=]+(\d+(?:[.,]\d+)?)\s*({UNIT})", "\n".join(lines), re.IGNORECASE)
    found = {size_mm(unit) for text, unit in figures if span / most <= float(text.replace(",", ".")) <= span / least}
    return found.pop() if len(found) == 1 else None


@lru_cache(256)
def size_mm(word: str) -> float:
    """Return the size in millimetres of a unit that matches UNIT."""
    return next(size for spelling, size in _SPELLINGS.items() if re.fullmatch(spelling, word, re.IGNORECASE))
