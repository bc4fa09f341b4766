"""A trace that rests on its ruled line. The line is heavy where a land lies on it, and light where it runs alone."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d

from qc_service.gauge.geometry import Array, median, runs
from qc_service.gauge.imaging import smooth
from qc_service.gauge.paper.centre import Stroke
from qc_service.gauge.paper.rules import Straight


@dataclass(frozen=True, eq=False)
class Resting:
    points: Array
    sure_span: tuple[float, float] | None  # first gap to last, where the trace's ends do not show on the line
    passed_by: Array  # the points of marks that stand on a land


def rest_on(stroke: Stroke, rule: Straight, side: int) -> Resting:
    """The trace without the bare line beyond its ends and in its breaks, and without marks that stand on its lands."""
    x, y = stroke.points.T
    height, width = side * (y - rule.line.at(x)), stroke.pen.width
    risen, nothing = np.flatnonzero(height > 0.5 * width), np.empty((0, 2))
    if not len(risen):
        return Resting(stroke.points, None, nothing)
    kept = ~_dips(x, height, width)
    on_line = np.abs(height) < 0.25 * width
    lands = on_line & (x > x[risen[0]]) & (x < x[risen[-1]])
    bare = np.interp(rule.stroke.points[:, 0], x, height) > 1.5 * width
    heavy, light = (
        median(each.weights[where]) if where.sum() >= 10 else np.nan
        for each, where in ((stroke, lands), (rule.stroke, bare))
    )
    if not heavy > 1.25 * light:
        return Resting(_only(stroke, kept, nothing), (float(x[risen[0]]), float(x[risen[-1]])), nothing)
    vote = np.sign(stroke.weights - (heavy + light) / 2)
    kept &= ~(on_line & maximum_filter1d(on_line & (smooth(vote, 2) < -0.7), 9))
    kept[: risen[0] - int(np.append(0, np.cumsum(vote[: risen[0]][::-1])).argmax())] = False
    kept[risen[-1] + 1 + int(np.append(0, np.cumsum(vote[risen[-1] + 1 :])).argmax()) :] = False
    marks = np.zeros(len(x), bool)
    beneath = [nothing]
    rule_x = rule.stroke.points[:, 0]
    for start, stop in runs(height > 0.15 * width):
        under = (rule_x > x[max(start - 1, 0)]) & (rule_x < x[min(stop, len(x) - 1)])
        weights = rule.stroke.weights[under & bare]
        ragged = np.hypot(*np.diff(stroke.points[max(start - 1, 0) : stop + 1], axis=0).T).max(initial=0) > 2 * width
        if ragged and len(weights) > 2 and (weights > 0.35 * light + 0.65 * heavy).mean() > 0.8:
            marks[start:stop] = True
            beneath.append(np.column_stack([rule_x[under], rule.line.at(rule_x[under])]))
    return Resting(_only(stroke, kept & ~marks, np.vstack(beneath)), None, stroke.points[marks])


def _dips(x: Array, height: Array, width: float) -> Array:
    """Short visits to the line with a jump at either end: the route's way round a break."""
    dips = np.zeros(len(x), bool)
    for start, stop in runs(height < 0.5 * width) + runs(height < 0.2 * width):
        if start > 0 and stop < len(x) and x[stop] - x[start - 1] < 4 * width + 10:
            dips[start:stop] |= max(height[start - 1] - height[start], height[stop] - height[stop - 1]) > 0.4 * width
    return dips


def _only(stroke: Stroke, kept: Array, added: Array) -> Array:
    return np.vstack([stroke.points[kept], added]) if kept.sum() >= 20 else stroke.points
