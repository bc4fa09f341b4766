import numpy as np
import pytest

from qc_service.gauge.geometry import carry, turn
from qc_service.gauge.tube.level import lay_level
from tests.support.curves import X, arcs, between, noise, stroke


def test_a_tilted_curve_with_its_gaps_below_is_laid_on_its_lands():
    x, y = carry(turn(0.05), np.column_stack([X, 7 - arcs()])).T
    assert lay_level(stroke(y, x=x), -1).points[:, 1] == pytest.approx(arcs(), abs=0.02)


def test_a_hole_has_its_length_and_one_missing_point_is_none():
    level = lay_level(stroke(arcs(), ~between(100, 105) & ~between(199.95, 200.05)), 1)
    assert level.hole[level.hole > 0] == pytest.approx(5, abs=0.15)


def test_the_jump_at_a_seam_is_removed_and_put_back_in_the_picture():
    candidate = stroke(arcs() + 0.5 * (X > 120))
    level = lay_level(candidate, 1)
    assert level.in_picture(level.points[-1:]) == pytest.approx(candidate.points[-1:])
    assert np.ptp(level.height[between(115, 125, level.x)]) < 0.06


def test_the_flanks_of_a_coarse_point_file_are_not_taken_for_noise():
    x = np.arange(0, 600, 3.0)
    level = lay_level(stroke(arcs(length=45, x=x) + noise(0.002, x=x), x=x, pixel=3.0, pen=0, blur=0), 1)
    assert level.noise < 0.02
