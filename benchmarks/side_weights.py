"""Fits `gauge.tube.side.SIDE_WEIGHTS` to simulated profiles. `python -m benchmarks.side_weights`."""

import numpy as np
from scipy.optimize import minimize

from image_samples.hand import wandering
from image_samples.profiles import ROOFS, Shape, bow_mm, make_profile
from qc_service.gauge.candidate import Candidate
from qc_service.gauge.geometry import Array
from qc_service.gauge.placing import SURE_SIDE_LOG_ODDS as SURE_SIDE
from qc_service.gauge.tube.outline import find_outline

_PROFILES = 3000
_RIDGE_PENALTY = 0.05  # keeps the weights finite, although the features separate nearly all profiles


def _true_side_less_the_other(rng: np.random.Generator) -> Array:
    """Return the features of a random hand-drawn profile's true side, less those of its other side."""
    psi = rng.uniform(8, 30) if rng.random() < 0.4 else rng.uniform(30, 93)
    shape = Shape(
        psi_percent=psi,
        delta_mm=(0.035 + 0.0013 * psi) * rng.uniform(0.7, 1.4) if rng.random() < 0.6 else rng.uniform(0.035, 0.2),
        pitch_mm=rng.uniform(2.5, 3.4),
        pitches=int(rng.choice([3, 4, 4, 4, 5, 6])),
        roof=str(rng.choice([*ROOFS, "arc"])),
        variation=rng.uniform(0.03, 0.12),
        cut_ends=rng.random() < 0.25,
        second_start=rng.uniform(0.5, 0.8) if rng.random() < 0.1 else 1,
    )
    profile, wander_mm = make_profile(shape, rng), rng.choice([0.01, 0.05, 0.1, 0.1, 0.15])
    points = wandering(20 * np.column_stack([profile.x_mm, profile.y_mm]), wander_mm, rng)[::2]
    bow = rng.uniform(-0.004, 0.004) * (rng.random() < 0.25)
    points[:, 1] += rng.normal(0, 0.01, len(points)) + bow_mm(points[:, 0], bow)
    curve = Candidate(points=points, to_picture=np.eye(3), pixel=0.2, pen=0.4, blur=0.15)
    return np.subtract(find_outline(curve, 1).features, find_outline(curve, -1).features)


def main() -> None:
    """Print the weights that logistic regression gives, and how often they tell the side."""
    features = np.array([_true_side_less_the_other(np.random.default_rng(seed)) for seed in range(_PROFILES)])
    scaled = features / features.std(axis=0)
    best = minimize(lambda w: np.logaddexp(0, -scaled @ w).sum() + _RIDGE_PENALTY * w @ w, np.zeros(scaled.shape[1])).x
    odds = scaled @ best
    print("Weights:", (best / features.std(axis=0)).round(1).tolist())
    print(f"Sure and right: {np.mean(odds > SURE_SIDE):.1%}. Sure and wrong: {np.mean(odds < -SURE_SIDE):.2%}.")


if __name__ == "__main__":
    main()
