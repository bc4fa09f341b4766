"""Straight lines and writing near a trace that are not its tube line, and marks on a loose shell's tube line."""

import numpy as np

from image_samples.drawing import Drawing

Rng = np.random.Generator

_CAPTION = "Профилограмма слепка, образец 12, стан 3, смена А, труба 25×2, контролёр ОТК, журнал 7, лист 2"
_LETTER_WIDTH = 0.54  # of the writing's height


def underline(drawing: Drawing, rng: Rng, *, nearest_mm: float = 8) -> None:
    """Draw an underlined caption or a table, below or above the trace, `nearest_mm` to 35 mm from the lands."""
    (length, depth), size = drawing.size_mm, rng.uniform(3, 6)
    letters = min(int(rng.integers(8, len(_CAPTION))), int(length / size / _LETTER_WIDTH))
    words = _CAPTION[:letters].strip(", ")
    written = _LETTER_WIDTH * size * len(words)
    span = max(written, length * rng.uniform(0.85, 1.05)) if rng.random() < 0.65 else written + rng.uniform(0, 6)
    left = (length - span) * rng.uniform()
    middle = left + written / 2 + (span - written) * rng.choice((0, 0.5, 0.5, rng.uniform()))
    lands, below = drawing.curve[:, 1].min(), rng.random() < 0.75
    distance, lift = rng.uniform(nearest_mm, 35), rng.uniform(0.3, 2)
    level = lands - distance if below else max(lands + distance, depth + 4)
    levels, columns = np.array([level]), np.empty(0)
    if rng.random() < 0.4:
        levels = level + (-1 if below else 1) * (size + lift + rng.uniform(1, 3)) * np.arange(rng.integers(2, 5))
        columns = np.linspace(left, left + span, rng.integers(2, 8))
    elif below:
        levels = np.minimum(levels, lands - size - lift - 1.5)
    lines = [[(left, y), (left + span, y)] for y in levels] + [[(x, levels[0]), (x, levels[-1])] for x in columns]
    colour, width = drawing.some_pen(rng), drawing.width_mm * rng.uniform(0.5, 1.1)
    for line in lines:
        drawing.canvas.stroke(drawing.place(line), colour, width, 0.9)
    drawing.text(words, (middle, np.sort(levels)[-2:][0] + lift), colour, size)


def label_tube_line(drawing: Drawing, rng: Rng) -> None:
    """Write a word or two just above or below the tube line."""
    size, words = rng.uniform(2.5, 4), str(rng.choice(("труба", "сталь", "Ø25", "линия трубы", "0")))
    above = drawing.curve[:, 1].min() > size + 2 and rng.random() < 0.6
    at = drawing.size_mm[0] * rng.uniform(0.06, 0.94), 0.7 if above else -size - 0.3
    drawing.text(words, at, drawing.some_pen(rng), size)


def dimension_play(drawing: Drawing, rng: Rng) -> None:
    """Draw a few upright dimensions from the tube line to the trace."""
    colour, size = drawing.some_pen(rng), rng.uniform(2.4, 3.4)
    for x, y in drawing.curve[(len(drawing.curve) * rng.uniform(0.05, 0.9, rng.integers(1, 5))).astype(int)]:
        barb = min(2, y / 3)
        heads = [[(x - 0.4, end + back), (x, end), (x + 0.4, end + back)] for end, back in ((0, barb), (y, -barb))]
        drawing.canvas.lines(map(drawing.place, [[(x, 0), (x, y)], *heads]), colour, 0.6 * drawing.width_mm)
        words = f"{y / drawing.magnifications[1]:.2f}".replace(".", ",")
        drawing.text(words, (x + 5, (y - size) / 2 if y > size + 2 else drawing.size_mm[1] + 2), colour, size)
