import numpy as np
import pytest

from qc_service.gauge.tube.humps import find_humps, usual_depth
from tests.support.curves import X, arc, arcs


def humps(height):
    return find_humps(X, height, 0.1)


def test_two_tall_marks_do_not_set_the_usual_depth():
    assert usual_depth(np.array([9, 8, 2, 2, 2, 2, 2, 2])) == 2


def test_noise_does_not_set_the_usual_depth_of_a_single_gap():
    assert usual_depth(np.array([2, *[0.01] * 9])) > 0.2


def test_a_rise_much_lower_than_the_others_is_no_hump():
    assert len(humps(arcs() + arc(60, 8, 0.3))) == 5


def test_a_ripple_does_not_split_a_roof():
    assert len(humps(arcs() - arc(90, 4, 0.7))) == 5


def test_a_hump_that_an_end_cuts_is_not_whole():
    assert [hump.whole for hump in humps(arcs(1, 2, 3) + arc(5))] == [False, True, True, True]


def test_a_land_that_climbs_towards_a_flank_does_not_move_its_foot():
    (hump,) = humps(np.interp(X, (60, 100, 102, 105), (0, 0.8, 2, 0)))
    assert hump.left_foot == pytest.approx(98, abs=1.5)
