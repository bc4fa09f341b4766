"""Find the parts of a cast's edge that are not the shell's profile: pores, dust and the cast's two ends.

An edge is given as its `height` towards the air in each column along the cast. Both are in the picture's pixels.
A *wall* is a steep stretch of it. Pores and dust are round, so their walls are steeper than a ridge's flanks.
"""

from itertools import pairwise

import numpy as np
from scipy import ndimage

from qc_service.gauge.geometry import Array

# A pit with two steeper walls is left out as a pore; a lower value would also leave out valleys between ridges.
MIN_PORE_SLOPE = 0.9
# A narrow pit with two steeper walls is left out as a pore; a lower value would take noise for pores.
MIN_SHALLOW_PORE_SLOPE = 0.3
MAX_SHALLOW_PORE_WIDTH_PX = 24  # a wider pit with such walls may be the land between two long gaps
# A narrow bump with two steeper walls is left out as dust; a higher value would miss specks that blur has flattened.
MIN_SPECK_SLOPE = 0.6
MAX_SPECK_WIDTH_PX = 11  # a wider bump with such walls may be the ridge of a short gap
# A flaw's greatest width over its wall's height; with more, sound profile between unrelated walls would be left out. It
# also sizes the running median beside a sheer wall, which must be wider than the flaw.
MAX_WIDTH_PER_RISE = 4
BLUR_WIDTH_PX = 6  # added to the greatest width of a flaw, or a small one that blur has widened would be missed
MIN_SHEER_SLOPE = 1.9  # no ridge's flank is so steep, so one such wall is enough to show a flaw
MAX_STRAY_PX = 0.7  # from the running median; beside a sheer wall, an edge that strays further is still in the flaw
FLAW_MARGIN_PX = 3  # left out beside a flaw or an end face, or its blur and rounded rim would pass for profile

# The most of an edge's length that is searched for one end face. The end is compared with the next two such lengths,
# which with a larger share would reach into the other half of the edge.
MAX_END_SHARE = 1 / 6
LAND_PERCENTILE = 5  # of the heights near an end; stands for the lands, and ignores a pore
RIDGE_PERCENTILE = 95  # of the heights near an end; stands for the ridges' tops, and ignores dust
END_DROP_SHARE = 0.05  # of the cast's thickness, below the lands; what lies lower is the end face or a broken corner
RIM_RISE_SHARE = 0.08  # of the cast's thickness, above the ridges; what stands higher is the rim that the mould left
END_SLOPE_RUN_PX = 3  # a corner's slope is taken over this length, or noise would end the corner too early
MIN_END_SLOPE = 0.5  # an end is cut off for as long as it is steeper, or its rounded corner would pass for profile


def find_blemishes(height: Array) -> Array:
    """Return which columns of an edge lie in an open pore or under clinging dust."""
    pores = _between_walls(-height, MIN_PORE_SLOPE, np.inf)
    pores |= _between_walls(-height, MIN_SHALLOW_PORE_SLOPE, MAX_SHALLOW_PORE_WIDTH_PX)
    specks = _between_walls(height, MIN_SPECK_SLOPE, MAX_SPECK_WIDTH_PX)
    return np.asarray(pores | specks | _beside_sheer_walls(height))


def _walls(height: Array, slope: float) -> list[tuple[int, int, float]]:
    """Return the start, the stop and the rise of each stretch that is steeper than `slope`."""
    gradient = np.gradient(height)
    steep = np.sign(gradient) * (np.abs(gradient) > slope)
    bounds = np.flatnonzero(np.diff(np.r_[0, steep, 0]))
    return [(int(a), int(b), float(gradient[a:b].sum())) for a, b in pairwise(bounds) if steep[a]]


def _between_walls(height: Array, slope: float, max_width: float) -> Array:
    """Return which columns lie on a bump: a rising wall and then a falling one, not much further apart than high."""
    found = np.zeros(len(height), bool)
    for (start, _, rise), (_, stop, fall) in pairwise(_walls(height, slope)):
        if rise > 0 > fall and stop - start < min(MAX_WIDTH_PER_RISE * max(rise, -fall) + BLUR_WIDTH_PX, max_width):
            found[max(0, start - FLAW_MARGIN_PX) : stop + FLAW_MARGIN_PX] = True
    return found


def _beside_sheer_walls(height: Array) -> Array:
    """Return which columns stray from the running median, in a stretch that touches a very steep wall.

    This finds dust, and a chip that shows only one wall because it lies on a flank or overlaps another.
    """
    found = np.zeros(len(height), bool)
    for start, stop, rise in _walls(height, MIN_SHEER_SLOPE):
        reach = round(MAX_WIDTH_PER_RISE * abs(rise)) + BLUR_WIDTH_PX
        first = max(0, start - 2 * reach)
        near = height[first : stop + 2 * reach]
        usual = ndimage.median_filter(near, 2 * reach + 1, mode="nearest")
        stray, _ = ndimage.label(np.abs(near - usual) > MAX_STRAY_PX)
        beside = stray[max(0, start - first - FLAW_MARGIN_PX) : stop - first + FLAW_MARGIN_PX]
        flaw = np.isin(stray, beside[beside > 0])
        found[first : first + len(near)] |= ndimage.binary_dilation(flaw, iterations=FLAW_MARGIN_PX)
    return found


def find_end_faces(height: Array, thickness: float) -> Array:
    """Return which columns belong to the ends of a cast this thick, which may be aslant, rounded, broken or raised."""
    found = np.zeros(len(height), bool)
    reach = int(min(thickness, MAX_END_SHARE * len(height)))
    for heights, flags in ((height, found), (height[::-1], found[::-1])):
        lands, ridges = np.percentile(heights[reach:][: 2 * reach], (LAND_PERCENTILE, RIDGE_PERCENTILE))
        low, high = lands - END_DROP_SHARE * thickness, ridges + RIM_RISE_SHARE * thickness
        end = int(np.flatnonzero((heights[: reach // 2] < low) | (heights[: reach // 2] > high)).max(initial=0))
        way = -1 if heights[end] > high else 1
        while end < reach and way * (heights[end + END_SLOPE_RUN_PX] - heights[end]) > MIN_END_SLOPE * END_SLOPE_RUN_PX:
            end += 1
        flags[: end + FLAW_MARGIN_PX + 1] = True
    return found
