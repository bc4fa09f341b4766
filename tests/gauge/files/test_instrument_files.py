"""The standard formats of stylus instruments are read, and other formats are refused by their names."""

import gzip
import io
import re
import struct
import tracemalloc
import zipfile

import numpy as np
import pytest
import sdfio
import x3pio

from qc_service.errors import InputError, TooLargeError
from qc_service.gauge.files import check_limits, is_point_file, limits, open_page, open_scan
from tests.support.scan_files import X_MM, Y_UM, drawing, ods, saved, sdf, smd, unzipped, workbook, x3p, zipped
from tests.support.workbooks import Page, as_xlsb

ROWS = [("X, mm", "Z, µm"), *np.c_[X_MM, Y_UM].tolist()]
WRITERS = {
    "SMD": smd,
    "SMD, scaled": lambda y: smd(y * 100, "I\0 300 um\0 1.0e0 D\0 5", "A\0 300 nm\0 1.0e1 L\0"),
    "SMD, in pairs": lambda y: smd(np.c_[X_MM, y].ravel(), "A\0 300 mm\0 1.0e0 D\0"),
    "SMD, axis by axis": lambda y: smd(np.r_[X_MM, y], "A\0 300 mm\0 1.0e0 D\0"),
    "SDF": sdf,
    "SDF, text": lambda y: sdf(y, format=sdfio.FileFormat.ASCII),
    "SDF, misdated": lambda y: re.sub(rb"Date = \d+", b"Date = 1 May", sdf(y, format=sdfio.FileFormat.ASCII)),
    "SDF, integers": lambda y: sdf(y, data_type=sdfio.DataType.INT16, revision=sdfio.Revision.ISO_1_0),
    "BCR": lambda y: sdf(y, data_type=sdfio.DataType.INT32, revision=sdfio.Revision.BCR_1_0),
    "X3P": x3p,
    "X3P, in XML": lambda y: x3p(y, storage=x3pio.DataStorage.XML),
    "X3P, a surface of one row": lambda y: x3p(y[None], y_scale=1e-6),
    "X3P, a surface of one column": lambda y: x3p(y[:, None], y_scale=5e-6),
    "X3P, in a folder": lambda y: zipped({f"a/{name}": part for name, part in unzipped(x3p(y)).items()}),
}


@pytest.mark.parametrize("kind", WRITERS)
def test_a_profile_is_read_in_its_own_units_without_its_missing_points(kind):
    data = WRITERS[kind](np.where(np.arange(300) // 3 == 20, np.nan, Y_UM))
    (profile,) = open_scan(data, units="inch")
    assert profile.x_mm == pytest.approx(np.delete(X_MM, [60, 61, 62]))
    assert profile.y_mm == pytest.approx(np.delete(Y_UM, [60, 61, 62]) / 1000)
    assert "3 of 300" in str(profile.notes[0]) and is_point_file(data)


@pytest.mark.parametrize("kind", WRITERS)
def test_half_a_file_is_refused(kind):
    data = WRITERS[kind](Y_UM)
    with pytest.raises(InputError, match=r"cut short|incomplete"):
        open_page(data[: len(data) * 2 // 3])


def test_points_in_an_xlsb_are_read_as_in_an_xlsx():
    binary, usual = open_page(as_xlsb(Page(ROWS))), open_page(workbook(Data=ROWS))
    assert binary.x_mm == pytest.approx(usual.x_mm) and binary.y_mm == pytest.approx(usual.y_mm)


def test_each_profile_of_a_file_is_a_specimen():
    both, file = np.array([Y_UM, Y_UM + 1]), io.BytesIO()
    x3pio.Profile.from_array(both * 1e-6, x_scale=5e-6).save(file)
    for data in (sdf(both), file.getvalue()):
        assert [profile.y_mm[0] for profile in open_scan(data)] == pytest.approx([0.005, 0.006])


@pytest.mark.parametrize(
    "data",
    [sdf(np.eye(8), 1e-6), x3p(np.eye(8), y_scale=1e-6), smd().replace(b"CZ", b"CY\0 I\0 8 mm\0 1 D\0 1\r\nCZ")],
    ids=["SDF", "X3P", "SMD"],
)
def test_a_map_of_a_surface_is_not_taken_for_a_profile(data):
    with pytest.raises(InputError, match="a surface, not a profile"):
        open_page(data)


FOREIGN = {
    "JPEG 2000.*as PNG": saved(drawing(), "JPEG2000"),
    "PNM": saved(drawing(), "PPM"),
    "PCX": saved(drawing(), "PCX"),
    "PostScript.*as PDF": saved(drawing(), "EPS"),
    "DjVu": b"AT&TFORM\0\0\1\0DJVU",
    "Camera RAW": b"II*\0\x10\0\0\0CR\2\0",
    "MP4": b"\0\0\0\x18ftypmp42",
    "DXF": b"  0\r\nSECTION\r\n  2\r\nENTITIES\r\n" + b" 10\r\n1.5\r\n" * 50,
    "SVG": b'<?xml version="1.0"?>\n<svg width="10"/>',
    "HTML": "<!DOCTYPE html><table><tr><td>1</td></tr></table>".encode("utf-16"),
    "Word": zipped({"word/document.xml": ""}),
    "Word.*scan itself": b"\xd0\xcf\x11\xe0" + "WordDocument".encode("utf-16-le"),
    "ZIP.*Take the scans out": zipped({"scan.pdf": saved(drawing(), "PDF")}, zipfile.ZIP_STORED),
    "gzip": gzip.compress(b"1;2\n"),
    "Digital Surf.*as text or CSV": b"DIGITAL SURF" + bytes(500),
    "Taylor Hobson": b"1 2\r\nSG2004 0.0 PRF\r\nCX M 8.0e3 MM 1.0e0 D\r\nEOR\r\nSPACING CX 5e-4\r\n" + b"17\r\n" * 50,
    "Dektak": b"VCA DATA\1\0\0U",
}


@pytest.mark.parametrize("said", FOREIGN)
def test_another_format_is_kept_but_refused_by_its_name_with_what_to_do(said):
    check_limits(FOREIGN[said])
    with pytest.raises(InputError, match=f"format is .*{said}"):
        open_page(FOREIGN[said])


def refused_in_little_memory(data, cause):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=cause):
            open_page(data)
        return tracemalloc.get_traced_memory()[1] < 12 * 2**20
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("whole", "member"), [(x3p(), "main.xml"), (workbook(Data=ROWS), "xl/worksheets/sheet1.xml")], ids=["X3P", "xlsx"]
)
def test_xml_that_is_nested_without_end_is_refused_in_little_memory(whole, member):
    members = unzipped(whole)
    members[member] = members[member].replace(b"</", b"<a>" * 500_000 + b"</", 1)
    assert refused_in_little_memory(zipped(members), "damaged")


@pytest.mark.parametrize(
    ("whole", "member"), [(x3p(), "bindata/data.bin"), (workbook(Data=ROWS), "xl/styles.xml")], ids=["X3P", "xlsx"]
)
def test_a_zip_keeps_to_the_size_limit_even_if_its_directory_lies(whole, member, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 2**20)
    members = unzipped(whole) | {member: bytes(30 * 2**20)}
    data = zipped(members)
    with pytest.raises(TooLargeError):
        check_limits(data)
    assert refused_in_little_memory(
        data.replace(struct.pack("<I", 30 * 2**20), struct.pack("<I", 2400)), "limit of 1 MB"
    )


def test_entities_in_xml_are_not_expanded(tmp_path):
    (secret := tmp_path / "unit.txt").write_text("µm")
    laughs = "".join(f'<!ENTITY e{level + 1} "{f"&e{level};" * 10}">' for level in range(9))
    for entities in (f'<!ENTITY e0 "µm">{laughs}', f'<!ENTITY e9 SYSTEM "{secret.as_uri()}">', '<!ENTITY e9 "µm">'):
        for whole, member, word in (
            (x3p(), "main.xml", b"x3pio"),
            (workbook(Data=ROWS), "xl/sharedStrings.xml", "µm".encode()),
        ):
            members = unzipped(whole)
            members.pop("md5checksum.hex", None)
            assert open_page(zipped(members))
            members[member] = members[member].replace(b"?>", f"?><!DOCTYPE a [{entities}]>".encode(), 1)
            members[member] = members[member].replace(word, b"&e9;", 1)
            assert refused_in_little_memory(zipped(members), "damaged")


def far_corner():
    members = unzipped(workbook(Data=ROWS))
    sheet = members["xl/worksheets/sheet1.xml"]
    members["xl/worksheets/sheet1.xml"] = sheet.replace(b'r="B301"', b'r="XFD1048576"')
    return zipped(members)


@pytest.mark.parametrize(
    "make",
    [
        far_corner,
        lambda: workbook(Data=[["µ" * 30_000] * 10] * 1000),
        lambda: ods(
            ROWS,
            '<table:table-row table:number-rows-repeated="1000000"><table:table-cell office:value-type="float" '
            'office:value="1" table:number-columns-repeated="90"/></table:table-row>',
        ),
        lambda: smd(x_axis="I\0 3000000000 mm\0 1 D\0 1"),
        lambda: sdf()[:42] + struct.pack("<I", 3_000_000_000) + sdf()[46:],
    ],
    ids=["a cell in the far corner", "one long text in every cell", "repeated cells", "SMD", "SDF"],
)
def test_a_small_file_that_would_fill_the_memory_is_refused_with_the_limit(make):
    assert refused_in_little_memory(make(), "limit of")
