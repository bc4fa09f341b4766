"""The pen that drew a stroke. Lengths are pixels of the view, and darkness is a share of the paper's light."""

from dataclasses import dataclass

import numpy as np

from qc_service.gauge.geometry import Array, median, quantile
from qc_service.gauge.imaging import LUMA, middle
from qc_service.gauge.paper.sections import crossings, sample_sections, stations
from qc_service.gauge.paper.view import View

# The blends of red, green and blue in which a stroke is tried; in a single channel, a coloured grid may vanish.
MIXES = np.array([LUMA, [1, 0, 0], [0, 1, 0], [0, 0, 1]], np.float32)
PEN_SECTIONS = 60  # along the stroke; enough for a median, and few enough to be quick
PEN_ROUTE_BLUR_PX = 3  # takes the pixels' steps out of the route, which would turn the sections askew
# The samples of a section, from the edge and negative into the ink; a shorter one would not span a marker's stroke.
PEN_OFFSETS_PX = np.arange(-70, 51) * 0.3
MAX_PEAK_DEPTH_PX = 4.0  # inside the edge, where the stroke is darkest; ink further in may be another stroke
# This quantile of the light across a stroke is taken as bare paper, here and in coverage.py. A lower one would fall on
# ink or on a dense grid, and strokes would be read too pale.
PAPER_QUANTILE = 0.75
MARGIN_SHARE = 0.25  # of a section, at each end, shows the paper's printed lines; more would take in the stroke
CLUTTER_QUANTILE = 0.96  # of the cleaner margin's darkness stands for printed lines; a lower one would miss thin ones
CLUTTER_STRIDE = 3  # one sample in so many is enough for that quantile, and saves time
MIN_PEN_DARKNESS = 0.04  # of the paper's light; a paler stroke is grain. Also keeps a division by the clutter safe
MIN_EDGED_SHARE = 0.1  # of the sections have paper on both sides; with fewer this is the edge of a shadow or a fill
# The least width given to a pen, in pixels of the fine picture, which cannot show a thinner stroke. With less, sections
# would be too short to reach the paper beside the stroke.
MIN_PEN_FINE_PX = 1.5
PEN_WIDTH_QUANTILE = 0.35  # of a stroke's widths is the pen's; below the median, as whatever joins a stroke widens it


@dataclass(frozen=True, eq=False)
class Pen:
    """The usual look of one stroke."""

    mix: Array  # the blend of red, green and blue that shows it best against this paper
    width: float
    inset: float  # from the edge that was followed to the centre
    darkness: float
    clutter: float  # the darkness of the paper's own lines


def find_pen(view: View, route: Array, side: int) -> Pen | None:
    """Return the pen of the stroke whose edge is `route`, or None if that is no stroke with paper on both sides.

    `route` is N × 2 in the view's frame, and `side` the sign of y on the paper's side of it. The width is the full
    width at half maximum of sections across the stroke.
    """
    points, normals = stations(route, 2.0, blur=PEN_ROUTE_BLUR_PX)
    every, offsets = max(1, len(points) // PEN_SECTIONS), PEN_OFFSETS_PX
    values = sample_sections(view.fine, view.to_fine, points[::every], side * normals[::every], offsets, view.blank)
    values = np.atleast_3d(values).astype(np.float32).transpose(2, 0, 1)
    if len(values) > 1:
        values = np.tensordot(MIXES, values, 1)
    dark = 1 - values / np.sort(values, axis=2)[..., int(PAPER_QUANTILE * len(offsets)), None].clip(1)
    within = np.flatnonzero((offsets > -MAX_PEAK_DEPTH_PX) & (offsets < 1))
    peaks, clutter = middle(dark[..., within].max(axis=2)), _clutter(dark)
    best = int((peaks / (clutter.clip(0) + MIN_PEN_DARKNESS)).argmax())
    peak = dark[best][:, within].argmax(axis=1) + within[0]
    inner, outer = crossings(dark[best], peak, dark[best][:, within].max(axis=1) / 2)
    edged = np.isfinite(outer - inner)
    if peaks[best] < MIN_PEN_DARKNESS or edged.mean() < MIN_EDGED_SHARE:
        return None
    unit = offsets[1] - offsets[0]
    width = max(unit * quantile((outer - inner)[edged], PEN_WIDTH_QUANTILE), MIN_PEN_FINE_PX * view.pixel)
    inset = width / 2 - offsets[0] - unit * median(outer[edged])
    return Pen(MIXES[best], float(width), float(inset), float(peaks[best]), float(clutter[best]))


def _clutter(dark: Array) -> Array:
    """Return the darkness of the paper's own lines in each mix, from darkness indexed by mix, section and sample."""
    count = int(MARGIN_SHARE * dark.shape[2])
    margins = np.stack([dark[..., :count], dark[..., -count:]], axis=1).reshape(len(dark), 2, -1)[..., ::CLUTTER_STRIDE]
    return np.sort(margins, axis=2)[..., int(CLUTTER_QUANTILE * margins.shape[2])].min(axis=1)
