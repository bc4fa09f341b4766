"""The long edges of a gypsum cast that lies on a flatbed (light on dark) or is lit from behind (dark on light).

Which of them is the profile is not decided here. Nor is whether the picture shows a cast at all: a strip of paper on a
dark desk has two long edges too.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

import cv2
import numpy as np
from cv2.typing import MatLike
from numpy.typing import NDArray
from scipy import ndimage

Floats = NDArray[np.float64]

_REDUCED_SIDE = 1200
_LEAST_CONTRAST = 30  # grey levels
_LEAST_LENGTH_PX = 150
_MOST_CASTS = 8
_STEP_SIDES = 70, 10  # percentiles of the dark and the light sides of sharp steps: a grey between lies in most of them
_LEAST_ASPECT, _LEAST_AREA = 1.3, 50  # of a cast's box; pixels of the reduced picture
_BOX_FILLED, _SOLID = 0.5, 0.75  # of its box, and of its outline: less is the background, with the cast as a hole in it
_ON_BORDER = 0.5  # of its length: with more along the picture's border, one of its long edges does not show
_JOINED = 0.02  # of the columns have a patch inside the outline, if it belongs to the body
_LEAST_READ, _DIMMEST = 0.4, 0.4  # of an edge's length; and of its usual contrast, where it is read
_LEVEL_WINDOW = 31, 25  # the light beside an edge is followed over so many pixels, or in so many parts
_PORE_WIDTH = 4, 6  # of its walls' height, and pixels more: a blemish is no wider
_ASTRAY = 0.7  # pixels off the neighbours' median
_RIM = 0.08  # of the cast's thickness, above the ridges: what stands higher at an end is the mould's rim
_END_DROP, _END_CLIMB = 0.05, 1.5  # of the cast's thickness, under the lands; and pixels in three columns
_TILE = 8192  # OpenCV cannot warp from a picture over 32,767 pixels a side
# Pores and dust are round, so their walls are steeper than a ridge's flanks or the valley between two ridges.
_SHEER = 1.9
_BLEMISHES = (  # the slope of the walls, whether it stands out or is sunk, and its greatest width in pixels
    (0.9, -1, np.inf),  # a pore
    (0.3, -1, 24),  # a shallow one, too narrow for a land between two long gaps
    (_SHEER, 1, np.inf),  # a grain of dust
    (0.6, 1, 11),  # a speck, whose walls are blurred, but which is too narrow for a ridge
)


@dataclass(frozen=True, eq=False)
class CastEdge:
    points: Floats = field(repr=False)  # N×2 picture coordinates, 1 px apart along the cast, less pores and dust
    air: tuple[float, float]  # the unit vector from gypsum to air, which is the way the ridges point
    cast: int  # edges of one cast share this number; the largest cast is 0
    air_is_certain: bool = True  # not so when the picture shows one edge only, and the dark side is taken for air


@dataclass(frozen=True, eq=False)
class _Body:
    """A patch of the reduced picture, with a box around it in the full picture's pixels."""

    mask: NDArray[np.uint8]
    light: bool
    centre: Floats
    along: Floats
    length: float
    thickness: float
    enclosed: bool


def cast_edges(pixels: NDArray[np.uint8]) -> tuple[CastEdge, ...]:
    """The long edges of each cast in a grey or RGB picture, to a fraction of a pixel. Empty if nothing is like one."""
    step = max(1, -(-max(pixels.shape[:2]) // _REDUCED_SIDE))
    grey = pixels if pixels.ndim == 2 else pixels[:, :, 1]
    if min(grey.shape) < 8 * step:
        return ()
    small = cv2.medianBlur(np.ascontiguousarray(grey[::step, ::step]), 5)
    found: list[_Body] = []
    for threshold in _thresholds(small):
        found += _bodies(small, threshold, step)
        if any(body.enclosed for body in found):
            break
    bodies = [body for body in found if body.enclosed] or [body for body in found if body.light][:1]
    bodies.sort(key=lambda body: -body.length * body.thickness)
    # The air between two casts is a strip as well, of the other shade.
    bodies = [body for body in bodies if body.light == bodies[0].light and body.length > bodies[0].length / 3]
    edges = []
    for number, body in enumerate(bodies[:_MOST_CASTS]):
        for sign in (1, -1):
            air = sign * np.array([body.along[1], -body.along[0]])
            points = _edge(pixels, body, air, step)
            if points is not None:
                edges.append(CastEdge(points, (float(air[0]), float(air[1])), number, body.enclosed))
    return tuple(edges)


def _thresholds(small: MatLike) -> Iterator[float]:
    """Otsu's; then, since uneven light can fool that, a grey that lies within most of the sharp steps."""
    yield cv2.threshold(small, 0, 1, cv2.THRESH_BINARY | cv2.THRESH_OTSU)[0]
    darkest, lightest = (operation(small, np.ones((5, 5), np.uint8)) for operation in (cv2.erode, cv2.dilate))
    sharp = lightest - darkest > _LEAST_CONTRAST
    if sharp.any():
        yield float(np.percentile(darkest[sharp], _STEP_SIDES[0]) + np.percentile(lightest[sharp], _STEP_SIDES[1])) / 2


def _bodies(small: MatLike, threshold: float, step: int) -> Iterator[_Body]:
    _, bright = cv2.threshold(small, threshold, 1, cv2.THRESH_BINARY)
    if cv2.mean(small, bright)[0] - cv2.mean(small, 1 - bright)[0] < _LEAST_CONTRAST or not bright.any():
        return
    for light in (True, False):
        solid = cv2.morphologyEx(bright if light else 1 - bright, cv2.MORPH_OPEN, np.ones((5, 5), np.uint8))
        outlines, _ = cv2.findContours(solid, cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE)
        for outline in sorted(outlines, key=len, reverse=True)[: 4 * _MOST_CASTS]:
            area = -cv2.contourArea(outline, oriented=True)  # the outline of a hole runs the other way
            corners = np.asarray(cv2.boxPoints(cv2.minAreaRect(outline)), float)
            short, long = sorted(np.diff(corners[:3], axis=0), key=np.linalg.norm)
            length, thickness = float(np.hypot(*long)), float(np.hypot(*short))
            long_enough = length > max(_LEAST_LENGTH_PX / step, _LEAST_ASPECT * thickness)
            if not long_enough or area < max(_LEAST_AREA, _BOX_FILLED * length * thickness):
                continue
            mask = np.zeros(small.shape, np.uint8)
            cv2.drawContours(mask, [outline], 0, 1, -1)
            if cv2.mean(solid, mask)[0] < _SOLID:
                continue
            along = long / length * (1 if long[np.abs(long).argmax()] > 0 else -1)
            points = outline[:, 0]
            at_border = ((points == 0) | (points == np.array(small.shape[::-1]) - 1)).any(axis=1)
            enclosed = np.abs(np.diff(points @ along))[at_border[1:]].sum() < _ON_BORDER * length
            yield _Body(mask, light, corners.mean(axis=0) * step, along, length * step, thickness * step, enclosed)


def _edge(pixels: NDArray[np.uint8], body: _Body, air: Floats, step: int) -> Floats | None:
    """Work in the cast's own frame: columns run along it, and rows from the gypsum out into the air."""
    slack = 3 * step + 6  # how far the outline in the reduced picture may be out
    corner = body.centre - body.along * body.length / 2 - air * (body.thickness / 2 + slack)
    size = round(body.length), round(body.thickness) + 2 * slack
    coarse = _sample(body.mask, corner / step, body.along, air, (size[0] // step, size[1] // step), outside=0) > 0
    if coarse.any(axis=0).sum() < 10:
        return None
    seen = np.flatnonzero(coarse.any(axis=0))
    outline = np.interp(np.arange(size[0]), seen * step, _outermost(coarse)[seen] * step)

    first, last = int(outline.min()) - 2 * slack, int(outline.max()) + 2 * slack
    corner, rough = corner + air * first, np.round(outline - first).astype(np.intp)
    strip = _sample(pixels, corner, body.along, air, (size[0], last - first + 2))
    columns = np.arange(size[0])
    inside, outside = (_level(strip, rough + sign * slack, sign * (slack // 2)) for sign in (-1, 1))
    contrast = (inside - outside) * (1 if body.light else -1)
    if np.median(contrast) < _LEAST_CONTRAST:
        return None
    cover = (strip - outside) / np.where(contrast > 1, inside - outside, np.inf)

    # Only what is joined to the body counts, which leaves out loose dust.
    count, labels = cv2.connectedComponents((cover > 0.5).astype(np.uint8), connectivity=4)
    own = np.bincount(labels[rough - slack, columns], minlength=count)
    joined = own > _JOINED * size[0]
    joined[0] = False
    rows = np.minimum(_outermost(joined[labels]), len(cover) - 2)
    before, after = cover[rows, columns], cover[rows + 1, columns]
    height = rows + np.clip((before - 0.5) / np.maximum(before - after, 1e-6), 0, 1)
    points = corner + np.outer(columns, body.along) + np.outer(height, air)

    in_picture = np.asarray(((points > 3) & (points < np.array(pixels.shape[1::-1]) - 4)).all(axis=1))
    good = (before > 0.5) & (after <= 0.5) & (contrast > _DIMMEST * np.median(contrast)) & in_picture
    # A cast that fills the picture from side to side shows no end faces, and its last lands must not be lost.
    fills_picture = not (body.enclosed or in_picture[0] or in_picture[-1])
    between_ends = in_picture if fills_picture else ~_end_faces(height, body.thickness)
    good &= between_ends
    if good.sum() <= _LEAST_READ * size[0]:
        return None
    good[between_ends] &= ~_blemishes(height[between_ends])
    return points[good] if good.sum() > _LEAST_READ * size[0] else None


def _sample(
    pixels: NDArray[np.uint8], corner: Floats, along: Floats, across: Floats, size: tuple[int, int], outside: int = -1
) -> NDArray[np.float32]:
    """A turned rectangle of the picture in grey. Beyond the picture it is `outside`, or else the nearest pixel."""
    tiles = []
    for start in range(0, size[0], _TILE):
        width, origin = min(_TILE, size[0] - start), corner + start * along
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


def _outermost(mask: NDArray[np.bool_]) -> NDArray[np.intp]:
    return np.asarray(len(mask) - 1 - mask[::-1].argmax(axis=0))


def _level(strip: NDArray[np.float32], rows: NDArray[np.intp], reach: int) -> NDArray[np.float32]:
    """The grey beside the edge. It follows shadow and uneven light, but not pores."""
    offsets = np.linspace(0, reach, 5).round().astype(np.intp)[:, None]
    near = np.median(strip[np.clip(rows + offsets, 0, len(strip) - 1), np.arange(len(rows))], axis=0)
    return np.asarray(ndimage.median_filter(near, max(_LEVEL_WINDOW[0], len(rows) // _LEVEL_WINDOW[1]), mode="reflect"))


def _walls(height: Floats, slope: float) -> list[tuple[int, int, float]]:
    """The start, end and rise of each stretch that is steeper than `slope`."""
    gradient = np.gradient(height)
    steep = np.sign(gradient) * (np.abs(gradient) > slope)
    bounds = np.flatnonzero(np.diff(np.r_[0, steep, 0]))
    return [(int(a), int(b), float(gradient[a:b].sum())) for a, b in pairwise(bounds) if steep[a]]


def _blemishes(height: Floats) -> NDArray[np.bool_]:
    """Open pores and clinging dust: two steep walls that face each other, about as far apart as they are high."""
    found = np.zeros(len(height), bool)
    for slope, sign, widest in _BLEMISHES:
        for (start, _, first), (_, end, second) in pairwise(_walls(height, slope)):
            narrow = end - start < min(_PORE_WIDTH[0] * max(abs(first), abs(second)) + _PORE_WIDTH[1], widest)
            if sign * first > 0 > sign * second and narrow:
                margin = 2 + (end - start) // 8
                found[max(0, start - margin) : end + margin] = True
    # On a flank, or where two overlap, only one wall may show. Follow it until the edge is back among its neighbours.
    for start, end, rise in _walls(height, _SHEER):
        reach = round(_PORE_WIDTH[0] * abs(rise)) + 8
        first = max(0, start - 2 * reach)
        near = height[first : end + 2 * reach]
        runs, _ = ndimage.label(np.abs(near - ndimage.median_filter(near, 2 * reach + 1, mode="nearest")) > _ASTRAY)
        beside = runs[max(0, start - first - 2) : end - first + 2]
        found[first : first + len(near)] |= ndimage.binary_dilation(np.isin(runs, beside[beside > 0]), iterations=3)
    return found


def _end_faces(height: Floats, thickness: float) -> NDArray[np.bool_]:
    """The cast's ends are seldom square to it, and their corners are rounded, broken or raised."""
    found = np.zeros(len(height), bool)
    reach = int(min(thickness, len(height) / 6))
    columns = np.arange(len(height))
    # The box around the cast may lean with its rough back.
    level = height - columns * np.polyfit(columns[reach:-reach], height[reach:-reach], 1)[0]
    for heights, flags in ((level, found), (level[::-1], found[::-1])):
        usual = np.percentile(heights[reach : 3 * reach], 5) - _END_DROP * thickness - 2
        rim = np.percentile(heights[reach : 3 * reach], 95) + _RIM * thickness
        end = int(np.flatnonzero((heights[: reach // 2] < usual) | (heights[: reach // 2] > rim)).max(initial=0))
        way = -1 if heights[end] > rim else 1
        while end < reach and way * (heights[end + 3] - heights[end]) > _END_CLIMB:
            end += 1
        flags[: end + 4] = True
    return found
