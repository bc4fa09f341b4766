from dataclasses import replace

import numpy as np
import pytest

from qc_service.gauge.tube.beside import is_filled_beneath, lines_beside
from qc_service.gauge.tube.outline import find_outline
from tests.support.curves import X, arcs, between, rule, stroke

OUTLINE = find_outline(stroke(arcs()), 1)


def test_the_play_is_the_height_of_the_lands_above_a_line():
    (line,) = lines_beside(OUTLINE, (rule(-5),))
    assert (line.play, line.cover) == pytest.approx((5, 1), abs=0.01)


@pytest.mark.parametrize("line", [rule(-5, X < 100), rule(-8 + 0.02 * X)], ids=["short", "slanting"])
def test_a_line_that_does_not_run_along_the_lands_counts_only_if_an_inspector_drew_it(line):
    assert lines_beside(OUTLINE, (line,)) == []
    assert len(lines_beside(OUTLINE, (replace(line, given=True),))) == 1


def test_a_line_is_not_read_where_the_trace_lies_on_it():
    (line,) = lines_beside(OUTLINE, (rule(0.1 * (arcs() < 0.3)),))
    assert line.play == pytest.approx(0, abs=0.01)


def test_a_line_is_followed_across_a_seam():
    (line,) = lines_beside(OUTLINE, (rule(-5 + 0.5 * (X > 150)),))
    assert line.at(np.array([120, 180])) == pytest.approx([-5, -4.5], abs=0.02)


@pytest.mark.parametrize(("inked", "filled"), [(between(0, 300), True), (between(100, 150), False)])
def test_hatching_fills_the_space_under_the_lands_and_a_label_does_not(inked, filled):
    outline = find_outline(stroke(arcs(), other_ink=rule(-2.5, inked).points), 1)
    assert is_filled_beneath(outline, *lines_beside(outline, (rule(-5),))) == filled
