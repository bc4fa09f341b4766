import io

import numpy as np
import pytest
import xlsxwriter

from qc_service.errors import InputError, TooLargeError
from qc_service.gauge.files import MAX_POINTS, open_page, open_scan
from qc_service.text_encoding import decode_text

X_MM = np.arange(300) * 0.005
Y_UM = np.round(40 * np.sin(X_MM * 7) + 5, 2)


def table(header, row="{x:.3f};{y:.2f}", *, comma=False, end="\n"):
    rows = [row.format(i=i + 1, x=x, y=y, x_um=x * 1000, y_mm=y / 1000) for i, (x, y) in enumerate(np.c_[X_MM, Y_UM])]
    return end.join([*header.split("\n"), *(row.replace(".", ",") if comma else row for row in rows), ""])


def assert_is_the_profile(profile, keep=slice(None)):
    assert profile.x_mm == pytest.approx(X_MM[keep])
    assert profile.y_mm == pytest.approx(Y_UM[keep] / 1000)


def workbook(**sheets):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return file.getvalue()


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
        table("X mm;Z1 um;Z2 um", "{x:.3f};{y:.2f};{y_mm:.5f}"),
        table("Index;Z um", "{i};{y:.2f}"),
        table("X mm,Z um", "{x:.3f},{y:.2f}", comma=True),
    ],
    ids=["two heights", "no positions", "commas for everything"],
)
def test_columns_that_cannot_be_told_apart_are_not_guessed(text):
    with pytest.raises(InputError, match=r"which columns|one way"):
        open_page(text.encode(), units="mm,um")


def test_missing_and_invalid_readings_are_left_out():
    lines = table("X mm;Z um;Valid", "{x:.3f};{y:.2f};1").split("\n")
    lines[11:15] = ["0.050;NaN;1", "0.055;;1", "0.060;999;0", "0.065;9.9E+37;1"]
    assert_is_the_profile(open_page("\n".join(lines).encode()), np.r_[:10, 14:300])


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
