from dataclasses import replace

import numpy as np
import pytest

from image_samples.hand import wandering
from image_samples.profiles import ROOFS, Shape, make_profile, true_values
from qc_service.gauge.figures import pool
from qc_service.gauge.scale import Scale
from qc_service.gauge.tube.budget import cut_gap_errors, for_fading_feet, for_plotted_points, reading_errors
from qc_service.gauge.tube.gaps import counted_gaps
from tests.support.curves import SIZES, X, arcs, between, cast_edge, fitted, rule, stroke

CLEAN = fitted(stroke(arcs()))


def u95(fit=CLEAN, noise=0.0, level_noise=0.0, **fields):
    """Return the uncertainties of Σl and Σf, with these fields of the candidate changed."""
    level = replace(fit.level, noise=level_noise, candidate=replace(fit.level.candidate, **fields))
    return np.linalg.norm(reading_errors(level, fit.surface, counted_gaps(fit.pitches), noise), axis=0)[:2]


def plotted(dots_x, **fields):
    candidate = replace(CLEAN.level.candidate, dots=np.column_stack([dots_x, 0 * dots_x]), **fields)
    return for_plotted_points(replace(CLEAN.level, candidate=candidate), counted_gaps(CLEAN.pitches), 60)


def test_the_intervals_hold_for_a_steady_hand():
    held = []
    for seed, roof in enumerate([*ROOFS] * 3):
        rng = np.random.default_rng(seed)
        profile = make_profile(Shape(psi_percent=rng.uniform(15, 85), pitch_mm=3, roof=roof), rng)
        x, y = wandering(20 * np.column_stack([profile.x_mm, profile.y_mm]), 0.1, rng).T
        got = pool([fitted(stroke(y, x=x))], SIZES, Scale(1.0, 0, ("tag",)), 0, [], line_given=False)
        truth = true_values([profile])
        errors = abs(got.psi_percent - truth.psi_percent), abs(got.delta_mm - truth.delta_mm)
        held.append(errors[0] <= got.psi_u95 and errors[1] <= got.delta_u95_mm)
    assert np.mean(held) > 0.95


def test_a_blur_rounds_every_foot_alike():
    assert u95(blur=0.5)[0] == pytest.approx(5 * 0.8, rel=0.02)


def test_a_bias_of_the_roofs_against_the_lands_enters_the_area():
    assert u95(bias=0.1)[1] == pytest.approx(0.1 * CLEAN.totals[0], rel=0.02)


def test_wander_hides_more_of_a_gentle_flank_than_of_a_steep_one():
    gentle, steep = (u95(fitted(stroke(arcs(depth=depth))), noise=0.1)[0] for depth in (1, 12))
    assert gentle > 2 * steep > 2 * 3


def test_wander_under_long_roofs_is_less_known_than_under_short_ones():
    short, long = (fitted(stroke(arcs(length=length))) for length in (15, 50))
    assert u95(long, noise=0.1)[1] / long.totals[0] > 2 * u95(short, noise=0.1)[1] / short.totals[0]


def test_a_pens_tremor_stands_for_wander_that_the_lands_do_not_show():
    assert u95(noise=0.04, level_noise=0.02) == pytest.approx(u95(noise=0.11), rel=0.01)


def test_a_rough_pen_on_straight_lands_is_no_shaky_hand():
    assert u95(noise=0.02, level_noise=0.1) == pytest.approx(u95(noise=0.08), rel=0.03)


def test_a_cast_may_have_a_chip_that_was_not_noticed():
    assert u95(body=0)[1] == pytest.approx(0.12 * CLEAN.totals[1] / 5, rel=0.05)
    whole, pitted = (u95(fitted(cast_edge(arcs(), read)))[0] for read in (True, ~between(59, 61)))
    assert pitted > 1.5 * whole


@pytest.mark.parametrize(("end", "is_doubted"), [(272, False), (280, True)])
def test_a_gap_that_seems_cut_but_is_nearly_whole_widens_the_interval(end, is_doubted):
    fit = fitted(stroke(arcs(), end > X))
    assert (fit.totals[2], bool(cut_gap_errors(fit.level, fit.pitches))) == (4, is_doubted)


@pytest.mark.parametrize(("roof", "bias", "added"), [("bell", 0.15, 11), ("bell", 0.02, 0), ("vee", 0.15, 0)])
def test_only_feet_that_fade_out_and_are_hidden_are_lengthened(roof, bias, added):
    fit = fitted(stroke(2.5 * ROOFS[roof](((X % 60 - 10) / 40).clip(0, 1)), bias=bias))
    assert for_fading_feet(fit.level, fit.surface, counted_gaps(fit.pitches))[0] == pytest.approx(added, abs=1)


def test_a_mark_above_a_gap_widens_the_interval_and_shading_within_it_does_not():
    above, within = (u95(other_ink=rule(height, between(148, 152)).points)[0] for height in (3, 1))
    assert above > 2 * within == 2 * u95()[0]


def test_plotted_points_add_the_area_that_chords_cut_off_and_widen_the_interval():
    correction, errors = plotted(X[::40])
    assert correction == pytest.approx([0, 1.7, 0], abs=0.1)
    assert np.sum(errors, axis=0) == pytest.approx([9, 6.6, 0], abs=0.1)


def test_plotted_points_whose_marks_were_followed_leave_the_area_in_more_doubt():
    dots = np.column_stack([X[::40], 0 * X[::40]])
    bumpy = fitted(stroke(arcs() + 0.3 * np.abs(np.sin(2 * X)) * (arcs() > 0), dots=dots, pen=0.3))
    assert for_plotted_points(bumpy.level, counted_gaps(bumpy.pitches), 60)[1][1][1] > 2 * plotted(X[::40])[1][1][1]


@pytest.mark.parametrize(
    "dots_x",
    [X[:400:40], X[::10], X[::140], np.append(X[::200], X[::200] + 0.5)],
    ids=["few", "shading", "far", "pairs"],
)
def test_blots_and_shading_are_no_plotted_points(dots_x):
    assert plotted(dots_x)[1] == []


def test_the_ends_of_hatching_are_no_plotted_points():
    assert plotted(X[::40], other_ink=rule(arcs() + 1).points)[1] == []
