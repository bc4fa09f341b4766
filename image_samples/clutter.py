"""Other things on the scanner's glass. Each is added to the picture of how solid things are, from 0 to 255."""

from collections.abc import Callable

import cv2
import numpy as np
from numpy.typing import ArrayLike

from image_samples.canvas import Pixels


def crumb(solid: Pixels, centre: ArrayLike, radii: ArrayLike, value: int, rng: np.random.Generator) -> None:
    """An angular piece of gypsum, or with a `value` of 0 the hole that it left."""
    angles = (np.arange(7) + rng.uniform(0, 0.8, 7)) * 2 * np.pi / 7
    corners = np.column_stack([np.cos(angles), np.sin(angles)]) * rng.uniform(0.6, 1.1, (7, 1)) * np.asarray(radii)
    cv2.fillPoly(solid, [np.round((corners + np.asarray(centre)) * 16).astype(np.int32)], value, cv2.LINE_AA, 4)


def _crumbs(solid: Pixels, scale: float, rng: np.random.Generator) -> Pixels:
    """They lie clear of the cast, some of them close to it."""
    room = cv2.distanceTransform((solid[::4, ::4] < 128).astype(np.uint8), cv2.DIST_L2, 3) * 4
    for row, column in rng.integers(room.shape, size=(rng.integers(15, 60), 2)):
        radii = rng.uniform(0.05, 0.4) * rng.uniform(0.6, 1, 2) * scale
        if room[row, column] > 1.1 * radii.max() + 0.05 * scale:
            crumb(solid, (4 * column, 4 * row), radii, int(rng.integers(170, 256)), rng)
    return solid


def _beside(solid: Pixels, thing: Pixels, scale: float, rng: np.random.Generator) -> Pixels:
    """Along either side of the cast, a little askew."""
    width, height = solid.shape[1], len(thing) + round(scale)
    matrix = np.asarray(cv2.getRotationMatrix2D((thing.shape[1] / 2, len(thing) / 2), rng.uniform(-2, 2), 1), float)
    matrix[:, 2] += rng.uniform() * (width - thing.shape[1]), scale / 2
    strip = cv2.warpAffine(thing, matrix, (width, height))
    return np.vstack([solid, strip] if rng.random() < 0.5 else [strip, solid]).astype(np.uint8)


def _ruler(solid: Pixels, scale: float, rng: np.random.Generator) -> Pixels:
    length = round(solid.shape[1] * rng.uniform(0.85, 1.3))
    ruler = np.full((round(rng.uniform(4.5, 7) * scale), length), rng.integers(150, 256), np.uint8)
    half, start = round(rng.uniform(0.05, 0.1) * scale), rng.uniform(0.3, 1)
    for mm in range(int(length / scale)):
        column, reach = round((mm + start) * scale), 2.8 if mm % 10 == 0 else 2.1 if mm % 5 == 0 else 1.4
        ruler[: round(reach * scale), column - half : column + half] = 15
        if mm % 10 == 0:
            at = column - round(0.4 * scale), round(4.2 * scale)
            cv2.putText(ruler, str(mm // 10 + 3), at, 15, cv2.FontFace("sans"), round(1.5 * scale))
    return _beside(solid, ruler if rng.random() < 0.6 else ruler[::-1, ::-1].copy(), scale, rng)


def _label(solid: Pixels, scale: float, rng: np.random.Generator) -> Pixels:
    label = np.full((round(rng.uniform(3, 5) * scale), round(rng.uniform(11, 17) * scale)), 255, np.uint8)
    words, at = f"Партия {rng.integers(100, 999)}", (round(0.7 * scale), round(2.2 * scale))
    cv2.putText(label, words, at, 40, cv2.FontFace("sans"), round(1.6 * scale))
    return _beside(solid, label, scale, rng)


CLUTTER: dict[str, Callable[[Pixels, float, np.random.Generator], Pixels]] = {
    "crumbs": _crumbs,
    "ruler": _ruler,
    "label": _label,
}
