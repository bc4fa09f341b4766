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

CORRIDOR = 0.22  # of the distance between two clicks: how far an arc may stand off its chord
LEAST_CORRIDOR_PX = 4
MOST_SAMPLES = 400  # along one chord
STRAY_COST = 0.6  # at the corridor's side, against 1 for bare paper: with no ink, the chord wins
INK_COST = 0.08
FAINTEST = 12  # grey levels: less than this is no ink or edge
WIDEST_STROKE = 0.012  # of the picture's length
CENTRE_PX = 3.0  # the reach of the mean that puts the way on the middle of the ink
BIAS_PX = 0.4
ON_CURVE = 0.015  # of a curve's length: a run whose end is further from it does not mend it
WHOLE_RUN = 0.8  # of a curve's length: a longer run replaces it


def with_redrawn(
    page: Picture | PointProfile,
    reading: Reading,
    profiles: list[Candidate],
    runs: tuple[Polyline, ...],
    *,
    drawn: bool,
) -> Reading:
    """A run that begins or ends on a profile mends it. Runs that lie elsewhere are the trace, in place of any other."""
    ways = [_join(page, np.array(run, float), drawn=drawn) for run in runs]
    mended, fresh = list(profiles), []
    for way in ways:
        index = next((index for index, each in enumerate(mended) if _mends(each, way)), None)
        if index is None:
            fresh.append(way)
        else:
            mended[index] = _spliced(mended[index], way)
    if not fresh:
        return replace(reading, candidates=tuple(mended))
    frame = profiles[0].to_picture if profiles else reading.to_picture
    dx, dy = np.diff(carry(np.linalg.inv(frame), max(fresh, key=len)[[0, -1]]), axis=0)[0]
    rules = reading.rules
    if abs(dy) > abs(dx) / 3 and isinstance(page, Picture):
        frame, rules = frame @ turn(np.arctan2(dy, dx)), ()
    points = carry(np.linalg.inv(frame), fresh[0])
    pixel = float(np.hypot(*np.diff(points, axis=0).T).mean())
    own = Candidate(points=no_points(), to_picture=frame, pixel=pixel, bias=BIAS_PX * pixel, blur=1.5 * pixel)
    if isinstance(page, PointProfile):
        own = replace(own, bias=float(abs(np.linalg.inv(frame)[1, 1])) * BIAS_PX, blur=0.0)
    elif drawn:
        own = replace(own, pen=profiles[0].pen if profiles and profiles[0].pen else 4 * pixel)
    for way in ways:
        own = _spliced(own, way)
    return replace(reading, candidates=(own,), rules=rules)


def _mends(curve: Candidate, way: Array) -> bool:
    own = carry(curve.to_picture, curve.points)
    length = np.hypot(*(own[-1] - own[0]))
    if np.hypot(*(way[-1] - way[0])) > WHOLE_RUN * length:
        return False
    return any(np.hypot(*(own - end).T).min() < ON_CURVE * length for end in way[[0, -1]])


def _spliced(curve: Candidate, way: Array) -> Candidate:
    new = carry(np.linalg.inv(curve.to_picture), way)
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
    """In the picture's pixels. On the plot of a point file there is no ink but the curve that is being corrected."""
    pieces = []
    for start, stop in pairwise(clicks):
        if (length := float(np.hypot(*(stop - start)))) < 1:
            continue
        if isinstance(page, PointProfile):
            pieces.append(np.linspace(start, stop, int(min(length, 10 * MOST_SAMPLES)) + 1, endpoint=False))
        else:
            pieces.append(_along_ink(page.pixels, start, stop, drawn=drawn))
    return np.vstack([*pieces, clicks[-1:]])


def _along_ink(pixels: Array, start: Array, stop: Array, *, drawn: bool) -> Array:
    length = float(np.hypot(*(stop - start)))
    step, ahead = max(1.0, length / MOST_SAMPLES), (stop - start) / length
    aside = np.array([-ahead[1], ahead[0]])
    reach = int(max(CORRIDOR * length, LEAST_CORRIDOR_PX) / step) + 1
    margin = int(min(WIDEST_STROKE * max(pixels.shape), MOST_SAMPLES * step) / step) + 2
    along, across = (
        np.linspace(0, length, int(length / step) + 2),
        np.arange(-reach - margin, reach + margin + 1) * step,
    )
    places = start + along[:, None, None] * ahead + across[:, None] * aside
    light = cv2.GaussianBlur(grey(sample(pixels, places[..., 0], places[..., 1])).astype(np.float32), (0, 0), 1.0)
    if drawn:
        ink = cv2.morphologyEx(light, cv2.MORPH_BLACKHAT, np.ones((1, margin | 1), np.uint8))
    else:
        ink = 4 * np.abs(np.gradient(light, axis=1))
    ink, across = ink[:, margin:-margin], across[margin:-margin]
    # The ink at the clicks is the trace's, so darker ink than that is no more inviting.
    full = max(median(ink[[0, -1], reach - 1 : reach + 2].max(axis=1)), quantile(ink, 0.9), FAINTEST)
    cost = INK_COST + (1 - (ink / full).clip(max=1)) ** 2 * (1 + STRAY_COST * np.abs(across) / across[-1])
    rows, columns = np.array(route_through_array(cost, (0, reach), (len(along) - 1, reach))[0]).T
    column = np.interp(np.arange(len(along)), np.maximum.accumulate(rows), smooth(columns.astype(float), 2))
    index = np.arange(len(across))
    for _ in range(2):
        weight = (ink - 0.4 * full).clip(1e-3) * np.exp(
            -0.5 * ((index - column[:, None]) * step / CENTRE_PX / step**0.5) ** 2
        )
        column = (weight * index).sum(axis=1) / weight.sum(axis=1)
    offsets = smooth(np.interp(column, index, across), 1.0)
    return (start + np.outer(along, ahead) + np.outer(offsets, aside))[:-1]
