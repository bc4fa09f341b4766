"""What the first stage hands on: curves that may be a tube's profile, with the evidence for each point."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from qc_service.gauge.geometry import Array

# A `ruled` line looks like a tube line, and an `unsure` one may be one. `furniture` is the draughtsman's term for the
# rest of a sheet: frames, axes, tables and the like.
LineKind = Literal["ruled", "unsure", "furniture"]


def no_points() -> Array:
    """Return an empty N×2 array."""
    return np.empty((0, 2))


@dataclass(frozen=True, kw_only=True, eq=False)
class Rule:
    """A long line without gaps, in the frame of the page's candidates."""

    points: Array  # of its centre, in order of x, where it was read with paper on both sides
    span: tuple[float, float]
    kind: LineKind = "ruled"
    given: bool = False  # by the inspector


@dataclass(frozen=True, kw_only=True, eq=False)
class Candidate:
    """A curve in a frame whose x runs roughly along the tube, and whose units are alike on both axes."""

    points: Array  # in the order they are drawn, from left to right; a place that could not be read has none
    to_picture: Array
    pixel: float  # the size of a pixel, or of an instrument's step
    side: int = 0  # the sign of y on the gaps' side, where the source tells it: a cast's ridges point into the air
    ruled_side: int = 0  # the side on which its gaps stand on a line, if they do
    pen: float = 0.0  # the stroke's width
    blur: float = 0.0  # along the profile, by the optics and the reading, as a standard deviation
    darkness: float = 1.0
    bias: float = 0.0  # how far the roofs may be read off against the lands, at 95 %
    course: Array = field(default_factory=no_points)  # the whole stroke, roughly where it was not read
    dots: Array = field(default_factory=no_points)  # plotted points that the stroke joins
    other_ink: Array = field(default_factory=no_points)  # edges of marks that are not this curve or its ruled line
    sure_span: tuple[float, float] | None = None  # beyond this, the trace cannot be told from its ruled line
    body: int | None = None  # edges of one cast share this number, and one at most is its profile
    by_hand: bool = False  # the inspector drew some or all of it

    @property
    def length(self) -> float:
        """Its extent along x."""
        return float(np.ptp(self.points[:, 0]))


@dataclass(frozen=True, kw_only=True, eq=False)
class Reading:
    """The candidates of one page, and what the page says of their scale."""

    candidates: tuple[Candidate, ...] = ()
    rules: tuple[Rule, ...] = ()
    units_per_mm: float | None = None  # of the sheet, by the resolution
    source: str = "tag"  # which witness that is
    units_per_true_mm: float | None = None  # on a form, which may have been printed a little small
    cell: float | None = None  # the side of the grid's smallest square
    grid: tuple[Array, ...] = ()  # its heavy lines, in picture coordinates
    aspect_u95: float = 0.0  # relative doubt in the scale across the curves against that along them
    photographed: bool = False
    of_cast: bool = False
    to_picture: Array = field(default_factory=lambda: np.eye(3))  # of the rules and the ink
    ink: Array | None = None  # what was taken for ink on a drawing
