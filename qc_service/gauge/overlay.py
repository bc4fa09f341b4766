"""A picture of what was measured, for a person to check at a glance."""

import cv2
import numpy as np
from PIL import Image, ImageDraw

from qc_service.gauge.files import Picture, PointProfile
from qc_service.gauge.geometry import Array, carry, enlarge, shift, stretch, turn
from qc_service.gauge.imaging import halve, warp
from qc_service.gauge.model import Drawing, Measurement, Polyline
from qc_service.gauge.plot import page_picture

# Of an overlay that is cut to the traces; one is stored for every reading, so it is no wider than a screen.
_MAX_WIDTH_PX = 1800
_MAX_HEIGHT_PX = 1400  # a taller overlay would not fit a screen, and would only take more storage
_TRACE_RGB = (0, 84, 214)
_TUBE_RGB = (0, 140, 70)
_GAP_RGB = (236, 40, 90)
_LEFT_OUT_RGB = (110, 110, 120)
_BITS = 4  # fractional bits of the coordinates that OpenCV draws; with none, lines would snap to whole pixels


def render_overlay(page: Picture | PointProfile, measurement: Measurement) -> Image.Image:
    """Return the traces' part of the page, turned level: trace blue, tube line green, gaps red, left-out parts grey."""
    plotted = isinstance(page, PointProfile)
    pixels = np.asarray(page_picture(page)) if isinstance(page, PointProfile) else page.pixels
    drawing = measurement.drawing or Drawing(width=pixels.shape[1], height=pixels.shape[0])
    frame, size = _band(drawing) if drawing.traces and not plotted else _whole(drawing)
    canvas = _view(pixels, frame, size)
    if not drawing.traces:
        return Image.fromarray(canvas)
    back = np.linalg.inv(frame)

    def fixed(lines: tuple[Polyline, ...]) -> list[Array]:
        return [np.rint(np.clip(carry(back, line), -1e5, 1e5) * 2**_BITS).astype(np.int32) for line in lines]

    canvas = cv2.convertScaleAbs(canvas, alpha=0.65, beta=0.35 * 255)
    tinted = canvas.copy()
    for areas, colour in ((drawing.left_out, _LEFT_OUT_RGB), (drawing.gaps, _GAP_RGB)):
        for outline in fixed(areas):
            cv2.fillPoly(tinted, [outline], colour, cv2.LINE_AA, _BITS)
    canvas = cv2.addWeighted(canvas, 0.55, tinted, 0.45, 0)
    cv2.polylines(canvas, fixed(drawing.tube_lines), False, _TUBE_RGB, 1, cv2.LINE_AA, _BITS)
    cv2.polylines(canvas, fixed(drawing.traces), False, _TRACE_RGB, 1, cv2.LINE_AA, _BITS)
    picture = Image.fromarray(canvas)
    draw = ImageDraw.Draw(picture)
    outlines = [carry(back, gap) for gap in drawing.gaps[:60]]
    for number, points in enumerate(_in_reading_order(outlines, [carry(back, line) for line in drawing.tube_lines]), 1):
        place = ((points[:, 0].min() + points[:, 0].max()) / 2, points[:, 1].max() + 12)
        draw.text(place, str(number), _GAP_RGB, anchor="mt", font_size=22, stroke_width=2, stroke_fill="white")
    return picture


def _in_reading_order(gaps: list[Array], tube_lines: list[Array]) -> list[Array]:
    rows = np.sort([line[:, 1].mean() for line in tube_lines] or [0])
    return sorted(gaps, key=lambda gap: (np.abs(rows - gap[0, 1]).argmin(), gap[0, 0]))


def _whole(drawing: Drawing) -> tuple[Array, tuple[int, int]]:
    step = max(drawing.width / 2000, drawing.height / _MAX_HEIGHT_PX, 1)
    return enlarge(step), (max(1, round(drawing.width / step)), max(1, round(drawing.height / step)))


def _band(drawing: Drawing) -> tuple[Array, tuple[int, int]]:
    first = (drawing.tube_lines or drawing.traces)[0]
    dx, dy = np.subtract(first[-1], first[0])
    frame = turn(np.arctan(dy / dx) if dx else np.pi / 2)
    if drawing.gaps:
        gap = carry(frame.T, drawing.gaps[0])[:, 1]
        if gap.mean() > gap[0]:
            frame = frame @ turn(np.pi)
    points = carry(frame.T, np.vstack([*drawing.traces, *drawing.tube_lines]))
    low, high = points.min(axis=0), points.max(axis=0)
    margin = max(high[0] - low[0], 100) * np.array([0.025, 0.05])
    extent = high - low + 2 * margin
    step = max(extent[0] / _MAX_WIDTH_PX, extent[1] / _MAX_HEIGHT_PX)
    width, height = np.maximum(np.rint(extent / step), 1).astype(int).tolist()
    return frame @ shift(*(low - margin)) @ stretch(step, step), (width, height)


def _view(pixels: Array, frame: Array, size: tuple[int, int]) -> Array:
    """Only the part that shows is reduced, and by averaging, so that fine lines do not break up."""
    seen = carry(frame, [[0, 0], [size[0], 0], size, [0, size[1]]])
    limit = np.array(pixels.shape[1::-1])
    left, top = np.clip(seen.min(axis=0) - 4, 0, limit - 1).astype(int)
    right, bottom = np.clip(seen.max(axis=0) + 4, (left + 1, top + 1), limit).astype(int)
    part, frame = pixels[top:bottom, left:right], shift(-left, -top) @ frame
    while np.hypot(*frame[:2, 0]) > 1.5 and min(part.shape[:2]) > 3:
        part, frame = halve(part), np.linalg.inv(enlarge(2)) @ frame
    view = warp(part, frame, size)
    return view if view.ndim == 3 else cv2.cvtColor(view, cv2.COLOR_GRAY2RGB)
