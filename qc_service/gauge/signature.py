"""Recognise a specimen in another scan, by how its gaps differ from each other in width and depth.

Like tubes have the same mean gap, so only the pattern of larger and smaller gaps counts. The web process compares
signatures too, so this module does not import OpenCV.
"""

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from qc_service.gauge.model import Signature
    from qc_service.gauge.scale import Sizes
    from qc_service.gauge.tube.fit import Fit

Gaps = Sequence[Sequence[float]]  # the width and the depth of each gap of one strip, in the tube's µm

MIN_GAPS = 3  # two gaps have only one difference, which agrees too often by chance
MAX_GAPS = 24  # from the middle of a strip; more would only make the comparison slower
# The share of the shorter strip's gaps that two strips must have in common; with more, two scans that are cropped at
# opposite ends would not match.
MIN_SHARED_SHARE = 2 / 3
SAMPLES_PER_PITCH = 400  # heights summed for a gap's size; with far fewer, it would depend on where they fall
MIN_WIDTH_SPREAD_UM = 3.0  # widths that vary less may owe their pattern to the pixels, alike on every sheet
MIN_DEPTH_SPREAD_UM = 0.6  # depths that vary less may owe their pattern to the pixels, alike on every sheet
# Two scans are assumed to differ by at least this share of the two spreads above, or a few gaps that agree exactly by
# luck would give a false match.
MIN_ERROR_SHARE = 0.12
MAX_SIZE_ERROR_SHARE = 0.05  # of a gap's width or depth; two scans of it may differ so much by a photograph's scale
MAX_WIDTH_ERROR_UM = 15.0  # allowed beyond MAX_SIZE_ERROR_SHARE, or noise would keep a narrow gap from matching itself
MAX_DEPTH_ERROR_UM = 2.0  # allowed beyond MAX_SIZE_ERROR_SHARE, or noise would keep a shallow gap from matching itself
# Multiplies the part of the depths' spread that does not follow from the widths. Chance correlation makes that part
# look too small, so without it true matches would be missed.
INDEPENDENCE_ALLOWANCE = 2.0
MAX_CHANCE = 0.004  # probability that any other specimen agrees so well; a higher one would give false matches
MIN_COMPARED = 20  # specimens assumed at least, or a single pair would match too easily


def signature_of(fits: Sequence["Fit"], sizes: "Sizes") -> "Signature":
    """Return the gaps of each strip that can be recognised. A loose shell and a row of equal gaps cannot."""
    strips = [_gaps_of(fit, sizes) for fit in fits if not fit.loose]
    return tuple(gaps for gaps in strips if len(gaps) >= MIN_GAPS and _chance(gaps, gaps) < 1)


def is_same_specimen(one: Sequence[Gaps] | None, other: Sequence[Gaps] | None, *, among: int = 1) -> bool:
    """Return whether two signatures agree better than those of different specimens of like tubes do by chance.

    `among` is the number of specimens that `one` is compared with. The more there are, the closer a match must be. The
    strips may be in any order, reversed, or cropped.
    """
    chance = 1.0
    for strip in one or ():
        pairs = [pair for second in other or () for pair in _alignments(strip, second)]
        best = min((_chance(*pair) for pair in pairs if all(map(_is_same_size, *pair))), default=1)
        chance *= min(best * max(len(pairs), 1), 1)
    return chance * max(among, MIN_COMPARED) < MAX_CHANCE


def _gaps_of(fit: "Fit", sizes: "Sizes") -> tuple[tuple[float, float], ...]:
    """Return the width and depth of each pitch's gap: those of a rectangle with the same ∫h and ∫h².

    These integrals repeat from scan to scan several times better than the places of a gap's feet do.
    """
    um_per_unit, points = 1000 / sizes.across_mm, fit.heights[np.argsort(fit.heights[:, 0])]
    gaps = []
    for pitch in (pitch for pitch in fit.pitches if pitch.covered):
        x, step = np.linspace(pitch.start, pitch.stop, SAMPLES_PER_PITCH, retstep=True)
        height = (np.interp(x, points[:, 0], points[:, 1], left=0, right=0) - sizes.edge).clip(0)
        if total := float(height.sum()):
            depth = float(height @ height) / total
            width = total * float(step) / depth * sizes.stretch
            gaps.append((round(width * um_per_unit, 1), round(depth * um_per_unit, 2)))
    return tuple(gaps[max(len(gaps) - MAX_GAPS, 0) // 2 :][:MAX_GAPS])


def _alignments(one: Gaps, other: Gaps) -> Iterator[tuple[Gaps, Gaps]]:
    """Yield the shared parts of two strips, for each way of laying one on the other."""
    least = max(MIN_GAPS, math.ceil(MIN_SHARED_SHARE * min(len(one), len(other))))
    for second in (other, other[::-1]):
        for shift in range(least - len(second), len(one) - least + 1):
            yield one[max(shift, 0) : shift + len(second)], second[max(-shift, 0) : len(one) - shift]


def _is_same_size(one: Sequence[float], other: Sequence[float]) -> bool:
    return (
        abs(one[1] - other[1]) < MAX_SIZE_ERROR_SHARE * (one[1] + other[1]) / 2 + MAX_DEPTH_ERROR_UM
        and abs(one[0] - other[0]) < MAX_SIZE_ERROR_SHARE * (one[0] + other[0]) / 2 + MAX_WIDTH_ERROR_UM
    )


def _chance(one: Gaps, other: Gaps) -> float:
    """Return about how often different specimens agree as well as these two equally long rows of gaps.

    Each gap after the first agrees by chance in the ratio of the two rows' disagreement to the gaps' own spread, once
    in width and once in depth. For normal scatter, that is the Chernoff bound on the tail of the F distribution.
    """
    pairs = list(zip(one, other, strict=True))
    widths, depths = ([(a[index] + b[index]) / 2 for a, b in pairs] for index in (0, 1))
    spreads = _spread(widths), _spread(depths) * _independent_share(widths, depths)
    ratio = 1.0
    for index, (spread, least) in enumerate(zip(spreads, (MIN_WIDTH_SPREAD_UM, MIN_DEPTH_SPREAD_UM), strict=True)):
        if spread > least:
            error = _deviation([a[index] - b[index] for a, b in pairs])
            ratio *= min(max(error, MIN_ERROR_SHARE * least) / spread, 1)
    return ratio ** (len(one) - 1)


def _spread(values: Sequence[float]) -> float:
    """Return the standard deviation, without the alternation that all tubes rolled with two starts have in common."""
    of_one_start = math.dist(values[2:], values[:-2]) / math.sqrt(2 * (len(values) - 2))
    return min(_deviation(values), of_one_start)


def _independent_share(widths: Sequence[float], depths: Sequence[float]) -> float:
    """Return the share of the depths' spread that does not follow from the widths, and so is further evidence."""
    x, y = _centred(widths), _centred(depths)
    correlation = sum(a * b for a, b in zip(x, y, strict=True)) / (math.hypot(*x) * math.hypot(*y) or 1)
    return min(INDEPENDENCE_ALLOWANCE * math.sqrt(max(1 - correlation**2, 0)), 1)


def _deviation(values: Sequence[float]) -> float:
    return math.hypot(*_centred(values)) / math.sqrt(len(values) - 1)


def _centred(values: Sequence[float]) -> list[float]:
    mean = sum(values) / len(values)
    return [value - mean for value in values]
