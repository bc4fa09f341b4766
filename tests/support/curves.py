"""Exact curves for the gauge's second stage, which needs no picture.

Lengths are millimetres of paper at magnification 20, so a pitch is 60 and the edge height is 0.1. Gaps rise towards
positive y, and their middles lie at x = 30, 90, 150 and so on.
"""

import numpy as np

from qc_service.gauge import Setup
from qc_service.gauge.candidate import Candidate, Rule
from qc_service.gauge.scale import Sizes
from qc_service.gauge.tube.beside import lines_beside
from qc_service.gauge.tube.fit import Marks, fit_tube
from qc_service.gauge.tube.outline import find_outline

PITCH, STEP = 60, 0.1
SIZES = Sizes.of(Setup(pitch_mm=3), 1.0)
NO_MARKS = Marks(left_out=np.empty(0), gap_ends=[])
X = np.arange(0, 5 * PITCH, STEP)


def arc(centre, length=24.0, depth=2.0, x=X):
    """Return the heights of one parabolic gap."""
    return depth * (1 - (2 * (x - centre) / length) ** 2).clip(0)


def arcs(*pitches, length=24.0, depth=2.0, x=X):
    """Return the heights of a gap in each of these pitches, or in all."""
    return sum(arc((pitch + 0.5) * PITCH, length, depth, x) for pitch in pitches or range(round(x[-1] / PITCH)))


def between(start, stop, x=X):
    return (x > start) & (x < stop)


def noise(sd, seed=0, x=X):
    return np.random.default_rng(seed).normal(0, sd, len(x))


def stroke(height, read=True, x=X, **fields):
    """Return a pen's curve, with only the points that were `read`."""
    points = np.column_stack([x, height])[np.broadcast_to(read, x.shape)]
    return Candidate(points=points, to_picture=np.eye(3), **{"pixel": STEP, "pen": 0.4, "blur": 0.1} | fields)


def cast_edge(height, read=True, x=X):
    return stroke(height, read, x, pen=0, body=0)


def rule(height, read=True):
    points = stroke(height + 0 * X, read).points
    return Rule(points=points, span=(points[0, 0], points[-1, 0]))


def fitted(candidate, line=None, marks=NO_MARKS, photographed=False):
    outline = find_outline(candidate, 1)
    ruled = lines_beside(outline, (line,))[0] if line else None
    return fit_tube(outline, ruled, SIZES, marks, photographed=photographed)
