"""Strokes that are hard to follow: as a bare curve, and as a tube's profile."""

import numpy as np
import pytest

from qc_service.gauge import measure_page
from qc_service.gauge.curve import trace_page
from qc_service.gauge.files import Picture
from tests.support.strokes import LANDS, Sketch, profile, shade
from tests.support.waves import TROUBLES, draw_profile, draw_wave, error_in_tolerances, is_followed


@pytest.mark.parametrize("seed", [2, 10, 14])
def test_a_wave_that_fades_is_followed_from_end_to_end(seed):
    assert is_followed(*draw_wave("fades", seed))


@pytest.mark.parametrize("seed", [4, 6, 25])
def test_a_wave_that_is_gone_over_twice_is_followed_from_end_to_end(seed):
    assert is_followed(*draw_wave("twice", seed))


@pytest.mark.parametrize("seed", [5, 7, 9])
def test_a_wave_that_turns_sharply_at_the_pictures_edge_is_followed_from_end_to_end(seed):
    assert is_followed(*draw_wave("sharp", seed))


@pytest.mark.parametrize("trouble", TROUBLES)
def test_a_profile_with_such_a_stroke_is_read_rightly_or_goes_to_a_person(trouble):
    drawn = [draw_profile(trouble, seed) for seed in range(5)]
    results = [(measure_page(picture, setup), truth) for picture, setup, truth in drawn]
    assert max(error_in_tolerances(result, truth) for result, truth in results if result.status == "ok") <= 1


def traced(sketch):
    return trace_page(Picture(sketch.canvas.pixels, None))


def test_a_longer_fold_that_shows_only_in_fainter_ink_does_not_replace_the_stroke():
    (curve,) = traced(Sketch().draw(profile(20, 440)).draw(profile(5, 595, lands=40, depth=10), shade(0.03)))
    assert curve.y.max() == pytest.approx(LANDS, abs=1)


def test_two_strokes_are_given_from_the_top_down_without_a_short_mark():
    sketch = Sketch(height=220).draw(profile(lands=180)).draw(profile()).draw(profile(40, 220, lands=40))
    assert [round(curve.y.max()) for curve in traced(sketch)] == [LANDS, 180]


def test_the_two_edges_of_a_broad_stroke_give_one_curve():
    (curve,) = traced(Sketch(height=400).draw(profile(), width=8))
    assert np.ptp(curve.x) > 550
