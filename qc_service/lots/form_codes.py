"""Make the code that is printed on a lot's form and label, and find the lot that a scanned code belongs to.

A scanned code is only looked up in the database. It is never opened as a link.
"""

import hashlib
import re
from dataclasses import dataclass
from datetime import UTC

from sqlmodel import Session, select

from qc_service.errors import NotFoundError
from qc_service.gauge.form.code import FormCode, parse_code
from qc_service.language.messages import Message
from qc_service.store.tables.identity import PlantIdentity
from qc_service.store.tables.lots import Lot

# What the keys of a code's letters and point type in the Russian layout. The Belarusian one has І in place of И.
_FROM_RUSSIAN_LAYOUT = str.maketrans("ФИІСВУАЧДЮ", "ABBCDEFXL.")
_PATH_IN_EITHER_LAYOUT = re.compile(r"/Q/|\.Й\.")


@dataclass(frozen=True)
class Owner:
    """The lot that one of this plant's codes belongs to. `lot` is None if it is no longer on record."""

    lot: Lot | None
    obstacle: Message | None = None  # why a person must decide whether the form is added to that lot

    @property
    def ready(self) -> Lot | None:
        """The lot, if the form can be added to it automatically; otherwise None."""
        return None if self.obstacle else self.lot

    @property
    def living(self) -> Lot | None:
        """The lot, if it exists and is not void; otherwise None."""
        return self.lot if self.lot and self.lot.standing != "void" else None


def code_for(session: Session, lot: Lot, magnification: float, vertical_magnification: float | None) -> FormCode:
    """Return the code to print for the lot's current inspection round."""
    return FormCode(
        plant=_plant_code(session),
        lot_id=lot.id,
        round=lot.round,
        stamp=_stamp(lot),
        magnification=magnification,
        vertical_magnification=vertical_magnification,
    )


def owner_of(session: Session, text: str | None) -> Owner | None:
    """Return the owner of a scanned code, or None if the text is not a code of this plant."""
    code = parse_code(text)
    if code is None or code.plant != _plant_code(session):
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


def lot_of_label(session: Session, text: str) -> Lot | None:
    """Return the lot whose label or form a hand scanner has read, or None if the text is not such a code or address.

    A scanner presses keys, so Caps Lock or the Russian layout may have changed the letters. Raise NotFoundError for
    another plant's code, or if the lot is no longer on record.
    """
    code = _PATH_IN_EITHER_LAYOUT.split(text.strip().upper())[-1].translate(_FROM_RUSSIAN_LAYOUT)
    if parse_code(code) is None:
        return None
    owner = owner_of(session, code)
    if owner is None:
        raise NotFoundError(Message("This code was not printed by this plant."))
    if owner.lot is None:
        raise NotFoundError(Message("This code was printed for a lot that is no longer on record."))
    return owner.lot


def owners_of(session: Session, codes: str | None) -> list[Owner]:
    """Return the owners of a page's codes, which are separated by spaces, leaving out other plants' codes.

    Only a lot's first code counts. That is the form's own, and a label beside it may be from an earlier inspection.
    """
    owners: dict[int | None, Owner] = {}
    for owner in filter(None, (owner_of(session, code) for code in (codes or "").split())):
        owners.setdefault(owner.lot.id if owner.lot else None, owner)
    return list(owners.values())


def other_lot_named(session: Session, codes: str | None, lot_id: int) -> Lot | None:
    """Return the first lot other than this one that a page's codes name, unless it is void."""
    return next((one.living for one in owners_of(session, codes) if one.living and one.living.id != lot_id), None)


def unnamed_in_stack() -> Message:
    """Return the review reason for a page that has no readable code, in a file whose other pages have one."""
    return Message("This page has no form's code that can be read, and lies among forms. Whose is it?")


def _plant_code(session: Session) -> str:
    return session.exec(select(PlantIdentity.code)).one()


def _stamp(lot: Lot) -> str:
    """Return a short hash of the lot's creation time, which tells apart two lots that have had the same id."""
    return hashlib.sha256(lot.created_at.astimezone(UTC).isoformat().encode()).hexdigest()[:4].upper()
