"""The rules of the last stage, on synthetic curves. Lengths are millimetres of paper at 20:1, with the gaps at +y."""

from dataclasses import replace

import numpy as np
import pytest

from image_samples.profiles import Shape, make_profile
from qc_service.gauge import Corrections, Setup
from qc_service.gauge.candidate import Candidate, Reading, Rule
from qc_service.gauge.choice import choose
from tests.support.sheets import SETUP, assert_asks


def points(psi_percent=40, delta_mm=0.1, pitch_mm=3, pitches=5, **shape):
    shape = Shape(psi_percent=psi_percent, delta_mm=delta_mm, pitch_mm=pitch_mm, pitches=pitches, **shape)
    profile = make_profile(shape, np.random.default_rng(1))
    return 20 * np.column_stack([profile.x_mm, profile.y_mm])[::5]


TRACE = points()
ASIDE = np.array([0, 40])


def curve(points=TRACE, **fields):
    return Candidate(points=points, to_picture=np.eye(3), **{"pixel": 0.1, "pen": 0.4, "blur": 0.1} | fields)


def rule(y, kind="ruled"):
    x = np.linspace(-3, 303, 300)
    return Rule(points=np.column_stack([x, np.full(300, float(y))]), span=(-3, 303), kind=kind)


def measured(*curves, rules=(), setup=SETUP, corrections=None, units_per_mm=1.0):
    reading = Reading(candidates=curves, rules=tuple(rules), units_per_mm=units_per_mm)
    return choose(reading, setup, corrections or Corrections()).measurement


def assert_reads(result, psi_percent=40, pitches=5):
    assert (result.status, result.pitches) == ("ok", pitches), [str(reason) for reason in result.reasons]
    assert result.psi_percent == pytest.approx(psi_percent, abs=2.5)


def test_a_second_curve_of_the_same_pitch_and_depth_is_pooled_as_a_strip():
    assert_reads(measured(curve(), curve(points(psi_percent=50) + ASIDE)), psi_percent=45, pitches=10)


def test_a_second_reading_of_the_same_stroke_is_not_counted_twice():
    assert_reads(measured(curve(), curve(TRACE + np.array([0, 0.1]))))


def test_a_pale_copy_of_the_trace_is_not_a_strip():
    assert_reads(measured(curve(), curve(TRACE + ASIDE, darkness=0.2)))


def test_a_far_shallower_curve_at_the_same_pitch_is_not_pooled():
    assert_asks(measured(curve(), curve(points(delta_mm=0.04) + ASIDE)), "another long line")


def test_a_piece_with_one_gap_is_pooled_if_it_lies_in_line_beyond_a_break_and_is_a_mark_elsewhere():
    piece = points(pitches=3, without_gap=(0, 2))
    assert measured(curve(), curve(piece + np.array([360, 0]))).pitches == 8
    assert_reads(measured(curve(), curve(piece + ASIDE)))


def test_a_profile_of_another_pitch_needs_a_person():
    assert_asks(measured(curve(), curve(points(pitch_mm=2.2) + ASIDE)), "another long line")


def test_a_route_that_jumps_from_letter_to_letter_is_no_second_profile():
    letters = points(pitch_mm=2.2)
    assert_reads(measured(curve(), curve(letters[letters[:, 0] % 4 < 2] + ASIDE)))


def test_a_long_line_with_a_few_regular_humps_at_one_end_is_no_second_profile():
    word = points(pitch_mm=1, pitches=3, delta_mm=0.05)
    line = np.column_stack([np.arange(60.1, 300, 0.1), np.zeros(2399)])
    assert_reads(measured(curve(), curve(np.vstack([word, line]) + ASIDE)))


def test_the_outline_of_the_fins_loses_to_the_profile_and_alone_needs_a_person():
    fins = curve(points(delta_mm=3, pitches=6) + ASIDE)
    assert_reads(measured(fins, curve()))
    assert_asks(measured(fins), "too deep or too steep")


def test_humps_that_keep_to_no_period_need_a_person():
    x = np.arange(0, 300, 0.1)
    places = 30, 44, 67, 90, 103, 112, 150, 177, 210, 226, 254, 270
    humps = sum(2 * (1 - ((x - at) / 3) ** 2).clip(0) for at in places)
    assert_asks(measured(curve(np.column_stack([x, humps]), side=1)), "steady pitch")


def test_a_curve_with_next_to_no_lands_is_not_trusted_to_be_the_right_way_up():
    x = np.arange(-3, 303, 0.1)
    arches = 4 * (1 - ((x % 60 - 30) / 29.4) ** 2).clip(0)
    assert_asks(measured(curve(np.column_stack([x, arches])), rules=[rule(0)]), "which side")


def test_a_stated_side_that_the_shape_contradicts_needs_a_person():
    assert_reads(measured(curve(), setup=replace(SETUP, gap_side="down")))
    assert_asks(measured(curve(), setup=replace(SETUP, gap_side="up")), "which side")


def test_a_ruled_line_settles_the_side_of_flat_roofs():
    x = np.arange(0, 300, 0.1)
    flat = curve(np.column_stack([x, np.interp(x % 60, (12, 18, 42, 48), (0, 2, 2, 0))]))
    assert_asks(measured(flat), "which side")
    assert_reads(measured(flat, rules=[rule(0)]), psi_percent=59)


def test_the_other_side_is_not_worked_out_where_flat_lands_lie_on_the_line_that_the_gaps_stand_on():
    reading = Reading(candidates=(curve(ruled_side=1),), rules=(rule(0),), units_per_mm=1.0)
    assert choose(reading, SETUP, Corrections()).placed[0].side_odds == np.inf


def test_a_scale_at_which_a_pitch_is_only_a_few_pixels_gives_no_figures():
    result = measured(curve(), setup=Setup(pitch_mm=3, magnification=0.2))
    assert (result.status, result.psi_percent) == ("review", None)


def test_a_trace_that_goes_on_beneath_the_line_that_its_gaps_seem_to_stand_on_needs_a_person():
    above = curve(np.column_stack([TRACE[:, 0], TRACE[:, 1].clip(1.2)]), ruled_side=1)
    assert_asks(measured(above, curve(darkness=0.3), rules=[rule(1.2)]), "runs through the gaps")


def test_the_reading_along_the_outer_edge_wins_over_one_that_a_ruled_line_has_merged_with():
    merged = curve(points(psi_percent=34))
    assert_reads(measured(merged, curve(ruled_side=1, darkness=0.6), rules=[rule(0)]))


def test_a_doubtful_line_beyond_the_loosest_known_shell_is_ignored():
    assert_reads(measured(curve(), rules=[rule(-24, "unsure")]))


def test_a_ruled_line_clear_of_the_lands_shows_a_loose_shell():
    assert_reads(measured(curve(), rules=[rule(-6)]), psi_percent=100)


@pytest.mark.parametrize(
    "rules",
    [[rule(-6, "unsure")], [rule(-6), rule(-12, "furniture")], [rule(0, "unsure"), rule(-6)]],
    ids=["unsure", "one of several", "behind an unsure line along the lands"],
)
def test_a_doubtful_line_clear_of_the_lands_needs_a_person(rules):
    assert_asks(measured(curve(), rules=rules), "A straight line runs 0.30 mm")


def test_a_line_beyond_another_strip_is_not_this_strips():
    assert_reads(measured(curve(TRACE + np.array([0, 12])), curve(), rules=[rule(0)]), pitches=10)


def test_two_gaps_are_too_few_to_give_the_scale_alone():
    assert_asks(measured(curve(points(without_gap=(2, 3, 4))), units_per_mm=None), "scale cannot be established")


def test_a_pitch_that_grows_from_end_to_end_is_a_slanted_photograph():
    slanted = TRACE * np.column_stack([1 + TRACE[:, 0] / 1700, np.ones(len(TRACE))])
    assert_asks(measured(curve(slanted), units_per_mm=None), "at a slant")


def test_the_pitch_outvotes_the_tag_of_a_slightly_shrunk_copy():
    assert measured(curve(0.96 * TRACE)).delta_mm == pytest.approx(measured(curve()).delta_mm, rel=0.01)


def test_strips_whose_gaps_differ_much_in_depth_need_a_person():
    assert_asks(measured(curve(), curve(points(delta_mm=0.185) + ASIDE)), "another long line")


def test_joined_gaps_that_an_end_cuts_are_not_left_out_in_silence():
    joined = points(pitches=6, lifted_lands=(4,))
    assert_asks(measured(curve(joined[joined[:, 0] < 336])), "One land may stand off")


def test_a_line_with_hatching_up_to_the_lands_does_not_show_a_loose_shell():
    assert measured(curve(), rules=[rule(-6)]).status == "ok"
    assert_asks(measured(curve(other_ink=rule(-3).points), rules=[rule(-6)]), "A straight line runs")
