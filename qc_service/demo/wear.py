"""A simulated mill whose crimping discs wear."""

import random

STEADY_LOTS, WEARING_LOTS = 30, 20


def wearing_mill() -> list[tuple[float, float, float]]:
    """(ψ in %, δ in mm, push-out force in kN) of successive crimped BRT-49 lots. The force hides the wear."""
    chance = random.Random(3)
    lots = []
    for index in range(STEADY_LOTS + WEARING_LOTS):
        worn = max(0, index + 1 - STEADY_LOTS) / WEARING_LOTS
        # It starts slowly and gathers pace, and the last lots are as if rolled with no discs.
        share = min(1, 0.3 * worn + 0.95 * worn**3)
        psi_percent = 18 + 72 * share + chance.gauss(0, 1.6)
        delta_mm = 0.05 + 0.1 * share + chance.gauss(0, 0.004)
        lots.append((round(psi_percent, 1), round(delta_mm, 4), round(45 + 3 * share + chance.gauss(0, 2.5), 1)))
    return lots
