"""An upright sheet to draw on. Positions are millimetres from the centre of its top left pixel, y down."""

from collections.abc import Iterable
from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.spatial import cKDTree

Colour = tuple[int, int, int]
Pixels = NDArray[np.uint8]
Indices = NDArray[np.intp]


@dataclass(frozen=True)
class Paper:
    colour: Colour
    ink: Colour = (0, 0, 0)
    rulings: tuple[tuple[float, float], ...] = ()  # the spacing and width of each set of lines, mm
    lined: bool = False  # ruled one way only
    margin_mm: float = 0.0  # from the right edge to a notebook's red line


_MILLIMETRES = ((1.0, 0.05), (5.0, 0.1), (10.0, 0.17))
PAPERS = {
    "plain": Paper((250, 249, 245)),
    "yellowed": Paper((236, 224, 190)),
    "orange": Paper((252, 244, 232), (232, 140, 80), _MILLIMETRES),
    "green": Paper((244, 250, 242), (90, 175, 125), _MILLIMETRES),
    "blue": Paper((244, 248, 253), (95, 145, 215), _MILLIMETRES),
    "grey": Paper((248, 248, 248), (135, 135, 135), _MILLIMETRES),
    "squared": Paper((250, 250, 248), (150, 170, 210), ((5.0, 0.15),)),
    "inch": Paper((240, 246, 228), (125, 175, 130), ((2.54, 0.08), (25.4, 0.22))),
    "fifth-inch": Paper((240, 246, 228), (125, 175, 130), ((5.08, 0.1), (25.4, 0.22))),
    "lined": Paper((250, 249, 243), (135, 160, 205), ((8.0, 0.18),), lined=True, margin_mm=25),
    "narrow-lined": Paper((246, 244, 236), (150, 150, 160), ((6.35, 0.14),), lined=True),
    "exercise-book": Paper((247, 247, 244), (150, 155, 200), ((5.0, 0.16),), margin_mm=20),
    "brown": Paper((216, 188, 156)),
}
PENS: dict[str, Colour] = {
    "black": (28, 28, 32),
    "blue": (35, 55, 165),
    "red": (195, 40, 45),
    "green": (25, 115, 70),
    "violet": (100, 50, 150),
    "pencil": (112, 112, 116),
}


class Canvas:
    def __init__(self, size_mm: tuple[float, float], dpi: float, paper: Paper) -> None:
        self.size_mm = size_mm
        self.px_per_mm = dpi / 25.4
        width, height = (round(side * self.px_per_mm) for side in size_mm)
        # A sheet has at most 256 different rows, so they are made once and looked up.
        across, down = self._ruling(width, paper), np.round(self._ruling(height, paper) * 255).astype(np.intp)
        if paper.lined:
            across[:] = 0
        cover = 1 - np.outer(1 - np.arange(256) / 255, 1 - across)
        rows = np.array(paper.colour) + cover[:, :, None] * np.subtract(paper.ink, paper.colour)
        self.pixels: Pixels = np.round(rows).astype(np.uint8)[down]
        if paper.margin_mm:
            x = size_mm[0] - paper.margin_mm
            self.stroke([(x, 0), (x, size_mm[1])], (220, 100, 110), 0.25)

    def stroke(
        self,
        points_mm: ArrayLike,
        colour: Colour,
        width_mm: float,
        pressure: ArrayLike = 1.0,
        tooth: NDArray[np.float32] | None = None,
    ) -> None:
        """A pen line, shaded by each pixel's distance from its centre. `pressure` is spread along its length.

        `tooth` is a tile, repeated over the sheet, of how well each pixel of the paper takes the ink.
        """
        points = np.asarray(points_mm, float) * self.px_per_mm
        along = np.r_[0, np.cumsum(np.hypot(*np.diff(points, axis=0).T))]
        steps = np.linspace(0, along[-1], int(along[-1] * 4) + 2)
        centre = np.column_stack([np.interp(steps, along, points[:, axis]) for axis in (0, 1)])
        radius = width_mm * self.px_per_mm / 2
        corner = np.maximum(np.floor(centre.min(axis=0) - radius - 3), 0).astype(int)
        far = np.minimum(np.ceil(centre.max(axis=0) + radius + 4), self.pixels.shape[1::-1]).astype(int)
        if (far <= corner).any():
            return
        near = np.zeros((far - corner)[::-1], np.uint8)
        cv2.polylines(near, [np.round(centre[::4] - corner).astype(np.int32)], False, 1, int(2 * radius) + 5)
        rows, columns = _marked(near)
        rows, columns = rows + corner[1], columns + corner[0]
        distance, nearest = cKDTree(centre).query(np.column_stack([columns, rows]))
        strength = np.atleast_1d(np.asarray(pressure, float))
        cover = np.clip(radius + 0.5 - distance, 0, 1) * strength[nearest * len(strength) // len(centre)]
        if tooth is not None:
            cover *= tooth[rows % tooth.shape[0], columns % tooth.shape[1]]
        self._ink(rows, columns, cover, colour)

    def lines(self, lines_mm: Iterable[ArrayLike], colour: Colour, width_mm: float, strength: float = 1.0) -> None:
        """Many lines at once: far quicker than `stroke`, but their width is only good to a pixel."""
        width = width_mm * self.px_per_mm
        # OpenCV's smoothed lines are about 1.4, 3.4, 5.4, … pixels wide, for a thickness of 1, 2, 4, …
        self._paint(lines_mm, colour, strength * min(1, width / 1.4), max(1, 2 * round((width - 1.6) / 2)))

    def fill(self, outlines_mm: Iterable[ArrayLike], colour: Colour, strength: float = 1.0) -> None:
        self._paint(outlines_mm, colour, strength, None)

    def text(self, words: str, at_mm: tuple[float, float], colour: Colour, height_mm: float = 4.5) -> None:
        x, y, size = (round(value * self.px_per_mm) for value in (*at_mm, height_mm))
        cv2.putText(self.pixels, words, (x, y), colour, cv2.FontFace("sans"), size)

    def tint(self, cover: NDArray[np.float32], colour: Colour) -> None:
        """A wash over the whole sheet, from a coarse map of its strength."""
        passed = (255 - cover[:, :, None] * (255 - np.array(colour))).astype(np.uint8)
        cv2.multiply(self.pixels, cv2.resize(passed, self.pixels.shape[1::-1]), self.pixels, 1 / 255)

    def _paint(self, shapes_mm: Iterable[ArrayLike], colour: Colour, strength: float, thickness: int | None) -> None:
        shapes = [np.asarray(shape, float) * self.px_per_mm for shape in shapes_mm]
        if not shapes:
            return
        points, reach = np.vstack(shapes), (thickness or 0) + 3
        corner = np.maximum(points.min(axis=0) - reach, 0).astype(int)
        far = np.minimum(points.max(axis=0) + reach, self.pixels.shape[1::-1]).astype(int)
        if (far <= corner).any():
            return
        mask = np.zeros((far - corner)[::-1], np.uint8)
        fine = [np.round((shape - corner) * 16).astype(np.int32) for shape in shapes]
        if thickness:
            cv2.polylines(mask, fine, False, 255, thickness, cv2.LINE_AA, 4)
        else:
            cv2.fillPoly(mask, fine, 255, cv2.LINE_AA, 4)
        rows, columns = _marked(mask)
        self._ink(rows + corner[1], columns + corner[0], mask[rows, columns] * (strength / 255), colour)

    def _ink(self, rows: Indices, columns: Indices, cover: NDArray[np.float64], colour: Colour) -> None:
        under = self.pixels[rows, columns]
        self.pixels[rows, columns] = np.round(under + cover[:, None] * (np.minimum(under, colour) - under))

    def _ruling(self, count: int, paper: Paper) -> NDArray[np.float64]:
        cover = np.zeros(count)
        for spacing_mm, width_mm in paper.rulings:
            spacing, half = spacing_mm * self.px_per_mm, width_mm * self.px_per_mm / 2
            offset = (np.arange(count) - 3.3 * self.px_per_mm + spacing / 2) % spacing - spacing / 2
            cover = np.maximum(cover, np.minimum(offset + 0.5, half) - np.maximum(offset - 0.5, -half))
        return cover


def _marked(mask: Pixels) -> tuple[Indices, Indices]:
    return np.divmod(np.flatnonzero(mask > 0), mask.shape[1])


def ring(centre: ArrayLike, radius: ArrayLike) -> NDArray[np.float64]:
    """A circle, or with two radii an ellipse."""
    turn = np.linspace(0, 2 * np.pi, 73)
    return np.asarray(centre, float) + np.asarray(radius, float) * np.column_stack([np.cos(turn), np.sin(turn)])


def smooth_noise(rng: np.random.Generator, shape: tuple[int, int], cells: tuple[int, int]) -> NDArray[np.float32]:
    """Values of about ±1 that change over one cell. Both sizes are rows × columns."""
    coarse = rng.standard_normal(cells, dtype=np.float32)
    return np.asarray(cv2.resize(coarse, shape[::-1], interpolation=cv2.INTER_CUBIC), np.float32)
