"""Read the edges of a cast's shadow on a projector's screen, clear of the cross-hairs.

A strip along each edge is cut from the rectified screen and inverted. It then looks like a light cast that runs off a
scan on a dark ground, so `cast.cast_edges` reads it. In a strip, columns run along the edge and rows run from the light
into the shadow; its pixels are square on the screen, and about as large as the photograph's.
"""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from qc_service.gauge.cast import CastEdge, cast_edges
from qc_service.gauge.geometry import Array, Line, carry, median, shift, stretch, turn
from qc_service.gauge.imaging import grey, smooth, warp
from qc_service.gauge.screen import INNER_RADIUS_SHARE, Screen

# The strip's width on the lit side; a narrower one could miss a cross-hair along the edge. The width of the crossing
# hair is measured there too.
LIT_MARGIN_RADII = 0.25
DARK_MARGIN_RADII = 0.05  # the strip's width in the shadow; a wider one could take in a thin cast's other edge
CLEAR_RADIUS_SHARE = 0.99  # of the radius; further out, the rim's blur darkens the screen and would look like shadow
LIT_LEVEL = 230  # the grey to which a vignetted screen's light is evened; leaves room for noise below white
LIGHT_SMOOTHING_SHARE = 0.01  # of the strip's length; keeps a crossing hair from being taken for dimmer light

MAX_HAIR_WIDTH_RADII = 0.012  # of a cross-hair with its blur; a larger value could erase a thin shadow as a hair
MIN_HAIR_DARKNESS_SHARE = 0.12  # of the light beside it; noise and the screen's grain are fainter
# The share of the strip's columns that must show a hair; with less, dust or a crossing hair would be
# taken for a hair along the edge.
MIN_HAIR_COLUMN_SHARE = 0.15
HAIR_LINE_SCATTER_PX = 1.0  # assumed at least, or the fit of a hair's line would reject rows that are one pixel off
HAIR_CLEARANCE_RADII = 0.003  # points of the edge that are nearer a hair are left out, since its blur moves them
CENTRE_DOUBT_RADII = 0.08  # an edge this near the ellipse's centre may hide a cross-hair, which widens the intervals
HIDDEN_HAIR_WIDTHS = 2.0  # hair widths by which a hidden cross-hair and its blur may raise the lands; widens intervals


@dataclass(frozen=True, eq=False)
class ShadowEdge:
    """One long edge of the shadow."""

    edge: CastEdge  # in the strip's pixels
    to_picture: Array  # 3×3, from the strip's pixels to the picture's
    hidden_hair_px: float  # how far a cross-hair that may lie unseen on the lands could raise them, or 0
    aspect_u95: float  # the relative doubt in heights against lengths


def read_shadow_edge(pixels: Array, screen: Screen, chord: Array) -> ShadowEdge | None:
    """Return the edge along one of the screen's chords to a fraction of a pixel, or None if it cannot be followed."""
    radius = screen.radius_px
    strip, to_screen = _strip(pixels, screen, chord)
    strip = _evenly_lit(strip)
    reach = 2 * round(MAX_HAIR_WIDTH_RADII * radius / 2) + 1
    # A morphological closing down the columns removes a hair that runs along the edge, and leaves the edge itself.
    closed = cv2.morphologyEx(strip, cv2.MORPH_CLOSE, np.ones((reach, 1), np.uint8))
    edge = next((each for each in cast_edges(np.invert(closed)) if each.air[1] < 0), None)
    if edge is None:
        return None
    x, y = edge.points.T
    on_screen = carry(to_screen, edge.points)
    keep = np.hypot(*on_screen.T) < CLEAR_RADIUS_SHARE
    offset = abs(median(y) - carry(np.linalg.inv(to_screen), (0, 0))[1]) / radius
    hidden_px = 0.0
    if hair := _hair_along(strip, closed):
        keep &= np.abs(y - hair.at(x)) > HAIR_CLEARANCE_RADII * radius
    elif offset < CENTRE_DOUBT_RADII:
        hidden_px = HIDDEN_HAIR_WIDTHS * _crossing_hair_width(strip[: round(LIT_MARGIN_RADII * radius)], reach)
    edge = replace(edge, points=edge.points[keep])
    return ShadowEdge(edge, screen.to_picture @ to_screen, hidden_px, screen.aspect_u95(offset))


def _strip(pixels: Array, screen: Screen, chord: Array) -> tuple[Array, Array]:
    """Return the grey strip along a chord, and the 3×3 frame from its pixels to the screen frame."""
    # OpenCV's outlines run anticlockwise on the picture, so the light is above a chord that runs to the right.
    dx, dy = chord[-1] - chord[0]
    axes = turn(np.arctan2(dy, dx))
    along, across = carry(axes.T, chord).T
    beyond, pixel = 1 - INNER_RADIUS_SHARE, 1 / screen.radius_px
    xs = np.arange(along.min() - beyond, along.max() + beyond, pixel)
    ys = np.arange(across.min() - LIT_MARGIN_RADII, across.max() + DARK_MARGIN_RADII, pixel)
    to_screen = axes @ shift(xs[0], ys[0]) @ stretch(pixel, pixel)
    strip = grey(warp(pixels, screen.to_picture @ to_screen, (len(xs), len(ys))))
    # The strip's corners lie off the screen, so each row is continued with its last pixel inside the rim.
    half_widths = np.sqrt(np.maximum(CLEAR_RADIUS_SHARE**2 - ys**2, 0))
    firsts, lasts = (np.searchsorted(xs[:-1], side * half_widths) for side in (-1, 1))
    for row, first, last in zip(strip, firsts, lasts, strict=True):
        row[:first], row[last:] = row[first], row[last]
    return strip, to_screen


def _evenly_lit(strip: Array) -> Array:
    """Return the strip with its shadow at 0 and its light at LIT_LEVEL in every column (flat-field correction)."""
    dark = median(strip[-1])
    light = smooth(strip.max(axis=0).astype(np.float32), LIGHT_SMOOTHING_SHARE * strip.shape[1])
    return np.asarray(np.clip((strip - np.float32(dark)) * LIT_LEVEL / np.maximum(light - dark, 1), 0, 255), np.uint8)


def _hair_along(strip: Array, closed: Array) -> Line | None:
    """Return the line of a cross-hair that shows along the strip, in the strip's pixels."""
    darkness = closed - strip
    columns = np.flatnonzero(darkness.max(axis=0) > MIN_HAIR_DARKNESS_SHARE * LIT_LEVEL)
    if len(columns) < MIN_HAIR_COLUMN_SHARE * strip.shape[1]:
        return None
    rows = darkness.argmax(axis=0)[columns]
    return Line.fit(columns, rows).refit(columns, rows, least_scatter=HAIR_LINE_SCATTER_PX)


def _crossing_hair_width(lit: Array, reach: int) -> float:
    """Return the width in pixels of a black line that takes as much light as the hair that crosses these rows."""
    closed = cv2.morphologyEx(lit, cv2.MORPH_CLOSE, np.ones((1, reach), np.uint8))
    widths = cv2.boxFilter((closed - lit) / (closed + np.float32(1)), -1, (reach, 1), normalize=False)
    return median(widths.max(axis=1)) - median(widths)
