from dataclasses import replace

import numpy as np
import pytest

from qc_service.gauge import reasons
from qc_service.gauge.figures import pool
from qc_service.gauge.scale import Scale
from qc_service.gauge.tube.fit import Rival
from tests.support.curves import SIZES, arcs, cast_edge, fitted, stroke

CLEAN = replace(fitted(stroke(arcs())), totals=np.array([120, 180, 5]), errors=[])  # ψ is 40 and δ is 0.075


def pooled(*fits, scale_u95=0.0, aspect_u95=0.0, line_given=False):
    return pool(list(fits), SIZES, Scale(1.0, scale_u95, ("tag",)), aspect_u95, [], line_given=line_given)


def psi_change(points):
    return np.array([3, 4.5, 0]) * points


def with_rivals(fit, *points):
    return replace(fit, rivals=[Rival(psi_change(each), reasons.crossed()) for each in points])


def test_strips_are_pooled_by_their_sums():
    result = pooled(CLEAN, replace(CLEAN, totals=np.array([30, 15, 5])))
    assert (result.status, result.psi_percent, result.delta_mm, result.pitches) == ("ok", 25, 0.065, 10)


def test_errors_add_in_quadrature():
    result = pooled(replace(CLEAN, errors=[psi_change(0.3)]), scale_u95=0.01, aspect_u95=0.04)
    assert (result.psi_u95, result.delta_u95_mm) == pytest.approx((0.5, 0.0031), rel=0.01)


@pytest.mark.parametrize(
    ("error", "status"), [(psi_change(5), "ok"), (psi_change(7), "review"), ((0, 30, 0), "review")]
)
def test_a_wide_interval_needs_a_person(error, status):
    assert pooled(replace(CLEAN, errors=[np.array(error)])).status == status


def test_a_close_rival_widens_the_interval_and_two_together_need_a_person():
    close = pooled(with_rivals(CLEAN, 0.8))
    assert (close.status, close.psi_u95) == ("ok", 0.8)
    assert pooled(with_rivals(CLEAN, 0.8, 0.8)).reasons == (reasons.crossed(),)


def test_a_rival_may_differ_more_where_the_interval_is_wide():
    assert pooled(with_rivals(replace(CLEAN, errors=[psi_change(1.8)]), 1.5)).status == "ok"


def test_a_drawing_with_neither_resolution_nor_grid_may_be_stretched_and_a_cast_may_not():
    by_pitch = Scale(1.0, 0, ("pitch",))
    cast = replace(CLEAN, outline=fitted(cast_edge(arcs())).outline)
    intervals = [pool([fit], SIZES, by_pitch, 0, [], line_given=False).delta_u95_mm for fit in (CLEAN, cast)]
    assert intervals == pytest.approx([0.0034, 0.0002], abs=0.0001)


def test_one_loose_strip_beside_a_tight_one_needs_a_person():
    assert pooled(CLEAN, replace(CLEAN, surface=None)).reasons == (reasons.partly_loose(),)


def test_two_pitches_are_too_few():
    assert pooled(replace(CLEAN, totals=np.array([48, 72, 2]))).reasons == (reasons.too_few_pitches(2),)


def test_a_line_without_gaps_needs_a_person_unless_one_drew_the_tube_line():
    flat = replace(CLEAN, totals=np.array([0, 0, 5]))
    assert pooled(flat).reasons == (reasons.straight(),)
    assert pooled(flat, line_given=True).status == "ok"
