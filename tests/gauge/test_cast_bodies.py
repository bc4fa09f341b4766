import cv2
import numpy as np
import pytest

from qc_service.gauge.cast_bodies import find_bodies
from tests.support.grey_paper import plain, with_noise

AIR, GYPSUM = 30, 220


def scan(*boxes, air=AIR, gypsum=GYPSUM):
    """Return a picture with gypsum in each box of (left, top, right, bottom)."""
    picture = plain((800, 400), air)
    for left, top, right, bottom in boxes:
        picture[top:bottom, left:right] = gypsum
    return picture


def sizes(picture):
    return [(round(body.length, -1), round(body.thickness, -1)) for body in find_bodies(with_noise(picture), 1)]


@pytest.mark.parametrize(("air", "gypsum"), [(AIR, GYPSUM), (GYPSUM, AIR)])
def test_a_light_or_a_dark_cast_is_found_and_the_background_is_not(air, gypsum):
    assert sizes(scan((50, 100, 750, 300), air=air, gypsum=gypsum)) == [(700, 200)]


def test_the_air_between_two_casts_is_no_cast():
    assert sizes(scan((0, 40, 800, 160), (0, 220, 800, 330))) == [(800, 120), (800, 110)]


@pytest.mark.parametrize(
    "picture",
    [
        pytest.param(scan((50, 100, 170, 140)), id="a crumb"),
        pytest.param(scan((50, 50, 750, 80), (50, 50, 80, 350)), id="two sides of a frame"),
        pytest.param(scan((50, 100, 750, 103)), id="a thin line"),
    ],
)
def test_what_is_not_shaped_like_a_cast_is_none(picture):
    assert sizes(picture) == []


def test_a_lit_window_around_a_dark_cast_is_not_the_cast():
    picture = scan((20, 40, 780, 360))
    picture[130:270, 50:750] = AIR
    assert sizes(picture) == [(700, 140)]


def test_a_scratch_on_the_glass_does_not_join_the_cast():
    picture = scan((50, 100, 750, 200))
    picture[200:390, 400:404] = GYPSUM
    assert sizes(picture) == [(700, 100)]


def test_a_cast_is_found_under_light_that_misleads_otsus_threshold():
    picture = scan((50, 180, 750, 220), air=GYPSUM, gypsum=AIR) * np.linspace(1, 0.4, 800)
    assert sizes(cv2.GaussianBlur(picture, (0, 0), 0.8)) == [(700, 40)]


def test_with_one_edge_in_view_the_light_side_is_taken_for_gypsum():
    (body,) = find_bodies(with_noise(scan((0, 0, 800, 150))), 1)
    assert (body.light, body.enclosed) == (True, False)
