"""Where things stand on the form, in millimetres from the top left corner of an A4 sheet in landscape.

Printed forms outlive releases. A sheet with any other layout needs marks with other numbers.
"""

from dataclasses import dataclass

MARK_CELLS = 6  # along a side of a corner mark, including its black border


@dataclass(frozen=True)
class Box:
    """A rectangle on the form, in millimetres."""

    left: float
    top: float
    width: float
    height: float

    @property
    def corners(self) -> list[tuple[float, float]]:
        """The corners, clockwise from the top left."""
        right, bottom = self.left + self.width, self.top + self.height
        return [(self.left, self.top), (right, self.top), (right, bottom), (self.left, bottom)]


@dataclass(frozen=True)
class Mark:
    """A corner mark from ArUco's DICT_4X4_50, whose pattern gives its number and orientation."""

    number: int
    pattern: str  # the rows within its border; # is black
    box: Box

    @property
    def black(self) -> list[list[bool]]:
        """Whether each cell is black, row by row, including the border."""
        inner = [[True, *(cell == "#" for cell in row), True] for row in self.pattern.split()]
        return [[True] * MARK_CELLS, *inner, [True] * MARK_CELLS]


PAGE = Box(0, 0, 297, 210)  # the A4 sheet
FIELD = Box(8.5, 55, 280, 120)  # the grid on which the profile is drawn
CODE = Box(230, 11, 33, 33)  # the QR code
MARKS = (
    Mark(40, "###. #... ###. .###", Box(11, 11, 15, 15)),
    Mark(42, "##.. ##.# .### ..##", Box(271, 11, 15, 15)),
    Mark(43, "##.. .### .#.. ##.#", Box(271, 184, 15, 15)),
    Mark(48, "#.#. #### ##.# ...#", Box(11, 184, 15, 15)),
)
HEAVY_EVERY_MM = 10  # between the grid's heavy lines, both as printed and as expected in a scan
