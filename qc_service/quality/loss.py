"""The loss of heat transfer, 1 − k(Rк)/k(Rк,design), at a tube type's operating point."""

from dataclasses import dataclass
from functools import lru_cache

from qc_service.physics.transfer import contact_weight, mean_alpha_air, resistances
from qc_service.physics.tubes import TubeGeometry
from qc_service.quality.evidence import Limits


@dataclass(frozen=True)
class LossCurve:
    """The loss of heat transfer as a function of Rк.

    `others` is the sum of all other thermal resistances. Like Rк, it is in m²K/W and refers to the joint's area.
    """

    others: float
    rk_design: float

    def loss_percent(self, rk: float) -> float:
        """Return the loss at this Rк. It is negative for a joint that is better than the design assumes."""
        return 100 * (rk - self.rk_design) / (self.others + rk)

    def rk_at(self, loss_percent: float) -> float:
        """Return the Rк that causes this loss."""
        return (self.others + self.rk_design) / (1 - loss_percent / 100) - self.others

    def gain_percent(self, rk: float, better_rk: float) -> float:
        """Return the gain in heat transfer if Rк falls from `rk` to `better_rk`."""
        return 100 * (rk - better_rk) / (self.others + better_rk)


@lru_cache(maxsize=256)
def loss_curve(tube: TubeGeometry, limits: Limits) -> LossCurve:
    """Return the tube's loss curve at the operating point given in `limits`."""
    alpha_air = mean_alpha_air(tube, reynolds=limits.reynolds, air_conductivity=limits.air_conductivity)
    perfect = resistances(tube, rk=0, alpha_inside=limits.alpha_inside, alpha_air=alpha_air)
    return LossCurve(1 / perfect.k / contact_weight(tube), limits.rk_design)
