"""Which strokes the search for long routes prefers."""

import numpy as np
import pytest

from qc_service.gauge.paper.contours import Contour
from qc_service.gauge.paper.edges import find_edges
from qc_service.gauge.paper.routes import in_long_clusters, ink_worth, is_dashed, long_routes
from tests.support.strokes import Sketch, level, profile, shade


def upper_edges(sketch):
    view = sketch.view()
    edges = find_edges(view.ink, view.floor, np.inf)[0]
    return view, edges, ink_worth(view, edges)


def test_the_darker_of_two_strokes_is_taken_although_it_is_a_little_shorter():
    sketch = Sketch().draw(level(40), shade(0.5)).draw(level(100, 30, 570))
    assert sketch.best_route()[:, 1] == pytest.approx(99, abs=2)


def test_a_rubbed_out_line_loses_to_a_much_shorter_trace():
    sketch = Sketch().draw(level(40), shade(0.09)).draw(level(100, 100, 500))
    assert sketch.best_route()[:, 1] == pytest.approx(99, abs=2)


def test_each_stroke_is_found_once():
    found = long_routes(*upper_edges(Sketch().draw(profile(lands=50)).draw(profile(lands=130))), 50)
    assert sorted(round(each.points[:, 1].max(), -1) for each in found) == [50, 130]


def test_a_branch_that_the_first_route_hid_is_found_by_another_search():
    sketch = Sketch().draw(level(100)).draw([(200, 100), (260, 80), (500, 20)])
    assert min(each.points[:, 1].min() for each in long_routes(*upper_edges(sketch), 50)) < 25


def test_a_dashed_line_is_told_from_a_solid_one():
    sketch = Sketch().draw(level(40))
    for x in range(20, 580, 12):
        sketch.draw(level(100, x, x + 3))
    view, edges, _ = upper_edges(sketch)
    order = edges.points[:, 0].argsort()
    contours = [Contour(edges, order[np.abs(edges.points[order, 1] - y) < 3]) for y in (39, 99)]
    assert [is_dashed(view, each) for each in contours] == [False, True]


def test_a_short_mark_far_from_the_trace_is_left_out_of_the_search():
    _, edges, worth = upper_edges(Sketch().draw(level(130)).draw(level(20, 100, 130)))
    assert (in_long_clusters(edges, worth, 100) == (edges.points[:, 1] > 100)).all()


def test_a_route_does_not_climb_far_along_faint_ink():
    sketch = Sketch(height=300).draw(level(20, 20, 500)).draw([(500, 20), (505, 25), (535, 290)], shade(0.07))
    assert sketch.best_route()[:, 1].max() < 60
