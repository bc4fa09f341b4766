import numpy as np
import pytest

from qc_service.gauge.tube.rhythm import find_rhythm


def rhythm(centres, width=10.0):
    return find_rhythm(np.array(centres, float), np.full(len(centres), width), np.ones(len(centres)))


def test_an_empty_pitch_and_a_stray_hump_do_not_change_the_period():
    found = rhythm([30, 90, 112, 210, 270])
    assert (found.period, found.in_step.tolist(), found.filled) == (pytest.approx(60), [0, 1, 3, 4], 0.8)


def test_a_hump_midway_between_two_gaps_does_not_halve_the_period():
    assert rhythm([30, 60, 90, 150, 210, 270]).period == pytest.approx(60)


def test_a_period_is_no_shorter_than_its_humps_are_wide():
    assert rhythm([30, 60, 90], width=40).period == pytest.approx(60)


def test_a_rough_first_guess_is_refined_along_many_pitches():
    assert rhythm(60 * np.arange(80) + np.random.default_rng(0).normal(0, 1.5, 80)).gaps == 80


def test_a_period_that_grows_along_the_curve_has_a_drift():
    assert rhythm([0, 57, 116, 177, 240]).drift == pytest.approx(8 / 60)
