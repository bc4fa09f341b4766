"""Damaged and overgrown files are read or refused: they never crash, hang or fill the memory."""

import struct
import zipfile
from contextlib import closing
from io import BytesIO

import pytest

from qc_service.errors import InputError, TooLargeError
from qc_service.journal.workbook import read_workbook
from qc_service.measuring.isolation import Isolated
from tests.support.damaged_journals import PAGE, SAMPLES, read_each, read_mutated
from tests.support.workbooks import (
    Page,
    as_excel_xml,
    as_flat_ods,
    as_html,
    as_ods,
    as_xlsb,
    as_xlsx,
    record,
    unzipped,
    zipped,
)

pytestmark = pytest.mark.slow

COPIES = 150
SHEET, BINARY_SHEET = "xl/worksheets/sheet1.xml", "xl/worksheets/sheet1.bin"


@pytest.fixture(scope="module")
def child():
    with closing(Isolated()) as child:
        yield child


@pytest.fixture
def outcome(child):
    """Of reading with 50 MB to spare."""
    return lambda data: "".join(child.run(read_each, [data], timeout_s=60))


@pytest.mark.parametrize("name", SAMPLES)
def test_a_mutated_file_gives_lots_or_a_cause(name, child, outcome):
    assert outcome(SAMPLES[name]) == "read"
    outcomes = list(child.run(read_mutated, name, range(COPIES), timeout_s=60))
    assert len(outcomes) == COPIES and all(outcomes) and 0 < outcomes.count("read") < COPIES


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
        with_part(as_xlsb(PAGE), "xl/_rels/workbook.bin.rels", with_entity),
        with_part(as_ods(PAGE), "content.xml", lambda xml: with_entity(xml).decode().encode("utf-16")),
        with_entity(as_excel_xml(PAGE)),
        with_entity(as_flat_ods(PAGE)),
    ],
    ids=["strings", "styles", "xlsb", "ods in UTF-16", "Excel XML", "flat ods"],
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


def test_padding_is_refused_before_it_fills_the_memory(outcome):
    assert "far more than its table" in outcome(with_part(as_xlsx(PAGE), SHEET, lambda xml: xml[:-12] + b" " * 2**26))


def nested(xml, before, tag=b"<a>"):
    return xml.replace(before, tag * 1_000_000 + before, 1)


@pytest.mark.parametrize(
    "write",
    [
        lambda: with_part(as_xlsx(PAGE), SHEET, lambda xml: nested(xml, b"</row>")),
        lambda: with_part(as_xlsx(PAGE), "xl/styles.xml", lambda xml: nested(xml, b"</font>")),
        lambda: with_part(as_xlsb(PAGE), "xl/_rels/workbook.bin.rels", lambda xml: nested(xml, b"</Rel")),
        lambda: with_part(as_ods(PAGE), "content.xml", lambda xml: nested(xml, b"</text:p>")),
        lambda: nested(as_flat_ods(PAGE), b"</text:p>"),
        lambda: nested(as_excel_xml(PAGE), b"</Data>"),
        lambda: nested(as_html(PAGE), b"</table>", b"<td><table>"),
    ],
    ids=["xlsx", "styles", "xlsb", "ods", "flat ods", "Excel XML", "HTML"],
)
def test_markup_that_is_nested_without_end_is_refused_as_such(write, outcome):
    assert "nested more than 100 levels deep" in outcome(write())


def test_a_web_page_may_leave_any_number_of_other_tags_open(outcome):
    assert outcome(as_html(PAGE).replace(b"</table>", b"<font>" * 5000 + b"</table>")) == "read"


@pytest.mark.parametrize(
    ("part", "before", "added", "expected"),
    [
        (
            BINARY_SHEET,
            146,
            record(0, struct.pack("<I13x", 2**20 - 1)) + record(6, b"\xff\x3f" + bytes(6), "x"),
            "read",
        ),
        (BINARY_SHEET, 146, record(148, b"\0\0\0\0\xff\xff\xff\xff" * 2), "read"),
        ("xl/sharedStrings.bin", 160, record(159, b"\xff" * 8), "read"),
        ("xl/sharedStrings.bin", 160, record(19, b"\0\xff\xff\xff\xff"), "damaged"),
        (BINARY_SHEET, 146, record(7, bytes(8), b"\xff" * 4), "damaged"),
        (BINARY_SHEET, 146, b"\6\xff\xff\xff\x7f", "damaged"),
    ],
    ids=["far cell", "size of sheet", "count of strings", "length of string", "number of string", "length of record"],
)
def test_no_number_in_an_xlsb_is_taken_on_trust(part, before, added, expected, outcome):
    data = with_part(as_xlsb(PAGE), part, lambda records: records.replace(record(before), added + record(before)))
    assert expected in outcome(data)


def test_an_xlsb_sheet_that_ends_between_two_records_is_refused(outcome):
    data = with_part(as_xlsb(PAGE), BINARY_SHEET, lambda records: records.partition(record(146))[0])
    assert outcome(data) == "damaged"


def test_a_row_repeated_without_end_keeps_to_the_limit_of_rows():
    endless = b'<table:table-row table:number-rows-repeated="999999999">'
    with pytest.raises(TooLargeError, match="100,000 rows"):
        read_workbook(as_flat_ods(Page([["A-1"]])).replace(b"<table:table-row>", endless))


@pytest.mark.parametrize("tail", [b"<a ", b"<!--", b"<a b='", b"&#"])
def test_a_web_page_that_ends_in_unclosed_tags_is_read(tail):
    assert len(read_workbook(as_html(PAGE) + tail * 50_000)[0].rows) == 4


@pytest.mark.parametrize("table", [76, 60], ids=["sectors", "short sectors"])
def test_an_xls_whose_sectors_form_rings_is_refused(table, outcome):
    data = bytearray(SAMPLES["journal.xls"])
    start = 512 * (int.from_bytes(data[table : table + 4], "little") + 1)
    data[start : start + 512] = struct.pack("<128i", *range(128))
    assert outcome(bytes(data)) == "damaged"
