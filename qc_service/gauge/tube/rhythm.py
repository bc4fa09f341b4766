"""The fin pitch as a curve's humps show it, in the curve's own units."""

from dataclasses import dataclass

import numpy as np

from qc_service.gauge.geometry import Array, Line

OFF_STEP = 0.11  # of the period: a hump further from its place is not in step
EMPTY_COST = 0.4  # of a full hump's worth, for each pitch without one; otherwise half the period would do as well
LEAST_FILLED = 0.45  # of the pitches from the first hump to the last
USUAL_JITTER = 0.01  # of the period: with so few humps their own scatter says little, so it is pooled with this
SAME_GUESS = 0.03  # of the period
FIRST_REACH = 2.5  # pitches from the guess
COVER = 2.3  # standard deviations to a 95 % interval, from few humps
SEEDS, SEED_WEIGHT = 7, 0.6  # periods are guessed from the distances between the first so many humps of that weight


@dataclass(frozen=True, kw_only=True, eq=False)
class Rhythm:
    period: float
    centre: float  # of one hump
    u95: float  # relative, of the period
    in_step: Array  # which of the humps
    worth: float  # their number, each counted by its size and its closeness, less the empty pitches
    filled: float  # the share of pitches, from the first hump to the last, that have one
    drift: float  # relative change of the period from end to end

    @property
    def gaps(self) -> int:
        return len(self.in_step)


def find_rhythm(centres: Array, widths: Array, weights: Array) -> Rhythm | None:
    """The period that puts the most humps each in a pitch of its own. Their weights are 1 at most."""
    seeds = np.sort(np.argsort(weights < SEED_WEIGHT, kind="stable")[:SEEDS])
    best = None
    tried: list[tuple[float, float]] = []
    for index, first in enumerate(seeds):
        for second in seeds[index + 1 : index + 3]:
            for period in (centres[second] - centres[first]) / np.arange(1, 3):
                phase = centres[first]
                if period < widths[[first, second]].max() or any(
                    abs(period / each - 1) < SAME_GUESS and abs(((phase - at) / each + 0.5) % 1 - 0.5) < OFF_STEP
                    for each, at in tried
                ):
                    continue
                tried.append((period, phase))
                found = _in_step(centres, weights, Line(period, phase))
                if found and (best is None or found.worth > best.worth):
                    best = found
    return best


def _in_step(centres: Array, weights: Array, lattice: Line) -> Rhythm | None:
    """The lattice is refitted as it reaches further, since a guess from two humps drifts."""
    reach = FIRST_REACH
    while True:
        place = (centres - lattice.offset) / lattice.slope
        numbers = place.round()
        worth = weights * (1 - ((place - numbers) / OFF_STEP) ** 2 / 2)
        close = np.flatnonzero((np.abs(place - numbers) < OFF_STEP) & (np.abs(place) < reach))
        close = close[np.lexsort((-worth[close], numbers[close]))]
        close = close[np.diff(numbers[close], prepend=-np.inf) > 0]
        if len(close) < 2:
            return None
        lattice = Line.fit(numbers[close], centres[close], weights[close] ** 2)
        if reach > np.abs(place).max() and reach > FIRST_REACH:
            break
        reach *= 2
    numbers = numbers[close]
    slots = numbers[-1] - numbers[0] + 1
    if len(close) < LEAST_FILLED * slots:
        return None
    off = (centres[close] - lattice.at(numbers)) / lattice.slope
    jitter = np.sqrt((off @ off + 2 * USUAL_JITTER**2) / len(close))
    return Rhythm(
        period=lattice.slope,
        centre=lattice.offset,
        u95=float(COVER * jitter / np.linalg.norm(numbers - numbers.mean())),
        in_step=close,
        worth=float(weights[close] @ (1 - (off / OFF_STEP) ** 2 / 2) - EMPTY_COST * (slots - len(close))),
        filled=len(close) / slots,
        drift=float(2 * abs(np.polyfit(numbers, off, 2)[0]) * (slots - 1)) if len(close) > 3 else 0.0,
    )
