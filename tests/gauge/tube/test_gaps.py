import numpy as np
import pytest

from qc_service.gauge.tube.feet import Foot
from qc_service.gauge.tube.gaps import Gap, gap_between, into_pitches, leave_out
from tests.support.curves import STEP, X, arc, between


def foot(x, cut=False):
    return Foot(x=x, slope=1, sd=0, cut=cut)


def gap(start, stop, humps=1, cut=False):
    return Gap(left=foot(start), right=foot(stop, cut), area=1, area_sd=0, depth=1, humps=humps)


def counted(pitches):
    return [round(pitch.centre) for pitch in pitches if pitch.counted]


def test_a_roof_is_carried_across_a_hole_with_some_doubt():
    points = np.column_stack([X, arc(30)])[~between(24, 36)]
    found = gap_between(points, foot(18), foot(42), edge=0, step=STEP)
    assert found.area == pytest.approx(32, abs=1)
    assert found.area_sd > abs(found.area - 32)


def test_an_empty_pitch_counts_only_if_it_is_nearly_whole():
    assert counted(into_pitches([gap(80, 100)], (4, 165), 60, 30)) == [30, 90]


def test_a_cut_gap_leaves_out_its_pitch():
    assert counted(into_pitches([gap(20, 40), gap(80, 120, cut=True)], (0, 120), 60, 30)) == [30]


def test_a_gap_that_reaches_a_little_into_the_next_pitch_does_not_make_it_count():
    assert counted(into_pitches([gap(10, 125, humps=2)], (0, 130), 60, 30)) == [30, 90]


def test_leaving_out_a_pitch_of_a_joined_gap_leaves_out_the_others():
    pitches = into_pitches([gap(10, 110, humps=2), gap(140, 160)], (0, 180), 60, 30)
    assert counted(leave_out(pitches, np.array([90]))) == [150]


def test_a_chip_that_goes_below_the_tube_line_takes_no_more_than_the_gaps_own_area():
    height = np.where(between(29, 31), -10, 1.0)
    found = gap_between(np.column_stack([X, height]), foot(20), foot(40), edge=1, step=STEP)
    assert found.area == pytest.approx(18, abs=0.2)
