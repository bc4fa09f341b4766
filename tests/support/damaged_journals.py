"""A sound journal in each format, seeded damage to it, and a reader that lets through only what damage explains."""

import random
import re
import resource
import struct
import traceback
import zlib
from contextlib import contextmanager
from pathlib import Path
from xml.etree.ElementTree import ParseError
from xml.parsers.expat import ExpatError
from zipfile import BadZipFile

import psutil

from qc_service.errors import InputError
from qc_service.journal.model import Choices
from qc_service.journal.reading import read_journal
from qc_service.journal.sheets import read_sheets
from qc_service.journal.workbook import read_workbook
from qc_service.workbooks.reading import is_workbook
from tests.support.workbooks import WORKBOOKS, Page, Styled, as_csv, as_flat_ods, unzipped, zipped

PAGE = Page(
    [
        ["Партия", "Дата", "Тип трубы", "Стан", "Диски", "Усилие, кН", "ψ, %", "δ, мм", "Образец", "Q"],
        [Styled(7, '"A-"000', "A-007"), Styled(46095, "dd.mm.yy"), "BRT-49", 1, "да", 44.8, 15.5, 0.05, 1, 3],
        ["", "", "", "", "", Styled(4.9, struck=True), Styled(0.888, "0.0%", "88,8%"), 0.147, 2, "n/a"],
        ["A-8", "15.03.2026", "-//-", "то же", "нет", 45, "-", "", 1, Styled(4, formula="2*2")],
    ],
    merged={(1, column): 2 for column in range(5)},
    hidden_rows=(3,),
    hidden_columns=(7,),
)
SAMPLES = {
    **{write.__name__[3:]: write(PAGE) for write in (*WORKBOOKS, as_flat_ods, as_csv)},
    **{f"csv, {page}": as_csv(PAGE).decode().encode(page, "replace") for page in ("cp1251", "cp932", "utf-16")},
    **{path.name: path.read_bytes() for path in sorted((Path(__file__).parents[1] / "journal").glob("journal.*"))},
}
NUMBERS = (b"0", b"-1", b"65535", b"99999999999999999999", b"1e999", b"nan", b"1e-320", b"")
MARKS = (b'"', b"<", b">", b"&", b";", b"\n", b"\0", b"\xff\xff", b"%", b"[", b"\\")

_SPARE_BYTES = 50 * 2**20
# The service calls any error of its child process a damaged file. Here a TypeError, say, is a fault of the reader's.
_OF_CONTENT = (ValueError, LookupError, OverflowError, struct.error, ParseError, ExpatError)
_OF_ARCHIVE = (BadZipFile, zlib.error, EOFError)


def mutated(data, chance, *, is_binary=False):
    if data.startswith(b"PK") and chance.random() < 0.9:  # or the checksums would stop nearly all
        parts = unzipped(data)
        name = chance.choice([name for name in parts if re.search("sheet|content|styles|Strings|workbook", name)])
        return zipped(parts | {name: mutated(parts[name], chance, is_binary=name.endswith(".bin"))})
    for _change in range(chance.choice((1, 1, 2, 5))):
        start = chance.randrange(len(data) + 1)
        kind, end = chance.randrange(8), start + chance.choice((1, 4, 40))
        if (is_binary or data.startswith(b"\xd0\xcf")) and kind:  # its records keep their places
            new = bytes([chance.choice((0, 1, 255, chance.randrange(256)))]) * (4 if kind == 1 else 1)
            data = data[:start] + new + data[start + len(new) :]
        elif kind > 3 and (found := re.compile(rb'(?<=[";>])[\d.]+').search(data, start)):
            data = data[: found.start()] + chance.choice(NUMBERS) + data[found.end() :]
        else:
            middle = (b"", data[start:end] * 3, chance.choice(MARKS), chance.randbytes(2))[kind % 4]
            data = data[:start] + middle + data[end:] if kind else data[:start]
    return data


def read_mutated(name, seeds):
    """For a child process, as `read_each` is."""
    return read_each(mutated(SAMPLES[name], random.Random(seed)) for seed in seeds)


def read_each(files):
    """For a child process, which may crash or be stopped. Yields "read", "damaged", or the cause of a refusal."""
    for data in files:
        with _little_memory():
            outcome = _outcome(data)
        yield outcome


@contextmanager
def _little_memory():
    """The system's limit, which holds native code too."""
    usual = resource.getrlimit(resource.RLIMIT_DATA)
    resource.setrlimit(resource.RLIMIT_DATA, (psutil.Process().memory_info().data + _SPARE_BYTES, usual[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_DATA, usual)


def _outcome(data):
    try:
        sheets = _sheets(data) if is_workbook(data) else read_sheets(data)
        if not any(sheet.rows for sheet in sheets):
            return "damaged"
        journal = read_journal(sheets, Choices())
    except InputError as error:
        return str(error)
    assert journal.entries or journal.errors
    assert all(str(remark.message) for remark in journal.errors + journal.warnings + journal.skipped)
    return str(journal.errors[0].message) if journal.errors else "read"


def _sheets(data):
    try:
        return read_workbook(data)
    except (InputError, MemoryError, RecursionError):
        raise
    except Exception as error:
        place = traceback.extract_tb(error.__traceback__)[-1].filename
        is_a_refusal = isinstance(error, _OF_CONTENT + _OF_ARCHIVE) or re.search("xlrd|zipfile", place)
        if not is_a_refusal or re.search("out of memory|Error -4 ", str(error)):  # as expat and zlib say it
            raise
        return []
