"""Size a heater for a duty, a pressure drop and an opening.

For a number of rows, the allowed pressure drop fixes the air speed, and hence the front and the length of tube. A water
speed of a twentieth of the air's fixes the tubes in a pass. The passes are the fewest that keep a tube within the
longest available and let the sections fit the opening. The result has the fewest rows, up to 16, that pass the check.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from qc_service.errors import InputError
from qc_service.language.messages import Message
from qc_service.physics import airside, transfer
from qc_service.physics.heater_duty import (
    WATER_HEAT_PER_M3,
    Heater,
    HeaterCase,
    bore_area,
    perform,
    water_alpha,
)
from qc_service.physics.tubes import TubeGeometry

MOST_ROWS = 16
_MOST_PASSES_IN_A_ROW = 40
_WATER_TO_AIR_SPEED = 0.05
_TRIAL_SPEED = 10


@dataclass(frozen=True)
class FirstEstimate:
    """The method's quick figures, before anything is rounded to whole tubes. `water_path_m` is passes × length."""

    rows: float
    air_speed: float
    k: float
    area_m2: float
    water_path_m: float


@dataclass(frozen=True)
class Sections:
    """The tubes cut into equal lengths, and the front that those make when stacked in the opening."""

    count: int
    length_m: float
    width_m: float
    height_m: float


def first_estimate(tube: TubeGeometry, case: HeaterCase, *, rk: float) -> FirstEstimate:
    """The example gives 4.14 rows, 8.46 m/s, k = 29.1 and 218.4 m²."""
    deep = case.layout(tube, 4)

    def k_at(speed: float) -> float:
        if deep.correlation == "heater":
            return 10 * math.sqrt(speed)  # the method's fit for its own bundle and a usual joint
        return transfer.resistances(
            tube,
            rk=transfer.rk_at_temperature(rk, case.joint_c),
            alpha_inside=water_alpha(tube, speed=_WATER_TO_AIR_SPEED * speed, celsius=case.mean_water_c),
            alpha_air=airside.alpha_air(deep, speed, case.air),
        ).k

    heat_per_metre = k_at(_TRIAL_SPEED) * tube.area_per_metre * case.mean_difference
    air_per_metre = _TRIAL_SPEED * deep.free_section * case.tube_pitch_mm / 1000
    rows = case.air.heat_per_m3 * air_per_metre * case.air_rise_c / heat_per_metre
    speed = airside.speed_at_drop(case.layout(tube, max(1, round(rows))), case.pressure_drop_pa, case.air)
    water_per_tube = _WATER_TO_AIR_SPEED * _TRIAL_SPEED * bore_area(tube)
    return FirstEstimate(
        rows=rows,
        air_speed=speed,
        k=k_at(speed),
        area_m2=case.air_rate * case.air_rise_c / (k_at(speed) * case.mean_difference),
        water_path_m=WATER_HEAT_PER_M3 * water_per_tube * case.water_drop_c / heat_per_metre,
    )


def size_heater(tube: TubeGeometry, case: HeaterCase, *, rk: float) -> Heater:
    """The shallowest heater that fits the opening, keeps to the pressure drop and passes the method's check.

    For a number of rows, everything follows in closed form. Rounding the first estimate instead can give a heater
    that misses its duty or its pressure drop, above all when the air speed is far from the trial 10 m/s.
    """
    unfit_front = None
    for rows in range(1, MOST_ROWS + 1):
        bundle = case.layout(tube, rows)
        speed = airside.speed_at_drop(bundle, case.pressure_drop_pa, case.air)
        front = case.air_flow / (bundle.free_section * speed)
        options = list(_circuits(tube, case, rows, speed, total_m=front * rows / (case.tube_pitch_mm / 1000)))
        fitting = next((one for one in options if one.length_m <= case.longest_tube_m and cut_to_fit(case, one)), None)
        if perform(tube, case, fitting or options[0], rk=rk).air_rise_c >= case.air_rise_c:
            if fitting:
                return fitting
            unfit_front = unfit_front or front
            if front > case.opening_width_m * case.opening_height_m:
                break  # more rows only slow the air and widen the front
    if unfit_front is None:
        raise InputError(
            Message(
                "The duty does not fit: even {rows} rows cannot warm the air by {rise:g} K. "
                "Lower the rise or use hotter water.",
                rows=MOST_ROWS,
                rise=case.air_rise_c,
            ),
            "air_rise_c",
        )
    raise InputError(
        Message(
            "The duty does not fit: it needs a front of {front:.2f} m², which cannot be laid out in an opening of "
            "{width:g} × {height:g} m. Enlarge the opening or allow a higher pressure drop.",
            front=unfit_front,
            width=case.opening_width_m,
            height=case.opening_height_m,
        ),
        "opening_width_m",
    )


def _circuits(tube: TubeGeometry, case: HeaterCase, rows: int, air_speed: float, *, total_m: float) -> Iterator[Heater]:
    """Ways to share out the tube, fewest passes first. A pass is whole rows, or an equal part of one row."""
    abreast = case.water_rate / WATER_HEAT_PER_M3 / (bore_area(tube) * _WATER_TO_AIR_SPEED * air_speed)
    divisors = [passes for passes in range(1, rows) if rows % passes == 0 and abreast * passes >= rows]
    for passes in (*divisors, *range(rows, rows * _MOST_PASSES_IN_A_ROW + 1, rows)):
        step = max(rows, passes)
        tubes = step * max(1, round(abreast * passes / step))
        yield Heater(rows, tubes, passes, math.ceil(100 * total_m / tubes) / 100)


def cut_to_fit(case: HeaterCase, heater: Heater) -> Sections | None:
    """The fewest sections that go into the opening, with the tubes lying either way, or None."""
    per_row, pitch_m = math.ceil(heater.tubes / heater.rows), case.tube_pitch_mm / 1000
    options = []
    for along, across in ((case.opening_width_m, case.opening_height_m), (case.opening_height_m, case.opening_width_m)):
        cuts = math.ceil(heater.length_m / along - 1e-9)
        length_m = heater.length_m / cuts
        # Short tubes may stand in several stacks, end to end.
        stacks = math.ceil(cuts * per_row * pitch_m / across - 1e-9)
        height_m = math.ceil(cuts * per_row / stacks) * pitch_m
        if stacks * length_m <= along + 1e-9 and height_m <= across + 1e-9:
            options.append(Sections(cuts * stacks, length_m, stacks * length_m, height_m))
    return min(options, key=lambda sections: sections.count, default=None)
