"""Lay a candidate on its lands: which side its gaps are on, whether a tube can look so, and its merit among others."""

from dataclasses import dataclass

import numpy as np

from qc_service.gauge import reasons
from qc_service.gauge.candidate import Candidate, Reading, Rule
from qc_service.gauge.geometry import Array, Line, carry, median
from qc_service.gauge.model import Corrections, Point, Setup
from qc_service.gauge.scale import Sizes
from qc_service.gauge.tube.beside import Beside, lines_beside
from qc_service.gauge.tube.outline import DEEPEST_GAP, Outline, find_outline
from qc_service.language.messages import Message

DIRECTIONS = {"up": (0, -1), "down": (0, 1), "left": (-1, 0), "right": (1, 0)}  # in the picture
# The least slope of the stated direction against the trace; a flatter one names neither side, so a person is asked.
MIN_STATED_SIDE_SLOPE = 0.3
GIVEN_LINE_POINTS = 50  # sampled on an inspector's line, since later stages fit points and ignore a line with few
EXTREME_PERCENT = 2  # of a curve's highest and lowest points are ignored, so that a speck cannot choose its side

SURE_SIDE_LOG_ODDS = 3.0  # about 20 to 1 for the gaps' side; with less it may be wrong, so a person is asked
# With higher log odds against a stated side, a person is asked, since the sheet may lie upside down.
MAX_LOG_ODDS_AGAINST_STATED = 6.0
TOUCHING_LINE_LOG_ODDS = 6.0  # for the side on which a line touches the valleys; a line along the summits is rare
# Added for the side on which a ruled line runs below the valleys without touching them, since gaps point away from the
# tube. It is above SURE_SIDE_LOG_ODDS, so such a line alone can settle the side of a loose shell.
LOOSE_LINE_LOG_ODDS = 4.0
MAX_LOOSE_LINE_DISTANCE = 0.12  # of the curve's length; a line further off says nothing about the gaps' side

# With heights unstretched. Steeper humps are fins, dimension lines or writing, so their curve cannot be a tube's. The
# tracing of a drawing also takes a steeper stroke to be no flank (paper/edges.py).
MAX_FLANK_SLOPE = 2.5
# Stroke widths from hump to hump; a curve with closer humps is taken for handwriting, and cannot be a tube's.
MIN_PITCH_PENS = 20

# Of the pitch; a curve whose period differs by more loses merit, and is not pooled as a further strip
# (other_curves.py). It is above scale.PITCH_TOLERANCE, so that a near miss is chosen and then reported.
PERIOD_TOLERANCE = 0.07
OTHER_PERIOD_MERIT_FACTOR = 0.3  # for gaps that repeat at another pitch, so that a curve at the stated one wins
NO_TUBE_MERIT_FACTOR = 0.05  # for a curve too deep or steep, so that the fins' outline loses to any profile
HALF_MERIT_LAND_SPREAD = 0.1  # of the depth; lands that scatter so much, as a cast's rough back does, halve the merit
MAX_MERIT_GAPS = 6  # further gaps add no merit, or a ruler's graduations would beat a profile
BARE_MERIT_GAPS = 0.05  # added to each curve's count of gaps, so that the longest wins if none has regular gaps


@dataclass(frozen=True, kw_only=True, eq=False)
class Placed:
    """A candidate on its likelier side."""

    outline: Outline
    lines: list[Beside]  # the straight lines that run along it
    side_odds: float  # the log odds for this side; infinite if the other was not considered
    side_doubt: Message | None
    can_be_tube: bool
    merit: float  # comparable only among the candidates of one page

    @property
    def candidate(self) -> Candidate:
        return self.outline.candidate


def place(candidate: Candidate, reading: Reading, setup: Setup, corrections: Corrections, *, lined: bool) -> Placed:
    """Return the candidate with the side of its gaps, the lines beside it and its merit.

    A side that the source, the setup or an inspector gives is taken. Otherwise both are scored by a logistic model of
    the valleys' shape, plus the evidence of ruled lines. `lined` says that the inspector's tube line is this
    candidate's. Lengths stay in the candidate's units, since the scale is not known yet.
    """
    rules, flip, (side, doubt) = reading.rules, corrections.flip_side, _stated_side(candidate, setup)
    if lined and corrections.tube_line:
        rules, side = _given_line(candidate, corrections.tube_line)
        flip = False
    options = []
    for each in [-side if flip else side] if side else [candidate.ruled_side or -1, -candidate.ruled_side or 1]:
        outline = find_outline(candidate, each, setup.stretch)
        lines = lines_beside(outline, rules)
        options.append((outline.likeness + _log_odds_from_lines(lines, outline), outline, lines))
        if _rests_on_ruled_line(outline, lines) and not flip:
            break
    options.sort(key=lambda option: -option[0])
    odds = np.inf
    if len(options) > 1:
        (best, first, _), (other, second, _) = options
        odds = best - other - first.mirrors(second) * (first.likeness - second.likeness)
    # A flip settles an open question, but against clear odds it may be a slip.
    if len(options) > 1 and (odds < SURE_SIDE_LOG_ODDS) != flip:
        doubt = doubt or reasons.side_unknown()
    _, outline, lines = options[-1 if flip else 0]
    if side and setup.gap_side != "auto" and not lined and _looks_upside_down(outline, setup):
        doubt = doubt or reasons.side_unknown()
    can_be_tube = _can_be_tube(outline, setup)
    merit = _merit(outline, reading, setup) * (1 if can_be_tube else NO_TUBE_MERIT_FACTOR)
    return Placed(outline=outline, lines=lines, side_odds=odds, side_doubt=doubt, can_be_tube=can_be_tube, merit=merit)


def nearest_candidate(candidates: list[Candidate], point: Array) -> Candidate:
    """Return the candidate that passes nearest to a point in picture coordinates."""
    return min(candidates, key=lambda each: np.hypot(*(carry(each.to_picture, each.points) - point).T).min())


def _given_line(candidate: Candidate, ends: tuple[Point, Point]) -> tuple[tuple[Rule, ...], int]:
    """Return an inspector's line as the only rule, and the side of it that the curve lies on."""
    line, (x, y) = Line.through(*carry(np.linalg.inv(candidate.to_picture), ends)), candidate.points.T
    along = np.linspace(x.min(), x.max(), GIVEN_LINE_POINTS)
    rule = Rule(points=np.column_stack([along, line.at(along)]), span=(along[0], along[-1]), given=True)
    return (rule,), 1 if np.percentile(y - line.at(x), (EXTREME_PERCENT, 100 - EXTREME_PERCENT)).sum() > 0 else -1


def _stated_side(candidate: Candidate, setup: Setup) -> tuple[int, Message | None]:
    """Return the sign of y on the gaps' side, or 0 if nothing states it, and any doubt about the statement."""
    if setup.gap_side == "auto":
        return candidate.side, None
    middle = carry(candidate.to_picture, np.median(candidate.points, axis=0))
    start, stop = carry(np.linalg.inv(candidate.to_picture), [middle, middle + DIRECTIONS[setup.gap_side]])
    dx, dy = stop - start
    if abs(dy) > MIN_STATED_SIDE_SLOPE * abs(dx):
        return int(np.sign(dy)), None
    return candidate.side, reasons.side_along_trace()


def _touches(line: Beside, outline: Outline) -> bool:
    return abs(line.play) < outline.candidate.pen


def _log_odds_from_lines(lines: list[Beside], outline: Outline) -> float:
    if any(_touches(line, outline) for line in lines):
        return TOUCHING_LINE_LOG_ODDS
    reach = MAX_LOOSE_LINE_DISTANCE * outline.candidate.length
    return LOOSE_LINE_LOG_ODDS * any(line.rule.kind == "ruled" and 0 < line.play < reach for line in lines)


def _rests_on_ruled_line(outline: Outline, lines: list[Beside]) -> bool:
    """Return whether flat valleys lie on the line that the gaps were found to stand on, which settles the side."""
    found_so = outline.level.side == outline.candidate.ruled_side
    return found_so and any(_touches(line, outline) for line in lines) and outline.is_flat_bottomed


def _looks_upside_down(outline: Outline, setup: Setup) -> bool:
    other = find_outline(outline.candidate, -outline.level.side, setup.stretch)
    return other.likeness - outline.likeness > MAX_LOG_ODDS_AGAINST_STATED


def _can_be_tube(outline: Outline, setup: Setup) -> bool:
    """Return False if the regular humps are too close, too deep or too steep to be sink marks."""
    if not outline.rhythm:
        return True
    period, humps = outline.rhythm.period, [outline.whole_humps[index] for index in outline.rhythm.in_step]
    depth = median(np.array([hump.depth for hump in humps])) / setup.stretch
    # Over this run, from its foot, a flank rises by a quarter of the depth.
    run = median(np.array([hump.left - hump.left_foot + hump.right_foot - hump.right for hump in humps])) / 2
    long = period > MIN_PITCH_PENS * outline.candidate.pen
    return long and depth < DEEPEST_GAP * period and depth / 4 < MAX_FLANK_SLOPE * run


def _merit(outline: Outline, reading: Reading, setup: Setup) -> float:
    """Return the curve's length, weighted by its darkness and by its number of regular gaps at the stated pitch."""
    rhythm, candidate = outline.rhythm, outline.candidate
    regular = max(rhythm.worth, 0) * (rhythm.gaps / len(outline.whole_humps)) ** 0.5 if rhythm else 0
    if rhythm and reading.units_per_mm:
        off = rhythm.period / Sizes.of(setup, reading.units_per_mm).pitch - 1
        regular *= 1 if abs(off) < PERIOD_TOLERANCE else OTHER_PERIOD_MERIT_FACTOR
    regular = min(regular, MAX_MERIT_GAPS) / (1 + outline.spread / HALF_MERIT_LAND_SPREAD)
    if candidate.pen:
        regular *= min(outline.depth / candidate.pen, 1)  # shallower humps may be swellings of a straight line
    clear = np.sqrt(candidate.darkness * (outline.level.hole == 0).mean())
    return float(clear * candidate.length * (regular + BARE_MERIT_GAPS * (1 + bool(outline.humps))))
