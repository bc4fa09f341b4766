"""Seeded properties of all four methods."""

import json
import math
import random

import pytest

from qc_service.errors import InputError
from qc_service.language.i18n import use_language
from qc_service.physics import airside
from qc_service.physics.bundle import BundleCase, rate_bundle
from qc_service.physics.fouling import FoulingCase, rate_fouling
from qc_service.physics.heater import rate_heater
from qc_service.physics.heater_duty import WATER_HEAT_PER_M3, HeaterCase, bore_area
from qc_service.physics.methods import METHODS, result_json
from qc_service.physics.quantities import RK, inputs_of
from qc_service.physics.tubes import BUILT_IN_TUBES, TubeGeometry

TUBES = list(BUILT_IN_TUBES.values())


def anywhere_in(quantity, rng):
    low, high = quantity.low, quantity.high
    value = rng.choice([low, high, rng.uniform(low, high), max(low, high * 10 ** rng.uniform(-5, 0))])
    return round(value) if quantity.whole else value


def wild(record_type, rng, share, **usual):
    chosen = {item.name: anywhere_in(item.quantity, rng) for item in inputs_of(record_type) if rng.random() < share}
    return record_type(**usual | chosen)


@pytest.mark.parametrize("name", METHODS)
def test_any_accepted_input_gives_finite_figures_or_a_refusal_in_both_languages(name):
    rng, method, results = random.Random(name), METHODS[name], 0
    for _ in range(1500):
        usual = (
            {"rows": 4, "tubes": 40, "passes": 8, "tube_length_m": 4} if name == "heater" and rng.random() < 0.5 else {}
        )
        try:
            tube = wild(TubeGeometry, rng, 0.12, **vars(rng.choice(TUBES)))
            result = method.rate(tube, wild(method.case_type, rng, 0.2, **usual), anywhere_in(RK, rng), 0.22e-3)
        except InputError as refusal:
            messages = [refusal.message]
        else:
            json.dumps(result_json(result), allow_nan=False)
            assert result.k > 0
            messages, results = [*result.notes, *result.warnings], results + 1
        with use_language("ru"):
            russian = set(map(str, messages))
        assert not russian & set(map(str, messages))
    assert results > 200


@pytest.mark.parametrize(
    ("name", "figure"),
    [("bundle", "k"), ("fouling", "k"), ("heater", "air_rise_c"), ("brazed", "rolled_conductance_per_m")],
)
def test_heat_transfer_falls_as_rk_rises(name, figure):
    rng, method = random.Random(1), METHODS[name]
    for _ in range(40):
        tube, joints = rng.choice(TUBES), sorted(10 ** rng.uniform(-5, -2) for _ in range(2))
        better, worse = (getattr(method.rate(tube, method.case_type(), rk, 0.22e-3), figure) for rk in joints)
        assert better > worse


def test_faster_air_raises_k_and_drag_and_the_shares_add_up():
    rng = random.Random(2)
    for _ in range(100):
        tube, rows, speeds = rng.choice(TUBES), rng.randint(1, 8), sorted(rng.uniform(1, 25) for _ in range(2))
        slow, fast = (rate_bundle(tube, BundleCase(air_speed=speed, rows=rows), rk=0.22e-3) for speed in speeds)
        assert slow.k < fast.k
        assert slow.pressure_drop_pa < fast.pressure_drop_pa
        assert sum(value for key, value in vars(fast).items() if key.endswith("share_percent")) == pytest.approx(100)


def test_deeper_dirt_lowers_k():
    rng = random.Random(3)
    for _ in range(30):
        tube, dirt = rng.choice(TUBES), {"conductivity": rng.uniform(0.05, 0.35), "alpha_air": rng.uniform(0.3, 60)}
        fills = sorted(rng.random() for _ in range(2))
        shallow, deep = (rate_fouling(tube, FoulingCase(fill=fill, **dirt), rk=0.22e-3) for fill in fills)
        assert deep.k < shallow.k
        assert 0 < deep.theta <= 1


def test_every_sized_heater_meets_its_duty_within_its_bounds_and_closes_the_heat_balance():
    rng = random.Random(4)
    for _ in range(200):
        tube, flow = rng.choice(TUBES), rng.uniform(1, 30)
        case = HeaterCase(
            air_flow=flow,
            air_in_c=rng.uniform(-20, 50),
            air_rise_c=rng.uniform(8, 30),
            pressure_drop_pa=rng.uniform(100, 500),
            water_in_c=rng.uniform(120, 160),
            water_out_c=rng.uniform(75, 110),
            opening_width_m=rng.uniform(0.9, 1.5) * math.sqrt(flow),
            opening_height_m=rng.uniform(0.9, 1.5) * math.sqrt(flow),
        )
        result = rate_heater(tube, case, rk=rng.uniform(0.1e-3, 0.4e-3))
        assert result.air_rise_c >= case.air_rise_c
        assert 0.8 * case.pressure_drop_pa < result.pressure_drop_pa <= 1.001 * case.pressure_drop_pa
        assert result.section_length_m <= max(case.opening_width_m, case.opening_height_m)
        assert result.tubes % result.rows == result.tubes % result.passes == 0

        water_drop = case.water_in_c - result.water_out_c
        water_flow = result.water_speed * bore_area(tube) * result.tubes / result.passes
        assert WATER_HEAT_PER_M3 * water_flow * water_drop == pytest.approx(1000 * result.power_kw)
        # The heat through the wall, by the textbook's logarithmic mean, which the method does not use.
        hot_end, cold_end = case.water_in_c - case.air_in_c - result.air_rise_c, result.water_out_c - case.air_in_c
        through_wall = result.k * result.area_m2 * (hot_end - cold_end) / math.log(hot_end / cold_end)
        assert 0.9999 < through_wall / (1000 * result.power_kw) < 1.1


def test_the_speed_for_a_pressure_drop_gives_that_drop():
    rng, air = random.Random(5), HeaterCase().air
    for _ in range(100):
        bundle, drop = HeaterCase().layout(rng.choice(TUBES), rng.randint(1, 16)), 10 ** rng.uniform(0, 4)
        assert airside.pressure_drop(bundle, airside.speed_at_drop(bundle, drop, air), air) == pytest.approx(
            drop, rel=2e-4
        )
