"""A profile's place on a sheet."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from image_samples.canvas import PENS, Canvas, Colour
from image_samples.profiles import Curve, Profile, gap_feet


@dataclass(frozen=True, eq=False)
class Drawing:
    """Its own positions are millimetres of paper from the start of the tube line: along it, and up towards the gaps."""

    canvas: Canvas
    profile: Profile
    origin: Curve  # on the canvas
    axes: Curve  # the canvas's directions for along and up
    magnifications: tuple[float, float]
    colour: Colour
    width_mm: float

    @property
    def curve(self) -> Curve:
        return np.column_stack([self.profile.x_mm, self.profile.y_mm]) * self.magnifications

    @property
    def size_mm(self) -> Curve:
        return self.curve.max(axis=0)

    @property
    def pitch_mm(self) -> float:
        return self.profile.shape.pitch_mm * self.magnifications[0]

    @property
    def gaps(self) -> list[Curve]:
        curve = self.curve
        return [curve[feet] for feet in gap_feet(self.profile)]

    def some_pen(self, rng: np.random.Generator) -> Colour:
        """Return a pen's colour, which half the time is the trace's own."""
        return self.colour if rng.random() < 0.5 else PENS[str(rng.choice(list(PENS)))]

    def place(self, points: ArrayLike) -> Curve:
        return self.origin + np.asarray(points, float) @ self.axes

    def text(self, words: str, at: tuple[float, float], colour: Colour, height_mm: float) -> None:
        """Centred on `at`, and standing on it."""
        x, y = self.place(at)
        self.canvas.text(words, (x - 0.27 * height_mm * len(words), y), colour, height_mm)
