"""What was measured, as thinned outlines in the picture's coordinates."""

import cv2
import numpy as np

from qc_service.gauge.assess import Assessed
from qc_service.gauge.geometry import Array, carry
from qc_service.gauge.model import Drawing, Polyline
from qc_service.gauge.tally import Tally

_TOLERANCE_PX = 0.35


def _polyline(points: Array) -> Polyline:
    if len(points) > 4:
        tolerance = _TOLERANCE_PX * max(1.0, np.ptp(points, axis=0).max() / 4000)
        points = cv2.approxPolyDP(points.astype(np.float32), tolerance, False)[:, 0].astype(float)
    return tuple((x, y) for x, y in points.round(1).tolist())


def _in_picture(tally: Tally, points: Array) -> Array:
    return tally.strip.in_picture(carry(tally.seen.to_strip, points))


def _outline(tally: Tally, start: float, stop: float) -> Polyline:
    seen = tally.seen
    inside = (seen.x >= start) & (seen.x <= stop)
    points = np.vstack(
        [[max(start, seen.x[0]), 0], np.column_stack([seen.x, seen.height])[inside], [min(stop, seen.x[-1]), 0]]
    )
    outline = _polyline(_in_picture(tally, points))
    return (*outline, outline[0])


def _box(tally: Tally, start: float, stop: float) -> Polyline:
    seen = tally.seen
    start, stop = max(start, seen.x[0]), min(stop, seen.x[-1])
    margin = 0.15 * np.ptp(seen.height) + 2 * tally.strip.pen
    low, high = min(seen.height.min(), 0) - margin, seen.height.max() + margin
    box = np.array([[start, low], [stop, low], [stop, high], [start, high], [start, low]])
    return _polyline(_in_picture(tally, box))


def draw_up(assessed: Assessed, width: int, height: int) -> Drawing:
    tallies = assessed.tallies
    strips = [tally.strip for tally in tallies] or assessed.reading.strips
    pitches = [(tally, pitch) for tally in tallies for pitch in tally.pitches]
    return Drawing(
        width=width,
        height=height,
        traces=tuple(_polyline(strip.in_picture(np.column_stack([strip.x, strip.y]))) for strip in strips),
        tube_lines=tuple(
            _polyline(_in_picture(each, np.linspace((each.seen.x[0], 0), (each.seen.x[-1], 0), 17))) for each in tallies
        ),
        gaps=tuple(_outline(tally, gap.start, gap.stop) for tally, p in pitches if p.counted for gap in p.gaps),
        left_out=tuple(
            _box(tally, p.start, p.stop)
            for tally, p in pitches
            if not p.counted
            and (p.gaps or min(p.stop, tally.seen.x[-1]) - max(p.start, tally.seen.x[0]) > 0.3 * (p.stop - p.start))
        ),
        grid=tuple(_polyline(line) for line in assessed.reading.grid),
    )
