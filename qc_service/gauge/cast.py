"""Read the long edges of a gypsum cast that lies on a flatbed (light on dark) or is lit from behind (dark on light).

Which of them is the profile is not decided here. Nor is whether the picture shows a cast at all: a strip of paper on a
dark desk has two long edges too. Each edge is read in a *strip* cut from the picture at its own scale, whose columns
run along the cast and whose rows run from the gypsum out into the air.
"""

from dataclasses import dataclass, field

import cv2
import numpy as np
from scipy import ndimage

from qc_service.gauge.cast_bodies import MIN_CAST_CONTRAST_LEVELS, Body, find_bodies
from qc_service.gauge.cast_flaws import find_blemishes, find_end_faces
from qc_service.gauge.geometry import Array, carry, shift, stretch
from qc_service.gauge.imaging import grey, warp

MAX_THUMBNAIL_SIDE_PX = 1200  # casts are sought in a copy reduced to this size; a larger one would be slow
MIN_THUMBNAIL_SIDE_PX = 8  # a narrower thumbnail cannot hold a cast and the air beside it
OUTLINE_ERROR_STEPS = 3  # thumbnail pixels that its filters may move an outline; a narrower search misses the edge
# Added to the outline's error to give the distance from the outline at which the greys of gypsum and air are sampled.
# With less, blur would mix the two greys and move the edge.
EDGE_BLUR_PX = 6
LEVEL_ROWS = 5  # sampled in each column for the grey of gypsum or air; with fewer, a speck would move their median
LEVEL_WINDOW_SHARE = 0.04  # of the edge's length; a running median this long follows a shadow, but not a pore
MIN_LEVEL_WINDOW_PX = 31  # keeps the running median of the greys wider than a pore, even on a short edge
BORDER_MARGIN_PX = 3  # points this near the picture's border are left out, since they may be the border itself
MIN_READ_SHARE = 0.4  # of the cast's length; an edge of which less can be read is too damaged to measure


@dataclass(frozen=True, eq=False)
class CastEdge:
    """One long edge of a cast."""

    points: Array = field(repr=False)  # N×2 picture coordinates, 1 px apart along the cast, less pores and dust
    air: tuple[float, float]  # the unit vector from gypsum to air, which is the way the ridges point
    cast: int  # edges of one cast share this number; the largest cast is 0
    air_is_certain: bool = True  # not so when the picture shows one edge only, and the dark side is taken for air


def cast_edges(pixels: Array) -> tuple[CastEdge, ...]:
    """Return the long edges of each cast in a grey or RGB picture, in its pixels. Empty if nothing is like a cast.

    An edge lies where the grey is halfway between the local gypsum's and the local air's, to a fraction of a pixel.
    """
    step = max(1, -(-max(pixels.shape[:2]) // MAX_THUMBNAIL_SIDE_PX))
    if min(pixels.shape[:2]) < MIN_THUMBNAIL_SIDE_PX * step:
        return ()
    green = pixels if pixels.ndim == 2 else pixels[:, :, 1]
    edges = []
    for number, body in enumerate(find_bodies(green[::step, ::step], step)):
        for sign in (1, -1):
            air = sign * np.array([body.along[1], -body.along[0]])
            points = _read_edge(pixels, body, air, step)
            if points is not None:
                edges.append(CastEdge(points, (float(air[0]), float(air[1])), number, body.enclosed))
    return tuple(edges)


def _read_edge(pixels: Array, body: Body, air: Array, step: int) -> Array | None:
    """Return the N×2 points of the body's edge that faces `air`, or None if too little of it can be read."""
    slack = OUTLINE_ERROR_STEPS * step + EDGE_BLUR_PX
    corner = body.centre - body.along * body.length / 2 - air * (body.thickness / 2 + slack)
    length, depth = round(body.length), round(body.thickness) + 2 * slack
    to_picture = np.vstack([np.column_stack([body.along, air, corner]), (0, 0, 1)])
    to_thumbnail = stretch(1 / step, 1 / step) @ to_picture @ stretch(step, step)
    coarse = warp(body.mask, to_thumbnail, (length // step, depth // step), border=cv2.BORDER_CONSTANT) > 0
    seen, columns = np.flatnonzero(coarse.any(axis=0)), np.arange(length)
    outline = np.interp(columns, seen * step, _outermost(coarse)[seen] * step)

    first, last = int(outline.min()) - 2 * slack, int(outline.max()) + 2 * slack
    to_picture, rough = to_picture @ shift(0, first), np.round(outline - first).astype(np.intp)
    strip = grey(warp(pixels, to_picture, (length, last - first + 2))).astype(np.float32)
    inside, outside = (_grey_beside(strip, rough + sign * slack, sign * (slack // 2)) for sign in (-1, 1))
    contrast = (inside - outside) * (1 if body.light else -1)
    if np.median(contrast) < MIN_CAST_CONTRAST_LEVELS:
        return None
    height, crossed = _half_cover((strip - outside) / np.where(contrast > 1, inside - outside, np.inf), rough - slack)
    points = carry(to_picture, np.column_stack([columns, height]))

    far_corner = np.array(pixels.shape[1::-1]) - 1
    in_picture = np.minimum(points, far_corner - points).min(axis=1) > BORDER_MARGIN_PX
    between_ends = in_picture if _fills_picture(body, in_picture) else ~find_end_faces(height, body.thickness)
    good = crossed & in_picture & between_ends
    if good.mean() <= MIN_READ_SHARE:
        return None
    good[between_ends] &= ~find_blemishes(height[between_ends])
    return points[good] if good.mean() > MIN_READ_SHARE else None


def _fills_picture(body: Body, in_picture: Array) -> bool:
    """Return whether the cast runs off the picture at both ends and at its back, so that it shows no end faces."""
    return not (body.enclosed or in_picture[0] or in_picture[-1])


def _half_cover(cover: Array, inner_rows: Array) -> tuple[Array, Array]:
    """Return the outermost row of each column at which `cover` falls through a half, and whether it does so at all.

    `cover` is a strip that is 1 in gypsum and 0 in air. Only patches that reach `inner_rows`, which lie inside the
    cast, count. That leaves out loose dust.
    """
    columns = np.arange(cover.shape[1])
    count, labels = cv2.connectedComponents((cover > 0.5).astype(np.uint8), connectivity=4)
    joined = np.bincount(labels[inner_rows, columns], minlength=count) > 0
    joined[0] = False  # the air
    rows = np.minimum(_outermost(joined[labels]), len(cover) - 2)
    before, after = cover[rows, columns], cover[rows + 1, columns]
    return rows + np.clip((before - 0.5) / np.maximum(before - after, 1e-6), 0, 1), (before > 0.5) & (after <= 0.5)


def _outermost(mask: Array) -> Array:
    """Return the last True row of each column."""
    return np.asarray(len(mask) - 1 - mask[::-1].argmax(axis=0))


def _grey_beside(strip: Array, rows: Array, reach: int) -> Array:
    """Return each column's grey from `rows` to `reach` rows beyond. It follows uneven light, but not pores."""
    offsets = np.linspace(0, reach, LEVEL_ROWS).round().astype(np.intp)[:, None]
    near = np.median(strip[np.clip(rows + offsets, 0, len(strip) - 1), np.arange(len(rows))], axis=0)
    window = max(MIN_LEVEL_WINDOW_PX, int(LEVEL_WINDOW_SHARE * len(rows)))
    return np.asarray(ndimage.median_filter(near, window, mode="reflect"))
