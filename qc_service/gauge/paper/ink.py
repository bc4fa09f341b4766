"""What a pen added to the sheet: its darkness, less shadows, stains and the printed grid."""

import cv2
import numpy as np

from qc_service.gauge.geometry import Array, median, quantile
from qc_service.gauge.imaging import middle
from qc_service.gauge.paper.sheet import Sheet

# Lengths are pixels of the view, and darkness runs from 0 to 255.
WIDEST_STROKE = 21
BLOCK, BLOCK_SAMPLES = 200, 15  # real paper is never quite flat, so its lines are followed in pieces of this length
BLUR = 1.5
LEAST_FLOOR, MOST_FLOOR = 8, 160
INKED_SHARE, INKED_ROWS = 0.07, 16  # of the sheet, or in rows of a tight crop, may be ink; the rest is paper
BARE_SHARE, GRAIN_TAIL = 0.65, 2.0  # so much of the most crowded sheet is bare, and its grain is no darker by more
CLEAR_OF_PAPER = 2.2  # of the darkest of that paper
MOST_PIXELS, USUAL_LENGTH = 50_000, 1500  # of ink on a sheet so long: with more, the floor is raised
FAINTEST_BESIDE = 0.16  # of the darkest long stroke
WORTH_ANOTHER_LOOK = 1.5  # the ratio of the two floors
BARS_SHARE, BAR_DARKNESS, THINNEST_BAR = 0.04, 120, 9
DIMMEST = 0.4  # of the sheet's light
HEAVY_EXCESS = 1.5  # no printed line is darker than so many times the usual heavy one
OVERPRINT = 0.8, 0.35  # of the darker line and of both, at a crossing; a little more than was seen, to leave no rim
BRIDGE = 0.3, 3, 9  # of a square, and the least and most pixels: the widest printed line that a stroke is mended across
FINEST_CELL = 8  # the lines of a finer grid run together


def find_ink(sheet: Sheet, *, blurred: bool = False) -> tuple[Array, list[int]]:
    """Darkness from 0 to 255, and the levels above which it may be ink: beside the darkest marks, and beside noise.

    A last level is for a picture so crowded with ink that this was taken for its noise.

    When `blurred`, a stroke that is no darker than the printed line beneath it still shows, by being wider.
    """
    maps = [_darkness(plane) for plane in sheet.planes]
    if blurred:
        maps = [cv2.GaussianBlur(darkness, (0, 0), BLUR) for darkness in maps]
    if sheet.repeat:
        maps = [_without_grid(darkness, sheet.repeat, sheet.cell) for darkness in maps]
    maps = [_without_bars(each) if quantile(_some(each), 1 - BARS_SHARE) > BAR_DARKNESS else each for each in maps]
    inside = np.zeros_like(maps[0])
    centre = sheet.edges.mean(axis=0)
    cv2.fillConvexPoly(
        inside, np.rint(sheet.edges - 2 * sheet.photographed * np.sign(sheet.edges - centre)).astype(np.int32), 255
    )
    paper = max(1 - max(INKED_SHARE, INKED_ROWS / min(inside.shape)), 0.5)
    floors = [max(LEAST_FLOOR, int(CLEAR_OF_PAPER * quantile(_some(each), paper))) for each in maps]
    ink, floor = maps[0], min(floors)
    if len(maps) > 1:
        ink = cv2.max(*(cv2.addWeighted(m, 1, m, 0, floor - own) for m, own in zip(maps, floors, strict=True)))
    ink = cv2.bitwise_and(ink, inside)
    darker = 7 * np.cumsum(cv2.calcHist([ink.ravel()[::7].copy()], [0], None, [256], [0, 256]).ravel()[::-1])[::-1]
    floor = min(max(floor, int((darker > MOST_PIXELS * max(1, max(ink.shape) / USUAL_LENGTH)).sum())), MOST_FLOOR)
    usual = int(FAINTEST_BESIDE * (darker > 0.5 * max(ink.shape)).sum())
    levels = [usual, floor] if usual > WORTH_ANOTHER_LOOK * floor else [max(usual, floor)]
    crowded = max(usual, LEAST_FLOOR, int(CLEAR_OF_PAPER * GRAIN_TAIL * quantile(_some(ink), BARE_SHARE)))
    return ink, levels + [crowded] * (not sheet.repeat and levels[-1] > WORTH_ANOTHER_LOOK * crowded)


def _some(darkness: Array) -> Array:
    """A sparse sample, at steps that no grid keeps time with."""
    return darkness[::5, ::7]


def _without_bars(darkness: Array) -> Array:
    """A copier's black borders would otherwise set the level of ink above a pencil."""
    bars = cv2.morphologyEx(darkness, cv2.MORPH_OPEN, np.ones((THINNEST_BAR,) * 2, np.uint8))
    return cv2.subtract(darkness, cv2.dilate(bars, np.ones((5, 5), np.uint8)))


def _darkness(plane: Array) -> Array:
    paper = cv2.morphologyEx(plane, cv2.MORPH_CLOSE, np.ones((WIDEST_STROKE,) * 2, np.uint8))
    # On a dark table, dividing by the light would only make noise loud.
    dim = max(1.0, DIMMEST * quantile(paper[::16, ::16], 0.9))
    return cv2.divide(cv2.subtract(paper, plane), cv2.max(paper, dim), scale=255)


def _without_grid(darkness: Array, repeat: float, cell: float | None) -> Array:
    height, width = darkness.shape
    both = _lines(darkness), _lines(darkness.T)
    heavy = HEAVY_EXCESS * max(_heavy(each, repeat) for each in ([max(both, key=len)] if cell else both))
    rows, columns = (np.minimum(each, _printed(each, repeat, cell, heavy)) for each in both)
    rows = cv2.resize(rows.astype(np.uint8), (width, height))
    columns = cv2.resize(np.ascontiguousarray(columns.T, np.uint8), (width, height))
    left = cv2.subtract(
        darkness, cv2.addWeighted(cv2.max(rows, columns), OVERPRINT[0], cv2.add(rows, columns), OVERPRINT[1], 0)
    )
    # A stroke gets back what it lost where it crosses a printed line.
    bridge = np.ones((int(np.clip(BRIDGE[0] * (cell or 0), *BRIDGE[1:])) | 1,) * 2, np.uint8)
    return cv2.min(cv2.morphologyEx(left, cv2.MORPH_CLOSE, bridge), darkness)


def _heavy(rows: Array, repeat: float) -> float:
    """The darkness that some line reaches in most parts of the sheet, which may not fill the view."""
    parts = int(np.clip(len(rows) / repeat, 1, 7))
    darkest = np.array([part.max() for part in np.array_split(rows, parts)])
    return median(darkest[darkest >= min(LEAST_FLOOR, darkest.max())])


def _printed(rows: Array, repeat: float, cell: float | None, heavy: float) -> Array:
    once, twice = as_elsewhere(rows, repeat)
    # Where the sheet is too narrow to show a line twice more, once will do.
    allowed = np.maximum(np.minimum(twice, heavy), once * (once < heavy))
    return np.maximum(allowed, as_elsewhere(rows, cell)[1].clip(max=heavy)) if cell and cell >= FINEST_CELL else allowed


def _lines(darkness: Array) -> Array:
    """The darkness of each row, in blocks along it. A block at the sheet's edge takes after its neighbour."""
    blocks = max(1, round(darkness.shape[1] / BLOCK))
    picked = np.linspace(0, darkness.shape[1] - 1, blocks * BLOCK_SAMPLES).astype(int)
    return cv2.dilate(middle(darkness[:, picked].reshape(-1, blocks, BLOCK_SAMPLES)), np.ones((1, 3), np.uint8))


def as_elsewhere(rows: Array, repeat: float) -> tuple[Array, Array]:
    """The darkest and the second darkest of each row's likes, whole repeats of the grid away.

    A flat stretch of trace fills its row as a printed line does, but only the printed line comes again and again.
    """
    reach = int(3 * repeat) + 2
    padded = np.pad(cv2.dilate(rows, np.ones((3, 1), np.uint8)), ((reach, reach), (0, 0)))
    first, second = np.zeros_like(rows), np.zeros_like(rows)
    for count in (-3, -2, -1, 1, 2, 3):
        other = padded[reach + round(count * repeat) :][: len(rows)]
        first, second = np.maximum(first, other), np.maximum(second, np.minimum(first, other))
    return first, second
