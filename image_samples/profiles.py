"""The inside of a shell as a curve, and its true ψ and δ. Lengths are the tube's own millimetres."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Curve = NDArray[np.float64]

STEP_MM = 0.001
GAP_EDGE_MM = 0.005
GAP_DEPTH_MM = 0.015

# The height of a roof, about 1 at most, as t goes from 0 to 1 across the gap.
ROOFS: dict[str, Callable[[Curve], Curve]] = {
    "arc": lambda t: 4 * t * (1 - t),
    "flat": lambda t: np.sin(np.pi / 2 * np.minimum(1, np.minimum(t, 1 - t) / 0.22)) * (1 + 0.1 * np.sin(np.pi * t)),
    "skewed": lambda t: 4 * t * (1 - t) * (1.6 - 1.2 * t),
    "rippled": lambda t: 4 * t * (1 - t) * (1 + 0.15 * np.sin(5 * np.pi * t)),
    "bell": lambda t: np.sin(np.pi * t) ** 2,
    "peaked": lambda t: 1.05 - np.hypot(2 * t - 1, 0.05) - 0.0488 * np.abs(2 * t - 1),
    "vee": lambda t: 1 - np.abs(2 * t - 1),
    "leaning-vee": lambda t: np.minimum(t / 0.35, (1 - t) / 0.65),
    "trapezium": lambda t: np.minimum(1, np.minimum(t, 1 - t) / 0.2),
}


@dataclass(frozen=True, kw_only=True)
class Shape:
    """What to aim for. The truth is worked out from the curve that results."""

    psi_percent: float = 60.0  # of the pitches that have a gap; 0 gives a straight line
    delta_mm: float = 0.1
    pitch_mm: float = 3.33
    pitches: int = 4
    roof: str = "arc"
    variation: float = 0.05  # from one gap to the next, as a share of its size
    without_gap: tuple[int, ...] = ()  # inner pitches, counted from 0
    cut_ends: bool = False  # the curve begins and ends inside one more gap
    loose_mm: float = 0.0  # the ring of air between the lands and the tube
    second_start: float = 1.0  # the length and height of every second gap, as a share of the others'
    lifted_lands: tuple[int, ...] = ()  # the land after each of these pitches stands off the tube and joins two gaps
    lift_mm: float = 0.025


@dataclass(frozen=True)
class Truth:
    psi_percent: float
    delta_mm: float | None
    pitches: int
    loose: bool = False


@dataclass(frozen=True, eq=False)
class Profile:
    x_mm: Curve
    y_mm: Curve  # the distance from the tube line
    shape: Shape


def make_profile(shape: Shape, rng: np.random.Generator) -> Profile:
    pitch = shape.pitch_mm
    overhang = pitch * (rng.uniform(0.45, 0.55, 2) if shape.cut_ends else np.zeros(2))
    x = np.arange(-overhang[0], shape.pitches * pitch + overhang[1], STEP_MM)
    y = np.zeros_like(x)
    if shape.psi_percent:
        width, height = _gap_size(shape)
        # Long gaps vary less, so that some land is always left between them.
        widths = width + min(width, pitch - width) * shape.variation * _scatter(rng, shape.pitches)
        heights = height * (1 + shape.variation * _scatter(rng, shape.pitches))
        widths[1::2] *= shape.second_start
        heights[1::2] *= shape.second_start
        for index in range(-1, shape.pitches + 1):
            if index not in shape.without_gap:
                own = index % shape.pitches
                t = (x - (index + 0.5) * pitch) / widths[own] + 0.5
                inside = (t > 0) & (t < 1)
                y[inside] = heights[own] * ROOFS[shape.roof](t[inside])
    for index in shape.lifted_lands:
        between = np.abs(x - (index + 1) * pitch) < pitch / 2
        y[between] = np.maximum(y[between], shape.lift_mm)
    return Profile(x - x[0], y + shape.loose_mm, shape)


def gap_feet(profile: Profile) -> list[slice]:
    """Each whole gap's points, from foot to foot."""
    off = profile.y_mm > profile.shape.loose_mm
    starts = np.flatnonzero(~off[:-1] & off[1:])
    ends = np.flatnonzero(off[:-1] & ~off[1:])[int(off[0]) :]
    return [slice(start, end + 2) for start, end in zip(starts, ends, strict=False)]


def bow_mm(x_mm: Curve, share: float) -> Curve:
    """The arc of a shell that sprang when it was cut. Its height is `share` of the length."""
    length = x_mm[-1] - x_mm[0]
    return share * length * (1 - (2 * (x_mm - x_mm[0]) / length - 1) ** 2)


def true_values(profiles: Sequence[Profile]) -> Truth:
    """ψ = 100·Σl / (n·s) and δ = Σf / Σl, pooled over the strips of a sheet."""
    shape = profiles[0].shape
    pitches = sum(profile.shape.pitches for profile in profiles)
    if shape.loose_mm:
        return Truth(100.0, float(np.mean([profile.y_mm.mean() for profile in profiles])), pitches, loose=True)
    gaps = [gap for profile in profiles for gap in whole_gaps(profile.x_mm, profile.y_mm)]
    length, area = sum(gap[0] for gap in gaps), sum(gap[1] for gap in gaps)
    return Truth(100 * length / (pitches * shape.pitch_mm), area / length if gaps else None, pitches)


def whole_gaps(x: Curve, y: Curve) -> list[tuple[float, float]]:
    """The length and area of each gap that neither end of the curve cuts."""
    off = y > GAP_EDGE_MM
    starts = np.flatnonzero(~off[:-1] & off[1:])
    ends = np.flatnonzero(off[:-1] & ~off[1:])[int(off[0]) :]
    gaps = []
    for start, end in zip(starts, ends, strict=False):
        inner = slice(start + 1, end + 1)
        if y[inner].max() >= GAP_DEPTH_MM:
            left = np.interp(GAP_EDGE_MM, y[[start, start + 1]], x[[start, start + 1]])
            right = np.interp(GAP_EDGE_MM, y[[end + 1, end]], x[[end + 1, end]])
            area = np.trapezoid(np.r_[GAP_EDGE_MM, y[inner], GAP_EDGE_MM], np.r_[left, x[inner], right])
            gaps.append((float(right - left), float(area)))
    return gaps


def _gap_size(shape: Shape) -> tuple[float, float]:
    """The foot and height of a roof whose measured length and mean depth are the ones aimed for."""
    roof = ROOFS[shape.roof](np.linspace(0, 1, 4001))
    height = shape.delta_mm / roof.mean()
    for _ in range(5):
        counted = height * roof > GAP_EDGE_MM
        height = shape.delta_mm / roof[counted].mean()
    return min(shape.psi_percent / 100 / counted.mean(), 0.96) * shape.pitch_mm, height


def _scatter(rng: np.random.Generator, count: int) -> Curve:
    values = rng.uniform(-1.5, 1.5, count)
    return values - values.mean()
