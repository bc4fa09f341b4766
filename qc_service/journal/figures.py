"""Read numbers in cells: with either decimal mark, grouped thousands or a unit, and several in one cell."""

import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

from qc_service.errors import InputError
from qc_service.journal.cells import check_not_date, shown
from qc_service.journal.headings import TARGETS, UNITS, unit_of
from qc_service.journal.model import AmbiguousCellError
from qc_service.language.messages import Message
from qc_service.spelling.numbers import parse_number
from qc_service.workbooks.cells import Cell, Formatted

MARKS = {"comma": ",", "point": "."}
_OTHER_MARK = {",": ".", ".": ","}
_PLAIN = re.compile(r"\d{1,9}([.,]\d{1,2})?", re.ASCII)
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)  # 1,234 may be a decimal or grouped thousands
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' ’])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d+)?", re.ASCII)
_DECIMAL = re.compile(r"[+-]?\d*([.,])\d+([eE][+-]?\d+)?", re.ASCII)
_WITH_UNIT = re.compile(r"(.*\d) ?([^\W\d]+|%)\.?")
_LIST_SEPARATOR = re.compile(r"[;/|\n]|,\s")


@dataclass(frozen=True)
class NumberStyle:
    """How the numbers of one column are written."""

    target: str  # one of TARGETS
    decimal_mark: str | None  # chosen by the user, or evident from the column itself
    mark_nearby: str | None = None  # evident from the sheet's columns of numbers together
    separator: str = ""  # between the cells of a text file


def decimal_marks(cells: Iterable[Cell]) -> set[str]:
    """Return the marks that these cells certainly use as decimal marks."""
    marks = set()
    for cell in {cell for cell in cells if isinstance(cell, str)}:
        for part in _split_numbers(cell):
            if _AMBIGUOUS.fullmatch(part):
                continue
            if found := _DECIMAL.fullmatch(part):
                marks.add(found[1])
            elif (found := _GROUPED.fullmatch(part)) and (mark := found[2] or _OTHER_MARK.get(found[1])):
                marks.add(mark)
    return marks


def read_numbers(cell: Cell, style: NumberStyle) -> tuple[float, ...]:
    """Return the cell's numbers, converted to the unit of the field that the column fills.

    Raise AmbiguousCellError if the decimal mark is ambiguous, and InputError if the cell holds something else.
    """
    target = TARGETS[style.target]
    if isinstance(cell, float) and math.isfinite(cell):
        return (_scaled(cell, target.factor),)
    if isinstance(cell, Formatted):
        in_unit = UNITS[target.field].get(unit_of(cell.unit.rstrip("."))) if cell.unit else style.target
        if in_unit:
            return (_scaled(cell.value, TARGETS[in_unit].factor),)
    check_not_date(cell)
    text = shown(cell)
    if text.startswith("="):
        raise InputError(Message("“{text}” is a formula that was never calculated. Type its value.", text=text[:40]))
    if _PLAIN.fullmatch(text):
        return (_scaled(float(text.replace(",", ".")), target.factor),)
    parts = [_split_off_unit(part, target.field) for part in _split_numbers(text)]
    # In "4400; 4500 kgf" the unit applies to both numbers.
    common = next((factor for _part, factor in reversed(parts) if factor), target.factor)
    try:
        if numbers := tuple(_scaled(_read_number(part, style), factor or common) for part, factor in parts):
            return numbers
    except InputError:
        pass
    raise InputError(Message("“{text}” is not a number.", text=text[:40]))


def _split_numbers(text: str) -> list[str]:
    """Split a cell's text into one text for each number, with its unit if it has one."""
    text = unicodedata.normalize("NFKC", text[:2000]).replace("−", "-").strip("[]")
    parts = []
    for item in filter(None, (item.strip() for item in _LIST_SEPARATOR.split(text))):
        bare = found[1] if (found := _WITH_UNIT.fullmatch(item)) else item
        if _GROUPED.fullmatch(bare):
            parts.append(item)
            continue
        # A comma separates numbers where it cannot be their decimal mark: "44.8,45.1" and "44,45,46".
        at_commas = " " not in bare and ("." in bare or bare.count(",") > 1)
        pieces = bare.split(",") if at_commas else bare.split()
        if at_commas and "." not in bare and len({len(piece) for piece in pieces}) > 1:
            pieces = [bare]  # "44,8,45,1" is not a list of whole numbers
        parts += [*pieces[:-1], pieces[-1] + item[len(bare) :]]
    return parts


def _split_off_unit(part: str, field: str) -> tuple[str, float | None]:
    """Return the number's text and its unit's factor. The factor is None if it names no unit of this field."""
    if (found := _WITH_UNIT.fullmatch(part)) and (target := UNITS[field].get(unit_of(found[2].casefold()))):
        return found[1], TARGETS[target].factor
    return part, None


def _read_number(text: str, style: NumberStyle) -> float:
    """Parse one number, using the column's style to decide what 1,234 means."""
    if found := _AMBIGUOUS.fullmatch(text):
        mark = found[1]
        decimal, grouped = float(text.replace(mark, ".")), float(text.replace(mark, ""))
        if style.decimal_mark:
            return decimal if style.decimal_mark == mark else grouped
        if style.mark_nearby and style.mark_nearby != mark:
            return grouped
        # Where thousands are plausible, as in 4,568 kgf, the other columns are not enough to make it a decimal.
        if not TARGETS[style.target].may_be_thousands and (style.mark_nearby or mark != style.separator):
            return decimal
        readings = {name: decimal if MARKS[name] == mark else grouped for name in MARKS}
        raise AmbiguousCellError(
            "decimal_mark",
            Message("Is “{text}” {small:g} or {large:g}?", text=text, small=decimal, large=grouped),
            {name: Message("It is {value:g}", value=value) for name, value in readings.items()},
        )
    if found := _GROUPED.fullmatch(text):
        text = text.replace(found[1], "")
    return parse_number(text)


def _scaled(value: float, factor: float) -> float:
    """Multiply, and round to twelve significant digits so that 44800 N is exactly 44.8 kN."""
    return float(f"{value * factor:.12g}")
