"""Refit the Rк model to calorimeter results, with the article's fit as the prior.

ln R0, ln m and ln G0 have normal priors about the article's values, and ln σ has one too. The constants are the
posterior's mode; σ maximises the marginal likelihood in Laplace's approximation. Residuals are those of ln Rк.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from qc_service.errors import InputError
from qc_service.language.messages import Message
from qc_service.physics.contact import ARTICLE_MODEL, Z95, ContactModel, contact_resistance

LEAST_SPECIMENS = 2
SLIP_FACTOR = 5  # 4.6 standard deviations of the article's model

_PRIOR = np.log([ARTICLE_MODEL.r0, ARTICLE_MODEL.exponent, ARTICLE_MODEL.g0])
_PRIOR_SPREAD = np.array([0.15, 0.4, 0.5])
_PRIOR_SCATTER, _SCATTER_SPREAD = 0.32, 0.52  # with R0's own spread, the article model's σ of 0.35
_LEAST_SCATTER = 0.05  # the article's calorimeter was no better than this
_FURTHEST = np.log([500, 40, 500])  # keeps each constant inside the range that ContactModel takes


@dataclass(frozen=True)
class Joint:
    psi_percent: float
    delta_mm: float | None
    pitch_mm: float
    medium_conductivity: float


@dataclass(frozen=True)
class Score:
    """The median of |predicted / measured − 1|, and the share of measured values inside the 95 % interval."""

    error_percent: float
    coverage_percent: float


def predict(model: ContactModel, joints: Sequence[Joint]) -> np.ndarray:
    return _rk(model, _columns(joints))


def score(predicted: Sequence[float], sigma: Sequence[float] | float, measured: Sequence[float]) -> Score:
    ratios = np.divide(predicted, measured)
    inside = np.abs(np.log(ratios)) <= Z95 * np.asarray(sigma)
    return Score(100 * float(np.median(np.abs(ratios - 1))), 100 * float(inside.mean()))


def refit(joints: Sequence[Joint], measured: Sequence[float], *, used_on: Sequence[Joint] = ()) -> ContactModel:
    """The model's σ joins the scatter with the doubt that is left about the constants.

    That doubt is small for joints like the tested ones and large for others, so it is averaged over `used_on`, the
    joints that the plant makes, or over the tested ones where that gives more.
    """
    tested = _columns(_enough(joints))
    return _model(_solve(tested, np.log(measured)), tested, _columns(used_on or joints))


def leave_one_out(
    joints: Sequence[Joint], measured: Sequence[float], *, used_on: Sequence[Joint] = ()
) -> tuple[list[float], list[float]]:
    """Each specimen's Rк and σ by a model that was fitted without it."""
    tested, logs, usual = _columns(_enough(joints)), np.log(measured), _columns(used_on or joints)
    # Among many specimens, one less changes little: starting from the full fit saves most of the work.
    start = _solve(tested, logs) if len(joints) > 20 else None
    predicted, sigmas = [], []
    for index, joint in enumerate(joints):
        others = np.delete(tested, index, axis=1)
        model = _model(_solve(others, np.delete(logs, index), start), others, usual)
        predicted.append(float(predict(model, [joint])[0]))
        sigmas.append(model.sigma)
    return predicted, sigmas


def unit_slip(measured: float, predicted: float) -> Message | None:
    """Why a result is too far from the prediction to be believed without a second look, if it is."""
    factor = max(measured / predicted, predicted / measured)
    if factor < SLIP_FACTOR:
        return None
    size = (
        Message("This is about {factor:.0f} times higher than expected.", factor=float(f"{factor:.1g}"))
        if measured > predicted
        else Message("This is about {factor:.0f} times lower than expected.", factor=float(f"{factor:.1g}"))
    )
    hints = {
        1: Message("Check the decimal mark, and that the area is the joint's and not the fins'."),
        2: Message("Check the decimal mark and the units."),
        3: Message("Check for m²·K/W in place of 10⁻³ m²·K/W or the reverse, or for kW in place of W."),
    }
    hint = hints.get(round(math.log10(factor)), Message("Check the units: the area may be in cm² or mm²."))
    return Message("{size} {hint}", size=size, hint=hint)


@dataclass(frozen=True)
class _Fit:
    """`offsets` are the constants' distances from the prior, in its standard deviations."""

    offsets: np.ndarray
    scatter: float
    covariance: np.ndarray


def _enough(joints: Sequence[Joint]) -> Sequence[Joint]:
    if len(joints) < LEAST_SPECIMENS:
        raise InputError(Message("A fit needs usable results for at least {least} specimens.", least=LEAST_SPECIMENS))
    return joints


def _columns(joints: Sequence[Joint]) -> np.ndarray:
    return np.array([tuple(vars(joint).values()) for joint in joints], dtype=float).reshape(-1, 4).T


def _rk(model: ContactModel, columns: np.ndarray) -> np.ndarray:
    psi_percent, delta_mm, pitch_mm, conductivity = columns
    return contact_resistance(psi_percent, delta_mm, pitch_mm=pitch_mm, medium_conductivity=conductivity, model=model)


def _constants(offsets: np.ndarray) -> ContactModel:
    r0, exponent, g0 = np.exp(_PRIOR + np.clip(offsets * _PRIOR_SPREAD, -_FURTHEST, _FURTHEST)).tolist()
    return ContactModel("fitted", r0=r0, exponent=exponent, g0=g0, sigma=0)


def _slopes(offsets: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """The derivatives of each joint's ln Rк by the offsets."""
    here, step = _rk(_constants(offsets), columns), 1e-6
    return np.stack([np.log(_rk(_constants(offsets + step * way), columns) / here) / step for way in np.eye(3)], axis=1)


def _solve(tested: np.ndarray, logs: np.ndarray, start: _Fit | None = None) -> _Fit:
    """Fit the constants for a given scatter and the scatter for given constants, in turn, until they settle."""
    from scipy.optimize import brentq, least_squares

    def misses(offsets: np.ndarray) -> np.ndarray:
        return np.log(_rk(_constants(offsets), tested)) - logs

    def residuals(offsets: np.ndarray, scatter: float) -> np.ndarray:
        return np.concatenate([misses(offsets) / scatter, offsets])

    def jacobian(offsets: np.ndarray, scatter: float) -> np.ndarray:
        return np.vstack([_slopes(offsets, tested) / scatter, np.eye(3)])

    def scatter_slope(scatter: float, squares: float, freedom: float) -> float:
        return squares / scatter**2 - freedom - math.log(scatter / _PRIOR_SCATTER) / _SCATTER_SPREAD**2

    offsets, scatter = (start.offsets, start.scatter) if start else (np.zeros(3), _PRIOR_SCATTER)
    for _round in range(50):
        found = least_squares(residuals, offsets, jacobian, method="lm", ftol=1e-5, args=(scatter,))
        offsets, covariance = found.x, np.linalg.inv(found.jac.T @ found.jac)
        freedom = len(logs) - (3 - np.trace(covariance))  # less the constants that the data, not the prior, decide
        squares = max(float(np.sum(misses(offsets) ** 2)), freedom * _LEAST_SCATTER**2)
        before, scatter = scatter, brentq(scatter_slope, 1e-3, 1e3, args=(squares, freedom))
        if abs(scatter / before - 1) < 0.01:
            break
    return _Fit(offsets, scatter, covariance)


def _model(fit: _Fit, *populations: np.ndarray) -> ContactModel:
    slopes = [_slopes(fit.offsets, columns) for columns in populations]
    doubt = max(float(np.mean(np.sum(rows @ fit.covariance * rows, axis=1))) for rows in slopes)
    return replace(_constants(fit.offsets), sigma=min(math.sqrt(fit.scatter**2 + doubt), 5))
