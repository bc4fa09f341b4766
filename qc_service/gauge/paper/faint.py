"""A last look beside the lands for a line that is dashed, too faint for the ink map, or hidden on a line of the grid.

Missing one would report a loose shell as a tight one. Along its whole length even a faint line stands out. Lengths are
pixels of the view, and darkness is a share of the paper's light.
"""

import cv2
import numpy as np

from qc_service.gauge.candidate import Rule
from qc_service.gauge.geometry import Array, Line, quantile, resting_line
from qc_service.gauge.imaging import grey, middle, sample_lattice, smooth
from qc_service.gauge.paper.centre import Stroke
from qc_service.gauge.paper.ink import USUAL_LENGTH, as_elsewhere
from qc_service.gauge.paper.line_marks import marks_on
from qc_service.gauge.paper.lines import is_printed
from qc_service.gauge.paper.view import View

STEP = 0.5
PARTS, PART_SAMPLES = 5, 9  # the line must show in all parts but one
REACH = 0.08  # of the trace's length: about a millimetre of the tube
SLOPES = np.linspace(-0.004, 0.004, 13)
WIDEST = 8  # of a line, and so how near a known line or the trace it cannot be told from them
GRID_EXCESS = 1.25  # a printed line is up to so many times darker than its likes
FAINTEST, FAINTEST_SHARE, CLEAR = 0.07, 0.12, 2.5  # darkness; of the pen's; and of the other rows'
PLAIN = 0.12  # a fainter line is too much the paper's own for its place to be measured from
BEYOND = 0.025, 0.04  # of the trace's length, past each end: there a ruled line has stopped, and a fold has not
GOES_ON, STOPPED, SOLID_SHARE = 0.75, 0.4, 0.93  # of the line's darkness, twice; and of its length


def faint_line(view: View, stroke: Stroke, side: int, known: list[Rule], strokes: list[Stroke]) -> Rule | None:
    """Return such a line beside the trace `stroke`, whose gaps lie on `side`, unless it is among the `known`."""
    trace, pen = stroke.course[stroke.read], stroke.pen
    lands = resting_line(trace, side)
    start, stop = float(trace[:, 0].min()), float(trace[:, 0].max())
    size = min(stop - start, USUAL_LENGTH)
    margin = 2.2 * view.repeat if view.repeat else WIDEST
    below = np.arange(-margin, REACH * size + margin, STEP)
    dark = extra = _darkness(view, lands, side, np.linspace(start, stop, PARTS * PART_SAMPLES), below, PARTS)
    if view.repeat:
        # Blurred, a line that has merged with a printed one shows as more ink than the others have.
        both = dark, smooth(dark, 1.5 / STEP)
        extra = np.maximum(*(each - GRID_EXCESS * as_elsewhere(each, view.repeat / STEP)[1] for each in both))
    extra = cv2.dilate(extra, np.ones((3, 1), np.uint8))
    centres = start + (stop - start) * (np.arange(PARTS) + 0.5) / PARTS
    rows = np.flatnonzero((below > pen.width + WIDEST / 3) & (below < REACH * size))
    shifts = np.rint(SLOPES[:, None] * (centres - centres.mean()) / STEP).astype(int)
    along = extra[np.clip(rows[:, None, None] + shifts, 0, len(below) - 1), np.arange(PARTS)]
    for rule in known:
        if rule.kind == "furniture" or np.ptp(rule.span) > (stop - start) / 2:
            off = side * (lands.at(centres.mean()) - np.interp(centres.mean(), *rule.points.T))
            along[np.abs(below[rows] - off) < WIDEST] = 0
    score = np.sort(along, axis=2)[..., 1]
    if not score.size or score.max() < max(FAINTEST, FAINTEST_SHARE * pen.darkness, CLEAR * quantile(score, 0.7)):
        return None
    row, slope = np.unravel_index((score + along.mean(axis=2) / 3).argmax(), score.shape)
    near = np.clip(rows[row] + shifts[slope] + np.arange(-3, 4)[:, None], 0, len(below) - 1)
    weights = dark[near, np.arange(PARTS)] ** 3 + 1e-9
    line = Line.fit(centres, lands.at(centres) - side * (below[near] * weights).sum(axis=0) / weights.sum(axis=0))
    across, outside = np.arange(-WIDEST, WIDEST + STEP, STEP), np.linspace(*BEYOND, PART_SAMPLES) * size
    on_line, x = np.abs(across) <= 1.5, np.linspace(start, stop, 180)
    own, *beyond = (
        smooth(_darkness(view, line, side, each, across, 1), 1 / STEP)[on_line].max()
        for each in (x[::6], start - outside, stop + outside)
    )
    marks = marks_on(view, line, (start, stop), pen.width, 0, strokes)
    if min(beyond) > GOES_ON * own or marks == "in_use":
        return None
    if not view.repeat and is_printed(view, line, (start, stop)):
        return None
    solid = (_darkness(view, line, side, x, across, len(x) // 3)[on_line].max(axis=0) > own / 2).mean() > SOLID_SHARE
    sure = max(beyond) < STOPPED * own and score[row].max() > PLAIN and solid and marks == "bare"
    return Rule(points=np.column_stack([x, line.at(x)]), span=(start, stop), kind="ruled" if sure else "unsure")


def _darkness(view: View, line: Line, side: int, x: Array, below: Array, parts: int) -> Array:
    """Of each row parallel to the line, in parts along it."""
    frame = view.to_fine @ np.array([[1, 0, 0], [line.slope, -side, line.offset], [0, 0, 1]])
    light = middle(grey(sample_lattice(view.fine, frame, x, below)).reshape(len(below), parts, -1))
    paper = cv2.morphologyEx(light, cv2.MORPH_CLOSE, np.ones((int(WIDEST / STEP) + 1, 1), np.uint8))
    return (paper - light) / paper.clip(view.blank[0] / 6 + 1)
