"""From the strips of a page to its ψ and δ."""

from dataclasses import dataclass, replace

import numpy as np

from qc_service.gauge import reasons
from qc_service.gauge.geometry import Array, carry, median
from qc_service.gauge.lands import choose_side, depth_of, unbowed
from qc_service.gauge.model import Corrections, Measurement, Setup
from qc_service.gauge.placing import Placed, place
from qc_service.gauge.rhythm import Rhythm
from qc_service.gauge.scale import Scale, Sizes, choose_scale
from qc_service.gauge.strip import Reading, Strip
from qc_service.gauge.tally import Tally, tally
from qc_service.messages import Message

_GHOST = 0.35  # a line this much fainter than the trace was rubbed out, or shows through from the back
FEWEST_PITCHES = 3
MOST_PSI_U95 = 1.5
MOST_DELTA_U95_MM, MOST_DELTA_U95_SHARE = 0.003, 0.06


@dataclass(frozen=True, eq=False)
class Assessed:
    measurement: Measurement
    reading: Reading
    tallies: tuple[Tally, ...] = ()
    merit: float = 0.0  # of several readings of one page, the one with most is reported
    is_profile: bool = False  # gaps come regularly, so another way of reading the page would find nothing better


def assess(reading: Reading, setup: Setup, corrections: Corrections) -> Assessed:
    strips = [strip for strip in reading.strips if len(strip.x) >= 20]
    if not strips:
        return Assessed(Measurement(status="review", reasons=(reasons.no_trace(),)), reading)
    if reading.photographed and not corrections.tube_line:
        strips = [unbowed(strip, strip.side or choose_side(strip)[0].side) or strip for strip in strips]
    placed = _without_rivals(_place_all(strips, setup, corrections))
    main = max(placed, key=_merit)
    if corrections.scale_points and corrections.scale_length_mm:
        first, second = carry(np.linalg.inv(main.strip.to_picture), corrections.scale_points)
        per_mm = float(np.linalg.norm(second - first)) / corrections.scale_length_mm
        reading = replace(reading, units_per_mm=per_mm, source="points")
    scale = choose_scale(reading, _pooled_rhythm(placed, main), setup.pitch_mm, setup.magnification)
    if scale is None or not _is_countable(main, scale.units_per_mm * setup.magnification * setup.pitch_mm):
        return Assessed(
            Measurement(status="review", reasons=(_why_unscaled(main, scale),)), reading, merit=_merit(main)
        )
    along = scale.units_per_mm * setup.magnification
    across = scale.units_per_mm * (setup.vertical_magnification or setup.magnification)
    sizes = Sizes(
        across_mm=across,
        pitch=setup.pitch_mm * along,
        edge=setup.gap_edge_mm * across,
        depth=setup.gap_depth_mm * across,
    )
    chosen, doubts = _profiles(placed, main, sizes)
    left_out = np.array(corrections.left_out, float).reshape(-1, 2)
    tallies = tuple(tally(each, [o.strip for o in chosen if o is not each], sizes, left_out) for each in chosen)
    doubts += [doubt for each in tallies for doubt in each.doubts]
    measurement = _pool(tallies, sizes, scale, reading.aspect_u95, doubts, line_given=bool(corrections.tube_line))
    return Assessed(measurement, reading, tallies, _merit(main), is_profile=bool(main.rhythm and main.rhythm.gaps >= 3))


def _length(strip: Strip) -> float:
    return float(strip.x[-1] - strip.x[0])


def _is_countable(placed: Placed, pitch: float) -> bool:
    """A scale at which a pitch is a few steps long, or many times the trace, can only be a mistake."""
    return max(10 * placed.seen.step, _length(placed.strip) / 2000) < pitch < 5 * _length(placed.strip)


def _merit(placed: Placed) -> float:
    """Length, which counts for more where the gaps come regularly and the lands are flat."""
    resting = float((np.abs(placed.seen.height) < 0.04 * depth_of(placed.seen) + 2 * placed.seen.noise).mean())
    regular = min(placed.rhythm.gaps, 5) * placed.rhythm.filled if placed.rhythm else min(len(placed.rises), 1)
    return placed.strip.darkness**0.5 * _length(placed.strip) * (0.2 + regular) * (0.2 + min(resting, 0.15) * 5)


def _place_all(strips: list[Strip], setup: Setup, corrections: Corrections) -> list[Placed]:
    ends, nearest = None, None
    if corrections.tube_line:
        ends = np.array(corrections.tube_line, float)

        def distance(strip: Strip) -> float:
            x, y = carry(np.linalg.inv(strip.to_picture), ends).mean(axis=0)
            return float(np.hypot(strip.x - x, strip.y - y).min())

        nearest = min(strips, key=distance)
    return [
        place(strip, setup.gap_side, flip=corrections.flip_side, tube_line=ends if strip is nearest else None)
        for strip in strips
    ]


def _without_rivals(placed: list[Placed]) -> list[Placed]:
    def rank(each: Placed) -> tuple[bool, float]:
        return each.given is not None, _merit(each) / _roughness(each)

    return [
        each
        for each in placed
        if each.strip.rival_of is None
        or each is max((other for other in placed if other.strip.rival_of == each.strip.rival_of), key=rank)
    ]


def _roughness(placed: Placed) -> float:
    """A cast's back rises and falls by far more than any gap."""
    return depth_of(placed.seen) + 0.005 * _length(placed.strip)


def _pooled_rhythm(placed: list[Placed], main: Placed) -> Rhythm | None:
    if main.rhythm is None:
        return None
    alike = [p.rhythm for p in placed if p.rhythm and abs(p.rhythm.period / main.rhythm.period - 1) < 0.05]
    weights = np.array([rhythm.u95**-2 for rhythm in alike])
    period = float(np.average([rhythm.period for rhythm in alike], weights=weights))
    return replace(main.rhythm, period=period, u95=float(weights.sum() ** -0.5), gaps=sum(r.gaps for r in alike))


def _why_unscaled(main: Placed, scale: Scale | None) -> Message:
    if scale and scale.doubt:
        return scale.doubt
    if depth_of(main.seen) < max(5 * main.seen.noise, 0.5 * main.strip.pen):
        return reasons.straight()
    return reasons.irregular() if len(main.rises) > 2 and not scale else reasons.no_scale()


def _is_curve(placed: Placed) -> bool:
    read = placed.seen.x[placed.seen.hole == 0]
    wide = np.ptp(np.searchsorted(read, placed.rises[:, :2]), axis=1) * placed.seen.step > 8 * placed.strip.pen
    return wide.sum() > 1 and depth_of(placed.seen) > placed.strip.pen


def _profiles(placed: list[Placed], main: Placed, sizes: Sizes) -> tuple[list[Placed], list[Message]]:
    """The strips that are profiles like the main one. A short stroke is some other mark; a long one needs a person."""
    chosen, doubts = [], []
    for each in placed:
        pitches = _length(each.strip) / sizes.pitch
        in_step = each.rhythm and abs(each.rhythm.period / sizes.pitch - 1) < 0.07
        ends = each.strip.x[[0, -1]]
        in_line = np.abs(each.seen.line.at(ends) - main.seen.line.at(ends)).max() < max(0.03 * sizes.pitch, 1e-9)
        if each is not main and each.strip.darkness < _GHOST * main.strip.darkness:
            continue
        overlap = min(ends[1], main.strip.x[-1]) - max(ends[0], main.strip.x[0])
        goes_on = in_line and overlap < 0 and each.strip.to_picture is main.strip.to_picture
        middle = median(each.strip.x)
        close = overlap > 0 and abs(median(each.strip.y) - main.seen.line.at(middle)) < 0.3 * sizes.pitch
        if each is not main and close and main.rhythm is None and len(main.rises):
            # With no rhythm to vouch for it, a lone gap may be a mark, and the true trace this other stroke.
            doubts.append(reasons.crossed())
        if each is main or goes_on or (in_step and pitches > 1.5):
            chosen.append(each)
        elif pitches > 1.8 and _is_curve(each) and each.strip.darkness > 0.6 * main.strip.darkness:
            doubts.append(reasons.other_line())
        elif overlap > 0.7 * _length(main.strip) and not (main.strip.rule or main.strip.beside or main.given):
            # A tube line that was drawn freehand.
            below = main.seen.side * (main.seen.line.at(middle) - each.seen.line.at(middle)) / sizes.across_mm
            if (
                0 < below < 1
                and not each.strip.rule
                and (each.seen.hole > 0).mean() < 0.08
                and depth_of(each.seen) < 0.02 * _length(each.strip)
            ):
                doubts.append(reasons.line_beside(below))
    return chosen, doubts


def _pool(
    tallies: tuple[Tally, ...],
    sizes: Sizes,
    scale: Scale,
    aspect_u95: float,
    doubts: list[Message],
    *,
    line_given: bool,
) -> Measurement:
    totals = np.sum([each.totals for each in tallies], axis=0)
    length, _, count = totals
    notes = [scale.note] if scale.note else []
    if len(tallies) > 1:
        notes.append(reasons.strips_pooled(len(tallies)))
    if any(each.strip.bow for each in tallies):
        notes.append(reasons.unbowed())
    loose = [each.loose for each in tallies]
    if any(loose) and not all(loose):
        doubts.append(reasons.partly_loose())
    if count < FEWEST_PITCHES:
        doubts.insert(0, reasons.too_few_pitches(int(count)))
    if scale.doubt:
        doubts.insert(0, scale.doubt)
    if not length and count and not line_given:
        doubts = [reasons.straight()]
    psi = psi_u95 = delta = delta_u95 = None

    def figures(sums: Array) -> Array:
        return np.array([100 * sums[0] / (count * sizes.pitch), sums[1] / max(sums[0], 1e-9) / sizes.across_mm])

    if count:
        psi, delta = figures(totals).tolist()
        changes = [figures(totals + error) - (psi, delta) for each in tallies for error in each.errors]
        changes += [np.array([psi * (not any(loose)), delta]) * scale.u95, np.array([0.03, delta * aspect_u95])]
        psi_u95, delta_u95 = np.linalg.norm(changes, axis=0).tolist()
        psi, delta_u95 = min(psi, 100.0), float(np.hypot(delta_u95, 0.0002))
        if all(loose):
            psi, psi_u95 = 100.0, 0.0
        if not length:
            delta = delta_u95 = None
        vague = delta and delta_u95 and delta_u95 > max(MOST_DELTA_U95_MM, MOST_DELTA_U95_SHARE * delta)
        if (psi_u95 > MOST_PSI_U95 or vague) and not doubts:
            doubts.append(reasons.too_uncertain(psi_u95, 1000 * (delta_u95 or 0)))
    return Measurement(
        status="review" if doubts else "ok",
        reasons=tuple(dict.fromkeys(doubts)),
        notes=tuple(notes),
        psi_percent=_rounded(psi, 2),
        psi_u95=_rounded(psi_u95, 2),
        delta_mm=_rounded(delta, 5),
        delta_u95_mm=_rounded(delta_u95, 5),
        pitches=int(count),
        loose=any(loose),
        scale_witnesses=scale.witnesses,
    )


def _rounded(value: float | None, digits: int) -> float | None:
    return None if value is None else round(value, digits)
