"""Find a sheet's header, decide what each column holds, and tell rows of lots from titles and totals."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from qc_service.journal.cells import fold, is_empty, key_pattern, shown, word_keys
from qc_service.journal.headings import (
    DELTA,
    IGNORE,
    PSI,
    REPEATABLE,
    SPECIMEN,
    TARGETS,
    UNCLEAR,
    UNITS,
    is_specimen_heading,
    is_total,
    recognise,
    unit_of,
    words_of,
)
from qc_service.journal.model import Choices, Remark
from qc_service.language.messages import Message
from qc_service.workbooks.cells import DASHES, Cell, Sheet, column_letter

_MAX_ROWS_TO_HEADER = 60
_DITTO = key_pattern(
    r"""[-_ ]*(/ ?/|\\\\|\| ?\||["〃«»„“”″‖]{1,2}|['’‘′`,] ?['’‘′`,]|[↑^])[-_ ]*|-+ ?(ii|ll|[/|=]) ?-+"""
    r"|(то|тот|та|те|так|там|такой|такая|такое) ?же( сам\w+)?\.?|(ditto|do|idem|(the )?same( as above)?|as above)\.?"
)
_EXPORTED_RK_HEADING = re.compile(r"rk m2k per w|rк, m2·k/w|rк, м2·к/вт")
_DECIMAL = re.compile(r"\d+[.,]\d")
_STARTS_AS_READING = re.compile(r"\d+([.,]\d+)?(;| \d| [^\W\d]{1,3}$)|=…")
_DIGIT = re.compile(r"\d")

Row = tuple[int, list[Cell]]  # the row's number, and its cells


@dataclass(frozen=True)
class Column:
    """One column of a table, and what it is imported as."""

    index: int
    heading: str  # unique on its sheet
    target: str  # one of TARGETS, SPECIMEN, IGNORE or UNCLEAR
    chosen: bool = False  # the user chose the target

    @property
    def field(self) -> str | None:
        """The field of a lot that the column fills, or None if it fills none."""
        return TARGETS[self.target].field if self.target in TARGETS else None


@dataclass(frozen=True)
class Table:
    """The journal on one sheet: its columns, its rows of lots, and the rows that were skipped or are wrong."""

    sheet: Sheet
    header_row: int
    columns: list[Column]
    rows: list[Row]  # each at least as wide as the header
    skipped: list[Remark]
    errors: list[Remark]
    ditto_lots: set[int] = field(default_factory=set)  # the rows with a ditto mark for a lot number
    broken_rows: list[Row] = field(default_factory=list)  # not in `rows`: they have too many cells or too few

    @property
    def fields(self) -> set[str]:
        """The fields of a lot that the columns fill."""
        return {column.field for column in self.columns if column.field}

    def places(self, name: str) -> list[int]:
        """Return the indexes of the columns that fill this field."""
        return [column.index for column in self.columns if column.field == name]

    def cells(self, column: Column) -> Iterator[Cell]:
        """Yield the column's cells that are not blank."""
        return (cells[column.index] for _number, cells in self.rows if cells[column.index] != "")


def find_table(sheet: Sheet, choices: Choices) -> Table:
    """Return the table on a sheet that is not empty. The header may take up to three rows."""
    top = [cells for _number, cells in sheet.rows[:_MAX_ROWS_TO_HEADER]]
    place = max(range(len(top)), key=lambda index: _header_score(top[index]))
    header, body = top[place], sheet.rows[place + 1 :]
    above = top[place - 1] if place and sheet.rows[place - 1][0] == sheet.rows[place][0] - 1 else []
    below: list[Cell] = []
    if body and _continues_header(header, body[0][1]):
        below, body = body[0][1], body[1:]
    columns = _recognise_columns([] if _is_title(above) else above, header, below, choices)
    table = Table(sheet, sheet.rows[place][0], columns, [], [], [])
    _classify_rows(table, header, body)
    # A column headed "Specimen" or "Test" may hold results instead of specimen numbers.
    for place, column in enumerate(columns):
        if column.target == SPECIMEN and not column.chosen and not _holds_labels(table, column):
            columns[place] = replace(column, target=IGNORE)
    return table


def _holds_labels(table: Table, column: Column) -> bool:
    """Return whether the column's cells look like specimen numbers or names, rather than readings."""
    texts = {shown(cell) for cell in table.cells(column)}
    return not any(_DECIMAL.match(text) for text in texts) and any(not text.isdigit() or text == "1" for text in texts)


def _header_score(cells: list[Cell]) -> tuple[int, int]:
    """Rank a row as a header: by its known headings, then by its cells that do not begin with a digit."""
    texts = [cell for cell in cells if isinstance(cell, str) and cell]
    known = len({recognise(text) for text in texts} - {None})
    return known if known > 1 else 0, sum(not _DIGIT.match(text) for text in texts)


def _is_title(cells: list[Cell]) -> bool:
    """Return whether the row has nothing beyond its first cell."""
    return all(cell == "" for cell in cells[1:])


def _continues_header(header: list[Cell], cells: list[Cell]) -> bool:
    """Return whether the row under the header belongs to it, as a row of units or of specimen numbers does."""
    pairs = [(recognise(shown(above)), above, cell) for above, cell in zip(header, cells, strict=False)]
    naming = [(above, cell) for field, above, cell in pairs if field in ("lot_number", "tube_type", "rolled_at")]
    has_unit = any(isinstance(cell, str) and unit_of(cell.strip("()[]").casefold()) for cell in cells)
    if not naming or any(cell != above and _DIGIT.search(shown(cell)) for above, cell in naming):
        return False
    return has_unit or all(cell == above or cell in DASHES for above, cell in naming)


def _recognise_columns(above: list[Cell], header: list[Cell], below: list[Cell], choices: Choices) -> list[Column]:
    """Return the columns, given the header and the rows above and below it. The user's choices come first."""
    found, group, spanning = [], "", ""
    for index in range(max(len(header), len(below))):
        upper, own, lower = (shown(row[index]) if index < len(row) else "" for row in (above, header, below))
        # A heading merged across columns is stored in the first of them.
        group, spanning = upper or group, own or (spanning if lower else "")
        lower = "" if lower == own or lower in DASHES else lower
        found.append(_recognise_column(index, group if own else upper, spanning, lower))
    # ψ and δ in an export are pooled results. As a specimen they could give another verdict than the lot has.
    if any(_EXPORTED_RK_HEADING.fullmatch(fold(column.heading).replace("_", " ")) for column in found):
        found = [replace(column, target=IGNORE) if column.field in (PSI, DELTA) else column for column in found]
    # Beside "rolled_at", a column called "Date" is something else.
    exact = {column.target for column in found if fold(column.heading) == column.target} - set(REPEATABLE)
    found = [
        replace(column, target=IGNORE) if column.target in exact - {fold(column.heading)} else column
        for column in found
    ]
    repeated = Counter(fold(column.heading) for column in found)
    chosen = {fold(name): target for name, target in choices.columns.items()}
    columns = []
    for column in found:
        letter = column_letter(column.index)
        unique = column.heading and repeated[fold(column.heading)] == 1
        heading = column.heading if unique else f"{column.heading} ({letter})".strip()
        target = chosen.get(fold(heading)) or (None if letter.lower() in repeated else chosen.get(letter.lower()))
        columns.append(Column(column.index, heading, target or column.target, chosen=target is not None))
    return columns


def _recognise_column(index: int, group: str, own: str, lower: str) -> Column:
    """Return one column, given its own heading, the group's heading above it, and the text below it."""
    heading = f"{own} {lower}".strip()
    target = recognise(heading)
    if lower and target not in TARGETS and recognise(own) not in UNITS:
        target = recognise(own) or recognise(lower) or target
    elif lower and target is None:  # a quantity above a unit that is not known
        target = UNCLEAR
    says_unit = any(unit_of(word) for word in words_of(heading))
    if group and group != own and (target is None or (target in UNITS and not says_unit)):
        whole = recognise(f"{group} {heading}")
        units = [word for word in words_of(group) if target in UNITS and unit_of(word) in UNITS[target]]
        if whole in TARGETS and (target or not own or TARGETS[whole].field in UNITS):
            heading, target = f"{group} {heading}", whole
        elif whole == UNCLEAR and target is None and _DIGIT.search(heading):
            heading, target = f"{group} {heading}", UNCLEAR
        elif target and units:
            heading, target = f"{heading}, {units[0]}", UNITS[target][unit_of(units[0])]
    target = target or (SPECIMEN if is_specimen_heading(heading) else IGNORE)
    return Column(index, " ".join(heading.split())[:120], target)


def _classify_rows(table: Table, header: list[Cell], body: list[Row]) -> None:
    """Add each row of the body to the table's rows, skipped rows or errors. Repeated headers are dropped."""
    width, sheet = len(table.columns), table.sheet
    used = [column.index for column in table.columns if column.field] or list(range(width))
    places = {column.field: column.index for column in table.columns}
    usual_length = Counter(len(cells) for _number, cells in body).most_common(1)[0][0] if body else width
    dittoed = [index for index in used if any(map(_is_ditto, {raw[index] for _row, raw in body if index < len(raw)}))]
    lot = places.get("lot_number")
    previous: list[Cell] = [""] * width
    for number, raw in body:
        cells = raw + [""] * (width - len(raw))
        filled = [cells[index] for index in used if cells[index] != ""]
        if not filled or raw == header or _is_column_numbering(cells):
            continue
        if reason := _reason_to_skip(cells, filled, places, last=number == body[-1][0]):
            table.skipped.append(Remark(reason, sheet.name, number))
        elif sheet.separator and (any(cells[width:]) or _is_shifted(raw, table)):
            cause = Message(
                "The row has more cells than the header. A value with “{mark}” in it needs quotes.",
                mark=sheet.separator,
            )
            table.errors.append(Remark(cause, sheet.name, number))
            table.broken_rows.append((number, cells))
        elif sheet.ends_abruptly and number == body[-1][0] and len(raw) < min(width, usual_length):
            table.errors.append(Remark(Message("The file ends in the middle of this row."), sheet.name, number))
            table.broken_rows.append((number, raw[:-1] + [""] * width))  # its last cell may be cut short
        else:
            _resolve_dittos(table, number, cells, previous, dittoed)
            table.rows.append((number, cells))
            # A further specimen's row leaves its lot's cells empty, so a ditto mark below it repeats the lot's.
            is_same_lot = lot is not None and (cells[lot] == "" or cells[lot] == previous[lot])
            previous = (
                [old if new == "" else new for new, old in zip(cells, previous, strict=False)] if is_same_lot else cells
            )


def _resolve_dittos(table: Table, number: int, cells: list[Cell], above: list[Cell], places: list[int]) -> None:
    """Replace each ditto mark in these columns of `cells` with the value above it."""
    for index in places:
        if _is_ditto(cell := cells[index]):
            column, cells[index] = table.columns[index], above[index]
            if column.field == "lot_number":
                table.ditto_lots.add(number)
            if above[index] == "" and column.field != "note":
                cause = Message("“{text}” repeats the cell above, but that is empty.", text=cell)
                table.errors.append(Remark(cause, table.sheet.name, number, column.heading))


def _is_ditto(cell: Cell) -> bool:
    if not isinstance(cell, str) or len(cell) > 20 or _DIGIT.search(cell):
        return False
    return bool(_DITTO.fullmatch(word_keys(cell)))


def _is_shifted(raw: list[Cell], table: Table) -> bool:
    """Return whether an unquoted 44,8 seems to have split in a comma-separated row, and moved the later cells."""
    if table.sheet.separator != "," or len(raw) <= len(table.columns):
        return False
    pairs = (raw[column.index : column.index + 2] for column in table.columns if column.field in UNITS)
    return any(all(str(cell).isdigit() for cell in pair) for pair in pairs)


def _is_column_numbering(cells: list[Cell]) -> bool:
    """Return whether the row is the 1, 2, 3… that printed forms have under their headings."""
    if cells[0] not in ("", "1", 1.0):
        return False
    texts = [shown(cell) for cell in cells if cell != ""]
    return len(texts) > 3 and texts == [str(number) for number in range(1, len(texts) + 1)]


def _reason_to_skip(
    cells: list[Cell], filled: list[Cell], places: dict[str | None, int], *, last: bool
) -> Message | None:
    """Return why the row is plainly not a lot, or None. A doubtful row is read, so that its errors are shown."""
    lot, day, tube = (
        cells[places[name]] if name in places else "" for name in ("lot_number", "rolled_at", "tube_type")
    )
    if lot != "" and _DIGIT.search(shown(day)) and len(filled) > 2:
        return None
    first = shown(next(cell for cell in cells if cell != ""))
    only_length = "metres" in places and filled == [cells[places["metres"]]]
    if any(map(is_total, (first, lot, day, tube))) or (last and only_length):
        return Message("It is a row of totals.")
    texts = [shown(cell) for cell in filled]
    # "44,8; 45,1" or "4,9 кН" alone in its row is a reading, not a sentence.
    is_sentence = len(texts) == 1 and texts[0] == first and len(first.split()) > 1
    is_only_words = len(texts) < 4 and not any(_DIGIT.search(text) or _is_ditto(text) for text in texts)
    if (is_sentence and not _STARTS_AS_READING.match(first)) or is_only_words or all(map(is_empty, filled)):
        return Message("It holds no lot, only the text “{text}”.", text=first[:60])
    return None
