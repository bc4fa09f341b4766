"""The centre of a pen stroke to a fraction of a pixel, from sections taken across it along one of its edges."""

from dataclasses import dataclass

import cv2
import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter

from qc_service.gauge.geometry import Array, carry, median, quantile, runs, scatter
from qc_service.gauge.imaging import LUMA, middle, sample, sample_lattice, smooth
from qc_service.gauge.paper.ink import as_elsewhere
from qc_service.gauge.paper.view import View

MIXES = np.array([LUMA, [1, 0, 0], [0, 1, 0], [0, 0, 1]], np.float32)  # of red, green and blue
PEN_SECTIONS = 60
PEN_OFFSETS = np.arange(-70, 51) * 0.3  # view pixels outwards from the edge: room for a marker and paper beside it
PEN_WITHIN = 4.0  # view pixels inside the edge, where the stroke is darkest
FAINTEST_PEN = 0.04  # of the paper's light; also the clutter that any paper is taken to have
CLUTTER = 0.96  # the quantile of the darkness beside a stroke that stands for the paper's own lines
FEWEST_EDGED, THINNEST_PEN = 0.1, 1.5  # of the sections have both edges; and pixels of the picture
USUAL_WIDTH = 0.35  # the quantile of a stroke's widths that is its own: whatever joins it makes it wider

# Lengths from here on are in widths of the pen.
SAMPLES = 6  # across one width
HALF = 16  # samples on either side of a section's middle
ALONG = 5  # sections to a width, at most
GRAIN = 0.25  # the blur along the stroke that evens out a pencil
INKED, WELL_INKED = 0.3, 0.5  # of the usual darkness: a section is on the stroke at all, and can be trusted
DARKNESS_WINDOW, WIDTH_WINDOW, SWERVE_WINDOW = 30, 60, 8
WIDTH_SLACK = 0.2, 0.4  # the least and the most by which a section's width may differ and be the stroke's alone
WIDER = 1.12  # along a ruled line, a stroke that is wider than this for long has merged with it
BLOT_SHARE = 0.18  # an outer edge that stands out by more belongs to a dot, or to a stroke that crosses
BLOT_LENGTH = 0.5, 8
BLOT_REACHES = 1.5, 3.2  # how far away are the neighbours that it stands out from
BESIDE_BLOT = 0.3  # so near a blot or a break, the edges are already bent
SWERVE, SWERVE_CLEAR = 0.25, 4.0  # a centre that leaves its neighbours by this, and by so many scatters, is misread
WIDTH_CLEAR = 3.5  # of the widths' scatter
THINNEST = 1 / 3  # of the usual width: a thinner section is a dry pen's
EASE = 0.6  # the blur that takes the pixels' steps out of a route
FEWEST_SECTIONS = 20
DARK_GRID = 0.15  # of the pen's darkness: a paler printed line does not move its edge
GRID_BLOCK, GRID_SAMPLES = 200, 7  # view pixels along which a printed line keeps its place, and samples of it there
GRID_REACH = 2.3  # repeats of the grid on either side, which shows each line twice more
DARKEST_GRID, LEAST_OVER_GRID = 0.7, 0.4  # of the paper's light; and of the pen's darkness, that shows on such a line


@dataclass(frozen=True, eq=False)
class Pen:
    mix: Array  # the blend of colours that shows it best against this paper
    width: float
    inset: float  # from the edge that was followed to the centre
    darkness: float
    clutter: float  # the darkness of the paper's own lines


@dataclass(frozen=True, kw_only=True, eq=False)
class Stroke:
    pen: Pen
    course: Array  # every section's place, on the followed edge's course where it was not read
    read: Array  # which of them are measured
    alone: Array  # and of those, which have paper on both sides
    weights: Array  # the ink across each section
    blots: Array  # the middles of short swellings


def stations(route: Array, step: float, *, ease: float) -> tuple[Array, Array]:
    """Evenly spaced points of the route with its corners eased, and the unit normal at each, which points down."""
    along = np.concatenate([[0], np.cumsum(np.hypot(*np.diff(route, axis=0).T))])
    even = np.arange(0, along[-1] + 1.5 * step, step)
    points = np.column_stack([smooth(np.interp(even, along, axis), ease / step) for axis in route.T])
    tangent = np.gradient(points, axis=0)
    return points, tangent[:, ::-1] * (-1, 1) / np.maximum(np.hypot(*tangent.T), 1e-9)[:, None]


def _sections(
    pixels: Array, frame: Array, points: Array, normals: Array, offsets: Array, beyond: tuple[float, ...] | None
) -> Array:
    centres = carry(frame, points)
    across = (carry(frame, points + normals) - centres).astype(np.float32)
    centres, offsets = centres.astype(np.float32), offsets.astype(np.float32)
    x, y = (centres[:, axis, None] + across[:, axis, None] * offsets for axis in (0, 1))
    return sample(pixels, x, y, beyond)


def _blend(values: Array, mix: Array) -> Array:
    if values.ndim == 2:
        return values.astype(np.float32)
    return values[..., int(mix.argmax())].astype(np.float32) if mix.max() == 1 else values.astype(np.float32) @ mix


def find_pen(view: View, route: Array, side: int) -> Pen | None:
    """The usual colour and width of the stroke whose edge this is. None if it is not a line with paper beside it."""
    points, normals = stations(route, 2.0, ease=3)
    every = max(1, len(points) // PEN_SECTIONS)
    values = _sections(view.fine, view.to_fine, points[::every], side * normals[::every], PEN_OFFSETS, view.blank)
    values = np.atleast_3d(values).astype(np.float32).transpose(2, 0, 1)
    if len(values) == 3:
        values = np.tensordot(MIXES, values, 1)
    dark = 1 - values / np.sort(values, axis=2)[..., 3 * len(PEN_OFFSETS) // 4, None].clip(1)
    within = np.flatnonzero((PEN_OFFSETS > -PEN_WITHIN) & (PEN_OFFSETS < 1))
    peaks = middle(dark[..., within].max(axis=2))
    margins = np.stack([dark[..., : len(PEN_OFFSETS) // 4], dark[..., -(len(PEN_OFFSETS) // 4) :]], axis=1)
    margins = margins.reshape(len(dark), 2, -1)[..., ::3]
    clutter = np.sort(margins, axis=2)[..., int(CLUTTER * margins.shape[2])].min(axis=1)
    best = int((peaks / (clutter.clip(0) + FAINTEST_PEN)).argmax())
    peak = dark[best][:, within].argmax(axis=1) + within[0]
    low, high = _edges(dark[best], peak, dark[best][:, within].max(axis=1) / 2)
    found = np.isfinite(high - low)
    if peaks[best] < FAINTEST_PEN or found.mean() < FEWEST_EDGED:
        return None
    unit = PEN_OFFSETS[1] - PEN_OFFSETS[0]
    width = max(unit * quantile((high - low)[found], USUAL_WIDTH), THINNEST_PEN * view.pixel)
    inset = width / 2 - PEN_OFFSETS[0] - unit * median(high[found])
    return Pen(MIXES[best], float(width), float(inset), float(peaks[best]), float(clutter[best]))


def _edges(dark: Array, peak: Array, level: Array) -> tuple[Array, Array]:
    """Where each section falls to its level on either side of its peak, or NaN."""
    rows, index = np.arange(len(dark)), np.arange(dark.shape[1], dtype=np.int16)
    below, later = dark < level[:, None], index > peak.astype(np.int16)[:, None]
    after = (below & later).argmax(axis=1)
    before = dark.shape[1] - 1 - (below & ~later)[:, ::-1].argmax(axis=1)

    def crossing(outer: Array, way: int, found: Array) -> Array:
        out, inner = dark[rows, outer], dark[rows, np.clip(outer - way, 0, dark.shape[1] - 1)]
        return np.where(found, outer - way * (level - out) / np.maximum(inner - out, 1e-6), np.nan)

    inked = dark[rows, peak] >= level
    return crossing(before, -1, inked & (before < peak)), crossing(after, 1, inked & (after > peak))


def _printed_rows(view: View, repeat: float, pen: Pen, route: Array) -> tuple[Array, Array]:
    """The darkness of the grid's level lines near the route, and the frame that leads to it from the view."""
    (left, top), (right, bottom) = route.min(axis=0), route.max(axis=0)
    step, blocks, each = 0.8 * view.pixel, max(1, round((right - left) / GRID_BLOCK)), GRID_SAMPLES
    reach = GRID_REACH * repeat
    ys = np.arange(top - reach, bottom + reach, step)
    values = _blend(sample_lattice(view.fine, view.to_fine, np.linspace(left, right, blocks * each), ys), pen.mix)
    values /= np.sort(values[::3], axis=0)[len(ys) // 4].clip(1)
    dark = (1 - middle(values.reshape(len(ys), blocks, each))).clip(0)
    dark = np.minimum(dark, as_elsewhere(dark, repeat / step)[1]).clip(max=DARKEST_GRID)
    per_block = blocks / max(right - left, 1)
    return dark, np.array([[per_block, 0, -left * per_block - 0.5], [0, 1 / step, -ys[0] / step], [0, 0, 1]])


def _darkness(view: View, pen: Pen, points: Array, normals: Array, per_width: float) -> Array:
    """Of each sample of each section, as far as it is the pen's."""
    offsets = np.arange(-HALF, HALF + 1) * pen.width / SAMPLES
    values = _blend(_sections(view.fine, view.to_fine, points, normals, offsets, view.blank), pen.mix)
    values = smooth(values, GRAIN * per_width)
    outer = [0, 2, 4, -5, -3, -1]
    lines, sides = None, values[:, outer]
    if view.repeat and pen.clutter > DARK_GRID * pen.darkness:
        lines = _sections(*_printed_rows(view, view.repeat, pen, points), points, normals, offsets, None)
        sides = sides / (1 - lines[:, outer])
    dark = 1 - values / np.maximum(sides[:, :3].mean(axis=1), sides[:, 3:].mean(axis=1)).clip(1)[:, None]
    if lines is None:
        return dark
    # The share of each sample that the pen covers, whether its ink adds to a printed line or only hides it.
    own = (dark - lines) * pen.darkness / np.maximum(pen.darkness - lines, LEAST_OVER_GRID * pen.darkness)
    return np.minimum(dark, cv2.morphologyEx(own, cv2.MORPH_CLOSE, np.ones((1, SAMPLES - 1), np.uint8)))


def _running(values: Array, known: Array, window: float) -> Array:
    """The running median of the known values, at every station."""
    every = max(1, int(window) // 25)
    index = np.flatnonzero(known)[::every]
    level = median_filter(values[index], int(window) // every | 1, mode="reflect")
    return np.interp(np.arange(len(values)), index, level)


def follow(view: View, route: Array, side: int, pen: Pen, *, every: float = 1.0, ruled: bool = False) -> Stroke | None:
    """Measure the stroke whose edge on that side the route is.

    Where a ruled line or shading joins it from the other side, its centre is half a width inside that edge.
    """
    step = every * max(view.pixel, pen.width / ALONG)
    points, normals = stations(route, step, ease=max(EASE * pen.width, 1.5))
    normals *= side
    points -= pen.inset * normals
    per_width = pen.width / step
    dark = _darkness(view, pen, points, normals, per_width)
    near = np.arange(HALF - SAMPLES, HALF + SAMPLES + 1)
    favour = np.exp(-0.5 * ((near - HALF) / SAMPLES) ** 2).astype(np.float32)
    peak = (dark[:, near].clip(max=pen.darkness) * favour).argmax(axis=1) + near[0]
    rows = np.arange(len(dark))
    top = np.maximum.reduce([dark[rows, peak + shift] for shift in range(-2, 3)])
    if (inked := top > INKED * pen.darkness).sum() < FEWEST_SECTIONS:
        return None
    usual_top = _running(top, inked, DARKNESS_WINDOW * per_width)
    inner, outer = ((edge - HALF) * pen.width / SAMPLES for edge in _edges(dark, peak, (top + usual_top) / 4))
    widths, edged = outer - inner, np.isfinite(outer) & (top > WELL_INKED * usual_top)
    likely = edged & (np.abs(widths / pen.width - 1) < WIDTH_SLACK[1])
    if likely.sum() < FEWEST_SECTIONS:
        return None
    usual = _running(widths, likely, WIDTH_WINDOW * per_width)
    if ruled:
        usual = usual.clip(max=WIDER * pen.width)
    slack = np.clip(WIDTH_CLEAR * scatter((widths - usual)[likely]), *np.multiply.outer(WIDTH_SLACK, usual))
    alone = edged & (widths < usual + slack) & (widths > THINNEST * usual)
    centres = np.where(alone, (outer + inner) / 2, outer - usual / 2)
    blots = [(a + b) // 2 for a, b in runs(~alone) if BLOT_LENGTH[0] < (b - a) / per_width < BLOT_LENGTH[1]]
    read = edged & ~(widths <= THINNEST * usual)
    course = points + np.nan_to_num(centres)[:, None] * normals
    read &= alone | ~_stands_out(course, read, alone, normals, pen.width, per_width)
    read &= ~maximum_filter1d(~read, 2 * int(BESIDE_BLOT * per_width) + 1)
    if read.sum() < FEWEST_SECTIONS:
        return None
    swerve = np.abs(centres - _running(centres, read, SWERVE_WINDOW / 2 * per_width + 3))
    read &= swerve < max(SWERVE * pen.width, SWERVE_CLEAR * scatter(swerve[read]), view.pixel)
    course = points + np.interp(rows, rows[read], centres[read])[:, None] * normals
    return Stroke(pen=pen, course=course, read=read, alone=alone & read, weights=widths * top, blots=course[blots])


def _stands_out(course: Array, read: Array, alone: Array, normals: Array, width: float, per_width: float) -> Array:
    """Which places lie outside the line that their neighbours, a few widths away on either side, keep to."""
    rows = np.arange(len(course))
    filled = np.column_stack([np.interp(rows, rows[read], axis[read]) for axis in course.T])
    found = np.zeros(len(course), bool)
    for reach in BLOT_REACHES:
        away = max(2, round(reach * per_width))
        between = (filled[(rows - away).clip(0)] + filled[(rows + away).clip(max=len(rows) - 1)]) / 2
        bulge = ((filled - between) * normals).sum(axis=1)
        found |= bulge - _running(bulge, read, 2 * SWERVE_WINDOW * per_width).clip(0) > BLOT_SHARE * width
    return found
