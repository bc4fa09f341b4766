"""Telling a ruled tube line from an axis, a dimension line, a frame, a fold and the paper's own lines.

Lengths are pixels of the view.
"""

import cv2
import numpy as np

from qc_service.gauge.candidate import LineKind
from qc_service.gauge.geometry import Array, Line, median, quantile, runs
from qc_service.gauge.imaging import grey, smooth
from qc_service.gauge.paper.centre import Pen
from qc_service.gauge.paper.view import View

PAPER_EDGE = 12  # a line this near the edge of the paper, or ending this near it, belongs to the edge
ARM_SHADE = 0.35  # of the line's own darkness
ARM_SHARE = 0.7  # of an arm's length is inked
ARM = 3, 10  # from the line: where an extension line or a frame's side must show
ARM_NEAR_END = 9
HATCH, HATCH_LEANS = (4, 17), (-1.7, -1, -0.6, 0.6, 1, 1.7)  # and where a line of hatching at 30, 45 or 60° must
TICK = 2.5, 4.5  # and where a tick must
TICK_ENDED = 20, 26  # by here a tick has ended, and an extension line has not
TICK_CLEAR = 5  # along the line, where there is paper on both sides of a tick and not of a flank
FEWEST_TICKS = 4
TICK_RHYTHM = 0.08  # of their spacing
SOLID_SHARE = 0.93  # of its length: a grid line does not stay this dark once the grid is taken out
PRINTED_SHADE = 0.5  # of a line's darkness: parallel lines at least this dark are its like
PRINTED_LIKES = 2, 4  # on a known grid, and on paper without one
PRINTED_SLOPE = 0.004  # against the grid
PRINTED_REACH = 3.3, 1 / 6  # repeats of the grid, or of the line's length, within which its likes are sought
CREASE_WEIGHT = 0.3  # of the trace's ink
THICKEST = 2.2  # of the trace's width
FADES = 0.65  # of its darkness is still there beyond a line that only seems to end
AS_DARK = 0.6  # of the trace's darkness: such a line needs only one free end
PAPER_TONE, RULED_TONE = 80, 0.94  # the percentile of the light that is bare paper; and a printed line's share of that
GRID_ROWS = 0.25, 0.03  # of the rows are printed where there is a grid, at least, and where there is none, at most
SAME_PAPER = 0.025  # of the light, on either side of an end


def kind_of_line(view: View, line: Line, span: tuple[float, float], own: Pen, trace: Pen) -> LineKind:
    middle = sum(span) / 2
    if view.inside_by(middle, line.at(middle)) < PAPER_EDGE or own.width > THICKEST * trace.width:
        return "furniture"
    x = np.arange(*span)
    floor = ARM_SHADE * 255 * own.darkness / 2
    if is_furniture(view, line, span, floor):
        return "furniture"
    arms = [_arms_at(view, line, end, floor) for end in span]
    free = [
        not any(arm) and _stops_on_paper(view, line, end, way)
        for arm, end, way in zip(arms, span, (-1, 1), strict=True)
    ]
    solid = view.inked(x, line.at(x)).mean() > SOLID_SHARE
    if not (all(free) and solid) and is_printed(view, line, span):
        # No printed line stops on the paper, but one that was ruled along it does.
        return "unsure" if view.repeat and any(free) else "furniture"
    if not any(free) and own.darkness * own.width < CREASE_WEIGHT * trace.darkness * trace.width:
        return "furniture"
    like_the_trace = any(free) and not any(map(any, arms)) and own.darkness > AS_DARK * trace.darkness
    return "ruled" if all(free) or like_the_trace else "unsure"


def is_furniture(view: View, line: Line, span: tuple[float, float], floor: float) -> bool:
    """A frame has corners, a dimension has extension lines at both ends, and an axis has ticks."""
    x = np.arange(*span)
    framed = all(any(_arms_at(view, line, end, floor)) for end in span)
    return framed or _has_ticks(view, line, x, floor) or _is_row_of_dimensions(view, line, x, floor)


def _inked_across(view: View, line: Line, x: Array, reach: tuple[float, float], way: int, floor: float) -> Array:
    """The inked share of a short way from each x, square to the line."""
    away = way * np.arange(reach[0], reach[1] + 0.5)
    return view.inked(x[:, None] - line.slope * away, line.at(x)[:, None] + away, floor).mean(axis=1)


def _arms_at(view: View, line: Line, x: float, floor: float) -> list[bool]:
    """Whether a stroke leaves the line near x, square to it, upwards and downwards."""
    along = x + np.arange(-ARM_NEAR_END, ARM_NEAR_END + 1)
    return [bool((_inked_across(view, line, along, ARM, way, floor) > ARM_SHARE).any()) for way in (-1, 1)]


def _has_ticks(view: View, line: Line, x: Array, floor: float) -> bool:
    """Short strokes at even steps. Hatching is not square to the line, and extension lines are longer."""
    stubs = []
    for way in (-1, 1):
        inked = _inked_across(view, line, x, TICK, way, floor)
        around = _inked_across(view, line, x, (TICK[1], ARM[1] - 2), way, floor) + inked
        stubs.append((inked == 1) & (np.roll(around, TICK_CLEAR) == 0) & (np.roll(around, -TICK_CLEAR) == 0))
    long = [_inked_across(view, line, x, TICK_ENDED, way, floor) > ARM_SHARE for way in (-1, 1)]
    away = np.arange(*HATCH, 2)
    slant = [
        view.inked(x[:, None] + lean * away, line.at(x)[:, None] + way * away, floor).mean(axis=1)
        for way in (-1, 1)
        for lean in HATCH_LEANS
    ]
    hatched = cv2.dilate((np.max(slant, axis=0) > SOLID_SHARE).view(np.uint8), np.ones((9, 1), np.uint8)).ravel() > 0
    ticks = (stubs[0] & ~long[0] | stubs[1] & ~long[1]) & ~hatched
    places = np.array([(start + stop) / 2 for start, stop in runs(ticks) if stop - start < ARM_NEAR_END])
    if len(places) < FEWEST_TICKS or np.ptp(places) < len(x) / 2:
        return False
    steps = np.diff(places) / median(np.diff(places))
    even = (np.abs(steps - steps.round()) < TICK_RHYTHM) & (steps > 0.5)
    return bool(even.sum() >= max(FEWEST_TICKS - 1, len(steps) / 2))


def _is_row_of_dimensions(view: View, line: Line, x: Array, floor: float) -> bool:
    pieces = [(x[start], x[stop - 1]) for start, stop in runs(view.inked(x, line.at(x))) if stop - start > 3 * ARM[1]]
    return sum(all(any(_arms_at(view, line, end, floor)) for end in piece) for piece in pieces[:12]) >= 2


def is_printed(view: View, line: Line, span: tuple[float, float]) -> bool:
    """Whether this is one of the paper's own lines, as a few more just like it show."""
    if view.repeat and abs(line.slope) > PRINTED_SLOPE:
        return False
    reach = int(max(PRINTED_REACH[0] * (view.repeat or 0), PRINTED_REACH[1] * (span[1] - span[0])))
    x, offsets = np.linspace(*span, 32), np.arange(-2 * reach, 2 * reach + 1) / 2
    rows = np.sort(grey(view.seen(x, line.at(x) + offsets[:, None])), axis=1)[:, 3:24].mean(axis=1, dtype=np.float32)
    dark = smooth(cv2.morphologyEx(rows[None], cv2.MORPH_BLACKHAT, np.ones((1, 31), np.uint8))[0], 2)
    own = dark[np.abs(offsets) < 1.5].max()
    alike = [offsets[start] for start, _ in runs(dark > PRINTED_SHADE * own) if abs(offsets[start]) > TICK[1]]
    if view.repeat:
        alike = [at for at in alike if abs((at / view.repeat + 0.5) % 1 - 0.5) * view.repeat < TICK[1]]
    return len(alike) >= PRINTED_LIKES[not view.repeat]


def _stops_on_paper(view: View, line: Line, x: float, way: int) -> bool:
    """A pen is lifted on the sheet, while a fold or a scanner's streak runs to its edge."""
    if view.inside_by(x, line.at(x)) < PAPER_EDGE:
        return False
    reach = np.arange(PAPER_EDGE) + 3
    along, across = x + way * np.concatenate([-reach, reach + 1])[:, None], np.arange(-20, 21)
    values = np.atleast_3d(view.seen(along, line.at(along) + across))
    before, beyond = values.reshape(2, -1, values.shape[2]).transpose(0, 2, 1)
    tones = [np.percentile(each, PAPER_TONE, axis=1) for each in (before, beyond)]
    printed = [(each.mean(axis=0) < RULED_TONE * quantile(each.mean(axis=0), 0.9)).mean() for each in (before, beyond)]
    grid_ends = printed[0] > GRID_ROWS[0] and printed[1] < GRID_ROWS[1]
    rows = values.mean(axis=2).reshape(2, len(reach), -1)[..., np.abs(across) <= 1].mean(axis=(1, 2))
    fades = tones[1].mean() - rows[1] > FADES * (tones[0].mean() - rows[0])
    return bool(not fades and np.abs(tones[0] - tones[1]).max() < SAME_PAPER * tones[0].max() and not grid_ends)
