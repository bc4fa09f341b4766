import cv2
import numpy as np
import pytest

from qc_service.gauge.geometry import carry
from qc_service.gauge.paper.outline import find_outline, square_up
from tests.support.grey_paper import WHITE, photographed_corners, plain, seen_at, with_noise

CORNERS = np.array([(120, 70), (790, 95), (820, 530), (90, 510)])


def photo(places=CORNERS, desk=60, paper=WHITE):
    return with_noise(seen_at(plain(grey=paper), places, desk=desk))


def rectified(outline):
    frame, aspect_u95 = square_up(outline, 900, 600)
    return np.divide(*carry(np.linalg.inv(frame), outline[2])), aspect_u95


def test_the_corners_of_a_sheet_on_a_desk_are_found_to_a_pixel():
    assert find_outline(photo()) == pytest.approx(CORNERS, abs=1)


@pytest.mark.parametrize(("desk", "paper"), [(220, WHITE), (8, 13)])
def test_a_slightly_darker_margin_is_no_desk(desk, paper):
    assert find_outline(photo(desk=desk, paper=paper)) is None


def test_a_pen_line_from_edge_to_edge_does_not_cut_the_sheet_in_two():
    assert find_outline(cv2.line(photo(), (0, 330), (900, 340), 20, 4)) == pytest.approx(CORNERS, abs=1)


def test_a_small_light_label_is_not_the_sheet():
    assert find_outline(photo([(295, 215), (605, 215), (605, 384), (295, 384)])) is None


def test_a_sheet_that_a_shadow_bites_into_has_no_outline():
    assert find_outline(cv2.ellipse(photo(), (450, 530), (190, 125), 0, 0, 360, 60, -1)) is None


def test_the_pictures_border_is_not_taken_for_an_edge_of_the_sheet():
    assert find_outline(photo(CORNERS + np.array([200, 0]))) is None


def test_a_long_thin_strip_is_not_halved_to_nothing():
    assert find_outline(with_noise(plain((6000, 6)))) is None


def test_a_sheet_of_about_a4s_proportions_is_given_them():
    aspect, aspect_u95 = rectified(photographed_corners(2**0.5, 25, focal=800))
    assert aspect == pytest.approx(2**0.5)
    assert 0.006 < aspect_u95 < 0.03


@pytest.mark.parametrize(("tilt_deg", "focal"), [(5, 675), (35, 520), (35, 1100)])
def test_the_doubt_in_another_sheets_aspect_covers_the_unknown_lens(tilt_deg, focal):
    aspect, aspect_u95 = rectified(photographed_corners(2.2, tilt_deg, focal=focal))
    assert abs(np.log(aspect / 2.2)) < aspect_u95 < 0.5


def test_the_aspect_of_a_sheet_seen_from_straight_above_keeps_some_doubt():
    assert 0.03 < rectified(photographed_corners(2.2, 0))[1] < 0.05


def test_corners_that_no_camera_could_see_are_not_given_a4s_proportions():
    sheared = np.array([(100, 100), (680, 100), (800, 500), (220, 500)], float)
    assert rectified(sheared)[1] > 0.15
