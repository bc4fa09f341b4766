"""Predict the Rк of a mill's next lot from its earlier lots."""

import math

import numpy as np

from qc_service.physics.contact import Z95


def predictive_range(rk: np.ndarray, model_sigma: float) -> tuple[float, float, float]:
    """Return the geometric mean of `rk`, and the low and high ends of a 95 % prediction interval.

    The interval combines the scatter between lots with the model's own scatter. At least two values are needed.
    """
    logs, count = np.log(rk), len(rk)
    # Student's t by the first term of Fisher's series. The error is under 2 % for 10 or more values.
    student_t = Z95 + (Z95**3 + Z95) / (4 * (count - 1))
    between_lots = student_t * float(logs.std(ddof=1)) * math.sqrt(1 + 1 / count)
    mean, factor = math.exp(logs.mean()), math.exp(math.hypot(between_lots, Z95 * model_sigma))
    return mean, mean / factor, mean * factor
