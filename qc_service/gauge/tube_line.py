"""Which of the straight lines beside a strip stands for the tube's surface, if any does.

`paper.lines` has judged each line by its looks. This judges it by its place. A line's play is its distance below the
lands, in the candidate's units. It is about 0 for a line that touches them.
"""

from dataclasses import dataclass

import numpy as np

from qc_service.gauge import reasons
from qc_service.gauge.geometry import carry, median
from qc_service.gauge.placing import Placed
from qc_service.gauge.scale import Sizes
from qc_service.gauge.tube.beside import Beside, is_filled_beneath
from qc_service.language.messages import Message

MIN_PLAY_MM = 0.02  # a line nearer the lands may be a tangent that was laid a little off, and shows no loose shell
# The loosest published shell has 0.5 mm of play. Beyond this, a ruled line needs a person, and a line
# that only may be ruled is ignored.
MAX_SURE_PLAY_MM = 0.7
MAX_PLAY_MM = 1.5  # a line further from the lands cannot be the tube's, and is ignored
# Of the trace's length; a shorter line may be an underline, so a person must confirm that it shows a loose shell.
MIN_LINE_COVER = 0.75
MIN_CHART_SLOPE = 0.002  # of a line to the lands; a tube line is more nearly parallel, and must not pass for a chart's
# Two lines are a chart's frame only if one slopes against the lands this many times more than against the other. With
# less, a tube line ruled by hand could be ignored as part of a frame.
MIN_CHART_SLOPE_RATIO = 10
MAX_CHART_OVERRUN_SHARE = 0.06  # of a line's length; two lines that end further apart are not one chart's frame


@dataclass(frozen=True)
class TubeLine:
    """The ruled line to measure from. Without one, the tube line is fitted to the lands."""

    line: Beside | None = None
    loose: bool = False  # the trace never touches it
    doubt: Message | None = None


def choose_tube_line(strip: Placed, strips: list[Placed], sizes: Sizes) -> TubeLine:
    """Return the tube line of one of the `strips`. An inspector's line outranks any on the sheet."""
    if given := next((line for line in strip.lines if line.rule.given), None):
        return TubeLine(given, loose=given.least_play > sizes.edge)
    least, reach = MIN_PLAY_MM * sizes.across_mm, _reach(strip, strips, sizes)
    # What stands on a line that merges with the lands may be the gaps, so there its looks do not count against it.
    lines = [line for line in strip.lines if abs(line.play) < strip.candidate.pen or _may_be_tube_line(line, strip)]
    far = MAX_SURE_PLAY_MM * sizes.across_mm
    beside = [line for line in lines if least <= line.play < (reach if line.rule.kind == "ruled" else min(reach, far))]
    touching = [line for line in lines if -least < line.play < least]
    # A line that only may be ruled along the lands must not hide one that shows a loose shell.
    if touching and (not beside or any(line.rule.kind == "ruled" for line in touching)):
        line = min(touching, key=lambda each: abs(each.play))
        if line.play > sizes.edge:
            return TubeLine(doubt=reasons.line_nearly_touches(line.play / sizes.across_mm))
        return TubeLine(line)
    if not beside:
        return TubeLine()
    line = min(beside, key=lambda each: each.play)
    sure = not touching and _shows_loose_shell(line, strip, reach, sizes)
    doubt = None if sure else reasons.line_beside(line.play / sizes.across_mm)
    return TubeLine(line, loose=True, doubt=doubt) if line.rule.kind == "ruled" else TubeLine(doubt=doubt)


def _reach(strip: Placed, strips: list[Placed], sizes: Sizes) -> float:
    """Return the greatest play that the strip's line can have. A line beyond another strip is that strip's."""
    level, reach = strip.outline.level, MAX_PLAY_MM * sizes.across_mm
    for other in (each.candidate for each in strips if each is not strip):
        x, height = map(median, level.from_picture(carry(other.to_picture, other.points)).T)
        if level.x[0] < x < level.x[-1] and height < 0:
            reach = min(reach, -height)
    return reach


def _may_be_tube_line(line: Beside, strip: Placed) -> bool:
    """Return False for a line with another purpose, or a doubtful one that belongs to a chart."""
    above = [each for each in strip.lines if each.play < 0 and each.rule.kind == "furniture"]
    return line.rule.kind == "ruled" or (line.rule.kind == "unsure" and not any(_are_paired(line, o) for o in above))


def _are_paired(line: Beside, other: Beside) -> bool:
    """Return whether two lines end together, and are parallel to each other but not to the lands, as a frame's are."""
    ends_apart = np.abs(np.subtract(line.rule.span, other.rule.span)).max() / np.ptp(line.rule.span)
    askew = max(MIN_CHART_SLOPE, MIN_CHART_SLOPE_RATIO * abs(line.line.slope - other.line.slope))
    return bool(ends_apart < MAX_CHART_OVERRUN_SHARE and abs(line.line.slope) > askew)


def _shows_loose_shell(line: Beside, strip: Placed, reach: float, sizes: Sizes) -> bool:
    """Return whether all the evidence says that this line, which the trace does not touch, stands for the tube."""
    outline = strip.outline
    further = [each for each in strip.lines if line.play + 2 * strip.candidate.pen < each.play < reach]
    return (
        line.rule.kind == "ruled"
        and line.cover > MIN_LINE_COVER
        and line.least_play > sizes.edge
        and line.play < MAX_SURE_PLAY_MM * sizes.across_mm
        and not further  # it could be one of several, as between a chart's trace and its axis
        and outline.rhythm is not None  # with no regular gaps above it, these could be any two lines
        and outline.depth > sizes.depth
        and not is_filled_beneath(outline, line)
    )
