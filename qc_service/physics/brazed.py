"""A brazed KP 20 assembly, and a rolled tube beside it, metre for metre.

The source is that of `brazed_sizes`. It takes the air's α from a standard that we lack, so estimating α by ESDU for an
equivalent round fin is our choice; all four sizes lie outside ESDU's data. So is the comparison: the rolled tube has a
plain bore, and gets the same water speed and the same α or air speed.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from qc_service.language.messages import Message
from qc_service.physics import airside, transfer
from qc_service.physics.brazed_sizes import (
    ASSEMBLIES,
    FITTED_ALPHA,
    INNER_MM,
    OUTER_MM,
    PLATE_CONDUCTIVITY,
    Assembly,
    fin_efficiency,
    reduced_alpha,
)
from qc_service.physics.bundle import ROWS, BundleCase
from qc_service.physics.fluids import Fluid, air_at, water_at
from qc_service.physics.quantities import (
    AIR_SPEED,
    AIR_TEMPERATURE,
    ALPHA_INSIDE,
    RK,
    Quantity,
    check_quantities,
    figure,
    range_warnings,
)
from qc_service.physics.tubes import ALUMINIUM_CONDUCTIVITY, TubeGeometry

MOST_PRESSURE_MPA, MOST_TEMPERATURE_C = 5, 160
NECK_GAIN = 2.15  # the necks' ridges stir the water
FRICTION_FACTOR = 0.0828  # ± 0.008
ALPHA = Quantity(Message("Convective coefficient of the air α, W/(m²·K)"), 0.5, 1000)
_WATER_REYNOLDS = Message("Reynolds number of the water")


@dataclass(frozen=True)
class BrazedCase:
    """Without `alpha`, it comes from ESDU at `air_speed`; without that, at the middle of the size's tested speeds."""

    size: int = Quantity(Message("Size of the assembly"), 1, 4, whole=True).field(3)
    alpha: float | None = ALPHA.field(None)
    air_speed: float | None = AIR_SPEED.field(None)
    air_c: float = AIR_TEMPERATURE.field(20)
    rows: int = Quantity(ROWS.label, 2, ROWS.high, whole=True).field(4)
    water_speed: float = Quantity(Message("Water speed, m/s"), 0.005, 20).field(0.3)
    water_c: float = Quantity(Message("Water temperature, °C"), 1, 250).field(80)
    pressure_mpa: float = Quantity(Message("Water pressure, MPa"), 0, 100).field(1)

    def __post_init__(self) -> None:
        check_quantities(self)

    @property
    def speed(self) -> float:
        return self.air_speed or sum(ASSEMBLIES[self.size].tested_speeds) / 2


@dataclass(frozen=True)
class BrazedResult:
    """Figures per metre are per metre of tube, so half those of a two-tube assembly."""

    rolled_conductance_per_m: float = figure(Message("Rolled: heat per metre of tube, W/(m·K)"))
    rolled_to_brazed_percent: float = figure(Message("Rolled against brazed, per metre, %"), ".0f")
    rolled_conductance_per_kg: float = figure(Message("Rolled: heat per kilogram, W/(kg·K)"))
    rolled_joint_loss_percent: float = figure(Message("Rolled: loss against a perfect joint, %"))
    conductance_per_m: float = figure(Message("Brazed: heat per metre of tube, W/(m·K)"))
    conductance_per_kg: float = figure(Message("Brazed: heat per kilogram, W/(kg·K)"))
    k: float = figure(Message("Brazed: k, W/(m²·K)"), ".2f")
    within_limits: bool = figure(Message("Within 5 MPa and 160 °C"))
    alpha: float = figure(ALPHA.label)
    fin_efficiency: float = figure(Message("Fin efficiency E"), ".3f")
    unevenness: float = figure(Message("Factor for uneven heat transfer ϕ"), ".3f")
    alpha_reduced: float = figure(Message("Reduced outside coefficient, W/(m²·K)"))
    water_reynolds: float = figure(_WATER_REYNOLDS, ".0f")
    alpha_inside: float = figure(ALPHA_INSIDE.label, ".0f")
    friction_factor: float = figure(Message("Friction factor inside"), ".4f")
    plain_friction_factor: float = figure(Message("Friction factor of a plain tube"), ".4f")
    water_drop_pa_per_m: float = figure(Message("Water pressure drop, Pa/m"), ".0f")
    notes: tuple[Message, ...] = ()
    warnings: tuple[Message, ...] = ()


def plain_tube_alpha(water: Fluid, *, speed: float, bore_mm: float) -> float:
    return 0.023 * water.reynolds(speed, bore_mm) ** 0.8 * water.prandtl**0.4 * water.conductivity / (bore_mm / 1000)


def plain_tube_friction(reynolds: float, *, bore_mm: float = INNER_MM, roughness_mm: float = 0.01) -> float:
    return 0.11 * (roughness_mm / bore_mm + 68 / reynolds) ** 0.25


def rate_brazed(tube: TubeGeometry, case: BrazedCase, *, rk: float) -> BrazedResult:
    """`tube` and `rk` are those of the rolled tube, which meets the same water and the same air."""
    RK.check(rk, "rk")
    assembly, water = ASSEMBLIES[case.size], water_at(case.water_c)
    alpha = _convective_alpha(assembly.as_round_fins, case)
    efficiency, unevenness = assembly.efficiency(alpha)
    outside = reduced_alpha(alpha, assembly.bare_share, efficiency, unevenness)
    inside = NECK_GAIN * plain_tube_alpha(water, speed=case.water_speed, bore_mm=INNER_MM)
    wall = OUTER_MM / 1000 / (2 * PLATE_CONDUCTIVITY) * math.log(OUTER_MM / INNER_MM)
    k = 1 / (assembly.finning_ratio * (OUTER_MM / INNER_MM / inside + wall) + 1 / outside)
    conductance = k * assembly.area_per_metre / assembly.tubes
    chain = _rolled_chain(tube, case, rk)
    rolled = chain.k * tube.area_per_metre
    reynolds = water.reynolds(case.water_speed, INNER_MM)
    exceeded = tuple(_exceeded_limits(case))
    return BrazedResult(
        rolled_conductance_per_m=rolled,
        rolled_to_brazed_percent=100 * rolled / conductance,
        rolled_conductance_per_kg=rolled / tube.mass_per_metre,
        rolled_joint_loss_percent=chain.shares_percent()["contact"],
        conductance_per_m=conductance,
        conductance_per_kg=k * assembly.area_per_metre / assembly.mass_per_metre,
        k=k,
        within_limits=not exceeded,
        alpha=alpha,
        fin_efficiency=efficiency,
        unevenness=unevenness,
        alpha_reduced=outside,
        water_reynolds=reynolds,
        alpha_inside=inside,
        friction_factor=FRICTION_FACTOR,
        plain_friction_factor=plain_tube_friction(reynolds),
        water_drop_pa_per_m=FRICTION_FACTOR / (INNER_MM / 1000) * water.density * case.water_speed**2 / 2,
        notes=tuple(_notes(case, alpha)),
        warnings=(
            *exceeded,
            *range_warnings(_WATER_REYNOLDS, reynolds, 7000, 33_000),
            *_air_warnings(assembly, case, alpha),
            *transfer.joint_warnings(rk, None),
        ),
    )


def _convective_alpha(fins: TubeGeometry, case: BrazedCase) -> float:
    # Fins that conduct perfectly leave ESDU's bare convective α. The paper's factor for two rows replaces ESDU's own.
    alpha = case.alpha or airside.esdu_alpha(
        BundleCase().layout(fins), case.speed, air_at(case.air_c), fin_conductivity=1e9
    )
    return 0.9 * alpha if case.rows == 2 else alpha


def _rolled_chain(tube: TubeGeometry, case: BrazedCase, rk: float) -> transfer.Resistances:
    alpha = _convective_alpha(tube, case)
    fins = fin_efficiency(alpha, tube.fin_height_mm, tube.fin_thickness_mm, ALUMINIUM_CONDUCTIVITY)
    inside = plain_tube_alpha(water_at(case.water_c), speed=case.water_speed, bore_mm=tube.tube_inner_mm)
    return transfer.resistances(
        tube, rk=rk, alpha_inside=inside, alpha_air=reduced_alpha(alpha, tube.bare_share, *fins)
    )


def _exceeded_limits(case: BrazedCase) -> Iterator[Message]:
    if case.pressure_mpa > MOST_PRESSURE_MPA:
        yield Message("Brazed assemblies are rated for {most} MPa, and burst at about 40 MPa.", most=MOST_PRESSURE_MPA)
    if case.water_c > MOST_TEMPERATURE_C:
        yield Message("Brazed assemblies are rated for {most} °C.", most=MOST_TEMPERATURE_C)


def _air_warnings(assembly: Assembly, case: BrazedCase, alpha: float) -> Iterator[Message]:
    if assembly.shape == "rectangle":
        yield from range_warnings(ALPHA.label, alpha, *FITTED_ALPHA)
    if case.alpha is None:
        yield from range_warnings(AIR_SPEED.label, case.speed, *assembly.tested_speeds)
        if airside.esdu_warnings(assembly.as_round_fins, case.speed, air_at(case.air_c)):
            yield Message(
                "These plates lie outside the data of the ESDU method, so α is rough. Enter α if you know it."
            )


def _notes(case: BrazedCase, alpha: float) -> Iterator[Message]:
    if case.alpha is None:
        yield Message("α is from the ESDU high-fin method at {speed:.3g} m/s.", speed=case.speed)
    if alpha < 50:
        yield Message("Below α = 50, oval or octagonal plates are advised.")
    elif alpha > 100:
        yield Message("Above α = 100, round plates are advised.")
