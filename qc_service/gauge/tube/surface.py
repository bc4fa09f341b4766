"""The tube line behind a curve's lands: its form, the scatter about it, and any land that stands off it.

A land's height is a straight line, plus perhaps a gentle bow, plus a step and a turn at each seam, plus a wander that
is smooth along the curve. All are Gaussian, so one linear system gives the surface under the gaps with its errors, and
the evidence for each size of wander. On a clean line the wander comes out as nothing, and the fit as least squares.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import log_ndtr, logsumexp

from qc_service.gauge.geometry import Array
from qc_service.gauge.scale import Sizes

WANDERS_MM = np.geomspace(0.0002, 0.03, 9)  # of the tube; a steady hand at magnification 20 has 0.005
WANDER_REACHES = np.array([0.02, 0.09, 0.25])  # of the pitch: roughness, tremor, and the sweep of a hand
BOW, PHOTO_BOW, TWIST = 0.003, 0.004, 0.15  # of the length; and the part of a bow that is not symmetric
PHOTO_TWIST = 0.5
BOW_ODDS = 0.3
FREE = 0.05  # of the length: so much room that the line is left to the points
SEAM_TURN = 0.012  # radians, between sheets that were joined by eye

LIFT_MM, LIFT_SPREAD_MM = 0.035, 0.03  # how far a lifted land stands off
LIFT_CLEAR = 2.5  # of the wander: a lower lift cannot be told from it
LIFT_ODDS, END_LIFT_ODDS = 0.02, 0.002
DOUBT = 0.05  # an account of the lands that is less likely than this is no rival


@dataclass(frozen=True, kw_only=True, eq=False)
class Support:
    """Mean heights of short stretches of the lands and of the ruled line."""

    x: Array
    height: Array
    variance: Array
    land: Array  # the number of the land; -1 for the ruled line
    rule_sd: float  # how far the whole ruled line may be read off
    seams: Array
    span: tuple[float, float]
    ends: tuple[int, ...]  # the lands that have a gap on one side only
    photographed: bool

    def without(self, lands: frozenset[int]) -> "Support":
        kept = ~np.isin(self.land, list(lands))
        return replace(
            self, x=self.x[kept], height=self.height[kept], variance=self.variance[kept], land=self.land[kept]
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class Surface:
    support: Support  # without the lifted lands
    sizes: Sizes
    bowed: bool
    lifted: frozenset[int]
    wanders: Array  # the variance at each reach

    @property
    def scatter(self) -> float:
        return float(np.sqrt(self.wanders.sum()))

    def _wander(self, first: Array, second: Array) -> Array:
        return np.tensordot(self.wanders, _nearness(first, second, self.sizes.pitch), 1)

    def _terms(self, x: Array) -> Array:
        return _terms(self.support, self.sizes, x, self.bowed)

    @cached_property
    def _precision(self) -> Array:
        own, on_land = self.support, self.support.land >= 0
        wander = self._wander(own.x, own.x) * np.outer(on_land, on_land)
        return np.linalg.inv(_steady(own, self.sizes, self.bowed) + wander)

    @cached_property
    def _weights(self) -> Array:
        return self._precision @ self.support.height

    @cached_property
    def _parts(self) -> Array:
        return self._terms(self.support.x).T @ self._weights

    def tube_line(self, x: Array) -> Array:
        return self._terms(x) @ self._parts

    def at(self, x: Array) -> Array:
        """Where the stroke would have run had there been no gap: the tube line and the wander."""
        some = np.linspace(*self.support.span, min(len(x), 8 * len(self.support.x) + 200))
        wander = self._wander(some, self.support.x) @ (self._weights * (self.support.land >= 0))
        return self.tube_line(x) + np.interp(x, some, wander)

    def covariance(self, x: Array) -> Array:
        terms = self._terms(x)
        with_support = terms @ self._terms(self.support.x).T + self._wander(x, self.support.x) * (
            self.support.land >= 0
        )
        return terms @ terms.T + self._wander(x, x) - with_support @ self._precision @ with_support.T

    @property
    def bow(self) -> float:
        """The height of the form over its chord, apart from what seams add."""
        x = np.linspace(*self.support.span, 33)
        form = (self._terms(x) * self._parts)[:, 2:4].sum(axis=1)
        return float(np.abs(form - np.linspace(form[0], form[-1], len(x))).max())


def _nearness(first: Array, second: Array, pitch: float) -> Array:
    """Matérn's correlation of smoothness 3/2, for each reach."""
    apart = np.abs(first[:, None] - second) * (3**0.5 / (WANDER_REACHES * pitch))[:, None, None]
    return (1 + apart) * np.exp(-apart)


def _terms(support: Support, sizes: Sizes, x: Array, bowed: bool) -> Array:
    """A column for each part of the tube line, as large as that part usually is."""
    length = support.span[1] - support.span[0]
    along = 2 * (x - support.span[0]) / length - 1
    bow, twist = (PHOTO_BOW, PHOTO_TWIST) if support.photographed else (BOW, TWIST)
    square = along * along
    bow *= bowed * length * sizes.stretch
    columns = [np.full(len(x), FREE * length), FREE * length * along, bow * square, twist * bow * along * (square - 1)]
    for place, jump in support.seams:
        columns += [jump * (x > place), SEAM_TURN * (x - place).clip(0)]
    return np.column_stack(columns)


def _steady(support: Support, sizes: Sizes, bowed: bool) -> Array:
    terms, ruled = _terms(support, sizes, support.x, bowed), support.land < 0
    return terms @ terms.T + np.diag(support.variance) + support.rule_sd**2 * np.outer(ruled, ruled)


def fit_surface(support: Support, sizes: Sizes) -> list[Surface]:
    """The likeliest account of the lands, and then any rival that lifts one land more or fewer."""
    lifted: frozenset[int] = frozenset()
    rivals: list[Surface] = []
    while True:
        surface, land, odds = _account(support.without(lifted), sizes, lifted)
        if odds < np.log(DOUBT):
            return [surface, *rivals]
        if odds < 0:
            return [surface, *rivals, _account(support.without(lifted | {land}), sizes, lifted | {land})[0]]
        rivals = [surface] if odds < -np.log(DOUBT) else []
        lifted |= {land}


def _account(support: Support, sizes: Sizes, lifted: frozenset[int]) -> tuple[Surface, int, float]:
    """The surface if no more lands are lifted; the land that is likeliest to be; and the log of the odds that it is."""
    on_land, variances = support.land >= 0, (WANDERS_MM * sizes.across_mm) ** 2
    lands = np.unique(support.land[on_land])
    columns = np.column_stack([support.height, support.land[:, None] == lands])
    nearness = _nearness(support.x, support.x, sizes.pitch) * np.outer(on_land, on_land)
    evidence, pull, hold = [], [], []
    for bowed in (False, True):
        # In the frame that makes both matrices diagonal, every size of wander costs only a sum.
        root = np.linalg.cholesky(_steady(support, sizes, bowed))
        whiten = np.linalg.inv(root)
        values, vectors = np.linalg.eigh(whiten @ nearness @ whiten.T)
        turned = vectors.transpose(0, 2, 1) @ whiten @ columns
        share = 1 / (1 + variances[:, None] * values.clip(0)[:, None, :])
        products = share @ (turned * turned[..., :1])
        prior = bowed * np.log(BOW_ODDS) - np.log(np.diag(root)).sum()
        evidence.append(prior + (np.log(share).sum(axis=2) - products[..., 0]) / 2)
        pull.append(products[..., 1:])
        hold.append(share @ turned[..., 1:] ** 2)
    total = np.array(evidence)
    bowed = bool(logsumexp(total[1]) > logsumexp(total[0]))
    chances = np.exp(total[int(bowed)] - logsumexp(total[int(bowed)]))
    surface = Surface(support=support, sizes=sizes, bowed=bowed, lifted=lifted, wanders=chances @ variances)
    if len(lands) < (1 if (~on_land).any() else 3) + 1:
        return surface, 0, -np.inf
    usual, spread = LIFT_MM * sizes.across_mm, LIFT_SPREAD_MM * sizes.across_mm
    weight = np.array(hold) + spread**-2
    lift = (np.array(pull) + usual / spread**2) / weight
    gain = (lift**2 * weight - (usual / spread) ** 2 - np.log(weight * spread**2)) / 2
    least = np.maximum(sizes.edge, LIFT_CLEAR * np.sqrt(variances))[:, None]
    gain += log_ndtr((lift - least) * np.sqrt(weight))
    odds = logsumexp(total[..., None] + gain, axis=(0, 1, 2)) - logsumexp(total)
    odds += np.log(np.where(np.isin(lands, support.ends), END_LIFT_ODDS, LIFT_ODDS))
    return surface, int(lands[odds.argmax()]), float(odds.max())
