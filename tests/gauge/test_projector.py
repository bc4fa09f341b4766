"""A cast's shadow on a projector's screen, and a cast under a microscope. All the pictures are simulated."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from image_samples.optics import Microscope, Projector, draw_projector
from image_samples.profiles import Shape, make_profile
from image_samples.render import render_view
from qc_service.gauge import measure
from qc_service.gauge.cast import cast_edges
from qc_service.gauge.files import open_page
from qc_service.gauge.geometry import carry
from qc_service.gauge.screen import find_screen
from qc_service.gauge.shadow import read_shadow_edge
from qc_service.gauge.sources import read_cast, read_screen

SHAPE = Shape(psi_percent=40, delta_mm=0.1, pitches=5, variation=0)
PLAIN = Projector(radius_px=600, lands_share=-0.15)


def photo(**options):
    rng = np.random.default_rng(0)
    return draw_projector(make_profile(SHAPE, rng), replace(PLAIN, **options), rng)


def shadow_edge(**options):
    pixels = photo(**options)
    screen = find_screen(pixels)
    return read_shadow_edge(pixels, screen, screen.chords[0])


def half_disc(axes=(400, 400), degrees=(180, 360), light=220):
    pixels = np.full((1000, 1000), 20, np.uint8)
    arc = cv2.ellipse2Poly((8000, 8000), (16 * axes[0], 16 * axes[1]), 0, *degrees, 1)
    return cv2.fillPoly(pixels, [np.array(arc)], light, cv2.LINE_AA, 4)


def test_a_notch_in_the_rim_is_no_shadows_edge():
    pixels = cv2.circle(half_disc(), (500, 100), 70, 20, -1)
    assert len(find_screen(pixels).chords) == 1


def assert_read_rightly(instrument, shape=SHAPE):
    sample = render_view(shape, instrument)
    [result] = measure(sample.data, sample.setup)
    assert (result.status, result.scale_witnesses) == ("ok", ("pitch",))
    assert result.psi_percent == pytest.approx(sample.truth.psi_percent, abs=1)
    assert result.delta_mm == pytest.approx(sample.truth.delta_mm, rel=0.03)
    return result


@pytest.mark.parametrize(
    "options",
    [
        pytest.param({}, id="plain"),
        pytest.param({"rotation_deg": 97, "colour": "amber"}, id="shadow to one side"),
        pytest.param({"rotation_deg": 184, "thickness_mm": 2.5}, id="both edges"),
        pytest.param({"slant_deg": (25, 0), "distance_share": 12}, id="slanted"),
        pytest.param({"margins_share": (0.2, -0.1, 0.2, -0.5)}, id="cut off"),
        pytest.param({"vignetting": 0.65}, id="vignetted"),
        pytest.param({"room_grey": 200, "protractor": True, "colour": "white"}, id="lit room and protractor"),
        pytest.param({"lands_share": -0.01, "hair_width_mm": 0.02, "blur_px": 0.6}, id="hair through the ridges"),
    ],
)
def test_a_shadow_on_a_screen_is_read(options):
    assert_read_rightly(replace(PLAIN, **options))


def test_a_cast_that_fills_the_picture_keeps_its_last_lands():
    rows, columns = np.mgrid[:160, :2000]
    ridges = np.interp(columns % 500, (40, 250, 460), (0, 40, 0))
    [edge] = cast_edges(np.where(rows > 100 - ridges, 220, 20).astype(np.uint8))
    assert edge.points[[0, -1], 0] == pytest.approx((0, 2000), abs=10)


def test_a_cast_under_a_microscope_is_read():
    assert assert_read_rightly(Microscope(width_px=1600), replace(SHAPE, psi_percent=85)).pitches == 5


def test_the_rim_gives_the_screens_centre_and_aspect():
    screen = find_screen(half_disc(axes=(400, 360)))
    expected = np.array([(500, 500), (900, 500), (500, 140)])
    assert carry(screen.to_picture, [(0, 0), (1, 0), (0, -1)]) == pytest.approx(expected, abs=2)


def test_a_shorter_arc_leaves_the_aspect_less_sure():
    assert find_screen(half_disc(degrees=(205, 335))).fit_u95 > 2 * find_screen(half_disc()).fit_u95


def test_a_slant_leaves_the_aspect_less_sure_away_from_the_centre():
    slanted, straight = find_screen(half_disc(axes=(400, 360))), find_screen(half_disc())
    assert slanted.aspect_u95(0.4) > 3 * max(slanted.aspect_u95(0), straight.aspect_u95(0.4))


@pytest.mark.parametrize(
    "pixels",
    [
        pytest.param(half_disc(degrees=(0, 360)), id="no shadow"),
        pytest.param(half_disc(axes=(450, 250)), id="too flat"),
        pytest.param(half_disc(axes=(490, 490), degrees=(238, 302)), id="too short an arc"),
        pytest.param(half_disc(light=70), id="too faint"),
        pytest.param(cv2.circle(half_disc(degrees=(0, 360)), (500, 900), 300, 20, -1), id="a curved shadow"),
        pytest.param(cv2.rectangle(half_disc(light=20), (100, 200), (900, 800), 240, -1), id="a sheet on a desk"),
        pytest.param(np.zeros((1, 1), np.uint8), id="one pixel"),
    ],
)
def test_other_shapes_are_not_taken_for_a_screen_with_a_shadow(pixels):
    assert find_screen(pixels) is None


def test_a_hair_that_may_lie_unseen_on_the_lands_is_allowed_for():
    width_px = 0.02 * 2 * 600 / (5 * 3.33)
    assert width_px < shadow_edge(lands_share=0, hair_width_mm=0.02).hidden_hair_px < 2.5 * width_px


@pytest.mark.parametrize("lands_share", [-0.05, 0.3], ids=["seen in the light", "deep in the shadow"])
def test_a_hair_that_is_clear_of_the_lands_is_not_allowed_for(lands_share):
    assert shadow_edge(lands_share=lands_share, hair_width_mm=0.02).hidden_hair_px == 0


def test_a_hair_on_the_lands_gives_no_confident_error():
    sample = render_view(SHAPE, replace(PLAIN, lands_share=-0.001, hair_width_mm=0.02))
    [result] = measure(sample.data, sample.setup)
    assert result.status == "review" or abs(result.delta_mm - sample.truth.delta_mm) < result.delta_u95_mm


def test_the_edge_is_not_read_where_a_hair_blurs_into_it():
    x = shadow_edge(lands_share=0, hair_deg=1, hair_width_mm=0.02).edge.points[:, 0]
    assert np.diff(x).max() > 30


def test_a_crop_selects_part_of_the_edge_without_losing_the_rim():
    page = open_page(render_view(SHAPE, PLAIN).data)
    [edge] = read_screen(page, (400, 700, 1100, 1000)).candidates
    assert carry(edge.to_picture, edge.points)[[0, -1], 0] == pytest.approx((400, 1100), abs=2)


def test_a_light_patch_in_a_photograph_is_not_assumed_to_be_gypsum():
    [reading] = read_cast(open_page(render_view(SHAPE, replace(PLAIN, lands_share=0.1)).data), None, None)
    assert {edge.side for edge in reading.candidates} == {0}
