"""Whether a long straight line was ruled to stand for the tube. Coordinates and lengths are pixels of the view.

A line needs evidence to count: it stops on the paper, and nothing else stands on it. It is ignored if the evidence
shows another purpose. Otherwise it is `unsure`, and a person is asked if it lies where a tube line could.
"""

from collections.abc import Sequence

import cv2
import numpy as np

from qc_service.gauge.candidate import LineKind
from qc_service.gauge.geometry import Line, quantile, runs
from qc_service.gauge.imaging import grey, smooth
from qc_service.gauge.paper.centre import Pen, Stroke
from qc_service.gauge.paper.line_marks import marks_on
from qc_service.gauge.paper.view import View

PAPER_EDGE = 12  # a line this near the edge of the paper, or ending this near it, belongs to the edge
MARK_SHADE = 0.175  # of the line's own darkness; paler ink beside it is what is left of the grid
MIN_STREAK_OVERRUN = 0.03  # of the trace's length, at each end; a tight crop cuts off a ruled line with less
SOLID_SHARE = 0.93  # of its length: a grid line does not stay this dark once the grid is taken out
PRINTED_SHADE = 0.5  # of a line's darkness: parallel lines at least this dark are its like
PRINTED_LIKES = 2, 4  # on a known grid, and on paper without one
PRINTED_SLOPE = 0.004  # against the grid
PRINTED_REACH = 3.3, 1 / 6  # repeats of the grid, or of the line's length, within which its likes are sought
SAME_ROW_PX = 4.5  # two rows of ink that are nearer than this are one line
CREASE_WEIGHT = 0.3  # of the trace's ink
THICKEST = 2.2  # of the trace's width
FADES = 0.65  # of its darkness is still there beyond a line that only seems to end
AS_DARK = 0.6  # of the trace's darkness: such a line needs only one free end
PAPER_TONE, RULED_TONE = 80, 0.94  # the percentile of the light that is bare paper; and a printed line's share of that
GRID_ROWS = 0.25, 0.03  # of the rows are printed where there is a grid, at least, and where there is none, at most
SAME_PAPER = 0.025  # of the light, on either side of an end


def kind_of_line(
    view: View, line: Line, span: tuple[float, float], own: Pen, trace: Stroke, strokes: Sequence[Stroke]
) -> LineKind:
    """Return whether the line, drawn with the pen `own` over the x of `span`, looks ruled as the tube line of `trace`.

    `strokes` are the sheet's traces and other long lines, whose ink is no mark on this line.
    """
    middle, pen = sum(span) / 2, trace.pen
    if view.inside_by(middle, line.at(middle)) < PAPER_EDGE or own.width > THICKEST * pen.width:
        return "furniture"
    marks = marks_on(view, line, span, own.width, MARK_SHADE * 255 * own.darkness, strokes)
    if marks == "in_use" or _crosses_the_scan(view, line, span, trace):
        return "furniture"
    x = np.arange(*span)
    free = [_stops_on_paper(view, line, end, way) for end, way in zip(span, (-1, 1), strict=True)]
    solid = view.inked(x, line.at(x)).mean() > SOLID_SHARE
    if not (all(free) and solid) and is_printed(view, line, span):
        # No printed line stops on the paper, but one that was ruled along it does.
        return "unsure" if view.repeat and any(free) else "furniture"
    if not any(free) and own.darkness * own.width < CREASE_WEIGHT * pen.darkness * pen.width:
        return "furniture"
    ends_on_paper = all(free) or (any(free) and own.darkness > AS_DARK * pen.darkness)
    return "ruled" if marks == "bare" and ends_on_paper else "unsure"


def _crosses_the_scan(view: View, line: Line, span: tuple[float, float], trace: Stroke) -> bool:
    """Return whether the line runs from edge to edge of a whole scan, well beyond the trace, as a streak does."""
    start, stop = trace.course[:, 0].min(), trace.course[:, 0].max()
    overruns = min(start - span[0], span[1] - stop) > MIN_STREAK_OVERRUN * (stop - start)
    return view.is_whole_scan and overruns and all(view.inside_by(x, line.at(x)) < PAPER_EDGE for x in span)


def is_printed(view: View, line: Line, span: tuple[float, float]) -> bool:
    """Whether this is one of the paper's own lines, as a few more just like it show."""
    if view.repeat and abs(line.slope) > PRINTED_SLOPE:
        return False
    reach = int(max(PRINTED_REACH[0] * (view.repeat or 0), PRINTED_REACH[1] * (span[1] - span[0])))
    x, offsets = np.linspace(*span, 32), np.arange(-2 * reach, 2 * reach + 1) / 2
    rows = np.sort(grey(view.seen(x, line.at(x) + offsets[:, None])), axis=1)[:, 3:24].mean(axis=1, dtype=np.float32)
    dark = smooth(cv2.morphologyEx(rows[None], cv2.MORPH_BLACKHAT, np.ones((1, 31), np.uint8))[0], 2)
    own = dark[np.abs(offsets) < 1.5].max()
    alike = [offsets[start] for start, _ in runs(dark > PRINTED_SHADE * own) if abs(offsets[start]) > SAME_ROW_PX]
    if view.repeat:
        alike = [at for at in alike if abs((at / view.repeat + 0.5) % 1 - 0.5) * view.repeat < SAME_ROW_PX]
    return len(alike) >= PRINTED_LIKES[not view.repeat]


def _stops_on_paper(view: View, line: Line, x: float, way: int) -> bool:
    """A pen is lifted on the sheet, while a fold or a scanner's streak runs to its edge."""
    if view.inside_by(x, line.at(x)) < PAPER_EDGE:
        return False
    reach = np.arange(PAPER_EDGE) + 3
    along, across = x + way * np.concatenate([-reach, reach + 1])[:, None], np.arange(-20, 21)
    values = np.atleast_3d(view.seen(along, line.at(along) + across))
    before, beyond = values.reshape(2, -1, values.shape[2]).transpose(0, 2, 1)
    tones = [np.percentile(each, PAPER_TONE, axis=1) for each in (before, beyond)]
    printed = [(each.mean(axis=0) < RULED_TONE * quantile(each.mean(axis=0), 0.9)).mean() for each in (before, beyond)]
    grid_ends = printed[0] > GRID_ROWS[0] and printed[1] < GRID_ROWS[1]
    rows = values.mean(axis=2).reshape(2, len(reach), -1)[..., np.abs(across) <= 1].mean(axis=(1, 2))
    fades = tones[1].mean() - rows[1] > FADES * (tones[0].mean() - rows[0])
    return bool(not fades and np.abs(tones[0] - tones[1]).max() < SAME_PAPER * tones[0].max() and not grid_ends)
