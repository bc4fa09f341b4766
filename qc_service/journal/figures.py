"""Numbers in cells: either decimal mark, grouped thousands, a unit after them, several in one cell."""

import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

from qc_service.errors import InputError
from qc_service.journal.cells import refuse_date, shown
from qc_service.journal.headings import TARGETS, UNITS, unit_of
from qc_service.journal.model import DoubtError
from qc_service.language.messages import Message
from qc_service.spelling.numbers import parse_number
from qc_service.workbooks.cells import Cell, Formatted

MARKS = {"comma": ",", "point": "."}
_OTHER = {",": ".", ".": ","}
_PLAIN = re.compile(r"\d{1,9}([.,]\d{1,2})?", re.ASCII)
_DOUBTFUL = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' ’])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d+)?", re.ASCII)
_DECIMAL = re.compile(r"[+-]?\d*([.,])\d+([eE][+-]?\d+)?", re.ASCII)
_WITH_UNIT = re.compile(r"(.*\d) ?([^\W\d]+|%)\.?")
_BETWEEN = re.compile(r"[;/|\n]|,\s")


@dataclass(frozen=True)
class NumberStyle:
    """How one column is written."""

    target: str
    decimal_mark: str | None  # as a person says, or as the column itself shows
    mark_nearby: str | None = None  # as the other columns show
    separator: str = ""


def decimal_marks(cells: Iterable[Cell]) -> set[str]:
    """The marks that these cells show beyond doubt to be decimal."""
    marks = set()
    for cell in {cell for cell in cells if isinstance(cell, str)}:
        for part in _parts(cell):
            if _DOUBTFUL.fullmatch(part):
                continue
            if found := _DECIMAL.fullmatch(part):
                marks.add(found[1])
            elif (found := _GROUPED.fullmatch(part)) and (mark := found[2] or _OTHER.get(found[1])):
                marks.add(mark)
    return marks


def read_numbers(cell: Cell, style: NumberStyle) -> tuple[float, ...]:
    """In the unit of the field that the column fills."""
    target = TARGETS[style.target]
    if isinstance(cell, float) and math.isfinite(cell):
        return (_scaled(cell, target.factor),)
    if isinstance(cell, Formatted):
        in_unit = UNITS[target.field].get(unit_of(cell.unit.rstrip("."))) if cell.unit else style.target
        if in_unit:
            return (_scaled(cell.value, TARGETS[in_unit].factor),)
    refuse_date(cell)
    text = shown(cell)
    if text.startswith("="):
        raise InputError(Message("“{text}” is a formula that was never calculated. Type its value.", text=text[:40]))
    if _PLAIN.fullmatch(text):
        return (_scaled(float(text.replace(",", ".")), target.factor),)
    parts = [_without_unit(part, target.field) for part in _parts(text)]
    # In "4400; 4500 kgf" the one unit stands for all.
    common = next((factor for _part, factor in reversed(parts) if factor), target.factor)
    try:
        if numbers := tuple(_scaled(_number(part, style), factor or common) for part, factor in parts):
            return numbers
    except InputError:
        pass
    raise InputError(Message("“{text}” is not a number.", text=text[:40]))


def _parts(text: str) -> list[str]:
    text = unicodedata.normalize("NFKC", text[:2000]).replace("−", "-").strip("[]")
    parts = []
    for item in filter(None, (item.strip() for item in _BETWEEN.split(text))):
        bare = found[1] if (found := _WITH_UNIT.fullmatch(item)) else item
        if _GROUPED.fullmatch(bare):
            parts.append(item)
            continue
        # A comma parts numbers where it cannot be their decimal mark: "44.8,45.1" and "44,45,46".
        at_commas = " " not in bare and ("." in bare or bare.count(",") > 1)
        pieces = bare.split(",") if at_commas else bare.split()
        if at_commas and "." not in bare and len({len(piece) for piece in pieces}) > 1:
            pieces = [bare]  # "44,8,45,1" is no list of whole numbers
        parts += [*pieces[:-1], pieces[-1] + item[len(bare) :]]
    return parts


def _without_unit(part: str, field: str) -> tuple[str, float | None]:
    if (found := _WITH_UNIT.fullmatch(part)) and (target := UNITS[field].get(unit_of(found[2].casefold()))):
        return found[1], TARGETS[target].factor
    return part, None


def _number(text: str, style: NumberStyle) -> float:
    if found := _DOUBTFUL.fullmatch(text):
        mark = found[1]
        decimal, grouped = float(text.replace(mark, ".")), float(text.replace(mark, ""))
        if style.decimal_mark:
            return decimal if style.decimal_mark == mark else grouped
        if style.mark_nearby and style.mark_nearby != mark:
            return grouped
        # Whatever its neighbours do, 4,568 kgf is too like a grouped number to be read as four and a half.
        if not TARGETS[style.target].may_be_thousands and (style.mark_nearby or mark != style.separator):
            return decimal
        readings = {name: decimal if MARKS[name] == mark else grouped for name in MARKS}
        raise DoubtError(
            "decimal_mark",
            Message("Is “{text}” {small:g} or {large:g}?", text=text, small=decimal, large=grouped),
            {name: Message("It is {value:g}", value=value) for name, value in readings.items()},
        )
    if found := _GROUPED.fullmatch(text):
        text = text.replace(found[1], "")
    return parse_number(text)


def _scaled(value: float, factor: float) -> float:
    """Twelve figures drop the noise of binary arithmetic, so that 44800 N is 44.8 kN exactly."""
    return float(f"{value * factor:.12g}")
