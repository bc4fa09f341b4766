"""What in a fit could be a misreading. Only pitches that count are looked at, so leaving one out settles its doubt."""

from dataclasses import replace

import numpy as np

from qc_service.gauge import reasons
from qc_service.gauge.geometry import Array, median, runs
from qc_service.gauge.imaging import smooth
from qc_service.gauge.scale import Sizes
from qc_service.gauge.tube.fit import COVER, OUT_OF_STEP, Fit, Rival
from qc_service.gauge.tube.gaps import Gap, Pitch, counted_gaps, sums
from qc_service.language.messages import Message

MOST_BOW = 0.005  # of the length; METHOD's limit for form
PHOTO_BOW = 0.012  # a lens and a curled sheet add their own
MOST_SCATTER = 0.2  # of the usual gap's depth: beyond it, lands cannot be told from gaps
SUNK_DEPTH, SUNK_LENGTH = 0.35, 0.08  # of the usual depth, and of the pitch: no surface lies so far inside the tube
SUNK_CLEAR = 4.0  # of the lands' scatter
OVERLONG = 0.05  # of the pitch: a gap is no longer than its own pitches by more
LONGEST_HOLE, ROOF_HOLE = 0.25, 0.7  # of the pitch, and of the usual gap's length, in a roof
HIGHEST_ROOF = 1.6  # of the usual depth
MIDDLE_LAND = 0.05  # of the pitch, on either side of two joined gaps' middle
HIDING_HOLE = 0.5  # of the usual gap's length, where a pitch shows no gap
ROOF_COVER = 0.45  # of the usual gap's length has other ink where an empty pitch's roof would be
UNREAD_ROOF = 0.5  # of the usual gap's length, at about the usual depth: more than a stray mark at a trace's end
UNLIKE = 0.22  # gaps of one tube differ by less in length and in mean depth, but for two starts
OUTSIZE = 1.5  # times as long as any other: such a gap has taken in a land that wandered off the line
TOUCHING, TOUCHING_POINTS = 3.0, 4  # pens from the trace, and edge points, for a mark to have led it astray
CHIP_HOLE, CHIP_REACH = 0.4, 0.55  # of the usual gap's length: an unread place, and how near a pitch's middle it counts
FEWEST_SOUND = 4


def find_doubts(fit: Fit, sizes: Sizes, *, photographed: bool) -> list[Message]:
    """Faults whose effect on the figures cannot be put as a number."""
    level, gaps = fit.level, counted_gaps(fit.pitches)
    counted = [pitch for pitch in fit.pitches if pitch.counted]
    kept = np.any([pitch.holds(level.x) for pitch in counted], axis=0) if counted else np.zeros(len(level.x), bool)
    if fit.surface is None:
        return [reasons.broken()] if level.hole[kept].max(initial=0) > LONGEST_HOLE * fit.period else []
    if not gaps:
        return []
    length, depth = _usual(gaps)
    height = level.height - fit.tube_line(level.x)
    below = max(SUNK_DEPTH * depth, sizes.depth, SUNK_CLEAR * fit.surface.scatter)
    sunk = (
        max((b - a for a, b in runs(kept & (smooth(height, 3) < -below) & (level.candidate.body is None))), default=0)
        * level.step
    )
    bow = fit.surface.bow / sizes.stretch / np.ptp(level.x)
    empty = [pitch for pitch in counted if not pitch.covered]
    roofs = np.any([(level.x > gap.start) & (level.x < gap.stop) for gap in gaps], axis=0)
    hidden = any(
        level.hole[np.abs(level.x - p.centre) < length / 2].max(initial=0) > HIDING_HOLE * length for p in empty
    )
    found = [
        (bow > (PHOTO_BOW if photographed else MOST_BOW), reasons.too_bowed(100 * bow)),
        (fit.surface.scatter > MOST_SCATTER * depth or sunk > SUNK_LENGTH * fit.period, reasons.uneven_lands()),
        (
            any(gap.length > (gap.humps + OVERLONG) * fit.period and not gap.by_hand for gap in gaps),
            reasons.uneven_lands(),
        ),
        (
            hidden or level.hole[roofs].max(initial=0) > min(LONGEST_HOLE * fit.period, ROOF_HOLE * length),
            reasons.broken(),
        ),
        (any(_touches_within(fit, gap, sizes) for gap in gaps if gap.humps > 1), reasons.uneven_lands()),
        (any(_has_spare_roof(fit, pitch, length, depth) for pitch in empty), reasons.crossed()),
        (any(gap.by_hand and gap.depth < sizes.depth for gap in gaps), reasons.flat_gap()),
        (any(_beyond_sure_span(fit, pitch) for pitch in empty), reasons.end_unknown()),
        (_goes_on_unread(fit, length, depth), reasons.end_unread()),
    ]
    return [reason for applies, reason in found if applies]


def chipped_pitches(fit: Fit) -> Array:
    """Their middles. A cast shows many pitches and chips easily, so a damaged one is left out if enough are sound."""
    gaps, counted = counted_gaps(fit.pitches), [pitch for pitch in fit.pitches if pitch.counted]
    if fit.surface is None or not gaps:
        return np.empty(0)
    level, (length, _) = fit.level, _usual(gaps)
    damage = np.sort(np.append(level.x[level.hole > CHIP_HOLE * length], fit.heights[fit.dips, 0]))
    chipped = [
        pitch
        for pitch in counted
        if not any(gap.by_hand for gap in pitch.gaps)
        and (
            (np.abs(damage - pitch.centre) < CHIP_REACH * length).any() or any(_odd(fit, pitch, g) for g in pitch.gaps)
        )
    ]
    enough = len(counted) - len(chipped) >= max(FEWEST_SOUND, len(counted) / 2)
    # A joined gap is unlike the rest, so the sound pitches could not stand for it.
    return np.array([pitch.centre for pitch in chipped if enough and not fit.surface.lifted])


def as_sample(fit: Fit, chipped: int) -> Fit:
    """The sound pitches stand for the whole cast only as far as they are alike."""
    sound = np.array([sums([pitch]) for pitch in fit.pitches if pitch.counted]).reshape(-1, 3)
    if len(sound) < 2:
        return fit
    share = np.sqrt(len(sound) * chipped / (len(sound) + chipped) / (len(sound) - 1))
    return replace(fit, errors=[*fit.errors, *(COVER * share * (sound - sound.mean(axis=0)))], chipped=chipped)


def _usual(gaps: list[Gap]) -> tuple[float, float]:
    return median(np.array([gap.length / gap.humps for gap in gaps])), median(np.array([gap.depth for gap in gaps]))


def _other_ink(fit: Fit, start: float, stop: float) -> Array:
    """With its height over the tube line."""
    ink = fit.level.other_ink
    ink = ink[(ink[:, 0] > start) & (ink[:, 0] < stop)]
    return ink - np.outer(fit.tube_line(ink[:, 0]), (0, 1))


def _touches_within(fit: Fit, gap: Gap, sizes: Sizes) -> bool:
    """Then the land that joins it is not lifted, and something else was taken for part of that land."""
    x, height = fit.heights.T
    down = (x > gap.start) & (x < gap.stop) & (height < sizes.edge / 2)
    return bool(not gap.by_hand and down.sum() * fit.level.step > 2 * MIDDLE_LAND * fit.period)


def _has_spare_roof(fit: Fit, pitch: Pitch, length: float, depth: float) -> bool:
    x, height = _other_ink(fit, pitch.centre - length / 2, pitch.centre + length / 2).T
    columns = np.unique(x[(height > 0) & (height < HIGHEST_ROOF * depth + fit.level.candidate.pen)] // 2)
    return 2 * len(columns) > ROOF_COVER * length / 2


def _beyond_sure_span(fit: Fit, pitch: Pitch) -> bool:
    candidate = fit.level.candidate
    if not candidate.sure_span:
        return False
    ends = np.column_stack([candidate.sure_span, np.interp(candidate.sure_span, *candidate.points.T)])
    low, high = fit.level.own(ends)[:, 0]
    return not low < pitch.centre < high


def _goes_on_unread(fit: Fit, length: float, depth: float) -> bool:
    """The stroke was followed over a whole gap beyond the last place that could be measured."""
    level = fit.level
    x, height = level.own(level.candidate.course).T
    on_roof = np.abs(height - fit.tube_line(x.clip(*level.x[[0, -1]])) - depth) < depth / 2
    ends = x[on_roof & (x < level.x[0])], x[on_roof & (x > level.x[-1])]
    return any(len(end) and np.ptp(end) > UNREAD_ROOF * length for end in ends)


def odd_gaps(fit: Fit) -> list[Rival]:
    """Gaps do differ. But one that is unlike all the rest just where it is marked or broken may be misread."""
    changes = [_odd(fit, pitch, gap) for pitch in fit.pitches if pitch.counted and not fit.loose for gap in pitch.gaps]
    return [Rival(np.array([*change, 0]), reasons.crossed()) for change in changes if change]


def _odd(fit: Fit, pitch: Pitch, gap: Gap) -> tuple[float, float] | None:
    """How its length and area would change if it were misread, and should be like the gap that is most like it."""
    others = [each for each in counted_gaps(fit.pitches) if each is not gap and each.humps == 1]
    extra = any(other.area > gap.area for other in pitch.gaps)
    right = np.zeros(2) if extra or not others else _expected_size(fit, pitch, gap, others)
    strange = extra or (gap.humps == 1 and all(gap.length > OUTSIZE * other.length for other in others))
    if right is None or gap.by_hand or not ((strange and fit.level.candidate.pen) or _is_disturbed(fit, gap)):
        return None
    return right[0] - gap.length, right[1] - gap.area


def _expected_size(fit: Fit, pitch: Pitch, gap: Gap, others: list[Gap]) -> Array | None:
    """What the other, single gaps would have in its place. None if it fits in with them."""
    if gap.humps > 1:
        deep = gap.depth > HIGHEST_ROOF * max(other.depth for other in others)
        pitches = min(gap.humps, int(gap.length / fit.period) + 1)
        return pitches * _size(others[0]) if deep or pitches < gap.humps or _has_land_beneath(fit, gap) else None
    nearest = min(others, key=lambda other: _unlikeness(gap, other))
    if _unlikeness(gap, nearest) > UNLIKE:
        return _size(nearest)
    return np.zeros(2) if abs(gap.centre - pitch.centre) > OUT_OF_STEP * fit.period else None


def _size(gap: Gap) -> Array:
    return np.array([gap.length, gap.area])


def _unlikeness(first: Gap, second: Gap) -> float:
    lengths, areas = np.log(np.maximum(_size(first), 1e-12) / np.maximum(_size(second), 1e-12))
    return float(max(abs(lengths), abs(areas - lengths)))


def _is_disturbed(fit: Fit, gap: Gap) -> bool:
    level = fit.level
    if level.candidate.body is not None:
        return True  # a chip may leave an edge as clean as the rest
    reach = TOUCHING * max(level.candidate.pen, level.step)
    around = (level.x > gap.start - reach) & (level.x < gap.stop + reach)
    ink = level.other_ink
    ink = ink[(ink[:, 0] > gap.start - reach) & (ink[:, 0] < gap.stop + reach)]
    touching = np.abs(ink[:, 1] - np.interp(ink[:, 0], level.x, level.height)) < reach + gap.depth / 4
    return bool(touching.sum() >= TOUCHING_POINTS or level.hole[around].max(initial=0) > max(reach, gap.length / 10))


def _has_land_beneath(fit: Fit, gap: Gap) -> bool:
    """A mark can bridge two gaps, with the true land still drawn under it."""
    reach = MIDDLE_LAND * fit.period
    x, height = _other_ink(fit, gap.centre - reach, gap.centre + reach).T
    return not fit.ruled and 2 * len(np.unique(x[np.abs(height) < 2 * fit.level.candidate.pen] // 2)) > reach
