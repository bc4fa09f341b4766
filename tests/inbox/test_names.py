import unicodedata

import pytest

from qc_service.lots.file_names import LotNames

NUMBERS = ["12/Б-26", "007", "A-1", "A-1-2", "5/3", "5-3", "40", "40/2", "Й.15", "88"]
NAMES = LotNames(enumerate(NUMBERS))


@pytest.mark.parametrize(
    ("name", "number"),
    [
        *[(name, "12/Б-26") for name in ("12_Б-26.jpg", "12-б-26.JPG", "12 Б 26.tif", "12Б-26.pdf", "12／Б-26.png")],
        *[(f"12_Б-26{end}.jpg", "12/Б-26") for end in ("_001", "_2", " (2)", "-0003", " - копия (2)", "_стр1")],
        ("12_Б-26_20260301_083000_001.pdf", "12/Б-26"),
        ("Партия 007.jpg.jpg", "007"),
        ("2026-03-01/007.jpg", "007"),
        ("А-1.jpg", "A-1"),  # typed on a Russian keyboard
        ("A-1-2.jpg", "A-1-2"),
        ("40 (2).jpg", "40"),
        (unicodedata.normalize("NFD", "Й.15"), "Й.15"),
    ],
)
def test_a_name_that_means_one_lot(name, number):
    match = NAMES.match(name)
    assert (match.certain, [NUMBERS[one] for one in match.candidates]) == (True, [number])


@pytest.mark.parametrize(
    ("name", "offered"),
    [
        ("5-3.jpg", ["5/3", "5-3"]),
        ("A-1_2.jpg", ["A-1-2", "A-1"]),
        ("40_3.jpg", ["40"]),  # 40/3 may be recorded later
        ("88-2.jpg", ["88"]),
        ("scan_007.jpg", ["007"]),
        ("007/IMG.jpg", ["007"]),
        ("7.jpg", []),
        ("0071.jpg", []),
        ("фото.jpg", []),
        ("_.jpg", []),
    ],
)
def test_any_other_name_is_left_to_a_person(name, offered):
    match = NAMES.match(name)
    assert (match.certain, [NUMBERS[one] for one in match.candidates]) == (False, offered)
