"""The other ink that stands on a straight line. Coordinates and lengths are pixels of the view, about 0.25 mm each."""

from collections.abc import Sequence
from typing import Literal

import cv2
import numpy as np

from qc_service.gauge.geometry import Array, Line, median, runs
from qc_service.gauge.paper.centre import Stroke
from qc_service.gauge.paper.contours import near
from qc_service.gauge.paper.view import View

# Nothing stands on a `bare` line. The marks of one that is `in_use` show that it was drawn for another purpose.
LineMarks = Literal["bare", "in_use", "unclear"]

STROKE_MARGIN_PX = 1.5  # beyond a stroke's half width, where its own blur must not count as a mark
# Rows of pixels searched for marks on each side of the line; with more, writing would fill too little of the band. A
# mark that spans all of them is too tall for a tick.
BAND_ROWS = 14
BACKGROUND_OFFSET_PX = 30  # to a second band, whose ink is subtracted so that dirt or fine print is no mark
PARTS = 32  # of the line's length, each about as long as a word; in a longer part a word's ink would be too sparse
MIN_MARK_DENSITY = 0.07  # of a part's band, above the background; dust and a copier's specks stay below it
# Marks along more than this share of the line are hatching, which may lie on a true tube line, so it is `unclear`. With
# less, long writing would pass for hatching.
MIN_HATCHED_SHARE = 0.85
MAX_HATCH_SPACING_PX = 50  # between strokes of hatching; with more, a table's rules would pass for hatching
# Ink that touches more than this share of the line is shading, and makes it `unclear`. With much less, letters on an
# underline would pass for shading.
MIN_SHADED_SHARE = 0.4
# A longer run of marks on one side, as a share of the line, is writing and makes it `in_use`. With less, a tube line
# would be ignored because of a label that only names it.
MIN_WRITTEN_SHARE = 0.2
# A mark crosses the line if this share of its length shows on each side; with less, underlined words would seem to.
MIN_CROSSING_SHARE = 0.5
MAX_CROSSING_PARTS = 7  # a longer mark across the line may be a caption that is struck out or written over it
END_REACH_PX = 10  # each way from a line's end is searched for a frame's side or an arrowhead, as the end is inexact
MIN_END_MARK_PX = 6  # the length of a frame's side or an extension line; a blot at a pen's stop is shorter
MIN_ARROWHEAD_PX = 3  # along the line, with ink on both sides; with less, a speck would pass for an arrowhead
MAX_TICK_WIDTH_PX = 6  # a wider mark on the line is a blot or a letter
MIN_TICK_FILL = 0.7  # of its bounding box; a slanting stroke of hatching fills less
MIN_TICK_SPACING_PX = 20  # short strokes that stand closer may be the shading of a narrow gap
# The fewest evenly spaced ticks that make an axis; with fewer, the dimension arrows of a few gaps would make one.
MIN_TICKS = 6
TICK_SPACING_TOLERANCE = 0.08  # of the usual step between ticks; with more, stray marks would pass for an axis's ticks


def marks_on(
    view: View, line: Line, span: tuple[float, float], width: float, floor: float, strokes: Sequence[Stroke]
) -> LineMarks:
    """Return what the ink on both sides of a line says about its purpose.

    The line is `width` wide and runs over the x of `span`. Ink counts if it is darker than `floor` (0 to 255) and
    does not belong to one of `strokes`, which are the traces and the long lines.
    """
    x = np.arange(span[0] - END_REACH_PX, span[1] + END_REACH_PX)
    first_row = width / 2 + STROKE_MARGIN_PX
    strokes = [each for each in strokes if not _runs_along(each, line)]
    band = _ink_beside(view, line, x, first_row, floor, strokes)
    background = _ink_beside(view, line, x, first_row + BACKGROUND_OFFSET_PX, floor, strokes)
    marked = _density(band) - np.median(_density(background), axis=1, keepdims=True) > MIN_MARK_DENSITY
    touching = [_touching_marks(side) for side in band]
    if any(_are_ticks(marks, len(x)) for marks in touching):
        return "in_use"
    shaded = band[:, 0].mean(axis=1).max() > MIN_SHADED_SHARE or marked.mean(axis=1).max() > MIN_HATCHED_SHARE
    if shaded or any(_are_hatching(marks, len(x)) for marks in touching):
        return "unclear"
    heights = band.cumprod(axis=1).sum(axis=1)  # of the ink that rises square from the line, by side and column
    closed_ends = [_is_closed(heights[:, : 2 * END_REACH_PX]), _is_closed(heights[:, -2 * END_REACH_PX :])]
    if all(closed_ends) or _has_writing(marked):
        return "in_use"
    return "unclear" if any(closed_ends) or not _only_crossed(marked) else "bare"


def _only_crossed(marked: Array) -> bool:
    """Return whether every mark is short and lies across the line, as a stamp or a signature does by chance."""
    marks = [marked[:, start:stop] for start, stop in runs(marked[0] | marked[1])]
    return all(mark.mean(axis=1).min() >= MIN_CROSSING_SHARE and mark.shape[1] <= MAX_CROSSING_PARTS for mark in marks)


def _runs_along(stroke: Stroke, line: Line) -> bool:
    """Return whether the stroke is the line itself, whose margin would otherwise hide the foot of each mark."""
    x, y = stroke.course.T
    return median(np.abs(y - line.at(x))) < stroke.pen.width + STROKE_MARGIN_PX


def _ink_beside(view: View, line: Line, x: Array, first_row: float, floor: float, strokes: Sequence[Stroke]) -> Array:
    """Return which samples of a band on each side of the line are inked, indexed by side, row and column."""
    away = np.multiply.outer((-1, 1), first_row + np.arange(BAND_ROWS)).reshape(-1, 1)
    points = np.stack([x - line.slope * away, line.at(x) + away], axis=-1)
    inked = view.inked(points[..., 0], points[..., 1], floor)
    for stroke in strokes:
        inked[inked] = ~near(points[inked], stroke.course, stroke.pen.width / 2 + STROKE_MARGIN_PX + 1)
    return inked.reshape(2, BAND_ROWS, len(x))


def _density(band: Array) -> Array:
    """Return the inked share of each part of the band, indexed by side and part."""
    return np.column_stack([part.mean(axis=(1, 2)) for part in np.array_split(band, PARTS, axis=2)])


def _is_closed(heights: Array) -> bool:
    """Return whether an end has a stroke square to it or an arrowhead, as those of a frame or a dimension have."""
    return bool(heights.max() >= MIN_END_MARK_PX or heights.all(axis=0).sum() >= MIN_ARROWHEAD_PX)


def _has_writing(marked: Array) -> bool:
    """Return whether a long run of marks stands on one side only. A stamp or a signature lies across the line."""
    for one_sided in marked & ~marked[::-1]:
        one_sided[1:-1] |= one_sided[:-2] & one_sided[2:]  # the space between two words
        if any(stop - start > MIN_WRITTEN_SHARE * PARTS for start, stop in runs(one_sided)):
            return True
    return False


def _touching_marks(side: Array) -> Array:
    """Return the marks on one side that touch the line, in order along it, as rows of (middle, width, height, area)."""
    left, top, width, height, area = cv2.connectedComponentsWithStats(side.astype(np.uint8))[2][1:].T
    marks = np.column_stack([left + width / 2, width, height, area])[(top == 0) & (height > 1)]
    return marks[marks[:, 0].argsort()]


def _are_hatching(marks: Array, length: int) -> bool:
    """Return whether the marks follow each other closely along nearly all of the line."""
    steps = np.diff(marks[:, 0])
    return bool(steps[steps < MAX_HATCH_SPACING_PX].sum() > MIN_HATCHED_SHARE * length)


def _are_ticks(marks: Array, length: int) -> bool:
    """Return whether short, narrow marks stand at even steps over at least half of the line."""
    middle, width, height, area = marks.T
    places = middle[(width <= MAX_TICK_WIDTH_PX) & (height < BAND_ROWS) & (area > MIN_TICK_FILL * width * height)]
    if len(places) < MIN_TICKS or np.ptp(places) < length / 2 or median(np.diff(places)) < MIN_TICK_SPACING_PX:
        return False
    steps = np.diff(places) / median(np.diff(places))
    even = (np.abs(steps - steps.round()) < TICK_SPACING_TOLERANCE) & (steps.round() > 0)
    return bool(even.sum() >= max(MIN_TICKS - 1, len(steps) / 2))
