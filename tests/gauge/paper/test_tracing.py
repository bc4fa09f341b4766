"""The lines and curves that are found in a view, and the outline of the gaps that stand on a line."""

import numpy as np
import pytest

from image_samples.canvas import PENS, ring
from qc_service.gauge.paper.tracing import find_contours
from tests.support.strokes import LANDS, ROOFS, UPPER, Sketch, level, profile, shade, y_at

SUMMITS = [90, 230, 370, 510]


def found(sketch):
    return find_contours(sketch.view(), np.inf)


def ruled(**pen):
    return Sketch().draw(profile(), **pen).draw(level(LANDS, 10, 590), width=1.5, **pen)


def outline(sketch):
    """Return the points of the upper outline on the lands' line."""
    (curve,) = [c for c in found(sketch).curves if c.base and c.side == UPPER and c.base.even[0, 1] > LANDS - 5]
    return curve.points


def test_the_gaps_on_a_ruled_line_are_outlined_once_and_the_line_is_found_once():
    contours = found(ruled())
    (line,), (curve,) = contours.lines, contours.curves
    assert curve.base is line
    assert y_at(curve.points, SUMMITS) == pytest.approx(ROOFS, abs=3)


def test_a_trace_that_stays_clear_of_a_line_does_not_stand_on_it():
    contours = found(Sketch().draw(profile()).draw(level(LANDS + 12)))
    assert len(contours.lines) == 1
    assert [(each.base, each.length > 550) for each in contours.curves] == [(None, True)] * 2


def test_a_pale_ruled_line_is_found_beside_a_dark_trace():
    assert len(found(Sketch().draw(profile()).draw(level(140, 200, 400), shade(0.1))).lines) == 1


def test_a_ring_that_crosses_the_line_is_no_gap():
    assert y_at(outline(ruled().draw(ring((300, LANDS + 12), 24))), 300) == pytest.approx(LANDS, abs=3)


def test_an_arc_over_the_whole_line_is_no_gap():
    arc = [(x, LANDS - 60 * np.sin(np.pi * (x - 12) / 576)) for x in range(12, 589)]
    assert y_at(outline(ruled().draw(arc)), SUMMITS[1:3]) == pytest.approx(ROOFS, abs=3)


@pytest.mark.parametrize(
    ("pen", "mark"),
    [(PENS["blue"], PENS["red"]), (PENS["blue"], shade(0.75)), ((60, 65, 90), PENS["blue"])],
    ids=["another hue", "greyer", "brighter"],
)
def test_a_mark_of_another_colour_on_a_land_is_no_gap(pen, mark):
    sketch = ruled(colour=pen).draw([(278, LANDS), (290, 88), (310, 88), (322, LANDS)], mark)
    assert y_at(outline(sketch), 300) == pytest.approx(LANDS, abs=3)


def test_a_stroke_that_rises_from_the_end_of_the_line_is_not_followed():
    assert outline(ruled().draw([(556, LANDS), (596, 50)]))[:, 1].min() > ROOFS - 4


def test_the_pale_lines_of_a_chart_are_neither_lines_nor_curves():
    sketch = Sketch()
    for y in range(10, 160, 34):
        sketch.draw(level(y), shade(0.3), 1.5)
    contours = found(sketch.draw(profile()))
    assert not contours.lines
    assert [each.points[:, 1].max() for each in contours.curves] == pytest.approx([LANDS] * 2, abs=4)


def test_a_trace_with_one_shallow_gap_is_not_cut_up_into_lines():
    trace = [(20, LANDS), (260, LANDS), (280, LANDS - 5), (320, LANDS - 5), (340, LANDS), (580, LANDS)]
    assert max(each.length for each in found(Sketch().draw(trace)).curves) > 550


def test_a_trace_that_goes_on_far_beyond_its_ruled_line_is_kept_whole():
    curves = found(Sketch().draw([*profile(20, 319), (580, 10)]).draw(level(LANDS, 20, 320))).curves
    assert max(each.length for each in curves) > 500


def test_a_short_trace_just_clear_of_a_line_is_not_taken_for_gaps_on_it():
    curves = found(Sketch().draw(profile(150, 450, depth=15)).draw(level(LANDS + 6.5, 5, 595))).curves
    assert {each.base for each in curves} == {None}
