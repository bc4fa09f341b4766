"""The tube line behind a curve's lands: its form, the wander about it, and any land that stands off it.

The method is Gaussian process regression. A land's height is a straight line, plus perhaps a gentle bow, plus a step
and a turn at each seam, plus a wander that is smooth along the curve. One linear system gives the surface under the
gaps with its errors, and the evidence (marginal likelihood) for each size of wander. On a clean line the wander comes
out as nothing, and the fit as least squares.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import log_ndtr

from qc_service.gauge.geometry import Array
from qc_service.gauge.scale import Sizes
from qc_service.gauge.tube.support import Support

# The sizes of wander that are tried, from a stylus's to a shaky hand's. A steady hand at magnification 20 has 0.005.
WANDER_SDS_MM = np.geomspace(0.0002, 0.03, 9)
# The correlation lengths that are tried: those of roughness, of the fingers' tremor, and of the arm's sweep.
WANDER_REACHES_PITCHES = np.array([0.02, 0.09, 0.25])

# The priors. Each `_SD` is the standard deviation of a part of the tube line, and each `_ODDS` is the
# probability that a part is present divided by the probability that it is absent.
LINE_SD_SHARE = 0.05  # of the length, in height and in tilt; so wide that the points alone decide the line
# A cut shell springs by about this share of its length; with much less, a true bow would be read as wander or a lift.
BOW_SD_SHARE = 0.003
CUBIC_SD_SHARE = 0.15  # of the bow's; a sprung shell is nearly symmetric, and more freedom would absorb a lifted land
PHOTO_CUBIC_SD_SHARE = 0.5  # of the bow's; a sheet may curl more at one end
BOW_ODDS = 0.3  # below 1, so that wander is not taken for a bow
SEAM_TURN_SD_RADIANS = 0.012  # between sheets joined by eye; with much less, their turn would be read as a bow
USUAL_LIFT_MM = 0.035  # of a lifted land off the tube; a much smaller or larger step is less readily taken for a lift
LIFT_SD_MM = 0.03  # about USUAL_LIFT_MM; with much less, a land lifted by another amount would be missed
LIFT_ODDS = 0.02  # for each land; lifted lands are rare, so wander is the first explanation

MIN_LIFT_SDS = 2.5  # of the wander; a lower lift cannot be told from it
# Lifting stops when only this many lands remain, since any two lie on a line. With a ruled line, one is enough.
MIN_RESTING_LANDS = 3
# Another choice of lifted lands becomes a rival reading if it is at least this likely, relative to the best. With a
# larger value, a doubtful lift would be reported as sure.
MIN_RIVAL_ODDS = 0.05
# To save time, the wander is computed at this many places per mean of the support, and interpolated.
SAMPLES_PER_MEAN = 8
# This many places are added to those, or a curve with short lands would have too few to follow the wander.
MIN_SAMPLES = 200
BOW_SAMPLES = 33  # along the curve; with far fewer, the bow's highest point could fall between two


@dataclass(frozen=True, kw_only=True, eq=False)
class Surface:
    """The fitted Gaussian process. Its methods take and return x and heights in the level frame."""

    support: Support  # without the lifted lands
    sizes: Sizes
    bowed: bool
    lifted: frozenset[int]  # the numbers of the lifted lands
    wanders: Array  # the variance for each of WANDER_REACHES_PITCHES

    @property
    def scatter(self) -> float:
        """Return the standard deviation of the wander."""
        return float(np.sqrt(self.wanders.sum()))

    @property
    def bow(self) -> float:
        """Return the height of the form over its chord, apart from what seams add."""
        x = np.linspace(*self.support.span, BOW_SAMPLES)
        form = (self._basis(x) * self._coefficients)[:, 2:4].sum(axis=1)
        return float(np.abs(form - np.linspace(form[0], form[-1], len(x))).max())

    def tube_line(self, x: Array) -> Array:
        """Return the height of the tube line: straight, but for the bow and the seams."""
        return self._basis(x) @ self._coefficients

    def at(self, x: Array) -> Array:
        """Return where the curve would have run had there been no gap: the tube line plus the wander."""
        some = np.linspace(*self.support.span, min(len(x), SAMPLES_PER_MEAN * len(self.support.x) + MIN_SAMPLES))
        wander = self._wander(some, self.support.x) @ (self._weights * (self.support.land >= 0))
        return self.tube_line(x) + np.interp(x, some, wander)

    def covariance(self, x: Array) -> Array:
        """Return the posterior covariance of the heights that `at` gives."""
        basis, own = self._basis(x), self.support
        with_support = basis @ self._basis(own.x).T + self._wander(x, own.x) * (own.land >= 0)
        return basis @ basis.T + self._wander(x, x) - with_support @ self._precision @ with_support.T

    def _wander(self, first: Array, second: Array) -> Array:
        return np.tensordot(self.wanders, _correlations(first, second, self.sizes.pitch), 1)

    def _basis(self, x: Array) -> Array:
        return _basis(self.support, self.sizes, x, self.bowed)

    @cached_property
    def _precision(self) -> Array:
        own, on_land = self.support, self.support.land >= 0
        wander = self._wander(own.x, own.x) * np.outer(on_land, on_land)
        return np.linalg.inv(_covariance_without_wander(own, self.sizes, self.bowed) + wander)

    @cached_property
    def _weights(self) -> Array:
        return self._precision @ self.support.height

    @cached_property
    def _coefficients(self) -> Array:
        return self._basis(self.support.x).T @ self._weights


def fit_surface(support: Support, sizes: Sizes) -> list[Surface]:
    """Return the likeliest surface, and after it any rival that has one lifted land more or fewer.

    Lands are lifted one at a time for as long as that is likelier than not (forward selection by Bayes factor).
    """
    lifted: frozenset[int] = frozenset()
    rivals: list[Surface] = []
    while True:
        surface, land, log_odds = _fit_without(support, sizes, lifted)
        is_close = abs(log_odds) < -np.log(MIN_RIVAL_ODDS)
        if log_odds < 0:
            return [surface, *rivals, *([_fit_without(support, sizes, lifted | {land})[0]] if is_close else [])]
        rivals = [surface] if is_close else []
        lifted |= {land}


def _fit_without(support: Support, sizes: Sizes, lifted: frozenset[int]) -> tuple[Surface, int, float]:
    """Return the surface with these lands lifted, the land likeliest to be lifted too, and the log of those odds."""
    support = support.without(lifted)
    on_land, variances = support.land >= 0, (WANDER_SDS_MM * sizes.across_mm) ** 2
    lands = np.unique(support.land[on_land])
    columns = np.column_stack([support.height, support.land[:, None] == lands])
    correlations = _correlations(support.x, support.x, sizes.pitch) * np.outer(on_land, on_land)
    # Each is indexed by bow, reach and size of wander. The last two are also indexed by land: they are the slope and
    # the curvature of the log-likelihood against that land's lift.
    evidences, scores, informations = [], [], []
    for bowed in (False, True):
        # In the frame that makes both matrices diagonal, every size of wander costs only a sum.
        root = np.linalg.cholesky(_covariance_without_wander(support, sizes, bowed))
        whiten = np.linalg.inv(root)
        values, vectors = np.linalg.eigh(whiten @ correlations @ whiten.T)
        turned = vectors.transpose(0, 2, 1) @ whiten @ columns
        precisions = 1 / (1 + variances[:, None] * values.clip(0)[:, None, :])
        products = precisions @ (turned * turned[..., :1])
        prior = bowed * np.log(BOW_ODDS) - np.log(np.diag(root)).sum()
        evidences.append(prior + (np.log(precisions).sum(axis=2) - products[..., 0]) / 2)
        scores.append(products[..., 1:])
        informations.append(precisions @ turned[..., 1:] ** 2)
    evidence = np.array(evidences)
    by_bow = np.logaddexp.reduce(evidence, axis=(1, 2))
    bowed = bool(by_bow[1] > by_bow[0])
    chances = np.exp(evidence[int(bowed)] - by_bow.max())
    surface = Surface(support=support, sizes=sizes, bowed=bowed, lifted=lifted, wanders=chances @ variances)
    if len(lands) <= (MIN_RESTING_LANDS if on_land.all() else 1):
        return surface, 0, -np.inf
    gain = _log_gain_of_lift(np.array(scores), np.array(informations), sizes)
    by_land = np.logaddexp.reduce(evidence[..., None] + gain, axis=(0, 1, 2))
    log_odds = np.log(LIFT_ODDS) + by_land - np.logaddexp(*by_bow)
    return surface, int(lands[log_odds.argmax()]), float(log_odds.max())


def _log_gain_of_lift(score: Array, information: Array, sizes: Sizes) -> Array:
    """Return the log of the Bayes factor for lifting a land. The lift's prior is a Gaussian without its low part."""
    usual, sd = USUAL_LIFT_MM * sizes.across_mm, LIFT_SD_MM * sizes.across_mm
    precision = information + sd**-2
    lift = (score + usual / sd**2) / precision
    least = np.maximum(sizes.edge, MIN_LIFT_SDS * WANDER_SDS_MM * sizes.across_mm)[:, None]
    untruncated = (lift**2 * precision - (usual / sd) ** 2 - np.log(precision * sd**2)) / 2
    return untruncated + log_ndtr((lift - least) * np.sqrt(precision))


def _correlations(first: Array, second: Array, pitch: float) -> Array:
    """Return Matérn's correlation of smoothness 3/2 between two sets of x, for each of the wander's reaches."""
    apart = np.abs(first[:, None] - second) * (3**0.5 / (WANDER_REACHES_PITCHES * pitch))[:, None, None]
    return (1 + apart) * np.exp(-apart)


def _basis(support: Support, sizes: Sizes, x: Array, bowed: bool) -> Array:
    """Return a column for each part of the tube line, scaled by that part's prior standard deviation."""
    length = support.span[1] - support.span[0]
    along = 2 * (x - support.span[0]) / length - 1
    cubic = PHOTO_CUBIC_SD_SHARE if support.photographed else CUBIC_SD_SHARE
    line, bow, square = LINE_SD_SHARE * length, BOW_SD_SHARE * bowed * length * sizes.stretch, along * along
    columns = [np.full(len(x), line), line * along, bow * square, cubic * bow * along * (square - 1)]
    for place, jump in support.seams:
        columns += [jump * (x > place), SEAM_TURN_SD_RADIANS * (x - place).clip(0)]
    return np.column_stack(columns)


def _covariance_without_wander(support: Support, sizes: Sizes, bowed: bool) -> Array:
    basis, ruled = _basis(support, sizes, support.x, bowed), support.land < 0
    return basis @ basis.T + np.diag(support.variance) + support.rule_sd**2 * np.outer(ruled, ruled)
