"""The scale, by a vote of the resolution tag, the paper's grid and the fin pitch."""

from dataclasses import dataclass, replace

from qc_service.gauge import reasons
from qc_service.gauge.candidate import Reading
from qc_service.gauge.model import Setup
from qc_service.gauge.tube.rhythm import Rhythm
from qc_service.language.messages import Message

METRIC_CELLS_MM = (1.0, 5.0, 10.0)
INCH_CELLS_MM = (2.54, 3.175, 5.08, 6.35)
OTHER_CELLS_MM = (*INCH_CELLS_MM, 2.0, 2.5, 4.0)  # with the pitch alone, so many sizes would fit any wrong one

USUAL_MAGNIFICATIONS = (1, 5, 10, 20, 25, 40, 50, 100)  # of a flatbed, a projector's lenses and an instrument's chart

# All are shares of the scale.
_TAG_U95, _GRID_U95, _POINTS_U95, _FILE_U95 = 0.002, 0.003, 0.004, 0.0005
_PITCH_TOLERANCE = 0.05
_MAGNIFICATION_TOLERANCE = 0.025  # with more, the pitch of another usual tube could pass for a magnification
_GRID_TOLERANCE = 0.01  # against the tag
_RARE_TOLERANCE = 0.003  # for a rarer size of square, when the pitch points to a metric one
_INCH_TOLERANCE = 0.015  # against the pitch
_ANY_TOLERANCE = 4
_DISAGREEMENT = 0.7  # of the difference between the tag and the grid joins the doubt
_SHRUNK = 0.005  # beyond the pitch's own doubt: a copier has changed the page's size
_MOST_DRIFT = 0.18  # of the pitch from end to end; more is a slant
_FEWEST_GAPS, _LEAST_FILLED = 3, 0.6  # and the share of pitches with one, if the pitch is the only witness


@dataclass(frozen=True)
class Scale:
    units_per_mm: float  # of the sheet
    u95: float  # relative
    witnesses: tuple[str, ...]
    doubt: Message | None = None
    note: Message | None = None


@dataclass(frozen=True, kw_only=True)
class Sizes:
    """Lengths of the tube, in the candidates' units."""

    across_mm: float
    pitch: float
    edge: float
    depth: float
    stretch: float  # of heights against lengths

    @classmethod
    def of(cls, setup: Setup, units_per_mm: float) -> "Sizes":
        along = units_per_mm * setup.magnification
        across = along * setup.stretch
        return cls(
            across_mm=across,
            pitch=setup.pitch_mm * along,
            edge=setup.gap_edge_mm * across,
            depth=setup.gap_depth_mm * across,
            stretch=setup.stretch,
        )


def _apart(first: float, second: float) -> float:
    return abs(first / second - 1)


def _by_grid(cell: float | None, sizes_mm: tuple[float, ...], near: float | None, tolerance: float) -> float | None:
    if not cell or not near:
        return None
    best = min((cell / size for size in sizes_mm), key=lambda scale: _apart(near, scale))
    return best if _apart(near, best) <= tolerance else None


def choose_scale(reading: Reading, rhythm: Rhythm | None, pitch_mm: float, magnification: float) -> Scale | None:
    """`rhythm` is None where the trace shows no pitch. Returns None if there is no witness at all."""
    tag, cell, source = reading.units_per_mm, reading.cell, reading.source
    pitch = rhythm.period / (pitch_mm * magnification) if rhythm else None

    def checked(scale: Scale) -> Scale:
        if pitch is None:
            return scale
        if _apart(pitch, scale.units_per_mm) <= _PITCH_TOLERANCE:
            return replace(scale, witnesses=(*scale.witnesses, "pitch"))
        ratio = pitch / scale.units_per_mm
        usual = min(USUAL_MAGNIFICATIONS, key=lambda each: _apart(ratio * magnification, each))
        if source != "file" and _apart(ratio * magnification, usual) <= _MAGNIFICATION_TOLERANCE:
            return replace(scale, doubt=reasons.other_magnification(ratio * pitch_mm, pitch_mm, magnification, usual))
        return replace(scale, doubt=reasons.other_pitch(ratio * pitch_mm, pitch_mm))

    if source == "marks":
        cell = None  # the squares were printed with the marks, so they are no second witness
    if tag and pitch and (true := reading.units_per_true_mm):
        # On a shrunk print, a profile plotted by the squares has shrunk with them, and one that was traced has not.
        tag = min(tag, true, key=lambda scale: _apart(pitch, scale))
    if tag and source in ("points", "file"):
        return checked(Scale(tag, _POINTS_U95 if source == "points" else _FILE_U95, (source,)))
    outvoted = reasons.resolution_outvoted() if tag else None
    metric = _by_grid(cell, METRIC_CELLS_MM, pitch, _PITCH_TOLERANCE)
    if tag and (
        _by_grid(cell, METRIC_CELLS_MM, tag, _GRID_TOLERANCE)
        or _by_grid(cell, OTHER_CELLS_MM, tag, _RARE_TOLERANCE if metric else _GRID_TOLERANCE)
    ):
        by_grid = _by_grid(cell, METRIC_CELLS_MM + OTHER_CELLS_MM, tag, _GRID_TOLERANCE) or tag
        nearer = min(tag, by_grid, key=lambda scale: _apart(pitch or tag, scale))
        return checked(Scale(nearer, _TAG_U95 + _DISAGREEMENT * _apart(tag, by_grid), (source, "grid")))
    if pitch and rhythm:
        other = _by_grid(cell, INCH_CELLS_MM, pitch, _INCH_TOLERANCE)
        if tag and _apart(pitch, tag) <= (_apart(pitch, metric) if metric else _PITCH_TOLERANCE):
            # A copier that shrinks the page a little leaves the tag as it was, and only the pitch shows it.
            if _apart(pitch, tag) > _SHRUNK + rhythm.u95:
                return Scale(pitch, max(rhythm.u95, _apart(pitch, tag) / 3), (source, "pitch"))
            with_grid = _by_grid(cell, OTHER_CELLS_MM, tag, _GRID_TOLERANCE)
            return Scale(tag, _TAG_U95, (source, "grid", "pitch") if with_grid else (source, "pitch"))
        if metric and other:
            # Squares of 5 mm and of 0.2 inch differ by less than the pitch can tell.
            nearer = min(metric, other, key=lambda scale: _apart(pitch, scale))
            return Scale(nearer, max(_GRID_U95, rhythm.u95), ("grid", "pitch"), note=outvoted)
        if either := metric or other:
            return Scale(either, _GRID_U95, ("grid", "pitch"), note=outvoted)
    if tag:
        return checked(Scale(tag, _TAG_U95, (source,)))
    if not pitch or not rhythm:
        return None
    if contradicting := _by_grid(cell, METRIC_CELLS_MM, pitch, _ANY_TOLERANCE):
        return checked(Scale(contradicting, _GRID_U95, ("grid",)))
    doubt = None
    if rhythm.gaps < _FEWEST_GAPS or rhythm.filled < _LEAST_FILLED:
        doubt = reasons.no_scale()
    elif rhythm.drift > _MOST_DRIFT:
        doubt = reasons.slanted()
    return Scale(pitch, rhythm.u95, ("pitch",), doubt)
