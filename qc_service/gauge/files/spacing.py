"""The distance between points, for a file that gives only heights."""

import re

import numpy as np
from numpy.typing import NDArray

from qc_service.gauge.files.limits import MAX_READING, cut_short
from qc_service.gauge.files.units import UNIT, declared_unit, size_mm

Spacing = tuple[float, float | None]  # the step, and its unit in millimetres where the file names one

_STEP = (
    r"spacing|step|increment|interval|sampling(?! (?:length|rate|freq|speed|time))|pitch|d[ _]?x|delta[ _]?x|δx"
    r"|x[ _-]?(?:scale|res(?:olution)?)|(?:lateral|horizontal) resolution|resolution(?=.*/\s*(?:sample|point|pt))"
    r"|шаг|интервал|дискретность"
)
_LENGTH = r"length|длина"
_COUNT = r"points|count|samples|точек"
# The fins have a pitch too, the heights a step, and a filter a length.
_ANOTHER_FIGURE = re.compile(
    r"(?<![^\W\d_])(?:fins?|[zy]|height|vertical|time|cut-?off|filter|sampling length|wave|р[её]б|ореб|высот|врем"
    r"|базов|отсеч)(?![a-z])",
    re.IGNORECASE,
)
_MAX_STEP_MM = 0.5  # a coarser step could not show a gap, so such a figure is the fin pitch


def stated_spacing(lines: list[str], count: int | None) -> Spacing | None:
    """Return the spacing from a line such as "Step: 5 µm", or from "Length (mm);20" and the `count` of points."""
    axis_unit = declared_unit(lines, 0)
    steps = {step for step in _figures(lines, _STEP, axis_unit) if step[0] * (step[1] or 0) <= _MAX_STEP_MM}
    if not steps and count:
        stated = _figures(lines, _COUNT, None)
        if stated and min(number for number, _ in stated) > count + 1:  # the rest would be stretched to the length
            raise cut_short()
        steps = {(length / (count - 1), unit) for length, unit in _figures(lines, _LENGTH, axis_unit)}
    return steps.pop() if len(steps) == 1 else None


def leading_spacing(values: NDArray[np.float64]) -> Spacing | None:
    """Return the spacing if the values begin with the length and the count of heights, as a Surfcom's do."""
    length, count, follow = values[0], values[1], len(values) - 2
    if not (length > 0 and count > 1 and count.is_integer()):
        return None
    if abs(count - follow) <= 1:
        return length / (count - 1), None
    if count > follow and (values[2:] % 1 > 0).any():
        raise cut_short()
    return None


def _figures(lines: list[str], name: str, axis_unit: float | None) -> set[Spacing]:
    pattern = re.compile(
        rf"(?<![^\W\d_])(?:{name})(\D{{0,40}}?)((?:\d+(?:[.,]\d+)?|\.\d+)(?:e[+-]?\d+)?)[\s,;(\[]*({UNIT}|[^\W\d_]+)?",
        re.IGNORECASE,
    )
    figures = set()
    for line in lines:
        for found in pattern.finditer(line):
            label = re.split(r"\d", line[: found.start()])[-1] + line[found.start() : found.start(2)]
            words = re.findall(rf"(?<![^\W\d_]){UNIT}", f"{found[1]} {found[3] or ''}", re.IGNORECASE)
            is_time = re.search(r"(?i)(?<![^\W\d_])(m?s|sec|k?hz|м?с|к?гц)\b", f"{found[1]} {found[3] or ''}")
            value = float(found[2].replace(",", "."))
            if 0 < value < MAX_READING and not is_time and not _ANOTHER_FIGURE.search(label):
                figures.add((value, size_mm(words[-1]) if words else axis_unit))
    return figures
