"""Which edges are linked, and at what cost, as the best route along them shows."""

import numpy as np
import pytest

from qc_service.gauge.paper.edges import find_edges
from tests.support.strokes import LANDS, ROOFS, Sketch, level, profile, y_at


def test_blank_paper_has_no_edges():
    assert find_edges(Sketch().view().ink, 15, np.inf) == []


def test_a_stroke_along_the_pictures_border_has_an_outer_edge():
    route = Sketch().draw(level(0.5)).best_route()
    assert np.ptp(route[:, 0]) > 550
    assert route[:, 1].max() <= 0


def test_a_break_where_the_pen_was_lifted_is_leapt():
    assert np.ptp(Sketch().draw(profile()).erase(285, 315).best_route()[:, 0]) > 550


def test_bare_paper_costs_more_between_strokes_that_go_on_than_across_a_break():
    def cheapest_px(sketch):
        edges = find_edges(sketch.view().ink, 15, np.inf)[0]
        bare = edges.inked < 0.4
        return (edges.break_cost[bare] / (edges.advance * (1 - edges.inked))[bare]).min()

    broken = Sketch().draw(level(LANDS)).erase(295, 305)
    notched = Sketch().draw([(20, 100), (292, 100), (300, 108), (308, 100), (580, 100)])
    assert cheapest_px(notched) > 3 * cheapest_px(broken)


def test_a_gentle_bend_costs_nothing():
    edges = find_edges(Sketch().draw(profile(60, 120, depth=6), width=4).view().ink, 15, np.inf)[0]
    turns = edges.heading[edges.starts] != edges.heading[edges.ends]
    assert (edges.bend_cost[turns] == 0).mean() > 0.3


def test_a_route_crosses_the_joint_of_two_sheets_that_are_out_of_line():
    assert np.ptp(Sketch().draw(level(100, 20, 299)).draw(level(119, 301, 580)).best_route()[:, 0]) > 550


def test_a_route_keeps_to_its_stroke_where_a_darker_one_crosses():
    sketch = Sketch().draw(level(80), pressure=0.9).draw([(560, 95), (580, 65)])
    assert sketch.best_route()[:, 1] == pytest.approx(79, abs=3)


def test_a_route_does_not_run_on_into_hatching():
    sketch = Sketch(700, 260).draw(level(LANDS, 20, 440))
    for x in range(340, 540, 10):
        sketch.draw([(x - 100, LANDS - 100), (x + 150, LANDS + 150)], width=1.5)
    assert sketch.best_route()[:, 1].max() < LANDS + 10


def test_a_route_does_not_climb_a_line_that_is_steeper_than_a_flank_can_be():
    sketch = Sketch(height=300).draw([*profile(right=560), (570, 110), (590, 290)])
    assert sketch.best_route()[:, 1].max() > 280
    route = sketch.best_route(steepest=2.5)
    assert route[:, 1].max() < 130
    assert y_at(route, 510) == pytest.approx(ROOFS, abs=3)


def test_a_stroke_that_leaves_the_picture_at_a_sharp_turn_is_taken_up_where_it_comes_back():
    zigzag = [(20 + 70 * step, 175 if step % 2 else -15) for step in range(9)]
    assert np.ptp(Sketch().draw(zigzag).best_route()[:, 0]) > 530


def test_a_long_leap_to_a_short_mark_is_not_made():
    assert Sketch().draw(level(LANDS, 20, 500)).draw(level(LANDS, 545, 585)).best_route()[:, 0].max() < 510
