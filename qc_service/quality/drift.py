"""Detect a mill's drift: an exponentially weighted moving average (EWMA) that has moved too far in the bad direction.

benchmarks/learning.py measures the error rates of this rule.
"""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

from qc_service.quality.control import ControlLimits, ewma

EWMA_WEIGHT = 0.2  # of the newest value in the EWMA
# Values are clipped to this many σ from the centre line, so that one loose shell does not keep a mill in drift for the
# next twenty lots.
MAX_DEVIATION_SIGMAS = 6
# Drift ends below this share of the distance to the alert limit, so an average that stays near the limit alerts once.
RECOVERY_SHARE = 0.2


@dataclass(frozen=True)
class Rule:
    """The alert limit of one metric.

    `worse` is +1 if a rise is bad and −1 if a fall is. `width` is the limit's distance from the centre line, in
    standard deviations of the EWMA.
    """

    worse: int
    width: float
    alerts: bool = True


# Wear changes ψ first, so ψ has the narrowest alerting limit and nearly all of the allowed false alerts.
# Rк does not alert, because it is calculated from ψ and δ.
RULES = {"psi": Rule(+1, 3.2), "delta": Rule(+1, 5), "rk": Rule(+1, 3, alerts=False), "force": Rule(-1, 5)}


def running_average(values: Sequence[float], limits: ControlLimits, restarts: Collection[int] = ()) -> list[float]:
    """Return the EWMA after each value. It starts at the centre line, and again at each index in `restarts`."""
    return ewma(
        values, start=limits.centre, weight=EWMA_WEIGHT, restarts=restarts, reach=MAX_DEVIATION_SIGMAS * limits.sigma
    )


def margin(limits: ControlLimits, rule: Rule) -> float:
    """Return the distance from the centre line to the alert limit, in the metric's units."""
    return limits.ewma_margin(weight=EWMA_WEIGHT, width=rule.width)


def share_of_alert_limit(average: float, limits: ControlLimits, rule: Rule) -> float:
    """Return how far the average has moved towards the alert limit: 0 at the centre line and 1 at the limit."""
    return rule.worse * (average - limits.centre) / margin(limits, rule)


@dataclass(frozen=True)
class Episode:
    """One period of drift, as indices of lots."""

    calm: int | None  # the last lot below RECOVERY_SHARE before the drift, if there is one
    start: int  # the first lot beyond the alert limit
    end: int | None  # the first lot below RECOVERY_SHARE after the drift; None while the drift lasts


def episodes(pressures: Iterable[float]) -> list[Episode]:
    """Return the periods of drift. Each starts at a value above 1 and ends at the next value below RECOVERY_SHARE.

    `pressures` holds one value for each lot: how close it is to the alert limit, by the worst of the metrics that
    alert.
    """
    found = []
    calm = start = None
    for index, value in enumerate(pressures):
        if value < RECOVERY_SHARE:
            if start is not None:
                found.append(Episode(calm, start, index))
            calm, start = index, None
        elif value > 1 and start is None:
            start = index
    return found if start is None else [*found, Episode(calm, start, None)]
