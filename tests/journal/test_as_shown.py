"""A cell means what the spreadsheet shows, and nothing is dropped in silence, in every format."""

from datetime import date, datetime, time

import pytest

from qc_service.errors import InputError
from qc_service.journal.headings import FORCE, recognise
from qc_service.journal.model import Choices
from qc_service.journal.reading import read_journal
from qc_service.journal.workbook import read_workbook
from qc_service.quality.verdict import Specimen
from qc_service.workbooks.cells import DAY_ZERO
from qc_service.workbooks.number_formats import number_as_shown
from qc_service.workbooks.reading import is_workbook
from tests.support import journal as journals
from tests.support.journal import table, workbook
from tests.support.workbooks import WORKBOOKS, Page, Styled, as_csv, as_flat_ods, as_html, as_xlsx, unzipped, zipped

HEADER = ["Партия", "Дата", "Тип трубы", "Стан", "Диски", "Усилие, кН", "ψ, %", "δ, мм"]
each_workbook = pytest.mark.parametrize("write", WORKBOOKS)
each_format = pytest.mark.parametrize("write", [*WORKBOOKS, as_flat_ods, as_csv])


def row(lot="A-1", day="14.03.2026", mill=1, force=44.8, psi=15.5, delta=0.05):
    return [lot, day, "BRT-49", mill, "да", force, psi, delta]


def further(force="", psi="", delta="", lot=""):
    return [lot, "", "", "", "", force, psi, delta]


def read(data, **choices):
    """Without the child process, which takes longer to start than these files take to read."""
    return (
        read_journal(read_workbook(data), Choices(**choices)) if is_workbook(data) else journals.read(data, **choices)
    )


def sound(data, **choices):
    journal = read(data, **choices)
    assert not [str(error.message) for error in journal.errors]
    return journal


def said(remarks):
    return [(remark.row, remark.column, str(remark.cause)) for remark in remarks]


def forces(journal):
    return {entry.data.lot_number: entry.data.push_out_force_kn for entry in journal.entries}


@each_format
def test_a_plain_journal_has_no_warnings(write):
    journal = sound(write(Page([["№ п/п", *HEADER, "Контролёр"], [1, *row(), "ОТК"], [2, *row(7), "ОТК"]])))
    assert forces(journal) == {"A-1": (44.8,), "7": (44.8,)}
    assert (journal.warnings, journal.skipped) == ([], [])


@each_format
@pytest.mark.parametrize(
    "psi",
    [
        Styled(0.888, "0.0%_)", "88,8% "),
        Styled(0.888, "[Red]0.0 %;-0.0 %", "88.8 %"),
        Styled(88.8, '0.0"%"', "88,8%"),
        Styled(88.8, "#,##0.00", "88,80"),
    ],
)
def test_a_per_cent_is_what_the_cell_shows(write, psi):
    assert sound(write(Page([HEADER, row(), row("A-2", psi=psi)]))).entries[1].specimens == (Specimen(88.8, 0.05),)


@each_format
@pytest.mark.parametrize(
    "lot",
    [
        Styled(7, '"A-"000', "A-007"),
        Styled(7, '0000"/26"', "0007/26"),
        Styled(26007, "00\\-000", "26-007"),
        Styled(7, '"26"000', "26007"),
        Styled(7, '00"Б"', "07Б"),
        Styled(12.1, "0.00", "12.10"),
        Styled(7, '"П-"General', "П-7"),
        Styled(260314000101, "0", "260314000101"),
    ],
    ids=lambda lot: lot.code,
)
def test_a_lot_number_is_what_the_cell_shows(write, lot):
    assert list(forces(sound(write(Page([HEADER, row(lot)]))))) == [lot.shown]


@each_workbook
def test_a_format_gives_a_force_its_unit_and_scale_but_never_rounds_it(write):
    cells = [Styled(500, '0" кгс"', "500 кгс"), Styled(4900, "0.0,", "4,9"), Styled(44.812, "0.0", "44,8")]
    journal = sound(write(Page([HEADER, *(row(f"A-{n}", force=cell) for n, cell in enumerate(cells))])))
    assert list(forces(journal).values()) == [(4.903325,), (4.9,), (44.812,)]


@each_workbook
@pytest.mark.parametrize("force", [Styled(45, '0" lbf"', "45 lbf"), Styled(0.45, "0%", "45%"), Styled(5, '"<"0', "<5")])
def test_a_force_shown_as_something_else_is_an_error(write, force):
    assert said(read(write(Page([HEADER, row(force=force)]))).errors) == [
        (2, "Усилие, кН", f"“{force.shown}” is not a number.")
    ]


@each_workbook
def test_a_zero_shown_as_a_dash_is_empty_with_a_warning(write):
    journal = sound(write(Page([HEADER, row(force=Styled(0, '0.0;-0.0;"-"', "-"))])))
    assert forces(journal) == {"A-1": ()}
    assert [(warning.row, warning.column) for warning in journal.warnings] == [(2, "Усилие, кН")]


@pytest.mark.parametrize(
    ("value", "code", "shown"),
    [
        (7, '[<10]"A-0"0;"B-"0', "A-07"),
        (17, '[<10]"A-0"0;"B-"0', "B-17"),
        (1234, '"A-"00', "A-1234"),
        (7, "[$№-419] 0", "№ 7"),
        (101, "#,##0.00", 101),
        (1, '"да";;"нет"', "да"),
        (0, '"да";;"нет"', "нет"),
        (4.9, ";;;", 4.9),
        (0, "#.##", 0),
        (0.5, "# ?/?", 0.5),
        (44800, "0.00E+00", 44800),
        (46095, '[$-F800]dddd\\,\\ mmmm\\ dd" г."', date(2026, 3, 14)),
        (46095.75, "dd/mm/yy h:mm:ss.00", datetime.fromisoformat("2026-03-14 18:00")),
        (0.75, "[h]:mm", time(18)),
        (0.147, "0.000 mm", "0.147 mm"),
    ],
)
def test_number_formats(value, code, shown):
    cell = number_as_shown(float(value), code, DAY_ZERO)
    assert (str(cell) if isinstance(shown, str) else cell) == shown


@each_workbook
def test_days_count_from_1904_where_the_workbook_says_so(write):
    page = Page([HEADER, row(day=44634), row("A-2", day=Styled(44634, "dd.mm.yyyy"))], from_1904=True)
    assert {str(entry.data.rolled_at) for entry in sound(write(page)).entries} == {"2026-03-15"}


@each_workbook
@pytest.mark.parametrize("stored", ["", 0])
def test_a_formula_that_was_never_calculated_is_an_error_that_names_its_cell(write, stored):
    formula = Styled(stored, formula="500*9.81/1000")
    page = Page([[*HEADER, "№"], row(), [*row("A-2", force=formula), formula], ["Итого", *further(formula)[1:]]])
    [(number, column, cause)] = said(read(write(page)).errors)
    assert (number, column) == (3, "Усилие, кН")
    assert "formula in cell F3 was never calculated" in cause


def test_a_calculated_formula_may_give_zero_or_nothing():
    cells = {"force": Styled("", formula='IF(1,"",2)'), "psi": Styled(0, formula="1-1"), "delta": ""}
    parts = unzipped(as_xlsx(Page([HEADER, row(**cells)])))
    parts["xl/workbook.xml"] = parts["xl/workbook.xml"].replace(b' fullCalcOnLoad="1"', b"")
    parts["xl/worksheets/sheet1.xml"] = parts["xl/worksheets/sheet1.xml"].replace(b"><f>IF", b' t="str"><f>IF')
    [entry] = sound(zipped(parts)).entries
    assert (entry.data.push_out_force_kn, entry.specimens) == ((), (Specimen(0, None),))


def test_saving_in_libreoffice_does_not_make_a_stored_zero_a_result():
    parts = unzipped(as_xlsx(Page([HEADER, row(psi=Styled(0, formula="8*11"))])))
    parts["xl/workbook.xml"] = parts["xl/workbook.xml"].replace(b'calcId="124519" fullCalcOnLoad="1"', b'refMode="A1"')
    assert "G2 was never calculated" in said(read(zipped(parts)).errors)[0][2]


def test_a_formula_in_csv_is_named_as_one():
    assert "formula" in said(read(table({FORCE: "=500*9.81/1000"})).errors)[0][2]


@each_format
@pytest.mark.parametrize("lot", ["2,60314E+11", "2.6E+11", "3E+11", Styled(260314000000, "0.00E+00", "2,60E+11")])
def test_a_rounded_lot_number_is_an_error_that_names_its_cell(write, lot):
    [(_row, _column, cause)] = said(read(write(Page([HEADER, row(lot), row("12E5")]))).errors)
    assert "rounded the number in cell A2" in cause


@each_workbook
def test_hidden_rows_and_columns_are_imported_with_a_warning(write):
    page = Page([HEADER, *(row(f"A-{n}") for n in range(5))], hidden_rows=(1, 3, 4), hidden_columns=(5,))
    journal = sound(write(page))
    assert list(forces(journal).values()) == [(44.8,)] * 5
    assert said(journal.warnings) == [
        (None, "Усилие, кН", "The column is hidden, but is imported."),
        (2, None, "The row is hidden, but is imported."),
        (4, None, "Rows 4 to 5 are hidden, but are imported."),
    ]


@each_workbook
def test_what_is_struck_out_is_imported_with_a_warning(write):
    struck = [Styled(cell, struck=True) for cell in row("A-2")]
    journal = sound(write(Page([HEADER, row(force=Styled(4.9, struck=True)), struck, row("A-3")])))
    assert len(journal.entries) == 3
    assert [(number, column, "struck out" in cause) for number, column, cause in said(journal.warnings)] == [
        (2, "Усилие, кН", True),
        (3, None, True),
    ]


def test_a_hidden_sheet_a_striking_rule_and_a_part_struck_out_have_warnings():
    def fill(book):
        sheet, struck = book.add_worksheet(), book.add_format({"font_strikeout": True})
        sheet.write_row("A1", HEADER)
        sheet.write_row("A2", row())
        sheet.write_rich_string("F2", struck, "4,9", " 44,9")
        sheet.conditional_format("A2:H9", {"type": "formula", "criteria": "=$D2=2", "format": struck})
        book.add_worksheet("Брак").hide()

    rule, part, hidden = (str(warning.message) for warning in sound(workbook(fill)).warnings)
    assert "conditional formatting" in rule
    assert hidden == "Sheet “Брак”. The sheet is hidden, and was not read."
    assert "Row 2, “Усилие, кН”: The cell is struck out" in part


@each_format
@pytest.mark.parametrize(("heading", "name"), [("Q2", "Q2"), ("", "(I)"), ("Образец", "Образец"), ("№", "№")])
def test_an_unread_column_of_numbers_has_a_warning_until_a_person_leaves_it_out(write, heading, name):
    data = write(Page([[*HEADER, heading], [*row(), 4.9], [*row("A-2"), "n/a"]]))
    assert said(sound(data).warnings) == [(None, name, "It holds numbers, such as 4.9, but is not imported.")]
    assert not sound(data, columns={"I": "ignore"}).warnings


def test_whole_numbers_under_a_counters_heading_have_a_warning_unless_they_count():
    assert [warning.column for warning in sound(table({"N": 44800, "№": 7}, {"N": 4900, "№": 8})).warnings] == ["N"]


@each_format
def test_a_lot_above_the_header_has_a_warning(write):
    assert [warning.row for warning in sound(write(Page([row("A-0"), [""], HEADER, row()]))).warnings] == [1]


@each_format
def test_cells_beyond_the_last_column_that_is_read_have_a_warning(write):
    journal = sound(write(Page([HEADER, [*row(), *[""] * 200, 4.9]])))
    assert "first 200 columns" in said(journal.warnings)[0][2]


@pytest.mark.parametrize("nothing", ["n/a", "N/A", "н/д", "Н.Д.", "нет данных", "-", "−", "——"])
def test_not_available_and_a_dash_are_empty(nothing):
    [entry] = sound(table(dict.fromkeys((FORCE, "psi", "delta", "metres", "contact_medium", "order"), nothing))).entries
    assert (entry.data.push_out_force_kn, entry.specimens, entry.data.metres) == ((), (), None)
    assert (entry.data.contact_medium, entry.data.order) == ("air", "")


@pytest.mark.parametrize(
    "mark",
    ["-||-", "— // —", '"', '-"-', "''", "-«-", "”", "〃", ",,", "-II-", "тот же", "То же самое", "тoже", "Same"],
)
def test_a_ditto_mark_repeats_the_cell_above(mark):
    journal = sound(table({}, {"mill": mark}, {"mill": mark, "rolled_at": mark}, {"mill": mark}))
    assert [(entry.data.mill, entry.data.rolled_at) for entry in journal.entries] == [("M1", date(2026, 3, 1))] * 4


def test_a_ditto_mark_under_nothing_is_an_error():
    assert said(read(table({"contact_medium": "-//-"})).errors) == [
        (2, "contact_medium", "“-//-” repeats the cell above, but that is empty.")
    ]


@pytest.mark.parametrize(
    ("heading", "target"),
    [("Уcилие 2, кН", FORCE), ("Cреда", "contact_medium"), ("CTAH", "mill"), ("Fоrсе", FORCE), ("Туре", "tube_type")],
)
def test_a_letter_of_the_other_alphabet_does_not_hide_a_heading(heading, target):
    assert recognise(heading) == target


BOTH = (Specimen(15.5, 0.05), Specimen(88.8, 0.147))


@each_format
def test_a_lot_merged_over_its_specimens_has_them_all(write):
    page = Page([HEADER, row(), further(4.9, 88.8, 0.147), row("A-2")], merged={(1, n): 2 for n in range(5)})
    journal = sound(write(page))
    assert forces(journal) == {"A-1": (44.8, 4.9), "A-2": (44.8,)}
    assert journal.entries[0].specimens == BOTH
    assert len(journal.warnings) == (write is as_csv)


@each_workbook
def test_a_force_merged_over_a_lots_specimens_counts_once_and_their_mean_is_no_specimen(write):
    rows = [[*HEADER, ""], row(), further("", 88.8, 0.147), [*further("", 52.15, 0.1), "среднее"]]
    journal = sound(write(Page(rows, merged={(1, n): 3 for n in range(6)})))
    assert (forces(journal), journal.entries[0].specimens) == ({"A-1": (44.8,)}, BOTH)
    assert said(journal.skipped) == [(4, None, "It is a row of totals.")]


@pytest.mark.parametrize(
    ("rows", "found", "warnings"),
    [
        ([row(), further(4.9, lot="-//-")], {"A-1": (44.8, 4.9)}, 0),
        ([row(), further(4.9, lot="А-1")], {"A-1": (44.8, 4.9)}, 1),
        ([row(), further("4,9 кН"), further(5), row("A-2", mill="-//-")], {"A-1": (44.8, 4.9, 5), "A-2": (44.8,)}, 1),
        ([row(), row(force=4.9, psi=88.8)], {"A-1": (44.8, 4.9)}, 1),
        ([row(), row(), row(force=4.9)], {"A-1": (44.8, 44.8, 4.9)}, 1),
        ([row(), row(force=4.9), row("B"), row("B", force=5)], {"A-1": (44.8, 4.9), "B": (44.8, 5)}, 1),
        ([row(), row(force=4.9), row("B"), row("B")], {"A-1": (44.8, 4.9), "B": (44.8,)}, 1),
    ],
)
def test_a_row_for_each_specimen_needs_no_merged_cells(rows, found, warnings):
    journal = sound(as_csv(Page([HEADER, *rows])))
    assert (forces(journal), len(journal.warnings)) == (found, warnings)


def test_numbered_specimens_belong_to_their_lot_wherever_they_stand():
    rows = [["№ образца", *HEADER], [1, *row()], [1, *row("B")], [2, *row()], [3, *further(4.9)]]
    journal = sound(as_csv(Page(rows)))
    assert (forces(journal), journal.warnings) == ({"A-1": (44.8, 44.8, 4.9), "B": (44.8,)}, [])


def test_rows_that_may_correct_each_other_or_differ_in_their_lots_data_are_not_joined():
    struck = [Styled(cell, struck=True) for cell in row(force=4.9, psi=88.8)]
    for rows in ([struck, row()], [row(), row(mill=2, psi=88.8)], [row(), row(force=4.9)]):
        assert len(sound(as_xlsx(Page([HEADER, *rows]))).entries) == 2


def test_an_error_in_a_further_specimen_names_its_own_row():
    rows = [HEADER, row(), further("4x"), further(5, delta=0.1), row("A-2")]
    assert [error.row for error in read(as_csv(Page(rows))).errors] == [3, 4]


def test_a_web_page_is_read_through_its_layout_and_over_several_tables():
    head, first, second = ("".join(f"<TD><b>\n {cell}</b></TD>" for cell in one) for one in (HEADER, row(), row("B")))
    text = (
        f"<TABLE><TR><TD><h1>Журнал</h1><table><tr>{head}</tr><tr>{first}</tr></table></TD></TR></TABLE>"
        f"<script>let a = '<td>1'</script><table><tr>{second.replace('44.8', '<s>4.9</s><br>45')}</tr></table>"
    )
    journal = sound(text.encode("utf-16"))
    assert forces(journal) == {"A-1": (44.8,), "B": (4.9, 45)}
    assert [warning.column for warning in journal.warnings] == ["Усилие, кН"]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"<html><frameset><frame src='a.files/sheet001.htm'></frameset></html>", r"web page \(HTML\)"),
        (as_html(Page([HEADER, row()]))[:-30], "ends in the middle"),
        (b"MIME-Version: 1.0\r\nContent-Type: multipart/related\r\n", "MHTML"),
        (b"<?xml version='1.0'?><lots/>", "XML, but not a spreadsheet"),
        (zipped({"word/document.xml": "<a/>"}), "not a table"),
        (b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le"), "password"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_read_is_named_for_what_it_is(data, cause):
    with pytest.raises(InputError, match=cause):
        read(data)
