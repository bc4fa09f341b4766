"""Straight lines on a sheet: finding them, and telling a ruled tube line from folds, frames and dimension lines."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from qc_service.gauge.geometry import Array, Line, carry, median, quantile, runs
from qc_service.gauge.imaging import grey, sample, sample_lattice, smooth
from qc_service.gauge.paper.centre import Pen, Stroke, find_pen, follow, printed_rows
from qc_service.gauge.paper.view import View
from qc_service.gauge.strip import Rule, Strip

_LONGEST_BREAK = 22


@dataclass(frozen=True, kw_only=True, eq=False)
class Straight:
    line: Line
    start: float
    stop: float
    width: float
    darkness: float
    stroke: Stroke


def line_along(view: View, route: Array, pen: Pen) -> Line | None:
    """A line through two of the route's lowest or highest points that has ink along most of the route's length."""
    height = route[:, 1] - Line.through(route[0], route[-1]).at(route[:, 0])
    parts = np.arange(len(route) // 14 * 14).reshape(14, -1)
    x = np.linspace(route[0, 0], route[-1, 0], 160)
    ends = [
        route[(parts[:, 0] + pick(height[parts], axis=1))[np.array(np.triu_indices(14, 3))]]
        for pick in (np.argmin, np.argmax)
    ]
    first, second = np.concatenate(ends, axis=1)
    slopes = (second[:, 1] - first[:, 1]) / np.maximum(second[:, 0] - first[:, 0], 1)
    y = first[:, 1, None] + slopes[:, None] * (x - first[:, 0, None])
    shares = view.inked(x, y).mean(axis=1)
    if shares.max() < 0.6:
        return None
    line = Line.fit(x, y[shares.argmax()])
    offsets = np.linspace(-1, 1, 9) * (pen.width / 2 + 1.5)
    for _ in range(2):
        y = line.at(x)[:, None] + offsets
        dark = sample(view.ink, np.broadcast_to(x[:, None], y.shape), y).astype(float) ** 2 + 1e-6
        line = line.refit(x, (dark * y).sum(axis=1) / dark.sum(axis=1), least_scatter=0.15)
    return line


def measure_line(
    view: View, line: Line, pen: Pen, *, clear: Array | None = None, printed: tuple[Array, Array] | None = None
) -> Straight | None:
    """The whole of a line. `clear` marks the columns in which no trace lies on it."""
    x = np.arange(view.ink.shape[1], dtype=float)
    inked = view.inked(x, line.at(x) + np.array([[-0.7], [0.7]])).any(axis=0) & (
        np.abs(line.at(x) - len(view.ink) / 2) < len(view.ink) / 2
    )
    pieces = np.array([run for run in runs(inked) if run[1] - run[0] > 3]).reshape(-1, 2)
    if not len(pieces):
        return None
    groups = np.split(pieces, np.flatnonzero(pieces[1:, 0] - pieces[:-1, 1] > _LONGEST_BREAK) + 1)
    # Where it crosses a line of the grid at a narrow angle, a long piece goes missing.
    most = max(np.diff(each).sum() for each in groups)
    group = np.vstack([each for each in groups if np.diff(each).sum() >= min(most / 2, 90)])
    solid = np.flatnonzero(np.diff(group)[:, 0] > min(10, np.diff(group).max() / 2))
    group = group[solid[0] : solid[-1] + 1]
    inside = slice(group[0, 0], group[-1, 1])
    route = np.column_stack([x, line.at(x)])[inside]
    if len(route) < 30:
        return None
    bare = inked[inside] if clear is None else clear[inside] & inked[inside]
    own = find_pen(view.paper, route, where=bare) or pen
    wide = replace(own, width=max(own.width, 0.8 * pen.width) if clear is not None else own.width)
    printed = printed if printed and (own.mix == pen.mix).all() else printed_rows(view.paper, own, route)
    stroke = follow(view.paper, route, wide, printed=printed, step=2.5, tolerant=True)
    if stroke is None:
        return None
    alone = np.interp(stroke.points[:, 0], route[:, 0], bare) > 0.99
    width = median(stroke.widths[alone]) if alone.sum() > 5 else own.width
    points = stroke.points
    if alone.sum() > 40 and np.ptp(points[alone, 0]) > 0.4 * len(route):
        points = points[alone]
    line = line.refit(*points.T, least_scatter=0.05 * view.paper.pixel)
    return Straight(line=line, start=route[0, 0], stop=route[-1, 0], width=width, darkness=own.darkness, stroke=stroke)


def is_printed(view: View, line: Line, start: float, stop: float, *, likeness: float = 0.62) -> bool:
    """Whether this is one of the paper's own lines, as a few more just like it show."""
    if view.paper.repeat and abs(line.slope) > 0.004:
        return False
    reach = max(3.3 * (view.paper.repeat or 0), 0.16 * (stop - start))
    frame = view.paper.frame @ np.array([[1, 0, 0], [line.slope, 1, line.offset], [0, 0, 1]])
    offsets = np.arange(-int(2 * reach), int(2 * reach) + 1) / 2
    light = np.sort(grey(sample_lattice(view.paper.pixels, frame, np.linspace(start, stop, 32), offsets)), axis=1)
    rows = light[:, 3:24].mean(axis=1, dtype=np.float32)
    dark = cv2.morphologyEx(rows[None], cv2.MORPH_BLACKHAT, np.ones((1, 31), np.uint8))[0]
    dark = smooth(dark, 2)
    own = dark[np.abs(offsets) < 1.5].max()
    alike = [offsets[a] for a, _ in runs(dark > likeness * own) if abs(offsets[a]) > 5]
    if view.paper.repeat:
        alike = [at for at in alike if abs((at / view.paper.repeat + 0.5) % 1 - 0.5) * view.paper.repeat < 4]
    return len(alike) >= (2 if view.paper.repeat else 4)


def as_tube_line(view: View, straight: Straight, strip: Strip, pen: Pen) -> Rule | None:
    """The line as a possible tube line for a trace that does not touch it, or None if it is plainly something else."""
    line, ends = straight.line, (straight.start, straight.stop)
    if view.inside_by(sum(ends) / 2, line.at(sum(ends) / 2)) < 12 or straight.width > 2.2 * pen.width:
        return None
    own = sample(view.ink, (x := np.linspace(*ends, 200)[None]), line.at(x))
    arms = [arms_at(replace(view, floor=max(view.floor, int(0.35 * median(own)))), line, x) for x in ends]
    overhang = (strip.x[0] - ends[0], ends[1] - strip.x[-1])
    if all(map(any, arms)) and (max(overhang) < 3 * pen.width + 6 or not any(map(all, arms))):
        return None  # a dimension line between its extension lines, or a frame between its corners
    free = [
        not any(arm) and _stops_on_paper(view, line, x, way) for arm, x, way in zip(arms, ends, (-1, 1), strict=True)
    ]
    if not (all(free) and (own > view.floor).mean() > 0.95) and is_printed(view, line, *ends, likeness=0.5):
        return None
    if not any(free) and straight.darkness * straight.width < 0.3 * pen.darkness * pen.width:
        return None  # a crease
    near = max(map(abs, overhang)) < 0.4 * np.ptp(strip.x)
    certain = all(free) or (any(free) and not any(map(any, arms)) and near and straight.darkness > 0.6 * pen.darkness)
    solid = min(overhang) > -0.15 * np.ptp(strip.x) and (own > view.floor).mean() > 0.6
    return Rule(line=line, start=ends[0], stop=ends[1], certain=bool(certain and solid))


def arms_at(view: View, line: Line, x: float) -> tuple[bool, bool]:
    """Whether a stroke leaves the line's end square to it, upwards and downwards."""
    along = x + np.arange(-9, 10)[:, None]
    found = []
    for way in (-1, 1):
        away = way * np.arange(4, 17)
        found.append(bool((view.inked(along - line.slope * away, line.at(along) + away).mean(axis=1) > 0.7).any()))
    return found[0], found[1]


def is_dimension_row(view: View, line: Line, start: float, stop: float) -> bool:
    """Whether this is a dimension line from `start` to `stop`, or a row of shorter ones, between extension lines."""
    if all(any(arms_at(view, line, end)) for end in (start, stop)):
        return True
    x = np.linspace(start, stop, int(stop - start))
    pieces = [(x[a], x[b - 1]) for a, b in runs(view.inked(x, line.at(x))) if b - a > 40][:12]
    return sum(all(any(arms_at(view, line, end)) for end in piece) for piece in pieces) >= 2


def _stops_on_paper(view: View, line: Line, x: float, way: int) -> bool:
    """A pen is lifted on the sheet, while a fold or a scanner's streak runs to its edge."""
    if view.inside_by(x, line.at(x)) < 12:
        return False
    along = x + way * np.concatenate([np.arange(-14, -2), np.arange(4, 16)])[:, None]
    points = np.stack(np.broadcast_arrays(along, line.at(along) + np.arange(-20, 21)), axis=-1)
    values = np.atleast_3d(sample(view.paper.pixels, *carry(view.paper.frame, points).transpose(2, 0, 1)))
    before, beyond = values.reshape(2, -1, values.shape[2]).transpose(0, 2, 1)
    tones = [np.percentile(each, 80, axis=1) for each in (before, beyond)]
    printed = [(each.mean(axis=0) < 0.94 * quantile(each.mean(axis=0), 0.9)).mean() for each in (before, beyond)]
    grid_ends = printed[0] > 0.25 and printed[1] < 0.03
    # A faint line drops out of the ink map long before it ends.
    rows = values.mean(axis=2).reshape(2, 12, -1)[..., 19:22].mean(axis=(1, 2))
    fades = tones[1].mean() - rows[1] > 0.65 * (tones[0].mean() - rows[0])
    return bool(not fades and np.abs(tones[0] - tones[1]).max() < 0.025 * tones[0].max() and not grid_ends)
