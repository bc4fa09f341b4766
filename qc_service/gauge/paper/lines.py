"""Whether a long straight line was ruled to stand for the tube. Coordinates and lengths are pixels of the view.

A line needs evidence to count: it stops on the paper, and nothing else stands on it. It is ignored if the evidence
shows another purpose. Otherwise it is `unsure`, and a person is asked if it lies where a tube line could.
"""

from collections.abc import Sequence

import cv2
import numpy as np

from qc_service.gauge.candidate import LineKind
from qc_service.gauge.geometry import Line, runs
from qc_service.gauge.imaging import grey, smooth
from qc_service.gauge.paper.centre import Stroke
from qc_service.gauge.paper.line_marks import marks_on
from qc_service.gauge.paper.pen import Pen
from qc_service.gauge.paper.roofs import MIN_ROOF_SHADE
from qc_service.gauge.paper.view import View

# A line this near the paper's edge is ignored as its shadow, and one that ends this near it may go on beyond it. It is
# also the length of paper that is compared before and beyond a line's end.
PAPER_EDGE_PX = 12
MAX_LINE_PENS = 2.2  # of the trace's width; a wider line is a copier's border or a strip of tape
MARK_DARKNESS_SHARE = 0.175  # of the line's own darkness; paler ink beside it is what is left of the grid
# A line from edge to edge of a scan is a streak if it passes both ends of the trace by this share of the trace's
# length. With less, a tube line that a tight crop cuts off would be ignored as a streak.
MIN_STREAK_OVERRUN = 0.03
# The share of a solid line that is inked; with less, the remains of a printed line could pass for a ruled one. A person
# is asked about a faint line that is not solid (faint.py).
MIN_SOLID_SHARE = 0.93
MAX_CREASE_INK_SHARE = 0.3  # of the trace's darkness times width; a paler line with no end on the paper is a fold
# A line with only one end on the paper needs this share of the trace's darkness, or it may be a fold and is `unsure`.
MIN_LIKE_TRACE_DARKNESS = 0.6

# A line that the paper was printed with has others just like it.
MAX_PRINTED_SLOPE = 0.004  # rise over run, against the grid; a line that slopes more was drawn, not printed
PRINTED_REACH_REPEATS = 3.3  # grid repeats searched on each side; with fewer, too few heavy lines would be seen
PRINTED_REACH_SHARE = 1 / 6  # of the line's length is searched at least, or too few lines of a notebook would be seen
PRINTED_SAMPLES = 32  # along each row; with far fewer, a crossing stroke would darken the whole row
PRINTED_KEPT = slice(3, 24)  # of those samples from dark to light, so that crossing strokes and worn spots do not count
# The width, in half pixels, of the window that gives the paper's grey; in a wider one, shadows would pass for lines.
PRINTED_WINDOW_ROWS = 31
MIN_LIKE_DARKNESS = 0.5  # of the line's darkness; with less, the grid's fine lines would count as copies of it
MIN_LIKES_ON_GRID = 2  # similar lines, whole repeats away, show that it is printed; one may be another drawn line
# With no grid, this many similar lines at any spacing show that a line is printed; a trace and a table can give three.
MIN_LIKES_WITHOUT_GRID = 4
# Rows nearer than this are one line; with less, a line's own edge would count as a copy of it. It is also how far a
# copy may lie from a whole number of grid repeats.
SAME_ROW_PX = 4.5
# A line's darkness is read this far to each side of its centre; further out is paper or other ink. It is also the blur
# that shows a line merged with a printed one (faint.py).
LINE_CORE_PX = 1.5

# At a true end the paper goes on unchanged, and the line does not.
END_WINDOW_PX = 20  # on each side of the line, where paper is compared across an end; less would show no grid rows
END_GAP_PX = 3  # is skipped before and beyond an end, or an error in its place would mix the two sides
# This percentile of the light in that window is bare paper; a lower one would fall on the lines of a fine grid.
PAPER_PERCENTILE = 80
MAX_TONE_CHANGE = 0.025  # of the paper's light, across an end; a greater change is the sheet's edge on a white lid
MAX_FADED_DARKNESS = 0.65  # of the line's; with more beyond it, the line only seems to end, as a fading fold does
PRINTED_ROW_LIGHT = 0.94  # of the paper's light; a darker row counts as printed, and nearer 1 the grain would too
# There is a grid before an end if more than this share of the rows are printed; fewer may be the line alone.
MIN_GRID_ROWS_SHARE = 0.25
# If less than this share of the rows beyond an end are printed, the grid stops there too. The line may then be one of
# the grid's, so that end does not count as a place where a pen was lifted.
MAX_MARGIN_ROWS_SHARE = 0.03


def kind_of_line(
    view: View, line: Line, span: tuple[float, float], own: Pen, trace: Stroke, strokes: Sequence[Stroke]
) -> LineKind:
    """Return whether the line, drawn with the pen `own` over the x of `span`, looks ruled as the tube line of `trace`.

    `strokes` are the sheet's traces and other long lines, whose ink is no mark on this line.
    """
    middle, pen = sum(span) / 2, trace.pen
    if view.inside_by(middle, line.at(middle)) < PAPER_EDGE_PX or own.width > MAX_LINE_PENS * pen.width:
        return "furniture"
    marks = marks_on(view, line, span, own.width, MARK_DARKNESS_SHARE * 255 * own.darkness, strokes)
    if marks == "in_use" or _crosses_the_scan(view, line, span, trace):
        return "furniture"
    free = [_stops_on_paper(view, line, end, way) for end, way in zip(span, (-1, 1), strict=True)]
    if not (all(free) and _is_solid(view, line, span)) and is_printed(view, line, span):
        # No printed line stops on the paper, but one that was ruled along it does.
        return "unsure" if view.repeat and any(free) else "furniture"
    if not any(free) and own.darkness * own.width < MAX_CREASE_INK_SHARE * pen.darkness * pen.width:
        return "furniture"
    ends_on_paper = all(free) or (any(free) and own.darkness > MIN_LIKE_TRACE_DARKNESS * pen.darkness)
    rubbed_out = pen.darkness < MIN_ROOF_SHADE * own.darkness  # the true trace may then lie unseen on the line
    return "ruled" if marks == "bare" and ends_on_paper and not rubbed_out else "unsure"


def _is_solid(view: View, line: Line, span: tuple[float, float]) -> bool:
    x = np.arange(*span)
    return bool(view.inked(x, line.at(x)).mean() > MIN_SOLID_SHARE)


def _crosses_the_scan(view: View, line: Line, span: tuple[float, float], trace: Stroke) -> bool:
    """Return whether the line runs from edge to edge of a whole scan, well beyond the trace, as a streak does."""
    start, stop = trace.course[:, 0].min(), trace.course[:, 0].max()
    overruns = min(start - span[0], span[1] - stop) > MIN_STREAK_OVERRUN * (stop - start)
    return view.is_whole_scan and overruns and all(view.inside_by(x, line.at(x)) < PAPER_EDGE_PX for x in span)


def is_printed(view: View, line: Line, span: tuple[float, float]) -> bool:
    """Return whether this is one of the paper's own lines, as a few parallel ones just like it show."""
    if view.repeat and abs(line.slope) > MAX_PRINTED_SLOPE:
        return False
    reach = int(max(PRINTED_REACH_REPEATS * (view.repeat or 0), PRINTED_REACH_SHARE * (span[1] - span[0])))
    x, offsets = np.linspace(*span, PRINTED_SAMPLES), np.arange(-2 * reach, 2 * reach + 1) / 2
    samples = np.sort(grey(view.seen(x, line.at(x) + offsets[:, None])), axis=1)
    rows = samples[:, PRINTED_KEPT].mean(axis=1, dtype=np.float32)
    dark = smooth(cv2.morphologyEx(rows[None], cv2.MORPH_BLACKHAT, np.ones((1, PRINTED_WINDOW_ROWS), np.uint8))[0], 2)
    own = dark[np.abs(offsets) < LINE_CORE_PX].max()
    alike = [offsets[start] for start, _ in runs(dark > MIN_LIKE_DARKNESS * own) if abs(offsets[start]) > SAME_ROW_PX]
    if not view.repeat:
        return len(alike) >= MIN_LIKES_WITHOUT_GRID
    in_step = [at for at in alike if abs((at / view.repeat + 0.5) % 1 - 0.5) * view.repeat < SAME_ROW_PX]
    return len(in_step) >= MIN_LIKES_ON_GRID


def _stops_on_paper(view: View, line: Line, x: float, way: int) -> bool:
    """Return whether a pen was lifted at this end, with the same paper beyond it. `way` is -1 at the left end."""
    if view.inside_by(x, line.at(x)) < PAPER_EDGE_PX:
        return False
    reach, across = np.arange(PAPER_EDGE_PX) + END_GAP_PX, np.arange(-END_WINDOW_PX, END_WINDOW_PX + 1)
    along = x + way * np.concatenate([-reach, reach + 1])[:, None]
    # The first index is 0 before the end and 1 beyond it; then come the column, the row and the colour.
    values = np.atleast_3d(view.seen(along, line.at(along) + across)).reshape(2, len(reach), len(across), -1)
    tones, rows = np.percentile(values, PAPER_PERCENTILE, axis=(1, 2)), values.mean(axis=(1, 3))
    darkness = tones.mean(axis=1) - rows[:, np.abs(across) < LINE_CORE_PX].mean(axis=1)
    printed = (rows < PRINTED_ROW_LIGHT * tones.mean(axis=1, keepdims=True)).mean(axis=1)
    return bool(
        darkness[1] <= MAX_FADED_DARKNESS * darkness[0]
        and np.abs(tones[0] - tones[1]).max() < MAX_TONE_CHANGE * tones[0].max()
        and not (printed[0] > MIN_GRID_ROWS_SHARE and printed[1] < MAX_MARGIN_ROWS_SHARE)
    )
