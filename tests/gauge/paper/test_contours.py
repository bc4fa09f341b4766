"""Which long edges are straight lines without gaps."""

from types import SimpleNamespace

import numpy as np

from qc_service.gauge.paper.contours import Contour, near
from tests.support.strokes import level, profile

X = np.arange(0, 600.0, 2)


def contour(points):
    return Contour(SimpleNamespace(points=points), np.arange(len(points)))


def test_a_sloping_line_with_a_blot_is_plain():
    assert contour(np.column_stack([X, 0.05 * X + 4 * (np.abs(X - 300) < 5)])).is_plain


def test_a_trace_with_shallow_gaps_is_not_plain():
    assert not contour(profile(depth=5)).is_plain


def test_one_long_roof_is_not_plain():
    assert not contour(np.column_stack([X, 20 * (X / 300 - 1) ** 2])).is_plain


def test_a_line_that_jumps_at_the_joint_of_two_sheets_is_plain():
    assert contour(np.column_stack([X, 18.0 * (X > 300)])).is_plain


def test_the_upright_flanks_of_several_gaps_are_no_joints():
    assert not contour(np.column_stack([X, 18.0 * (X % 150 > 100)])).is_plain


def test_only_points_along_a_route_are_near_it():
    points = np.array([(300, 102), (300, 106), (590, 100), (-500, -500)])
    assert near(points, level(100), 3).tolist() == [True, False, False, False]
