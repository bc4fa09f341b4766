"""Where a curve's lands are, and which of their points rest on the tube."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from qc_service.gauge.geometry import Array, quantile, runs, scatter
from qc_service.gauge.tube.feet import MIN_SLOPE, Foot
from qc_service.gauge.tube.humps import find_humps
from qc_service.gauge.tube.level import MIN_STEPS, Level
from qc_service.gauge.tube.outline import Outline

# This multiple of the run of a flank's lowest quarter is cut off the land, or a fading foot would lift it.
TRIM_FLANK_QUARTERS = 1.5
# At most this share of a land is trimmed at each end, so that a short land keeps enough points to fit.
MAX_TRIM_SHARE = 0.2
# A small gap's least depth, in standard deviations of a land's heights; with less, wander would count as gaps.
MIN_SMALL_GAP_SDS = 7.0
SMALL_GAP_DEPTH_SHARE = 0.8  # of a gap's least depth; below 1, or a gap is missed when the surface proves to lie lower
# This percentile of the lands' standard deviations is that of a plain land. It is below the median, or lands that hold
# small gaps would raise it, and those gaps would be missed.
PLAIN_LAND_PERCENTILE = 40
SOUND_LAND_QUANTILE = 0.65  # of a land's heights; above the median, so that it lies clear of the pores
MIN_DIP_SDS = 7.0  # of the heights within the lands; with less, roughness would be left out as pores
# A dip is left out wherever it is deeper than this share of its least depth, or its sides would lower the land.
DIP_RIM_SHARE = 1 / 3
MAX_TAIL_SHARE = 1 / 3  # of a land at each end, so that a third of it is always left

Span = tuple[float, float]  # the x of a start and a stop


def first_lands(outline: Outline) -> list[Span]:
    """Return a land before each likely gap and one after the last. One that the curve does not show has no length."""
    x, step, gaps = outline.level.x, outline.level.step, outline.likely_gaps
    starts = [(x[0], 0.0), *((hump.right_foot, hump.right_foot - hump.right) for hump in gaps)]
    stops = [*((hump.left_foot, hump.left - hump.left_foot) for hump in gaps), (x[-1], 0.0)]
    summits = pairwise([x[0], *(hump.summit for hump in gaps), x[-1]])
    lands = []
    for index, ((start, run), (stop, next_run), between) in enumerate(zip(starts, stops, summits, strict=True)):
        most = MAX_TRIM_SHARE * max(stop - start, 0)
        start, stop = start + min(most, TRIM_FLANK_QUARTERS * run), stop - min(most, TRIM_FLANK_QUARTERS * next_run)
        if stop - start < 2 * step and 0 < index < len(gaps):  # the two flanks meet, so the lowest point must do
            valley = slice(*np.searchsorted(x, between))
            lowest = float(x[valley][outline.eased[valley].argmin()])
            start, stop = lowest - step, lowest + step
        lands.append((float(start), float(stop)))
    return lands


def with_small_gaps(outline: Outline, least_depth: float) -> Outline:
    """Return the outline with the rises that were too low for humps beside the others, but stand clear of the lands."""
    x, height = outline.level.x, outline.eased
    parts = [part for land in first_lands(outline) if len(x[part := slice(*np.searchsorted(x, land))]) > MIN_STEPS]
    sds = [height[part].std() for part in parts]
    usual_sd = np.percentile(sds, PLAIN_LAND_PERCENTILE) if len(parts) > 1 else outline.level.noise
    least = max(SMALL_GAP_DEPTH_SHARE * least_depth, MIN_SMALL_GAP_SDS * float(usual_sd))
    high = [part for part in parts if np.ptp(height[part]) > least]
    small = [hump for part in high for hump in find_humps(x[part], height[part], least) if hump.whole]
    return replace(outline, small_gaps=tuple(small)) if small else outline


def lands_between(feet: list[tuple[Foot, Foot]], span: Span, *, tail_height: float) -> list[Span]:
    """Return the lands within `span` that the gaps' left and right feet leave.

    A gap fades into its land, so each land begins only where the flank would have fallen by `tail_height` more.
    """

    def tail(foot: Foot) -> float:
        return tail_height / max(foot.slope, MIN_SLOPE)

    first, last = (Foot(x=float(end), slope=np.inf, sd=0) for end in span)
    lands = []
    for start, stop in zip([first, *(right for _, right in feet)], [*(left for left, _ in feet), last], strict=True):
        most = MAX_TAIL_SHARE * max(stop.x - start.x, 0)
        lands.append((start.x + min(tail(start), most), stop.x - min(tail(stop), most)))
    return lands


def in_dips(level: Level, lands: list[Span], least_depth: float) -> Array:
    """Return which of the level's points lie in a pore or a chip, well below the rest of their land."""
    x, height = level.points.T
    on_land, found, depth = on_lands(x, lands) >= 0, np.zeros(len(x), bool), np.zeros(len(x))
    for start, stop in runs(on_land):
        depth[start:stop] = quantile(height[start:stop], SOUND_LAND_QUANTILE) - height[start:stop]
    if on_land.any():
        least = max(least_depth, MIN_DIP_SDS * scatter(depth[on_land]))
        for start, stop in runs(depth > DIP_RIM_SHARE * least):
            found[max(start - 2, 0) : stop + 2] |= depth[start:stop].max() > least
    return found


def on_lands(x: Array, lands: list[Span]) -> Array:
    """Return the number of the land that each x lies on, or -1."""
    starts, stops = np.array(lands).T
    index = np.searchsorted(np.maximum.accumulate(starts), x, "right") - 1
    return np.where((index >= 0) & (x < stops[index]), index, -1)
