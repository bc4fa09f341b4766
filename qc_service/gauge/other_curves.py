"""What the other candidates are to the main one: another reading of its stroke, a further strip, a rival, or a mark.

Lengths are in the candidates' units.
"""

import numpy as np
from scipy.spatial import KDTree

from qc_service.gauge import reasons
from qc_service.gauge.geometry import Array, carry
from qc_service.gauge.placing import PERIOD_TOLERANCE, Placed
from qc_service.gauge.scale import Sizes
from qc_service.language.messages import Message

SAMPLE_EVERY_POINTS = 10  # curves are compared at every tenth point; using all would be slow
ON_STROKE_PENS = 2  # stroke widths; a point this near a curve lies on it, or one stroke would count as two strips
# Only every third point of the other curve is searched, for speed. As many pixels are added to the distance above, or a
# point between two searched ones would be missed.
ON_STROKE_PIXELS = 3
MIN_SAME_STROKE_SHARE = 0.3  # of a curve's points; if more lie on a strip, it is that stroke and must not count twice
# The share of the main curve that must lie on another curve for that one to replace it as its outer edge. With less, a
# different stroke could replace it.
MIN_OUTER_EDGE_SHARE = 0.7

# Of the main curve's darkness; a paler curve is ignored, since it was rubbed out or shows through the paper.
MIN_STRIP_DARKNESS = 0.35
# A shorter curve may fit the pitch by chance, so it is pooled only if an inspector drew it or it continues the trace.
MIN_STRIP_PITCHES = 1.5
# A curve whose humps are so many times deeper or shallower than the main curve's is not pooled as a further strip. This
# keeps out the fins, which have the same pitch.
MAX_STRIP_DEPTH_RATIO = 2.0
MAX_CONTINUATION_OFFSET = 0.06  # of the pitch; a piece further off the main curve's lands is no part of that curve
LAND_PERCENTILE = 10  # of a curve's heights, which is on its lands unless nearly all of it is gap

# The weighted count of regular gaps (Rhythm.worth) that another curve needs to send the page to review, as a rival or
# as a trace that goes on beneath a ruled line. With less, stray marks would do so.
MIN_RIVAL_GAPS = 1.5
MIN_RIVAL_PITCHES = 1.8  # a shorter curve is taken for a signature or a label, and does not send the page to review
MIN_RIVAL_DARKNESS = 0.6  # of the main curve's darkness; a paler curve is a draft, and needs no review
# The share of the length of a rival's humps that must have been read; with less, writing would send pages to review.
MIN_RIVAL_READ_SHARE = 0.8
HUMP_HEIGHT_SHARE = 0.25  # of the humps' depth; only higher points are checked, so sound lands cannot hide broken humps
# If this share of a curve's points lies on the main curve, and this share lies below its lands, the page needs a
# person: the main curve's lands may be only a line that was ruled through the gaps.
MIN_BENEATH_SHARE = 0.15
MIN_BENEATH_PENS = 1.2  # stroke widths below the lands; a nearer point may be the other edge of the same stroke


def outer_edge_first(ranked: list[Placed]) -> list[Placed]:
    """Return the candidates with the main curve's outer edge first, if that was read too.

    Where a lifted land merges with a ruled line, the stroke's centre is pulled towards the line and δ comes out too
    small. The outer edge is the trace's own.
    """
    outer = next((each for each in ranked if _is_outer_edge(each, ranked[0])), None)
    return sorted(ranked, key=lambda each: each is not outer)


def sort_out(placed: list[Placed], sizes: Sizes) -> tuple[list[Placed], list[Message]]:
    """Return the strips to measure, the main candidate and any more of its tube, and doubts about the rest."""
    main, doubts = placed[0], []
    strips = [main]
    for each in placed[1:]:
        if _goes_beneath(each, main):
            doubts.append(reasons.line_through())
        shared = max(_shared(each, other) for other in strips)
        redrawn = main.candidate.by_hand and shared and not each.candidate.by_hand
        if shared > MIN_SAME_STROKE_SHARE or redrawn or _is_ghost(each, main) or not each.can_be_tube:
            continue
        if each.candidate.by_hand or (_is_strip(each, main, sizes) and not shared) or _continues(each, main, sizes):
            strips.append(each)
        elif _is_rival(each, main, sizes):
            doubts.append(reasons.other_line())
    return strips, doubts


def _shared(first: Placed, second: Placed) -> float:
    """Return the share of the first one's points that lie on the second."""
    own, other = first.candidate, second.candidate
    if own.body is not None:
        return float(own.body == other.body)
    reach = ON_STROKE_PENS * other.pen + ON_STROKE_PIXELS * other.pixel
    tree = KDTree(other.points[::ON_STROKE_PIXELS])
    return float(np.isfinite(tree.query(own.points[::SAMPLE_EVERY_POINTS], distance_upper_bound=reach)[0]).mean())


def _over_main(each: Placed, main: Placed) -> Array:
    """Return some of the curve's points as x along the main curve and height over its lands."""
    points = each.candidate.points[::SAMPLE_EVERY_POINTS]
    return main.outline.level.from_picture(carry(each.candidate.to_picture, points))


def _is_outer_edge(each: Placed, main: Placed) -> bool:
    """Return whether it has the main curve's gaps and no more, but was followed along the side away from their line."""
    own, other = each.outline.rhythm, main.outline.rhythm
    if main.candidate.by_hand or each.candidate.ruled_side != main.outline.level.side or not (own and other):
        return False
    alike = own.gaps >= other.gaps and len(each.outline.humps) <= len(main.outline.humps)
    return alike and each.merit > main.merit / 2 and _shared(main, each) > MIN_OUTER_EDGE_SHARE


def _goes_beneath(each: Placed, main: Placed) -> bool:
    """Return whether the main curve is only the part of this one that shows above a line ruled through its gaps."""
    own, other = each.outline.rhythm, main.outline.rhythm
    if not (own and other and main.candidate.ruled_side and each.can_be_tube and own.worth > MIN_RIVAL_GAPS):
        return False
    if main.candidate.by_hand or any(line.rule.given for line in main.lines):
        return False
    if abs(own.period / other.period - 1) > PERIOD_TOLERANCE or _shared(each, main) < MIN_BENEATH_SHARE:
        return False
    return bool((_over_main(each, main)[:, 1] < -MIN_BENEATH_PENS * main.candidate.pen).mean() > MIN_BENEATH_SHARE)


def _is_ghost(each: Placed, main: Placed) -> bool:
    return each.candidate.darkness < MIN_STRIP_DARKNESS * main.candidate.darkness


def _is_in_step(each: Placed, sizes: Sizes) -> bool:
    rhythm, long = each.outline.rhythm, each.candidate.length > MIN_STRIP_PITCHES * sizes.pitch
    return long and rhythm is not None and abs(rhythm.period / sizes.pitch - 1) < PERIOD_TOLERANCE


def _is_strip(each: Placed, main: Placed, sizes: Sizes) -> bool:
    """Return whether it has gaps at the fin pitch, about as deep as the main curve's."""
    depths = each.outline.depth, main.outline.depth
    return _is_in_step(each, sizes) and max(depths) < MAX_STRIP_DEPTH_RATIO * min(depths)


def _continues(each: Placed, main: Placed, sizes: Sizes) -> bool:
    """Return whether it is the main curve's other part, beyond a long break."""
    (x, height), level = _over_main(each, main).T, main.outline.level
    beyond = x.min() > level.x[-1] or x.max() < level.x[0]
    in_line = abs(np.percentile(height, LAND_PERCENTILE)) < MAX_CONTINUATION_OFFSET * sizes.pitch
    return bool(beyond and in_line and each.outline.whole_humps)


def _is_rival(each: Placed, main: Placed, sizes: Sizes) -> bool:
    """Return whether it could be a profile in its own right: one long, dark stroke with regular, deep humps."""
    outline, own, rhythm = each.outline, each.candidate, each.outline.rhythm
    if rhythm is None or own.length < MIN_RIVAL_PITCHES * sizes.pitch:
        return False
    if own.body is not None and not _is_in_step(each, sizes):  # a ruler or a coin that lies beside a cast
        return False
    regular = rhythm.worth > max(MIN_RIVAL_GAPS, len(outline.whole_humps) / 2)
    all_along = rhythm.gaps / rhythm.filled * rhythm.period > own.length / 2
    raised = outline.eased > outline.eased.min() + HUMP_HEIGHT_SHARE * outline.depth
    continuous = bool(raised.any() and (outline.level.hole[raised] == 0).mean() > MIN_RIVAL_READ_SHARE)
    dark = own.darkness > MIN_RIVAL_DARKNESS * main.candidate.darkness
    return regular and all_along and continuous and dark and outline.depth > 2 * max(own.pen, sizes.depth)
