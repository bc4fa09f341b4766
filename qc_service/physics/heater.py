"""Will a heater built from this lot keep its margin, and if not, what restores it?"""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from qc_service.language.messages import Message
from qc_service.physics import airside, transfer
from qc_service.physics.bundle import ROWS
from qc_service.physics.fluids import water_at
from qc_service.physics.heater_duty import (
    PASSES,
    TUBE_LENGTH,
    TUBES,
    Heater,
    HeaterCase,
    Performance,
    air_rise,
    front_area,
    perform,
)
from qc_service.physics.heater_sizing import cut_to_fit, first_estimate, size_heater
from qc_service.physics.quantities import AIR_SPEED, ALPHA_AIR, ALPHA_INSIDE, RK, figure, range_warnings
from qc_service.physics.tubes import TubeGeometry

K_UNCERTAINTY = 0.1
_MOST_GROWTH = 3  # a heater that must grow by more than this many times its size is a different heater


@dataclass(frozen=True)
class HeaterResult:
    """The two extras are alternatives. Each is 0 where the margin is kept, and None where it cannot restore it."""

    air_rise_c: float = figure(Message("Air rise, K"))
    keeps_margin: bool = figure(Message("Keeps the margin"))
    meets_duty: bool = figure(Message("Gives the rise without the margin"))
    extra_length_m: float | None = figure(Message("To restore the margin: more tube in all, m"))
    extra_tubes: int | None = figure(Message("Or: more tubes of the same length"), ".0f")
    power_kw: float = figure(Message("Heat output, kW"))
    water_out_c: float = figure(Message("Water leaving, °C"))
    k: float = figure(Message("Heat-transfer coefficient k, W/(m²·K)"), ".2f")
    rk_working: float = figure(Message("Rк at working temperature, 10⁻³ m²·K/W"), ".3f", scale=1000)
    rows: int = figure(ROWS.label, ".0f")
    tubes: int = figure(TUBES.label, ".0f")
    passes: int = figure(PASSES.label, ".0f")
    tube_length_m: float = figure(TUBE_LENGTH.label, ".2f")
    total_length_m: float = figure(Message("Tube in all, m"))
    sections: int | None = figure(Message("Sections"), ".0f")
    section_length_m: float | None = figure(Message("Length of a section, m"), ".2f")
    front_area_m2: float = figure(Message("Front area, m²"), ".2f")
    area_m2: float = figure(Message("Finned area, m²"))
    rows_estimate: float = figure(Message("Rows by the first estimate"), ".2f")
    pressure_drop_pa: float = figure(Message("Air pressure drop, Pa"), ".0f")
    air_speed: float = figure(AIR_SPEED.label, ".2f")
    water_speed: float = figure(Message("Water speed, m/s"), ".3f")
    alpha_air: float = figure(ALPHA_AIR.label)
    alpha_inside: float = figure(ALPHA_INSIDE.label, ".0f")
    joint_c: float = figure(Message("Joint temperature, °C"), ".0f")
    notes: tuple[Message, ...] = ()
    warnings: tuple[Message, ...] = ()


def rate_heater(tube: TubeGeometry, case: HeaterCase, *, rk: float, rk_design: float | None = None) -> HeaterResult:
    """Rate the case's existing heater with tubes of `rk`; where there is none, size one for `rk_design` first."""
    RK.check(rk, "rk")
    rk_design = rk if rk_design is None else rk_design
    heater = case.existing or size_heater(tube, case, rk=rk_design)
    working, sections = perform(tube, case, heater, rk=rk), cut_to_fit(case, heater)

    def enough(other: Heater) -> bool:
        return perform(tube, case, other, rk=rk).air_rise_c >= case.air_rise_c

    step = math.lcm(heater.rows, heater.passes)
    longer = _least(lambda cm: replace(heater, length_m=heater.length_m + cm / 100), 100 * heater.length_m, enough)
    wider = _least(lambda steps: replace(heater, tubes=heater.tubes + steps * step), heater.tubes / step, enough)
    notes = [airside.CORRELATIONS[case.layout(tube, heater.rows).correlation]]
    if sections:
        notes.append(
            Message(
                "In the opening the front is {length:.2f} m along the tubes and {height:.2f} m across them.",
                length=sections.width_m,
                height=sections.height_m,
            )
        )
    warnings = list(_warnings(tube, case, heater, working, rk))
    if sections:
        warnings += _remedies_that_do_not_fit(case, longer, wider)
    return HeaterResult(
        air_rise_c=working.air_rise_c,
        keeps_margin=working.air_rise_c >= case.air_rise_c,
        meets_duty=working.air_rise_c >= case.bare_rise_c,
        extra_length_m=round(heater.tubes * (longer.length_m - heater.length_m), 2) if longer else None,
        extra_tubes=wider.tubes - heater.tubes if wider else None,
        power_kw=case.air_rate * working.air_rise_c / 1000,
        water_out_c=case.water_in_c - working.air_rise_c * case.air_rate / case.water_rate,
        k=working.k,
        rk_working=transfer.rk_at_temperature(rk, case.joint_c),
        rows=heater.rows,
        tubes=heater.tubes,
        passes=heater.passes,
        tube_length_m=heater.length_m,
        total_length_m=round(heater.tubes * heater.length_m, 6),
        sections=sections.count if sections else None,
        section_length_m=sections.length_m if sections else None,
        front_area_m2=front_area(case, heater),
        area_m2=working.area_m2,
        rows_estimate=first_estimate(tube, case, rk=rk_design).rows,
        pressure_drop_pa=working.pressure_drop_pa,
        air_speed=working.air_speed,
        water_speed=working.water_speed,
        alpha_air=working.alpha_air,
        alpha_inside=working.alpha_inside,
        joint_c=case.joint_c,
        notes=tuple(notes),
        warnings=tuple(warnings),
    )


def _least(grown: Callable[[int], Heater], size: float, enough: Callable[[Heater], bool]) -> Heater | None:
    """The least growth that is enough. A larger heater slows both streams, but its k·F still rises."""
    steps = range(math.ceil(_MOST_GROWTH * size) + 1)
    found = bisect_left(steps, True, key=lambda count: enough(grown(count)))
    return grown(found) if found < len(steps) else None


def _remedies_that_do_not_fit(case: HeaterCase, longer: Heater | None, wider: Heater | None) -> Iterator[Message]:
    if longer and not cut_to_fit(case, longer):
        yield Message("With the longer tubes the heater would not fit the opening.")
    if wider and not cut_to_fit(case, wider):
        yield Message("With the extra tubes the heater would not fit the opening.")


def _warnings(
    tube: TubeGeometry, case: HeaterCase, heater: Heater, working: Performance, rk: float
) -> Iterator[Message]:
    if not cut_to_fit(case, heater):
        yield Message("This heater does not fit the opening.")
    if working.pressure_drop_pa > case.pressure_drop_pa * 1.001:
        yield Message(
            "The pressure drop is {drop:.0f} Pa, above the allowed {allowed:g} Pa.",
            drop=working.pressure_drop_pa,
            allowed=case.pressure_drop_pa,
        )
    just_enough = case.air_rate * case.air_rise_c / case.mean_difference
    if air_rise(case, (1 - K_UNCERTAINTY) * just_enough)[0] < case.bare_rise_c:
        yield Message("The margin on the air rise is too small to cover the 10 % uncertainty of k.")
    if working.limited:
        yield Message("The method overstates the air rise at these temperatures, so it was cut back to counterflow's.")
    water_reynolds = water_at(case.mean_water_c).reynolds(working.water_speed, tube.tube_inner_mm)
    yield from range_warnings(Message("Reynolds number of the water"), water_reynolds, 10_000, 500_000)
    yield from airside.air_side_warnings(case.layout(tube, heater.rows), working.air_speed, case.air)
    yield from transfer.joint_warnings(rk, case.joint_c)
