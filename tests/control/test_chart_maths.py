from statistics import fmean

import numpy as np
import pytest
from pytest import approx

from benchmarks.learning import false_alerts_in_200, lots_to_alert
from qc_service.errors import InputError
from qc_service.quality.capability import capability
from qc_service.quality.control import ControlLimits, broken_rules, estimate_limits, ewma, outlier_indices
from qc_service.quality.drift import Episode, episodes

# NIST/SEMATECH e-Handbook of Statistical Methods, 6.3.2.2 and 6.3.2.4.
FLOW_RATES = [49.6, 47.6, 49.9, 51.3, 47.8, 51.2, 52.6, 52.4, 53.6, 52.1]
EWMA_VALUES = [52.0, 47.0, 53.0, 49.3, 50.1, 47.0, 51.0, 50.1, 51.2, 50.5, *FLOW_RATES]


def test_the_individuals_chart_gives_the_handbooks_limits():
    limits = estimate_limits(FLOW_RATES)
    assert (limits.centre, limits.mean_range) == approx((50.81, 1.8778), abs=5e-5)
    assert (limits.lower, limits.upper) == approx((45.8159, 55.8041), abs=5e-5)
    assert limits.upper_range == approx(6.135, abs=1e-3)


def test_the_ewma_chart_gives_the_handbooks_limits_and_no_signal():
    margin, averages = ControlLimits(50, 2.0539).ewma_margin(weight=0.3), ewma(EWMA_VALUES, start=50, weight=0.3)
    assert (50 - margin, 50 + margin) == approx((47.4116, 52.5884), abs=5e-5)
    assert averages[-1] == approx(51.99, abs=5e-3)
    assert all(abs(average - 50) < margin for average in averages)


def test_the_ewma_restarts_at_the_centre_and_caps_a_wild_value():
    assert ewma([100, 2, 2], start=0, weight=0.5, restarts={2}, reach=6) == [3, 2.5, 1]


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize(
    ("scores", "rules"),
    [
        ([0, 3.1], ["beyond_limit"]),
        ([0, 2.9], []),
        ([2.1, 0, 2.1], ["two_of_three"]),
        ([2.1, 0, -2.1], []),
        ([2.1, 0, 0, 2.1], []),
        ([1.1, 1.1, 0, 1.1, 1.1], ["four_of_five"]),
        ([1.1, 1.1, 0, 0.9, 1.1], []),
        ([0.1] * 8, ["eight_in_row"]),
        ([0, *[0.1] * 7], []),
    ],
)
def test_a_western_electric_rule_marks_only_the_value_that_completes_it(scores, rules, side):
    *earlier, last = broken_rules([side * score for score in scores], ControlLimits(0, 1))
    assert last == rules and not any(earlier)


@pytest.mark.parametrize(
    ("values", "cause"),
    [([], "Too few"), (FLOW_RATES[:9], "Too few"), ([0.1] * 25, "same value"), ([*FLOW_RATES, np.nan], "missing")],
)
def test_values_that_cannot_give_limits_are_refused(values, cause):
    with pytest.raises(InputError, match=cause):
        estimate_limits(values)


def test_one_loose_shell_does_not_hide_another_stray():
    assert outlier_indices([*EWMA_VALUES, 100, *FLOW_RATES, 70]) == [20, 31]
    assert outlier_indices(EWMA_VALUES) == []


def test_an_average_that_hovers_at_the_limit_is_one_episode():
    assert episodes([0, 0.5, 1.1, 0.9, 1.2, 0.5, 0.1, 1.5]) == [Episode(0, 2, 6), Episode(6, 7, None)]


def test_capability_is_the_room_to_an_upper_or_a_lower_limit():
    upper, lower = capability(FLOW_RATES, limit=60.81, worse=1), capability(FLOW_RATES, limit=40.81, worse=-1)
    assert (upper.cpk.value, upper.ppk.value) == approx((10 / 3 / 1.6647, 10 / 3 / 2.0339), abs=1e-3)
    assert vars(lower.cpk) == approx(vars(upper.cpk))


def test_the_capability_intervals_hold_the_true_index_95_times_in_100():
    samples = np.random.default_rng(0).standard_normal((1500, 25)).tolist()
    found = [capability(values, limit=4, worse=1) for values in samples]
    for name in ("cpk", "ppk"):
        assert 0.93 < fmean(getattr(one, name).low < 4 / 3 < getattr(one, name).high for one in found) < 0.97


def test_a_shift_is_alerted_within_eight_lots_and_false_alerts_stay_rare():
    assert fmean(lots_to_alert(1500, 1.5)) < 8
    assert fmean(false_alerts_in_200(500)) < 1
