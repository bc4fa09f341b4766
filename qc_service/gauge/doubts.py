"""Signs that a strip was misread, or is not a profile that the method can judge."""

import numpy as np

from qc_service.gauge import reasons
from qc_service.gauge.gaps import Pitch
from qc_service.gauge.geometry import Array, median, runs
from qc_service.gauge.imaging import smooth
from qc_service.gauge.level import Level
from qc_service.gauge.placing import Placed
from qc_service.gauge.scale import Sizes
from qc_service.gauge.strip import Strip
from qc_service.messages import Message


def shape_doubts(
    placed: Placed, seen: Level, pitches: list[Pitch], sizes: Sizes, period: float, *, left_out: bool
) -> list[Message]:
    """Only the pitches that count are looked at, so leaving a damaged one out settles the doubt."""
    strip, counted = placed.strip, [pitch for pitch in pitches if pitch.counted]
    gaps = [gap for pitch in counted for gap in pitch.gaps]
    if not gaps:
        return []
    kept = np.zeros(len(seen.x), bool)
    for pitch in counted:
        kept |= _within(pitch, seen.x)
    sunk = (smooth(seen.height, 3) < -max(2 * sizes.edge, 0.7 * sizes.depth)) & kept & (seen.hole == 0)
    longest = max((stop - start for start, stop in runs(sunk)), default=0) * seen.step
    uneven = longest > 0.04 * period or sunk.sum() > 0.05 * kept.sum() or max(gap.length for gap in gaps) > 1.1 * period
    length, depth = (median(np.array(values)) for values in zip(*((g.length, g.depth) for g in gaps), strict=True))
    empty = [pitch for pitch in counted if not pitch.gaps]
    forks = seen.from_strip(strip.forks)[:, 0]
    crossed = any(_within(pitch, forks).any() or _is_odd(pitch, counted, seen, strip) for pitch in counted) or any(
        _has_spare_roof(pitch, strip, seen, length, depth) for pitch in empty
    )
    broken = seen.hole[kept & (seen.height > 3 * sizes.depth)].max(initial=0) > 0.25 * period or any(
        seen.hole[np.abs(seen.x - pitch.centre) < 0.15 * period].max(initial=0) > 0.5 * length for pitch in empty
    )
    found = [
        (uneven and not placed.given, reasons.uneven_lands),
        (placed.rhythm is None and max(len(placed.rises), len(gaps)) > 1 and not left_out, reasons.irregular),
        (crossed, reasons.crossed),
        (any(_beyond_sure_span(pitch, strip, seen) for pitch in empty), reasons.end_unknown),
        (broken, reasons.broken),
    ]
    return [reason() for applies, reason in found if applies]


def _within(pitch: Pitch, x: Array) -> Array:
    return (x >= pitch.start) & (x < pitch.stop)


def _beyond_sure_span(pitch: Pitch, strip: Strip, seen: Level) -> bool:
    if not strip.sure_span:
        return False
    low, high = seen.from_strip(np.array([[x, seen.line.at(x)] for x in strip.sure_span]))[:, 0]
    return not low < pitch.centre < high


def _has_spare_roof(pitch: Pitch, strip: Strip, seen: Level, length: float, depth: float) -> bool:
    """Whether there is ink just where this pitch's gap would be, which the reading passed by."""
    x, height = seen.from_strip(strip.spare_ink).T
    there = (np.abs(x - pitch.centre) < 0.4 * length) & (height > 0) & (height < 1.6 * depth)
    return len(np.unique(np.rint(x[there]))) > 0.45 * length


def _is_odd(pitch: Pitch, pitches: list[Pitch], seen: Level, strip: Strip) -> bool:
    """Gaps do differ. But one that is unlike the rest just where something touches the line may be that mark."""
    pen = strip.pen
    others = [other for other in pitches if other is not pitch and other.gaps]
    if not pitch.gaps or len(others) < 2 or not pen:
        return False
    if max(gap.depth for gap in pitch.gaps) > 2.2 * max(gap.depth for other in others for gap in other.gaps):
        return True
    inside = (seen.x > pitch.gaps[0].start - 3 * pen) & (seen.x < pitch.gaps[-1].stop + 3 * pen)
    x, height = seen.from_strip(strip.spare_ink).T
    near = _within(pitch, x) & (np.abs(height - np.interp(x, seen.x, seen.height)) < 3 * pen + 4)
    if near.sum() < 20 and not strip.rule:
        return False
    if not any(stop - start > 1.5 * pen / seen.step for start, stop in runs(seen.hole[inside] > 0)):
        return False

    def size(of: Pitch) -> Array:
        length, area = sum(gap.length for gap in of.gaps), sum(gap.area for gap in of.gaps)
        depth = max(gap.depth for gap in of.gaps)
        return np.log([length, depth, area / length / depth, len(of.gaps)])

    sizes = np.array([size(other) for other in others])
    beyond = np.maximum(size(pitch) - sizes.max(axis=0), sizes.min(axis=0) - size(pitch))
    return bool((beyond > np.maximum([0.2, 0.3, 0.1, 0.1], 1.5 * np.ptp(sizes, axis=0))).any())
