"""One-sided process capability: the distance from the mean to the limit, in units of three standard deviations."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import stdev

from qc_service.physics.contact import Z95
from qc_service.quality.control import estimate_limits

# Neighbouring moving ranges share a value, so their mean has only this share of the degrees of freedom.
_RANGE_EFFICIENCY = 0.605


@dataclass(frozen=True)
class Index:
    """A capability index, with its 95 % interval."""

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class Capability:
    """Cpk and Ppk against one limit. Cpk uses the scatter between consecutive lots; Ppk includes drift as well."""

    limit: float
    count: int
    cpk: Index
    ppk: Index


def capability(values: Sequence[float], *, limit: float, worse: int) -> Capability:
    """Return Cpk and Ppk of the values. `worse` is +1 for an upper limit and −1 for a lower one.

    The intervals use Bissell's approximation, which assumes normally distributed values.
    """
    process, count = estimate_limits(values), len(values)

    def index(sigma: float, degrees_of_freedom: float) -> Index:
        value = worse * (limit - process.centre) / (3 * sigma)
        half_width = Z95 * math.sqrt(1 / (9 * count) + value**2 / (2 * degrees_of_freedom))
        return Index(value, value - half_width, value + half_width)

    return Capability(
        limit, count, index(process.sigma, _RANGE_EFFICIENCY * (count - 1)), index(stdev(values), count - 1)
    )
