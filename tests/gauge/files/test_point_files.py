import re

import numpy as np
import pytest

from qc_service.errors import InputError, TooLargeError
from qc_service.gauge.files import MAX_POINTS, open_page, open_scan
from qc_service.spelling.encodings import decode_text
from tests.support.scan_files import X_MM, Y_UM, ods, table, workbook, xls
from tests.support.workbooks import Page, Styled, as_ods, as_xls, as_xlsb, as_xlsx, unzipped, zipped


def assert_is_the_profile(profile, keep=slice(None)):
    assert profile.x_mm == pytest.approx(X_MM[keep])
    assert profile.y_mm == pytest.approx(Y_UM[keep] / 1000)


@pytest.mark.parametrize(
    "encoding",
    ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1251", "cp866", "koi8_r", "mac_cyrillic"],
)
@pytest.mark.parametrize("text", ["Длина, мм;Высота, мкм\n1;2", "X, мм;Z, мкм\n", "Партия 12/Б-26;Стан №3;воздух;да"])
def test_russian_text_is_decoded_whatever_its_encoding(text, encoding):
    text = text.replace("№", "N") if encoding == "koi8_r" else text
    assert decode_text(text.encode(encoding)) == text


@pytest.mark.parametrize("text", ["Z (µm)", "Länge [mm];Höhe [µm]", "Résumé, 20 °C", "Müller;Größe"])
@pytest.mark.parametrize("encoding", ["cp1252", "cp850"])
def test_western_text_is_not_taken_for_russian(text, encoding):
    assert decode_text(text.encode(encoding)) == text


@pytest.mark.parametrize(
    "text",
    [
        table("x_mm,z_um", "{x:.3f},{y:.2f}"),
        table("X, мм;Z, мкм", comma=True, end="\r\n"),
        table("Х (мм)\tУ (мкм)", "{x:.3f}\t{y:.2f}", comma=True, end="\r"),
        table('"X, mm","Z, µm"', '"{x:.3f}","{y:.2f}"').replace(".", ","),
        table("# x [mm]   z [mm]", "  {x:.5e}  {y_mm:.5e}"),
        table("Scan length (mm) Height (μm)", "{x:.3f} {y:.2f}", comma=True),
        table("No X (mm) Z (um)", "{i} {x:.3f} {y:.2f}"),
        table("X;Y;valid\n[mm];[µm];[1/0]", "{x:.3f};{y:.2f};1"),
        table("index,x in µm,y in µm", "{i},{x_um:.1f},{y:.2f}"),
        table(",x mm,z um", "{i},{x:.3f},{y:.2f}"),
        table("№;Длина, мм;Высота, мкм", "{i};{x:.3f};{y:.2f}"),
        table("Height (µm);Position (mm)", "{y:.2f};{x:.3f}"),
        table("X mm;Y mm;Z um", "{x:.3f};12.5;{y:.2f}"),
        table("Speed;0.5 mm/s\nRange;800 um\n300;5\n\nData\nLateral um;Raw Micrometer;", "{x_um:.1f};{y:.2f};;"),
        table("X unit: mm\nZ unit: µm\nX;Z"),
        table("Единицы измерения: мм", "{x:.3f};{y_mm:.5f}"),
        table("X (µm);Z (µm)", "{x_um:,.0f};{y:.2f}"),
        table("X (µm);Z (µm)", "{x_um:,.1f};{y:.2f}").replace(",", "\xa0").replace("-", "−"),
        table("X (mm);Z (um)", end="\n\n") + "End of data\nRa;3.2\n",
        table("X;Z", "{x:.3f} mm;{y:.2f} µm"),
        table("", "{x:.3f}мм\t{y:.2f}мкм", comma=True),
        table("x z", "{x:.3f} mm {y:.2f} um"),
        table("x, z", "{x:.3f} mm, {y:.2f} um"),
        table("X;Unit;Z;Unit", "{x:.3f};mm;{y:.2f};µm"),
        table("X (mm),Z (um)", "{x:.3f} mm,{y:.2f}"),
        table("X;Z", "{x:.3f} mm;{y:.2f} µm").replace("0.005 mm;6.40 µm", "5 µm;0.0064 mm"),
        table("X mm;Primary um;Roughness um", "{x:.3f};{y:.2f};{y_mm:.5f}"),
        table("X mm;Profile um;X mm;Roughness profile um", "{x:.3f};{y:.2f};{x:.3f};{y_mm:.5f}"),
        table("X mm;Z um;Time;Force", "{x:.3f};{y:.2f};{i};{y_mm:.5f}"),
        table("X mm;Z um;Status", "{x:.3f};{y:.2f};0"),
        table("Position (mm);Signal (µm)"),
        re.sub(r"-([\d.]+)", r"(\1)", table("X [mm];Z [um]")),
        table("X pitch (mm),0.005\nZ unit,um\nData", "{y:.2f}"),
        table("Шаг измерения;0,005;мм\nЧисло точек;300\nZ;мкм", "{y:.2f}", comma=True),
        table("Spacing: 0.005 mm\nZ (µm)", "{y:.2f}"),
        table("Шаг рёбер;3,33 мм\nШаг, мкм;5\nВысота, мкм", "{y:.2f}", comma=True),
        table("Step,5,um\nPoints,300\nZ unit,um", "{y:.2f}"),
        table("# dx = 5e-6 m\n# fin pitch = 0.4 mm\n# height in mm", "{y_mm:.5f}", end="\r\n"),
        table("Sampling length 0.25 mm\nEvaluation length 1.495 mm\nZ, µm", "{y:.2f}", end="\n\n"),
        table("Sampling interval (mm);0.005\nNo;Z (µm)", "{i};{y:.2f}"),
        table("Resolution,5 um/sample\nSpeed,0.5 mm/s\nData", "{y:.2f} um"),
    ],
    ids=lambda text: text[:24],
)
def test_any_usual_layout_gives_the_same_profile(text):
    (profile,) = open_scan(text.encode())
    assert_is_the_profile(profile)


@pytest.mark.parametrize(
    "header", ["", "X;Z", "X (mm);Z", "Stylus;2.5 µm\nX;Z", "Length 20 mm Range 800 um", "X (mm);Z (0.01 µm)"]
)
def test_units_that_the_file_does_not_name_are_asked_for(header):
    data = table(header).encode()
    with pytest.raises(InputError, match="does not name its units") as refusal:
        open_page(data)
    assert refusal.value.field == "units"
    assert_is_the_profile(open_page(data, units="мм, мкм"))


def test_the_files_own_units_overrule_given_ones():
    assert_is_the_profile(open_page(table("X (mm);Z (µm)").encode(), units="inch"))


def test_unknown_units_are_refused():
    with pytest.raises(InputError, match="“parsec” are not units"):
        open_page(table("X;Z").encode(), units="parsec")


def test_an_unheaded_row_counter_is_not_the_position():
    assert_is_the_profile(open_page(table("", "{i} {x:.3f} {y:.2f}").encode(), units="mm,um"))


@pytest.mark.parametrize(
    "text",
    [
        table("X mm;Z left um;Z smoothed um", "{x:.3f};{y:.2f};{y_mm:.5f}"),
        table("Index;Z um", "{i};{y:.2f}"),
        table("X mm,Z um", "{x:.3f},{y:.2f}", comma=True),
    ],
    ids=["two heights", "no positions", "commas for everything"],
)
def test_columns_that_cannot_be_told_apart_are_not_guessed(text):
    with pytest.raises(InputError, match=r"which columns|one way"):
        open_page(text.encode(), units="mm,um")


def test_a_profile_taken_from_right_to_left_is_the_same():
    header, *rows = table("X mm;Z um").splitlines()
    assert_is_the_profile(open_page("\n".join([header, *rows[::-1]]).encode()))


def test_a_return_stroke_is_refused_with_its_row():
    header, *rows = table("X mm;Z um").splitlines()
    with pytest.raises(InputError, match=r"see row 30\d"):
        open_page("\n".join([header, *rows, *rows[::-1][:100]]).encode())


def test_a_heading_repeated_on_each_printed_page_does_not_split_the_profile():
    header, *rows = table("X mm;Z um").splitlines()
    (profile,) = open_scan("\n".join([header, *rows[:140], header, *rows[140:280], header, *rows[280:]]).encode())
    assert_is_the_profile(profile)


def test_each_block_or_sheet_with_a_profile_is_a_page():
    rows = [("X, mm", "Z, µm"), *np.c_[X_MM, Y_UM].tolist()]
    for data in (table("X mm;Z um").encode() * 2, workbook(Notes=[("Lot", 7)], First=rows, Second=rows)):
        first, second = open_scan(data)
        assert (first.page, second.page) == (1, 2)
        assert_is_the_profile(second)


@pytest.mark.parametrize("write", [xls, ods, lambda rows: workbook(Data=rows)], ids=["xls", "ods", "xlsx"])
def test_each_kind_of_workbook_is_read(write):
    assert_is_the_profile(open_page(write([("X, mm", "Z, µm"), *np.c_[X_MM, Y_UM].tolist()])))


@pytest.mark.parametrize("write", [as_xlsx, as_xlsb, as_xls, as_ods])
def test_points_are_the_stored_numbers_whatever_their_format_shows(write):
    rows = [[Styled(x, "0%", "0%"), Styled(y, '"Z="0', f"Z={y:.0f}")] for x, y in np.c_[X_MM, Y_UM].tolist()]
    page = Page([["X, mm", "Z, µm"], ["", ""], *rows], merged={(0, 0): 2}, hidden_rows=(9,))
    assert_is_the_profile(open_page(write(page)))


@pytest.mark.parametrize("write", [as_xlsx, as_xlsb, as_xls, as_ods])
def test_an_error_or_an_uncalculated_formula_is_no_reading(write):
    rows = np.c_[X_MM, Y_UM].tolist()
    rows[60][1], rows[61][1] = "#DIV/0!", Styled(0, formula="2*2")
    profile = open_page(write(Page([["X, mm", "Z, µm"], *rows])))
    assert_is_the_profile(profile, np.delete(np.arange(300), [60, 61]))
    assert "2 of 300" in str(profile.notes[0])


def test_points_on_a_hidden_sheet_are_read():
    parts = unzipped(workbook(Report=[("Lot", 7)], Data=[("X, mm", "Z, µm"), *np.c_[X_MM, Y_UM].tolist()]))
    assert parts["xl/workbook.xml"].count(b'name="Data"') == 1
    parts["xl/workbook.xml"] = parts["xl/workbook.xml"].replace(b'name="Data"', b'name="Data" state="hidden"')
    assert_is_the_profile(open_page(zipped(parts)))


def beside(header, row, lengths, separator=";"):
    """Profiles of these lengths side by side. Each is 1 µm higher than the one before."""
    empty = separator * row.count(separator)
    rows = [
        separator.join(row.format(i=i, x=x, y=y + k) if i < length else empty for k, length in enumerate(lengths))
        for i, (x, y) in enumerate(np.c_[X_MM, Y_UM])
    ]
    return "\n".join([header, *rows, ""]).encode()


@pytest.mark.parametrize("lengths", [(300, 300), (300, 120), (70, 300)], ids=str)
@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Specimen 1;;Specimen 2;\nX;Y;X;Y", "{x:.3f};{y:.2f}"),
        ("X1, mm;Z1, µm;;X2, mm;Z2, µm;", "{x:.3f};{y:.2f};"),
        ("No;X;Z;Valid;No;X;Z;Valid", "{i};{x:.3f};{y:.2f};1"),
        ("Высота;Длина;Высота;Длина", "{y:.2f};{x:.3f}"),
        ("A;;B;\nmm;um;mm;um", "{x:.3f};{y:.2f}"),
        ("", "{x:.3f};{y:.2f}"),
    ],
)
def test_profiles_side_by_side_are_specimens(header, row, lengths):
    profiles = list(open_scan(beside(header, row, lengths), units="mm,um"))
    assert [profile.page for profile in profiles] == [1, 2]
    for raised, (profile, length) in enumerate(zip(profiles, lengths, strict=True)):
        assert profile.x_mm == pytest.approx(X_MM[:length]) and not profile.notes
        assert profile.y_mm == pytest.approx((Y_UM[:length] + raised) / 1000)


@pytest.mark.parametrize(
    "header", ["X;Z1;Z2;Z3", "Длина;Образец 1;Образец 2;Образец 3", "X;Height A;Height B;Height C"]
)
def test_heights_that_share_their_positions_are_specimens_if_they_are_headed_alike(header):
    top, *rows = beside(header, "{y:.2f}", (300, 100, 300)).decode().splitlines()
    text = "\n".join([top, *(f"{x:.3f};{row}" for x, row in zip(X_MM, rows, strict=True))])
    profiles = list(open_scan(text.encode(), units="mm,um"))
    assert [(len(profile.x_mm), profile.notes) for profile in profiles] == [(300, ()), (100, ()), (300, ())]
    assert [profile.y_mm[0] for profile in profiles] == pytest.approx([0.005, 0.006, 0.007])


def test_none_of_many_profiles_side_by_side_is_dropped():
    assert len(list(open_scan(beside("", "{x:.3f};{y:.2f}", [300] * 50), units="mm,um"))) == 50
    with pytest.raises(TooLargeError, match="limit of 50"):
        open_page(beside("", "{x:.3f};{y:.2f}", [300] * 51), units="mm,um")


def test_a_profile_that_slides_into_its_neighbours_columns_is_not_spliced_to_it():
    assert len(list(open_scan(beside("X Z X Z", "{x:.3f} {y:.2f}", (300, 150), " "), units="mm,um"))) == 2
    with pytest.raises(InputError, match="only spaces"):
        open_page(beside("X Z X Z", "{x:.3f} {y:.2f}", (135, 300), " "), units="mm,um")


@pytest.mark.parametrize("header", ["1.49500\n300", "Length: 1.495 mm\nPoints: 300"])
def test_heights_after_their_length_and_count_are_read_unless_some_are_missing(header):
    text = table(header, "{y:.4f}", end="\r\n")
    assert_is_the_profile(open_page(text.encode(), units="mm,um"))
    with pytest.raises(InputError, match="cut short"):
        open_page(text[:1500].encode(), units="mm,um")


@pytest.mark.parametrize(
    "header", ["Z (µm)", "Pitch: 3.33 mm", "Interval: 0.01 s", "Z step 0.01 um", "Step 5 um\nStep 2 um"]
)
def test_a_spacing_is_not_guessed(header):
    with pytest.raises(InputError, match="heights but no positions"):
        open_page(table(header, "{y:.2f}").encode(), units="mm,um")


def test_a_report_with_no_headings_takes_its_units_from_the_figures_that_match():
    rows = [["", "", "", "", x, y] for x, y in np.c_[X_MM, Y_UM].tolist()]
    for number in range(50):
        rows[number][2:4] = number * 2.0, 99 - number
    rows[0][:2] = "Rt 80.0 µm", "CUT 0.25mm"
    assert_is_the_profile(open_page(workbook(Data=rows)))
    rows[0][0] = "Rt 0.08 µm"
    with pytest.raises(InputError, match="units"):
        open_page(workbook(Data=rows))


def test_half_written_tables_are_refused():
    text = table("X mm;Z um")
    book = workbook(Data=np.c_[X_MM, Y_UM].tolist())
    for data in (text.encode() + bytes(500), book[: len(book) // 2]):
        with pytest.raises(InputError, match=r"cut short|incomplete"):
            open_page(data)


def test_a_table_over_the_limit_is_refused():
    with pytest.raises(TooLargeError, match="2 million"):
        open_page(b"1;2\n" * (MAX_POINTS + 1))


JOURNAL = [
    ["№ партии", "Тип трубы", "Стан", "Дата", "Диски", "Усилие, кН"],
    *([100 + n, "БРТ-49", "М1", "01.03.2026", "да", 40 + n % 7] for n in range(40)),
]


@pytest.mark.parametrize("units", [None, "mm"])
@pytest.mark.parametrize("lots", [1, 40])
def test_a_journal_of_lots_is_refused_as_one_even_if_its_numbers_would_make_a_profile(lots, units):
    rows = [["Журнал ОТК"], *JOURNAL[: lots + 1]]
    english = "lot_number,tube_type,mill,push_out_force_kn\n" + "".join(f"{n},BRT-49,M1,44.8\n" for n in range(lots))
    russian = "".join(";".join(map(str, row)) + "\n" for row in rows)
    for data in (english.encode(), russian.encode("cp1251"), workbook(Data=rows)):
        with pytest.raises(InputError, match=r"seems to be a journal of lots.*Import a journal"):
            open_page(data, units=units)


@pytest.mark.parametrize(
    "text",
    [
        table("Lot;Tube type;Mill;Force\nL-1;BRT-49;M1;44.8", "{x:.5e};{y:.5e}"),
        table("Партия 12, стан 3, усилие 44 кН", "{x:.3f} мм;{y:.2f} мкм;годен"),
        table("Lot;Tube type;Mill;X, mm;Z, µm", "L-1;BRT-49;first;{x:.3f};{y:.2f}"),
    ],
    ids=["above bare points", "above points with units and flags", "beside each point"],
)
def test_a_point_file_that_names_its_lot_is_not_taken_for_a_journal(text):
    assert_is_the_profile(open_page(text.encode(), units="mm,um"))


def test_points_are_read_from_a_workbook_that_holds_a_journal_too():
    [profile] = open_scan(workbook(Lots=JOURNAL, Points=[["X, mm", "Z, µm"], *zip(X_MM, Y_UM, strict=True)]))
    assert_is_the_profile(profile)
