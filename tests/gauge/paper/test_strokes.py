"""The candidates and lines that a view hands on."""

from types import SimpleNamespace

import numpy as np

from qc_service.gauge.paper.strokes import read_view
from tests.support.strokes import LANDS, Sketch, level, profile, shade

SHEET = SimpleNamespace(units_per_mm=None, cell=None, repeat=None, aspect_u95=0, photographed=False)


def read(sketch, **options):
    return read_view(SHEET, sketch.view(**options), np.inf)


def test_the_two_edges_of_a_stroke_give_one_candidate():
    assert len(read(Sketch().draw(profile())).candidates) == 1


def test_a_straight_trace_is_a_candidate_but_a_line_along_the_papers_edge_is_not():
    candidates = read(Sketch().draw(level(LANDS, 40, 560)).draw(level(5))).candidates
    assert [round(each.points[:, 1].mean()) for each in candidates] == [LANDS]


def test_a_dark_line_that_was_nearly_all_taken_out_with_the_grid_is_no_line():
    sketch = Sketch().draw(profile())
    ink = Sketch().draw(profile()).draw(level(20), shade(0.1)).view().ink
    assert not read(sketch.draw(level(20)), ink=ink, repeat=40).rules


def test_only_a_dark_mark_apart_from_the_trace_is_reported_as_other_ink():
    sketch = Sketch().draw(profile()).draw(level(30, 100, 115)).draw(level(30, 400, 415), shade(0.2))
    (candidate,) = read(sketch).candidates
    assert len(candidate.other_ink)
    assert np.abs(candidate.other_ink - (107, 30)).max() < 12


def test_the_bias_is_greater_where_a_ruled_line_hides_one_edge():
    free, ruled = (read(Sketch().draw(profile()).draw(level(y))).candidates[0] for y in (LANDS + 30, LANDS))
    assert ruled.bias > 2 * free.bias


def test_the_bias_is_greater_where_the_lands_were_taken_out_with_the_grid():
    sketch = Sketch().draw(profile())
    ink = sketch.view().ink
    ink[LANDS - 2 :] //= 4
    (clear,), (buried,) = (read(sketch, ink=each, repeat=40).candidates for each in (None, ink))
    assert buried.bias > 2 * clear.bias
