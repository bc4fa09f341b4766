"""Group rows into lots, in a journal that has a row for each specimen."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from qc_service.journal.cells import is_empty, shown
from qc_service.journal.headings import DELTA, FORCE, LISTED, PSI, REPEATABLE, SPECIMEN, is_total
from qc_service.journal.layout import Row, Table
from qc_service.journal.model import Remark
from qc_service.language.messages import Message
from qc_service.spelling.names import name_key
from qc_service.workbooks.cells import Cell


@dataclass(frozen=True)
class _Continuation:
    """A row that may be a further specimen of the lot that begins in row `first`."""

    first: int
    row: Row
    is_explicit: bool  # a merged cell, a ditto mark or a specimen number shows that it is one
    is_likely: bool  # it is unlikely to be a corrected copy of the lot's row, or a total with no label


def rows_by_lot(table: Table) -> tuple[Iterator[list[Row]], list[Remark], list[Remark]]:
    """Return the rows grouped by lot, the warnings, and remarks on the rows that were skipped as totals.

    An ambiguous row stays in a group of its own, which a later stage reports as an error.
    """
    continuations = list(_continuations(table))
    is_common = len(continuations) > 1 and any(
        candidate.is_likely or candidate.first != continuations[0].first for candidate in continuations[1:]
    )
    cells_by_row = dict(table.rows) if continuations else {}
    further: dict[int, list[Row]] = defaultdict(list)
    taken = set()
    varied = {
        candidate.first
        for candidate in continuations
        if _measurements(table, candidate.row[1]) != _measurements(table, cells_by_row[candidate.first])
    }
    guessed, skipped = [], []
    for candidate in continuations:
        number, cells = candidate.row
        labels = (column.index for column in table.columns if column.field != "note")
        if any(cells[index] != cells_by_row[candidate.first][index] and is_total(cells[index]) for index in labels):
            skipped.append(Remark(Message("It is a row of totals."), table.sheet.name, number))
        elif candidate.is_explicit or (candidate.first in varied and (candidate.is_likely or is_common)):
            further[candidate.first].append((number, _without_merged_measurements(table, number, cells)))
            guessed += [] if candidate.is_explicit else [number]
        else:
            continue
        taken.add(number)
    cause = Message("It was read as one more specimen of the lot above. Such rows in all: {count}.", count=len(guessed))
    lots = ([row, *further.get(row[0], ())] for row in table.rows if row[0] not in taken)
    return lots, [Remark(cause, table.sheet.name, number) for number in guessed[:1]], skipped


def _continuations(table: Table) -> Iterator[_Continuation]:
    """Yield each row that may continue an earlier row's lot.

    Such a row has the same lot number or none, and contradicts none of the lot's other fields.
    """
    lot, psi = table.places("lot_number")[0], table.places(PSI)
    label = next((column.index for column in table.columns if column.target == SPECIMEN), None)
    lot_fields = [
        column.index for column in table.columns if column.field not in (None, *REPEATABLE, *LISTED, "lot_number")
    ]
    numbered: dict[str, Row] = {}
    first_of_lot: Row | None = None
    previous_key, last, count = "", 0, 0
    for row in table.rows:
        number, cells = row
        is_adjacent, last = number == last + 1, number
        is_unnamed, has_label = is_empty(cells[lot]), label is not None and not is_empty(cells[label])
        key = previous_key if is_unnamed else name_key(shown(cells[lot]))
        first = (
            numbered.setdefault(key, row)
            if has_label and not is_unnamed
            else first_of_lot
            if key == previous_key
            else None
        )
        previous_key = key
        if (
            first is None
            or first is row
            or not all(_same_or_empty(cells[index], first[1][index]) for index in lot_fields)
        ):
            first_of_lot, count = row, 1
            continue
        has_no_lot_fields = all(is_empty(cells[index]) for index in lot_fields)
        is_numbered = label is not None and has_label and not _same(cells[label], first[1][label])
        is_explicit = is_numbered or lot in table.sheet.merged_down.get(number, ()) or number in table.ditto_lots
        if not is_explicit and (number in table.sheet.struck or first[0] in table.sheet.struck):
            first_of_lot, count = row, 1  # one row is struck out, so the other is its correction
        elif is_unnamed and (is_empty(first[1][lot]) or not (is_explicit or (has_no_lot_fields and is_adjacent))):
            first_of_lot, count = row, 1
        else:
            first_of_lot, count = first, count + 1
            has_own_psi = any(not is_empty(cells[index]) and cells[index] != first[1][index] for index in psi)
            is_likely = row is not table.rows[-1] if is_unnamed else has_no_lot_fields or has_own_psi
            yield _Continuation(first[0], row, is_explicit, is_likely or count > 2)


def _without_merged_measurements(table: Table, number: int, cells: list[Cell]) -> list[Cell]:
    """Return the row's cells with the force, ψ and δ emptied where they are merged with the row above.

    A merged force or ψ was measured only once. A merged δ is emptied only together with its ψ.
    """
    merged = table.sheet.merged_down.get(number, set())
    once = merged.intersection(table.places(FORCE) + table.places(PSI))
    if once.intersection(table.places(PSI)):
        once |= merged.intersection(table.places(DELTA))
    return ["" if index in once else cell for index, cell in enumerate(cells)] if once else cells


def _measurements(table: Table, cells: list[Cell]) -> list[Cell]:
    """Return the row's force, ψ and δ cells."""
    return [cells[index] for name in REPEATABLE for index in table.places(name)]


def _same_or_empty(one: Cell, other: Cell) -> bool:
    return is_empty(one) or is_empty(other) or _same(one, other)


def _same(one: Cell, other: Cell) -> bool:
    return one == other or name_key(shown(one)) == name_key(shown(other))
