"""The Rк to expect of a mill's next lot, from those before it."""

import math

import numpy as np

from qc_service.physics.contact import Z95


def predictive_range(rk: np.ndarray, model_sigma: float) -> tuple[float, float, float]:
    """The geometric mean and a 95 % range that joins the scatter between lots with the model's own. Needs 2 values."""
    logs, count = np.log(rk), len(rk)
    student = Z95 + (Z95**3 + Z95) / (4 * (count - 1))  # the first term of Fisher's series: within 2 % from 10 values
    between = student * float(logs.std(ddof=1)) * math.sqrt(1 + 1 / count)
    middle, factor = math.exp(logs.mean()), math.exp(math.hypot(between, Z95 * model_sigma))
    return middle, middle / factor, middle * factor
