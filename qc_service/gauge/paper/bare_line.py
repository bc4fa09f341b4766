"""Where a trace lies on its ruled line, and where that line runs alone. Lengths are pixels of the view.

The line is heavy where a land is drawn on it, and light elsewhere. Its bare stretches must not be counted as lands.
"""

import numpy as np

from qc_service.gauge.geometry import Array, median, runs
from qc_service.gauge.imaging import smooth
from qc_service.gauge.paper.centre import Stroke

# The line counts as bare only this far below a roof; any nearer, the trace's ink would count as the line's.
MIN_ROOF_CLEARANCE_PENS = 1.5
MIN_WEIGHED_SECTIONS = 5  # of the lands, and of the bare line; the median ink of fewer sections is noise
# The least ratio of a land's ink to the bare line's. With less the two cannot be told apart, so no section is dropped,
# and the trace is sure only from its first gap to its last.
MIN_LAND_INK_RATIO = 1.2
# Each section on the line votes 1 if it is heavy and -1 if it is light.
MAX_BARE_VOTE = -0.7  # the local mean vote in a bare stretch; a higher limit would drop unevenly inked lands too
MIN_BARE_PENS = 6  # the length of a bare stretch; a shorter light one is the pen's own unevenness


def without_bare_line(trace: Stroke, line: Stroke, side: int) -> tuple[Array, tuple[float, float] | None]:
    """Return which sections of a trace, whose gaps stand on `side` of the line, are its own; and a span, or None.

    If lands and bare line look alike, all that were read are kept. The span is then the x from the first gap to the
    last, within which the trace is sure to be there.
    """
    (x, y), width = trace.course.T, trace.pen.width
    height = side * (y - np.interp(x, *line.course.T))
    risen = np.flatnonzero(trace.read & (height > width))
    if not len(risen):
        return trace.read, None
    first, last = risen[0], risen[-1]
    on_line = trace.read & (height < width / 2) & np.isfinite(trace.weights)
    roof_height = np.interp(line.course[:, 0], np.maximum.accumulate(x), height)
    heavy = _usual_weight(trace, on_line & (x > x[first]) & (x < x[last]))
    light = _usual_weight(line, line.alone & (roof_height > MIN_ROOF_CLEARANCE_PENS * width))
    if not heavy > MIN_LAND_INK_RATIO * light:
        return trace.read, (float(x[first]), float(x[last]))
    per_pen = width / median(np.hypot(*np.diff(trace.course, axis=0).T))
    votes = np.where(on_line, np.sign(trace.weights - (heavy + light) / 2), 0)
    kept = trace.read.copy()
    for start, stop in runs(smooth(votes, per_pen) < MAX_BARE_VOTE):
        kept[start:stop] &= stop - start < MIN_BARE_PENS * per_pen
    kept[: first - _land_sections(votes[:first][::-1])] = False
    kept[last + 1 + _land_sections(votes[last + 1 :]) :] = False
    return kept, None


def _usual_weight(stroke: Stroke, where: Array) -> float:
    return median(stroke.weights[where]) if where.sum() >= MIN_WEIGHED_SECTIONS else np.nan


def _land_sections(votes: Array) -> int:
    """Return how many sections the land beyond an outer gap has: as many as give the greatest sum of votes."""
    return int(np.append(0, np.cumsum(votes)).argmax())
