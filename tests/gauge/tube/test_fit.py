from dataclasses import replace

import numpy as np
import pytest

from qc_service.gauge import reasons
from qc_service.gauge.tube.beside import lines_beside
from qc_service.gauge.tube.fit import fit_loose
from qc_service.gauge.tube.gaps import counted_gaps
from qc_service.gauge.tube.outline import find_outline
from tests.support.curves import NO_MARKS, SIZES, X, arc, arcs, between, cast_edge, fitted, noise, rule, stroke

LENGTH = 24 * 0.95**0.5  # of one of the arcs, between its crossings of the edge height
WANDER = 0.14 * np.sin(X / 2.3)


def centres(fit):
    return [round(gap.centre, -1) for gap in counted_gaps(fit.pitches)]


def test_the_sums_of_a_clean_curve_are_exact():
    assert fitted(stroke(arcs())).totals == pytest.approx([5 * LENGTH, 5 * 31.97, 5], rel=0.001)


def test_gaps_in_every_second_pitch_do_not_double_the_pitch():
    assert fitted(stroke(arcs(0, 2, 4))).totals[2] == 5


def test_in_a_wandering_line_a_low_rise_is_a_gap_only_under_a_fin():
    height = arcs(0, 1, 3, 4, depth=1.2) + arc(150, 10, 0.8) + arc(120, 8, 0.45) + WANDER
    assert centres(fitted(stroke(height))) == [30, 90, 150, 210, 270]


def test_a_rise_that_only_just_counts_as_a_gap_is_in_doubt_as_a_whole():
    fit = fitted(stroke(arcs(0, 1, 3, 4, depth=1) + arc(150, depth=0.27) + noise(0.03)))
    assert max(error[0] for error in fit.errors) > 15


def test_a_lifted_land_joins_two_gaps():
    fit = fitted(stroke(np.maximum(arcs(), 0.5 * between(90, 150))))
    assert (centres(fit), fit.joined, fit.totals[2]) == ([30, 120, 210, 270], 1, 5)


def test_a_lifted_land_at_an_end_leaves_out_the_gap_beside_it():
    lift = 0.25 * (X < 30) * ~between(12, 12.3)  # one misread place touches the tube line
    assert centres(fitted(stroke(np.maximum(arcs(), lift)))) == [90, 150, 210, 270]


def test_pores_do_not_lower_the_tube_line():
    fit = fitted(cast_edge(arcs() - arc(60, 6, 1) - arc(185, 6, 1) + noise(0.01)))
    assert fit.totals[:2] == pytest.approx([5 * LENGTH, 5 * 31.97], rel=0.004)


def test_a_ruled_line_holds_the_tube_line_under_a_wandering_trace():
    fit = fitted(stroke(arcs() + WANDER), rule(noise(0.005)))
    assert np.abs(fit.level.in_picture(np.column_stack([X, fit.tube_line(X)]))[:, 1]).max() < 0.005


def test_a_short_low_land_of_a_cast_may_be_the_floor_of_a_chip():
    height = arcs() - arc(284, 12, 1.6) + noise(0.01)
    assert reasons.lifted_land() in [rival.reason for rival in fitted(cast_edge(height)).rivals]


def test_damage_in_a_pitch_that_is_left_out_does_not_move_the_tube_line():
    height = arcs(0, 1, 3, 4) - arc(150, 26, 0.15)
    assert fitted(stroke(height), marks=replace(NO_MARKS, left_out=np.array([150]))).surface.scatter < 0.01


def test_a_gap_that_a_casts_end_cuts_off_may_differ_from_the_others():
    height, area_u95 = arcs(0, 2, 4) + arcs(1, 3, depth=1.6), []
    for end in (240, 270):
        area_u95.append(np.linalg.norm(fitted(cast_edge(height, end > X)).errors, axis=0)[1])
    assert area_u95[1] > area_u95[0] + 5


def test_a_loose_shell_is_measured_over_whole_pitches():
    outline = find_outline(stroke(arcs(), X < 275), 1)
    length, area, count = fit_loose(outline, *lines_beside(outline, (rule(-5),)), SIZES, NO_MARKS).totals
    assert (length, area / length, count) == pytest.approx((240, 5 + 32 / 60, 4), rel=0.002)


def test_a_lifted_land_is_still_lifted_in_the_second_fit_of_a_wandering_line():
    height = np.maximum(arcs(), 0.5 * between(90, 150)) + 0.1 * np.sin(X / 2)
    assert fitted(stroke(height)).surface.lifted == {2}
