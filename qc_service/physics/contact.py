"""Thermal contact resistance Rк of the joint, from the gaps' relative length ψ and mean depth δ.

Heat crosses the gaps and the lands side by side. In SI units, with ψ a fraction and c = 1 − ψ:

    1/Rк = ψ·(λ_medium/δ + G0) + 1 / (R0·c^(−m) + R_squeeze)
    R_squeeze = (s/π)·(1/λ_tube + 1/λ_shell)·ln(1 / sin(π·c/2))

The model is this project's own. Its three constants are fitted to only four tubes, those of Sukhotski and
Kuntysh (2025), and it misses their fifth by a factor of 1.8. See docs/verdict.md.
"""

import math
from dataclasses import dataclass
from functools import cache
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qc_service.language.messages import Message
from qc_service.physics.quantities import Quantity, check_quantities
from qc_service.physics.tubes import ALUMINIUM_CONDUCTIVITY, STEEL_CONDUCTIVITY

# W/(m·K). Oil is four times air, as the article says; grease is assumed.
MEDIA: dict[str, float] = {"air": 0.031, "oil": 0.124, "grease": 0.15}
MEDIUM_CONDUCTIVITY = Quantity(Message("Conductivity of the contact medium, W/(m·K)"), 0.001, 500)

Z95 = 1.959964


@dataclass(frozen=True)
class ContactModel:
    """R0 in m²K/W, the exponent m, G0 in W/(m²·K), and the standard deviation of ln Rк about the prediction."""

    version: str
    r0: float = Quantity(Message("Model constant R0, m²·K/W"), 1e-8, 0.1).field()
    exponent: float = Quantity(Message("Model exponent m"), 0, 10).field()
    g0: float = Quantity(Message("Model constant G0, W/(m²·K)"), 0, 1e6).field()
    sigma: float = Quantity(Message("Model scatter σ"), 0, 5).field()

    def __post_init__(self) -> None:
        check_quantities(self)


ARTICLE_MODEL = ContactModel("article", r0=1.27e-4, exponent=0.19, g0=170.0, sigma=0.35)


def contact_resistance(
    psi_percent: ArrayLike,
    delta_mm: ArrayLike | None,
    *,
    pitch_mm: ArrayLike,
    medium_conductivity: ArrayLike = MEDIA["air"],
    model: ContactModel = ARTICLE_MODEL,
) -> Any:
    """Rк in m²K/W: a float for numbers, an array for arrays. Where there is no gap, δ may be None, NaN or 0.

    ψ = 88.8 %, δ = 0.147 mm and s = 3.33 mm in air give 0.2205·10⁻³.
    """
    psi = np.clip(np.asarray(psi_percent, dtype=float) / 100, 0, 1)
    delta = np.asarray(math.nan if delta_mm is None else delta_mm, dtype=float) / 1000
    gaps = psi * (np.asarray(medium_conductivity) / np.where(delta > 0, delta, math.inf) + model.g0)

    touching = psi < 1
    contact = np.where(touching, 1 - psi, 1)
    spreading = np.asarray(pitch_mm) / 1000 / math.pi * (1 / STEEL_CONDUCTIVITY + 1 / ALUMINIUM_CONDUCTIVITY)
    lands = touching / (model.r0 * contact**-model.exponent - spreading * np.log(np.sin(math.pi / 2 * contact)))

    rk = 1 / (gaps + lands)
    return rk if rk.ndim else float(rk)


@dataclass(frozen=True, eq=False)
class ContactEstimate:
    """The model's Rк, and equally likely values of the true one in rising order."""

    rk: float
    samples: np.ndarray

    @property
    def low(self) -> float:
        """The lower end of the 95 % interval."""
        return min(self.rk, float(self.samples[_TAIL]))

    @property
    def high(self) -> float:
        return max(self.rk, float(self.samples[-1 - _TAIL]))

    def chance_above(self, rk: float) -> float:
        """The probability, from 0 to 1, that the true Rк exceeds `rk`."""
        return 1 - int(self.samples.searchsorted(rk, side="right")) / _SAMPLES


def estimate_contact(
    psi_percent: float,
    delta_mm: float | None,
    *,
    pitch_mm: float,
    medium_conductivity: float = MEDIA["air"],
    psi_u95: float = 0,
    delta_u95_mm: float = 0,
    model: ContactModel = ARTICLE_MODEL,
) -> ContactEstimate:
    """Rк with the model's log-normal scatter and the uncertainty of ψ and δ.

    Rк rises so steeply as ψ nears 100 % that a derivative would mislead, so the inputs are sampled.
    """
    joint: dict[str, Any] = {"pitch_mm": pitch_mm, "medium_conductivity": medium_conductivity, "model": model}
    rk = contact_resistance(psi_percent, delta_mm, **joint)
    z_model, z_psi, z_delta = _normal_lattice()
    scatter = np.exp(model.sigma * z_model)
    if not psi_u95 and not delta_u95_mm:
        return ContactEstimate(rk, rk * scatter)
    # δ is drawn log-normally, which keeps it positive however uncertain it is.
    deltas = delta_mm * np.exp(math.log1p(delta_u95_mm / delta_mm) / Z95 * z_delta) if delta_mm else None
    return ContactEstimate(
        rk, np.sort(contact_resistance(psi_percent + psi_u95 / Z95 * z_psi, deltas, **joint) * scatter)
    )


# With 2,020 samples, the one at index 50 is exactly the 2.5 % point.
_SAMPLES, _TAIL = 2020, 50
_LATTICE_STEPS = (1, 257, 1409)  # the Korobov generator with the least discrepancy for this count


@cache
def _normal_lattice() -> np.ndarray:
    """Three standard normal variables on a rank-1 lattice: repeatable, and far more even than random draws."""
    index = np.arange(_SAMPLES)
    quantiles = np.array([NormalDist().inv_cdf((i + 0.5) / _SAMPLES) for i in index])
    return np.stack(
        [quantiles[(index * step + turn * _SAMPLES // 3) % _SAMPLES] for turn, step in enumerate(_LATTICE_STEPS)]
    )
