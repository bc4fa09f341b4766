"""What the crimping discs tell us: a range of Rк before any scan, and a cross-check after."""

from functools import lru_cache

from qc_service.language.messages import Message
from qc_service.physics.contact import ContactModel, estimate_contact
from qc_service.quality.evidence import Provisional, Specimen

CRIMPED_MAX_PSI_PERCENT = 40
CRIMPED_MAX_DELTA_MM = 0.08

# (ψ, δ) of a typical, a good and a poor joint. The typical ones are the article's tubes 2 and 1, and the spans of δ
# are the article's too. The spans of ψ are ours.
_JOINTS = {
    True: ((15.5, 0.05), (10, 0.03), (CRIMPED_MAX_PSI_PERCENT, 0.05)),
    False: ((88.8, 0.147), (CRIMPED_MAX_PSI_PERCENT, 0.1), (95, 0.2)),
}


@lru_cache(maxsize=256)
def expected_rk(crimped: bool, *, pitch_mm: float, medium_conductivity: float, model: ContactModel) -> Provisional:
    joints = [
        estimate_contact(psi, delta, pitch_mm=pitch_mm, medium_conductivity=medium_conductivity, model=model)
        for psi, delta in _JOINTS[crimped]
    ]
    basis = (
        Message("Provisional: typical of tubes rolled with crimping discs, not measured on this lot.")
        if crimped
        else Message("Provisional: typical of tubes rolled without crimping discs, not measured on this lot.")
    )
    return Provisional(joints[0].rk, min(joint.low for joint in joints), max(joint.high for joint in joints), basis)


def looks_uncrimped(specimen: Specimen) -> bool:
    return specimen.psi_percent > CRIMPED_MAX_PSI_PERCENT or (specimen.delta_mm or 0) > CRIMPED_MAX_DELTA_MM
