from dataclasses import replace

import numpy as np
import pytest

from qc_service.gauge import reasons
from qc_service.gauge.tube.beside import lines_beside
from qc_service.gauge.tube.checks import find_doubts
from qc_service.gauge.tube.fit import fit_loose
from qc_service.gauge.tube.outline import find_outline
from tests.support.curves import NO_MARKS, SIZES, X, arc, arcs, between, cast_edge, fitted, rule, stroke

ONE_EMPTY = arcs(0, 1, 3, 4)


def doubts(candidate, photographed=False, **options):
    return find_doubts(fitted(candidate, photographed=photographed, **options), SIZES, photographed=photographed)


def test_a_clean_curve_with_an_empty_pitch_raises_no_doubt():
    assert doubts(stroke(ONE_EMPTY)) == []


def test_a_strong_bow_needs_a_person_unless_a_lens_may_have_made_it():
    bowed = stroke(arcs() + 2.4 * (X / 150 - 1) ** 2)
    (reason,) = doubts(bowed)
    assert "bent by 0.8 %" in str(reason)
    assert doubts(bowed, photographed=True) == []


def test_lands_that_wander_by_much_of_the_gaps_depth_need_a_person():
    assert doubts(stroke(arcs(depth=1.2) + 0.35 * np.sin(X / 2.5) * (arcs() == 0))) == [reasons.uneven_lands()]


def test_a_stretch_below_the_tube_line_needs_a_person_unless_it_is_a_casts_chip():
    sunk = arcs() - arc(120, 9, 1.5)
    assert doubts(stroke(sunk)) == [reasons.uneven_lands()]
    assert doubts(cast_edge(sunk)) == []


def test_a_gap_longer_than_its_pitch_needs_a_person():
    assert doubts(stroke(ONE_EMPTY + arc(150, 70))) == [reasons.uneven_lands()]


def test_a_hole_that_could_hide_a_gap_needs_a_person_unless_its_pitch_is_left_out():
    broken = stroke(ONE_EMPTY, ~between(143, 157))
    assert doubts(broken) == [reasons.broken()]
    assert doubts(broken, marks=replace(NO_MARKS, left_out=np.array([150]))) == []


@pytest.mark.parametrize(("length", "hole"), [(45, 17), (12, 9)])
def test_a_long_hole_in_a_roof_needs_a_person(length, hole):
    assert doubts(stroke(arcs(length=length), np.abs(X - 150) > hole / 2)) == [reasons.broken()]


def test_a_long_hole_in_a_loose_shell_needs_a_person():
    outline = find_outline(stroke(arcs(), ~between(135, 165)), 1)
    fit = fit_loose(outline, *lines_beside(outline, (rule(-5),)), SIZES, NO_MARKS)
    assert find_doubts(fit, SIZES, photographed=False) == [reasons.broken()]


def test_a_lifted_land_that_touches_the_tube_line_in_part_needs_a_person():
    height = np.maximum(arcs(), 0.6 * between(90, 150) * np.interp(np.abs(X - 120), (4, 6), (0, 1)))
    assert doubts(stroke(height)) == [reasons.uneven_lands()]


def test_ink_where_an_empty_pitch_would_have_its_roof_needs_a_person():
    assert doubts(stroke(ONE_EMPTY, other_ink=rule(arc(150), between(140, 160)).points)) == [reasons.crossed()]


def test_a_gap_marked_on_a_flat_trace_needs_a_person():
    assert doubts(stroke(ONE_EMPTY), marks=replace(NO_MARKS, gap_ends=[(140, 160)])) == [reasons.flat_gap()]


def test_an_empty_pitch_that_may_be_only_the_ruled_line_needs_a_person():
    assert doubts(stroke(arcs(0, 1, 2, 3), sure_span=(18, 222))) == [reasons.end_unknown()]


def test_a_gap_that_was_followed_but_not_measured_needs_a_person():
    assert doubts(stroke(arcs(), X < 245, course=stroke(arcs()).points)) == [reasons.end_unread()]
