"""Refusals of settings and corrections that cannot be meant."""

import math
from typing import get_args

from qc_service.errors import InputError
from qc_service.gauge.model import Corrections, GapSide, Setup
from qc_service.language.messages import Message

MIN_POINT_DISTANCE_PX = 2  # a correction whose ends are nearer is refused, since it gives no direction and no length
MAX_COORDINATE_PX = 1e7  # no picture is this large, and the geometry would lose its precision


def check_setup(setup: Setup) -> None:
    """Raise InputError, naming the field, if a value of the setup is out of range."""
    ranges = {
        "pitch_mm": (Message("The fin pitch, in mm,"), 0.1, 100),
        "magnification": (Message("The magnification"), 0.1, 10_000),
        "vertical_magnification": (Message("The vertical magnification"), 0.1, 100_000),
        "dpi": (Message("The resolution, in dpi,"), 10, 1_000_000),
        "gap_edge_mm": (Message("The height at which a gap begins, in mm,"), 0.0001, 1),
        "gap_depth_mm": (Message("The depth that a gap must reach, in mm,"), setup.gap_edge_mm, 5),
    }
    for name, (what, low, high) in ranges.items():
        value = getattr(setup, name)
        if value is not None and not low <= value <= high:
            raise InputError(Message("{what} must be from {low} to {high}.", what=what, low=low, high=high), name)
    if setup.gap_side not in get_args(GapSide):
        raise InputError(Message("The gap side must be auto, up, down, left or right."), "gap_side")


def check_corrections(corrections: Corrections) -> None:
    """Raise InputError if a correction's points lie far outside the picture or too close together."""
    pairs = {"tube_line": corrections.tube_line, "scale_points": corrections.scale_points}
    points = [
        *corrections.left_out,
        *corrections.not_gaps,
        *(point for pair in pairs.values() for point in pair or ()),
        *(point for run in (*corrections.redrawn, *corrections.gap_ends) for point in run),
        corrections.crop or (),
    ]
    if not all(abs(value) < MAX_COORDINATE_PX for point in points for value in point):
        raise InputError(Message("A point of the correction lies far outside the picture."))
    spans = [(name, pair) for name, pair in pairs.items() if pair]
    spans += [(name, run) for name in ("redrawn", "gap_ends") for run in getattr(corrections, name)]
    for name, run in spans:
        if len(run) < 2 or math.dist(run[0], run[-1]) < MIN_POINT_DISTANCE_PX:
            raise InputError(Message("The two points are too close together: move them apart."), name)
    if corrections.scale_points and not 0.001 <= (corrections.scale_length_mm or 0) <= 100_000:
        raise InputError(Message("Give the distance between the two scale points, in mm."), "scale_length_mm")
