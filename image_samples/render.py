"""Scans with exact answers. The same arguments give the same picture.

>>> sample = render_sheet(Shape(psi_percent=80, delta_mm=0.15), Sheet(paper="orange", rotation_deg=2), seed=7)
>>> round(sample.truth.psi_percent)
80
"""

from dataclasses import dataclass, field

import numpy as np
from scipy.ndimage import gaussian_filter1d

from image_samples import capture
from image_samples.casts import Cast, draw_cast
from image_samples.hand import Hand
from image_samples.optics import Microscope, Projector, draw_microscope, draw_projector
from image_samples.profiles import Shape, Truth, bow_mm, make_profile, true_values
from image_samples.sheets import A3, A4, Sheet, draw_sheet
from qc_service.gauge.model import Setup

__all__ = [
    "A3",
    "A4",
    "Cast",
    "Hand",
    "Sample",
    "Shape",
    "Sheet",
    "Stylus",
    "Tolerance",
    "Truth",
    "render_cast",
    "render_points",
    "render_sheet",
]

_SHAPE, _SHEET, _CAST = Shape(), Sheet(), Cast()
_FELT_TIP_WIDTH_MM = 0.8


@dataclass(frozen=True)
class Tolerance:
    """How near the truth a reading must come. δ may be off by its share or by the floor, whichever is more."""

    psi_points: float = 1.5
    delta_share: float = 0.05
    delta_floor_mm: float = 0.003


EXACT, ROUGH, BY_HAND = Tolerance(), Tolerance(2.5, 0.07, 0.004), Tolerance(4.0, 0.1, 0.006)


@dataclass(frozen=True, kw_only=True)
class Stylus:
    """A choice of `render_points`' options."""

    step_um: int = 5
    gaps_down: bool = False
    bow: float = 0.0
    roughness_um: float = 0.0


@dataclass(frozen=True)
class Sample:
    data: bytes = field(repr=False)
    suffix: str
    setup: Setup  # what the lab would tell the gauge
    truth: Truth
    tolerance: Tolerance = EXACT


def render_sheet(shape: Shape = _SHAPE, sheet: Sheet = _SHEET, *, seed: int = 0) -> Sample:
    """One shape and seed give one profile, on whatever sheet it is drawn."""
    rng = np.random.default_rng(seed)
    profiles = [make_profile(shape, rng) for _ in range(sheet.strips)]
    tag = (72.0 if sheet.capture == "photo" else sheet.dpi) if sheet.tag == "true" else sheet.tag
    pixels = draw_sheet(profiles, sheet, rng)
    one_bit = sheet.capture in ("one-bit", "threshold")
    data = capture.encode(pixels, sheet.file_format, tag, quality=sheet.quality, one_bit=one_bit)
    setup = Setup(
        pitch_mm=shape.pitch_mm, magnification=sheet.magnification, vertical_magnification=sheet.vertical_magnification
    )
    coarse = sheet.capture not in ("scan", "photocopy", "one-bit") or sheet.pen_width_mm >= _FELT_TIP_WIDTH_MM
    tolerance = BY_HAND if sheet.hand else ROUGH if coarse else EXACT
    return Sample(data, capture.SUFFIXES[sheet.file_format], setup, true_values(profiles), tolerance)


def render_cast(shape: Shape = _SHAPE, cast: Cast = _CAST, *, seed: int = 0) -> Sample:
    if shape.loose_mm:
        raise ValueError("A cast cannot show a loose shell.")
    rng = np.random.default_rng(seed)
    profile = make_profile(shape, rng)
    data = capture.encode(draw_cast(profile, cast, rng), cast.file_format, cast.dpi, quality=cast.quality)
    setup = Setup(pitch_mm=shape.pitch_mm, magnification=1)
    return Sample(data, capture.SUFFIXES[cast.file_format], setup, true_values([profile]), ROUGH)


def render_view(shape: Shape, instrument: Microscope | Projector, *, seed: int = 0) -> Sample:
    """Return a picture of a cast through an instrument. Its resolution tag is a camera's default."""
    if shape.loose_mm:
        raise ValueError("A cast cannot show a loose shell.")
    rng = np.random.default_rng(seed)
    profile = make_profile(shape, rng)
    if isinstance(instrument, Microscope):
        pixels, tag, magnification = draw_microscope(profile, instrument, rng), 96, 1
    else:
        pixels, tag, magnification = draw_projector(profile, instrument, rng), 72, 20
    setup = Setup(pitch_mm=shape.pitch_mm, magnification=magnification)
    return Sample(capture.encode(pixels, "JPEG", tag), "jpg", setup, true_values([profile]), ROUGH)


def render_points(
    shape: Shape = _SHAPE,
    *,
    seed: int = 0,
    step_um: int = 5,
    noise_um: float = 0.2,
    gaps_down: bool = False,
    header: str | None = "X (mm);Z (µm)",
    bow: float = 0.0,
    roughness_um: float = 0.0,
) -> Sample:
    """A stylus instrument's export, from a specimen that is not quite level: positions in mm and heights in µm.

    `bow` is a share of the length, and `roughness_um` a standard deviation.
    """
    if shape.loose_mm:
        raise ValueError("A stylus cannot show a loose shell.")
    rng = np.random.default_rng(seed)
    profile = make_profile(shape, rng)
    x, y = profile.x_mm[::step_um], profile.y_mm[::step_um] * (-1000 if gaps_down else 1000)
    y = y + rng.uniform(-500, 500) + rng.uniform(-8, 8) * x + rng.normal(0, noise_um, len(x))
    y += 1000 * bow_mm(x, bow)
    if roughness_um:
        for grain_um, share in ((rng.uniform(4, 12), 0.85), (rng.uniform(25, 70), 0.53)):
            texture = gaussian_filter1d(rng.standard_normal(len(x)), grain_um / step_um, mode="wrap")
            y += share * roughness_um * texture / texture.std()
    lines = ([header] if header else []) + [f"{along:.3f};{up:.2f}" for along, up in zip(x, y, strict=True)]
    data, tolerance = "\n".join([*lines, ""]).encode(), ROUGH if roughness_um else EXACT
    return Sample(data, "csv", Setup(pitch_mm=shape.pitch_mm), true_values([profile]), tolerance)
