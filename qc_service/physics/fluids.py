"""Properties of air and liquid water, in SI units."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Fluid:
    density: float
    kinematic_viscosity: float
    conductivity: float
    specific_heat: float

    @property
    def viscosity(self) -> float:
        return self.kinematic_viscosity * self.density

    @property
    def heat_per_m3(self) -> float:
        return self.specific_heat * self.density

    @property
    def prandtl(self) -> float:
        return self.viscosity * self.specific_heat / self.conductivity

    def reynolds(self, speed: float, diameter_mm: float) -> float:
        return speed * diameter_mm / 1000 / self.kinematic_viscosity


def air_at(celsius: float) -> Fluid:
    """Dry air at atmospheric pressure, by the heater design method's linear fits. At 62 °C, c = 1,059 J/(m³·K)."""
    return Fluid(1.293 / (1 + celsius / 273), (13.28 + 0.09 * celsius) * 1e-6, (2.43 + 0.008 * celsius) * 1e-2, 1005)


def water_at(celsius: float) -> Fluid:
    """Vogel's equation for the viscosity and parabolas for the rest; good to a few percent from 10 to 200 °C."""
    density = 1001.5 - 0.113 * celsius - 0.0031 * celsius**2
    viscosity = 2.414e-5 * 10 ** (247.8 / (celsius + 133.15))
    conductivity = 0.565 + 1.916e-3 * celsius - 7.4e-6 * celsius**2
    return Fluid(density, viscosity / density, conductivity, 4200 - 1.3 * celsius + 0.0137 * celsius**2)
