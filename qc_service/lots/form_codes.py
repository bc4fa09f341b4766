"""The code on a lot's form and label, and whose a scanned one is. A code is only looked up here, never followed."""

import hashlib
from dataclasses import dataclass
from datetime import UTC

from sqlmodel import Session, select

from qc_service.gauge.form.code import FormCode, parse_code
from qc_service.language.messages import Message
from qc_service.store.tables.identity import PlantIdentity
from qc_service.store.tables.lots import Lot


@dataclass(frozen=True)
class Owner:
    """What a code of this plant stands for."""

    lot: Lot | None
    obstacle: Message | None = None  # why the form cannot join that lot without a person

    @property
    def ready(self) -> Lot | None:
        return None if self.obstacle else self.lot

    @property
    def living(self) -> Lot | None:
        return self.lot if self.lot and self.lot.standing != "void" else None


def code_for(session: Session, lot: Lot, magnification: float, vertical_magnification: float | None) -> FormCode:
    return FormCode(
        plant=_identity(session),
        lot_id=lot.id,
        round=lot.round,
        stamp=_stamp(lot),
        magnification=magnification,
        vertical_magnification=vertical_magnification,
    )


def owner_of(session: Session, text: str | None) -> Owner | None:
    """None where there is no code, or it is another plant's."""
    code = parse_code(text)
    if code is None or code.plant != _identity(session):
        return None
    lot = session.get(Lot, code.lot_id)
    if lot is None or _stamp(lot) != code.stamp:
        return Owner(None, Message("This form was printed for a lot that is no longer on record. Whose is it?"))
    if lot.standing == "void":
        return Owner(
            lot, Message("This is the form of lot {number}, which is void. Whose is it?", number=lot.lot_number)
        )
    if code.round != lot.round:
        stale = Message(
            "This form was printed for inspection {printed} of lot {number}, which is now in inspection {present}. "
            "It may count only if the specimen was cut after the rework.",
            printed=code.round,
            number=lot.lot_number,
            present=lot.round,
        )
        return Owner(lot, stale)
    return Owner(lot)


def doubt_about_form(owner: Owner | None, lot: Lot) -> Message | None:
    """Why a page that was added to `lot` cannot count there until a person says so."""
    if owner and owner.living and owner.living.id != lot.id:
        return Message("This is the form of lot {number}. Whose specimen is it?", number=owner.living.lot_number)
    return owner.obstacle if owner else None


def unnamed_in_stack() -> Message:
    return Message("This page has no form's code that can be read, and lies among forms. Whose is it?")


def _identity(session: Session) -> str:
    return session.exec(select(PlantIdentity.code)).one()


def _stamp(lot: Lot) -> str:
    return hashlib.sha256(lot.created_at.astimezone(UTC).isoformat().encode()).hexdigest()[:4].upper()
