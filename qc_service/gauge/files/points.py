"""Profiles among the rows of an instrument's export."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from qc_service.errors import InputError
from qc_service.gauge.files import columns, units
from qc_service.gauge.files.cells import Sheet, not_a_scan, to_numbers
from qc_service.gauge.files.limits import check_pages
from qc_service.gauge.files.pages import PointProfile
from qc_service.messages import Message

_FEWEST_POINTS = 5
_FEWEST_BESIDE_ANOTHER = 30  # fewer rows beside a longer table are settings or results, not a second profile
_NO_READING = ("", "nan", "n/a", "-", "--", "---", "***")
_REMARKS = 200  # lines at each end of a sheet that are searched for units


@dataclass(frozen=True, eq=False)
class Table:
    """Positions and heights in the file's own units, which are None where it does not name them."""

    x: NDArray[np.float64]
    y: NDArray[np.float64]
    lines: NDArray[np.intp]  # where each point stands in the file, from 1
    units_mm: tuple[float | None, float | None]


def find_tables(sheets: list[Sheet]) -> list[Table]:
    """Each profile in the file: one for each sheet, and for each block of rows in which the positions start again."""
    numbers = [to_numbers(sheet.rows) for sheet in sheets]
    blocks = [_blocks(sheet, values) for sheet, values in zip(sheets, numbers, strict=True)]
    longest = max((len(rows) for _, found in blocks for rows in found), default=0)
    if longest < _FEWEST_POINTS:
        raise not_a_scan()
    enough = min(longest, max(_FEWEST_BESIDE_ANOTHER, longest // 10))
    tables: list[Table] = []
    for sheet, values, (full, found) in zip(sheets, numbers, blocks, strict=True):
        remarks = [" ".join(row).strip() for row in sheet.rows[:_REMARKS] + sheet.rows[_REMARKS:][-_REMARKS:]]
        names = [""] * len(full)
        first = len(tables)
        for rows in found:
            if len(rows) < _FEWEST_POINTS or (len(rows) < enough and len(tables) == first):
                continue
            above = [sheet.rows[row] for row in range(max(0, rows[0] - 20), rows[0]) if _is_text(values[row, full])]
            own = columns.headings([row for row in above if any(row)], full, split_at_spaces=sheet.split_at_spaces)
            try:
                table = _table(values[rows][:, full], own if any(own) else names, rows + 1, remarks)
            except InputError:
                if len(rows) < enough:
                    continue
                raise
            names = own if any(own) else names
            if len(tables) > first and _continues(tables[-1], table):  # as after a heading repeated on each page
                tables[-1] = _joined(tables[-1], table)
            elif len(rows) >= enough:
                tables.append(table)
                check_pages(len(tables))
    return tables


def to_profile(table: Table, given_units: str | None, page: int) -> PointProfile:
    given = units.parse_units(given_units) if given_units else (None, None)
    x_unit, y_unit = (own or other for own, other in zip(table.units_mm, given, strict=True))
    x, y = table.x, table.y
    along = x if x[-1] > x[0] else -x
    # An encoder may jitter by a step or so. More than that is a return stroke or a second profile.
    back = np.maximum.accumulate(along) - along > 3 * np.ptp(x) / len(x)
    positions, group, counts = np.unique(x, return_inverse=True, return_counts=True)
    if back.any() or len(positions) < max(_FEWEST_POINTS, len(x) / 20):
        raise InputError(
            Message(
                "The positions do not run one way: see row {row}. Export one pass of the stylus, positions first.",
                row=table.lines[back.argmax()],
            )
        )
    if x_unit is None or y_unit is None:
        raise InputError(
            Message(
                "The file does not name its units. Give them, for example “mm”, or “mm,um” for positions and heights. "
                "Its positions span {x:.4g} and its heights {y:.4g}.",
                x=np.ptp(x),
                y=np.ptp(y),
            ),
            "units",
        )
    return PointProfile(positions * x_unit, np.bincount(group, y) / counts * y_unit, page)


def _is_text(row: NDArray[np.float64]) -> bool:
    return bool(np.isfinite(row).sum() < 2)


def _blocks(sheet: Sheet, values: NDArray[np.float64]) -> tuple[list[int], list[NDArray[np.intp]]]:
    """The well-filled columns, and runs of rows with numbers in them. Other columns are tables printed alongside."""
    filled = np.isfinite(values)
    counts = filled.sum(axis=0)
    full = [int(column) for column in np.flatnonzero(counts > 0.5 * counts.max(initial=0))]
    if len(full) < 2:
        return full, []
    in_row = filled[:, full].sum(axis=1)
    rows = np.flatnonzero(in_row >= 2)
    # Only words end a run: empty rows and missing readings do not.
    worded = np.zeros(len(values), bool)
    for row in np.flatnonzero(in_row == 0):
        worded[row] = any(cell.lower() not in _NO_READING for cell in sheet.rows[row])
    breaks = np.cumsum(worded)[rows]
    return full, np.split(rows, np.flatnonzero(np.diff(breaks)) + 1)


def _table(values: NDArray[np.float64], names: list[str], lines: NDArray[np.intp], remarks: list[str]) -> Table:
    x, y, read = columns.choose([columns.Column(name, values[:, index]) for index, name in enumerate(names)])
    if read.sum() < _FEWEST_POINTS:
        raise not_a_scan()
    x_unit, y_unit = (
        units.heading_unit(column.heading)
        or units.declared_unit(remarks, axis)
        or units.reported_unit(remarks, axis, float(np.ptp(column.values[read])))
        for axis, column in enumerate((x, y))
    )
    return Table(x.values[read], y.values[read], lines[read], (x_unit, y_unit))


def _continues(table: Table, more: Table) -> bool:
    direction = np.sign(table.x[-1] - table.x[0])
    onward = direction * (more.x[0] - table.x[-1]) > 0 and direction * (more.x[-1] - more.x[0]) > 0
    return bool(onward and more.units_mm in (table.units_mm, (None, None)))


def _joined(table: Table, more: Table) -> Table:
    return replace(table, x=np.r_[table.x, more.x], y=np.r_[table.y, more.y], lines=np.r_[table.lines, more.lines])
