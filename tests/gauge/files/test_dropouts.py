"""A point that no surface could have is not a height, and every other point is."""

import numpy as np
import pytest

from qc_service.errors import InputError
from qc_service.gauge.files import open_page

X_MM = np.arange(1400) * 0.01
PHASE = np.abs(X_MM % 3.33 - 1.665) / 1.2  # under 1 in a gap
ARCS_UM = 150 * np.clip(1 - PHASE**2, 0, None)
NOISE_UM = np.random.default_rng(0).normal(0, 0.3, len(X_MM))
ROUGH_UM = ARCS_UM - 450 + 6 * X_MM + NOISE_UM
PLACES = {
    "one": np.r_[170],
    "five in a gap": np.r_[500:505],
    "at the ends": np.r_[:3, 1396:1400],
    "scattered": np.r_[40:43, 44, 46, 333, 700:702, 990:1300:7],
    "a whole gap": np.r_[380:620],
}


def read(heights, header="X mm;Z um", flags=None):
    cells = [height if isinstance(height, str) else f"{height:.2f}" for height in heights]
    columns = [[f"{x:.2f}" for x in X_MM], cells, *([flags] if flags else [])]
    return open_page("\n".join([header, *map(";".join, zip(*columns, strict=True)), ""]).encode())


def replaced(values, places, mark):
    values = np.array(values, object)
    values[places] = mark
    return list(values)


def assert_left_out(profile, places):
    assert profile.x_mm == pytest.approx(np.delete(X_MM, places))
    assert [str(note) for note in profile.notes] == [f"Points with no reading were left out: {len(places)} of 1400."]


@pytest.mark.parametrize("places", PLACES)
@pytest.mark.parametrize("mark", [-25400, 99999.9, 32767, -999, 0, -800, "9.9E+37", "NaN", "", "---", "#N/A", "сбой"])
def test_dropouts_are_left_out_and_counted_whatever_marks_them(mark, places):
    assert_left_out(read(replaced(ROUGH_UM, PLACES[places], mark)), PLACES[places])


@pytest.mark.parametrize(
    ("mark", "places"), [(-9999, "a whole gap"), (-999.9, "a whole gap"), (0, "five in a gap"), (-500, "a whole gap")]
)
def test_dropouts_are_found_on_a_calculated_profile_too(mark, places):
    assert_left_out(read(replaced(ARCS_UM, PLACES[places], mark)), PLACES[places])


def test_several_codes_may_meet_and_outnumber_the_readings():
    heights = replaced(replaced(replaced(ROUGH_UM, np.r_[100:900], -9999), np.r_[900:905], 9999), [1000, 1100], 0)
    assert_left_out(read(heights), np.r_[100:905, 1000, 1100])


def test_stray_reflections_need_not_share_a_value():
    places = np.r_[150, 480:482, 900]
    assert_left_out(read(replaced(ROUGH_UM, places, ROUGH_UM[places] + [300, -200, -203, 90])), places)


def test_a_height_that_is_held_or_clipped_at_the_end_of_the_range_is_no_reading():
    assert_left_out(read(replaced(ROUGH_UM, np.r_[420:480], ROUGH_UM[420])), np.r_[420:480])
    assert read(np.minimum(ROUGH_UM, -250)).y_mm.size == pytest.approx((ROUGH_UM < -250).sum(), abs=4)


@pytest.mark.parametrize(
    ("heading", "good", "bad"),
    [
        ("Valid", "1", "0"),
        ("valid", "TRUE", "FALSE"),
        ("Invalid", "0", "1"),
        ("Error code", "0", "17"),
        ("Status", "OK", "NG"),
        ("Status", "0", "-1"),
        ("Flag", "", "*"),
        ("Достоверно", "да", "нет"),
        ("Quality", "87.5", "0"),
        ("", "1", "0"),
        ("Remark", "", "no signal"),
    ],
)
@pytest.mark.parametrize("places", [np.r_[500:502], np.r_[500:540]], ids=len)
def test_a_flag_marks_a_dropout_whose_height_looks_sound(heading, good, bad, places):
    assert_left_out(read(ROUGH_UM, f"X mm;Z um;{heading}", replaced([good] * 1400, places, bad)), places)


@pytest.mark.parametrize("mark", ["NaN", "", "ERR", "No data", "-9999"])
def test_a_dropout_keeps_its_place_in_a_lone_column_of_heights(mark):
    cells = replaced([f"{height:.2f}" for height in ROUGH_UM], PLACES["scattered"], mark)
    assert_left_out(open_page("\n".join(["Step 10 um", "Z um", *cells, ""]).encode()), PLACES["scattered"])


@pytest.mark.parametrize("noise", [0, 1, 8])
@pytest.mark.parametrize(
    "surface",
    [
        ARCS_UM,
        500 * (PHASE < 1),
        60 * (PHASE < 0.1),
        500 * np.sqrt(np.clip(1 - PHASE**2, 0, None)),
        ARCS_UM + 80 * (PHASE < 1),
        ARCS_UM + 300 * X_MM,
        0 * X_MM,
    ],
    ids=["arcs", "upright walls", "narrow slots", "half ellipses", "arcs on walls", "tilted", "flat"],
)
def test_a_true_surface_loses_no_point(surface, noise):
    for heights in (surface + noise * NOISE_UM, np.round(surface + noise * NOISE_UM)):
        profile = read(heights)
        assert len(profile.x_mm) == 1400 and not profile.notes


def test_a_profile_of_nothing_but_dropouts_is_refused():
    with pytest.raises(InputError, match="almost no readings"):
        read(ROUGH_UM, "X mm;Z um;Valid", ["0"] * 1400)
