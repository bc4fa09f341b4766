"""Damaged and overgrown files are read or refused: they never crash, hang or fill the memory."""

import random
import re
import struct
import tracemalloc
import zipfile
from contextlib import suppress
from io import BytesIO
from pathlib import Path

import pytest

from qc_service.errors import InputError, TooLargeError
from qc_service.journal.model import Choices
from qc_service.journal.reading import read_journal
from qc_service.journal.sheets import read_sheets
from qc_service.journal.workbooks.opening import is_workbook, read_workbook
from tests.support.workbooks import (
    WORKBOOKS,
    Page,
    Styled,
    as_csv,
    as_excel_xml,
    as_flat_ods,
    as_html,
    as_ods,
    as_xlsx,
    unzipped,
    zipped,
)

pytestmark = pytest.mark.slow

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
SAMPLES = {write.__name__[3:]: write(PAGE) for write in (*WORKBOOKS, as_csv)} | {
    path.name: path.read_bytes() for path in sorted(Path(__file__).parent.glob("journal.*"))
}
NUMBERS = (b"0", b"-1", b"65535", b"99999999999999999999", b"1e999", b"nan", b"1e-320", b"")
MARKS = (b'"', b"<", b">", b"&", b";", b"\n", b"\0", b"\xff\xff", b"%", b"[", b"\\")


def mutated(data, chance):
    if data.startswith(b"PK") and chance.random() < 0.9:  # or the checksums would stop nearly all
        parts = unzipped(data)
        name = chance.choice([name for name in parts if re.search("sheet|content|styles|Strings|workbook", name)])
        return zipped(parts | {name: mutated(parts[name], chance)})
    for _change in range(chance.choice((1, 1, 2, 5))):
        start = chance.randrange(len(data) + 1)
        kind, end = chance.randrange(8), start + chance.choice((1, 4, 40))
        if data.startswith(b"\xd0\xcf") and kind:  # its records keep their places
            data = data[:start] + bytes([chance.choice((0, 1, 255, chance.randrange(256)))]) + data[start + 1 :]
        elif kind > 3 and (found := re.compile(rb'(?<=[";>])[\d.]+').search(data, start)):
            data = data[: found.start()] + chance.choice(NUMBERS) + data[found.end() :]
        else:
            middle = (b"", data[start:end] * 3, chance.choice(MARKS), chance.randbytes(2))[kind % 4]
            data = data[:start] + middle + data[end:] if kind else data[:start]
    return data


def sheets_in(data):
    """As read_sheets, where any error in the child process is a refusal, but here, where memory can be watched."""
    if not is_workbook(data):
        return read_sheets(data)
    try:
        return read_workbook(data)
    except MemoryError:
        raise
    except Exception:
        return []


@pytest.fixture
def peak_mb():
    tracemalloc.start()
    yield lambda: tracemalloc.get_traced_memory()[1] / 2**20
    tracemalloc.stop()


@pytest.mark.parametrize("name", SAMPLES)
def test_a_mutated_file_gives_lots_or_a_cause(name, peak_mb):
    outcomes = set()
    for seed in range(150):
        outcome = "refused"
        with suppress(InputError):
            sheets = sheets_in(mutated(SAMPLES[name], random.Random(seed)))
            if any(sheet.rows for sheet in sheets):
                journal = read_journal(sheets, Choices())
                assert journal.entries or journal.errors, seed
                assert all(str(remark.message) for remark in journal.errors + journal.warnings + journal.skipped)
                outcome = "refused" if journal.errors else "read"
        outcomes.add(outcome)
    assert outcomes == {"read", "refused"}
    assert peak_mb() < 50


def with_part(data, name, change):
    parts = unzipped(data)
    return zipped(parts | {name: change(parts[name])})


def with_entity(xml):
    return xml.replace(b"?>", b'?><!DOCTYPE a [<!ENTITY a "A-8">]>', 1).replace(b"A-8<", b"&a;<")


@pytest.mark.parametrize(
    "data",
    [
        with_part(as_xlsx(PAGE), "xl/sharedStrings.xml", with_entity),
        with_part(as_xlsx(PAGE), "xl/styles.xml", with_entity),
        with_part(as_ods(PAGE), "content.xml", lambda xml: with_entity(xml).decode().encode("utf-16")),
        with_entity(as_excel_xml(PAGE)),
        with_entity(as_flat_ods(PAGE)),
    ],
    ids=["strings", "styles", "ods in UTF-16", "Excel XML", "flat ods"],
)
def test_no_entity_is_expanded(data):
    with pytest.raises(InputError, match="DOCTYPE"):
        read_workbook(data)


def test_a_workbook_that_unpacks_beyond_the_limit_is_refused_unopened():
    buffer = BytesIO(as_xlsx(PAGE))
    with zipfile.ZipFile(buffer, "a") as archive:
        archive.writestr("xl/more.xml", "")
        archive.getinfo("xl/more.xml").file_size = 2**30
    with pytest.raises(TooLargeError, match="1 GB"):
        read_workbook(buffer.getvalue())


def test_padding_is_refused_before_it_fills_the_memory(peak_mb):
    data = with_part(as_xlsx(PAGE), "xl/worksheets/sheet1.xml", lambda xml: xml[:-12] + b" " * 40_000_000)
    tracemalloc.reset_peak()
    with pytest.raises(TooLargeError, match="far more than its table"):
        read_workbook(data)
    assert peak_mb() < 30


def test_a_row_repeated_without_end_keeps_to_the_limit_of_rows():
    endless = b'<table:table-row table:number-rows-repeated="999999999">'
    with pytest.raises(TooLargeError, match="100,000 rows"):
        read_workbook(as_flat_ods(Page([["A-1"]])).replace(b"<table:table-row>", endless))


@pytest.mark.parametrize("tail", [b"<a ", b"<!--", b"<a b='", b"&#"])
def test_a_web_page_that_ends_in_unclosed_tags_is_read(tail):
    assert len(read_workbook(as_html(PAGE) + tail * 50_000)[0].rows) == 4


@pytest.mark.parametrize("table", [76, 60], ids=["sectors", "short sectors"])
def test_an_xls_whose_sectors_form_rings_is_refused(table, peak_mb):
    data = bytearray(SAMPLES["journal.xls"])
    start = 512 * (int.from_bytes(data[table : table + 4], "little") + 1)
    data[start : start + 512] = struct.pack("<128i", *range(128))
    assert sheets_in(bytes(data)) == []
    assert peak_mb() < 30
