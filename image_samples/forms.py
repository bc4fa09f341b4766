"""A lot's form on its way through an office: printed, drawn on by hand, and scanned, copied or photographed."""

from dataclasses import dataclass
from typing import Literal

import cv2
import numpy as np

from image_samples import capture
from image_samples.canvas import PAPERS, PENS, Canvas, Pixels
from image_samples.drawing import Drawing
from image_samples.hand import Hand, draw_by_hand
from image_samples.profiles import Shape, Truth, make_profile, true_values
from qc_service.gauge.form.layout import FIELD, PAGE

_FREEHAND = Hand()


@dataclass(frozen=True, kw_only=True)
class Handling:
    dpi: float = 200
    printed_at: float = 1.0  # a printer's "fit to page" makes it about 0.95
    by_grid: bool = True  # the profile is plotted by the printed squares; otherwise it is traced at its true size
    magnification: float = 20
    origin_mm: tuple[float, float] = (15, 120)  # where the tube line begins on the form
    pen: str = "black"
    hand: Hand | None = _FREEHAND
    ruled: bool = False
    capture: Literal["scan", "photo", "photocopy", "one-bit"] = "scan"
    rotation_deg: float = 0


@dataclass(frozen=True, eq=False)
class FilledForm:
    pixels: Pixels
    dpi: float | None
    truth: Truth


def print_form(pdf: bytes, dpi: float, printed_at: float = 1.0) -> Pixels:
    """In the middle of an A4 sheet."""
    import pypdfium2

    with pypdfium2.PdfDocument(pdf) as document:
        printed = np.array(document[0].render(printed_at * dpi / 72).to_pil().convert("RGB"))
    spare_x, spare_y = (round(side * (1 - printed_at) * dpi / 25.4 / 2) for side in (PAGE.width, PAGE.height))
    return np.pad(printed, ((spare_y, spare_y), (spare_x, spare_x), (0, 0)), constant_values=255)


def fill_form(pdf: bytes, shape: Shape, handling: Handling, *, seed: int = 0, bare: bool = False) -> FilledForm:
    """One shape and seed give one profile, however the form is handled. A `bare` one has nothing but its grid."""
    rng, shrunk = np.random.default_rng(seed), handling.printed_at
    profile = make_profile(shape, rng)
    canvas = Canvas((1, 1), handling.dpi, PAPERS["plain"])
    canvas.pixels = print_form(pdf, handling.dpi, shrunk)
    if bare:
        rows = np.arange(len(canvas.pixels)) / canvas.px_per_mm
        canvas.pixels[np.abs(rows - FIELD.top - FIELD.height / 2) > FIELD.height / 2 + 1] = 255
    centre = np.array([PAGE.width, PAGE.height]) / 2
    origin, axes = (
        centre + shrunk * (handling.origin_mm - centre),
        np.diag([1, -1]) * (shrunk if handling.by_grid else 1),
    )
    drawing = Drawing(canvas, profile, origin, axes, (handling.magnification,) * 2, PENS[handling.pen], 0.4)
    if handling.ruled:
        canvas.stroke(drawing.place([(0, 0), (drawing.size_mm[0], 0)]), drawing.colour, 0.3)
    if handling.hand:
        draw_by_hand(drawing, handling.hand, rng)
    else:
        canvas.stroke(drawing.place(drawing.curve), drawing.colour, drawing.width_mm)
    dpi = None if handling.capture == "photo" else handling.dpi
    return FilledForm(_captured(canvas, handling, rng), dpi, true_values([profile]))


def _captured(canvas: Canvas, handling: Handling, rng: np.random.Generator) -> Pixels:
    if handling.capture == "photo":
        photo = capture.turn(capture.photograph(canvas.pixels, rng), handling.rotation_deg, capture.DESK)
        return capture.add_noise(photo, 3, rng)
    pixels = capture.turn(canvas.pixels, handling.rotation_deg)
    if handling.capture == "photocopy":
        return capture.photocopy(pixels, canvas.px_per_mm, rng)
    pixels = capture.add_noise(np.asarray(cv2.GaussianBlur(pixels, (0, 0), 0.6), np.uint8), 2, rng)
    if handling.capture == "one-bit":
        return np.where(cv2.cvtColor(pixels, cv2.COLOR_RGB2GRAY) < 170, np.uint8(0), np.uint8(255))
    return pixels
