"""The error budget of a fit: independent changes of Σl, Σf and n, each at 95 %."""

import numpy as np

from qc_service.gauge.geometry import Array
from qc_service.gauge.scale import Sizes
from qc_service.gauge.tube.gaps import Gap
from qc_service.gauge.tube.level import Level
from qc_service.gauge.tube.surface import Surface

COVERAGE_FACTOR = 2.0  # standard deviations to a 95 % interval
WANDER_COVERAGE_FACTOR = 2.4  # more, since the size of the wander is itself estimated from a few lands
FOOT_BIAS = 1.6  # of the blur, for each gap: every foot is rounded in the same way
HABIT = 4.0, 0.4  # of the wander, in each gap's length and mean depth: a hand errs in the same way at every gap
SHAKY = 1.6  # of the gap's edge: more wander than this hides the feet too, and some of it passes for form
TREMOR = 5.5  # of the noise: a ruled line hides much of a hand's wander, which is about so many times its tremor
ROOF_POINTS = 5
DOTS_A_PITCH = 4  # with fewer, swellings of the stroke are blots and not plotted points
DOT_CLEAR, HATCH_POINTS = 8.0, 3  # so many edge points for each swelling, within so many pens, make them hatching
DOT_STEP = 5.0, 1 / 5  # plotted points are more pens apart than shading, and a smaller share of the pitch than blots
CHORDS_A_GAP = 5  # at least: in a short gap they are closer, or its roof would not show
DOT_FOOT = 0.35  # of the distance between plotted points, for each gap: its feet are known only to lie near two of them


def errors_of(level: Level, surface: Surface, gaps: list[Gap], sizes: Sizes) -> list[Array]:
    if not gaps:
        return []
    some = gaps[:: 1 + len(gaps) // 40]
    x = np.concatenate([[gap.start, gap.stop, *_spread(gap)] for gap in some])
    # Raising the surface at a foot shortens the gap, and raising it under the roof takes from the area.
    lengths = np.concatenate([[1 / max(f.slope, 1e-3) for f in (g.left, g.right)] + [0] * ROOF_POINTS for g in some])
    areas = np.concatenate([[0, 0] + [gap.length / ROOF_POINTS] * ROOF_POINTS for gap in some])
    effects = np.array([lengths, areas]) * len(gaps) / len(some)
    values, vectors = np.linalg.eigh(effects @ surface.covariance(x) @ effects.T)
    feet = COVERAGE_FACTOR * np.linalg.norm([foot.sd for gap in gaps for foot in (gap.left, gap.right)])
    rounding = FOOT_BIAS * len(gaps) * max(level.candidate.blur, level.step / 3)
    wander = max(surface.scatter, TREMOR * level.noise if level.candidate.ruled_side else 0)
    habit = wander * max(wander / (SHAKY * sizes.edge), 1) ** 4
    return [
        *(
            np.append(WANDER_COVERAGE_FACTOR * np.sqrt(max(v, 0)) * way, 0)
            for v, way in zip(values, vectors.T, strict=True)
        ),
        np.hypot(feet, rounding) * np.array([1, sizes.edge, 0]),
        np.array([0, COVERAGE_FACTOR * np.linalg.norm([gap.area_sd for gap in gaps]), 0]),
        level.candidate.bias * np.append(effects.sum(axis=1), 0),
        HABIT[0]
        * max(habit / sizes.stretch, min(habit, level.candidate.blur))
        * len(gaps)
        * np.array([1, sizes.edge, 0]),
        HABIT[1] * habit * np.array([0, sum(gap.length for gap in gaps), 0]),
    ]


def cut_corners(level: Level, gaps: list[Gap], period: float) -> tuple[float, float] | None:
    """Where plotted points are joined by chords: how far Σl may be off, and how much area round roofs would lose."""
    steps = np.sort(np.diff(np.sort(level.own(level.candidate.dots)[:, 0])))
    if len(steps) < DOTS_A_PITCH * np.ptp(level.x) / period:
        return None
    if len(level.other_ink_near(DOT_CLEAR)) > HATCH_POINTS * len(steps):
        return None
    # The median by length, not by number: a cross or a circle swells the stroke several times.
    step = float(steps[np.searchsorted(np.cumsum(steps), steps.sum() / 2)])
    if not DOT_STEP[0] * level.candidate.pen < step < DOT_STEP[1] * period:
        return None
    chords = [(gap, max(gap.length / step, CHORDS_A_GAP)) for gap in gaps]
    lost = sum(gap.area / (count + 1) ** 2 for gap, count in chords)
    return DOT_FOOT * sum(gap.length / count for gap, count in chords), lost


def _spread(gap: Gap) -> Array:
    return gap.start + gap.length * (np.arange(ROOF_POINTS) + 0.5) / ROOF_POINTS
