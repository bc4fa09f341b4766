"""From the points as a file holds them to a profile in millimetres."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qc_service.errors import InputError
from qc_service.gauge.files import units
from qc_service.gauge.files.dropouts import find_dropouts
from qc_service.gauge.files.limits import MAX_READING
from qc_service.gauge.files.pages import PointProfile
from qc_service.language.messages import Message

MIN_POINTS = 5  # a run of fewer numbers is taken for settings or results, and a profile with fewer readings is refused
NO_UNITS = Message(
    "The file does not name its units. Give them, for example “mm”, or “mm,um” for positions and heights. "
    "Its positions span {x:.4g} and its heights {y:.4g}."
)

# Positions may go back by this many average steps, as an encoder jitters. A file that goes back further is refused, or
# a return stroke or a second profile would be averaged into the first.
_MAX_JITTER_STEPS = 3
_MAX_POINTS_PER_POSITION = 20  # on average; a column that repeats more is not the positions of one pass


@dataclass(frozen=True, eq=False)
class Table:
    """Positions and heights in the file's own units, which are None where it does not name them."""

    x: NDArray[np.float64]
    y: NDArray[np.float64]  # NaN where the file says that it has no reading
    lines: NDArray[np.intp]  # where each point stands in the file, from 1
    units_mm: tuple[float | None, float | None]


def to_profile(table: Table, given_units: str | None, page: int) -> PointProfile:
    """Return the table in millimetres, sorted and without dropouts. `given_units` serve where it names none."""
    given = units.parse_units(given_units) if given_units else (None, None)
    x_unit, y_unit = (own or other for own, other in zip(table.units_mm, given, strict=True))
    placed = np.abs(table.x) < MAX_READING
    heights = np.where(placed & (np.abs(table.y) < MAX_READING), table.y, np.nan)
    read = np.isfinite(heights)
    if x_unit and y_unit and read.sum() >= MIN_POINTS:
        steps = np.abs(np.diff(table.x[placed]))
        read = ~find_dropouts(heights * y_unit, float(np.median(steps[steps > 0])) * x_unit if steps.any() else 0)
    if read.sum() < MIN_POINTS:
        raise InputError(Message("The profile holds almost no readings. Check the instrument's range and trace again."))
    x, y = table.x[read], table.y[read]
    along = x if x[-1] > x[0] else -x
    back = np.maximum.accumulate(along) - along > _MAX_JITTER_STEPS * np.ptp(x) / len(x)
    positions, group, counts = np.unique(x * (x_unit or 1), return_inverse=True, return_counts=True)
    if back.any() or len(positions) < max(MIN_POINTS, len(x) / _MAX_POINTS_PER_POSITION):
        raise InputError(
            Message(
                "The positions do not run one way: see row {row}. Export one pass of the stylus, positions first.",
                row=table.lines[read][back.argmax()],
            )
        )
    if x_unit is None or y_unit is None:
        raise InputError(Message(NO_UNITS.text, x=np.ptp(x), y=np.ptp(y)), "units")
    note = Message("Points with no reading were left out: {count} of {total}.", count=(~read).sum(), total=len(read))
    return PointProfile(positions, np.bincount(group, y) / counts * y_unit, page, () if read.all() else (note,))
