"""What is on the check sheet. Printed sheets stay in drawers for years, so none of these figures may change.

Places are millimetres of an A4 sheet on its side, from its top left corner: x along it, and y down across it.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qc_service.gauge import Setup

SETUP = Setup(pitch_mm=3.0, magnification=20, gap_edge_mm=0.005, gap_depth_mm=0.015)
PITCHES = 4
PEN_MM = 0.35

# The centre of a disc stays put under blur and spreading toner, and its rim is an edge in every direction. The corners
# come first, clockwise; the rest show which way up the sheet lies. A Letter-sized glass, 18 mm short of A4, takes all.
MARKS = np.array([(28, 18), (268, 18), (268, 192), (28, 192), (208, 18), (88, 192), (268, 91), (28, 129), (148, 129)])
MARK_RADIUS_MM = 4.0

BAR_A_MM, BAR_B_MM = 200, 150  # along the sheet, and across it
KEYWORD = "qc-check-sheet"  # in the PDF's properties

_LEFT_MM, _OVERHANG_MM = 28, 2
_ABOVE_MM, _BELOW_MM, _BESIDE_MM = 11, 7, 5  # nothing else is printed this near a profile's lands


@dataclass(frozen=True)
class Profile:
    """Each gap is a parabola, whose width and height follow exactly from the definitions of ψ and δ."""

    psi_percent: float
    delta_mm: float
    lands_y_mm: float

    def line(self) -> NDArray[np.float64]:
        # A parabola of height h stands above the edge e over √(1 − e/h) of its width, and averages (2h + e)/3 there.
        height = (3 * self.delta_mm - SETUP.gap_edge_mm) / 2
        width = self.psi_percent / 100 * SETUP.pitch_mm / math.sqrt(1 - SETUP.gap_edge_mm / height)
        u = np.linspace(-1, 1, 101)
        x = np.concatenate([(pitch + 0.5) * SETUP.pitch_mm + u * width / 2 for pitch in range(PITCHES)])
        y = np.tile(-height * (1 - u**2), PITCHES)
        gaps = np.column_stack([x, y]) * SETUP.magnification + (_LEFT_MM, self.lands_y_mm)
        left, right = _ends()
        return np.vstack([(left, self.lands_y_mm), gaps, (right, self.lands_y_mm)])

    def field(self) -> NDArray[np.float64]:
        """The corners of the clear paper around it."""
        (left, right), top, bottom = _ends(), self.lands_y_mm - _ABOVE_MM, self.lands_y_mm + _BELOW_MM
        left, right = left - _BESIDE_MM, right + _BESIDE_MM
        return np.array([(left, top), (right, top), (right, bottom), (left, bottom)])


def _ends() -> tuple[float, float]:
    return _LEFT_MM - _OVERHANG_MM, _LEFT_MM + PITCHES * SETUP.pitch_mm * SETUP.magnification + _OVERHANG_MM


# A crimped tube, a middling one, and one rolled without discs.
PROFILES = (Profile(15, 0.04, 74), Profile(50, 0.08, 112), Profile(85, 0.15, 150))
