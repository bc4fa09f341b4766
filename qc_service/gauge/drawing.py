"""What was measured, as thinned outlines in the picture's coordinates."""

import cv2
import numpy as np

from qc_service.gauge.choice import Choice
from qc_service.gauge.geometry import Array, carry
from qc_service.gauge.model import Drawing, Polyline
from qc_service.gauge.tube.fit import Fit
from qc_service.gauge.tube.gaps import Pitch, counted_gaps

TOLERANCE_PX = 0.35  # how far a thinned outline may stray (Douglas–Peucker), too little to see on the review page
# The longest side of a picture on the review page. A longer outline is shown reduced, so it is thinned more.
SHOWN_PX = 4000
MIN_BOXED_SHARE = 0.3  # of a pitch; a box around a shorter left-out piece at an end would only clutter the overlay


def _polyline(points: Array) -> Polyline:
    if len(points) > 4:
        tolerance = TOLERANCE_PX * max(1.0, max(np.ptp(axis) for axis in points.T) / SHOWN_PX)
        points = cv2.approxPolyDP(points.astype(np.float32), tolerance, False)[:, 0].astype(float)
    return tuple(zip(*points.round(1).T.tolist(), strict=True))


def _tube_line(fit: Fit) -> Polyline:
    level = fit.level
    x = np.sort([*np.linspace(level.x[0], level.x[-1], 17), *(level.seams[:, :1] + (-level.step, level.step)).ravel()])
    return _polyline(level.in_picture(np.column_stack([x, fit.tube_line(x)])))


def _outline(fit: Fit, start: float, stop: float) -> Polyline:
    level = fit.level
    ends = np.clip([start, stop], *level.x[[0, -1]])
    feet = np.column_stack([ends, fit.tube_line(ends)])
    roof = level.points.compress((level.points[:, 0] > start) & (level.points[:, 0] < stop), axis=0)
    outline = _polyline(level.in_picture(np.vstack([feet[0], roof, feet[1]])))
    return (*outline, outline[0])


def _box(fit: Fit, pitch: Pitch) -> Polyline:
    level = fit.level
    start, stop = np.clip([pitch.start, pitch.stop], *level.x[[0, -1]])
    margin = np.ptp(level.height) / 6 + 2 * level.candidate.pen
    low, high = min(level.height.min(), fit.tube_line(level.x[::50]).min()) - margin, level.height.max() + margin
    return _polyline(level.in_picture(np.array([[start, low], [stop, low], [stop, high], [start, high], [start, low]])))


def _shows(fit: Fit, pitch: Pitch) -> bool:
    return bool(
        pitch.gaps or np.ptp(np.clip([pitch.start, pitch.stop], *fit.level.x[[0, -1]])) > MIN_BOXED_SHARE * fit.period
    )


def draw_up(choice: Choice, width: int, height: int) -> Drawing:
    """Return the outlines of a choice's fits, or its main candidate if nothing was fitted, on a page of this size."""
    fits = choice.fits
    curves = [fit.level.candidate for fit in fits] or [each.candidate for each in choice.placed[:1]]
    return Drawing(
        width=width,
        height=height,
        traces=tuple(_polyline(carry(curve.to_picture, curve.points)) for curve in curves),
        tube_lines=tuple(map(_tube_line, fits)),
        gaps=tuple(_outline(fit, gap.start, gap.stop) for fit in fits for gap in counted_gaps(fit.pitches)),
        left_out=tuple(_box(fit, p) for fit in fits for p in fit.pitches if not p.counted and _shows(fit, p)),
        grid=tuple(_polyline(line) for line in choice.reading.grid),
    )
