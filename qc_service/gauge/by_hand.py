"""Stretches of the trace that an inspector has redrawn: a few clicks, joined along the ink between them."""

from dataclasses import replace
from itertools import pairwise

import cv2
import numpy as np
from skimage.graph import route_through_array

from qc_service.gauge.candidate import Candidate, Reading, no_points
from qc_service.gauge.files import Picture, PointProfile
from qc_service.gauge.geometry import Array, carry, median, quantile, turn
from qc_service.gauge.imaging import grey, sample, smooth
from qc_service.gauge.model import Polyline

CORRIDOR_SHARE = 0.22  # of the distance between two clicks, on each side; keeps the path off other strokes
MIN_CORRIDOR_PX = 4  # on each side, so that the path between close clicks can still reach the ink
MAX_SAMPLES = 400  # between two clicks; more would make the search for the path slow
MAX_PLOT_SAMPLES = 4000  # between two clicks on a point file's plot; a click far off it could fill the memory
INK_COST = 0.08  # of a step on ink, against 1 on bare paper; above 0, so that of two inked paths the shorter wins
STRAY_COST = 0.6  # added per step on bare paper at the corridor's side, so that with no ink the path is straight
# The least darkness assumed for a stroke, in grey levels; with less, noise on bare paper would lead the path.
MIN_INK_GREY = 12
INK_QUANTILE = 0.9  # of the darkness between two clicks; stands for the stroke if the clicks have missed it
EDGE_GAIN = 4  # pixels across a cast's blurred edge; turns its gradient into grey levels, as MIN_INK_GREY needs
# Of the picture's longer side; a wider dark band is taken for a shadow, and does not attract the path.
MAX_STROKE_SHARE = 0.012
# Sigma of the window that centres the path on the ink; a wider one takes in other strokes. Where samples are more than
# a pixel apart, it is multiplied by the square root of their spacing.
CENTROID_REACH_PX = 3.0
CENTROID_FLOOR_SHARE = 0.4  # of the stroke's darkness; paler grid lines must not pull the path off its centre
# How far a wholly redrawn trace may lie off the stroke's centre. It widens the intervals of δ and ψ, and sets the least
# height at which a flank can be read (see tube/budget.py).
BIAS_PX = 0.4
BLUR_PX = 1.5  # standard deviation of a wholly redrawn trace's blur, which rounds each foot; widens ψ's interval
# The stroke's width assumed for a redrawn trace if none was measured. Tolerances that are given in stroke widths grow
# with it, such as how near a ruled line must be to touch the lands.
USUAL_PEN_PX = 4
# Of a curve's length; if both ends of a redrawn path are further from the curve, the path is a new trace that replaces
# the curve instead of mending it.
MAX_JOINING_DISTANCE = 0.015
MIN_REPLACING_SHARE = 0.8  # of a curve's length; a longer redrawn path replaces it, so no misread ends remain
# A steeper new trace gets a frame of its own, since the fit needs x along the tube. The ruled lines are then dropped.
MAX_UNTURNED_SLOPE = 1 / 3


def with_redrawn(
    page: Picture | PointProfile,
    reading: Reading,
    profiles: list[Candidate],
    runs: tuple[Polyline, ...],
    *,
    drawn: bool,
) -> Reading:
    """Return the reading with the inspector's `runs` of clicks, in picture coordinates, worked into its `profiles`.

    A run that begins or ends on a profile mends it. Runs that lie elsewhere are the trace, in place of any other.
    """
    paths = [_join(page, np.array(run, float), drawn=drawn) for run in runs]
    mended, fresh = list(profiles), []
    for path in paths:
        index = next((index for index, each in enumerate(mended) if _mends(each, path)), None)
        if index is None:
            fresh.append(path)
        else:
            mended[index] = _spliced(mended[index], path)
    if not fresh:
        return replace(reading, candidates=tuple(mended))
    frame = profiles[0].to_picture if profiles else reading.to_picture
    dx, dy = np.diff(carry(np.linalg.inv(frame), max(fresh, key=len)[[0, -1]]), axis=0)[0]
    rules = reading.rules
    if abs(dy) > MAX_UNTURNED_SLOPE * abs(dx) and isinstance(page, Picture):
        frame, rules = frame @ turn(np.arctan2(dy, dx)), ()
    points = carry(np.linalg.inv(frame), fresh[0])
    pixel = float(np.hypot(*np.diff(points, axis=0).T).mean())
    own = Candidate(points=no_points(), to_picture=frame, pixel=pixel, bias=BIAS_PX * pixel, blur=BLUR_PX * pixel)
    if isinstance(page, PointProfile):
        own = replace(own, bias=float(abs(np.linalg.inv(frame)[1, 1])) * BIAS_PX, blur=0.0)
    elif drawn:
        own = replace(own, pen=profiles[0].pen if profiles and profiles[0].pen else USUAL_PEN_PX * pixel)
    for path in paths:
        own = _spliced(own, path)
    return replace(reading, candidates=(own,), rules=rules)


def _mends(curve: Candidate, path: Array) -> bool:
    own = carry(curve.to_picture, curve.points)
    length = np.hypot(*(own[-1] - own[0]))
    if np.hypot(*(path[-1] - path[0])) > MIN_REPLACING_SHARE * length:
        return False
    return any(np.hypot(*(own - end).T).min() < MAX_JOINING_DISTANCE * length for end in path[[0, -1]])


def _spliced(curve: Candidate, path: Array) -> Candidate:
    """Return the curve with the path in place of what lay between the path's ends."""
    new = carry(np.linalg.inv(curve.to_picture), path)
    new = new if new[-1, 0] > new[0, 0] else new[::-1]
    start, stop = new[:, 0].min(), new[:, 0].max()

    def outside(points: Array) -> Array:
        return points[(points[:, 0] < start) | (points[:, 0] > stop)]

    old, span = outside(curve.points), curve.sure_span
    return replace(
        curve,
        points=np.vstack([old[old[:, 0] < start], new, old[old[:, 0] > stop]]),
        other_ink=outside(curve.other_ink),
        dots=outside(curve.dots),
        sure_span=(min(span[0], start), max(span[1], stop)) if span else None,
        by_hand=True,
    )


def _join(page: Picture | PointProfile, clicks: Array, *, drawn: bool) -> Array:
    """Return a path through the clicks. It follows the ink, except on a point file's plot, where it is straight."""
    pieces = []
    for start, stop in pairwise(clicks):
        if (length := float(np.hypot(*(stop - start)))) < 1:
            continue
        if isinstance(page, PointProfile):
            pieces.append(np.linspace(start, stop, int(min(length, MAX_PLOT_SAMPLES)) + 1, endpoint=False))
        else:
            pieces.append(_along_ink(page.pixels, start, stop, drawn=drawn))
    return np.vstack([*pieces, clicks[-1:]])


def _along_ink(pixels: Array, start: Array, stop: Array, *, drawn: bool) -> Array:
    """Return the minimum-cost path (Dijkstra's) along a stroke, or a cast's edge, from one click to the next."""
    length = float(np.hypot(*(stop - start)))
    step, ahead = max(1.0, length / MAX_SAMPLES), (stop - start) / length
    aside = np.array([-ahead[1], ahead[0]])
    reach = int(max(CORRIDOR_SHARE * length, MIN_CORRIDOR_PX) / step) + 1
    margin = int(min(MAX_STROKE_SHARE * max(pixels.shape), MAX_SAMPLES * step) / step) + 2
    along, across = (
        np.linspace(0, length, int(length / step) + 2),
        np.arange(-reach - margin, reach + margin + 1) * step,
    )
    places = start + along[:, None, None] * ahead + across[:, None] * aside
    light = cv2.GaussianBlur(grey(sample(pixels, places[..., 0], places[..., 1])).astype(np.float32), (0, 0), 1.0)
    if drawn:
        ink = cv2.morphologyEx(light, cv2.MORPH_BLACKHAT, np.ones((1, margin | 1), np.uint8))
    else:
        ink = EDGE_GAIN * np.abs(np.gradient(light, axis=1))
    ink, across = ink[:, margin:-margin], across[margin:-margin]
    # The ink at the clicks is the trace's, so darker ink than that is no more inviting.
    full = max(median(ink[[0, -1], reach - 1 : reach + 2].max(axis=1)), quantile(ink, INK_QUANTILE), MIN_INK_GREY)
    cost = INK_COST + (1 - (ink / full).clip(max=1)) ** 2 * (1 + STRAY_COST * np.abs(across) / across[-1])
    rows, columns = np.array(route_through_array(cost, (0, reach), (len(along) - 1, reach))[0]).T
    column = np.interp(np.arange(len(along)), np.maximum.accumulate(rows), smooth(columns.astype(float), 2))
    index = np.arange(len(across))
    for _ in range(2):
        weight = (ink - CENTROID_FLOOR_SHARE * full).clip(1e-3) * np.exp(
            -0.5 * ((index - column[:, None]) * step / CENTROID_REACH_PX / step**0.5) ** 2
        )
        column = (weight * index).sum(axis=1) / weight.sum(axis=1)
    offsets = smooth(np.interp(column, index, across), 1.0)
    return (start + np.outer(along, ahead) + np.outer(offsets, aside))[:-1]
