import numpy as np
import pytest

from qc_service.gauge.tube.odd_gaps import as_sample, chipped_pitches, odd_gaps
from tests.support.curves import X, arc, arcs, between, cast_edge, fitted, rule, stroke

OTHERS = arcs(0, 1, 3, 4)
MARK = rule(2, between(148, 152)).points
JOINED = np.maximum(arcs(), 0.5 * between(90, 150))


def length_changes(height, read=True, **fields):
    return [round(rival.change[0]) for rival in odd_gaps(fitted(stroke(height, read, **fields)))]


def test_a_small_gap_is_believed_unless_a_mark_touches_it_or_it_is_broken():
    height = OTHERS + arc(150, 14)
    assert length_changes(height) == []
    assert length_changes(height, other_ink=MARK) == [10]
    assert length_changes(height, ~between(148, 152)) == [10]


def test_a_gap_like_the_others_is_believed_although_a_mark_touches_it():
    assert length_changes(arcs(), other_ink=MARK) == []


def test_a_marked_gap_that_is_not_under_a_fin_may_be_none():
    assert length_changes(OTHERS + arc(164), other_ink=MARK + np.array([14, 0])) == [-23]


def test_a_second_gap_in_a_pitch_may_be_none():
    assert length_changes(arcs() + arc(170, 8, 1.5)) == [-8]


def test_a_gap_far_longer_than_all_others_may_have_taken_in_a_land():
    assert length_changes(OTHERS + arc(150, 40)) == [-16]


def test_a_marked_gap_with_a_spike_on_its_roof_may_be_misread():
    assert length_changes(OTHERS + arc(150, 27) + arc(146, 2, 2), other_ink=MARK) == [-2]


def test_a_marked_joined_gap_whose_land_swells_like_lettering_may_be_two():
    letters = np.array([(116, 0.5), (120, 0.5), (124, 0.5)])
    assert length_changes(JOINED, other_ink=MARK, dots=letters) == [-37]


def test_a_joined_gap_is_believed_although_a_mark_touches_it():
    assert length_changes(JOINED, other_ink=MARK) == []


def test_a_joined_gap_with_a_land_drawn_beneath_it_may_be_two():
    assert length_changes(JOINED, other_ink=rule(0, between(105, 135)).points) == [-37]


def test_a_marked_joined_gap_far_deeper_than_the_others_may_be_two():
    assert length_changes(JOINED + arc(90, depth=1.6), other_ink=MARK) == [-37]


def test_two_marked_humps_joined_within_one_pitch_may_be_one_gap():
    height = OTHERS + np.maximum(arc(138, 14) + arc(162, 14), 0.5 * between(138, 162))
    assert length_changes(height, other_ink=MARK - (12, 0)) == [-14]


@pytest.mark.parametrize(
    "edge",
    [cast_edge(OTHERS + arc(150, depth=1)), cast_edge(arcs(), ~between(144, 156)), cast_edge(arcs() - arc(162, 3, 1))],
    ids=["broken off", "unread", "pore at a foot"],
)
def test_a_casts_damaged_pitch_is_left_out(edge):
    assert chipped_pitches(fitted(edge)) == pytest.approx([150], abs=1)


def test_no_pitch_is_left_out_if_too_few_would_remain():
    assert not len(chipped_pitches(fitted(cast_edge(OTHERS + arc(150, depth=1), X < 240))))


def test_no_pitch_is_left_out_beside_a_joined_gap():
    assert not len(chipped_pitches(fitted(cast_edge(JOINED, ~between(204, 216)))))


def test_sound_pitches_that_differ_stand_for_the_chipped_ones_with_more_doubt():
    alike, differing = (fitted(cast_edge(arcs(0, 2, 4) + arcs(1, 3, length=length))) for length in (24, 20))
    added = [np.linalg.norm(as_sample(fit, 2).errors[len(fit.errors) :], axis=0) for fit in (alike, differing)]
    assert [length for length, _, _ in added] == pytest.approx([0, 8.4], abs=0.2)
    assert added[0][1] > 5  # of the area, since the chipped ones may only have been shallower
