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

MIN_SPECIMENS = 2
SLIP_FACTOR = 5  # between a measured and a predicted Rк; 4.6 standard deviations of the article's model

_PRIOR_MEANS = np.log([ARTICLE_MODEL.r0, ARTICLE_MODEL.exponent, ARTICLE_MODEL.g0])
_PRIOR_SIGMAS = np.array([0.15, 0.4, 0.5])
_PRIOR_SCATTER = 0.32  # combined with the prior σ of ln R0, this gives the article model's σ of 0.35
_PRIOR_LOG_SCATTER_SIGMA = 0.52
_MIN_SCATTER = 0.05  # the article's calorimeter was no more precise than this
_MAX_LOG_OFFSETS = np.log([500, 40, 500])  # keeps each constant inside the range that ContactModel accepts


@dataclass(frozen=True)
class Joint:
    """The inputs of the Rк model for one specimen."""

    psi_percent: float
    delta_mm: float | None
    pitch_mm: float
    medium_conductivity: float


@dataclass(frozen=True)
class Score:
    """How well a model predicts measured values.

    `error_percent` is the median of |predicted / measured − 1|. `coverage_percent` is the share of measured values that
    lie inside the 95 % interval.
    """

    error_percent: float
    coverage_percent: float


def predict(model: ContactModel, joints: Sequence[Joint]) -> np.ndarray:
    """Return each joint's Rк by the model, in m²K/W."""
    return _rk(model, _columns(joints))


def score(predicted: Sequence[float], sigma: Sequence[float] | float, measured: Sequence[float]) -> Score:
    """Compare predicted with measured Rк. `sigma` is the model's standard deviation of ln Rк."""
    ratios = np.divide(predicted, measured)
    inside = np.abs(np.log(ratios)) <= Z95 * np.asarray(sigma)
    return Score(100 * float(np.median(np.abs(ratios - 1))), 100 * float(inside.mean()))


def refit(joints: Sequence[Joint], measured: Sequence[float], *, used_on: Sequence[Joint] = ()) -> ContactModel:
    """Return the model fitted to the `measured` Rк of these joints. Raise InputError if there are too few.

    Its σ combines the scatter of the results with the remaining uncertainty of the constants. That uncertainty is small
    for joints like the tested ones and large for others. It is therefore averaged over `used_on`, the joints that the
    plant makes, or over the tested joints if that gives more.
    """
    tested = _columns(_require_enough(joints))
    return _model_with_sigma(_solve(tested, np.log(measured)), tested, _columns(used_on or joints))


def leave_one_out(
    joints: Sequence[Joint], measured: Sequence[float], *, used_on: Sequence[Joint] = ()
) -> tuple[list[float], list[float]]:
    """Return each specimen's Rк and σ, as given by a model that was fitted without that specimen."""
    tested, logs, population = _columns(_require_enough(joints)), np.log(measured), _columns(used_on or joints)
    # Leaving out one of many specimens changes the fit little, so starting from the full fit saves most of the work.
    start = _solve(tested, logs) if len(joints) > 20 else None
    predicted, sigmas = [], []
    for index, joint in enumerate(joints):
        others = np.delete(tested, index, axis=1)
        model = _model_with_sigma(_solve(others, np.delete(logs, index), start), others, population)
        predicted.append(float(predict(model, [joint])[0]))
        sigmas.append(model.sigma)
    return predicted, sigmas


def unit_error_warning(measured: float, predicted: float) -> Message | None:
    """Return a warning if the measured Rк is so far from the predicted one that its units may be wrong."""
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
    """The fitted constants, the residuals' standard deviation, and the covariance of the `offsets`.

    `offsets` are the distances of ln R0, ln m and ln G0 from their prior means, in prior standard deviations.
    """

    offsets: np.ndarray
    scatter: float
    covariance: np.ndarray


def _require_enough(joints: Sequence[Joint]) -> Sequence[Joint]:
    if len(joints) < MIN_SPECIMENS:
        raise InputError(Message("A fit needs usable results for at least {least} specimens.", least=MIN_SPECIMENS))
    return joints


def _columns(joints: Sequence[Joint]) -> np.ndarray:
    """Return an array of shape (4, joints), with a row for each field of Joint."""
    return np.array([tuple(vars(joint).values()) for joint in joints], dtype=float).reshape(-1, 4).T


def _rk(model: ContactModel, columns: np.ndarray) -> np.ndarray:
    psi_percent, delta_mm, pitch_mm, conductivity = columns
    return contact_resistance(psi_percent, delta_mm, pitch_mm=pitch_mm, medium_conductivity=conductivity, model=model)


def _model_at(offsets: np.ndarray) -> ContactModel:
    """Return the model that has the constants at these offsets from the prior, and a σ of 0."""
    r0, exponent, g0 = np.exp(
        _PRIOR_MEANS + np.clip(offsets * _PRIOR_SIGMAS, -_MAX_LOG_OFFSETS, _MAX_LOG_OFFSETS)
    ).tolist()
    return ContactModel("fitted", r0=r0, exponent=exponent, g0=g0, sigma=0)


def _derivatives(offsets: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Return the derivatives of each joint's ln Rк with respect to the offsets, with shape (joints, 3)."""
    rk, step = _rk(_model_at(offsets), columns), 1e-6
    return np.stack([np.log(_rk(_model_at(offsets + step * axis), columns) / rk) / step for axis in np.eye(3)], axis=1)


def _solve(tested: np.ndarray, logs: np.ndarray, start: _Fit | None = None) -> _Fit:
    """Fit the constants at a fixed scatter, then the scatter at fixed constants, and repeat until they converge."""
    from scipy.optimize import brentq, least_squares

    def log_errors(offsets: np.ndarray) -> np.ndarray:
        return np.log(_rk(_model_at(offsets), tested)) - logs

    def residuals(offsets: np.ndarray, scatter: float) -> np.ndarray:
        return np.concatenate([log_errors(offsets) / scatter, offsets])

    def jacobian(offsets: np.ndarray, scatter: float) -> np.ndarray:
        return np.vstack([_derivatives(offsets, tested) / scatter, np.eye(3)])

    def scatter_slope(scatter: float, squares: float, dof: float) -> float:
        return squares / scatter**2 - dof - math.log(scatter / _PRIOR_SCATTER) / _PRIOR_LOG_SCATTER_SIGMA**2

    offsets, scatter = (start.offsets, start.scatter) if start else (np.zeros(3), _PRIOR_SCATTER)
    for _round in range(50):
        found = least_squares(residuals, offsets, jacobian, method="lm", ftol=1e-5, args=(scatter,))
        offsets, covariance = found.x, np.linalg.inv(found.jac.T @ found.jac)
        # Degrees of freedom: the results, less the number of constants that the data determine rather than the prior.
        dof = len(logs) - (3 - np.trace(covariance))
        squares = max(float(np.sum(log_errors(offsets) ** 2)), dof * _MIN_SCATTER**2)
        previous, scatter = scatter, brentq(scatter_slope, 1e-3, 1e3, args=(squares, dof))
        if abs(scatter / previous - 1) < 0.01:
            break
    return _Fit(offsets, scatter, covariance)


def _model_with_sigma(fit: _Fit, *populations: np.ndarray) -> ContactModel:
    """Return the fitted model. Its σ includes the constants' uncertainty for the population where that is largest."""
    slopes = [_derivatives(fit.offsets, columns) for columns in populations]
    constants_variance = max(float(np.mean(np.sum(rows @ fit.covariance * rows, axis=1))) for rows in slopes)
    return replace(_model_at(fit.offsets), sigma=min(math.sqrt(fit.scatter**2 + constants_variance), 5))
