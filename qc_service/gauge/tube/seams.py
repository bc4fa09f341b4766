"""Seams of taped sheets: places where the stroke jumps aside and then goes on in the same direction."""

import numpy as np

from qc_service.gauge.geometry import Array, runs, scatter
from qc_service.gauge.imaging import smooth

# On each side of a seam the stroke's ends overlap and its centre is misread, so `level` drops the points within this
# distance. The jump is measured across the same stretch, so a wider seam would be missed.
SEAM_MARGIN_PENS = 2.0
SLOPE_RUN_PENS = 4.0  # beyond each margin, over which the stroke's slope is measured; long enough to average its noise
SMOOTHING_PENS = 1 / 3  # of blur along the stroke, without which the pixels' steps would spoil its slopes
MAX_BREAK_PENS = 25.0  # the longest hole that may hold a seam; across a longer one the stroke may have climbed unseen
MAX_SLOPE = 0.4  # of the stroke at a seam; on a steeper flank a small error in x looks like a jump
MAX_SLOPE_CHANGE = 0.1  # across a seam; a larger change is a gap's foot
MIN_JUMP_SDS = 8.0  # of the jumps measured all along the stroke, so that a hand's tremor is not taken for a seam
MIN_JUMP_PENS = 0.2  # on a very clean stroke a smaller jump may come from a grid line that crosses it
MIN_JUMP_BENDS = 4.0  # times the stroke's distance from its chord on both sides, or a curved roof would pass for a seam
# Ink within this share of a jump from its middle height shows a flank, which must not be removed as a seam.
MID_JUMP_SHARE = 0.3


def find_seams(points: Array, x: Array, height: Array, step: float, pen: float) -> Array:
    """Return a row of (x, jump in height) for each seam.

    `points` are the stroke's N×2 points in the level frame. `x` and `height` are its even steps without those in holes,
    so that a jump also shows across a hole. The method is step detection: the rise across a short window is compared
    with the rise that the slopes on both sides predict.
    """
    half, run = (round(reach * pen / step) + 1 for reach in (SEAM_MARGIN_PENS, SLOPE_RUN_PENS))
    if len(x) / 2 < 2 * (half + run):
        return np.empty((0, 2))
    eased = smooth(np.column_stack([x, height]), SMOOTHING_PENS * pen / step)

    def shifted(steps: int) -> Array:
        """Return the point so many steps from each place that has room for both windows."""
        return eased[half + run + steps :][: len(x) - 2 * (half + run)]

    slopes, bends = [], []
    for way in (-1, 1):
        near, halfway, far = (shifted(way * away) for away in (half, half + run // 2, half + run))
        slopes.append((far[:, 1] - near[:, 1]) / (far[:, 0] - near[:, 0]))
        bends.append(np.abs(halfway[:, 1] - near[:, 1] - slopes[-1] * (halfway[:, 0] - near[:, 0])))
    (before, after), left, right = slopes, shifted(-half), shifted(half)
    across, rise = (right - left).T
    jump, turn = rise - across * (before + after) / 2, np.abs(before - after)
    steady = (turn < MAX_SLOPE_CHANGE) & (np.abs(before) < MAX_SLOPE) & (across < MAX_BREAK_PENS * pen)
    if not steady.any():
        return np.empty((0, 2))
    # A corner looks like a jump of its change of slope times the window's width.
    least = max(MIN_JUMP_SDS * scatter(jump[steady]), MIN_JUMP_PENS * pen) + across * turn
    found: list[tuple[float, float]] = []
    for start, stop in runs(steady & (np.abs(jump) > least + MIN_JUMP_BENDS * sum(bends))):
        at = (start + stop) // 2
        between = points[(points[:, 0] > left[at, 0]) & (points[:, 0] < right[at, 0])] - left[at]
        place = (left[at, 0] + right[at, 0]) / 2
        is_new = not found or place - found[-1][0] > SLOPE_RUN_PENS * pen
        if is_new and not _is_flank((between[:, 1] - before[at] * between[:, 0]) / jump[at], pen / step):
            found.append((place, jump[at]))
    return np.array(found).reshape(-1, 2)


def _is_flank(risen_shares: Array, steps_per_pen: float) -> bool:
    """Return whether the stroke climbs through the jump over a pen's width or more, as a gap's flank does."""
    return bool((np.abs(risen_shares - 0.5) < MID_JUMP_SHARE).sum() >= steps_per_pen)


def with_jumps(points: Array, seams: Array, sign: int) -> Array:
    """Return the N×2 points with the jump of each seam before them added (`sign` 1) or removed (-1)."""
    return points + np.outer((points[:, :1] > seams[:, 0]) @ seams[:, 1], (0, sign)) if len(seams) else points
