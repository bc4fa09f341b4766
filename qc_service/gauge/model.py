"""What goes into the gauge and what comes out.

Picture coordinates are pixels of the page as a viewer shows it (EXIF rotation applied): x to the right, y down, and
(0, 0) at the centre of the top left pixel. A point file uses the pixels of its plotted picture.
"""

from dataclasses import dataclass, field
from typing import Literal

from qc_service.language.messages import Message

Point = tuple[float, float]
Polyline = tuple[Point, ...]
Signature = tuple[tuple[tuple[float, float], ...], ...]  # for each strip, the width and depth of each gap in µm
GapSide = Literal["auto", "up", "down", "left", "right"]


@dataclass(frozen=True, kw_only=True)
class Setup:
    """What is known about a specimen before it is measured."""

    pitch_mm: float
    magnification: float = 20.0
    vertical_magnification: float | None = None
    dpi: float | None = None
    gap_side: GapSide = "auto"
    units: str | None = None  # of a point file whose header names none: "mm", or "mm,um" for x and y
    gap_edge_mm: float = 0.005
    gap_depth_mm: float = 0.015

    @property
    def stretch(self) -> float:
        """How many times more heights are magnified than lengths."""
        return (self.vertical_magnification or self.magnification) / self.magnification


@dataclass(frozen=True, kw_only=True)
class Corrections:
    """An inspector's changes to one page, in picture coordinates."""

    crop: tuple[float, float, float, float] | None = None  # left, top, right, bottom
    flip_side: bool = False
    tube_line: tuple[Point, Point] | None = None
    scale_points: tuple[Point, Point] | None = None
    scale_length_mm: float | None = None  # between the scale points, on the sheet
    left_out: tuple[Point, ...] = ()  # one point in each pitch that is not to count
    redrawn: tuple[Polyline, ...] = ()  # points on the true trace; each run replaces what was read between its ends
    gap_ends: tuple[tuple[Point, Point], ...] = ()  # each pair replaces the gaps that it overlaps, or adds one
    not_gaps: tuple[Point, ...] = ()  # one point in each gap that was found but is none; its pitch still counts


@dataclass(frozen=True, kw_only=True)
class Drawing:
    """What was measured, in picture coordinates, thinned enough to store and to show in a browser."""

    width: int
    height: int
    traces: tuple[Polyline, ...] = ()
    tube_lines: tuple[Polyline, ...] = ()
    gaps: tuple[Polyline, ...] = ()  # closed outlines of the gaps that count; their feet are points 0 and -2
    left_out: tuple[Polyline, ...] = ()  # closed outlines of what does not count
    grid: tuple[Polyline, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Measurement:
    """One page, with all its strips pooled. Under `review` the figures are a best attempt, or None."""

    status: Literal["ok", "review"]
    reasons: tuple[Message, ...] = ()  # why a person is needed, and what to do
    notes: tuple[Message, ...] = ()  # worth knowing, but no cause for doubt
    page: int = 1
    psi_percent: float | None = None
    psi_u95: float | None = None
    delta_mm: float | None = None
    delta_u95_mm: float | None = None
    pitches: int = 0
    loose: bool = False  # the trace never touches a ruled tube line
    scale_witnesses: tuple[str, ...] = ()  # of "tag", "dpi", "grid", "pitch", "file", "points" and "marks"
    form_code: str | None = None  # the codes of any plant's forms and labels on the page, separated by spaces
    drawing: Drawing | None = field(default=None, repr=False)
    signature: Signature = field(default=(), repr=False)  # by which the specimen is recognised in another scan
