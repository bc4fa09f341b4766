"""The chain of resistances from the fluid inside a clean finned tube to the air. All refer to the finned area.

After Sukhotski and Kuntysh (2025), and Dudarev, Filatau and Karlovich (2017).
"""

import math
from dataclasses import dataclass

from qc_service.errors import InputError
from qc_service.language.messages import Message
from qc_service.physics.tubes import ALUMINIUM_CONDUCTIVITY, STEEL_CONDUCTIVITY, TubeGeometry

# The published six-row staggered bundle of BRT-56: Nu = factor·Re^0.7, with both numbers on the root diameter.
FIRST_ROW_FACTOR, LATER_ROW_FACTOR, MEAN_FACTOR = 0.063, 0.08, 0.0776
TESTED_REYNOLDS = (5000, 28_000)


@dataclass(frozen=True)
class Resistances:
    """In m²K/W, in the order in which heat meets them."""

    inside: float
    deposit: float
    steel: float
    contact: float
    shell: float
    air: float

    @property
    def inner(self) -> float:
        """R_in: everything but the air side."""
        return self.inside + self.deposit + self.steel + self.contact + self.shell

    @property
    def k(self) -> float:
        """The heat-transfer coefficient, W/(m²·K)."""
        return 1 / (self.inner + self.air)

    def shares_percent(self) -> dict[str, float]:
        return {name: 100 * value * self.k for name, value in vars(self).items()}


def resistances(
    tube: TubeGeometry,
    *,
    rk: float,
    alpha_inside: float,
    alpha_air: float,
    deposit_mm: float = 0,
    deposit_conductivity: float = 1,
) -> Resistances:
    """BRT-55 with Rк = 0.22·10⁻³, α1 = 1,500 and α2 = 60 gives k = 28.148."""
    bore_mm = tube.tube_inner_mm - 2 * deposit_mm
    if bore_mm <= 0:
        raise InputError(
            Message("A deposit of {deposit:g} mm closes the tube's bore.", deposit=deposit_mm), "deposit_mm"
        )
    girth = tube.area_per_metre / math.pi
    return Resistances(
        inside=girth / (alpha_inside * bore_mm / 1000),
        deposit=girth / (2 * deposit_conductivity) * math.log(tube.tube_inner_mm / bore_mm),
        steel=girth / (2 * STEEL_CONDUCTIVITY) * math.log(tube.tube_outer_mm / tube.tube_inner_mm),
        contact=rk * contact_weight(tube),
        shell=girth / (2 * ALUMINIUM_CONDUCTIVITY) * math.log(tube.root_diameter_mm / tube.tube_outer_mm),
        air=1 / alpha_air,
    )


def contact_weight(tube: TubeGeometry) -> float:
    """The finned area over the joint's area: how many times Rк counts in 1/k."""
    return tube.finning_ratio * tube.root_diameter_mm / tube.tube_outer_mm


def nusselt(reynolds: float, factor: float = MEAN_FACTOR) -> float:
    return factor * reynolds**0.7


def mean_alpha_air(tube: TubeGeometry, *, reynolds: float, air_conductivity: float) -> float:
    """α2 by the published bundle's mean. For any other tube or layout this is an extrapolation."""
    return nusselt(reynolds) * air_conductivity / (tube.root_diameter_mm / 1000)


def rk_at_temperature(rk: float, joint_c: float) -> float:
    """Rк at a working temperature, from its value at 82 °C: aluminium expands more than steel and loosens its grip.

    The slope of 0.002·10⁻³ per kelvin is the heater design method's. A cooler joint gains by the same line, but
    is never credited with more than half its Rк, where the line would soon run below zero.
    That floor is ours, and so is the warning for a joint outside 50–130 °C.
    """
    return max(rk + 0.002e-3 * (joint_c - 82), rk / 2)


def joint_temperature(fluid_c: float, air_c: float) -> float:
    """From the mean temperatures of the two streams; 110 and 62 °C give 98 °C."""
    return 0.5 * (fluid_c + air_c) + 0.25 * (fluid_c - air_c)


def joint_warnings(rk: float, joint_c: float | None) -> tuple[Message, ...]:
    warnings = []
    if rk > 1e-3:
        warnings.append(Message("An Rк this high means a loose shell, whose harm this method understates."))
    if joint_c is not None and not 50 <= joint_c <= 130:
        warnings.append(
            Message("The joint works at {joint:.0f} °C, far from 82 °C, so its Rк is an extrapolation.", joint=joint_c)
        )
    return tuple(warnings)
