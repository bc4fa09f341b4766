from dataclasses import replace

import pytest

from qc_service.physics.heater import rate_heater
from qc_service.physics.heater_duty import Heater, HeaterCase, air_rise, counterflow_rise, perform, water_alpha
from qc_service.physics.heater_sizing import first_estimate
from qc_service.physics.transfer import rk_at_temperature
from qc_service.physics.tubes import BUILT_IN_TUBES

TUBE, EXAMPLE, RK = BUILT_IN_TUBES["BRT-54"], HeaterCase(), 0.22e-3
BUILT = replace(EXAMPLE, rows=4, tubes=40, passes=8, tube_length_m=4.2, pressure_drop_pa=250)


def test_the_examples_starting_values():
    assert TUBE.area_per_metre == pytest.approx(1.358, abs=0.001)
    assert EXAMPLE.layout(TUBE, 4).free_section == pytest.approx(0.4667, abs=0.0001)
    assert (EXAMPLE.mean_difference, EXAMPLE.joint_c) == (40, 98)
    assert rk_at_temperature(RK, 98) == pytest.approx(0.252e-3)
    assert rk_at_temperature(RK, 98) == pytest.approx(0.256e-3, rel=0.02)  # as printed
    assert EXAMPLE.air.heat_per_m3 == pytest.approx(1059, abs=0.5)
    assert water_alpha(TUBE, speed=1, celsius=110) == pytest.approx(6442, abs=1)


def test_the_examples_first_estimate():
    estimate = first_estimate(TUBE, EXAMPLE, rk=RK)
    assert [estimate.rows, estimate.air_speed, estimate.k, estimate.area_m2] == pytest.approx(
        [4.14, 8.46, 29.1, 218.4], rel=0.002
    )
    assert estimate.area_m2 == pytest.approx(229.1, rel=0.05)  # as printed
    assert estimate.water_path_m == pytest.approx(33.2, rel=0.025)  # as printed


def test_the_examples_check():
    result = rate_heater(TUBE, BUILT, rk=RK)
    assert [result.air_speed, result.alpha_air] == pytest.approx([8.51, 59.0], rel=0.001)
    assert [result.water_speed, result.alpha_inside] == pytest.approx([0.453, 3415], rel=0.01)
    assert result.air_rise_c == pytest.approx(26.0, rel=0.012)
    assert result.alpha_air == pytest.approx(59.8, rel=0.015)  # as printed
    assert result.air_rise_c == pytest.approx(25.1, rel=0.05)  # as printed
    assert (result.sections, result.section_length_m, result.front_area_m2) == (2, 2.1, pytest.approx(4.2 * 0.6))


def test_sizing_the_example_gives_the_published_heater():
    result = rate_heater(TUBE, EXAMPLE, rk=RK)
    assert (result.rows, result.tubes, result.passes, result.sections) == (4, 40, 8, 2)
    assert result.total_length_m == pytest.approx(168, rel=0.01)
    assert result.air_rise_c == pytest.approx(25.1, rel=0.05)
    assert (result.keeps_margin, result.extra_length_m, result.extra_tubes, result.warnings) == (True, 0, 0, ())


def test_either_extra_restores_the_margin_and_less_would_not():
    poor = rate_heater(TUBE, BUILT, rk=0.8e-3)
    assert (poor.keeps_margin, poor.meets_duty) == (False, True)

    def rise(tubes, length_m):
        return perform(TUBE, EXAMPLE, Heater(4, tubes, 8, length_m), rk=0.8e-3).air_rise_c

    longer = 4.2 + poor.extra_length_m / 40
    assert rise(40, longer - 0.01) < 24 <= rise(40, longer)
    assert rise(40 + poor.extra_tubes - 8, 4.2) < 24 <= rise(40 + poor.extra_tubes, 4.2)


def test_a_lot_is_tried_in_the_heater_sized_for_the_design_joint():
    result = rate_heater(TUBE, EXAMPLE, rk=1e-3, rk_design=RK)
    assert (result.tubes, result.keeps_margin) == (40, False)
    assert rate_heater(TUBE, EXAMPLE, rk=1e-3).keeps_margin


def test_no_reasonable_growth_makes_up_for_a_very_loose_shell():
    result = rate_heater(TUBE, BUILT, rk=0.02)
    assert (result.extra_length_m, result.extra_tubes, result.meets_duty) == (None, None, False)


def test_a_huge_heater_never_cools_the_water_below_the_air():
    result = rate_heater(TUBE, replace(BUILT, rows=20, tubes=400, passes=80), rk=RK)
    assert result.water_out_c >= 50
    assert "overstates" in " ".join(map(str, result.warnings))


def test_the_linear_mean_is_close_to_counterflow_for_the_example():
    assert counterflow_rise(EXAMPLE, 8115) == pytest.approx(26.30, abs=0.01)
    assert air_rise(EXAMPLE, 8115) == (pytest.approx(26.28, abs=0.01), False)


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        ({"needed_rise_c": 23.8}, "10 % uncertainty"),
        ({"opening_height_m": 0.5}, "does not fit"),
        ({"pressure_drop_pa": 200}, "242 Pa"),
    ],
)
def test_an_existing_heater_is_rated_with_a_warning_where_it_breaks_a_bound(change, warning):
    (message,) = rate_heater(TUBE, replace(BUILT, **change), rk=RK).warnings
    assert warning in str(message)
