"""One-sided process capability: the distance from the mean to the limit, in units of three standard deviations."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import stdev

from qc_service.physics.contact import Z95
from qc_service.quality.control import estimate_limits

# Neighbouring moving ranges share a value, so their mean is worth only this share of the degrees of freedom.
_RANGE_EFFICIENCY = 0.605


@dataclass(frozen=True)
class Index:
    """With its 95 % interval."""

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class Capability:
    """Cpk takes the scatter from one lot to the next; Ppk takes all of it, drift included."""

    limit: float
    count: int
    cpk: Index
    ppk: Index


def capability(values: Sequence[float], *, limit: float, worse: int) -> Capability:
    """`worse` is +1 for an upper limit and −1 for a lower one. The intervals are Bissell's, for normal values."""
    process, count = estimate_limits(values), len(values)

    def index(sigma: float, freedom: float) -> Index:
        value = worse * (limit - process.centre) / (3 * sigma)
        half = Z95 * math.sqrt(1 / (9 * count) + value**2 / (2 * freedom))
        return Index(value, value - half, value + half)

    return Capability(
        limit, count, index(process.sigma, _RANGE_EFFICIENCY * (count - 1)), index(stdev(values), count - 1)
    )
