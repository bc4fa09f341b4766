from dataclasses import replace

import pytest

from qc_service.physics import airside
from qc_service.physics.bundle import BundleCase, calorimeter_k, rate_bundle
from qc_service.physics.fluids import air_at, water_at
from qc_service.physics.transfer import mean_alpha_air, resistances, rk_at_temperature
from qc_service.physics.tubes import BUILT_IN_TUBES

BRT_56 = BUILT_IN_TUBES["BRT-56"]


def at_reynolds(reynolds):
    speed = reynolds * air_at(50).kinematic_viscosity / 0.028
    return BundleCase(air_speed=speed, tube_pitch_mm=58, row_pitch_mm=50.2)


def ratio(better, worse, reynolds=15_000):
    first, second = (calorimeter_k(tube, reynolds=reynolds, air_conductivity=0.028) for tube in (better, worse))
    return first / second


def test_the_published_bundle_follows_its_own_correlations():
    case = at_reynolds(10_000)
    result = rate_bundle(BRT_56, case, rk=0.22e-3)
    assert (result.correlation, result.warnings) == ("six-row", ())
    assert [result.nusselt_first_row, result.nusselt_later_rows, result.nusselt] == pytest.approx(
        [39.75, 50.48, 48.96], abs=0.01
    )
    assert result.euler == pytest.approx(3.717, abs=0.001)
    assert result.pressure_drop_pa == pytest.approx(3.717 * 1.0928 * case.air_speed**2, rel=0.001)
    assert (result.nusselt_first_row + 5 * result.nusselt_later_rows) / 6 == pytest.approx(result.nusselt, rel=0.006)


@pytest.mark.parametrize("reynolds", [5000, 15_000, 28_000])
def test_esdu_agrees_with_the_published_bundle(reynolds):
    case = at_reynolds(reynolds)
    published, flow = rate_bundle(BRT_56, case, rk=0), (case.layout(BRT_56), case.air_speed, air_at(50))
    assert airside.esdu_alpha(*flow) == pytest.approx(published.alpha_air, rel=0.08)
    assert airside.esdu_pressure_drop(*flow) == pytest.approx(published.pressure_drop_pa, rel=0.11)


@pytest.mark.parametrize(
    ("code", "change"), [("BRT-49", {}), ("BRT-56", {"rows": 3}), ("BRT-56", {"tube_pitch_mm": 70})]
)
def test_any_other_bundle_takes_esdu_and_its_rows_make_up_the_mean(code, change):
    case = BundleCase(**change)
    result = rate_bundle(BUILT_IN_TUBES[code], case, rk=0.22e-3)
    assert result.correlation == "esdu"
    assert result.nusselt_first_row < result.nusselt < result.nusselt_later_rows
    assert result.nusselt_first_row + (case.rows - 1) * result.nusselt_later_rows == pytest.approx(
        case.rows * result.nusselt
    )


def test_the_calorimeter_curves_give_the_published_ratios():
    assert 100 * (ratio(2, 1) - 1) == pytest.approx(4.2, abs=0.4)
    assert 100 * (ratio(2, 1, 30_000) - 1) == pytest.approx(7.1, abs=0.5)
    assert ratio(2, 1, 30_000) < 1.08  # the article's conclusions say 8–13 %
    assert [ratio(1, 3), ratio(4, 3)] == pytest.approx([6.1, 2.1], abs=0.05)
    assert ratio(1, 3) == pytest.approx(5.4, rel=0.13)  # measured
    assert ratio(4, 3) == pytest.approx(1.72, rel=0.23)


def test_the_chain_understates_the_harm_of_a_loose_shell_and_says_so():
    def k(code, rk, alpha_inside):
        tube = BUILT_IN_TUBES[code]
        alpha_air = mean_alpha_air(tube, reynolds=15_000, air_conductivity=0.028)
        return resistances(tube, rk=rk, alpha_inside=alpha_inside, alpha_air=alpha_air).k

    # The calorimeter's inside coefficient is not known, and no value of it reaches the measured 5.4.
    times = [k("BRT-49", 0.22e-3, inside) / k("BRT-51", 4.5e-3, inside) for inside in (1500, 5000, 1e9)]
    assert times == pytest.approx([2.9, 3.4, 3.8], abs=0.06)
    assert "loose shell" in str(rate_bundle(BRT_56, BundleCase(), rk=4.5e-3).warnings[0])


def test_a_hot_joint_resists_more():
    case = BundleCase(air_c=62)
    hot = rate_bundle(BRT_56, replace(case, fluid_c=110), rk=0.22e-3)
    assert (hot.joint_c, hot.rk_working) == (98, pytest.approx(0.252e-3))
    assert hot.k < rate_bundle(BRT_56, case, rk=0.22e-3).k
    assert rk_at_temperature(0.13e-3, -20) > 0


@pytest.mark.parametrize("reynolds", [3000, 40_000])
def test_a_speed_outside_the_tested_range_gives_a_result_and_a_warning(reynolds):
    result = rate_bundle(BRT_56, at_reynolds(reynolds), rk=0.22e-3)
    assert result.k > 0
    assert f"{reynolds} is outside the tested range 5000 to 28000" in str(result.warnings[0])


@pytest.mark.parametrize(
    ("celsius", "density", "conductivity", "prandtl"),
    [(20, 998, 0.598, 7.0), (100, 958, 0.679, 1.75), (150, 917, 0.682, 1.15)],
)
def test_water_is_close_to_the_steam_tables(celsius, density, conductivity, prandtl):
    water = water_at(celsius)
    assert [water.density, water.conductivity, water.prandtl] == pytest.approx(
        [density, conductivity, prandtl], rel=0.02
    )
