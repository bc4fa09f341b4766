"""The straight lines that run beside a curve, and how far its lands stand off each."""

from dataclasses import dataclass, replace

import numpy as np

from qc_service.gauge.candidate import Rule
from qc_service.gauge.geometry import Array, Line, median, quantile
from qc_service.gauge.tube.lands import first_lands, on_lands
from qc_service.gauge.tube.outline import Outline

MIN_CLEARANCE_PENS = 1.2  # between the trace and a line; nearer than this, the trace's ink moves the line's centre
MIN_LINE_POINTS = 6  # a line with fewer points clear of the trace is ignored, since its slope would be unreliable
MIN_COVER_SHARE = 0.4  # of the curve's length; a line that runs beside less of it is some other mark
MAX_SLOPE = 0.012  # rise over run, of a line against the lands; a steeper one was not ruled along them
# A line's height is measured in this many parts; with fewer, it could not follow a curled or taped sheet.
LINE_PARTS = 12
# This quantile of the lands' heights over a line is the least play, which decides whether a shell is loose. The minimum
# is not used, since one speck could make a loose shell seem to touch.
LEAST_PLAY_QUANTILE = 0.03
PLAY_QUANTILE = 0.2  # of the lands' heights over a line; below the median, so that a lifted land does not raise it
# Ink in most of this many parts of the curve's length is hatching; with few parts, a label would pass for it.
HATCH_PARTS = 10


@dataclass(frozen=True, kw_only=True, eq=False)
class Beside:
    """A line in a curve's level frame. Play is the height of the lands above it."""

    rule: Rule
    points: Array  # where it runs clear of the curve
    line: Line
    cover: float  # the share of the curve's length that it runs along
    play: float  # of the lower lands
    least_play: float

    def at(self, x: Array) -> Array:
        """Return the line's height at each x. It follows a bend or a seam as far as the points show one."""
        parts = np.array_split(self.points, min(len(self.points), LINE_PARTS))
        places = [median(part[:, 0]) for part in parts]
        return self.line.at(x) + np.interp(x, places, [median(p[:, 1] - self.line.at(p[:, 0])) for p in parts])


def lines_beside(outline: Outline, rules: tuple[Rule, ...]) -> list[Beside]:
    """Return the rules that run along the curve's lands, in its level frame. An inspector's line always counts."""
    level, found = outline.level, []
    lands = level.points.compress(on_lands(level.points[:, 0], first_lands(outline)) >= 0, axis=0)
    for rule in rules if len(lands) else ():
        points = level.own(rule.points)
        over = np.interp(points[:, 0], level.x, level.height, left=np.nan, right=np.nan) - points[:, 1]
        points = points if rule.given else points[np.abs(over) > MIN_CLEARANCE_PENS * level.candidate.pen]
        ends = level.own(np.column_stack([rule.span, np.interp(rule.span, *rule.points.T)]))[:, 0]
        cover = float(np.ptp(ends.clip(*level.x[[0, -1]])) / np.ptp(level.x))
        if len(points) < MIN_LINE_POINTS:
            continue
        line = Line.fit(*points.T).refit(*points.T, least_scatter=level.candidate.pixel)
        if rule.given or _runs_along(line, cover):
            beside = Beside(rule=rule, points=points, line=line, cover=cover, play=0, least_play=0)
            play = lands[:, 1] - beside.at(lands[:, 0])
            least, lower = quantile(play, LEAST_PLAY_QUANTILE), quantile(play, PLAY_QUANTILE)
            found.append(replace(beside, play=lower, least_play=least))
    return found


def _runs_along(line: Line, cover: float) -> bool:
    """Return whether a line is parallel to the lands and runs beside enough of the curve."""
    return cover >= MIN_COVER_SHARE and abs(line.slope) < MAX_SLOPE


def is_filled_beneath(outline: Outline, line: Beside) -> bool:
    """Return whether hatching fills the space between the lands and a line.

    The line is then the far side of a wall drawn in section, and not the tube inside a loose shell.
    """
    x, height = outline.level.other_ink.T
    midway = np.abs(height - line.line.at(x) - line.play / 2) < line.play / 4
    counts, _ = np.histogram(x[midway], HATCH_PARTS, (outline.level.x[0], outline.level.x[-1]))
    return bool((counts > 0).mean() > 0.5)
