"""Heat transfer and drag on the air side of a staggered bundle.

Two bundles have published correlations of their own. Any other takes the ESDU high-fin method from `ht`.
"""

import math
from dataclasses import dataclass
from typing import Literal

from ht.air_cooler import dP_ESDU_high_fin, h_ESDU_high_fin

from qc_service.errors import InputError
from qc_service.language.messages import Message
from qc_service.physics import transfer
from qc_service.physics.fluids import Fluid
from qc_service.physics.quantities import REYNOLDS, range_warnings
from qc_service.physics.tubes import ALUMINIUM_CONDUCTIVITY, BUILT_IN_TUBES, TubeGeometry

EQUILATERAL = math.sqrt(3) / 2
Correlation = Literal["six-row", "heater", "esdu"]

CORRELATIONS: dict[Correlation, Message] = {
    "six-row": Message("Air side: the correlations published for this six-row bundle of BRT-56."),
    "heater": Message("Air side: the correlations published for this heater bundle of BRT-54."),
    "esdu": Message("Air side: the ESDU high-fin method, since this bundle has no correlations of its own."),
}


@dataclass(frozen=True)
class Bundle:
    """`tube_pitch_mm` is across the air stream and `row_pitch_mm` along it."""

    tube: TubeGeometry
    tube_pitch_mm: float
    row_pitch_mm: float
    rows: int

    def __post_init__(self) -> None:
        nearest = {"tube_pitch_mm": self.tube_pitch_mm, "row_pitch_mm": min(self._diagonal_mm, 2 * self.row_pitch_mm)}
        for name, distance in nearest.items():
            if distance < self.tube.fin_diameter_mm - 1e-9:
                raise InputError(
                    Message(
                        "The fins overlap: they are {fins:.1f} mm across, and the tubes only {distance:.1f} mm apart.",
                        fins=self.tube.fin_diameter_mm,
                        distance=distance,
                    ),
                    name,
                )

    @property
    def _diagonal_mm(self) -> float:
        return math.hypot(self.tube_pitch_mm / 2, self.row_pitch_mm)

    @property
    def free_section(self) -> float:
        """χ: the narrowest section over the front area."""
        blocked = self.tube.blocked_width_mm
        return min(self.tube_pitch_mm - blocked, 2 * (self._diagonal_mm - blocked)) / self.tube_pitch_mm

    @property
    def correlation(self) -> Correlation:
        def has(code: str, tube_pitch_mm: float) -> bool:
            # The air cannot tell what steel tube lies inside the shell.
            ours = (*_fins(self.tube), self.tube_pitch_mm, self.row_pitch_mm)
            published = (*_fins(BUILT_IN_TUBES[code]), tube_pitch_mm, tube_pitch_mm * EQUILATERAL)
            return all(math.isclose(a, b, rel_tol=0.002) for a, b in zip(ours, published, strict=True))

        if self.rows == 6 and has("BRT-56", 58):
            return "six-row"
        return "heater" if has("BRT-54", 60) else "esdu"


def _fins(tube: TubeGeometry) -> tuple[float, ...]:
    return tube.root_diameter_mm, tube.fin_height_mm, tube.fin_pitch_mm, tube.fin_thickness_mm


def alpha_air(bundle: Bundle, speed: float, air: Fluid) -> float:
    """The bundle's mean α2 on the whole finned area, fin efficiency included, at a speed in the narrowest section."""
    if bundle.correlation == "six-row":
        reynolds = air.reynolds(speed, bundle.tube.root_diameter_mm)
        return transfer.mean_alpha_air(bundle.tube, reynolds=reynolds, air_conductivity=air.conductivity)
    return 12.7 * speed**0.7172 if bundle.correlation == "heater" else esdu_alpha(bundle, speed, air)


def pressure_drop(bundle: Bundle, speed: float, air: Fluid) -> float:
    """Over all the rows, in Pa."""
    if bundle.correlation == "six-row":
        return 49 * air.reynolds(speed, bundle.tube.root_diameter_mm) ** -0.28 * air.density * speed**2
    if bundle.correlation == "heater":
        return 1.22 * speed**1.72 * (bundle.rows + 1)
    return esdu_pressure_drop(bundle, speed, air)


def speed_at_drop(bundle: Bundle, drop_pa: float, air: Fluid) -> float:
    """Invert `pressure_drop` as a power law: exactly for the published bundles, and to 0.01 % for ESDU's."""
    speed = 10.0
    for _step in ("from 10 m/s", "from close by"):
        drop = pressure_drop(bundle, speed, air)
        speed *= (drop_pa / drop) ** (1 / math.log(pressure_drop(bundle, 1.01 * speed, air) / drop, 1.01))
    return speed


def esdu_alpha(bundle: Bundle, speed: float, air: Fluid, *, fin_conductivity: float = ALUMINIUM_CONDUCTIVITY) -> float:
    tube = bundle.tube
    # Only ratios of the areas matter, so `ht` is given a bundle of unit area and unit section.
    return float(
        h_ESDU_high_fin(
            A=1,
            A_increase=1,
            A_fin=1 - tube.bare_share,
            A_tube_showing=tube.bare_share,
            fin_diameter=tube.fin_diameter_mm / 1000,
            fin_thickness=tube.fin_thickness_mm / 1000,
            bare_length=(tube.fin_pitch_mm - tube.fin_thickness_mm) / 1000,
            Cp=air.specific_heat,
            k=air.conductivity,
            k_fin=fin_conductivity,
            **_esdu_flow(bundle, speed, air),
        )
    )


def esdu_pressure_drop(bundle: Bundle, speed: float, air: Fluid) -> float:
    return dP_ESDU_high_fin(
        A_increase=bundle.tube.finning_ratio,
        flow_area_contraction_ratio=bundle.free_section,
        **_esdu_flow(bundle, speed, air),
    )


def _esdu_flow(bundle: Bundle, speed: float, air: Fluid) -> dict:
    return {
        "m": air.density * speed,
        "A_min": 1,
        "tube_diameter": bundle.tube.root_diameter_mm / 1000,
        "pitch_normal": bundle.tube_pitch_mm / 1000,
        "pitch_parallel": bundle.row_pitch_mm / 1000,
        "tube_rows": bundle.rows,
        "rho": air.density,
        "mu": air.viscosity,
    }


def air_side_warnings(bundle: Bundle, speed: float, air: Fluid) -> tuple[Message, ...]:
    if bundle.correlation == "esdu":
        return esdu_warnings(bundle.tube, speed, air)
    # No range is published for the heater bundle, so it is held to that of the similar six-row one.
    return range_warnings(REYNOLDS.label, air.reynolds(speed, bundle.tube.root_diameter_mm), *transfer.TESTED_REYNOLDS)


def esdu_warnings(tube: TubeGeometry, speed: float, air: Fluid) -> tuple[Message, ...]:
    """The span of ESDU's data, as `ht` documents it."""
    return (
        *range_warnings(REYNOLDS.label, air.reynolds(speed, tube.root_diameter_mm), 5000, 50_000),
        *range_warnings(Message("Fin root diameter, mm"), tube.root_diameter_mm, 9.5, 51),
        *range_warnings(Message("Fin height, mm"), tube.fin_height_mm, 8.5, 15.9),
        *range_warnings(Message("Fin pitch, mm"), tube.fin_pitch_mm, 2.3, 6.4),
        *range_warnings(
            Message("Fin diameter over root diameter"), tube.fin_diameter_mm / tube.root_diameter_mm, 1.2, 2.4
        ),
    )
