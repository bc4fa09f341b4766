"""The check sheet, and what its simulated scans are found to be."""

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFilter

from image_samples import samples
from qc_service.errors import InputError
from qc_service.gauge_checks import layout
from qc_service.gauge_checks.examining import examine
from qc_service.gauge_checks.figures import Known
from qc_service.gauge_checks.summary import lines_of
from tests.support.check_scans import as_file, printed, scanned

pytestmark = pytest.mark.slow

PX_PER_MM = 200 / 25.4


def check(picture, dpi=200, kind="JPEG", **known):
    *_, outcome = examine(as_file(picture, dpi, kind), Known(**known))
    assert outcome.passed == all(line.within for line in lines_of(outcome.figures))
    return outcome


def said(outcome):
    return " ".join(map(str, outcome.reasons))


@pytest.mark.parametrize("profile", layout.PROFILES)
def test_a_profile_has_its_stated_figures_by_the_definitions(profile):
    line = (profile.line() - (0, profile.lands_y_mm)) / 20
    x, step = np.linspace(line[0, 0], line[-1, 0], 200_000, retstep=True)
    height = -np.interp(x, *line.T)
    in_gaps = height[height > 0.005]
    assert 100 * len(in_gaps) * step / (4 * 3.0) == pytest.approx(profile.psi_percent, abs=0.02)
    assert in_gaps.mean() == pytest.approx(profile.delta_mm, abs=0.00005)


def test_the_bars_are_as_long_as_they_say():
    dark = np.asarray(printed(300)) < 128
    beside_a, beside_b = dark[round(178 * 300 / 25.4), 300:], dark[:, round(17 * 300 / 25.4)]
    for ticks, length_mm in ((beside_a, layout.BAR_A_MM), (beside_b, layout.BAR_B_MM)):
        assert np.ptp(np.flatnonzero(ticks)) * 25.4 / 300 == pytest.approx(length_mm + 0.15, abs=0.15)


@pytest.mark.parametrize(
    ("dpi", "turn", "kind", "language"),
    [(150, 0, "PNG", "en"), (200, 182, "JPEG", "ru"), (200, -94, "PDF", "en"), (300, 1, "TIFF", "ru")],
)
def test_a_true_scan_passes_any_way_up(dpi, turn, kind, language):
    outcome = check(scanned(dpi, turn=turn, blur_mm=0.06, noise=3, language=language), dpi, kind)
    assert (outcome.passed, outcome.reasons) == (True, ())
    assert abs(outcome.figures.along.scale_error_percent) < 0.1 > abs(outcome.figures.across.scale_error_percent)


@pytest.mark.parametrize(
    ("stretch", "turn", "words"),
    [
        ((1.02, 1), 0, "is stretched by 2.0 % along the sheet (bar A)."),
        ((1, 1.02), 90, "is stretched by 2.0 % across the sheet (bar B)."),
        ((0.98, 1), 181, "is shrunk by 2.0 % along the sheet (bar A)."),
        ((1.02, 1.02), 0, "along the sheet (bar A) and stretched by 2.0 % across"),
        ((1.007, 0.993), 0, "stretched by 0.7 % along the sheet (bar A) and shrunk by 0.7 % across"),
    ],
)
def test_a_stretched_scan_fails_on_its_scale_and_names_the_direction(stretch, turn, words):
    outcome = check(scanned(stretch=stretch, turn=turn))
    assert outcome.causes == ("scale",)
    assert words in said(outcome)


def test_the_errors_are_those_that_the_gauge_makes():
    outcome = check(scanned(stretch=(1, 1.1)))
    assert outcome.causes == ("scale", "accuracy")
    assert outcome.figures.profiles[2].delta_error_mm == pytest.approx(0.015, abs=0.002)


def test_a_scanner_that_is_soft_by_a_pixel_at_200_dpi_is_fit():
    assert check(scanned(turn=1, blur_mm=1 / PX_PER_MM)).passed


@pytest.mark.parametrize("blur_mm", [0.2, 1.5])
def test_a_blurred_scan_fails_on_its_sharpness(blur_mm):
    outcome = check(scanned(blur_mm=blur_mm))
    assert set(outcome.causes) - {"accuracy"} == {"sharpness"}
    assert "The scan is blurred" in said(outcome)
    assert outcome.figures.along.edge_mm == pytest.approx(2.56 * blur_mm, rel=0.15)


def test_a_corner_that_lifts_off_the_glass_fails():
    picture, corner = scanned(), (0, 0, 400, 300)
    picture.paste(picture.crop(corner).filter(ImageFilter.GaussianBlur(3)), corner)
    assert "Part of the scan is blurred" in said(check(picture))


def test_a_feeder_that_slips_fails_although_the_whole_length_is_right():
    picture = scanned()
    picture.paste(picture.crop((900, 0, 1900, picture.height)), (910, 0))
    outcome = check(picture)
    assert "distortion" in outcome.causes and "scale" not in outcome.causes


def test_a_skewed_or_coarse_scan_fails():
    picture = scanned()
    assert "skewed" in said(
        check(picture.transform(picture.size, Image.AFFINE, (1, 0.03, -25, 0, 1, 0), Image.BICUBIC))
    )
    assert check(scanned(100), 100).causes[0] == "resolution"


def test_a_print_with_a_broken_line_fails_on_accuracy_alone():
    picture = scanned()
    ImageDraw.Draw(picture).rectangle([side * PX_PER_MM for side in (60, 105, 240, 116)], 255)
    outcome = check(picture)
    assert outcome.causes == ("accuracy",)
    assert "not read rightly: 2." in said(outcome)


@pytest.mark.parametrize(
    ("stretch", "bars", "blamed"),
    [
        ((0.97, 0.97), (194, 145.5), ["The printer's"]),
        ((1.02, 1), (200, 150), ["The scanner's"]),
        ((1, 1), (196, 150), ["The printer's", "The scanner's"]),
        ((1.014, 1.014), (201.5, 151), ["Small errors"]),
        ((1, 1), (200.5, 150), []),
    ],
)
def test_the_steel_rule_tells_the_printer_from_the_scanner(stretch, bars, blamed):
    outcome = check(scanned(stretch=stretch), bar_a_mm=bars[0], bar_b_mm=bars[1])
    assert [" ".join(str(reason).split()[:2]) for reason in outcome.reasons] == blamed


@pytest.mark.parametrize("bars", [(200, None), (20, 15), (150, 200)])
def test_lengths_that_cannot_be_the_bars_are_refused(bars):
    with pytest.raises(InputError):
        Known(bar_a_mm=bars[0], bar_b_mm=bars[1])


def test_a_file_with_no_resolution_is_judged_against_the_nearest_usual_one_and_says_so():
    true = check(scanned(), None)
    assert true.passed and "assumed: 200 dpi" in str(true.notes[0])
    odd = scanned(stretch=(1.02, 1.02))
    assert "was not set to 200 dpi" in said(check(odd, None))
    *_, stated = examine(as_file(odd, None), Known(dpi=204))
    assert stated.passed and stated.figures.dpi_source == "stated"


def test_oblong_pixels_that_the_file_declares_are_no_stretch():
    assert check(scanned(stretch=(1.5, 1)), (300, 200)).passed


def test_a_black_and_white_scan_does_not_claim_to_be_sharp():
    outcome = check(scanned(turn=1).point(lambda level: 255 * (level > 128)).convert("1"), kind="TIFF")
    assert outcome.passed and "sharpness cannot be judged" in str(outcome.notes[0])


def test_the_sheet_is_found_behind_a_cover_page_and_with_punched_holes():
    picture, cover = scanned(), Image.new("L", (800, 600), 255)
    ImageDraw.Draw(cover).text((100, 100), "Cover", font_size=90)
    for x_mm in (108, 188):
        ImageDraw.Draw(picture).circle((x_mm * PX_PER_MM, 202 * PX_PER_MM), 3 * PX_PER_MM, 0)
    *_, outcome = examine(as_file(cover, 200, "TIFF", save_all=True, append_images=[picture]), Known())
    assert (outcome.passed, outcome.figures.page) == (True, 2)


@pytest.mark.parametrize("name", ["crimped", "cast", "stylus"])
def test_another_page_is_no_check(name):
    with pytest.raises(InputError, match="not a scan of the check sheet"):
        list(examine(samples()[name].path.read_bytes(), Known()))


@pytest.mark.parametrize("right_mm", [230, 270.5])
def test_a_part_of_the_sheet_is_refused_as_such(right_mm):
    with pytest.raises(InputError, match="cut off"):
        check(scanned().crop((0, 0, right_mm * PX_PER_MM, 1654)))
