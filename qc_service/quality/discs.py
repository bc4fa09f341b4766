"""What follows from the use of crimping discs: a range of Rк before any scan, and a cross-check after it."""

from functools import lru_cache

from qc_service.language.messages import Message
from qc_service.physics.contact import ContactModel, estimate_contact
from qc_service.quality.evidence import Provisional, Specimen

CRIMPED_MAX_PSI_PERCENT = 40
CRIMPED_MAX_DELTA_MM = 0.08

# (ψ in %, δ in mm) of a typical, a good and a poor joint. The typical ones are the article's tubes 2 and 1. The ranges
# of δ are also the article's; the ranges of ψ are this project's own.
_JOINTS_BY_CRIMPING = {
    True: ((15.5, 0.05), (10, 0.03), (CRIMPED_MAX_PSI_PERCENT, 0.05)),
    False: ((88.8, 0.147), (CRIMPED_MAX_PSI_PERCENT, 0.1), (95, 0.2)),
}


@lru_cache(maxsize=256)
def expected_rk(crimped: bool, *, pitch_mm: float, medium_conductivity: float, model: ContactModel) -> Provisional:
    """Return the typical Rк, with its range, of tubes rolled with or without crimping discs."""
    joints = [
        estimate_contact(psi, delta, pitch_mm=pitch_mm, medium_conductivity=medium_conductivity, model=model)
        for psi, delta in _JOINTS_BY_CRIMPING[crimped]
    ]
    basis = (
        Message("Provisional: typical of tubes rolled with crimping discs, not measured on this lot.")
        if crimped
        else Message("Provisional: typical of tubes rolled without crimping discs, not measured on this lot.")
    )
    return Provisional(joints[0].rk, min(joint.low for joint in joints), max(joint.high for joint in joints), basis)


def looks_uncrimped(specimen: Specimen) -> bool:
    """Return whether ψ or δ is larger than working crimping discs would leave it."""
    return specimen.psi_percent > CRIMPED_MAX_PSI_PERCENT or (specimen.delta_mm or 0) > CRIMPED_MAX_DELTA_MM
