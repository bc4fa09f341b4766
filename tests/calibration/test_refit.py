import math
from statistics import fmean

import numpy as np
import pytest
from pytest import approx

from benchmarks.learning import calibrate_plants, random_joints
from qc_service.errors import InputError
from qc_service.physics.contact import ARTICLE_MODEL
from qc_service.quality.calibration import Joint, leave_one_out, predict, refit, unit_error_warning
from qc_service.quality.history import predictive_range

CRIMPED, UNCRIMPED = Joint(15.5, 0.05, 3.33, 0.031), Joint(88.8, 0.147, 3.33, 0.031)


def results(joints, factor, seed=0):
    return (predict(ARTICLE_MODEL, joints) * factor * np.random.default_rng(seed).normal(1, 0.07, len(joints))).tolist()


def share_of_the_way(count, factor):
    joints = [CRIMPED, UNCRIMPED] * (count // 2)
    model = refit(joints, results(joints, factor))
    return float(np.log(predict(model, joints) / predict(ARTICLE_MODEL, joints)).mean()) / math.log(factor)


@pytest.mark.parametrize("factor", [0.5, 1.5, 3])
def test_two_results_nudge_the_model_and_thirty_lead_it(factor):
    assert 0.05 < share_of_the_way(2, factor) < 0.5
    assert share_of_the_way(30, factor) == approx(1, abs=0.1)


def test_thirty_results_calibrate_a_plant_whose_constants_differ_by_half():
    trials = calibrate_plants(24, 30)
    assert all(trial.measured.error_percent < 10 < trial.uncalibrated.error_percent for trial in trials)
    assert 90 < fmean(trial.measured.coverage_percent for trial in trials) < 99


def test_results_that_agree_exactly_never_claim_more_than_a_calorimeter_can_give():
    def sigma(count):
        return refit([CRIMPED] * count, predict(ARTICLE_MODEL, [CRIMPED] * count).tolist()).sigma

    assert sigma(2) > 0.2 and 0.05 <= sigma(200) < 0.06


def test_the_interval_stays_wide_for_a_plant_that_makes_joints_unlike_the_tested_ones():
    joints = [CRIMPED] * 30
    measured = results(joints, 1.3)
    assert refit(joints, measured, used_on=[UNCRIMPED]).sigma > 1.7 * refit(joints, measured).sigma


@pytest.mark.parametrize("count", [5, 30])
def test_a_left_out_specimen_gets_the_prediction_of_a_fit_to_the_others(count):
    joints = random_joints(np.random.default_rng(1), count)
    measured = results(joints, 1.4)
    measured[0] *= 2
    others = refit(joints[1:], measured[1:], used_on=joints)
    predicted, sigmas = leave_one_out(joints, measured)
    assert (predicted[0], sigmas[0]) == approx((predict(others, joints[:1])[0], others.sigma), rel=0.01)


def test_wild_results_give_a_wide_interval_and_no_crash():
    random = np.random.default_rng(2)
    for count in (2, 3, 10, 40):
        joints = [Joint(0, None, 3.33, 0.031), *random_joints(random, count - 1)]
        assert refit(joints, (10 ** random.uniform(-12, 4, count)).tolist()).sigma > 1
        assert refit(joints, [1e4] * count).sigma > 1


def test_one_result_is_too_few():
    with pytest.raises(InputError, match="at least 2"):
        refit([CRIMPED], [1e-4])


@pytest.mark.parametrize(
    ("factor", "words"),
    [
        (1100, "1000 times higher"),
        (1e-3, "kW in place of W"),
        (10.6, "not the fins'"),
        (1e4, "cm²"),
        (0.01, "100 times lower"),
    ],
)
def test_a_slip_of_units_is_named(factor, words):
    assert words in str(unit_error_warning(2e-4 * factor, 2e-4))


def test_the_articles_fifth_tube_is_no_slip():
    assert unit_error_warning(0.23e-3, 0.125e-3) is None


def test_the_provisional_range_holds_a_mills_next_lot_95_times_in_100():
    mills = np.exp(np.random.default_rng(3).normal(-9, 0.2, (3000, 11)))
    ranges = [predictive_range(lots[:10], 0)[1:] for lots in mills]
    assert 0.93 < fmean(low < lots[10] < high for lots, (low, high) in zip(mills, ranges, strict=True)) < 0.97
