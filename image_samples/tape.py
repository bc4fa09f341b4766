"""A long drawing on several pieces of paper, taped end to end and never quite in line."""

from itertools import pairwise

import cv2
import numpy as np

from image_samples.capture import LID
from image_samples.drawing import Drawing

_TAPES = ((232, 208, 140), (222, 222, 214), (205, 165, 100))


def tape_together(drawing: Drawing, pieces: int, rng: np.random.Generator) -> None:
    """The pieces meet on lands, where a person would join them. Each is shifted and turned against the one before."""
    canvas, gaps, length = drawing.canvas, drawing.gaps, drawing.size_mm[0]
    scale, height = canvas.px_per_mm, canvas.size_mm[1]
    lands = np.array([(before[-1, 0], after[0, 0]) for before, after in pairwise(gaps)])
    joints = set()
    for aim in length * np.arange(1, pieces) / pieces:
        start, end = lands[np.abs(lands.mean(axis=1) - aim).argmin()] if len(lands) else (aim, aim)
        joints.add((start, end))
    for start, end in sorted(joints, reverse=True):
        x, y = drawing.place((start + (end - start) * rng.uniform(0.3, 0.7), 0))
        piece = canvas.pixels[:, round(x * scale) :]
        matrix = np.asarray(cv2.getRotationMatrix2D((0, y * scale), rng.uniform(-0.9, 0.9), 1), float)
        matrix[1, 2] += rng.choice((-1, 1)) * rng.uniform(0.3, 2.5) * scale
        # The piece goes on under its neighbour, so the whole sheet is sampled and not the piece alone.
        matrix[:, 2] -= matrix[:, 0] * round(x * scale)
        piece[:] = cv2.warpAffine(canvas.pixels, matrix, piece.shape[1::-1], borderValue=LID)
        canvas.stroke([(x, 0), (x, height)], (120, 118, 112), rng.uniform(0.12, 0.35), rng.uniform(0.3, 0.9, 20))
        half, colour, strength = rng.uniform(6, 12), _TAPES[rng.integers(3)], rng.uniform(0.3, 0.6)
        spans = [(0.02, 0.98)] if rng.random() < 0.6 else [(0.04, 0.22), (0.36, 0.64), (0.78, 0.96)]
        for top, bottom in height * np.array(spans):
            upper, lower = x + rng.uniform(-2, 2, 2)
            tape = [(upper - half, top), (upper + half, top + 1), (lower + half, bottom), (lower - half, bottom - 1)]
            canvas.fill([tape], colour, strength)
            canvas.lines([[*tape, tape[0]]], (150, 140, 115), 0.15, 0.4)
