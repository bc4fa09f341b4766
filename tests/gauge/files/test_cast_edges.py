import numpy as np
import pytest

from image_samples.casts import Cast, draw_cast
from image_samples.profiles import Shape, make_profile
from image_samples.render import Sheet, render_sheet
from qc_service.gauge.cast import cast_edges
from qc_service.gauge.files import open_page

PROFILE = make_profile(Shape(psi_percent=40, delta_mm=0.08, roof="skewed", pitches=5), np.random.default_rng(0))


def picture(**options):
    return draw_cast(PROFILE, Cast(**options), np.random.default_rng(3))


def errors_um(edge, degrees=0.0, dpi=2400):
    """The edge against the true profile, once it is slid along and lifted to fit."""
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    x, y = (edge.points @ np.array(axis) * 25.4 / dpi for axis in ((cos, -sin), (-sin, -cos)))
    fits = [y - np.interp(x - x.min() + shift, PROFILE.x_mm, PROFILE.y_mm) for shift in np.arange(0, 0.4, 0.002)]
    best = min(fits, key=np.std)
    return 1000 * (best - np.median(best))


def facing(edges, degrees=0.0):
    up = (-np.sin(np.radians(degrees)), -np.cos(np.radians(degrees)))
    (edge,) = [edge for edge in edges if np.dot(edge.air, up) > 0.99]
    return edge


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"backlit": True},
        {"rotation_deg": 7},
        {"rotation_deg": 3},
        {"rotation_deg": 90},
        {"rotation_deg": 222, "backlit": True},
        {"shadow": 0.5},
        {"shadow": 0.6, "backlit": True},
        {"runs_off": True},
        {"runs_off": True, "backlit": True},
        {"thickness_mm": 1.0},
        {"dpi": 4800},
    ],
    ids=str,
)
def test_the_profile_edge_is_found_to_a_fifteenth_of_a_pixel_with_its_air_side(options):
    degrees, dpi = options.get("rotation_deg", 0), options.get("dpi", 2400)
    edges = cast_edges(picture(**options))
    edge = facing(edges, degrees)
    assert len(edges) == 2 and edge.air_is_certain
    assert len(edge.points) > 0.97 * PROFILE.x_mm[-1] * dpi / 25.4
    assert errors_um(edge, degrees, dpi).std() < 0.7


def test_open_pores_and_clinging_dust_are_left_out_of_the_edge():
    edge = facing(cast_edges(picture(chips=5, dust=600)))
    assert np.abs(errors_um(edge)).max() < 6
    assert np.diff(edge.points[:, 0]).max() > 5


def test_two_casts_give_four_edges():
    edges = cast_edges(np.vstack([picture(), picture()]))
    assert [edge.cast for edge in edges] == [0, 0, 1, 1]


def test_with_one_edge_in_view_the_air_side_is_not_certain():
    (edge,) = cast_edges(picture(runs_off=True)[:330])
    assert not edge.air_is_certain
    assert errors_um(edge).std() < 0.7


def test_a_drawing_or_a_blank_is_not_a_cast():
    assert cast_edges(open_page(render_sheet(sheet=Sheet(paper="orange")).data).pixels) == ()
    assert cast_edges(np.zeros((400, 900), np.uint8)) == ()
    assert cast_edges(np.zeros((0, 0, 3), np.uint8)) == ()
