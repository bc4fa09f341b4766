"""Profilograms drawn on paper."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from image_samples import capture
from image_samples.additions import ADDITIONS
from image_samples.canvas import PAPERS, PENS, Canvas, Pixels, smooth_noise
from image_samples.drawing import Drawing
from image_samples.hand import Hand, draw_by_hand
from image_samples.marks import MARKS
from image_samples.profiles import Profile
from image_samples.tape import tape_together

A4 = (297.0, 210.0)
A3 = (420.0, 297.0)


@dataclass(frozen=True, kw_only=True)
class Sheet:
    dpi: float = 200.0
    size_mm: tuple[float, float] | None = None  # by default a strip that just holds the drawing
    paper: str = "plain"  # of canvas.PAPERS
    pen: str = "black"  # of canvas.PENS
    pen_width_mm: float = 0.4
    ruled: bool = False  # a loose shell always has the tube line ruled, or nothing would show it
    labels: bool = True
    marks: tuple[str, ...] = ()  # of marks.MARKS
    strips: int = 1
    magnification: float = 20.0
    vertical_magnification: float | None = None
    slope_deg: float = 0.0  # of the drawing against the paper's grid
    rotation_deg: float = 0.0  # of the sheet in the scanner, anticlockwise
    mirrored: bool = False
    capture: Literal["scan", "photocopy", "one-bit", "photo", "grey", "threshold", "app", "close-up"] = "scan"
    streaks: int = 0  # left by a sheet feeder
    noise: float = 2.0  # grey levels
    file_format: str = "JPEG"  # of capture.SUFFIXES
    quality: int = 85
    tag: float | Literal["true"] | None = "true"  # the resolution that the file claims
    hand: Hand | None = None  # by default the trace is drawn exactly
    additions: tuple[str, ...] = ()  # of additions.ADDITIONS
    pieces: int = 1  # of paper, taped end to end
    crop_mm: float | None = None  # the picture is cut down to the trace and this margin
    curl: float = 0.0  # of a photographed sheet, as a share of its length
    lower: float = 0.0  # where the drawing is on a sheet with room to spare: from -1, the top, to 1, the bottom


def draw_sheet(profiles: list[Profile], sheet: Sheet, rng: np.random.Generator) -> Pixels:
    along, up = sheet.magnification, sheet.vertical_magnification or sheet.magnification
    slope = np.radians(sheet.slope_deg)
    length = max(profile.x_mm[-1] for profile in profiles) * along
    depth = max(profile.y_mm.max() for profile in profiles) * up
    above = max((ADDITIONS[name].above_mm for name in sheet.additions), default=0)
    below = max((ADDITIONS[name].below_mm for name in sheet.additions), default=0)
    lane = depth + length * abs(np.sin(slope)) + 22 + above + below
    width, height = sheet.size_mm or (length + 28, lane * len(profiles) + 36)
    if length + 12 > width or lane * len(profiles) > height:
        raise ValueError(f"The drawing, {length:.0f} × {lane * len(profiles):.0f} mm, does not fit the sheet.")
    canvas = Canvas((width, height), sheet.dpi, PAPERS[sheet.paper])
    axes = np.array([(np.cos(slope), -np.sin(slope)), (-np.sin(slope), -np.cos(slope))])
    drawings = []
    for index, profile in enumerate(profiles):
        middle = rng.normal((width / 2, height / 2 + (index - (len(profiles) - 1) / 2) * lane), 1)
        middle[1] += (above - below) / 2 + sheet.lower * max(0, height - lane * len(profiles) - 36) / 2
        curve = np.column_stack([profile.x_mm * along - length / 2, profile.y_mm * up - depth / 2])
        if sheet.ruled or profile.shape.loose_mm:
            line = np.array([(-length / 2 - 4, -depth / 2), (length / 2 + 4, -depth / 2)])
            canvas.stroke(middle + line @ axes, PENS[sheet.pen], 0.6 * sheet.pen_width_mm, 0.9)
        origin = middle + np.array((-length / 2, -depth / 2)) @ axes
        drawing = Drawing(canvas, profile, origin, axes, (along, up), PENS[sheet.pen], sheet.pen_width_mm)
        drawings.append(drawing)
        if sheet.hand:
            draw_by_hand(drawing, sheet.hand, rng)
        else:
            canvas.stroke(middle + curve @ axes, PENS[sheet.pen], sheet.pen_width_mm, _pressure(sheet, rng))
        for name in sheet.additions:
            ADDITIONS[name].draw(drawing, rng)
    if sheet.labels:
        canvas.text(f"Партия {rng.integers(100, 999)}-{rng.integers(1, 9)}", (14, 14), PENS[sheet.pen])
        canvas.text(f"М {along:g}:1", (width - 42, 14), PENS[sheet.pen])
        canvas.text("Simulated scan", (width * rng.uniform(0.1, 0.4), height - 9), PENS[sheet.pen])
    for mark in sheet.marks:
        MARKS[mark](canvas, rng)
    if sheet.pieces > 1:
        tape_together(drawings[0], sheet.pieces, rng)
    pixels = canvas.pixels if sheet.crop_mm is None else _crop(drawings, sheet.crop_mm)
    if sheet.mirrored:
        pixels = pixels[:, ::-1].copy()
    if sheet.curl:
        pixels = capture.curl(pixels, sheet.curl, rng)
    below_middle = drawings[0].place((length / 2, 0))[1] * canvas.px_per_mm - len(pixels) / 2
    pixels = capture.turn(pixels, sheet.rotation_deg, capture.DESK if sheet.capture == "photo" else capture.LID)
    lands_row = len(pixels) / 2 + below_middle * np.cos(np.radians(sheet.rotation_deg))
    for _ in range(sheet.streaks):
        capture.add_streak(pixels, lands_row, canvas.px_per_mm, rng)
    return capture.add_noise(_captured(pixels, sheet, lands_row, rng), sheet.noise, rng)


def _captured(pixels: Pixels, sheet: Sheet, lands_row: float, rng: np.random.Generator) -> Pixels:
    if sheet.capture in ("photocopy", "one-bit"):
        return capture.photocopy(pixels, sheet.dpi / 25.4, rng)
    if sheet.capture == "close-up":
        return capture.close_up(pixels, lands_row, rng)
    devices = {
        "photo": capture.photograph,
        "grey": capture.office_grey,
        "threshold": capture.threshold,
        "app": capture.scanning_app,
    }
    return pixels if sheet.capture == "scan" else devices[sheet.capture](pixels, rng)


def _crop(drawings: list[Drawing], margin_mm: float) -> Pixels:
    canvas = drawings[0].canvas
    points = np.vstack([drawing.place(drawing.curve) for drawing in drawings])
    margin_mm += drawings[0].width_mm / 2
    left, top = np.maximum((points.min(axis=0) - margin_mm) * canvas.px_per_mm, 0).astype(int)
    right, bottom = ((points.max(axis=0) + margin_mm) * canvas.px_per_mm + 2).astype(int)
    return canvas.pixels[top:bottom, left:right].copy()


def _pressure(sheet: Sheet, rng: np.random.Generator) -> np.ndarray:
    """The pen's strength in 400 steps along the line. A copier drops some of them."""
    unevenness = 0.12 if sheet.pen == "pencil" else 0.04
    pressure = np.clip(0.94 + unevenness * smooth_noise(rng, (1, 400), (1, 40))[0], 0.5, 1)
    if sheet.capture in ("photocopy", "one-bit"):
        pressure[rng.integers(5, 395, 9)] = 0
    return pressure
