import io
import struct
from datetime import date, datetime, time
from pathlib import Path

import pytest
from python_calamine import CalamineWorkbook

from qc_service.errors import InputError, TooLargeError
from qc_service.journal.workbook import read_workbook
from qc_service.quality.verdict import Specimen
from tests.support.journal import read, workbook
from tests.support.workbooks import Page, Styled, as_xlsb, record, unzipped, zipped

HEADER = ["Партия", "Дата", "Время", "Стан", "Тип трубы", "Диски", "Усилие, кН", "ψ", "δ, мм"]
ROW = [date(2026, 3, 1), time(8, 30), 2, "BRT-49", True, 44.812]


def lab_book(book):
    """journal.xls and journal.ods are this workbook, saved by LibreOffice 7.4."""
    book.add_worksheet("Титул").write("A1", "Журнал ОТК")
    march = book.add_worksheet("Март")
    march.merge_range("B1:H1", "Журнал ОТК за март")
    march.write_row("B3", HEADER)
    for row, number in ((3, "007"), (4, 12)):
        march.write_row(row, 1, [number, *ROW])
        march.write(row, 3, ROW[1], book.add_format({"num_format": "hh:mm"}))
    march.merge_range("E4:E5", 2)
    march.write_row("I4", [88.8, 0.147])
    march.write_row("B7", ["Итого", None, None, None, None, None, "=SUM(H4:H5)"])
    april = book.add_worksheet("Апрель")
    april.write_row("A1", ["Force, N", "Lot", "Date", "Mill", "Type", "Discs", "psi", "delta"])
    april.write_row("A2", [50000, None, "2 апреля 2026", "2", "BRT-51", "no", None, 0.05])
    april.write("B2", 8, book.add_format({"num_format": "000"}))
    april.write("G2", 0.155, book.add_format({"num_format": "0.0%"}))
    hidden = book.add_worksheet("Черновик")
    hidden.write_row("A1", HEADER)
    hidden.write_row("A2", ["draft", *ROW])
    hidden.hide()


def summary(entry):
    data = entry.data
    return entry.row, data.lot_number, str(data.rolled_at), data.mill, data.push_out_force_kn, entry.specimens


MARCH = [
    (4, "007", "2026-03-01 08:30:00", "2", (44.812,), (Specimen(88.8, 0.147),)),
    (5, "12", "2026-03-01 08:30:00", "2", (44.812,), ()),
]
APRIL = [(2, "008", "2026-04-02", "2", (50,), (Specimen(15.5, 0.05),))]


@pytest.mark.parametrize("kind", ["xlsx", "ods", "xls"])
def test_every_visible_sheet_with_a_journal_is_read_as_it_is_shown(kind):
    data = workbook(lab_book) if kind == "xlsx" else Path(__file__).with_name(f"journal.{kind}").read_bytes()
    journal = read(data)
    assert not [str(error.message) for error in journal.errors]
    assert [summary(entry) for entry in journal.entries] == MARCH + APRIL
    assert [(remark.sheet, remark.row) for remark in journal.skipped] == [("Титул", None), ("Март", 7)]


@pytest.mark.parametrize(("from_1904", "day"), [(False, 46082), (True, 44620)])
def test_an_xlsb_gives_the_cells_that_another_reader_finds_in_it_and_their_lot(from_1904, day):
    cells = ["007", Styled(day, "dd.mm.yyyy"), Styled(8.5 / 24, "hh:mm"), *ROW[2:], 88.8, 0.147]
    data = as_xlsb(Page([HEADER, cells], from_1904=from_1904))
    theirs = CalamineWorkbook.from_filelike(io.BytesIO(data)).get_sheet_by_index(0).to_python()
    assert [cells for _number, cells in read_workbook(data)[0].rows] == theirs == [HEADER, ["007", *ROW, 88.8, 0.147]]
    assert [summary(entry) for entry in read(data).entries] == [(2, *MARCH[0][1:])]


def test_every_kind_of_cell_in_an_xlsb_is_read():
    kinds = [
        (2, struct.pack("<i", -4481 << 2 | 3), -44.81),
        (2, struct.pack("<d", 44.5)[4:], 44.5),
        (3, b"\7", "#DIV/0!"),
        (6, "Б-26", "Б-26"),
        (11, b"\x2a" + bytes(10), "#N/A"),
        (62, b"\1\1\0\0\0A\0" + struct.pack("<IHH", 1, 0, 1), "A"),  # in a struck-out font
    ]
    added = b"".join(record(kind, struct.pack("<I4x", place), body) for place, (kind, body, _) in enumerate(kinds, 1))
    added += record(16, struct.pack("<4xd", 0.05))  # with no column of its own
    parts = unzipped(as_xlsb(Page([[Styled(46082.75, "dd.mm.yy hh:mm")]])))
    parts["xl/worksheets/sheet1.bin"] = parts["xl/worksheets/sheet1.bin"].replace(record(146), added + record(146))
    [sheet] = read_workbook(zipped(parts))
    assert sheet.rows == [(1, [datetime.combine(ROW[0], time(18)), *(value for _kind, _body, value in kinds), 0.05])]
    assert sheet.struck == {1: {6}}


def test_a_sheet_can_be_chosen():
    assert [summary(entry) for entry in read(workbook(lab_book), sheets=("Апрель",)).entries] == APRIL


def test_what_the_spreadsheet_has_spoilt_is_an_error():
    def fill(book):
        sheet = book.add_worksheet()
        sheet.write_row("A1", HEADER)
        for row, number in enumerate([date(2026, 12, 1), 1.2345678901234567e17, "A", "B"], 1):
            sheet.write_row(row, 0, [number, *ROW])
        sheet.write_formula("G4", "=1/0", None, "#DIV/0!")
        sheet.write("G5", date(2026, 8, 4))

    errors = read(workbook(fill)).errors
    assert [(error.row, error.column) for error in errors] == [
        (2, "Партия"),
        (3, "Партия"),
        (4, "Усилие, кН"),
        (5, "Усилие, кН"),
    ]


def test_a_stray_cell_in_the_far_corner_is_only_a_warning():
    def fill(book):
        sheet = book.add_worksheet()
        sheet.write_row("A1", HEADER)
        sheet.write_row("A2", ["A", *ROW])
        sheet.write("XFD1048576", 1)

    journal = read(workbook(fill))
    assert (len(journal.entries), len(journal.errors), len(journal.warnings)) == (1, 0, 1)


def test_a_workbook_that_is_cut_short_is_refused():
    with pytest.raises(InputError, match="damaged"):
        read(workbook(lab_book)[:3000])


def test_too_long_a_workbook_is_refused():
    with pytest.raises(TooLargeError, match="100,000 rows"):
        read(workbook(lambda book: book.add_worksheet().write_column(0, 0, range(103_000))))
