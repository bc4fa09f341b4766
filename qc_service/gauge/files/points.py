"""Profiles among the rows of an instrument's export: on sheets of their own, one below another, or side by side."""

import re
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qc_service.errors import InputError
from qc_service.gauge.files import columns, spacing, units
from qc_service.gauge.files.cells import Numbers, Row, Sheet, not_a_scan, to_numbers
from qc_service.gauge.files.columns import Column
from qc_service.gauge.files.flags import marked_bad
from qc_service.gauge.files.journals import is_journal, journal_error
from qc_service.gauge.files.limits import check_pages
from qc_service.gauge.files.profiles import MIN_POINTS, Table
from qc_service.language.messages import Message

Rows = NDArray[np.intp]

_MIN_SECOND_PROFILE_ROWS = 30  # fewer beside a longer table are settings or results, not a profile
_MISSING = re.compile(r"[-*?]{1,3}|[+-]?(nan|inf|1\.#\w+|[\d.,]+e\+?\d+)|#?n/?a|null|none|bad|err(or)?|#.*[!?]", re.I)
_NO_READING = re.compile(rf"[\W_]*|{_MISSING.pattern}", re.I)
_MAX_REMARK_LINES = 200  # at each end of a sheet, searched for units and spacing; all would be slow
# A table with more runs of rows is refused, to limit the time; a heading on every printed page makes many.
_MAX_BLOCKS = 50_000

_MAX_LENGTH_RATIO = 10  # a table so many times shorter than the longest may be results, unless headed as a profile
_MAX_HEADING_CHARS = 200  # of a row, tested for being a heading; long text would slow the patterns
_MAX_REMARK_CHARS = 500  # of a line, searched for units and spacing; long text would slow the patterns
_HEADING_SEARCH_ROWS = 20  # above the numbers, since empty rows may separate them from their headings
_FLAG_HEADING_ROWS = 3  # above the numbers; text higher up does not name a column of flags
_MAX_CHECKED_ENDS = 100  # rows where a profile ends that are checked for shifted columns; limits the time
# Only this many columns beside the heights are tested, to limit the time; flags in further ones are missed.
_MAX_FLAG_COLUMNS = 8
# A short table counts as a profile only if its heights are headed within this many columns from its left. With more, a
# table of results could pass for a profile.
_HEIGHTS_WITHIN_COLUMNS = 4


@dataclass(frozen=True, eq=False)
class _Area:
    """The columns of one table on a sheet, and its runs of rows with numbers."""

    sheet: Sheet
    numbers: Numbers
    full: list[int]  # the columns of numbers
    span: range  # these and their neighbours, which may hold flags
    blocks: list[Rows]


def find_tables(sheets: list[Sheet]) -> list[Table]:
    """Return each profile in the file. A short table beside a long one counts only if its headings say so."""
    others = [sheet for sheet in sheets if not is_journal(sheet)]
    areas = [area for sheet in others for area in _areas(sheet, to_numbers(sheet.rows))]
    longest = max((len(rows) for area in areas for rows in area.blocks), default=0)
    if longest < MIN_POINTS:
        raise journal_error() if len(others) < len(sheets) else not_a_scan()
    enough = min(longest, max(_MIN_SECOND_PROFILE_ROWS, longest // _MAX_LENGTH_RATIO))
    found: list[tuple[Table, bool]] = []
    for area in areas:
        found += _profiles(area, enough)
        check_pages(len(found))
    # A filtered copy beside the primary profile is the same specimen again.
    return [table for table, is_filtered in found if not is_filtered] or [table for table, _ in found]


def _areas(sheet: Sheet, numbers: Numbers) -> Iterator[_Area]:
    filled = np.isfinite(numbers.values)
    counts = filled.sum(axis=0)
    if counts.max(initial=0) < MIN_POINTS:
        return
    long = [int(column) for column in np.flatnonzero(counts >= min(_MIN_SECOND_PROFILE_ROWS, 0.5 * counts.max()))]
    rows = max(_blocks(sheet, filled, long), key=len)
    groups = columns.side_by_side(_columns(sheet, numbers, long, rows, _headings(sheet, filled, long, rows)))
    if sheet.split_at_spaces and len(groups) > 1:
        _check_not_shifted(numbers.values[rows], groups)
    edges = [0, *(group[0].index for group in groups[1:]), len(counts)]
    for group, start, end in zip(groups, edges, edges[1:], strict=False):
        most = max(counts[column.index] for column in group)
        # Columns with few numbers are tables printed alongside, unless they are named as the heights.
        full = [
            each.index for each in group if counts[each.index] > 0.5 * most or columns.names_a_profile(group[0], each)
        ]
        yield _Area(sheet, numbers, full, range(start, end), _blocks(sheet, filled, full))


def _blocks(sheet: Sheet, filled: NDArray[np.bool_], full: list[int]) -> list[Rows]:
    """Runs of rows with points in them. Only words end a run: empty rows and missing readings do not."""
    in_row = filled[:, full].sum(axis=1)
    least = min(2, len(full))
    worded, missing = np.zeros(len(filled), bool), filled[:, full[0]] & (in_row < least)
    for row in np.flatnonzero(in_row == 0):
        cells = sheet.rows[row] if len(full) == 1 else sheet.rows[row][: full[-1] + 1]
        words = " ".join(cell for cell in cells if not _NO_READING.fullmatch(cell))[:_MAX_HEADING_CHARS]
        worded[row] = bool(words) and (len(full) > 1 or columns.is_heading(words))
        missing[row] = len(full) == 1 and len(cells) > full[0] and bool(_MISSING.fullmatch(cells[full[0]]))
    rows = np.flatnonzero(in_row >= least)
    blocks = np.split(rows, np.flatnonzero(np.diff(np.cumsum(worded)[rows])) + 1)
    blocks = [block for block in blocks if len(block) >= MIN_POINTS]
    if len(blocks) > _MAX_BLOCKS:
        raise columns.unclear()
    return [_with_missing(block, missing, in_row, alone=len(full) == 1) for block in blocks] or [rows[:0]]


def _with_missing(block: Rows, missing: NDArray[np.bool_], in_row: Rows, *, alone: bool) -> Rows:
    """The block with its rows that hold no reading. Where heights stand `alone`, even an empty row is a step."""
    start, end = block[0], block[-1] + 1
    while start and missing[start - 1]:
        start -= 1
    while end < len(missing) and missing[end]:
        end += 1
    rows = np.arange(start, end)
    if alone and np.median(np.diff(block)) == 1:
        return rows
    return rows[(in_row[rows] > 0) | missing[rows]]


def _headings(sheet: Sheet, filled: NDArray[np.bool_], full: list[int], rows: Rows) -> list[str]:
    above = range(max(0, rows[0] - _HEADING_SEARCH_ROWS), rows[0]) if len(rows) else ()
    texts = [sheet.rows[row] for row in above if filled[row, full].sum() < min(2, len(full)) and any(sheet.rows[row])]
    if len(full) > 1:
        return columns.headings(texts, full, split_at_spaces=sheet.split_at_spaces)
    # Above a lone column stand its name and perhaps its unit. A line with a figure in it is a setting.
    heading = ""
    for row in texts[:-3:-1]:
        line = " ".join(row)
        if re.search(r"(?<![^\W\d_])\d", line) or (heading and units.without_units(heading).strip(" ()[],")):
            break
        heading = f"{line} {heading}".strip()
    return [heading]


def _columns(sheet: Sheet, numbers: Numbers, full: list[int], rows: Rows, names: list[str]) -> list[Column]:
    """Where cells name their units, each column is brought to one of them."""
    found = []
    for index, name in zip(full, names, strict=True):
        values, unit = numbers.values[rows, index], units.heading_unit(name)
        if index in numbers.units_mm and np.isfinite(named := numbers.units_mm[index][rows]).any():
            unit = unit or float(named[np.isfinite(named)][0])
            values = values * np.nan_to_num(named / unit, nan=1)
        found.append(Column(index, name, values, unit))
    return found


def _check_not_shifted(values: NDArray[np.float64], groups: list[list[Column]]) -> None:
    """With only spaces between cells, a profile moves into the columns of one on its left that has ended."""
    width = min(map(len, groups))
    points = np.stack([values[:, [column.index for column in group[:width]]] for group in groups], axis=1)
    present = np.isfinite(points).any(axis=2)
    for row in np.flatnonzero(np.diff(present.sum(axis=1)) < 0)[:_MAX_CHECKED_ENDS]:
        expected = 2 * points[row] - points[max(0, row - 1)]
        distances = np.abs(points[row + 1][:, None] - expected[None]).sum(axis=2)
        if (distances < distances.diagonal()[:, None]).any():
            raise InputError(
                Message("The profiles differ in length, and only spaces part their columns. Export them as CSV.")
            )


def _profiles(area: _Area, enough: int) -> list[tuple[Table, bool]]:
    """Return the area's profiles, each with whether it is filtered."""
    sheet, filled = area.sheet, np.isfinite(area.numbers.values)
    remarks = _lines(sheet.rows[:_MAX_REMARK_LINES] + sheet.rows[_MAX_REMARK_LINES:][-_MAX_REMARK_LINES:])
    names = [""] * len(area.full)
    found: list[tuple[list[Table], bool]] = []  # each in pieces
    for rows in area.blocks:
        if len(rows) < MIN_POINTS:
            continue
        own = _headings(sheet, filled, area.full, rows)
        block = _columns(sheet, area.numbers, area.full, rows, own if any(own) else names)
        is_named = any(
            columns.names_a_profile(x, y) for x in block[:2] for y in block[1:_HEIGHTS_WITHIN_COLUMNS] if x is not y
        )
        counts = len(rows) >= enough or (any(own) and is_named and len(rows) >= _MIN_SECOND_PROFILE_ROWS)
        if not counts and not found:
            continue
        try:
            tables = _tables(area, block, rows, remarks)
        except InputError:
            if not counts:
                continue
            raise
        names = own if any(own) else names
        before = found[-len(tables) :]
        if len(before) == len(tables) and _continues(before[0][0], tables[0][0]):  # as after a repeated heading
            for (pieces, _), (more, _) in zip(before, tables, strict=True):
                pieces.append(more)
        elif counts:
            found += [([table], is_filtered) for table, is_filtered in tables]
            check_pages(len(found))
    return [(_joined(pieces), is_filtered) for pieces, is_filtered in found]


def _lines(rows: list[Row]) -> list[str]:
    """Return the rows that hold a word, as lines of text."""
    return [
        line for row in rows if re.search(r"[^\W\d_]{2}|[^\W\d_eE]", line := " ".join(row).strip()[:_MAX_REMARK_CHARS])
    ]


def _tables(area: _Area, block: list[Column], rows: Rows, remarks: list[str]) -> list[tuple[Table, bool]]:
    x, heights, first = _spaced(area, block, rows) or (*columns.choose(block), 0)
    check_pages(len(heights))
    tables = []
    for y in heights:
        # Of heights that share their positions, each has the flags that follow it.
        following = [other.index for other in heights if other.index > y.index]
        span = range(y.index, min(following, default=area.span.stop)) if len(heights) > 1 else area.span
        bad = _flagged(area, block, rows, [index for index in span if index not in (x.index, y.index)])
        values = np.where(bad, np.nan, y.values)
        read = np.flatnonzero(np.isfinite(values))
        # Heights that end before their neighbours do are a shorter profile.
        kept = slice(first, read[-1] + 1 if len(heights) > 1 and len(read) else None)
        x_unit, y_unit = (
            column.unit_mm
            or units.declared_unit(remarks, axis)
            or units.reported_unit(remarks, axis, _span(column.values[kept]))
            for axis, column in enumerate((x, y))
        )
        tables.append((Table(x.values[kept], values[kept], rows[kept] + 1, (x_unit, y_unit)), y.is_filtered))
    return tables


def _spaced(area: _Area, block: list[Column], rows: Rows) -> tuple[Column, list[Column], int] | None:
    """For heights without positions: positions from their spacing, and the row of the first height."""
    if not (heights := columns.bare_heights(block)):
        return None
    place = bisect_left(area.blocks, rows[0], key=lambda other: other[0])
    since = area.blocks[place - 1][-1] + 1 if place else 0
    own = _lines(area.sheet.rows[max(since, rows[0] - _MAX_REMARK_LINES) : rows[0]])
    top = _lines(area.sheet.rows[: min(_MAX_REMARK_LINES, area.blocks[0][0])])
    found = spacing.leading_spacing(heights[0].values) if len(block) == 1 else None
    first = 2 if found else 0
    found = (
        found
        or spacing.stated_spacing(own, len(rows) if place or len(area.blocks) == 1 else None)
        or spacing.stated_spacing(top, None)
    )
    if found:
        return Column(-1, "", (np.arange(len(rows), dtype=np.float64) - first) * found[0], found[1]), heights, first
    if len(block) == 1:
        raise InputError(
            Message(
                "The file has heights but no positions. Export the positions too, "
                "or put a line such as “Step: 0.005 mm” above the heights."
            )
        )
    return None


def _flagged(area: _Area, block: list[Column], rows: Rows, beside: list[int]) -> NDArray[np.bool_]:
    sheet, bad = area.sheet, np.zeros(len(rows), bool)
    names = {column.index: column.heading for column in block}
    # A column of words, or one that is empty but for the bad points, is not among those of numbers.
    widest = max(len(sheet.rows[row]) for row in rows)
    top = next((row for row in sheet.rows[max(0, rows[0] - _FLAG_HEADING_ROWS) : rows[0]][::-1] if any(row)), ())
    beyond = (
        range(area.span.stop, min(widest, area.span.stop + 2)) if area.span.stop == area.numbers.values.shape[1] else ()
    )
    for index in [*beside[:_MAX_FLAG_COLUMNS], *beyond]:
        cells = [sheet.rows[row][index] if index < len(sheet.rows[row]) else "" for row in rows]
        values = area.numbers.values[rows, index] if index not in beyond else np.full(len(rows), np.nan)
        heading = names.get(index, top[index] if index < len(top) and not sheet.split_at_spaces else "")
        if any(cells) and (heading or index in names or np.isnan(values).all()):
            bad |= marked_bad(heading, cells, values)
    return bad


def _span(values: NDArray[np.float64]) -> float:
    return float(np.ptp(finite)) if len(finite := values[np.isfinite(values)]) else 0.0


def _continues(pieces: list[Table], more: Table) -> bool:
    start, end = pieces[0].x[0], pieces[-1].x[-1]
    direction = np.sign(end - start)
    onward = direction * (more.x[0] - end) > 0 and direction * (more.x[-1] - more.x[0]) > 0
    return bool(onward and more.units_mm in (pieces[0].units_mm, (None, None)))


def _joined(pieces: list[Table]) -> Table:
    x, y, lines = (np.concatenate(parts) for parts in zip(*((one.x, one.y, one.lines) for one in pieces), strict=True))
    return Table(x, y, lines, pieces[0].units_mm)
