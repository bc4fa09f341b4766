"""The alerting rule: an EWMA that has moved too far the wrong way. benchmarks/learning.py measures its error rates."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

from qc_service.quality.control import ControlLimits, ewma

WEIGHT = 0.2
REACH = 6  # in σ: one loose shell must not keep a mill in drift for the next twenty lots
RECOVERED = 0.2  # of the way to the alert limit: an average that hovers at the limit is one episode


@dataclass(frozen=True)
class Rule:
    """`worse` is +1 where a rise is bad and −1 where a fall is. `width` is in the EWMA's own standard deviations."""

    worse: int
    width: float
    alerts: bool = True


# Nearly all the false alerts that are allowed go to ψ, which wear moves first. Rк only follows from ψ and δ.
RULES = {"psi": Rule(+1, 3.2), "delta": Rule(+1, 5), "rk": Rule(+1, 3, alerts=False), "force": Rule(-1, 5)}


def running_average(values: Sequence[float], limits: ControlLimits, restarts: Collection[int] = ()) -> list[float]:
    return ewma(values, start=limits.centre, weight=WEIGHT, restarts=restarts, reach=REACH * limits.sigma)


def margin(limits: ControlLimits, rule: Rule) -> float:
    return limits.ewma_margin(weight=WEIGHT, width=rule.width)


def pressure(average: float, limits: ControlLimits, rule: Rule) -> float:
    """0 at the centre and 1 at the alert limit."""
    return rule.worse * (average - limits.centre) / margin(limits, rule)


@dataclass(frozen=True)
class Episode:
    """Indices: the last calm lot before it, if any was seen; the lot that set it off; the first calm lot after it."""

    calm: int | None
    start: int
    end: int | None


def episodes(pressures: Iterable[float]) -> list[Episode]:
    """`pressures` holds, for each lot, the highest pressure among the metrics that alert."""
    found = []
    calm = start = None
    for index, value in enumerate(pressures):
        if value < RECOVERED:
            if start is not None:
                found.append(Episode(calm, start, index))
            calm, start = index, None
        elif value > 1 and start is None:
            start = index
    return found if start is None else [*found, Episode(calm, start, None)]
