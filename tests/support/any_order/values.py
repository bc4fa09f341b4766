"""The results, facts and limits that a walk chooses from."""

from qc_service.quality.verdict import Specimen

GOOD = Specimen(15.5, 0.05, pitches=5)
FAIR = Specimen(70, 0.1, pitches=5)
JUST_PASSING = Specimen(83.2, 0.147, pitches=5)  # this and the next differ in loss by less than the tolerance
JUST_MARGINAL = Specimen(83.3, 0.147, pitches=5)
MARGINAL = Specimen(88.8, 0.147, pitches=5)
BAD = Specimen(99.45, 0.147, pitches=5)
WORSE = Specimen(99.6, 0.3, pitches=5)
LOOSE = Specimen(100, 0.01, pitches=5)  # it loses less than BAD does
SLIP = Specimen(0.888, 0.147, pitches=5)  # ψ looks like a fraction, so it waits to be confirmed
MEASURED = (GOOD, GOOD, GOOD, FAIR, MARGINAL, MARGINAL, BAD, WORSE)
TYPED = (*MEASURED, SLIP)

FORCES_KN = ((45.0,), (45.0,), (45.0, 46.0), (45.0, 100.0), (12.0,), (12.0, 45.0), (5.0,), (45.0, 102.0), ())
CALORIMETER_RK = (0.06e-3, 0.16e-3, 0.25e-3, 0.59e-3)  # losses of −3, 1, 5 and 17 %

# Every field that is not clerical, with its usual value first.
FACTS = {
    "tube_type": ("BRT-49", "Copy"),
    "contact_medium": ("air", "oil"),
    "crimping_discs": (True, False),
    "order": ("Z-1", "Z-2", ""),
    "metres": (900, 1200, 600, None),
    "tube_count": (75, 100, 50, None),
    "shell_bore_mm": (25.01, 25.02, None),
    "customer": ("North", "South", ""),
    "standard": ("TU 1", "TU 2", ""),
    "tube_heat": ("4471", "4472", ""),
    "sleeve_heat": ("A7", "A8", ""),
}
LIMITS = ({"min_force_kn": 20}, {"marginal_loss_percent": 0.5}, {"min_specimens": 2}, {"min_forces": 2}, {}, {})
