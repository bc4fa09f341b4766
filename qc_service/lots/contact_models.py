"""What an assessment takes from the plant's own data: the active Rк model, and a provisional Rк."""

import numpy as np
from sqlmodel import Session, col, select

from qc_service.language.messages import Message
from qc_service.lots.lookup import NOT_VOID
from qc_service.physics.contact import ARTICLE_MODEL, ContactModel, contact_resistance
from qc_service.quality.evidence import Provisional
from qc_service.quality.history import predictive_range
from qc_service.store.tables.calibration import ModelActivation, ModelVersion
from qc_service.store.tables.lots import Lot

LEAST_HISTORY = 10  # lots that a provisional Rк needs
MOST_HISTORY = 50  # lots that it uses


def active_model(session: Session) -> ContactModel:
    """Return the Rк model in use. It is the article's until an administrator activates another."""
    latest = select(ModelActivation.version_id).order_by(col(ModelActivation.id).desc()).limit(1)
    version_id = session.exec(latest).first()
    return session.get_one(ModelVersion, version_id).model if version_id else ARTICLE_MODEL


def provisional_from_history(session: Session, lot: Lot, model: ContactModel) -> Provisional | None:
    """Return a provisional Rк from the mill's latest measured lots with the same discs and medium.

    Return None if there are too few. Rк is computed again from their ψ and δ, with `model` and this lot's pitch,
    because their stored Rк may come from an older model. Loose shells are left out, since a provisional Rк is given
    only for a joint that seems sound.
    """
    joints = session.exec(
        select(Lot.first_psi_percent, Lot.first_delta_mm)
        .where(Lot.mill_id == lot.mill_id, Lot.medium_id == lot.medium_id)
        .where(Lot.crimping_discs == lot.crimping_discs, Lot.demo == lot.demo)
        .where(Lot.id != (lot.id or 0))  # a lot in an import has no id yet
        .where(col(Lot.first_psi_percent).is_not(None), col(Lot.first_psi_percent) != 100, NOT_VOID)
        .order_by(col(Lot.rolled_at).desc(), col(Lot.id).desc())
        .limit(MOST_HISTORY)
    ).all()
    if len(joints) < LEAST_HISTORY:
        return None
    psi_percent, delta_mm = np.array(joints, dtype=float).T
    rk = contact_resistance(
        psi_percent,
        delta_mm,
        pitch_mm=lot.tube_type.tube.fin_pitch_mm,
        medium_conductivity=lot.medium.conductivity,
        model=model,
    )
    basis = Message(
        "Provisional: from this mill's latest lots with the same discs and medium ({count} in all), "
        "not measured on this lot.",
        count=len(joints),
    )
    return Provisional(*predictive_range(rk, model.sigma), basis)
