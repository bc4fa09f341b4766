"""Chart axes: their span, round ticks, and where a value falls on them."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from qc_service.language.i18n import number

_MOST_STEPS = 6  # more labels than this collide on a phone


@dataclass(frozen=True)
class Axis:
    """`low` and `high` fix an end, and otherwise the data decide. `ticks` replaces numbers with your own labels."""

    label: object = ""
    log: bool = False
    low: float | None = None
    high: float | None = None
    whole: bool = False
    ticks: Sequence[tuple[float, object]] | None = None

    def holds(self, value: float | None) -> bool:
        """Whether the value can be drawn at all. Missing ones leave a break in a line."""
        return value is not None and math.isfinite(value) and (value > 0 or not self.log)


@dataclass(frozen=True)
class Scale:
    axis: Axis
    low: float
    high: float
    ticks: tuple[tuple[float, object], ...]

    def percent(self, value: float) -> float:
        """0 at the low end and 100 at the high end."""
        if self.axis.log:
            return 100 * math.log(value / self.low) / math.log(self.high / self.low)
        return 100 * (value - self.low) / (self.high - self.low)

    def shows(self, value: float) -> bool:
        return self.axis.holds(value) and -0.01 <= self.percent(value) <= 100.01


def fit_scale(axis: Axis, values: Iterable[float | None], *, margin: float) -> Scale:
    """Span the values, leaving `margin` of the span free at each end that is not fixed."""
    forward, back = (math.log10, lambda power: 10**power) if axis.log else (float, float)
    seen = [forward(value) for value in (*values, axis.low, axis.high) if value is not None and axis.holds(value)]
    low = min(seen, default=0) if axis.low is None else forward(axis.low)
    high = max(seen, default=1) if axis.high is None else forward(axis.high)
    if high - low <= 1e-9 * max(abs(low), abs(high)):
        room = 1 if axis.whole or axis.log or not high else abs(high) / 10
        low, high = low - room * (axis.low is None), low + room
    room = margin * (high - low)
    if axis.low is None:
        # A quantity that is never negative should not get negative ticks.
        low = max(low - room, 0) if low >= 0 and not axis.log else low - room
    if axis.high is None:
        high += room
    low, high = back(low), back(high)
    if axis.ticks is not None:
        return Scale(axis, low, high, tuple(tick for tick in axis.ticks if low <= tick[0] <= high))
    ticks = _log_ticks(low, high) if axis.log else []
    return Scale(axis, low, high, tuple(ticks if len(ticks) >= 3 else _even_ticks(low, high, whole=axis.whole)))


def _even_ticks(low: float, high: float, *, whole: bool) -> list[tuple[float, str]]:
    rough = max((high - low) / _MOST_STEPS, 1 if whole else 0)
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(factor * power for factor in (1, 2, 5, 10) if factor * power >= rough * 0.999)
    decimals = max(0, -math.floor(math.log10(step) + 1e-9))
    counts = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
    return [(count * step, number(count * step, f".{decimals}f")) for count in counts]


def _log_ticks(low: float, high: float) -> list[tuple[float, str]]:
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    for factors in ((1, 2, 3, 5), (1, 2, 5), (1, 3), (1,)):
        ticks = [(f * 10.0**p, p) for p in powers for f in factors if low * 0.9999 <= f * 10.0**p <= high * 1.0001]
        if len(ticks) <= _MOST_STEPS + 1:
            break
    every = max(1, math.ceil(len(ticks) / (_MOST_STEPS + 1)))
    return [(value, number(value, f".{max(0, -power)}f")) for value, power in ticks[::every]]
