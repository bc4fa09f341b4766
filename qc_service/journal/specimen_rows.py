"""Which rows are one lot, in a journal that gives each specimen a row."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from qc_service.journal.cells import is_empty, shown
from qc_service.journal.headings import DELTA, FORCE, LISTED, PSI, REPEATABLE, SPECIMEN, is_total
from qc_service.journal.layout import Row, Table
from qc_service.journal.model import Cell, Remark
from qc_service.language.messages import Message
from qc_service.spelling.names import name_key


@dataclass(frozen=True)
class _Link:
    """A row that may be a further specimen of the lot that begins in row `first`."""

    first: int
    row: Row
    is_stated: bool  # by a merged cell, a ditto mark or a specimen's number
    is_telling: bool  # it could hardly be a corrected copy of the lot's row, or a total with no label


def rows_by_lot(table: Table) -> tuple[Iterator[list[Row]], list[Remark], list[Remark]]:
    """Each lot's rows, the warnings, and the rows left out. A row in doubt stays alone, and is an error later on."""
    links = list(_links(table))
    is_habit = len(links) > 1 and any(link.is_telling or link.first != links[0].first for link in links[1:])
    firsts = dict(table.rows) if links else {}
    further: dict[int, list[Row]] = defaultdict(list)
    taken = set()
    varied = {link.first for link in links if _figures(table, link.row[1]) != _figures(table, firsts[link.first])}
    guessed, skipped = [], []
    for link in links:
        number, cells = link.row
        labels = (column.index for column in table.columns if column.field != "note")
        if any(cells[index] != firsts[link.first][index] and is_total(cells[index]) for index in labels):
            skipped.append(Remark(Message("It is a row of totals."), table.sheet.name, number))
        elif link.is_stated or (link.first in varied and (link.is_telling or is_habit)):
            further[link.first].append((number, _own_cells(table, number, cells)))
            guessed += [] if link.is_stated else [number]
        else:
            continue
        taken.add(number)
    cause = Message("It was read as one more specimen of the lot above. Such rows in all: {count}.", count=len(guessed))
    lots = ([row, *further.get(row[0], ())] for row in table.rows if row[0] not in taken)
    return lots, [Remark(cause, table.sheet.name, number) for number in guessed[:1]], skipped


def _links(table: Table) -> Iterator[_Link]:
    lot, psi = table.places("lot_number")[0], table.places(PSI)
    label = next((column.index for column in table.columns if column.target == SPECIMEN), None)
    facts = [column.index for column in table.columns if column.field not in (None, *REPEATABLE, *LISTED, "lot_number")]
    numbered: dict[str, Row] = {}
    head: Row | None = None
    head_key, last, count = "", 0, 0
    for row in table.rows:
        number, cells = row
        is_adjacent, last = number == last + 1, number
        is_unnamed, has_label = is_empty(cells[lot]), label is not None and not is_empty(cells[label])
        key = head_key if is_unnamed else name_key(shown(cells[lot]))
        first = numbered.setdefault(key, row) if has_label and not is_unnamed else head if key == head_key else None
        head_key = key
        if first is None or first is row or not all(_agree(cells[index], first[1][index]) for index in facts):
            head, count = row, 1
            continue
        is_bare = all(is_empty(cells[index]) for index in facts)
        is_numbered = label is not None and has_label and not _same(cells[label], first[1][label])
        is_stated = is_numbered or lot in table.sheet.merged_down.get(number, ()) or number in table.ditto_lots
        if not is_stated and (number in table.sheet.struck or first[0] in table.sheet.struck):
            head, count = row, 1  # one of them corrects the other
        elif is_unnamed and (is_empty(first[1][lot]) or not (is_stated or (is_bare and is_adjacent))):
            head, count = row, 1
        else:
            head, count = first, count + 1
            has_own_psi = any(not is_empty(cells[index]) and cells[index] != first[1][index] for index in psi)
            is_telling = row is not table.rows[-1] if is_unnamed else is_bare or has_own_psi
            yield _Link(first[0], row, is_stated, is_telling or count > 2)


def _own_cells(table: Table, number: int, cells: list[Cell]) -> list[Cell]:
    """A force or a ψ merged over a lot's rows was measured once."""
    merged = table.sheet.merged_down.get(number, set())
    once = merged.intersection(table.places(FORCE) + table.places(PSI))
    if once.intersection(table.places(PSI)):
        once |= merged.intersection(table.places(DELTA))
    return ["" if index in once else cell for index, cell in enumerate(cells)] if once else cells


def _figures(table: Table, cells: list[Cell]) -> list[Cell]:
    return [cells[index] for name in REPEATABLE for index in table.places(name)]


def _agree(one: Cell, other: Cell) -> bool:
    return is_empty(one) or is_empty(other) or _same(one, other)


def _same(one: Cell, other: Cell) -> bool:
    return one == other or name_key(shown(one)) == name_key(shown(other))
