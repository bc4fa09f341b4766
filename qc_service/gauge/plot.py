"""The picture that a page's coordinates refer to. A point file gets a plot, with its heights stretched to fit."""

import numpy as np
from PIL import Image, ImageDraw

from qc_service.gauge.files import Picture, PointProfile
from qc_service.gauge.geometry import Array, carry

PLOT_SIZE = (2000, 560)  # width and height in pixels
_LEFT = 120  # pixels to the curve's left end; changing it would displace stored corrections
_RIGHT = 1950  # pixels to the curve's right end; changing it would displace stored corrections
_TOP = 70  # pixels to the top of the curve's box; changing it would displace stored corrections
_BOTTOM = 460  # pixels to the bottom of the curve's box; changing it would displace stored corrections


def page_size(page: Picture | PointProfile) -> tuple[int, int]:
    """Return the width and height of `page_picture`."""
    return PLOT_SIZE if isinstance(page, PointProfile) else (page.pixels.shape[1], page.pixels.shape[0])


def page_picture(page: Picture | PointProfile) -> Image.Image:
    """Return the page as a picture whose pixels are the coordinates of its `Drawing` and of `Corrections`."""
    return _plot(page) if isinstance(page, PointProfile) else Image.fromarray(page.pixels)


def plot_frame(page: PointProfile) -> Array:
    """Return the matrix from the file's millimetres to the plot's pixels."""
    along = (_RIGHT - _LEFT) / max(np.ptp(page.x_mm), 1e-9)
    up = (_BOTTOM - _TOP) / max(np.ptp(page.y_mm), 0.02)
    middle = (page.y_mm.min() + page.y_mm.max()) / 2
    return np.array([[along, 0, _LEFT - along * page.x_mm[0]], [0, -up, (_TOP + _BOTTOM) / 2 + up * middle], [0, 0, 1]])


def _ticks(low: float, high: float, count: int) -> Array:
    decade = 10 ** np.floor(np.log10((high - low) / count))
    step = next((decade * factor for factor in (1, 2, 5) if (high - low) / (decade * factor) <= count), decade * 10)
    return np.arange(np.ceil(low / step), np.floor(high / step) + 1)[: count + 1] * step + 0.0


def _plot(page: PointProfile) -> Image.Image:
    picture = Image.new("RGB", PLOT_SIZE, "white")
    draw, frame = ImageDraw.Draw(picture), plot_frame(page)
    top, bottom = _TOP - 40, _BOTTOM + 40
    low, high = carry(np.linalg.inv(frame), [[_LEFT, bottom], [_RIGHT, top]])
    for x in _ticks(low[0], high[0], 20):
        at = carry(frame, [x, 0])[0]
        draw.line([(at, top), (at, bottom)], "#dde2e8")
        draw.text((at, bottom + 8), f"{x:.6g}", "#555", anchor="mt", font_size=20)
    for y in _ticks(low[1], high[1], 8):
        at = carry(frame, [0, y])[1]
        draw.line([(_LEFT, at), (_RIGHT, at)], "#dde2e8")
        draw.text((_LEFT - 10, at), f"{y:.6g}", "#555", anchor="rm", font_size=20)
    draw.text((_RIGHT, bottom + 34), "mm", "#555", anchor="rt", font_size=20)
    every = max(1, len(page.x_mm) // 8000)
    draw.line(carry(frame, np.column_stack([page.x_mm, page.y_mm])[::every]).ravel().tolist(), "#222", 3, "curve")
    return picture
