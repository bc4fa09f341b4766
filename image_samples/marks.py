"""What a drawing collects in a workshop. Marks fall anywhere, the trace included."""

from collections.abc import Callable

import cv2
import numpy as np

from image_samples.canvas import PENS, Canvas, smooth_noise

_TURN = np.linspace(0, 2 * np.pi, 200)


def _somewhere(canvas: Canvas, rng: np.random.Generator) -> tuple[float, float]:
    return canvas.size_mm[0] * rng.uniform(0.12, 0.8), canvas.size_mm[1] * rng.uniform(0.15, 0.85)


def _stamp(canvas: Canvas, rng: np.random.Generator) -> None:
    x, y = _somewhere(canvas, rng)
    for radius in (14, 12):
        ring = np.column_stack([x + radius * np.cos(_TURN), y + radius * np.sin(_TURN)])
        canvas.stroke(ring, (95, 75, 185), 0.5, rng.uniform(0.35, 0.9, 40))
    canvas.text("ОТК", (x - 7, y + 2.5), (120, 100, 195), 7)


def _stain(canvas: Canvas, rng: np.random.Generator) -> None:
    x, y = _somewhere(canvas, rng)
    rows, columns = np.ogrid[: round(canvas.size_mm[1]), : round(canvas.size_mm[0])]
    reach = np.hypot(columns - x, rows - y) / rng.uniform(12, 30)
    reach += 0.08 * smooth_noise(rng, reach.shape, (12, 24))
    cover = 0.3 * (reach < 1) + 0.4 * np.exp(-(((reach - 1) / 0.05) ** 2))
    canvas.tint(cover.astype(np.float32), (185, 140, 75))


def _fold(canvas: Canvas, rng: np.random.Generator) -> None:
    width, height = canvas.size_mm
    (x, y), lean = _somewhere(canvas, rng), rng.uniform(-2, 2)
    for crease in ([(x, 0), (x + lean, height)], [(0, y), (width, y + lean)]):
        canvas.stroke(crease, (150, 148, 142), 1.6, 0.15)
        canvas.stroke(crease, (150, 148, 142), 0.25, rng.uniform(0.3, 0.7, 30))


def _holes(canvas: Canvas, rng: np.random.Generator) -> None:
    middle = canvas.size_mm[0] / 2 + rng.uniform(-5, 5)
    for x in (middle - 40, middle + 40):
        centre = round(x * canvas.px_per_mm), round(9 * canvas.px_per_mm)
        cv2.circle(canvas.pixels, centre, round(3 * canvas.px_per_mm), (25, 25, 25), -1, cv2.LINE_AA)


def _handwriting(canvas: Canvas, rng: np.random.Generator) -> None:
    x, y = _somewhere(canvas, rng)
    colour = PENS[str(rng.choice(["blue", "black"]))]
    for _ in range(3):
        letters = int(rng.integers(4, 9))
        t = np.linspace(0, letters, 40 * letters)
        size = 1.6 + 0.7 * smooth_noise(rng, (1, len(t)), (1, letters))[0]
        rise = size * np.sin(2 * np.pi * t)
        canvas.stroke(np.column_stack([x + 2.4 * t + np.cos(2 * np.pi * t) + 0.4 * rise, y - rise]), colour, 0.35)
        x += 2.4 * letters + 4


def _frame(canvas: Canvas, rng: np.random.Generator) -> None:
    right, bottom = canvas.size_mm[0] - 4, canvas.size_mm[1] - 4
    block = right - rng.uniform(60, 110)
    canvas.stroke([(4, 4), (right, 4), (right, bottom), (4, bottom), (4, 4)], PENS["black"], 0.6)
    canvas.stroke([(block, bottom), (block, bottom - 12), (right, bottom - 12)], PENS["black"], 0.6)


MARKS: dict[str, Callable[[Canvas, np.random.Generator], None]] = {
    "stamp": _stamp,
    "stain": _stain,
    "fold": _fold,
    "holes": _holes,
    "handwriting": _handwriting,
    "frame": _frame,
}
