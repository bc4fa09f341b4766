import cv2
import numpy as np
import pytest

from qc_service.gauge.geometry import carry
from qc_service.gauge.paper.sheet import grid_lines, lay_out
from tests.support.grey_paper import photographed_corners, plain, printed, seen_at, with_noise


def blank(width, height):
    return np.full((height, width), 240, np.uint8)


@pytest.mark.parametrize(("size", "dpi"), [((1700, 1200), 100), ((1500, 200), 230), ((2400, 400), 600)])
def test_a_scan_is_brought_to_the_resolution_that_later_stages_expect(size, dpi):
    sheet = lay_out(blank(*size), (dpi, dpi))
    assert 94.9 < sheet.units_per_mm * 25.4 < 150.1
    assert sheet.to_picture[0, 0] == pytest.approx(dpi / 25.4 / sheet.units_per_mm)


@pytest.mark.parametrize(("size", "dpi"), [((2600, 400), None), ((2400, 400), (600, 600)), ((2400, 1700), (200, 200))])
def test_a_fine_or_large_picture_is_reduced_without_skipping_thin_lines(size, dpi):
    pixels = blank(*size)
    pixels[:, ::2] = 140
    assert np.ptp(lay_out(pixels, dpi).planes[0]) < 5


def test_a_huge_picture_is_reduced_although_its_tag_says_that_it_is_coarse():
    assert lay_out(blank(5000, 3300), (100, 100)).planes[0].size < 5_000_000


def test_a_narrow_strip_is_not_halved_and_keeps_its_grid():
    assert lay_out(with_noise(printed((2600, 100))), None).cell == pytest.approx(10, rel=0.01)


def test_oblong_pixels_are_made_square():
    assert lay_out(blank(800, 300), (120, 60)).planes[0].shape == pytest.approx((600, 800), abs=1)


def test_the_colour_that_hides_the_grid_is_kept_as_a_second_plane():
    grey = with_noise(printed())
    (_, red) = lay_out(np.dstack([with_noise(plain()), grey, grey]), (120, 120)).planes
    assert red.std() < 2
    assert len(lay_out(np.dstack([grey] * 3), (120, 120)).planes) == 1


def test_a_photograph_of_plain_paper_is_rectified_by_its_corners_and_has_no_scale():
    sheet = lay_out(with_noise(seen_at(plain(), photographed_corners(2**0.5, 20))), (120, 120))
    assert np.divide(*np.ptp(sheet.edges, axis=0)) == pytest.approx(2**0.5)
    assert (sheet.units_per_mm, sheet.photographed, sheet.is_whole_scan) == (None, True, False)


def test_a_scan_on_a_dark_lid_keeps_its_resolution():
    sheet = lay_out(with_noise(seen_at(plain(), [(100, 80), (800, 90), (794, 510), (94, 500)])), (127, 127))
    assert (sheet.units_per_mm, sheet.aspect_u95) == (pytest.approx(5), 0)


def small_photo(paper, aspect):
    """Return a sheet so small in its picture that its grid cannot be found before it is rectified."""
    places = (photographed_corners(aspect, 20, 10) - (450, 300)) * 0.75 + (450, 300)
    return with_noise(seen_at(paper, places))


def test_a_grid_that_shows_only_after_rectifying_gives_the_aspect():
    sheet = lay_out(small_photo(printed((480, 300), cell=20, width=2.5), 1.6), None)
    assert np.ptp(sheet.edges, axis=0) / sheet.cell == pytest.approx((24, 15), rel=0.01)
    assert sheet.aspect_u95 == 0.015


def test_squares_that_contradict_the_corners_leave_the_aspect_in_doubt():
    paper = cv2.warpAffine(
        printed((600, 340), cell=24, aspect=1.25, width=2.5), np.array([[1, 0.03, -20], [0, 1, 0]]), (480, 340)
    )
    assert lay_out(small_photo(paper, 2**0.5), None).aspect_u95 > 0.15


def test_an_overlay_gets_a_bounded_number_of_lines_that_lie_on_the_grid():
    sheet = lay_out(with_noise(printed((1500, 300), cell=6)), (120, 120))
    lines = grid_lines(sheet, np.zeros(2), np.array([1400.0, 1.0]))
    places = (np.array([line[0, 0] for line in lines if np.ptp(line[:, 0]) < 1]) - 3) / 6
    assert 60 < len(places) <= 120
    assert places == pytest.approx(places.round(), abs=0.2)
    assert carry(sheet.to_picture, sheet.edges[0]) == pytest.approx((0, 0), abs=0.01)
