"""Which sections along a ruled line are the trace's own."""

import numpy as np
import pytest

from qc_service.gauge.paper.bare_line import without_bare_line
from qc_service.gauge.paper.centre import Stroke
from qc_service.gauge.paper.pen import Pen
from tests.support.strokes import LANDS, UPPER, profile

TRACE = profile(0, 600)
X, LIGHT, HEAVY = TRACE[:, 0], 1.0, 2.0


def stroke(course, weights):
    everywhere, pen = np.ones(len(course), bool), Pen(np.ones(3), 2, 1, 1, 0)
    return Stroke(pen=pen, course=course, read=everywhere, alone=everywhere, weights=weights, blots=course[:0])


def kept_and_span(weights):
    line = stroke(np.column_stack([X, np.full(len(X), LANDS)]), np.full(len(X), LIGHT))
    return without_bare_line(stroke(TRACE, weights), line, UPPER)


def test_the_line_beyond_the_ends_of_the_trace_is_no_land():
    kept, span = kept_and_span(np.where((X >= 8) & (X <= 592), HEAVY, LIGHT))
    assert (X[kept].min(), X[kept].max(), span) == (8, 592, None)


def test_a_long_bare_stretch_between_two_gaps_is_no_land_but_a_short_one_is():
    kept, _ = kept_and_span(np.where((np.abs(X - 300) < 20) | (np.abs(X - 160) < 5), LIGHT, HEAVY))
    assert (kept[160], kept[300]) == (True, False)


def test_if_lands_look_like_the_bare_line_only_the_span_of_the_gaps_is_sure():
    kept, span = kept_and_span(np.full(len(X), 1.1 * LIGHT))
    assert kept.all()
    assert span == pytest.approx((52, 548), abs=2)
