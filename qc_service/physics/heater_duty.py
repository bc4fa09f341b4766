"""A water-to-air heater's duty, and what a given heater makes of it.

The relations are those of a published design method for timber-kiln heaters. They need no iteration because the
mean temperature difference is linear in the two streams' changes:

    (t1′ − t2′) − 0.6·Δt1 − 0.5·Δt2

In a heater much larger than its duty that would cool the water below the air, so the rise is never allowed above that
of pure counterflow.
"""

import math
from dataclasses import dataclass

from qc_service.errors import InputError
from qc_service.language.messages import Message
from qc_service.physics import airside, transfer
from qc_service.physics.airside import EQUILATERAL, Bundle
from qc_service.physics.bundle import ROWS, TUBE_PITCH
from qc_service.physics.fluids import Fluid, air_at
from qc_service.physics.quantities import Quantity, check_quantities
from qc_service.physics.tubes import TubeGeometry

WATER_HEAT_PER_M3 = 4230 * 951  # J/(m³·K): the method's figures for hot water
TUBES = Quantity(Message("Number of tubes"), 1, 100_000, whole=True)
PASSES = Quantity(Message("Water passes"), 1, 1000, whole=True)
TUBE_LENGTH = Quantity(Message("Length of one tube, m"), 0.05, 50)


@dataclass(frozen=True)
class Heater:
    """`length_m` is that of one tube, before it is cut into sections."""

    rows: int
    tubes: int
    passes: int
    length_m: float


@dataclass(frozen=True)
class HeaterCase:
    """`air_rise_c` includes the margin over `needed_rise_c`, which defaults to the example's 22 parts in 24.

    Give rows, tubes, passes and length to rate an existing heater, or none of them to size a new one.
    """

    air_flow: float = Quantity(Message("Air flow, m³/s"), 0.01, 1000).field(10)
    air_in_c: float = Quantity(Message("Air entering, °C"), -60, 250).field(50)
    air_rise_c: float = Quantity(Message("Air rise with the margin, K"), 0.1, 250).field(24)
    needed_rise_c: float | None = Quantity(Message("Air rise without the margin, K"), 0.05, 250).field(None)
    pressure_drop_pa: float = Quantity(Message("Allowed air pressure drop, Pa"), 1, 10_000).field(240)
    water_in_c: float = Quantity(Message("Water entering, °C"), 1, 250).field(150)
    water_out_c: float = Quantity(Message("Water leaving, °C"), 1, 250).field(70)
    opening_width_m: float = Quantity(Message("Width of the opening, m"), 0.1, 50).field(2.5)
    opening_height_m: float = Quantity(Message("Height of the opening, m"), 0.1, 50).field(1.5)
    tube_pitch_mm: float = TUBE_PITCH.field(60)
    longest_tube_m: float = Quantity(Message("Longest tube available, m"), 0.5, 50).field(6)
    rows: int | None = ROWS.field(None)
    tubes: int | None = TUBES.field(None)
    passes: int | None = PASSES.field(None)
    tube_length_m: float | None = TUBE_LENGTH.field(None)

    def __post_init__(self) -> None:
        check_quantities(self)
        self._check_temperatures()
        self._check_existing()

    def _check_temperatures(self) -> None:
        if self.water_out_c >= self.water_in_c:
            raise InputError(Message("The water must leave colder than it enters."), "water_out_c")
        if self.water_out_c <= self.air_in_c:
            raise InputError(Message("The water cannot leave colder than the air enters, or as cold."), "water_out_c")
        if self.air_in_c + self.air_rise_c >= self.water_in_c:
            raise InputError(Message("The air cannot leave hotter than the water enters, or as hot."), "air_rise_c")
        if self.mean_difference <= 0:
            raise InputError(
                Message(
                    "The water and air temperatures are too close: lower the air rise or let the water leave hotter."
                ),
                "air_rise_c",
            )
        if self.bare_rise_c > self.air_rise_c:
            raise InputError(
                Message("The air rise without the margin cannot exceed the rise with it."), "needed_rise_c"
            )

    def _check_existing(self) -> None:
        missing = [name for name in ("rows", "tubes", "passes", "tube_length_m") if getattr(self, name) is None]
        if 0 < len(missing) < 4:
            raise InputError(
                Message("To rate an existing heater, give its rows, tubes, passes and tube length."), missing[0]
            )
        if (heater := self.existing) and heater.tubes < max(heater.rows, heater.passes):
            raise InputError(Message("There must be at least one tube for each row and each pass."), "tubes")

    @property
    def existing(self) -> Heater | None:
        if self.rows and self.tubes and self.passes and self.tube_length_m:
            return Heater(self.rows, self.tubes, self.passes, self.tube_length_m)
        return None

    @property
    def bare_rise_c(self) -> float:
        return self.needed_rise_c or self.air_rise_c * 22 / 24

    @property
    def water_drop_c(self) -> float:
        return self.water_in_c - self.water_out_c

    @property
    def mean_water_c(self) -> float:
        return (self.water_in_c + self.water_out_c) / 2

    @property
    def mean_difference(self) -> float:
        return self.water_in_c - self.air_in_c - 0.6 * self.water_drop_c - 0.5 * self.air_rise_c

    @property
    def air(self) -> Fluid:
        return air_at(self.air_in_c + self.air_rise_c / 2)

    @property
    def joint_c(self) -> float:
        return transfer.joint_temperature(self.mean_water_c, self.air_in_c + self.air_rise_c / 2)

    @property
    def air_rate(self) -> float:
        """C2, the air's heat-capacity rate in W/K."""
        return self.air.heat_per_m3 * self.air_flow

    @property
    def water_rate(self) -> float:
        """C1. The water flow is the one that carries the duty, and stays the same whatever heater it goes through."""
        return self.air_rate * self.air_rise_c / self.water_drop_c

    def layout(self, tube: TubeGeometry, rows: int) -> Bundle:
        return Bundle(tube, self.tube_pitch_mm, self.tube_pitch_mm * EQUILATERAL, rows)


@dataclass(frozen=True)
class Performance:
    """`limited` says that the linear mean promised more than physics allows, and the rise was cut back."""

    air_speed: float
    water_speed: float
    alpha_air: float
    alpha_inside: float
    k: float
    area_m2: float
    pressure_drop_pa: float
    air_rise_c: float
    limited: bool


def water_alpha(tube: TubeGeometry, *, speed: float, celsius: float) -> float:
    """α1 of turbulent water: 6442·w^0.8 at 110 °C in a 21 mm bore."""
    return (1600 + 12.5 * celsius) * speed**0.8 / (tube.tube_inner_mm / 1000) ** 0.2


def bore_area(tube: TubeGeometry) -> float:
    return math.pi * (tube.tube_inner_mm / 1000) ** 2 / 4


def front_area(case: HeaterCase, heater: Heater) -> float:
    return heater.length_m * heater.tubes / heater.rows * case.tube_pitch_mm / 1000


def perform(tube: TubeGeometry, case: HeaterCase, heater: Heater, *, rk: float) -> Performance:
    """The method's check. `rk` is the value at 82 °C."""
    bundle, air = case.layout(tube, heater.rows), case.air
    air_speed = case.air_flow / (bundle.free_section * front_area(case, heater))
    water_speed = case.water_rate / WATER_HEAT_PER_M3 / (bore_area(tube) * heater.tubes / heater.passes)
    outside = airside.alpha_air(bundle, air_speed, air)
    inside = water_alpha(tube, speed=water_speed, celsius=case.mean_water_c)
    rk_working = transfer.rk_at_temperature(rk, case.joint_c)
    k = transfer.resistances(tube, rk=rk_working, alpha_inside=inside, alpha_air=outside).k
    area = tube.area_per_metre * heater.tubes * heater.length_m
    rise, limited = air_rise(case, k * area)
    drop = airside.pressure_drop(bundle, air_speed, air)
    return Performance(air_speed, water_speed, outside, inside, k, area, drop, rise, limited)


def air_rise(case: HeaterCase, conductance: float) -> tuple[float, bool]:
    """The rise for a given k·F, and whether it had to be cut back noticeably to what is physically possible."""
    span = case.water_in_c - case.air_in_c
    linear = span / (case.air_rate / conductance + 0.5 + 0.6 * case.air_rate / case.water_rate)
    most = counterflow_rise(case, conductance)
    return min(linear, most), linear > 1.02 * most


def counterflow_rise(case: HeaterCase, conductance: float) -> float:
    """The exact rise in pure counterflow, which no real heater can beat."""
    least, most = sorted((case.air_rate, case.water_rate))
    ratio, units = min(least / most, 1 - 1e-6), conductance / least
    decay = math.expm1(-units * (1 - ratio))
    return -decay / (1 - ratio - ratio * decay) * least / case.air_rate * (case.water_in_c - case.air_in_c)
