"""The centre of a pen stroke to a fraction of a pixel, from sections taken across it along one of its edges.

Coordinates and lengths are pixels of the view, or widths of the pen (`_PENS`).
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter

from qc_service.gauge.geometry import Array, runs, scatter
from qc_service.gauge.paper.coverage import MIDDLE_SAMPLE, SAMPLES_PER_PEN, pen_darkness
from qc_service.gauge.paper.pen import Pen
from qc_service.gauge.paper.sections import crossings, stations
from qc_service.gauge.paper.view import View

MAX_SECTIONS_PER_PEN = 5  # along the stroke; closer sections would only repeat each other
ROUTE_BLUR_PENS = 0.6  # takes the pixels' steps out of the route, which would turn the sections askew
MIN_ROUTE_BLUR_PX = 1.5  # the least blur of the route; with a fine pen, less would leave the pixels' steps in it
MIN_SECTIONS = 20  # must be readable, or the stroke is dropped; fewer do not show its usual darkness and width
# A long running median skips values to save time, but keeps at least this many in its window, or it would be noisy.
MEDIAN_SAMPLES = 25

MIN_INKED_SHADE = 0.3  # of the pen's darkness; a paler section lies in a break, and must not lower the usual darkness
MIN_READ_SHADE = 0.5  # of the usual darkness nearby; in a paler section the pen skipped, and its edges are unsure
DARKNESS_WINDOW_PENS = 30  # of the running median of darkness; a shorter one would take a skip of the pen as usual
WIDTH_WINDOW_PENS = 60  # of the running median of width; a shorter one would take a join of two strokes as usual

WIDTH_SLACK_SCATTERS = 3.5  # standard deviations of the widths; a section that is too wide by more holds other ink
MIN_WIDTH_SLACK_SHARE = 0.2  # of the usual width is always allowed, since an even pen's scatter is nearly 0
# The most by which a section may exceed the usual width, as a share of it, or a grainy pencil would hide a join. Also,
# a section that differs from the pen's width by this share does not count towards the usual width.
MAX_WIDTH_SLACK_SHARE = 0.4
MAX_RULED_WIDTH_PENS = 1.12  # caps the usual width on a ruled line, or a long merge with it would pass for one stroke

MIN_BLOT_PENS = 0.5  # the length of a swelling that may be a plotted point; a shorter one is grain
MAX_BLOT_PENS = 8  # the length of a swelling that may be a plotted point; a longer one is two strokes that overlap
# A widened section whose outer edge stands out by more is not read: it belongs to a dot or to a crossing stroke.
MAX_BULGE_PENS = 0.18
# The distances to the neighbours that a bulge is measured against; one distance would miss small or large dots.
BULGE_REACHES_PENS = np.array([1.5, 3.2])
BULGE_WINDOW_PENS = 16  # of the running median taken off the bulge, so that a roof's curve does not pass for a dot
UNREAD_MARGIN_PENS = 0.3  # beside a blot or a break is left unread too, since the edges are already bent there

SWERVE_WINDOW_PENS = 5  # of the running median of the centres, which a speck beside the stroke is too short to move
MAX_SWERVE_PENS = 0.25  # from the running median of the centres; a centre further off was misread, and is dropped
# A swerve of this many standard deviations is always allowed, or a grainy stroke would lose many of its centres.
MAX_SWERVE_SCATTERS = 4.0


@dataclass(frozen=True, kw_only=True, eq=False)
class Stroke:
    """The centre line of one stroke, as evenly spaced sections across it."""

    pen: Pen
    course: Array  # each section's centre; where it was not read, the place that the followed edge suggests
    read: Array  # which sections are measured
    alone: Array  # which of those have paper on both sides
    weights: Array  # the ink across each section, as width times darkness
    blots: Array  # the middles of short swellings, which may be plotted points


def follow(view: View, route: Array, side: int, pen: Pen, *, every: float = 1.0, ruled: bool = False) -> Stroke | None:
    """Return the centre line of the stroke whose edge is `route`, or None if too little of it can be read.

    `route` is N × 2 and, like the result, in the view's frame. `side` is the sign of y on the paper's side of it.
    `every` multiplies the distance between sections. `ruled` says that the stroke stands on a ruled line.

    A section's centre is midway between its two edges at half maximum. Where a ruled line or shading joins the stroke
    from the other side, it is half the usual width inside the followed edge.
    """
    step = every * max(view.pixel, pen.width / MAX_SECTIONS_PER_PEN)
    points, normals = stations(route, step, blur=max(ROUTE_BLUR_PENS * pen.width, MIN_ROUTE_BLUR_PX))
    normals *= side
    points -= pen.inset * normals
    per_pen = pen.width / step
    dark = pen_darkness(view, pen, points, normals, per_pen)
    peak, top = _peaks(dark, pen)
    if (inked := top > MIN_INKED_SHADE * pen.darkness).sum() < MIN_SECTIONS:
        return None
    usual_top = _running_median(top, inked, DARKNESS_WINDOW_PENS * per_pen)
    half_maximum = (top + usual_top) / 2 / 2  # the mean with the usual peak steadies it against grain
    inner, outer = ((at - MIDDLE_SAMPLE) * pen.width / SAMPLES_PER_PEN for at in crossings(dark, peak, half_maximum))
    widths, read = outer - inner, np.isfinite(outer) & (top > MIN_READ_SHADE * usual_top)
    likely = read & (np.abs(widths / pen.width - 1) < MAX_WIDTH_SLACK_SHARE)
    if likely.sum() < MIN_SECTIONS:
        return None
    usual = _running_median(widths, likely, WIDTH_WINDOW_PENS * per_pen)
    if ruled:
        usual = usual.clip(max=MAX_RULED_WIDTH_PENS * pen.width)
    slack = WIDTH_SLACK_SCATTERS * scatter((widths - usual)[likely])
    alone = read & (widths < usual + np.clip(slack, MIN_WIDTH_SLACK_SHARE * usual, MAX_WIDTH_SLACK_SHARE * usual))
    centres = np.where(alone, (outer + inner) / 2, outer - usual / 2)
    blots = [(a + b) // 2 for a, b in runs(~alone) if MIN_BLOT_PENS < (b - a) / per_pen < MAX_BLOT_PENS]
    course = points + np.nan_to_num(centres)[:, None] * normals
    read &= alone | (_bulge(course, read, normals, per_pen) <= MAX_BULGE_PENS * pen.width)
    read &= ~maximum_filter1d(~read, 2 * int(UNREAD_MARGIN_PENS * per_pen) + 1)
    if read.sum() < MIN_SECTIONS:
        return None
    swerve = np.abs(centres - _running_median(centres, read, SWERVE_WINDOW_PENS * per_pen))
    read &= swerve < max(MAX_SWERVE_PENS * pen.width, MAX_SWERVE_SCATTERS * scatter(swerve[read]), view.pixel)
    course = points + np.interp(np.arange(len(read)), np.flatnonzero(read), centres[read])[:, None] * normals
    return Stroke(pen=pen, course=course, read=read, alone=alone & read, weights=widths * top, blots=course[blots])


def _peaks(dark: Array, pen: Pen) -> tuple[Array, Array]:
    """Return the index and the darkness of each section's peak. Of two within a width, the more central is favoured."""
    central = np.arange(-SAMPLES_PER_PEN, SAMPLES_PER_PEN + 1)
    favour = np.exp(-0.5 * (central / SAMPLES_PER_PEN) ** 2).astype(np.float32)
    peak = MIDDLE_SAMPLE + central[(dark[:, MIDDLE_SAMPLE + central].clip(max=pen.darkness) * favour).argmax(axis=1)]
    return peak, dark[np.arange(len(dark)), peak + np.arange(-2, 3)[:, None]].max(axis=0)


def _running_median(values: Array, known: Array, window: float) -> Array:
    """Return the running median of the `known` values, at every section."""
    every = max(1, int(window) // MEDIAN_SAMPLES)
    index = np.flatnonzero(known)[::every]
    level = median_filter(values[index], int(window) // every | 1, mode="reflect")
    return np.interp(np.arange(len(values)), index, level)


def _bulge(course: Array, read: Array, normals: Array, per_pen: float) -> Array:
    """Return how far each place lies outside the line that its neighbours, a few widths away, keep to."""
    rows = np.arange(len(course))
    filled = np.array([np.interp(rows, rows[read], axis[read]) for axis in course.T])
    found = np.zeros(len(course))
    for reach in BULGE_REACHES_PENS:
        away = max(2, round(reach * per_pen))
        between = (filled.take(rows - away, axis=1, mode="clip") + filled.take(rows + away, axis=1, mode="clip")) / 2
        bulge = ((filled - between) * normals.T).sum(axis=0)
        found = np.maximum(found, bulge - _running_median(bulge, read, BULGE_WINDOW_PENS * per_pen).clip(0))
    return found
