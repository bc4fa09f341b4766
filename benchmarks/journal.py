"""Import and export at the limit of 100,000 rows, on SQLite."""

import csv
import io
import os
import random
import statistics
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from datetime import date, timedelta
from functools import partial
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, event
from xlsxwriter import Workbook

from qc_service.errors import TooLargeError
from qc_service.exports.spreadsheets import lots_as_csv, lots_as_xlsx
from qc_service.journal.importing import import_journal, preview
from qc_service.journal.model import MAX_ROWS, Choices
from qc_service.journal.undoing import undo_import
from qc_service.lots.search import LotFilter
from qc_service.plant import Plant, open_plant
from qc_service.roles import COMMAND_LINE
from qc_service.settings import load_settings
from tests.support import workbooks

_LIVING_ROWS = 2000
_HEADER = "Партия;Дата;Смена;Стан;Тип трубы;Диски;Усилие 1, кН;Усилие 2, кН;Длина, м;Заказ;ψ, %;δ, мм\n"


def journal(rows: int) -> bytes:
    """One lot in five has ψ and δ of its own."""
    chance, lines = random.Random(1), [_HEADER]
    for row in range(rows):
        day = date(2016, 1, 1) + timedelta(days=row // 30)
        forces = ";".join(f"{chance.gauss(45, 6):.1f}" for _specimen in range(2))
        reading = f"{chance.uniform(5, 90):.1f};{chance.uniform(0.03, 0.15):.3f}" if row % 5 == 0 else ";"
        figures = f"{forces};{chance.randrange(100, 2000)};З-{row // 40};{reading}".replace(".", ",")
        lines.append(f"{row}/Б-{day:%y};{day:%d.%m.%Y};{row % 3 + 1};Стан {row % 4};BRT-49;да;{figures}\n")
    return "".join(lines).encode()


def _cells(text: bytes) -> list[list[str | float]]:
    rows = csv.reader(io.StringIO(text.decode()), delimiter=";")
    return [
        [float(cell.replace(",", ".")) if cell.replace(",", "").isdigit() else cell for cell in row] for row in rows
    ]


def as_xlsx(text: bytes) -> bytes:
    buffer = io.BytesIO()
    with Workbook(buffer, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        sheet.set_column("G:H", None, book.add_format({"num_format": "0.0"}))
        for number, cells in enumerate(_cells(text)):
            sheet.write_row(number, 0, cells)
    return buffer.getvalue()


def as_xlsb(text: bytes) -> bytes:
    return workbooks.as_xlsb(workbooks.Page(_cells(text)))


def as_ods(text: bytes) -> bytes:
    def cell(value: str | float) -> str:
        kind = '"string"' if isinstance(value, str) else f'"float" office:value="{value}"'
        return f"<table:table-cell office:value-type={kind}><text:p>{value}</text:p></table:table-cell>"

    rows = "".join(f"<table:table-row>{''.join(map(cell, cells))}</table:table-row>" for cells in _cells(text))
    spaces = (
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in ("office", "table", "text")
    )
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("content.xml", f'<table:table {" ".join(spaces)} table:name="A">{rows}</table:table>')
    return buffer.getvalue()


def as_html(text: bytes) -> bytes:
    return b"<table>%s</table>" % b"".join(b"<tr><td>" + line.replace(b";", b"<td>") for line in text.splitlines())


def _seconds(call: Callable[[], object]) -> float:
    """Of processor time, with that of the child process that reads a workbook."""
    start = sum(os.times()[:4])
    with suppress(TooLargeError):
        call()
    return sum(os.times()[:4]) - start


def _growth(check: Callable[[bytes], object]) -> Iterator[tuple[str, float, float]]:
    short, long = journal(MAX_ROWS // 10), journal(MAX_ROWS)
    formats: dict[str, Callable[[bytes], bytes]] = {
        "CSV": bytes,
        "xlsx": as_xlsx,
        "xlsb": as_xlsb,
        "ods": as_ods,
        "HTML": as_html,
    }
    for name, write in formats.items():
        few = partial(check, write(short))
        before = [_seconds(few) for _run in range(2)]  # and after, in case the machine's load changes
        seconds = _seconds(partial(check, write(long)))
        usual = statistics.mean(before + [_seconds(few) for _run in range(2)])
        yield f"preview of {name}, s", seconds, 20 if name == "CSV" else 40
        yield "  times that of a tenth of the rows", seconds / usual, 12


def _living_file(folder: Path) -> Iterator[tuple[str, float, float]]:
    """Each lot is changed as an edit changes it, which costs far more than adding it. So these files are shorter."""
    runs = []
    around = [_LIVING_ROWS // 10] * 5  # as much work as the long run, or a few quiet seconds would decide the ratio
    for place, rows in enumerate((*around, _LIVING_ROWS, *around)):
        with closing(_empty_plant(folder / str(place))) as plant:
            send = partial(import_journal, plant, COMMAND_LINE, journal(rows), "a.csv")
            send(Choices(columns={"Усилие 2, кН": "ignore"}))
            fill = _seconds(partial(send, Choices()))
            runs.append((fill, _seconds(lambda: [undo_import(plant, COMMAND_LINE, number) for number in (2, 1)])))
    for step, name in enumerate(("a force filled in", "undoing both")):
        others = [run[step] for run in runs]
        seconds = others.pop(len(around))
        yield f"{name}, {_LIVING_ROWS} lots, s", seconds, 60
        yield "  times that of a tenth of the rows", seconds / statistics.mean(others), 12


def _time_locks(plant: Plant) -> list[float]:
    """The list fills with the processor time of each write transaction, up to its commit."""
    held: list[float] = []

    def begin(connection: Connection) -> None:
        connection.info["began"] = time.process_time()

    def commit(connection: Connection) -> None:
        if connection.get_execution_options().get("writing"):
            held.append(time.process_time() - connection.info["began"])

    event.listen(plant.engine, "begin", begin)
    event.listen(plant.engine, "commit", commit)
    return held


def _empty_plant(folder: Path) -> Plant:
    """Every place is named, so that the caller's own QC_* settings cannot point this at real data."""
    places = {"database_url": f"sqlite:///{folder / 'qc.sqlite'}", "files_url": str(folder / "files")}
    return open_plant(load_settings(data_dir=folder, **places))


def main() -> int:
    data, too_long = journal(MAX_ROWS), journal(2 * MAX_ROWS)
    with tempfile.TemporaryDirectory() as folder, closing(_empty_plant(Path(folder))) as plant:
        held = _time_locks(plant)
        check: Any = partial(preview, plant, COMMAND_LINE, choices=Choices())
        figures = [
            ("refusal of 200,000 rows, s", _seconds(partial(check, too_long)), 2),
            *_growth(check),
            ("import, s", _seconds(partial(import_journal, plant, COMMAND_LINE, data, "a.csv", Choices())), 90),
            ("of which the database is locked, s", max(held), 6),
            ("the same file again, s", _seconds(partial(check, data)), 30),
            ("export to CSV, s", _seconds(partial(lots_as_csv, plant, LotFilter())), 15),
            ("export to xlsx, s", _seconds(partial(lots_as_xlsx, plant, LotFilter())), 30),
            *_living_file(Path(folder)),
        ]
    if sys.platform == "linux":
        import resource

        figures.append(("peak memory, MB", resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024, 1000))
    for label, value, target in figures:
        print(f"{label:36} {value:7.1f}  {value / target:.2f} of {target}{'  MISSED' if value > target else ''}")
    return int(any(value > target for _label, value, target in figures))


if __name__ == "__main__":
    sys.exit(main())
