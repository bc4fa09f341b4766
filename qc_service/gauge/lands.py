"""The tube line, and the side of it that the gaps lie on. Nothing here needs the scale but the last fit."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import Polynomial
from scipy.ndimage import minimum_filter1d

from qc_service.gauge.geometry import Line, carry, median, quantile, runs, scatter
from qc_service.gauge.imaging import smooth
from qc_service.gauge.level import Level, level
from qc_service.gauge.strip import Strip

_FLAT_ENOUGH = 0.78


def lay_line(strip: Strip, side: int) -> Level:
    """The line that most of the trace rests on and little of it sinks through."""
    every = max(1, len(strip.x) // 350)
    x, y = strip.x[::every], side * smooth(strip.y, every / 3)[::every]
    height = y - Line.fit(x, y).at(x)
    near = max(0.015 * (quantile(height, 0.99) - quantile(height, 0.01)), 0.3 * strip.pixel * bool(strip.pen), 1e-9)
    lowest = np.array([part[height[part].argmin()] for part in np.array_split(np.arange(len(x)), min(20, len(x)))])
    first, second = (lowest[index] for index in np.triu_indices(len(lowest), 8))
    slopes = (y[second] - y[first]) / np.maximum(x[second] - x[first], 1e-9)
    off = (y - y[first, None] - slopes[:, None] * (x - x[first, None])) / near
    best = (np.maximum(1 - np.abs(off) / 3, 0).sum(axis=1) - 2 * (off < -3).sum(axis=1)).argmax()
    resting = np.abs(off[best]) < 2
    return level(strip, Line.fit(x[resting], side * y[resting]), side)


def depth_of(seen: Level) -> float:
    return max(quantile(seen.height, 0.985), 1e-9)


@dataclass(frozen=True)
class _Valleys:
    flatness: float  # 0.5 for a rounded bottom, 1 for a flat one between walls
    spread: float | None  # of their floors about one line, as a share of the depth


def _valleys(seen: Level) -> _Valleys:
    height, depth = smooth(seen.height, 2), depth_of(seen)
    thin = max(0.025 * depth, 2 * seen.noise)
    found = []
    for start, stop in runs(height < 0.55 * depth):
        part = height[start:stop]
        floor = quantile(part, 0.08)
        if floor < 0.45 * depth and stop - start > 8:
            lengths = [int((part < floor + factor * thin).sum()) for factor in (1, 2, 4, 8)]
            flatness = (lengths[0] / lengths[2] + lengths[1] / lengths[3]) / 2
            inner = start > 0 and stop < len(height)
            found.append((seen.x[start:stop][part < floor + thin].mean(), floor, flatness, lengths[0], inner))
    if not found:
        return _Valleys(0.5, None)
    x, floors, flat, lengths, whole = np.array(found).T
    whole = whole > 0 if whole.any() else np.ones(len(x), bool)
    # Where the trace ends on a flank, its lowest point is no floor.
    real = whole | (lengths > 0.4 * median(lengths[whole]))
    spread = None
    if real.sum() >= 3:
        off = floors[real] - Line.fit(x[real], floors[real]).at(x[real])
        spread = float((np.sqrt((off**2).sum() / (real.sum() - 2)) + 0.5 * seen.noise) / depth + 0.006)
    return _Valleys(float(flat[whole].mean()), spread)


def choose_side(strip: Strip) -> tuple[Level, bool]:
    """The trace on its lands, and whether the side is beyond doubt: lands are flat and in line, and roofs are not."""
    views = lay_line(strip, -1), lay_line(strip, 1)
    ends = strip.x[[0, -1]]
    deeper = max(views, key=depth_of)
    if np.abs(views[0].line.at(ends) - views[1].line.at(ends)).max() < 0.1 * depth_of(deeper):
        return deeper, True  # most of the trace lies on one line
    first, second = map(_valleys, views)
    by_shape = 7 * (min(first.flatness, _FLAT_ENOUGH) - min(second.flatness, _FLAT_ENOUGH))
    by_line = float(np.log(second.spread / first.spread)) if first.spread and second.spread else 0.0
    # Three roofs can lie in line by chance, and three lands can be uneven.
    evidence = by_shape + float(np.clip(by_line, -1.5, 1.5))
    resting = [float((np.abs(view.height) < 0.05 * depth_of(view) + 2 * view.noise).mean()) for view in views]
    if min(first.flatness, second.flatness) < 0.7 and max(resting) > 0.3:
        evidence += 3 * (resting[0] - resting[1])
    return views[int(evidence < 0)], abs(evidence) >= 0.9


def fit_lands(strip: Strip, seen: Level, edge: float, period: float) -> Level:
    """The line that best fits the lands, without the tails by which gaps fade into them."""
    height, line = smooth(seen.height, 1), Line(0, 0)
    for reach in (max(2 * edge, 0.03 * depth_of(seen)), edge, edge):
        off = height - line.at(seen.x)
        lands = np.zeros(len(off), bool)
        for start, stop in runs(smooth(off, 2) < reach):
            trim = int(min(0.25 * (stop - start), 0.05 * period / seen.step))
            lands[start + trim * (start > 0) : stop - trim * (stop < len(off))] = True
        lands &= seen.hole == 0
        if lands.sum() < 6 or np.ptp(seen.x[lands]) < 0.25 * np.ptp(seen.x):
            break
        line = line.refit(seen.x[lands], height[lands], least_scatter=0.2 * edge)
    return level(strip, seen.raised(line), seen.side)


def unbowed(strip: Strip, side: int) -> Strip | None:
    """The strip with a gentle curve taken out, if that is what brings four or more lands into line.

    For photographs only: there the lens and a sheet that does not lie flat bend what was drawn straight.
    """
    seen = lay_line(strip, side)
    height, floors = smooth(seen.height, 3), []
    for start, stop in runs(height < 0.45 * depth_of(seen)):
        part = height[start:stop]
        flat = part < quantile(part, 0.1) + max(0.02 * depth_of(seen), 0.1 * strip.pen)
        if flat.sum() * seen.step > 3 * strip.pen:
            floors.append((seen.x[start:stop][flat].mean(), part[flat].mean()))
    if len(floors) < 4:
        return None
    x, y = carry(seen.to_strip, floors).T
    curve, line = Polynomial.fit(x, y, 2), Line.fit(x, y)
    bent, left = np.abs(y - line.at(x)).max(), np.abs(y - curve(x)).max()
    if not max(2.5 * left, 0.1 * strip.pen) < bent < 0.004 * np.ptp(x):
        return None
    bow = curve.convert() - Polynomial([line.offset, line.slope])
    return replace(strip, y=strip.y - bow(strip.x), bow=bow, rule=None, bias=strip.bias + left / 2)


def land_scatter(seen: Level, edge: float) -> tuple[float, int]:
    """How far the lands stray from the line, and how many separate lands there are."""
    height = smooth(seen.height, 3)
    lands = minimum_filter1d(height < edge, 7) & (seen.hole == 0)
    return (scatter(height[lands]), len(runs(height < edge))) if lands.any() else (edge, 0)
