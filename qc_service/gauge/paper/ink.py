"""Find what a pen added to the sheet: its darkness, less shadows, stains and the printed grid.

Lengths are in sheet coordinates. Darkness is the share of the paper's light that is lost, in *levels* from 0 to 255.
A *floor* is the level above which darkness counts as ink.
"""

import cv2
import numpy as np

from qc_service.gauge.geometry import Array, median, quantile
from qc_service.gauge.imaging import middle
from qc_service.gauge.paper.sheet import Sheet

MAX_STROKE_WIDTH_PX = 21  # a wider dark patch is a shadow or a stain, and counts as paper
LIT_PAPER_QUANTILE = 0.9  # of the background's greys; falls on the sheet even if the desk fills most of the picture
LIGHT_SAMPLE_STEP_PX = 16  # between the samples of that quantile; saves time
MIN_LIGHT_SHARE = 0.4  # of the lit paper's grey; dividing by less would make a dark desk's noise look like ink
BLUR_SIGMA_PX = 1.5  # for `blurred`; with much less, a stroke on a printed line is no darker than the line alone
# Ink this near a photographed sheet's outline is erased, or the blurred edge of the desk would look like a line.
PAPER_EDGE_PX = 2

BLOCK_LENGTH_PX = 200  # of the blocks in which a printed line is followed; over more it drifts off its row
BLOCK_SAMPLES = 15  # along a row of a block; their median ignores the strokes that cross the row
COMPARED_REPEATS = 3  # grid repeats on each side of a row are compared with it; further off, the grid is out of step
# The sheet is cut into up to this many parts, and the median of their darkest lines is the usual heavy line. With fewer
# parts, a few ruled lines could raise that median and be taken out as print.
HEAVY_LINE_PARTS = 7
# Print is taken to be at most this many times as dark as the usual heavy line, or evenly ruled lines would be erased.
MAX_PRINTED_RATIO = 1.5
# The weight of the darker of the printed row and column in what is subtracted from a pixel. It is separate from their
# sum because a crossing is paler than that sum, and subtracting too much there would break strokes.
DARKER_LINE_WEIGHT = 0.8
# The weight of their sum; unless the two weights add up to more than 1, a rim of the grid is left as ink.
BOTH_LINES_WEIGHT = 0.35
BRIDGE_CELL_SHARE = 0.3  # of a square's side; mends a stroke where a printed line up to this wide was taken out of it
MIN_BRIDGE_PX = 3  # a narrower bridge would not mend a stroke across even the thinnest printed line
MAX_BRIDGE_PX = 9  # a wider bridge would join separate marks

SAMPLE_ROW_STEP_PX = 5  # between the samples of a quantile; saves time, and no usual grid is in step with it
SAMPLE_COLUMN_STEP_PX = 7  # between the samples along a row; saves time, and no usual grid is in step with it
MAX_INKED_SHARE = 0.07  # of the sheet, the darkest, is left out when noise is measured, or ink would count as noise
# If this many rows along the long side are more than that share, they are left out instead, up to half of the sheet.
# Otherwise the ink of a tight crop would count as noise.
MAX_INKED_ROWS = 16
# The floor in multiples of the noise; with less, grain and remains of the grid count as ink, and with more, pale
# strokes are lost.
MIN_INK_TO_NOISE_RATIO = 2.2
# The lowest floor, of 255; with less, a JPEG's ripples on clean paper would count as ink. A part of the sheet with no
# line this dark is also taken to be blank when the grid's darkness is measured.
MIN_FLOOR_LEVEL = 8
MAX_FLOOR_LEVEL = 160  # of 255; with a higher floor, even a black pen on dirty paper would not count as ink
MIN_INK_SHARE = 0.16  # of the darkest long stroke's level; paler marks are at first taken for rubbed-out lines or dirt
MIN_FLOOR_RATIO = 1.5  # between two floors; a nearer one would show the same ink, and only cost time
MIN_BARE_SHARE = 0.65  # of a crowded sheet is taken to be bare paper; with more, its ink would be measured as noise
NOISE_TAIL_RATIO = 2.0  # of the darkest noise to the level at MIN_BARE_SHARE; with less, grain would count as ink


def find_ink(sheet: Sheet, *, blurred: bool = False) -> tuple[Array, list[int]]:
    """Return the ink's darkness, as an 8-bit picture in sheet coordinates, and the floors to try, highest first.

    The darkness is a black top-hat divided by the local light (flat-field correction), less the lines that repeat.
    When `blurred`, a stroke that is no darker than the printed line beneath it still shows, by being wider.
    """
    maps = [_darkness(plane) for plane in sheet.planes]
    if blurred:
        maps = [cv2.GaussianBlur(darkness, (0, 0), BLUR_SIGMA_PX) for darkness in maps]
    if sheet.repeat:
        maps = [_without_grid(darkness, sheet.repeat, sheet.cell) for darkness in maps]
    floors = [_noise_floor(each) for each in maps]
    ink, floor = maps[0], min(floors)
    if len(maps) > 1:
        # Each plane is lowered until its own floor is the common one, so that the noisier adds no noise.
        ink = cv2.max(*(cv2.addWeighted(m, 1, m, 0, floor - own) for m, own in zip(maps, floors, strict=True)))
    ink = cv2.bitwise_and(ink, _paper_mask(sheet))
    return ink, _floors(ink, floor, has_grid=bool(sheet.repeat))


def _square(side: int) -> Array:
    return np.ones((side, side), np.uint8)


def _darkness(plane: Array) -> Array:
    paper = cv2.morphologyEx(plane, cv2.MORPH_CLOSE, _square(MAX_STROKE_WIDTH_PX))
    lit = quantile(paper[::LIGHT_SAMPLE_STEP_PX, ::LIGHT_SAMPLE_STEP_PX], LIT_PAPER_QUANTILE)
    return cv2.divide(cv2.subtract(paper, plane), cv2.max(paper, max(1.0, MIN_LIGHT_SHARE * lit)), scale=255)


def _paper_mask(sheet: Sheet) -> Array:
    inwards = PAPER_EDGE_PX * sheet.photographed * np.sign(sheet.edges.mean(axis=0) - sheet.edges)
    return cv2.fillConvexPoly(np.zeros_like(sheet.planes[0]), np.rint(sheet.edges + inwards).astype(np.int32), 255)


def _level_at(darkness: Array, share: float) -> float:
    """Return the level that this share of the pixels do not exceed."""
    return quantile(darkness[::SAMPLE_ROW_STEP_PX, ::SAMPLE_COLUMN_STEP_PX], share)


def _noise_floor(darkness: Array) -> int:
    bare_share = max(1 - max(MAX_INKED_SHARE, MAX_INKED_ROWS / min(darkness.shape)), 0.5)
    return max(MIN_FLOOR_LEVEL, int(MIN_INK_TO_NOISE_RATIO * _level_at(darkness, bare_share)))


def _floors(ink: Array, noise_floor: int, *, has_grid: bool) -> list[int]:
    """Return up to three floors: for dark ink only, for all that stands above the noise, and for a crowded sheet.

    The last is for plain paper so full of ink that the ink was taken for its noise.
    """
    counts = cv2.calcHist([ink.ravel()[::SAMPLE_COLUMN_STEP_PX].copy()], [0], None, [256], [0, 256]).ravel()
    area_from = SAMPLE_COLUMN_STEP_PX * np.cumsum(counts[::-1])[::-1]  # the pixels at each level or above it
    faint = min(noise_floor, MAX_FLOOR_LEVEL)
    dark = int(MIN_INK_SHARE * (area_from > max(ink.shape) / 2).sum())
    floors = [dark, faint] if dark > MIN_FLOOR_RATIO * faint else [max(dark, faint)]
    crowded = max(
        dark, MIN_FLOOR_LEVEL, int(MIN_INK_TO_NOISE_RATIO * NOISE_TAIL_RATIO * _level_at(ink, MIN_BARE_SHARE))
    )
    return [*floors, crowded] if not has_grid and floors[-1] > MIN_FLOOR_RATIO * crowded else floors


def _without_grid(darkness: Array, repeat: float, cell: float | None) -> Array:
    """Return the darkness less that of each row and column, as far as it comes again at the grid's spacing."""
    height, width = darkness.shape
    both = _row_darkness(darkness), _row_darkness(darkness.T)
    limit = MAX_PRINTED_RATIO * max(_heavy_level(each, repeat) for each in ([max(both, key=len)] if cell else both))
    rows, columns = (np.minimum(each, _printed_level(each, repeat, limit)) for each in both)
    rows = cv2.resize(rows.astype(np.uint8), (width, height))
    columns = cv2.resize(np.ascontiguousarray(columns.T, np.uint8), (width, height))
    grid = cv2.addWeighted(cv2.max(rows, columns), DARKER_LINE_WEIGHT, cv2.add(rows, columns), BOTH_LINES_WEIGHT, 0)
    # A closing gives a stroke back what it lost where it crosses a printed line.
    bridge = int(np.clip(BRIDGE_CELL_SHARE * (cell or 0), MIN_BRIDGE_PX, MAX_BRIDGE_PX)) | 1
    return cv2.min(cv2.morphologyEx(cv2.subtract(darkness, grid), cv2.MORPH_CLOSE, _square(bridge)), darkness)


def _row_darkness(darkness: Array) -> Array:
    """Return each row's median darkness, by row and block.

    A block takes the darkest of itself and its neighbours, since one at the sheet's edge may be half empty.
    """
    blocks = max(1, round(darkness.shape[1] / BLOCK_LENGTH_PX))
    picked = np.linspace(0, darkness.shape[1] - 1, blocks * BLOCK_SAMPLES).astype(int)
    return cv2.dilate(middle(darkness[:, picked].reshape(-1, blocks, BLOCK_SAMPLES)), np.ones((1, 3), np.uint8))


def _heavy_level(rows: Array, repeat: float) -> float:
    """Return the darkness that some line reaches in most parts of the sheet. Blank parts lie off the paper."""
    parts = int(np.clip(len(rows) / repeat, 1, HEAVY_LINE_PARTS))
    darkest = np.array([part.max() for part in np.array_split(rows, parts)])
    return median(darkest[darkest >= min(MIN_FLOOR_LEVEL, darkest.max())])


def _printed_level(rows: Array, repeat: float, limit: float) -> Array:
    """Return how much of each row's darkness the print can account for, up to `limit`."""
    once, twice = as_elsewhere(rows, repeat)
    # Where the sheet is too narrow to show a line twice more, once will do.
    return np.asarray(np.maximum(np.minimum(twice, limit), once * (once < limit)))


def as_elsewhere(rows: Array, repeat: float) -> tuple[Array, Array]:
    """Return, for each row, the darkest and the second darkest of the rows that lie whole repeats away from it.

    `rows` is indexed by row and block, and `repeat` is in rows. A flat stretch of trace fills its row as a printed
    line does, but only the printed line comes again and again.
    """
    reach = int(COMPARED_REPEATS * repeat) + 2
    slack = cv2.dilate(rows, np.ones((3, 1), np.uint8))  # a row each way
    padded = cv2.copyMakeBorder(slack, reach, reach, 0, 0, cv2.BORDER_CONSTANT)
    first, second = np.zeros_like(rows), np.zeros_like(rows)
    for count in (*range(-COMPARED_REPEATS, 0), *range(1, COMPARED_REPEATS + 1)):
        other = padded[reach + round(count * repeat) :][: len(rows)]
        first, second = np.maximum(first, other), np.maximum(second, np.minimum(first, other))
    return first, second
