"""A last look beside the lands for a line that is dashed, too faint for the ink map, or hidden on a line of the grid.

Missing one would report a loose shell as a tight one. Along its whole length even a faint line stands out. Lengths are
pixels of the view, and darkness is a share of the paper's light.
"""

import cv2
import numpy as np

from qc_service.gauge.candidate import Rule
from qc_service.gauge.geometry import Array, Line, quantile, resting_line
from qc_service.gauge.imaging import middle, sample_lattice, smooth
from qc_service.gauge.paper.centre import Pen, Stroke
from qc_service.gauge.paper.ink import as_elsewhere
from qc_service.gauge.paper.line_marks import marks_on
from qc_service.gauge.paper.lines import LINE_CORE_PX, MIN_SOLID_SHARE, is_printed
from qc_service.gauge.paper.view import MAX_REACH_LENGTH_PX, View

ROW_STEP_PX = 0.5  # between the rows that are sampled, so that a thin line cannot fall between two
PARTS = 5  # of the trace's length; a line must show in all but one, so a word or a dimension does not count
PART_SAMPLES = 9  # along a row in each part; their median ignores the strokes that cross the row
REACH_SHARE = 0.08  # of the trace's length is searched below the lands; a line further off is not the tube's
# The slopes tried, relative to the lands' line; with a narrower range, an error in that line would hide a faint one.
SLOPES = np.linspace(-0.004, 0.004, 13)
# The greatest width of a faint line; a wider dark band counts as shadow. Rows this near a known line are skipped, so
# that it is not found again; with more, a faint line beside it would be missed.
MAX_WIDTH_PX = 8
# The search starts a pen's width plus this below the lands; any nearer, the trace's own blur would pass for a line.
TRACE_MARGIN_PX = 2.7
# Grid repeats sampled beyond the searched rows; a printed line is taken out only if it is seen twice more.
GRID_MARGIN_REPEATS = 2.2
# The darkness of a printed line's repeats is multiplied by this and subtracted. With less, uneven print would pass for
# a drawn line; with more, a line drawn on the grid would be missed.
MAX_GRID_EXCESS = 1.25
MIN_DARKNESS = 0.07  # of the paper's light; paler rows come from the paper's texture and from JPEG
MIN_PEN_DARKNESS_SHARE = 0.12  # of the trace's darkness; a paler line was rubbed out
# This quantile of the rows' darkness is the paper's clutter; a much higher one would measure the line, and reject it.
CLUTTER_QUANTILE = 0.7
MIN_CLUTTER_RATIO = 2.5  # of a line's darkness to the clutter; with less, remains of the grid would pass for a line
MIN_SURE_DARKNESS = 0.12  # of the paper's light; a paler line is too vague to measure δ from, so a person is asked
CENTROID_ROWS = 3  # on each side of the darkest row give the line's centre; more would take in other ink
CENTROID_POWER = 3  # of the darkness, as the weight, so that the paper in those rows does not pull the centre
BEYOND_START_SHARE = 0.025  # of the trace's length past each end is skipped, since a ruled line may overrun so far
# How far past each end the line is looked for, as a share of the trace's length; further out may be off the sheet.
BEYOND_STOP_SHARE = 0.04
# A line that keeps this share of its darkness beyond both ends of the trace is ignored as a fold or as print. With
# less, a tube line that was ruled too long could be ignored too.
MIN_FOLD_DARKNESS = 0.75
# A line that keeps this share of its darkness beyond either end of the trace may be a fold, so a person is asked.
MAX_STOPPED_DARKNESS = 0.4
# The least light to divide by, as a share of the paper's usual light; with less, a dark desk's noise looks like ink.
MIN_PAPER_LIGHT_SHARE = 0.17
SOLID_PART_SAMPLES = 3  # in each of SOLID_PARTS; their median ignores a speck
SOLID_PARTS = 60  # of the line are checked for breaks; with far fewer, a chart's dashed line would seem solid


def faint_line(view: View, stroke: Stroke, side: int, known: list[Rule], strokes: list[Stroke]) -> Rule | None:
    """Return such a line beside the trace `stroke`, whose gaps lie on `side`, unless it is among the `known`.

    `strokes` are the traces and the long lines, whose ink is no mark on it.
    """
    trace = stroke.course.compress(stroke.read, axis=0)
    span = float(trace[:, 0].min()), float(trace[:, 0].max())
    found = _darkest_row(view, resting_line(trace, side), span, side, stroke.pen, known)
    if found is None:
        return None
    line, darkness = found
    x = np.linspace(*span, SOLID_PARTS * SOLID_PART_SAMPLES)
    outside = np.linspace(BEYOND_START_SHARE, BEYOND_STOP_SHARE, PART_SAMPLES) * min(
        span[1] - span[0], MAX_REACH_LENGTH_PX
    )
    own, *beyond = (_along(view, line, side, each, 1)[0] for each in (x, span[0] - outside, span[1] + outside))
    marks = marks_on(view, line, span, stroke.pen.width, 0, strokes)
    if min(beyond) > MIN_FOLD_DARKNESS * own or marks == "in_use" or (not view.repeat and is_printed(view, line, span)):
        return None
    solid = (_along(view, line, side, x, SOLID_PARTS) > own / 2).mean() > MIN_SOLID_SHARE
    sure = max(beyond) < MAX_STOPPED_DARKNESS * own and darkness > MIN_SURE_DARKNESS and solid and marks == "bare"
    return Rule(points=np.column_stack([x, line.at(x)]), span=span, kind="ruled" if sure else "unsure")


def _darkest_row(
    view: View, lands: Line, span: tuple[float, float], side: int, pen: Pen, known: list[Rule]
) -> tuple[Line, float] | None:
    """Return the darkest line nearly parallel to the lands, and its darkness, or None if none stands out.

    This is a Radon transform over a narrow range of slopes, with an order statistic in place of the sum.
    """
    length = span[1] - span[0]
    reach = REACH_SHARE * min(length, MAX_REACH_LENGTH_PX)
    margin = GRID_MARGIN_REPEATS * view.repeat if view.repeat else MAX_WIDTH_PX
    below = np.arange(-margin, reach + margin, ROW_STEP_PX)
    dark = extra = _darkness(view, lands, side, np.linspace(*span, PARTS * PART_SAMPLES), below, PARTS)
    if view.repeat:
        # Blurred, a line that has merged with a printed one shows as more ink than the others have.
        both, repeat = (dark, smooth(dark, LINE_CORE_PX / ROW_STEP_PX)), view.repeat / ROW_STEP_PX
        extra = np.maximum(*(each - MAX_GRID_EXCESS * as_elsewhere(each, repeat)[1] for each in both))
    extra = cv2.dilate(extra, np.ones((3, 1), np.uint8))
    centres = span[0] + length * (np.arange(PARTS) + 0.5) / PARTS
    rows = np.flatnonzero((below > pen.width + TRACE_MARGIN_PX) & (below < reach))
    shifts = np.rint(SLOPES[:, None] * (centres - centres.mean()) / ROW_STEP_PX).astype(int)
    along = extra[np.clip(rows[:, None, None] + shifts, 0, len(below) - 1), np.arange(PARTS)]
    for rule in known:
        if rule.kind == "furniture" or np.ptp(rule.span) > length / 2:
            off = side * (lands.at(centres.mean()) - np.interp(centres.mean(), *rule.points.T))
            along[np.abs(below[rows] - off) < MAX_WIDTH_PX] = 0
    score = np.sort(along, axis=2)[..., 1]
    least = max(MIN_DARKNESS, MIN_PEN_DARKNESS_SHARE * pen.darkness)
    if not score.size or score.max() < max(least, MIN_CLUTTER_RATIO * quantile(score, CLUTTER_QUANTILE)):
        return None
    row, slope = np.unravel_index((score + along.mean(axis=2) / 2).argmax(), score.shape)  # the mean breaks ties
    near = (rows[row] + shifts[slope] + np.arange(-CENTROID_ROWS, CENTROID_ROWS + 1)[:, None]).clip(0, len(below) - 1)
    offsets = np.average(below[near], axis=0, weights=dark[near, np.arange(PARTS)] ** CENTROID_POWER + 1e-9)
    return Line.fit(centres, lands.at(centres) - side * offsets), float(score[row].max())


def _along(view: View, line: Line, side: int, x: Array, parts: int) -> Array:
    """Return the line's own darkness in each of so many parts of `x`."""
    across = np.arange(-MAX_WIDTH_PX, MAX_WIDTH_PX + ROW_STEP_PX, ROW_STEP_PX)
    dark = smooth(_darkness(view, line, side, x, across, parts), 1 / ROW_STEP_PX)
    return dark[np.abs(across) <= LINE_CORE_PX].max(axis=0)


def _darkness(view: View, line: Line, side: int, x: Array, below: Array, parts: int) -> Array:
    """Return the darkness of the rows that lie `below` the line, indexed by row and by part of `x`."""
    frame = view.to_fine @ np.array([[1, 0, 0], [line.slope, -side, line.offset], [0, 0, 1]])
    light = middle(sample_lattice(view.fine_grey, frame, x, below).reshape(len(below), parts, -1))
    paper = cv2.morphologyEx(light, cv2.MORPH_CLOSE, np.ones((int(MAX_WIDTH_PX / ROW_STEP_PX) + 1, 1), np.uint8))
    return (paper - light) / paper.clip(MIN_PAPER_LIGHT_SHARE * view.blank[0] + 1)
