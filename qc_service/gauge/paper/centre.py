"""The centre of a pen stroke to a fraction of a pixel, from sections taken across it along a rough route."""

from dataclasses import dataclass

import cv2
import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter

from qc_service.gauge.geometry import Array, Line, carry, median, quantile, scatter
from qc_service.gauge.imaging import middle, sample, sample_lattice, smooth
from qc_service.gauge.paper.ink import as_elsewhere

_MIXES = np.array([[0.3, 0.59, 0.11], [1, 0, 0], [0, 1, 0], [0, 0, 1]], np.float32)
_PER_WIDTH = 6  # samples across one width of the pen
_HALF = 16


@dataclass(frozen=True, eq=False)
class Paper:
    """The fine picture, seen from a frame in which traces run along x."""

    pixels: Array
    frame: Array
    pixel: float
    repeat: float | None  # of printed lines that run along x


@dataclass(frozen=True, eq=False)
class Pen:
    mix: Array  # the blend of colours that shows it best against this paper
    width: float
    darkness: float
    clutter: float  # the darkness of the paper's own lines


@dataclass(frozen=True, eq=False)
class Stroke:
    points: Array  # only where it was read cleanly
    widths: Array
    weights: Array  # the ink across each section
    pen: Pen
    clean_share: float
    course: Array  # every station, on the rough route where it was not read


def stations(route: Array, step: float, *, ease: float) -> tuple[Array, Array]:
    """Evenly spaced points of the route with its corners eased, and the unit normal at each."""
    along = np.concatenate([[0], np.cumsum(np.hypot(*np.diff(route, axis=0).T))])
    even = np.arange(0, along[-1] + 1.5 * step, step)
    points = np.column_stack([smooth(np.interp(even, along, axis), ease / step) for axis in route.T])
    tangent = np.gradient(points, axis=0)
    return points, tangent[:, ::-1] * (-1, 1) / np.maximum(np.hypot(*tangent.T), 1e-9)[:, None]


def _sections(paper: Paper, points: Array, normals: Array, offsets: Array) -> Array:
    centres = carry(paper.frame, points)
    across = (carry(paper.frame, points + normals) - centres).astype(np.float32)
    centres, offsets = centres.astype(np.float32), offsets.astype(np.float32)
    return sample(paper.pixels, *(centres[:, axis, None] + across[:, axis, None] * offsets for axis in (0, 1)))


def _blend(values: Array, mix: Array) -> Array:
    if values.ndim == 2:
        return values.astype(np.float32)
    return values[..., int(mix.argmax())].astype(np.float32) if mix.max() == 1 else values.astype(np.float32) @ mix


def find_pen(paper: Paper, route: Array, *, where: Array | None = None) -> Pen | None:
    """The stroke's usual colour and width. None if it is not a line with paper on both sides."""
    points, normals = stations(route, 1.0, ease=2)
    if where is not None:
        order = np.argsort(route[:, 0], kind="stable")
        wanted = np.interp(points[:, 0], route[order, 0], where[order]) > 0.99
        points, normals = points[wanted], normals[wanted]
    if len(points) < 8:
        return None
    every = max(1, len(points) // 50)
    offsets = np.arange(-64, 65) * 0.3
    values = np.atleast_3d(_sections(paper, points[::every], normals[::every], offsets)).astype(np.float32)
    values = values.transpose(2, 0, 1)
    if len(values) == 3:
        values = np.tensordot(_MIXES, values, 1)
    dark = 1 - values / np.maximum(np.sort(values, axis=2)[..., 100, None], 1)
    usual = middle(dark.transpose(0, 2, 1))
    peaks = middle(dark[..., 59:70].max(axis=2))
    margins = np.stack([dark[..., :36], dark[..., -36:]], axis=1).reshape(len(dark), 2, -1)[..., ::3]
    clutter = np.sort(margins, axis=2)[..., int(0.96 * margins.shape[2])].min(axis=1)
    best = int((peaks / (np.maximum(clutter, 0) + 0.04)).argmax())
    if peaks[best] < 0.04 or max(usual[best, :20].mean(), usual[best, -20:].mean()) > 0.6 * peaks[best]:
        return None
    low, high, _ = _edges(dark[best], dark[best, :, 59:70].argmax(axis=1) + 59, dark[best, :, 59:70].max(axis=1) / 2)
    if not np.isfinite(high - low).any():
        return None
    width = 0.3 * quantile((high - low)[np.isfinite(high - low)], 0.4)
    return Pen(_MIXES[best], max(width, 1.5 * paper.pixel), float(peaks[best]), float(clutter[best]))


def _edges(dark: Array, peak: Array, level: Array) -> tuple[Array, Array, Array]:
    """Where each section falls to its level on either side of its peak, or NaN; and the darkness at the peak."""
    rows, index = np.arange(len(dark)), np.arange(dark.shape[1], dtype=np.int16)
    below, later = dark < level[:, None], index > peak.astype(np.int16)[:, None]
    after = (below & later).argmax(axis=1)
    before = dark.shape[1] - 1 - (below & ~later)[:, ::-1].argmax(axis=1)
    top = dark[rows, peak]

    def crossing(outer: Array, way: int, found: Array) -> Array:
        out, inner = dark[rows, outer], dark[rows, np.clip(outer - way, 0, dark.shape[1] - 1)]
        return np.where(found, outer - way * (level - out) / np.maximum(inner - out, 1e-6), np.nan)

    return crossing(before, -1, before < peak), crossing(after, 1, (after > peak) & (top >= level)), top


def printed_rows(paper: Paper, pen: Pen, route: Array) -> tuple[Array, Array] | None:
    """The light that the grid's level lines let through near the route, if they are dark enough to move an edge."""
    if not paper.repeat or pen.clutter < 0.15 * pen.darkness:
        return None
    (left, top), (right, bottom) = route.min(axis=0), route.max(axis=0)
    step, blocks = 0.8 * paper.pixel, max(1, round((right - left) / 200))
    ys = np.arange(top - 2.3 * paper.repeat, bottom + 2.3 * paper.repeat, step)
    values = _blend(sample_lattice(paper.pixels, paper.frame, np.linspace(left, right, blocks * 7), ys), pen.mix)
    values /= np.maximum(np.sort(values[::3], axis=0)[int(0.25 * len(ys))], 1)
    dark = np.maximum(1 - middle(values.reshape(len(ys), blocks, 7)), 0)
    dark = np.minimum(dark, as_elsewhere(dark, paper.repeat / step)[1])
    per_block = blocks / max(right - left, 1)
    return 1 - np.minimum(dark, 0.7), np.array(
        [[per_block, 0, -left * per_block - 0.5], [0, 1 / step, -ys[0] / step], [0, 0, 1]]
    )


def _running(values: Array, known: Array, window: int) -> Array:
    """The running median of the known values, at every station."""
    index = np.flatnonzero(known)
    every = max(1, window // 25)
    index = index[::every]
    return np.interp(np.arange(len(values)), index, median_filter(values[index], window // every | 1, mode="reflect"))


def follow(
    paper: Paper,
    route: Array,
    pen: Pen,
    *,
    printed: tuple[Array, Array] | None = None,
    rule: tuple[Line, float, int] | None = None,
    step: float = 1.0,
    tolerant: bool = False,
) -> Stroke | None:
    """Measure the stroke about every `step` pixels. A `tolerant` reading lets its width vary.

    `rule` is a ruled line that the trace runs into, its width and the trace's side of it. Where the two merge, only
    the outer edge is the trace's own.
    """
    step *= max(paper.pixel, pen.width / 5)
    points, normals = stations(route, step, ease=max(0.6 * pen.width, 1.2))
    unit, per_width = pen.width / _PER_WIDTH, pen.width / step
    offsets = np.arange(-_HALF, _HALF + 1) * unit
    values = _blend(_sections(paper, points, normals, offsets), pen.mix)
    lines = 1 - _sections(Paper(*printed, 1, None), points, normals, offsets) if printed else None
    values = smooth(values, 0.25 * per_width)
    sides = values[:, [0, 2, 4, -5, -3, -1]] / (1 if lines is None else 1 - lines[:, [0, 2, 4, -5, -3, -1]])
    dark = 1 - values / np.maximum(np.maximum(sides[:, :3].mean(axis=1), sides[:, 3:].mean(axis=1)), 1)[:, None]
    if lines is not None:
        # The share of each sample that the pen covers, whether its ink adds to a printed line or only hides it.
        own = (dark - lines) * pen.darkness / np.maximum(pen.darkness - lines, 0.4 * pen.darkness)
        dark = np.minimum(dark, cv2.morphologyEx(own, cv2.MORPH_CLOSE, np.ones((1, _PER_WIDTH - 1), np.uint8)))
    near = np.arange(_HALF - _PER_WIDTH, _HALF + _PER_WIDTH + 1)
    favour = np.exp(-0.5 * ((near - _HALF) / _PER_WIDTH) ** 2).astype(np.float32)
    peak = (np.minimum(dark[:, near], pen.darkness) * favour).argmax(axis=1) + near[0]
    rows = np.arange(len(dark))
    top = np.maximum.reduce([dark[rows, peak + shift] for shift in (-2, -1, 0, 1, 2)])
    inked = top > 0.3 * pen.darkness
    if inked.sum() < 20:
        return None
    usual_top = _running(top, inked, int(30 * per_width))
    low, high, _ = _edges(dark, peak, (top + usual_top) / 4)
    low, high = (low - _HALF) * unit, (high - _HALF) * unit
    widths, centres = high - low, (high + low) / 2
    read = np.isfinite(widths) & (top > 0.55 * usual_top)
    merged = np.zeros(len(points), bool)
    if rule:
        line, rule_width, side = rule
        height = side * (points[:, 1] + centres * normals[:, 1] - line.at(points[:, 0]))
        merged = ~(height > 0.75 * (pen.width + rule_width) + paper.pixel)
    alone = read & ~merged if (read & ~merged).sum() > 8 * per_width else read
    if alone.sum() < 20:
        return None
    usual = _running(widths, alone, int(60 * per_width))
    slack = np.clip(3.5 * scatter((widths - usual)[alone]), 0.2 * usual, 0.45 * usual)
    clean = read & (np.abs(widths - usual) < (usual if tolerant else slack))
    if rule:
        outer = high if side > 0 else -low
        near_edge = height + widths / 2 * np.abs(normals[:, 1])
        on_line = read & (np.abs(height) < 0.15 * usual) & (near_edge < np.maximum(usual, rule_width) * 0.56)
        far_edge = height - widths / 2 * np.abs(normals[:, 1])
        one_edge = merged & read & ~on_line & (widths > usual) & (far_edge > -np.maximum(usual, rule_width) / 2 - slack)
        centres = np.where(one_edge, side * (outer - usual / 2), centres)
        clean |= on_line | (one_edge & (widths < 1.3 * (usual + rule_width)))
    # Next to a blot or a break the edges are already bent.
    clean &= ~maximum_filter1d(~clean, 2 * int(0.3 * per_width) + 1)
    if clean.sum() < 20:
        return None
    stray = np.abs(centres - _running(centres, clean, int(4 * per_width) + 3))
    clean &= stray < max(0.25 * pen.width, 4 * scatter(stray[clean]))
    index = np.flatnonzero(clean)
    course = points + np.interp(rows, index, centres[index])[:, None] * normals
    widths = np.where(np.isfinite(widths), widths, median(usual))
    return Stroke(course[clean], widths[clean], (widths * top)[clean], pen, float(clean.mean()), course)
