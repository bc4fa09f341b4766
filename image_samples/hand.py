"""The trace as a person draws it: freehand, or as points plotted and joined."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.ndimage import gaussian_filter1d

from image_samples.canvas import ring, smooth_noise
from image_samples.drawing import Drawing
from image_samples.profiles import Curve

_STEP_MM = 0.1
_VISIBLE_MM = 0.07  # a foot is plotted where the curve is seen to leave the land
_SLOW, _TREMOR = 0.95, 0.31  # their squares add up to 1


@dataclass(frozen=True, kw_only=True)
class Hand:
    """Lengths are millimetres of paper."""

    wander_mm: float = 0.1  # the standard deviation of the line, or of a plotted point, about the true curve
    lifts: int = 3  # after each the pen starts a little further on, or goes back over the line
    tool: Literal["liner", "pencil", "ballpoint"] = "liner"
    points: Literal["dots", "crosses", "circles"] | None = None
    point_step_mm: float = 4.0  # along the lands; a gap gets more


def draw_by_hand(drawing: Drawing, hand: Hand, rng: np.random.Generator) -> None:
    if hand.points:
        points = _plotted(drawing, hand, rng)
        _mark(drawing, drawing.place(points), hand, rng)
        x = np.arange(points[0, 0], points[-1, 0], _STEP_MM / 2)
        y = PchipInterpolator(*points.T)(x) if rng.random() < 0.5 else np.interp(x, *points.T)
        line = _evenly(np.column_stack([x, y]))
    else:
        line = wandering(drawing.curve, hand.wander_mm, rng)
    canvas, tooth = drawing.canvas, None
    if hand.tool == "pencil":
        cells = round(256 / max(1.0, rng.uniform(0.1, 0.2) * canvas.px_per_mm))
        tooth = np.clip(0.82 + rng.uniform(0.2, 0.35) * smooth_noise(rng, (256, 256), (cells, cells)), 0.1, 1)
    for stroke in _strokes(line, hand, rng):
        path, width = drawing.place(stroke), drawing.width_mm * rng.uniform(0.88, 1.12)
        canvas.stroke(path, drawing.colour, width, _pressure(len(path), hand, rng), tooth)
        if hand.tool == "ballpoint":
            for index in [0, *rng.integers(len(path), size=rng.poisson(len(path) * _STEP_MM / 35))]:
                blot = path[index : index + rng.integers(2, 8)] + rng.normal(0, 0.1 * width, 2)
                red, green, blue = (round(0.7 * value) for value in drawing.colour)
                canvas.stroke(blot, (red, green, blue), width * rng.uniform(1.2, 1.9))


def wandering(curve: Curve, wander_mm: float, rng: np.random.Generator) -> Curve:
    """The curve in even steps, with the arm's slow wander and the fingers' tremor in both directions."""
    line = _evenly(curve)
    for share, reach_mm in ((_SLOW, rng.uniform(2, 8)), (_TREMOR, rng.uniform(0.3, 0.7))):
        for axis in (0, 1):
            line[:, axis] += share * wander_mm * _waves(len(line), reach_mm, rng)
    return line


def _waves(count: int, reach_mm: float, rng: np.random.Generator) -> Curve:
    waves = gaussian_filter1d(rng.standard_normal(count), reach_mm / _STEP_MM, mode="wrap")
    return np.asarray((waves - waves.mean()) / waves.std())


def _evenly(curve: Curve) -> Curve:
    along = np.r_[0, np.cumsum(np.hypot(*np.diff(curve, axis=0).T))]
    steps = np.arange(0, along[-1], _STEP_MM)
    return np.column_stack([np.interp(steps, along, curve[:, axis]) for axis in (0, 1)])


def _strokes(line: Curve, hand: Hand, rng: np.random.Generator) -> list[Curve]:
    """The pen comes down a little off the line that it left, and finds its way back."""
    lifts = (np.arange(1, hand.lifts + 1) + rng.uniform(-0.35, 0.35, hand.lifts)) / (hand.lifts + 1)
    strokes = []
    for start, end in pairwise([0, *(lifts * len(line)).astype(int), len(line)]):
        skip_mm = rng.uniform(0.4, 1.4) if rng.random() < 0.45 else -rng.uniform(1, 7)
        stroke = line[int(np.clip(start + skip_mm / _STEP_MM, 0, end - 2)) if start else 0 : end].copy()
        settling = np.exp(-np.arange(len(stroke)) * _STEP_MM / rng.uniform(2, 6))
        strokes.append(stroke + np.outer(settling, rng.normal(0, 1.3 * hand.wander_mm, 2)))
    return strokes


def _pressure(count: int, hand: Hand, rng: np.random.Generator) -> Curve:
    mean, unevenness = {"liner": (0.95, 0.04), "pencil": (0.9, 0.12), "ballpoint": (0.82, 0.13)}[hand.tool]
    pressure = mean + unevenness * _waves(count, rng.uniform(1, 5), rng)
    if hand.tool == "ballpoint":
        for dry in rng.integers(count, size=rng.poisson(count * _STEP_MM / 60)):
            pressure[dry : dry + rng.integers(3, 15)] *= 0.45
    leaving = np.minimum(1, 0.45 + np.arange(count)[::-1] * _STEP_MM / 2)
    return np.clip(pressure, 0.25, 1) * leaving


def _plotted(drawing: Drawing, hand: Hand, rng: np.random.Generator) -> Curve:
    """A point at each foot, and enough between them to show the roof."""
    curve = drawing.curve
    seen = [gap[gap[:, 1] > gap[0, 1] + _VISIBLE_MM, 0] for gap in drawing.gaps]
    feet = [0, *(gap[end] for gap in seen if len(gap) for end in (0, -1)), curve[-1, 0]]
    stretches = []
    for index, (start, end) in enumerate(pairwise(feet)):
        steps = max(round((end - start) / hand.point_step_mm), 6 if index % 2 else 1)
        stretches.append(np.linspace(start, end, steps, endpoint=False))
    x = np.unique(np.concatenate([*stretches, feet[-1:]]))
    points = np.column_stack([x, np.interp(x, *curve.T)]) + rng.normal(0, hand.wander_mm, (len(x), 2))
    return points[np.argsort(points[:, 0])]


def _mark(drawing: Drawing, points: Curve, hand: Hand, rng: np.random.Generator) -> None:
    canvas, size = drawing.canvas, rng.uniform(0.45, 0.8)
    sizes = size * rng.uniform(0.85, 1.15, len(points))
    if hand.points == "dots":
        radii = drawing.width_mm / 2 + 0.3 * sizes
        canvas.fill(map(ring, points, radii), drawing.colour)
    elif hand.points == "circles":
        canvas.lines(map(ring, points, sizes), drawing.colour, 0.2)
    else:
        angles = rng.choice((0, np.pi / 4)) + rng.normal((0, np.pi / 2), 0.1, (len(points), 2))
        arms = 1.2 * sizes[:, None, None] * np.stack([np.cos(angles), np.sin(angles)], axis=2)
        bars = [(point - arm, point + arm) for point, both in zip(points, arms, strict=True) for arm in both]
        canvas.lines(bars, drawing.colour, 0.22)
