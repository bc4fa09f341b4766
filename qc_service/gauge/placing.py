"""Which line stands for the tube on one strip: the inspector's, a ruled one, or the one that fits the lands."""

from dataclasses import dataclass, replace

import numpy as np

from qc_service.gauge import reasons
from qc_service.gauge.geometry import Array, Line, carry, median, quantile
from qc_service.gauge.lands import choose_side, lay_line
from qc_service.gauge.level import Level, level
from qc_service.gauge.model import GapSide
from qc_service.gauge.rhythm import Rhythm, rises_and_rhythm
from qc_service.gauge.strip import Rule, Strip
from qc_service.messages import Message

_WAYS = {"up": (0, -1), "down": (0, 1), "left": (-1, 0), "right": (1, 0)}
_LOOSEST_MM = 1.5
_PARALLEL = 0.012


@dataclass(frozen=True, kw_only=True, eq=False)
class Placed:
    """A strip resting on its own lands, before the scale is known."""

    strip: Strip
    seen: Level
    rises: Array
    rhythm: Rhythm | None
    side_known: bool
    doubts: tuple[Message, ...] = ()
    given: Line | None = None  # the inspector's tube line


def place(strip: Strip, gap_side: GapSide, *, flip: bool, tube_line: Array | None) -> Placed:
    side, given = strip.side, None
    doubts: tuple[Message, ...] = ()
    to_strip = np.linalg.inv(strip.to_picture)
    if gap_side != "auto":
        middle = carry(strip.to_picture, [median(strip.x), median(strip.y)])
        dx, dy = np.diff(carry(to_strip, [middle, middle + _WAYS[gap_side]]), axis=0)[0]
        if abs(dy) > 0.3 * abs(dx):
            side = int(np.sign(dy))
        else:
            doubts = (reasons.side_along_trace(),)
    if tube_line is not None:
        given = Line.through(*carry(to_strip, tube_line))
        off = strip.y - given.at(strip.x)
        side, flip = (1 if quantile(off, 0.98) + quantile(off, 0.02) > 0 else -1), False
    if side and not (strip.rule and gap_side == "auto" and not given):
        seen, known = lay_line(strip, side), True
    else:
        seen, known = choose_side(strip)
    if side and seen.side != side:
        # A line may have been ruled along the roofs.
        doubts = (reasons.side_unknown(),) if known and not flip else ()
        seen = lay_line(strip, side)
    if flip:
        seen, known = lay_line(strip, -seen.side), True
    if strip.rule and strip.side != seen.side:
        strip = replace(strip, rule=None)
    rises, rhythm = rises_and_rhythm(seen)
    return Placed(
        strip=strip,
        seen=seen,
        rises=rises,
        rhythm=rhythm,
        side_known=known or bool(side),
        doubts=doubts,
        given=given,
    )


def rule_beside(placed: Placed, others: list[Strip], across_mm: float) -> tuple[Level | None, Message | None]:
    """The trace seen from a ruled line that it does not touch, and any doubt that this is the tube line.

    `across_mm` is the number of units across the strip in a millimetre of the tube.
    """
    strip, seen = placed.strip, placed.seen
    start, stop = strip.x[[0, -1]]
    middle = (start + stop) / 2
    found: list[tuple[float, Rule]] = []
    for rule in strip.beside:
        distance = float(seen.line.at(middle) - rule.line.at(middle))
        cover = (min(stop, rule.stop) - max(start, rule.start)) / (stop - start)
        claimed = any(_lies_between(other, rule, middle, distance) for other in others)
        if (
            cover > 0.4
            and abs(rule.line.slope - seen.line.slope) < (_PARALLEL if rule.certain else _PARALLEL / 2)
            and abs(distance) < _LOOSEST_MM * across_mm
            and not claimed
            and abs(distance) > 0.5 * strip.pen
            and all(abs(distance - other) > strip.pen + 2 for other, _ in found)
        ):
            found.append((distance, rule))
    facing = [each for each in found if each[0] * seen.side > 0 or not placed.side_known]
    if not facing:
        return None, None
    distance, rule = min(facing, key=lambda each: abs(each[0]))
    if not rule.certain:
        return None, reasons.line_beside(abs(distance) / across_mm)
    doubt = reasons.line_beside(abs(distance) / across_mm) if sum(r.certain for _, r in facing) > 1 else None
    return level(strip, rule.line, int(np.sign(distance)) or seen.side), doubt


def _lies_between(other: Strip, rule: Rule, x: float, distance: float) -> bool:
    own = float(np.interp(x, other.x, other.y) - rule.line.at(x))
    return bool(other.x[0] < x < other.x[-1] and 0 < own / distance < 1) if distance else False
