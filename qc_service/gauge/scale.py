"""The scale, by a vote of the resolution tag, the paper's grid and the fin pitch."""

from dataclasses import dataclass, replace

from qc_service.gauge import reasons
from qc_service.gauge.candidate import Reading
from qc_service.gauge.model import Setup
from qc_service.gauge.tube.rhythm import Rhythm
from qc_service.language.messages import Message

METRIC_CELLS_MM = (1.0, 5.0, 10.0)  # the sides of squares on usual paper
INCH_CELLS_MM = (2.54, 3.175, 5.08, 6.35)  # a tenth, an eighth, a fifth and a quarter of an inch
# The sides of rarer squares, which may confirm a tag. The pitch is compared only with the inch sizes among them, since
# one of so many sizes would fit almost any wrong pitch.
OTHER_CELLS_MM = (*INCH_CELLS_MM, 2.0, 2.5, 4.0)
# Those of a flatbed, a projector's lenses and an instrument's chart. If the gaps' period fits one of them instead of
# the stated one, the user is told to check the magnification.
USUAL_MAGNIFICATIONS = (1, 5, 10, 20, 25, 40, 50, 100)

TAG_U95 = 0.002  # of the scale; widens the intervals for the error of a scanner's drive
GRID_U95 = 0.003  # of the scale; widens the intervals for a grid that is misprinted or has swollen
POINTS_U95 = 0.004  # of the scale; widens the intervals for the error of an inspector's two clicks
FILE_U95 = 0.0005  # of the scale; widens the intervals for the error of an instrument's traverse
# This share of the difference between tag and grid is added to the scale's uncertainty, since either may be right.
DISAGREEMENT_U95_SHARE = 0.7
# When the pitch corrects the tag, the scale's uncertainty is at least this share of their difference,
# since real pitches vary too.
SHRINKAGE_U95_SHARE = 0.33

# Of the stated pitch; if the gaps' period differs by more, a person is asked, since the sheet may be another tube's. It
# is also how closely the pitch must agree with a tag or a metric grid to confirm it.
PITCH_TOLERANCE = 0.05
MAGNIFICATION_TOLERANCE = 0.025  # of a usual magnification; with more, another tube's pitch could pass for one
GRID_TOLERANCE = 0.01  # of the scale, between grid and tag; with more, a 5 mm square would pass for one of 0.2 inch
# Replaces GRID_TOLERANCE for OTHER_CELLS_MM when a metric square fits the pitch, or a rare square
# could confirm a wrong tag.
RARE_GRID_TOLERANCE = 0.003
INCH_GRID_TOLERANCE = 0.015  # of the scale, between grid and pitch; with more, some inch size would fit a wrong pitch
# With no tag, a grid that contradicts the pitch still gives the scale, and the page goes to review. If the pitch's
# scale exceeds the grid's by more than this (400 %), the pattern is so fine that it is ignored as texture.
CONTRADICTING_GRID_TOLERANCE = 4
# Of the scale. If pitch and tag differ by more than this plus the pitch's error, a copier is assumed to have resized
# the page, and the pitch gives the scale. With less, a slightly uneven pitch would overrule a true tag.
MIN_SHRINKAGE = 0.005

MIN_SOLE_GAPS = 3  # with fewer, a scale from the pitch alone needs a person, since any two marks have a period
# If a smaller share of the pitches has a gap, a scale from the pitch alone may be off twofold, and needs a person.
MIN_SOLE_FILLED_SHARE = 0.6
MAX_SOLE_DRIFT = 0.18  # of the period, from end to end; more shows a slant, which the pitch alone cannot correct


@dataclass(frozen=True)
class Scale:
    """How many of the candidates' units make a millimetre of the sheet, and who says so."""

    units_per_mm: float
    u95: float  # relative
    witnesses: tuple[str, ...]
    doubt: Message | None = None
    note: Message | None = None
    is_other_magnification: bool = False  # the doubt is that the stated magnification is wrong


@dataclass(frozen=True, kw_only=True)
class Sizes:
    """Lengths of the tube, in the candidates' units."""

    across_mm: float  # one millimetre of height
    pitch: float  # along the tube
    edge: float  # the height at which a gap begins
    depth: float  # the height that a gap must reach
    stretch: float  # of heights against lengths

    @classmethod
    def of(cls, setup: Setup, units_per_mm: float) -> "Sizes":
        """Return the sizes on a sheet of this scale."""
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
    """Return the scale nearest to `near` at which the cell has one of these sizes, or None if that is too far off."""
    if not cell or not near:
        return None
    best = min((cell / size for size in sizes_mm), key=lambda scale: _apart(near, scale))
    return best if _apart(near, best) <= tolerance else None


def choose_scale(reading: Reading, rhythm: Rhythm | None, pitch_mm: float, magnification: float) -> Scale | None:
    """Return the scale that two witnesses agree on, or else that of the best one. Return None if there is no witness.

    `rhythm` is None where the trace shows no pitch. A scale that the pitch contradicts carries a doubt.
    """
    tag, cell, source = reading.units_per_mm, reading.cell, reading.source
    pitch = rhythm.period / (pitch_mm * magnification) if rhythm else None
    if source == "marks":
        cell = None  # the squares were printed with the marks, so they are no second witness
    if tag and pitch and (true := reading.units_per_true_mm):
        # On a shrunk print, a profile plotted by the squares has shrunk with them, and one that was traced has not.
        tag = min(tag, true, key=lambda scale: _apart(pitch, scale))
    if tag and source in ("points", "file"):
        scale = Scale(tag, POINTS_U95 if source == "points" else FILE_U95, (source,))
    elif tag and (agreed := _by_tag_and_grid(tag, cell, pitch, source)):
        scale = agreed
    elif pitch and rhythm and (confirmed := _by_pitch_and_another(pitch, rhythm.u95, tag, cell, source)):
        return confirmed
    elif tag:
        scale = Scale(tag, TAG_U95, (source,))
    elif by_grid := _by_grid(cell, METRIC_CELLS_MM, pitch, CONTRADICTING_GRID_TOLERANCE):
        scale = Scale(by_grid, GRID_U95, ("grid",))
    else:
        return _by_pitch_alone(pitch, rhythm) if pitch and rhythm else None
    return _checked(scale, pitch / scale.units_per_mm, pitch_mm, magnification) if pitch else scale


def _by_tag_and_grid(tag: float, cell: float | None, pitch: float | None, source: str) -> Scale | None:
    metric_by_pitch = _by_grid(cell, METRIC_CELLS_MM, pitch, PITCH_TOLERANCE)
    other = _by_grid(cell, OTHER_CELLS_MM, tag, RARE_GRID_TOLERANCE if metric_by_pitch else GRID_TOLERANCE)
    by_grid = _by_grid(cell, METRIC_CELLS_MM, tag, GRID_TOLERANCE) or other
    if not by_grid:
        return None
    nearer = min(tag, by_grid, key=lambda scale: _apart(pitch or tag, scale))
    return Scale(nearer, TAG_U95 + DISAGREEMENT_U95_SHARE * _apart(tag, by_grid), (source, "grid"))


def _by_pitch_and_another(pitch: float, u95: float, tag: float | None, cell: float | None, source: str) -> Scale | None:
    """Return the scale of the tag or the grid, whichever agrees better with the pitch, or None if neither does."""
    metric = _by_grid(cell, METRIC_CELLS_MM, pitch, PITCH_TOLERANCE)
    if tag and _apart(pitch, tag) <= (_apart(pitch, metric) if metric else PITCH_TOLERANCE):
        # A copier that shrinks the page a little leaves the tag as it was, and only the pitch shows it.
        if _apart(pitch, tag) > MIN_SHRINKAGE + u95:
            return Scale(pitch, max(u95, SHRINKAGE_U95_SHARE * _apart(pitch, tag)), (source, "pitch"))
        with_grid = _by_grid(cell, OTHER_CELLS_MM, tag, GRID_TOLERANCE)
        return Scale(tag, TAG_U95, (source, "grid", "pitch") if with_grid else (source, "pitch"))
    fitting = [each for each in (metric, _by_grid(cell, INCH_CELLS_MM, pitch, INCH_GRID_TOLERANCE)) if each]
    if not fitting:
        return None
    # Squares of 5 mm and of 0.2 inch differ by less than the pitch can tell, so both may fit.
    nearer = min(fitting, key=lambda scale: _apart(pitch, scale))
    u95 = max(GRID_U95, u95) if len(fitting) > 1 else GRID_U95
    return Scale(nearer, u95, ("grid", "pitch"), note=reasons.resolution_outvoted() if tag else None)


def _by_pitch_alone(pitch: float, rhythm: Rhythm) -> Scale:
    doubt = None
    if rhythm.gaps < MIN_SOLE_GAPS or rhythm.filled < MIN_SOLE_FILLED_SHARE:
        doubt = reasons.no_scale()
    elif rhythm.drift > MAX_SOLE_DRIFT:
        doubt = reasons.slanted()
    return Scale(pitch, rhythm.u95, ("pitch",), doubt)


def _checked(scale: Scale, ratio: float, pitch_mm: float, magnification: float) -> Scale:
    """Return the scale with the pitch as a further witness, or with a doubt. `ratio` is found over stated pitch."""
    if _apart(ratio, 1) <= PITCH_TOLERANCE:
        return replace(scale, witnesses=(*scale.witnesses, "pitch"))
    usual = min(USUAL_MAGNIFICATIONS, key=lambda each: _apart(ratio * magnification, each))
    if "file" not in scale.witnesses and _apart(ratio * magnification, usual) <= MAGNIFICATION_TOLERANCE:
        doubt = reasons.other_magnification(ratio * pitch_mm, pitch_mm, magnification, usual)
        return replace(scale, doubt=doubt, is_other_magnification=True)
    return replace(scale, doubt=reasons.other_pitch(ratio * pitch_mm, pitch_mm))
