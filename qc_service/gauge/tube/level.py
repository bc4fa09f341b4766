"""A candidate in the level frame, resampled at even steps, with its holes and its noise."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qc_service.gauge.candidate import Candidate
from qc_service.gauge.geometry import Array, carry, median, resting_line, scatter, shift, stretch, turn
from qc_service.gauge.imaging import smooth
from qc_service.gauge.tube.seams import SEAM_MARGIN_PENS, find_seams, with_jumps

STEPS_PER_PEN = 5  # a stroke shows no finer detail, so more steps would only cost time
# The fewest steps along a curve, so that even a speck can be smoothed and fitted without an error. A land must be
# longer than this to be searched for small gaps.
MIN_STEPS = 8
MAX_STEPS = 40_000  # along a curve; bounds the time that a very long one takes
# Points further apart than this have a hole between them, which adds to a gap's error and may raise a doubt. Below 2, a
# single missing point would count as a hole.
MIN_HOLE_STEPS = 2.5

NOISE_WINDOW_STEPS = 4  # noise is what a Gaussian blur of this size removes; a wider one would remove the feet too
# The least blur for measuring a stroke's noise; a narrower one would miss its rough edge. `budget` measures the
# roughness of plotted roofs with the same blur.
NOISE_WINDOW_PENS = 1.5
NOISE_GAIN = 1.4  # times the measured noise; makes up for the part that neighbours share, which the blur leaves in
DIFFERENCE_SPACING_BLURS = 1.5  # between the heights of a fourth difference; nearer ones share noise, and hide it
DIFFERENCE_GAIN = 1.5  # times the noise from fourth differences; makes up for the part that their heights still share
# Fourth differences are used only with more heights than this; fewer could understate the noise by chance.
MIN_DIFFERENCE_POINTS = 20


@dataclass(frozen=True, kw_only=True, eq=False)
class Level:
    """A candidate in the level frame, with the jumps at its seams removed."""

    candidate: Candidate
    side: int  # the sign of the candidate's y on the gaps' side
    frame: Array  # 3×3, from the level frame to the candidate's
    seams: Array  # a row of (x, jump in height) for each
    points: Array  # N×2, as they were read
    x: Array  # at even steps
    height: Array  # at each x
    hole: Array  # the length of the hole that each x lies in, or 0
    noise: float  # the standard deviation of one height

    @property
    def step(self) -> float:
        """Return the distance from one x to the next."""
        return float(self.x[1] - self.x[0])

    @cached_property
    def other_ink(self) -> Array:
        """Return the edge points of the sheet's other marks, in the level frame."""
        return self.own(self.candidate.other_ink)

    def other_ink_near(self, pens: float) -> Array:
        """Return the other ink within so many pens above the curve. Below it, a gap may be shaded."""
        x, height = self.other_ink.T
        own = np.interp(x, self.x, self.height, left=np.nan, right=np.nan)
        return self.other_ink[(height > own) & (height < own + pens * self.candidate.pen)]

    def own(self, points: Array) -> Array:
        """Return points of the candidate's frame in the level frame."""
        return with_jumps(carry(np.linalg.inv(self.frame), points), self.seams, -1)

    def from_picture(self, points: Array) -> Array:
        """Return points of the picture in the level frame."""
        return self.own(carry(np.linalg.inv(self.candidate.to_picture), points))

    def in_picture(self, points: Array) -> Array:
        """Return points of the level frame in the picture."""
        return carry(self.candidate.to_picture @ self.frame, with_jumps(points, self.seams, 1))


def lay_level(candidate: Candidate, side: int) -> Level:
    """Return the candidate turned so that its lands lie roughly on height 0 (levelling, in profilometry).

    `side` is the sign of the candidate's y on the gaps' side. The units stay the candidate's. Heights at the even steps
    are interpolated linearly, across holes too.
    """
    line = resting_line(candidate.points, side)
    frame = shift(0, line.offset) @ turn(np.arctan(line.slope)) @ stretch(1, side)
    points = carry(np.linalg.inv(frame), candidate.points)
    along, heights = points.T.take(np.argsort(points[:, 0], kind="stable"), axis=1)
    step = max(candidate.pixel, candidate.pen / STEPS_PER_PEN, (along[-1] - along[0]) / MAX_STEPS)
    x = along[0] + step * np.arange(max(int((along[-1] - along[0]) / step) + 1, MIN_STEPS))
    spacing = np.diff(along).take(np.searchsorted(along, x) - 1, mode="clip")
    hole = np.where(spacing > MIN_HOLE_STEPS * max(step, median(np.diff(along))), spacing, 0)
    height, seams, read = np.interp(x, along, heights), np.empty((0, 2)), hole == 0
    if candidate.pen and len(seams := find_seams(points, x[read], height[read], step, candidate.pen)):
        points = with_jumps(points, seams, -1)
        points = points[(np.abs(points[:, :1] - seams[:, 0]) > SEAM_MARGIN_PENS * candidate.pen).all(axis=1)]
        height = np.interp(x, *points[np.argsort(points[:, 0], kind="stable")].T)
    return Level(
        candidate=candidate,
        side=side,
        frame=frame,
        seams=seams,
        points=points,
        x=x,
        height=height,
        hole=hole,
        noise=_noise(candidate, height, read | (read.sum() <= MIN_STEPS), step),
    )


def _noise(candidate: Candidate, height: Array, read: Array, step: float) -> float:
    """Return the standard deviation of one height, from the steps that were `read`."""
    window = max(NOISE_WINDOW_STEPS, NOISE_WINDOW_PENS * candidate.pen / step)
    noise = NOISE_GAIN * scatter((height - smooth(height, window))[read])
    sparse = height[read][:: max(1, round(DIFFERENCE_SPACING_BLURS * candidate.blur / step))]
    if candidate.pen or len(sparse) <= MIN_DIFFERENCE_POINTS:
        return noise
    # The blur also removes flanks that are only a few steps long, as on a coarse point file. A fourth difference
    # ignores them. Its variance is 1 + 16 + 36 + 16 + 1 = 70 times that of one height.
    return min(noise, DIFFERENCE_GAIN * scatter(np.diff(sparse, 4)) / 70**0.5)
