"""However a journal is written, it gives the lots of a clean one, or says what is wrong."""

from datetime import UTC, date, datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qc_service.errors import InputError, TooLargeError
from qc_service.journal.headings import FORCE, TARGETS, UNCLEAR, recognise
from qc_service.language.i18n import LANGUAGES, use_language
from qc_service.lots.data import LotData
from qc_service.quality.verdict import Specimen
from tests.support.journal import USUAL, lots_in, read, table

HEADER = "№ п/п;№ партии;Тип трубы;Стан;Дата прокатки;Обжимные диски;Усилие выпрессовки, кН;Примечание\n"
FIRST, SECOND = "1;007;BRT-49;Стан 1;01.03.2026;да;44,8;\n", "2;12/Б-26;BRT-51;Стан 1;14.03.2026;нет;50;Проба\n"
CLEAN = HEADER + FIRST + SECOND
LOTS = [
    LotData(
        lot_number="007",
        tube_type="BRT-49",
        mill="Стан 1",
        rolled_at=date(2026, 3, 1),
        crimping_discs=True,
        push_out_force_kn=(44.8,),
    ),
    LotData(
        lot_number="12/Б-26",
        tube_type="BRT-51",
        mill="Стан 1",
        rolled_at=date(2026, 3, 14),
        crimping_discs=False,
        push_out_force_kn=(50,),
        note="Проба",
    ),
]


def only(row, **choices):
    [lot] = lots_in(table(row), **choices)
    return lot


def causes(data, **choices):
    return [str(error.message) for error in read(data, **choices).errors]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1251", "cp866", "mac_cyrillic"])
def test_any_usual_encoding_gives_the_same_lots(encoding):
    assert lots_in(CLEAN.encode(encoding)) == LOTS


def encoded(note, encoding):
    return table({"note": note}).decode().encode(encoding)


@pytest.mark.parametrize(
    "note", ["再検査が必要", "ロット表", "表面 テスト", "テスト", "圧延機 2 ﾛｯﾄ", "50 μm", "Проба на стане"]
)
def test_japanese_cp932_is_read(note):
    assert lots_in(encoded(note, "cp932"))[0].note == note


@pytest.mark.parametrize(
    ("note", "encoding"),
    [
        ("需要重新检查", "gbk"),
        ("需要重新檢查", "cp950"),
        ("재검사 필요함", "cp949"),
        ("再検査が必要", "euc_jp"),
        ("ｻｲｹﾝｻ ﾋﾂﾖｳ", "cp932"),
    ],
)
def test_text_in_a_multi_byte_page_that_cannot_be_told_is_refused(note, encoding):
    data = encoded(note, encoding)
    for file in (data, b"<table><tr><td>%s</table>" % data.replace(b";", b"<td>").replace(b"\n", b"<tr><td>")):
        with pytest.raises(InputError, match="encoding is not known"):
            read(file)


@pytest.mark.parametrize(
    ("notes", "encodings"),
    [
        (["да", "Стан", "БРАК", "кН"], ["cp1251"]),
        (["Стан", "брак"], ["cp866", "koi8_r"]),
        (["FÖRÄLDER", "Größe"], ["cp1252"]),
    ],
)
def test_a_lone_word_whose_bytes_would_make_asian_characters_stays_that_word(notes, encodings):
    for note in notes:
        assert {lots_in(encoded(note, encoding))[0].note for encoding in encodings} == {note}


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace(";", "\t"),
        CLEAN.replace(";", "|"),
        CLEAN.replace(";", " ; "),
        "".join('"' + line.replace(";", '","') + '"\n' for line in CLEAN.splitlines()),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", ";;\n") + ";;;;\n" * 3,
        CLEAN.rstrip(),
        "sep=;\n" + CLEAN,
        HEADER.upper() + FIRST + SECOND,
        "Журнал ОТК, цех 2, март\nСтан;все\n\n" + CLEAN,
        HEADER + "1;2;3;4;5;6;7;8\n" + FIRST + SECOND,
        HEADER.replace(", кН", "") + ";;;;дд.мм.гггг;да/нет;кН;\n" + FIRST + SECOND,
        HEADER + "Март 2026\n" + FIRST + "\n;;;\n" + HEADER + SECOND + "3;;;;;;;\n",
        CLEAN + "Итого;2;;;;;94,8;\n;Начальник ОТК;;________;;;;\n",
        HEADER + FIRST + SECOND.replace("Стан 1", "-//-"),
        CLEAN.replace("007", '="007"'),
    ],
)
def test_separators_titles_empty_rows_and_totals_change_nothing(text):
    assert lots_in(text) == LOTS


def test_a_row_that_is_left_out_is_listed():
    assert [str(remark.message) for remark in read(CLEAN + ";Итого;;;;;94,8;\n").skipped] == [
        "Row 4: It is a row of totals."
    ]


@pytest.mark.parametrize("row", [";A-7;;;;;;\n", ";;;;;;8,5;\n", ";A-7;BRT-49;1;;да;44;\n"])
def test_half_a_lot_is_an_error_and_is_never_left_out(row):
    assert {error.row for error in read(CLEAN + row).errors} == {4}


@pytest.mark.parametrize("language", LANGUAGES)
def test_every_label_of_our_own_is_a_heading(language):
    with use_language(language):
        named = {name: recognise(str(target.label)) for name, target in TARGETS.items() if name != "psi_fraction"}
    assert {name: found for name, found in named.items() if found != name} == {}
    assert all(recognise(name) == name for name in TARGETS)


@pytest.mark.parametrize(
    ("heading", "target"),
    [
        ("LotNumber", "lot_number"),
        ("Batch #", "lot_number"),
        ("Номер пар-\nтии", "lot_number"),
        ("Диски (да/нет)", "crimping_discs"),
        ("Усилие 2, т", "push_out_force_tf"),
        ("P, кH", FORCE),
        ("Force [N]", "push_out_force_n"),
        ("Метраж, пог. м", "metres"),
        ("Force, lbf", UNCLEAR),
        ("Усилие, 10³ Н", UNCLEAR),
        ("Length, mm", UNCLEAR),
        ("Length, ft", UNCLEAR),
        ("δ, in", UNCLEAR),
        ("Норма усилия, кН", None),
        ("Дата испытания", None),
        ("№", None),
        ("P", None),
    ],
)
def test_headings(heading, target):
    assert recognise(heading) == target


@pytest.mark.parametrize(
    ("heading", "cell", "forces"),
    [
        ("Force", "1,15", (1.15,)),
        ("Force", "0,435", (0.435,)),
        ("Force", "44,812", (44.812,)),
        ("Force", "4.48E+1", (44.8,)),
        ("Force", "44,8 кН", (44.8,)),
        ("Force", "—", ()),
        ("Force", "0", (0,)),
        ("Force, N", "44 800", (44.8,)),
        ("Force, N", "44,800.0", (44.8,)),
        ("Force, N", "44.800,0", (44.8,)),
        ("Усилие, кгс", "5\xa0000", (49.03325,)),
        ("Усилие, тс", "5", (49.03325,)),
        ("Force", "5000 / 1000 кгс", (49.03325, 9.80665)),
        ("Force", '"44,8; 45,1"', (44.8, 45.1)),
        ("Force", "44,8 45,1", (44.8, 45.1)),
        ("Force", "44,8, 45,1", (44.8, 45.1)),
        ("Force", "44.8,45.1", (44.8, 45.1)),
        ("Force", "[44.8, 45]", (44.8, 45)),
        ("Force", "44,45,46", (44, 45, 46)),
    ],
)
def test_forces(heading, cell, forces):
    assert lots_in(table({heading: cell}, without=[FORCE]))[0].push_out_force_kn == forces


@pytest.mark.parametrize(
    "cell", ["44-46", "44,8,45,1", "#N/A", "NaN", "1e999", ">40", "44 mm", "#DIV/0!", "/", "-3", "44 800"]
)
def test_a_force_that_is_not_one_is_an_error_in_its_row_and_column(cell):
    assert [(error.row, error.column) for error in read(table({}, {FORCE: cell})).errors] == [(3, FORCE)]


@pytest.mark.parametrize(
    "header",
    [
        "Партия;Тип;Стан;Дата;Диски;Усилие, тс;;\n;;;;;обр. 1;обр. 2;обр. 3\n",
        "Партия;Тип;Стан;Дата;Диски;Усилие, тс;;\n;;;;;1;2;3\n",
        "Прокатка;;;;;Усилие, тс;;\nПартия;Тип;Стан;Дата;Диски;№1;№2;№3\n",
        ";;;;;Усилие, тс;;\nПартия;Тип;Стан;Дата;Диски;1;2;3\n",
        "Партия;Тип;Стан;Дата;Диски;Усилие, тс;;\n;;;;;P1;P2;P3\n",
        "Партия;Тип;Стан;Дата;Диски;Усилие;Усилие;Усилие\n;;;;;тс;тс;тс\n",
    ],
)
def test_several_force_columns_all_count(header):
    assert lots_in(header + "A;BRT-49;1;01.03.2026;да;5;;1\n")[0].push_out_force_kn == (49.03325, 9.80665)


@pytest.mark.parametrize(
    "cell",
    [
        *["14.03.2026", "14.3.26", "14/03/2026", "3/14/26", "14-03-2026", "2026/03/14", "2026.3.14", "20260314"],
        *["14 Mar 2026", "March 14th, 2026", "14-Mar-26", "14 марта 2026 г.", "14.мар.26", "14.III.2026", "46095"],
        *["14.03.2026 0:00:00", "Sat, 14 Mar 2026", "14,03,2026"],
    ],
)
def test_dates(cell):
    assert only({"rolled_at": cell}).rolled_at == date(2026, 3, 14)


@pytest.mark.parametrize(
    "row",
    [
        {"rolled_at": "2026-03-14T18:00"},
        {"rolled_at": "14.03.2026 18:00"},
        {"rolled_at": "3/14/2026 6:00 PM"},
        {"rolled_at": "46095,75"},
        {"rolled_at": "14.03.2026", "Время": "18.00"},
    ],
)
def test_times(row):
    assert only(row).rolled_at.isoformat() == "2026-03-14T18:00:00"


@pytest.mark.parametrize("cell", ["2026-03-14T15:00:00Z", "14.03.2026 18:00 +03:00", "2026-03-14 15:00 UTC"])
def test_an_offset_is_kept(cell):
    assert only({"rolled_at": cell}).rolled_at == datetime(2026, 3, 14, 15, tzinfo=UTC)


@pytest.mark.parametrize(
    "cell", ["30.02.2026", "03.14.2026", "14.03", "March 2026", "2026", "14.03.2026 25:00", "1.3.026"]
)
def test_an_impossible_or_partial_date_is_an_error(cell):
    [error] = read(table({"rolled_at": cell})).errors
    assert (error.column, error.choice) == ("rolled_at", None)


def test_a_date_that_reads_both_ways_is_asked_about_once():
    data = table({"rolled_at": "01/02/2026"}, {"rolled_at": "03/02/2026"})
    assert causes(data) == ["Row 2, “rolled_at”: Which date is “01/02/2026”?"]
    assert lots_in(data, date_order="dmy")[0].rolled_at == date(2026, 2, 1)
    assert lots_in(data, date_order="mdy")[0].rolled_at == date(2026, 1, 2)


@pytest.mark.parametrize(("other", "day"), [("13/02/2026", date(2026, 2, 1)), ("02/13/2026", date(2026, 1, 2))])
def test_another_row_can_settle_the_order_of_dates(other, day):
    assert lots_in(table({"rolled_at": "01/02/2026"}, {"rolled_at": other}))[0].rolled_at == day


@pytest.mark.parametrize("cells", [("01/02/2026", "13/02/2026", "02/13/2026"), ("26-03-14",)])
def test_dates_that_settle_nothing_are_asked_about(cells):
    assert [error.choice for error in read(table(*({"rolled_at": cell} for cell in cells))).errors] == ["date_order"]


def test_a_number_that_reads_both_ways_is_asked_about():
    data = table({FORCE: "44", "metres": "1,234"})
    assert causes(data) == ["Row 2, “metres”: Is “1,234” 1.234 or 1234?"]
    assert [lots_in(data, decimal_mark=mark)[0].metres for mark in ("comma", "point")] == [1.234, 1234]
    assert read(table({FORCE: '"1,234"'}, separator=",")).errors[0].choice == "decimal_mark"


def test_other_numbers_can_settle_the_decimal_mark():
    assert only({FORCE: "44.8", "metres": "1,234"}).metres == 1234
    assert lots_in(table({"metres": "1,234"}, {"metres": "980,5"}))[0].metres == 1.234


def test_decimal_commas_in_other_columns_do_not_turn_thousands_of_kgf_into_a_few():
    data = table({"Усилие, кгс": "4,568", "metres": "980,5"}, without=[FORCE])
    assert [error.choice for error in read(data).errors] == ["decimal_mark"]


def test_a_column_of_whole_numbers_loses_its_point_zero_and_other_numbers_stay_as_typed():
    lots = lots_in(table({"mill": "1.0", "lot_number": "5.0"}, {"mill": "2.0", "lot_number": "5.10"}))
    assert [(lot.mill, lot.lot_number) for lot in lots] == [("1", "5.0"), ("2", "5.10")]


def test_yes_and_no():
    yes, no = ["Да", "YES", "y", "True", "1", "+", "есть", "ИСТИНА"], ["НЕТ", "No.", "false", "0", "-", "без дисков"]
    lots = lots_in(table(*({"crimping_discs": word} for word in yes + no)))
    assert [lot.crimping_discs for lot in lots] == [True] * len(yes) + [False] * len(no)
    assert len(causes(table({"crimping_discs": "x"}, {"crimping_discs": ""}))) == 2


def test_each_psi_keeps_its_own_delta():
    row = {"ψ1, %": "", "δ1, мкм": "", "ψ2, %": "88,8", "ψ3": "0", "δ3": "-", "δ2, мкм": "147"}
    assert read(table(row)).entries[0].specimens == (Specimen(88.8, 0.147), Specimen(0, None))
    assert causes(table({"psi": "", "delta": "0.1"})) == ["Row 2, “delta”: δ is given without its ψ."]


def test_psi_that_may_be_a_fraction_is_asked_about():
    data = table({"ψ": "0.888", "δ": "0.147"})
    assert [error.choice for error in read(data).errors] == ["columns"]
    assert read(data, columns={"ψ": "psi_fraction"}).entries[0].specimens == (Specimen(88.8, 0.147),)


def test_columns_can_be_named_by_heading_or_letter_and_a_missing_one_can_be_set():
    data = "Шифр;Изделие;Когда;Обж;Q\n007;BRT-49;01.03.2026;да;44800\n"
    columns = {
        "шифр": "lot_number",
        "B": "tube_type",
        "Когда": "rolled_at",
        "Обж": "crimping_discs",
        "Q": "push_out_force_n",
    }
    assert len(causes(data)) == 5
    assert lots_in(data, columns=columns, values={"mill": "Стан 1"}) == LOTS[:1]
    with pytest.raises(InputError, match="no column “Шыфр”"):
        read(data, columns={"Шыфр": "lot_number"})


def test_two_columns_for_one_field_are_asked_about_unless_one_has_its_very_name():
    assert [
        error.column for error in read(table({"Note": "a", "Comment": "b", "Заказ": "1", "№ заказа": "2"})).errors
    ] == ["Заказ", "№ заказа"]
    assert only({"Date": "2020-01-01"}).rolled_at == date(2026, 3, 1)


def test_a_bare_decimal_comma_in_a_comma_file_is_an_error():
    for rows in ([{FORCE: "44,8"}], [{FORCE: "44,8", "note": ""}]):
        assert "more cells than the header" in causes(table(*rows, separator=","))[0]


def test_a_file_cut_off_in_a_row_is_an_error():
    assert causes(HEADER + FIRST + SECOND[:-8]) == ["Row 3: The file ends in the middle of this row."]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (b"\xff\xd8\xff\xe0\0\x10JFIF\0\1\1\0\0\1", "not a table"),
        (b"<html><table>", "not a table"),
        (table({"note": '"open'}, {"note": ""}), "quotation mark in row 2"),
        (CLEAN.encode() + "3;Я;\n".encode("cp1251"), "Line 4 is in another encoding"),
        (CLEAN.encode("gbk"), "encoding is not known"),
    ],
)
def test_a_file_that_cannot_be_read_is_refused_with_the_cause(data, cause):
    with pytest.raises(InputError, match=cause):
        read(data)


@pytest.mark.parametrize(
    ("rows", "width", "limit"), [(100_001, 1, "100,000 rows"), (5_000_000, 1, "100,000 rows"), (1, 50 * 2**20, "50 MB")]
)
def test_the_limits_are_named(rows, width, limit):
    with pytest.raises(TooLargeError, match=limit):
        read(b"lot;mill\n" + (b"1" * width + b";1\n") * rows)


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(
    st.sampled_from([*USUAL, "Время", "metres", "psi", "delta"]),
    st.text("0123456789.,:/-+ eTZ%кН[]'\n²٣", max_size=24),
)
def test_any_cell_gives_a_lot_or_a_remark(column, cell):
    journal = read(table({column: f'"{cell}"'}))
    assert len(journal.entries) == 1 or journal.errors


@pytest.mark.parametrize(("missing", "offered"), [("crimping_discs", True), ("rolled_at", False)])
def test_the_question_about_a_missing_column_offers_one_value_for_all_rows_where_that_will_do(missing, offered):
    [question] = read(table({}, without=(missing,))).errors
    assert ("one value for all rows" in str(question.message)) == offered
