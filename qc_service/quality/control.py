"""Individuals, moving-range and EWMA charts, after the NIST/SEMATECH e-Handbook of Statistical Methods, 6.3.2."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean

from qc_service.errors import InputError
from qc_service.language.messages import Message

# The standard control chart constants, for ranges of two values.
D2 = 1.128
D4 = 3.267
MIN_VALUES = 10

# Western Electric rules. (k, n, z) means that k of the last n values lie more than z σ from the centre, on one side.
ZONE_RULES = {
    "beyond_limit": (1, 1, 3),
    "two_of_three": (2, 3, 2),
    "four_of_five": (4, 5, 1),
    "eight_in_row": (8, 8, 0),
}


@dataclass(frozen=True)
class ControlLimits:
    """The centre line and σ of a control chart, and the limits that follow from them.

    `sigma` is the short-term scatter. It comes from moving ranges, so a drift within the baseline does not widen it.
    """

    centre: float
    sigma: float

    @property
    def lower(self) -> float:
        """The lower control limit of the individuals chart."""
        return self.centre - 3 * self.sigma

    @property
    def upper(self) -> float:
        """The upper control limit of the individuals chart."""
        return self.centre + 3 * self.sigma

    @property
    def mean_range(self) -> float:
        """The centre line of the moving-range chart."""
        return D2 * self.sigma

    @property
    def upper_range(self) -> float:
        """The upper control limit of the moving-range chart."""
        return D4 * self.mean_range

    def score(self, value: float) -> float:
        """Return the value's z-score: its signed distance from the centre line, in σ."""
        return (value - self.centre) / self.sigma

    def ewma_margin(self, *, weight: float, width: float = 3) -> float:
        """Return the distance from the centre line to the steady-state limits of an EWMA chart."""
        return width * self.sigma * math.sqrt(weight / (2 - weight))


def moving_ranges(values: Sequence[float]) -> list[float]:
    """Return the absolute differences between consecutive values."""
    return [abs(later - earlier) for earlier, later in pairwise(values)]


def estimate_limits(values: Sequence[float]) -> ControlLimits:
    """Return the limits of an individuals chart. Raise InputError if the values are too few, not finite or all equal.

    For example, 49.6 47.6 49.9 51.3 47.8 51.2 52.6 52.4 53.6 52.1 give a centre of 50.81 and limits of 45.8159 and
    55.8041.
    """
    if len(values) < MIN_VALUES:
        raise InputError(
            Message("Too few lots: {count}. At least {least} are needed.", count=len(values), least=MIN_VALUES)
        )
    if not all(map(math.isfinite, values)):
        raise InputError(Message("A value is missing."))
    centre, mean_range = fmean(values), fmean(moving_ranges(values))
    if mean_range <= 1e-9 * abs(centre):
        raise InputError(Message("All these lots have the same value, so their scatter is not known."))
    return ControlLimits(centre, mean_range / D2)


def outlier_indices(values: Sequence[float]) -> list[int]:
    """Return the indices of outliers: values more than 5 σ from the centre of the other values.

    They are removed one at a time, because one extreme value widens the limits for all.
    """
    kept = dict(enumerate(values))
    while len(kept) > MIN_VALUES:
        centre = fmean(kept.values())
        furthest = max(kept, key=lambda index: abs(kept[index] - centre))
        try:
            limits = estimate_limits([value for index, value in kept.items() if index != furthest])
        except InputError:
            break
        # The limit is not 3 σ, because the furthest of many values exceeds that by chance far too often.
        if abs(limits.score(kept[furthest])) <= 5:
            break
        del kept[furthest]
    return [index for index in range(len(values)) if index not in kept]


def ewma(
    values: Sequence[float], *, start: float, weight: float, restarts: Collection[int] = (), reach: float = math.inf
) -> list[float]:
    """Return the exponentially weighted moving average after each value.

    The average is reset to `start` before each index in `restarts`. Values are clipped to `start` ± `reach`.
    """
    level, levels = 0.0, []
    for index, value in enumerate(values):
        if index in restarts:
            level = 0.0
        level += weight * (min(max(value - start, -reach), reach) - level)
        levels.append(start + level)
    return levels


def broken_rules(values: Sequence[float], limits: ControlLimits) -> list[list[str]]:
    """Return, for each value, the names of the Western Electric rules whose pattern it completes."""
    scores = [limits.score(value) for value in values]
    broken = []
    for index, score in enumerate(scores):
        side = math.copysign(1, score)
        broken.append(
            [
                rule
                for rule, (needed, span, zone) in ZONE_RULES.items()
                if abs(score) > zone
                and sum(side * other > zone for other in scores[max(0, index + 1 - span) : index + 1]) >= needed
            ]
        )
    return broken
