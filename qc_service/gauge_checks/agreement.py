"""Bias and limits of agreement between two ways of measuring the same specimens, after Bland and Altman."""

import math
import statistics
from collections.abc import Iterable
from dataclasses import dataclass

FEWEST_PAIRS = 3  # for any interval: that of two pairs is over twenty times their difference
ENOUGH_PAIRS = 30  # the scatter is then known to about a quarter


@dataclass(frozen=True)
class Agreement:
    pairs: int
    bias: float | None = None
    bias_low: float | None = None  # of its 95 % confidence interval
    bias_high: float | None = None
    lower: float | None = None  # the next difference lies between these with a chance of 95 %
    upper: float | None = None

    @property
    def biased(self) -> bool:
        return self.bias_low is not None and self.bias_high is not None and not self.bias_low <= 0 <= self.bias_high


def agreement_of(differences: Iterable[float | None]) -> Agreement:
    """The limits are a prediction interval. The usual ± 1.96 s, which it tends to, holds only 85 % with five pairs."""
    from scipy.special import stdtrit

    known = [difference for difference in differences if difference is not None]
    count = len(known)
    if count < FEWEST_PAIRS:
        return Agreement(count, statistics.fmean(known) if known else None)
    bias, spread = statistics.fmean(known), float(stdtrit(count - 1, 0.975)) * statistics.stdev(known)
    of_bias, of_next = spread / math.sqrt(count), spread * math.sqrt(1 + 1 / count)
    return Agreement(count, bias, bias - of_bias, bias + of_bias, bias - of_next, bias + of_next)
