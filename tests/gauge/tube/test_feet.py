import numpy as np
import pytest

from qc_service.gauge.imaging import smooth
from qc_service.gauge.tube.feet import find_foot
from tests.support.curves import between

X = np.arange(0, 20, 0.1)
FLANK = (2 - 0.2 * X).clip(0)  # crosses the edge height at 9.5


def foot(height, read=X >= 0, wander=0.0, blur=0.1):
    return find_foot(np.column_stack([X, height])[read], edge=0.1, noise=0, wander=wander, blur=blur)


def test_on_a_clean_line_the_foot_is_the_plain_crossing():
    assert (foot(FLANK).x, foot(FLANK).slope) == pytest.approx((9.5, 0.2), abs=0.005)


def test_a_flank_that_never_comes_down_is_cut():
    assert foot(FLANK, X < 7).cut


def test_a_blurred_corner_does_not_lengthen_the_gap():
    assert foot(smooth((4 - 0.8 * X).clip(0), 5), blur=0.5).x == pytest.approx(4.875, abs=0.1)


def test_a_curved_flank_is_carried_across_a_hole_with_more_doubt():
    roof = (2 - 0.02 * X**2).clip(0)
    across = foot(roof, ~between(7, 11, X), blur=0.3)
    assert across.x == pytest.approx(95**0.5, abs=0.15)
    assert across.sd > foot(roof).sd + 0.2


def test_a_land_that_wanders_up_beside_a_flank_is_no_part_of_it():
    assert foot(np.maximum(FLANK, 0.18 * (X < 15)), wander=0.1).x == pytest.approx(9.5, abs=0.1)


def test_a_flank_is_not_carried_on_over_a_land_that_was_seen():
    found = foot(FLANK * (X < 6))
    assert found.x == pytest.approx(6, abs=0.2)
    assert found.sd > 0.5


def test_a_shallow_gap_keeps_its_lower_flank_however_much_the_lands_wander():
    height = np.interp(X, (0, 2, 8), (1, 0.45, 0))
    assert foot(height, wander=0.2).x == pytest.approx(6.67, abs=1.5)


def test_a_foot_whose_whole_flank_is_hidden_may_lie_anywhere_in_the_hole():
    plateau = np.interp(X, (0, 4, 6, 9), (2, 1.98, 1.9, 0))
    found = foot(plateau, ~between(5, 11, X))
    assert found.sd > 2
    assert abs(found.x - 8.85) < 2 * found.sd
