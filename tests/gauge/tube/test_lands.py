import numpy as np
import pytest

from qc_service.gauge.tube.feet import Foot
from qc_service.gauge.tube.lands import first_lands, in_dips, lands_between, with_small_gaps
from qc_service.gauge.tube.outline import find_outline
from tests.support.curves import SIZES, X, arc, arcs, cast_edge, noise, stroke


def test_the_lands_keep_clear_of_feet_that_fade_out():
    bells = arcs(length=40, depth=1) ** 2 * 2
    for start, stop in first_lands(find_outline(stroke(bells), 1)):
        assert np.interp([start, stop], X, bells).max() < 0.01


def test_a_land_between_steep_flanks_is_kept_nearly_whole():
    assert first_lands(find_outline(stroke(arcs()), 1))[1] == pytest.approx((42, 78), abs=4)


def test_two_flanks_that_meet_leave_their_lowest_point_as_a_land():
    _, *inner, _ = first_lands(find_outline(stroke(2 * np.abs(np.sin(np.pi * X / 60)) ** 0.5), 1))
    assert np.array(inner) == pytest.approx(np.add.outer([60, 120, 180, 240], [-0.1, 0.1]), abs=0.11)


def test_a_small_gap_among_large_ones_is_found_on_a_clean_line_but_not_in_a_wandering_one():
    height = arcs(0, 1, 3, 4, depth=4) + arc(150, 10, 0.4)
    clean, wandering = (find_outline(stroke(height + size * np.sin(X / 2)), 1) for size in (0, 0.15))
    assert [hump.summit for hump in with_small_gaps(clean, SIZES.depth).small_gaps] == [pytest.approx(150, abs=1)]
    assert not with_small_gaps(wandering, SIZES.depth).small_gaps


def test_a_pore_is_a_dip_and_roughness_is_not():
    level = find_outline(cast_edge(arcs() - arc(60, 4, 1) + noise(0.06)), 1).level
    assert X[in_dips(level, [(45, 75), (105, 135)], 0.2)][[0, -1]] == pytest.approx([58, 62], abs=0.5)


def test_a_land_begins_further_from_a_gentle_flank_but_keeps_its_middle():
    feet = [(Foot(x=30, slope=0.1, sd=0), Foot(x=50, slope=0.001, sd=0))]
    assert lands_between(feet, (0, 80), tail_height=0.2) == [(0, 28), (60, 80)]
