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
from qc_service.gauge.geometry import Array

MAX_THUMBNAIL_SIDE_PX = 1200  # casts are sought in a picture of this size, which saves time
MIN_THUMBNAIL_SIDE_PX = 8  # a narrower one cannot hold a cast and the air beside it
OUTLINE_ERROR_STEPS = 3  # pixels of the thumbnail, by which its filters may have moved the outline
EDGE_BLUR_PX = 6  # further from the edge than that, the greys are those of pure gypsum and air
MIN_OUTLINE_COLUMNS = 10  # of the thumbnail; a shorter outline is too little to follow
LEVEL_ROWS = 5  # beside the edge give a column's grey of gypsum or air; their median ignores a speck
LEVEL_WINDOW_SHARE = 0.04  # of the edge's length; a running median this long follows a shadow, but not a pore
MIN_LEVEL_WINDOW_PX = 31  # on a short edge; still wider than a pore
MIN_JOINED_SHARE = 0.02  # of the columns have a patch inside the outline, if it is part of the cast and not dust
MIN_LOCAL_CONTRAST_SHARE = 0.4  # of the edge's usual contrast; with less, something else lies against the cast there
BORDER_MARGIN_PX = 3  # an edge this near the picture's border may be the border itself
MIN_READ_SHARE = 0.4  # of the cast's length; an edge of which less can be read is dropped
TILE_LENGTH_PX = 8192  # OpenCV cannot warp from a picture over 32,767 pixels a side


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
    coarse = _sample(body.mask, corner / step, body.along, air, (length // step, depth // step), outside=0) > 0
    seen, columns = np.flatnonzero(coarse.any(axis=0)), np.arange(length)
    if len(seen) < MIN_OUTLINE_COLUMNS:
        return None
    outline = np.interp(columns, seen * step, _outermost(coarse)[seen] * step)

    first, last = int(outline.min()) - 2 * slack, int(outline.max()) + 2 * slack
    corner, rough = corner + air * first, np.round(outline - first).astype(np.intp)
    strip = _sample(pixels, corner, body.along, air, (length, last - first + 2))
    inside, outside = (_grey_beside(strip, rough + sign * slack, sign * (slack // 2)) for sign in (-1, 1))
    contrast = (inside - outside) * (1 if body.light else -1)
    if np.median(contrast) < MIN_CAST_CONTRAST_LEVELS:
        return None
    height, crossed = _half_cover((strip - outside) / np.where(contrast > 1, inside - outside, np.inf), rough - slack)
    points = corner + np.outer(columns, body.along) + np.outer(height, air)

    far_corner = np.array(pixels.shape[1::-1]) - 1
    in_picture = np.minimum(points, far_corner - points).min(axis=1) > BORDER_MARGIN_PX
    between_ends = in_picture if _fills_picture(body, in_picture) else ~find_end_faces(height, body.thickness)
    good = crossed & (contrast > MIN_LOCAL_CONTRAST_SHARE * np.median(contrast)) & in_picture & between_ends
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
    joined = np.bincount(labels[inner_rows, columns], minlength=count) > MIN_JOINED_SHARE * len(columns)
    joined[0] = False  # the air
    rows = np.minimum(_outermost(joined[labels]), len(cover) - 2)
    before, after = cover[rows, columns], cover[rows + 1, columns]
    return rows + np.clip((before - 0.5) / np.maximum(before - after, 1e-6), 0, 1), (before > 0.5) & (after <= 0.5)


def _sample(
    pixels: Array, corner: Array, along: Array, across: Array, size: tuple[int, int], outside: int = -1
) -> Array:
    """Return a turned rectangle of the picture in grey. Beyond the picture it is `outside`, or the nearest pixel."""
    tiles = []
    for start in range(0, size[0], TILE_LENGTH_PX):
        width, origin = min(TILE_LENGTH_PX, size[0] - start), corner + start * along
        box = origin + np.array([(0, 0), (width, 0), (0, size[1]), (width, size[1])]) @ np.array([along, across])
        limit = np.array(pixels.shape[1::-1])
        low = np.clip(box.min(axis=0) - 2, 0, limit - 1).astype(int)
        high = np.clip(box.max(axis=0) + 3, low + 1, limit).astype(int)
        tile = cv2.warpAffine(
            pixels[low[1] : high[1], low[0] : high[0]],
            np.column_stack([along, across, origin - low]),
            (width, size[1]),
            flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP,
            borderMode=cv2.BORDER_REPLICATE if outside < 0 else cv2.BORDER_CONSTANT,
            borderValue=max(outside, 0),
        )
        tiles.append(tile if tile.ndim == 2 else cv2.cvtColor(tile, cv2.COLOR_RGB2GRAY))
    return np.hstack(tiles).astype(np.float32)


def _outermost(mask: Array) -> Array:
    """Return the last True row of each column."""
    return np.asarray(len(mask) - 1 - mask[::-1].argmax(axis=0))


def _grey_beside(strip: Array, rows: Array, reach: int) -> Array:
    """Return each column's grey from `rows` to `reach` rows beyond. It follows uneven light, but not pores."""
    offsets = np.linspace(0, reach, LEVEL_ROWS).round().astype(np.intp)[:, None]
    near = np.median(strip[np.clip(rows + offsets, 0, len(strip) - 1), np.arange(len(rows))], axis=0)
    window = max(MIN_LEVEL_WINDOW_PX, int(LEVEL_WINDOW_SHARE * len(rows)))
    return np.asarray(ndimage.median_filter(near, window, mode="reflect"))
