import math

import pytest

from qc_service.physics.brazed import BrazedCase, plain_tube_friction, rate_brazed
from qc_service.physics.brazed_sizes import ASSEMBLIES
from qc_service.physics.fluids import water_at
from qc_service.physics.tubes import BUILT_IN_TUBES


def rate(rk=0.22e-3, **case):
    return rate_brazed(BUILT_IN_TUBES["BRT-56"], BrazedCase(**case), rk=rk)


@pytest.mark.parametrize("size", ASSEMBLIES)
def test_each_sizes_area_agrees_with_its_finning_ratio(size):
    assembly = ASSEMBLIES[size]
    assert assembly.area_per_metre / (assembly.tubes * math.pi * 0.023) == pytest.approx(
        assembly.finning_ratio, rel=0.001
    )


def test_the_round_fin_reaches_the_published_efficiency():
    result = rate(size=3, alpha=75)
    product = result.fin_efficiency * result.unevenness
    assert ASSEMBLIES[3].fin_height_mm == pytest.approx((56 - 23) / 2)
    assert product == pytest.approx(0.68, abs=0.005)
    assert product == pytest.approx(0.7, rel=0.03)  # as published
    bare = (1 - 0.45 / 6.5) / 9.83
    assert result.alpha_reduced == pytest.approx((bare + product * (1 - bare)) * 75)


@pytest.mark.parametrize("size", [1, 4])
def test_rectangular_plates_follow_the_fit_and_stay_positive_beyond_it(size):
    assert [rate(size=size, alpha=alpha).fin_efficiency for alpha in (10, 100)] == pytest.approx(
        [0.5433, 0.1853], abs=1e-4
    )
    beyond = rate(size=size, alpha=500)
    assert 0 < beyond.fin_efficiency < 0.1853
    assert "10 to 100" in str(beyond.warnings[0])


def test_the_necks_raise_heat_transfer_and_friction_inside():
    water = water_at(80)
    result = rate(water_speed=20_000 * water.kinematic_viscosity / 0.02)
    assert result.alpha_inside == pytest.approx(2.15 * 63.47 * water.prandtl**0.4 * water.conductivity / 0.02, rel=1e-3)
    assert result.friction_factor == 0.0828
    assert result.plain_friction_factor == plain_tube_friction(20_000) == pytest.approx(0.02749, abs=1e-5)
    assert "7000 to 33000" in str(rate(water_speed=1, alpha=75).warnings[0])


def test_two_rows_take_nine_tenths_of_alpha():
    assert rate(rows=2, alpha=100).alpha == 90
    assert rate(rows=2).alpha == pytest.approx(0.9 * rate().alpha)


@pytest.mark.parametrize(
    ("change", "within"),
    [({"pressure_mpa": 5, "water_c": 160}, True), ({"pressure_mpa": 5.1}, False), ({"water_c": 161}, False)],
)
def test_the_pressure_and_temperature_limits(change, within):
    result = rate(**change)
    assert result.within_limits == within
    assert any("rated for" in str(warning) for warning in result.warnings) != within


def test_only_the_rolled_tube_suffers_from_its_joint():
    perfect, poor = rate(0), rate(0.4e-3)
    assert poor.conductance_per_m == perfect.conductance_per_m
    assert poor.rolled_joint_loss_percent == pytest.approx(
        100 * (1 - poor.rolled_conductance_per_m / perfect.rolled_conductance_per_m)
    )


def test_the_shape_of_plate_is_advised_by_alpha():
    assert "octagonal" in str(rate(alpha=40).notes[0])
    assert "round" in str(rate(alpha=110).notes[0])
    assert rate(alpha=75).notes == ()
