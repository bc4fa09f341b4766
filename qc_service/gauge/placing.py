"""A candidate as it may be a tube: which way up, whether a tube can look so, and what it is worth against others."""

from dataclasses import dataclass

import numpy as np

from qc_service.gauge import reasons
from qc_service.gauge.candidate import Candidate, Reading, Rule
from qc_service.gauge.geometry import Line, carry, median
from qc_service.gauge.model import Corrections, Point, Setup
from qc_service.gauge.scale import Sizes
from qc_service.gauge.tube.lands import Beside, lines_beside
from qc_service.gauge.tube.outline import DEEPEST_GAP, Outline, find_outline
from qc_service.language.messages import Message

WAYS = {"up": (0, -1), "down": (0, 1), "left": (-1, 0), "right": (1, 0)}
ACROSS = 0.3  # the least slope, against the trace, of a stated side
SURE_SIDE = 3.0  # the log of the odds
AGAINST_STATED = 6.0  # with such odds against a side that was stated, the sheet may lie upside down
RULED_SIDE, LOOSE_SIDE = 6.0, 4.0  # what a ruled line under the lands, or beside them, adds to it
LOOSE_REACH = 0.12  # of the curve's length

# Sink marks are shallow, long and gentle of flank; fins, dimension lines and writing are not.
STEEPEST_FLANK = 2.5
SHORTEST_PITCH = 20  # widths of the pen

SAME_PERIOD = 0.07
OTHER_PERIOD_MERIT, NO_TUBE_MERIT = 0.3, 0.05  # what is left of a curve's merit
EVEN_LANDS = 0.1  # of the depth: lands that scatter so much halve what a curve's rhythm is worth
MOST_REGULAR, BARE_MERIT = 6, 0.05  # in gaps


@dataclass(frozen=True, kw_only=True, eq=False)
class Placed:
    """A candidate on its likelier side."""

    outline: Outline
    lines: list[Beside]
    side_odds: float  # the log of them
    side_doubt: Message | None
    can_be_tube: bool
    merit: float

    @property
    def candidate(self) -> Candidate:
        return self.outline.candidate


def place(candidate: Candidate, reading: Reading, setup: Setup, corrections: Corrections, *, lined: bool) -> Placed:
    """`lined` says that the inspector's tube line is this candidate's."""
    rules, flip, (side, doubt) = reading.rules, corrections.flip_side, _stated_side(candidate, setup)
    if lined and corrections.tube_line:
        rules, side = _given_line(candidate, corrections.tube_line)
        flip = False
    options = []
    for each in [-side if flip else side] if side else [candidate.ruled_side or -1, -candidate.ruled_side or 1]:
        outline = find_outline(candidate, each, setup.stretch)
        lines = lines_beside(outline, rules)
        vouched = _vouched_by(lines, outline)
        options.append((outline.likeness + vouched, outline, lines))
        if each == candidate.ruled_side and vouched == RULED_SIDE and outline.is_flat_bottomed and not flip:
            break
    options.sort(key=lambda option: -option[0])
    odds = np.inf
    if len(options) > 1:
        (best, first, _), (other, second, _) = options
        odds = best - other - first.mirrors(second) * (first.likeness - second.likeness)
    # A flip settles an open question, but against clear odds it may be a slip.
    if len(options) > 1 and (odds < SURE_SIDE) != flip:
        doubt = doubt or reasons.side_unknown()
    _, outline, lines = options[-1 if flip else 0]
    if side and setup.gap_side != "auto" and not lined:
        against = find_outline(candidate, -outline.level.side, setup.stretch).likeness - outline.likeness
        doubt = doubt or (reasons.side_unknown() if against > AGAINST_STATED else None)
    can_be_tube = _can_be_tube(outline, setup)
    merit = _merit(outline, reading, setup) * (1 if can_be_tube else NO_TUBE_MERIT)
    return Placed(outline=outline, lines=lines, side_odds=odds, side_doubt=doubt, can_be_tube=can_be_tube, merit=merit)


def _given_line(candidate: Candidate, ends: tuple[Point, Point]) -> tuple[tuple[Rule, ...], int]:
    """As the only line there is, and the side of it that the curve lies on."""
    line, (x, y) = Line.through(*carry(np.linalg.inv(candidate.to_picture), ends)), candidate.points.T
    along = np.linspace(x.min(), x.max(), 50)
    rule = Rule(points=np.column_stack([along, line.at(along)]), span=(along[0], along[-1]), given=True)
    return (rule,), 1 if np.percentile(y - line.at(x), (2, 98)).sum() > 0 else -1


def _stated_side(candidate: Candidate, setup: Setup) -> tuple[int, Message | None]:
    if setup.gap_side == "auto":
        return candidate.side, None
    middle = carry(candidate.to_picture, np.median(candidate.points, axis=0))
    dx, dy = np.diff(carry(np.linalg.inv(candidate.to_picture), [middle, middle + WAYS[setup.gap_side]]), axis=0)[0]
    return (int(np.sign(dy)), None) if abs(dy) > ACROSS * abs(dx) else (candidate.side, reasons.side_along_trace())


def _vouched_by(lines: list[Beside], outline: Outline) -> float:
    pen, reach = outline.candidate.pen, LOOSE_REACH * outline.candidate.length
    if any(abs(line.play) < pen for line in lines):
        return RULED_SIDE
    return LOOSE_SIDE * any(line.rule.kind == "ruled" and 0 < line.play < reach for line in lines)


def _can_be_tube(outline: Outline, setup: Setup) -> bool:
    if not outline.rhythm:
        return True
    period, humps = outline.rhythm.period, [outline.whole_humps[index] for index in outline.rhythm.in_step]
    depth = median(np.array([hump.depth for hump in humps])) / setup.stretch
    # Each flank rises by a quarter of the depth over this.
    run = median(np.array([hump.left - hump.left_foot + hump.right_foot - hump.right for hump in humps])) / 2
    long = period > SHORTEST_PITCH * outline.candidate.pen
    return long and depth < DEEPEST_GAP * period and depth / 4 < STEEPEST_FLANK * run


def _merit(outline: Outline, reading: Reading, setup: Setup) -> float:
    """Length, which counts for more where gaps come regularly, at the stated pitch, and little else rises."""
    rhythm, candidate = outline.rhythm, outline.candidate
    regular = max(rhythm.worth, 0) * (rhythm.gaps / len(outline.whole_humps)) ** 0.5 if rhythm else 0
    if rhythm and reading.units_per_mm:
        off = rhythm.period / Sizes.of(setup, reading.units_per_mm).pitch - 1
        regular *= 1 if abs(off) < SAME_PERIOD else OTHER_PERIOD_MERIT
    regular = min(regular, MOST_REGULAR) / (1 + outline.spread / EVEN_LANDS)
    if candidate.pen:
        regular *= min(outline.depth / candidate.pen, 1)  # shallower humps may be swellings of a straight line
    clear = np.sqrt(candidate.darkness * (outline.level.hole == 0).mean())
    return float(clear * candidate.length * (regular + BARE_MERIT * (1 + bool(outline.humps))))
