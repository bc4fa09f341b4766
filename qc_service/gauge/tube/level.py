"""A candidate laid on its lands: x along the tube and height towards the gaps, in the candidate's own units."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qc_service.gauge.candidate import Candidate
from qc_service.gauge.geometry import Array, carry, median, resting_line, runs, scatter, shift, stretch, turn
from qc_service.gauge.imaging import smooth

MOST_STEPS = 40_000
HOLE_STEPS = 2.5  # points further apart than so many usual steps have an unread place between them
NOISE_STEPS, NOISE_PENS = 4, 1.5  # what is left of a height once it is smoothed over the longer of these is noise
NOISE_KEPT, DIFFERENCE_KEPT = 1.4, 1.5  # neighbours share some noise, which that misses, as a fourth difference does

# Where two sheets are joined, the stroke jumps aside and goes on as it was going. Lengths are widths of the pen.
SEAM_HALF, SEAM_RUN, SEAM_BREAK = 2.0, 4.0, 25.0
SEAM_CLEAR = 8.0  # standard deviations of such jumps elsewhere on the stroke
SEAM_LEAST = 0.2
HALFWAY = 0.3  # of the jump, on either side of its middle
SEAM_SLOPE, SEAM_TURN = 0.4, 0.1  # the most that the stroke may slope there, and change its slope


@dataclass(frozen=True, kw_only=True, eq=False)
class Level:
    candidate: Candidate
    side: int
    frame: Array  # to the candidate's
    seams: Array  # the x and the height of each jump, which has been taken out
    points: Array  # as they were read
    x: Array  # at even steps
    height: Array
    hole: Array  # the length of the unread stretch that each step lies in, or 0
    noise: float  # of one height

    @property
    def step(self) -> float:
        return float(self.x[1] - self.x[0])

    @cached_property
    def other_ink(self) -> Array:
        return self.own(self.candidate.other_ink)

    def other_ink_near(self, pens: float) -> Array:
        """On the outer side only: within a gap there may be shading."""
        x, height = self.other_ink.T
        own = np.interp(x, self.x, self.height, left=np.nan, right=np.nan)
        return self.other_ink[(height > own) & (height < own + pens * self.candidate.pen)]

    def own(self, points: Array) -> Array:
        """Points of the candidate's frame, in this one."""
        return _jumped(carry(np.linalg.inv(self.frame), points), self.seams, -1)

    def from_picture(self, points: Array) -> Array:
        return self.own(carry(np.linalg.inv(self.candidate.to_picture), points))

    def in_picture(self, points: Array) -> Array:
        return carry(self.candidate.to_picture @ self.frame, _jumped(points, self.seams, 1))


def _jumped(points: Array, seams: Array, way: int) -> Array:
    return points + np.outer((points[:, :1] > seams[:, 0]) @ seams[:, 1], (0, way)) if len(seams) else points


def lay_level(candidate: Candidate, side: int) -> Level:
    line = resting_line(candidate.points, side)
    frame = shift(0, line.offset) @ turn(np.arctan(line.slope)) @ stretch(1, side)
    points = carry(np.linalg.inv(frame), candidate.points)
    along = np.sort(points[:, 0], kind="stable")
    step = max(candidate.pixel, candidate.pen / 5, (along[-1] - along[0]) / MOST_STEPS)
    x = along[0] + step * np.arange(max(int((along[-1] - along[0]) / step) + 1, 8))
    spacing = np.diff(along)[np.clip(np.searchsorted(along, x) - 1, 0, len(along) - 2)]
    hole = np.where(spacing > HOLE_STEPS * max(step, median(np.diff(along))), spacing, 0)
    order = np.argsort(points[:, 0], kind="stable")
    height, seams = np.interp(x, along, points[order, 1]), np.empty((0, 2))
    if candidate.pen and len(seams := _seams(points, x[hole == 0], height[hole == 0], step, candidate.pen)):
        points = _jumped(points, seams, -1)
        points = points[(np.abs(points[:, :1] - seams[:, 0]) > SEAM_HALF * candidate.pen).all(axis=1)]
        height = np.interp(x, *points[np.argsort(points[:, 0], kind="stable")].T)
    read = hole == 0 if (hole == 0).sum() > 8 else np.ones(len(x), bool)
    noise = NOISE_KEPT * scatter((height - smooth(height, max(NOISE_STEPS, NOISE_PENS * candidate.pen / step)))[read])
    if not candidate.pen and len(sparse := height[read][:: max(1, round(1.5 * candidate.blur / step))]) > 20:
        # Flanks a few steps long pass for noise in that, and not in a fourth difference, whose variance is 70 times.
        noise = min(noise, DIFFERENCE_KEPT * scatter(np.diff(sparse, 4)) / 70**0.5)
    return Level(
        candidate=candidate,
        side=side,
        frame=frame,
        seams=seams,
        points=points,
        x=x,
        height=height,
        hole=hole,
        noise=noise,
    )


def _seams(points: Array, x: Array, height: Array, step: float, pen: float) -> Array:
    """From the steps that were read, so that a jump shows across a break as well."""
    half, run = (round(reach * pen / step) + 1 for reach in (SEAM_HALF, SEAM_RUN))
    if len(x) < 4 * (half + run):
        return np.empty((0, 2))
    eased, index = smooth(np.column_stack([x, height]), pen / step / 3), np.arange(half + run, len(x) - half - run)
    slopes, bends = [], []
    for way in (-1, 1):
        near, halfway, far = (eased[index + way * away] for away in (half, half + run // 2, half + run))
        slopes.append((far[:, 1] - near[:, 1]) / (far[:, 0] - near[:, 0]))
        bends.append(np.abs(halfway[:, 1] - near[:, 1] - slopes[-1] * (halfway[:, 0] - near[:, 0])))
    (before, after), left, right = slopes, eased[index - half], eased[index + half]
    across, rise = (right - left).T
    jump = rise - across * (before + after) / 2
    steady = (np.abs(before - after) < SEAM_TURN) & (np.abs(before) < SEAM_SLOPE) & (across < SEAM_BREAK * pen)
    if not steady.any():
        return np.empty((0, 2))
    # A corner passes for a jump of its turn times the distance looked across, and so does a bend on either side.
    least = max(SEAM_CLEAR * scatter(jump[steady]), SEAM_LEAST * pen) + across * np.abs(before - after)
    found: list[tuple[float, float]] = []
    for start, stop in runs(steady & (np.abs(jump) > least + SEAM_CLEAR / 2 * sum(bends))):
        at = (start + stop) // 2
        between = points[(points[:, 0] > left[at, 0]) & (points[:, 0] < right[at, 0])] - left[at]
        share = (between[:, 1] - before[at] * between[:, 0]) / jump[at]
        place = (left[at, 0] + right[at, 0]) / 2
        # A flank is inked all the way up, and takes room to do so.
        climbing = (np.abs(share - 0.5) < HALFWAY).sum() * step
        if climbing < pen and (not found or place - found[-1][0] > SEAM_RUN * pen):
            found.append((place, jump[at]))
    return np.array(found).reshape(-1, 2)
