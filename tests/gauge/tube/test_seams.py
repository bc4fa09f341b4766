import numpy as np
import pytest

from qc_service.gauge.tube.seams import find_seams
from tests.support.curves import STEP, X, between, noise


def seams(height, read=X >= 0):
    return find_seams(np.column_stack([X, height])[read], X[read], height[read], STEP, 0.4)


def test_a_jump_in_a_straight_stroke_is_one_seam():
    ((place, jump),) = seams(0.5 * (X > 100) + noise(0.03, seed=1))
    assert (place, jump) == (pytest.approx(100, abs=0.8), pytest.approx(0.5, abs=0.1))


def test_a_jump_shows_across_a_short_hole_but_not_across_a_long_one():
    assert len(seams(0.5 * (X > 100), ~between(98, 102))) == 1
    assert len(seams(0.5 * (X > 100), ~between(90, 110))) == 0


def test_a_steep_flank_is_no_seam():
    assert len(seams(np.interp(X, (100, 101.2), (0, 1)))) == 0


def test_a_jump_on_a_steep_stroke_is_no_seam():
    assert len(seams(0.6 * X + 0.5 * (X > 100))) == 0


def test_a_jump_much_smaller_than_the_pen_is_no_seam():
    assert len(seams(0.05 * (X > 100))) == 0


def test_a_jump_no_larger_than_those_of_a_rough_stroke_is_no_seam():
    assert len(seams(0.15 * (X > 100) + noise(0.06))) == 0


def test_a_gentle_corner_in_a_hole_is_no_seam():
    assert len(seams(0.09 * (X - 103).clip(0), ~between(97, 103))) == 0


def test_a_jump_in_a_wavy_stretch_is_no_seam():
    waves = 0.15 * np.cos(2 * np.pi * (X - 100) / 1.7) * between(94, 106)
    assert len(seams(0.3 * (X > 100) + waves)) == 0
