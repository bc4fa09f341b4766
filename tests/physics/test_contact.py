import math

import numpy as np
import pytest

from qc_service.errors import InputError
from qc_service.physics.contact import ARTICLE_MODEL, MEDIA, ContactModel, contact_resistance, estimate_contact
from qc_service.physics.tubes import BUILT_IN_TUBES, TubeGeometry


@pytest.mark.parametrize(
    ("psi", "delta", "pitch", "medium", "measured", "modelled"),
    [
        (88.8, 0.147, 3.33, "air", 0.22e-3, 0.2205e-3),
        (15.5, 0.05, 3.33, "air", 0.13e-3, 0.1298e-3),
        (100, 0.5, 3.36, "air", 4.5e-3, 4.31e-3),
        (100, 0.5, 3.36, "oil", 2.3e-3, 2.39e-3),
    ],
)
def test_the_four_fitted_tubes_are_met_within_seven_percent(psi, delta, pitch, medium, measured, modelled):
    rk = contact_resistance(psi, delta, pitch_mm=pitch, medium_conductivity=MEDIA[medium])
    assert rk == pytest.approx(measured, rel=0.07)
    assert rk == pytest.approx(modelled, rel=0.002)


def test_the_independent_fifth_tube_is_missed_but_lies_inside_the_interval():
    estimate = estimate_contact(18.4, 0.06, pitch_mm=3.36, medium_conductivity=MEDIA["grease"])
    assert 0.23e-3 / estimate.rk == pytest.approx(1.8, abs=0.05)
    assert estimate.low < 0.23e-3 < estimate.high


def test_exact_inputs_leave_only_the_log_normal_scatter():
    estimate = estimate_contact(50, 0.1, pitch_mm=3.33)
    assert estimate.high / estimate.rk == pytest.approx(math.exp(1.96 * 0.35), rel=1e-4)
    assert estimate.rk / estimate.low == pytest.approx(math.exp(1.96 * 0.35), rel=1e-4)
    assert estimate.chance_above(estimate.rk * math.exp(0.35)) == pytest.approx(0.1587, abs=0.001)


@pytest.mark.parametrize(("psi", "psi_u95"), [(15, 3), (88, 6), (98, 4)])
def test_the_interval_agrees_with_plain_monte_carlo_even_where_rk_is_steep(psi, psi_u95):
    z = np.random.default_rng(1).normal(size=(3, 400_000))
    draws = contact_resistance(psi + psi_u95 / 1.96 * z[0], 0.15 + 0.01 / 1.96 * z[1], pitch_mm=3.33)
    draws *= np.exp(0.35 * z[2])
    estimate = estimate_contact(psi, 0.15, pitch_mm=3.33, psi_u95=psi_u95, delta_u95_mm=0.01)
    assert [estimate.low, estimate.high] == pytest.approx(np.quantile(draws, [0.025, 0.975]), rel=0.02)
    assert estimate.chance_above(0.38e-3) == pytest.approx((draws > 0.38e-3).mean(), abs=0.005)


def test_with_no_gap_only_the_lands_resist():
    assert contact_resistance(0, None, pitch_mm=3) == pytest.approx(ARTICLE_MODEL.r0)
    assert contact_resistance([0, 0], [math.nan, 0], pitch_mm=3) == pytest.approx([ARTICLE_MODEL.r0] * 2)


def test_rk_rises_with_the_length_and_depth_of_air_gaps():
    grid = contact_resistance(np.linspace(10, 100, 91)[:, None], np.linspace(0.04, 0.5, 20), pitch_mm=3.33)
    assert (np.diff(grid, axis=0) > 0).all()
    assert (np.diff(grid, axis=1) > 0).all()


@pytest.mark.parametrize(
    ("code", "ratio"), [("BRT-49", 10.6), ("BRT-51", 9.67), ("BRT-56", 15.25), ("BRT-55", 16.8), ("BRT-54", 16.62)]
)
def test_finning_ratios_are_the_published_ones(code, ratio):
    assert BUILT_IN_TUBES[code].finning_ratio == pytest.approx(ratio, rel=0.002)


@pytest.mark.parametrize(
    ("make", "field"),
    [
        (lambda: TubeGeometry(27, 11, 3, 3), "fin_thickness_mm"),
        (lambda: TubeGeometry(24, 11, 3, 1), "root_diameter_mm"),
        (lambda: TubeGeometry(27, math.nan, 3, 1), "fin_height_mm"),
        (lambda: TubeGeometry(27, 10**400, 3, 1), "fin_height_mm"),
        (lambda: TubeGeometry(27, -(10**400), 3, 1), "fin_height_mm"),
        (lambda: TubeGeometry(27, 11, None, 1), "fin_pitch_mm"),
        (lambda: TubeGeometry(27, 11, 3, 1, 25, 25), "tube_inner_mm"),
        (lambda: ContactModel("new", 0, 0.2, 170, 0.3), "r0"),
    ],
)
def test_an_impossible_tube_or_model_names_its_field(make, field):
    with pytest.raises(InputError) as refusal:
        make()
    assert refusal.value.field == field
