import numpy as np
import pytest

from qc_service.gauge.tube.outline import find_outline
from tests.support.curves import X, arc, arcs, cast_edge, noise, stroke

BOW = (2 * X / X[-1] - 1) ** 2


def outline(height, side=1):
    return find_outline(stroke(height), side)


@pytest.mark.parametrize("candidate", [cast_edge(noise(0.05)), stroke(arcs(depth=0.1)), cast_edge(0.01 * X)])
def test_noise_a_swelling_of_the_stroke_and_an_exact_line_have_no_humps(candidate):
    assert find_outline(candidate, 1).humps == []


def test_a_bow_deeper_than_the_gaps_does_not_hide_them():
    assert outline(arcs(depth=1) + 3 * BOW).rhythm.gaps == 5


def test_a_low_hump_is_a_likely_gap_only_in_step_with_the_others():
    found = outline(arcs(0, 1, 3, 4) + arc(150, depth=0.7) + arc(60, 10, 0.7))
    assert [hump.summit for hump in found.likely_gaps] == pytest.approx([30, 90, 150, 210, 270], abs=1)


@pytest.mark.parametrize("wall", [(X - 292).clip(0), arc(293, 8, 15)], ids=["rising to the end", "coming down again"])
@pytest.mark.parametrize("curve", [stroke, cast_edge])
def test_a_wall_at_an_end_is_cut_off(curve, wall):
    assert find_outline(curve(arcs() + wall), 1).level.height.max() == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize(("height", "end"), [(-1, 293), (1, 300)], ids=["frame", "frame and label"])
@pytest.mark.parametrize("way", [-1, 1])
def test_a_frame_and_its_label_are_cut_off_the_last_land(height, end, way):
    level = find_outline(stroke((arcs() + np.interp(X, (292, 293), (0, height)))[::way], (end > X)[::way]), 1).level
    assert np.ptp(level.x) == pytest.approx(290, abs=1.5)


def test_a_steep_gap_that_the_end_cuts_is_no_frame():
    assert np.ptp(find_outline(stroke(arcs(depth=8), X < 262), 1).level.x) > 260


def test_a_deep_gap_at_an_end_is_no_wall():
    assert len(outline(arcs(0, 1, 2, 3) + arc(270, depth=5)).whole_humps) == 5


@pytest.mark.parametrize("length", [10, 30, 52])
def test_the_side_with_flat_valleys_is_that_of_the_lands(length):
    height = arcs(length=length) + noise(0.01)
    assert outline(height).likeness > outline(height, -1).likeness + 3


@pytest.mark.parametrize("lands", [0.8 * BOW, 0.5 * (np.abs(X - 120) < 30)], ids=["bowed", "one lifted"])
def test_lands_that_are_bowed_or_of_which_one_is_lifted_are_still_in_line(lands):
    assert outline(np.maximum(arcs() + lands * (lands[0] > 0), lands)).spread < 0.04


def test_sharp_feet_under_round_roofs_skew_the_curvature_towards_the_true_side():
    scallops = 2 * np.abs(np.sin(np.pi * X / 60))
    assert outline(scallops).features.skew > 0.5 > -0.5 > outline(scallops, -1).features.skew


def test_a_square_wave_mirrors_itself_and_round_roofs_do_not():
    square = np.clip(4 * np.cos(2 * np.pi * X / 60), -1, 1)
    assert outline(square).mirrors(outline(square, -1))
    assert not outline(arcs()).mirrors(outline(arcs(), -1))
