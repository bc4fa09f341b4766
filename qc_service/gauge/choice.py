"""The third stage: which candidates are the tube's profile, which way up, and against which line."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.spatial import KDTree

from qc_service.gauge import reasons
from qc_service.gauge.candidate import Candidate, Reading
from qc_service.gauge.figures import pool
from qc_service.gauge.geometry import Array, carry, median
from qc_service.gauge.model import Corrections, Measurement, Setup
from qc_service.gauge.placing import SAME_PERIOD, Placed, place
from qc_service.gauge.scale import Scale, Sizes, choose_scale
from qc_service.gauge.tube.checks import as_sample, chipped_pitches, find_doubts, odd_gaps
from qc_service.gauge.tube.fit import Fit, Marks, fit_loose, fit_tube
from qc_service.gauge.tube.lands import Beside, is_filled_beneath
from qc_service.gauge.tube.outline import Outline
from qc_service.gauge.tube.rhythm import Rhythm
from qc_service.language.messages import Message

FEWEST_POINTS = 20
MAX_PLAY_MM = 1.5  # a line further from the lands cannot be the tube's, and is ignored
MAX_SURE_PLAY_MM = 0.7  # the loosest published shell has 0.5 mm of play, so a line beyond this needs a person
MIN_LINE_COVER = 0.75  # of the trace's length; a tube line is ruled along all of it, and an underline seldom is
LEAST_PLAY_MM = 0.02  # a ruled line nearer than this may be a tangent that was laid a little off
PITCH_STEPS, MOST_PITCHES = 10, 400  # a scale that gives a pitch fewer steps, or the curve more pitches, is a mistake

REGULAR, RIVAL_REGULAR = 2.2, 1.5  # full gaps in step: of a profile, and of a curve that may be one
IN_LINE = 0.06  # of the pitch, between the lands of two parts of one curve
GHOST = 0.35  # of the trace's darkness: a paler line was rubbed out, or shows through from the back
RIVAL_SHADE = 0.6
MIN_RIVAL_READ_SHARE = 0.8  # of the length of its humps; a route that jumps from letter to letter has less
SAME_STROKE = 0.3  # of its points lie on another candidate, if it is only another reading of that one
JOINED, BENEATH = 0.15, 1.2  # so much of a curve lies on another, and as much lies so many pens below that one's lands
THROUGH = 2.0, 0.35  # of the gap's edge and of its depth: a line between these heights is mistaken for lands
WHOLE_STROKE = 0.7  # and so many, if the two agree all along
NO_LANDS = 0.95  # of the length is gap: what is left may as well be the other side's summits
SAME_TUBE = 2.0  # strips of one tube do not differ in depth by a greater factor
SHORTEST_STRIP, LONG_CURVE = 1.5, 1.8  # pitches


@dataclass(frozen=True, kw_only=True, eq=False)
class Choice:
    measurement: Measurement
    reading: Reading
    placed: list[Placed] = field(default_factory=list)  # the main one first
    fits: tuple[Fit, ...] = ()

    @property
    def merit(self) -> float:
        return self.placed[0].merit if self.placed else 0.0

    @property
    def is_profile(self) -> bool:
        """Gaps come regularly, so another way of reading the page would find nothing better."""
        rhythm = self.placed[0].outline.rhythm if self.placed and self.placed[0].can_be_tube else None
        return rhythm is not None and rhythm.worth > REGULAR


def choose(reading: Reading, setup: Setup, corrections: Corrections) -> Choice:
    candidates = [each for each in reading.candidates if len(each.points) >= FEWEST_POINTS and each.length > 0]
    if not candidates:
        return Choice(measurement=Measurement(status="review", reasons=(reasons.no_trace(),)), reading=reading)
    given = _nearest(candidates, np.mean(corrections.tube_line, axis=0)) if corrections.tube_line else None
    placed = [place(each, reading, setup, corrections, lined=each is given) for each in candidates]
    placed.sort(key=lambda each: (each.candidate.by_hand, each.candidate is given, each.merit), reverse=True)
    if not given and (outer := next((each for each in placed if _is_outer_edge(each, placed[0])), None)):
        placed.sort(key=lambda each: each is not outer)
    main = placed[0]
    if corrections.scale_points and corrections.scale_length_mm:
        first, second = carry(np.linalg.inv(main.candidate.to_picture), corrections.scale_points)
        per_mm = float(np.linalg.norm(second - first)) / corrections.scale_length_mm
        reading = replace(reading, units_per_mm=per_mm, source="points")
    scale = choose_scale(reading, _pooled_rhythm(placed), setup.pitch_mm, setup.magnification)
    sizes = Sizes.of(setup, scale.units_per_mm) if scale else None
    fits: list[Fit] = []
    if sizes and _is_countable(main.outline, sizes.pitch):
        chosen, doubts = _strips(placed, sizes)
        if not (given or main.candidate.by_hand) and _has_line_through(main, placed[1:], sizes):
            doubts.append(reasons.line_through())
        for each in chosen:
            fit, own = _fit(each, chosen, reading, sizes, corrections)
            fits += [fit] if fit else []
            doubts += own
    if not (fits and sizes and scale):
        unread = Measurement(status="review", reasons=(_why_unscaled(main.outline, scale),))
        return Choice(measurement=unread, reading=reading, placed=placed)
    measurement = pool(fits, sizes, scale, reading.aspect_u95, doubts, line_given=given is not None)
    return Choice(measurement=measurement, reading=reading, placed=placed, fits=tuple(fits))


def _nearest(candidates: list[Candidate], point: Array) -> Candidate:
    return min(candidates, key=lambda each: np.hypot(*(carry(each.to_picture, each.points) - point).T).min())


def _pooled_rhythm(placed: list[Placed]) -> Rhythm | None:
    main = placed[0].outline.rhythm
    if main is None:
        return None
    rhythms = [p.outline.rhythm for p in placed if p is placed[0] or not _is_same_stroke(p, placed[0])]
    alike = [each for each in rhythms if each and abs(each.period / main.period - 1) < SAME_PERIOD]
    weights = np.array([rhythm.u95**-2 for rhythm in alike])
    period = float(np.average([rhythm.period for rhythm in alike], weights=weights))
    in_step = np.concatenate([rhythm.in_step for rhythm in alike])
    return replace(main, period=period, u95=float(weights.sum() ** -0.5), in_step=in_step)


def _is_countable(outline: Outline, pitch: float) -> bool:
    length = outline.candidate.length
    return max(PITCH_STEPS * outline.level.step, length / MOST_PITCHES) < pitch < 5 * length


def _why_unscaled(main: Outline, scale: Scale | None) -> Message:
    if scale and scale.doubt:
        return scale.doubt
    if not main.humps:
        return reasons.straight()
    return reasons.irregular() if len(main.humps) > 2 and not scale else reasons.no_scale()


def _shared(first: Placed, second: Placed) -> float:
    """The share of the first one's points that lie on the second."""
    own, other = first.candidate, second.candidate
    if own.body is not None:
        return float(own.body == other.body)
    distance, _ = KDTree(other.points[::3]).query(
        own.points[::10], distance_upper_bound=2 * other.pen + 3 * other.pixel
    )
    return float(np.isfinite(distance).mean())


def _is_same_stroke(first: Placed, second: Placed) -> bool:
    return _shared(first, second) > SAME_STROKE


def _is_outer_edge(each: Placed, main: Placed) -> bool:
    """Whether it is the main curve read from outside, where a ruled line that merges with it does not mislead."""
    own, other = each.outline.rhythm, main.outline.rhythm
    if main.candidate.by_hand or each.candidate.ruled_side != main.outline.level.side or not (own and other):
        return False
    alike = own.gaps >= other.gaps and len(each.outline.humps) <= len(main.outline.humps)
    return alike and each.merit > main.merit / 2 and _shared(main, each) > WHOLE_STROKE


def _has_line_through(main: Placed, others: list[Placed], sizes: Sizes) -> bool:
    """A mean line, or a tube line ruled too high, may have been followed instead of the lands."""
    low, high = THROUGH[0] * sizes.edge, THROUGH[1] * main.outline.depth
    lines = [line for line in main.lines if line.rule.kind != "furniture" and line.cover > MIN_LINE_COVER]
    heights = [max(-line.usual_play, -line.play / 2) for line in lines]
    above = any(low < height < high for height in heights)
    return above or any(_goes_beneath(each, main) for each in others)


def _goes_beneath(each: Placed, main: Placed) -> bool:
    """Whether the main curve is only the part of this one that shows above its line."""
    own, other, level = each.outline.rhythm, main.outline.rhythm, main.outline.level
    if not (own and other and main.candidate.ruled_side and each.can_be_tube and own.worth > RIVAL_REGULAR):
        return False
    if abs(own.period / other.period - 1) > SAME_PERIOD or _shared(each, main) < JOINED:
        return False
    height = level.from_picture(carry(each.candidate.to_picture, each.candidate.points[::10]))[:, 1]
    return bool((height < -BENEATH * main.candidate.pen).mean() > JOINED)


def _strips(placed: list[Placed], sizes: Sizes) -> tuple[list[Placed], list[Message]]:
    """The main candidate and any more of the same tube. A short stroke is a mark; a long one needs a person."""
    main, doubts = placed[0], []
    chosen = [main]
    for each in placed[1:]:
        outline, own = each.outline, each.candidate
        shared = max(_shared(each, other) for other in chosen)
        if shared > SAME_STROKE or own.darkness < GHOST * main.candidate.darkness or not each.can_be_tube:
            continue
        if main.candidate.by_hand and shared and not own.by_hand:
            continue
        pitches = own.length / sizes.pitch
        rhythm = outline.rhythm
        in_step = rhythm and abs(rhythm.period / sizes.pitch - 1) < SAME_PERIOD and pitches > SHORTEST_STRIP
        alike = 1 / SAME_TUBE < outline.depth / max(main.outline.depth, 1e-9) < SAME_TUBE
        if own.by_hand or (in_step and alike and not shared) or _goes_on(each, main, sizes):
            chosen.append(each)
        elif pitches > LONG_CURVE and (in_step or own.body is None) and _is_rival(outline, main.candidate, sizes):
            doubts.append(reasons.other_line())
    return chosen, doubts


def _is_rival(outline: Outline, main: Candidate, sizes: Sizes) -> bool:
    """Return whether a curve could be a second profile: one dark, regular stroke, deeper than arrowheads or dots."""
    rhythm = outline.rhythm
    if rhythm is None or rhythm.gaps / rhythm.filled * rhythm.period < outline.candidate.length / 2:
        return False
    regular = rhythm.worth > max(RIVAL_REGULAR, len(outline.whole_humps) / 2)
    dark = outline.candidate.darkness > RIVAL_SHADE * main.darkness
    raised = outline.eased > outline.eased.min() + outline.depth / 4
    continuous = bool(raised.any() and (outline.level.hole[raised] == 0).mean() > MIN_RIVAL_READ_SHARE)
    return regular and dark and continuous and outline.depth > 2 * max(outline.candidate.pen, sizes.depth)


def _goes_on(each: Placed, main: Placed, sizes: Sizes) -> bool:
    """Whether it is the main curve's other part, beyond a long break."""
    level = main.outline.level
    x, height = level.from_picture(carry(each.candidate.to_picture, each.candidate.points[::10])).T
    beyond = x.min() > level.x[-1] or x.max() < level.x[0]
    return bool(beyond and each.outline.whole_humps and abs(np.percentile(height, 10)) < IN_LINE * sizes.pitch)


def _fit(
    placed: Placed, chosen: list[Placed], reading: Reading, sizes: Sizes, corrections: Corrections
) -> tuple[Fit | None, list[Message]]:
    outline, level = placed.outline, placed.outline.level

    def is_own(point: Array) -> bool:
        return len(chosen) == 1 or _nearest([each.candidate for each in chosen], point) is placed.candidate

    def along(points: Array) -> Array:
        return level.from_picture(np.reshape(points, (-1, 2)))[:, 0]

    ends = [np.sort(along(pair)).clip(*level.x[[0, -1]]) for pair in np.array(corrections.gap_ends) if is_own(pair[0])]
    marks = Marks(
        left_out=along(np.array([point for point in np.array(corrections.left_out) if is_own(point)])),
        gap_ends=[(start, stop) for start, stop in ends if stop > start],
        not_gaps=along(np.array([point for point in np.array(corrections.not_gaps) if is_own(point)])).tolist(),
    )
    line, loose, doubts = _tube_line(placed, chosen, sizes)
    if line and loose:
        fit: Fit | None = fit_loose(outline, line, sizes, marks)
    else:
        fit = fit_tube(outline, line, sizes, marks, photographed=reading.photographed)
    if fit and placed.candidate.body is not None and len(chipped := chipped_pitches(fit)):
        sound = replace(marks, left_out=np.append(marks.left_out, chipped))
        fit = fit_tube(outline, line, sizes, sound, photographed=reading.photographed)
        fit = fit and as_sample(fit, len(chipped))
    if fit is None:
        return None, doubts
    vouched = len(marks.left_out) or marks.gap_ends or (line and line.rule.given)
    steady = outline.rhythm and 2 * outline.rhythm.gaps >= len([h for h in outline.likely_gaps if h.whole])
    share = fit.totals[0] / max(fit.totals[2], 1) / sizes.pitch
    found = [
        (not placed.can_be_tube, reasons.not_a_tube()),
        (placed.side_doubt and outline.humps, placed.side_doubt),
        (not loose and np.isfinite(placed.side_odds) and share > NO_LANDS and not vouched, reasons.side_unknown()),
        (not steady and len(outline.whole_humps) > 1 and not vouched, reasons.irregular()),
    ]
    doubts = [reason for applies, reason in found if applies and reason] + doubts
    fit = replace(fit, rivals=[*fit.rivals, *odd_gaps(fit)])
    return fit, doubts + find_doubts(fit, sizes, photographed=reading.photographed)


def _tube_line(placed: Placed, chosen: list[Placed], sizes: Sizes) -> tuple[Beside | None, bool, list[Message]]:
    """The line that stands for the tube, if one does; whether the shell is loose on it; and any doubt of that."""
    level, least = placed.outline.level, LEAST_PLAY_MM * sizes.across_mm
    if given := next((line for line in placed.lines if line.rule.given), None):
        return given, given.least_play > sizes.edge, []
    # A line beyond another strip is that one's.
    others = [
        level.from_picture(carry(p.candidate.to_picture, p.candidate.points[::20])) for p in chosen if p is not placed
    ]
    beneath = [-median(points[:, 1]) for points in others if level.x[0] < median(points[:, 0]) < level.x[-1]]
    reach = min([MAX_PLAY_MM * sizes.across_mm, *(depth for depth in beneath if depth > 0)])
    beside = [line for line in placed.lines if least <= line.play < reach and line.rule.kind != "furniture"]
    touching = [line for line in placed.lines if -least < line.play < least]
    # A line that only may be ruled along the lands must not hide one that shows a loose shell.
    if touching and (not beside or any(line.rule.kind == "ruled" for line in touching)):
        line = min(touching, key=lambda each: abs(each.play))
        if line.play > sizes.edge:
            return None, False, [reasons.line_nearly_touches(line.play / sizes.across_mm)]
        return line, False, []
    if not beside:
        return None, False, []
    line = min(beside, key=lambda each: each.play)
    further = [each for each in placed.lines if line.play + 2 * level.candidate.pen < each.play < reach]
    sure = (
        line.rule.kind == "ruled"
        and line.cover > MIN_LINE_COVER
        and sizes.edge < line.least_play
        and line.play < MAX_SURE_PLAY_MM * sizes.across_mm
        and not further  # it may be one of several, as between a chart's trace and its axis
        and placed.outline.rhythm  # with no regular gaps above it, this could be any two lines
        and placed.outline.depth > sizes.depth
        and not is_filled_beneath(placed.outline, line)
    )
    doubts = [] if sure else [reasons.line_beside(line.play / sizes.across_mm)]
    return (line, True, doubts) if line.rule.kind == "ruled" else (None, False, doubts)
