"""What a pen added to the sheet: its darkness, less shadows, stains and the printed grid."""

import cv2
import numpy as np

from qc_service.gauge.geometry import Array, quantile
from qc_service.gauge.imaging import middle
from qc_service.gauge.paper.sheet import Sheet

_WIDEST_STROKE = 21
_BLOCK = 200  # real paper is never quite flat, so its lines are followed in pieces of this length
_MOST_PIXELS = 50_000


def find_ink(sheet: Sheet) -> tuple[Array, int]:
    """Darkness from 0 to 255, and the level above which it is ink."""
    maps = [_darkness(plane) for plane in sheet.planes]
    if sheet.repeat:
        maps = [_without_grid(darkness, sheet.repeat) for darkness in maps]
    inside = np.zeros_like(maps[0])
    centre = sheet.edges.mean(axis=0)
    cv2.fillConvexPoly(inside, np.rint(sheet.edges - 3 * np.sign(sheet.edges - centre)).astype(np.int32), 255)
    floors = [max(8.0, 2.2 * quantile(each[::5, ::7], 0.93)) for each in maps]
    ink, floor = maps[0], min(floors)
    if len(maps) > 1:
        ink = cv2.max(*(cv2.subtract(each, own - floor) for each, own in zip(maps, floors, strict=True)))
    ink = cv2.bitwise_and(ink, inside)
    allowed = _MOST_PIXELS * max(1, max(ink.shape) / 1500)
    floor = max(floor, quantile(ink[::3, ::5], max(0.9, 1 - allowed / ink.size)))
    return ink, int(floor)


def _darkness(plane: Array) -> Array:
    paper = cv2.morphologyEx(plane, cv2.MORPH_CLOSE, np.ones((_WIDEST_STROKE,) * 2, np.uint8))
    # On a dark table, dividing by the light would only make noise loud.
    dim = max(1.0, 0.4 * quantile(paper[::16, ::16], 0.9))
    return cv2.divide(cv2.subtract(paper, plane), cv2.max(paper, dim), scale=255)


def _without_grid(darkness: Array, repeat: float) -> Array:
    height, width = darkness.shape
    rows = cv2.resize(_printed(darkness, repeat), (width, height))
    columns = cv2.resize(np.ascontiguousarray(_printed(darkness.T, repeat).T), (width, height))
    return cv2.subtract(darkness, cv2.addWeighted(cv2.max(rows, columns), 0.8, cv2.add(rows, columns), 0.35, 0))


def _printed(darkness: Array, repeat: float) -> Array:
    """The darkness of each row, in blocks along it."""
    blocks = max(1, round(darkness.shape[1] / _BLOCK))
    picked = np.linspace(0, darkness.shape[1] - 1, blocks * 15).astype(int)
    rows = middle(darkness[:, picked].reshape(-1, blocks, 15))
    return np.minimum(rows, as_elsewhere(cv2.dilate(rows, np.ones((3, 1), np.uint8)), repeat)).astype(np.uint8)


def as_elsewhere(rows: Array, repeat: float) -> Array:
    """What each row is like whole repeats of the grid away.

    A flat stretch of trace fills its row as a printed line does. Only the printed line comes again and again.
    """
    others = np.arange(len(rows))[:, None] + np.rint(repeat * np.array([-2, -1, 1, 2, 3])).astype(int)
    others = np.where(others < 0, others + round(6 * repeat), others)
    others = np.where(others >= len(rows), others - round(6 * repeat), others)
    within = (others >= 0) & (others < len(rows))
    values = np.where(within[:, None], rows[np.clip(others, 0, len(rows) - 1)].transpose(0, 2, 1), np.float32(np.inf))
    rank = np.maximum(within.sum(axis=1) - 1, 0) // 2
    return np.nan_to_num(np.sort(values, axis=2)[np.arange(len(rows)), :, rank], posinf=0)
