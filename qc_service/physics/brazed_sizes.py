"""The four sizes of brazed KP 20 assembly, and the efficiency of their fins.

From "An Analysis of Heat Transfer in Assemblies of Finned Heat-Exchange Elements". Copper-coated steel plates with
drawn necks are brazed into a tube, so there is no contact resistance.

The fins count with E·ϕ. The rectangular plates take the source's fit for E, over `FITTED_ALPHA`. Where the source is
silent the choices are ours: a plate's fin height, the octagon's corners, that ϕ also multiplies the fitted E, and how
the fit goes on beyond its range.
"""

import math
from dataclasses import dataclass

from qc_service.physics.tubes import TubeGeometry

INNER_MM, OUTER_MM = 20, 23
PLATE_MM = 0.45  # 0.4 mm of steel, with 0.025 mm of copper on each face
PLATE_CONDUCTIVITY = 75
FITTED_ALPHA = (10, 100)


@dataclass(frozen=True)
class Assembly:
    """Area (m²) and mass (kg) are per metre of the assembly, which has one tube or two."""

    shape: str
    plate_mm: tuple[float, float]
    tubes: int
    area_per_metre: float
    mass_per_metre: float
    finning_ratio: float
    pitch_mm: float
    tested_speeds: tuple[float, float]

    @property
    def bare_share(self) -> float:
        return (1 - PLATE_MM / self.pitch_mm) / self.finning_ratio

    @property
    def fin_height_mm(self) -> float:
        """Twice the fin's area over its perimeter. With the holes' edges counted, a round fin gets (D − d)/2."""
        length, width = self.plate_mm
        holes = self.tubes * math.pi * OUTER_MM**2 / 4
        area, edge = length * width, 2 * (length + width)
        if self.shape == "round":
            area, edge = math.pi * length**2 / 4, math.pi * length
        elif self.shape == "octagon":
            # The size of the corners is not published. Cut at 45°, they follow from the area per metre.
            cut_area = 1000 * self.area_per_metre * self.pitch_mm * (1 - self.bare_share) / 2 + holes
            area, edge = cut_area, edge - 4 * (2 - math.sqrt(2)) * math.sqrt((area - cut_area) / 2)
        return 2 * (area - holes) / (edge + self.tubes * math.pi * OUTER_MM)

    @property
    def as_round_fins(self) -> TubeGeometry:
        """The nearest thing that correlations for round fins can take."""
        return TubeGeometry(OUTER_MM, self.fin_height_mm, self.pitch_mm, PLATE_MM, OUTER_MM - 2 * PLATE_MM, INNER_MM)

    def efficiency(self, alpha: float) -> tuple[float, float]:
        """E and ϕ. For size 3 at α = 75 their product is 0.68."""
        efficiency, unevenness = fin_efficiency(alpha, self.fin_height_mm, PLATE_MM, PLATE_CONDUCTIVITY)
        if self.shape != "rectangle":
            return efficiency, unevenness
        # The finite-element fit turns negative above α = 330. Beyond its ends it is continued along tanh(mh)/(mh).
        nearest = min(max(alpha, FITTED_ALPHA[0]), FITTED_ALPHA[1])
        trend = efficiency / fin_efficiency(nearest, self.fin_height_mm, PLATE_MM, PLATE_CONDUCTIVITY)[0]
        return (0.9014 - 0.1555 * math.log(nearest)) * trend, unevenness


ASSEMBLIES = {
    1: Assembly("rectangle", (130, 90), 2, 3.55, 9.23, 24.57, 6.5, (0.46, 2.83)),
    2: Assembly("octagon", (128, 56), 2, 1.69, 6.51, 11.70, 6.5, (3.2, 19.1)),
    3: Assembly("round", (56, 56), 1, 0.71, 2.30, 9.83, 6.5, (5.0, 20.0)),
    4: Assembly("rectangle", (130, 90), 2, 6.38, 17.1, 44.14, 3.5, (2.6, 5.8)),
}


def fin_efficiency(alpha: float, height_mm: float, thickness_mm: float, conductivity: float) -> tuple[float, float]:
    """E = tanh(mh)/(mh), and ϕ = 1 − 0.058·mh for the uneven α over a fin."""
    mh = math.sqrt(2 * alpha / (conductivity * thickness_mm / 1000)) * height_mm / 1000
    return math.tanh(mh) / mh, max(0, 1 - 0.058 * mh)


def reduced_alpha(alpha: float, bare_share: float, efficiency: float, unevenness: float) -> float:
    return (bare_share + efficiency * unevenness * (1 - bare_share)) * alpha
