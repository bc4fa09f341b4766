"""Read a journal's sheets as lots, and collect every error and question. This needs no database."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import date, datetime, time
from functools import lru_cache, partial
from itertools import chain, zip_longest
from typing import Any

from qc_service.errors import InputError
from qc_service.journal.cells import fold, is_empty, is_rounded_number, read_text, read_yes_or_no, shown
from qc_service.journal.dates import ORDERS, possible_orders, read_date, read_time
from qc_service.journal.figures import MARKS, NumberStyle, decimal_marks, read_numbers
from qc_service.journal.headings import (
    DELTA,
    FORCE,
    IGNORE,
    LISTED,
    PSI,
    REPEATABLE,
    REQUIRED,
    SPECIMEN,
    TARGETS,
    UNCLEAR,
    UNITS,
)
from qc_service.journal.layout import Column, Row, Table, find_table
from qc_service.journal.model import AmbiguousCellError, Choices, Remark, check_rows
from qc_service.journal.progress import Progress
from qc_service.journal.specimen_rows import rows_by_lot
from qc_service.journal.table_warnings import table_warnings
from qc_service.language.messages import Message
from qc_service.lots.data import CERTIFICATE_FIELDS, LotData
from qc_service.quality.verdict import Specimen
from qc_service.workbooks.cells import DASHES, Cell, Sheet, Uncalculated, column_letter

SETTABLE = ("tube_type", "mill", "crimping_discs", "contact_medium")  # the user may give one value for all rows
BORE = "shell_bore_mm"
_WHOLE_WITH_POINT = re.compile(r"[1-9]\d*\.0")

Reader = Callable[[Cell], Any]


@dataclass(frozen=True, slots=True)
class Entry:
    """One lot as the journal gives it. `row` is the number of its first row."""

    table: Table
    row: int
    data: LotData
    specimens: tuple[Specimen, ...]
    given: frozenset[str]  # the fields that the row fills

    def remark(self, cause: Message, name: str | None = None) -> Remark:
        """Return a remark on this lot's row, and on the column of the field `name` if there is one."""
        return _remark(self.table, self.row, cause, name)


@dataclass(frozen=True, slots=True)
class Finding:
    """The test results that a row gives for a lot number, whether or not the row can be imported."""

    table: Table
    row: int
    lot_number: str
    results: dict[str, tuple[Any, ...]]  # forces, bores and specimens, under FORCE, BORE and PSI
    rolled_at: date | None
    tube_type: str | None

    def remark(self, cause: Message, name: str) -> Remark:
        """Return a remark on this row, and on the column of the field `name`."""
        return _remark(self.table, self.row, cause, name)


@dataclass
class Journal:
    """Everything that was read from a file. `questions` are keyed by the field of Choices that answers them."""

    sheet_names: list[str]
    tables: list[Table] = field(default_factory=list)
    entries: list[Entry] = field(default_factory=list)
    errors: list[Remark] = field(default_factory=list)
    skipped: list[Remark] = field(default_factory=list)
    warnings: list[Remark] = field(default_factory=list)
    questions: dict[str, AmbiguousCellError] = field(default_factory=dict)
    salvaged: list[Finding] = field(default_factory=list)  # from the rows that gave no entry

    def findings(self) -> Iterator[Finding]:
        """Yield the test results of every row."""
        for entry in self.entries:
            data = entry.data
            bores = () if data.shell_bore_mm is None else (data.shell_bore_mm,)
            results = {FORCE: data.push_out_force_kn, BORE: bores, PSI: entry.specimens}
            yield Finding(entry.table, entry.row, data.lot_number, results, data.rolled_at, data.tube_type)
        yield from self.salvaged


def read_journal(sheets: list[Sheet], choices: Choices, progress: Progress | None = None) -> Journal:
    """Read the lots on the sheets. Errors in cells are collected; unusable `choices` raise InputError."""
    _check_choices(choices)
    journal = Journal([sheet.name for sheet in sheets if sheet.rows])
    _choose_tables(journal, [sheet for sheet in sheets if sheet.rows], choices)
    chosen = (sheet for sheet in sheets if not choices.sheets or sheet.name in choices.sheets)
    journal.warnings += [Remark(warning, sheet.name) for sheet in chosen for warning in sheet.warnings]
    check_rows(sum(len(table.rows) for table in journal.tables))
    days = (cell for table, column in _columns_of(journal, "rolled_at") for cell in table.cells(column))
    orders = {choices.date_order} if choices.date_order else possible_orders(days)
    for table in journal.tables:
        journal.skipped += table.skipped
        readers, first_entry = _cell_readers(table, choices, orders), len(journal.entries)
        if questions := list(_column_questions(table, choices)):
            journal.errors += questions
        else:
            journal.errors += table.errors
            journal.warnings += table_warnings(table)
            _read_rows(journal, table, readers, choices, progress or Progress())
        if journal.errors and table.places("lot_number"):
            journal.salvaged += _salvage(table, readers, {entry.row for entry in journal.entries[first_entry:]})
    order = {sheet.name: place for place, sheet in enumerate(sheets)}
    for remarks in (journal.warnings, journal.skipped):
        remarks.sort(key=lambda remark: (order.get(remark.sheet, 0), remark.row or 0))
    if not journal.errors and not journal.entries:
        journal.errors.append(Remark(Message("There are no lots under the header.")))
    return journal


def _check_choices(choices: Choices) -> None:
    """Raise InputError if a choice has a value that is not known."""
    for name, given, known in (
        ("columns", choices.columns.values(), (*TARGETS, SPECIMEN, IGNORE)),
        ("values", choices.values, SETTABLE),
        ("date_order", filter(None, [choices.date_order]), ORDERS),
        ("decimal_mark", filter(None, [choices.decimal_mark]), MARKS),
    ):
        for value in given:
            if value not in known:
                raise InputError(
                    Message("“{text}” is not one of: {known}.", text=value[:40], known=", ".join(known)), name
                )


def _choose_tables(journal: Journal, sheets: list[Sheet], choices: Choices) -> None:
    """Set the journal's tables: those on the chosen sheets, else all that look like journals, else the likeliest."""
    if unknown := set(choices.sheets) - set(journal.sheet_names):
        raise InputError(Message("There is no sheet “{name}”.", name=min(unknown)[:40]), "sheets")
    tables = [find_table(sheet, choices) for sheet in sheets if not choices.sheets or sheet.name in choices.sheets]
    likely = [table for table in tables if choices.sheets or len(table.fields - set(CERTIFICATE_FIELDS)) > 2]
    journal.tables = likely or [max(tables, key=lambda table: (len(table.fields), len(table.rows)))]
    read = {table.sheet.name for table in journal.tables}
    reason = Message("No journal was found on it.")
    journal.skipped += [Remark(reason, table.sheet.name) for table in tables if table.sheet.name not in read]
    columns = [column for table in tables for column in table.columns]
    names = {fold(name) for column in columns for name in (column.heading, column_letter(column.index))}
    for name in choices.columns:
        if fold(name) not in names and not choices.sheets:
            raise InputError(Message("There is no column “{name}”.", name=name[:40]), "columns")


def _columns_of(journal: Journal, name: str) -> Iterator[tuple[Table, Column]]:
    return ((table, column) for table in journal.tables for column in table.columns if column.field == name)


def _column_questions(table: Table, choices: Choices) -> Iterator[Remark]:
    """Yield a question for each column that is missing, unclear or repeated."""
    ask = partial(Remark, sheet=table.sheet.name, choice="columns")
    counts = Counter(column.field for column in table.columns)
    for name in REQUIRED:
        if not counts[name] and name not in choices.values:
            question = Message("No column was recognised as “{field}”. Which is it?", field=TARGETS[name].label)
            if name in SETTABLE:
                question = Message("{question} If there is none, give one value for all rows.", question=question)
            yield ask(question)
    for column in table.columns:
        cause = None
        if column.target == UNCLEAR and any(True for _cell in table.cells(column)):
            cause = Message("What does it hold, and in which unit?")
        elif column.field and counts[column.field] > 1 and column.field not in REPEATABLE:
            cause = Message(
                "Another column also holds “{field}”. Which one counts?", field=TARGETS[column.target].label
            )
        elif column.target == PSI and not column.chosen and _looks_like_fractions(list(table.cells(column))):
            cause = Message("No value is above 1. Is ψ in per cent, or a fraction?")
        if cause:
            yield ask(cause, column=column.heading)


def _looks_like_fractions(cells: list[Cell]) -> bool:
    """Return whether no ψ is above 1. Read as per cent, 0.888 would pass a lot with gaps along most of its length."""
    values = []
    for cell in cells:
        try:
            values.append(float(str(cell).replace(",", ".")))
        except ValueError:
            continue
    return 0 < max(values, default=0) <= 1


def _cell_readers(table: Table, choices: Choices, orders: set[str]) -> list[tuple[Column, Reader]]:
    """Return each imported column with the function that reads its cells."""
    marks = {column: decimal_marks(table.cells(column)) for column in table.columns if column.field in UNITS}
    on_sheet = set().union(*marks.values())
    special: dict[str | None, Reader] = {
        "rolled_at": partial(read_date, orders=orders, day_zero=table.sheet.day_zero),
        "rolled_time": read_time,
        "crimping_discs": read_yes_or_no,
    }
    readers: list[tuple[Column, Reader]] = []
    for column in sorted(table.columns, key=_specimen_number):
        reader = special.get(column.field, read_text)
        if column in marks:
            own, nearby = (min(seen) if len(seen) == 1 else None for seen in (marks[column], on_sheet))
            mark = MARKS[choices.decimal_mark] if choices.decimal_mark else own
            reader = partial(read_numbers, style=NumberStyle(column.target, mark, nearby, table.sheet.separator))
        elif reader is read_text and all(_WHOLE_WITH_POINT.fullmatch(str(cell)) for cell in table.cells(column)):
            reader = _read_without_point
        if column.field:
            readers.append((column, reader if reader is read_text else lru_cache(4096, typed=True)(reader)))
    return readers


def _specimen_number(column: Column) -> list[int]:
    """Return the numbers in a heading such as “ψ 2”, by which the columns of specimens are sorted."""
    return [int(digits) for digits in re.findall(r"\d+", column.heading)] if column.field in REPEATABLE else []


def _read_without_point(cell: Cell) -> str:
    """Return the text without a final “.0”. Some programs write lot or mill numbers as 101.0, 102.0."""
    return read_text(cell).removesuffix(".0")


def _read_rows(
    journal: Journal, table: Table, readers: list[tuple[Column, Reader]], choices: Choices, progress: Progress
) -> None:
    """Add each of the table's lots to the journal's entries, or its faults to the journal's errors."""
    defaults = {
        name: read_yes_or_no(text) if name == "crimping_discs" else text for name, text in choices.values.items()
    }
    field_sets: dict[frozenset[str], frozenset[str]] = {}  # shared between rows, to save memory
    lots, warnings, skipped = rows_by_lot(table)
    journal.warnings += warnings
    journal.skipped += skipped
    total = sum(len(one.rows) for one in journal.tables)
    for rows in lots:
        progress.reach("reading", len(journal.entries), total)
        number, values = rows[0][0], _read_lot(journal, table, rows, readers)
        if values is None:
            continue
        values = defaults | values
        if missing := [name for name in REQUIRED if name not in values]:
            journal.errors += [_remark(table, number, Message("A value is needed."), name) for name in missing]
            continue
        given = frozenset(values)
        try:
            specimens = tuple(values.pop(PSI, ()))
            journal.entries.append(
                Entry(table, number, _lot_data(values), specimens, field_sets.setdefault(given, given))
            )
        except InputError as error:
            journal.errors.append(_remark(table, number, error.message, error.field))


def _salvage(table: Table, readers: list[tuple[Column, Reader]], read_rows: set[int]) -> Iterator[Finding]:
    """Yield what can be read of the lots that do not begin in `read_rows`. One bad cell spoils no other."""
    alone = [[one] for one in readers if one[0].field in ("lot_number", "rolled_at", "tube_type", FORCE, BORE)]
    psis, deltas = ([one for one in readers if one[0].field == name] for name in (PSI, DELTA))
    groups = alone + [list(pair) for pair in zip(psis, deltas, strict=False)]
    for rows in chain(rows_by_lot(table)[0], ([row] for row in table.broken_rows)):
        if rows[0][0] in read_rows:
            continue
        cells = [_read_cells(Journal([]), table, *row, group) or {} for row in rows for group in groups]
        first = {name: value for values in reversed(cells) for name, value in values.items()}
        results = {name: tuple(one for read in cells for one in read.get(name, ())) for name in (FORCE, BORE, PSI)}
        if number := first.get("lot_number"):
            yield Finding(table, rows[0][0], number, results, first.get("rolled_at"), first.get("tube_type"))


def _read_lot(
    journal: Journal, table: Table, rows: list[Row], readers: list[tuple[Column, Reader]]
) -> dict[str, Any] | None:
    """Return the values of a lot's rows together, with its specimens under PSI, or None if any row has an error."""
    read = [values for row in rows if (values := _read_cells(journal, table, *row, readers)) is not None]
    if len(read) < len(rows):
        return None
    if len(read) == 1:
        return read[0]
    lot = {name: value for values in reversed(read) for name, value in values.items()}
    for name in lot.keys() & (FORCE, PSI):
        lot[name] = tuple(item for values in read for item in values.get(name, ()))
    for name in lot.keys() & LISTED:
        lot[name] = LISTED[name].join(dict.fromkeys(values[name] for values in read if name in values))
    return lot


def _read_cells(
    journal: Journal, table: Table, number: int, cells: list[Cell], readers: list[tuple[Column, Reader]]
) -> dict[str, Any] | None:
    """Return one row's values by field. If a cell is wrong or ambiguous, add the error and return None."""
    values: dict[str, Any] = {}
    is_valid = True
    for column, reader in readers:
        cell, name = cells[column.index], TARGETS[column.target].field
        # A dash stands for "nothing", but under "Discs" for "no". In a note it is the person's own text.
        if cell == "" or (
            is_empty(cell) and name != "note" and (name != "crimping_discs" or shown(cell) not in DASHES)
        ):
            if name in (PSI, DELTA):
                values[name] = (*values.get(name, ()), None)  # keeps each ψ beside its δ
            continue
        try:
            if type(cell) is Uncalculated:
                raise InputError(_uncalculated_message(cell.address))
            if name in ("lot_number", "order", "tube_heat", "sleeve_heat") and is_rounded_number(cell):
                raise InputError(_rounded_message(cell, f"{column_letter(column.index)}{number}"))
            value = reader(cell)
            values[name] = values.get(name, ()) + value if name in REPEATABLE else value
        except InputError as error:
            is_valid = False
            journal.errors.append(Remark(error.message, table.sheet.name, number, column.heading))
        except AmbiguousCellError as doubt:
            is_valid = False
            if journal.questions.setdefault(doubt.choice, doubt) is doubt:
                journal.errors.append(Remark(doubt.question, table.sheet.name, number, column.heading, doubt.choice))
    if is_valid and (PSI in values or DELTA in values):
        try:
            values[PSI] = _pair_specimens(values.get(PSI, ()), values.pop(DELTA, ()))
        except InputError as error:
            is_valid = False
            journal.errors.append(_remark(table, number, error.message, error.field))
    return values if is_valid else None


def _uncalculated_message(address: str) -> Message:
    return Message(
        "The formula in cell {cell} was never calculated. Type its value, or recalculate the file and save it "
        "(Ctrl+Alt+F9 in Excel, Ctrl+Shift+F9 in LibreOffice).",
        cell=address,
    )


def _rounded_message(cell: Cell, address: str) -> Message:
    return Message(
        "A spreadsheet has rounded the number in cell {cell} to {text}. Format the column as text and type it again.",
        cell=address,
        text=shown(cell),
    )


def _lot_data(values: dict[str, Any]) -> LotData:
    """Build a lot's data from its values, joining the date with the time of day."""
    for name in ("metres", "shell_bore_mm", "tube_count"):
        if name in values:
            if len(values[name]) > 1:
                raise InputError(Message("One number is needed here."), name)
            values[name] = values[name][0]
    day = values["rolled_at"]
    if "rolled_time" in values:
        values["rolled_at"] = datetime.combine(day, values.pop("rolled_time"))
    elif isinstance(day, datetime) and day.tzinfo is None and day.time() == time():
        values["rolled_at"] = day.date()
    return LotData(**{FORCE: (), **values})


def _pair_specimens(psis: tuple[float | None, ...], deltas: tuple[float | None, ...]) -> tuple[Specimen, ...]:
    """Pair each ψ with its δ. Raise InputError for a δ that has no ψ."""
    specimens = []
    for psi, delta in zip_longest(psis, deltas):
        if psi is not None:
            specimens.append(Specimen(psi, delta))
        elif delta is not None:
            raise InputError(Message("δ is given without its ψ."), DELTA)
    return tuple(specimens)


def _remark(table: Table, row: int, cause: Message, name: str | None) -> Remark:
    """Return a remark on a row, and on the column of the field `name` if there is one."""
    heading = next((column.heading for column in table.columns if name and column.field == name), None)
    return Remark(cause, table.sheet.name, row, heading)
