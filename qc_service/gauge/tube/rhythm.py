"""The fin pitch as a curve's humps show it, in the curve's own units."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from qc_service.gauge.geometry import Array, Line

# Periods are guessed from this many humps at the start. More cost time; with few, stray marks could spoil every guess.
SEED_HUMPS = 7
SAME_GUESS_SHARE = 0.03  # of the period; a guess that is nearer to an earlier one would give the same result
# Only humps this near the guess are fitted at first; further out, a rough period would misnumber them.
FIRST_REACH_PITCHES = 2.5
MAX_OFFSET_PITCHES = 0.11  # of a hump from its place in the rhythm; with more, stray marks would count as in step
EMPTY_PITCH_COST = 0.4  # of a full hump's worth; without it, half the period would fit as well
# The assumed scatter of gaps about their places; without it, two or three humps would understate the error of the
# period, and of a scale that is taken from it.
USUAL_JITTER_PITCHES = 0.01
PERIOD_COVERAGE_FACTOR = 2.3  # standard deviations to a 95 % interval; above 2 because the humps are few
MIN_DRIFT_HUMPS = 4  # a parabola passes through any three, so they cannot show a drift


@dataclass(frozen=True, kw_only=True, eq=False)
class Rhythm:
    """Evenly spaced places at which humps stand."""

    period: float
    centre: float  # the x of one such place
    u95: float  # relative, of the period
    in_step: Array  # the indices of the humps that stand there
    worth: float  # their number, each counted by its weight and its closeness, less a cost for the empty pitches
    filled: float  # the share of pitches, from the first hump to the last, that have one
    drift: float  # relative change of the period from end to end

    @property
    def gaps(self) -> int:
        """Return the number of humps that are in step."""
        return len(self.in_step)


def find_rhythm(centres: Array, widths: Array, weights: Array) -> Rhythm | None:
    """Return the period that puts the most humps each in a pitch of its own, or None if none fits.

    `centres` are the humps' x in rising order, `widths` are in the same units, and `weights` are 1 at most. The method
    is a consensus fit of a lattice, as in RANSAC: guess from two humps, refit to those that agree, and keep the best.
    """
    found = [_in_step(centres, weights, guess) for guess in _guesses(centres, widths)]
    return max(filter(None, found), key=lambda rhythm: rhythm.worth, default=None)


def _guesses(centres: Array, widths: Array) -> Iterator[Line]:
    """Yield lines from a pitch's number to its x. Each puts two nearby humps one or two pitches apart."""
    seeds = range(min(len(centres), SEED_HUMPS))
    tried: list[Line] = []
    for first in seeds:
        for second in seeds[first + 1 :][:2]:
            for pitches in (1, 2):
                guess = Line((centres[second] - centres[first]) / pitches, centres[first])
                if guess.slope >= widths[[first, second]].max() and not any(_is_same(guess, each) for each in tried):
                    tried.append(guess)
                    yield guess


def _is_same(guess: Line, earlier: Line) -> bool:
    """Return whether two lattices have nearly the same period and phase."""
    shift = (guess.offset - earlier.offset) / earlier.slope
    return abs(guess.slope / earlier.slope - 1) < SAME_GUESS_SHARE and abs(shift - round(shift)) < MAX_OFFSET_PITCHES


def _in_step(centres: Array, weights: Array, lattice: Line) -> Rhythm | None:
    """Return the rhythm that a guess leads to. It is refitted as it reaches further, since a guess drifts."""
    reach = FIRST_REACH_PITCHES
    while True:
        place = (centres - lattice.offset) / lattice.slope
        numbers = place.round()
        worth = _worth(weights, place - numbers)
        close = np.flatnonzero((np.abs(place - numbers) < MAX_OFFSET_PITCHES) & (np.abs(place) < reach))
        close = close[np.lexsort((-worth[close], numbers[close]))]
        close = close[np.diff(numbers[close], prepend=-np.inf) > 0]  # the best one of each pitch
        if len(close) < 2:
            return None
        lattice = Line.fit(numbers[close], centres[close], weights[close] ** 2)
        if reach > np.abs(place).max() and reach > FIRST_REACH_PITCHES:
            break
        reach *= 2
    numbers = numbers[close]
    slots = numbers[-1] - numbers[0] + 1
    off = (centres[close] - lattice.at(numbers)) / lattice.slope
    jitter = np.sqrt((off @ off + 2 * USUAL_JITTER_PITCHES**2) / len(close))
    return Rhythm(
        period=lattice.slope,
        centre=lattice.offset,
        u95=float(PERIOD_COVERAGE_FACTOR * jitter / np.linalg.norm(numbers - numbers.mean())),
        in_step=close,
        worth=float(_worth(weights[close], off).sum() - EMPTY_PITCH_COST * (slots - len(close))),
        filled=len(close) / slots,
        drift=float(2 * abs(np.polyfit(numbers, off, 2)[0]) * (slots - 1)) if len(close) >= MIN_DRIFT_HUMPS else 0.0,
    )


def _worth(weights: Array, off_pitches: Array) -> Array:
    """Return each hump's weight, which falls to a half at the furthest place that is still in step."""
    return weights * (1 - (off_pitches / MAX_OFFSET_PITCHES) ** 2 / 2)
