"""A strip seen from a straight line: its height above the line at even steps along it."""

from dataclasses import dataclass

import numpy as np

from qc_service.gauge.geometry import Array, Line, carry, median, scatter, shift, stretch, turn
from qc_service.gauge.imaging import smooth
from qc_service.gauge.strip import Strip

_MOST_STEPS = 40_000


@dataclass(frozen=True, kw_only=True, eq=False)
class Level:
    line: Line
    side: int
    x: Array
    height: Array  # towards the gaps
    hole: Array  # the length of the unread stretch that each step lies in, or 0
    noise: float  # of one height
    to_strip: Array

    @property
    def step(self) -> float:
        return float(self.x[1] - self.x[0])

    def from_strip(self, points: Array) -> Array:
        return carry(np.linalg.inv(self.to_strip), points)

    def raised(self, by: Line) -> Line:
        """A line of this frame, in the strip's."""
        ends = self.x[[0, -1]]
        return Line.through(*carry(self.to_strip, np.column_stack([ends, by.at(ends)])))


def level(strip: Strip, line: Line, side: int) -> Level:
    to_strip = shift(0, line.offset) @ turn(np.arctan(line.slope)) @ stretch(1, side)
    x, y = carry(np.linalg.inv(to_strip), np.column_stack([strip.x, strip.y])).T
    order = np.argsort(x, kind="stable")
    x, y = x[order], y[order]
    step = max(strip.pixel, strip.pen / 5, (x[-1] - x[0]) / _MOST_STEPS)
    even = x[0] + step * np.arange(max(int((x[-1] - x[0]) / step) + 1, 8))
    raw = np.interp(even, x, y)
    spacing = np.diff(x)[np.clip(np.searchsorted(x, even) - 1, 0, len(x) - 2)]
    hole = np.where(spacing > 2.5 * max(step, median(np.diff(x))), spacing, 0)
    read = hole == 0 if (hole == 0).any() else slice(None)
    noise = scatter((raw - smooth(raw, max(4, 1.5 * strip.pen / step)))[read]) * 1.4
    if not strip.pen and (hole == 0).sum() > 200:
        # On a cast, flanks a few pixels long pass for noise in that, and not in a higher difference.
        noise = min(noise, 1.5 * scatter(np.diff(raw[read][:: max(1, round(1.5 * strip.blur / step))], 4)) / 70**0.5)
    return Level(line=line, side=side, x=even, height=raw, hole=hole, noise=noise, to_strip=to_strip)
