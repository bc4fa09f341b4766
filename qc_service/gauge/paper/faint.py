"""A last look beside the lands for a ruled line that was too faint for the ink map, or hid on a line of the grid.

Missing one would report a loose shell as a tight one. Along its whole length even a faint line stands out.
"""

import cv2
import numpy as np

from qc_service.gauge.geometry import Array, Line, quantile
from qc_service.gauge.imaging import grey, middle, sample_lattice, smooth
from qc_service.gauge.paper.centre import Pen
from qc_service.gauge.paper.ink import as_elsewhere
from qc_service.gauge.paper.rules import is_dimension_row
from qc_service.gauge.paper.view import View
from qc_service.gauge.strip import Rule, Strip

_STEP = 0.5
_PARTS = 5
_REACH = 0.08  # of the trace's length
_SLOPES = np.linspace(-0.003, 0.003, 13)


def faint_line(view: View, strip: Strip, lands: Line, side: int, pen: Pen, known: list[Line]) -> Rule | None:
    start, stop = strip.x[[0, -1]]
    length, repeat = stop - start, view.paper.repeat
    reach = _REACH * min(length, 1600)
    margin = 2.2 * repeat if repeat else 12
    below = np.arange(-margin, reach + margin, _STEP)
    dark = _darkness(view, lands, side, np.linspace(start, stop, _PARTS * 9), below, _PARTS)
    extra = dark
    if repeat:
        # Blurred, a line that has merged with a printed one shows as more ink than the others have.
        blurred = smooth(dark, 1.5 / _STEP)
        extra = np.maximum(*(each - 1.25 * as_elsewhere(each, repeat / _STEP)[1] for each in (dark, blurred)))
    extra = cv2.dilate(extra, np.ones((3, 1), np.uint8))
    centres = start + length * (np.arange(_PARTS) + 0.5) / _PARTS
    rows = np.flatnonzero((below > pen.width + 2.5) & (below < reach))
    shifts = np.rint(_SLOPES[:, None] * (centres - centres.mean()) / _STEP).astype(int)
    along = extra[np.clip(rows[:, None, None] + shifts, 0, len(below) - 1), np.arange(_PARTS)]
    for line in known:
        along[np.abs(below[rows] + side * (line.at(centres[2]) - lands.at(centres[2]))) < 7] = 0
    score = np.sort(along, axis=2)[..., 1]
    if not score.size or score.max() < max(0.07, 0.12 * pen.darkness, 2.5 * quantile(score, 0.7)):
        return None
    row, slope = np.unravel_index((score + 0.3 * along.mean(axis=2)).argmax(), score.shape)
    near = np.clip(rows[row] + shifts[slope] + np.arange(-3, 4)[:, None], 0, len(below) - 1)
    weights = dark[near, np.arange(_PARTS)] ** 3 + 1e-9
    line = Line.fit(centres, lands.at(centres) - side * (below[near] * weights).sum(axis=0) / weights.sum(axis=0))
    # A fold goes on beyond both ends of the trace, where a ruled line stops.
    across, outside = np.arange(-10, 10.1, _STEP), np.linspace(0.025, 0.04, 9) * min(length, 1600)
    own, *beyond = (
        smooth(_darkness(view, line, side, x, across, 1), 1 / _STEP)[17:24].max()
        for x in (np.linspace(start, stop, 31), start - outside, stop + outside)
    )
    goes_on = [each > 0.75 * own for each in beyond]
    if all(goes_on) or is_dimension_row(view, line, start, stop):
        return None
    # Where a printed line makes up much of its darkness, its place is not known well enough to measure from.
    each = _darkness(view, line, side, np.linspace(start, stop, 180), across, 60)[17:24].max(axis=0)
    certain = max(beyond) < 0.4 * own and score[row].max() > 0.12 and (each > 0.5 * own).mean() > 0.93
    return Rule(line=line, start=start, stop=stop, certain=bool(certain))


def _darkness(view: View, line: Line, side: int, x: Array, below: Array, parts: int) -> Array:
    """Of each row parallel to the line, in parts along it."""
    frame = view.paper.frame @ np.array([[1, 0, 0], [line.slope, -side, line.offset], [0, 0, 1]])
    light = middle(grey(sample_lattice(view.paper.pixels, frame, x, below)).reshape(len(below), parts, -1))
    paper = cv2.morphologyEx(light, cv2.MORPH_CLOSE, np.ones((17, 1), np.uint8))
    return (paper - light) / np.maximum(paper, 40)
