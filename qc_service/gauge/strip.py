"""A profile as it was read from a drawing, a cast or a point file, before anything is known of its gaps."""

from dataclasses import dataclass, field

import numpy as np
from numpy.polynomial import Polynomial

from qc_service.gauge.geometry import Array, Line, carry


@dataclass(frozen=True, kw_only=True)
class Rule:
    """A straight drawn line."""

    line: Line
    start: float
    stop: float
    certain: bool = True  # False where it may be a fold, a frame, a dimension line or a line of the grid


@dataclass(frozen=True, kw_only=True, eq=False)
class Strip:
    """Points in order of x, in a frame whose x runs roughly along the tube and whose units are alike on both axes.

    Places that could not be read have no points.
    """

    x: Array
    y: Array
    to_picture: Array
    pixel: float  # the size of a pixel, or of an instrument's step
    pen: float = 0.0  # the stroke's width
    blur: float = 0.0  # along the profile, by the optics and the reading, as a standard deviation
    darkness: float = 1.0
    bias: float = 0.0  # how far the reading may lie off the true profile across a whole land, at 95 %
    side: int = 0  # the sign of y on the gaps' side, where the source tells it
    rule: Rule | None = None  # a ruled line that the trace touches
    beside: tuple[Rule, ...] = ()  # straight lines that it does not touch
    sure_span: tuple[float, float] | None = None  # beyond this, the trace cannot be told from its ruled line
    forks: Array = field(default_factory=lambda: np.empty((0, 2)))  # where the reading may have taken a wrong stroke
    spare_ink: Array = field(default_factory=lambda: np.empty((0, 2)))  # the pixels of other marks on the sheet
    bow: Polynomial | None = None  # has been taken out of y
    course: Array | None = None  # the whole stroke in the order it was drawn, roughly where it was not read
    rival_of: int | None = None  # of strips that share this number, one at most is a profile

    def in_picture(self, points: Array) -> Array:
        return carry(self.to_picture, points + np.outer(self.bow(points[:, 0]), (0, 1)) if self.bow else points)


@dataclass(frozen=True, kw_only=True, eq=False)
class Reading:
    """The strips of one page, and what the page says of their scale."""

    strips: tuple[Strip, ...] = ()
    units_per_mm: float | None = None  # of the sheet, by the resolution
    source: str = "tag"  # which witness that is
    cell: float | None = None  # the side of the grid's smallest square
    grid: tuple[Array, ...] = ()  # its heavy lines, in picture coordinates
    aspect_u95: float = 0.0  # relative doubt in the scale across the strips against that along them
    photographed: bool = False
