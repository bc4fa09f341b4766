"""How dark a pen has made each sample of the sections across its stroke, apart from the printed grid beneath it.

Lengths are pixels of the view, or widths of the pen (`_PENS`). Darkness is a share of the paper's light.
"""

import cv2
import numpy as np

from qc_service.gauge.geometry import Array
from qc_service.gauge.imaging import middle, sample_lattice, smooth
from qc_service.gauge.paper.ink import as_elsewhere
from qc_service.gauge.paper.pen import PAPER_QUANTILE, Pen
from qc_service.gauge.paper.sections import sample_sections
from qc_service.gauge.paper.view import View

# Samples across one width of the pen; with fewer, linear interpolation would place an edge badly. With more, a section
# is shorter, unless MIDDLE_SAMPLE grows too.
SAMPLES_PER_PEN = 6
MIDDLE_SAMPLE = 16  # samples on each side of a section's middle; fewer would not reach paper beyond a merged line
# The samples that give the paper's light, counted from each end of a section; those further in may lie on ink.
PAPER_SAMPLES = np.array([0, 2, 4])
GRAIN_BLUR_PENS = 0.25  # along the stroke; evens out a pencil's grain without rounding the feet of gaps

MIN_GRID_SHADE = 0.15  # of the pen's darkness; a paler printed line does not move the stroke's edge
GRID_BLOCK_PX = 200  # the length of the blocks in which a printed line is followed; over more it drifts off its row
GRID_BLOCK_SAMPLES = 7  # of each row in a block; their median ignores the strokes that cross the row
GRID_ROW_FINE_PX = 0.8  # between rows, in pixels of the fine picture, so that no thin line falls between two
GRID_PAPER_STRIDE = 3  # one row in so many is enough to find the paper's light, and saves time
# Grid repeats sampled on each side of the stroke; a printed line is taken out only if it is seen twice more.
GRID_REACH_REPEATS = 2.3
MAX_GRID_DARKNESS = 0.7  # as a share of the paper's light; dividing out a darker printed line would amplify noise
# The pen is taken to add at least this share of its darkness to a printed line; dividing by less would amplify noise.
MIN_OVER_GRID_SHADE = 0.4


def pen_darkness(view: View, pen: Pen, points: Array, normals: Array, per_pen: float) -> Array:
    """Return the pen's darkness, with a row for the section at each point. There are `per_pen` points to a width."""
    offsets = np.arange(-MIDDLE_SAMPLE, MIDDLE_SAMPLE + 1) * pen.width / SAMPLES_PER_PEN
    values = _blend(sample_sections(view.fine, view.to_fine, points, normals, offsets, view.blank), pen.mix)
    values = smooth(values, GRAIN_BLUR_PENS * per_pen)
    if not (view.repeat and _is_on_dark_grid(pen)):
        return 1 - values / _paper_light(values)
    lines = sample_sections(*_printed_rows(view, view.repeat, pen, points), points, normals, offsets, None)
    dark = 1 - values / _paper_light(values / (1 - lines))
    # The share of each sample that the pen covers, whether its ink adds to a printed line or only hides it.
    own = (dark - lines) * pen.darkness / np.maximum(pen.darkness - lines, MIN_OVER_GRID_SHADE * pen.darkness)
    return np.minimum(dark, cv2.morphologyEx(own, cv2.MORPH_CLOSE, np.ones((1, SAMPLES_PER_PEN - 1), np.uint8)))


def _is_on_dark_grid(pen: Pen) -> bool:
    return pen.clutter > MIN_GRID_SHADE * pen.darkness


def _paper_light(values: Array) -> Array:
    first, last = values[:, PAPER_SAMPLES].mean(axis=1), values[:, -1 - PAPER_SAMPLES[::-1]].mean(axis=1)
    return np.maximum(first, last).clip(1)[:, None]


def _blend(values: Array, mix: Array) -> Array:
    if values.ndim == 2:
        return values.astype(np.float32)
    return values[..., int(mix.argmax())].astype(np.float32) if mix.max() == 1 else values.astype(np.float32) @ mix


def _printed_rows(view: View, repeat: float, pen: Pen, route: Array) -> tuple[Array, Array]:
    """Return a picture of the darkness of the grid's level lines near the route, and the frame that leads to it."""
    (left, top), (right, bottom) = route.min(axis=0), route.max(axis=0)
    step, blocks = GRID_ROW_FINE_PX * view.pixel, max(1, round((right - left) / GRID_BLOCK_PX))
    xs = np.linspace(left, right, blocks * GRID_BLOCK_SAMPLES)
    ys = np.arange(top - GRID_REACH_REPEATS * repeat, bottom + GRID_REACH_REPEATS * repeat, step)
    values = _blend(sample_lattice(view.fine, view.to_fine, xs, ys), pen.mix)
    values /= np.sort(values[::GRID_PAPER_STRIDE], axis=0)[int(PAPER_QUANTILE * len(ys) / GRID_PAPER_STRIDE)].clip(1)
    dark = (1 - middle(values.reshape(len(ys), blocks, GRID_BLOCK_SAMPLES))).clip(0)
    dark = np.minimum(dark, as_elsewhere(dark, repeat / step)[1]).clip(max=MAX_GRID_DARKNESS)
    per_block = blocks / max(right - left, 1)
    return dark, np.array([[per_block, 0, -left * per_block - 0.5], [0, 1 / step, -ys[0] / step], [0, 0, 1]])
